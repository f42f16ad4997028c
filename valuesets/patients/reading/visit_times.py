"""Puts visits in their true order and, where the file or the user says when they were, on a time axis."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, ValueSetsError, list_some
from valuesets.flags import flag_of
from valuesets.patients.choices.layout import TIME_UNITS, DateOrder, Layout
from valuesets.patients.choices.questions import Question, some_rows
from valuesets.patients.detecting.column_names import key, words
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.reading.dates import are_dates, find_order, read_days
from valuesets.patients.reading.problems import Problems
from valuesets.patients.reading.shapes import Gathered
from valuesets.patients.visit_names import (
    in_years,
    is_relative,
    is_screening,
    is_visit_word,
    order_of,
    split_event,
    unit_in,
    years_of,
)

MOST_SCHEDULED_VISITS = 40
"""More different times than this are each patient's own times, not a schedule."""
_LEFT_OUT = "This visit is left out of analyses over time."
_NUMBER = re.compile(r"[-−+]?\d{1,9}([.,]\d+)?")
_BASELINE_WITHIN_YEARS = in_years(1.0, "days")
"""Trials call their first day either day 0 or day 1."""
_MOST_MERGES_NOTED = 5
_ROWS_SAMPLED = 20_000
_MOST_OUT_OF_ORDER = 0.05
"""The share of rows that may be out of time order in a file whose order of rows is still believed."""
_FIRST_CALENDAR_YEAR = 1900
_FROM_AN_EVENT = frozenset(("with", "since", "following", "after", "post"))


@dataclass(frozen=True, eq=False)
class VisitTimes:
    """Each row's visit and its time since baseline."""

    visit: pd.Categorical
    years: Floats
    slot: Ints
    """A patient's rows with one slot are one visit; -1 if unknown. Later visits have higher slots."""
    dated: bool = False
    unit: str | None = None
    """Of plain numbers."""
    first_day: Floats | None = None
    """Per row, the date of the patient's first visit."""
    schedule: dict[str, float | None] = field(default_factory=dict)
    """Each visit's name in the file, in order, and its time in years if known."""
    obstacle: ValueSetsError | None = None
    """Why there is no time axis. Scoring needs none, so it is raised only later."""


def read_visit_times(gathered: Gathered, layout: Layout, patient: Ints, problems: Problems) -> VisitTimes:
    """Read when each row's visit was, from dates, numbers or names."""
    names = gathered.visit
    if names is None and layout.visit and layout.visit != layout.time:
        names = gathered.cells(layout.visit).as_labels()
    column = None if layout.visit_columns else layout.time
    cells = gathered.cells(column) if column else gathered.measures.get("date")
    if cells and (layout.visit_columns or are_dates(cells.texts, cells.name)):
        _check_visits_exist([] if names is None else list(names.categories), layout)
        return _from_dates(cells, gathered, layout, patient, names, problems)
    if cells:
        try:
            labels = cells.as_times(layout.decimal)
        except ChoiceNeeded as question:
            return _untimed(question, len(patient), names)
        problems.add(labels.codes < 0, "No visit or time.")
        if names is not None:  # The times and skips that the user gave are those of the named visits.
            visit_times = _from_names(labels, cells.name, patient, _without_visits(layout, names), problems)
            left_out = _skipped(names, layout, problems)
            visit_times = replace(
                visit_times,
                years=np.where(left_out, np.nan, visit_times.years),
                slot=np.where(left_out, -1, visit_times.slot),
            )
        else:
            visit_times = _from_names(labels, cells.name, patient, layout, problems)
        return (
            _as_own_times(visit_times, patient, names, problems)
            if _varies(visit_times, names)
            else visit_times
        )
    if names is not None:
        return _from_names(names, "", patient, layout, problems)
    _check_visits_exist([], layout)
    return VisitTimes(
        pd.Categorical.from_codes(np.zeros(len(patient), np.int8), ["All answers"], ordered=True),
        np.full(len(patient), np.nan),
        np.zeros(len(patient), np.int8),
        obstacle=AnalysisError(
            "The file has no visit or time column, so it gives utilities but no QALYs.",
            "If a column says when each answer was given, choose it as the time.",
            setting="time",
        ),
    )


def planned_times(visits: pd.Categorical, layout: Layout) -> Floats:
    """For each named visit, the years after baseline that the user or its name gives; else NaN."""
    given = _given_times(layout)
    return np.array([given.get(visit_key(name), years_of(name)) for name in visits.categories], float)


