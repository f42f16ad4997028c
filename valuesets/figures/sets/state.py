"""Figures of one health state."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.registry import declared
from valuesets.figures.sets.comparison import SET, set_rows, sources
from valuesets.figures.sets.naming import Ends, spoken_names
from valuesets.figures.sets.value_set import source_line
from valuesets.sets.describing import compare
from valuesets.sets.describing.arithmetic import arithmetic
from valuesets.sets.describing.properties import without_noise
from valuesets.sets.instruments import Instrument
from valuesets.sets.uncertainty import has_covariance, table_with_intervals
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number

_UTILITY_AXIS = alt.Axis(tickCount=6, labelExpr="datum.value > 1.001 ? '' : datum.label")
"""These scales run past full health to leave room for labels, but no utility lies there."""


@declared("state-utilities", "value sets", option="coloured")
def utilities_of_state(value_sets: Sequence[ValueSet], state: int, *, coloured: bool = True) -> Figure:
    """Chart one state's utility under each set."""
    names, code = compare.names_of(value_sets), value_sets[0].instrument.code_of(state)
    utilities = np.array([s.utilities[state] for s in value_sets])
    table = pd.DataFrame({SET: names, "Utility": utilities})
    if uncertain := any(map(has_covariance, value_sets)):
        limits = pd.DataFrame([table_with_intervals(s, np.array([state])).iloc[0] for s in value_sets])
        table = table.assign(**{"95% low": limits["low"].to_numpy(), "95% high": limits["high"].to_numpy()})
    extremes = table.drop(columns=SET)
    y, height = set_rows(names)
    data = table.assign(label=[number(u) for u in utilities], end=extremes.max(axis=1).clip(lower=0))
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table))
    scale = alt.Scale(domain=[min(extremes.min(axis=None), 0) - 0.05, 1.2], nice=False)
    x = alt.X("Utility:Q", title="Utility", scale=scale, axis=_UTILITY_AXIS)
    layers = [
        chart.mark_bar(size=22 if len(names) <= compare.MOST_COMPARED else 13).encode(
            x=x, color=_colour(names, coloured)
        ),
        chart.mark_text(align="left", dx=5).encode(x=alt.X("end:Q"), text=alt.Text("label:N")),
        base.dead_line("x"),
    ]
    if uncertain:
        layers.append(chart.mark_rule(color=base.INK).encode(x=alt.X("95% low:Q"), x2=alt.X2("95% high:Q")))
    low, high = number(utilities.min()), number(utilities.max())
    return Figure(
        key="state-utilities",
        title=f"State {code} scores {low if low == high else f'from {low} to {high}'}",
        caption=sources(value_sets)
        + (" Lines are 95% intervals from a fitted set's covariance." if uncertain else ""),
        chart=base.layer(*layers, height=height),
        table=table,
    )


def _colour(names: Sequence[str], coloured: bool) -> Any:
    return base.colour_by(SET, names, shown=False) if coloured else alt.ColorValue(base.BLUE)


def example_recovery(instrument: Instrument) -> tuple[str, str]:
    """Give the code of a state, and of one that is a level better wherever it can be."""
    before = instrument.example_state or "2" * len(instrument.shape)
    return before, "".join(str(max(int(level) - 1, 1)) for level in before)


