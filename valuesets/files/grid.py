"""Finds the table in a grid of text: its header, and the rows and columns that hold something."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import takewhile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from valuesets.arrays import Flags, Ints
from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files.limits import check_shape
from valuesets.files.table import Table

HEAD_ROWS = 200
"""The header is looked for in this many rows."""

_SPACE = " \t\r\n\v\f\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_SUMMARY = re.compile(r"(grand )?totals?|sum|mean|average|median|somme|moyenne|totaal|summe|gesamt")
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")


@dataclass(frozen=True)
class Grid:
    """What each format's reader returns."""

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


@dataclass(frozen=True)
class Header:
    names: list[str]
    end: int
    """How many of the top rows are not data."""
    caveats: tuple[Caveat, ...]


def cell_text(value: object) -> str:
    """A typed cell as text: whole numbers without ".0", dates in ISO form."""
    if isinstance(value, str):
        return value
    if value is None or value != value:
        return ""
    if isinstance(value, float | Decimal):
        number = float(value)
        return str(int(number)) if number.is_integer() and abs(number) < 1e17 else repr(number)
    if isinstance(value, datetime.datetime):
        return value.date().isoformat() if value.time() == datetime.time() else value.isoformat(" ")
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value).upper() if isinstance(value, bool) else str(value)


def text_column(texts: pa.Array | pa.ChunkedArray) -> pd.Categorical:
    """Strip a column, touching each distinct text once."""
    encoded = texts if pa.types.is_dictionary(texts.type) else pc.dictionary_encode(texts)
    if isinstance(encoded, pa.ChunkedArray):
        encoded = encoded.combine_chunks()
    codes, distinct = encoded.indices.to_numpy(), encoded.dictionary
    clean = pc.utf8_trim(distinct, _SPACE)
    if pc.any(pc.starts_with(clean, '="')).as_py():  # How some exports keep an id's leading zeros.
        clean = pc.replace_substring_regex(clean, r'^="([^"]*)"$', r"\1")
    if not pc.all(pc.string_is_ascii(clean)).as_py():
        clean = pc.utf8_normalize(clean, "NFC")
    if not clean.equals(distinct):
        merged = pc.dictionary_encode(clean)
        codes, distinct = merged.indices.to_numpy()[codes], merged.dictionary
    return pd.Categorical.from_codes(codes, pd.Index(distinct.to_pandas(), dtype="str"), validate=False)


def typed_column(values: Sequence[object] | pd.Series) -> pd.Categorical:
    series = values if isinstance(values, pd.Series) else pd.Series(values, dtype=object)
    codes, distinct = pd.factorize(series, use_na_sentinel=False)
    texts = pa.array(
        ["" if value is pd.NA or value is pd.NaT else cell_text(value) for value in distinct],
        pa.large_string(),
    )
    return text_column(texts)[codes]


def find_header(head: Sequence[Sequence[str]]) -> Header:
    """The header is the first row that is nearly as full as the fullest; titles above it are not."""
    rows = [[cell.strip(_SPACE) for cell in row] for row in head]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise UnreadableFileError("This file is empty, so choose the one that holds your data.")
    fullest = max(filled)
    at = next(i for i, row in enumerate(rows) if _could_be_header(row, filled[i], fullest))
    if filled[at] < fullest and _is_fuller_header(rows[at + 1 : at + 4], fullest):
        at = filled.index(fullest, at)
    names = rows[at]
    numbers = [cell for cell in names if _NUMBER.fullmatch(cell)]
    if len(numbers) == filled[at] or (len(set(numbers)) < len(numbers) > filled[at] / 2):
        return Header(
            [""] * len(names),
            at,
            (note("no-header", "The file has no header row, so its columns are numbered."),),
        )
    titles = sum(map(bool, filled[:at]))
    if at and filled[at - 1] > 1 and len(set(filter(None, names))) < filled[at]:
        text = f"Rows {at} and {at + 1} were read together as the header."
        return Header(_under_groups(rows[at - 1], names), at + 1, (note("two-row-header", text),))
    text = f"The header is in row {at + 1}; the text above it was skipped."
    return Header(names, at + 1, (note("text-above-header", text),) if titles else ())


def _could_be_header(row: list[str], filled: int, fullest: int) -> bool:
    if filled and row[0].startswith("#") and filled < fullest:
        return False
    after_row_names = fullest == 2 and len(row) == 2 and not row[0] and filled == 1
    return filled > 0.6 * fullest or after_row_names


def _is_fuller_header(below: list[list[str]], fullest: int) -> bool:
    """A full row of names with numbers under it, which makes the row above a title in several cells."""
    rows = [[cell for cell in row if cell] for row in below if any(row)]
    if len(rows) < 2 or len(set(rows[0])) < fullest:
        return False
    return not any(cell[0].isdigit() for cell in rows[0]) and any(map(_NUMBER.fullmatch, rows[1]))


