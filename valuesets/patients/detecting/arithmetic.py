"""What a file's own arithmetic shows, in a sample of its rows: which columns copy or add up others."""

from collections.abc import Mapping
from itertools import combinations, product
from typing import TypeVar

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.files import Table

_Key = TypeVar("_Key")
_ROWS_SAMPLED = 2_000
_ROWS_SUMMED = 100
_MOST_PARTS_COMBINED = 10
"""Among more columns than this, only neighbours are tried as the parts of a total."""
_MOST_PARTS = 60
_FEWEST_AMOUNTS = 4
"""Fewer different amounts could agree by chance, as two fixed prices do."""
_LEAST_AGREEING = 0.8
"""The share of rows whose parts must add up to their total. The rest are slips, to be pointed out."""


def spread_over(size: int, most: int = _ROWS_SAMPLED) -> Ints:
    """At most so many positions, evenly spread."""
    return np.linspace(0, size - 1, min(size, most)).astype(np.intp)


def numbers_at(table: Table, column: str, rows: Ints) -> Floats:
    """Read some rows of a column as numbers, without reading the rest."""
    codes, position = np.unique(table.codes(column)[rows], return_inverse=True)
    texts = table.distinct(column)[codes].str.replace(",", ".")
    return np.asarray(pd.to_numeric(texts, errors="coerce"), float)[position]


def values_if_copied(table: Table, first: str, second: str) -> int:
    """How many different numbers two columns hold, if they are equal in every row; otherwise 0."""
    rows = spread_over(len(table.rows))
    one, other = numbers_at(table, first, rows), numbers_at(table, second, rows)
    is_copy = np.allclose(one, other, rtol=0, atol=0.00051, equal_nan=True)
    return len(np.unique(one[~np.isnan(one)])) if is_copy else 0


def adds_up(total: Floats, added: Floats, n_parts: int | Ints) -> Mask:
    """Whether each total is its parts' sum, allowing for their rounding to pennies or to whole amounts."""
    is_whole = bool((total == np.round(total))[~np.isnan(total)].all())
    return np.asarray(abs(total - added) <= (0.5 if is_whole else 0.005) * (n_parts + 1))


def parts_of(total: Floats, amounts: Mapping[_Key, Floats]) -> list[_Key]:
    """Those of `amounts` that add up to `total`, if any do. One alone is a copy. A blank part counts as 0."""
    rows = np.flatnonzero(total > 0)
    rows = rows[spread_over(len(rows), _ROWS_SUMMED)]
    total = total[rows]
    if len(np.unique(total)) < _FEWEST_AMOUNTS:
        return []
    sampled = {key: np.nan_to_num(values[rows]) for key, values in amounts.items()}
    keys = [
        key
        for key, values in sampled.items()
        if values.any() and (values <= total + 1).mean() >= _LEAST_AGREEING
    ][:_MOST_PARTS]
    if not keys:
        return []
    subsets = _subsets(len(keys))
    sums, sizes = subsets @ np.array([sampled[key] for key in keys]), subsets.sum(axis=1)
    agreeing = adds_up(total, sums, sizes[:, None]).mean(axis=1)
    error = np.median(abs(sums - total), axis=1).round(6)
    best = np.lexsort((sizes, error, -agreeing))[0]
    return [keys[at] for at in np.flatnonzero(subsets[best])] if agreeing[best] >= _LEAST_AGREEING else []


def _subsets(size: int) -> Ints:
    """A row of ones and zeros for each choice of columns that is worth trying."""
    if size <= _MOST_PARTS_COMBINED:
        return np.array(list(product((0, 1), repeat=size))[1:])
    positions = np.arange(size)
    runs = combinations(range(size + 1), 2)
    return np.array([(start <= positions) & (positions < end) for start, end in runs], int)
