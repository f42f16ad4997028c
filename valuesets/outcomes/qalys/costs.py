"""Each patient's costs up to the horizon, by category."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.outcomes.qalys.follow_up import GRACE, FollowUp, last_of_each
from valuesets.outcomes.qalys.schedule import TOLERANCE
from valuesets.patients.reading.costs import Cost

_FEWEST_FOR_A_PATTERN = 5
_LATE_VISIT = 1 / 12


@dataclass(frozen=True, eq=False)
class Recorded:
    """One category of cost, as the file has it."""

    cost: Cost
    grid: Floats
    """The amounts: a row per patient, and a column per scheduled visit or, for other kinds, just one."""
    missing: Mask
    """Marks the amounts that were due and are not recorded."""
    rows: Ints
    """For a cost by period, the row of `Visits.frame` behind each amount, or -1."""
    absent: Mask
    """Marks the patients whose whole arm has none of this cost, as controls have no intervention."""
    is_of_dying: bool = False
    """Whether only those who died have this cost, so that a survivor's blank is 0."""
    is_due: Mask = field(default_factory=lambda: np.empty(0, bool))
    """For a cost by period on a schedule, marks the visits that end a period in the patient's arm."""
    starts: Floats = field(default_factory=lambda: np.empty(0))
    ends: Floats = field(default_factory=lambda: np.empty(0))
    """When each of those periods starts and ends."""

    @property
    def is_by_period(self) -> bool:
        return self.cost.kind == "period"


@dataclass(frozen=True, eq=False)
class Costs:
    """Each patient's costs up to the horizon; NaN where one is missing."""

    by_category: dict[str, Floats]
    baseline: Floats | None
    """Their costs from before the trial. None when nobody has any."""

    @property
    def total(self) -> Floats:
        return np.asarray(sum(self.by_category.values()), float)

    @cached_property
    def baseline_or_mean(self) -> Floats | None:
        """Their costs from before the trial, with the mean where one is missing."""
        if self.baseline is None:
            return None
        return np.nan_to_num(self.baseline, nan=float(np.nanmean(self.baseline)))


def record_costs(follow_up: FollowUp, costs: Sequence[Cost]) -> list[Recorded]:
    """Lay each cost out by patient and visit, and find which amounts are missing."""
    arm = follow_up.arms.codes + 1
    holders = [_holders(follow_up, cost) for cost in costs]
    in_arm = [np.bincount(arm, has)[arm] > 0 for has in holders]
    # An arm with no cost of any kind has not been costed, which is not to have cost nothing.
    is_costed = np.any(
        [each for each, cost in zip(in_arm, costs, strict=True) if cost.kind != "before"], axis=0
    )
    recorded = [
        (_by_period if cost.kind == "period" else _once)(
            follow_up, cost, ~has & is_costed & (cost.kind != "before")
        )
        for cost, has in zip(costs, in_arm, strict=True)
    ]
    return [
        _of_dying(follow_up, each) if _only_the_dead(follow_up, has) and each.cost.kind != "before" else each
        for each, has in zip(recorded, holders, strict=True)
    ]


def _only_the_dead(follow_up: FollowUp, holders: Mask) -> bool:
    """Whether several of the dead have a cost and none of the survivors does, as for end-of-life care."""
    died = np.isfinite(follow_up.any_death)
    return bool(min(holders.sum(), (~died).sum()) >= _FEWEST_FOR_A_PATTERN and died[holders].all())


def _of_dying(follow_up: FollowUp, recorded: Recorded) -> Recorded:
    """Take a cost of dying as 0 for the living. That of a censored patient stays missing."""
    is_none = (np.isinf(follow_up.death) & ~follow_up.censored)[:, None] & recorded.missing
    if recorded.is_by_period and follow_up.schedule:
        lived = np.where(follow_up.censored, follow_up.last_alive, follow_up.death - TOLERANCE)
        is_none = recorded.missing & (recorded.ends < lived[:, None])
    grid = np.where(is_none, 0, recorded.grid)
    return replace(recorded, grid=grid, missing=recorded.missing & ~is_none, is_of_dying=True)


