"""Finds the time that goes with a flag of death: when each patient died, or was last known to be alive.

Such a time is never before the patient's last answer and, for those who died, mostly soon after it.
"""

import re
from contextlib import suppress
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from valuesets.arrays import Floats, Mask
from valuesets.errors import ValueSetsError
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import TIME_UNITS, Layout
from valuesets.patients.detecting import roles
from valuesets.patients.detecting.column_names import words
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT, Patterns, holds_dates
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.dates import find_order, read_days
from valuesets.patients.reading.deaths import as_marks
from valuesets.patients.reading.problems import Problems
from valuesets.patients.reading.shapes import gather
from valuesets.patients.reading.visit_times import earliest, read_visit_times
from valuesets.patients.visit_names import in_years, unit_in

_EARLY_VISIT = 0.05
"""How long before its planned time a visit may have been, as a share of follow-up."""
_NEARLY_ALL = 0.95
_FEWEST_DEATHS = 3
"""With fewer, a column of plain numbers could fit by chance."""
_MOST_FLAGS_TRIED = 5
_LEAST_EXCESS_STOPPING = 0.2
_LAST_ALIVE = re.compile(
    r"\b(last (contact|seen|follow|fu\b|known)|alive\b|censor|lost\b|ltfu\b|end of follow)"
)


class SurvivalColumns(NamedTuple):
    """A flag of death, and the column of times or dates that goes with it."""

    flag: str
    column: str
    unit: str | None


def follow_up_fields(table: Table, layout: Layout) -> dict[str, Any]:
    """The fields of Layout that date the deaths, where `layout.death` only says who died."""
    if not layout.death or as_marks(Cells.of(table, layout.death)) is None:
        return {}
    if not (found := _Search(table, layout).beside(layout.death)):
        return {}
    fields = {"death": found.column, "died": found.flag, "guessed": (*layout.guessed, "death")}
    if found.unit is None:
        start = layout.baseline_date or roles.baseline_date(
            table, {"death": found.column, "time": layout.time}
        )
        return fields | {"baseline_date": start}
    return fields | ({} if unit_in(found.column) else {"death_unit": found.unit})


def last_alive_column(table: Table, layout: Layout) -> str | None:
    """Find when survivors were last known alive, beside a column that times only the deaths."""
    if not layout.death or as_marks(Cells.of(table, layout.death)) is not None:
        return None
    named = [column for column in table.columns if _LAST_ALIVE.search(" ".join(words(column)))]
    return _Search(table, layout).last_alive(named) if set(named) - layout.columns else None


def unnamed_follow_up(table: Table, layout: Layout, columns: list[str]) -> SurvivalColumns | None:
    """Find a flag and a time that behave as survival does, though no name speaks of death."""
    search = _Search(table, layout)
    flags = [c for c in columns if len(table.distinct(c)) <= 3 and as_marks(Cells.of(table, c)) is not None]
    return next(
        filter(None, (search.beside(flag, is_named=False) for flag in flags[:_MOST_FLAGS_TRIED])), None
    )


