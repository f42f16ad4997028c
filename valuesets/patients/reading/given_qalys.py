"""Reads QALYs that are already worked out.

Each patient gets a row for baseline, and one for each year's QALY or for their total. The analysis counts
each of those for exactly one year, so comparing, imputing and discounting need nothing of their own.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded, note, warning
from valuesets.counts import headcount
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import CostColumn, Layout
from valuesets.patients.detecting.column_names import words
from valuesets.patients.detecting.given_qalys import MOST_QALYS, year_in
from valuesets.patients.detecting.index_columns import index_like
from valuesets.patients.reading.answers import read_utilities
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.reading.columns import Columns
from valuesets.patients.reading.costs import Cost, kind_named, read_cost, whether_to_count
from valuesets.patients.reading.problems import INCOMPLETE, SCORED, Problems, as_statuses
from valuesets.patients.reading.repeats import one_arm_per_patient, separate_by
from valuesets.patients.reading.shapes import Gathered
from valuesets.patients.reading.visit_times import read_visit_times
from valuesets.patients.visit_names import in_years, unit_in
from valuesets.patients.visits import Visits

_LOWEST_IN_A_YEAR, _HIGHEST_IN_A_YEAR = -2, 1.01
_LOWEST_TOTAL, _LOWEST_POSITIVE_CODE = -8, 77
_FEWEST_FRACTIONS = 10
_YEAR_SLACK = 0.1
_RUNNING_RISE, _MOST_PATIENTS = 1.5, 0.8
"""A running total about doubles from the first period to the second, in nearly every patient."""


def read_given_qalys(table: Table, layout: Layout) -> Visits:
    """Read a file whose QALYs are given, with a row per patient or a total repeated down their rows."""
    named = [*layout.qalys, *filter(None, [layout.baseline_utility])]
    if len(set(named)) < len(named):
        raise UnreadableFileError(
            "A column is chosen twice among the QALYs.", "Give each once.", setting="qaly"
        )
    columns, problems = Columns(table, layout), Problems(table.rows)
    problems.caveats += table.caveats
    as_written = Gathered(columns, np.arange(len(table.rows)), (), {})
    ids, arms = _patients(as_written, layout, problems)
    # A row with no id is kept apart, so that it can be counted as left out.
    patient = pd.factorize(np.where(ids.codes < 0, -1 - np.arange(len(ids)), ids.codes))[0]
    first = np.unique(patient, return_index=True)[1]

    baseline = np.zeros(len(first))  # A constant, for which nothing is adjusted.
    if column := layout.baseline_utility:
        baseline = _one_each(read_utilities(columns.of(column), layout, problems).utility, patient, column)
    years = [_one_each(_qalys(columns.of(each), layout, problems), patient, each) for each in layout.qalys]
    if len(years) > 1:
        _check_years(layout.qalys, years, problems)
    values = np.column_stack([baseline, *years]).ravel()
    names = ["Baseline", *(f"Year {year + 1}" for year in range(len(years)))]
    names = names if len(years) > 1 else ["Baseline", "QALYs"]
    positions, slot = np.repeat(first, len(names)), np.tile(np.arange(len(names)), len(first))

    question = whether_to_count(as_written, layout)
    try:
        costs = _costs(as_written, layout, patient, problems)
    except ChoiceNeeded as asked:
        costs, question = [], asked
    problem = pd.Series(problems.by_row()).astype(str).to_numpy()[positions]
    visit = pd.Categorical.from_codes(slot, names, ordered=True)
    frame = pd.DataFrame(
        {
            "row": table.rows[positions],
            "id": ids.take(positions),
            "arm": arms.take(positions),
            "visit": visit,
            "years": slot.astype(float),
            "state": np.int32(-1),
            "status": as_statuses(np.where(np.isnan(values), INCOMPLETE, SCORED).astype(np.int8)),
            "problem": pd.Categorical(np.where(np.isnan(values) | (slot == 1), problem, "")),
            "repeat": False,
            "utility": values,
            **dict.fromkeys(("vas", "death", "last_alive"), np.nan),
            "unconscious": False,
        }
    )
    _say_what_is_given(table, layout, problems)
    answers = columns.interleaved([layout.baseline_utility, *layout.qalys])
    answers = answers.take(positions * len(names) + slot)
    return Visits(
        layout=layout,
        instrument=None,
        frame=frame,
        costs=tuple(costs),
        caveats=tuple(problems.caveats),
        dated=False,
        schedule={name: float(year) for year, name in enumerate(names)},
        planned=np.arange(len(names), dtype=float),
        time_unit="years",
        time_obstacle=None,
        source=Gathered(columns, positions, (answers,), {}, visit),
        cost_obstacle=question,
        own_visit_names=tuple(names),
    )


def _patients(rows: Gathered, layout: Layout, problems: Problems) -> tuple[pd.Categorical, pd.Categorical]:
    """Give each row's patient and arm."""
    numbers = rows.table.rows
    if layout.id:
        ids = rows.cells(layout.id).as_labels()
    else:
        ids = pd.Categorical.from_codes(rows.positions, "Row " + pd.Index(numbers).astype("str"))
    if nameless := int((ids.codes < 0).sum()):
        problems.add(ids.codes < 0, "No patient id.")
        problems.warn(
            "no-patient-id", f"The results leave out {headcount(nameless, 'row')} with no patient id."
        )
    if layout.id and layout.id_within:
        ids = separate_by(ids, rows.cells(layout.id_within).as_labels())
    if not layout.arm:
        return ids, pd.Categorical.from_codes(np.zeros(len(ids), np.int8), ["All patients"])
    arms = rows.cells(layout.arm).as_arms()
    if layout.arm_conflicts == "separate":
        ids = separate_by(ids, arms)
    return ids, one_arm_per_patient(arms, ids, rows.positions, numbers, layout, problems)


