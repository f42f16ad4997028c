"""Figures of change between two visits."""

import altair as alt
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.patients import common
from valuesets.figures.patients.common import caption, headed
from valuesets.figures.registry import declared
from valuesets.outcomes.profiles import change
from valuesets.outcomes.profiles.sample import Sample
from valuesets.wording import in_sentence, number, percent

_COLOURS = {
    "Better": base.AQUA,
    "Mixed": base.SAND,
    "No change": base.SILVER,
    "No problems": base.TEAL,
    "Worse": base.RUST,
}
_BOTH = "Only patients with a complete answer at both visits count, so none who died."


@declared("paretian-change", "answers", option="no_problems_apart")
def paretian(sample: Sample, first: str, second: str, *, no_problems_apart: bool = True) -> Figure:
    """Chart the Paretian classification of health change between two visits."""
    pairs = change.pair_up(sample, first, second)
    classified = change.paretian(sample, pairs, no_problems_apart=no_problems_apart)
    table = headed(classified, {"share": "Percent"}, change="Change")
    shares = table.groupby("Change")["Patients"].sum() / len(pairs)
    classes, groups = list(table["Change"].unique()), list(table["Group"].unique())
    method = "Paretian change: better is better in some dimension and worse in none; mixed is some of each."
    if no_problems_apart:
        method += f" No problems is {sample.instrument.best} both times."
    return Figure(
        key="paretian-change",
        title=(
            f"From {first} to {second}, {percent(shares['Better'], 0)} of patients got better "
            f"and {percent(shares['Worse'], 0)} got worse"
        ),
        caption=caption(sample, f"{method} {_BOTH}", len(pairs)),
        chart=common.stacked_shares(
            table.assign(row=table["Group"]),
            base.rows_of("row", groups),
            "Change",
            classes,
            [_COLOURS[name] for name in classes],
            height=30 + 45 * len(groups),
        ),
        table=table,
    )


@declared("change-by-dimension", "answers")
def by_dimension(sample: Sample, first: str, second: str) -> Figure:
    """Chart the shares who got better, stayed the same and got worse in each dimension."""
    pairs = change.pair_up(sample, first, second)
    counts = change.by_dimension(sample, pairs).drop(columns="superiority")
    table = headed(counts, better="Better", same="No change", worse="Worse")
    classes = ["Better", "No change", "Worse"]
    drawn = table.melt(["Group", "Dimension"], classes, "Change", "Patients")
    drawn["Percent"] = (
        100 * drawn["Patients"] / drawn.groupby(["Group", "Dimension"])["Patients"].transform("sum")
    )
    better = table.groupby("Dimension", sort=False)["Better"].sum()
    title = f"No patient improved in any dimension from {first} to {second}"
    if better.max():
        title = (
            f"{better.idxmax()} improved most often: in {percent(better.max() / len(pairs), 0)} of patients"
        )
    drawn, y, height = common.with_rows(drawn, "Dimension", sample)
    return Figure(
        key="change-by-dimension",
        title=title,
        caption=caption(sample, f"From {first} to {second}. {_BOTH}", len(pairs)),
        chart=common.stacked_shares(
            drawn, y, "Change", classes, [_COLOURS[name] for name in classes], height
        ),
        table=table,
    )


@declared("probability-of-superiority", "answers")
def superiority(sample: Sample, first: str, second: str) -> Figure:
    """Chart the probability of superiority of the later visit, in each dimension."""
    pairs, value = change.pair_up(sample, first, second), "Probability of superiority"
    table = headed(
        change.by_dimension(sample, pairs)[["group", "dimension", "superiority"]], superiority=value
    )
    highest = table.loc[table[value].idxmax()]
    where = in_sentence(highest["Dimension"]) + (
        f" with {highest['Group']}" if len(sample.groups) > 1 else ""
    )
    x = base.dimension_axis("Dimension", list(table["Dimension"].unique()))
    method = (
        f"From {first} to {second}: the share who improved, plus half of those who did not change. "
        "Above the dashed line, more improved than worsened."
    )
    return Figure(
        key="probability-of-superiority",
        title=f"The probability of superiority is highest, at {number(highest[value], 2)}, for {where}",
        caption=caption(sample, f"{method} {_BOTH}", len(pairs)),
        chart=common.grouped_bars(table, x, value, sample, 2, top=1) + base.reference_line("y", 0.5),
        table=table,
    )


@declared("health-profile-grid", "answers")
def profile_grid(sample: Sample, first: str, second: str) -> Figure:
    """Plot the health profile grid: the rank of patients' states at one visit against another."""
    pairs = change.pair_up(sample, first, second)
    table = headed(
        change.profile_grid(sample, pairs),
        before_from="Rank before, from",
        before_to="Rank before, to",
        after_from="Rank after, from",
        after_to="Rank after, to",
        moved_up="Moved to a better rank",
    )
    # Groups are nudged apart, along the diagonal, so that none hides another.
    place = (table["Group"].map(sample.groups.index) + 1) / (len(sample.groups) + 1)
    drawn = table.assign(
        before=table["Rank before, from"] + place * (table["Rank before, to"] - table["Rank before, from"]),
        after=table["Rank after, from"] + place * (table["Rank after, to"] - table["Rank after, from"]),
    )
    last, moved_up = sample.instrument.n_states, table["Moved to a better rank"].sum() / len(pairs)
    scale, axis = alt.Scale(domain=[1, last], nice=False), alt.Axis(tickCount=6)
    x = alt.X("after:Q", title="Rank at the later visit (1 is best)", scale=scale, axis=axis)
    y = alt.Y("before:Q", title="Rank at the earlier visit", scale=scale, axis=axis)
    diagonal = alt.Chart(pd.DataFrame({"after": [1, last], "before": [1, last]})).encode(x, y)
    size = alt.Size("Patients:Q", scale=alt.Scale(range=[40, 700]), legend=None)
    dots = (
        alt.Chart(drawn)
        .mark_circle(opacity=0.6)
        .encode(x, y, size, common.by_group(sample), tooltip=base.tooltips(table))
    )
    method = (
        f"Health profile grid, from {first} to {second}: all {last:,} states are ranked by utility. Patients "
        f"above the dashed line improved; larger dots hold more of them. {_BOTH}"
    )
    return Figure(
        key="health-profile-grid",
        title=f"{percent(moved_up, 0)} of patients moved to a better-ranked state",
        caption=caption(sample, method, len(pairs), valued=True),
        chart=(diagonal.mark_line(color=base.GREY, strokeDash=[4, 3]) + dots).properties(height=380),
        table=table,
    )
