"""Excel's binary workbooks: xls and xlsb."""

import io
import re
import struct
from collections.abc import Iterable, Iterator
from functools import cache, partial
from zipfile import ZipFile

from valuesets.files.limits import MOST_UNPACKED_BYTES, sheet_fits
from valuesets.files.workbooks.package import (
    check_texts,
    checked_size,
    first_and_last,
    shared_size,
    worksheet_parts,
)
from valuesets.files.workbooks.sheet import Book, Sheet, opened, surveyed_book, surveyed_sheet
from valuesets.files.workbooks.survey import ERROR_CODES, Padding, SheetSurvey
from valuesets.files.worker import expect

# Kinds of record in an xlsb file.
_ROW, _FORMAT, _STYLE, _PROPERTIES, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 153, 156, 176, 617
_VALUES, _ERRORS = range(2, 12), (3, 11)
_BLOCK = 2**19


def open_xls(data: bytes) -> Book:
    import xlrd

    expect(2**24)  # The format's largest sheet, of which two cells are enough to reach the corners.
    values = opened(io.BytesIO(data))
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    formats = {key: Padding.of(each.format_str or "") for key, each in book.format_map.items()}
    paddings = {
        at: found for at, style in enumerate(book.xf_list) if (found := formats.get(style.format_key))
    }

    def survey(name: str) -> SheetSurvey:
        cells = book.sheet_by_name(name)
        sheet = SheetSurvey(cells.nrows, cells.ncols)
        for row in range(cells.nrows):
            for column, kind in enumerate(cells.row_types(row)):
                sheet.filled += kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK)
                if kind == xlrd.XL_CELL_ERROR:
                    error = ERROR_CODES.get(cells.cell_value(row, column), "#VALUE!")
                    sheet.marked[error].extend((row, column))
                elif paddings and (padding := paddings.get(cells.cell_xf_index(row, column))):
                    sheet.marked[padding].extend((row, column))
        return sheet

    return surveyed_book(values, cache(survey), book.datemode == 1)


def open_xlsb(data: bytes) -> Book:
    archive = ZipFile(io.BytesIO(data))
    expect(min(shared_size(archive), MOST_UNPACKED_BYTES))
    parts, part_of, hidden, from_1904 = worksheet_parts(archive, "xl/_rels/workbook.bin.rels"), {}, [], False
    for kind, record in _records(archive.read("xl/workbook.bin")):
        if kind == _PROPERTIES:
            from_1904 = bool(record[0] & 1)
        elif kind == _SHEET and record[8:12] != b"\xff" * 4:
            relation, end = _text(record, 8)
            if relation in parts:
                part_of[name := _text(record, end)[0]] = parts[relation]
                hidden += [name] if record[0] else []
    paddings = _paddings(archive.read("xl/styles.bin")) if "xl/styles.bin" in archive.namelist() else {}
    sizes = {name: archive.getinfo(part).file_size for name, part in part_of.items()}
    expect(min(sum(sizes.values()), MOST_UNPACKED_BYTES))

    @cache
    def survey(name: str) -> SheetSurvey:
        if sizes[name] > 16 * _BLOCK:
            seen = _survey(first_and_last(_blocks(archive, part_of[name])), {})
            if not sheet_fits(seen.rows, seen.columns):
                seen.filled = seen.filled * sizes[name] // (3 * _BLOCK)
                return seen
        return _survey(_blocks(archive, part_of[name]), paddings)

    def size(name: str) -> int:
        return sizes[name] if sum(sizes.values()) > MOST_UNPACKED_BYTES else survey(name).filled

    def sheet(name: str) -> Sheet:
        checked_size(archive, name, part_of[name])
        check_texts(archive)
        return surveyed_sheet(partial(opened, io.BytesIO(data)), name, survey(name))

    return Book(list(part_of), hidden, from_1904, size, sheet)


def _paddings(styles: bytes) -> dict[int, Padding]:
    formats, used = {}, list[Padding | None]()
    for kind, record in _records(styles):
        if kind == _FORMAT:
            formats[record[:2]] = Padding.of(_text(record, 2)[0])
        elif kind == _CELL_STYLES:  # Those before it are named styles, which cells do not point to.
            used = []
        elif kind == _STYLE:
            used.append(formats.get(record[2:4]))
    return {style: padding for style, padding in enumerate(used) if padding}


def _survey(blocks: Iterable[bytes], paddings: dict[int, Padding]) -> SheetSurvey:
    sheet, row = SheetSurvey(), 0
    for block in blocks:
        for kind, record in _records(block):
            if kind in _VALUES:
                column, style = struct.unpack_from("<IH", record)
                sheet.reach(row, column)
                if kind in _ERRORS:
                    sheet.marked[ERROR_CODES.get(record[8], "#VALUE!")].extend((row, column))
                elif style in paddings:
                    sheet.marked[paddings[style]].extend((row, column))
            elif kind == _ROW:
                (row,) = struct.unpack_from("<I", record)
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", record)
                sheet.merged.append(((top, left), (bottom, right)))
    return sheet


def _blocks(archive: ZipFile, part: str) -> Iterator[bytes]:
    """Whole records. A pattern steps over the short ones, many times quicker than `_records` can."""
    usual_first = sorted(range(128), key=lambda size: size not in (12, 16, 8, 25))
    bodies = b"|".join(b"\\x%02x.{%d}" % (size, size) for size in usual_first)
    short_records = re.compile(rb"(?:[\x80-\xff]?+.(?:%s))*+" % bodies, re.DOTALL)
    rest = b""
    with archive.open(part) as stream:
        while more := stream.read(max(_BLOCK, len(rest))):
            rest, end = rest + more, 0
            while (end := short_records.match(rest, end).end()) + 8 <= len(rest):  # type: ignore[union-attr]
                size, start = _number(rest, _number(rest, end)[1])
                if start + size > len(rest):
                    break
                end = start + size
            yield rest[:end]
            rest = rest[end:]
    yield rest


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, whose eighth says that more follow. Also where it ends."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 127) << shift
        at += 1
        if part[at - 1] < 128:
            break
    return number, at


def _text(record: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * struct.unpack_from("<I", record, at)[0]
    return record[at + 4 : end].decode("utf-16-le"), end
