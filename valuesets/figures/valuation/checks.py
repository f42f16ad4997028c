"""Tests of a fitted model's terms and assumptions."""

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.valuation.responses import SIGNIFICANT, SMALLEST_P, data_line, p_value
from valuesets.valuation.checking.chi_squared import ChiSquared, has_true_likelihood
from valuesets.valuation.checking.levels import adjacent_levels
from valuesets.valuation.checking.linearity import duration_linearity
from valuesets.valuation.checking.parts import part_tests
from valuesets.valuation.checking.spread import heteroscedasticity_tests
from valuesets.valuation.fitting.result import Fit
from valuesets.wording import count


def levels(fit: Fit, position: int = 0) -> Tabulation:
    """A table of whether each level is clearly worse than the one before it."""
    steps, anchor = adjacent_levels(fit, position), fit.anchors[position]
    clear = ((steps["p"] < SIGNIFICANT) & (steps["loss"] > 0)).sum()
    loss = "Further loss, log-odds" if anchor.obstacle else "Further loss"
    table = pd.DataFrame(
        {
            "Dimension": steps["dimension"],
            "Step": [f"Level {level - 1} to {level}" for level in steps["level"]],
            loss: steps["loss"],
            "Standard error": steps["se"],
            "z": steps["z"],
            "p": steps["p"].map(p_value),
        }
    )
    title = f"{clear} of {len(steps)} levels are clearly worse than the level before"
    if anchor.label:
        title += f" in {anchor.label}"
    caption = (
        f"{data_line(fit.study)} Two-sided Wald tests at 5%, of each dimension's own terms. "
        f"Standard errors are {fit.uncertainty}."
    )
    if steps["se"].isna().any():
        caption += " Levels that were merged or tied have no test."
    return Tabulation("adjacent-levels", title, caption, table, {loss: 4, "Standard error": 4, "z": 2})


def parts(fit: Fit) -> Tabulation | None:
    """A table of whether each part of the model is needed. None if it has no part to do without."""
    if not (tests := part_tests(fit)):
        return None
    rows = [(test.part, *_cells(test.wald), *_cells(test.ratio)) for test in tests]
    table = pd.DataFrame(rows, columns=["Part", "Wald χ²", "Wald p", "Likelihood ratio χ²", "Ratio p"])
    verdicts = [test.ratio or test.wald for test in tests]
    table.insert(1, "Degrees of freedom", [float(each.df) if each else np.nan for each in verdicts])
    return Tabulation(
        "model-parts",
        _parts_title(verdicts),
        _parts_caption(fit, verdicts),
        table.loc[:, table.replace("", None).notna().any()],
        {"Degrees of freedom": 0, "Wald χ²": 2, "Likelihood ratio χ²": 2},
    )


def _parts_title(verdicts: list[ChiSquared | None]) -> str:
    tested = [each for each in verdicts if each]
    needed = sum(each.p < SIGNIFICANT for each in tested)
    if not tested:
        return "No part of the model could be tested"
    if len(tested) == 1:
        return f"The fit is {'clearly' if needed else 'not clearly'} better with the one part tested"
    if not needed:
        return f"None of the {len(tested)} parts tested clearly improves the fit"
    return f"The fit is clearly better with {needed} of the {len(tested)} parts tested"


def _parts_caption(fit: Fit, verdicts: list[ChiSquared | None]) -> str:
    notes = [f"{data_line(fit.study)} Each row compares two fits, with and without that part, at 5%."]
    if fit.model.ordered:
        notes.append("Neither keeps the levels in order.")
    if fit.model.is_slow:
        notes.append("Both are conditional logits.")
    if not has_true_likelihood(fit):
        notes.append("With weights or clustered errors, only Wald's test is valid.")
    if any(each.on_boundary for each in verdicts if each):
        notes.append("The random intercept's p is halved, since a variance cannot be negative.")
    if None in verdicts:
        notes.append("A row is empty where one of the two could not be fitted.")
    return " ".join(notes)


def _cells(test: ChiSquared | None) -> tuple[float, str]:
    return (test.statistic, p_value(test.p)) if test else (np.nan, "")


def spread(fit: Fit) -> Tabulation | None:
    """A table of the tests of heteroscedasticity. None if there is nothing to test."""
    if not (tests := heteroscedasticity_tests(fit.study)):
        return None
    rejecting = [name for name, test in tests.items() if test.p < SIGNIFICANT]
    if not rejecting:
        title = "Neither test shows that the spread of values differs between states"
    elif len(rejecting) == 1:
        title = f"The spread of values differs between states by the {rejecting[0]} test alone"
    else:
        title = "The spread of values differs between states, by both tests"
    allows = fit.model.heteroscedastic or fit.model.linear_sd
    rows = [(name, test.df, *_cells(test)) for name, test in tests.items()]
    return Tabulation(
        "heteroscedasticity",
        title,
        f"{data_line(fit.study.where(choices=False))} "
        f"This model {'allows' if allows else 'does not allow'} for that. "
        "The tests are of unweighted least squares with an intercept and level terms, "
        "and take the values to be independent. Breusch-Pagan is in Koenker's form.",
        pd.DataFrame(rows, columns=["Test", "Degrees of freedom", "χ²", "p"]),
        {"χ²": 2},
    )


def duration(fit: Fit) -> Figure:
    """A chart of each duration's worth against a straight line.

    Raises an AnalysisError that says why, if the durations allow no test.
    """
    found = duration_linearity(fit)
    headings = ["Years", "Worth", "Standard error", "95% low", "95% high", "Straight line"]
    table, test = found.table.set_axis(headings, axis=1), found.test
    x = alt.X(
        "Years:Q",
        title="Years in full health",
        scale=alt.Scale(nice=False, padding=16),
        axis=alt.Axis(values=list(table["Years"])),
    )
    chart = alt.Chart(table).encode(x=x)
    title = "Worth, in log-odds"
    layers = [
        chart.mark_line(color=base.GREY).encode(
            y=alt.Y("Straight line:Q", title=title, axis=alt.Axis(tickCount=6))
        ),
        chart.mark_rule(color=base.BLUE, size=2).encode(y=alt.Y("95% low:Q"), y2=alt.Y2("95% high:Q")),
        chart.mark_circle(color=base.BLUE, size=90, opacity=1).encode(
            y=alt.Y("Worth:Q"), tooltip=base.tooltips(table)
        ),
    ]
    p = p_value(test.p) if test.p < SMALLEST_P else f"= {p_value(test.p)}"
    return Figure(
        key="duration",
        title="The worth of a life departs from a straight line in its length"
        if test.p < SIGNIFICANT
        else "The worth of a life is consistent with a straight line in its length",
        caption=(
            f"{data_line(fit.study)} Dots, with 95% intervals, are from a conditional logit "
            "with a coefficient for each duration, against the shortest. "
            "The line is what the value set assumes. "
            f"Wald χ² {test.statistic:.2f} on {count(test.df, 'degree')} of freedom, p {p}."
        ),
        chart=base.layer(*layers, height=base.HEIGHT - 50),
        table=table,
    )
