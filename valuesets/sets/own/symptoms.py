"""The ways in which a user's value set can be unlike any published one."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from valuesets.arrays import Floats
from valuesets.sets.definition import Check
from valuesets.sets.instruments import Instrument
from valuesets.sets.shipped import built_in_sets
from valuesets.sets.valueset import ValueSet
from valuesets.wording import in_sentence, joined, number

ROUNDING = 0.005
"""How far a utility may be from the paper's through rounded coefficients."""

# Each limit lies beyond what the shipped EQ-5D sets do, so that a faithful copy of another should pass.
_LOWEST_BEST_STATE = 0.8
_LARGEST_DISORDER = 0.05
_LARGEST_REVERSAL = 0.3
_DEAREST_MILD_PROBLEM = 0.35
_MOST_TIMES_NEXT_DIMENSION = 3.5
_FEWEST_DIMENSIONS_TO_COMPARE = 4
_MANY_DIMENSIONS = 3

# How far the lowest utility may lie outside the published ones. A few sets say little about the next.
_MANY_SETS, _MARGIN, _MARGIN_OF_FEW = 10, 0.15, 0.75
_LOWEST_OF_ANY, _HIGHEST_FLOOR = -1.65, 0.6
_MOST_NAMED = 3

Kind = Literal["check", "best", "too low", "too high", "order", "reversal", "scale"]


@dataclass(frozen=True)
class Symptom:
    """One thing that is odd about a set's utilities."""

    kind: Kind
    text: str


def _shipped(instrument: Instrument, crosswalks: bool) -> list[ValueSet]:
    return [] if instrument.is_own else _of_shipped_instrument(instrument, crosswalks)


@cache
def _of_shipped_instrument(instrument: Instrument, crosswalks: bool) -> list[ValueSet]:
    return built_in_sets(instrument, alternatives=True, crosswalks=crosswalks)


def published(instrument: Instrument) -> list[ValueSet]:
    """The main model of each study of an instrument that we ship; none for a user's own."""
    return [each for each in _shipped(instrument, False) if not each.definition.alternative_to]


def published_twin(
    instrument: Instrument, utilities: Floats, tolerance: float = ROUNDING, *, crosswalks: bool = False
) -> ValueSet | None:
    """The shipped set that has these utilities, if there is one."""
    for each in _shipped(instrument, crosswalks):
        # The worst state alone rules out nearly every set, and is far quicker.
        if abs(each.utilities[-1] - utilities[-1]) <= tolerance and (
            np.abs(each.utilities - utilities).max() <= tolerance
        ):
            return each
    return None


def level_losses(instrument: Instrument, utilities: Floats) -> list[Floats]:
    """For each dimension, the mean loss at each level against level 1. Any kind of formula has these."""
    grid = utilities.reshape(instrument.shape)
    means = [np.moveaxis(grid, axis, 0).reshape(n, -1).mean(axis=1) for axis, n in enumerate(grid.shape)]
    return [each[0] - each for each in means]


def dimensions_out_of_order(instrument: Instrument, utilities: Floats) -> int:
    """The number of dimensions in which some level costs less than the one before."""
    return sum(np.diff(losses).min() < -ROUNDING for losses in level_losses(instrument, utilities))


def largest_rise(instrument: Instrument, utilities: Floats) -> tuple[int, int]:
    """The indexes of the worse and the better state, one level apart, that are furthest out of order."""
    grid, found = utilities.reshape(instrument.shape), []
    for axis, stride in enumerate(instrument.strides):
        rises = np.diff(grid, axis=axis)
        better = int(np.unravel_index(rises.argmax(), rises.shape) @ instrument.strides)
        found.append((rises.max(), better + int(stride), better))
    return max(found)[1:]


def check_value(instrument: Instrument, check: Check) -> tuple[int, float] | None:
    """The index of a check's state, and the paper's utility for it. None for any other kind of check."""
    state = instrument.index(check.state or "") if check.figure == "utility" else None
    try:
        return None if state is None else (state, float(check.paper.replace("−", "-")))
    except ValueError:
        return None


def failed_checks(instrument: Instrument, utilities: Floats, checks: tuple[Check, ...]) -> list[Symptom]:
    """A symptom for each utility from the paper that the set misses by more than rounding explains."""
    found = []
    for check in checks:
        if given := check_value(instrument, check):
            state, paper = given
            decimals = max(len(check.paper.partition(".")[2]), 2)
            if abs(utilities[state] - paper) > ROUNDING + 0.5 * 10**-decimals:
                text = (
                    f"It scores {check.state} at {number(utilities[state])}, "
                    f"where the paper has {number(paper)}."
                )
                found.append(Symptom("check", text))
    return found


