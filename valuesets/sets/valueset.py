"""A value set: its definition, and the one array of utilities that it compiles to."""

from dataclasses import dataclass

import pandas as pd

from valuesets.arrays import Floats, read_only
from valuesets.errors import ValueSetFileError, ValueSetsError
from valuesets.sets.definition import Definition
from valuesets.sets.formula import compile_formula
from valuesets.sets.instruments import Instrument, find_instrument
from valuesets.sets.lookup import score_states


@dataclass(frozen=True, eq=False, repr=False)
class ValueSet:
    """Gives every state of one instrument a utility. Get one from `valuesets.load`.

    `id`, `name`, `score` and `table` are public; the rest is internal.
    """

    definition: Definition
    instrument: Instrument
    utilities: Floats
    """Read-only, by state index."""

    @classmethod
    def compile(cls, definition: Definition) -> "ValueSet":
        try:
            instrument = find_instrument(definition.instrument)
        except ValueSetsError as error:
            raise ValueSetFileError(str(error)) from None
        return cls(definition, instrument, read_only(compile_formula(instrument, definition.formula)))

    @property
    def id(self) -> str:
        return self.definition.id

    @property
    def name(self) -> str:
        """Place, year, instrument and method, such as "Canada 2016 (EQ-5D-5L, cTTO)"."""
        return self._name(self.instrument.name)

    @property
    def short_name(self) -> str:
        """The name without the instrument, for a chart that shows only one."""
        return self._name(None)

    def score(self, states: object) -> Floats:
        """Utilities of state codes, or of an (n, dimensions) array of levels.

        A missing state gives NaN and an impossible one raises ImpossibleStateError.
        """
        return score_states(self.instrument, self.utilities, states, self.definition.unconscious)

    def table(self) -> pd.DataFrame:
        """Every state and its utility."""
        return pd.DataFrame({"state": self.instrument.codes, "utility": self.utilities})

    def __repr__(self) -> str:
        return f"<ValueSet {self.id}: {self.name}>"

    def _name(self, instrument: str | None) -> str:
        about = self.definition
        title = " ".join(str(part) for part in (about.place, about.population, about.year) if part)
        details = ", ".join(part for part in (instrument, about.method, about.variant) if part)
        return f"{title} ({details})" if details else title
