"""Finds the cells in an xlsx sheet. Its XML is searched, not parsed, which is many times quicker."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from zipfile import ZipFile

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from valuesets.arrays import Ints, Mask
from valuesets.files.failures import damaged
from valuesets.files.numerals import matches
from valuesets.files.workbooks.package import blocks, first_and_last
from valuesets.files.workbooks.survey import Place

_DECLARATION = re.compile(rb"(?:\xef\xbb\xbf)?(<\?xml[^>]*>)?")
_PREFIX = re.compile(rb"<(\w+:)?worksheet\b")
_START = re.compile(rb"<sheetData\b[^>]*>")
_ASIDE = re.compile(rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:]]>|\Z)", re.DOTALL)
_REFERENCE = r"""<(c|row)((?:\s[^<>]*?)??)\s+r\s*=\s*["']([^"'<>]*)["']"""
_MERGED = re.compile(rb"""<mergeCell\s[^<>]*?ref=["']([A-Za-z]{1,3})(\d{1,9}):([A-Za-z]{1,3})(\d{1,9})""")
_LONGEST_REFERENCE = 16


@dataclass(frozen=True)
class SheetCells:
    """Those in one block of a sheet that hold something."""

    rows: Ints
    columns: Ints
    block: bytes
    starts: Ints
    ends: Ints

    def texts(self) -> pa.Array:
        """Each one's XML, from after its reference to before its closing tag. Like cells have like texts."""
        return _slices(self.block, self.starts, self.ends)


class SheetXml:
    def __init__(self, archive: ZipFile, part: str, *, ends_only: bool = False) -> None:
        self._archive, self._part, self._ends_only, self._row = archive, part, ends_only, -1
        with archive.open(part) as stream:
            head = stream.read(2**12)
        self.declaration = _DECLARATION.match(head)[1] or b""  # type: ignore[index]
        self._prefix = (found[1] or b"") if (found := _PREFIX.search(head)) else b""
        self.merged: list[tuple[Place, Place]] = []
        """Known once all the cells have been gone through."""
        self.bytes_read = 0

    def cells(self) -> Iterator[SheetCells]:
        started = ended = False
        for block in self._blocks():
            if not started:
                if not (start := _START.search(block)):
                    continue
                block, started, ended = block[start.end() :], True, start[0].endswith(b"/>")
            if not ended:
                end = block.rfind(b"</sheetData")
                rows, block, ended = (block[:end], block[end:], True) if end >= 0 else (block, b"", False)
                if len((found := self._find(rows)).rows):
                    yield found
            for left, top, right, bottom in _MERGED.findall(block):
                self.merged.append(((int(top) - 1, _column(left)), (int(bottom) - 1, _column(right))))
        if not (ended or self._ends_only):
            raise damaged()

    def _blocks(self) -> Iterator[bytes]:
        """Whole rows, with no namespace before their tags, and no "<" that does not open one."""
        marks = [b"<" + self._prefix + tag for tag in (b"row", b"mergeCell", b"hyperlink")]
        every = blocks(self._archive, self._part, marks)
        for block in first_and_last(every) if self._ends_only else every:
            self.bytes_read += len(block)
            if b"!" in block and b"<!" in block:
                block = _ASIDE.sub(lambda found: _escaped(found[1] or b""), block)
            if self._prefix:
                block = block.replace(b"<" + self._prefix, b"<").replace(b"</" + self._prefix, b"</")
            yield block

    def _find(self, block: bytes) -> SheetCells:
        tags = _Tags(block)
        if tags.have_unusual_references():
            usual = pc.replace_substring_regex(pa.scalar(block), _REFERENCE, r'<\1 r="\3"\2')
            tags = _Tags(usual.as_py())
        # A row or a cell need not say where it is. It then follows the one before.
        numbers = np.zeros(len(tags.at), np.int64)
        numbers[tags.placed_row] = tags.row_numbers(tags.at[tags.placed_row] + len(b'<row r="'))[0]
        row_numbers = _continued(numbers[tags.row], tags.placed_row[tags.row], self._row)
        columns, digits = tags.column_numbers(tags.at[tags.placed_cell] + len(b'<c r="'))
        rows, starts = tags.row_numbers(digits)
        if not np.array_equal(tags.placed_cell, tags.cell):
            all_rows = np.append(self._row, row_numbers)[tags.row.cumsum()]
            all_columns, all_starts = np.full(len(tags.at), -1), tags.at + len(b"<c")
            for every, placed in ((all_rows, rows), (all_columns, columns), (all_starts, starts)):
                every[tags.placed_cell] = placed
            columns = _continued(all_columns, tags.placed_cell | tags.row, -1)[tags.cell]
            rows, starts = all_rows[tags.cell], all_starts[tags.cell]
        self._row = int(row_numbers[-1]) if len(row_numbers) else self._row
        stops = tags.ends[tags.cell]
        if not (filled := stops > 0).all():
            following = np.append(tags.at[1:], len(tags.block))[tags.cell]
            if not matches(
                _slices(tags.block, starts[~filled], following[~filled]).unique(), "^[^>]*/>"
            ).all():
                raise damaged()
            rows, columns, starts, stops = rows[filled], columns[filled], starts[filled], stops[filled]
        if len(rows) and min(rows.min(), columns.min()) < 0:
            raise damaged()
        return SheetCells(rows, columns, tags.block, starts, stops)


