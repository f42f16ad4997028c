"""Table cells that are printed rounded, as "£1,988" or "0.020 to 0.125", and downloaded as numbers."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from valuesets.counts import are_banded, headcount
from valuesets.figures.base import Figure, Tabulation
from valuesets.wording import money, money_range, number

_Exhibit = TypeVar("_Exhibit", Figure, Tabulation)


@dataclass(frozen=True, eq=False)
class Cell:
    """A cell as it is printed, with the unrounded number that is downloaded."""

    printed: str | int
    value: float = np.nan
    beside: Mapping[str, float | str] = field(default_factory=dict)
    """Further columns of a download, by what their headings add to this one's."""
    limits: tuple[float, float] | None = None
    """An interval's, which take the place of its column."""


def amount(value: float, currency: str) -> Cell:
    return Cell(money(value, currency), value)


def whole(value: float) -> Cell:
    return Cell(round(value), value)


def interval(low: float, high: float, currency: str | None = None) -> Cell:
    text = f"{number(low)} to {number(high)}" if currency is None else money_range((low, high), currency)
    return Cell(text, limits=(low, high))


def ratio(label: str, value: float | None, note: str = "") -> Cell:
    """Make a cell of a cost per QALY. `note` has any words that change its meaning or stand in for it."""
    return Cell(label, np.nan if value is None else value, {"note": note} if note else {})


def headcounts(counts: Iterable[int]) -> list[int] | list[str]:
    """Make a column of counts of patients: whole numbers or, while counts are banded, their bands."""
    exact = [int(n) for n in counts]
    return [headcount(n) for n in exact] if are_banded() else exact


def printed(table: pd.DataFrame) -> pd.DataFrame:
    """Replace each `Cell` of a table with what is printed."""
    return table.map(lambda cell: cell.printed if isinstance(cell, Cell) else cell)


def split(exhibit: _Exhibit) -> _Exhibit:
    """Split an exhibit's table of `Cell`s into a table to print and numbers to download."""
    columns = [part for name, column in exhibit.table.items() for part in _unrounded(str(name), column)]
    return replace(exhibit, table=printed(exhibit.table), numbers=pd.concat(columns, axis=1))


def _unrounded(name: str, column: pd.Series) -> list[pd.Series]:
    """Turn a column into those of a download: its numbers or its interval's ends, and any beside them."""
    if not any(isinstance(each, Cell) for each in column):
        return [column]
    cells = [each if isinstance(each, Cell) else Cell("") for each in column]
    parts: dict[str, list[float | str | None]] = {}
    if "interval" in name:
        for at, end in enumerate(("low", "high")):
            parts[name.replace("interval", end)] = [c.limits[at] if c.limits else np.nan for c in cells]
    else:
        parts[name] = [cell.value for cell in cells]
    for suffix in dict.fromkeys(key for cell in cells for key in cell.beside):
        parts[f"{name}, {suffix}"] = [cell.beside.get(suffix) for cell in cells]
    return [pd.Series(values, column.index, name=heading) for heading, values in parts.items()]
