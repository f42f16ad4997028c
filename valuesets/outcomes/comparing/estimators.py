"""The two ways of estimating differences between arms: regression, and the mixed model (MMRM)."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.outcomes.comparing.mmrm import MixedFit, fit_mixed
from valuesets.outcomes.comparing.regression import (
    Coefficients,
    Interval,
    LeastSquares,
    Resamples,
    pool,
    regress,
)
from valuesets.outcomes.qalys.cohort import Cohort
from valuesets.outcomes.qalys.costs import Costs, Recorded, baseline_amounts, periods
from valuesets.outcomes.qalys.curves import Points, weigh
from valuesets.outcomes.qalys.missed import require_schedule
from valuesets.outcomes.qalys.schedule import TOLERANCE
from valuesets.runtime.progress import Progress

AT_BASELINE = "staying at baseline"
SMALL_ARM = 30
"""Below this many patients, normal and bootstrap intervals are too narrow."""
_UNEQUAL_ARMS = 1.5
_CELLS_AT_ONCE = 2_000_000
_CELLS_SIDE_BY_SIDE = 100_000
_Outcomes = tuple[Floats, Floats | None]
"""What is regressed and the baselines to adjust it for, each with a row per patient."""


@dataclass(frozen=True, eq=False)
class CountedCosts:
    """The costs that count."""

    recorded: Sequence[Recorded]
    costs: Sequence[Costs]
    """The patients' costs: a set for each imputation, or just one."""
    rate: float
    counts_baseline: bool


@dataclass(frozen=True, eq=False)
class Draws:
    """Random draws of the differences from the reference."""

    qalys: Floats
    """Draws × strategies × value sets."""
    costs: Floats
    """Draws × strategies."""


