"""OpenDocument workbooks, in which "this row, a million times" is a few bytes."""

import html
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple
from zipfile import ZipFile

import numpy as np
import pyarrow as pa

from valuesets.arrays import Ints
from valuesets.files.failures import damaged
from valuesets.files.limits import check_unpacked_size, sheet_fits
from valuesets.files.table import SPREADSHEET_ERRORS, UNCALCULATED
from valuesets.files.workbooks.package import blocks, with_part
from valuesets.files.workbooks.sheet import Book, opened, surveyed_book
from valuesets.files.workbooks.survey import Padding, SheetSurvey
from valuesets.files.worker import expect

_TAG = re.compile(rb"<table:(table-row|(?:covered-)?table-cell)([\s/>][^<]*)(?:<text:p>([^<]*))?")
_TABLE = re.compile(rb"""(<table:table(?:\s(?:[^>"]|"[^"]*")*+)?>|</table:table>)""")
_HOLDS_SOMETHING = re.compile(rb"[:-](?:value|value-type|formula)\s*=")
_SHOWN_PADDED = re.compile(rb"([A-Za-z]+[ -]?(?=\d\d)|(?=0\d))(\d+)")


def open_ods(data: bytes) -> Book:
    """Survey and open an ods.

    The library loads every sheet at once, so those over a limit are emptied first.
    """
    archive = ZipFile(io.BytesIO(data))
    size = sum(entry.file_size for entry in archive.infolist())
    check_unpacked_size(size)
    expect(size)
    walks, from_1904, last = dict[str, _Walk](), False, b""
    for name, last in _pieces(archive):
        if name is None:
            from_1904 |= bool(re.search(rb'<table:null-date[^>]*"1904-', last))
        else:
            walks.setdefault(name, _Walk()).over(last)
    if b"</office:spreadsheet>" not in last and b"<office:spreadsheet/>" not in last:
        raise damaged()  # The library would wait for ever for the end.
    sheets = {name: walk.sheet for name, walk in walks.items()}
    fitting = {name for name, sheet in sheets.items() if sheet_fits(sheet.rows, sheet.columns)}
    expect(sum(8 * sheets[name].rows * sheets[name].columns for name in fitting))
    file = io.BytesIO(data)
    if len(fitting) < len(sheets):
        remaining = (piece for name, piece in _pieces(archive) if name is None or name in fitting)
        file = with_part(data, "content.xml", remaining)
    return surveyed_book(opened(file), lambda name: sheets.get(name, SheetSurvey()), from_1904)


def _pieces(archive: ZipFile) -> Iterator[tuple[str | None, bytes]]:
    """The contents in order, each piece with the name of the sheet that it lies within."""
    inside: list[str] = []
    for block in blocks(archive, "content.xml", [b"<table:table-row", b"<table:table-cell"]):
        for at, piece in enumerate(_TABLE.split(block)):
            is_tag = at % 2 == 1  # Splitting puts each table's tag between two other pieces.
            if is_tag and piece.startswith(b"</"):
                inside.pop()
            yield inside[0] if inside else None, piece
            if is_tag and not piece.startswith(b"</") and not piece.endswith(b"/>"):
                named = re.search(rb'table:name="([^"]*)', piece)
                inside.append(html.unescape(named[1].decode()) if named else "")


class _Tag(NamedTuple):
    """What the opening tag of a row or a cell says."""

    down: int = 0
    """How many rows it stands for."""
    across: int = 0
    """How many cells it stands for."""
    filled: bool = False
    spans: tuple[int, int] | None = None
    mark: str | Padding | None = None


