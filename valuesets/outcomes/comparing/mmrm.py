"""The mixed model for repeated measures (MMRM): a mean per visit, an unstructured covariance, and REML."""

from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Mask
from valuesets.errors import AnalysisError

_MOST_STEPS = 2_000
_CONVERGED = 1e-7
_RIDGE = 1e-9
"""Keeps the covariance invertible when one visit is an exact function of the others."""


@dataclass(frozen=True, eq=False)
class MixedFit:
    coefficients: Floats
    """A row per visit and a column per column of the design."""
    covariance: Floats
    """The covariance of the flattened coefficients."""
    scores: Floats
    """A row per patient and a column per visit: their residuals, weighted by the inverse covariance."""
    design: Floats

    def contrasts(self, weights: Floats) -> tuple[Floats, Floats, Floats]:
        """Give sums of coefficients: their values, standard errors, and each patient's influence on them.

        `weights` has an entry shaped like the coefficients for each sum.
        """
        flat = weights.reshape(len(weights), -1)
        spread = flat @ self.covariance
        pull = np.einsum(
            "it,ip,ktp->ik", self.scores, self.design, spread.reshape(weights.shape), optimize=True
        )
        return flat @ self.coefficients.ravel(), np.sqrt((spread * flat).sum(axis=1).clip(min=0)), pull


def fit_mixed(outcomes: Floats, design: Floats, free: Mask) -> MixedFit:
    """Fit the MMRM by the EM algorithm, on sums of products for each pattern of missing visits.

    `outcomes` has a row per patient and a column per visit, with NaN where missing. `free` is shaped like the
    coefficients; the others are held at 0.
    """
    observed = ~np.isnan(outcomes)
    scale = np.nanstd(outcomes, axis=0)
    scale[scale == 0] = 1
    values = np.nan_to_num(outcomes / scale)
    # As strings of bytes, rows sort many times faster.
    rows = np.ascontiguousarray(observed).view(f"S{observed.shape[1]}")[:, 0]
    _, first, pattern = np.unique(rows, return_index=True, return_inverse=True)
    patterns = observed[first]
    members = [np.flatnonzero(pattern == at) for at in range(len(patterns))]
    sizes = np.bincount(pattern)
    zz = np.array([design[rows].T @ design[rows] for rows in members])
    yz = np.array([values[rows].T @ design[rows] for rows in members])
    yy = np.array([values[rows].T @ values[rows] for rows in members])
    both = patterns[:, :, None] & patterns[:, None, :]
    (n_visits, width), chosen = free.shape, np.ix_(free.ravel(), free.ravel())
    for visit in range(n_visits):
        seen = design[observed[:, visit]][:, free[visit]]
        if len(seen) <= seen.shape[1] + 1 or np.linalg.matrix_rank(seen) < seen.shape[1]:
            raise AnalysisError(
                "At one visit, an arm or a covariate has too few patients for the mixed model.",
                "Choose an earlier horizon, fewer covariates or another method.",
                setting="missed_visits",
            )

    identity = sigma = np.eye(n_visits)
    for _ in range(_MOST_STEPS):
        inverse = np.linalg.inv(np.where(both, sigma + _RIDGE * identity, identity)) * both
        information = np.einsum("gst,gpq->sptq", inverse, zz).reshape(free.size, free.size)
        covariance = np.zeros_like(information)
        covariance[chosen] = np.linalg.inv(information[chosen])
        beta = (covariance @ (inverse @ yz).sum(axis=0).ravel()).reshape(free.shape)
        crossed = yz @ beta.T
        # The last term, the uncertainty of the means, is what makes this REML and not ML.
        squares = yy - crossed - crossed.swapaxes(1, 2) + beta @ zz @ beta.T
        squares += np.einsum("sptq,gpq->gst", covariance.reshape(n_visits, width, n_visits, width), zz)
        # Takes a pattern's residuals to all visits' expected ones.
        regression = np.where(patterns[:, :, None], identity * both, sigma @ inverse)
        unseen = ~patterns[:, :, None] & ~patterns[:, None, :]
        expected = regression @ squares @ regression.swapaxes(1, 2)
        expected += sizes[:, None, None] * (sigma - regression @ sigma) * unseen
        previous, sigma = sigma, expected.sum(axis=0) / len(values)
        strengths, directions = np.linalg.eigh((sigma + sigma.T) / 2)
        sigma = (directions * strengths.clip(min=0)) @ directions.T
        if np.abs(sigma - previous).max() < _CONVERGED:
            break
    else:
        if np.abs(sigma - previous).max() > 1e3 * _CONVERGED:
            raise AnalysisError(
                "The mixed model does not converge on so few answers.",
                "Choose another method.",
                setting="missed_visits",
            )
    scores = np.einsum("ist,it->is", inverse[pattern], values - design @ beta.T) / scale
    units = np.repeat(scale, width)
    return MixedFit(beta * scale[:, None], covariance * np.outer(units, units), scores, design)
