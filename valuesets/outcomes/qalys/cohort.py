"""Follows each patient to the horizon: their QALY, or the reason that they have none."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Flags, Floats, Ints
from valuesets.outcomes.options import ComparisonOptions, Progress, QalyOptions, no_progress
from valuesets.outcomes.qalys.costs import Costs, check_costs_are_by_visit, total_costs
from valuesets.outcomes.qalys.covariates import covariate_matrix
from valuesets.outcomes.qalys.curves import Curves, Points, discounted_years, draw_curves, weigh
from valuesets.outcomes.qalys.follow_up import TOLERANCE, FollowUp, build_follow_up, last_of_each
from valuesets.outcomes.qalys.missed import carry_forward, impute, missed_visits
from valuesets.patients import Scores, Visits

PROBLEMS = (
    "",
    "no utility at baseline",
    "missed a visit, and only complete cases are used",
    "no utility at or beyond the horizon",
)
_NO_BASELINE, _MISSED, _NO_END = 1, 2, 3


@dataclass(frozen=True, eq=False)
class Cohort:
    visits: Visits
    scores: Scores
    options: QalyOptions
    follow_up: FollowUp
    problem: Ints
    """By patient, a position in PROBLEMS."""
    baseline_row: Ints
    curves: tuple[Curves, ...]
    """One for each imputation, or just one."""
    imputed_costs: tuple[Floats | None, ...]

    @property
    def has_qaly(self) -> Flags:
        return np.asarray(self.problem == 0)

    @property
    def discounted_horizon(self) -> float:
        return discounted_years(self.follow_up.horizon, self.options.discount)

    @cached_property
    def qaly(self) -> Floats:
        """By patient, averaged over imputations; NaN for those without one."""
        mean = np.mean([curves.qalys(self.scores.utility) for curves in self.curves], axis=0)
        return np.where(self.has_qaly, mean, np.nan)

    @cached_property
    def has_costs(self) -> bool:
        return bool(np.isfinite(_cost(self.visits)).any())

    @cached_property
    def costs(self) -> tuple[Costs, ...]:
        cost = _cost(self.visits)
        check_costs_are_by_visit(self.follow_up, cost)
        return tuple(
            total_costs(self.follow_up, cost, self.options.discount, grid) for grid in self.imputed_costs
        )

    def table(self) -> pd.DataFrame:
        """A row per patient: id, arm, years, qaly, problem."""
        return pd.DataFrame(
            {
                "id": self.follow_up.ids,
                "arm": self.follow_up.arms,
                "years": np.where(self.has_qaly, self.follow_up.horizon, np.nan),
                "qaly": self.qaly,
                "problem": pd.Categorical.from_codes(self.problem, PROBLEMS),
            }
        )

    def rediscounted(self, rate: float) -> "Cohort":
        """The same patients and imputations at another discount rate."""
        options = self.options.model_copy(update={"discount": rate})
        curves = tuple(weigh(c.points, self.follow_up, rate) for c in self.curves)
        return replace(self, options=options, curves=curves)


def follow_patients(
    visits: Visits,
    scores: Scores,
    options: QalyOptions,
    comparison: ComparisonOptions | None = None,
    progress: Progress = no_progress,
) -> Cohort:
    """The covariates in `comparison` also predict imputed visits."""
    follow_up = build_follow_up(visits, options.horizon_years)
    answered = np.asarray(scores.status == "scored")
    rows = follow_up.rows[answered[follow_up.rows]]
    answers = Points(follow_up.patient[rows], follow_up.times[rows], rows)

    baseline_row = np.full(follow_up.n_patients, -1)
    baseline_row[answers.patient[answers.time == 0]] = answers.source[answers.time == 0]
    problem = np.zeros(follow_up.n_patients, np.int8)
    problem[baseline_row < 0] = _NO_BASELINE
    answers = answers.where(problem[answers.patient] == 0)

    filled: list[tuple[Points, Floats | None]] = [(answers, None)]
    if options.missed_visits == "impute" and len(answers.patient):
        covariates = covariate_matrix(visits, follow_up, comparison or ComparisonOptions())
        utility, cost = np.where(answered, scores.utility, np.nan), _cost(visits)
        imputations = impute(follow_up, problem == 0, utility, cost, covariates, options, progress)
        filled = [(answers.plus(points), costs) for points, costs in imputations]
    elif options.missed_visits in ("carry-forward", "complete-cases"):
        missed = missed_visits(follow_up, answered)
        missed = missed.where((problem[missed.patient] == 0) & (missed.time > 0))
        if options.missed_visits == "carry-forward":
            filled = [(carry_forward(answers, missed, follow_up), None)]
        else:
            problem[missed.patient] = _MISSED

    last = filled[0][0].where(last_of_each(filled[0][0].patient))
    problem[
        last.patient[(last.time < follow_up.horizon - TOLERANCE) & np.isinf(follow_up.death[last.patient])]
    ] = _NO_END
    curves = tuple(
        draw_curves(points.where(problem[points.patient] == 0), follow_up, options) for points, _ in filled
    )
    return Cohort(
        visits, scores, options, follow_up, problem, baseline_row, curves, tuple(grid for _, grid in filled)
    )


def _cost(visits: Visits) -> Floats:
    return visits.costs[0].amounts if visits.costs else np.full(len(visits.frame), np.nan)
