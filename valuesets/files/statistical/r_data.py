"""R's .rds and .rda files. They are parsed, and nothing in them is run."""

import datetime
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat
from valuesets.errors import UnreadableFileError
from valuesets.files.grid import NESTED_COLUMNS, Grid, cell_text, typed_column
from valuesets.files.limits import check_table
from valuesets.files.sheets import read_one
from valuesets.files.statistical.stored_dates import Clock, counting
from valuesets.files.table import Stored
from valuesets.files.text.decoding import decode_each
from valuesets.files.worker import expect

RObject = Any
"""An object as rdata parses it. Its own conversion drops the attributes that make a date or a label."""

_FIRST_FRAME = re.compile(
    rb"""(?:RDX.\n)?X\n\0\0\0(?:\x02.{8}|\x03.{8}\0\0\0.[ -~]*)    # Versions, and an encoding
    (?:\0\0\x04\x02\0\0\0\x01...\x09\0\0\0.(?P<name>[^\0]+))?
    \0\0\x03\x13(?P<columns>.{4})                                # A list that has a class
    (?:\0..[\x0a\x0d\x0e\x10](?P<rows>.{4})
    |\0\0\0\xee.{,40}compact_\w+seq.{,80}?\0\0\0\x0e\0\0\0\x03(?P<sequence>.{8}))""",
    re.VERBOSE | re.DOTALL,
)


def check_r(head: bytes, sheet: str | None) -> None:
    """Refuse a file whose first data frame is over a limit, as the length of its first column shows."""
    if found := _FIRST_FRAME.match(head):
        name = found["name"].decode(errors="replace") if found["name"] else None
        if found["rows"]:
            (rows,) = struct.unpack(">i", found["rows"])
        else:
            (rows,) = struct.unpack(">d", found["sequence"])
        if sheet in (None, name):
            check_table(name, int(rows), int.from_bytes(found["columns"]))


def read_r(data: bytes, sheet: str | None) -> Grid:
    """Read the data frame asked for, or else the largest."""
    from valuesets.files.statistical.r_parser import parse

    top = parse(data)
    objects = _named_items(top) if data.startswith(b"RD") else {"": top}
    frames = dict(found for name, each in objects.items() for found in _frames(name, each))
    if not frames:
        raise UnreadableFileError("This R file holds no data frame, so save your table with saveRDS().")
    if list(frames) == [""]:
        return _Frame(frames[""]).grid("")
    return read_one(
        list(frames),
        sheet,
        lambda name: _Frame(frames[name]).size,
        lambda name: _Frame(frames[name]).grid(name),
    )


def _named_items(pair: RObject) -> dict[str, RObject]:
    """The items of an R pairlist, such as an object's attributes, by name."""
    found = {}
    while pair is not None and pair.info.type.name == "LIST":
        symbol = pair.tag.referenced_object or pair.tag
        found[symbol.value.value.decode(errors="replace")], pair = pair.value
    return found


def _strings(vector: RObject | None) -> list[str]:
    """The texts of a character vector, such as an object's classes."""
    return [(each.value or b"").decode(errors="replace") for each in vector.value] if vector else []


def _frames(name: str, found: RObject) -> Iterator[tuple[str, RObject]]:
    """Find the data frames in an object: itself, or those in a plain list."""
    if found.info.type.name != "VEC":
        return
    attributes = _named_items(found.attributes)
    if "data.frame" in _strings(attributes.get("class")):
        yield name, found
    elif "class" not in attributes:
        keys = _strings(attributes.get("names")) or [""] * len(found.value)
        for at, (key, each) in enumerate(zip(keys, found.value, strict=True), 1):
            yield from _frames(f"{name}${key or at}".lstrip("$"), each)


