"""What one recovery is worth under several value sets: the shortest case for caring which is used."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.sets.comparison import SET
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number

GAIN = "QALYs gained in a year"


def recovery(value_sets: Sequence[ValueSet], before: str, after: str) -> Figure:
    """Chart the gain from one state to a better one, under two or more sets of one instrument."""
    utilities = np.array([each.score([before, after]) for each in value_sets])
    table = pd.DataFrame(
        {
            SET: [f"{each.definition.place} {each.definition.year}" for each in value_sets],
            "Utility before": utilities[:, 0],
            "Utility after": utilities[:, 1],
            GAIN: utilities[:, 1] - utilities[:, 0],
        }
    ).sort_values(GAIN, ascending=False, ignore_index=True)
    most, least = table.iloc[0], table.iloc[-1]
    data = table.assign(
        label=[number(gain, 2, signed=True) for gain in table[GAIN]],
        shade=[base.BLUE, *[base.GREY] * (len(table) - 2), base.VERMILION],
    )
    chart = alt.Chart(data).encode(y=base.rows_of(SET, table[SET].tolist()), tooltip=base.tooltips(table))
    shaded = chart.encode(color=alt.Color("shade:N", scale=None))
    start = alt.X(
        "Utility before:Q",
        title="Utility: 1 is full health, 0 is as bad as dead",
        scale=alt.Scale(domain=[min(utilities.min(), 0) - 0.02, 1], nice=False),
        axis=alt.Axis(tickCount=5),
    )
    layers = [
        shaded.mark_rule(strokeWidth=5).encode(x=start, x2=alt.X2("Utility after:Q")),
        shaded.mark_circle(size=130, opacity=1).encode(x=start),
        shaded.mark_point(shape="triangle-right", filled=True, size=260, opacity=1).encode(
            x=alt.X("Utility after:Q")
        ),
        chart.mark_text(align="left", dx=14, fontWeight="bold").encode(
            x=alt.X("Utility after:Q"), text=alt.Text("label:N")
        ),
        base.dead_line("x"),
    ]
    return Figure(
        key="recovery",
        title=(
            f"A year of the same recovery is worth from {number(least[GAIN], 2)} QALYs ({least[SET]}) "
            f"to {number(most[GAIN], 2)} ({most[SET]})"
        ),
        caption=(
            f"Each arrow is one patient going from {value_sets[0].instrument.name} state {before} to "
            f"{after}, under a published value set. "
            "Quality-adjusted life years (QALYs) are utility multiplied by time."
        ),
        chart=base.layer(*layers, height=27 * len(table)),
        table=table,
    )