def _qalys(cells: Cells, layout: Layout, problems: Problems) -> Floats:
    """Read a column of QALYs, with NaN for what is missing or cannot be one."""
    values, is_yearly = cells.numbers(layout.decimal), len(layout.qalys) > 1
    low, high = (_LOWEST_IN_A_YEAR, _HIGHEST_IN_A_YEAR) if is_yearly else (_LOWEST_TOTAL, MOST_QALYS)
    is_code = np.isin(values, list(vocabulary.MISSING_CODES))
    is_code &= (values < 0) | (values >= (high if is_yearly else _LOWEST_POSITIVE_CODE))
    if is_yearly and ((values > high) & (values <= len(layout.qalys)) & (cells.counts > 0)).sum() > 1:
        raise UnreadableFileError(
            f"'{cells.name}' holds more than 1 QALY, so it is not one year's.",
            "If it is a total or a running total, choose it alone.",
            setting="qaly",
        )
    usable = (values >= low) & (values <= high) & ~is_code & ~_stand_apart(values)
    unusable = (~usable & ~cells.missing)[cells.codes]
    problems.add(cells.missing[cells.codes], f"No QALY in '{cells.name}'.")
    problems.add(unusable, f"The entry in '{cells.name}' cannot be a QALY.")
    if n := int(unusable.sum()):
        text = f"In {headcount(n, 'row')}, '{cells.name}' holds no possible QALY, and counts as missing."
        problems.warn("qaly-unusable", text)
    return np.where(usable, values, np.nan)[cells.codes]


def _stand_apart(values: Floats) -> Mask:
    """Flag the whole numbers, such as 9 or -1, that lie far beyond every fraction, and so are codes."""
    is_whole = values == np.round(values)
    fractions = values[np.isfinite(values) & ~is_whole]
    if len(fractions) < _FEWEST_FRACTIONS:
        return np.zeros(len(values), bool)
    # Full health throughout gives a whole number too, but one that is near the others.
    too_high = values > max(1.5 * fractions.max(), fractions.max() + 3)
    return np.asarray(is_whole & (too_high | (values < min(0, fractions.min() - 0.25))))


def _check_years(columns: Sequence[str], years: Sequence[Floats], problems: Problems) -> None:
    """Warn if the names or values of several columns of QALYs show that they are not one for each year."""
    named, ends = list_some(map(quoted, columns), 4), [_end_of(column) for column in columns]
    if any(end is not None and abs(end - year) > _YEAR_SLACK for year, end in enumerate(ends, 1)):
        problems.warn(
            "qalys-not-yearly",
            f"{named} were each taken as a year, in that order, but their names say otherwise. "
            "Their sum stands, but the horizon and any discounting are wrong.",
            "Choose a total, or a column for each year in order.",
            setting="qaly",
        )
    first, second = (each[(years[0] > 0) & ~np.isnan(years[1])] for each in years[:2])
    if len(first) >= _FEWEST_FRACTIONS and (second > _RUNNING_RISE * first).mean() >= _MOST_PATIENTS:
        problems.warn(
            "qalys-may-be-running-total",
            f"{named} were added up, but rise as running totals do. If they are, the QALYs are too high.",
            "Choose only the last.",
            setting="qaly",
        )


def _end_of(column: str) -> float | None:
    """The time in years at which a name such as qaly_6_12m or qaly_y2 ends, if it has a unit."""
    numbers, unit = [float(word) for word in words(column) if word[0].isdigit()], unit_in(column)
    is_calendar_year = unit == "years" and any(number > MOST_QALYS for number in numbers)
    return in_years(max(numbers), unit) if numbers and unit and not is_calendar_year else None


def _one_each(values: Floats, patient: Ints, column: str) -> Floats:
    """Give each patient's one value, which may be on one of their rows or repeated."""
    own = pd.Series(values).groupby(patient)
    if differing := int((own.nunique() > 1).sum()):
        raise UnreadableFileError(
            f"'{column}' should hold one value for each patient, and holds several for "
            f"{headcount(differing, 'patient')}.",
            "Give each patient their total, or a column for each year.",
            setting="qaly",
        )
    return np.asarray(own.max(), float)


