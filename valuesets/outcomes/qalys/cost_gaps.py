"""Patterns of blank costs that suggest a way of keeping the file, and not data that were lost."""

import numpy as np

from valuesets.arrays import Mask
from valuesets.outcomes.qalys.costs import Recorded
from valuesets.outcomes.qalys.follow_up import FollowUp


def uncosted(follow_up: FollowUp, each: Recorded) -> Mask:
    """Mark the patients whose whole arm lacks this cost, where it was not taken as 0."""
    arm, known = follow_up.arms.codes + 1, ~np.isnan(each.cost.amounts) & (follow_up.patient >= 0)
    in_arm = np.bincount(arm[follow_up.patient[known]], minlength=arm.max() + 1)
    return np.asarray((in_arm[arm] == 0) & ~each.absent)


def blank_though_seen(follow_up: FollowUp, each: Recorded) -> tuple[int, int]:
    """Count the blank costs, and all those due, at visits with an answered questionnaire."""
    if not each.is_by_period:
        # A dropout has no total, so only those who were followed to the end count for one.
        seen = ~each.absent & (~follow_up.last_seen_early if each.cost.kind == "total" else True)
        return int((each.missing[:, 0] & seen).sum()), int(seen.sum())
    if follow_up.schedule is None:
        rows = follow_up.rows[follow_up.answered[follow_up.rows] & (follow_up.times[follow_up.rows] > 0)]
        rows = rows[~each.absent[follow_up.patient[rows]]]
        return int(np.isnan(each.cost.amounts[rows]).sum()), len(rows)
    due = ((each.rows >= 0) & follow_up.answered[each.rows] & (each.missing | ~np.isnan(each.grid)))[:, 1:]
    return int((due & each.missing[:, 1:]).sum()), int(due.sum())


def skipped_by_an_arm(follow_up: FollowUp, each: Recorded) -> int:
    """Count the most visits, up to the horizon, at which one arm has no cost but has a later one."""
    if not each.is_by_period or follow_up.schedule is None:
        return 0
    known, codes = ~np.isnan(each.grid[:, 1:]), follow_up.arms.codes
    wanted = known.any(axis=0) & (
        np.arange(known.shape[1]) < follow_up.last_visit(follow_up.schedule.collects)
    )
    by_arm = (known[codes == code].any(axis=0) for code in np.unique(codes[codes >= 0]))
    return max((int((wanted & ~own & (np.cumsum(own[::-1])[::-1] > 0)).sum()) for own in by_arm), default=0)
