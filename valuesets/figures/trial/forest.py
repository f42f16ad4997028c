"""Forest plots of differences between arms."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.wording import number

_FEW = 8


def row_height(rows: int) -> int:
    return 36 if rows <= _FEW else 20


def right_column(chart: base.Chart, column: str, room: int) -> base.Chart:
    """Write a column of text to the right of the plot, except on a phone, which has no room."""
    return (
        chart.transform_filter(f"!({base.ON_A_PHONE})")
        .mark_text(x="width", dx=room, align="right")
        .encode(text=alt.Text(f"{column}:N"))
    )


def forest(
    table: pd.DataFrame,
    names: Sequence[str],
    marked: str,
    axis_title: str,
    extent: Sequence[float] | None = None,
    *,
    column: str = "QALY difference",
    labels: Sequence[str] = (),
    axis: alt.Axis | None = None,
    zero: str = "No difference",
    colours: Sequence[str] = (),
    stressed: Sequence[bool] = (),
) -> base.Chart:
    """Draw a forest plot from `column`, "95% low" and "95% high". Plots share a scale by `extent`.

    Rows have no colour unless it stands for something. Those that are `stressed` are on a band of theirs.
    """
    figures = table[[column, "95% low", "95% high"]]
    labels = labels or [
        "too few patients" if np.isnan(value) else f"{number(value)} ({number(low)} to {number(high)})"
        for value, low, high in figures.to_numpy()
    ]
    is_marked = np.array(names) == marked
    data = table.assign(
        name=list(names),
        label=list(labels),
        shade=list(colours) or base.INK,
        shape=np.where(is_marked, "diamond", "circle"),
    )
    low, high = extent or (figures.min(axis=None), figures.max(axis=None))
    scale = alt.Scale(domain=[min(low, 0), max(high, 0)], padding=12, nice=False)
    y = base.rows_of("name", names, two_lines=len(names) <= _FEW)
    y["axis"]["labelFontWeight"] = alt.ExprRef(
        f"indexof(domain('y'), datum.value) == {np.argmax(is_marked) if is_marked.any() else -1} ? "
        "'bold' : 'normal'"
    )
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table))
    shaded = chart.encode(color=alt.Color("shade:N", scale=None))
    x = alt.X(
        f"{column}:Q", title=axis_title, scale=scale, axis=axis or alt.Axis(tickCount=6, labelOverlap=True)
    )
    bands = []
    if any(stressed):
        band = alt.Chart(data[list(stressed)]).mark_rule(strokeWidth=row_height(len(names)) - 2, opacity=0.16)
        bands.append(band.encode(y=y, color=alt.Color("shade:N", scale=None)))
    return base.layer(
        *bands,
        shaded.mark_point(filled=True, size=90, opacity=1).encode(
            x=x, shape=alt.Shape("shape:N", scale=None)
        ),
        shaded.mark_rule(strokeWidth=2).encode(x=alt.X("95% low:Q"), x2=alt.X2("95% high:Q")),
        right_column(chart, "label", max(170, 16 + 7 * max(map(len, labels)))),
        base.reference_line("x", 0, zero),
        alt.Chart(data[is_marked])
        .mark_rule(opacity=0.35)
        .encode(x=x, color=alt.Color("shade:N", scale=None)),
        height=row_height(len(names)) * len(names),
    )