@dataclass
class _Walk:
    """The survey of one sheet as its XML goes by.

    Each distinct tag is read once, and where they all stand is then added up.
    """

    sheet: SheetSurvey = field(default_factory=SheetSurvey)
    top: int = 0
    bottom: int = 0
    right: int = 0

    def over(self, piece: bytes) -> None:
        """Add the next piece of the sheet's XML to the survey."""
        tags, codes = _distinct_tags(piece)
        if not tags:
            return
        facts = [(tag.down, tag.across, tag.filled, bool(tag.spans or tag.mark)) for tag in tags]
        down, across, filled, special = np.array(facts)[codes].T
        # For each tag: where its rows end and start, and where its cells end within their row.
        bottom, right = self.bottom + down.cumsum(), self.right + across.cumsum()
        top = np.maximum.accumulate(np.where(down > 0, bottom - down, self.top))
        right -= np.maximum.accumulate(np.where(down > 0, right, 0))
        self.top, self.bottom, self.right = int(top[-1]), int(bottom[-1]), int(right[-1])
        filled = filled > 0
        if filled.any():
            cells = ((bottom - top).astype(float) * across)[filled].sum()
            self.sheet.reach(int(bottom[filled].max()) - 1, int(right[filled].max()) - 1, int(cells))
        if sheet_fits(self.sheet.rows, self.sheet.columns):
            for at in np.flatnonzero(special):
                self._note(tags[codes[at]], range(top[at], bottom[at]), int(right[at] - across[at]))

    def _note(self, tag: _Tag, rows: range, left: int) -> None:
        """Record where a tag's error, padding or merged range lies."""
        if tag.mark:
            places = self.sheet.marked[tag.mark]
            for row in rows:
                for column in range(left, left + tag.across):
                    places.extend((row, column))
        if tag.spans:
            self.sheet.merged.append(((rows[0], left), (rows[0] + tag.spans[0] - 1, left + tag.spans[1] - 1)))


def _distinct_tags(piece: bytes) -> tuple[list[_Tag], Ints]:
    """Cut XML before each "<ta". Gives the distinct tags, and the position among them of each in turn."""
    text = np.frombuffer(piece, np.uint8)
    starts = np.flatnonzero((text[:-2] == ord("<")) & (text[1:-1] == ord("t")) & (text[2:] == ord("a")))
    if not len(starts):
        return [], starts
    buffers = [None, pa.py_buffer(np.append(starts, len(piece))), pa.py_buffer(piece)]
    encoded = pa.Array.from_buffers(pa.large_binary(), len(starts), buffers).dictionary_encode()
    return list(map(_read_tag, encoded.dictionary.to_pylist())), encoded.indices.to_numpy()


def _read_tag(text: bytes) -> _Tag:
    if not (found := _TAG.match(text)):
        return _Tag()
    kind, attributes, shown = found.groups(b"")
    repeats = _count(b"-repeated", attributes)
    if kind == b"table-row":
        return _Tag(down=repeats)
    if not _HOLDS_SOMETHING.search(attributes):
        return _Tag(across=repeats)
    spans = None
    if b"-spanned" in attributes:
        spans = _count(b"rows-spanned", attributes), _count(b"columns-spanned", attributes)
    return _Tag(across=repeats, filled=True, spans=spans, mark=_mark(attributes, shown))


def _mark(attributes: bytes, shown: bytes) -> str | Padding | None:
    """A cell's error, or the padding that its shown text implies, if it has either."""
    if b'value-type="error"' in attributes:
        return shown.decode() if shown.decode() in SPREADSHEET_ERRORS else "#VALUE!"
    if b"value-type" not in attributes and b"formula" in attributes and not shown:
        # One whose result is the empty text has a paragraph.
        return UNCALCULATED if attributes.rstrip().endswith(b"/>") else None
    found = _SHOWN_PADDED.fullmatch(shown) if b'"float"' in attributes else None
    return Padding(found[1].decode(), (len(found[2]),)) if found else None


def _count(name: bytes, attributes: bytes) -> int:
    """The number in the attribute whose name ends so, or 1."""
    found = re.search(name + rb'="(\d{1,12})', attributes) if name in attributes else None
    return int(found[1]) if found else 1
