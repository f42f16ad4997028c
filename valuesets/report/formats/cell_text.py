"""A table's cells as text, the same in every format."""

import math
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.figures.base import Exhibit, Tabulation
from valuesets.wording import breadth, number

LONGEST_LISTED = 150
"""A chart with more rows of numbers than this has them in the workbook only. Word prints fewer still."""
_A_NUMBER = re.compile(r"(over |under |fewer than )?−?\W{0,3}\d", re.ASCII)


def text_rows(exhibit: Exhibit) -> list[list[str]]:
    """Format a table as text: the headings, then each row."""
    columns = []
    for name, column in exhibit.table.items():
        places = decimals(exhibit, column) if column.dtype.kind == "f" else 0
        columns.append([str(name), *(_text(value, column.dtype.kind, places) for value in column)])
    return [list(row) for row in zip(*columns, strict=True)]


def decimals(exhibit: Exhibit, column: pd.Series) -> int:
    """Choose a column's decimals: as a table states, or for a chart by the column's heading and size."""
    name = str(column.name)
    if isinstance(exhibit, Tabulation):
        return exhibit.decimals.get(name, 3)
    if name.lower().endswith(("%", "%)", "percent")):
        return 1
    sizes = np.abs(column.dropna().to_numpy(float)) if column.dtype.kind == "f" else np.zeros(0)
    largest = sizes.max(initial=0)
    return 0 if largest >= 200 or (largest > 1 and (sizes % 1 == 0).all()) else 3


def is_numeric(exhibit: Exhibit) -> list[bool]:
    """Say for each column whether to align it right: numbers, and text such as intervals and money."""
    return [
        column.dtype.kind in "fiu"
        or (position > 0 and any(_A_NUMBER.match(str(value)) for value in column.dropna().tolist()))
        for position, (_, column) in enumerate(exhibit.table.items())
    ]


def _text(value: object, kind: str, decimals: int) -> str:
    if pd.isna(value):
        return ""
    return number(float(value), decimals) if kind in "fiu" else str(value)  # type: ignore[arg-type]


def widths(rows: Sequence[Sequence[str]], are_numeric: Sequence[bool], room: float = math.inf) -> list[float]:
    """Give each column's width in characters. To fit the `room`, long text wraps, but no word or number."""
    least, most = [], []
    for (heading, *cells), numeric in zip(zip(*rows, strict=True), are_numeric, strict=True):
        words = [breadth(word) for text in (heading, *cells) for word in text.split()]
        whole = [min(breadth(cell), 60) for cell in cells]
        least.append(3 + min(24, max([4, *words, *(each + 1 for each in whole if numeric and each < 22)])))
        most.append(max(least[-1], 3 + max(whole, default=0)))
    share = min(1, max(0, room - sum(least)) / max(1, sum(most) - sum(least)))
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]
