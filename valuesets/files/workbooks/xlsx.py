"""xlsx and xlsm workbooks. A sheet has few distinct cells, so only those are given to python-calamine."""

import io
import re
from collections.abc import Iterator
from zipfile import ZipFile

import numpy as np
import pyarrow as pa

from valuesets.arrays import Ints, Mask
from valuesets.files.isolation import run_isolated
from valuesets.files.limits import MOST_UNPACKED_BYTES, check_sheet, check_unpacked_size, sheet_fits
from valuesets.files.numerals import matches
from valuesets.files.table import UNCALCULATED
from valuesets.files.workbooks.package import check_texts, checked_size, shared_size
from valuesets.files.workbooks.sheet import Book, Sheet, empty_sheet
from valuesets.files.workbooks.survey import SheetSurvey
from valuesets.files.workbooks.xlsx_cells import SheetCells, SheetXml
from valuesets.files.workbooks.xlsx_parts import read_contents, read_values

# Each is looked for in a cell's XML, from after its reference to before its closing tag.
_ERROR = r"""^[^>]*\st=["']e["']"""
_TEXT = r"""^[^>]*\st=["'](s|str|inlineStr)["']"""
_FORMULA_TEXT = r"""^[^>]*\st=["']str"""
_STYLE = re.compile(rb"""[^>]*\ss=["'](\d+)""")
_FORMULA = r"<f[\s>/]"
_AFTER_FORMULA = r"<f(\s[^>]*)?(/>|>[^<]*</f>)\s*%s\s*$"
_NO_RESULT, _ZERO = _AFTER_FORMULA % r"(<v\s*/>|<v></v>)?", _AFTER_FORMULA % "<v>0</v>"

_SHORTEST_CELL = len("<c></c>")
_MEASURED_FIRST = 2**28
"""The cells of a larger sheet are counted before any is kept."""
_BYTES_AT_ONCE = 2**25


def open_xlsx(data: bytes) -> Book:
    book = _Workbook(data)
    about = book.about
    return Book(list(about.part_of), about.hidden, about.from_1904, book.size, book.sheet)


