"""Figures of one health state."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.comparison import SET, set_rows, sources
from valuesets.figures.value_set import source_line
from valuesets.sets import compare
from valuesets.sets.arithmetic import arithmetic
from valuesets.sets.uncertainty import has_covariance, table_with_intervals
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number


def utilities_of_state(value_sets: Sequence[ValueSet], state: int) -> Figure:
    names, code = compare.names_of(value_sets), value_sets[0].instrument.codes[state]
    utilities = np.array([s.utilities[state] for s in value_sets])
    table = pd.DataFrame({SET: names, "Utility": utilities})
    if uncertain := any(map(has_covariance, value_sets)):
        limits = pd.DataFrame([table_with_intervals(s).iloc[state] for s in value_sets])
        table = table.assign(**{"95% low": limits["low"].to_numpy(), "95% high": limits["high"].to_numpy()})
    extremes = table.drop(columns=SET)
    y, height = set_rows(names)
    data = table.assign(label=[number(u) for u in utilities], end=extremes.max(axis=1).clip(lower=0))
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table))
    scale = alt.Scale(domain=[min(extremes.min(axis=None), 0) - 0.05, 1.2], nice=False)
    x = alt.X("Utility:Q", title="Utility", scale=scale, axis=alt.Axis(tickCount=6))
    layers = [
        chart.mark_bar(size=22).encode(x=x, color=base.colour_by(SET, names, shown=False)),
        chart.mark_text(align="left", dx=5).encode(x="end:Q", text="label:N"),
        base.dead_line("x"),
    ]
    if uncertain:
        layers.append(chart.mark_rule(color=base.INK).encode(x="95% low:Q", x2="95% high:Q"))
    low, high = number(utilities.min()), number(utilities.max())
    return Figure(
        key="state-utilities",
        title=f"State {code} scores {low if low == high else f'from {low} to {high}'}",
        caption=sources(value_sets)
        + (" Lines are 95% intervals from a fitted set's covariance." if uncertain else ""),
        chart=alt.layer(*layers, height=height),
        table=table,
    )


def waterfall(value_set: ValueSet, state: int) -> Figure:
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
        x=alt.X("before:Q", title="Utility", scale=scale, axis=alt.Axis(tickCount=6)),
        x2="Running total:Q",
        color=alt.Color("shade:N", scale=None),
    )
    labels = chart.mark_text(align="left", dx=5).encode(x="end:Q", text="label:N")
    return Figure(
        key="waterfall",
        title=(
            f"From {number(steps['total'][0], 4)}, state {value_set.instrument.codes[state]} "
            f"comes to {number(utility, 4)}"
        ),
        caption=f"{source_line(value_set)} Each bar is one step of the arithmetic; terms that do not "
        "apply are left out.",
        chart=alt.layer(bars, labels, base.dead_line("x"), height=(36 if two_lines else 27) * len(data)),
        table=table,
    )
