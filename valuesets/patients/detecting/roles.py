"""Finds the columns that are not answers: by their usual names, and those that say who died."""

from collections.abc import Mapping, Sequence
from typing import Any

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import inverted, key, parse_name, words
from valuesets.patients.detecting.patterns import codes_in_name, holds_dates, titles
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.deaths import as_marks
from valuesets.patients.visit_names import unit_in, years_of

UNIT_WORDS = frozenset(inverted(vocabulary.UNITS))
_NEARLY_ALL = 0.9
_MOST_INSTRUMENT_TEXTS = 5


def all_named(table: Table, role: str) -> list[str]:
    """The columns that have one of a role's names and are not empty, the most likely first."""
    return with_names(table, vocabulary.COLUMNS[role])


def named(table: Table, role: str) -> str | None:
    """The likeliest column that has one of a role's names, if any."""
    return next(iter(all_named(table, role)), None)


def with_names(table: Table, names: Sequence[str]) -> list[str]:
    """The columns that have one of these names and are not empty, in the order of the names."""
    keys = {column: key(column) for column in table.columns}
    found = [column for column in keys if keys[column] in names and list(table.distinct(column)[:2]) != [""]]
    return sorted(found, key=lambda column: names.index(keys[column]))


def death_columns(table: Table, chosen: Mapping[str, Any]) -> dict[str, str | None]:
    """The fields of Layout for deaths.

    A time or date of death is preferred to a plain mark, which then says who the time applies to.
    """
    allowed = vocabulary.DEATH | vocabulary.DEATH_FILLERS | UNIT_WORDS
    found = [
        column
        for column in table.columns
        if key(column) in vocabulary.DEATH
        or any(vocabulary.DEATH & set(title) and allowed.issuperset(title) for title in titles(table, column))
        if not _codes_the_living_as_one(column)
    ]
    if any(_holds_calendar_years(table, column) for column in found):
        # Then a month or day beside it is part of a date too, and no time since baseline.
        parts = [c for c in found if unit_in(c) and not {"to", "since", "from"} & set(words(c))]
        found = [column for column in found if column not in parts]
    statuses = [
        column
        for column in table.columns
        if "status" in words(column)
        and Cells.of(table, column).labelled().str.lower().isin(vocabulary.DEAD).any()
    ]
    found.sort(
        key=lambda column: not (unit_in(column) or "time" in words(column) or holds_dates(table, column))
    )
    death = chosen.get("death", next(iter(found + statuses), None))
    if death is None or as_marks(Cells.of(table, death)) is not None:
        return {"death": death}
    flags = (
        column for column in found + statuses if column != death and _says_who_died(table, column, death)
    )
    unit = None if unit_in(death) or holds_dates(table, death) else unit_in(table.descriptions.get(death, ""))
    return {"death": death, "died": next(flags, None), "death_unit": unit}


def _codes_the_living_as_one(column: str) -> bool:
    """Whether its name has a key such as (1=alive, 2=dead), by which 1 is not a death."""
    return codes_in_name(column).get("1", "yes").lower() not in vocabulary.YES


def _holds_calendar_years(table: Table, column: str) -> bool:
    return unit_in(column) == "years" and bool(
        table.distinct(column).str.fullmatch(r"(19|20)\d\d(\.0)?").any()
    )


def _says_who_died(table: Table, flag: str, death: str) -> bool:
    """Whether `flag` says which of the times in `death` are deaths.

    It does if all survivors have a time, or none has. If only some do, the mark means "dead by this visit".
    """
    flags, times = Cells.of(table, flag), Cells.of(table, death)
    if (marked := as_marks(flags)) is None:
        return False
    timed = ~times.missing[times.codes][~marked & ~flags.missing[flags.codes]]
    return bool(not timed.any() or timed.mean() > _NEARLY_ALL)


def baseline_date(table: Table, found: Mapping[str, Any]) -> str | None:
    """The column of baseline dates, where dates of death must be placed among visits that have none."""
    if not found["death"] or not holds_dates(table, found["death"]):
        return None
    if found["time"] and holds_dates(table, found["time"]):
        return None
    at_baseline = [
        c for c in table.columns if "date" in words(c) and years_of(c.lower().replace("date", " ")) == 0
    ]
    return next(iter([*all_named(table, "baseline_date"), *at_baseline, *all_named(table, "date")]), None)


def instruments_in(table: Table, column: str) -> list[str]:
    """The ids of the instruments that a column's cells name."""
    return sorted(
        {name.instrument for name in map(parse_name, Cells.of(table, column).labelled()) if name.instrument}
    )


def instrument_column(table: Table) -> str | None:
    """The column that holds little but the names of two questionnaires, such as 3L and 5L, if any."""
    for column in table.columns:
        texts = table.distinct(column)
        if (
            1 < len(texts) <= _MOST_INSTRUMENT_TEXTS
            and texts.str.contains("[35][lL]").sum() > 1
            and len(instruments_in(table, column)) > 1
        ):
            return column
    return None
