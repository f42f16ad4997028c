"""Figures of the patients' utilities and EQ VAS scores."""

import altair as alt
import pandas as pd

from valuesets.errors import AnalysisError
from valuesets.figures import base
from valuesets.figures.base import Chart, Figure
from valuesets.figures.patients import common
from valuesets.figures.patients.common import at_visit, caption, headed, when
from valuesets.figures.registry import declared
from valuesets.outcomes.profiles import values
from valuesets.outcomes.profiles.sample import Sample
from valuesets.wording import number, percent

_SUMMARY = {
    "mean": "Mean",
    "sd": "SD",
    "p5": "5th percentile",
    "q1": "Lower quartile",
    "median": "Median",
    "q3": "Upper quartile",
    "p95": "95th percentile",
}
_BOXES = "Boxes hold the middle 50% and whiskers 90%; the line is the median and the diamond the mean."
_BY_SCORE = {"mean": "Mean utility", "lowest": "Lowest", "highest": "Highest"}
_WORSE_THAN_DEAD = "Worse than dead (%)"
_SHOWN_SCORES = 12


@declared("utility-by-visit", "utilities")
def utility_by_visit(sample: Sample) -> Figure:
    """Draw box plots of utility at each visit."""
    table = headed(values.summary(sample, "utility"), {"below_zero": _WORSE_THAN_DEAD}, **_SUMMARY)
    y = common.utility_axis("5th percentile", table[["5th percentile", "Mean"]].min().min())
    return Figure(
        key="utility-by-visit",
        title=_mean_over_time(table, "Mean utility", 3),
        caption=caption(sample, f"{_BOXES} Patients who have died are not counted.", valued=True),
        chart=_boxes(table, sample, y) + base.dead_line("y"),
        table=table,
    )


@declared("vas-by-visit", "utilities")
def vas_by_visit(sample: Sample) -> Figure:
    """Draw box plots of the EQ VAS at each visit."""
    if sample.rows["vas"].isna().all():
        raise AnalysisError(
            "The file has no EQ VAS scores.", "If it should, choose their column on the Upload page."
        )
    table = headed(values.summary(sample, "vas").drop(columns="below_zero"), **_SUMMARY)
    y = alt.Y(
        "5th percentile:Q", title="EQ VAS", scale=alt.Scale(domain=[0, 100]), axis=alt.Axis(tickCount=5)
    )
    return Figure(
        key="vas-by-visit",
        title=_mean_over_time(table, "The mean EQ VAS", 1),
        caption=" ".join(
            (_BOXES, "Patients rate their own health from 0 (worst) to 100 (best).", *sample.notes)
        ),
        chart=_boxes(table, sample, y),
        table=table,
    )


def _mean_over_time(table: pd.DataFrame, what: str, decimals: int) -> str:
    first, last = table["Visit"].iloc[[0, -1]]
    start, end = (
        number(common.pooled_share(table[table["Visit"] == at], "Mean"), decimals) for at in (first, last)
    )
    who = " over all groups" if table["Group"].nunique() > 1 else ""
    return f"{what}{who} is {start}" + ("" if first == last else f" at {first} and {end} at {last}")


def _boxes(table: pd.DataFrame, sample: Sample, y: alt.Y) -> Chart:
    boxes = table["Visit"].nunique() * len(sample.groups)
    size = alt.ExprRef(f"min(56, 0.6 * width / {boxes})")
    chart = alt.Chart(table).encode(
        x=common.visit_axis(table, sample),
        xOffset=alt.XOffset("Group:N", scale=alt.Scale(domain=sample.groups)),
        tooltip=base.tooltips(table),
    )
    coloured = chart.encode(color=common.by_group(sample))
    return base.layer(
        coloured.mark_rule(strokeWidth=1.5).encode(y=y, y2=alt.Y2("95th percentile:Q")),
        coloured.mark_rule(strokeWidth=size, strokeCap="butt").encode(
            y=alt.Y("Lower quartile:Q"), y2=alt.Y2("Upper quartile:Q")
        ),
        chart.mark_point(
            shape="stroke", size=alt.ExprRef(f"pow({size.expr}, 2)"), color=base.INK, strokeWidth=2, opacity=1
        ).encode(y=alt.Y("Median:Q")),
        chart.mark_point(
            shape="diamond", fill="white", stroke="#1A1A1A", strokeWidth=1, size=70, opacity=1
        ).encode(y=alt.Y("Mean:Q")),
        height=base.HEIGHT,
    )


@declared("utility-distribution", "utilities")
def utility_distribution(sample: Sample, visit: str) -> Figure:
    """Draw a histogram of utility at one visit."""
    table = headed(
        at_visit(values.utility_histogram(sample), visit), {"share": "Percent"}, low="From", high="To"
    )
    patients = int(table["Patients"].sum())
    below = table.loc[table["From"] < 0, "Patients"].sum() / patients
    who = f"{percent(below)} of patients are" if below else "No patient is"
    # Each group takes its slice of a bin's width.
    slice_width = 0.9 * (table["To"] - table["From"]) / len(sample.groups)
    left = table["From"] + 0.0025 + table["Group"].map(sample.groups.index) * slice_width
    scale = alt.Scale(domain=[min(table["From"].min(), -0.1), 1], nice=False)
    bars = (
        alt.Chart(table.assign(left=left, right=left + slice_width), height=base.HEIGHT)
        .mark_rect()
        .encode(
            x=alt.X("left:Q", title="Utility", scale=scale, axis=alt.Axis(tickCount=8, grid=False)),
            x2=alt.X2("right:Q"),
            y=alt.Y("Percent:Q", title="Patients (%)", axis=alt.Axis(tickCount=6)),
            y2=alt.Y2Datum(0),
            color=common.by_group(sample),
            tooltip=base.tooltips(table, 2),
        )
    )
    return Figure(
        key="utility-distribution",
        title=f"{who} in a state worse than dead{when(sample, visit)}",
        caption=caption(sample, "In steps of 0.05, as a percent of each group.", patients, valued=True),
        chart=bars + base.dead_line("x"),
        table=table,
    )


