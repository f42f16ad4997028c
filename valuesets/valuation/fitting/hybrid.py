"""Fits trade-off values, choices without duration, or both."""

from dataclasses import replace
from functools import partial

import numpy as np

from valuesets.arrays import Floats
from valuesets.caveats import Caveat, note
from valuesets.errors import list_some
from valuesets.sets.describing.properties import Z_95
from valuesets.valuation.errors import NotConvergedError, UnstableError
from valuesets.valuation.fitting.anchoring import UNANCHORED
from valuesets.valuation.fitting.result import Anchor, Fit
from valuesets.valuation.fitting.survey import covariance_of
from valuesets.valuation.models.hybrid import LN_SD_RESPONDENT, HybridLikelihood
from valuesets.valuation.models.model import Model
from valuesets.valuation.models.specification import Specification
from valuesets.valuation.optimise import Constraints, Optimum, climb, confirm
from valuesets.valuation.responses.study import Study

QUADRATURE_TOLERANCE = 1e-3
MOST_NODES = 255
_BINDING_SLACK = 1e-7
_SMALL_SD = 0.1
"""Below this SD between respondents, the fit is compared with one that has none."""
_NO_GAIN = 1e-3
_ZERO_VARIANCE = note(
    "variance-at-zero",
    "The variance between respondents is estimated at 0: they differ no more than chance. "
    "The estimates and their errors are therefore those of the model without a random intercept.",
)


def fit_hybrid(study: Study, model: Model) -> Fit:
    """Fit the hybrid model, or either half of it, by maximum likelihood.

    An ordered model has constraints on its coefficients, as in Gandhi et al. (2022).
    """
    likelihood, weights = HybridLikelihood(study, model), study.weights(model.weighted)
    likelihood.require_identified()
    constraints = likelihood.mean.constraints(len(likelihood.names)) if model.ordered else None
    found, notes = _climb_accurately(likelihood, weights, constraints)
    if at_zero := _fit_at_zero_variance(study, model, likelihood, found):
        return at_zero
    optimum = confirm(likelihood, weights, found, constraints)
    covariance, uncertainty = covariance_of(study, model, likelihood, optimum)
    if constraints is not None:
        slack = constraints.slack(optimum.parameters)
        binding = [
            label for label, room in zip(constraints.labels, slack, strict=True) if room < _BINDING_SLACK
        ]
        if binding:
            text = (
                f"Keeping the levels in order sets {list_some(binding, 25)}. "
                "Only bootstrap intervals take that into account."
            )
            notes.append(note("order-binds", text))
    anchor = _anchor(study, model, likelihood.mean, optimum.parameters, covariance)
    return Fit(
        study,
        model,
        likelihood,
        optimum,
        covariance,
        uncertainty,
        (anchor,),
        study.n_responses,
        partial(likelihood.chance_of_a, optimum.parameters),
        constraints,
        tuple(notes),
    )


def _fit_at_zero_variance(
    study: Study, model: Model, likelihood: HybridLikelihood, found: Optimum
) -> Fit | None:
    """The fit with no variance between respondents, if the search for one did no better.

    The search is over the logarithm of the SD, so it can only approach zero, and finds no peak there.
    """
    if LN_SD_RESPONDENT not in likelihood.names or not np.isfinite(found.loglik):
        return None
    # With one value each, any split of the variance fits as well as any other.
    is_repeated = np.bincount(study.trade_offs.person).max() > 1
    if not is_repeated or found.parameters[likelihood.names.index(LN_SD_RESPONDENT)] > np.log(_SMALL_SD):
        return None
    try:
        without = fit_hybrid(study, replace(model, random_intercept=False))
    except UnstableError:
        return None
    if found.loglik > without.loglik + _NO_GAIN:
        return None
    return replace(without, model=model, has_zero_variance=True, caveats=(_ZERO_VARIANCE, *without.caveats))


def _climb_accurately(
    likelihood: HybridLikelihood, weights: Floats, constraints: Constraints | None
) -> tuple[Optimum, list[Caveat]]:
    """Add quadrature points until twice as many would not change the log-likelihood."""
    found = climb(likelihood, weights, likelihood.start(), None, constraints)
    while likelihood.needs_quadrature and np.isfinite(found.loglik):
        nodes = likelihood.nodes
        likelihood.nodes = 2 * nodes + 1
        with np.errstate(all="ignore"):
            change = abs(likelihood.evaluate(found.parameters, weights)[0] - found.loglik)
        if change < QUADRATURE_TOLERANCE and found.converged:
            likelihood.nodes = nodes
            text = (
                f"Censored values were integrated at {nodes} adaptive quadrature points; "
                f"{2 * nodes + 1} change the log-likelihood by less than {QUADRATURE_TOLERANCE}."
            )
            return found, [note("quadrature", text)]
        if likelihood.nodes >= MOST_NODES:
            if change < QUADRATURE_TOLERANCE:  # The integral is not at fault, and `confirm` says what is.
                break
            raise NotConvergedError(
                f"The integral over respondents was not settled at {nodes} quadrature points.",
                "Drop the random intercept, the censoring or the heteroscedasticity.",
            )
        found = climb(likelihood, weights, found.parameters, None, constraints)
    return found, []


def _anchor(
    study: Study, model: Model, mean: Specification, parameters: Floats, covariance: Floats
) -> Anchor:
    """The way from a hybrid's parameters to utilities, or the reason that there is none."""
    rescaled = model.intercept and model.best_state == "rescaled"
    obstacle = None
    if not len(study.trade_offs):
        obstacle = UNANCHORED
    elif rescaled and 1 - parameters[0] < Z_95 * np.sqrt(covariance[0, 0]):
        obstacle = (
            f"The intercept is {parameters[0]:.3f}, so the best state is not clearly better than dead and "
            "cannot be rescaled to 1. Check that the values are utilities, or do not rescale."
        )
    terms = mean.terms[1:] if rescaled else mean.terms
    return Anchor(terms, partial(_utility_coefficients, mean, rescaled), obstacle=obstacle)


def _utility_coefficients(mean: Specification, rescaled: bool, parameters: Floats) -> Floats:
    """The terms as changes in utility. Rescaling divides by 1 - intercept, as in Gandhi et al. (2022)."""
    disutilities = mean.coefficients(parameters[: len(mean.names)])
    return -disutilities[1:] / (1 - disutilities[0]) if rescaled else -disutilities