class _Tags:
    """The opening tags of a block's rows and cells."""

    def __init__(self, block: bytes) -> None:
        self.block = block + bytes(2 * _LONGEST_REFERENCE)
        self._bytes = text = np.frombuffer(self.block, np.uint8)
        second, third = text[1:-1], text[2:]
        likely = (second == ord("c")) | (second == ord("r")) | (third == ord("c"))
        at = np.flatnonzero((text[:-2] == ord("<")) & likely)
        words = self._following(at, 8).view("<u8")
        cell, row, closing = (_is_tag(words, name) for name in (b"<c", b"<row", b"</c"))
        opening, closed = np.flatnonzero(cell | row), np.flatnonzero(closing)
        self.at, words, self.cell, self.row = at[opening], words[opening], cell[opening], row[opening]
        closes = np.cumsum(cell | row)[closed] - 1
        if len(closes) and (closes[0] < 0 or not self.cell[closes].all() or not np.diff(closes).all()):
            raise damaged()
        self.ends = np.zeros(len(opening), np.int64)
        """Where each is closed, or 0 if it closes itself."""
        self.ends[closes] = at[closed]
        self.placed_cell, self.placed_row = _starts_with(words, b'<c r="'), _starts_with(words, b'<row r="')

    def have_unusual_references(self) -> bool:
        """Whether any is not the first attribute, or is in single quotes."""
        placed = np.count_nonzero(self.placed_cell | self.placed_row)
        if placed == len(self.at):
            return False
        before, letter, after = self._bytes[:-2], self._bytes[1:-1], self._bytes[2:]
        space = ord(" ")
        named_r = (before <= space) & (letter == ord("r")) & ((after == ord("=")) | (after <= space))
        return bool(np.count_nonzero(named_r) > placed)

    def column_numbers(self, at: Ints) -> tuple[Ints, Ints]:
        """From 0, and where their letters end."""
        numbers, at = np.zeros(len(at), np.int64), at.copy()
        for _ in range(_LONGEST_REFERENCE // 2):
            letters = self._bytes[at]
            if not (more := letters >= ord("A")).any():
                break
            numbers = np.where(more, numbers * 26 + (letters & 31), numbers)
            at += more
        return numbers - 1, at

    def row_numbers(self, at: Ints) -> tuple[Ints, Ints]:
        """From 0, and where what follows each starts."""
        following = self._following(at, _LONGEST_REFERENCE)
        ends = at + (following.view(np.uint8).reshape(-1, _LONGEST_REFERENCE) == ord('"')).argmax(axis=1)
        return _slices(self.block, at, ends).cast(pa.int64()).to_numpy() - 1, ends + 1

    def _following(self, at: Ints, size: int) -> np.ndarray:
        """So many bytes from each place."""
        return np.ndarray(len(self.block) - size + 1, f"V{size}", self.block, strides=(1,))[at]


def _starts_with(words: np.ndarray, start: bytes) -> Mask:
    return words & np.uint64(256 ** len(start) - 1) == int.from_bytes(start, "little")


def _is_tag(words: np.ndarray, start: bytes) -> Mask:
    """A space, "/" or ">" ends a name, and each comes before any letter."""
    return _starts_with(words, start) & (words.view(np.uint8)[len(start) :: 8] <= ord(">"))


def _continued(numbers: Ints, known: Mask, before: int) -> Ints:
    """Where a number is not known, it is one more than the last."""
    position = np.arange(len(numbers))
    last = np.maximum.accumulate(np.where(known, position, -1))
    return np.where(last < 0, before, numbers[last]) + position - last


def _slices(block: bytes, starts: Ints, ends: Ints) -> pa.Array:
    if not len(starts):
        return pa.array([], pa.large_binary())
    offsets = np.stack([starts, ends], axis=1, dtype=np.int64).ravel()
    if (offsets[1:] < offsets[:-1]).any():  # Arrow would trust them.
        raise damaged()
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(block)]
    with_gaps = pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
    return with_gaps.take(np.arange(0, len(offsets), 2))


def _escaped(text: bytes) -> bytes:
    return html.escape(text.decode("latin-1"), quote=False).encode("latin-1")


def _column(letters: bytes) -> int:
    return sum((letter & 31) * 26**place for place, letter in enumerate(reversed(letters))) - 1
