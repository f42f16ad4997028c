"""SPSS, Stata and SAS files."""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import list_some
from valuesets.files.failures import damaged
from valuesets.files.grid import Grid, cell_text, typed_column, widened
from valuesets.files.head_and_tail import END_BYTES, HeadAndTail
from valuesets.files.isolation import run_isolated
from valuesets.files.limits import MOST_ROWS, check_table
from valuesets.files.sheets import read_one
from valuesets.files.statistical.stored_dates import clock_of
from valuesets.files.table import Stored
from valuesets.files.text.decoding import decode_each
from valuesets.files.worker import expect

_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(V8|  )   HEADER RECORD!{7}")
_CARD = 80
"""A transport file is made of records of this many bytes."""
_MOST_PACKED = 1_000
"""How many times smaller compression can make a file."""
_CELLS_AT_ONCE = 20_000_000
"""The library makes a Python object of each cell, so a larger file is read some columns at a time."""
_SAS_1971 = 11 * 365.25 * 86_400
"""SAS counts seconds from 1960."""


def read_statistical(data: bytes, kind: str, sheet: str | None) -> Grid:
    """Read a file whose `kind` is sav, dta, sas7bdat or xport."""
    if kind == "xport" and len(members := _members(data)) > 1:
        library = data[: min(span.start for span in members.values())]

        def read(name: str) -> Grid:  # As a file of its own, since the library would read on past it.
            member = memoryview(data)[members[name].start : members[name].stop]
            if len(member) > END_BYTES:
                rest = (bytes(member[at : at + END_BYTES]) for at in range(END_BYTES, len(member), END_BYTES))
                _check_ends(HeadAndTail(library + member[:END_BYTES], rest), kind)
            return _read(library + member, kind)

        return read_one(list(members), sheet, lambda name: len(members[name]), read)
    return _read(_dated(data, kind), kind)


def check_statistical(head: bytes, rest: Iterator[bytes], kind: str) -> None:
    """Refuse a file that is over a limit, holding only its ends."""
    members = len(_MEMBER.findall(head))

    def counting_members() -> Iterator[bytes]:
        nonlocal members
        last = b""
        for block in rest:
            if kind == "xport" and _MEMBER.search(last + block):
                members += 1
            last = block[-_CARD:]
            yield block

    ends = HeadAndTail(_dated(head, kind), counting_members())
    if members <= 1:
        run_isolated(len(head), _check_ends, ends, kind)


def _dated(data: bytes, kind: str) -> bytes:
    """Fill in a SAS header's blank dates of saving. They mean 1960, on which pyreadstat fails on Windows."""
    at = 168 if data[35:36] == b"3" else 164
    dates = struct.Struct("<4d" if data[37:38] == b"\1" else ">4d")  # Made and changed, then their zones.
    if kind != "sas7bdat" or len(data) < at + dates.size or min(dates.unpack_from(data, at)[:2]) > _SAS_1971:
        return data
    return b"".join([data[:at], dates.pack(_SAS_1971, _SAS_1971, 0, 0), memoryview(data)[at + dates.size :]])


def _check_ends(ends: HeadAndTail, kind: str) -> None:
    """Refuse a table whose head and tail show that it is over a limit."""
    metadata = _parse(ends, kind, metadataonly=True, encoding="ISO-8859-1")[1]
    _checked_rows(metadata, kind, _transport_rows(metadata, kind, ends.head), ends.tail, ends.size)


def _members(data: bytes) -> dict[str, range]:
    """Where each data set of a transport file lies."""
    starts = [found for found in _MEMBER.finditer(data) if found.start() % _CARD == 0]
    members: dict[str, range] = {}
    for found, end in zip(starts, [*(each.start() for each in starts[1:]), len(data)], strict=False):
        at = found.start() + 2 * _CARD + 8
        name = data[at : at + (8 if found[1] == b"ER" else 32)].decode("latin-1").strip(" \0")
        name = name if name and name not in members else f"{name} ({len(members) + 1})".strip()
        members[name] = range(found.start(), end)
    return members


