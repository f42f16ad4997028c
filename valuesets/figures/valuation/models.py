"""Figures of a fitted model."""

from dataclasses import replace

import altair as alt
import numpy as np
import pandas as pd

from valuesets.errors import AnalysisError
from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.valuation.responses import data_line
from valuesets.valuation.choosing.candidates import disutilities_of_choices
from valuesets.valuation.fitting.accuracy import (
    Errors,
    grouped_by_prediction,
    observed_means,
    predicted_choices,
    predicted_values,
)
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import parameters_caption
from valuesets.valuation.fitting.meanings import meaning
from valuesets.valuation.fitting.result import Estimates, Fit
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, number

MOST_POINTS = 3000
# The share who chose A in a pair that few were shown is mostly chance, however good the model.
FEWEST_SHOWINGS, GROUPS = 10, 10


def values_against_predictions(fit: Fit) -> Figure | None:
    """A chart of the states' mean values against their predictions. None if no state has a usable mean."""
    table = predicted_values(fit).rename(columns=str.capitalize)
    if table.empty:
        return None
    errors = Errors.between(table["Observed"].to_numpy(), table["Predicted"].to_numpy())
    left_out = len(np.unique(fit.study.trade_offs.state)) - len(table)
    notes = [
        f"{data_line(fit.study.where(choices=False))} Model: {fit.label}.",
        f"A dot is one of {count(len(table), 'state')}.",
        "The line is perfect agreement.",
        f"RMSE {number(errors.rmse)}; Lin's concordance {number(errors.concordance)}.",
    ]
    title = f"Predictions are {number(errors.mae)} from the states' mean values, on average"
    if fit.model.best_state == "rescaled":
        notes.append("Predictions are before rescaling.")
    if left_out:
        title += f", for {len(table)} of {len(table) + left_out} states"
        notes.append(f"{left_out:,} states with censored values and no traditional ones have no usable mean.")
    dots = _agreement(table, "Predicted utility", "Mean observed value")
    return Figure(
        key="observed-values",
        title=title,
        caption=" ".join(notes),
        chart=base.layer(*dots, base.dead_line("x"), base.dead_line("y"), height=base.HEIGHT - 30),
        table=table,
    )


def choices_against_predictions(fit: Fit) -> Figure:
    """A chart of the share who preferred A in each pair, against its prediction."""
    pairs = predicted_choices(fit)
    is_sparse = pairs["responses"].median() < FEWEST_SHOWINGS
    table = (grouped_by_prediction(pairs, GROUPS) if is_sparse else pairs).rename(columns=str.capitalize)
    table[["Observed", "Predicted"]] *= 100
    errors = Errors.between(table["Observed"].to_numpy(), table["Predicted"].to_numpy())
    shown = table.nlargest(MOST_POINTS, "Responses")
    if is_sparse:
        which = (
            f"{count(len(table), 'group')} of pairs with like predictions, as most pairs were seldom shown"
        )
    elif len(shown) < len(table):
        which = f"the {len(shown):,} most shown of {count(len(table), 'pair')}"
    else:
        which = count(len(table), "pair")
    return Figure(
        key="observed-choices",
        title=f"Predicted choices are {number(errors.mae, 1)} percentage points out, on average",
        caption=(
            f"{data_line(fit.study.where(trade_offs=False))} Model: {fit.label}. A dot is one of {which}. "
            f"The line is perfect agreement. Lin's concordance {number(errors.concordance)}."
        ),
        chart=base.layer(
            *_agreement(shown, "Predicted to prefer A, %", "Preferred A, %"), height=base.HEIGHT - 30
        ),
        table=table,
    )


