"""Figures of value sets that exist only for patients' answers."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.sets.comparison import SET, labelled_bars, sources, span
from valuesets.figures.sets.naming import Ends, spoken_names
from valuesets.sets.describing import compare
from valuesets.sets.describing.mix import Mix, counted, loss_by_dimension
from valuesets.sets.describing.properties import without_noise, worse_than_dead
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, count, in_sentence, number, percent

_SHARES = (
    "The losses add up to the mean fall from the best state: shared terms are split between the dimensions "
    "that bring them in, by Shapley's rule."
)


@declared("mean-utilities", "value sets")
def means(value_sets: Sequence[ValueSet], mix: Mix) -> Figure:
    """Chart the patients' mean utility under each set."""
    utilities = [counted(each, mix) for each in value_sets]
    table = pd.DataFrame(
        {
            SET: compare.names_of(value_sets),
            "Mean utility": [each.mean() for each in utilities],
            "Median": [np.median(each) for each in utilities],
            "Lowest": [each.min() for each in utilities],
            "Worse than dead, %": [100 * worse_than_dead(each).mean() for each in utilities],
        }
    )
    mean = table["Mean utility"]
    bars = labelled_bars(table, "Mean utility", [number(each) for each in mean], "Mean utility")
    return Figure(
        key="mean-utilities",
        title="These patients' mean utility is "
        + Ends.of(spoken_names(value_sets), mean).ranked("highest", "lowest"),
        caption=f"{sources(value_sets)} {mix.description}",
        chart=bars + base.dead_line("x"),
        table=table,
    )


@declared("dimension-costs", "value sets")
def dimension_costs(value_sets: Sequence[ValueSet], mix: Mix) -> Figure:
    """Chart the mean utility that each dimension costs the patients, under each set."""
    names, dimensions = compare.names_of(value_sets), [each.name for each in mix.instrument.dimensions]
    losses = without_noise(np.array([loss_by_dimension(each, mix) for each in value_sets]))
    table = pd.DataFrame(
        {
            SET: np.repeat(names, len(dimensions)),
            "Dimension": dimensions * len(names),
            "Mean utility lost": losses.ravel(),
        }
    )
    order = [dimensions[at] for at in np.argsort(-losses.mean(axis=0), kind="stable")]
    chart = alt.Chart(table.assign(label=[number(loss) for loss in losses.ravel()])).encode(
        x=base.dimension_axis("Dimension", order),
        xOffset=alt.XOffset(SET, type="nominal", scale=alt.Scale(domain=names)),
        y=alt.Y("Mean utility lost:Q", axis=alt.Axis(tickCount=5)),
        tooltip=base.tooltips(table),
    )
    roomy = alt.ExprRef(f"width > {46 * losses.size} ? 1 : 0")
    layers = [
        chart.mark_bar().encode(color=base.colour_by(SET, names, shown=len(names) > 1)),
        chart.mark_text(dy=-8, fontSize=12, opacity=roomy).encode(text=alt.Text("label:N")),
    ]
    leaders = [in_sentence(dimensions[at]) for at in dict.fromkeys(losses.argmax(axis=1))]
    title = (
        f"{capitalised(leaders[0])} costs these patients most: {span(pd.Series(losses.max(axis=1)), number)}"
        if len(leaders) == 1
        else f"The sets disagree on what costs these patients most: {' or '.join(leaders)}"
    )
    return Figure(
        key="dimension-costs",
        title=title if losses.any() else "No dimension costs these patients anything",
        caption=f"{sources(value_sets)} {mix.description} {_SHARES}",
        chart=base.layer(*layers, height=base.HEIGHT - 90),
        table=table,
    )


@declared("behind-difference", "pair")
def behind_difference(first: ValueSet, second: ValueSet, mix: Mix) -> Tabulation:
    """Tabulate the patients' states that account for most of the difference between two sets."""
    states = compare.states_behind_difference(first, second, mix)
    running = states["share"].cumsum()
    needed = int((running < 0.5 - 1e-9).sum()) + 1
    table = states[["state", "answers", "first", "second", "difference"]].set_axis(
        ["State", "Answers", first.short_name, second.short_name, "Difference"], axis=1
    )
    shares = {"Share of the difference, %": 100 * states["share"], "Running share, %": 100 * running}
    return Tabulation(
        key="behind-difference",
        title=(
            f"{count(needed, 'state')} of the {len(states):,} given "
            f"{'accounts' if needed == 1 else 'account'} for "
            f"{percent(running[needed - 1], 0)} of the difference"
            if states["share"].any()
            else "The two sets agree on every state that these patients gave"
        ),
        caption=(
            f"{sources([first, second])} {mix.description} A state's share is its number of answers times "
            f"the gap between the sets, whichever is higher. "
            f"Differences are {second.short_name} minus {first.short_name}."
        ),
        table=table.assign(**shares).head(max(needed, 10)),
        decimals=dict.fromkeys(shares, 1),
    )
