"""Caveats about time: the visits that were not used, the schedule and the horizon."""

from collections.abc import Iterator

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats.missing_data import MANY
from valuesets.outcomes.qalys.baseline import at_screening
from valuesets.outcomes.qalys.follow_up import GRACE, NO_ID, NO_TIME, FollowUp
from valuesets.patients.reading.crossover import AFTER_FIRST_PERIOD
from valuesets.wording import duration


def caveats(analysis: Analysis) -> Iterator[Caveat]:
    cohort, follow_up = analysis.cohort, analysis.follow_up
    if not analysis.visits.has_horizon:
        if cohort.options.discount:
            text = "The QALYs are given as totals, so they cannot be discounted here, and were not."
            yield warning("total-qalys-not-discounted", text, setting="discount")
        return
    yield from _unused_visits(analysis)
    if follow_up.start:
        when = duration(abs(follow_up.start)) + (" before" if follow_up.start < 0 else " after")
        yield note("baseline-not-at-zero", f"Baseline is the visit {when} the file's time 0.")
    yield from _schedule(follow_up, horizon_is_chosen=analysis.options.qalys.horizon_years is not None)
    if cohort.held:
        text = (
            f"For {headcount(cohort.held, 'patient')}, a last answer up to {duration(follow_up.window)} "
            "before the horizon was held to it."
        )
        yield note("held-to-horizon", text, setting="window")
    if later := int((np.isfinite(follow_up.any_death) & np.isinf(follow_up.death)).sum()):
        text = f"Not counted, being after the horizon: {headcount(later, 'death')}."
        yield note("deaths-after-horizon", text)
    if follow_up.horizon > 1 + GRACE and not cohort.options.discount:
        text = "The horizon is over a year, and QALYs are not discounted."
        yield note("not-discounted", text, setting="discount")


def _unused_visits(analysis: Analysis) -> Iterator[Caveat]:
    for why, n in analysis.follow_up.unused.items():
        visits = headcount(n, "visit")
        if why == NO_TIME and analysis.visits.layout.arm_conflicts == "first-period":
            frame = analysis.visits.frame  # The reader has counted the later periods, which have no arm.
            if not (
                frame["years"].isna() & frame["arm"].notna() & (frame["problem"] != AFTER_FIRST_PERIOD)
            ).any():
                continue
        if why == NO_TIME and analysis.visits.layout.skipped_visits:
            yield note("visits-unused", f"Not used: {visits} left out by choice, or with {why}.")
        elif why == NO_TIME and _has_untimed_answers(analysis):
            yield warning("visits-untimed", f"Not used: {visits} with {why}.")
        elif why != NO_ID:  # The reader has said so.
            yield note("visits-unused", f"Not used: {visits} with {why}.")


def _has_untimed_answers(analysis: Analysis) -> bool:
    follow_up = analysis.follow_up
    untimed = follow_up.answered & np.isnan(follow_up.times) & (follow_up.patient >= 0)
    return bool((untimed & ~at_screening(analysis.visits)).any())


def _schedule(follow_up: FollowUp, *, horizon_is_chosen: bool) -> Iterator[Caveat]:
    if (schedule := follow_up.schedule) is None:
        yield note("no-schedule", "The visits follow no common schedule.", setting="schedule")
        return
    grid, answered = follow_up.questionnaires, follow_up.rows[follow_up.answered[follow_up.rows]]
    is_scheduled = np.zeros(len(follow_up.times), bool)
    is_scheduled[grid[grid >= 0]] = True
    extra = answered[~is_scheduled[answered]]
    if len(extra):
        text = (
            f"Not on the schedule: {headcount(len(extra), 'answered visit')}. "
            "Nobody else counts as having missed them."
        )
        yield note("extra-visits", text, setting="schedule")
    if schedule.is_shared and (moved := int((follow_up.due(grid) != schedule.times).sum())):
        text = f"Near a scheduled time, and taken as that visit: {headcount(moved, 'visit')}."
        yield note("late-visits", text, setting="schedule")
    later = len(np.unique(follow_up.patient[extra[follow_up.times[extra] > follow_up.horizon]]))
    if not horizon_is_chosen and later > max(MANY * follow_up.n_patients, 1):
        text = (
            f"The horizon is {duration(follow_up.horizon)}. The {headcount(later, 'patient')} who answered "
            "later are too few to make that a scheduled visit."
        )
        yield warning("later-answers", text, setting="horizon")
