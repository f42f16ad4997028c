"""Finds the columns that are not answers: who, which arm, when, and whether they died."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.column_names import inverted, key, parse_name, words
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.dates import are_dates
from valuesets.patients.reading.deaths import as_marks
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS
from valuesets.patients.visit_names import unit_in, years_of

_UNIT_WORDS = frozenset(inverted(vocabulary.UNITS))


def all_named(table: Table, role: str) -> list[str]:
    """The columns that have one of a role's names and are not empty, the most likely first."""
    return _with_names(table, vocabulary.COLUMNS[role])


def named(table: Table, role: str) -> str | None:
    return next(iter(all_named(table, role)), None)


def _with_names(table: Table, names: Sequence[str]) -> list[str]:
    keys = {column: key(column) for column in table.columns}
    found = [column for column in keys if keys[column] in names and list(table.distinct(column)[:2]) != [""]]
    return sorted(found, key=lambda column: names.index(keys[column]))


def id_and_time(table: Table, chosen: Mapping[str, Any], by_answer: bool) -> dict[str, str | None]:
    id = chosen.get("id", named(table, "id"))
    times = list(filter(None, [chosen["time"]])) if "time" in chosen else _time_columns(table)
    if id is None and "id" not in chosen:
        doubtful = _with_names(table, vocabulary.DOUBTFUL_IDS)
        id = next((c for c in doubtful if by_answer or _share_distinct(table, c, *times) > 0.9), None)
    if len(times) > 1:
        # A column such as the year of treatment does not tell a patient's visits apart.
        apart = {column: _share_distinct(table, id, column) if id else 1 for column in times}
        times = [column for column in times if apart[column] >= 0.9 * max(apart.values())]
        times.sort(key=lambda column: _preference(table, column))
    time = next(iter(times), None)
    visit = None
    if time and (_holds_dates(table, time) or len(table.distinct(time)) > MOST_SCHEDULED_VISITS):
        few = (c for c in all_named(table, "time") if len(table.distinct(c)) <= MOST_SCHEDULED_VISITS)
        visit = next((column for column in few if column != time and not _holds_dates(table, column)), None)
    return {"id": id, "time": time, "visit": visit}


def has_several_rows_each(table: Table, found: Mapping[str, Any]) -> bool:
    return bool(found["id"] and found["time"] and _share_distinct(table, found["id"]) < 0.9)


def _time_columns(table: Table) -> list[str]:
    with_units = [
        column
        for column in table.columns
        if unit_in(column) and (_UNIT_WORDS | vocabulary.TIME_FILLERS).issuperset(words(column))
        if len(key(column)) > 2 and not Cells.of(table, column).missing.all()
    ]
    return list(dict.fromkeys([*all_named(table, "time"), *with_units, *all_named(table, "date")]))


def _preference(table: Table, column: str) -> int:
    """A schedule first, then each patient's own times, then whatever needs the user's help."""
    if _holds_dates(table, column):
        return 1
    labels = Cells.of(table, column).as_labels().categories
    if unit_in(column):
        numbers = table.distinct_numbers(column, "point")
        if not np.isnan(numbers).all() and np.nanmin(numbers) < 1900:
            return 0 if len(labels) <= MOST_SCHEDULED_VISITS else 2
    timed = [years_of(label) is not None for label in labels[:100]]
    return 0 if sum(timed) > len(timed) / 2 else 4 if unit_in(column) else 3


def _holds_dates(table: Table, column: str) -> bool:
    return are_dates(table.distinct(column), column)


def _share_distinct(table: Table, *columns: str) -> float:
    for column in columns:
        table.codes(column)  # Names the column if it is absent.
    sample = table.cells[list(dict.fromkeys(columns))]
    return 1 - float(sample.duplicated().mean())


def death_columns(table: Table, chosen: Mapping[str, Any]) -> dict[str, str | None]:
    """A time or date of death is preferred to a plain mark, which then says who the time applies to."""
    allowed = vocabulary.DEATH | vocabulary.DEATH_FILLERS | _UNIT_WORDS
    found = [
        column
        for column in table.columns
        if key(column) in vocabulary.DEATH
        or (vocabulary.DEATH & set(words(column)) and allowed.issuperset(words(column)))
    ]
    statuses = [
        column
        for column in table.columns
        if "status" in words(column) and table.distinct(column).str.lower().isin(vocabulary.DEAD).any()
    ]
    found.sort(
        key=lambda column: not (unit_in(column) or "time" in words(column) or _holds_dates(table, column))
    )
    death = chosen.get("death", next(iter(found + statuses), None))
    if death is None or as_marks(Cells.of(table, death)) is not None:
        return {"death": death}
    flags = (column for column in found + statuses if column != death and _qualifies(table, column, death))
    return {"death": death, "died": next(flags, None)}


def _qualifies(table: Table, flag: str, death: str) -> bool:
    """All survivors have a time, or none has. If only some do, the mark means "dead by this visit"."""
    flags, times = Cells.of(table, flag), Cells.of(table, death)
    if (marked := as_marks(flags)) is None:
        return False
    timed = ~times.missing[times.codes][~marked & ~flags.missing[flags.codes]]
    return bool(not timed.any() or timed.mean() > 0.9)


def baseline_date(table: Table, found: Mapping[str, Any]) -> str | None:
    """Needed only to place dates of death among visits that have no dates."""
    if not found["death"] or not _holds_dates(table, found["death"]):
        return None
    if found["time"] and _holds_dates(table, found["time"]):
        return None
    at_baseline = [
        c for c in table.columns if "date" in words(c) and years_of(c.lower().replace("date", " ")) == 0
    ]
    return next(iter([*all_named(table, "baseline_date"), *at_baseline, *all_named(table, "date")]), None)


def instruments_in(table: Table, column: str) -> list[str]:
    return sorted(
        {name.instrument for name in map(parse_name, Cells.of(table, column).labelled()) if name.instrument}
    )


def instrument_column(table: Table) -> str | None:
    """One that holds little but the names of two questionnaires, such as 3L and 5L."""
    for column in table.columns:
        texts = table.distinct(column)
        if (
            1 < len(texts) <= 5
            and texts.str.contains("[35][lL]").sum() > 1
            and len(instruments_in(table, column)) > 1
        ):
            return column
    return None