def _holders(follow_up: FollowUp, cost: Cost) -> Mask:
    """Mark the patients who have any amount of this cost."""
    known = ~np.isnan(cost.amounts) & (follow_up.patient >= 0)
    return np.bincount(follow_up.patient[known], minlength=follow_up.n_patients) > 0


def _once(follow_up: FollowUp, cost: Cost, absent: Mask) -> Recorded:
    """Lay out a cost that each patient has once."""
    amount, known = np.where(absent, 0.0, np.nan), follow_up.patient >= 0
    np.fmax.at(amount, follow_up.patient[known], cost.amounts[known])
    return Recorded(cost, amount[:, None], np.isnan(amount)[:, None], np.empty(0, int), absent)


def _by_period(follow_up: FollowUp, cost: Cost, absent: Mask) -> Recorded:
    """Lay out a cost that is recorded at the end of each period."""
    schedule, recorded = follow_up.schedule, ~np.isnan(cost.amounts)
    if schedule is None:
        at_baseline = follow_up.rows[follow_up.times[follow_up.rows] == 0]
        rows = np.full((follow_up.n_patients, 1), -1)
        rows[follow_up.patient[at_baseline], 0] = at_baseline
        grid = np.where(rows >= 0, cost.amounts[rows], np.nan)
        return Recorded(cost, grid, np.zeros(grid.shape, bool), rows, absent)
    rows = np.where(schedule.collects, follow_up.grid(recorded), -1)
    grid = np.where(rows >= 0, cost.amounts[rows], np.nan)
    collected = ~np.isnan(grid).all(axis=0)
    due = np.tile(collected, (len(grid), 1))
    for code in np.unique(follow_up.arms.codes):
        # An arm that has a later cost but none at this visit had one longer period.
        members = follow_up.arms.codes == code
        own = ~np.isnan(grid[members]).all(axis=0)
        due[members] &= own | ((np.cumsum(own[::-1])[::-1] == 0) & (code >= 0)) | (np.arange(len(own)) == 0)
    due[absent] = False

    # The period in which a patient dies has a cost, unless a row at or after the death gives it.
    ends, death = follow_up.due(rows), follow_up.death[:, None]
    starts = np.maximum.accumulate(np.where(due, ends, 0), axis=1)
    starts = np.column_stack([np.full(len(grid), -np.inf), starts[:, :-1]])
    latest = np.full(len(grid), -np.inf)
    entries = follow_up.rows[recorded[follow_up.rows]]
    latest[follow_up.patient[entries]] = follow_up.times[entries]
    # A visit that has costs and no answers, shortly before the death, was a late one that recorded the death.
    unanswered = entries[
        ~follow_up.answered[entries] & (follow_up.times[entries] == latest[follow_up.patient[entries]])
    ]
    if schedule.is_shared:
        latest[follow_up.patient[unanswered]] += _LATE_VISIT
    is_covered = (ends >= death - TOLERANCE) & (latest[:, None] >= death - TOLERANCE)
    missing = np.isnan(grid) & due & (starts < death - TOLERANCE) & ~is_covered
    return Recorded(cost, grid, missing, rows, absent, is_due=due, starts=starts, ends=ends)


def last_periods(recorded: Recorded, death: Floats) -> Mask:
    """Mark the period in which each patient died, for a cost by period on a schedule."""
    just_before = death[:, None] - TOLERANCE
    return (
        recorded.is_due
        & (recorded.starts < just_before)
        & (recorded.ends >= just_before)
        & (recorded.ends > 0)
    )


def total_costs(
    follow_up: FollowUp,
    recorded: Sequence[Recorded],
    grids: Sequence[Floats],
    rate: float,
    *,
    count_baseline: bool,
) -> Costs:
    """Add up each patient's costs. `grids` are those of `recorded`, perhaps with their gaps imputed."""
    by_category: dict[str, Floats] = {}
    before: list[tuple[Recorded, Floats]] = []
    for each, grid in zip(recorded, grids, strict=True):
        has_first = not np.isnan(grid[:, 0]).all()
        if each.is_by_period:
            amount = _summed(follow_up, each, grid, rate)
            if has_first and count_baseline:
                amount = amount + baseline_amounts(follow_up, grid)
            elif has_first:
                before.append((each, grid[:, 0]))
        elif each.cost.kind == "before":
            if has_first:
                before.append((each, grid[:, 0]))
            continue
        else:
            amount = grid[:, 0]
        by_category[each.cost.name] = by_category.get(each.cost.name, 0) + amount
    # Many files put 0 on every baseline row, which leaves nothing to adjust for.
    if not any(np.nan_to_num(each.grid[:, 0]).any() for each, _ in before):
        return Costs(by_category, None)
    return Costs(by_category, np.sum([amounts for _, amounts in before], axis=0))


