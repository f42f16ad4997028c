"""A sheet as a spreadsheet program shows it."""

import datetime
import re
from collections.abc import Sequence

import pandas as pd

from valuesets.caveats import note
from valuesets.files.grid import Grid, cell_text, holds_typed_numbers, typed_column
from valuesets.files.headers import HEAD_ROWS, find_header
from valuesets.files.sheets import read_one
from valuesets.files.table import Stored
from valuesets.files.workbooks.ods import open_ods
from valuesets.files.workbooks.package import Package
from valuesets.files.workbooks.sheet import Book, Sheet
from valuesets.files.workbooks.xls import open_xls
from valuesets.files.workbooks.xlsb import open_xlsb
from valuesets.files.workbooks.xlsx import open_xlsx

_TEXT_DATE = re.compile(r"\s*\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4}\b")


def read_workbook(data: bytes, kind: str, sheet: str | None) -> Grid:
    """Read one sheet of a workbook whose `kind` is "xls", "ods" or "excel" (xlsx or xlsb)."""
    book = _open(data, kind)
    return read_one(
        book.names,
        sheet,
        size=book.size,
        read=lambda name: _grid(book.sheet(name), book.from_1904),
        hidden=book.hidden,
        words=("workbook", "sheet"),
    )


def _open(data: bytes, kind: str) -> Book:
    if kind == "xls":
        return open_xls(data)
    if kind == "ods":
        return open_ods(data)
    package = Package(data)
    return open_xlsb(package) if package.is_binary else open_xlsx(package)


def _grid(sheet: Sheet, from_1904: bool) -> Grid:
    """Find a sheet's header, and turn the cells under it into columns of text."""
    head = sheet.codes[:, : sheet.top + HEAD_ROWS].T
    header = find_header([list(map(cell_text, sheet.values[row])) if row.any() else [] for row in head])
    filled_down = _fill_down(sheet, header.end)
    columns, typed, stored = [], set(), {}
    for position, codes in enumerate(sheet.codes[:, header.end :]):
        among, used = pd.factorize(codes)
        distinct = sheet.values[used].tolist()
        columns.append(typed_column(distinct)[among])
        if holds_typed_numbers(distinct):
            typed.add(position)
        stored[position] = Stored(
            letter=_letter(sheet.left + position),
            from_1904=from_1904,
            mixed_dates=_mixes_dates(distinct),
            merged=position in filled_down,
        )
    text = "Cells merged down a column were read as the same in each of their rows."
    notes = (*header.caveats, note("merged-cells", text)) if filled_down else header.caveats
    return Grid(
        header.names,
        columns,
        header.end + 1,
        notes,
        typed=frozenset(typed),
        descriptions=header.descriptions,
        stored=stored,
    )


def _fill_down(sheet: Sheet, first: int) -> set[int]:
    """Repeat each cell that is merged down a column, and give those columns' positions.

    What is merged across columns is a heading or a remark, and stays one cell.
    """
    filled, (width, height) = set(), sheet.codes.shape
    for (top, start), (bottom, end) in sheet.merged:
        at = start - sheet.left
        if start == end and first <= top < min(bottom, height) and 0 <= at < width:
            sheet.codes[at, top + 1 : bottom + 1] = sheet.codes[at, top]
            if sheet.values[sheet.codes[at, top]] != "":
                filled.add(at)
    return filled


def _mixes_dates(cells: Sequence[object]) -> bool:
    """Whether some cells are stored dates and others are dates written as text."""
    return any(isinstance(cell, datetime.date) for cell in cells) and any(
        isinstance(cell, str) and _TEXT_DATE.match(cell) for cell in cells
    )


def _letter(column: int) -> str:
    """A column's letters, counting A as 0."""
    return (_letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