def _given_times(layout: Layout) -> dict[str, float]:
    """The times that the user gave, in years, by each visit's key."""
    return {
        visit_key(name): in_years(time, layout.time_unit or "months") for name, time in layout.times.items()
    }


def _without_visits(layout: Layout, names: pd.Categorical) -> Layout:
    """The layout without the times and skips that it gives for these visits."""
    named = set(map(visit_key, names.categories))
    times = {name: time for name, time in layout.times.items() if visit_key(name) not in named}
    skipped = tuple(name for name in layout.skipped_visits if visit_key(name) not in named)
    return layout.model_copy(update={"times": times, "skipped_visits": skipped})


def _skipped(names: pd.Categorical | None, layout: Layout, problems: Problems) -> Mask | bool:
    """Flag, and report, the rows of visits that the user left off the time axis."""
    if names is None or not layout.skipped_visits:
        return False
    skipped = set(map(visit_key, layout.skipped_visits))
    rows = np.array([*(visit_key(name) in skipped for name in names.categories), False])[names.codes]
    problems.add(rows, _LEFT_OUT)
    return rows


def _check_visits_exist(names: list[str], layout: Layout) -> None:
    """Raise if the user gave a time to, or skipped, a visit that the file lacks."""
    known = set(map(visit_key, names))
    if unknown := [name for name in (*layout.times, *layout.skipped_visits) if visit_key(name) not in known]:
        raise AnalysisError(
            f"The file has no visit {list_some(map(quoted, unknown))}. "
            + (f"It has {list_some(names)}." if names else "No column names its visits.")
        )


def date_order(gathered: Gathered, layout: Layout) -> DateOrder:
    """The order of day, month and year: as chosen, or as all the columns of dates show."""
    columns = [layout.time, layout.death, layout.baseline_date, *(at.date for at in layout.visit_columns)]
    return layout.date_order or find_order(gathered.table, [column for column in columns if column])


def earliest(values: Floats, patient: Ints) -> Floats:
    """Give each row the least of its patient's values. A row with no patient keeps its own."""
    least = np.full(int(patient.max()) + 2, np.nan)
    known = ~np.isnan(values)
    np.fmin.at(least, patient[known], values[known])
    return np.where(patient < 0, values, least[patient])


def _from_names(
    labels: pd.Categorical, column: str, patient: Ints, layout: Layout, problems: Problems
) -> VisitTimes:
    """Place visits that are known by a name or number. `column` is "" where they are in columns' names."""
    names = list(labels.categories)
    layout = _for_each_arm(layout, names)
    given = _given_times(layout)
    numbers = {name for name in names if is_number(name)}
    # Once one number is said to stand for a time, the others are visit numbers too.
    are_visit_numbers = bool(given) and any(visit_key(name) in given for name in numbers)
    unit = None if are_visit_numbers else layout.time_unit or unit_in(column)
    skipped = set(map(visit_key, layout.skipped_visits))

    years = {name: _years_after_baseline(name, unit, given, skipped) for name in names}
    skipped |= _screening_visits(years, skipped, problems)
    timed_by_name = {
        name: time
        for name, time in years.items()
        if time and name not in numbers and visit_key(name) not in given
    }
    relative = None
    if column:
        relative = _relative_visit(timed_by_name, labels, patient) or _misplaced(
            timed_by_name, labels, patient
        )
    if relative:
        years[relative] = None

    schedule = {name: years[name] for name in sorted(names, key=lambda name: order_of(name, years[name]))}
    visits = _grouped_by_time(schedule, problems)
    position = {name: code for code, same in enumerate(visits) for name in same}
    codes = np.array([*(position[name] for name in names), -1], np.int32)[labels.codes]
    first_names = [same[0] for same in visits]
    is_skipped = [bool(skipped) and visit_key(name) in skipped for name in first_names]
    left_out = np.array([*is_skipped, False])[codes]
    problems.add(left_out, _LEFT_OUT)

    obstacle: ValueSetsError | None
    if relative:
        rows = some_rows(problems.rows, labels == relative)
        obstacle = _when_was(relative, timed_by_name[relative], rows, layout)
    else:
        untimed = np.array([*(years[name] is None for name in names), False])[labels.codes] & ~left_out
        obstacle = _obstacle(schedule, numbers, skipped, column, layout, some_rows(problems.rows, untimed))
    shown = _names_to_show(first_names, unit, are_events=layout.arm == column)
    return VisitTimes(
        pd.Categorical.from_codes(codes, shown, ordered=True),
        np.array([*(years[name] for name in first_names), None], float)[codes],
        np.where(left_out, -1, codes),
        unit=unit,
        schedule=schedule,
        obstacle=obstacle,
    )