class _Workbook:
    def __init__(self, data: bytes) -> None:
        self.data, self.archive = data, ZipFile(io.BytesIO(data))
        check_unpacked_size(shared_size(self.archive))
        self.weight = len(data) + shared_size(self.archive)
        self.about = run_isolated(self.weight, read_contents, data)
        self._sizes = {name: self.archive.getinfo(at).file_size for name, at in self.about.part_of.items()}

    def size(self, name: str) -> int:
        """How many cells are filled. Counting stops once no other sheet could have as many."""
        if sum(self._sizes.values()) > MOST_UNPACKED_BYTES:
            return self._sizes[name]
        rival = max(size for other, size in self._sizes.items() if other != name)
        return self._survey(name, enough=rival // _SHORTEST_CELL).filled

    def _survey(self, name: str, *, enough: float = np.inf, ends_only: bool = False) -> SheetSurvey:
        found, xml = SheetSurvey(), SheetXml(self.archive, self.about.part_of[name], ends_only=ends_only)
        for cells in xml.cells():
            if not _still_fits(found, cells):
                found.filled = found.filled * self._sizes[name] // xml.bytes_read
                break
            if found.filled > enough:
                break
        return found

    def sheet(self, name: str) -> Sheet:
        if checked_size(self.archive, name, self.about.part_of[name]) > _MEASURED_FIRST:
            for ends_only in (True, False):
                found = self._survey(name, ends_only=ends_only)
                check_sheet(name, found.rows, found.columns)
        found, xml = SheetSurvey(), SheetXml(self.archive, self.about.part_of[name])
        values, places = _Values(self, name, xml.declaration), list[tuple[Ints, Ints]]()
        for cells in xml.cells():
            if not _still_fits(found, cells):
                check_sheet(name, found.rows, found.columns)
            places.append((cells.columns.astype(np.int16), cells.rows.astype(np.int32)))
            values.add(cells.texts())
        check_texts(self.archive)
        return _laid_out(name, found, places, values.finish(), xml)


def _still_fits(found: SheetSurvey, cells: SheetCells) -> bool:
    found.reach(int(cells.rows.max()), int(cells.columns.max()), len(cells.rows))
    return sheet_fits(found.rows, found.columns)


class _Values:
    """Turns the texts of cells into codes, and the distinct ones into values."""

    def __init__(self, book: _Workbook, name: str, declaration: bytes) -> None:
        self._book, self._name, self._declaration = book, name, declaration
        self.values: list[object] = [""]
        self.stored: list[Mask] = [np.zeros(1, bool)]
        """Whether the sheet stores each value, if only as the empty text."""
        self.codes: list[Ints] = []
        """For each block that was added."""
        self._waiting: list[pa.DictionaryArray] = []
        self._waiting_bytes = self._formulas = 0
        self._zeros: list[int] = []

    def add(self, texts: pa.Array) -> None:
        self._waiting.append(encoded := texts.dictionary_encode())
        self._waiting_bytes += encoded.dictionary.nbytes
        if self._waiting_bytes > _BYTES_AT_ONCE:
            self._read_waiting()

    def finish(self) -> "_Values":
        if self._waiting:
            self._read_waiting()
        # Some programs store 0 for every formula, and ask Excel to work them out when it opens the file.
        if self._book.about.stale and len(self._zeros) == self._formulas:
            for at in self._zeros:
                self.values[at] = UNCALCULATED
        return self

    def _read_waiting(self) -> None:
        shared = pa.chunked_array(self._waiting).unify_dictionaries().chunks
        self.codes += [block.indices.to_numpy() + len(self.values) for block in shared]
        self._waiting, self._waiting_bytes = [], 0
        self.values += self._read(shared[0].dictionary)

    def _read(self, texts: pa.Array) -> list[object]:
        book, cells = self._book, texts.to_pylist()
        shown = dict(self._errors(texts, cells))
        for at in shown:
            cells[at] = b">"  # The library refuses a sheet for an error that it does not know.
        part = book.about.part_of[self._name]
        values = run_isolated(
            book.weight + texts.nbytes, read_values, book.data, self._name, part, self._declaration, cells
        )
        stored = np.array(values, object) != ""
        stored |= matches(texts, _TEXT) & matches(texts, "<(v|is)[ >]") | matches(texts, _ERROR)
        self.stored.append(stored)
        if paddings := book.about.paddings:
            for at, cell in enumerate(cells):
                if (style := _STYLE.match(cell)) and (padding := paddings.get(int(style[1]))):
                    values[at] = padding.shown(values[at])
        for at, error in shown.items():
            values[at] = error
        return values

    def _errors(self, texts: pa.Array, cells: list[bytes]) -> Iterator[tuple[int, str]]:
        for at in np.flatnonzero(matches(texts, _ERROR)):
            error = re.search(rb"<v>([^<]+)", cells[at])
            yield int(at), error[1].decode() if error else "#VALUE!"
        if (formulas := matches(texts, _FORMULA)).any():
            self._formulas += int(formulas.sum())
            self._zeros += (np.flatnonzero(matches(texts, _ZERO)) + len(self.values)).tolist()
            # The empty text is a result.
            for at in np.flatnonzero(matches(texts, _NO_RESULT) & ~matches(texts, _FORMULA_TEXT)):
                yield int(at), UNCALCULATED


def _laid_out(
    name: str, found: SheetSurvey, places: list[tuple[Ints, Ints]], read: _Values, xml: SheetXml
) -> Sheet:
    codes, values = np.zeros((found.columns, found.rows), np.int32), np.array(read.values, object)
    for place, block in zip(places, read.codes, strict=True):
        codes[place] = block
    stored = np.concatenate(read.stored)[codes]
    if not stored.any():
        raise empty_sheet(name)
    # A column that has no heading and nothing but uncalculated formulas cannot be used.
    left, right = np.flatnonzero(stored.any(axis=1))[[0, -1]]
    codes, top = codes[left : right + 1], int(stored.any(axis=0).argmax())
    bottom = np.flatnonzero(stored.any(axis=0) | (values != "")[codes].any(axis=0))[-1]
    return Sheet(values, codes[:, : bottom + 1], top, int(left), xml.merged)
