"""Cost-effectiveness: each arm's cost and QALYs on the same patients, and draws that all value sets share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from valuesets.arrays import Floats, Mask
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.comparing.arms import Population, reference_first
from valuesets.outcomes.comparing.estimators import (
    SMALL_ARM,
    ArmRegression,
    CountedCosts,
    Draws,
    MixedComparison,
    cost_grid,
)
from valuesets.outcomes.comparing.regression import Coefficients, Interval, pool
from valuesets.outcomes.decision.frontier import Decision, Icer
from valuesets.outcomes.distributions import normal_scores, t_95
from valuesets.outcomes.options import ComparisonOptions, CostOptions
from valuesets.patients import Visits
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.describing.properties import Z_95

_FEW_CLUSTERS = _FEW_PATIENTS = 10
_CLEAR_ODDS = 2
QUADRANTS = (
    "More QALYs, costs more",
    "More QALYs, costs less",
    "Fewer QALYs, costs less",
    "Fewer QALYs, costs more",
)


@dataclass(frozen=True, eq=False)
class Economics:
    """Cost and QALY differences on the same patients, and what follows from them.

    A strategy is a position in `model.strategies`. Value set 0 is the base case.
    """

    model: ArmRegression
    options: CostOptions
    utilities: Sequence[Floats]
    counted_costs: CountedCosts | None
    """The file's costs. None where costs were typed in."""
    qalys: Coefficients
    costs: Coefficients
    _progress: list[Progress] = field(default_factory=lambda: [no_progress])
    _correlations: dict[tuple[int, int], Floats] = field(default_factory=dict)

    def reporting_to(self, progress: Progress) -> "Economics":
        """Say where to report progress. The draws are made when first needed, perhaps on a later page."""
        self._progress[0] = progress
        return self

    def qaly_difference(self, strategy: int, value_set: int = 0) -> Interval:
        return Interval.of(self.qalys, strategy, value_set)

    def cost_difference(self, strategy: int) -> Interval:
        return Interval.of(self.costs, strategy)

    def decision(self, value_set: int = 0) -> Decision:
        """Give the incremental analysis and verdict under one value set."""
        return self._decisions[value_set]

    @cached_property
    def _decisions(self) -> list[Decision]:
        return [Decision.under(each, self.costs.value[:, 0], self.options) for each in self.qalys.value.T]

    @property
    def leading(self) -> int:
        """The strategy to set against the reference: its best rival or, with no threshold, the compared."""
        return self.decision().leading if self.options.thresholds else self.model.compared

    @property
    def is_small(self) -> bool:
        """Whether an arm has so few patients or clusters that a plain bootstrap would be too narrow."""
        model = self.model
        if model.clusters is None:
            return bool(np.bincount(model.position).min() < SMALL_ARM)
        return any(
            len(np.unique(model.clusters[model.position == at])) < _FEW_CLUSTERS
            for at in range(len(model.arms))
        )

    @cached_property
    def draws(self) -> Draws:
        """Random draws of the differences, from which the plane, the CEAC and the EVPI come."""
        drawn = self.model.draw(self.utilities, self.counted_costs, self.options.draws, self._progress[0])
        qalys, costs = drawn.qalys, drawn.costs[:, :, None] + (0 if self.counted_costs else self.costs.value)
        if self.is_small or (isinstance(self.model, MixedComparison) and len(self.model.arms) > 2):
            qalys = self._stretched(qalys, self.qalys, None)
            costs = self._stretched(costs, self.costs, self.counted_costs) if self.counted_costs else costs
        return Draws(qalys, costs[:, :, 0])

    def _stretched(self, draws: Floats, estimates: Coefficients, counted: CountedCosts | None) -> Floats:
        """Widen a small trial's draws to match its t intervals."""
        model = self.model
        if np.bincount(model.position).min() < _FEW_PATIENTS and not isinstance(model, MixedComparison):
            # Some resamples of so few have wild slopes, which would take up all of the spread.
            draws = normal_scores(draws - draws.mean(axis=1, keepdims=True))
            draws = draws - draws[:, :1]
        if len(model.arms) < 3:
            return _as_wide_as(draws, estimates)
        return estimates.value + _every_pair_as_wide_as(draws, model.pair_margins(self.utilities, counted))

    def net_benefit_draws(self, value_set: int = 0, threshold: float | None = None) -> Floats:
        """Give net benefit as draws × strategies. A strategy with no cost can never be best."""
        worth = self.options.threshold if threshold is None else threshold
        return np.nan_to_num(worth * self.draws.qalys[:, :, value_set] - self.draws.costs, nan=-np.inf)

    def net_benefit(self, strategy: int, value_set: int = 0, threshold: float | None = None) -> Interval:
        """Give net benefit against the reference.

        With imputation, its limits come from Rubin's rules. Otherwise they are the draws' percentiles, or t's
        in small or cluster trials.
        """
        worth = self.options.threshold if threshold is None else threshold
        if self.qalys.imputations is not None:
            return self._pooled_net_benefit(strategy, value_set, worth)
        value = float(worth * self.qalys.value[strategy, value_set] - self.costs.value[strategy, 0])
        draws = self.net_benefit_draws(value_set, worth)[:, strategy]
        if not self.is_small and self.model.clusters is None:
            low, high = np.quantile(draws, [0.025, 0.975]).tolist()
            return Interval(value, low, high, float(draws.std()))
        qalys, costs = self.draws.qalys[:, strategy, value_set], self.draws.costs[:, strategy]
        correlation = np.corrcoef(qalys, costs)[0, 1] if min(np.ptp(qalys), np.ptp(costs)) > 1e-9 else 0
        errors = np.array([worth * self.qalys.error[strategy, value_set], self.costs.error[strategy, 0]])
        error = float(np.sqrt(max(errors @ errors - 2 * correlation * errors.prod(), 0)))
        degrees = min(self.qalys.degrees[strategy, value_set], self.costs.degrees[strategy, 0])
        margin = float(t_95(degrees)) * error
        return Interval(value, value - margin, value + margin, error)

    def net_benefit_by_imputation(self, threshold: float, value_set: int = 0) -> Floats | None:
        """Give net benefit as imputations × strategies, or None if nothing was imputed."""
        if self.qalys.imputations is None:
            return None
        costs = self.costs.imputations or self.costs  # Typed costs are the same in every imputation.
        return np.asarray(threshold * self.qalys.imputations.value[..., value_set] - costs.value[..., 0])

    def _pooled_net_benefit(self, strategy: int, value_set: int, threshold: float) -> Interval:
        """Pool each imputation's net benefit and its variance by Rubin's rules."""
        qalys, costs = self.qalys.imputations, self.costs.imputations
        value = self.net_benefit_by_imputation(threshold, value_set)
        assert qalys is not None
        assert value is not None
        error, degrees = (
            threshold * qalys.error[:, strategy, value_set],
            qalys.degrees[:, strategy, value_set],
        )
        if costs is not None and self.counted_costs and strategy:
            if (key := (strategy, value_set)) not in self._correlations:
                self._correlations[key] = self.model.correlations(
                    self.utilities[value_set], self.counted_costs, strategy
                )
            of_costs = costs.error[:, strategy, 0]
            variance = error**2 + of_costs**2 - 2 * self._correlations[key] * error * of_costs
            error, degrees = np.sqrt(variance.clip(min=0)), np.minimum(degrees, costs.degrees[:, strategy, 0])
        each = Coefficients(value[:, strategy, None, None], error[:, None, None], degrees[:, None, None])
        return Interval.of(pool(each), 0)

    def probability_best(self, value_set: int = 0, threshold: float | None = None) -> Floats:
        """Give each strategy's share of the draws in which it is best: one point of the CEAC."""
        best = self.net_benefit_draws(value_set, threshold).round(6).argmax(axis=1)
        return np.bincount(best, minlength=len(self.model.strategies)) / len(best)

    def is_close_call(self, value_set: int = 0, threshold: float | None = None) -> bool:
        """Whether the best strategy is less than twice as likely to be best as some other one."""
        chances = self.probability_best(value_set, threshold)
        best = self.decision(value_set).at(threshold).best
        return bool(chances[best] < _CLEAR_ODDS * np.delete(chances, best).max())

    def evpi(self, threshold: float | None = None) -> float:
        """Give the expected value of perfect information (EVPI), per patient."""
        benefits = self.net_benefit_draws(0, threshold)
        return max(float(benefits.max(axis=1).mean() - benefits.mean(axis=0).max()), 0.0)

    @property
    def thresholds(self) -> Floats:
        """The thresholds along a curve: from 0 to three times the user's or, with none, the highest ICER."""
        if thresholds := self.options.thresholds:
            return np.union1d(max(thresholds[0], thresholds[-1] / 2) * np.arange(61) / 20, thresholds)
        decision = self.decision()
        steps = zip(decision.frontier[1:], decision.frontier, strict=False)
        ratios = [decision.ratio(*step) or 0 for step in steps if not self.is_unstable(*step)]
        # Failing those, the size of the costs over the size of the QALYs, with their errors.
        costs, qalys = (np.nanmax(abs(e.value[:, 0]) + e.error[:, 0]) for e in (self.costs, self.qalys))
        typical = max(ratios, default=costs / max(qalys, 1e-3))
        return float(f"{max(typical, 1):.1g}") * np.arange(61) / 20

    def quadrants(self, strategy: int) -> Floats:
        """Give the share of draws in each of QUADRANTS, against the reference."""
        more, dearer = self.draws.qalys[:, strategy, 0] > 0, self.draws.costs[:, strategy] > 0
        return np.mean([more & dearer, more & ~dearer, ~more & ~dearer, ~more & dearer], axis=1)

    def icer(self, strategy: int, against: int = 0, value_set: int = 0) -> Icer:
        """Set one strategy against another, marking a ratio whose QALY difference is too near zero."""
        icer = self.decision(value_set).icer_against(strategy, against)
        if icer.value is not None and self.is_unstable(strategy, against, value_set):
            return Icer("unstable", icer.value)
        return icer

    def is_unstable(self, strategy: int, against: int = 0, value_set: int = 0) -> bool:
        """Whether the QALY difference is so near zero that a ratio with it means little."""
        values, errors = self.qalys.value[:, value_set], self.qalys.error[:, value_set]
        # Two arms' differences from one reference share about half of their variance.
        error = (
            errors[[strategy, against]].max()
            if 0 in (strategy, against)
            else errors[[strategy, against]].mean()
        )
        return bool(abs(values[strategy] - values[against]) < max(error / 2, 0.0005))