def _years_after_baseline(
    name: str, unit: str | None, given: dict[str, float], skipped: set[str]
) -> float | None:
    """A visit's time as the user gave it, or else as its number or name says. None if unknown or skipped."""
    if given or skipped:  # Spares a key for each of many study days.
        if visit_key(name) in skipped:
            return None
        if visit_key(name) in given:
            return given[visit_key(name)]
    if is_number(name):
        return in_years(_number(name), unit) if unit else None
    return years_of(name)


def _screening_visits(years: dict[str, float | None], skipped: set[str], problems: Problems) -> set[str]:
    """The keys of screening visits with no time, which are left out if another visit is the baseline."""
    if not any(time is not None and abs(time) <= _BASELINE_WITHIN_YEARS for time in years.values()):
        return set()
    untimed = (name for name, time in years.items() if time is None and visit_key(name) not in skipped)
    screening = {visit_key(name) for name in untimed if is_screening(name)}
    if screening:
        problems.note("screening-left-out", "Screening comes before baseline, so it adds nothing to QALYs.")
    return screening


def _grouped_by_time(schedule: dict[str, float | None], problems: Problems) -> list[list[str]]:
    """Each visit's names, in order: names that are at one time are one visit."""
    by_time: dict[float | str, list[str]] = {}
    for name, time in schedule.items():
        by_time.setdefault(name if time is None else round(time, 9), []).append(name)
    merged = [same for same in by_time.values() if len({split_event(name)[0] for name in same}) > 1]
    for same in merged[:_MOST_MERGES_NOTED]:
        problems.note(
            "visits-merged",
            "Visits with different names are at the same time, so they were read as one.",
            f"They are {list_some(map(quoted, same))}.",
        )
    return list(by_time.values())


def _names_to_show(names: list[str], unit: str | None, are_events: bool) -> list[str]:
    """Turn 6 into "Month 6" or "Visit 6", and take the arm off REDCap's events, if names stay distinct."""
    word = unit.removesuffix("s").capitalize() if unit else "Visit"
    shown = [f"{word} {name}" if is_number(name) else name for name in names]
    if are_events:
        shown = [split_event(name)[0] for name in shown]
    return shown if len(set(shown)) == len(shown) else names


def _for_each_arm(layout: Layout, names: list[str]) -> Layout:
    """Apply what the layout says about "month_6" to REDCap's month_6_arm_1 and month_6_arm_2."""
    if not layout.times and not layout.skipped_visits:
        return layout
    events = defaultdict(list)
    for name in names:
        events[visit_key(split_event(name)[0])].append(name)
    times = {
        each: time for name, time in layout.times.items() for each in events.get(visit_key(name), [name])
    }
    skipped = tuple(each for name in layout.skipped_visits for each in events.get(visit_key(name), [name]))
    return layout.model_copy(update={"times": times, "skipped_visits": skipped})


def _relative_visit(years: dict[str, float], labels: pd.Categorical, patient: Ints) -> str | None:
    """Find a visit such as "30-day follow-up", whose name puts it before visits that it seems to follow."""
    plain = {name: time for name, time in years.items() if not is_relative(name)}
    early = [
        name for name, time in years.items() if name not in plain and time < max(plain.values(), default=0)
    ]
    if not early:
        return None
    rows = pd.DataFrame({"patient": patient, "name": labels})[:_ROWS_SAMPLED]
    rows["years"] = rows["name"].map(plain).astype(float)
    latest = rows["years"].fillna(0).groupby(rows["patient"]).cummax()
    in_order = (rows["years"] < latest).sum() <= _MOST_OUT_OF_ORDER * rows["years"].count()
    for name in early:
        comes_later = in_order and (latest[rows["name"] == name] > years[name]).mean() > 0.5
        if comes_later or {"safety", "last", "eot"} & set(words(name)):
            return name
    return None


