"""Least squares for many outcomes at once, each adjusted for its own baseline, and Rubin's rules."""

from dataclasses import dataclass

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
    imputations: "Coefficients | None" = None
    """Where these were pooled, each imputation's own, along a further first axis."""

    @property
    def margin(self) -> Floats:
        """Half the width of the 95% t interval."""
        return np.asarray(t_95(self.degrees) * self.error)

    def of_outcomes(self, columns: list[int]) -> "Coefficients":
        """Pick these outcomes, in this order."""
        each = self.imputations.of_outcomes(columns) if self.imputations else None
        return Coefficients(
            self.value[..., columns], self.error[..., columns], self.degrees[..., columns], each
        )


@dataclass(frozen=True)
class Interval:
    """An estimate with its 95% limits."""

    value: float
    low: float
    high: float
    error: float
    monte_carlo_error: float | None = None
    """If it was imputed, the standard error that comes of having drawn only so many imputations."""

    @classmethod
    def of(cls, estimates: Coefficients, row: int, column: int = 0) -> "Interval":
        value, error = float(estimates.value[row, column]), float(estimates.error[row, column])
        margin = float(t_95(estimates.degrees[row, column])) * error
        each = estimates.imputations
        by_chance = None if each is None else monte_carlo_error(each.value[:, row, column])
        return cls(value, value - margin, value + margin, error, by_chance)

    @property
    def includes_zero(self) -> bool:
        return self.low <= 0 <= self.high


def monte_carlo_error(by_imputation: Floats) -> float:
    """Give the standard error of these estimates' mean, over all the imputations that might be drawn."""
    return float(by_imputation.std(ddof=1) / np.sqrt(len(by_imputation))) if np.ptp(by_imputation) else 0.0


class LeastSquares:
    """Column k of `outcomes` regressed on `design`, which has full rank, and on column k of `baselines`.

    A baseline that adds nothing to the design, as when it is the same for everyone, is left out.
    """

    def __init__(self, design: Floats, outcomes: Floats, baselines: Floats | None = None) -> None:
        self._design, self._outcomes, self._solver = design, outcomes, np.linalg.pinv(design)
        self._baselines = baselines = np.zeros(outcomes.shape) if baselines is None else baselines
        # Frisch-Waugh: fit the baseline's slope to what the design leaves of both.
        self._through_design = self._solver @ baselines
        self._left = baselines - design @ self._through_design
        spread = (self._left**2).sum(axis=0)
        self._varies = spread > NEGLIGIBLE * (baselines**2).sum(axis=0)
        self._inverse = np.divide(1, spread, out=np.zeros_like(spread), where=self._varies)
        value = self._solver @ outcomes
        residuals = outcomes - design @ value
        slope = (self._left * residuals).sum(axis=0) * self._inverse
        self.value, self.residuals = value - slope * self._through_design, residuals - slope * self._left

    def coefficients(self, clusters: Ints | None = None) -> Coefficients:
        """Add the usual standard errors or, with `clusters`, CR2 and Satterthwaite's degrees of freedom.

        With each patient a cluster of their own, CR2 is HC2, which allows for unequal spread.
        """
        n, width = self._design.shape
        degrees = n - width - self._varies.astype(float)
        if degrees.min() < 1:
            raise AnalysisError(
                f"With {headcount(n, 'patient')}, there are too few to estimate this and its uncertainty.",
                "Add patients, use fewer covariates, or choose a method that keeps those who missed visits.",
            )
        unexplained = (self.residuals**2).sum(axis=0)
        unexplained[unexplained <= NEGLIGIBLE**2 * 1e4 * (self._outcomes**2).sum(axis=0)] = 0
        leverage = (self._solver**2).sum(axis=1)[:, None] + self._through_design**2 * self._inverse
        error, freedom = np.sqrt(leverage * unexplained / degrees), np.tile(degrees, (width, 1))
        if clusters is not None:
            for columns in self._sharing_a_baseline(np.flatnonzero(unexplained)):
                first = columns[0]
                design = (
                    np.column_stack([self._design, self._baselines[:, first]])
                    if self._varies[first]
                    else self._design
                )
                scores, satterthwaite = _cr2(design, self.residuals[:, columns], width, clusters)
                error[:, columns], freedom[:, columns] = (
                    np.linalg.norm(scores, axis=0),
                    satterthwaite[:, None],
                )
        return Coefficients(self.value, error, freedom)

    def influence(self, row: int, clusters: Ints | None) -> Floats:
        """Give each patient's or cluster's part in the error of one coefficient, for each outcome."""
        weights = self._solver[row, :, None] - self._left * self._through_design[row] * self._inverse
        parts = weights * self.residuals
        if clusters is None:
            return np.asarray(parts)
        return np.column_stack([np.bincount(clusters, each) for each in parts.T])

    def _sharing_a_baseline(self, columns: Ints) -> list[list[int]]:
        """Group the outcomes whose regressions have the same design, as most imputations' do."""
        groups: dict[bytes, list[int]] = {}
        for column in columns:
            groups.setdefault(self._baselines[:, column].tobytes(), []).append(column)
        return list(groups.values())


