"""Puts choices without durations on the utility scale, by the worst state or by trade-off values."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from valuesets.arrays import Floats, Ints
from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError
from valuesets.sets.describing.properties import Z_95
from valuesets.sets.terms import ANY_PROBLEM, design_matrix
from valuesets.valuation.fitting.result import Anchor, Fit, delta_method
from valuesets.valuation.fitting.survey import Sampling
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, number

FEWEST_MAPPED_STATES = 3
UNANCHORED = (
    "Choices without durations order the states but do not say where dead lies, so they give no value set. "
    "Anchor them on the worst state's utility, or add time trade-off values."
)


def anchored(fit: Fit, study: Study, model: Model) -> Fit:
    """Rescale a fit of the choices alone from log-odds to utilities. `study` has any trade-off values."""
    (latent,), instrument = fit.anchors, study.instrument
    states, means, covariance, caveat = _anchor_points(study, model)
    design, here = design_matrix(instrument, latent.terms)[states], fit.optimum.parameters
    if model.intercept:
        design = np.column_stack([np.ones(len(states)), design])
    at_means = partial(_on_utility_scale, latent, design, model.intercept)
    scale = partial(_line, latent, design, model.intercept, means)
    outside = delta_method(lambda others: at_means(others, here), means, covariance)
    slope = scale(here)[-1]
    if latent.added_covariance is not None:
        outside[-len(latent.terms) :, -len(latent.terms) :] += slope**2 * latent.added_covariance
    slope_error = np.sqrt(delta_method(scale, here, fit.covariance)[-1, -1])
    obstacle = None
    if not slope > Z_95 * slope_error:
        obstacle = (
            "The choices do not clearly put the anchoring states below full health in the order "
            "of their values, so they give no value set. Add choices, or anchor them another way."
        )
    terms = (ANY_PROBLEM, *latent.terms) if model.intercept else latent.terms
    anchor = Anchor(
        terms, partial(at_means, means), None, obstacle, outside, has_outside_error=bool(covariance.any())
    )
    return replace(fit, model=model, anchors=(anchor,), caveats=(*fit.caveats, caveat))


def _anchor_points(study: Study, model: Model) -> tuple[Ints, Floats, Floats, Caveat]:
    """The states that set the scale, their utilities, the covariance of those, and a caveat that says so."""
    instrument = study.instrument
    if isinstance(model.anchor, float):
        caveat = warning(
            "anchor-taken-as-certain",
            f"The scale is set by giving {instrument.worst} a utility of {number(model.anchor)}. "
            "The intervals take that figure as certain.",
        )
        return np.array([instrument.n_states - 1]), np.array([model.anchor]), np.zeros((1, 1)), caveat
    valued = _anchoring_values(study, model)
    states, means, covariance = _state_means(valued, model)
    source = f"{count(len(valued.trade_offs), 'trade-off value')} from {count(valued.n_people, 'respondent')}"
    if model.anchor == "worst":
        how = f"anchored on {instrument.worst}, whose mean is {number(means[0])} over {source}"
    else:
        how = f"mapped by least squares to the means of {count(len(states), 'state')}, from {source}"
    caveat = note("anchored", f"The choices are {how}. The intervals allow for the error of both samples.")
    return states, means, covariance, caveat


def _anchoring_values(study: Study, model: Model) -> Study:
    """The trade-off values to anchor on: the worst state's, or for a mapping all but the best state's."""
    instrument, state = study.instrument, study.trade_offs.state
    valued = study.where(state == instrument.n_states - 1 if model.anchor == "worst" else state > 0, False)
    if model.anchor == "worst" and valued.n_people < 2:
        raise AnalysisError(
            f"Anchoring on {instrument.worst} needs trade-off values of that state "
            "from two respondents or more.",
            "Add them, or give its utility as a number.",
            setting="anchor",
        )
    if model.anchor == "mapped" and len(np.unique(valued.trade_offs.state)) < FEWEST_MAPPED_STATES:
        raise AnalysisError(
            f"Mapping needs trade-off values of {FEWEST_MAPPED_STATES} states or more.",
            "Add them, or anchor on the worst state.",
            setting="anchor",
        )
    return valued


def _state_means(study: Study, model: Model) -> tuple[Ints, Floats, Floats]:
    """The states, their mean values, and the means' covariance: one respondent's values go together."""
    values = study.trade_offs
    states, state = np.unique(values.state, return_inverse=True)
    weight = study.weights(model.weighted)[values.person]
    share = weight / np.bincount(state, weight)[state]
    means = np.asarray(np.bincount(state, share * values.value), float)
    influence = csr_array((share * (values.value - means[state]), (values.person, state))).toarray()
    return states, means, np.atleast_2d(Sampling.of(study, model).variance_of_total(influence))


def _line(latent: Anchor, design: Floats, intercept: bool, means: Floats, parameters: Floats) -> Floats:
    """The least-squares line from log-odds to utility: any intercept, then the slope."""
    first_term = 1 if intercept else 0
    worth = design[:, first_term:] @ latent.coefficients(parameters)
    regressors = np.column_stack([design[:, :first_term], worth])
    return np.asarray(np.linalg.lstsq(regressors, means - 1)[0], float)


def _on_utility_scale(
    latent: Anchor, design: Floats, intercept: bool, means: Floats, parameters: Floats
) -> Floats:
    """The value set's coefficients: any intercept, then each term's log-odds times the line's slope."""
    line = _line(latent, design, intercept, means, parameters)
    return np.append(line[:-1], line[-1] * latent.coefficients(parameters))
