"""The questionnaires: their dimensions, their levels and the order of their states."""

import math
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from importlib.resources import files
from typing import Any

import numpy as np
from numpy.typing import NDArray

from valuesets.arrays import Ints, read_only
from valuesets.errors import ValueSetFileError, ValueSetsError, list_some
from valuesets.sets.definition import DeclaredDimension, DeclaredInstrument
from valuesets.wording import in_sentence

OWN_PREFIX = "own-"
MOST_STATES = 2_000_000
_MOST_DIMENSIONS = 12
_MOST_LEVELS = 7
_NOT_AFFILIATED = "You need your own licence to use it. This project is not affiliated with its owner."


@dataclass(frozen=True)
class Dimension:
    """One aspect of health, such as mobility, with levels from 1 for the best."""

    code: str
    levels: int
    name: str = field(compare=False)
    severities: tuple[str, ...] = field(default=(), compare=False)
    item: int | None = field(default=None, compare=False)
    """Its question's number, where that is not its position."""

    def level_label(self, level: int) -> str:
        """A level's number, with its severity in brackets where that is known."""
        ends = {1: "best", self.levels: "worst"}
        severity = self.severities[level - 1] if self.severities else ends.get(level)
        return f"{level} ({severity})" if severity else str(level)


@dataclass(frozen=True)
class Instrument:
    """A questionnaire's dimensions and health states.

    A state's *index* is its position when all states are sorted by code. Compare instruments with ==: each of
    a user's sets brings its own copy of theirs.
    """

    id: str
    name: str = field(compare=False)
    dimensions: tuple[Dimension, ...]
    rights: str = field(compare=False)
    family: str = field(default="", compare=False)
    """A name shared by the versions of a questionnaire, whose columns are named alike."""
    for_children: bool = field(default=False, compare=False)
    column_names: tuple[str, ...] = field(default=(), compare=False)
    """What columns call it, besides its name."""
    example_state: str = field(default="", compare=False)
    example_sets: tuple[str, ...] = field(default=(), compare=False)
    """The ids of the value sets that pages open on. The first is the default for scoring."""

    @property
    def is_own(self) -> bool:
        return self.id.startswith(OWN_PREFIX)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each dimension."""
        return tuple(dimension.levels for dimension in self.dimensions)

    @cached_property
    def dimension_codes(self) -> tuple[str, ...]:
        return tuple(dimension.code for dimension in self.dimensions)

    @property
    def n_states(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def strides(self) -> Ints:
        """How far one level of each dimension moves a state's index, which is `(levels - 1) @ strides`."""
        return read_only(np.array([math.prod(self.shape[i + 1 :]) for i in range(len(self.shape))]))

    @cached_property
    def axes(self) -> tuple[Ints, ...]:
        """Each dimension's levels, shaped so that together they broadcast to all states."""
        return tuple(read_only(axis + 1) for axis in np.indices(self.shape, np.int8, sparse=True))

    def levels_of(self, states: Any) -> Ints:
        """For each index, a row of levels."""
        return np.asarray(np.asarray(states)[..., None] // self.strides % self.shape + 1)

    def codes_of(self, states: Any) -> NDArray[np.str_]:
        """For each index, a code such as "21345"."""
        index, number = np.asarray(states, np.int64), np.int64(0)
        for stride, levels in zip(self.strides, self.shape, strict=True):
            number = 10 * number + index // stride % levels + 1
        return np.asarray(number).astype(f"U{len(self.shape)}")

    def code_of(self, state: int) -> str:
        return str(self.codes_of(state))

    def index(self, code: str) -> int | None:
        """The index of the state with that code; None if the code is no state."""
        if len(code) != len(self.shape):
            return None
        index = 0
        for digit, levels in zip(code, self.shape, strict=True):
            if not "1" <= digit <= str(levels):
                return None
            index = index * levels + int(digit) - 1
        return index

    # These three list every state. A user's instrument can have millions, so prefer the methods above.
    @cached_property
    def levels(self) -> Ints:
        return read_only(self.levels_of(np.arange(self.n_states)))

    @cached_property
    def codes(self) -> NDArray[np.str_]:
        return read_only(self.codes_of(np.arange(self.n_states)))

    @cached_property
    def index_of_code(self) -> dict[str, int]:
        return {code: index for index, code in enumerate(self.codes.tolist())}

    @property
    def best(self) -> str:
        return "1" * len(self.shape)

    @property
    def worst(self) -> str:
        return "".join(map(str, self.shape))

    def why_impossible(self, code: str) -> str:
        """Explain why a code that has no index is no state."""
        if not re.fullmatch(f"[0-9]{{{len(self.shape)}}}", code):
            return f"a state of {self.name} is {len(self.shape)} digits, from {self.best} to {self.worst}"
        return "; ".join(
            f"{in_sentence(dimension.name)} has levels 1 to {dimension.levels}, not {digit}"
            for dimension, digit in zip(self.dimensions, code, strict=True)
            if not 1 <= int(digit) <= dimension.levels
        )


def data_files(folder: str) -> dict[str, dict[str, Any]]:
    """The TOML files in one of our data folders, by name."""
    found = (file for file in (files("valuesets") / "data" / folder).iterdir() if file.name.endswith(".toml"))
    return {file.name.removesuffix(".toml"): tomllib.loads(file.read_text("utf-8")) for file in found}


def from_data(id: str, about: dict[str, Any]) -> Instrument:
    """Make a shipped instrument from the contents of its data file."""
    severities = tuple(about.get("severities", ()))
    return Instrument(
        id=id,
        name=about["name"],
        dimensions=tuple(Dimension(severities=severities, **each) for each in about["dimensions"]),
        rights=f"{about['rights']} {_NOT_AFFILIATED}",
        family=about.get("family", ""),
        for_children=about.get("for_children", False),
        column_names=tuple(about.get("column_names", ())),
        example_state=about.get("example_state", ""),
        example_sets=tuple(about.get("example_sets", ())),
    )


INSTRUMENTS = {
    id: from_data(id, about)
    for id, about in sorted(data_files("instruments").items(), key=lambda item: item[1].get("position", 99))
}
"""The instruments that ship, by id. A user's own is never added here."""
EQ5D5L, EQ5D3L, EQ5DY3L, SF6DV2 = (INSTRUMENTS[id] for id in ("eq5d5l", "eq5d3l", "eq5dy3l", "sf6dv2"))


def versions_of(instrument: Instrument) -> list[Instrument]:
    """The shipped instruments of its family, itself among them."""
    return [each for each in INSTRUMENTS.values() if each.family and each.family == instrument.family]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def instrument_named(name: str, others: Iterable[Instrument] = ()) -> Instrument | None:
    """Find an instrument by id or name, whatever the case and punctuation; None if there is none."""
    known = (*INSTRUMENTS.values(), *others)
    return next((each for each in known if _key(name) in (_key(each.id), _key(each.name))), None)


def find_instrument(name: str, others: Iterable[Instrument] = ()) -> Instrument:
    """Like `instrument_named`, but an unknown name is an error that lists the known ones."""
    others = tuple(others)
    if found := instrument_named(name, others):
        return found
    known = ", ".join(dict.fromkeys(each.name for each in (*INSTRUMENTS.values(), *others)))
    raise ValueSetsError(f"There is no instrument called '{name}'.", f"Choose one of {known}.")


def own_instrument(declared: DeclaredInstrument) -> Instrument:
    """Check an instrument that a user declared, and build it."""
    name, codes = declared.name, [each.code.upper() for each in declared.dimensions]
    names = [each.name or code for each, code in zip(declared.dimensions, codes, strict=True)]
    if shipped := instrument_named(name):
        raise ValueSetFileError(
            f"{shipped.name} has its own dimensions.", "Remove yours, or give your instrument another name."
        )
    if not 2 <= len(codes) <= _MOST_DIMENSIONS:
        raise ValueSetFileError(f"An instrument has 2 to {_MOST_DIMENSIONS} dimensions, not {len(codes)}.")
    if twice := {text for texts in (codes, names) for text in texts if texts.count(text) > 1}:
        raise ValueSetFileError(f"Two dimensions are both called {list_some(sorted(twice))}.", "Rename one.")
    if odd := [each.code for each in declared.dimensions if not 2 <= each.levels <= _MOST_LEVELS]:
        raise ValueSetFileError(
            f"A dimension has 2 to {_MOST_LEVELS} levels, since patient files use 8 and 9 for no answer.",
            f"Check the levels of {list_some(odd)}.",
        )
    levels = [each.levels for each in declared.dimensions]
    if math.prod(levels) > MOST_STATES:
        raise ValueSetFileError(
            f"{name} would have {math.prod(levels):,} states, and the limit is {MOST_STATES:,}.",
            "Check its levels, or score it elsewhere and upload the utilities.",
        )
    rights = f"{name} was declared in a user's own file. Its questionnaire and weights may need a licence."
    return Instrument(OWN_PREFIX + _key(name), name, tuple(map(Dimension, codes, levels, names)), rights)


def declaration(instrument: Instrument) -> DeclaredInstrument:
    """Describe an instrument so that `own_instrument` can rebuild it."""
    dimensions = (DeclaredDimension(code=d.code, levels=d.levels, name=d.name) for d in instrument.dimensions)
    return DeclaredInstrument(name=instrument.name, dimensions=tuple(dimensions))
