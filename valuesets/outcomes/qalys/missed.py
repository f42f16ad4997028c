"""Visits that a living patient missed, and the ways of filling them."""

from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import AnalysisError
from valuesets.outcomes.qalys.curves import Points
from valuesets.outcomes.qalys.follow_up import FollowUp, last_of_each
from valuesets.outcomes.qalys.schedule import TOLERANCE, Schedule

MOST_VISITS = 40


@dataclass(frozen=True, eq=False)
class Filling:
    """One imputation."""

    points: Points
    """The imputed visits, as if every censored patient had lived."""
    costs: list[Floats]
    """Each category's grid, with its gaps filled."""
    follow_up: FollowUp
    """The trial's own, with the deaths that this imputation gives the censored."""


def require_schedule(follow_up: FollowUp, method: str) -> Schedule:
    """Give the schedule, or refuse a `method` that needs one."""
    if follow_up.schedule is None or len(follow_up.schedule.times) > MOST_VISITS:
        raise AnalysisError(
            f"{method} needs up to {MOST_VISITS} visits that all patients were due to have, and these times "
            "follow no such schedule.",
            "Give the schedule, or choose another method.",
            setting="schedule",
        )
    return follow_up.schedule


def missed_on_schedule(follow_up: FollowUp, answered: Mask) -> Mask:
    """Mark the missed visits, with a row per patient and a column per scheduled visit."""
    assert follow_up.schedule is not None
    rows = follow_up.questionnaires
    alive = follow_up.due(rows) < follow_up.death[:, None] - TOLERANCE
    missed = alive & follow_up.schedule.asks & ~((rows >= 0) & answered[rows])
    missed[:, 0] = False
    return np.asarray(missed)


def missed_visits(follow_up: FollowUp, answered: Mask) -> Points:
    """List the missed visits up to the one that serves the horizon, as points with no source yet."""
    patient: Ints
    if follow_up.schedule:
        missed = missed_on_schedule(follow_up, answered)
        missed[:, follow_up.last_visit(follow_up.schedule.asks) + 1 :] = False
        patient, time = np.nonzero(missed)[0], follow_up.due(follow_up.questionnaires)[missed]
    else:
        rows = follow_up.rows[~answered[follow_up.rows]]
        patient, time = follow_up.patient[rows], follow_up.times[rows]
        bears = (
            (time > 0)
            & (time < follow_up.death[patient] - TOLERANCE)
            & (time <= follow_up.horizon + TOLERANCE)
        )
        patient, time = patient[bears], time[bears]
    return Points(patient, time, np.full(len(time), -1))


def carry_forward(answers: Points, missed: Points, follow_up: FollowUp) -> Points:
    """Give each missed visit the last observation (LOCF). Every patient must start with a baseline."""
    points = answers.plus(missed)
    last = points.where(last_of_each(points.patient))
    short = last.patient[(last.time < follow_up.horizon) & np.isinf(follow_up.death[last.patient])]
    points = points.plus(Points(short, np.full(len(short), follow_up.horizon), np.full(len(short), -1)))
    latest = np.maximum.accumulate(np.where(points.source >= 0, np.arange(len(points.source)), 0))
    return Points(points.patient, points.time, points.source[latest])
