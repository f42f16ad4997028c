"""Finds who gave each answer, and when. An id repeats across visits, and the two together tell rows apart."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import key, words
from valuesets.patients.detecting.patterns import Patterns, holds_dates, holds_fractions, titles
from valuesets.patients.detecting.roles import UNIT_WORDS, all_named, named, with_names
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS, is_number
from valuesets.patients.visit_names import unit_in, years_of

_MOST_TRIED = 60
_NOT_PATIENTS = frozenset(
    [
        "site",
        "centre",
        "center",
        "hospital",
        "cluster",
        "practice",
        "provider",
        "row",
        "visit",
        "event",
        "form",
    ]
)
_COUNTERS = frozenset(
    ["row", "rows", "rowid", "rownames", "x", "unnamed", "column", "index", "obs", "n", "v"]
)


def id_and_time(
    patterns: Patterns, chosen: Mapping[str, Any], taken: Collection[str], *, by_answer: bool, wide: bool
) -> tuple[dict[str, Any], list[str]]:
    """The fields of Layout, and those among them that only the values showed."""
    table = patterns.table
    spare = [column for column in table.columns if column not in taken][:_MOST_TRIED]
    if "time" in chosen:
        times = known = list(filter(None, [chosen["time"]]))
    else:
        known = time_columns(table)
        times = known or ([] if wide else [column for column in spare if _names_visits(table, column)])
    spare = [column for column in spare if column not in times]
    guessed = []
    if "id" in chosen:
        id = chosen["id"]
    else:
        arm = chosen.get("arm", named(table, "arm"))
        id, is_guess = _id(patterns, times, spare, arm, by_answer=by_answer, wide=wide)
        guessed += ["id"] * is_guess
    is_open = not (by_answer or wide or "time" in chosen or chosen.get("repeats"))
    if id and is_open and (others := [column for column in spare if column != id]):
        apart = (patterns.share_apart(id, time) for time in times)
        if patterns.repeats(id) and max(apart, default=0) < 0.8:
            times = _times_by_values(patterns, id, others) or times
    if len(times) > 1:
        # A column such as the year of treatment does not tell a patient's visits apart.
        shares = {column: patterns.share_apart(id, column) if id else 1 for column in times}
        times = [column for column in times if shares[column] >= 0.9 * max(shares.values())]
        times.sort(key=lambda column: _preference(table, column))
    time = next(iter(times), None)
    found = {"id": id, "time": time, "visit": _visit(patterns, id, time) if time else None}
    unit = unit_in(table.descriptions.get(time, "")) if time and not unit_in(time) else None
    if time and unit and not chosen.get("times") and any(map(is_number, table.distinct(time)[:5])):
        found["time_unit"] = unit
    return found, guessed + ["time"] * bool(time and time not in known)


def id_like(table: Table, columns: Sequence[str]) -> list[str]:
    """Those named as ids are, such as PasientID or screening_no."""

    def says_id(title: Sequence[str]) -> bool:
        ends_so = bool(title) and (title[-1] in vocabulary.ID_WORDS or "id" in title)
        glued = len(title) == 1 and title[0].endswith(("id", "nr", "nummer", "number"))
        return (ends_so or glued) and _NOT_PATIENTS.isdisjoint(title)

    found = [
        c for c in columns if any(map(says_id, titles(table, c))) and not holds_fractions(table.distinct(c))
    ]
    return sorted(found, key=lambda column: not key(column).endswith("id"))


def _id(
    patterns: Patterns, times: list[str], spare: list[str], arm: str | None, *, by_answer: bool, wide: bool
) -> tuple[str | None, bool]:
    table = patterns.table
    sure, doubtful = all_named(table, "id"), with_names(table, vocabulary.DOUBTFUL_IDS)
    if not sure and any(key(column).startswith("redcap") for column in table.columns[1:4]):
        sure = table.columns[:1]  # REDCap always puts the record's id first.
    if sure and (by_answer or len(table.distinct(sure[0])) < 0.9 * patterns.size):
        return sure[0], False
    likely = list(dict.fromkeys([*sure, *doubtful, *id_like(table, spare)]))
    if by_answer:
        varied = (column for column in likely if len(table.distinct(column)) > 1)
        return next(varied, likely[0] if likely else None), False
    others = [column for column in spare if column not in likely and _could_name_patients(table, column)]
    if not wide:
        links = _Links(patterns, times, spare, arm)
        for column in likely:
            is_named = column in (sure or doubtful)
            if (is_named and links.nearly(column)) or links.exactly(column, True, bool(sure)):
                return column, False
        if not sure or patterns.numbers_rows(sure[0]):
            linking = [column for column in others if links.exactly(column, False, bool(sure))]
            if linking:
                return max(linking, key=patterns.is_grouped), True
    if sure:
        own = (column for column in sure if not patterns.counts_rows(column) and patterns.is_key(column))
        return (next(own, sure[0]) if patterns.counts_rows(sure[0]) else sure[0]), False
    for column in likely:
        if patterns.share_apart(column, *times) > 0.9 if column in doubtful else patterns.is_key(column):
            return column, False
    keys = [c for c in others if wide and _COUNTERS.isdisjoint(words(c)) and _could_be_id(patterns, c)]
    return (keys[0], True) if keys else (None, False)


@dataclass(frozen=True)
class _Links:
    """Whether a column links each patient's visits."""

    patterns: Patterns
    times: Sequence[str]
    spare: Sequence[str]
    arm: str | None

    def nearly(self, column: str, share: float = 0.9) -> bool:
        patterns = self.patterns
        return patterns.repeats(column) and any(patterns.share_apart(column, t) > share for t in self.times)

    def exactly(self, column: str, is_id_like: bool, has_rival: bool) -> bool:
        """`has_rival` says that another column has an id's usual name."""
        patterns, table = self.patterns, self.patterns.table
        if not patterns.repeats(column) or len(table.distinct(column)) < 2 - bool(self.times):
            return False
        if self.arm and not patterns.is_constant(Cells.of(table, self.arm).as_labels().codes, column):
            return False
        in_runs = patterns.is_grouped(column)
        if not self.nearly(column, 0.8):  # The time is unknown too.
            is_short = patterns.size <= MOST_SCHEDULED_VISITS / 2 * len(table.distinct(column))
            is_likely = (is_id_like and not has_rival) if self.times else is_id_like or (is_short and in_runs)
            return is_likely and bool(_times_by_values(patterns, column, self.spare))
        # Any column is a key together with dates that all differ.
        is_likely = is_id_like or (in_runs and not has_rival)
        return any(patterns.is_key(column, t) and (is_likely or patterns.repeats(t)) for t in self.times)


