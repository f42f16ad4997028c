"""Least squares for many outcomes at once, each adjusted for its own baseline, and Rubin's rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.distributions import t_95

NEGLIGIBLE = 1e-12
"""A sum of squares below this share of the raw one is rounding error."""


@dataclass(frozen=True, eq=False)
class Coefficients:
    """Estimates, standard errors and degrees of freedom: a row per coefficient, a column per outcome."""

    value: Floats
    error: Floats
    degrees: Floats

    @property
    def margin(self) -> Floats:
        """Half the width of the 95% t interval."""
        return np.asarray(t_95(self.degrees) * self.error)


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% limits."""

    value: float
    low: float
    high: float
    error: float

    @classmethod
    def of(cls, estimates: Coefficients, row: int, column: int = 0) -> "Interval":
        value, margin = float(estimates.value[row, column]), float(estimates.margin[row, column])
        return cls(value, value - margin, value + margin, float(estimates.error[row, column]))

    @property
    def includes_zero(self) -> bool:
        return self.low <= 0 <= self.high


def regress(
    design: Floats, outcomes: Floats, baselines: Floats | None = None, clusters: Ints | None = None
) -> Coefficients:
    """Regress column k of `outcomes` on `design`, which has full rank, and on column k of `baselines`.

    A baseline that adds nothing to the design, as when it is the same for everyone, is left out. With
    `clusters`, the errors are CR2 and the degrees of freedom Satterthwaite's.
    """
    solver = np.linalg.pinv(design)
    value = solver @ outcomes
    residuals = outcomes - design @ value
    leverage = np.repeat((solver**2).sum(axis=1)[:, None], outcomes.shape[1], axis=1)
    degrees = np.full(outcomes.shape[1], float(design.shape[0] - design.shape[1]))
    if baselines is not None:
        # Frisch-Waugh: fit the baseline's slope to what the design leaves of both.
        through_design = solver @ baselines
        left = baselines - design @ through_design
        spread = (left**2).sum(axis=0)
        varies = spread > NEGLIGIBLE * (baselines**2).sum(axis=0)
        inverse = np.divide(1, spread, out=np.zeros_like(spread), where=varies)
        slope = (left * residuals).sum(axis=0) * inverse
        value, residuals = value - slope * through_design, residuals - slope * left
        leverage, degrees = leverage + through_design**2 * inverse, degrees - varies
    if degrees.min() < 1:
        raise AnalysisError(
            f"With {headcount(design.shape[0], 'patient')}, there are too few to estimate this and its "
            "uncertainty.",
            "Add patients, use fewer covariates, or choose a method that keeps those who missed visits.",
        )
    unexplained = (residuals**2).sum(axis=0)
    unexplained[unexplained <= NEGLIGIBLE**2 * 1e4 * (outcomes**2).sum(axis=0)] = 0
    error, freedom = np.sqrt(leverage * unexplained / degrees), np.tile(degrees, (len(value), 1))
    for k in np.flatnonzero(unexplained) if clusters is not None else ():
        own = design if baselines is None or not varies[k] else np.column_stack([design, baselines[:, k]])
        scores, freedom[:, k] = _cr2(own, residuals[:, k], len(value), clusters)
        error[:, k] = np.linalg.norm(scores, axis=0)
    return Coefficients(value, error, freedom)


def with_covariance(
    design: Floats, outcome: Floats, leading: int, clusters: Ints | None
) -> tuple[Floats, Floats, float]:
    """Regress one outcome, and give the `leading` coefficients, their covariance and least freedom."""
    solver = np.linalg.pinv(design)
    value = solver @ outcome
    residuals, degrees = outcome - design @ value, design.shape[0] - design.shape[1]
    if clusters is None:
        return (
            value[:leading],
            solver[:leading] @ solver[:leading].T * (residuals @ residuals) / degrees,
            degrees,
        )
    scores, freedom = _cr2(design, residuals, leading, clusters)
    return value[:leading], scores.T @ scores, float(freedom.min())