def _read(data: bytes, kind: str) -> Grid:
    """Read one table, inferring its encoding if need be."""
    import pyreadstat

    try:
        return _load(data, kind)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        # The file does not name its encoding, or names it wrongly. This one keeps every byte.
        return _decoded(_load(data, kind, encoding="ISO-8859-1"))


def _parse(file: io.IOBase, kind: str, **options: Any) -> tuple[pd.DataFrame, Any]:
    """Call pyreadstat, keeping dates as numbers and declared missing values as their codes."""
    import pyreadstat

    if kind in ("sav", "dta"):
        options["user_missing"] = True
    return getattr(pyreadstat, f"read_{kind}")(file, disable_datetime_conversion=True, **options)


def _load(data: bytes, kind: str, **options: Any) -> Grid:
    """Measure a table, and then read it some columns at a time."""

    def parse(**how: Any) -> tuple[pd.DataFrame, Any]:
        return _parse(io.BytesIO(data), kind, **options, **how)

    metadata = parse(metadataonly=True)[1]
    transport = _transport_rows(metadata, kind, data)
    rows, names = _checked_rows(metadata, kind, transport, data, len(data)), metadata.column_names
    if not rows:  # Some programs do not declare the length.
        expect(_MOST_PACKED * len(data))
        rows = len(parse(usecols=names[:1], row_limit=MOST_ROWS + 1)[0])
        check_table(None, rows, len(names))
    expect(8 * rows * len(names))
    step = _CELLS_AT_ONCE // max(rows, 1)
    batches = [names[at : at + step] for at in range(0, len(names), step)]
    caveats = _check_last_row(transport, data) if transport else ()
    grid = _grid((parse(usecols=batch if len(batches) > 1 else None) for batch in batches), kind)
    return replace(grid, caveats=(*caveats, *grid.caveats))


@dataclass(frozen=True)
class _TransportRows:
    """Where a transport file's rows lie. It need not say how many there are, but they have one width."""

    start: int
    width: int
    declared: int
    """How many rows a file of version 8 says that it has, or 0."""

    def count(self, tail: bytes, size: int) -> int:
        last_card = tail[-_CARD:].rstrip(b" ")  # Spaces fill what the last row leaves of it.
        return max(size - self.start - _CARD + len(last_card) + self.width - 1, 0) // self.width


def _transport_rows(metadata: Any, kind: str, head: bytes) -> _TransportRows | None:
    """Find a transport file's rows. None for another kind of file, or one with no rows."""
    if kind != "xport":
        return None
    header, width = _OBSERVATIONS.search(head), sum(metadata.variable_storage_width.values())
    if not (header and width):
        return None
    start = header.start() + _CARD
    declared = re.fullmatch(rb" +(\d+) +", head[header.end() : start])
    return _TransportRows(start, width, int(declared[1]) if declared else 0)


def _checked_rows(metadata: Any, kind: str, transport: _TransportRows | None, tail: bytes, size: int) -> int:
    """The number of rows, or 0 if it is not known. Refuses a table that is over a limit."""
    if kind == "xport":
        name, rows = metadata.table_name, transport.count(tail, size) if transport else 0
    else:
        name, rows = None, metadata.number_rows or 0
    check_table(name, rows, metadata.number_columns)
    return rows


def _check_last_row(transport: _TransportRows, data: bytes) -> tuple[Caveat, ...]:
    """Refuse or warn of a transport file that was cut short, which the library reads as if it were whole."""
    rows, spare = divmod(len(data) - transport.start, transport.width)
    miscounted = transport.declared and not 0 <= rows - transport.declared <= _CARD // transport.width
    if miscounted or data[len(data) - spare :].strip(b" \0\r\n\x1a"):
        raise damaged()
    if len(data) % _CARD == 0 or spare:
        return ()
    text = "The file does not end as a transport file should, so it may be cut short and lack rows."
    return (warning("file-cut-short", text, "Check the number of rows, or copy it again."),)