def _could_name_patients(table: Table, column: str) -> bool:
    is_measured = holds_fractions(table.distinct(column)) or holds_dates(table, column)
    return not is_measured and vocabulary.CHARACTERISTICS.isdisjoint(words(column))


def _could_be_id(patterns: Patterns, column: str) -> bool:
    """In a few rows any measurement differs too, so it must be first, in order, or codes such as P01."""
    table = patterns.table
    if len(table.distinct(column)) != len(table.rows) or not patterns.is_key(column):
        return False
    is_coded = table.distinct(column)[:50].str.contains(r"[A-Za-z].*\d|\d.*[A-Za-z]|^0\d|\d-\d").all()
    in_order = len(table.rows) > 5 and (np.diff(table.numbers(column, "point")) > 0).all()
    return bool(column == table.columns[0] or is_coded or in_order or len(table.rows) >= 30)


def time_columns(table: Table) -> list[str]:
    with_units = [
        column
        for column in table.columns
        if unit_in(column) and (UNIT_WORDS | vocabulary.TIME_FILLERS).issuperset(words(column))
        if len(key(column)) > 2 and not Cells.of(table, column).missing.all()
    ]
    return list(dict.fromkeys([*all_named(table, "time"), *with_units, *all_named(table, "date")]))


def _names_visits(table: Table, column: str) -> bool:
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
    for looks_right in (_names_visits, holds_dates):
        if found := [c for c in spare if looks_right(table, c) and patterns.share_apart(id, c) > 0.8]:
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


def _preference(table: Table, column: str) -> int:
    """A schedule first, then each patient's own times, then whatever needs the user's help."""
    if holds_dates(table, column):
        return 1
    labels = Cells.of(table, column).as_labels().categories
    if unit_in(column):
        numbers = table.distinct_numbers(column, "point")
        if not np.isnan(numbers).all() and np.nanmin(numbers) < 1900:
            return 0 if len(labels) <= MOST_SCHEDULED_VISITS else 2
    timed = [years_of(label) is not None for label in labels[:100]]
    return 0 if sum(timed) > len(timed) / 2 else 4 if unit_in(column) else 3


def _visit(patterns: Patterns, id: str | None, time: str) -> str | None:
    """What names the visits, where each patient has times of their own."""
    table = patterns.table
    if not holds_dates(table, time) and len(table.distinct(time)) <= MOST_SCHEDULED_VISITS:
        return None
    few = (
        c for c in all_named(table, "time") if c != time and len(table.distinct(c)) <= MOST_SCHEDULED_VISITS
    )
    # One event may hold every instance of a repeating form.
    apart = (c for c in few if not id or patterns.share_apart(id, c) > 0.7 * patterns.share_apart(id, time))
    return next((column for column in apart if not holds_dates(table, column)), None)
