"""Reads each cost column, and works out what its amounts are for."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.caveats import Caveat, ChoiceNeeded, note, warning
from valuesets.counts import headcount
from valuesets.errors import UnreadableFileError, list_some
from valuesets.flags import as_typed, flag_of
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import CostColumn, CostKind, Layout
from valuesets.patients.choices.questions import Question, some_rows
from valuesets.patients.detecting.column_names import words
from valuesets.patients.reading.answers import read_costs
from valuesets.patients.reading.cells import Cells, quoted
from valuesets.patients.reading.cost_caveats import check_thousands
from valuesets.patients.reading.problems import Problems
from valuesets.patients.reading.shapes import Gathered
from valuesets.patients.reading.visit_times import VisitTimes
from valuesets.patients.visit_names import same_visit

_SOCIETAL = re.compile(
    r"productiv|\bprod\b|absente|presentee|informal|unpaid|indirect|\bcarer|care ?giv|sick ?(leave|day)"
    r"|off ?work|(work|earning|wage|income)s? ?(days? |hours? )?(los|absen|miss)"
    r"|los[st] (of )?(work|earning|wage|income)"
)
_REPEATED_ROWS_PER_PAYER = 1.5
"""With more rows than this for each patient who pays, their one amount is repeated down their rows."""


@dataclass(frozen=True, eq=False)
class Cost:
    """One category of cost."""

    name: str
    kind: CostKind | None
    """Never None once the file is read."""
    amounts: Floats
    """By visit; NaN if missing. For any kind but "period", a patient's amount is on one row or repeated."""
    price: float | None = None
    """The unit cost, where the file has `counts` of use."""
    counts: Floats | None = None
    societal: Floats | None = None
    """How much of each amount is lost productivity or informal care, where parts of a total show it."""
    societal_parts: tuple[str, ...] = ()

    def rearranged(self, change: Callable[[Floats], Floats]) -> "Cost":
        """Copy this with one change made to each of its arrays."""
        arrays = {name: getattr(self, name) for name in ("amounts", "counts", "societal")}
        changes: dict[str, Any] = {name: change(each) for name, each in arrays.items() if each is not None}
        return replace(self, **changes)


def is_societal(name: str) -> bool:
    """Whether a cost is named as lost productivity or informal care."""
    return bool(_SOCIETAL.search(" ".join(words(name))))


def read_cost(
    name: str, kind: CostKind | None, cells: Cells, gathered: Gathered, layout: Layout, problems: Problems
) -> Cost:
    """Read one cost: amounts of money, or counts at their unit cost."""
    amounts, table = read_costs(cells, layout, problems), gathered.table
    if item := next((each.name for each in layout.resource_use if each.column in cells.columns), None):
        price = layout.unit_costs[item] or 0.0
        return Cost(name, kind, amounts * price, price, amounts)
    check_thousands(cells, problems)
    parts = [list(filter(is_societal, layout.cost_parts.get(column, ()))) for column in cells.columns]
    if not any(parts):
        return Cost(name, kind, amounts)
    # The codes of several columns run on from one column's texts to the next.
    ends = np.cumsum([len(table.distinct(column)) for column in cells.columns])
    source, societal = np.searchsorted(ends, cells.codes, side="right"), np.zeros(len(amounts))
    for at, columns in enumerate(parts):
        for column in columns:
            part = gathered.cells(column)
            societal += np.where(
                source == at, np.nan_to_num(part.numbers(layout.decimal)[part.codes]).clip(0), 0
            )
    societal[np.isnan(amounts)] = np.nan
    return Cost(
        name, kind, amounts, societal=societal, societal_parts=tuple(c for each in parts for c in each)
    )


def read_cost_columns(
    gathered: Gathered, layout: Layout, visit_times: VisitTimes, problems: Problems
) -> tuple[list[Cost], ChoiceNeeded | None]:
    """Read every cost, and give any question that must be answered before they are used."""
    costs, question = [], whether_to_count(gathered, layout)
    for name, kind, cells in _columns(gathered, layout, visit_times):
        try:
            costs.append(read_cost(name, kind, cells, gathered, layout, problems))
        except ChoiceNeeded as asked:
            question = asked
            costs.append(Cost(name, kind, np.full(len(cells.codes), np.nan)))
    return costs, question


