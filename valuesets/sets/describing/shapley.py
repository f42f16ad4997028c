"""Splits a change in utility fairly between the dimensions, shared terms included."""

import math

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.sets.instruments import Instrument


def shapley_mixtures(instrument: Instrument, start: Ints, end: Ints) -> tuple[Ints, Floats]:
    """Prepare to split each change of state, from `start` to `end`, into the dimensions' Shapley shares.

    Returns, for each change, the states in which only some dimensions have changed; and the weights that turn
    those states' utilities into each dimension's share.
    """
    n = len(instrument.shape)
    # A row for each subset of the dimensions: the binary digits of the row's number.
    changed = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    moves = (instrument.levels_of(end) - instrument.levels_of(start)) * instrument.strides
    others = changed.sum(axis=1, keepdims=True) - changed
    # The share of all orders of the dimensions in which a given k others come before this one.
    orders = [math.factorial(k) * math.factorial(n - 1 - k) for k in range(n)]
    orderings = np.array(orders) / math.factorial(n)
    return start[:, None] + moves @ changed.T, np.where(changed, 1, -1) * orderings[others]
