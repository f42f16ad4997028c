"""Wald and likelihood-ratio tests."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from valuesets.arrays import Floats
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.fitting.survey import has_design, has_triplets_as_pairs


@dataclass(frozen=True)
class ChiSquared:
    """A test statistic with a chi-squared distribution, and its degrees of freedom."""

    statistic: float
    df: int
    on_boundary: bool = False
    """Whether a variance is tested against zero. It cannot be below that, which halves the p-value."""

    @property
    def p(self) -> float:
        return float(chdtrc(self.df, self.statistic)) / (2 if self.on_boundary else 1)


def wald(gaps: Floats, covariance: Floats) -> ChiSquared:
    """Wald's test that every gap is zero."""
    return ChiSquared(float(gaps @ np.linalg.solve(covariance, gaps)), len(gaps))


def has_true_likelihood(fit: Fit) -> bool:
    """Whether a likelihood-ratio test is valid for this fit.

    Weights, and responses that count as independent though they are not, leave only Wald's test.
    """
    model, study = fit.model, fit.study
    return not (model.robust or has_triplets_as_pairs(study, model) or (model.weighted and has_design(study)))


def likelihood_ratio(richer: float, simpler: float, df: int, on_boundary: bool = False) -> ChiSquared:
    """The likelihood-ratio test, from the log-likelihoods of two nested models."""
    return ChiSquared(max(2 * (richer - simpler), 0.0), df, on_boundary)
