"""Figures of known-groups validity."""

import altair as alt
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.patients.common import caption, headed, when
from valuesets.figures.registry import declared
from valuesets.outcomes.profiles.known_groups import (
    DRAWS,
    SEED,
    VAS,
    classify,
    compare_classes,
    relative_efficiency,
)
from valuesets.outcomes.profiles.sample import Sample
from valuesets.patients import score
from valuesets.sets.uncertainty import has_covariance
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number

_INTERVAL = {"low": "95% low", "high": "95% high"}


def column_name(classed_by: str) -> str:
    return "EQ VAS" if classed_by == VAS else classed_by


def _classes(classed_by: str, among: str | None) -> str:
    return column_name(classed_by) + (f" within {among}" if among else "")


@declared("known-groups", "utilities")
def class_means(sample: Sample, visit: str, classed_by: str, among: str | None) -> Figure:
    """Plot mean utility in each known group, with the analysis of variance. `among` is one group, or all."""
    result = compare_classes(sample.scores.utility, classify(sample, classed_by, visit, among))
    by = f"{_classes(classed_by, among)}{when(sample, visit)}"
    table = headed(result.means, **{"class": "Class"}, mean="Mean utility", sd="SD", **_INTERVAL)
    finding = "differs" if result.p < 0.05 else "does not clearly differ"
    p = "p < 0.001" if result.p < 0.001 else f"p = {number(result.p)}"
    scale = alt.Scale(domain=[min(table["Mean utility"].min() - 0.1, -0.05), 1], clamp=True, nice=False)
    chart = alt.Chart(table).encode(
        y=base.rows_of("Class", list(table["Class"])), tooltip=base.tooltips(table)
    )
    x = alt.X("Mean utility:Q", title="Mean utility", scale=scale, axis=alt.Axis(tickCount=7))
    means = chart.mark_circle(size=110, opacity=1, color=base.INK).encode(x=x)
    intervals = chart.mark_rule(strokeWidth=2, color=base.INK).encode(
        x=alt.X("95% low:Q"), x2=alt.X2("95% high:Q")
    )
    method = "Means with 95% intervals, and one-way analysis of variance. Numbers are cut at their quartiles."
    if has_covariance(sample.scores.tariff):
        method += " The intervals and tests leave out the fitted value set's own uncertainty."
    return Figure(
        key="known-groups",
        title=f"Utility {finding} by {by} (F = {number(result.f, 1)}, {p})",
        caption=caption(sample, method, int(table["Patients"].sum()), valued=True),
        chart=base.layer(means, intervals, base.dead_line("x"), height=40 + 40 * len(table)),
        table=table,
    )


@declared("known-groups-differences", "utilities")
def class_differences(sample: Sample, visit: str, classed_by: str, among: str | None) -> Tabulation:
    """Tabulate the difference in utility between each pair of known groups."""
    result = compare_classes(sample.scores.utility, classify(sample, classed_by, visit, among))
    table = headed(
        result.differences, first="Class", second="Compared with", difference="Difference", **_INTERVAL
    )
    return Tabulation(
        key="known-groups-differences",
        title=f"{int((table['p'] < 0.05).sum())} of {len(table)} differences between classes exclude zero",
        caption=f"Classes of {_classes(classed_by, among)}{when(sample, visit)}. "
        "Two-sample t tests with a pooled variance, not adjusted for their number.",
        table=table.assign(p=["< 0.001" if p < 0.001 else number(p) for p in table["p"]]),
    )


@declared("known-groups-efficiency", "utilities")
def efficiency(
    sample: Sample, visit: str, classed_by: str, among: str | None, value_set: ValueSet
) -> Tabulation:
    """Tabulate the efficiency of the value set in use against another: the ratio of their F statistics."""
    classes = classify(sample, classed_by, visit, among)
    result = relative_efficiency(sample.scores, score(sample.visits, value_set), classes)
    name, other_name = sample.scores.name, value_set.name
    title = "Neither value set clearly separates the classes better"
    if result.low > 1 or result.high < 1:
        title = f"{name if result.low > 1 else other_name} separates the classes better"
    table = pd.DataFrame({"Value set": [name, other_name], "F": [result.f, result.other_f]})
    ratio, low, high = (number(value, 2) for value in (result.ratio, result.low, result.high))
    table["Ratio to the second"] = [result.ratio, None]
    table["95% low"], table["95% high"] = [result.low, None], [result.high, None]
    return Tabulation(
        key="known-groups-efficiency",
        title=f"{title}: F ratio {ratio} ({low} to {high})",
        caption=f"Classes of {_classes(classed_by, among)}{when(sample, visit)}. "
        f"95% interval from {DRAWS:,} bootstrap draws of patients within their class (seed {SEED}).",
        table=table,
        decimals=dict.fromkeys(table.columns, 2),
    )
