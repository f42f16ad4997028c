"""Each patient's cost up to the horizon."""

from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Flags, Floats
from valuesets.errors import AnalysisError
from valuesets.outcomes.timeline import TOLERANCE, Timeline, last_of_each


@dataclass(frozen=True, eq=False)
class Costs:
    """By patient; NaN where a cost is missing."""

    total: Floats
    baseline: Floats | None
    """None when nobody has a baseline cost."""


def due_times(timeline: Timeline) -> Floats:
    """A row per patient and a column per scheduled visit: when it took place, or else was due."""
    schedule = timeline.schedule
    assert schedule is not None
    return np.where(schedule.rows >= 0, timeline.times[schedule.rows], schedule.times)


def cost_grid(timeline: Timeline, cost: Floats) -> tuple[Floats, Flags]:
    """Costs at the scheduled visits, and which are missing: due from a living patient and not recorded."""
    schedule = timeline.schedule
    assert schedule is not None
    grid = np.where(schedule.rows >= 0, cost[schedule.rows], np.nan)
    collected = ~np.isnan(grid).all(axis=0)
    return grid, np.isnan(grid) & collected & (due_times(timeline) < timeline.death[:, None] - TOLERANCE)


def total_costs(timeline: Timeline, cost: Floats, rate: float, imputed: Floats | None = None) -> Costs:
    """`cost` is by row of the visits. `imputed` is `cost_grid` with some of its gaps filled."""
    rows = timeline.rows
    if timeline.schedule:
        grid, missing = cost_grid(timeline, cost)
        recorded = rows[~np.isnan(cost[rows])]
        gap_patient, gap_visit = np.nonzero(missing)
        patient = np.concatenate([timeline.patient[recorded], gap_patient])
        time = np.concatenate([timeline.times[recorded], due_times(timeline)[missing]])
        amount = np.concatenate(
            [cost[recorded], (grid if imputed is None else imputed)[gap_patient, gap_visit]]
        )
        order = np.lexsort((time, patient))
        patient, time, amount = patient[order], time[order], amount[order]
    else:
        after_death = timeline.times[rows] >= timeline.death[timeline.patient[rows]] - TOLERANCE
        rows = rows[~(after_death & np.isnan(cost[rows]))]
        patient, time, amount = timeline.patient[rows], timeline.times[rows], cost[rows]

    period_start = np.where(np.diff(patient, prepend=-1) != 0, 0.0, np.roll(time, 1))
    counts = (time > 0) & (period_start < timeline.horizon - TOLERANCE)
    end = np.minimum(time, timeline.horizon)[counts]
    # A period that runs past the horizon counts in proportion, as its QALYs do.
    share = (end - period_start[counts]) / np.maximum(time[counts] - period_start[counts], TOLERANCE)
    share[time[counts] <= timeline.horizon + TOLERANCE] = 1
    factor = (1 + rate) ** -(np.ceil(end - TOLERANCE) - 1)
    total = np.bincount(patient[counts], amount[counts] * share * factor, timeline.n_patients)
    if not timeline.is_regular:
        reached = np.isfinite(timeline.death)
        last = last_of_each(patient)
        reached[patient[last]] |= time[last] >= timeline.horizon - TOLERANCE
        total = np.where(reached, total, np.nan)
    baseline = np.full(timeline.n_patients, np.nan)
    baseline[patient[time == 0]] = amount[time == 0]
    return Costs(np.asarray(total, float), None if np.isnan(baseline).all() else baseline)


def check_costs_are_by_visit(timeline: Timeline, cost: Floats) -> None:
    rows = timeline.rows[~np.isnan(cost[timeline.rows])]
    if not (timeline.times[rows] > 0).any():
        raise AnalysisError(
            "The cost column has no cost at a follow-up visit. Record each cost at the visit that ends its "
            "period, or type in a cost difference."
        )
    same_patient = np.diff(timeline.patient[rows]) == 0
    never_changes = same_patient.any() and not np.diff(cost[rows])[same_patient].any()
    if never_changes and len(np.unique(cost[rows])) > 2 * len(timeline.arms.categories):
        raise AnalysisError(
            "Each patient has the same cost at every visit, which looks like a total repeated on each row, "
            "and summing it would overcount. Keep the total on the last visit only, or type in a cost "
            "difference."
        )
