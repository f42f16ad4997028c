"""A table's cells as text, the same in every format."""

import pandas as pd

from valuesets.figures.base import Exhibit, Tabulation
from valuesets.wording import number

LONGEST_LISTED = 150
"""A chart with more rows of numbers than this has them in the workbook only."""


def text_rows(exhibit: Exhibit) -> list[list[str]]:
    """The headings, then each row."""
    decimals = exhibit.decimals if isinstance(exhibit, Tabulation) else {}
    columns = [
        [str(name), *(_text(value, column.dtype.kind, decimals.get(name, 3)) for value in column)]
        for name, column in exhibit.table.items()
    ]
    return [list(row) for row in zip(*columns, strict=True)]


def is_numeric(exhibit: Exhibit) -> list[bool]:
    """By column, whether to align it right: numbers, and text such as intervals and sums of money."""
    return [
        column.dtype.kind in "fiu"
        or (position > 0 and bool(column.astype(str).str.match(r"−?\W{0,3}\d").any()))
        for position, (_, column) in enumerate(exhibit.table.items())
    ]


def _text(value: object, kind: str, decimals: int) -> str:
    if pd.isna(value):
        return ""
    return number(float(value), decimals if kind == "f" else 0) if kind in "fiu" else str(value)  # type: ignore[arg-type]


def widths(exhibit: Exhibit) -> list[int]:
    """By column, the characters that it needs. A heading may wrap, and so may a long cell."""
    return [
        max(*map(len, column[0].split() or [""]), *(min(len(cell), 48) for cell in column[1:]), 4) + 3
        for column in zip(*text_rows(exhibit), strict=True)
    ]
