"""The vocabulary of formula terms. A term's name is matched against patterns, never evaluated."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.errors import ValueSetFileError
from valuesets.sets.instruments import Instrument
from valuesets.wording import in_sentence

CONSTANT = "constant"
ANY_PROBLEM = "any(2+)"

# Names that papers and other software use, in lower case.
ALIASES = {
    "any_problem": ANY_PROBLEM,
    "any_4_or_5": "any(4+)",
    "n45": "any(4+)",
    "any_worst": "any(worst)",
    "worst": "any(worst)",
    "all_worst": "all(worst)",
    "no_level_1": "none(1)",
    "n_problems_beyond_first": "extra(2+)",
    "n2_beyond_first": "extra(2)",
    "n3_beyond_first": "extra(3)",
    "n2_beyond_first_squared": "extra(2)^2",
    "n3_beyond_first_squared": "extra(3)^2",
    "n2_squared": "count(2)^2",
    "n3_squared": "count(3)^2",
    "worst_is_2": "any(2)*none(3+)",
    "some_3_no_2": "any(3)*none(2)",
    "some_2_and_some_3": "any(2)*any(3)",
    "n2_if_some_3": "count(2)*any(3)",
    "num45": "extra(4+)",
    "num45sq": "extra(4+)^2",
}
_DIMENSION_ALIASES = {"RF": "RL"}
_MOST_FACTORS = 6

_OF_ONE = re.compile(r"([a-z]+)(?:([1-9]\+?)|_(level|steps|weight))")
_OF_LISTED = re.compile(r"any\(([a-z]+[1-9]\+?(?:\|[a-z]+[1-9]\+?){1,40})\)")
_OF_ALL = re.compile(r"(any|all|none|count|extra)\(([1-9]\+?|worst)\)")
_WORDING = {
    "any": "any dimension {}",
    "all": "every dimension {}",
    "none": "no dimension {}",
    "count": "number of dimensions {}",
    "extra": "dimensions {} beyond the first",
    "level": "{} level",
    "steps": "{} steps above level 1",
    "weight": "{} level weight",
}

LevelWeights = Mapping[str, Sequence[float]]


@dataclass(frozen=True, eq=False)
class Term:
    """What one coefficient of a formula multiplies, such as "mobility is at level 3"."""

    name: str
    """The canonical spelling."""
    description: str
    dimension: str | None
    """The code of the one dimension it depends on; None when shared between dimensions."""
    instrument: Instrument
    of: Callable[[Sequence[Ints]], Any]
    """Its value, given an array of levels for each dimension. The arrays need only broadcast."""

    @property
    def grid(self) -> Floats:
        """Its value in every state, without repeats along the dimensions that it ignores."""
        return np.asarray(self.of(self.instrument.axes), dtype=float)

    @property
    def values(self) -> Floats:
        """Its value in every state, by state index."""
        return np.broadcast_to(self.grid, self.instrument.shape).flatten()

    def at(self, state: int) -> float:
        """Its value in the state with that index."""
        return float(self.of(list(self.instrument.levels_of(state))))


def parse_term(instrument: Instrument, name: str, level_weights: LevelWeights | None = None) -> Term:
    """Read a term such as `MO3`, `any(4+)`, `extra(3)^2` or `MO3*SC3`."""
    spelling = re.sub(r"\s", "", name).lower()
    if spelling.rstrip("0123456789").upper() not in instrument.dimension_codes:
        spelling = ALIASES.get(spelling, spelling)
    if spelling == CONSTANT:
        return Term(CONSTANT, "Constant", None, instrument, lambda _: 1.0)
    parts = spelling.split("*")
    parsed = [_factor(instrument, part, level_weights or {}) for part in parts[:_MOST_FACTORS]]
    factors = [factor for factor in parsed if factor is not None]
    if len(factors) < len(parts):
        raise ValueSetFileError(f"'{name}' is not a term of {instrument.name}.")
    dimensions = {factor.dimension for factor in factors}
    description = " × ".join(factor.description for factor in factors)
    return Term(
        name="*".join(factor.name for factor in factors),
        description=description[0].upper() + description[1:],
        dimension=dimensions.pop() if len(dimensions) == 1 else None,
        instrument=instrument,
        of=lambda levels: math.prod(1.0 * factor.of(levels) for factor in factors),
    )


def level_terms(instrument: Instrument) -> list[str]:
    """One indicator for every level above the first: MO2, MO3, ..."""
    return [f"{d.code}{level}" for d in instrument.dimensions for level in range(2, d.levels + 1)]


def design_matrix(
    instrument: Instrument, names: Sequence[str], level_weights: LevelWeights | None = None
) -> Floats:
    """The value of each term (columns) in each state (rows)."""
    columns = [parse_term(instrument, name, level_weights).values for name in names]
    return np.column_stack(columns) if columns else np.empty((instrument.n_states, 0))


def _factor(instrument: Instrument, text: str, level_weights: LevelWeights) -> Term | None:
    """Read one part of a product, which may be squared; None if it is no term of this instrument."""
    base = text.removesuffix("^2")
    term = None
    if match := _OF_ONE.fullmatch(base):
        term = _of_one_dimension(instrument, match[1].upper(), match[2] or match[3], level_weights)
    elif match := _OF_ALL.fullmatch(base):
        term = _of_all_dimensions(instrument, match[1], match[2])
    elif match := _OF_LISTED.fullmatch(base):
        term = _of_any_listed(instrument, match[1].split("|"))
    if term is None or base == text:
        return term
    plain = term.of
    return replace(
        term,
        name=f"{term.name}^2",
        description=f"{term.description}, squared",
        of=lambda levels: (1.0 * plain(levels)) ** 2,
    )


def _of_one_dimension(
    instrument: Instrument, code: str, what: str, level_weights: LevelWeights
) -> Term | None:
    """Read a term such as MO3, MO3+ or MO_steps. `what` is the part after the dimension's code."""
    if code not in instrument.dimension_codes:
        code = _DIMENSION_ALIASES.get(code, code)
    if code not in instrument.dimension_codes:
        return None
    position = instrument.dimension_codes.index(code)
    dimension = instrument.dimensions[position]
    label = in_sentence(dimension.name)
    each = np.arange(1, dimension.levels + 1)
    if what[0].isdigit():
        if int(what[0]) > dimension.levels:
            return None
        name, description, values = code + what, f"{label} {_at(what)}", _holds(each, what, dimension.levels)
    else:
        name, description = f"{code}_{what}", _WORDING[what].format(label)
        values = {"level": each, "steps": each - 1, "weight": np.asarray(level_weights.get(code, ()))}[what]
        if len(values) != dimension.levels:
            return None
    return Term(name, description, code, instrument, lambda levels: values[levels[position] - 1])