def _as_wide_as(draws: Floats, estimates: Coefficients) -> Floats:
    """Centre the draws on the estimates, and stretch them to their t intervals."""
    spread = draws.std(axis=0)
    stretch = np.divide(estimates.margin / Z_95, spread, out=np.zeros_like(spread), where=spread > 1e-12)
    return np.asarray(estimates.value + (draws - draws.mean(axis=0)) * stretch)


def _every_pair_as_wide_as(draws: Floats, margins: Floats) -> Floats:
    """Centre the draws on 0, and stretch them to every pair's margin.

    To stretch only those against the reference would let its choice move the probabilities.
    """
    centre = np.eye(len(margins)) - 1 / len(margins)
    noise = (draws - draws.mean(axis=0)).transpose(2, 0, 1) @ centre
    wanted = -centre @ (margins.transpose(2, 0, 1) / Z_95) ** 2 @ centre / 2
    noise = noise @ _power(noise.swapaxes(1, 2) @ noise / len(draws), -0.5) @ _power(wanted, 0.5)
    return np.asarray((noise - noise[:, :, :1]).transpose(1, 2, 0))


def _power(covariances: Floats, power: float) -> Floats:
    """Raise each covariance matrix to a power. A direction with no variance keeps none."""
    sizes, directions = np.linalg.eigh(covariances)
    varies = sizes > np.maximum(1e-10 * sizes[:, -1:], 1e-24)
    scaled = directions * (np.where(varies, sizes, 1) ** power * varies)[:, None, :]
    return np.asarray(scaled @ directions.swapaxes(1, 2))


