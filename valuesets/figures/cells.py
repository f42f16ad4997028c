"""Table cells that are printed rounded, as "£1,988" or "0.020 to 0.125", and downloaded as numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pandas as pd

from valuesets.figures.base import Figure, Tabulation
from valuesets.wording import money, money_range, number

_Exhibit = TypeVar("_Exhibit", Figure, Tabulation)


@dataclass(frozen=True, eq=False)
class Cell:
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


def ratio(label: str, value: float | None) -> Cell:
    """A cost per QALY. Words that change what it means, or stand in for it, are kept beside it."""
    words = " ".join(label.split()[_amount_words(label) :])
    return Cell(label, np.nan if value is None else value, {"note": words} if words else {})


def _amount_words(label: str) -> int:
    """How many words the amount that opens a label has: one in "£20", and two in "CHF 20"."""
    opening = label.split()[:2]
    is_amount = not label.startswith("Dominated")  # An arm's name may follow, with digits of its own.
    return next((at for at, word in enumerate(opening, 1) if is_amount and word[-1].isdigit()), 0)


def printed(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda cell: cell.printed if isinstance(cell, Cell) else cell)


def split(exhibit: _Exhibit) -> _Exhibit:
    """From one whose table has `Cell`s, the same with a table to print and numbers to download."""
    columns = [part for name, column in exhibit.table.items() for part in _unrounded(str(name), column)]
    return replace(exhibit, table=printed(exhibit.table), numbers=pd.concat(columns, axis=1))


def _unrounded(name: str, column: pd.Series) -> list[pd.Series]:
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
