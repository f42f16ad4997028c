"""Two value sets of one instrument, state by state."""

import html
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.sets.comparison import sources
from valuesets.figures.sets.naming import spoken_names
from valuesets.figures.sets.value_set import counting
from valuesets.sets.describing import compare
from valuesets.sets.describing.mix import Mix, states_to_draw
from valuesets.sets.describing.properties import worse_than_dead
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, joined, number

_KINDS = ("Both agree on better or worse than dead", "Worse than dead under one set only")
_COLOURS = (base.BLUE, base.VERMILION)
_AREA = 16
_Line = tuple[str, float, str]


@declared("state-by-state", "pair")
def scatter(first: ValueSet, second: ValueSet, mix: Mix | None = None) -> Figure:
    """Plot each state's utility under one set against the other."""
    agreement = compare.agreement(first, second, mix)
    points, note = _points(first, second, mix)
    titles = (first.short_name, second.short_name)
    lines: list[_Line] = [("x", 0, "Dead"), ("y", 0, "Dead")]
    ends = [float(points[["x", "y"]].min(axis=None)), float(points[["x", "y"]].max(axis=None))]
    return Figure(
        key="state-by-state",
        title=(
            f"{capitalised(joined(spoken_names([first, second])))} differ by "
            f"{number(agreement.mean_absolute_difference)} on average, and by "
            f"{number(abs(agreement.largest_difference))} at most"
        ),
        caption=f"{sources([first, second])} A point for each state; on the diagonal, the sets agree.{note}",
        chart=_still(points, titles, lines, ends),
        table=points[["state", "x", "y"]].set_axis(["State", *titles], axis=1),
        interactive=lambda: _zoomable(points, titles, lines, ends),
    )


@declared("bland-altman", "pair")
def bland_altman(first: ValueSet, second: ValueSet, mix: Mix | None = None) -> Figure:
    """Draw the Bland-Altman plot: each state's difference against its mean, with limits of agreement."""
    agreement = compare.agreement(first, second, mix)
    low, high = agreement.limits
    points, note = _points(first, second, mix)
    points = points.assign(x=(points["x"] + points["y"]) / 2, y=points["y"] - points["x"])
    titles = ("Mean of the two utilities", "Difference in utility")
    lines: list[_Line] = [
        ("x", 0, "Dead"),
        ("y", agreement.mean_difference, f"Mean {number(agreement.mean_difference)}"),
        ("y", low, f"Lower limit {number(low)}"),
        ("y", high, f"Upper limit {number(high)}"),
    ]
    return Figure(
        key="bland-altman",
        title=f"The limits of agreement are {number(low)} and {number(high)}",
        caption=(
            f"{sources([first, second])} Bland-Altman plot of {second.short_name} minus {first.short_name}, "
            f"a point for each state. The limits are the mean difference ± 1.96 standard deviations.{note}"
        ),
        chart=_still(points, titles, lines),
        table=points[["state", "x", "y"]].set_axis(["State", *titles], axis=1),
        interactive=lambda: _zoomable(points, titles, lines),
    )


@declared("agreement", "pair")
def agreement_table(first: ValueSet, second: ValueSet, mix: Mix | None = None) -> Tabulation:
    """Tabulate measures of how far two sets agree."""
    agreement = compare.agreement(first, second, mix)
    rows = {
        "Mean difference": number(agreement.mean_difference),
        "Mean absolute difference": number(agreement.mean_absolute_difference),
        f"Largest difference, at {agreement.largest_at}": number(agreement.largest_difference),
        "Correlation": number(agreement.correlation),
        "Lin's concordance": number(agreement.concordance),
        "Bland-Altman limits": " to ".join(map(number, agreement.limits)),
        "Worse than dead in the first only": f"{agreement.worse_than_dead_first_only:,} {counting(mix)[0]}",
        "Worse than dead in the second only": f"{agreement.worse_than_dead_second_only:,} {counting(mix)[0]}",
    }
    return Tabulation(
        key="agreement",
        title=f"Concordance is {number(agreement.concordance)}",
        caption=f"First: {first.name}. Second: {second.name}. Differences are second minus first."
        + (f" {mix.description}" if mix else ""),
        table=pd.DataFrame(rows.items(), columns=["Measure", "Value"]),
    )


@declared("differing-most", "pair")
def differing_most(first: ValueSet, second: ValueSet) -> Tabulation:
    """Tabulate the states on which two sets differ most."""
    table = compare.states_differing_most(first, second)
    return Tabulation(
        key="differing-most",
        title=f"State {table['state'][0]} differs most, by {number(abs(table['difference'][0]))}",
        caption=f"{sources([first, second])} Differences are {second.short_name} minus {first.short_name}.",
        table=table.set_axis(["State", first.short_name, second.short_name, "Difference"], axis=1),
    )