def _of_all_dimensions(instrument: Instrument, summary: str, which: str) -> Term | None:
    """Read a term such as any(4+) or count(3), whose `summary` is any or count, and `which` 4+ or 3."""
    if which != "worst" and int(which[0]) > max(instrument.shape):
        return None

    def of(levels: Sequence[Ints]) -> Any:
        held = (_holds(each, which, worst) for each, worst in zip(levels, instrument.shape, strict=True))
        count = sum(holds.astype(np.int8) for holds in held)
        match summary:
            case "count":
                return count
            case "extra":
                return np.maximum(count - 1, 0)
            case "any":
                return count > 0
            case "all":
                return count == len(levels)
            case _:
                return count == 0

    return Term(f"{summary}({which})", _WORDING[summary].format(_at(which)), None, instrument, of)


def _of_any_listed(instrument: Instrument, names: Sequence[str]) -> Term | None:
    """Read a term such as any(MO3|SC3), which applies once if any of those listed does."""
    parts = [part for name in names if (part := _factor(instrument, name, {}))]
    if len(parts) < len(names):
        return None
    return Term(
        f"any({'|'.join(part.name for part in parts)})",
        f"any of {', '.join(part.name for part in parts)}",
        None,
        instrument,
        lambda levels: sum(part.of(levels).astype(np.int8) for part in parts) > 0,
    )


def _holds(levels: Ints, which: str, worst: int) -> Any:
    """Whether each level is the one that `which` means: "3", "3+" or "worst"."""
    level = worst if which == "worst" else int(which[0])
    return levels >= level if which.endswith("+") else levels == level


def _at(which: str) -> str:
    """Put "3", "3+" or "worst" into words."""
    if which == "worst":
        return "at its worst level"
    if which == "2+":
        return "above level 1"
    return f"at level {which[0]} or worse" if which.endswith("+") else f"at level {which}"
