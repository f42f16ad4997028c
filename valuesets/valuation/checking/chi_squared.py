"""Wald and likelihood-ratio tests."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from valuesets.arrays import Floats
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.fitting.survey import has_design, has_triplets_as_pairs


@dataclass(frozen=True)
class ChiSquared:
    statistic: float
    df: int
    on_boundary: bool = False
    """A variance cannot be below zero, which halves the chance of any statistic above it."""

    @property
    def p(self) -> float:
        return float(chdtrc(self.df, self.statistic)) / (2 if self.on_boundary else 1)


def wald(gaps: Floats, covariance: Floats) -> ChiSquared:
    """That every gap is zero."""
    return ChiSquared(float(gaps @ np.linalg.solve(covariance, gaps)), len(gaps))


def has_true_likelihood(fit: Fit) -> bool:
    """Weights, and responses that count as independent though they are not, leave only Wald's test valid."""
    model, study = fit.model, fit.study
    return not (model.robust or has_triplets_as_pairs(study, model) or (model.weighted and has_design(study)))


def likelihood_ratio(richer: float, simpler: float, df: int, on_boundary: bool = False) -> ChiSquared:
    return ChiSquared(max(2 * (richer - simpler), 0.0), df, on_boundary)