class _Frame:
    """One R data frame."""

    def __init__(self, frame: RObject) -> None:
        self._attributes, self._vectors = _named_items(frame.attributes), frame.value
        self._notes: list[Caveat] = []
        rows = self._attributes["row.names"]
        counted = np.ma.is_masked(rows.value[0]) if len(rows.value) == 2 else False  # NA, then the count.
        self._rows = abs(int(rows.value[1])) if counted else len(rows.value)
        self.size = self._rows * len(self._vectors)

    def grid(self, called: str) -> Grid:
        check_table(called, self._rows, len(self._vectors))
        expect(8 * self.size)
        headings = (
            self._values(self._attributes["names"])
            if "names" in self._attributes
            else [""] * len(self._vectors)
        )
        named = list(zip(headings, self._vectors, strict=True))
        if self._attributes["row.names"].info.type.name == "STR":
            named.insert(0, ("", self._attributes["row.names"]))
        plain = [
            (name, vector)
            for name, vector in named
            if vector.info.type.name in ("LGL", "INT", "REAL", "STR") and len(vector.value) == self._rows
        ]
        columns, labels, described, stored = [], {}, {}, {}
        for at, (_, vector) in enumerate(plain):
            attributes, values = _named_items(vector.attributes), self._values(vector)
            if wording := self._description(attributes):
                described[at] = wording
            if labelled := self._labels(attributes):
                labels[at] = labelled
            if (missing := self._declared_missing(values, attributes)).any():
                reasons = values.where(missing).map(lambda code: labelled.get(cell_text(code)))
                stored[at], values = Stored(why_missing=typed_column(reasons)), values.mask(missing)
            columns.append(self._column(values, attributes))
        typed = frozenset(at for at, (_, vector) in enumerate(plain) if vector.info.type.name == "REAL")
        if len(plain) < len(named):
            self._notes.append(NESTED_COLUMNS)
        notes = tuple(dict.fromkeys(self._notes))
        names = [cell_text(name) for name, _ in plain]
        return Grid(
            names, columns, 1, notes, labels=labels, typed=typed, descriptions=described, stored=stored
        )

    def _description(self, attributes: dict[str, RObject]) -> str:
        """A column's variable label and units."""
        vectors = [self._values(attributes[key]) for key in ("label", "units") if key in attributes]
        return " ".join(cell_text(vector.iloc[0]) for vector in vectors if len(vector))

    def _values(self, vector: RObject) -> pd.Series:
        """A vector's values as text or numbers, before its class is applied."""
        kind = vector.info.type.name
        if kind == "STR":
            codes, distinct = pd.factorize(np.array([each.value or b"" for each in vector.value], object))
            texts, notes = decode_each(list(distinct))
            self._notes += notes
            return pd.Series(np.array(texts, object)[codes], dtype=object)
        numbers = pd.Series(np.ma.filled(np.ma.asarray(vector.value).astype(float), np.nan))
        if "integer64" in _strings(_named_items(vector.attributes).get("class")):
            whole = pd.Series(np.asarray(vector.value, float).view(np.int64), dtype="Int64")
            return whole.mask(whole == np.iinfo(np.int64).min)
        return numbers.map({0: "FALSE", 1: "TRUE"}) if kind == "LGL" else numbers

    def _labels(self, attributes: dict[str, RObject]) -> dict[str, str]:
        """A column's value labels by code, as haven keeps those of SPSS and Stata."""
        names = _named_items(attributes["labels"].attributes).get("names") if "labels" in attributes else None
        if names is None:
            return {}
        pairs = zip(map(cell_text, self._values(attributes["labels"])), self._values(names), strict=True)
        return {code: label for code, label in pairs if code}

    def _declared_missing(self, values: pd.Series, attributes: dict[str, RObject]) -> pd.Series:
        """Which values are codes that haven records as missing."""
        missing = values.isin(self._values(attributes["na_values"]) if "na_values" in attributes else ())
        return (
            missing | values.between(*self._values(attributes["na_range"]))
            if "na_range" in attributes
            else missing
        )

    def _column(self, values: pd.Series, attributes: dict[str, RObject]) -> pd.Categorical:
        """A column as text, with factors and dates as R shows them."""
        classes = _strings(attributes.get("class"))
        if "factor" in classes:
            levels = typed_column(["", *self._values(attributes["levels"])])
            return levels[values.fillna(0).to_numpy(int)].remove_unused_categories()
        if "Date" in classes:
            return counting(datetime.datetime(1970, 1, 1), 86_400).column(values)
        if "POSIXct" in classes:
            return _local_clock(next(iter(_strings(attributes.get("tzone"))), "")).column(values)
        return typed_column(values)


def _local_clock(zone_name: str) -> Clock:
    """The clock of a POSIXct column: seconds from 1970, in its time zone or else in UTC."""
    zone: datetime.tzinfo = datetime.UTC
    with suppress(KeyError, ValueError, OSError):
        zone = ZoneInfo(zone_name)
    start = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
    return Clock(
        lambda n: (start + datetime.timedelta(seconds=round(n))).astimezone(zone).replace(tzinfo=None)
    )
