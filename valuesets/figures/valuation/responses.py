"""Figures of the responses, before any model."""

import altair as alt
import numpy as np

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.valuation.responses import distribution
from valuesets.valuation.responses.exclusions import Screening
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, number, percent

SIGNIFICANT = 0.05
SMALLEST_P = 0.001
_MOST_BUBBLE_STATES = 120


def p_value(p: float) -> str:
    """A p-value as text, to three decimals; empty if there is none."""
    if np.isnan(p):
        return ""
    return f"< {SMALLEST_P}" if p < SMALLEST_P else f"{p:.3f}"


def data_line(study: Study) -> str:
    """The sentence that starts every caption, so that simulated responses never pass for a real study's."""
    kind = "Simulated responses" if study.simulated else "Responses"
    return f"{kind} of {count(study.n_people, 'respondent')}."


def exclusions(study: Study, screening: Screening) -> Tabulation:
    """A table of how many respondents and responses meet each exclusion rule."""
    counts, included = screening.counts, screening.study
    table = counts[["name", "respondents", "responses"]].set_axis(
        ["Rule", "Respondents", "Responses"], axis=1
    )
    table.insert(1, "Applied", np.where(counts["applied"], "Yes", "No"))
    return Tabulation(
        key="exclusions",
        title=(
            f"{included.n_people:,} of {count(study.n_people, 'respondent')} and "
            f"{included.n_responses:,} of {count(study.n_responses, 'response')} are kept"
        ),
        caption=(
            f"{data_line(study)} Each rule that these responses allow is counted on its own, applied or not, "
            "so one respondent can appear under several."
        ),
        table=table.assign(**{"Who meets it": counts["description"]}),
    )


def value_histogram(study: Study) -> Figure:
    bands, values = distribution.histogram(study), distribution.composite_values(study)["value"]
    kinds = ["Worse than dead", "Zero or better"]
    table = bands.assign(worse_than_dead=np.where(bands["worse_than_dead"], *kinds))
    table = table.set_axis(["Value", "Kind", "Responses"], axis=1)
    top = table.groupby("Value")["Responses"].cumsum()
    half = 0.45 * distribution.STEP
    data = table.assign(
        left=table["Value"] - half, right=table["Value"] + half, top=top, foot=top - table["Responses"]
    )
    bars = (
        alt.Chart(data)
        .mark_rect()
        .encode(
            x=alt.X("left:Q", title="cTTO value", axis=alt.Axis(grid=False, tickCount=10)),
            x2=alt.X2("right:Q"),
            y=alt.Y("top:Q", title="Responses", axis=alt.Axis(tickCount=6)),
            y2=alt.Y2("foot:Q"),
            color=base.colour_by("Kind", kinds, (base.VERMILION, base.BLUE)),
            tooltip=base.tooltips(table, 2),
        )
    )
    clusters = ", ".join(f"{percent((values == at).mean())} at {number(at, 0)}" for at in (1, 0, -1))
    return Figure(
        key="ctto-values",
        title=f"{percent((values < 0).mean())} of {len(values):,} cTTO values are worse than dead",
        caption=(
            f"{data_line(study)} Composite time trade-off (cTTO) values after exclusions, unweighted, "
            f"to the nearest {distribution.STEP}. "
            + (
                "Simulated values reach beyond the real task's limits of −1 and 1."
                if study.simulated
                else f"Exactly at the task's landmarks: {clusters}."
            )
        ),
        chart=base.layer(bars, base.dead_line("x"), height=base.HEIGHT - 70),
        table=table,
    )


def values_by_severity(study: Study) -> Figure:
    """A chart of the mean and quartiles of the cTTO values at each level sum."""
    table = distribution.by_severity(study).eval("worse_than_dead = 100 * worse_than_dead")
    table.columns = [
        "Level sum",
        "Responses",
        "Mean",
        "SD",
        "Lower quartile",
        "Upper quartile",
        "Worse than dead, %",
    ]
    # Room on the right for the label of the dead line.
    scale = alt.Scale(zero=False, nice=False, padding=44)
    chart = alt.Chart(table).encode(
        x=alt.X("Level sum:Q", title="Sum of the state's levels", scale=scale, axis=alt.Axis(tickMinStep=1)),
        tooltip=base.tooltips(table),
    )
    boxes = chart.mark_rule(color=base.SKY, size=7).encode(
        y=alt.Y("Lower quartile:Q", title="cTTO value"), y2=alt.Y2("Upper quartile:Q")
    )
    means = chart.mark_circle(color=base.BLUE, size=90, opacity=1).encode(y=alt.Y("Mean:Q"))
    mildest, worst = table["Mean"].iloc[[0, -1]]
    return Figure(
        key="ctto-by-severity",
        title=f"The mildest states average {number(mildest, 2)}, and the worst {number(worst, 2)}",
        caption=f"{data_line(study)} Dots are means; bars span the middle half of the values. Unweighted.",
        chart=base.layer(boxes, means, base.dead_line("y"), height=base.HEIGHT - 50),
        table=table,
    )