def symptoms(instrument: Instrument, utilities: Floats, checks: tuple[Check, ...] = ()) -> list[Symptom]:
    """Everything that is odd about these utilities, the most telling first."""
    losses = level_losses(instrument, utilities)
    given = filter(None, (check_value(instrument, check) for check in checks))
    is_floor_confirmed = any(abs(paper - utilities.min()) <= 2 * ROUNDING for _, paper in given)
    found = [
        _of_best_state(utilities),
        None if is_floor_confirmed else of_range(instrument, utilities),
        _of_order(instrument, losses) or _of_one_pair(instrument, utilities),
        _of_scale(instrument, utilities, losses),
    ]
    return [*failed_checks(instrument, utilities, checks), *filter(None, found)]


def _of_best_state(utilities: Floats) -> Symptom | None:
    if _LOWEST_BEST_STATE <= utilities[0] <= 1 + ROUNDING:
        return None
    where = "above" if utilities[0] > 1 else "far below"
    return Symptom("best", f"It scores the best state at {number(utilities[0])}, {where} full health.")


def of_range(instrument: Instrument, utilities: Floats) -> Symptom | None:
    """A symptom if the lowest utility is well outside those of the instrument's published sets."""
    floors, lowest = [each.utilities.min() for each in published(instrument)], utilities.min()
    if len(floors) >= _MANY_SETS:
        least, most = min(floors) - _MARGIN, max(floors) + _MARGIN
    elif floors:
        least, most = min(floors) - _MARGIN_OF_FEW, _HIGHEST_FLOOR
    else:
        least, most = _LOWEST_OF_ANY, 1
    if least <= lowest <= most:
        return None
    if len(floors) > 1:
        others = f"published {instrument.name} sets have {number(min(floors))} to {number(max(floors))}"
    elif floors:
        others = f"the published {instrument.name} set has {number(floors[0])}"
    else:
        others = "no set that we ship, of any instrument, goes so low"
    return Symptom(
        "too low" if lowest < least else "too high", f"Its lowest utility is {number(lowest)}, but {others}."
    )


def _of_order(instrument: Instrument, losses: list[Floats]) -> Symptom | None:
    """A symptom for a level that costs much less than the one before, or for small disorders in several."""
    falls = [
        (-step, code, level)
        for code, of_dimension in zip(instrument.dimension_codes, losses, strict=True)
        for level, step in enumerate(np.diff(of_dimension), 2)
        if step < -ROUNDING
    ]
    falls.sort(reverse=True)
    is_widespread = len({code for _, code, _ in falls}) >= _MANY_DIMENSIONS
    if not falls or not (falls[0][0] > _LARGEST_DISORDER or is_widespread):
        return None
    named = [f"{code}{level} costs less than {code}{level - 1}" for _, code, level in falls[:_MOST_NAMED]]
    if len(falls) > _MOST_NAMED:
        return Symptom("order", f"{len(falls)} levels are out of order: for example, {named[0]}.")
    return Symptom("order", f"Levels are out of order: {joined(named)}.")


def _of_one_pair(instrument: Instrument, utilities: Floats) -> Symptom | None:
    """A symptom for one state that is far out of order, which a level's mean would hide."""
    worse, better = largest_rise(instrument, utilities)
    if utilities[worse] - utilities[better] <= _LARGEST_REVERSAL:
        return None
    return Symptom(
        "reversal",
        f"It scores {instrument.code_of(worse)} at {number(utilities[worse])}, "
        f"but the milder {instrument.code_of(better)} at {number(utilities[better])}.",
    )


def _of_scale(instrument: Instrument, utilities: Floats, losses: list[Floats]) -> Symptom | None:
    """A symptom for one dimension, or a term for any problem, that dwarfs the rest."""
    largest = np.array([each.max() for each in losses])
    second, first = np.argsort(largest)[-2:]
    if (
        len(losses) >= _FEWEST_DIMENSIONS_TO_COMPARE
        and largest[first] > _MOST_TIMES_NEXT_DIMENSION * largest[second] > 0
    ):
        name = in_sentence(instrument.dimensions[first].name)
        return Symptom(
            "scale",
            f"It takes up to {number(largest[first])} for {name}, "
            f"but at most {number(largest[second])} for any other dimension.",
        )
    mildest = utilities[0] - utilities[1:].max()
    if not instrument.is_own and mildest > _DEAREST_MILD_PROBLEM:
        return Symptom("scale", f"Even its mildest problem costs {number(mildest)}.")
    return None