def _cr2(design: Floats, residuals: Floats, leading: int, clusters: Any) -> tuple[Floats, Floats]:
    """Give each cluster's CR2 score for the `leading` coefficients, and their degrees of freedom.

    (I − H) to the power −½ within a cluster differs from I only along the design's columns, so it is found
    from a matrix of that size however large the cluster is.
    """
    order = np.argsort(clusters, kind="stable")
    cluster, starts = clusters[order], np.flatnonzero(np.diff(clusters[order], prepend=-1))
    basis, triangle = np.linalg.qr(design[order])
    weights = basis @ np.linalg.inv(triangle)[:leading].T

    def within(left: Floats, right: Floats) -> Floats:
        return np.stack([np.add.reduceat(column[:, None] * right, starts) for column in left.T], axis=1)

    leverage, directions = np.linalg.eigh(within(basis, basis))
    root = np.where(leverage < 1 - 1e-9, (1 - leverage).clip(min=1e-9) ** -0.5, 0)
    stretch = np.where(leverage > 1e-9, (root - 1) / leverage.clip(min=1e-9), 0.5)
    added = (directions * stretch[:, None, :]) @ directions.swapaxes(1, 2) @ within(basis, weights)
    adjusted = weights + sum(column[:, None] * added[cluster, at] for at, column in enumerate(basis.T))
    own, through = np.add.reduceat(adjusted**2, starts), within(basis, adjusted)
    shared = (through**2).sum(axis=1)
    squares = (own**2 - 2 * own * shared).sum(axis=0) + (
        np.einsum("gpk,gqk->pqk", through, through) ** 2
    ).sum((0, 1))
    degrees = (own - shared).sum(axis=0) ** 2 / squares.clip(min=np.finfo(float).tiny)
    return np.add.reduceat(adjusted * residuals[order, None], starts), degrees.clip(min=1)


def pool(imputations: Sequence[Coefficients]) -> Coefficients:
    """Pool the imputations by Rubin's rules, with Barnard and Rubin's degrees of freedom."""
    if (m := len(imputations)) == 1:
        return imputations[0]
    values = np.array([each.value for each in imputations])
    within = np.mean([each.error**2 for each in imputations], axis=0)
    between = (1 + 1 / m) * np.where(np.ptp(values, axis=0) > 0, values.var(axis=0, ddof=1), 0)
    total = within + between
    missing_share = np.divide(between, total, out=np.zeros_like(total), where=total > 0).clip(max=0.999)
    complete = np.mean([each.degrees for each in imputations], axis=0)
    observed = (complete + 1) / (complete + 3) * complete * (1 - missing_share)
    degrees = np.where(between > 0, 1 / (missing_share**2 / (m - 1) + 1 / observed), complete)
    return Coefficients(values.mean(axis=0), np.sqrt(total), degrees.clip(min=1))


def regress_resamples(counts: Floats, design: Floats, outcomes: Floats, baselines: Floats | None) -> Floats:
    """Repeat `regress` for each row of `counts`, which says how often each patient was drawn.

    Returns draws × coefficients × outcomes. Sums of products make it a few matrix multiplications.
    """

    def sums_with_design(columns: Floats) -> Floats:
        return np.stack([counts @ (column[:, None] * columns) for column in design.T], axis=1)

    inverse = np.linalg.pinv(sums_with_design(design), hermitian=True, rtol=1e-11)
    with_outcomes = sums_with_design(outcomes)
    value = inverse @ with_outcomes
    if baselines is None:
        return np.asarray(value)
    with_baselines, raw = sums_with_design(baselines), counts @ baselines**2
    through_design = inverse @ with_baselines
    spread = raw - (through_design * with_baselines).sum(axis=1)
    shared = counts @ (baselines * outcomes) - (through_design * with_outcomes).sum(axis=1)
    slope = np.divide(shared, spread, out=np.zeros_like(spread), where=spread > 1e3 * NEGLIGIBLE * raw)
    return np.asarray(value - slope[:, None, :] * through_design)