def regress(
    design: Floats, outcomes: Floats, baselines: Floats | None = None, clusters: Ints | None = None
) -> Coefficients:
    """Fit `LeastSquares`, and give its coefficients with their errors."""
    return LeastSquares(design, outcomes, baselines).coefficients(clusters)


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
    scores, freedom = _cr2(design, residuals[:, None], leading, clusters)
    return value[:leading], scores[:, :, 0].T @ scores[:, :, 0], float(freedom.min())


def _cr2(design: Floats, residuals: Floats, leading: int, clusters: Ints) -> tuple[Floats, Floats]:
    """Give CR2 scores as clusters × `leading` coefficients × outcomes, and their degrees of freedom.

    (I − H) to the power −½ within a cluster differs from I only along the design's columns, so it is found
    from a matrix of that size however large the cluster is.
    """
    if clusters.max() + 1 == len(clusters):
        return _hc2(design, residuals, leading)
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
    return within(adjusted, residuals[order]), degrees.clip(min=1)


def _hc2(design: Floats, residuals: Floats, leading: int) -> tuple[Floats, Floats]:
    """Do `_cr2` where each cluster is one patient, and so needs no matrix of its own."""
    basis, triangle = np.linalg.qr(design)
    leverage = (basis**2).sum(axis=1, keepdims=True)
    root = np.where(leverage < 1 - 1e-9, (1 - leverage).clip(min=1e-9) ** -0.5, 0)
    adjusted = basis @ np.linalg.inv(triangle)[:leading].T * root
    own = adjusted**2
    crossed = [((basis.T @ (each[:, None] * basis)) ** 2).sum() for each in own.T]
    squares = (own**2 * (1 - 2 * leverage)).sum(axis=0) + crossed
    degrees = (own * (1 - leverage)).sum(axis=0) ** 2 / squares.clip(min=np.finfo(float).tiny)
    return adjusted[:, :, None] * residuals[:, None, :], degrees.clip(min=1)


def pool(each: Coefficients) -> Coefficients:
    """Pool the imputations along the first axis by Rubin's rules, with Barnard and Rubin's freedom."""
    if (m := len(each.value)) == 1:
        return Coefficients(each.value[0], each.error[0], each.degrees[0])
    within = (each.error**2).mean(axis=0)
    between = (1 + 1 / m) * np.where(np.ptp(each.value, axis=0) > 0, each.value.var(axis=0, ddof=1), 0)
    total = within + between
    missing_share = np.divide(between, total, out=np.zeros_like(total), where=total > 0).clip(max=0.999)
    complete = each.degrees.mean(axis=0)
    observed = (complete + 1) / (complete + 3) * complete * (1 - missing_share)
    degrees = np.where(between > 0, 1 / (missing_share**2 / (m - 1) + 1 / observed), complete)
    return Coefficients(each.value.mean(axis=0), np.sqrt(total), degrees.clip(min=1), each)


class Resamples:
    """Resamples of the patients in `design`. Each row of `counts` says how often each was drawn."""

    def __init__(self, counts: Floats, design: Floats) -> None:
        self._counts, self._design = counts, design
        self._inverse = np.linalg.pinv(self._sums_with_design(design), hermitian=True, rtol=1e-11)

    def regress(self, outcomes: Floats, baselines: Floats | None) -> Floats:
        """Repeat `regress` in each resample, giving draws × coefficients × outcomes.

        Sums of products make it a few matrix multiplications.
        """
        with_outcomes = self._sums_with_design(outcomes)
        value = self._inverse @ with_outcomes
        if baselines is None:
            return np.asarray(value)
        with_baselines, raw = self._sums_with_design(baselines), self._counts @ baselines**2
        through_design = self._inverse @ with_baselines
        spread = raw - (through_design * with_baselines).sum(axis=1)
        shared = self._counts @ (baselines * outcomes) - (through_design * with_outcomes).sum(axis=1)
        slope = np.divide(shared, spread, out=np.zeros_like(spread), where=spread > 1e3 * NEGLIGIBLE * raw)
        return np.asarray(value - slope[:, None, :] * through_design)

    def _sums_with_design(self, columns: Floats) -> Floats:
        return np.stack([self._counts @ (column[:, None] * columns) for column in self._design.T], axis=1)
