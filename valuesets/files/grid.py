"""Finds the table in a grid of text: the rows and columns that hold something."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import takewhile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuesets.arrays import Ints, Mask
from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files.headers import HEAD_ROWS, SPACE, survey_rows
from valuesets.files.limits import check_shape
from valuesets.files.table import Stored, Table
from valuesets.wording import as_text

_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|median|somme|moyenne|totaal|summe|gesamt")
_WRITTEN_DECIMAL = re.compile(r"\d[.,]\d")
_LONGEST_FOOTNOTE_ROWS = 20
_MOST_SUMMARY_ROWS = 6
_LARGEST_WRITTEN_IN_FULL = 1e17
_NO_ROWS = "This file has no rows of data, so choose the one that holds your data."

NESTED_COLUMNS = note("nested-columns", "Columns that hold lists or records were left out.")


@dataclass(frozen=True)
class Grid:
    """A file's cells as a format's reader found them.

    Its other fields are those of a `Table`, by each column's position.
    """

    header: Sequence[str]
    columns: Sequence[pd.Categorical]
    first_row: int
    """The file's number for the first row of `columns`."""
    caveats: tuple[Caveat, ...] = ()
    sheets: tuple[str, ...] = ()
    sheet: str | None = None
    labels: Mapping[int, Mapping[str, str]] = field(default_factory=dict)
    typed: frozenset[int] = frozenset()
    descriptions: Mapping[int, str] = field(default_factory=dict)
    stored: Mapping[int, Stored] = field(default_factory=dict)


def cell_text(value: object) -> str:
    """A typed cell as text: whole numbers without ".0", dates in ISO form."""
    if isinstance(value, str):
        return value if value.isascii() else as_text(value)
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | Decimal | np.floating):
        number = float(str(value) if isinstance(value, np.float32) else value)
        return (
            str(int(number))
            if number.is_integer() and abs(number) < _LARGEST_WRITTEN_IN_FULL
            else repr(number)
        )
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat(" ")
    if isinstance(value, datetime.timedelta) and not value % datetime.timedelta(days=1):
        return f"{value.days} days"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value).upper() if isinstance(value, bool | np.bool_) else str(value)


def text_column(texts: pa.Array | pa.ChunkedArray) -> pd.Categorical:
    """Make a column of stripped text, touching each distinct text once."""
    encoded = texts if pa.types.is_dictionary(texts.type) else pc.dictionary_encode(texts)
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    codes, distinct = encoded.indices.to_numpy(), encoded.dictionary
    clean = pc.utf8_trim(distinct, SPACE)
    if pc.any(pc.starts_with(clean, '="')).as_py():  # How some exports keep an id's leading zeros.
        clean = pc.replace_substring_regex(clean, r'^="([^"]*)"$', r"\1")
    if not pc.all(pc.string_is_ascii(clean)).as_py():
        clean = pc.utf8_normalize(clean, "NFC")
    if not clean.equals(distinct):
        merged = pc.dictionary_encode(clean)
        codes, distinct = merged.indices.to_numpy()[codes], merged.dictionary
    return pd.Categorical.from_codes(codes, pd.Index(distinct.to_pandas(), dtype="str"), validate=False)


def typed_column(values: Sequence[object] | pd.Series) -> pd.Categorical:
    """Make a column of text from cells that may be numbers, dates or text."""
    series = values if isinstance(values, pd.Series) else pd.Series(values, dtype=object)
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    texts = pa.array([cell_text(value) for value in distinct], pa.large_string())
    return text_column(texts)[codes]


def holds_typed_numbers(cells: Iterable[object]) -> bool:
    """Whether every decimal among these cells is stored as a number, and none as text."""
    return not any(isinstance(cell, str) and _WRITTEN_DECIMAL.search(cell) for cell in cells)


def widened(values: pd.Series) -> pd.Series:
    """Widen single precision to double, keeping 0.1 from becoming 0.10000000149."""
    if values.dtype == np.float16:
        return pd.Series(values.to_numpy().astype(str).astype(float), values.index)
    single = pa.array(values.to_numpy("float32", na_value=np.nan))
    return pd.Series(single.cast(pa.string()).cast(pa.float64()).to_numpy(), values.index)


def _without_survey_rows(grid: Grid) -> Grid:
    """Take units or a survey tool's wording from under the header, and keep them as descriptions."""
    if (
        not grid.columns
        or not any(grid.header)
        or any(each.why_missing is not None for each in grid.stored.values())
    ):
        return grid
    wording, extra = survey_rows([column[:HEAD_ROWS] for column in grid.columns])
    if not extra:
        return grid
    rows = " and ".join(str(grid.first_row + row) for row in range(extra))
    text = f"{'Rows' if extra > 1 else 'Row'} {rows} only described the columns, and did not count as data."
    return replace(
        grid,
        columns=[column[extra:].remove_unused_categories() for column in grid.columns],
        first_row=grid.first_row + extra,
        caveats=(*grid.caveats, note("survey-header-rows", text)),
        descriptions={**grid.descriptions, **wording},
    )