def _misplaced(years: dict[str, float], labels: pd.Categorical, patient: Ints) -> str | None:
    """Find a visit that says more than its time, and that every patient's rows put after a later one."""
    worded = [name for name in years if not all(map(is_visit_word, words(name)))]
    if not worded or len(years) > MOST_SCHEDULED_VISITS:
        return None
    rows = pd.DataFrame({"patient": patient, "name": labels})[:_ROWS_SAMPLED].reset_index()
    place = rows.pivot_table("index", "patient", "name", "min", observed=True)
    in_file = list(place.sub(place.min(axis=1), axis=0).mean().sort_values().index)
    # Rows that were sorted by name, or from the last visit back, say little about time.
    is_alphabetical = in_file == sorted(in_file, key=str.lower)
    if not in_file or years.get(in_file[0]) == max(years.values()):
        return None
    for name, later in product(worded, years):
        tells = _FROM_AN_EVENT.intersection(words(name)) or not is_alphabetical
        if tells and years[later] > years[name] and name in place and later in place:
            gaps = (place[name] - place[later]).dropna()
            if len(gaps) > 1 and (gaps > 0).all():
                return name
    return None


def _when_was(visit: str, years: float, rows: list[int], layout: Layout) -> Question:
    """The question whether a visit's name counts from baseline."""
    unit = layout.time_unit or "months"
    time = years / in_years(1.0, unit)
    return Question(
        "times",
        f"Is {quoted(visit)} counted from baseline, or from something later, such as the end of treatment?",
        {
            "later": (
                "From something later: leave it out",
                {"skipped_visits": (*layout.skipped_visits, visit)},
            ),
            "baseline": ("From baseline", {"times": {**layout.times, visit: time}}),
        },
        f"Give {flag_of('times', f'VISIT={unit.upper()}')} with its time since baseline, "
        f"or leave it out with {flag_of('skip_visit', 'VISIT')}.",
        rows,
    )


def renamed(visits: pd.Categorical, layout: Layout) -> pd.Categorical:
    """Give the visits the user's names. "Month 6" can also be called 6, as in the file."""
    if not layout.visit_names:
        return visits
    given = {visit_key(name): new for name, new in layout.visit_names.items()}
    names = [
        next((given[key] for key in visit_keys(name) if key in given), name) for name in visits.categories
    ]
    if len(set(names)) < len(names) or not all(names):
        raise ValueSetsError(
            "Each visit needs a name of its own.",
            "Correct the names that you gave them.",
            setting="rename_visit",
        )
    return visits.rename_categories(names)


def visit_keys(shown: str) -> list[str]:
    """The ways to refer to a visit as it is shown."""
    bare = re.fullmatch(r"(?:Day|Week|Month|Year|Visit) (-?[\d.]+)", shown)
    return [visit_key(shown), *([visit_key(bare[1])] if bare else [])]


def _obstacle(
    schedule: dict[str, float | None],
    numbers: set[str],
    skipped: set[str],
    column: str,
    layout: Layout,
    rows: list[int],
) -> ValueSetsError | None:
    """The question that must be answered before the visits have a time axis, if any."""
    if layout.times or skipped:
        known = set(map(visit_key, schedule))
        if unknown := [
            name for name in (*layout.times, *layout.skipped_visits) if visit_key(name) not in known
        ]:
            return ChoiceNeeded(
                "times",
                f"The file has no visit {list_some(map(quoted, unknown))}. It has {list_some(schedule)}.",
            )
    untimed = [name for name, time in schedule.items() if time is None and visit_key(name) not in skipped]
    if untimed and not layout.times and numbers.issuperset(untimed):
        where = f"in the column '{column}'" if column else "in the columns' names"
        return ChoiceNeeded(
            "time_unit",
            f"The times {where} ({list_some(untimed, 5)}) have no unit. What do they count?",
            TIME_UNITS,
            rows,
        )
    if untimed:
        return ChoiceNeeded(
            "times", f"The file does not say when these visits were: {list_some(untimed)}.", rows=rows
        )
    return None


def is_number(name: str) -> bool:
    return bool(_NUMBER.fullmatch(name))


def _number(name: str) -> float:
    return float(name.replace(",", ".").replace("−", "-"))


def visit_key(name: str) -> str:
    """Spell a visit's name one way, so that "Week 1" matches "week_1" and 6.0 matches 6."""
    return repr(_number(name)) if is_number(name) else key(name) or name


def _is_calendar(visit_times: VisitTimes) -> bool:
    """Whether the times are calendar years, such as 2021."""
    first = min(filter(None, visit_times.schedule.values()), default=0)
    return visit_times.unit == "years" and first > _FIRST_CALENDAR_YEAR