@dataclass(frozen=True, eq=False)
class ArmRegression:
    """Each patient's QALY or cost, regressed on arm, its own baseline and any covariates."""

    cohort: Cohort
    patients: Ints
    design: Floats
    """The intercept, the arms other than the reference, then the covariates, centred."""
    arms: tuple[str, ...]
    """The arms, the reference first; an arm's position is that of its coefficient."""
    compared: int
    """The position among `strategies` of the arm that a two-way figure sets against the reference."""
    clusters: Ints | None = None
    """The cluster of each of `patients`, numbered from 0."""

    @property
    def is_single_arm(self) -> bool:
        return len(self.arms) == 1

    @property
    def strategies(self) -> tuple[str, ...]:
        """What is chosen between, the reference first. Estimates have a row for each."""
        return (AT_BASELINE, *self.arms) if self.is_single_arm else self.arms

    @property
    def names(self) -> list[str]:
        """The strategies' names as they are shown."""
        if self.is_single_arm:
            return [AT_BASELINE, "the treatment"]
        return [self.cohort.visits.arm_name(arm) for arm in self.arms]

    @property
    def position(self) -> Ints:
        """The position among `arms` of each patient's arm."""
        return np.asarray(self.design[:, 1 : len(self.arms)] @ np.arange(1, len(self.arms)), int)

    @property
    def allows_for_unequal_spread(self) -> bool:
        """Whether the QALY difference has HC2 errors: if it is imputed, and the arms differ in size.

        One pooled variance is then mostly the larger arm's, and the smaller arm's may well be greater.
        """
        sizes = np.bincount(self.position)
        return bool(self.cohort.fillings) and bool(sizes.max() >= _UNEQUAL_ARMS * sizes.min())

    def baselines(self, utilities: Sequence[Floats]) -> Floats:
        """Give the patients' baseline utilities, with a column per value set."""
        answers = self.cohort.answers
        rows = answers.baseline_row[self.patients]
        return np.array([answers.extended(each)[rows] for each in utilities]).T

    def outcomes(self, utilities: Sequence[Floats]) -> Iterator[_Outcomes]:
        """Yield each imputation's QALYs and the baselines to adjust them for, with a column per value set."""
        by_row = [np.append(self.cohort.answers.extended(each), 0) for each in utilities]  # DEAD is last.
        baselines = self.baselines(utilities)
        for curves in self.cohort.curves:
            source = curves.points.source.astype(np.intp, copy=False)
            qalys = np.array([curves.areas(each[source])[self.patients] for each in by_row]).T
            if self.is_single_arm:
                yield qalys - self.cohort.discounted_horizon * baselines, None
            else:
                yield qalys, baselines

    def differences(
        self, outcomes: Floats, baselines: Floats | None, *, unequal_spread: bool = False
    ) -> Coefficients:
        """Estimate each strategy's difference from the reference in one complete set of data.

        With `unequal_spread` and no clusters, the errors are HC2. Arms' costs always differ in spread.
        """
        clusters = np.arange(len(outcomes)) if unequal_spread and self.clusters is None else self.clusters
        fit = regress(self.design, outcomes, baselines, clusters)
        degrees = fit.degrees[[0, 0]] if self.is_single_arm else fit.degrees[: len(self.arms)]
        return Coefficients(self._by_strategy(fit.value), self._by_strategy(fit.error), degrees)

    def fit(self, utilities: Sequence[Floats]) -> Coefficients:
        """Estimate the QALY differences. `utilities` holds each value set's utility for each row."""
        return self._pooled(self.outcomes(utilities), unequal_spread=self.allows_for_unequal_spread)

    def fit_costs(self, counted: CountedCosts) -> Coefficients:
        """Estimate the cost differences."""
        return self._pooled(map(self._costs, counted.costs), unequal_spread=True)

    def unadjusted(self) -> Coefficients:
        """Estimate the plain differences in mean QALYs, under the main value set."""
        arms_alone = replace(self, design=self.design[:, : len(self.arms)])
        return arms_alone._pooled(
            ((qalys, None) for qalys, _ in self.outcomes([self.cohort.scores.utility])),
            unequal_spread=self.allows_for_unequal_spread,
        )

    def correlations(self, utility: Floats, counted: CountedCosts, strategy: int) -> Floats:
        """Give, for each imputation, the correlation between a strategy's QALY and cost differences."""
        found = []
        for pair in zip(
            _side_by_side(self.outcomes([utility])),
            _side_by_side(map(self._costs, counted.costs)),
            strict=True,
        ):
            qalys, costs = (
                LeastSquares(self.design, *each[1:]).influence(strategy, self.clusters) for each in pair
            )
            sizes = np.linalg.norm(qalys, axis=0) * np.linalg.norm(costs, axis=0)
            found.append(
                np.divide((qalys * costs).sum(axis=0), sizes, out=np.zeros_like(sizes), where=sizes > 0)
            )
        return np.concatenate(found)

    def pair_margins(self, utilities: Sequence[Floats], counted: CountedCosts | None = None) -> Floats:
        """Give half of the 95% interval of each arm against each: arms × arms × value sets.

        With `counted`, they are those of the costs.
        """
        n, margins = len(self.arms), []
        for reference in range(n):
            others = np.roll(np.arange(n), -reference)[1:]
            design = np.column_stack(
                [self.design[:, 0], self.position[:, None] == others, self.design[:, n:]]
            )
            model = replace(self, design=design)
            fit = model.fit_costs(counted) if counted else model.fit(utilities)
            margins.append(np.roll(fit.margin, reference, axis=0))
        return np.stack(margins)

    def _pooled(self, imputations: Iterable[_Outcomes], *, unequal_spread: bool = False) -> Coefficients:
        """Estimate the differences in each imputation, and pool them."""
        parts = []
        for number, outcomes, baselines in _side_by_side(imputations):
            fit = self.differences(outcomes, baselines, unequal_spread=unequal_spread)
            parts.append(np.reshape([fit.value, fit.error, fit.degrees], (3, len(fit.value), number, -1)))
        value, error, degrees = np.concatenate(parts, axis=2).swapaxes(1, 2)
        return pool(Coefficients(value, error, degrees))

    def headline(self) -> Interval:
        """Estimate the compared arm's QALY difference under the main value set."""
        return Interval.of(self.fit([self.cohort.scores.utility]), self.compared)

    def mean_qalys(self) -> list[float]:
        """Give each arm's mean QALY."""
        return [
            float(self.cohort.qaly[self.patients[self.position == at]].mean()) for at in range(len(self.arms))
        ]

    def draw(
        self, utilities: Sequence[Floats], counted: CountedCosts | None, number: int, progress: Progress
    ) -> Draws:
        """Bootstrap the differences. The draws are divided among the imputations, to carry that doubt too."""
        random, curves = np.random.default_rng([self.cohort.options.seed, 1]), self.cohort.curves
        draws, done = self._no_draws(number, len(utilities)), 0
        shares = np.array_split(np.arange(number), len(curves))
        for imputation, (share, outcomes) in enumerate(zip(shares, self.outcomes(utilities), strict=True)):
            for counts in self._resamples(len(share), random):
                progress("Resampling patients", done / number)
                batch = slice(done, done := done + len(counts))
                resamples = Resamples(counts, self.design)
                draws.qalys[batch] = self._by_strategy(resamples.regress(*outcomes))
                if counted:
                    fits = resamples.regress(*self._costs(counted.costs[imputation]))
                    draws.costs[batch] = self._by_strategy(fits)[:, :, 0]
        return draws

    def _no_draws(self, number: int, n_sets: int) -> Draws:
        return Draws(
            np.zeros((number, len(self.strategies), n_sets)), np.zeros((number, len(self.strategies)))
        )

    def _by_strategy(self, coefficients: Floats) -> Floats:
        """Turn coefficients × outcomes into strategies × outcomes, with 0 for the reference."""
        found = coefficients[..., [0, 0] if self.is_single_arm else list(range(len(self.arms))), :]
        found[..., 0, :] = 0
        return found

    def _costs(self, costs: Costs) -> _Outcomes:
        """Give the total costs, and the baseline costs to adjust for, with the mean where one is missing."""
        baseline = costs.baseline_or_mean
        return costs.total[self.patients, None], None if baseline is None else baseline[self.patients, None]

    def _order_of_units(self) -> Ints:
        """Order the patients or clusters as the imputations did, so that the draws too ignore the ids."""
        units = np.arange(len(self.patients)) if self.clusters is None else self.clusters
        if self.cohort.order is None:
            return np.arange(units.max() + 1)
        place = np.full(self.cohort.follow_up.n_patients, -1)
        place[self.cohort.order] = np.arange(len(self.cohort.order))
        return np.asarray(pd.unique(units[np.argsort(place[self.patients])]))

    @cached_property
    def _strata(self) -> list[Ints]:
        """The patients or clusters of each arm. Clusters that span the same arms are a stratum too."""
        codes = self.cohort.follow_up.arms.codes[self.patients].astype(np.int64)
        if self.clusters is not None:
            in_arms = np.zeros(self.clusters.max() + 1, np.int64)
            np.bitwise_or.at(in_arms, self.clusters, 1 << codes)
            codes = in_arms
        order = self._order_of_units()
        return [order[codes[order] == code] for code in np.unique(codes)]

    def _resamples(self, draws: int, random: np.random.Generator) -> Iterator[Floats]:
        """Yield batches of how often each patient is drawn.

        An arm keeps its number of patients or clusters.
        """
        strata, step = self._strata, max(1, _CELLS_AT_ONCE // len(self.patients))
        n = sum(map(len, strata))
        for start in range(0, draws, step):
            size = min(step, draws - start)
            drawn = np.hstack(
                [members[random.integers(len(members), size=(size, len(members)))] for members in strata]
            )
            cells = drawn + n * np.arange(size)[:, None]
            counts = np.bincount(cells.ravel(), minlength=size * n).reshape(size, n).astype(float)
            yield counts if self.clusters is None else counts[:, self.clusters]


@dataclass(frozen=True, eq=False)
class MixedComparison(ArmRegression):
    """Every observed utility or cost in a mixed model (MMRM) whose arms share their baseline mean."""

    def fit(self, utilities: Sequence[Floats]) -> Coefficients:
        return self._estimates([self._qalys(utility) for utility in utilities])

    def fit_costs(self, counted: CountedCosts) -> Coefficients:
        return self._estimates([self._cost(counted)])

    def pair_margins(self, utilities: Sequence[Floats], counted: CountedCosts | None = None) -> Floats:
        parts = (
            [self._cost(counted, pairs=True)]
            if counted
            else [self._qalys(each, pairs=True) for each in utilities]
        )
        return self._estimates(parts).margin.reshape(len(self.arms), len(self.arms), -1)

    def mean_qalys(self) -> list[float]:
        fit, weights = self._fit_utilities(self.cohort.scores.utility)
        areas = weights @ fit.coefficients
        return [float(areas[0] + (areas[at] if at else 0)) for at in range(len(self.arms))]

    def draw(
        self, utilities: Sequence[Floats], counted: CountedCosts | None, number: int, progress: Progress
    ) -> Draws:
        """Draw from a normal with the model's standard errors, correlated as patients' influences on them
        are.
        """
        parts = [*map(self._qalys, utilities), *([self._cost(counted)] if counted else [])]
        value, error, pull = (np.stack(each, axis=-1) for each in zip(*parts, strict=True))
        size = np.linalg.norm(pull, axis=0)
        pull = (pull * np.divide(error, size, out=np.zeros_like(size), where=size > 0)).reshape(len(pull), -1)
        random, step = (
            np.random.default_rng([self.cohort.options.seed, 1]),
            max(1, _CELLS_AT_ONCE // len(pull)),
        )
        noise = [
            random.standard_normal((min(step, number - at), len(pull))) @ pull
            for at in range(0, number, step)
        ]
        drawn = value + np.vstack(noise).reshape(number, *value.shape)
        costs = drawn[:, :, -1] if counted else np.zeros(drawn.shape[:2])
        return Draws(drawn[:, :, : len(utilities)], costs)

    def _estimates(self, parts: Sequence[tuple[Floats, Floats, Floats]]) -> Coefficients:
        value, error = (np.column_stack([part[at] for part in parts]) for at in (0, 1))
        degrees = len(self.patients) - self.design.shape[1] - 1
        is_small = np.bincount(self.position).min() < SMALL_ARM
        return Coefficients(value, error, np.full(value.shape, max(degrees, 1) if is_small else np.inf))

    def _fit(self, outcomes: Floats, *, has_baseline: bool) -> MixedFit:
        free = np.ones((outcomes.shape[1], self.design.shape[1]), bool)
        free[0, 1 : len(self.arms)] = not has_baseline
        return fit_mixed(outcomes[self.patients], self.design, free)

    def _sums(self, fit: MixedFit, weights: Floats, pairs: bool) -> tuple[Floats, Floats, Floats]:
        """Weigh the visits' differences into each strategy's total or, with `pairs`, each pair's."""
        sums = np.zeros((len(self.strategies), *fit.coefficients.shape))
        for strategy in range(1, len(self.strategies)):
            sums[strategy, :, 0 if self.is_single_arm else strategy] = weights
        return fit.contrasts(np.concatenate(sums - sums[:, None]) if pairs else sums)

    def _fit_utilities(self, utility: Floats) -> tuple[MixedFit, Floats]:
        """Fit the utilities, and give the discounted years that each visit's mean counts for."""
        follow_up = self.cohort.follow_up
        grid, times = utility_grid(self.cohort, utility)
        if times[-1] < follow_up.horizon:
            times = np.append(times, follow_up.horizon)
        visit = np.minimum(np.arange(len(times)), grid.shape[1] - 1)
        line = weigh(Points(np.zeros(len(times), int), times, visit), follow_up, self.cohort.options.discount)
        return self._fit(grid, has_baseline=True), np.asarray(np.bincount(visit, line.weight), float)

    def _qalys(self, utility: Floats, *, pairs: bool = False) -> tuple[Floats, Floats, Floats]:
        fit, weights = self._fit_utilities(utility)
        if self.is_single_arm:
            weights[0] -= self.cohort.discounted_horizon
        return self._sums(fit, weights, pairs)

    def _cost(self, counted: CountedCosts, *, pairs: bool = False) -> tuple[Floats, Floats, Floats]:
        grid, baseline = cost_grid(self.cohort, counted), counted.costs[0].baseline
        if baseline is None:
            return self._sums(self._fit(grid, has_baseline=False), np.ones(grid.shape[1]), pairs)
        fit = self._fit(np.column_stack([baseline, grid]), has_baseline=True)
        return self._sums(fit, np.append(0, np.ones(grid.shape[1])), pairs)


def _side_by_side(imputations: Iterable[_Outcomes]) -> Iterator[tuple[int, Floats, Floats | None]]:
    """Join several imputations' columns for one regression, and say how many were joined."""
    remaining = iter(imputations)
    for first in remaining:
        batch = [first, *islice(remaining, _CELLS_SIDE_BY_SIDE // first[0].size)]
        baselines = [each for _, each in batch if each is not None]
        yield len(batch), np.hstack([each for each, _ in batch]), np.hstack(baselines) if baselines else None


def utility_grid(cohort: Cohort, utility: Floats) -> tuple[Floats, Floats]:
    """Lay out utilities as patients × questionnaires, with 0 for the dead; and give their times."""
    follow_up, answers = cohort.follow_up, cohort.answers
    schedule = require_schedule(follow_up, "The mixed model")
    used = schedule.asks & (np.arange(len(schedule.times)) <= follow_up.last_visit(schedule.asks))
    rows = follow_up.questionnaires[:, used]
    grid = np.where((rows >= 0) & answers.answered[rows], utility[rows], np.nan)
    grid[answers.has_mean_baseline, 0] = answers.extended(utility)[-1]
    is_dead = follow_up.due(follow_up.questionnaires)[:, used] >= follow_up.death[:, None] - TOLERANCE
    return np.where(np.isnan(grid) & is_dead, 0, grid), schedule.times[used]


def cost_grid(cohort: Cohort, counted: CountedCosts) -> Floats:
    """Lay out what each scheduled period adds to a patient's cost, then what is paid once."""
    follow_up = cohort.follow_up
    schedule = require_schedule(follow_up, "The mixed model")
    ends = schedule.times[1 : follow_up.last_visit(schedule.collects) + 1]
    ends = ends[schedule.collects[1 : len(ends) + 1]]
    by_period, once = np.zeros((follow_up.n_patients, max(len(ends), 1))), []
    for each in counted.recorded:
        if each.is_by_period:
            patient, end, added = periods(follow_up, each, each.grid, counted.rate)
            period = np.searchsorted(ends, end - TOLERANCE).clip(max=by_period.shape[1] - 1)
            np.add.at(by_period, (patient, period), added)
            if counted.counts_baseline:
                once.append(baseline_amounts(follow_up, each.grid))
        elif each.cost.kind != "before":
            once.append(each.grid[:, 0])
    grid = np.column_stack([by_period, *once])
    return grid[:, np.nansum(grid, axis=0) > 0] if np.nansum(grid) else grid[:, :1]
