"""SPSS, Stata and SAS files."""

import io
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from valuesets.caveats import note
from valuesets.errors import list_some
from valuesets.files.decoding import decode_each
from valuesets.files.grid import Grid, cell_text, typed_column, widened
from valuesets.files.limits import MOST_ROWS, check_shape
from valuesets.files.sheets import read_one
from valuesets.files.stored_dates import clock_of
from valuesets.files.table import Stored

_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(ER|V8)  HEADER RECORD!{7}")
_OBSERVATIONS = re.compile(rb"HEADER RECORD\*{7}OBS(V8|  )   HEADER RECORD!{7}")
_CARD = 80


def read_statistical(data: bytes, kind: str, sheet: str | None) -> Grid:
    """`kind` is sav, dta, sas7bdat or xport."""
    if kind == "xport" and len(members := _members(data)) > 1:
        return read_one(
            list(members), sheet, lambda name: len(members[name]), lambda name: _read(members[name], kind)
        )
    return _read(data, kind)


def _members(data: bytes) -> dict[str, bytes]:
    """Each data set of a transport file as a file of its own. The library would read on past the first."""
    starts = [found for found in _MEMBER.finditer(data) if found.start() % _CARD == 0]
    members: dict[str, bytes] = {}
    for found, end in zip(starts, [*(each.start() for each in starts[1:]), len(data)], strict=False):
        at = found.start() + 2 * _CARD + 8
        name = data[at : at + (8 if found[1] == b"ER" else 32)].decode("latin-1").strip(" \0")
        name = name if name and name not in members else f"{name} ({len(members) + 1})".strip()
        members[name] = data[: starts[0].start()] + data[found.start() : end]
    return members


def _read(data: bytes, kind: str) -> Grid:
    import pyreadstat

    try:
        return _grid(*_load(data, kind), kind)
    except (UnicodeDecodeError, pyreadstat.ReadstatError):
        # The file does not name its encoding, or names it wrongly. This one keeps every byte.
        return _decoded(_grid(*_load(data, kind, encoding="ISO-8859-1"), kind))


def _load(data: bytes, kind: str, **options: Any) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    read = getattr(pyreadstat, f"read_{kind}")
    _, about = read(io.BytesIO(data), metadataonly=True, **options)
    rows = _transport_rows(data, about) if kind == "xport" else about.number_rows
    check_shape(rows or 0, about.number_columns)
    if kind in ("sav", "dta"):
        options["user_missing"] = True
    limit = 0 if about.number_rows else MOST_ROWS + 1  # Some files do not declare their length.
    return read(io.BytesIO(data), row_limit=limit, disable_datetime_conversion=True, **options)


def _transport_rows(data: bytes, about: Any) -> int:
    """At least this many. The file does not say, but its rows have one length, and fill all but a card."""
    start, width = _OBSERVATIONS.search(data), sum(about.variable_storage_width.values())
    return (len(data) - start.start() - 2 * _CARD) // width if start and width else 0


def _grid(frame: pd.DataFrame, about: Any, kind: str) -> Grid:
    columns, labels, stored, typed, declared = [], {}, {}, set(), []
    for at, (name, values) in enumerate(frame.items()):
        labelled = {
            cell_text(code): str(label).strip()
            for code, label in about.variable_value_labels.get(name, {}).items()
        }
        if (missing := _declared_missing(values, name, about)).any():
            codes = typed_column(values.where(missing))
            reasons = [labelled.pop(code, "") if code else "" for code in codes.categories]
            stored[at] = Stored(why_missing=typed_column(reasons)[codes.codes])
            values = values.mask(missing)
            declared.append(name)
        if labelled:
            labels[at] = labelled
        if about.readstat_variable_types.get(name) == "string":
            columns.append(typed_column(values))
        elif clock := clock_of(kind, about.original_variable_types.get(name) or ""):
            columns.append(clock.column(values))
        else:
            typed.add(at)
            columns.append(typed_column(_as_entered(values)))
    text = f"Codes that the file declares missing were not read as values, in {list_some(declared)}."
    return Grid(
        list(map(cell_text, frame.columns)),
        columns,
        1,
        (note("declared-missing", text),) if declared else (),
        labels=labels,
        typed=frozenset(typed),
        descriptions={at: label for at, label in enumerate(about.column_labels) if label},
        stored=stored,
    )


def _declared_missing(values: pd.Series, name: str, about: Any) -> pd.Series:
    """SPSS declares codes and ranges; Stata has .a to .z."""
    missing = values.isin(about.missing_user_values.get(name, ()))
    for span in about.missing_ranges.get(name, ()):
        missing |= (
            values == span["lo"] if span["lo"] == span["hi"] else values.between(span["lo"], span["hi"])
        )
    return missing


def _as_entered(values: pd.Series) -> pd.Series:
    """Stata's usual type has seven digits, so 0.7 arrives as 0.699999988079071, even once made a double."""
    numbers = values.astype(float)
    fractions = numbers[numbers.mod(1 / 1024) > 0]
    with np.errstate(over="ignore"):
        if fractions.empty or not fractions.astype("float32").astype(float).equals(fractions):
            return numbers
    return numbers.where(numbers.mod(1) == 0, widened(numbers))


def _decoded(grid: Grid) -> Grid:
    """From one letter per byte to the letters that were meant."""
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
