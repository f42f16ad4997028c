"""Figures of the answers themselves."""

import altair as alt
import pandas as pd

from valuesets.errors import list_some
from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.patients import common
from valuesets.figures.patients.common import at_visit, caption, headed, when
from valuesets.figures.registry import declared
from valuesets.outcomes.profiles import states, values
from valuesets.outcomes.profiles.sample import Sample
from valuesets.wording import count, in_sentence, joined, percent

_COMPLETE = "Complete answers only."
_SHOWN_STATES = 10


@declared("levels", "answers")
def levels(sample: Sample, visit: str) -> Figure:
    """Chart the share of patients at each level of each dimension, at one visit."""
    table = headed(at_visit(states.levels(sample), visit), {"share": "Percent"}, level="Level")
    instrument = sample.instrument
    widest = max(instrument.dimensions, key=lambda dimension: dimension.levels)
    same_words = len(set(instrument.shape)) == 1
    names = [f"Level {widest.level_label(n) if same_words else n}" for n in range(1, widest.levels + 1)]
    patients = int(table["Patients"].sum()) // len(instrument.shape)
    troubled = table[table["Level"] > 1].groupby("Dimension", sort=False)["Patients"].sum()
    title = f"No patient reports any problem{when(sample, visit)}"
    if troubled.max():
        leading = troubled.index[troubled == troubled.max()]
        title = f"Problems are commonest in {joined(map(in_sentence, leading))}{when(sample, visit)}: "
        title += f"{percent(troubled.max() / patients, 0)} of patients"
    drawn, y, height = common.with_rows(
        table.assign(Level=[names[n - 1] for n in table["Level"]]), "Dimension", sample
    )
    return Figure(
        key="levels",
        title=title,
        caption=caption(sample, f"Level 1 is the best. {_COMPLETE}", patients),
        chart=common.stacked_shares(drawn, y, "Level", names, base.level_colours(widest.levels), height),
        table=table,
    )


@declared("any-problem", "answers")
def any_problem(sample: Sample) -> Figure:
    """Map the share of patients with any problem, by dimension and visit."""
    table = headed(states.any_problem(sample), {"share": "Percent"}, with_problem="With a problem")
    pooled = table.groupby(["Visit", "Dimension"], sort=False)[["With a problem", "Patients"]].sum()
    share = pooled["With a problem"] / pooled["Patients"]
    first, last = table["Visit"].iloc[[0, -1]]
    if first == last:
        title = f"From {percent(share.min(), 0)} to {percent(share.max(), 0)} have a problem, by dimension"
    else:
        moved = (share[last] - share[first]).abs().idxmax()
        title = (
            f"The share with a problem changes most in {in_sentence(moved)}: "
            f"{percent(share[first][moved], 0)} at {first}, {percent(share[last][moved], 0)} at {last}"
        )
    drawn, y, height = common.with_rows(table, "Dimension", sample)
    chart = alt.Chart(drawn).encode(x=common.visit_axis(table, sample), y=y, tooltip=base.tooltips(table, 1))
    scale = alt.Scale(type="threshold", domain=[20, 40, 60, 80], range=list(base.level_colours(5)))
    cells = chart.mark_rect(stroke="white", strokeWidth=1).encode(
        color=alt.Color("Percent:Q", scale=scale, legend=None)
    )
    ink = alt.ExprRef("datum.Percent >= 60 ? 'white' : '#1A1A1A'")
    labels = chart.mark_text(color=ink, fontSize=12).encode(text=alt.Text("Percent:Q", format=".0f"))
    return Figure(
        key="any-problem",
        title=title,
        caption=caption(sample, f"Percent of patients at level 2 or worse. {_COMPLETE}"),
        chart=base.layer(cells, labels, height=height),
        table=table,
    )


@declared("commonest-states", "answers")
def commonest_states(sample: Sample, visit: str) -> Figure:
    """Chart the health states that most patients report at one visit."""
    percents = {"share": "Percent", "cumulative": "Cumulative percent"}
    table = headed(at_visit(states.commonest_states(sample), visit), percents, state="State")
    totals = table.groupby("State")["Patients"].sum().sort_values(ascending=False, kind="stable")
    shown = list(totals.index[:_SHOWN_STATES])
    axis = alt.Axis(
        labelAngle=alt.ExprRef("width < 560 ? 270 : 0"),
        labelOverlap=False,
        ticks=False,
        labelPadding=6,
        labelAlign=alt.ExprRef("width < 560 ? 'right' : 'center'"),
    )
    x = alt.X("State:N", scale=alt.Scale(domain=shown), axis=axis, title="State")
    method = (
        f"The {len(shown)} commonest of {count(len(totals), 'observed state')}, as a percent of each group."
    )
    leading, share = totals.index[totals == totals.max()], percent(totals.max() / totals.sum())
    title = f"The commonest state{when(sample, visit)} is {leading[0]}, with {share} of patients"
    if len(leading) > 1:
        title = f"The commonest states{when(sample, visit)} are {list_some(leading, 3)}, with {share} each"
    return Figure(
        key="commonest-states",
        title=title,
        caption=caption(sample, method, int(totals.sum())),
        chart=common.grouped_bars(table[table["State"].isin(shown)], x, "Percent", sample),
        table=table,
    )


