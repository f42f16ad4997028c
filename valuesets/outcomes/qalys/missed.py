"""Visits that a living patient missed, and the ways of filling them."""

from collections.abc import Iterator

import numpy as np

from valuesets.arrays import Flags, Floats, Ints
from valuesets.errors import AnalysisError
from valuesets.outcomes.options import Progress, QalyOptions
from valuesets.outcomes.qalys.costs import cost_grid, due_times
from valuesets.outcomes.qalys.curves import Points
from valuesets.outcomes.qalys.follow_up import TOLERANCE, FollowUp, last_of_each
from valuesets.outcomes.qalys.imputation import choose_donors


def _missed_on_schedule(follow_up: FollowUp, answered: Flags) -> Flags:
    """A row per patient and a column per scheduled visit."""
    assert follow_up.schedule is not None
    rows = follow_up.schedule.rows
    alive = due_times(follow_up) < follow_up.death[:, None] - TOLERANCE
    return np.asarray(alive & ~((rows >= 0) & answered[rows]))


def missed_visits(follow_up: FollowUp, answered: Flags) -> Points:
    """Those that bear on the area: up to and including the first at or beyond the horizon. No sources yet."""
    patient: Ints
    if follow_up.schedule:
        due = due_times(follow_up)
        reached = np.maximum.accumulate(due, axis=1) >= follow_up.horizon - TOLERANCE
        bears = np.column_stack([np.ones(len(due), bool), ~reached[:, :-1]])
        missed = _missed_on_schedule(follow_up, answered) & bears
        patient, time = np.nonzero(missed)[0], due[missed]
    else:
        rows = follow_up.rows[~answered[follow_up.rows]]
        patient, time = follow_up.patient[rows], follow_up.times[rows]
        bears = (time < follow_up.death[patient] - TOLERANCE) & (time <= follow_up.horizon + TOLERANCE)
        patient, time = patient[bears], time[bears]
    return Points(patient, time, np.full(len(time), -1))


def carry_forward(answers: Points, missed: Points, follow_up: FollowUp) -> Points:
    """Every patient in `answers` starts with a baseline."""
    points = answers.plus(missed)
    last = points.where(last_of_each(points.patient))
    # Someone who died before the next visit was due missed nothing, so nothing is carried.
    due = follow_up.schedule.times if follow_up.schedule else ()
    next_due = next((time for time in due if time >= follow_up.horizon - TOLERANCE), follow_up.horizon)
    outlived = follow_up.death[last.patient] > next_due + TOLERANCE
    short = last.patient[(last.time < follow_up.horizon) & outlived]
    points = points.plus(Points(short, np.full(len(short), follow_up.horizon), np.full(len(short), -1)))
    latest = np.maximum.accumulate(np.where(points.source >= 0, np.arange(len(points.source)), 0))
    return Points(points.patient, points.time, points.source[latest])


def impute(
    follow_up: FollowUp,
    eligible: Flags,
    utility: Floats,
    cost: Floats,
    covariates: Floats,
    options: QalyOptions,
    progress: Progress,
) -> Iterator[tuple[Points, Floats]]:
    """For each imputation, the filled visits and the filled cost grid. `utility` is NaN unless answered."""
    schedule = follow_up.schedule
    if schedule is None or len(schedule.times) > 40:
        raise AnalysisError(
            "Multiple imputation needs up to 40 visits that all patients were due to have, and these times "
            "follow no such schedule. Add a column that names the visits, or choose another method."
        )
    n_visits, due = len(schedule.times), due_times(follow_up)
    missed = _missed_on_schedule(follow_up, ~np.isnan(utility)) & eligible[:, None]
    costs, cost_missing = cost_grid(follow_up, cost)
    values = np.column_stack([np.where(schedule.rows >= 0, utility[schedule.rows], np.nan), costs])
    wanted = np.column_stack([missed, cost_missing & eligible[:, None]])
    needed = np.searchsorted(schedule.times, follow_up.horizon - TOLERANCE)
    known = np.nan_to_num(covariates)
    complete = np.column_stack([due >= follow_up.death[:, None] - TOLERANCE, known, np.isnan(covariates)])
    arms = [
        np.flatnonzero(eligible & (follow_up.arms.codes == code))
        for code in np.unique(follow_up.arms.codes[eligible])
    ]
    for members in arms:
        no_donor = np.isnan(values[members]).all(axis=0)
        hopeless = np.flatnonzero((no_donor & wanted[members].any(axis=0))[: min(needed + 1, n_visits)])
        # Patients without an arm form a group of their own, and are simply left unfilled.
        if len(hopeless) and follow_up.arms.codes[members[0]] >= 0:
            raise AnalysisError(
                f"Nobody in the arm '{follow_up.arms[members[0]]}' answered at the visit "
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
