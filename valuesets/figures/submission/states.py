"""Figures of utilities by health state."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from valuesets.counts import headcount
from valuesets.figures import base, cells
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.trial import findings
from valuesets.figures.trial.forest import right_column, row_height
from valuesets.outcomes.submission import workbook
from valuesets.outcomes.submission.submission import Submission
from valuesets.sets.uncertainty import has_covariance
from valuesets.wording import count, number, percent


def method_line(submission: Submission) -> str:
    """Say where the states come from and how their means were estimated, for the line under a figure."""
    chosen, design = submission.chosen.states, submission.states.design
    source = f"'{chosen.column}'" if chosen.column else "time to death"
    if chosen.after_baseline:
        source += ", after baseline"
    line = (
        f"{findings.data_line(submission.patients)} States from {source}; mixed model with a random "
        f"intercept for each of {headcount(len(design.counts), 'patient')}"
        f"{', adjusted for baseline utility' if submission.states.baselines else ''}."
    )
    if has_covariance(submission.utilities.value_set):
        line += " The fitted value set's own uncertainty is included."
    return line


def _utilities_table(submission: Submission) -> pd.DataFrame:
    table = workbook.utilities_table(submission.states, submission.utilities)
    return table.assign(
        Patients=cells.headcounts(table["Patients"]), Answers=cells.headcounts(table["Answers"])
    )


def utility_rows(table: pd.DataFrame, column: str, labels: Sequence[str], colour: Any) -> base.Chart:
    """Plot a row for each entry of the first column, with `column` between "95% low" and "95% high"."""
    names = table.iloc[:, 0].tolist()
    domain = [min(table["95% low"].min(), 0), max(table["95% high"].max(), 1)]
    x = alt.X(
        f"{column}:Q",
        title="Utility",
        scale=alt.Scale(domain=domain, padding=12, nice=False),
        axis=alt.Axis(tickCount=6),
    )
    chart = alt.Chart(table.assign(label=list(labels))).encode(
        y=base.rows_of(str(table.columns[0]), names), tooltip=base.tooltips(table)
    )
    return base.layer(
        chart.mark_circle(size=110, opacity=1).encode(x=x, color=colour),
        chart.mark_rule(color=base.INK, strokeWidth=2).encode(x=alt.X("95% low:Q"), x2=alt.X2("95% high:Q")),
        right_column(chart, "label", 16 + 7 * max(map(len, labels))),
        base.dead_line("x"),
        height=max(row_height(len(names)) * len(names), 110),
    )


@declared("state-utilities", when_suppressed="rounded")
def utilities(submission: Submission) -> Figure:
    """Plot the mean utility of each health state, with 95% intervals."""
    table = _utilities_table(submission)[["State", "Mean", "95% low", "95% high", "Patients"]]
    best, worst = (table.iloc[int(at)] for at in (table["Mean"].argmax(), table["Mean"].argmin()))
    title = f"Mean utility is {number(best['Mean'])} in {best['State']}"
    if len(table) > 1:
        title = (
            f"Mean utility runs from {number(best['Mean'])} in “{best['State']}” to "
            f"{number(worst['Mean'])} in “{worst['State']}”"
        )
    labels = [
        f"{number(m)} ({number(low)} to {number(high)})" for m, low, high in table.iloc[:, 1:4].to_numpy()
    ]
    chart = utility_rows(table, "Mean", labels, alt.ColorValue(base.INK))
    return Figure(
        "state-utilities",
        title,
        f"Lines are 95% intervals. {method_line(submission)}",
        chart,
        table,
        smallest_group=int(min(submission.states.patients)),
    )


@declared("state-table", when_suppressed="rounded")
def for_submission(submission: Submission) -> Tabulation:
    """Tabulate the states' utilities as a model needs them, with counts and beta parameters."""
    table = _utilities_table(submission)
    limits = [cells.interval(low, high) for low, high in table[["95% low", "95% high"]].to_numpy()]
    table.insert(3, "95% interval", limits)
    unadjusted = ", and is not adjusted" if submission.states.baselines else ""
    return cells.split(
        Tabulation(
            "state-table",
            "Utilities by health state, with their counts and beta parameters",
            f"The plain mean treats every answer alike{unadjusted}. {method_line(submission)}",
            table.drop(columns=["95% low", "95% high"]),
            {"Standard error": 4, "Alpha": 1, "Beta": 1},
            smallest_group=int(min(submission.states.patients)),
        )
    )


def covariance(submission: Submission) -> Tabulation:
    states = submission.states
    return Tabulation(
        "state-covariance",
        "The covariance of the means, for drawing them together",
        f"Means can move together if patients answer in several states. {method_line(submission)}",
        workbook.covariance_table(states, submission.utilities.means.covariance),
        dict.fromkeys(states.names, 7),
    )


def by_value_set(submission: Submission) -> Tabulation | None:
    """Tabulate the states' utilities under each value set, or give None with only one."""
    found, names = submission.utilities_by_set, submission.states.names
    if len(found) < 2:
        return None
    rows = [
        [
            cells.Cell(f"{number(mean)} ({number(se)})", mean, {"standard error": se})
            for mean, se in zip(each.means.mean, each.means.se, strict=True)
        ]
        for each in found
    ]
    table = pd.DataFrame(rows, columns=names)
    table.insert(0, "Value set", [each.name for each in found], allow_duplicates=True)
    means = np.array([each.means.mean for each in found])
    widest = int(np.ptp(means, axis=0).argmax())
    return cells.split(
        Tabulation(
            "states-by-set",
            f"Across {count(len(found), 'value set')}, the utility of “{names[widest]}” runs from "
            f"{number(means[:, widest].min())} to {number(means[:, widest].max())}",
            f"Means, with standard errors in brackets. The base case comes first. {method_line(submission)}",
            table,
        )
    )


@declared("age-adjustment", when_suppressed="rounded")
def age_adjustment(submission: Submission) -> Figure:
    """Plot the multiplier by which a model's utilities fall as its patients age."""
    table, (age, female) = workbook.age_table(submission), submission.entrants
    later = table.iloc[min(20, len(table) - 1)]
    goes_above_one = table["Multiplier"].max() > 1
    rises = "These norms rise at some older ages, so it goes above 1. " if goes_above_one else ""
    line = alt.Chart(table).mark_line(color=base.INK, strokeWidth=3)
    return Figure(
        "age-adjustment",
        f"From age {age} to {later['Age']:.0f}, ageing multiplies a utility by {number(later['Multiplier'])}",
        f"The norm at each age over that at {age}, with {percent(female, 0)} female. {rises}"
        f"Norms: {submission.norms.citation}",
        base.layer(
            line.encode(
                x=alt.X("Age:Q", scale=alt.Scale(zero=False, nice=False)),
                y=alt.Y("Multiplier:Q", scale=alt.Scale(zero=False), axis=alt.Axis(tickCount=5)),
                tooltip=base.tooltips(table),
            ),
            height=base.HEIGHT - 120,
        ),
        table,
    )
