"""A file's contents as text, whatever its format."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from valuesets.arrays import Floats, Ints
from valuesets.caveats import Caveat
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files.numerals import AmbiguousNumberError, DecimalMark, Numerals

UNCALCULATED = "#UNCALCULATED"
"""Stands in a cell whose formula has no stored result."""
SPREADSHEET_ERRORS = (
    *("#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!", "#SPILL!", "#CALC!"),
    UNCALCULATED,
)
_TEXTS_TO_SHOW_A_MARK = 2_000


@dataclass(frozen=True, eq=False, repr=False)
class Stored:
    """What a file says of a column besides its text. It matters only if the column is used."""

    letter: str = ""
    """The column's letter, if it is in a workbook."""
    from_1904: bool = False
    """Whether a date that has lost its format counts days from 1904."""
    mixed_dates: bool = False
    """Whether some cells are stored dates and others are text such as 13/08/2022."""
    merged: bool = False
    """Whether a merged cell was repeated down its rows."""
    joined: bool = False
    """Whether it came from another table, whose rows have other numbers."""
    why_missing: pd.Categorical | None = None
    """Per row, the label of a code that the file declares missing. The cell itself is blank."""


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """A file's rows and named columns as text, with what else the file says of them."""

    name: str
    sha256: str
    """The digest of the uploaded bytes."""
    cells: pd.DataFrame
    """Every column is a Categorical of stripped text, with "" for a blank and no unused category."""
    rows: Ints
    """The file's own number of each row."""
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    caveats: tuple[Caveat, ...] = ()
    """What was skipped or assumed."""
    labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """SPSS and Stata value labels, by column and code. The cells hold the codes."""
    typed: frozenset[str] = frozenset()
    """Columns whose numbers the file stored as numbers, so that their point is a decimal point."""
    descriptions: Mapping[str, str] = field(default_factory=dict)
    """By column: an SPSS, Stata or SAS variable label, or the wording in a survey tool's extra header row."""
    stored: Mapping[str, Stored] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        return list(self.cells.columns)

    def distinct(self, column: str) -> pd.Index:
        """A column's different texts. Work on these, then index the result with `codes`."""
        return self._categorical(column).categories

    def codes(self, column: str) -> Ints:
        """Each row's position in `distinct`."""
        return self._categorical(column).codes

    def numbers(self, column: str, decimal: DecimalMark | None = None) -> Floats:
        """A float per row; NaN for a blank or for what is no number."""
        return self.distinct_numbers(column, decimal)[self.codes(column)]

    def distinct_numbers(self, column: str, decimal: DecimalMark | None = None) -> Floats:
        """A float per distinct text. 1,234 is read as `decimal` says, or else as the file shows."""
        numerals = self._numerals(column)
        if decimal or not numerals.ambiguous.any():
            return numerals.values("point" if column in self.typed else decimal or "point")
        marks = {"point"} if column in self.typed else numerals.marks or self._decimal_marks
        if len(marks) != 1:
            first = int(np.argmax(numerals.ambiguous[self.codes(column)]))
            raise AmbiguousNumberError(column, self.cells[column].iloc[first], int(self.rows[first]))
        return numerals.values("point" if "point" in marks else "comma")

    def __repr__(self) -> str:
        return f"<Table of {len(self.cells):,} rows and {self.cells.shape[1]:,} columns>"

    @cached_property
    def _decimal_marks(self) -> set[DecimalMark]:
        """The decimal marks that the file's written numbers show, in any column."""
        written = (column for column in self.columns if column not in self.typed)
        return {
            mark for column in written for mark in self._numerals(column, most=_TEXTS_TO_SHOW_A_MARK).marks
        }

    def _numerals(self, column: str, most: int | None = None) -> Numerals:
        texts = pa.array(self.distinct(column)[:most], pa.large_string())
        return Numerals(texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts)

    def _categorical(self, column: str) -> pd.Categorical:
        if column not in self.cells.columns:
            raise UnreadableFileError(
                f"The file has no column '{column}'.", f"Choose one of {list_some(self.columns, 20)}."
            )
        return self.cells[column].array
