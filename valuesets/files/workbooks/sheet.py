"""A workbook and its sheets, whatever their format."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from valuesets.arrays import Ints
from valuesets.errors import UnreadableFileError
from valuesets.files.failures import locked
from valuesets.files.limits import check_sheet
from valuesets.files.workbooks.survey import Padding, Place, SheetSurvey
from valuesets.files.worker import expect


@dataclass(frozen=True)
class Sheet:
    values: np.ndarray
    """The first is the empty text."""
    codes: Ints
    """Each cell's position in `values`: by column from `left`, and then by row from the sheet's first."""
    top: int
    left: int
    merged: Sequence[tuple[Place, Place]]


@dataclass(frozen=True)
class Book:
    names: Sequence[str]
    hidden: Sequence[str]
    from_1904: bool
    size: Callable[[str], int]
    """Ranks the sheets by how much is in them."""
    sheet: Callable[[str], Sheet]


def empty_sheet(name: str) -> UnreadableFileError:
    return UnreadableFileError(f"The sheet '{name}' is empty, so choose one that holds your data.")


def opened(file: io.BytesIO) -> CalamineWorkbook:
    try:
        return CalamineWorkbook.from_filelike(file)
    except PasswordError:
        raise locked() from None


def surveyed_book(book: CalamineWorkbook, survey: Callable[[str], SheetSurvey], from_1904: bool) -> Book:
    about = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    return Book(
        [entry.name for entry in about],
        [entry.name for entry in about if entry.visible != SheetVisibleEnum.Visible],
        from_1904,
        lambda name: survey(name).filled,
        lambda name: surveyed_sheet(lambda: book, name, survey(name)),
    )


def surveyed_sheet(book: Callable[[], CalamineWorkbook], name: str, found: SheetSurvey) -> Sheet:
    # The library fills a sheet's whole rectangle, so one far-off cell could exhaust memory.
    check_sheet(name, found.rows, found.columns)
    expect(8 * found.rows * found.columns)
    cells = book().get_sheet_by_name(name)
    check_sheet(name, cells.height, cells.width)
    if not cells.start:
        raise empty_sheet(name)
    (top, left), rows, values = cells.start, cells.to_python(), list[object]([""])
    marked = {mark: np.array(places).reshape(-1, 2).T for mark, places in found.marked.items()}
    # A column that has no heading and nothing but errors is outside what was read, and cannot be used.
    marked = {mark: at[:, (left <= at[1]) & (at[1] < left + cells.width)] for mark, at in marked.items()}
    height = max([top + len(rows), *(at[0].max(initial=-1) + 1 for at in marked.values())])
    codes = np.zeros((cells.width, height), np.int32)
    for position, column in enumerate(codes):
        among, distinct = pd.factorize(np.array([row[position] for row in rows], object))
        column[top : top + len(rows)] = among + len(values)
        column[top : top + len(rows)][among < 0] = 0
        values.extend(distinct)
    for mark, (row, column) in marked.items():  # Zeros in front of numbers, and errors that read as empty.
        among, used = pd.factorize(codes[column - left, row])
        codes[column - left, row] = among + len(values)
        values.extend([mark.shown(values[at]) if isinstance(mark, Padding) else mark for at in used])
    return Sheet(np.array(values, object), codes, top, left, cells.merged_cell_ranges or found.merged)