def _varies(visit_times: VisitTimes, names: pd.Categorical | None) -> bool:
    """Whether patients have times of their own, such as study days, instead of a shared schedule."""
    many = len(visit_times.visit.categories) > MOST_SCHEDULED_VISITS
    return names is not None or _is_calendar(visit_times) or (many and visit_times.obstacle is None)


def _as_own_times(
    visit_times: VisitTimes, patient: Ints, names: pd.Categorical | None, problems: Problems
) -> VisitTimes:
    """Keep each patient's own times, and group them into visits by name or by turn."""
    years = visit_times.years
    if _is_calendar(visit_times):
        years = years - earliest(years, patient)
        problems.note("calendar-years", "The times are calendar years, counted from each patient's first.")
    visit = _name_visits(years, visit_times.slot, patient, names)
    one_time_each = pd.Series(years).groupby(visit.codes).nunique().max() <= 1
    return replace(visit_times, visit=visit, years=years, dated=not one_time_each)


def _untimed(question: ChoiceNeeded, size: int, names: pd.Categorical | None) -> VisitTimes:
    """Visits with no times, until the question is answered."""
    unknown = np.full(size, np.nan)
    visit = _name_visits(unknown, np.zeros(size, int), np.arange(size), names)
    return VisitTimes(visit, unknown, np.full(size, -1), dated=True, obstacle=question)


def _from_dates(
    cells: Cells,
    gathered: Gathered,
    layout: Layout,
    patient: Ints,
    names: pd.Categorical | None,
    problems: Problems,
) -> VisitTimes:
    """Count each visit's time from the patient's baseline date, or else their first date."""
    try:
        order = date_order(gathered, layout)
    except ChoiceNeeded as question:
        return _untimed(question, len(patient), names)
    of_text = read_days(cells.texts, order)
    reasons = ["No date." if missing else "" for missing in cells.missing]
    for position in np.flatnonzero(np.isnan(of_text) & ~cells.missing):
        reasons[position] = f"{quoted(cells.texts[position])} is not a date."
    problems.add_each(cells.codes, reasons)
    days = np.where(_skipped(names, layout, problems), np.nan, of_text[cells.codes])
    first_day, start = earliest(days, patient), "first date"
    if names is not None and (is_baseline := planned_times(names, layout) == 0).any():
        at_baseline = earliest(np.where(np.append(is_baseline, False)[names.codes], days, np.nan), patient)
        # Without a baseline date, a patient's first visit is not their start.
        planned = np.append(planned_times(names, layout), np.nan)[names.codes]
        first = np.where(days == earliest(np.where(np.isnan(planned), np.nan, days), patient), days, np.nan)
        reckoned = earliest(first - np.round(planned * 365.25), patient)
        lacking = np.isnan(at_baseline) & ~np.isnan(first_day) & (patient >= 0)
        if lacking.any():
            text = (
                f"There is no baseline date for {headcount(len(np.unique(patient[lacking])), 'patient')}. "
                "Their time is counted back from a later visit's planned time, "
                "or else runs from their first date."
            )
            (problems.warn if np.isnan(reckoned[lacking]).any() else problems.note)("no-baseline-date", text)
        first_day = np.where(lacking, np.where(np.isnan(reckoned), first_day, reckoned), at_baseline)
        first_day, start = np.where(np.isnan(first_day), days, first_day), "baseline date"
    problems.note("times-from-dates", f"Time runs from each patient's {start} in '{cells.name}'.")
    years, slot = (days - first_day) / 365.25, np.nan_to_num(days, nan=-1).astype(np.int32)
    return VisitTimes(_name_visits(years, slot, patient, names), years, slot, dated=True, first_day=first_day)


def _name_visits(years: Floats, slot: Ints, patient: Ints, names: pd.Categorical | None) -> pd.Categorical:
    """Name each row's visit: as the file does, in order of median time, or else by its turn."""
    if names is not None:
        medians = pd.Series(years).groupby(names, observed=False).median().dropna().to_dict()
        order = sorted(names.categories, key=lambda name: order_of(name, medians.get(name)))
        return names.reorder_categories(order, ordered=True)
    ranks = pd.Series(np.where(slot < 0, np.nan, slot)).groupby(patient).rank(method="dense")
    codes = np.where(patient < 0, 0, ranks.fillna(0)).astype(np.int32) - 1
    return pd.Categorical.from_codes(codes, [f"Visit {n + 1}" for n in range(codes.max() + 1)], ordered=True)