def choices_against_trade_offs(study: Study, fit: Fit) -> Figure | None:
    """A chart of the utilities from each kind of response. None if either cannot be fitted alone."""
    model, states = fit.model, np.unique(study.trade_offs.state)
    sides = ("From trade-offs", "From choices")
    try:
        if model.anchor is not None:
            observed = observed_means(study, study.weights(model.weighted), None)["observed"].to_numpy()
            both = (observed, fit.utilities()[states])
            how = "Mean trade-off values, against the anchored choices."
        else:
            of_values = estimate(study, replace(model, responses="ctto")).disutilities()
            both = (1 - of_values[states], 1 - disutilities_of_choices(study, model)[states])
            how = "Each kind of response is fitted alone, and the choices take the hybrid model's scale."
            if model.intercept:
                how += " Only the trade-offs have an intercept."
    except AnalysisError:
        return None
    table = pd.DataFrame({"State": study.instrument.codes[states], **dict(zip(sides, both, strict=True))})
    errors = Errors.between(*both)
    dots = _agreement(table, "Utility from trade-offs", "Utility from choices", sides)
    return Figure(
        key="choices-and-trade-offs",
        title=f"Choices and trade-offs give utilities {number(errors.mae)} apart, on average",
        caption=(
            f"{data_line(study)} {how} A dot is one of the {count(len(states), 'state')} valued. "
            f"The line is perfect agreement. Lin's concordance {number(errors.concordance)}."
        ),
        chart=base.layer(*dots, base.dead_line("x"), base.dead_line("y"), height=base.HEIGHT - 30),
        table=table,
    )


def _agreement(
    table: pd.DataFrame, x_title: str, y_title: str, columns: tuple[str, str] = ("Predicted", "Observed")
) -> list[base.Chart]:
    """The layers of a scatter of two columns: the line of perfect agreement, and the dots."""
    both = table[list(columns)].to_numpy()
    limits = [min(0.0, float(both.min())), float(both.max())]
    scale, axis = alt.Scale(domain=limits, nice=False, padding=10), alt.Axis(tickCount=6)
    x = alt.X(f"{columns[0]}:Q", title=x_title, scale=scale, axis=axis)
    y = alt.Y(f"{columns[1]}:Q", title=y_title, scale=scale, axis=axis)
    diagonal = alt.Chart(pd.DataFrame(dict.fromkeys(columns, limits))).mark_line(color=base.GREY)
    dots = alt.Chart(table).mark_circle(color=base.BLUE, size=50, opacity=0.75)
    return [diagonal.encode(x=x, y=y), dots.encode(x=x, y=y, tooltip=base.tooltips(table))]


def parameters(fit: Fit) -> Tabulation:
    """A table of the model's own parameters."""
    return _estimates(
        "parameters",
        f"{count(fit.n_parameters, 'parameter')} reach a log-likelihood of {number(fit.loglik, 1)}",
        f"{data_line(fit.study)} {parameters_caption(fit)} "
        f"AIC {number(fit.aic, 1)}; BIC {number(fit.bic, 1)}.",
        fit,
        fit.parameters,
    )


def coefficients(fit: Fit, position: int) -> Tabulation:
    """A table of the value set's coefficients, on the utility scale."""
    anchored = fit.anchored(position)
    method = "by the delta method" if fit.replicates is None else "percentiles of the samples"
    if fit.anchors[position].has_outside_error:
        method = "normal, and allow for the anchor's own error"
    return _estimates(
        "coefficients",
        f"On the utility scale, the largest standard error is {number(anchored.errors.max(), 4)}"
        + (f" in {label}" if (label := fit.anchors[position].label) else ""),
        f"{data_line(fit.study)} Utility is 1 plus each coefficient times its term. "
        f"Standard errors are {fit.uncertainty}; intervals are {method}.",
        fit,
        anchored,
    )


def _estimates(key: str, title: str, caption: str, fit: Fit, estimates: Estimates) -> Tabulation:
    headings = ["Name", "Estimate", "Standard error", "95% low", "95% high"]
    table = estimates.table().set_axis(headings, axis=1)
    table.insert(1, "Meaning", [meaning(fit, name) for name in estimates.names])
    return Tabulation(key, title, caption, table, dict.fromkeys(headings, 4))


def class_search(fit: Fit) -> Tabulation:
    """A table of the fit with each number of latent classes that was tried."""
    assert fit.class_search is not None
    headings = ["Classes", "Log-likelihood", "BIC", "Starts that agree", "Problem"]
    return Tabulation(
        key="latent-classes",
        title=f"BIC is lowest with {len(fit.anchors)} {'class' if len(fit.anchors) == 1 else 'classes'}",
        caption=f"{data_line(fit.study)} Each row is the best of {fit.model.starts} random starts.",
        table=fit.class_search.set_axis(headings, axis=1).dropna(axis=1, how="all"),
        decimals={"Log-likelihood": 1, "BIC": 1, "Starts that agree": 0},
    )