class _Search:
    """Tries a file's unused columns against the times of its answers."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout = table, layout

    def beside(self, flag: str, *, is_named: bool = True) -> SurvivalColumns | None:
        """The one column that dates the deaths in `flag`, if any. Of several, that with the latest times."""
        layout, found = self._layout, {}
        if not layout.answer_kind or not (layout.visit_columns or (layout.id and layout.time)):
            return None
        with suppress(ValueSetsError):  # Reading the file says what is wrong.
            if is_named and not self._columns:
                return None
            died = self._patients.marked_in(flag)
            if not is_named and not self._patients.stop_more_often(died):
                return None
            for column in self._columns:
                for unit in self._units(column) if column != flag else ():
                    if (years := self._fitting_years(died, column, unit)) is not None:
                        found[SurvivalColumns(flag, column, unit)] = float(np.nanmean(years))
                        break
        # A time to progression or to dropping out fits too, and is never after the death.
        return max(found, key=lambda each: found[each], default=None)

    def last_alive(self, named: list[str]) -> str | None:
        """The first of these columns whose times or dates are not before the patients' last answers."""
        with suppress(ValueSetsError):  # Reading the file says what is wrong.
            for column in (each for each in self._columns if each in named):
                is_dated = holds_dates(self._table, column)
                if is_dated or unit_in(column):
                    years = self._patients.years_in(column, None if is_dated else unit_in(column))
                    last = self._patients.last_answer
                    fits = (years >= last - _EARLY_VISIT * np.nanmax(last, initial=0))[
                        ~np.isnan(years + last)
                    ]
                    if len(fits) and fits.mean() >= _NEARLY_ALL:
                        return column
        return None

    @cached_property
    def _columns(self) -> list[str]:
        """The unused columns that have one value for each patient, and could be times."""
        table, used, patterns = self._table, self._layout.columns, Patterns(self._table)
        return [
            column
            for column in [column for column in table.columns if column not in used][:MOST_LOOKED_AT]
            if len(table.distinct(column)) > 2 or unit_in(column)
            if (vocabulary.CHARACTERISTICS - {"year"}).isdisjoint(words(column))
            if not is_named_as_cost(table, column)
            if patterns.is_constant(patterns.codes(column), self._layout.id)
        ]

    def _units(self, column: str) -> list[str | None]:
        """The units to try, the shortest first. None stands for dates."""
        if holds_dates(self._table, column):
            return [None]
        named = self._layout.death_unit or unit_in(column)
        return [named] if named else list(TIME_UNITS)

    @cached_property
    def _patients(self) -> "_Patients":
        return _Patients(self._table, self._layout)

    def _fitting_years(self, died: Mask, column: str, unit: str | None) -> Floats | None:
        """The column's times for those who died, if they fit the patients' answers."""
        patients = self._patients
        years, last = patients.years_in(column, unit), patients.last_answer
        end = np.nanmax(last, initial=0)
        slack, known = _EARLY_VISIT * end, ~np.isnan(years) & ~np.isnan(last)
        stopped = died & (last < end - slack)
        if not (stopped & known).any() or known[stopped].mean() < 0.5:
            return None
        if (years >= last - slack)[known].mean() < _NEARLY_ALL:
            return None
        says_time = unit is None or unit_in(column)
        if not says_time and stopped.sum() < _FEWEST_DEATHS:
            return None
        in_time = years <= end + slack if says_time else years < end - slack
        # The date of the last questionnaire fits in every other way.
        afterwards = years > last + in_years(1.0, "days")
        return years[died] if (in_time & afterwards)[stopped].mean() >= 0.5 else None


class _Patients:
    """Each patient's last answer, and their value in any column."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout, self._gathered = table, layout, gather(table, layout)
        gathered = self._gathered
        self._patient = gathered.cells(layout.id).as_labels().codes if layout.id else gathered.positions
        self._first_rows = np.unique(self._patient, return_index=True)[1]
        problems = Problems(table.rows[gathered.positions])
        self._times = read_visit_times(gathered, layout, self._patient, problems)
        answers = gathered.answers[0]
        is_blank = answers.missing | answers.texts.str.lower().isin(vocabulary.DEAD)
        self.last_answer = -self._least(np.where(is_blank[answers.codes], np.nan, -self._times.years))

    def _least(self, by_visit: Floats) -> Floats:
        return earliest(by_visit, self._patient)[self._first_rows]

    def stop_more_often(self, marked: Mask) -> bool:
        """Whether the marked patients' answers stop early more often than the others', as the dead's do."""
        stopped = self.last_answer < (1 - _EARLY_VISIT) * np.nanmax(self.last_answer, initial=0)
        if (stopped & marked).sum() < _FEWEST_DEATHS or marked.all():
            return False
        return bool(stopped[marked].mean() - stopped[~marked].mean() >= _LEAST_EXCESS_STOPPING)

    def marked_in(self, flag: str) -> Mask:
        marked = as_marks(self._gathered.cells(flag))
        return (
            self._least(np.where(False if marked is None else marked, 0.0, np.ones(len(self._patient)))) == 0
        )

    def years_in(self, column: str, unit: str | None) -> Floats:
        """Read a column as years since baseline; NaN where it cannot be."""
        cells, layout = self._gathered.cells(column), self._layout
        if unit:
            numbers = np.where(cells.missing, np.nan, cells.numbers(layout.decimal or "point"))
            return self._least(in_years(numbers, unit)[cells.codes])
        start = layout.baseline_date or roles.baseline_date(
            self._table, {"death": column, "time": layout.time}
        )
        order = layout.date_order or find_order(self._table, list(filter(None, (column, start, layout.time))))
        first_day = self._times.first_day
        if first_day is None and start:
            dates = self._gathered.cells(start)
            first_day = read_days(dates.texts, order)[dates.codes]
        if first_day is None:
            return np.full(len(self._first_rows), np.nan)
        return in_years(
            self._least(read_days(cells.texts, order)[cells.codes]) - self._least(first_day), "days"
        )
