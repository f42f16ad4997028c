"""The density of each respondent's trade-off values: normal, perhaps censored, perhaps sharing an intercept.

Observed values integrate the respondent's intercept out in closed form, leaving it a normal
distribution. Only censored values then need quadrature, centred on each respondent's own mode.
Every derivative is the expectation, over that intercept, of the derivative with it known.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import log_ndtr, roots_hermitenorm

from valuesets.arrays import Floats, Ints

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_MOST_NEWTON_STEPS = 50
_MODE_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False)
class Density:
    """The log-likelihood of the trade-off values, and its derivatives."""

    loglik: Floats
    """Each respondent's log-likelihood."""
    by_mean: Floats
    """Its derivative in each row's mean."""
    by_log_sd: Floats
    """Its derivative in each row's log SD."""
    by_log_sd_respondent: Floats
    """Each respondent's derivative in the log SD of the random intercept."""


class Panel:
    """Who gave each row. Observed rows come first, then the censored ones in order of respondent."""

    def __init__(self, person: Ints, n_observed: int, n_people: int, side: Floats | float = 1.0) -> None:
        self.person, self.n_people = person, n_people
        self.side = side
        """For each censored row, 1 where the disutility is above its limit, and -1 where it is below."""
        self.observed, self.censored = slice(n_observed), slice(n_observed, None)
        # Those with a censored row; where each one's rows begin; and which of them gave each censored row.
        self.censoring_people, self._firsts, self.group = np.unique(
            person[self.censored], return_index=True, return_inverse=True
        )

    def total(self, observed: Floats) -> Floats:
        """Sum a value over each respondent's observed rows."""
        return np.bincount(self.person[self.observed], observed, self.n_people).astype(float, copy=False)

    def group_total(self, censored: Floats) -> Floats:
        """Sum a value over the censored rows of each respondent who has any."""
        return np.add.reduceat(censored, self._firsts, axis=0)


def independent_density(panel: Panel, residual: Floats, log_sd: Floats) -> Density:
    """The density of independent normal values, some of which may be censored.

    `residual` is the disutility, or the limit that it lies beyond, less its mean.
    """
    inverse_sd = np.exp(-log_sd)
    inverse_sd[panel.censored] *= panel.side
    z = residual * inverse_sd
    loglik, slope = -0.5 * z * z - log_sd - _LOG_ROOT_2PI, z.copy()
    loglik[panel.censored], slope[panel.censored] = _log_cdf_and_slope(-z[panel.censored])
    by_log_sd = slope * z
    by_log_sd[panel.observed] -= 1
    by_person = np.asarray(np.bincount(panel.person, loglik, panel.n_people), float)
    return Density(by_person, slope * inverse_sd, by_log_sd, np.zeros(panel.n_people))


def random_intercept_density(
    panel: Panel, residual: Floats, log_sd: Floats, log_sd_respondent: float, nodes: int
) -> Density:
    """The density of values that share a normal intercept within each respondent.

    Censored values are integrated by adaptive Gauss-Hermite quadrature, at `nodes` points.
    """
    observed, censored = panel.observed, panel.censored
    # Given a respondent's observed values, their intercept is normal, with this mean and variance.
    row_precision, prior_precision = np.exp(-2 * log_sd[observed]), np.exp(-2 * log_sd_respondent)
    weighted_residual = row_precision * residual[observed]
    precision = prior_precision + panel.total(row_precision)
    mean, variance = panel.total(weighted_residual) / precision, 1 / precision
    loglik = -panel.total(0.5 * weighted_residual * residual[observed] + log_sd[observed] + _LOG_ROOT_2PI)
    loglik += 0.5 * (mean * mean * precision - np.log(precision)) - log_sd_respondent
    by_mean, by_log_sd = np.empty_like(residual), np.empty_like(residual)

    # Censored values reshape that distribution, so its mean and variance are found again by quadrature.
    if len(who := panel.censoring_people):
        limit, inverse_sd = residual[censored], panel.side * np.exp(-log_sd[censored])
        mode, width = _mode_and_width(panel, limit, inverse_sd, mean[who], precision[who])
        points, log_weights = _hermite_rule(nodes)
        intercept = mode[:, None] + width[:, None] * points
        z = (intercept[panel.group] - limit[:, None]) * inverse_sd[:, None]
        log_cdf, slope = _log_cdf_and_slope(z)
        log_mass = panel.group_total(log_cdf) + log_weights
        log_mass -= 0.5 * precision[who, None] * (intercept - mean[who, None]) ** 2
        peak = log_mass.max(axis=1)  # Taken out so that the exponential cannot underflow.
        mass = np.exp(log_mass - peak[:, None])
        total = mass.sum(axis=1)
        mass /= total[:, None]
        loglik[who] += peak + np.log(total * width * np.sqrt(precision[who]))
        mean[who] = (mass * intercept).sum(axis=1)
        variance[who] = (mass * (intercept - mean[who, None]) ** 2).sum(axis=1)
        slope *= mass[panel.group]
        by_mean[censored], by_log_sd[censored] = slope.sum(axis=1) * inverse_sd, -(slope * z).sum(axis=1)

    error = residual[observed] - mean[panel.person[observed]]
    by_mean[observed] = error * row_precision
    by_log_sd[observed] = (error * error + variance[panel.person[observed]]) * row_precision - 1
    return Density(loglik, by_mean, by_log_sd, (mean * mean + variance) * prior_precision - 1)


def _mode_and_width(
    panel: Panel, limit: Floats, inverse_sd: Floats, mean: Floats, precision: Floats
) -> tuple[Floats, Floats]:
    """Where each respondent's intercept is likeliest, and its spread there, to centre the quadrature on."""
    # With limits on both sides Newton's method can overshoot, so it stays between points that flank the mode.
    mode, low, high = mean.copy(), np.full(len(mean), -np.inf), np.full(len(mean), np.inf)
    for _ in range(_MOST_NEWTON_STEPS):
        z = (mode[panel.group] - limit) * inverse_sd
        slope = _log_cdf_and_slope(z)[1]
        curvature = precision + panel.group_total(slope * (slope + z) * inverse_sd**2)
        step = (panel.group_total(slope * inverse_sd) - precision * (mode - mean)) / curvature
        low, high = np.where(step > 0, mode, low), np.where(step < 0, mode, high)
        overshoots = (mode + step < low) | (mode + step > high)
        step[overshoots] = (low[overshoots] + high[overshoots]) / 2 - mode[overshoots]
        mode += step
        if not np.abs(step).max() > _MODE_TOLERANCE:  # Written so that NaN also stops it.
            break
    return mode, curvature**-0.5


def _log_cdf_and_slope(z: Floats) -> tuple[Floats, Floats]:
    """The log of the normal distribution function, and its derivative (the inverse Mills ratio)."""
    log_cdf = log_ndtr(z)
    return log_cdf, np.exp(-0.5 * z * z - _LOG_ROOT_2PI - log_cdf)


@cache
def _hermite_rule(nodes: int) -> tuple[Floats, Floats]:
    """The Gauss-Hermite points, and the logs of their weights with the normal kernel divided out."""
    points, weights = roots_hermitenorm(nodes)
    return points, np.log(weights) + 0.5 * points**2 - _LOG_ROOT_2PI