def _variables(batches: Iterator[tuple[pd.DataFrame, Any]]) -> Iterator[tuple[str, pd.Series, Any]]:
    """Each column's name, values and metadata, holding one batch at a time."""
    for frame, metadata in batches:
        yield from ((name, values, metadata) for name, values in frame.items())
        del frame  # Before the next is read.


def _grid(batches: Iterator[tuple[pd.DataFrame, Any]], kind: str) -> Grid:
    """Make a grid of the columns, with their labels, dates and declared missing values."""
    columns, labels, stored, typed, declared = [], {}, {}, set(), []
    names, described = [], {}
    for at, (name, values, metadata) in enumerate(_variables(batches)):
        names.append(cell_text(name))
        if description := metadata.column_names_to_labels.get(name):
            described[at] = description
        labelled = {
            cell_text(code): str(label).strip()
            for code, label in metadata.variable_value_labels.get(name, {}).items()
        }
        if (missing := _declared_missing(values, name, metadata)).any():
            codes = typed_column(values.where(missing))
            reasons = [labelled.pop(code, "") if code else "" for code in codes.categories]
            stored[at] = Stored(why_missing=typed_column(reasons)[codes.codes])
            values = values.mask(missing)
            declared.append(name)
        if labelled:
            labels[at] = labelled
        if metadata.readstat_variable_types.get(name) == "string":
            columns.append(typed_column(values))
        elif clock := clock_of(kind, metadata.original_variable_types.get(name) or ""):
            columns.append(clock.column(values))
        else:
            typed.add(at)
            columns.append(typed_column(_as_entered(values)))
    text = f"Codes that the file declares missing were not read as values, in {list_some(declared)}."
    return Grid(
        names,
        columns,
        1,
        (note("declared-missing", text),) if declared else (),
        labels=labels,
        typed=frozenset(typed),
        descriptions=described,
        stored=stored,
    )


def _declared_missing(values: pd.Series, name: str, metadata: Any) -> pd.Series:
    """Which values are declared missing. SPSS declares codes and ranges; Stata has .a to .z."""
    missing = values.isin(metadata.missing_user_values.get(name, ()))
    for span in metadata.missing_ranges.get(name, ()):
        if span["lo"] == span["hi"]:  # One code, which may be a text.
            missing |= values == span["lo"]
        else:
            missing |= values.between(span["lo"], span["hi"])
    return missing


def _as_entered(values: pd.Series) -> pd.Series:
    """Restore numbers that were stored in single precision.

    Stata's usual type has seven digits, so 0.7 arrives as 0.699999988079071, even once made a double.
    """
    numbers = values.astype(float)
    fractions = numbers[numbers.mod(1 / 1024) > 0]
    with np.errstate(over="ignore"):
        if fractions.empty or not fractions.astype("float32").astype(float).equals(fractions):
            return numbers
    return numbers.where(numbers.mod(1) == 0, widened(numbers))


def _decoded(grid: Grid) -> Grid:
    """Turn a grid that was read as one letter per byte into the letters that were meant."""
    texts = [*grid.header, *grid.descriptions.values()]
    texts += [text for labels in grid.labels.values() for pair in labels.items() for text in pair]
    reasons = {at: each.why_missing for at, each in grid.stored.items() if each.why_missing is not None}
    texts += [text for column in (*grid.columns, *reasons.values()) for text in column.categories]
    foreign = list(dict.fromkeys(text for text in texts if not text.isascii()))
    letters, notes = decode_each([text.encode("latin-1") for text in foreign])
    meaning = dict(zip(foreign, letters, strict=True))

    def meant(text: str) -> str:
        return meaning.get(text, text)

    def recoded(column: pd.Categorical) -> pd.Categorical:
        return typed_column(list(map(meant, column.categories)))[column.codes]

    return replace(
        grid,
        header=list(map(meant, grid.header)),
        columns=list(map(recoded, grid.columns)),
        caveats=(*notes, *grid.caveats),
        labels={at: {meant(k): meant(v) for k, v in each.items()} for at, each in grid.labels.items()},
        descriptions={at: meant(text) for at, text in grid.descriptions.items()},
        stored={at: Stored(why_missing=recoded(column)) for at, column in reasons.items()},
    )
