"""Reads each cost column, and settles what its amounts are for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.caveats import Caveat, note, warning
from valuesets.errors import UnreadableFileError, list_some
from valuesets.patients.layout import CostColumn, CostKind, Layout
from valuesets.patients.problems import Problems
from valuesets.patients.reading.answers import read_costs
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.shapes import Gathered
from valuesets.wording import count


@dataclass(frozen=True, eq=False)
class Cost:
    """One category of cost."""

    name: str
    kind: CostKind | None
    """Never None once the file is read."""
    amounts: Floats
    """By visit; NaN if missing. For any kind but "period", a patient's amount is on one row or repeated."""


def read_cost_columns(gathered: Gathered, layout: Layout, problems: Problems) -> list[Cost]:
    return [
        Cost(name, kind, read_costs(cells, layout, problems))
        for name, kind, cells in _columns(gathered, layout)
    ]


def _columns(gathered: Gathered, layout: Layout) -> Iterator[tuple[str, CostKind | None, Cells]]:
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
    for each in (*alone, *layout.other_costs):
        if each.visit is not None:
            by_visit.setdefault(each.name, {})[each.visit] = each.column
        elif layout.visit_columns and each.kind == "period":
            raise UnreadableFileError(f"Say at which visit the period of the costs in '{each.column}' ends.")
        else:
            kind = each.kind or ("total" if layout.visit_columns else None)
            yield each.name, kind, gathered.cells(each.column)
    visits = [at.visit for at in layout.visit_columns]
    for name, columns in by_visit.items():
        if unknown := [visit for visit in columns if visit not in visits]:
            raise UnreadableFileError(
                f"Costs are given for the visit {list_some(unknown)}, which the file does not have. "
                f"Its visits with columns of their own are: {list_some(visits) or 'none'}."
            )
        yield name, "period", Cells.interleaved(gathered.table, [columns.get(visit) for visit in visits])


def settle_kind(cost: Cost, patient: Ints, arm: Ints, years: Floats, problems: Problems) -> Cost:
    """Where the user has not said what a column is, its amounts show it. The arguments are by visit."""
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
                f"{count(differing, 'patient')}. Choose it as a cost for each period, or correct those rows."
            )
        return cost
    kind = "period" if differing else _kind_shown(cost.name, rows, amounts, patient, arm, years, problems)
    return replace(cost, kind=kind)


def _kind_shown(
    name: str, rows: Ints, amounts: Floats, patient: Ints, arm: Ints, years: Floats, problems: Problems
) -> CostKind:
    """For a column in which no patient has two different amounts."""
    paid = rows[amounts > 0]
    payers = len(np.unique(patient[paid]))
    if not payers:
        return "period"
    if len(paid) > 1.5 * payers:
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