def baseline_amounts(follow_up: FollowUp, grid: Floats) -> Floats:
    """Give the costs on the baseline rows, with 0 in an arm that has none there."""
    arm = follow_up.arms.codes + 1
    return np.where(np.bincount(arm, ~np.isnan(grid[:, 0]))[arm] > 0, grid[:, 0], 0)


def discount_factor(period_end: Floats, rate: float) -> Floats:
    """Give the weight of a cost by the year in which its period ends. Month 12 is in year 1."""
    return np.asarray((1 + rate) ** -np.maximum(np.ceil(period_end - GRACE) - 1, 0))


def periods(follow_up: FollowUp, each: Recorded, grid: Floats, rate: float) -> tuple[Ints, Floats, Floats]:
    """List the periods that begin before the horizon: each one's patient, planned end and added cost."""
    schedule, horizon, amounts = follow_up.schedule, follow_up.horizon, each.cost.amounts
    rows = follow_up.rows[follow_up.times[follow_up.rows] > 0]
    if schedule is None:
        blank_after_death = follow_up.times[rows] >= follow_up.any_death[follow_up.patient[rows]] - TOLERANCE
        rows = rows[~(np.isnan(amounts[rows]) & (blank_after_death | each.absent[follow_up.patient[rows]]))]
        patient, end, amount = follow_up.patient[rows], follow_up.times[rows], amounts[rows]
        planned = end
    else:
        scheduled = np.zeros(len(amounts), bool)
        scheduled[each.rows[each.rows >= 0]] = True
        extra = rows[~scheduled[rows] & ~np.isnan(amounts[rows])]
        visit = np.arange(grid.shape[1])
        needed = each.missing & (visit <= follow_up.last_visit(schedule.collects))
        whose, slot = np.nonzero((~np.isnan(each.grid) | needed) & (visit > 0))
        ends = schedule.times[slot] if schedule.is_shared else follow_up.due(each.rows)[whose, slot]
        patient, end = np.append(whose, follow_up.patient[extra]), np.append(ends, follow_up.times[extra])
        order = np.lexsort((end, patient)) if len(extra) or not schedule.is_shared else slice(None)
        patient, end = patient[order], end[order]
        planned = np.append(schedule.times[slot], follow_up.times[extra])[order]
        amount = np.append(grid[whose, slot], amounts[extra])[order]
    start = np.where(np.diff(patient, prepend=-1) != 0, 0.0, np.roll(end, 1))
    # A period that runs past the horizon counts in proportion, as its QALYs do, unless death ended it first.
    is_cut = (end > horizon + TOLERANCE) & np.isinf(follow_up.death[patient])
    share = np.where(is_cut, (horizon - start) / np.maximum(end - start, TOLERANCE), 1)
    counts = start < horizon - TOLERANCE
    if schedule is None:
        counts &= ~(np.isnan(amount) & (start >= horizon - follow_up.window))
    added = amount * share * discount_factor(np.minimum(planned, horizon), rate)
    return patient[counts], planned[counts], added[counts]


def _summed(follow_up: FollowUp, each: Recorded, grid: Floats, rate: float) -> Floats:
    """Add up each patient's periods. With no schedule, one whose costs stop early has no total."""
    patient, end, added = periods(follow_up, each, grid, rate)
    total = np.asarray(np.bincount(patient, added, follow_up.n_patients), float)
    if follow_up.schedule is None and len(patient):
        last, reached = last_of_each(patient), each.absent.copy()
        needed = np.minimum(follow_up.horizon - follow_up.window, follow_up.death[patient[last]])
        reached[patient[last]] = end[last] >= needed - TOLERANCE
        total[~reached] = np.nan
    return total