def build_table(grid: Grid, name: str, sha256: str) -> Table:
    """Make a table of a grid: drop what is not data, and give each column its own name."""
    grid = _without_survey_rows(grid)
    header = [" ".join(unicodedata.normalize("NFC", text).strip(SPACE).split()) for text in grid.header]
    header += [""] * (len(grid.columns) - len(header))
    used = {i: column for i, column in enumerate(grid.columns) if header[i] or _filled(column).any()}
    if not used or not len(grid.columns[0]):
        raise UnreadableFileError(_NO_ROWS)
    rows = np.arange(len(grid.columns[0])) + grid.first_row
    keep, notes = _data_rows(list(used.values()), [header[i] for i in used], rows)
    for each in grid.stored.values():
        if each.why_missing is not None:  # A row of nothing but declared codes is not blank.
            keep |= _filled(each.why_missing)
    if not keep.any():
        raise UnreadableFileError(_NO_ROWS)
    check_shape(int(keep.sum()), len(used))
    stored = dict(grid.stored)
    if not keep.all():
        for i, each in grid.stored.items():
            if each.why_missing is not None:
                stored[i] = replace(each, why_missing=each.why_missing[keep])
        used = {i: column[keep].remove_unused_categories() for i, column in used.items()}
    if len(used) > 1 and not header[0] and any(header) and 0 in used and _numbers_the_rows(used[0]):
        del used[0]
        notes.append(note("row-counter", "The first column only numbers the rows, and was left out."))
    names = dict(zip(used, _unique_names([header[i] or f"Column {i + 1}" for i in used], notes), strict=True))
    return Table(
        name=name,
        sha256=sha256,
        cells=pd.DataFrame({names[i]: column for i, column in used.items()}, copy=False),
        rows=rows[keep],
        sheets=grid.sheets,
        sheet=grid.sheet,
        caveats=(*grid.caveats, *notes),
        labels={names[i]: labels for i, labels in grid.labels.items() if i in names},
        stored={names[i]: each for i, each in stored.items() if i in names},
        typed=frozenset(names[i] for i in grid.typed if i in names),
        descriptions={
            names[i]: " ".join(text.split()) for i, text in grid.descriptions.items() if i in names
        },
    )


def _filled(column: pd.Categorical) -> Mask:
    return ~_equals(column, "")


def _equals(column: pd.Categorical, text: str) -> Mask:
    found = np.flatnonzero(column.categories == text)
    return column.codes == found[0] if len(found) else np.zeros(len(column), bool)


def _data_rows(columns: list[pd.Categorical], header: list[str], rows: Ints) -> tuple[Mask, list[Caveat]]:
    """Which rows are data, with notes. Blank rows, repeats of the header, footnotes and totals are not."""
    beyond_first = np.zeros(len(rows), bool)
    for column in columns[1:]:
        beyond_first |= _filled(column)
    keep, notes = _filled(columns[0]) | beyond_first, []
    if (repeated := _repeats_header(columns, header) & keep).any():
        text = f"The header is repeated in row {list_some(rows[repeated])}, which was skipped."
        notes.append(note("header-repeated", text))
        keep &= ~repeated
    if footnotes := _footnotes(columns[0], keep, beyond_first):
        text = f"The text under the table, in row {list_some(rows[footnotes])}, was skipped."
        notes.append(note("text-below-table", text))
        keep[footnotes] = False
    if totals := _totals(columns[0], np.flatnonzero(keep)[1:][-_MOST_SUMMARY_ROWS:]):
        text = f"The summary under the table, in row {list_some(rows[totals])}, was skipped."
        notes.append(note("summary-row", text))
        keep[totals] = False
    return keep, notes


def _repeats_header(columns: list[pd.Categorical], header: list[str]) -> Mask:
    """Which rows are the header again, as where two files were pasted together."""
    repeated = _equals(columns[0], header[0])
    for column, name in zip(columns[1:], header[1:], strict=True):
        if repeated.any():
            repeated &= _equals(column, name)
    return repeated


def _footnotes(first: pd.Categorical, keep: Mask, beyond_first: Mask) -> list[int]:
    """The rows under the table that hold only a remark in the first column."""
    if not beyond_first.any():
        return []
    end = np.flatnonzero(beyond_first)[-1] + 1
    below = np.flatnonzero(keep[end:]) + end
    if not 0 < len(below) <= _LONGEST_FOOTNOTE_ROWS:
        return []
    # A lone cell may be a patient with no answers, unless it is set apart or reads as a sentence.
    return list(below) if below[0] > end or all(_is_remark(first[row]) for row in below) else []


def _is_remark(text: str) -> bool:
    """Whether a cell reads as a sentence or a rule, and not as an id."""
    return text.count(" ") > 1 or text.startswith(("```", "---", "==="))


def _totals(first: pd.Categorical, last_rows: Ints) -> list[int]:
    """The rows at the end that open with a word such as "Total", which no other row does."""

    def is_summary(row: int) -> bool:
        return (
            bool(_SUMMARY.fullmatch(first[row].lower().rstrip(": ")))
            and _equals(first, first[row]).sum() == 1
        )

    return sorted(takewhile(is_summary, reversed(last_rows.tolist())))


def _numbers_the_rows(column: pd.Categorical) -> bool:
    """Whether every row has a different whole number."""
    return len(column.categories) == len(column) and bool(column.categories.str.isdigit().all())


def _unique_names(names: list[str], notes: list[Caveat]) -> list[str]:
    """Number the repeats of a name, as in "a (2)", and add a note if there are any."""
    taken, seen, unique = set(names), Counter[str](), []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} ({seen[name]})" in taken:
                seen[name] += 1
            name = f"{name} ({seen[name]})"
            taken.add(name)
        unique.append(name)
    if renamed := [new for new, old in zip(unique, names, strict=True) if new != old]:
        notes.append(
            note("same-column-names", f"Columns with the same name were told apart as {list_some(renamed)}.")
        )
    return unique