def _under_groups(groups: list[str], names: list[str]) -> list[str]:
    """Join repeated names to the merged cells above them, such as "Month 6" over five dimensions."""
    repeats, joined, group = Counter(names), [], ""
    for position, name in enumerate(names):
        above = groups[position] if position < len(groups) else ""
        group = above or group
        joined.append(f"{group} {name}".strip() if name and repeats[name] > 1 else name or above)
    return joined


def build_table(grid: Grid, name: str, sha256: str) -> Table:
    header = [" ".join(unicodedata.normalize("NFC", text).strip(_SPACE).split()) for text in grid.header]
    header += [""] * (len(grid.columns) - len(header))
    used = {i: column for i, column in enumerate(grid.columns) if header[i] or _filled(column).any()}
    if not used or not len(grid.columns[0]):
        raise UnreadableFileError("This file has no rows of data, so choose the one that holds your data.")
    rows = np.arange(len(grid.columns[0])) + grid.first_row
    keep, notes = _data_rows(list(used.values()), [header[i] for i in used], rows)
    if not keep.any():
        raise UnreadableFileError("This file has no rows of data, so choose the one that holds your data.")
    check_shape(int(keep.sum()), len(used))
    if not keep.all():
        used = {i: column[keep].remove_unused_categories() for i, column in used.items()}
    if len(used) > 1 and not header[0] and any(header) and 0 in used and _counts_rows(used[0]):
        del used[0]
        notes.append(note("row-counter", "The first column only numbers the rows, and was left out."))
    names = dict(zip(used, _unique([header[i] or f"Column {i + 1}" for i in used], notes), strict=True))
    return Table(
        name=name,
        sha256=sha256,
        cells=pd.DataFrame({names[i]: column for i, column in used.items()}, copy=False),
        rows=rows[keep],
        sheets=grid.sheets,
        sheet=grid.sheet,
        caveats=(*grid.caveats, *notes),
        labels={names[i]: labels for i, labels in grid.labels.items() if i in names},
        typed=frozenset(names[i] for i in grid.typed if i in names),
        descriptions={
            names[i]: " ".join(text.split()) for i, text in grid.descriptions.items() if i in names
        },
    )


def _filled(column: pd.Categorical) -> Flags:
    return ~_equals(column, "")


def _equals(column: pd.Categorical, text: str) -> Flags:
    found = np.flatnonzero(column.categories == text)
    return column.codes == found[0] if len(found) else np.zeros(len(column), bool)


def _data_rows(columns: list[pd.Categorical], header: list[str], rows: Ints) -> tuple[Flags, list[Caveat]]:
    """Leave out blank rows, repeats of the header, footnotes and totals."""
    first, others, repeated = _filled(columns[0]), np.zeros(len(rows), bool), _equals(columns[0], header[0])
    for column, name in zip(columns[1:], header[1:], strict=True):
        others |= _filled(column)
        if repeated.any():
            repeated &= _equals(column, name)
    keep, notes = first | others, []
    if (repeated & keep).any():
        notes.append(
            note(
                "header-repeated",
                f"The header is repeated in row {list_some(rows[repeated & keep])}, which was skipped.",
            )
        )
        keep &= ~repeated
    if len(columns) > 1 and others.any():
        end = np.flatnonzero(others)[-1] + 1
        below = np.flatnonzero(keep[end:]) + end
        # A lone cell may be a patient with no answers, unless it is set apart or reads as a sentence.
        if 0 < len(below) <= 20 and (below[0] > end or all(_is_remark(columns[0][i]) for i in below)):
            notes.append(
                note(
                    "text-below-table",
                    f"The text under the table, in row {list_some(rows[below])}, was skipped.",
                )
            )
            keep[below] = False
    if totals := _totals(columns[0], np.flatnonzero(keep)[1:][-6:]):
        notes.append(
            note(
                "summary-row", f"The summary under the table, in row {list_some(rows[totals])}, was skipped."
            )
        )
        keep[totals] = False
    return keep, notes


def _is_remark(text: str) -> bool:
    return text.count(" ") > 1 or text.startswith(("```", "---", "==="))


def _totals(first: pd.Categorical, last_rows: Ints) -> list[int]:
    """The rows at the end that open with a word such as "Total", which no other row does."""

    def is_summary(row: int) -> bool:
        return (
            bool(_SUMMARY.fullmatch(first[row].lower().rstrip(": ")))
            and _equals(first, first[row]).sum() == 1
        )

    return sorted(takewhile(is_summary, reversed(last_rows.tolist())))


def _counts_rows(column: pd.Categorical) -> bool:
    return len(column.categories) == len(column) and bool(column.categories.str.isdigit().all())


def _unique(names: list[str], notes: list[Caveat]) -> list[str]:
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
