"""Visits that a living patient missed, and the ways of filling them."""

from collections.abc import Iterator

import numpy as np

from valuesets.arrays import Flags, Floats, Ints
from valuesets.errors import AnalysisError
from valuesets.outcomes.costs import cost_grid, due_times
from valuesets.outcomes.curves import Points
from valuesets.outcomes.matching import choose_donors
from valuesets.outcomes.options import Progress, QalyOptions
from valuesets.outcomes.timeline import TOLERANCE, Timeline, last_of_each


def _missed_on_schedule(timeline: Timeline, answered: Flags) -> Flags:
    """A row per patient and a column per scheduled visit."""
    assert timeline.schedule is not None
    rows = timeline.schedule.rows
    alive = due_times(timeline) < timeline.death[:, None] - TOLERANCE
    return np.asarray(alive & ~((rows >= 0) & answered[rows]))


def missed_visits(timeline: Timeline, answered: Flags) -> Points:
    """Those that bear on the area: up to and including the first at or beyond the horizon. No sources yet."""
    patient: Ints
    if timeline.schedule:
        due = due_times(timeline)
        reached = np.maximum.accumulate(due, axis=1) >= timeline.horizon - TOLERANCE
        bears = np.column_stack([np.ones(len(due), bool), ~reached[:, :-1]])
        missed = _missed_on_schedule(timeline, answered) & bears
        patient, time = np.nonzero(missed)[0], due[missed]
    else:
        rows = timeline.rows[~answered[timeline.rows]]
        patient, time = timeline.patient[rows], timeline.times[rows]
        bears = (time < timeline.death[patient] - TOLERANCE) & (time <= timeline.horizon + TOLERANCE)
        patient, time = patient[bears], time[bears]
    return Points(patient, time, np.full(len(time), -1))


def carry_forward(answers: Points, missed: Points, timeline: Timeline) -> Points:
    """Every patient in `answers` starts with a baseline."""
    points = answers.plus(missed)
    last = points.where(last_of_each(points.patient))
    # Someone who died before the next visit was due missed nothing, so nothing is carried.
    due = timeline.schedule.times if timeline.schedule else ()
    next_due = next((time for time in due if time >= timeline.horizon - TOLERANCE), timeline.horizon)
    outlived = timeline.death[last.patient] > next_due + TOLERANCE
    short = last.patient[(last.time < timeline.horizon) & outlived]
    points = points.plus(Points(short, np.full(len(short), timeline.horizon), np.full(len(short), -1)))
    latest = np.maximum.accumulate(np.where(points.source >= 0, np.arange(len(points.source)), 0))
    return Points(points.patient, points.time, points.source[latest])


def impute(
    timeline: Timeline,
    eligible: Flags,
    utility: Floats,
    cost: Floats,
    covariates: Floats,
    options: QalyOptions,
    progress: Progress,
) -> Iterator[tuple[Points, Floats]]:
    """For each imputation, the filled visits and the filled cost grid. `utility` is NaN unless answered."""
    schedule = timeline.schedule
    if schedule is None or len(schedule.times) > 40:
        raise AnalysisError(
            "Multiple imputation needs up to 40 visits that all patients were due to have, and these times "
            "follow no such schedule. Add a column that names the visits, or choose another method."
        )
    n_visits, due = len(schedule.times), due_times(timeline)
    missed = _missed_on_schedule(timeline, ~np.isnan(utility)) & eligible[:, None]
    costs, cost_missing = cost_grid(timeline, cost)
    values = np.column_stack([np.where(schedule.rows >= 0, utility[schedule.rows], np.nan), costs])
    wanted = np.column_stack([missed, cost_missing & eligible[:, None]])
    needed = np.searchsorted(schedule.times, timeline.horizon - TOLERANCE)
    known = np.nan_to_num(covariates)
    complete = np.column_stack([due >= timeline.death[:, None] - TOLERANCE, known, np.isnan(covariates)])
    arms = [
        np.flatnonzero(eligible & (timeline.arms.codes == code))
        for code in np.unique(timeline.arms.codes[eligible])
    ]
    for members in arms:
        no_donor = np.isnan(values[members]).all(axis=0)
        hopeless = np.flatnonzero((no_donor & wanted[members].any(axis=0))[: min(needed + 1, n_visits)])
        # Patients without an arm form a group of their own, and are simply left unfilled.
        if len(hopeless) and timeline.arms.codes[members[0]] >= 0:
            raise AnalysisError(
                f"Nobody in the arm '{timeline.arms[members[0]]}' answered at the visit "
                f"'{schedule.labels[hopeless[0]]}', so there is nothing to impute from. "
                "Choose an earlier horizon or another method."
            )
        wanted[np.ix_(members, no_donor)] = False
    random = np.random.default_rng(options.seed)
    for done in range(options.imputations):
        progress("Imputing missed visits", done / options.imputations)
        donors = np.full(values.shape, -1)
        for members in arms:
            donors[members] = members[
                choose_donors(values[members], wanted[members], complete[members], random)
            ]
        patient, visit = np.nonzero(wanted[:, :n_visits])
        filled_costs = np.where(
            wanted[:, n_visits:], np.take_along_axis(costs, donors[:, n_visits:], 0), costs
        )
        yield Points(patient, due[patient, visit], schedule.rows[donors[patient, visit], visit]), filled_costs
