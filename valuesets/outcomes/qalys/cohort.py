"""Follows each patient to the horizon: their QALY, or the reason that they have none."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.outcomes.options import QalyOptions
from valuesets.outcomes.qalys.curves import Curves, Points, discounted_years, draw_curves, weigh_years
from valuesets.outcomes.qalys.follow_up import FollowUp, last_of_each
from valuesets.outcomes.qalys.missed import Filling, carry_forward, missed_visits
from valuesets.outcomes.qalys.schedule import TOLERANCE
from valuesets.patients import Scores, Trial, Visits
from valuesets.patients.scoring.scores import UNSCORED

PROBLEMS = (
    "",
    "no utility at baseline",
    "missed a visit, and only complete cases are used",
    "no utility at or beyond the horizon",
    *UNSCORED,
    "a QALY is missing",
)
"""Why a patient has no QALY. The first is for those who have one."""
NO_BASELINE, MISSED, NO_END = 1, 2, 3
NOT_GIVEN = len(PROBLEMS) - 1


@dataclass(frozen=True, eq=False)
class Observed:
    """What the patients who have a baseline answered, before any gap is filled."""

    points: Points
    answered: Mask
    """Marks the rows of `Visits.frame` that have a utility."""
    baseline_row: Ints
    """Each patient's row at baseline, or -1. One past the frame's last stands for the mean baseline."""

    @cached_property
    def has_mean_baseline(self) -> Mask:
        return np.asarray(self.baseline_row == len(self.answered))

    def extended(self, utility: Floats) -> Floats:
        """Append the mean baseline of all arms to the rows' utilities, if anyone takes it."""
        if not self.has_mean_baseline.any():
            return utility
        return np.append(
            utility, utility[self.baseline_row[(self.baseline_row >= 0) & ~self.has_mean_baseline]].mean()
        )


def gather_answers(follow_up: FollowUp, scores: Scores, *, mean_baseline: bool) -> Observed:
    """Collect the scored visits. With `mean_baseline`, a patient who lacks a baseline takes the mean."""
    answered = np.asarray(scores.status == "scored")
    rows = follow_up.rows[answered[follow_up.rows]]
    points = Points(follow_up.patient[rows], follow_up.times[rows], rows)
    baseline_row = np.full(follow_up.n_patients, -1)
    baseline_row[points.patient[points.time == 0]] = points.source[points.time == 0]
    if mean_baseline and (baseline_row >= 0).any():
        lacking = np.flatnonzero((baseline_row < 0) & (follow_up.death > 0))
        baseline_row[lacking] = len(answered)
        points = points.plus(Points(lacking, np.zeros(len(lacking)), baseline_row[lacking]))
    return Observed(points.where(baseline_row[points.patient] >= 0), answered, baseline_row)


@dataclass(frozen=True, eq=False)
class Cohort:
    """The patients, each followed to the horizon."""

    trial: Trial
    options: QalyOptions
    follow_up: FollowUp
    answers: Observed
    problem: Ints
    """Each patient's position in PROBLEMS."""
    curves: tuple[Curves, ...]
    """The patients' curves: a set for each imputation, or just one."""
    fillings: tuple[Filling, ...]
    """The imputations. Empty unless missed visits are imputed."""
    held: int
    """How many patients' last answer is held to the horizon."""
    order: Ints | None
    """With imputation, the patients in an order that owes nothing to their ids or rows."""

    @property
    def visits(self) -> Visits:
        return self.trial.visits

    @property
    def scores(self) -> Scores:
        return self.trial.scores

    @property
    def has_qaly(self) -> Mask:
        return np.asarray(self.problem == 0)

    @property
    def discounted_horizon(self) -> float:
        return discounted_years(self.follow_up.horizon, self.options.discount)

    @cached_property
    def qaly(self) -> Floats:
        """Each patient's QALY, averaged over imputations; NaN for those without one."""
        utility = self.answers.extended(self.scores.utility)
        return np.where(
            self.has_qaly, np.mean([curves.qalys(utility) for curves in self.curves], axis=0), np.nan
        )

    def table(self) -> pd.DataFrame:
        """Tabulate the patients: id, arm, years, qaly, problem."""
        return pd.DataFrame(
            {
                "id": self.follow_up.ids,
                "arm": self.follow_up.arms,
                "years": np.where(self.has_qaly & self.visits.has_horizon, self.follow_up.horizon, np.nan),
                "qaly": self.qaly,
                "problem": pd.Categorical.from_codes(self.problem, PROBLEMS),
            }
        )


def follow_patients(
    trial: Trial,
    follow_up: FollowUp,
    answers: Observed,
    options: QalyOptions,
    fillings: Sequence[Filling] = (),
    order: Ints | None = None,
) -> Cohort:
    """Fill missed visits as the options say, and draw the curve of everyone who reaches the horizon."""
    problem = np.where(answers.baseline_row < 0, NO_BASELINE, 0).astype(np.int8)
    filled = [answers.points.plus(each.points) for each in fillings] or [answers.points]
    if trial.visits.has_given_qalys:
        # No line can bridge a year, so only those who have every year count.
        is_due = (filled[0].time > 0) & (filled[0].time <= follow_up.horizon + TOLERANCE)
        n_years = np.bincount(filled[0].patient[is_due], minlength=follow_up.n_patients)
        problem[(problem == 0) & (n_years < round(follow_up.horizon))] = NOT_GIVEN
        whole = (each.where(problem[each.patient] == 0) for each in filled)
        weighed = tuple(weigh_years(each, follow_up, options.discount) for each in whole)
        return Cohort(trial, options, follow_up, answers, problem, weighed, tuple(fillings), 0, order)
    if options.missed_visits in ("carry-forward", "complete-cases"):
        missed = missed_visits(follow_up, answers.answered)
        missed = missed.where(problem[missed.patient] == 0)
        if options.missed_visits == "carry-forward":
            filled = [carry_forward(answers.points, missed, follow_up)]
        else:
            problem[missed.patient] = MISSED

    # Every imputation has its points in the same places.
    last = np.flatnonzero(last_of_each(filled[0].patient))
    patient, time = filled[0].patient[last], filled[0].time[last]
    is_short = (time < follow_up.horizon - TOLERANCE) & np.isinf(follow_up.death[patient])
    last, patient = last[is_short], patient[is_short]
    is_held = follow_up.reaches_horizon(patient, time[is_short])
    problem[patient[~is_held]] = NO_END
    last, patient = last[is_held], patient[is_held]
    if (unscored := trial.scores.unscored) is not None:  # They did answer, so no visit is to blame.
        rows = np.flatnonzero((unscored > 0) & (follow_up.patient >= 0))
        rows = rows[problem[follow_up.patient[rows]] > 0]
        problem[follow_up.patient[rows]] = NO_END + unscored[rows]

    def curves_of(points: Points, deaths: FollowUp) -> Curves:
        points = points.plus(points.where(last).at(np.full(len(last), follow_up.horizon)))
        is_past_drawn_death = follow_up.censored[points.patient] & (
            points.time >= deaths.death[points.patient]
        )
        return draw_curves(
            points.where((problem[points.patient] == 0) & ~is_past_drawn_death), deaths, options
        )

    held = int((problem[patient] == 0).sum())
    curves = tuple(map(curves_of, filled, [each.follow_up for each in fillings] or [follow_up]))
    return Cohort(trial, options, follow_up, answers, problem, curves, tuple(fillings), held, order)
