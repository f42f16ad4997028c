"""A table's cells as text, the same in every format."""

import pandas as pd

from valuesets.figures.base import Exhibit, Tabulation
from valuesets.wording import number

LONGEST_LISTED = 150
"""A chart with more rows of numbers than this has them in the workbook only."""


def text_rows(exhibit: Exhibit) -> list[list[str]]:
    """The headings, then each row."""
    columns = []
    for name, column in exhibit.table.items():
        places = decimals(exhibit, str(name))
        columns.append([str(name), *(_text(value, column.dtype.kind, places) for value in column)])
    return [list(row) for row in zip(*columns, strict=True)]


def decimals(exhibit: Exhibit, name: str) -> int:
    """A table says. A chart's numbers have three, unless they are percentages, money or whole."""
    if isinstance(exhibit, Tabulation):
        return exhibit.decimals.get(name, 3)
    if name.lower().endswith(("%", "%)", "percent")):
        return 1
    sizes = exhibit.table[[name]].select_dtypes(float).abs().stack().dropna()
    return 0 if sizes.max() >= 200 or (sizes.max() > 1 and (sizes % 1 == 0).all()) else 3


def is_numeric(exhibit: Exhibit) -> list[bool]:
    """By column, whether to align it right: numbers, and text such as intervals and sums of money."""
    return [
        column.dtype.kind in "fiu"
        or (
            position > 0
            and bool(column.astype(str).str.match(r"(over |under |fewer than )?−?\W{0,3}\d").any())
        )
        for position, (_, column) in enumerate(exhibit.table.items())
    ]


def _text(value: object, kind: str, decimals: int) -> str:
    if pd.isna(value):
        return ""
    return number(float(value), decimals if kind == "f" else 0) if kind in "fiu" else str(value)  # type: ignore[arg-type]


def widths(exhibit: Exhibit, room: float = float("inf")) -> list[float]:
    """By column, in characters. To fit the `room`, long text wraps; a word or a number never breaks."""
    least, most = [], []
    for (heading, *cells), numeric in zip(
        zip(*text_rows(exhibit), strict=True), is_numeric(exhibit), strict=True
    ):
        words = [len(word) for text in (heading, *cells) for word in text.split()]
        whole = [min(len(cell), 60) for cell in cells]
        least.append(3 + min(24, max([4, *words, *(each + 1 for each in whole if numeric and each < 22)])))
        most.append(max(least[-1], 3 + max(whole, default=0)))
    share = min(1, max(0, room - sum(least)) / max(1, sum(most) - sum(least)))
    return [low + share * (high - low) for low, high in zip(least, most, strict=True)]
