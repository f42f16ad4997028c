"""Each patient's cost up to the horizon."""

from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Flags, Floats
from valuesets.errors import AnalysisError
from valuesets.outcomes.qalys.follow_up import TOLERANCE, FollowUp, last_of_each


@dataclass(frozen=True, eq=False)
class Costs:
    """By patient; NaN where a cost is missing."""

    total: Floats
    baseline: Floats | None
    """None when nobody has a baseline cost."""


def due_times(follow_up: FollowUp) -> Floats:
    """A row per patient and a column per scheduled visit: when it took place, or else was due."""
    schedule = follow_up.schedule
    assert schedule is not None
    return np.where(schedule.rows >= 0, follow_up.times[schedule.rows], schedule.times)


def cost_grid(follow_up: FollowUp, cost: Floats) -> tuple[Floats, Flags]:
    """Costs at the scheduled visits, and which are missing: due from a living patient and not recorded."""
    schedule = follow_up.schedule
    assert schedule is not None
    grid = np.where(schedule.rows >= 0, cost[schedule.rows], np.nan)
    collected = ~np.isnan(grid).all(axis=0)
    return grid, np.isnan(grid) & collected & (due_times(follow_up) < follow_up.death[:, None] - TOLERANCE)


def total_costs(follow_up: FollowUp, cost: Floats, rate: float, imputed: Floats | None = None) -> Costs:
    """`cost` is by row of the visits. `imputed` is `cost_grid` with some of its gaps filled."""
    rows = follow_up.rows
    if follow_up.schedule:
        grid, missing = cost_grid(follow_up, cost)
        recorded = rows[~np.isnan(cost[rows])]
        gap_patient, gap_visit = np.nonzero(missing)
        patient = np.concatenate([follow_up.patient[recorded], gap_patient])
        time = np.concatenate([follow_up.times[recorded], due_times(follow_up)[missing]])
        amount = np.concatenate(
            [cost[recorded], (grid if imputed is None else imputed)[gap_patient, gap_visit]]
        )
        order = np.lexsort((time, patient))
        patient, time, amount = patient[order], time[order], amount[order]
    else:
        after_death = follow_up.times[rows] >= follow_up.death[follow_up.patient[rows]] - TOLERANCE
        rows = rows[~(after_death & np.isnan(cost[rows]))]
        patient, time, amount = follow_up.patient[rows], follow_up.times[rows], cost[rows]

    period_start = np.where(np.diff(patient, prepend=-1) != 0, 0.0, np.roll(time, 1))
    counts = (time > 0) & (period_start < follow_up.horizon - TOLERANCE)
    end = np.minimum(time, follow_up.horizon)[counts]
    # A period that runs past the horizon counts in proportion, as its QALYs do.
    share = (end - period_start[counts]) / np.maximum(time[counts] - period_start[counts], TOLERANCE)
    share[time[counts] <= follow_up.horizon + TOLERANCE] = 1
    factor = (1 + rate) ** -(np.ceil(end - TOLERANCE) - 1)
    total = np.bincount(patient[counts], amount[counts] * share * factor, follow_up.n_patients)
    if not follow_up.is_regular:
        reached = np.isfinite(follow_up.death)
        last = last_of_each(patient)
        reached[patient[last]] |= time[last] >= follow_up.horizon - TOLERANCE
        total = np.where(reached, total, np.nan)
    baseline = np.full(follow_up.n_patients, np.nan)
    baseline[patient[time == 0]] = amount[time == 0]
    return Costs(np.asarray(total, float), None if np.isnan(baseline).all() else baseline)


def check_costs_are_by_visit(follow_up: FollowUp, cost: Floats) -> None:
    rows = follow_up.rows[~np.isnan(cost[follow_up.rows])]
    if not (follow_up.times[rows] > 0).any():
        raise AnalysisError(
            "The cost column has no cost at a follow-up visit. Record each cost at the visit that ends its "
            "period, or type in a cost difference."
        )
    same_patient = np.diff(follow_up.patient[rows]) == 0
    never_changes = same_patient.any() and not np.diff(cost[rows])[same_patient].any()
    if never_changes and len(np.unique(cost[rows])) > 2 * len(follow_up.arms.categories):
        raise AnalysisError(
            "Each patient has the same cost at every visit, which looks like a total repeated on each row, "
            "and summing it would overcount. Keep the total on the last visit only, or type in a cost "
            "difference."
        )