def value_bubbles(study: Study) -> Figure:
    """A bubble plot of how often each state got each value, as in Xie et al. (2016)."""
    found = distribution.bubbles(study)
    below = found["value"] < 0
    if found["traditional"].any():
        kinds, colours, kind = ["Traditional", "Composite"], (base.GREEN, base.PURPLE), found["traditional"]
    else:
        kinds, colours, kind = ["Worse than dead", "Zero or better"], (base.VERMILION, base.BLUE), below
    table = found.assign(traditional=np.where(kind, *kinds), share=100 * found["share"])
    table.columns = ["State", "Kind", "Value", "Responses", "Share of the state's values, %"]
    sizes = table.groupby("State", sort=False)["Responses"].sum()
    states = list(sizes.index[sizes.index.isin(sizes.nlargest(_MOST_BUBBLE_STATES).index)])
    drawn = table[table["State"].isin(states)].set_axis([*table.columns[:-1], "Share, %"], axis=1)
    axis = alt.Axis(labelAngle=-90, labelOverlap=True, labelFontSize=10)
    bubbles = (
        alt.Chart(drawn)
        .mark_circle(opacity=0.6)
        .encode(
            x=alt.X(
                "State:N", scale=alt.Scale(domain=states), title="State, by the sum of its levels", axis=axis
            ),
            y=alt.Y("Value:Q", title="Trade-off value", axis=alt.Axis(tickCount=6)),
            size=alt.Size("Share, %:Q", legend=None, scale=alt.Scale(range=[0, 160])),
            color=base.colour_by("Kind", kinds, colours),
            tooltip=base.tooltips(drawn, 2),
        )
    )
    values = study.trade_offs
    divided = np.intersect1d(values.state[values.value < 0], values.state[values.value > 0])
    cut = f" The {len(states)} states with most values are drawn." if len(states) < len(sizes) else ""
    return Figure(
        key="values-by-state",
        title=f"{len(divided):,} of {count(len(sizes), 'state')} were valued both above and below dead",
        caption=(
            f"{data_line(study)} After exclusions, unweighted, to the nearest {distribution.STEP}. "
            f"A bubble's area is that value's share of the state's responses.{cut}"
        ),
        chart=base.layer(bubbles, base.dead_line("y"), height=base.HEIGHT + 40),
        table=table,
    )


def values_by_state(study: Study) -> Tabulation:
    """A table of each state's cTTO values."""
    percentiles = ["Median" if at == 50 else f"{at}th" for at in distribution.PERCENTILES]
    table = distribution.by_state(study).eval("worse_than_dead = 100 * worse_than_dead")
    table.columns = ["State", "Responses", "Mean", "SD", *percentiles, "Worse than dead, %"]
    return Tabulation(
        key="ctto-by-state",
        title=(
            f"The mean value is worse than dead for {(table['Mean'] < 0).sum():,} of the "
            f"{count(len(table), 'state')} valued"
        ),
        caption=(
            f"{data_line(study)} cTTO values after exclusions, unweighted, "
            "with their 10th to 90th percentiles."
        ),
        table=table,
        decimals=dict.fromkeys(percentiles, 2) | {"Worse than dead, %": 1},
    )


def traditional_against_composite(study: Study) -> Figure | None:
    """A chart of each state's mean value in the two tasks. None unless some state was valued in both."""
    table = distribution.by_task(study)
    if table.empty:
        return None
    tasks = ["Composite", "Traditional"]
    table.columns = ["State", "Composite values", tasks[0], "Traditional values", tasks[1]]
    gap = (table["Traditional"] - table["Composite"]).mean()
    x = alt.X("State:N", sort=list(table["State"]), axis=alt.Axis(labelAngle=-45, labelOverlap=True))
    dots = (
        alt.Chart(table.melt("State", tasks, "Task", "Mean"))
        .mark_point(filled=True, size=80, opacity=0.9)
        .encode(
            x=x,
            y=alt.Y("Mean:Q", title="Mean value", axis=alt.Axis(tickCount=6)),
            color=base.colour_by("Task", tasks),
            shape=alt.Shape(
                "Task:N",
                scale=alt.Scale(domain=tasks, range=list(base.SHAPES[:2])),
                legend=base.legend(tasks),
            ),
            tooltip=[alt.Tooltip("State:N"), alt.Tooltip("Task:N"), alt.Tooltip("Mean:Q", format=".3f")],
        )
    )
    return Figure(
        key="traditional-and-composite",
        title=(
            f"Traditional trade-offs are {number(abs(gap))} {'below' if gap < 0 else 'above'} composite "
            "ones, on average"
        ),
        caption=(
            f"{data_line(study)} Unweighted means of the {count(len(table), 'state')} valued in both ways."
        ),
        chart=base.layer(dots, base.dead_line("y"), height=base.HEIGHT),
        table=table,
    )


def choices_by_gap(study: Study) -> Figure:
    """A chart of how often A was preferred, by its lead over B in years or in level sum."""
    shares = distribution.choices_by_gap(study)
    better = "longer life" if study.has_durations else "milder state"
    gap = "Extra years of A over B" if study.has_durations else "Level sum of B less that of A"
    table = shares.eval("prefers_a = 100 * prefers_a").set_axis([gap, "Responses", "Preferred A, %"], axis=1)
    unequal = shares[shares["gap"] != 0]
    for_better = np.where(unequal["gap"] > 0, unequal["prefers_a"], 1 - unequal["prefers_a"])
    dots = (
        alt.Chart(table)
        .mark_circle(color=base.BLUE, opacity=0.85)
        .encode(
            x=alt.X(gap, type="quantitative", scale=alt.Scale(nice=False, padding=16)),
            y=alt.Y("Preferred A, %:Q", scale=alt.Scale(domain=[0, 100]), axis=alt.Axis(tickCount=5)),
            size=alt.Size("Responses:Q", legend=None, scale=alt.Scale(range=[20, 300])),
            tooltip=base.tooltips(table, 1),
        )
    )
    return Figure(
        key="choices-by-gap",
        title=(
            f"Where there was a {better}, it won "
            f"{percent(np.average(for_better, weights=unequal['responses']), 0)} of the choices"
            if len(unequal)
            else f"No choice had a {better}"
        ),
        caption=f"{data_line(study)} After exclusions, unweighted. Larger dots hold more choices.",
        chart=base.layer(dots, base.reference_line("y", 50, "No preference"), height=base.HEIGHT - 50),
        table=table,
    )
