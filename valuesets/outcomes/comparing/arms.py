"""The difference in QALYs between arms; for a single arm, the gain over staying at baseline."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Flags, Floats, Ints
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.comparing.regression import Estimates, pool, regress
from valuesets.outcomes.options import ComparisonOptions
from valuesets.outcomes.qalys.cohort import PROBLEMS, Cohort
from valuesets.outcomes.qalys.covariates import categories_of, covariate_matrix
from valuesets.outcomes.qalys.curves import Curves
from valuesets.wording import count

MOST_ARMS = 8
MOST_SUBGROUPS = 12
AT_BASELINE = "staying at baseline"
_CONTROL = re.compile(r"\b(control|ctrl|placebo|usual|standard|sham|comparator|soc|tau)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% limits."""

    value: float
    low: float
    high: float
    error: float

    @classmethod
    def of(cls, estimates: Estimates, row: int, column: int = 0) -> "Interval":
        value, margin = float(estimates.value[row, column]), float(estimates.margin[row, column])
        return cls(value, value - margin, value + margin, float(estimates.error[row, column]))

    @property
    def includes_zero(self) -> bool:
        return self.low <= 0 <= self.high


@dataclass(frozen=True, eq=False)
class ArmRegression:
    """The headline regression: who is in it, and its columns (intercept, arms, covariates)."""

    cohort: Cohort
    patients: Ints
    design: Floats
    arms: tuple[str, ...]
    """The reference first; an arm's position is that of its coefficient."""
    compared: int
    """The position of the arm in the headline."""

    @property
    def is_single_arm(self) -> bool:
        return len(self.arms) == 1

    @property
    def arm(self) -> str:
        return self.arms[self.compared]

    @property
    def reference(self) -> str:
        return AT_BASELINE if self.is_single_arm else self.arms[0]

    def baselines(self, utilities: Sequence[Floats]) -> Floats:
        rows = self.cohort.baseline_row[self.patients]
        return np.column_stack([utility[rows] for utility in utilities])

    def outcomes(self, curves: Curves, utilities: Sequence[Floats]) -> tuple[Floats, Floats | None]:
        """What is regressed, and the baselines that it is adjusted for: a column per value set."""
        qalys = np.column_stack([curves.qalys(utility)[self.patients] for utility in utilities])
        baselines = self.baselines(utilities)
        if self.is_single_arm:
            return qalys - self.cohort.discounted_horizon * baselines, None
        return qalys, baselines

    def fit(self, utilities: Sequence[Floats]) -> Estimates:
        """`utilities` holds, for each value set, a utility per row of the visits."""
        return pool(
            [regress(self.design, *self.outcomes(curves, utilities)) for curves in self.cohort.curves]
        )

    def headline(self) -> Interval:
        return Interval.of(self.fit([self.cohort.scores.utility]), self.compared)


def default_reference(arms: Sequence[str]) -> str:
    return next((arm for arm in arms if _CONTROL.search(arm.replace("_", " "))), arms[0])


def reference_first(arms: Sequence[str], reference: str | None = None) -> list[str]:
    """Charts colour arms in this order, so that each keeps its colour."""
    if not arms:
        return []
    first = reference or default_reference(arms)
    return [first, *(arm for arm in arms if arm != first)]


def build_model(
    cohort: Cohort, options: ComparisonOptions, among: Flags | None = None, having: str = "a QALY"
) -> ArmRegression:
    names = [str(arm) for arm in cohort.follow_up.arms.categories]
    if not 1 <= len(names) <= MOST_ARMS:
        raise AnalysisError(
            f"The arm column has {len(names):,} values, and up to {MOST_ARMS} can be compared. Check "
            "that column."
        )
    for chosen in (options.reference_arm, options.compared_arm):
        if chosen is not None and chosen not in names:
            raise AnalysisError(f"There is no arm '{chosen}'. The arms are {list_some(names)}.")
    arms = tuple(reference_first(names, options.reference_arm))
    covariates = covariate_matrix(
        cohort.visits, cohort.follow_up, options if len(arms) > 1 else ComparisonOptions()
    )
    codes = cohort.follow_up.arms.codes
    usable = cohort.has_qaly & (codes >= 0) & ~np.isnan(covariates).any(axis=1)
    patients = np.flatnonzero(usable if among is None else usable & among)
    members = np.column_stack([codes[patients] == names.index(arm) for arm in arms])
    for arm, size in zip(arms, members.sum(axis=0), strict=True):
        if size < 2:
            raise AnalysisError(
                f"'{arm}' has {count(int(size), 'patient')} with {having}, and an interval needs at least "
                "two. See who was left out and why; a shorter horizon or another method for missed visits "
                "may keep more."
            )
    design = np.column_stack([np.ones(len(patients)), members[:, 1:]])
    design = np.column_stack([design, _independent(covariates[patients], design)])
    compared = arms.index(options.compared_arm) if options.compared_arm in arms[1:] else min(1, len(arms) - 1)
    return ArmRegression(cohort, patients, design, arms, compared)


