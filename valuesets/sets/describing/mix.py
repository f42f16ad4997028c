"""How often each state occurs, so that figures can count real answers and not every possible state."""

from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.errors import AnalysisError
from valuesets.sets.describing.shapley import shapley_mixtures
from valuesets.sets.instruments import Instrument
from valuesets.sets.valueset import ValueSet

MOST_DRAWN = 20_000
_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Mix:
    """The health states that some patients gave."""

    instrument: Instrument
    states: Ints
    """The state of each answer. There is at least one."""
    description: str
    """A sentence that says whose answers they are."""
    visit: str | None = None
    """The one visit that is counted, as `arm` is the one arm. None is all of them."""
    arm: str | None = None


def counted(value_set: ValueSet, mix: Mix | None, values: Floats | None = None) -> Floats:
    """The utility, or the entry of `values`, of each answer; with no mix, of each possible state."""
    by_state = value_set.utilities if values is None else values
    if mix is None:
        return by_state
    if mix.instrument != value_set.instrument:
        raise AnalysisError(
            f"{value_set.name} cannot score {mix.instrument.name} answers.", "Choose another."
        )
    return by_state[mix.states]


def states_to_draw(instrument: Instrument, mix: Mix | None = None) -> tuple[Ints, Ints, str]:
    """States, how often each occurs, and a sentence for the caption if they are only a sample."""
    if mix:
        states, times = np.unique(mix.states, return_counts=True)
    else:
        states, times = np.arange(instrument.n_states), np.ones(instrument.n_states, np.int8)
    if len(states) <= MOST_DRAWN:
        return states, times, ""
    drawn = np.sort(np.random.default_rng(0).choice(len(states), MOST_DRAWN, replace=False))
    note = f" A random {MOST_DRAWN:,} of the {len(states):,} states are drawn; the figures use them all."
    return states[drawn], times[drawn], note


def loss_by_dimension(value_set: ValueSet, mix: Mix) -> Floats:
    """Each dimension's Shapley share of the mean fall from the best state. The shares add up to that fall."""
    states, times = np.unique(mix.states, return_counts=True)
    step, total = _CELLS_AT_ONCE // 2 ** len(mix.instrument.shape), np.zeros(len(mix.instrument.shape))
    for start in range(0, len(states), step):
        some = states[start : start + step]
        mixtures, shares = shapley_mixtures(mix.instrument, np.zeros_like(some), some)
        total -= times[start : start + step] @ value_set.utilities[mixtures] @ shares
    return total / len(mix.states)