@declared("change-of-state", "value sets", option="coloured")
def change_of_state(
    value_sets: Sequence[ValueSet], before: int, after: int, *, coloured: bool = True
) -> Figure:
    """Chart the gain or loss from one state to another, under each set."""
    names, instrument = compare.names_of(value_sets), value_sets[0].instrument
    ends = np.array([each.utilities[[before, after]] for each in value_sets])
    gains = without_noise(ends[:, 1] - ends[:, 0])
    table = pd.DataFrame({SET: names, "Before": ends[:, 0], "After": ends[:, 1], "Gain": gains})
    y, height = set_rows(names)
    data = table.assign(
        label=[number(gain, signed=True) for gain in gains],
        end=ends.max(axis=1),
        head=np.select([gains > 0, gains < 0], ["triangle-right", "triangle-left"], "circle"),
    )
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table))
    scale = alt.Scale(domain=[min(ends.min(), 0) - 0.05, max(ends.max(), 1) + 0.2], nice=False)
    x = alt.X("Before:Q", title="Utility, from before to after", scale=scale, axis=_UTILITY_AXIS)
    colour = _colour(names, coloured)
    layers = [
        chart.mark_rule(strokeWidth=4).encode(x=x, x2=alt.X2("After:Q"), color=colour),
        chart.mark_point(filled=True, opacity=1, size=70).encode(x=x, color=colour),
        chart.mark_point(filled=True, opacity=1, size=220).encode(
            x=alt.X("After:Q"), shape=alt.Shape("head:N", scale=None), color=colour
        ),
        chart.mark_text(align="left", dx=12).encode(x=alt.X("end:Q"), text=alt.Text("label:N")),
        base.dead_line("x"),
    ]
    spoken = spoken_names(value_sets)
    if gains.min() < 0 < gains.max():
        apart = Ends.of(spoken, gains, lambda gain: number(abs(gain)))
        finding = f"gains {apart.high} under {apart.highest}, but loses {apart.low} under {apart.lowest}"
    else:
        finding = f"{'loses' if gains.min() < 0 else 'gains'} {Ends.of(spoken, np.abs(gains)).ranked()}"
    return Figure(
        key="change-of-state",
        title=f"Going from {instrument.code_of(before)} to {instrument.code_of(after)} {finding}",
        caption=f"{sources(value_sets)} Kept for a year, a gain in utility is the same gain in QALYs.",
        chart=base.layer(*layers, height=height),
        table=table,
    )


@declared("waterfall", "value set")
def waterfall(value_set: ValueSet, state: int) -> Figure:
    """Chart the arithmetic that gives one state its utility, a term at a time."""
    steps, utility = arithmetic(value_set, state), value_set.utilities[state]
    steps.loc[len(steps)] = ["Utility", "", np.nan, utility]
    table = steps.set_axis(["Step", "Working", "Change", "Running total"], axis=1)
    is_total = steps.index.isin([0, len(steps) - 1])
    before = np.where(is_total, 0, steps["total"].shift())
    data = table.assign(
        before=before,
        end=np.maximum(before, steps["total"]),
        shade=np.where(is_total, base.GREY, np.where(steps["change"] < 0, base.VERMILION, base.GREEN)),
        name=[
            f"{step} ({working})" if " " in working else step
            for step, working in steps[["step", "working"]].values
        ],
        label=[
            number(total, 4) if whole else number(change, 4, signed=True)
            for whole, change, total in zip(is_total, steps["change"], steps["total"], strict=True)
        ],
    )
    two_lines = len(data) <= 8 and data["name"].str.contains(" (", regex=False).any()
    chart = alt.Chart(data).encode(
        y=base.rows_of("name", data["name"].tolist(), two_lines=two_lines), tooltip=base.tooltips(table, 4)
    )
    scale = alt.Scale(domain=[min(steps["total"].min(), 0) - 0.05, data["end"].max() + 0.3], nice=False)
    bars = chart.mark_bar(size=18).encode(
        x=alt.X("before:Q", title="Utility", scale=scale, axis=_UTILITY_AXIS),
        x2=alt.X2("Running total:Q"),
        color=alt.Color("shade:N", scale=None),
    )
    labels = chart.mark_text(align="left", dx=5).encode(x=alt.X("end:Q"), text=alt.Text("label:N"))
    return Figure(
        key=f"waterfall-{value_set.instrument.code_of(state)}",
        title=(
            f"From {number(steps['total'][0], 4)}, state {value_set.instrument.code_of(state)} "
            f"comes to {number(utility, 4)}"
        ),
        caption=f"{source_line(value_set)} Each bar is one step of the arithmetic; "
        "terms that do not apply are left out.",
        chart=base.layer(bars, labels, base.dead_line("x"), height=(36 if two_lines else 27) * len(data)),
        table=table,
    )
