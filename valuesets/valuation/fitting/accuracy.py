"""How well a fit predicts what was observed, and whether it keeps the levels in order."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.sets.describing.compare import concordance
from valuesets.sets.instruments import Instrument
from valuesets.sets.terms import design_matrix
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.responses.study import Study

_NOISE = 1e-7


@dataclass(frozen=True)
class Errors:
    """How far predictions are from observations: MAE, MSE, RMSE and Lin's concordance."""

    mae: float
    mse: float
    rmse: float
    concordance: float

    @classmethod
    def between(cls, observed: Floats, predicted: Floats) -> "Errors":
        if not len(observed):
            return cls(np.nan, np.nan, np.nan, np.nan)
        mse = float(np.mean((predicted - observed) ** 2))
        return cls(
            float(np.abs(predicted - observed).mean()), mse, mse**0.5, concordance(observed, predicted)
        )


def observed_means(study: Study, weights: Floats, censor_at: float | None) -> pd.DataFrame:
    """The mean value of each state that has a usable one, by state index: observed, responses.

    Censoring above the task's floor disowns some cTTO values. As in Xie et al. (2016), a state then
    counts through its traditional values, or through its cTTO values if none of them is censored.
    """
    values = study.trade_offs
    if censor_at is not None and censor_at > -1:
        has_traditional = np.isin(values.state, values.state[values.traditional])
        has_censored = np.isin(values.state, values.state[values.censored(censor_at)])
        values = values.where(values.traditional | ~(has_traditional | has_censored))
    weight = weights[values.person]
    states = pd.DataFrame({"total": weight * values.value, "weight": weight}).groupby(values.state)
    sums = states.sum()
    return pd.DataFrame({"observed": sums["total"] / sums["weight"], "responses": states.size()})


def predicted_values(fit: Fit) -> pd.DataFrame:
    """Each state's mean and its prediction before rescaling: state, observed, responses, predicted."""
    table = observed_means(fit.study, fit.weights, fit.model.censor_at)
    table.insert(0, "state", fit.study.instrument.codes[table.index])
    predicted = 1 - fit.disutilities()[table.index]
    return table.assign(predicted=predicted).reset_index(drop=True)


def predicted_choices(fit: Fit) -> pd.DataFrame:
    """For each pair shown, the share who put A above B: a, b, observed, responses, predicted."""
    choices, codes = fit.study.choices, fit.study.instrument.codes
    pair, weight = choices.pair_numbers(), fit.weights[choices.person]
    first = np.unique(pair, return_index=True)[1]
    shown = choices.where(first)
    names = codes[shown.states]
    if shown.years is not None:
        names = names + np.char.mod(" for %g years", shown.years)
    return pd.DataFrame(names, columns=["a", "b"]).assign(
        observed=np.bincount(pair, weight * choices.prefers_a) / np.bincount(pair, weight),
        responses=np.bincount(pair),
        predicted=fit.chance_of_a(shown),
    )


def grouped_by_prediction(pairs: pd.DataFrame, n_groups: int) -> pd.DataFrame:
    """The rows of `predicted_choices`, pooled in order of prediction into groups of about equal size."""
    pairs = pairs.sort_values("predicted", kind="stable")
    sizes = pairs["responses"]
    group = (sizes.cumsum() - sizes) * n_groups // sizes.sum()
    totals = pairs[["observed", "predicted"]].mul(sizes, axis=0).groupby(group).sum()
    responses = sizes.groupby(group).sum()
    return totals.div(responses, axis=0).assign(responses=responses).reset_index(drop=True)


def disordered_levels(instrument: Instrument, utilities: Floats) -> list[tuple[str, int]]:
    """Each dimension's code and level whose step from the level before raises the utility of some state."""
    grid, found = utilities.reshape(instrument.shape), []
    for axis, code in enumerate(instrument.dimension_codes):
        rises = np.moveaxis(np.diff(grid, axis=axis), axis, 0)
        steps = np.flatnonzero(rises.reshape(len(rises), -1).max(axis=1) > _NOISE)
        found += [(code, int(step) + 2) for step in steps]
    return found


def disorders(instrument: Instrument, utilities: Floats) -> list[str]:
    """The disordered levels in words, such as "UA3 above UA2"."""
    return [
        f"{code}{level} above {code}{level - 1}" for code, level in disordered_levels(instrument, utilities)
    ]


def inconsistencies(fit: Fit, parameters: Floats | None = None, position: int = 0) -> list[str]:
    """What keeps a model from being logically consistent, at its own estimates unless given others."""
    instrument, model = fit.study.instrument, fit.model
    parameters = fit.optimum.parameters if parameters is None else parameters
    if fit.study.has_durations:
        return disorders(instrument, fit.utilities(position))
    if not len(fit.study.trade_offs):
        anchor = fit.anchors[0]
        return disorders(
            instrument, design_matrix(instrument, anchor.terms) @ anchor.coefficients(parameters)
        )
    # Belgium's criterion: an intercept that spares the best state must not reward having a problem.
    is_negative = model.intercept and model.best_state == "one" and parameters[0] < -_NOISE
    found = disorders(instrument, -fit.disutilities(parameters))
    return ["having a problem as a gain (a negative intercept)", *found] if is_negative else found