@declared("level-sum-score", "answers")
def level_sum(sample: Sample, visit: str) -> Figure:
    """Plot the utilities that each level sum score covers."""
    score = "Level sum score"
    table = headed(at_visit(values.by_level_sum(sample), visit), score=score, **_BY_SCORE)
    scores = list(range(table[score].min(), table[score].max() + 1))
    method = f"The score adds up the levels, so {len(sample.instrument.shape)} is the best."
    return _by_score(sample, visit, table, score, scores, method)


@declared("level-frequency-score", "answers")
def level_frequency(sample: Sample, visit: str) -> Figure:
    """Plot the utilities that each of the commonest level frequency scores covers."""
    score = "Level frequency score"
    table = headed(at_visit(values.by_level_frequency(sample), visit), score=score, **_BY_SCORE)
    commonest = table.groupby(score)["Patients"].sum().nlargest(_SHOWN_SCORES).index
    scores = list(table.groupby(score)["Mean utility"].mean()[commonest].sort_values(ascending=False).index)
    method = f"The {len(scores)} commonest scores. Their digits count the dimensions at level 1, 2 and so on."
    return _by_score(sample, visit, table, score, scores, method)


def _by_score(
    sample: Sample, visit: str, table: pd.DataFrame, score: str, scores: list, method: str
) -> Figure:
    shown = table[table[score].isin(scores)]
    ranges = shown.groupby(score).agg(low=("Lowest", "min"), high=("Highest", "max"))
    widest = (ranges["high"] - ranges["low"]).idxmax()
    low, high = ranges.loc[widest]
    title = f"Patients with the same {score.lower()} have the same utility{when(sample, visit)}"
    if high - low > 1e-9:
        title = f"One {score.lower()}, {widest}, covers utilities from {number(low)} to {number(high)}"
        title += when(sample, visit)
    axis = alt.Axis(labelAngle=0, labelOverlap=True, labelSeparation=4, ticks=False, labelPadding=6)
    chart = alt.Chart(shown).encode(
        x=alt.X(score, type="ordinal", scale=alt.Scale(domain=scores), axis=axis),
        xOffset=alt.XOffset("Group:N", scale=alt.Scale(domain=sample.groups)),
        color=common.by_group(sample),
        tooltip=base.tooltips(table),
    )
    ranged = chart.mark_rule(strokeWidth=2).encode(
        y=common.utility_axis("Lowest", shown["Lowest"].min()), y2=alt.Y2("Highest:Q")
    )
    means = chart.mark_circle(size=70, opacity=1).encode(y=alt.Y("Mean utility:Q"))
    method += " Dots are means, and lines run from the lowest utility to the highest."
    return Figure(
        key=score.lower().replace(" ", "-"),
        title=title,
        caption=caption(sample, method, int(table["Patients"].sum()), valued=True),
        chart=base.layer(ranged, means, base.dead_line("y"), height=base.HEIGHT),
        table=table,
    )


@declared("vas-and-utility", "utilities")
def vas_and_utility(sample: Sample, visit: str) -> Figure:
    """Plot mean utility against the EQ VAS, in bands of ten points."""
    bands = at_visit(values.utility_by_vas(sample), visit)
    correlations = at_visit(values.vas_correlations(sample), visit).drop(columns="patients")
    table = headed(
        bands.merge(correlations, on=["visit", "group"]),
        band="EQ VAS from",
        vas="Mean EQ VAS",
        utility="Mean utility",
        pearson="Pearson correlation in the group",
        spearman="Spearman correlation in the group",
    )
    spearman = correlations["spearman"].dropna()
    title = f"Too few patients differ{when(sample, visit)} to relate EQ VAS to utility"
    if len(spearman):
        title = f"EQ VAS and utility have a rank correlation of {common.span(spearman)}{when(sample, visit)}"
    chart = alt.Chart(table).encode(
        x=alt.X(
            "Mean EQ VAS:Q", title="EQ VAS", scale=alt.Scale(domain=[0, 100]), axis=alt.Axis(tickCount=10)
        ),
        y=common.utility_axis("Mean utility", table["Mean utility"].min(), "Mean utility"),
        color=common.by_group(sample),
        tooltip=base.tooltips(table),
    )
    dots = chart.mark_circle(opacity=0.9).encode(
        size=alt.Size("Patients:Q", scale=alt.Scale(range=[20, 400]), legend=None)
    )
    method = "Means in each ten points of the EQ VAS; larger dots hold more patients."
    return Figure(
        key="vas-and-utility",
        title=title,
        caption=caption(sample, method, int(table["Patients"].sum()), valued=True),
        chart=base.layer(chart.mark_line(), dots, base.dead_line("y"), height=base.HEIGHT),
        table=table,
    )