def whether_to_count(gathered: Gathered, layout: Layout) -> ChoiceNeeded | None:
    """The question whether further columns that look like costs are added, if it is open."""
    possible = [each for each in layout.possible_costs if each.kind != "before"]
    if not possible or layout.further_costs:
        return None
    prior = [each for each in (*layout.other_costs, *layout.possible_costs) if each.kind == "before"]
    columns, table = [each.column for each in possible], gathered.table
    main = [column for column in layout.cost_columns if all(column != each.column for each in prior)]
    names, counted = list_some(map(quoted, columns), 4), list_some(map(quoted, main), 3)
    holds, it = ("holds", "it") if len(columns) == 1 else ("hold", "them")
    answers: dict[str, tuple[str, dict[str, Any]]] = {
        "count": (f"Yes: count {it}", {"further_costs": "count"}),
        "ignore": (f"No: leave {it} out", {"further_costs": "ignore"}),
    }
    ways = [f"{flag_of('further_costs', value)} ({text})" for value, (text, _) in answers.items()]
    costs = list(dict.fromkeys(each.name for each in possible))
    if len(costs) + bool(main) == 2 and not any(at.cost for at in layout.visit_columns):
        for name in costs:
            own = [each for each in possible if each.name == name]
            changes = {"cost": None, "other_costs": (*own, *prior), "further_costs": "ignore"}
            answers[f"only {name}"] = f"No: count {quoted(name)} alone", changes
            ways.append(" ".join(flag_of("cost", as_typed(each.column)) for each in own) + " (that alone)")
    return Question(
        "further_costs",
        f"{names} also {holds} costs. Should we add {it} to {counted}?"
        if counted
        else f"{names} {holds} costs. Should we add {it} up as each patient's cost?",
        answers,
        f"Give {' or '.join(ways)}.",
        some_rows(table.rows, table.numbers(columns[0], "point") > 0),
    )


def _columns(
    gathered: Gathered, layout: Layout, visit_times: VisitTimes
) -> Iterator[tuple[str, CostKind | None, Cells]]:
    """Each cost's name, its kind if known, and its cells."""
    if cells := gathered.measures.get("cost"):
        if layout.visit_columns:
            yield "Cost", "period", cells
        else:
            yield layout.cost or "", layout.cost_kind, cells
    # With a row per patient, a column that belongs to no visit can hold no period's cost.
    alone = (
        [CostColumn(column=layout.cost, kind=layout.cost_kind)]
        if layout.cost and layout.visit_columns
        else []
    )
    by_visit: dict[str, dict[str, str]] = {}
    for each in (*alone, *layout.other_costs, *layout.resource_use):
        if each.visit is not None:
            by_visit.setdefault(each.name, {})[each.visit] = each.column
        elif layout.visit_columns and each.kind == "period":
            raise UnreadableFileError(
                f"Say at which visit the period of the costs in '{each.column}' ends.", setting="cost"
            )
        else:
            kind = each.kind or ("total" if layout.visit_columns else None)
            yield each.name, kind, gathered.cells(each.column)
    for name, columns in by_visit.items():
        yield name, "period", _at_their_visits(columns, gathered, visit_times)


def _at_their_visits(columns: dict[str, str], gathered: Gathered, visit_times: VisitTimes) -> Cells:
    """Combine one cost's columns, so that each row takes the amount in its own visit's column."""
    visits = visit_times.visit if gathered.visit is None else gathered.visit
    parts = Cells.pooled([gathered.cells(column) for column in columns.values()])
    codes = np.full(len(visits), -1)
    for visit, part in zip(columns, parts, strict=True):
        if (name := same_visit(visit, list(visits.categories))) is None:
            raise UnreadableFileError(
                f"Costs are given for the visit {quoted(visit)}, which the file does not have. "
                f"It has {list_some(visits.categories)}.",
                setting="cost",
            )
        codes = np.where(visits == name, part.codes, codes)
    return replace(parts[0], codes=codes)


