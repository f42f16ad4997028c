"""A value set: its definition, and the one array of utilities that it compiles to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, read_only
from valuesets.errors import ValueSetFileError, ValueSetsError
from valuesets.sets.definition import LONGEST_LABEL, DeclaredInstrument, Definition
from valuesets.sets.formula import compile_formula
from valuesets.sets.instruments import Instrument, find_instrument, own_instrument
from valuesets.sets.lookup import score_states


@dataclass(frozen=True, eq=False, repr=False)
class ValueSet:
    """Gives every state of one instrument a utility. Get one from `valuesets.load`.

    `id`, `name`, `score` and `table` are public; the rest is internal.

    Example:
        >>> canada = valuesets.load("eq5d5l-ca-2016")
        >>> canada.score(["11111", "55555"])
        array([ 0.9489, -0.1482])
    """

    definition: Definition
    instrument: Instrument
    utilities: Floats
    """The utility of every state, by state index. It is read-only."""
    underlying: "ValueSet | None" = None
    """The set that this one is the crosswalk of."""

    @classmethod
    def compile(cls, definition: Definition) -> "ValueSet":
        """Work out every state's utility from a definition's formula."""
        instrument = instrument_of(definition)
        return cls(definition, instrument, read_only(compile_formula(instrument, definition.formula)))

    @property
    def id(self) -> str:
        """What commands, links and saved settings call the set. That of your own starts with "own-".

        Example:
            >>> valuesets.load("eq5d5l-ca-2016").id
            'eq5d5l-ca-2016'
        """
        return self.definition.id

    @property
    def name(self) -> str:
        """Place, population and year, then instrument, method and variant, each where the set has one.

        Example:
            >>> valuesets.load("eq5d5l-ca-2016").name
            'Canada 2016 (EQ-5D-5L, TTO)'
            >>> valuesets.load("eq5d5l-sg-heart-2022").name
            'Singapore heart patients 2022 (EQ-5D-5L, cTTO)'
        """
        return self._name(self.instrument.name)

    @property
    def short_name(self) -> str:
        """The name without the instrument, for a chart that shows only one."""
        return self._name(None)

    def score(self, states: object) -> Floats:
        """Give each health state its utility.

        Args:
            states: State codes, as text or numbers, in a list, array or Series. Or levels counted from 1,
                with a row for each state and a column for each dimension, in the questionnaire's order.
                A DataFrame whose columns are named for the dimensions (MO, SC, ...) may be in any order.

        Returns:
            An unrounded float64 for each state. It is NaN where the state, or any level of it, is missing.

        Raises:
            ImpossibleStateError: If the instrument has no such state. The message gives its position.

        Example:
            >>> canada = valuesets.load("eq5d5l-ca-2016")
            >>> canada.score(["11111", 55555, None])
            array([ 0.9489, -0.1482,     nan])
            >>> canada.score([[2, 3, 1, 4, 5]])
            array([0.2747])
        """
        return score_states(self.instrument, self.utilities, states, self.definition.unconscious)

    def table(self) -> pd.DataFrame:
        """List every state of the instrument.

        Returns:
            A new DataFrame of `state`, as text, and `utility`, in the order of the codes.

        Example:
            >>> valuesets.load("eq5d3l-uk-1997").table().head(2)
               state  utility
            0  11111    1.000
            1  11112    0.848
        """
        codes = self.instrument.codes_of(np.arange(len(self.utilities)))
        return pd.DataFrame({"state": codes, "utility": self.utilities})

    def __repr__(self) -> str:
        return f"<ValueSet {self.id}: {self.name}>"

    def _name(self, instrument: str | None) -> str:
        """Word the name as "Canada 2016 (EQ-5D-5L, TTO)", leaving out whatever the set lacks."""
        about = self.definition
        title = " ".join(str(part) for part in (about.place, about.population, about.year) if part)
        instrument = instrument and instrument.replace(" (", " from ").replace(")", "")  # No nested brackets.
        instrument = None if instrument == title else instrument  # Both can come from one file's name.
        details = ", ".join(part for part in (instrument, about.method, about.variant) if part)
        return f"{title} ({details})" if details else title


def instrument_of(definition: Definition) -> Instrument:
    """Make the instrument whose dimensions a definition lists, or else find the one that it names."""
    if definition.dimensions:
        name = definition.instrument.strip()[:LONGEST_LABEL] or "Own instrument"
        return own_instrument(DeclaredInstrument(name=name, dimensions=definition.dimensions))
    try:
        return find_instrument(definition.instrument)
    except ValueSetsError as error:
        remedy = f"{error.remedy} For an instrument of your own, list its dimensions."
        raise ValueSetFileError(error.cause, remedy) from None
