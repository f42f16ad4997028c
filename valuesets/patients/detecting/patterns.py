"""What a table's values show, whatever its columns are called."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.arrays import Ints, Mask
from valuesets.files import Table
from valuesets.patients.detecting.column_names import Words, words
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.dates import are_dates

MOST_LOOKED_AT = 300
"""Beyond this many unused columns, only their names are read."""
SAMPLE = 200
"""How many of a column's different texts show what it holds."""
_LEAST_FILLED_KEY = 0.8
"""A key has a value in more than this share of the answered rows."""
REPEATS_BELOW = 0.9
"""A column repeats if it has fewer different values than this for each row."""
_KEY_TO_CODES = re.compile(r"[(\[][^()\[\]=]{0,20}=[^()\[\]]{0,200}[)\]]")


def filled(table: Table, columns: Sequence[str]) -> Mask:
    """Per row: whether any of these columns has a value."""
    found = np.zeros(len(table.rows), bool)
    for column in columns:
        cells = Cells.of(table, column)
        found |= ~cells.missing[cells.codes]
    return found


def titles(table: Table, column: str) -> list[Words]:
    """The words of a column's name, and of its label if it has one, without any key to its codes."""
    return [words(_KEY_TO_CODES.sub(" ", text)) for text in (column, table.descriptions.get(column)) if text]


def codes_in_name(column: str) -> dict[str, str]:
    """What a name such as "Group (0=usual care, 1=coaching)" says that each code means."""
    found = _KEY_TO_CODES.search(column)
    pairs = re.findall(r"(\w+) ?= ?([^,;=]+?)(?=[,;]|\s+\w+ ?=|$)", found[0][1:-1]) if found else []
    return {code: meaning.strip() for code, meaning in pairs}


def holds_dates(table: Table, column: str) -> bool:
    return are_dates(table.distinct(column)[: 2 * SAMPLE], column)


def holds_fractions(texts: pd.Index) -> bool:
    """Whether any of the first texts is a number that is not whole."""
    return bool(texts[:SAMPLE].str.fullmatch(r"-?\d*[.,]\d*[1-9]\d*").any())


def count_distinct(keys: Ints) -> int:
    in_order = np.sort(keys)
    return int((in_order[1:] != in_order[:-1]).sum()) + 1 if len(keys) else 0


class Patterns:
    """Tells which columns repeat, and which tell rows apart.

    They are judged on the rows that hold answers, as an export may have rows for other forms too.
    """

    def __init__(self, table: Table, answers: Sequence[str] = ()) -> None:
        self.table = table
        answered = filled(table, answers)
        self._rows = answered if answered.any() else ~answered
        self.size = int(self._rows.sum())
        self._codes: dict[str, Ints] = {}

    def codes(self, column: str) -> Ints:
        """A number for each row's value, over the whole table; -1 for a blank."""
        if column not in self._codes:
            cells = Cells.of(self.table, column)
            self._codes[column] = np.where(cells.missing[cells.codes], -1, cells.codes)
        return self._codes[column]

    def share_apart(self, *columns: str) -> float:
        """The share of the answered rows that these columns tell apart."""
        keys, known = np.zeros(self.size, np.int64), np.ones(self.size, bool)
        for at, column in enumerate(dict.fromkeys(columns)):
            codes = self.codes(column)[self._rows]
            if at > 1:
                keys = pd.factorize(keys)[0]  # Numbered afresh, so that the product cannot overflow.
            keys = keys * (len(self.table.distinct(column)) + 1) + codes
            known &= codes >= 0
        return count_distinct(keys[known]) / self.size

    def is_key(self, *columns: str) -> bool:
        """Whether no two answered rows that have these values have the same ones."""
        known = np.logical_and.reduce([self.codes(column)[self._rows] >= 0 for column in columns])
        return bool(
            known.mean() > _LEAST_FILLED_KEY and round(self.share_apart(*columns) * self.size) == known.sum()
        )

    def repeats(self, column: str) -> bool:
        """Whether its values recur in more than a few answered rows, as ids do across visits."""
        rows = np.bincount(self.codes(column)[self._rows].astype(np.intp) + 1)[1:]
        return bool(np.count_nonzero(rows) < REPEATS_BELOW * rows.sum())

    def counts_rows(self, column: str) -> bool:
        """Whether it is 1, 2, 3 and so on, or the same from 0."""
        if len(self.table.distinct(column)) != len(self.table.rows):
            return False
        numbers = self.table.numbers(column, "point")
        return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())

    def numbers_rows(self, column: str) -> bool:
        """Whether it is a run of whole numbers from any start, in any order, as a database's own key is."""
        size = len(self.table.rows)
        if len(self.table.distinct(column)) != size:
            return False
        return bool(np.ptp(self.table.distinct_numbers(column, "point")) == size - 1)

    def is_grouped(self, column: str) -> bool:
        """Whether each value's rows are next to each other."""
        codes = self.table.codes(column)
        return int((codes[1:] != codes[:-1]).sum()) < len(self.table.distinct(column))

    def is_constant(self, codes: Ints, id: str | None) -> bool:
        """Whether no patient has two different values. `codes` are -1 for none."""
        if id is None:
            return True
        patient = self.codes(id)
        known = (codes >= 0) & (patient >= 0)
        own = np.zeros(len(self.table.distinct(id)), codes.dtype)
        own[patient[known]] = codes[known]
        return bool((own[patient[known]] == codes[known]).all())