def with_inferred_kind(cost: Cost, patient: Ints, arm: Ints, years: Floats, problems: Problems) -> Cost:
    """Give a cost the kind that its amounts show, or check the user's. The arguments are by visit."""
    rows = np.flatnonzero(~np.isnan(cost.amounts) & (patient >= 0))
    if cost.kind == "period" or not len(rows):
        return replace(cost, kind=cost.kind or "period")
    amounts, whose = cost.amounts[rows], patient[rows]
    largest = np.zeros(int(patient.max()) + 1)
    np.maximum.at(largest, whose, amounts)
    # A 0 beside a patient's one amount only fills the other rows.
    differing = len(np.unique(whose[(amounts != largest[whose]) & (amounts != 0)]))
    if cost.kind:
        if differing:
            raise UnreadableFileError(
                f"'{cost.name}' should hold one amount for each patient, and holds several for "
                f"{headcount(differing, 'patient')}.",
                "Choose it as a cost for each period, or correct those rows.",
                setting="cost",
            )
        return cost
    kind = "period" if differing else _kind_shown(cost.name, rows, amounts, patient, arm, years, problems)
    return replace(cost, kind=kind)


def _kind_shown(
    name: str, rows: Ints, amounts: Floats, patient: Ints, arm: Ints, years: Floats, problems: Problems
) -> CostKind:
    """Tell the kind of a cost in which no patient has two different amounts."""
    paid = rows[amounts > 0]
    payers = len(np.unique(patient[paid]))
    if not payers:
        return "period"
    said, is_repeated = kind_named(name), len(paid) > _REPEATED_ROWS_PER_PAYER * payers
    # A name alone decides nothing: "total cost" is as often a visit's total.
    if said == "one-off" and (len(paid) == payers or (years[paid] <= 0).any()):
        text = f"'{name}' has one amount for each patient, so it was counted once, at the start."
        problems.note("cost-taken-as-one-off", text, setting="cost", costs_only=True)
        return said
    if said == "total" and is_repeated and (years[paid] <= 0).any():
        problems.caveats.append(_taken_as_total(name, "is the same on all of a patient's rows"))
        return said
    if is_repeated:
        if amounts.all() and len(np.unique(amounts)) > 2 * len(np.unique(arm[rows])):
            problems.caveats.append(_taken_as_total(name, "is the same on all of a patient's rows"))
            return "total"
        if (years[paid] <= 0).any():
            text = (
                f"Each patient has the same amount in '{name}' at every visit, and the amounts were added "
                "up. If it is paid only once, costs are too high."
            )
            problems.caveats.append(warning("cost-repeats", text, setting="one_off_cost", costs_only=True))
        return "period"
    last = np.full(int(patient.max()) + 2, -np.inf)
    np.fmax.at(last, patient, years)
    alone = len(rows) == len(np.unique(patient[rows]))
    if alone and (years[rows] == last[patient[rows]]).all() and _seen_between(rows, patient, years):
        problems.caveats.append(_taken_as_total(name, "is filled only on each patient's last row"))
        return "total"
    return "period"


def kind_named(column: str) -> CostKind | None:
    """The kind of cost that a column's name suggests, if any."""
    parts = words(column)
    for kind, names in vocabulary.COST_KINDS.items():
        if any(word in names or word.removesuffix("s").removesuffix("cost") in names for word in parts):
            return kind
    return None


def _seen_between(rows: Ints, patient: Ints, years: Floats) -> bool:
    """Whether these rows come at different times, and most of their patients had earlier follow-up visits."""
    follow_ups = np.bincount(patient[(patient >= 0) & (years > 0)], minlength=int(patient.max()) + 1)
    return bool(np.ptp(years[rows]) > 0 and (follow_ups[patient[rows]] > 1).mean() > 0.5)


def _taken_as_total(name: str, because: str) -> Caveat:
    return note(
        "cost-taken-as-total",
        f"'{name}' {because}, so it was read as their total cost.",
        setting="total_cost",
        costs_only=True,
    )
