"""Cost-effectiveness: the ICER, net benefit, and a bootstrap that all value sets share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing.arms import ArmRegression, Interval, build_model
from valuesets.outcomes.comparing.regression import Estimates, pool, regress, regress_resamples
from valuesets.outcomes.options import ComparisonOptions, CostOptions, Progress, no_progress
from valuesets.outcomes.qalys.cohort import Cohort

Standing = Literal["dominant", "dominated", "costs more", "saves", "no difference"]
_CELLS_AT_ONCE = 2_000_000
_NOISE = 1e-9


@dataclass(frozen=True)
class Verdict:
    """Point estimates set against a threshold."""

    qalys: float
    cost: float
    threshold: float

    @property
    def standing(self) -> Standing:
        gain, extra = (np.sign(value) * (abs(value) > _NOISE) for value in (self.qalys, self.cost))
        if gain == extra:
            return "no difference" if gain == 0 else "costs more" if gain > 0 else "saves"
        return "dominant" if gain > extra else "dominated"

    @property
    def icer(self) -> float | None:
        """None where one arm dominates, since a negative ratio has no meaning."""
        return self.cost / self.qalys if self.standing in ("costs more", "saves") else None

    @property
    def net_benefit(self) -> float:
        return self.threshold * self.qalys - self.cost

    @property
    def is_cost_effective(self) -> bool:
        return self.standing != "no difference" and self.net_benefit > 0


@dataclass(frozen=True, eq=False)
class Economics:
    """Position 0 is the base case, followed by any other value sets."""

    model: ArmRegression
    options: CostOptions
    qalys: Estimates
    cost: Interval
    qaly_draws: Floats
    """A row per bootstrap draw and a column per value set."""
    cost_draws: Floats

    def qaly_difference(self, position: int = 0) -> Interval:
        return Interval.of(self.qalys, self.model.compared, position)

    def verdict(self, position: int = 0) -> Verdict:
        return Verdict(
            float(self.qalys.value[self.model.compared, position]), self.cost.value, self.options.threshold
        )

    def net_benefit_draws(self, position: int = 0) -> Floats:
        return self.options.threshold * self.qaly_draws[:, position] - self.cost_draws

    def chance_cost_effective(self, position: int = 0) -> float:
        return float((self.net_benefit_draws(position) > 0).mean())

    def acceptability(self) -> pd.DataFrame:
        """threshold, chance: from nothing to three times the user's threshold."""
        thresholds = self.options.threshold * np.arange(61) / 20
        chances = (thresholds[:, None] * self.qaly_draws[:, 0] > self.cost_draws).mean(axis=1)
        return pd.DataFrame({"threshold": thresholds, "chance": chances})


def can_cost(cohort: Cohort, options: CostOptions) -> bool:
    return options.cost_difference is not None or (
        cohort.has_costs and len(cohort.follow_up.arms.categories) > 1
    )


def costed_model(
    cohort: Cohort, comparison: ComparisonOptions, options: CostOptions
) -> tuple[ArmRegression, Interval]:
    """The regression on patients who have both a cost and a QALY, and their cost difference."""
    if (typed := options.cost_difference) is not None:
        return build_model(cohort, comparison), Interval(typed, typed, typed, 0.0)
    if not can_cost(cohort, options):
        raise AnalysisError("A cost difference needs a cost column and two arms. Type one in instead.")
    first = cohort.costs[0]
    known = ~np.isnan(first.total if first.baseline is None else first.total + first.baseline)
    model = build_model(cohort, comparison, known, having="both a QALY and all their costs")
    fits = [regress(model.design, *_cost_outcomes(model, i)) for i in range(len(cohort.curves))]
    return model, Interval.of(pool(fits), model.compared)


def _cost_outcomes(model: ArmRegression, imputation: int) -> tuple[Floats, Floats | None]:
    costs = model.cohort.costs[imputation]
    return costs.total[model.patients, None], None if costs.baseline is None else costs.baseline[
        model.patients, None
    ]


def evaluate(
    cohort: Cohort,
    comparison: ComparisonOptions,
    options: CostOptions,
    others: Sequence[Floats] = (),
    progress: Progress = no_progress,
) -> Economics:
    """`others` holds the visits' utilities under further value sets."""
    model, cost = costed_model(cohort, comparison, options)
    utilities = [cohort.scores.utility, *others]
    qalys = model.fit(utilities)
    random = np.random.default_rng([cohort.options.seed, 1])
    qaly_draws, cost_draws = np.empty((options.draws, len(utilities))), np.full(options.draws, cost.value)
    done = 0
    # The draws are shared out between the imputations, so they carry that uncertainty too.
    for imputation, share in enumerate(np.array_split(np.arange(options.draws), len(cohort.curves))):
        outcomes = model.outcomes(cohort.curves[imputation], utilities)
        for counts in _resamples(model, len(share), random):
            progress("Resampling patients", done / options.draws)
            batch = slice(done, done := done + len(counts))
            qaly_draws[batch] = regress_resamples(counts, model.design, *outcomes)[:, model.compared]
            if options.cost_difference is None:
                fits = regress_resamples(counts, model.design, *_cost_outcomes(model, imputation))
                cost_draws[batch] = fits[:, model.compared, 0]
    return Economics(model, options, qalys, cost, qaly_draws, cost_draws)


def _resamples(model: ArmRegression, draws: int, random: np.random.Generator) -> Iterator[Floats]:
    """Batches of how often each patient is drawn, with every arm keeping its size."""
    n, codes = len(model.patients), model.cohort.follow_up.arms.codes[model.patients]
    arms = [np.flatnonzero(codes == code) for code in np.unique(codes)]
    step = max(1, _CELLS_AT_ONCE // n)
    for start in range(0, draws, step):
        size = min(step, draws - start)
        drawn = np.hstack(
            [members[random.integers(len(members), size=(size, len(members)))] for members in arms]
        )
        cells = drawn + n * np.arange(size)[:, None]
        yield np.bincount(cells.ravel(), minlength=size * n).reshape(size, n).astype(float)
