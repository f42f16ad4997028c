"""The questionnaires: their dimensions, their levels and the order of their states."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from valuesets.arrays import Ints, read_only
from valuesets.errors import ValueSetsError


@dataclass(frozen=True)
class Dimension:
    code: str
    name: str
    severities: tuple[str, ...]

    @property
    def levels(self) -> int:
        return len(self.severities)

    def level_label(self, level: int) -> str:
        severity = self.severities[level - 1]
        return f"{level} ({severity})" if severity else str(level)


@dataclass(frozen=True)
class Instrument:
    """A state's *index* is its position when all states are sorted by code."""

    id: str
    name: str
    dimensions: tuple[Dimension, ...]
    rights: str

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(dimension.levels for dimension in self.dimensions)

    @cached_property
    def dimension_codes(self) -> tuple[str, ...]:
        return tuple(dimension.code for dimension in self.dimensions)

    @property
    def n_states(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def strides(self) -> Ints:
        """`(levels - 1) @ strides` is a state's index."""
        return read_only(np.array([math.prod(self.shape[i + 1 :]) for i in range(len(self.shape))]))

    @cached_property
    def levels(self) -> Ints:
        """The levels of every state: a row per state, a column per dimension."""
        return read_only(np.indices(self.shape).reshape(len(self.shape), -1).T + 1)

    @cached_property
    def codes(self) -> NDArray[np.str_]:
        """The code of every state, such as "21345"."""
        place_values = 10 ** np.arange(len(self.shape))[::-1]
        return read_only((self.levels @ place_values).astype(f"U{len(self.shape)}"))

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
        """Explain why a code that is not in `index_of_code` is no state."""
        if not re.fullmatch(f"[0-9]{{{len(self.shape)}}}", code):
            return f"a state of {self.name} is {len(self.shape)} digits, from {self.best} to {self.worst}"
        return "; ".join(
            f"{dimension.name.lower()} has levels 1 to {dimension.levels}, not {digit}"
            for dimension, digit in zip(self.dimensions, code, strict=True)
            if not 1 <= int(digit) <= dimension.levels
        )


_NOT_AFFILIATED = "You need your own licence to use it. This project is not affiliated with its owner."
_EUROQOL = f"EQ-5D is a copyright and trade mark of the EuroQol Research Foundation. {_NOT_AFFILIATED}"
_QUALITYMETRIC = (
    "SF-6Dv2 is copyrighted, its name is a trade mark, and it is licensed through QualityMetric; "
    f"that licence covers the weights too. {_NOT_AFFILIATED}"
)


def _eq5d(id: str, name: str, severities: tuple[str, ...]) -> Instrument:
    names = {
        "MO": "Mobility",
        "SC": "Self-care",
        "UA": "Usual activities",
        "PD": "Pain/discomfort",
        "AD": "Anxiety/depression",
    }
    dimensions = tuple(Dimension(code, label, severities) for code, label in names.items())
    return Instrument(id, name, dimensions, _EUROQOL)


def _sf6d_dimension(code: str, name: str, levels: int = 5) -> Dimension:
    # SF-6Dv2 levels are sentences, which we may not reproduce, so only the ends get a word.
    return Dimension(code, name, ("best", *[""] * (levels - 2), "worst"))


EQ5D5L = _eq5d("eq5d5l", "EQ-5D-5L", ("none", "slight", "moderate", "severe", "extreme"))
EQ5D3L = _eq5d("eq5d3l", "EQ-5D-3L", ("none", "some", "extreme"))
EQ5DY3L = _eq5d("eq5dy3l", "EQ-5D-Y-3L", ("none", "some", "worst"))
SF6DV2 = Instrument(
    "sf6dv2",
    "SF-6Dv2",
    (
        _sf6d_dimension("PF", "Physical functioning"),
        _sf6d_dimension("RL", "Role limitations"),
        _sf6d_dimension("SF", "Social functioning"),
        _sf6d_dimension("PA", "Pain", 6),
        _sf6d_dimension("MH", "Mental health"),
        _sf6d_dimension("VT", "Vitality"),
    ),
    _QUALITYMETRIC,
)

INSTRUMENTS = {instrument.id: instrument for instrument in (EQ5D5L, EQ5D3L, EQ5DY3L, SF6DV2)}


def find_instrument(name: str) -> Instrument:
    """Look an instrument up by id or name, whatever the case and punctuation."""
    key = re.sub("[^a-z0-9]", "", name.lower())
    if key not in INSTRUMENTS:
        known = ", ".join(instrument.name for instrument in INSTRUMENTS.values())
        raise ValueSetsError(f"There is no instrument called '{name}'. Choose one of {known}.")
    return INSTRUMENTS[key]
