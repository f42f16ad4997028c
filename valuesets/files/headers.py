"""Finds the rows that name the columns."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from valuesets.caveats import Caveat, note
from valuesets.errors import UnreadableFileError

HEAD_ROWS = 200
"""The header is looked for in this many rows."""

SPACE = " \t\r\n\v\f\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_NUMBER_OR_DATE = re.compile(r"-?\d[\d.,:/ T-]*")
_UNIT = re.compile(r"|[-£€$%]|[(\[].*\D.*[)\]]|(day|week|month|year)s?|gbp|eur|usd|kg|cm", re.IGNORECASE)
_KINDS_OF_ANSWER = {"Response", "Open-Ended Response"}
_NEARLY_FULL = 0.6
"""A header fills more than this share of the cells that the fullest row does."""
_ROWS_TO_COMPARE = 12
"""Two rows that may share the header, and the data that they are compared with."""
_FEWEST_WORDED_COLUMNS = 3


@dataclass(frozen=True)
class Header:
    """The columns' names, and what was assumed in finding them."""

    names: list[str]
    end: int
    """How many of the top rows are not data."""
    caveats: tuple[Caveat, ...]
    descriptions: Mapping[int, str] = field(default_factory=dict)


def find_header(head: Sequence[Sequence[str]]) -> Header:
    """Find the header: the first row that is nearly as full as the fullest. Titles above it are skipped."""
    rows = [[cell.strip(SPACE) for cell in row] for row in head]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise UnreadableFileError("This file is empty, so choose the one that holds your data.")
    fullest = max(filled)
    at = next(i for i, row in enumerate(rows) if _could_be_header(row, filled[i], fullest))
    for upper in range(max(at - 2, 0), at + 1):
        if _share_the_header(rows[upper : upper + _ROWS_TO_COMPARE]):
            return _two_rows(rows, upper)
    if filled[at] < fullest and _is_fuller_header(rows[at + 1 : at + 4], fullest):
        at = filled.index(fullest, at)
    names = rows[at]
    if _is_data(names):
        text = "The file has no header row, so its columns are numbered."
        return Header([""] * len(names), at, (note("no-header", text),))
    if at and filled[at - 1] > 1 and len(set(filter(None, names))) < filled[at]:
        return _two_rows(rows, at - 1)
    text = f"The header is in row {at + 1}; the text above it was skipped."
    return Header(names, at + 1, (note("text-above-header", text),) if any(filled[:at]) else ())


def _is_data(row: list[str]) -> bool:
    """Whether a row is all numbers, or mostly numbers of which some repeat, as no header is."""
    filled = [cell for cell in row if cell]
    numbers = [cell for cell in filled if _NUMBER.fullmatch(cell)]
    has_repeats = len(set(numbers)) < len(numbers)
    return len(numbers) == len(filled) or (has_repeats and len(numbers) > len(filled) / 2)


def _could_be_header(row: list[str], filled: int, fullest: int) -> bool:
    """Whether a row is full enough to be the header, and is no comment."""
    if filled and row[0].startswith("#") and filled < fullest:
        return False
    after_row_names = fullest == 2 and len(row) == 2 and not row[0] and filled == 1
    return filled > _NEARLY_FULL * fullest or after_row_names


def _is_fuller_header(below: list[list[str]], fullest: int) -> bool:
    """Whether a full row of names follows, with numbers under it.

    The row above is then a title in several cells.
    """
    rows = [[cell for cell in row if cell] for row in below if any(row)]
    if len(rows) < 2 or len(set(rows[0])) < fullest:
        return False
    return not any(cell[0].isdigit() for cell in rows[0]) and any(map(_NUMBER.fullmatch, rows[1]))