def _independent(covariates: Floats, arms: Floats) -> Floats:
    """Unit columns that span the covariates, so that spare dummies and scale do no harm."""
    centred = covariates - covariates.mean(axis=0)
    varying = centred[:, np.ptp(covariates, axis=0) > 0]
    if not varying.size:
        return varying
    directions, strengths, _ = np.linalg.svd(varying / np.linalg.norm(varying, axis=0), full_matrices=False)
    columns = directions[:, strengths > 1e-8] * np.sqrt(len(covariates))
    together = np.column_stack([arms, columns])
    if np.linalg.matrix_rank(together, rtol=1e-8) < together.shape[1]:
        raise AnalysisError(
            "The covariates tell which arm a patient is in, so their effect cannot be told from the "
            "treatment's. Remove the one that follows the arms."
        )
    return np.asarray(columns)


@dataclass(frozen=True, eq=False)
class ArmComparison:
    model: ArmRegression
    means: dict[str, Interval]
    """Mean QALY, by arm."""
    sizes: dict[str, int]
    baselines: dict[str, float]
    raw: dict[str, Interval]
    adjusted: dict[str, Interval]
    """These two are by arm other than the reference; for a single arm, both hold its gain."""
    notes: tuple[str, ...]

    @property
    def headline(self) -> Interval:
        return self.adjusted[self.model.arm]


def compare_arms(cohort: Cohort, options: ComparisonOptions) -> ArmComparison:
    model, utility = build_model(cohort, options), [cohort.scores.utility]
    qalys = [curves.qalys(utility[0])[model.patients, None] for curves in cohort.curves]
    adjusted = model.fit(utility)
    arm_columns = model.design[:, : len(model.arms)]
    raw = adjusted if model.is_single_arm else pool([regress(arm_columns, each) for each in qalys])
    baselines = model.baselines(utility)[:, 0]
    members = {arm: np.asarray(cohort.follow_up.arms[model.patients] == arm) for arm in model.arms}
    compared = list(enumerate(model.arms))[0 if model.is_single_arm else 1 :]
    notes = []
    if not model.is_single_arm and all(np.ptp(baselines[chosen]) == 0 for chosen in members.values()):
        notes.append(
            "Baseline utility does not vary within any arm, so the difference cannot be adjusted for it."
        )
    if not adjusted.error.any():
        notes.append(
            "The patients' results do not vary, so the interval has no width and says nothing about chance."
        )
    return ArmComparison(
        model=model,
        means={
            arm: Interval.of(pool([regress(np.ones((chosen.sum(), 1)), each[chosen]) for each in qalys]), 0)
            for arm, chosen in members.items()
        },
        sizes={arm: int(chosen.sum()) for arm, chosen in members.items()},
        baselines={arm: float(baselines[chosen].mean()) for arm, chosen in members.items()},
        raw={arm: Interval.of(raw, position) for position, arm in compared},
        adjusted={arm: Interval.of(adjusted, position) for position, arm in compared},
        notes=tuple(notes),
    )


def by_subgroup(cohort: Cohort, options: ComparisonOptions, column: str) -> pd.DataFrame:
    """The headline within each group: subgroup, patients, value, low, high, problem."""
    groups = categories_of(cohort.visits, cohort.follow_up, column, MOST_SUBGROUPS)
    analysed = np.zeros(len(groups), bool)
    analysed[build_model(cohort, options).patients] = True
    rows = []
    for code, name in [*enumerate(groups.categories), (-1, "Not recorded")]:
        among = analysed & (groups.codes == code)
        if code < 0 and not among.any():
            continue
        try:
            result = build_model(cohort, options, among).headline()
            rows.append((name, int(among.sum()), result.value, result.low, result.high, ""))
        except AnalysisError:
            rows.append((name, int(among.sum()), np.nan, np.nan, np.nan, "too few patients"))
    return pd.DataFrame(rows, columns=["subgroup", "patients", "value", "low", "high", "problem"])


def reasons_left_out(cohort: Cohort, options: ComparisonOptions) -> pd.Categorical:
    """By patient, why they are not in the comparison of arms; "" if they are."""
    arms = cohort.follow_up.arms
    adjusting = options if len(arms.categories) > 1 else ComparisonOptions()
    no_covariate = np.isnan(covariate_matrix(cohort.visits, cohort.follow_up, adjusting)).any(axis=1)
    codes = np.select(
        [~cohort.has_qaly, arms.codes < 0, no_covariate], [cohort.problem, len(PROBLEMS), len(PROBLEMS) + 1]
    )
    return pd.Categorical.from_codes(codes, [*PROBLEMS, "no arm recorded", "a covariate is missing"])


def patient_flow(cohort: Cohort, options: ComparisonOptions) -> pd.DataFrame:
    """From patients uploaded to patients analysed: a row per step, a column per arm."""
    reasons, arms = reasons_left_out(cohort, options), cohort.follow_up.arms
    analysed = np.asarray(reasons == "")
    steps = {"Uploaded": np.ones(len(arms), bool)}
    steps |= {
        f"Left out: {why}": np.asarray(reasons == why)
        for why in reasons.categories[1:]
        if (reasons == why).any()
    }
    steps["Analysed"] = analysed
    if (died := analysed & (cohort.follow_up.death <= cohort.follow_up.horizon + 1e-9)).any():
        steps["Analysed, and died by the horizon"] = died
    counts = np.array(
        [np.bincount(arms.codes[chosen] + 1, minlength=len(arms.categories) + 1) for chosen in steps.values()]
    )
    flow = pd.DataFrame(counts[:, 1:], index=list(steps), columns=arms.categories.astype(str))
    if counts[0, 0]:
        flow.insert(len(flow.columns), "(no arm)", counts[:, 0], allow_duplicates=True)
    return flow
