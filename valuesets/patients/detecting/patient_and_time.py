"""Finds who gave each answer, and when. An id repeats across visits, and the two together tell rows apart."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import key, words
from valuesets.patients.detecting.patterns import (
    REPEATS_BELOW,
    Patterns,
    holds_dates,
    holds_fractions,
    titles,
)
from valuesets.patients.detecting.roles import UNIT_WORDS, all_named, named, with_names
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS, is_number
from valuesets.patients.visit_names import unit_in, years_of

_MOST_TRIED = 60
MOST_ROWS = 0.8
_NEARLY_ALL_ROWS = 0.9
"""Shares of the answered rows that an id and a time tell apart."""
_NEARLY_AS_WELL = 0.9
_WELL_ENOUGH_TO_NAME_VISITS = 0.7
"""How well a column must tell a patient's rows apart, as a share of how well the best time does."""
FEW_ROWS = 5
"""In so few rows, values may rise or all differ by chance."""
_MANY_ROWS = 30
"""In so many rows, whole numbers that all differ are unlikely to be measurements."""
_TIMES_SAMPLED = 5
_IDS_SAMPLED = 50
_VISITS_SAMPLED = 100
_EARLIEST_CALENDAR_YEAR = 1900
_NOT_PATIENTS = vocabulary.SITES | {"row", "visit", "event", "form"}
_POSTCODE = re.compile(r"post(al)?(code|kode|nr|num|no$)|zip|codepostal")
_COUNTERS = frozenset(
    ["row", "rows", "rowid", "rownames", "x", "unnamed", "column", "index", "obs", "n", "v"]
)


def id_and_time(
    patterns: Patterns, chosen: Mapping[str, Any], taken: Collection[str], *, by_answer: bool, wide: bool
) -> tuple[dict[str, Any], list[str]]:
    """Find the patient id and the time. Returns the fields of Layout, and those that only values showed."""
    table = patterns.table
    spare = [column for column in table.columns if column not in taken][:_MOST_TRIED]
    if "time" in chosen:
        times = known = list(filter(None, [chosen["time"]]))
    else:
        known = time_columns(table)
        times = known or ([] if wide else [column for column in spare if names_visits(table, column)])
    spare = [column for column in spare if column not in times]
    guessed = []
    if "id" in chosen:
        id = chosen["id"]
    else:
        arm = chosen.get("arm", named(table, "arm"))
        id, is_guess = _id(patterns, times, spare, arm, by_answer=by_answer, wide=wide)
        if is_guess:
            guessed.append("id")
    is_open = not (by_answer or wide or "time" in chosen or chosen.get("repeats"))
    if id and is_open and (others := [column for column in spare if column != id]):
        apart = (patterns.share_apart(id, time) for time in times)
        if patterns.repeats(id) and max(apart, default=0) < MOST_ROWS:
            times = _times_by_values(patterns, id, others) or times
    time = _best_time(patterns, id, times)
    if time and time not in known:
        guessed.append("time")
    found = {"id": id, "time": time, "visit": _visit(patterns, id, time) if time else None}
    unit = unit_in(table.descriptions.get(time, "")) if time and not unit_in(time) else None
    if (
        time
        and unit
        and not chosen.get("times")
        and any(map(is_number, table.distinct(time)[:_TIMES_SAMPLED]))
    ):
        found["time_unit"] = unit
    return found, guessed


def _best_time(patterns: Patterns, id: str | None, times: Sequence[str]) -> str | None:
    """Of the columns that best tell a patient's visits apart, the easiest to read as times."""
    if len(times) < 2:
        return next(iter(times), None)
    # A column such as the year of treatment does not tell them apart.
    shares = {column: patterns.share_apart(id, column) if id else 1 for column in times}
    telling = [column for column in times if shares[column] >= _NEARLY_AS_WELL * max(shares.values())]
    return min(telling, key=lambda column: _kind_of_time(patterns.table, column))


def id_like(table: Table, columns: Sequence[str]) -> list[str]:
    """Those of the columns that are named as ids are, such as PasientID or screening_no."""

    def says_id(title: Sequence[str]) -> bool:
        ends_so = bool(title) and (title[-1] in vocabulary.ID_WORDS or "id" in title)
        glued = len(title) == 1 and title[0].endswith(("id", "nr", "nummer", "number"))
        return (ends_so or glued) and _NOT_PATIENTS.isdisjoint(title) and not _POSTCODE.search("".join(title))

    found = [
        c for c in columns if any(map(says_id, titles(table, c))) and not holds_fractions(table.distinct(c))
    ]
    return sorted(found, key=lambda column: not key(column).endswith("id"))


