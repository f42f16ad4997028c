"""Visits that a living patient missed, and the ways of filling them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import AnalysisError
from valuesets.outcomes.options import QalyOptions
from valuesets.outcomes.qalys.costs import Recorded
from valuesets.outcomes.qalys.curves import Points
from valuesets.outcomes.qalys.follow_up import FollowUp, last_of_each
from valuesets.outcomes.qalys.imputation import choose_donors
from valuesets.outcomes.qalys.schedule import TOLERANCE, Schedule
from valuesets.runtime.progress import Progress
from valuesets.runtime.threads import one_thread

MOST_VISITS = 40
_MOST_TOGETHER, _CELLS_AT_ONCE = 20, 1_000_000


@dataclass(frozen=True, eq=False)
class Filling:
    """One imputation."""

    points: Points
    costs: list[Floats]
    """Each category's grid, with its gaps filled."""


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


class Imputations:
    """Draws imputations as they are asked for. More of them always begin with the same ones as fewer."""

    def __init__(
        self,
        follow_up: FollowUp,
        baseline: Floats,
        utility: Floats,
        costs: Sequence[Recorded],
        predictors: Floats,
        clusters: Ints | None,
        options: QalyOptions,
    ) -> None:
        """`baseline` is by patient, and NaN for those to leave out. `utility` is NaN unless answered."""
        schedule = require_schedule(follow_up, "Multiple imputation")
        eligible, self._rows = ~np.isnan(baseline), follow_up.questionnaires
        self._due, self._costs = follow_up.due(self._rows), costs
        utilities = np.where(self._rows >= 0, utility[self._rows], np.nan)
        utilities[:, 0] = baseline
        # Empty columns stand in for absent costs, since seeded results depend on the table's shape.
        grids = [each.grid for each in costs] or [np.full(utilities.shape, np.nan)]
        gaps = [each.missing for each in costs] or [np.zeros(utilities.shape, bool)]
        self._values = np.column_stack([utilities, *grids])
        self._wanted = np.column_stack([missed_on_schedule(follow_up, ~np.isnan(utility)), *gaps])
        self._wanted &= eligible[:, None]
        is_dead = self._due >= follow_up.death[:, None] - TOLERANCE
        self._complete = np.column_stack([is_dead, np.nan_to_num(predictors), np.isnan(predictors)])
        self._clusters, codes = clusters, follow_up.arms.codes
        self._arms = [np.flatnonzero(eligible & (codes == code)) for code in np.unique(codes[eligible])]
        last = follow_up.last_visit(schedule.asks)
        for members in self._arms:
            no_donor = np.isnan(self._values[members]).all(axis=0)
            # Patients without an arm form a group of their own, and are simply left unfilled.
            if no_donor[last] and self._wanted[members, last].any() and codes[members[0]] >= 0:
                raise AnalysisError(
                    f"Nobody in the arm '{follow_up.arms[members[0]]}' answered at the visit "
                    f"'{schedule.labels[last]}', so there is nothing to impute from.",
                    "Choose an earlier horizon or another method.",
                    setting="horizon",
                )
            self._wanted[np.ix_(members, no_donor)] = False
        self._random, self._singly = np.random.default_rng(options.seed), options.drawn_singly
        self._drawn: list[Filling] = []

    @property
    def bytes_each(self) -> int:
        """What one imputation holds by the time that every patient's curve and costs are drawn from it."""
        return int(64 * self._rows.size + 16 * sum(each.grid.size for each in self._costs))

    def first(self, number: int, progress: Progress) -> list[Filling]:
        while len(self._drawn) < number:
            progress("Imputing missed visits", len(self._drawn) / number)
            with one_thread():
                self._drawn += map(self._filling, self._donors())
        return self._drawn[:number]

    def _donors(self) -> Ints:
        values, random = self._values, self._random
        fitting = _CELLS_AT_ONCE // (values.size + self._complete.size)
        together = 1 if len(self._drawn) < self._singly else int(np.clip(fitting, 1, _MOST_TOGETHER))
        donors = np.full((together, *values.shape), -1)
        for members in self._arms:
            clusters = None if self._clusters is None else self._clusters[members] + 1
            own = values[members], self._wanted[members], self._complete[members]
            donors[:, members] = members[choose_donors(*own, clusters, together, random)]
        return donors

    def _filling(self, donors: Ints) -> Filling:
        values, wanted, n_visits = self._values, self._wanted, self._rows.shape[1]
        patient, visit = np.nonzero(wanted[:, :n_visits])
        points = Points(patient, self._due[patient, visit], self._rows[donors[patient, visit], visit])
        if not self._costs:
            return Filling(points, [])
        filled = np.where(wanted, np.take_along_axis(values, donors, 0), values)[:, n_visits:]
        widths = np.cumsum([each.grid.shape[1] for each in self._costs])
        return Filling(points, np.split(filled, widths[:-1], axis=1))