def typed_costs(visits: Visits, comparison: ComparisonOptions, options: CostOptions) -> dict[str, float]:
    """Give the typed costs by arm. A bare difference is that of the compared arm from the reference."""
    arms = reference_first(visits, comparison.reference_arm)
    if unknown := [arm for arm in options.typed_costs if arm not in arms]:
        raise AnalysisError(
            f"A cost is typed in for '{unknown[0]}', which is no arm.",
            f"The arms are {list_some(arms)}.",
            setting="cost_difference",
        )
    if options.typed_costs or options.cost_difference is None or not arms:
        return dict(options.typed_costs)
    compared = comparison.compared_arm if comparison.compared_arm in arms[1:] else arms[min(1, len(arms) - 1)]
    return {arms[0]: 0.0, compared: options.cost_difference}


def evaluate(
    population: Population,
    counted: CountedCosts | None,
    options: CostOptions,
    among: Mask | None = None,
) -> Economics:
    """Estimate cost and QALY differences on the patients who have both.

    With no `counted`, costs are typed.
    """
    utilities = [population.cohort.scores.utility]
    if counted is None:
        model = population.model(among)
        typed = typed_costs(population.cohort.visits, population.options, options)
        amounts = np.array([[typed.get(strategy, np.nan)] for strategy in model.strategies])
        amounts[0] = np.nan_to_num(amounts[0])
        costs = Coefficients(amounts - amounts[0], np.zeros_like(amounts), np.full(amounts.shape, np.inf))
    else:
        known = has_costs(population, counted)
        model = population.model(known if among is None else known & among, "both a QALY and all their costs")
        costs = model.fit_costs(counted)
    return Economics(model, options, utilities, counted, model.fit(utilities), costs)


def has_costs(population: Population, counted: CountedCosts) -> Mask:
    """Mark the patients whose costs are known well enough to be compared."""
    costs = counted.costs[0]
    if population.is_mixed:
        before = [] if costs.baseline is None else [costs.baseline]
        return np.asarray(
            ~np.isnan(np.column_stack([cost_grid(population.cohort, counted), *before])).all(axis=1)
        )
    if costs.baseline is not None and population.options.missing_covariate == "exclude":
        return ~np.isnan(costs.total + costs.baseline)
    return ~np.isnan(costs.total)
