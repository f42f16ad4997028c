"""Draws a donor for each missing value of one variable.

Plain predictive mean matching varies too little in small arms, so the draw has three steps:

1. Resample the donors, and take one of the ten whose prediction is nearest the recipient's drawn prediction.
2. Add that donor's residual, scaled by a draw of the residual variance, to the drawn prediction.
3. Lend the observed value that is nearest to the result.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from valuesets.arrays import Floats, Ints

DONORS = 10
_RIDGE = 1e-6
"""Lets predictors repeat each other. To cut off the rank instead would turn on the last bit of a sum."""
_STEPS_TO_A_UNIT = 10**7
"""Values are compared as whole numbers of these steps, so that every processor sees the same ties."""
_FARTHEST = 1000
"""No standardised prediction needs to be told from another beyond this."""


@dataclass(frozen=True, eq=False)
class Clusters:
    """The cluster of each donor and of each recipient, numbered from 0."""

    of_donors: Ints
    of_recipients: Ints


class Lenders:
    """Observed values that can be lent, each with a number that says where it is from."""

    def __init__(self, values: Floats, sources: Ints) -> None:
        order = np.argsort(_in_steps(values), kind="stable")
        self.values, self.sources = values[order], sources[order]
        distinct, self._starts, self._counts = np.unique(
            _in_steps(self.values), return_index=True, return_counts=True
        )
        self._twice_midpoints = distinct[:-1] + distinct[1:]

    def nearest(self, wanted: Floats, random: Generator) -> Ints:
        """For each wanted value, pick the position of one of the values that are nearest."""
        nearest = np.searchsorted(self._twice_midpoints, 2 * _in_steps(wanted))
        return np.asarray(self._starts[nearest] + random.integers(self._counts[nearest]))


def draw_values(
    observed: Floats,
    of_donors: Floats,
    of_recipients: Floats,
    random: Generator,
    clusters: Clusters | None = None,
) -> Floats:
    """Take the first two steps, giving for each imputation and recipient the value to come nearest to.

    `of_donors` and `of_recipients` are the predictors, as imputations × predictors × patients, with a row of
    ones among them. They and `observed` should be standardised.
    """
    fitted, noise, degrees = _regress(of_donors, observed, random)
    predicted, drawn = _predict(fitted, of_donors), _predict(fitted, of_recipients)
    if clusters is not None:
        effects, drawn_effects, used = _cluster_effects(observed - predicted, clusters, random)
        predicted = predicted + effects[:, clusters.of_donors]
        drawn = drawn + drawn_effects[:, clusters.of_recipients]
        degrees = degrees - used
    residuals = observed - predicted
    scale = np.sqrt(len(observed) / random.chisquare(degrees.round().clip(min=1)))[:, None]
    spread = scale * np.sqrt((residuals**2).mean(axis=1, keepdims=True))
    drawn = drawn + spread * _predict(noise, of_recipients)

    like = _near_in_a_resample(_in_steps(predicted), _in_steps(drawn), random)
    return np.asarray(drawn + scale * np.take_along_axis(residuals, like, axis=1))


def _regress(predictors: Floats, outcome: Floats, random: Generator) -> tuple[Floats, Floats, Floats]:
    """Fit by least squares.

    Returns the coefficients, a draw of their error if the residual variance were 1, and the residual degrees
    of freedom. The draw is the fit to pure noise, which stays 0 for what the donors say nothing about.
    """
    imputations, width, n = predictors.shape
    inverse = np.linalg.inv(predictors @ predictors.swapaxes(1, 2) + _RIDGE * n * np.eye(width))
    fitted = inverse @ (predictors @ outcome[:, None])
    noise = inverse @ (predictors @ random.standard_normal((imputations, n, 1)))
    rank = width - _RIDGE * n * np.trace(inverse, axis1=1, axis2=2)
    return fitted, noise, n - rank


def _predict(coefficients: Floats, predictors: Floats) -> Floats:
    return (coefficients.swapaxes(1, 2) @ predictors)[:, 0]


def _cluster_effects(
    residuals: Floats, clusters: Clusters, random: Generator
) -> tuple[Floats, Floats, Floats]:
    """Estimate each cluster's random intercept, with its variance by analysis of variance.

    Returns the intercepts, a draw from their posterior, and the degrees of freedom that they use.
    """
    (imputations, n), own = residuals.shape, clusters.of_donors
    n_clusters = 1 + max(own.max(), clusters.of_recipients.max())
    sizes = np.bincount(own, minlength=n_clusters)
    seen = np.count_nonzero(sizes)
    if seen < 2 or seen == n:
        return np.zeros((imputations, n_clusters)), np.zeros((imputations, n_clusters)), np.zeros(imputations)
    means = np.array([np.bincount(own, row, n_clusters) for row in residuals]) / np.maximum(sizes, 1)
    within = ((residuals - means[:, own]) ** 2).sum(axis=1, keepdims=True) / (n - seen)
    # A draw of this variance from so few clusters would overstate it on average, and so widen the intervals.
    among = (means**2 @ sizes / (seen - 1))[:, None]
    between = ((among - within) * (seen - 1) / (n - sizes @ sizes / n)).clip(min=0)
    trust = sizes * between / (sizes * between + within + 1e-12)
    drawn = trust * means + np.sqrt((1 - trust) * between) * random.standard_normal(means.shape)
    return trust * means, drawn, trust.sum(axis=1)


def _in_steps(values: Floats) -> Ints:
    return np.rint(values.clip(-_FARTHEST, _FARTHEST) * _STEPS_TO_A_UNIT).astype(np.int64)


def _near_in_a_resample(predicted: Ints, drawn: Ints, random: Generator) -> Ints:
    """For each recipient, pick one of the nearest donors in a resample of them."""
    imputations, n = predicted.shape
    width = min(DONORS, n)
    # With its donor's position as its last digits, a prediction still sorts, and says whose it is.
    resample = random.integers(n, size=(imputations, n))
    ranked, donor = np.divmod(np.sort(np.take_along_axis(predicted, resample, axis=1) * n + resample), n)
    # A run of `width` gives way to the next where the recipient is past the middle of their outer ends.
    first = _search(ranked[:, : n - width] + ranked[:, width:], 2 * drawn, "left")
    picked = np.take_along_axis(ranked, first + random.integers(width, size=drawn.shape), axis=1)
    # Many donors may share a prediction, and all of them are equally near.
    tied = random.integers(_search(ranked, picked, "left"), _search(ranked, picked, "right"))
    return np.take_along_axis(donor, tied, axis=1)


def _search(ranked: Ints, values: Ints, side: Literal["left", "right"]) -> Ints:
    """Do `np.searchsorted` in each row. Moved apart, the rows make one sorted list for one search."""
    row = np.arange(len(ranked))[:, None]
    apart = row * (8 * _FARTHEST * _STEPS_TO_A_UNIT)
    return np.searchsorted((ranked + apart).ravel(), values + apart, side) - row * ranked.shape[1]
