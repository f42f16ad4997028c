"""What one value set says: its range, decrements, ranking and order."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Mask
from valuesets.sets.describing.mix import Mix, loss_by_dimension
from valuesets.sets.formula import parse_terms
from valuesets.sets.terms import CONSTANT
from valuesets.sets.valueset import ValueSet

Z_95 = 1.959963984540054
_NOISE_DECIMALS = 9


def without_noise(values: Floats) -> Floats:
    """Round away floating-point error, so that an exact 0 is not negative and ties are ties."""
    return np.round(values, _NOISE_DECIMALS) + 0.0


def worse_than_dead(utilities: Floats) -> Mask:
    return without_noise(utilities) < 0


@dataclass(frozen=True)
class Summary:
    """A value set's range and mean over all its states, and how many are worse than dead."""

    best: float
    worst: float
    """The utility of the worst state, which in a set that is not monotonic need not be the lowest."""
    lowest: float
    highest: float
    mean: float
    worse_than_dead_states: int
    worse_than_dead_share: float


def summarise(value_set: ValueSet) -> Summary:
    utilities = value_set.utilities
    below_zero = worse_than_dead(utilities)
    return Summary(
        best=float(utilities[0]),
        worst=float(utilities[-1]),
        lowest=float(utilities.min()),
        highest=float(utilities.max()),
        mean=float(utilities.mean()),
        worse_than_dead_states=int(below_zero.sum()),
        worse_than_dead_share=float(below_zero.mean()),
    )


def is_separable(value_set: ValueSet) -> bool:
    """Whether each dimension has terms of its own that add up."""
    return value_set.definition.formula.kind == "sum"


def decrements(value_set: ValueSet, *, alone: bool = False) -> pd.DataFrame:
    """Utility lost at each level of each dimension: code, dimension, level, decrement, low, high.

    `alone` gives the full loss when that is the only problem, with any shared terms that it brings in.
    """
    rows = _decrements(value_set, alone=alone)
    return pd.DataFrame(rows, columns=["code", "dimension", "level", "decrement", "low", "high"])


def _decrements(
    value_set: ValueSet, *, alone: bool = False, only_worst: bool = False
) -> list[tuple[str, str, int, float, float, float]]:
    instrument, formula = value_set.instrument, value_set.definition.formula
    terms = parse_terms(instrument, formula) if is_separable(value_set) else {}
    at_best = {name: term.at(0) for name, term in terms.items()}
    rows = []
    for dimension, stride in zip(instrument.dimensions, instrument.strides, strict=True):
        own = {name: term for name, term in terms.items() if alone or term.dimension == dimension.code}
        for level in range(dimension.levels if only_worst else 1, dimension.levels + 1):
            state = (level - 1) * stride
            if is_separable(value_set) and not (alone and formula.states):
                changes = {name: term.at(state) - at_best[name] for name, term in own.items()}
                loss = _loss(value_set, {name: change for name, change in changes.items() if change})
            else:
                loss = (value_set.utilities[0] - value_set.utilities[state], np.nan, np.nan)
            rows.append((dimension.code, dimension.name, level, *loss))
    return rows


def shared_terms(value_set: ValueSet) -> pd.DataFrame:
    """Utility lost to each term that belongs to no one dimension: term, decrement, low, high."""
    terms = parse_terms(value_set.instrument, value_set.definition.formula) if is_separable(value_set) else {}
    rows = [
        (term.description, *_loss(value_set, {name: 1.0}))
        for name, term in terms.items()
        if term.dimension is None and term.name != CONSTANT
    ]
    return pd.DataFrame(rows, columns=["term", "decrement", "low", "high"])


def _loss(value_set: ValueSet, amounts: dict[str, float]) -> tuple[float, float, float]:
    """The decrement due to the given amount of each term, with a 95% interval where one exists."""
    formula = value_set.definition.formula
    loss = 0.0 - sum(formula.terms[name] * amount for name, amount in amounts.items())
    low = high = error = np.nan
    # Standard errors without covariances serve a single coefficient only.
    alone = next(iter(amounts)) if list(amounts.values()) == [1] else None
    if amounts and formula.covariance:
        weights = np.array([amounts.get(name, 0.0) for name in formula.covariance.terms])
        error = np.sqrt(max(weights @ np.array(formula.covariance.matrix) @ weights, 0))
    elif alone in formula.standard_errors:
        error = formula.standard_errors[alone]
    low, high = loss - Z_95 * error, loss + Z_95 * error
    if alone in formula.intervals:
        low, high = sorted(0.0 - limit for limit in formula.intervals[alone])
    divisor = formula.divisor / formula.scale
    return loss / divisor, low / divisor, high / divisor


def ranking(value_set: ValueSet, mix: Mix | None = None) -> pd.DataFrame:
    """Dimensions by the decrement at their worst level, largest first: code, dimension, decrement, rank.

    With a `mix`, the decrement is what the dimension costs those answers on average.
    """
    codes, names, _, at_worst, _, _ = zip(*_decrements(value_set, only_worst=True), strict=True)
    losses = np.asarray(loss_by_dimension(value_set, mix) if mix else at_worst)
    sizes = without_noise(losses)
    ranks = 1 + (sizes[None, :] > sizes[:, None]).sum(axis=1)
    rows = [(codes[at], names[at], losses[at], ranks[at]) for at in np.argsort(ranks, kind="stable")]
    return pd.DataFrame(rows, columns=["code", "dimension", "decrement", "rank"])


def _gains_from_one_step(value_set: ValueSet) -> Iterator[tuple[tuple[slice, ...], Floats]]:
    """For each dimension, the part of the grid of states that can improve on it, and what each gains."""
    grid = value_set.utilities.reshape(value_set.instrument.shape)
    for axis in range(grid.ndim):
        yield (*[slice(None)] * axis, slice(1, None)), -np.diff(grid, axis=axis)


def one_step_gains(value_set: ValueSet) -> Floats:
    """For each state, the mean gain from improving one dimension by one level; NaN for the best."""
    total, ways = np.zeros(value_set.instrument.shape), np.zeros(value_set.instrument.shape, np.int8)
    for can_improve, gains in _gains_from_one_step(value_set):
        total[can_improve] += gains
        ways[can_improve] += 1
    return np.concatenate([[np.nan], total.ravel()[1:] / ways.ravel()[1:]])


@dataclass(frozen=True)
class Reversal:
    """A state that scores higher than one that is a level better on a single dimension."""

    worse_state: str
    worse_utility: float
    better_state: str
    better_utility: float
    pairs: int
    """How many such pairs the set has."""


def largest_reversal(value_set: ValueSet) -> Reversal | None:
    """The pair of states that is furthest out of order; None when the set is monotonic."""
    instrument, utilities = value_set.instrument, value_set.utilities
    pairs, largest = 0, []
    for axis, (_, gains) in enumerate(_gains_from_one_step(value_set)):
        if without_noise(gains.min()) < 0:
            gains = without_noise(gains)
            pairs += int((gains < 0).sum())
            better = int(np.unravel_index(gains.argmin(), gains.shape) @ instrument.strides)
            largest.append((gains.min(), better + int(instrument.strides[axis]), better))
    if not largest:
        return None
    _, worse, better = min(largest)
    return Reversal(
        instrument.code_of(worse), utilities[worse], instrument.code_of(better), utilities[better], pairs
    )
