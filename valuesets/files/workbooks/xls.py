"""xls workbooks, the binary format of Excel 95 to 2003."""

import io
import struct
from collections.abc import Iterator

from valuesets.files.failures import damaged, locked
from valuesets.files.limits import sheet_fits
from valuesets.files.workbooks.sheet import Book, opened, surveyed_book
from valuesets.files.workbooks.survey import ERROR_CODES, Padding, SheetSurvey
from valuesets.files.worker import expect

# Kinds of record.
_BEGIN, _END, _PASSWORD, _DATE_SYSTEM, _SHEET, _FORMAT, _STYLE = 0x809, 0x0A, 0x2F, 0x22, 0x85, 0x41E, 0xE0
_FORMULA, _BOOLEAN_OR_ERROR, _RUN_OF_NUMBERS = 0x06, 0x205, 0xBD
_NUMBERS, _TEXTS = (0x203, 0x27E), (0xFD, 0x204, 0xD6)
_SINGLE_CELLS = {_FORMULA, _BOOLEAN_OR_ERROR, *_NUMBERS, *_TEXTS}
_EXCEL_97 = b"\x00\x06"
_LARGEST_SHEET = 65_536 * 256


def open_xls(data: bytes) -> Book:
    expect(_LARGEST_SHEET)  # Two cells are enough to reach its corners.
    stream = _workbook_stream(data)
    starts, formats, styles, from_1904 = [], {}, [], False
    for kind, record in _records(stream, 0):
        if kind == _PASSWORD:
            raise locked()
        if kind == _DATE_SYSTEM:
            from_1904 = record[0] == 1
        elif kind == _SHEET:
            starts.append(int.from_bytes(record[:4], "little"))
        elif kind == _FORMAT:
            formats[record[:2]] = Padding.of(_format_text(record, stream[4:6] == _EXCEL_97))
        elif kind == _STYLE:
            styles.append(record[2:4])
    paddings = {style: padding for style, key in enumerate(styles) if (padding := formats.get(key))}
    surveys = [_survey(stream, start, paddings) for start in starts]
    # The library loads every sheet at once, and no sound xls can reach a limit.
    if not all(sheet_fits(survey.rows, survey.columns) for survey in surveys):
        raise damaged()
    book = opened(io.BytesIO(data))
    by_name = dict(zip(book.sheet_names, surveys, strict=True))
    return surveyed_book(book, lambda name: by_name[name], from_1904)


def _workbook_stream(data: bytes) -> bytes:
    """Take the workbook's records out of their container.

    xlrd is used for no more, as it refuses workbooks for faults that python-calamine reads past.
    """
    from xlrd.compdoc import CompDoc

    container = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    for name in ("Workbook", "Book"):
        memory, start, size = container.locate_named_stream(name)
        if memory:
            return bytes(memory[start : start + size])
    raise damaged()


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """The kind and contents of each record in the section that starts here, without those of its charts."""
    depth = 0
    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _BEGIN:
            depth += 1
        elif kind == _END:
            depth -= 1
            if depth <= 0:
                return
        elif depth <= 1:
            yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size


def _format_text(record: bytes, is_excel_97: bool) -> str:
    if not is_excel_97:
        return record[3:].decode("cp1252", "replace")
    is_wide = record[4:5] == b"\x01"
    return record[5:].decode("utf-16-le" if is_wide else "latin-1", "replace")


def _survey(stream: bytes, start: int, paddings: dict[int, Padding]) -> SheetSurvey:
    sheet = SheetSurvey()
    for row, column, style, error in _cells(stream, start):
        sheet.reach(row, column)
        if mark := error or paddings.get(style):
            sheet.marked[mark].extend((row, column))
    return sheet


def _cells(stream: bytes, start: int) -> Iterator[tuple[int, int, int, str | None]]:
    """The row, column, style and any error of each cell that holds something."""
    for kind, record in _records(stream, start):
        if kind in _SINGLE_CELLS:
            row, column, style = struct.unpack_from("<3H", record)
            yield row, column, style, _error(kind, record)
        elif kind == _RUN_OF_NUMBERS:
            row, first = struct.unpack_from("<2H", record)
            for column, (style,) in enumerate(struct.iter_unpack("<H4x", record[4:-2]), first):
                yield row, column, style, None


def _error(kind: int, record: bytes) -> str | None:
    """The error that a cell holds, whether typed in or as a formula's result."""
    if kind == _BOOLEAN_OR_ERROR and record[7]:
        return ERROR_CODES.get(record[6], "#VALUE!")
    if kind == _FORMULA and record[12:14] == b"\xff\xff" and record[6] == 2:  # No number, but an error.
        return ERROR_CODES.get(record[8], "#VALUE!")
    return None
