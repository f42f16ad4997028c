"""Missing not at random (MNAR): how much worse the missing would have to be to change the verdict."""

from dataclasses import dataclass, replace

import numpy as np

from valuesets.arrays import Floats
from valuesets.outcomes.comparing.estimators import ArmRegression
from valuesets.outcomes.decision.economics import Economics


@dataclass(frozen=True, eq=False)
class TippingPoint:
    """How each difference moves when an arm's imputed utilities are shifted or scaled.

    The regression is linear, so it moves in proportion.
    """

    model: ArmRegression
    economics: Economics | None
    merit: Floats
    """Each strategy's net benefit in QALYs or, with no costs, its QALY difference."""
    per_shift: Floats
    """Strategies × arms: what adding 1 to an arm's imputed utilities adds to each QALY difference."""
    per_factor: Floats
    """Strategies × arms: what doubling an arm's imputed utilities adds to each QALY difference."""
    threshold: float | None = None
    """The threshold of the net benefit. Of a range, it is the end at which the verdict tips first."""

    @property
    def least_fall(self) -> float:
        """The least fall in any one arm's imputed utilities that changes which strategy is best."""
        return min(
            (found[0] for slopes in self.per_shift.T if (found := self.tipping(slopes))), default=np.inf
        )

    def best(self, shifts: Floats) -> int:
        """Find the best strategy once each arm's imputed utilities are shifted by these amounts."""
        return int(np.nanargmax((self.merit + self.per_shift @ shifts).round(12)))

    def tipping(self, slopes: Floats) -> tuple[float, int] | None:
        """Find the least fall that makes another strategy best, and which. `slopes` is one arm's column."""
        best = self.best(np.zeros(len(self.model.arms)))
        closing = slopes[best] - slopes
        falls = [
            (float((self.merit[best] - self.merit[strategy]) / closing[strategy]), strategy)
            for strategy in range(len(self.merit))
            if closing[strategy] > 1e-12 and not np.isnan(self.merit[strategy])
        ]
        return min(falls, default=None)


def find_tipping_point(model: ArmRegression, economics: Economics | None) -> TippingPoint:
    """Work out the effect of shifting and scaling imputed utilities.

    `model` is on imputed data, and with `economics` it is the one on the patients with costs.
    """
    cohort, n_arms = model.cohort, len(model.arms)
    utility = cohort.answers.extended(cohort.scores.utility)
    years = area = np.zeros(cohort.follow_up.n_patients)
    for curves in cohort.curves:
        imputed = curves.points.is_imputed / len(cohort.curves)
        years, area = (
            years + curves.areas(imputed),
            area + curves.areas(imputed * curves.points.values(utility)),
        )
    member = model.position[:, None] == np.arange(n_arms)
    outcomes = np.hstack([years[model.patients, None] * member, area[model.patients, None] * member])
    baselines = None if model.is_single_arm else np.tile(model.baselines([cohort.scores.utility]), 2 * n_arms)
    slopes = model.differences(outcomes, baselines).value
    merit = model.fit([cohort.scores.utility]).value[:, 0]
    found = TippingPoint(model, None, merit, slopes[:, :n_arms], slopes[:, n_arms:])
    if economics is None or not economics.options.thresholds:
        return found
    decision = economics.decision()
    at_each_end = (
        replace(found, economics=economics, merit=decision.qalys - decision.costs / end, threshold=end)
        for end in economics.options.thresholds
    )
    return min(at_each_end, key=lambda each: each.least_fall)