@declared("ceiling-and-floor", "answers")
def ceiling_and_floor(sample: Sample) -> Figure:
    """Chart the share of patients in the best state; the table has the worst too."""
    ceiling, floor = "At the ceiling (%)", "At the floor (%)"
    table = headed(
        states.ceiling_and_floor(sample), {"ceiling": ceiling, "floor": floor}, states="Different states"
    )
    visit, instrument = table["Visit"].iloc[-1], sample.instrument
    best, worst = (
        common.pooled_share(table[table["Visit"] == visit], column) / 100 for column in (ceiling, floor)
    )
    return Figure(
        key="ceiling-and-floor",
        title=f"{percent(best)} are in the best state{when(sample, visit)}, {percent(worst)} in the worst",
        caption=caption(
            sample, f"The ceiling is {instrument.best}; the floor, {instrument.worst}, is in the table."
        ),
        chart=common.grouped_bars(table, common.visit_axis(table, sample), ceiling, sample),
        table=table,
    )


@declared("shannon", "answers")
def shannon(sample: Sample, visit: str) -> Figure:
    """Chart Shannon's evenness of the answers, for each dimension and for whole states."""
    evenness = "Shannon evenness (J)"
    table = headed(
        at_visit(states.shannon(sample), visit),
        scope="Of",
        h="Shannon index (H)",
        h_max="Highest possible H",
        j=evenness,
    )
    whole = table.loc[table["Of"] == states.WHOLE_STATE, evenness]
    method = "0 means that everyone gives one answer, and 1 that all possible answers are equally common."
    return Figure(
        key="shannon",
        title=f"The evenness of states{when(sample, visit)} is {common.span(whole)}",
        caption=caption(
            sample, f"{method} A small sample cannot fill all {sample.instrument.n_states:,} states."
        ),
        chart=common.grouped_bars(
            table, base.dimension_axis("Of", list(table["Of"].unique())), evenness, sample, 2, top=1
        ),
        table=table,
    )


@declared("density-curve", "answers")
def density_curve(sample: Sample, visit: str) -> Figure:
    """Plot the health state density curve, which shows how far answers crowd into a few states."""
    answers, observed = "Cumulative share of answers (%)", "Cumulative share of observed states (%)"
    curves = at_visit(states.density_curves(sample), visit)
    table = headed(curves, {"answers": answers, "states": observed}, density_index="Density index")
    index = table.groupby("Group")["Density index"].first()
    scale, axis = alt.Scale(domain=[0, 100]), alt.Axis(tickCount=5)
    x, y = (
        alt.X(answers, type="quantitative", scale=scale, axis=axis),
        alt.Y(observed, type="quantitative", scale=scale, axis=axis),
    )
    even = alt.Chart(pd.DataFrame({answers: [0, 100], observed: [0, 100]})).encode(x, y)
    lines = (
        alt.Chart(table)
        .mark_line(strokeWidth=2.5)
        .encode(x, y, color=common.by_group(sample), tooltip=base.tooltips(table, 2))
    )
    method = (
        "States are taken commonest first. On the dashed line, where the index is 1, all are equally common."
    )
    return Figure(
        key="density-curve",
        title=f"The health state density index{when(sample, visit)} is {common.span(index)}",
        caption=caption(sample, method),
        chart=base.layer(even.mark_line(color=base.GREY, strokeDash=[4, 3]), lines, height=base.HEIGHT),
        table=table,
    )


@declared("completeness", "utilities")
def completeness(sample: Sample) -> Figure:
    """Chart the share of patients who are scored at each visit, and why the rest are not."""
    table = headed(values.completeness(sample), {"share": "Percent"}, status="Status")
    table["Status"] = table["Status"].str.capitalize()
    patients = table.groupby("Visit", sort=False)["Patients"].sum()
    scored = table[table["Status"] == "Scored"].groupby("Visit", sort=False)["Patients"].sum() / patients
    title = f"{percent(scored.min())} of patients are scored"
    if scored.max() > scored.min():
        title = f"The share of patients scored is lowest at {scored.idxmin()}: {percent(scored.min())}"
    drawn, y, height = common.with_rows(table, "Visit", sample)
    colours = (base.SILVER, base.SLATE, base.SAND, base.RUST, base.TEAL)
    method = "Incomplete means that an answer is missing; no row, that the file lacks the patient's visit."
    return Figure(
        key="completeness",
        title=title,
        caption=caption(sample, method, valued=True),
        chart=common.stacked_shares(drawn, y, "Status", list(table["Status"].unique()), colours, height),
        table=table,
    )
