"""Maximises a likelihood by quasi-Newton steps, under linear inequalities if any.

A refit starts from the full fit's estimates and curvature, and so needs only a few steps. That is what
makes thousands of folds and bootstrap samples affordable. SciPy can do the same with constraints only
through trust-constr, an interior-point method, which never lands exactly on one: tied levels would differ.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.optimize import nnls

from valuesets.arrays import Floats
from valuesets.errors import list_some
from valuesets.valuation.errors import NotConvergedError, NotIdentifiedError

MOST_STEPS = 600
_LONGEST_STEP = 2.0
_OVERFLOWING = 1e100
# Parameters are utilities, log-odds or logarithms: an error this large means "could be anything".
_HOPELESS_ERROR = 50.0
# A step is taken if it gains this share of what the gradient promises; otherwise it is shortened.
_SUFFICIENT_GAIN = 1e-4
_SHORTENING = 0.4
_MOST_SHORTENINGS = 30
_MOST_CONFIRMATIONS = 4
ROUGH_TOLERANCE = 1e-5
"""A gain in log-likelihood too small to matter in a refit, or in checking a maximum."""


class Likelihood(Protocol):
    """What the search needs of a model: its parameters' names, its log-likelihood and its scores."""

    names: tuple[str, ...]

    def evaluate(self, parameters: Floats, weights: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient, with a weight for each respondent."""

    def scores(self, parameters: Floats) -> Floats:
        """Each respondent's own gradient, as a row."""


@dataclass(frozen=True, eq=False)
class Constraints:
    """Linear inequalities that the parameters must meet: `matrix @ parameters >= floor`."""

    matrix: Floats
    floor: Floats
    labels: tuple[str, ...]
    """What each constraint says when it binds, such as "MO3 = MO2"."""

    def slack(self, parameters: Floats) -> Floats:
        """How far each constraint is from binding; negative where it is broken."""
        return self.matrix @ parameters - self.floor


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a search ended, and the likelihood's value, slope and curvature there."""

    parameters: Floats
    loglik: float
    gradient: Floats
    information: Floats
    """Minus the Hessian: approximate after `climb`, observed after `confirm`."""
    converged: bool


def climb(
    likelihood: Likelihood,
    weights: Floats,
    start: Floats,
    curvature: Floats | None = None,
    constraints: Constraints | None = None,
    *,
    tolerance: float = 1e-8,
    on_step: Callable[[], None] | None = None,
) -> Optimum:
    """Go uphill until a Newton step promises less than `tolerance` of log-likelihood."""
    here = start + _step(np.eye(len(start)), np.zeros(len(start)), start, constraints)
    with np.errstate(all="ignore"):  # A trial step may overflow; it is then shortened.
        loglik, gradient = likelihood.evaluate(here, weights)
        if curvature is None:
            scores = likelihood.scores(here)
            curvature = scores.T @ (scores * weights[:, None])
        if not (np.isfinite(loglik) and np.isfinite(curvature).all()):
            return Optimum(here, -np.inf, gradient, curvature, converged=False)
        curvature = _positive_definite(curvature)
        for _ in range(MOST_STEPS):
            try:
                step = _step(curvature, gradient, here, constraints)
            except np.linalg.LinAlgError:
                break
            if gradient @ step < tolerance:
                return Optimum(here, loglik, gradient, curvature, converged=True)
            step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
            noise = 1e-10 * abs(loglik)
            for _ in range(_MOST_SHORTENINGS):
                new_loglik, new_gradient = likelihood.evaluate(here + step, weights)
                enough = loglik + _SUFFICIENT_GAIN * gradient @ step - noise
                if new_loglik >= enough and np.isfinite(new_gradient).all():
                    break
                step *= _SHORTENING
            else:
                break
            curvature = _bfgs_update(curvature, step, gradient - new_gradient)
            here, loglik, gradient = here + step, new_loglik, new_gradient
            if on_step:
                on_step()
    return Optimum(here, loglik, gradient, curvature, converged=False)


def confirm(
    likelihood: Likelihood, weights: Floats, found: Optimum, constraints: Constraints | None = None
) -> Optimum:
    """Check a climb against the observed information, and raise unless it ended at a single maximum."""
    for _ in range(_MOST_CONFIRMATIONS):
        if not np.isfinite(found.loglik):
            break
        information = _observed_information(likelihood, weights, found)
        if not np.abs(information).max() < _OVERFLOWING:
            break
        curvature = _positive_definite(information)
        step = _step(curvature, found.gradient, found.parameters, constraints)
        if found.converged and found.gradient @ step < ROUGH_TOLERANCE:
            _require_curvature(likelihood.names, information)
            return replace(found, information=information)
        found = climb(likelihood, weights, found.parameters, curvature, constraints)
    largest = np.argsort(-np.abs(found.parameters))[:3]
    reached = ", ".join(f"{likelihood.names[i]} = {found.parameters[i]:.3g}" for i in largest)
    raise NotConvergedError(
        f"The likelihood was still changing when the search ended (its largest parameters were {reached}).",
        "The responses may be too few or too uniform for this model: choose a simpler one.",
    )


def maximise(
    likelihood: Likelihood, weights: Floats, start: Floats, constraints: Constraints | None = None
) -> Optimum:
    """The maximum likelihood estimates: climb from `start`, then confirm that the end is a maximum."""
    return confirm(likelihood, weights, climb(likelihood, weights, start, None, constraints), constraints)


def require_full_rank(names: Sequence[str], design: Floats) -> None:
    """Raise, naming the culprits, unless every column of a design carries information of its own."""
    products = design.T @ design
    if absent := [name for name, size in zip(names, np.diag(products), strict=True) if size == 0]:
        raise NotIdentifiedError(
            f"No response says anything about {list_some(absent)}.",
            "Add responses to states that have those levels, or choose a model with fewer terms.",
        )
    if tangled := _flat_parameters(names, products, 1e-10):
        raise NotIdentifiedError(
            f"The states that were valued cannot tell {list_some(tangled)} apart.",
            "Remove one of those terms, or add responses to other states.",
        )


def _require_curvature(names: Sequence[str], information: Floats) -> None:
    """Raise, naming the parameters, if the likelihood is flat or nearly so in any direction."""
    loose = [name for name, size in zip(names, np.diag(information), strict=True) if size <= 0]
    loose = loose or _flat_parameters(names, information, 1e-6)
    if not loose:
        errors = np.sqrt(np.diag(np.linalg.inv(information)))
        loose = [name for name, error in zip(names, errors, strict=True) if error > _HOPELESS_ERROR]
    if not loose:
        return
    raise NotIdentifiedError(f"The likelihood has no single peak in {list_some(loose)}.", _advice_on(loose))


def _advice_on(loose: list[str]) -> str:
    """The likely reason why these parameters are not determined, and what to do about it."""
    if loose in (["ln_sd_respondent"], ["ln_sd_respondent", "ln_sd_residual"]):
        return "Too few respondents gave more than one value: drop the random intercept."
    if loose == ["ln_sd_residual"]:
        return "The model leaves the values no error: check that they are responses, not predictions."
    if loose == ["ln_dce_scale"]:
        return "The choices do not follow the trade-off values: check that they name the preferred state."
    if all(name.startswith("ln_sd") for name in loose):
        return "The spread of the values does not follow this pattern: drop heteroscedasticity."
    return (
        "This happens when a level is always or never chosen, or when the responses are too few "
        "for the model. Add responses or choose a simpler model."
    )


def _flat_parameters(names: Sequence[str], matrix: Floats, threshold: float) -> list[str]:
    """The parameters that take part in a direction whose scaled eigenvalue is below `threshold`."""
    scale = np.sqrt(np.diag(matrix))
    sizes, directions = np.linalg.eigh(matrix / np.outer(scale, scale))
    involvement = np.linalg.norm(directions[:, sizes < threshold], axis=1)
    return [name for name, share in zip(names, involvement, strict=True) if share > 0.1 * involvement.max()]


def _observed_information(likelihood: Likelihood, weights: Floats, found: Optimum) -> Floats:
    """Minus the Hessian, by finite differences of the gradient."""
    nudge = 1e-7
    with np.errstate(all="ignore"):
        nudged = found.parameters + nudge * np.eye(len(found.parameters))
        slopes = (found.gradient - np.array([likelihood.evaluate(row, weights)[1] for row in nudged])) / nudge
        return np.asarray((slopes + slopes.T) / 2)


def _positive_definite(matrix: Floats) -> Floats:
    """A symmetric matrix with its eigenvalues made positive, so that a Newton step goes uphill."""
    diagonal = np.abs(np.diag(matrix))
    scale = np.sqrt(np.where(diagonal > 1e-12, diagonal, 1.0))
    sizes, directions = np.linalg.eigh(matrix / np.outer(scale, scale))
    return np.asarray((directions * np.maximum(np.abs(sizes), 1e-6)) @ directions.T * np.outer(scale, scale))


def _bfgs_update(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with Powell's damping to keep it positive definite."""
    expected = curvature @ step
    bend, seen = step @ expected, step @ change
    if seen < 0.2 * bend:
        share = 0.8 * bend / (bend - seen)
        change, seen = share * change + (1 - share) * expected, 0.2 * bend
    return np.asarray(curvature - np.outer(expected, expected) / bend + np.outer(change, change) / seen)


def _step(curvature: Floats, gradient: Floats, here: Floats, constraints: Constraints | None) -> Floats:
    """The best step of the quadratic model that keeps to the constraints."""
    free = np.asarray(np.linalg.solve(curvature, gradient), float)
    if constraints is None or (shortfall := -constraints.slack(here + free)).max() <= 0:
        return free
    # The nearest feasible point is a least-distance problem, whose dual is non-negative least squares.
    root = np.linalg.cholesky(curvature)
    system = np.vstack([np.linalg.solve(root, constraints.matrix.T), shortfall])
    system /= np.linalg.norm(system[:-1], axis=0)
    target = np.eye(len(system))[-1]
    multipliers = nnls(system, target)[0]
    residual = system @ multipliers - target
    step = free - np.linalg.solve(root.T, residual[:-1] / residual[-1])
    # Rounding leaves tied levels a hair apart, which would pass for a disorder.
    binds = multipliers > 0
    gaps = constraints.slack(here + step)[binds]
    return np.asarray(step - np.linalg.lstsq(constraints.matrix[binds], gaps)[0])