def _points(first: ValueSet, second: ValueSet, mix: Mix | None) -> tuple[pd.DataFrame, str]:
    """Give the points to draw (state, x, y, kind and area), and what the caption must add."""
    states, answers, note = states_to_draw(first.instrument, mix)
    x, y = first.utilities[states], second.utilities[states]
    kinds = np.where(worse_than_dead(x) == worse_than_dead(y), *_KINDS)
    area = np.maximum(_AREA, 900 * (answers / max(answers.max(), 20))).round() if mix else _AREA
    points = pd.DataFrame(
        {"state": first.instrument.codes_of(states), "x": x, "y": y, "kind": kinds, "area": area}
    )
    return points, (f" Larger points are commoner. {mix.description}" if mix else "") + note


def _sizes(points: pd.DataFrame, group: pd.DataFrame) -> Any:
    if (points["area"] > _AREA).any():
        return np.sqrt(group["area"].to_numpy(np.float32)) + 1
    return 4 if len(points) > 1000 else 7


def _still(
    points: pd.DataFrame, titles: tuple[str, str], lines: list[_Line], diagonal: list[float] | None = None
) -> base.Chart:
    """Draw the points with Altair, for exports."""
    # Points closer than this would print on top of each other.
    thinned = points.round(2).groupby(["x", "y", "kind"], as_index=False, sort=False)["area"].max()
    scale = alt.Scale(domain=diagonal, nice=True) if diagonal else alt.Scale(zero=False)
    layers = [
        alt.Chart(thinned)
        .mark_circle(opacity=0.55)
        .encode(
            x=alt.X("x:Q", title=titles[0], scale=scale, axis=alt.Axis(tickCount=10)),
            y=alt.Y("y:Q", title=titles[1].replace(" (", "\n(").split("\n"), scale=scale),
            color=base.colour_by("kind", _KINDS, _COLOURS),
            size=alt.Size("area:Q", scale=None),
        ),
        *(base.reference_line(*line) for line in lines),
    ]
    if diagonal:
        ends = alt.Chart(pd.DataFrame({"x": diagonal, "y": diagonal}))
        layers.append(ends.mark_line(color=base.GREY, strokeWidth=1).encode(x=alt.X("x:Q"), y=alt.Y("y:Q")))
    return base.layer(*layers, height=base.HEIGHT)


def _zoomable(
    points: pd.DataFrame, titles: tuple[str, str], lines: list[_Line], diagonal: list[float] | None = None
) -> Any:
    """Draw the points with Plotly, for the screen."""
    import plotly.graph_objects as go

    traces = [
        go.Scattergl(
            x=group["x"].to_numpy(np.float32),
            y=group["y"].to_numpy(np.float32),
            customdata=group["state"].to_numpy(np.int32 if len(points["state"][0]) < 10 else object),
            name=kind,
            mode="markers",
            marker={"color": colour, "size": _sizes(points, group), "opacity": 0.55},
            hovertemplate="State %{customdata}<br>%{x:.3f}, %{y:.3f}<extra></extra>",
        )
        for kind, colour in zip(_KINDS, _COLOURS, strict=True)
        if len(group := points[points["kind"] == kind])
    ]
    shapes, labels = [], []
    for axis, at, label in lines:
        across = "y" if axis == "x" else "x"
        span = {f"{axis}0": at, f"{axis}1": at, f"{across}0": 0, f"{across}1": 1, f"{across}ref": "paper"}
        shapes.append({"type": "line", "line": {"color": base.GREY, "dash": "dash", "width": 1.5}, **span})
        anchors = {"xanchor": "center" if axis == "x" else "right", "yanchor": "bottom"}
        labels.append(
            {axis: at, across: 1, f"{across}ref": "paper", "text": label, "showarrow": False, **anchors}
        )
    if diagonal:
        ends = {"x0": diagonal[0], "y0": diagonal[0], "x1": diagonal[1], "y1": diagonal[1]}
        shapes.append({"type": "line", "line": {"color": base.GREY, "width": 1.5}, **ends})
    # Plotly reads HTML tags and $maths$ in titles, and a user names their own set.
    x_title, y_title = (html.escape(title, quote=False).replace("$", "&#36;") for title in titles)
    layout = {
        "xaxis": {"title": x_title, "zeroline": False},
        "yaxis": {"title": y_title.replace(" (", "<br>("), "zeroline": False},
        "shapes": shapes,
        "annotations": labels,
        "legend": {
            "orientation": "h",
            "y": 0,
            "yref": "container",
            "yanchor": "bottom",
            "itemsizing": "constant",
        },
        "margin": {"t": 24, "b": 10, "l": 10, "r": 10},
        "height": 360,
    }
    return go.Figure(traces, layout)
