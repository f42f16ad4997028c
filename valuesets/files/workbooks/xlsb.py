"""xlsb workbooks, whose parts are binary records."""

import re
import struct
from collections.abc import Iterable, Iterator
from zipfile import ZipFile

from valuesets.files.workbooks.package import Package
from valuesets.files.workbooks.sheet import Book, packaged_book
from valuesets.files.workbooks.survey import ERROR_CODES, Padding, SheetSurvey

# Kinds of record in an xlsb file.
_ROW, _FORMAT, _STYLE, _PROPERTIES, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 153, 156, 176, 617
_VALUES, _ERRORS = range(2, 12), (3, 11)
_NO_RELATION = b"\xff" * 4
_BLOCK = 2**19


def open_xlsb(package: Package) -> Book:
    archive, parts = package.archive, package.worksheets()
    part_of, hidden, from_1904 = {}, [], False
    for kind, record in _records(archive.read(package.workbook)):
        if kind == _PROPERTIES:
            from_1904 = bool(record[0] & 1)
        elif kind == _SHEET and record[8:12] != _NO_RELATION:
            relation, end = _text(record, 8)
            if relation in parts:
                name = _text(record, end)[0]
                part_of[name] = parts[relation]
                if record[0]:
                    hidden.append(name)
    styles = package.shared_part("styles")
    paddings = _paddings(archive.read(styles)) if styles else {}
    return packaged_book(
        package,
        part_of=part_of,
        hidden=hidden,
        from_1904=from_1904,
        blocks=lambda part: _blocks(archive, part),
        survey=lambda pieces: _survey(pieces, paddings),
    )


def _paddings(styles: bytes) -> dict[int, Padding]:
    """The number formats that pad an id, by the number of the style that uses each."""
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
    """Survey a sheet, given in blocks of whole records."""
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
    """Unpack a part in blocks of whole records.

    A pattern steps over the short ones, many times quicker than `_records` can.
    """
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
    """The kind and contents of each record."""
    at = 0
    while at < len(part):
        kind, at = _number(part, at)
        size, at = _number(part, at)
        yield kind, part[at : at + size]
        at += size


def _number(part: bytes, at: int) -> tuple[int, int]:
    """Read a record's kind or size, and give where it ends.

    It has seven bits to a byte, whose eighth says that more follow.
    """
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (part[at] & 127) << shift
        at += 1
        if part[at - 1] < 128:
            break
    return number, at


def _text(record: bytes, at: int) -> tuple[str, int]:
    """Read a text that starts with its length, and give where it ends."""
    end = at + 4 + 2 * struct.unpack_from("<I", record, at)[0]
    return record[at + 4 : end].decode("utf-16-le"), end
