"""All states in order of value, as valuation papers plot them."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.registry import declared
from valuesets.figures.sets.comparison import SET, sources, span
from valuesets.figures.sets.value_set import counting
from valuesets.sets.describing import compare
from valuesets.sets.describing.mix import Mix, counted
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number

_MOST_STEPS = 500
_MOST_POINTS = 3_200


def _spaced(n: int, most: int) -> np.ndarray:
    """Pick at most `most` evenly spaced positions out of `n`."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(int)


@declared("in-order", "value sets")
def in_own_order(value_sets: Sequence[ValueSet], mix: Mix | None = None) -> Figure:
    """Plot each set's utilities from best to worst, each in its own order."""
    names, (things, how) = compare.names_of(value_sets), counting(mix)
    along = f"{things.capitalize()} from best to worst, %"
    ordered = [np.sort(counted(each, mix))[::-1] for each in value_sets]
    parts = []
    for name, utilities in zip(names, ordered, strict=True):
        drawn = _spaced(len(utilities), _MOST_STEPS)
        share = 100 * drawn / max(len(utilities) - 1, 1)
        parts.append(pd.DataFrame({SET: name, along: share, "Utility": utilities[drawn]}))
    table = pd.concat(parts, ignore_index=True)
    lines = (
        alt.Chart(table)
        .mark_line(strokeWidth=2.5)
        .encode(
            x=alt.X(along, type="quantitative", axis=alt.Axis(tickCount=10)),
            y=alt.Y("Utility:Q", axis=alt.Axis(tickCount=6)),
            color=base.colour_by(SET, names, shown=len(names) > 1),
            tooltip=base.tooltips(table),
        )
    )
    low, high = (pd.Series([np.quantile(each, q) for each in ordered]) for q in (0.25, 0.75))
    falls = pd.Series([each[0] - each[-1] for each in ordered])
    is_thinned = max(map(len, ordered)) > _MOST_STEPS
    return Figure(
        key="in-order",
        title=(
            f"From the best {things[:-1]} to the worst, utility falls by {span(falls, number)}"
            if len(names) > 1
            else f"The middle half of {things} scores from {number(low[0])} to {number(high[0])}"
        ),
        caption=f"{sources(value_sets)} {how}"
        + (" Each set is in its own order." if len(names) > 1 else "")
        + (f" A line joins {_MOST_STEPS} evenly spaced {things}." if is_thinned else ""),
        chart=base.layer(lines, base.dead_line("y"), height=base.HEIGHT - 60),
        table=table,
    )


@declared("in-order-of-first", "value sets")
def in_order_of_first(value_sets: Sequence[ValueSet]) -> Figure | None:
    """Plot the first sets that share an instrument, with the states as the first set ranks them."""
    group = next((each for each in compare.by_instrument(value_sets) if len(each) > 1), None)
    if group is None:
        return None
    first, all_names = group[0], compare.names_of(value_sets)
    places = [value_sets.index(each) for each in group]
    names = [all_names[place] for place in places]
    ranks = _spaced(len(first.utilities), _MOST_POINTS // (len(group) - 1))
    states = np.argsort(-first.utilities, kind="stable")[ranks]
    shown = {"Rank": ranks + 1, "State": first.instrument.codes_of(states)}
    parts = [
        pd.DataFrame({SET: name, **shown, "Utility": each.utilities[states]})
        for name, each in zip(names, group, strict=True)
    ]
    table = pd.concat(parts, ignore_index=True)
    encoding = {
        "x": alt.X("Rank:Q", title=f"States as ranked by {first.short_name}", scale=alt.Scale(nice=False)),
        "y": alt.Y("Utility:Q", axis=alt.Axis(tickCount=6)),
        "color": base.colour_by(SET, names, [base.PALETTE[place] for place in places]),
    }
    points = alt.Chart(pd.concat(parts[1:])).mark_circle(size=12, opacity=0.6, aria=False)
    line = alt.Chart(parts[0]).mark_line(strokeWidth=2.5).encode(**encoding)
    gaps = pd.Series([np.abs(each.utilities - first.utilities).mean() for each in group[1:]])
    thinned = f" It draws {len(ranks):,} of the {len(first.utilities):,}, evenly spaced."
    return Figure(
        key="in-order-of-first",
        title=f"On average, the points lie {span(gaps, number)} from the line of {first.short_name}",
        caption=f"{sources(group)} Scatter shows that another set ranks the states differently."
        + (thinned if len(ranks) < len(first.utilities) else ""),
        chart=base.layer(
            points.encode(**encoding, tooltip=base.tooltips(table)),
            line,
            base.dead_line("y"),
            height=base.HEIGHT,
        ),
        table=table,
    )
