"""The difference in QALYs between arms; for a single arm, the gain over staying at baseline."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.comparing.clusters import clusters_of
from valuesets.outcomes.comparing.estimators import ArmRegression, MixedComparison, utility_grid
from valuesets.outcomes.comparing.regression import Coefficients, Interval
from valuesets.outcomes.options import ComparisonOptions
from valuesets.outcomes.qalys.cohort import NO_BASELINE, NO_END, PROBLEMS, Cohort
from valuesets.outcomes.qalys.covariates import Covariate, read_covariates
from valuesets.patients import Visits
from valuesets.patients.detecting.column_names import words

MOST_ARMS = 8
_CONTROL = re.compile(
    r"controls?|controle|kontroll\w*|ctrl|placebo|usual|standard|sham|comparator|soc|tau|waitlist"
)
_UNTREATED = re.compile(
    r"(no (treatment|intervention|therapy)|wait(ing)? ?list|best supportive care|bsc|untreated"
    r"|watchful waiting|do nothing|vehicle|(routine|current|conventional) (care|practice))\b"
)
_OF_CONTROL = frozenset(("care", "treatment", "as", "of", "group", "arm", "therapy", "alone", "only"))
NOT_COMPARED = {
    "no arm recorded": "want of an arm",
    "a covariate is missing": "want of a covariate",
    "no cluster recorded": "want of a cluster",
}
"""Why someone with a QALY can be left out, and how a sentence says so."""
LEFT_OUT = "Left out"
_REASONS = (*PROBLEMS, *NOT_COMPARED)


def named_like_a_control(arms: Sequence[str]) -> str | None:
    """Find the arm whose name says that it is a control.

    Of "Usual care" and "Exercise + usual care", it is the one that says least else.
    """
    others = {
        arm: sum(not _CONTROL.fullmatch(word) and word not in _OF_CONTROL for word in words(arm))
        for arm in arms
        if any(map(_CONTROL.fullmatch, words(arm)))
    }
    if others:
        return min(others, key=others.__getitem__)
    return min((arm for arm in arms if _UNTREATED.match(" ".join(words(arm)))), key=len, default=None)


def reference_first(visits: Visits, reference: str | None = None) -> list[str]:
    """List the arms, the reference first.

    Charts colour them in this order with no `reference`, so that each keeps its colour.
    """
    arms = [str(arm) for arm in visits.frame["arm"].cat.categories]
    if not arms:
        return []
    shown = [visits.arm_name(arm) for arm in arms]
    control = named_like_a_control(shown)
    first = reference or (arms[shown.index(control)] if control else named_like_a_control(arms) or arms[0])
    return [first, *(arm for arm in arms if arm != first)]


def check_arms(visits: Visits, options: ComparisonOptions) -> None:
    """Refuse a chosen arm that the file does not have."""
    names = reference_first(visits)
    for chosen in (options.reference_arm, options.compared_arm):
        if chosen is not None and chosen not in names:
            raise AnalysisError(
                f"There is no arm '{chosen}'.", f"The arms are {list_some(names)}.", setting="reference_arm"
            )


@dataclass(frozen=True, eq=False)
class Population:
    """The patients, with all that decides whether and how each enters a comparison."""

    cohort: Cohort
    options: ComparisonOptions

    @cached_property
    def covariates(self) -> list[Covariate]:
        """The covariates to adjust for. A single arm's mean gain has none."""
        cohort, options = self.cohort, self.options
        if len(cohort.follow_up.arms.categories) < 2:
            return []
        return read_covariates(
            cohort.visits, cohort.follow_up, options.numeric_covariates, options.categorical_covariates
        )

    @cached_property
    def clusters(self) -> Ints | None:
        """Each patient's cluster, or None if patients were randomised singly."""
        column = self.options.cluster
        return clusters_of(self.cohort.visits, self.cohort.follow_up, column) if column else None

    @property
    def is_mixed(self) -> bool:
        """Whether the arms are compared by the mixed model (MMRM)."""
        return self.cohort.options.missed_visits == "mixed-model"

    @cached_property
    def reasons(self) -> pd.Categorical:
        """Why each patient is not in the comparison; "" if they are."""
        cohort, problem = self.cohort, self.cohort.problem
        if self.is_mixed:
            unseen = np.isnan(utility_grid(cohort, cohort.scores.utility)[0]).all(axis=1)
            problem = np.where(unseen, np.where(problem > NO_END, problem, NO_BASELINE), 0)
        nobody = np.zeros(len(problem), bool)
        lacking = [np.isnan(each.values[:, 0]) for each in self.covariates]
        tests = [
            problem > 0,
            cohort.follow_up.arms.codes < 0,
            np.any([nobody, *lacking], axis=0) & (self.options.missing_covariate == "exclude"),
            nobody if self.clusters is None else self.clusters < 0,
        ]
        return pd.Categorical.from_codes(
            np.select(tests, [problem, *range(len(PROBLEMS), len(_REASONS))]), _REASONS
        )

    @property
    def analysed(self) -> Mask:
        return np.asarray(self.reasons.codes == 0)

    def model(self, among: Mask | None = None, having: str = "a QALY") -> ArmRegression:
        """Set up the regression for the analysed patients, or those of them `among` a subset.

        `having` says in an error what these patients have.
        """
        cohort, options, visits = self.cohort, self.options, self.cohort.visits
        names = [str(arm) for arm in cohort.follow_up.arms.categories]
        if not 1 <= len(names) <= MOST_ARMS:
            raise AnalysisError(
                f"The arm column has {len(names):,} values, and up to {MOST_ARMS} can be compared.",
                "Check that column.",
                setting="arm",
            )
        if len(names) == 1 and not (visits.has_baseline and visits.has_horizon):
            raise AnalysisError(
                "With one arm, these given QALYs have nothing to be compared with.",
                "Choose the column of arms.",
                setting="arm",
            )
        check_arms(visits, options)
        arms = tuple(reference_first(visits, options.reference_arm))
        patients = np.flatnonzero(self.analysed if among is None else self.analysed & among)
        members = np.column_stack([cohort.follow_up.arms.codes[patients] == names.index(arm) for arm in arms])
        clusters = (
            None if self.clusters is None else np.unique(self.clusters[patients], return_inverse=True)[1]
        )
        for arm, inside in zip(arms, members.T, strict=True):
            if inside.sum() < 2:
                raise AnalysisError(
                    f"'{visits.arm_name(arm)}' has {headcount(int(inside.sum()), 'patient')} with {having}, "
                    "and an interval needs at least two.",
                    "See who was left out and why; a shorter horizon or another method for missed visits "
                    "may keep more."
                    if not visits.has_given_qalys
                    else "See who was left out and why.",
                    setting="missed_visits",
                )
            if clusters is not None and len(np.unique(clusters[inside])) < 2:
                raise AnalysisError(
                    f"'{visits.arm_name(arm)}' has just one cluster of '{options.cluster}', "
                    "so the effects of arm and cluster cannot be told apart.",
                    "Choose another column, or none.",
                    setting="cluster",
                )
        design = np.column_stack([np.ones(len(patients)), members[:, 1:]])
        if self.covariates:
            filled = np.hstack([each.filled for each in self.covariates])
            design = np.column_stack([design, _independent(filled[patients], design)])
        compared = arms.index(options.compared_arm) if options.compared_arm in arms[1:] else 1
        kind = MixedComparison if self.is_mixed else ArmRegression
        return kind(cohort, patients, design, arms, compared, clusters)

    def left_out_counts(self) -> dict[str, int]:
        """Count the patients who are not in the comparison, by reason."""
        counts = {why: int((self.reasons == why).sum()) for why in _REASONS[1:]}
        return {why: n for why, n in counts.items() if n}

    def flow(self) -> pd.DataFrame:
        """Count the patients from uploaded to analysed: a row per step, a column per arm."""
        reasons, arms = self.reasons, self.cohort.follow_up.arms
        steps = {"Uploaded": np.ones(len(arms), bool)}
        steps |= {f"{LEFT_OUT}: {why}": np.asarray(reasons == why) for why in self.left_out_counts()}
        steps["Analysed"] = self.analysed
        if (died := self.analysed & np.isfinite(self.cohort.follow_up.death)).any():
            steps["Analysed, and died by the horizon"] = died
        if (censored := self.analysed & self.cohort.follow_up.censored).any():
            steps["Analysed, and censored before the horizon"] = censored
        counts = np.array(
            [
                np.bincount(arms.codes[chosen] + 1, minlength=len(arms.categories) + 1)
                for chosen in steps.values()
            ]
        )
        names = [self.cohort.visits.arm_name(str(arm)) for arm in arms.categories]
        flow = pd.DataFrame(counts[:, 1:], index=list(steps), columns=names)
        if counts[0, 0]:
            flow.insert(len(flow.columns), "(no arm)", counts[:, 0], allow_duplicates=True)
        return flow