def _id(
    patterns: Patterns, times: list[str], spare: list[str], arm: str | None, *, by_answer: bool, wide: bool
) -> tuple[str | None, bool]:
    """Find the patient id. Returns its column, and whether only its values showed it."""
    table = patterns.table
    sure, doubtful = all_named(table, "id"), with_names(table, vocabulary.DOUBTFUL_IDS)
    if not sure and any(key(column).startswith("redcap") for column in table.columns[1:4]):
        sure = table.columns[:1]  # REDCap always puts the record's id first.
    if sure and (by_answer or len(table.distinct(sure[0])) < REPEATS_BELOW * patterns.size):
        return sure[0], False
    likely = list(dict.fromkeys([*sure, *doubtful, *id_like(table, spare)]))
    if by_answer:
        varied = (column for column in likely if len(table.distinct(column)) > 1)
        return next(varied, likely[0] if likely else None), False
    others = [column for column in spare if column not in likely and could_name_patients(table, column)]
    if not wide:
        links = _Links(patterns, times, spare, arm)
        for column in likely:
            is_named = column in (sure or doubtful)
            if (is_named and links.nearly(column)) or links.exactly(
                column, is_id_like=True, has_rival=bool(sure)
            ):
                return column, False
        if not sure or patterns.numbers_rows(sure[0]):
            linking = [c for c in others if links.exactly(c, is_id_like=False, has_rival=bool(sure))]
            if linking:
                return max(linking, key=patterns.is_grouped), True
    if sure:
        own = (column for column in sure if not patterns.counts_rows(column) and patterns.is_key(column))
        return (next(own, sure[0]) if patterns.counts_rows(sure[0]) else sure[0]), False
    for column in likely:
        if column in doubtful:
            tells_rows_apart = patterns.share_apart(column, *times) > _NEARLY_ALL_ROWS
        else:
            tells_rows_apart = patterns.is_key(column)
        if tells_rows_apart:
            return column, False
    keys = [c for c in others if wide and _COUNTERS.isdisjoint(words(c)) and _could_be_id(patterns, c)]
    return (keys[0], True) if keys else (None, False)


@dataclass(frozen=True)
class _Links:
    """Tests whether a column links each patient's visits."""

    patterns: Patterns
    times: Sequence[str]
    spare: Sequence[str]
    arm: str | None

    def nearly(self, column: str, share: float = _NEARLY_ALL_ROWS) -> bool:
        """Whether it repeats and, with one of the times, tells more than that share of the rows apart."""
        patterns = self.patterns
        return patterns.repeats(column) and any(patterns.share_apart(column, t) > share for t in self.times)

    def exactly(self, column: str, *, is_id_like: bool, has_rival: bool) -> bool:
        """Whether it repeats, keeps to one arm and, with a time, tells every row apart.

        `has_rival` says that another column has an id's usual name.
        """
        patterns, table = self.patterns, self.patterns.table
        fewest_patients = 1 if self.times else 2
        if not patterns.repeats(column) or len(table.distinct(column)) < fewest_patients:
            return False
        if self.arm and not patterns.is_constant(Cells.of(table, self.arm).as_labels().codes, column):
            return False
        in_runs = patterns.is_grouped(column)
        if not self.nearly(column, MOST_ROWS):  # The time is unknown too.
            is_short = patterns.size <= MOST_SCHEDULED_VISITS / 2 * len(table.distinct(column))
            is_likely = (is_id_like and not has_rival) if self.times else is_id_like or (is_short and in_runs)
            return is_likely and bool(_times_by_values(patterns, column, self.spare))
        # Any column is a key together with dates that all differ.
        is_likely = is_id_like or (in_runs and not has_rival)
        return any(patterns.is_key(column, t) and (is_likely or patterns.repeats(t)) for t in self.times)


def could_name_patients(table: Table, column: str) -> bool:
    """Whether it is neither a measurement, a date nor a characteristic such as age."""
    is_measured = holds_fractions(table.distinct(column)) or holds_dates(table, column)
    is_characteristic = vocabulary.CHARACTERISTICS.intersection(words(column)) or _POSTCODE.search(
        key(column)
    )
    return not is_measured and not is_characteristic