def _share_the_header(rows: list[list[str]]) -> bool:
    """Whether the first row names some columns, and only groups others, which the second row names."""
    if len(rows) < 3 or not any(rows[0]) or not (body := [row for row in rows[2:] if any(row)]):
        return False
    width = max(map(len, rows))
    upper, lower, *body = (row + [""] * (width - len(row)) for row in (*rows[:2], *body))
    used = [at for at in range(width) if any(row[at] for row in body)]
    if not all(upper[at] or lower[at] for at in used) or any(map(_NUMBER_OR_DATE.fullmatch, upper[:1])):
        return False
    # A group's name is merged across its columns, or is written over each of them.
    grouped = [at for at in used if at and lower[at] and upper[at] in ("", upper[at - 1])]
    if len(grouped) < 2 or sum(map(bool, upper)) < 2:
        return False
    if not any(_NUMBER_OR_DATE.fullmatch(cell) for cell in lower):
        if any(lower[at] == row[at] for at in grouped for row in body):
            return False
        if any(upper[at] for at in grouped):
            return any(_NUMBER.fullmatch(row[at]) for at in grouped for row in body)
    # The upper row alone names the first column, so the lower row is no patient.
    return not lower[used[0]] and not any(upper[at] for at in grouped) and bool(body[0][used[0]])


def _two_rows(rows: list[list[str]], upper: int) -> Header:
    """Make one header of two rows.

    A name that is repeated, or is only a number, is joined to its group, such as "Month 6".
    """
    width = max(len(rows[upper]), len(rows[upper + 1]))
    groups, names = (row + [""] * (width - len(row)) for row in rows[upper : upper + 2])
    repeats = Counter(names)
    joined, described, group = [], {}, ""
    for position, (above, name) in enumerate(zip(groups, names, strict=True)):
        group = above or group
        whole = name if name == group else f"{group} {name}".strip()
        needs_group = name and (repeats[name] > 1 or _NUMBER.fullmatch(name))
        joined.append(whole if needs_group else name or above)
        if name and whole != joined[-1]:
            described[position] = whole
        group = group if name else ""
    text = f"Rows {upper + 1} and {upper + 2} were read together as the header."
    return Header(joined, upper + 2, (note("two-row-header", text),), described)


def survey_rows(columns: Sequence[pd.Categorical]) -> tuple[dict[int, str], int]:
    """Find units or a survey tool's wording under the header.

    Gives it by column, and how many rows it takes.
    """
    if len(columns[0]) < 2:
        return {}, 0
    first = [column[0] for column in columns]
    if any(map(_NUMBER_OR_DATE.fullmatch, first)):
        return {}, 0
    wording = {at: text for at, text in enumerate(first) if text}
    if any(text.startswith('{"ImportId"') for text in first):
        return {}, 1
    if any(column[1].startswith('{"ImportId"') for column in columns):
        return wording, 2
    if len(first) > 2 and not first[0] and set(first) - {"", "-"} and all(map(_UNIT.fullmatch, first)):
        return {at: text for at, text in wording.items() if text != "-"}, 1
    if not first[0] and _KINDS_OF_ANSWER.intersection(first):
        return {at: text for at, text in wording.items() if text not in _KINDS_OF_ANSWER}, 1
    return (wording, 1) if _is_wording(first, [set(column[1:]) - {""} for column in columns]) else ({}, 0)


def _is_wording(row: list[str], below: list[set[str]]) -> bool:
    """Whether a row has different words over each column of numbers or dates, unlike the cells under it."""
    over_numbers = [
        text
        for text, cells in zip(row, below, strict=True)
        if cells and all(map(_NUMBER_OR_DATE.fullmatch, cells))
    ]
    if len(over_numbers) < _FEWEST_WORDED_COLUMNS:
        return False
    if not all(over_numbers) or len(set(over_numbers)) < len(over_numbers):
        return False
    return not any(
        _text_pattern(text) in map(_text_pattern, cells) for text, cells in zip(row, below, strict=True)
    )


def _text_pattern(text: str) -> str:
    """A text with its numbers made alike, so that P1 matches P27."""
    return re.sub(r"\d+", "0", text.lower())
