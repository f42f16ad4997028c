"""Splits a change in utility fairly between the dimensions, shared terms included."""

import math

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.sets.instruments import Instrument


def shapley_mixtures(instrument: Instrument, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """For each change of state, the states in which only some dimensions have changed, and the
    weights that turn those states' utilities into each dimension's Shapley share."""
    n = len(instrument.shape)
    changed = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    moves = (instrument.levels_of(end) - instrument.levels_of(start)) * instrument.strides
    others = changed.sum(axis=1, keepdims=True) - changed
    orderings = np.array([math.factorial(k) * math.factorial(n - 1 - k) for k in range(n)]) / math.factorial(
        n
    )
    return start[:, None] + moves @ changed.T, np.where(changed, 1, -1) * orderings[others]
