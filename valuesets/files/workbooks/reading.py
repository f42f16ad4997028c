"""A sheet as a spreadsheet program shows it."""

import datetime
import io
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING
from zipfile import ZipFile

from valuesets.caveats import note
from valuesets.errors import UnreadableFileError
from valuesets.files.grid import Grid, cell_text, holds_typed_numbers, typed_column
from valuesets.files.headers import HEAD_ROWS, find_header
from valuesets.files.limits import check_sheet, locked
from valuesets.files.sheets import read_one
from valuesets.files.table import Stored
from valuesets.files.workbooks.binary import survey_xls, survey_xlsb
from valuesets.files.workbooks.ods import survey_ods
from valuesets.files.workbooks.survey import Place, SheetSurvey, Survey
from valuesets.files.workbooks.xlsx import survey_xlsx

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_SURVEYS = {"xl/workbook.xml": survey_xlsx, "xl/workbook.bin": survey_xlsb, "content.xml": survey_ods}
_TEXT_DATE = re.compile(r"\s*\d{1,2}[-/.] ?\d{1,2}[-/.] ?\d{2,4}\b")


def read_workbook(data: bytes, sheet: str | None, archive: ZipFile | None = None) -> Grid:
    """Without `archive`, the file is an xls."""
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    # Before the file is opened, which for some formats loads every sheet.
    survey = archive and next(of(archive) for part, of in _SURVEYS.items() if part in archive.namelist())
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        raise locked() from None
    found = survey or survey_xls(data)
    about = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    return read_one(
        [entry.name for entry in about],
        sheet,
        size=lambda name: found.sheet(name).filled,
        read=lambda name: _read_sheet(book, name, found),
        hidden=[entry.name for entry in about if entry.visible != SheetVisibleEnum.Visible],
        words=("workbook", "sheet"),
    )


def _read_sheet(book: "CalamineWorkbook", name: str, survey: Survey) -> Grid:
    found = survey.sheet(name)
    # The reader fills a sheet's whole rectangle, so one far-off cell could exhaust memory.
    check_sheet(name, found.rows, found.columns)
    sheet = book.get_sheet_by_name(name)
    check_sheet(name, sheet.height, sheet.width)
    if not sheet.start:
        raise UnreadableFileError(f"The sheet '{name}' is empty, so choose one that holds your data.")
    top, left = sheet.start
    rows: list[list] = [*([""] * sheet.width for _ in range(top)), *sheet.to_python()]
    _show(rows, left, found)
    header = find_header([[cell_text(cell) for cell in row] for row in rows[: top + HEAD_ROWS]])
    filled_down = _fill_down(rows, left, header.end, sheet.merged_cell_ranges or found.merged)
    body, columns, typed, stored = rows[header.end :], [], set(), {}
    for position in range(len(rows[0])):
        cells = [row[position] for row in body]
        columns.append(typed_column(cells))
        distinct = set(cells)
        if holds_typed_numbers(distinct):
            typed.add(position)
        stored[position] = Stored(
            letter=_letter(left + position),
            from_1904=survey.from_1904,
            mixed_dates=_mixes_dates(distinct),
            merged=position in filled_down,
        )
    text = "Cells merged down a column were read as the same in each of their rows."
    notes = (*header.caveats, *([note("merged-cells", text)] if filled_down else []))
    return Grid(
        header.names,
        columns,
        header.end + 1,
        notes,
        typed=frozenset(typed),
        descriptions=header.descriptions,
        stored=stored,
    )


def _show(rows: list[list], left: int, found: SheetSurvey) -> None:
    """Put back the zeros in front of numbers, and the errors that were read as empty."""
    for (row, column), padding in found.paddings.items():
        if row < len(rows) and 0 <= column - left < len(rows[0]):
            rows[row][column - left] = padding.shown(rows[row][column - left])
    # A column that has no heading and nothing but errors is outside what was read, and cannot be used.
    errors = {at: text for at, text in found.errors.items() if 0 <= at[1] - left < len(rows[0])}
    for (row, column), text in errors.items():
        rows.extend([""] * len(rows[0]) for _ in range(row + 1 - len(rows)))
        rows[row][column - left] = text


def _fill_down(rows: list[list], left: int, first: int, merged: Iterable[tuple[Place, Place]]) -> set[int]:
    """Returns the columns. What is merged across columns is a heading or a remark, and stays one cell."""
    filled = set()
    for (top, start), (bottom, end) in merged:
        at = start - left
        if start == end and first <= top < min(bottom, len(rows)) and 0 <= at < len(rows[0]):
            for row in rows[top + 1 : bottom + 1]:
                row[at] = rows[top][at]
            if rows[top][at] != "":
                filled.add(at)
    return filled


def _mixes_dates(cells: set[object]) -> bool:
    return any(isinstance(cell, datetime.date) for cell in cells) and any(
        isinstance(cell, str) and _TEXT_DATE.match(cell) for cell in cells
    )


def _letter(column: int) -> str:
    return (_letter(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