def _independent(covariates: Floats, arms: Floats) -> Floats:
    """Replace the covariates by unit columns that span them, so that spare dummies and scale do no harm."""
    centred = covariates - covariates.mean(axis=0)
    varying = centred[:, np.ptp(covariates, axis=0) > 0]
    if not varying.size:
        return varying
    directions, strengths, _ = np.linalg.svd(varying / np.linalg.norm(varying, axis=0), full_matrices=False)
    columns = directions[:, strengths > 1e-8] * np.sqrt(len(covariates))
    together = np.column_stack([arms, columns])
    if np.linalg.matrix_rank(together, rtol=1e-8) < together.shape[1]:
        raise AnalysisError(
            "The covariates tell which arm a patient is in, "
            "so their effect cannot be told from the treatment's.",
            "Remove the one that follows the arms; if it is the site, make it the cluster.",
            setting="covariate",
        )
    return np.asarray(columns)


@dataclass(frozen=True, eq=False)
class ArmComparison:
    """The difference in QALYs between arms, with each arm's means."""

    model: ArmRegression
    estimates: Coefficients
    means: dict[str, float]
    """Mean QALY, by arm."""
    sizes: dict[str, int]
    baselines: dict[str, float]
    raw: dict[str, Interval]
    """Each arm's unadjusted difference from the reference. Empty for the mixed model, which has none."""
    adjusted: dict[str, Interval]
    """Each arm's difference adjusted for baseline and covariates; for a single arm, its gain."""

    @property
    def headline(self) -> Interval:
        """The compared arm's adjusted difference."""
        return self.adjusted[self.model.strategies[self.model.compared]]


def compare_arms(population: Population) -> ArmComparison:
    """Estimate each arm's QALY difference from the reference, raw and adjusted."""
    model, cohort = population.model(), population.cohort
    utility = [cohort.scores.utility]
    adjusted = raw = model.fit(utility)
    if not model.is_single_arm and not population.is_mixed:
        raw = model.unadjusted()
    baselines = np.where(
        cohort.answers.baseline_row[model.patients] >= 0, model.baselines(utility)[:, 0], np.nan
    )
    members = {arm: model.position == at for at, arm in enumerate(model.arms)}
    compared = list(enumerate(model.strategies))[1:]
    return ArmComparison(
        model=model,
        estimates=adjusted,
        means=dict(zip(model.arms, model.mean_qalys(), strict=True)),
        sizes={arm: int(chosen.sum()) for arm, chosen in members.items()},
        baselines={arm: float(pd.Series(baselines[chosen]).mean()) for arm, chosen in members.items()},
        raw={} if population.is_mixed else {arm: Interval.of(raw, at) for at, arm in compared},
        adjusted={arm: Interval.of(adjusted, at) for at, arm in compared},
    )