def _costs(rows: Gathered, layout: Layout, patient: Ints, problems: Problems) -> list[Cost]:
    """Read each cost as a year's, where its name gives one of the QALYs' years, and else as a whole."""
    n_years = len(layout.qalys)
    main = [CostColumn(column=layout.cost, kind=layout.cost_kind)] if layout.cost else []
    chosen = [*main, *layout.other_costs, *layout.resource_use]
    series: dict[str, dict[int | None, str]] = {}
    for each in chosen:
        if each.kind in (None, "period") and n_years > 1 and (year := year_in(each.column)):
            series.setdefault(_without_year(each), {})[year] = each.column
    by_year = {name: each for name, each in series.items() if set(each) == set(range(1, n_years + 1))}
    costs = []
    for each in chosen:
        if all(each.column not in columns.values() for columns in by_year.values()):
            read = read_cost(each.column, each.kind, rows.cells(each.column), rows, layout, problems)
            for cost in _by_patient(read, rows, layout, patient, problems):
                costs.append(cost.rearranged(lambda amounts: np.repeat(amounts, n_years + 1)))
    for name, columns in by_year.items():
        cells = rows.columns.interleaved([None, *(columns[year + 1] for year in range(n_years))])
        stacked = replace(rows, positions=np.repeat(rows.positions, n_years + 1))
        about_stacked = Problems(rows.table.rows[stacked.positions])
        cost = read_cost(name, "period", cells, stacked, layout, about_stacked)
        problems.caveats += about_stacked.caveats
        slots = (patient[:, None] * (n_years + 1) + np.arange(n_years + 1)).ravel()
        costs.append(cost.rearranged(partial(_one_each, patient=slots, column=name)))
    return costs


def _without_year(cost: CostColumn) -> str:
    name = re.sub(r"(?i)(?:(?<![a-z])(?:y|yr|year|m|month)[\W_]?)?\d+[a-z]*", " ", cost.column)
    return cost.category or " ".join(re.split(r"[\s_.]+", name)).strip().capitalize()


def _by_patient(
    cost: Cost, rows: Gathered, layout: Layout, patient: Ints, problems: Problems
) -> Iterator[Cost]:
    """Bring a cost to one amount for each patient. Rows that differ are periods, and are added up."""
    own = pd.Series(cost.amounts).groupby(patient)
    if cost.kind not in (None, "period") or (own.nunique() <= 1).all():
        kind = cost.kind if cost.kind not in (None, "period") else kind_named(cost.name) or "total"
        if cost.kind in (None, "period") and own.count().max() > 1:
            text = (
                f"'{cost.name}' is the same on all of a patient's rows, so it was read as their total cost."
            )
            problems.note("cost-taken-as-total", text, costs_only=True)
        kind = "total" if kind == "before" and cost.kind != "before" else kind
        yield replace(cost, kind=kind).rearranged(lambda amounts: _one_each(amounts, patient, cost.name))
        return
    years = read_visit_times(rows, layout, patient, Problems(rows.table.rows)).years
    before = years <= 0
    recorded = np.bincount(patient, ~np.isnan(cost.amounts) & ~before)
    text = (
        f"Each patient's rows of '{cost.name}' were added up, apart from any at time 0. "
        "A patient with fewer amounts than others has no total."
    )
    problems.warn("cost-rows-added", text, costs_only=True)

    def added(amounts: Floats) -> Floats:
        sums = np.bincount(patient, np.where(before, 0, np.nan_to_num(amounts)))
        return np.where(recorded == recorded.max(), sums, np.nan)

    yield replace(cost, kind="total").rearranged(added)
    if np.nansum(cost.amounts[before]):
        yield Cost(cost.name, "before", _one_each(np.where(before, cost.amounts, np.nan), patient, cost.name))


def _say_what_is_given(table: Table, layout: Layout, problems: Problems) -> None:
    """Say what given QALYs cannot show, and point out a column that may be the baseline utility."""
    read = list_some(map(quoted, layout.qalys), 4)
    how = "one a year, in that order" if len(layout.qalys) > 1 else "each patient's total"
    text = f"The QALYs in {read} are used as given: {how}. Without the answers, no value set can be tried."
    problems.caveats.append(note("qalys-given", text))
    if layout.baseline_utility:
        return
    text = "No column was taken as the baseline utility, so the difference is not adjusted for it."
    spare = [
        column for column in table.columns if column not in layout.columns and "qaly" not in column.lower()
    ]
    if alike := index_like(table, spare):
        text += f" It may be in {list_some(map(quoted, alike), 3)}."
    problems.caveats.append(
        (warning if alike else note)("no-baseline-utility", text, setting="baseline_utility")
    )
