"""Finds EQ-5D answers under any names, as the five columns of which an index is a function.

The shipped value set that reproduces the index also gives the columns' order.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.files import Table
from valuesets.patients.detecting.answer_names import EQ5D_SIZE
from valuesets.patients.detecting.arithmetic import numbers_at, spread_over
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT, holds_fractions
from valuesets.sets.instruments import EQ5D3L, EQ5D5L
from valuesets.sets.shipped import built_in_sets

_LOWEST_UTILITY = -2
_MOST_LEVEL_TEXTS = 10
_MOST_INDEXES = 40
_MOST_COMBINED = 8
"""Among more columns than this, only neighbours are tried together."""
_NEARLY_ALL = 0.9
_LEAST_FALL = -0.5
"""An index falls as the sum of its levels rises, with a correlation below this."""
_FEWEST_STATES = 5
_STATES_COMPARED = 40
_FEWEST_REPEATS = 20
"""So many rows must repeat an earlier row's answers before a repeated index is telling."""
_ORDERS = np.array(list(permutations(range(EQ5D_SIZE))))
"""Every order of five columns, the file's own first."""


class Behind(NamedTuple):
    """The answers from which an index was worked out."""

    columns: tuple[str, ...]
    instrument: str | None
    """That of the set that reproduces the index. If none does, the columns are in the file's order."""


def as_utilities(numbers: Floats) -> Floats:
    """Blank the numbers that cannot be utilities, such as codes for missing."""
    return np.where((numbers >= _LOWEST_UTILITY) & (numbers <= 1), numbers, np.nan)


def rounding_of(index: Floats) -> float:
    """How far an index may be from the exact utility: written to two decimals, or from rounded terms."""
    return 0.00501 if np.allclose(index, index.round(2), atol=1e-6, rtol=0, equal_nan=True) else 0.00101


def index_like(table: Table, columns: Sequence[str]) -> list[str]:
    """Those of the columns that mostly hold fractions no greater than 1."""
    rows, found = spread_over(len(table.rows)), []
    for column in columns[:MOST_LOOKED_AT]:
        if holds_fractions(table.distinct(column)):
            numbers = numbers_at(table, column, rows)
            if 2 * np.isfinite(as_utilities(numbers)).sum() > np.isfinite(numbers).sum():
                found.append(column)
    return found[:_MOST_INDEXES]


class LevelColumns:
    """A table's columns of small whole numbers, in a sample of its rows."""

    def __init__(self, table: Table) -> None:
        self._table, self._rows = table, spread_over(len(table.rows))

    @cached_property
    def levels(self) -> dict[str, Ints]:
        """By column, each row's level from 1 to 5; 0 if it has none."""
        found = {}
        for column in self._table.columns[:MOST_LOOKED_AT]:
            if len(self._table.distinct(column)) <= _MOST_LEVEL_TEXTS:
                numbers = numbers_at(self._table, column, self._rows)
                is_level = np.isin(numbers, range(1, max(EQ5D5L.shape) + 1))
                if 2 * is_level.sum() > np.isfinite(numbers).sum() and not np.isin(numbers, (0, 6)).any():
                    found[column] = np.where(is_level, numbers, 0).astype(int)
        return found

    def runs(self, size: int) -> list[tuple[str, ...]]:
        """Each run of exactly so many neighbouring columns of levels."""
        runs: list[list[str]] = [[]]
        for column in self._table.columns:
            if column in self.levels:
                runs[-1].append(column)
            elif runs[-1]:
                runs.append([])
        return [tuple(run) for run in runs if len(run) == size]

    def behind(self, column: str) -> Behind | None:
        """Find the five columns of which this one is a function."""
        index = as_utilities(numbers_at(self._table, column, self._rows))
        unexplained = None
        for columns in self._fives(index):
            levels = np.column_stack([self.levels[each] for each in columns])
            known = levels.all(axis=1) & ~np.isnan(index)
            levels, values = levels[known], index[known]
            states, first, state = np.unique(levels, axis=0, return_index=True, return_inverse=True)
            if len(states) < _FEWEST_STATES or not _falls_with(values, levels.sum(axis=1)):
                continue
            repeats, odd = len(values) - len(states), (values != values[first][state]).sum()
            if odd > (1 - _NEARLY_ALL) * len(values):
                continue
            if reproduced := _reproduced(columns, states, values[first]):
                return reproduced
            if repeats >= _FEWEST_REPEATS and not odd:
                unexplained = unexplained or Behind(columns, None)
        return unexplained

    def _fives(self, index: Floats) -> Iterator[tuple[str, ...]]:
        """The sets of five columns worth trying: those that are at level 1 in full health."""
        known: Mask = ~np.isnan(index)
        columns = []
        for column, levels in self.levels.items():
            in_full_health, both = levels[(index == 1) & (levels > 0)], known & (levels > 0)
            if (in_full_health == 1).sum() >= _NEARLY_ALL * len(in_full_health) and both.any():
                columns.append(column)
        if len(columns) <= _MOST_COMBINED:
            yield from combinations(columns, EQ5D_SIZE)
        else:
            yield from (tuple(columns[at : at + EQ5D_SIZE]) for at in range(len(columns) - EQ5D_SIZE + 1))


def _falls_with(index: Floats, severity: Ints) -> bool:
    return bool(np.ptp(index) and np.ptp(severity) and np.corrcoef(index, severity)[0, 1] < _LEAST_FALL)


def _reproduced(columns: tuple[str, ...], states: Ints, index: Floats) -> Behind | None:
    """Put the columns in the order in which a shipped set gives these states this index, if one does."""
    some, slack = spread_over(len(states), _STATES_COMPARED), rounding_of(index)
    best, found = _NEARLY_ALL, None
    for instrument in (EQ5D3L, EQ5D5L):
        if states.max() <= max(instrument.shape):
            by_order = (states[some][:, _ORDERS] - 1) @ instrument.strides
            for value_set in built_in_sets(instrument, crosswalks=True):
                shares = (abs(value_set.utilities[by_order] - index[some, None]) <= slack).mean(axis=0)
                if shares.max() > best:
                    order = _ORDERS[shares.argmax()]
                    best, found = shares.max(), Behind(tuple(columns[at] for at in order), instrument.id)
    return found
