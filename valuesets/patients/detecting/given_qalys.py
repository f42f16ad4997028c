"""Finds QALYs that a file has already worked out, with their baseline utility and their costs by year."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from valuesets.files import Table
from valuesets.flags import flag_of
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import CostColumn, Layout
from valuesets.patients.choices.questions import Question
from valuesets.patients.detecting.answer_columns import Candidates
from valuesets.patients.detecting.arithmetic import numbers_at, spread_over
from valuesets.patients.detecting.column_names import key, natural, words
from valuesets.patients.detecting.cost_columns import Totals, categories
from valuesets.patients.detecting.index_columns import index_like
from valuesets.patients.detecting.patterns import titles
from valuesets.patients.visit_names import is_visit_word

MOST_QALYS = 100
_QALY = re.compile(r"qaly|qualityadjustedlife|^avaq")
_DERIVED = re.compile(r"cost|per(?=qaly)|diff|delta|change|gain|loss|lost|incr|miss|flag|pred|weight")
_UTILITY = re.compile(r"util|nutzwert|eq5d|sf6d|hui|index|qol|^(?:b|bl|base|baseline)?[ue](?:\d|b|$)")
_YEAR = frozenset(("y", "yr", "yrs", "year", "years"))
_BASELINE = re.compile(r"base|^bl|bl$|(?<!\d)0+(?!\d)|^b[ue]$|^[ue]b$")


def qaly_columns(table: Table) -> list[str]:
    """The columns that are named as QALYs, and mostly hold numbers that could be."""
    found = []
    for column in table.columns:
        names = ["".join(title) for title in titles(table, column)]
        if any(_QALY.search(name) and not _DERIVED.search(name) for name in names):
            numbers = numbers_at(table, column, spread_over(len(table.rows)))
            held = numbers[np.isfinite(numbers)]
            if len(held) and np.median(abs(held)) < MOST_QALYS and not set(held) <= {0, 1}:
                found.append(column)
    return found


def year_in(column: str) -> int | None:
    """The year that a name such as QALY.2, cost_y2 or cost_24m ends at, if it gives a whole one."""
    numbers = re.findall(r"\d+", column)
    units = {word for word in words(column) if not word[0].isdigit() and is_visit_word(word)} - _YEAR
    if len(numbers) != 1:
        return None
    if not units:
        return int(numbers[0])
    return int(numbers[0]) // 12 if int(numbers[0]) % 12 == 0 and all(u[0] == "m" for u in units) else None


def _by_year(table: Table, columns: Sequence[str]) -> tuple[str, ...]:
    """Those of the columns that are one series for years 1, 2 and so on, and no running total."""
    series: dict[str, dict[int, str]] = {}
    for column in columns:
        if year := year_in(column):
            series.setdefault(re.sub(r"\d+", "", key(column)), {})[year] = column
    whole = [
        each for each in series.values() if sorted(each) == list(range(1, len(each) + 1)) and len(each) > 1
    ]
    if len(whole) != 1:
        return ()
    found = tuple(whole[0][year] for year in sorted(whole[0]))
    last = numbers_at(table, found[-1], spread_over(len(table.rows)))
    return () if ((last > 1.01) & (last <= len(found))).any() else found


def _is_baseline(column: str) -> bool:
    return bool(_BASELINE.search(key(column))) or not set(words(column)).isdisjoint(vocabulary.BASELINE)


def find_qalys(table: Table) -> tuple[str, ...]:
    """The columns of QALYs to use: one a year, or the only total. Empty if that is unclear."""
    columns = [column for column in qaly_columns(table) if not _is_baseline(column)]
    return _by_year(table, columns) or (tuple(columns) if len(columns) == 1 else ())


def find_baseline_utility(table: Table, qalys: Sequence[str]) -> str | None:
    """The one column that is named as a utility at baseline, and holds utilities."""
    named = [
        column
        for column in table.columns
        if column not in qalys and _is_baseline(column)
        if _UTILITY.search(key(column)) or _QALY.search(key(column)) or key(column) in ("baseline", "base")
    ]
    found = index_like(table, named)
    return found[0] if len(found) == 1 else None


def which_qalys(table: Table) -> Question | None:
    """Ask which column holds the QALYs, where a file with no answers has any."""
    if not (columns := qaly_columns(table)):
        return None
    return Question(
        "qalys",
        "The file has QALYs already worked out, and no answers. Which column holds each patient's total?",
        {column: (column, {"qalys": (column,)}) for column in columns},
        f"Give {flag_of('qaly', 'COLUMN')}, once for a total or once for each year, "
        f"from: {', '.join(columns)}.",
        table.rows[:3].tolist(),
    )


def costs_by_period(table: Table, layout: Layout) -> dict[str, Any]:
    """The fields of Layout for costs named only by their period, as cost.1 and cost.2 are."""
    found = [each for each in categories(table, layout) if None in each.columns]
    series = [each.columns[None] for each in found if each.about and all(map(is_visit_word, each.about))]
    during = sorted((column for column in series if not _is_baseline(column)), key=natural)
    parts = [each for each in found if each.columns[None] in during]
    rest = [each for each in found if each.columns[None] not in series]
    # Beside their total, the years are still the better, since they can be discounted.
    if len(during) < 2 or not all(Totals(table, layout).is_sum(each, parts) for each in rest):
        return {}
    amounts = np.array([numbers_at(table, column, spread_over(len(table.rows))) for column in during])
    if not rest and not (np.diff(amounts, axis=0) < 0).any():  # They may be running totals: ask.
        return {}
    costs = (CostColumn(column=column, kind=None if column in during else "before") for column in series)
    return {"other_costs": tuple(costs)}


def utility_beside_qalys(table: Table) -> str | None:
    """The one column of utilities in a file that is otherwise read by its QALYs."""
    own = qaly_columns(table)
    others = [each for each in Candidates(table).sets if set(each.columns).isdisjoint(own)] if own else []
    return others[0].columns[0] if len(others) == 1 and others[0].kind == "utility" else None
