"""Brings the layouts in which people save coefficients to one: a row for each term."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from string import ascii_uppercase

import numpy as np

from valuesets.errors import ValueSetFileError
from valuesets.files import Table
from valuesets.sets.instruments import INSTRUMENTS
from valuesets.sets.terms import ALIASES

_LEVEL = re.compile(r"(?:level|lvl|l)?[\s_]*(\d{1,2})(?:[.,]0+)?", re.IGNORECASE)
_NAME_AND_LEVEL = re.compile(
    r"([^\W\d_][\w /&,'-]*?)[\s_.:,-]+(?:(?:level|l)[\s_]*)?(\d{1,2})", re.IGNORECASE
)
_NO_DECREMENT = re.compile(r"\(?(ref(erence)?\.?|base(line)?|[-–—]|)\)?", re.IGNORECASE)
_NOT_A_DIMENSION = re.compile(
    r"start|constant|intercept|scale|offset|divisor|power|most|n\d|.*(\([^)]*(\d|worst).*|[*=].*)",
    re.IGNORECASE,
)
_LONGEST_CODE = 20
_LONGEST_ABBREVIATION = 3
"""A longer code, such as PAIN, is a word, and so also serves as the dimension's name."""


@dataclass(frozen=True)
class Entry:
    """One figure of the user's table, and what it is for."""

    row: int
    key: str
    """A term or a state. Where `level` is given apart, the dimension."""
    value: float
    text: str
    """The value as written."""
    error: float = np.nan
    label: str = ""
    """The name of its dimension."""
    level: int | None = None


def level_columns(table: Table) -> dict[str, int]:
    """The columns of a grid with a row for each dimension, and the level that each is for."""
    found = {column: level for column in table.columns if (level := _level(column)) is not None}
    return found if len(found) > 1 else {}


def entries_of(table: Table, found: Mapping[str, str]) -> list[Entry]:
    """Read a table in any layout as an entry for each term or state. `found` gives each role's column."""
    if "state" in found:
        return list(_rows(table, found, "state"))
    if "value" not in found:
        entries = list(_of_grid(table, found.get("dimension") or found["term"]))
    elif "level" in found and not _has_level_terms(table, found.get("term")):
        entries = list(_with_level_column(table, found))
    else:
        entries = list(map(_split, _rows(table, found, "term")))
    return [each for each in _with_codes(entries) if not _is_reference(each)]


def _level(text: str) -> int | None:
    return int(found[1]) if (found := _LEVEL.fullmatch(text)) else None


def _has_level_terms(table: Table, column: str | None) -> bool:
    if column is None:
        return False
    terms = table.cells[column].astype(str)
    return terms.is_unique and bool(terms.str.contains(r"^[A-Za-z].*[\d_]").any())


def _rows(table: Table, found: Mapping[str, str], role: str) -> Iterator[Entry]:
    cells, n = table.cells, len(table.rows)
    keys = [re.sub(r"^(\d+)[.,]0+$", r"\1", key) for key in cells[found[role]]]
    errors = table.numbers(found["error"]).tolist() if "error" in found and role != "state" else [np.nan] * n
    labels = cells[found["dimension"]] if "dimension" in found else [""] * n
    values = table.numbers(found["value"]).tolist()
    return map(Entry, table.rows.tolist(), keys, values, cells[found["value"]], errors, labels)


def _split(entry: Entry) -> Entry:
    """Part the dimension from the level in "sl_2", "Q1_2" and "Self-care level 2"."""
    found = _NAME_AND_LEVEL.fullmatch(entry.key)
    if not found or re.sub(r"\s", "", entry.key).lower() in ALIASES:
        return entry
    return replace(entry, key=found[1], level=int(found[2]))


def _with_level_column(table: Table, found: Mapping[str, str]) -> Iterator[Entry]:
    """Read a table that gives levels in a column of their own.

    A dimension's name may stand on its first row only, or on a row of its own, as in a printed table.
    """
    above, rows = "", _rows(table, found, "dimension" if "dimension" in found else "term")
    for entry, text in zip(rows, table.cells[found["level"]], strict=True):
        level = _level(text)
        if level is None and text:
            raise ValueSetFileError(
                f"The level in row {entry.row} is '{text}'.", "Give each level a row and a number, from 1."
            )
        if level is not None:
            above = entry.key or above
            yield replace(entry, key=above, label="", level=level if above else None)
        elif entry.key and not entry.text:
            above = entry.key
        else:
            above = ""
            yield replace(entry, label="")


def _of_grid(table: Table, names: str) -> Iterator[Entry]:
    """Read a table with a row for each dimension, named under `names`, and a column for each level."""
    levels = level_columns(table)
    numbers = {column: table.numbers(column).tolist() for column in levels}
    for at, (row, name) in enumerate(zip(table.rows.tolist(), table.cells[names], strict=True)):
        cells = [
            Entry(row, name, numbers[column][at], table.cells[column].iloc[at], level=level if name else None)
            for column, level in levels.items()
        ]
        given = [each for each in cells if not _NO_DECREMENT.fullmatch(each.text)]
        is_setting = len(given) == 1 and (name.lower() in ALIASES or _NOT_A_DIMENSION.fullmatch(name))
        if is_setting:
            yield replace(given[0], level=None)
        else:
            yield from given or cells[-1:]  # A row with no figure is kept, to be reported.


def _letters(name: str) -> str:
    return re.sub("[^A-Z]", "", name.upper())


def _with_codes(entries: Sequence[Entry]) -> Iterator[Entry]:
    """Turn each dimension and level into a term: "Mobility" at level 2 becomes MO2."""
    codes = _codes(list(dict.fromkeys(each.key for each in entries if each.level is not None)))
    for each in entries:
        if each.level is None:
            yield each
        else:
            is_name = each.key.upper() != codes[each.key] or len(each.key) > _LONGEST_ABBREVIATION
            label = each.label or (each.key if is_name else "")
            yield replace(each, key=f"{codes[each.key]}{each.level}", label=label)


def _codes(names: Sequence[str]) -> dict[str, str]:
    """Give each dimension's name a code.

    They are a shipped instrument's, if these are its dimensions; else the names' letters, if those tell them
    apart; else A, B and so on.
    """
    for instrument in INSTRUMENTS.values():
        known = {_letters(each.name): each.code for each in instrument.dimensions}
        spelt = [_letters(re.sub(r"\b(or|and)\b", "", name)) for name in names]
        if sorted(spelt) == sorted(known):
            return {name: known[letters] for name, letters in zip(names, spelt, strict=True)}
    codes = {name: _letters(name)[:_LONGEST_CODE] for name in names}
    if all(codes.values()) and len(set(codes.values())) == len({name.lower() for name in names}):
        return codes
    if len(names) > len(ascii_uppercase):
        raise ValueSetFileError(f"The table names {len(names)} dimensions, which is too many.", "Check it.")
    return dict(zip(names, ascii_uppercase, strict=False))


def _is_reference(entry: Entry) -> bool:
    """Whether it is level 1, printed with no figure."""
    return bool(re.fullmatch(r"[A-Za-z]+\s*1", entry.key) and _NO_DECREMENT.fullmatch(entry.text))