def _could_be_id(patterns: Patterns, column: str) -> bool:
    """Whether a column with an unknown name could be the id, in a file with a row per patient.

    In a few rows any measurement differs too, so it must be first, in order, or codes such as P01.
    """
    table = patterns.table
    if len(table.distinct(column)) != len(table.rows) or not patterns.is_key(column):
        return False
    is_coded = (
        table.distinct(column)[:_IDS_SAMPLED].str.contains(r"[A-Za-z].*\d|\d.*[A-Za-z]|^0\d|\d-\d").all()
    )
    in_order = len(table.rows) > FEW_ROWS and (np.diff(table.numbers(column, "point")) > 0).all()
    return bool(column == table.columns[0] or is_coded or in_order or len(table.rows) >= _MANY_ROWS)


def time_columns(table: Table) -> list[str]:
    """The columns that are named as a visit, a time in some unit, or a date, in that order."""
    with_units = [
        column
        for column in table.columns
        if unit_in(column) and (UNIT_WORDS | vocabulary.TIME_FILLERS).issuperset(words(column))
        if len(key(column)) > 2 and not Cells.of(table, column).missing.all()
    ]
    return list(dict.fromkeys([*all_named(table, "time"), *with_units, *all_named(table, "date")]))


def names_visits(table: Table, column: str) -> bool:
    """Whether it holds names such as Baseline and 12 months. Durations of illness have no baseline."""
    if not 1 < len(table.distinct(column)) <= MOST_SCHEDULED_VISITS:
        return False
    names = [name for name in Cells.of(table, column).labelled() if name]
    times = [years for name in names if len(name) > 1 and (years := years_of(name)) is not None]
    return 0 in times and len(times) > max(1, len(names) / 2)


def _times_by_values(patterns: Patterns, id: str, spare: Sequence[str]) -> list[str]:
    """Columns that tell each patient's rows apart: visits' names, else dates, else a few shared values."""
    table = patterns.table
    spare = [column for column in spare if column != id]
    for looks_right in (names_visits, holds_dates):
        if found := [c for c in spare if looks_right(table, c) and patterns.share_apart(id, c) > MOST_ROWS]:
            return found
    usual = len(table.rows) / len(table.distinct(id))
    shared = [
        column
        for column in spare
        if (len(table.distinct(column)) <= 2 * usual and patterns.repeats(column))
        or any(
            UNIT_WORDS.intersection(word for word in title if len(word) > 2)
            for title in titles(table, column)
        )
    ]
    return [column for column in shared if patterns.is_key(id, column)][:1]


class _TimeKind(IntEnum):
    """What a column of times holds, in order of preference. The last two need the user's help."""

    SCHEDULE = 0
    DATES = 1
    OWN_TIMES = 2
    UNTIMED_NAMES = 3
    UNREADABLE = 4
    """Named with a unit, but holding no times in it, as a column of calendar years is."""


def _kind_of_time(table: Table, column: str) -> _TimeKind:
    if holds_dates(table, column):
        return _TimeKind.DATES
    labels = Cells.of(table, column).as_labels().categories
    if unit_in(column):
        numbers = table.distinct_numbers(column, "point")
        if not np.isnan(numbers).all() and np.nanmin(numbers) < _EARLIEST_CALENDAR_YEAR:
            return _TimeKind.SCHEDULE if len(labels) <= MOST_SCHEDULED_VISITS else _TimeKind.OWN_TIMES
    timed = [years_of(label) is not None for label in labels[:_VISITS_SAMPLED]]
    if sum(timed) > len(timed) / 2:
        return _TimeKind.SCHEDULE
    return _TimeKind.UNREADABLE if unit_in(column) else _TimeKind.UNTIMED_NAMES


def _visit(patterns: Patterns, id: str | None, time: str) -> str | None:
    """The column that names the visits, where each patient has times of their own."""
    table = patterns.table
    if not holds_dates(table, time) and len(table.distinct(time)) <= MOST_SCHEDULED_VISITS:
        return None
    few = (
        c for c in all_named(table, "time") if c != time and len(table.distinct(c)) <= MOST_SCHEDULED_VISITS
    )
    # One event may hold every instance of a repeating form.
    apart = (
        c
        for c in few
        if not id
        or patterns.share_apart(id, c) > _WELL_ENOUGH_TO_NAME_VISITS * patterns.share_apart(id, time)
    )
    return next((column for column in apart if not holds_dates(table, column)), None)
