"""Excel and OpenDocument workbooks."""

import io
import re
from dataclasses import replace
from zipfile import ZipFile

from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files.grid import HEAD_ROWS, Grid, cell_text, find_header, typed_column
from valuesets.files.limits import MOST_SPREADSHEET_CELLS, check_shape

_CELL_WITH_VALUE = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")


def read_workbook(data: bytes, sheet: str | None) -> Grid:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        raise locked() from None
    about = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    names = tuple(entry.name for entry in about)
    notes: tuple[Caveat, ...] = ()
    if sheet is None:
        visible = [entry.name for entry in about if entry.visible == SheetVisibleEnum.Visible] or names
        loaded = (book.get_sheet_by_name(name) for name in visible)
        chosen = max(loaded, key=lambda found: found.height * found.width)
        if len(names) > 1:
            text = f"The workbook has {len(names)} sheets, and the largest was read."
            notes = (note("sheet-chosen", text, f"It is '{chosen.name}'.", setting="sheet"),)
    elif sheet in names:
        chosen = book.get_sheet_by_name(sheet)
    else:
        raise UnreadableFileError(
            f"The workbook has no sheet '{sheet}', so choose one of {list_some(names)}."
        )
    check_shape(chosen.height, chosen.width, MOST_SPREADSHEET_CELLS)
    if not chosen.start:
        raise UnreadableFileError(f"The sheet '{chosen.name}' is empty, so choose one that holds your data.")
    grid = _grid(chosen.to_python(), rows_above=chosen.start[0])
    return replace(grid, caveats=notes + grid.caveats, sheets=names, sheet=chosen.name)


def _grid(rows: list[list], rows_above: int) -> Grid:
    head = [[cell_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    header = find_header([[""]] * rows_above + head)
    body = rows[header.end - rows_above :]
    columns, typed = [], set()
    for position in range(len(rows[0])):
        cells = [row[position] for row in body]
        columns.append(typed_column(cells))
        if not any(isinstance(cell, str) and re.search(r"\d[.,]\d", cell) for cell in set(cells)):
            typed.add(position)
    return Grid(header.names, columns, header.end + 1, header.caveats, typed=frozenset(typed))


def check_extent(archive: ZipFile) -> None:
    """The reader fills a sheet's whole rectangle, so one far-off cell could exhaust memory."""
    for entry in archive.infolist():
        if entry.filename == "content.xml":
            _check_repeats(archive.read(entry))
        elif "sheet" in entry.filename.lower() and entry.filename.endswith(".xml"):
            rows, columns, rest = 0, 0, b""
            with archive.open(entry) as stream:
                while block := stream.read(2**22):
                    if cells := _CELL_WITH_VALUE.findall(rest + block):
                        letters, numbers = map(set, zip(*cells, strict=True))
                        rows = max(rows, *(int(number[:12]) for number in numbers))
                        columns = max(columns, *map(_column_number, letters))
                        check_shape(rows, columns, MOST_SPREADSHEET_CELLS)
                    rest = block[-300:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters[:8].upper())))


def _check_repeats(content: bytes) -> None:
    """OpenDocument says "this row, a million times" in a few bytes."""
    row = column = repeats = widest = 0
    for kind, attributes in re.findall(
        rb"<table:(table|table-row|(?:covered-)?table-cell)([\s/>][^<]*)", content
    ):
        repeated = re.search(rb'-repeated="(\d{1,12})', attributes)
        count = int(repeated[1]) if repeated else 1
        if kind == b"table":
            row = repeats = widest = 0
        elif kind == b"table-row":
            row, column, repeats = row + repeats, 0, count
        else:
            column += count
            if b"value" in attributes:
                widest = max(widest, column)
                check_shape(row + repeats, widest, MOST_SPREADSHEET_CELLS)


def locked() -> UnreadableFileError:
    return UnreadableFileError("This file is protected by a password, so save a copy without one.")
