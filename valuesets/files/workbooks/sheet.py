"""A workbook and its sheets, whatever their format."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from valuesets.arrays import Ints
from valuesets.errors import UnreadableFileError
from valuesets.files.failures import locked, no_table
from valuesets.files.grid import cell_text
from valuesets.files.limits import MOST_UNPACKED_BYTES, check_sheet, check_unpacked_size, sheet_fits
from valuesets.files.workbooks.package import Package, first_and_last
from valuesets.files.workbooks.survey import Padding, Place, SheetSurvey
from valuesets.files.worker import expect

_ENDS_FIRST_BYTES = 2**28
"""A larger sheet may well be over a limit, so its two ends are surveyed before the whole."""


@dataclass(frozen=True)
class Sheet:
    """A sheet's cells, with the first row and column that hold a value, and its merged ranges."""

    values: np.ndarray
    """The sheet's distinct values, of which the first is the empty text."""
    codes: Ints
    """Each cell's position in `values`: by column from `left`, and then by row from the sheet's first."""
    top: int
    left: int
    merged: Sequence[tuple[Place, Place]]


@dataclass(frozen=True)
class Book:
    """A workbook's sheets by name, and how to measure and read each."""

    names: Sequence[str]
    hidden: Sequence[str]
    from_1904: bool
    size: Callable[[str], int]
    """Ranks the sheets by how much is in them."""
    sheet: Callable[[str], Sheet]


def empty_sheet(name: str) -> UnreadableFileError:
    return UnreadableFileError(f"The sheet '{name}' is empty, so choose one that holds your data.")


def opened(file: io.BytesIO) -> CalamineWorkbook:
    """Open a workbook with python-calamine."""
    try:
        return CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise locked() from None


def surveyed_book(book: CalamineWorkbook, survey: Callable[[str], SheetSurvey], from_1904: bool) -> Book:
    """An xls or ods, of which python-calamine has loaded every sheet at once."""
    worksheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    return Book(
        [entry.name for entry in worksheets],
        [entry.name for entry in worksheets if entry.visible != SheetVisibleEnum.Visible],
        from_1904,
        lambda name: survey(name).filled,
        lambda name: surveyed_sheet(lambda: book, name, survey(name)),
    )


def packaged_book(
    package: Package,
    *,
    part_of: dict[str, str],
    hidden: Sequence[str],
    from_1904: bool,
    blocks: Callable[[str], Iterator[bytes]],
    survey: Callable[[Iterable[bytes]], SheetSurvey],
) -> Book:
    """An xlsx or xlsb, in which each sheet is a part that is unpacked only when it is needed.

    `blocks` unpacks a part, and `survey` surveys those blocks.
    """
    if not part_of:
        raise no_table()
    sizes = {name: package.size(part) for name, part in part_of.items()}
    expect(min(package.shared_size + sum(sizes.values()), MOST_UNPACKED_BYTES))

    @cache
    def surveyed(name: str) -> SheetSurvey:
        if sizes[name] > _ENDS_FIRST_BYTES:
            ends = first_and_last(blocks(part_of[name]))
            seen = survey(ends)
            if not sheet_fits(seen.rows, seen.columns):
                seen.filled = seen.filled * sizes[name] // sum(map(len, ends))
                return seen
        return survey(blocks(part_of[name]))

    def size(name: str) -> int:
        return sizes[name] if sum(sizes.values()) > MOST_UNPACKED_BYTES else surveyed(name).filled

    def sheet(name: str) -> Sheet:
        check_unpacked_size(package.shared_size + sizes[name], f"The sheet '{name}'")
        package.check_texts()
        return surveyed_sheet(lambda: opened(io.BytesIO(package.data)), name, surveyed(name))

    return Book(list(part_of), hidden, from_1904, size, sheet)


def surveyed_sheet(book: Callable[[], CalamineWorkbook], name: str, found: SheetSurvey) -> Sheet:
    """Read a sheet's values, if its survey is within the limits, and add what the survey found."""
    # The library fills a sheet's whole rectangle, so one far-off cell could exhaust memory.
    check_sheet(name, found.rows, found.columns)
    expect(8 * found.rows * found.columns)
    cells = book().get_sheet_by_name(name)
    check_sheet(name, cells.height, cells.width)
    if not cells.start:
        raise empty_sheet(name)
    (top, left), rows = cells.start, cells.to_python()
    marked = _marks_within(found, left, cells.width)
    height = max([top + len(rows), *(marked_rows.max() + 1 for marked_rows, _ in marked.values())])
    values: list[object] = [""]
    codes = np.zeros((cells.width, height), np.int32)
    for position in range(cells.width):
        among, distinct = pd.factorize(_column(rows, position))
        codes[position, top : top + len(rows)] = np.where(among < 0, 0, among + len(values))
        values.extend(distinct)
    for mark, (row, column) in marked.items():  # Zeros in front of numbers, and errors that read as empty.
        among, used = pd.factorize(codes[column, row])
        codes[column, row] = among + len(values)
        values.extend([mark.shown(values[at]) if isinstance(mark, Padding) else mark for at in used])
    return Sheet(np.array(values, object), codes, top, left, cells.merged_cell_ranges or found.merged)


def _column(rows: Sequence[Sequence[object]], position: int) -> np.ndarray:
    """One column's cells. TRUE and FALSE become text, or they would be grouped with 1 and 0."""
    cells = [row[position] for row in rows]
    if bool in set(map(type, cells)):
        cells = [cell_text(cell) if isinstance(cell, bool) else cell for cell in cells]
    return np.array(cells, object)


def _marks_within(found: SheetSurvey, left: int, width: int) -> dict[str | Padding, tuple[Ints, Ints]]:
    """The rows, and the columns from `left`, of each error and padding in the columns that were read.

    A column outside them has no heading and no value, so it could not be used.
    """
    within = {}
    for mark, places in found.marked.items():
        rows, columns = np.array(places).reshape(-1, 2).T
        inside = (left <= columns) & (columns < left + width)
        if inside.any():
            within[mark] = (rows[inside], columns[inside] - left)
    return within
