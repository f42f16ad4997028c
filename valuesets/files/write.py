"""Downloads in which text stays text: no cell becomes a formula or a link when it is opened."""

import codecs
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuesets.counts import headcount
from valuesets.errors import ValueSetsError
from valuesets.files.failures import cannot_write
from valuesets.wording import capitalised

_EXCEL_ROWS = 1_048_576
_NARROWEST_COLUMN, _WIDEST_COLUMN = 10, 70
_ROWS_AT_ONCE = 100_000
_FORMULA = r"^(\s*[=+@-]|[\t\r])"
_HARMLESS = r"^([+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?|-+)$"
_TEXT = pa.large_string()


def write_file(path: str | PathLike[str], data: bytes) -> None:
    """Save bytes at a path that the user gave, or say why that cannot be done."""
    try:
        Path(path).write_bytes(data)
    except OSError as error:
        raise cannot_write(path, error) from None


def would_overwrite(path: str | PathLike[str], others: Iterable[str | PathLike[str]]) -> bool:
    """Whether a path leads to the same file as any of the others, which need not exist."""
    for other in others:
        with suppress(OSError, ValueError):
            if Path(path).samefile(other):
                return True
    return False


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A frame as CSV in UTF-8, marked as such for Excel if it needs to be.

    Text that would be a formula gets an apostrophe.
    """
    data = b"".join(csv_blocks(frame))
    return data if data.isascii() else codecs.BOM_UTF8 + data


def csv_blocks(frame: pd.DataFrame) -> Iterator[bytes]:
    """A frame as CSV in unmarked UTF-8, a block of rows at a time."""
    names = _quoted(pa.array([str(name) for name in frame.columns], _TEXT))
    yield ",".join(names.to_pylist()).encode() + b"\n"
    columns = [_csv_column(column) for _, column in frame.items()]
    if len(columns) == 1:  # An empty line would be skipped, and its row lost.
        columns = [(pc.if_else(pc.equal(texts, ""), _scalar('""'), texts), codes) for texts, codes in columns]
    for start in range(0, len(frame) if columns else 0, _ROWS_AT_ONCE):
        cells = [texts.take(codes[start : start + _ROWS_AT_ONCE]) for texts, codes in columns]
        lines = pc.binary_join_element_wise(*cells, _scalar(","))
        block = pc.binary_join(pa.LargeListArray.from_arrays([0, len(lines)], lines), _scalar("\n"))
        yield block[0].as_buffer().to_pybytes() + b"\n"


def _csv_column(column: pd.Series) -> tuple[pa.Array, np.ndarray]:
    """The distinct cells as CSV, with a blank last, and each row's position among them."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, distinct = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, distinct = pd.factorize(column)
    if distinct.dtype.kind in "fiu":
        texts = pa.array(_rounded(distinct.to_numpy())).cast(_TEXT)
    else:
        texts = pa.array(distinct.astype("str"), _TEXT)
        texts = _quoted(texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts)
    texts = pa.concat_arrays([texts, pa.array([""], _TEXT)])
    return texts, np.where(codes < 0, np.int32(len(distinct)), codes)


def _rounded(numbers: np.ndarray) -> np.ndarray:
    """Round to 12 decimal places, or as many as a large number has: 1.38345, not 1.3834499999999998."""
    if numbers.dtype != np.float64:
        return numbers
    with np.errstate(all="ignore"):
        scale = 10 ** np.clip(14 - np.floor(np.log10(np.abs(numbers))), 0, 12)
        return np.rint(numbers * scale) / scale + 0.0  # Adding zero turns -0.0 into 0.0.


def _quoted(texts: pa.Array) -> pa.Array:
    """Texts as CSV cells: quoted where needed, with an apostrophe before what would be a formula."""
    live = pc.and_not(pc.match_substring_regex(texts, _FORMULA), pc.match_substring_regex(texts, _HARMLESS))
    texts = pc.if_else(live, pc.binary_join_element_wise(_scalar("'"), texts, _scalar("")), texts)
    # Where the separator is a semicolon, Excel starts a new cell after one whatever the quotes say.
    texts = pc.replace_substring_regex(texts, r"([;\t]\s*)([=@]|[+-]\s*[A-Za-z(])", r"\1'\2")
    quote = _scalar('"')
    quoted = pc.binary_join_element_wise(quote, pc.replace_substring(texts, '"', '""'), quote, _scalar(""))
    return pc.if_else(pc.match_substring_regex(texts, r'[",;\t\r\n]'), quoted, texts)


def _scalar(text: str) -> pa.Scalar:
    return pa.scalar(text, _TEXT)


def xlsx_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with a sheet per frame. Numbers are numbers, and everything else is plain text."""
    import xlsxwriter

    output = io.BytesIO()
    with xlsxwriter.Workbook(output, {"in_memory": True}) as book:
        bold, taken = book.add_format({"bold": True}), {"history"}  # Excel reserves that name.
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        for title, frame in sheets.items():
            if len(frame) >= _EXCEL_ROWS:
                raise ValueSetsError(
                    f"{capitalised(headcount(len(frame), 'row'))} do not fit an Excel sheet.",
                    "Download them as CSV.",
                )
            sheet = book.add_worksheet(_sheet_name(title, taken))
            sheet.freeze_panes(1, 0)
            for position, (name, column) in enumerate(frame.items()):
                sheet.write_string(0, position, _not_markup(str(name)), bold)
                longest = max(len(str(name)), _write_column(sheet, position, column))
                width = min(max(longest + 2, _NARROWEST_COLUMN), _WIDEST_COLUMN)
                sheet.set_column(position, position, width, wrapped if longest > width else None)
    return output.getvalue()


def _write_column(sheet: Any, position: int, column: pd.Series) -> int:
    """Write a column's cells under its heading, and give the length of its longest text."""
    longest = 0
    values = _rounded(column.to_numpy()) if column.dtype == float else column
    for row, (value, blank) in enumerate(zip(values.tolist(), column.isna(), strict=True), 1):
        if blank or value == "":
            continue
        if isinstance(value, bool | np.bool_):
            sheet.write_boolean(row, position, bool(value))
        elif isinstance(value, int | float | np.number) and np.isfinite(float(value)):
            sheet.write_number(row, position, value)
        else:
            sheet.write_string(row, position, _not_markup(str(value)))
            longest = max(longest, len(str(value)))
    return longest


def _not_markup(text: str) -> str:
    """Add a space to text of the shape that xlsxwriter would pass through as raw XML."""
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text


def _sheet_name(title: str, taken: set[str]) -> str:
    """A name that Excel allows and no other sheet has. It is added to `taken`."""
    stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", title)[:31].strip(" '") or "Sheet"
    name, copy = stem, 1
    while name.lower() in taken:
        copy += 1
        name = f"{stem[:26]} {copy}"
    taken.add(name.lower())
    return name
