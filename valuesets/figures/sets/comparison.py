"""Figures of several value sets. A set's colour is its position in the list passed."""

from collections import Counter
from collections.abc import Callable, Sequence

import altair as alt
import numpy as np
import pandas as pd

from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.sets.naming import Ends, spoken_names
from valuesets.figures.sets.value_set import (
    FULL_LOSS,
    NOT_SEPARABLE,
    counting,
    grouped_positions,
    level_ticks,
    utility_bins,
)
from valuesets.sets.describing import compare, properties
from valuesets.sets.describing.mix import Mix, counted
from valuesets.sets.describing.provenance import evidence, short_citation
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, count, in_sentence, joined, number, percent

SET = "Value set"
_FELT = ("Pain", "Anxiety")
"""The dimensions that are named for a symptom, of which one has relief."""


def sources(value_sets: Sequence[ValueSet]) -> str:
    """Name the instruments and cite the sets, for the line under a figure."""
    instruments = joined(dict.fromkeys(s.instrument.name for s in value_sets))
    if len(value_sets) > compare.MOST_COMPARED:
        return f"{instruments}; each set's page gives its source."
    cited = dict.fromkeys(map(short_citation, value_sets))
    return f"{instruments}; {'sources' if len(cited) > 1 else 'source'}: {', '.join(cited)}."


def _key_of(value_sets: Sequence[ValueSet]) -> str:
    """Give the end of a key that tells instruments apart. Two of a user's own can share a name."""
    return value_sets[0].id if value_sets[0].instrument.is_own else value_sets[0].instrument.id


def set_rows(names: Sequence[str]) -> tuple[alt.Y, int]:
    """Make an axis with a row for each set, and give the chart height that they need."""
    is_few = len(names) <= compare.MOST_COMPARED
    row = min(52, max(38, 280 // max(len(names), 1))) if is_few else 20
    return base.rows_of(SET, names, two_lines=is_few), row * len(names)


@declared("summary", "value sets")
def summary(value_sets: Sequence[ValueSet]) -> Tabulation:
    """Tabulate each set's range, mean and share of states worse than dead."""
    table = compare.summary_table(value_sets).assign(Evidence=[evidence(s)[1] for s in value_sets])
    return Tabulation(
        key="summary",
        title="The average state scores "
        + Ends.of(spoken_names(value_sets), table["Mean"]).ranked("highest", "lowest"),
        caption=f"{sources(value_sets)} Every possible state counts once, however rare among patients.",
        table=table,
        decimals={"Worse than dead, %": 1},
    )


def span(values: pd.Series, show: Callable[[float], str]) -> str:
    """Give "between 0.1 and 0.2", or one value where the ends are shown alike."""
    low, high = show(values.min()), show(values.max())
    return low if low == high else f"between {low} and {high}"


@declared("ranges", "value sets", option="coloured")
def ranges(value_sets: Sequence[ValueSet], *, coloured: bool = True) -> Figure:
    """Chart each set's range of utilities, from its lowest state to its highest."""
    names, summaries = compare.names_of(value_sets), [properties.summarise(s) for s in value_sets]
    table = pd.DataFrame(
        {
            SET: names,
            "Lowest utility": [s.lowest for s in summaries],
            "Highest utility": [s.highest for s in summaries],
            "Worse than dead, %": [100 * s.worse_than_dead_share for s in summaries],
        }
    )
    y, height = set_rows(names)
    data = table.assign(
        below=table["Lowest utility"].clip(upper=0),
        lowest=[number(s.lowest, 2) for s in summaries],
        share=[percent(s.worse_than_dead_share) for s in summaries],
    )
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table))
    size = 22 if len(names) <= compare.MOST_COMPARED else 13
    domain = [min(table["Lowest utility"].min(), 0), max(table["Highest utility"].max(), 1)]
    x = alt.X(
        "Lowest utility:Q",
        title="Utility, from lowest to highest state",
        # Room for the longest bar's label, in pixels so that it holds on a phone.
        scale=alt.Scale(domain=domain, nice=False, range=[40, alt.ExprRef("width")]),
        axis=alt.Axis(tickCount=8, labelOverlap=True),
    )
    colour = base.colour_by(SET, names, shown=False) if coloured else alt.ColorValue(base.SKY)
    layers = [chart.mark_bar(size=size).encode(x=x, x2=alt.X2("Highest utility:Q"), color=colour)]
    if not coloured:
        layers.append(
            chart.mark_bar(size=size, color=base.VERMILION).encode(x=alt.X("below:Q"), x2=alt.X2Datum(0))
        )
    heading = alt.Chart(alt.InlineData(values=[{}])).mark_text(
        text=["Worse", "than dead"],
        x="width",
        dx=62,
        y=0,
        dy=-18,
        align="right",
        baseline="bottom",
        fontSize=12,
    )
    layers += [
        chart.mark_text(align="right", dx=-4).encode(x=x, text=alt.Text("lowest:N")),
        chart.mark_text(x="width", dx=62, align="right").encode(text=alt.Text("share:N")),
        heading,
        base.dead_line("x"),
    ]
    ends = Ends.of(spoken_names(value_sets), table["Lowest utility"])
    title = f"The lowest utility is {ends.low} across {count(len(names), 'value set')}"
    if ends.differ:
        title = (
            f"{capitalised(ends.lowest)} scores the worst health lowest, at {ends.low}, "
            f"against {ends.high} for {ends.highest}"
        )
    return Figure(
        key="ranges",
        title=title,
        caption=f"{sources(value_sets)} "
        "The percentage is the share of all possible states that score below zero.",
        chart=base.layer(*layers, height=height),
        table=table,
    )


@declared("worse-than-dead", "value sets")
def worse_than_dead_shares(value_sets: Sequence[ValueSet], mix: Mix | None = None) -> Figure:
    """Chart each set's share of states, or of a mix's answers, that are worse than dead."""
    below, things = [properties.worse_than_dead(counted(s, mix)) for s in value_sets], counting(mix)[0]
    shares, heading = pd.Series([each.mean() for each in below]), f"{things.capitalize()} worse than dead"
    table = pd.DataFrame(
        {
            SET: compare.names_of(value_sets),
            heading: [int(each.sum()) for each in below],
            f"All {things}": [len(each) for each in below],
            "Worse than dead, %": 100 * shares,
        }
    )
    ends = Ends.of(spoken_names(value_sets), shares, percent)
    return Figure(
        key="worse-than-dead",
        title=f"{capitalised(ends.highest)} scores {ends.high} of {things} as worse than dead, "
        f"against {ends.low} for {ends.lowest}"
        if ends.differ
        else f"{ends.low} of {things} are worse than dead",
        caption=f"{sources(value_sets)} A state is worse than dead when its utility is below zero."
        + (f" {mix.description}" if mix else ""),
        chart=labelled_bars(table, "Worse than dead, %", [percent(s) for s in shares], f"{heading}, %"),
        table=table,
    )


def labelled_bars(
    table: pd.DataFrame, column: str, labels: Sequence[str], title: str, *, coloured: bool = True
) -> base.Chart:
    """Draw a bar for each value set, with its label at the end."""
    names = table[SET].tolist()
    y, height = set_rows(names)
    domain = [1.1 * min(table[column].min(), 0), max(1.25 * table[column].max(), 0.2)]
    scale, axis = alt.Scale(domain=domain, nice=False), alt.Axis(tickCount=7)
    data = table.assign(label=list(labels), end=table[column].clip(lower=0))
    chart = alt.Chart(data).encode(y=y, tooltip=base.tooltips(table))
    is_few = len(names) <= compare.MOST_COMPARED
    bars = chart.mark_bar(size=22 if is_few else 13).encode(
        x=alt.X(column, type="quantitative", title=title, scale=scale, axis=axis),
        color=base.colour_by(SET, names, shown=False) if coloured else alt.ColorValue(base.BLUE),
    )
    return base.layer(
        bars,
        chart.mark_text(align="left", dx=5).encode(x=alt.X("end:Q"), text=alt.Text("label:N")),
        height=height,
    )


@declared("distributions", "value sets")
def distributions(value_sets: Sequence[ValueSet], mix: Mix | None = None) -> Figure:
    """Plot how each set spreads the states, or a mix's answers, over the scale of utility."""
    names, (things, how) = compare.names_of(value_sets), counting(mix)
    heading = f"Share of {things}, %"
    width = 0.1 if mix or any(s.instrument.n_states < 1000 for s in value_sets) else 0.05
    parts = []
    for name, value_set in zip(names, value_sets, strict=True):
        utilities = counted(value_set, mix)
        bins = utility_bins(utilities, width)
        share = 100 * bins.pop("States") / len(utilities)
        parts.append(bins.assign(**{SET: name, heading: share}))
    table = pd.concat(parts, ignore_index=True)[[SET, "From", "To", heading]]
    lines = (
        alt.Chart(table.assign(middle=(table["From"] + table["To"]) / 2))
        .mark_line(interpolate="monotone", strokeWidth=2.5)
        .encode(
            x=alt.X("middle:Q", title="Utility", axis=alt.Axis(tickCount=10)),
            y=alt.Y(f"{heading}:Q", axis=alt.Axis(tickCount=5)),
            color=base.colour_by(SET, names),
            tooltip=base.tooltips(table, 2),
        )
    )
    medians = Ends.of(spoken_names(value_sets), (np.median(counted(s, mix)) for s in value_sets))
    return Figure(
        key="distributions",
        title=f"The middle {things[:-1]} scores {medians.ranked('highest', 'lowest')}",
        caption=f"{sources(value_sets)} {how} Bands are {width} wide.",
        chart=base.layer(lines, base.dead_line("x"), height=base.HEIGHT - 70),
        table=table,
    )


def lines_by_set(chart: base.Chart, names: Sequence[str], shown: Sequence[str]) -> base.Chart:
    """Draw lines with points for the `shown` sets, in the colours and shapes they have among `names`."""
    places = [names.index(name) for name in shown]
    colour = base.colour_by(SET, shown, [base.PALETTE[i] for i in places])
    shapes = alt.Scale(domain=list(shown), range=[base.SHAPES[i] for i in places])
    lines = chart.mark_line(strokeWidth=2).encode(color=colour)
    points = chart.mark_point(filled=True, size=60, opacity=1).encode(
        color=colour, shape=alt.Shape(SET, type="nominal", scale=shapes, legend=base.legend(shown))
    )
    return lines + points


@declared("decrements", "value sets", switch="alone")
def decrements(value_sets: Sequence[ValueSet], *, alone: bool = False) -> list[Figure]:
    """Plot the sets' decrements: a figure for each instrument, all on one scale."""
    names = compare.names_of(value_sets)
    tables = {
        s: properties.decrements(s, alone=alone).assign(name=name)
        for s, name in zip(value_sets, names, strict=True)
    }
    sizes = pd.concat(tables.values())["decrement"]
    scale = alt.Scale(domain=[min(sizes.min(), 0), sizes.max()], nice=True)
    return [
        _decrements_of(group, [tables[s] for s in group], names, scale, alone)
        for group in compare.by_instrument(value_sets)
    ]


def _decrements_of(
    value_sets: Sequence[ValueSet],
    tables: list[pd.DataFrame],
    names: Sequence[str],
    scale: alt.Scale,
    alone: bool,
) -> Figure:
    place, x = grouped_positions(tables[0]["dimension"])
    data = pd.concat([table.assign(place=place) for table in tables], ignore_index=True).rename(
        columns={"name": SET, "dimension": "Dimension", "level": "Level", "decrement": "Decrement"}
    )
    table = data[[SET, "Dimension", "Level", "Decrement"]]
    chart = alt.Chart(table.assign(place=data["place"])).encode(
        x=x,
        y=alt.Y("Decrement:Q", title="Utility lost", scale=scale, axis=alt.Axis(tickCount=6)),
        detail=alt.Detail("Dimension:N"),
        tooltip=base.tooltips(table),
    )
    ticks = level_ticks(alt.Chart(pd.DataFrame({"place": place, "tick": tables[0]["level"]})), x)
    spans = table.groupby(["Dimension", "Level"], sort=False)["Decrement"]
    instrument = value_sets[0].instrument
    dimension, level = ((spans.max() - spans.min()) if len(tables) > 1 else spans.max()).idxmax()
    ends = Ends.of(spoken_names(value_sets), spans.get_group((dimension, level)))
    notes = [sources(value_sets), "Numbers along the bottom are levels."]
    shared = [(loss, s) for s in value_sets for loss in properties.shared_terms(s)["decrement"]]
    problem, which = in_sentence(dimension), f"level {level}{' alone' if alone else ''}"
    if ends.differ and shared and not alone:  # With those terms, another set may give it the most weight.
        title = (
            f"Before shared terms, the sets differ most on {problem} at {which}: "
            f"{ends.low} for {ends.lowest}, {ends.high} for {ends.highest}"
        )
    elif ends.differ:
        what = "relief of" if dimension.startswith(_FELT) else "gains in"
        title = (
            f"Of these sets, {ends.highest} values {what} {problem} most: "
            f"{which} costs {ends.high}, against {ends.low} for {ends.lowest}"
        )
    elif len(tables) > 1:
        title = "The sets have the same decrements"
    else:
        title = f"The largest decrement is {problem} at {which}, {ends.low}"
    if alone:
        notes.append(f"A point is {FULL_LOSS}.")
    elif shared:
        loss, owner = max(shared, key=lambda each: each[0])
        largest = f" The largest is {number(loss)}, in {owner.short_name}." if loss > 0 else ""
        notes.append(f"Terms shared between dimensions come on top and are listed apart.{largest}")
    if not alone and not all(map(properties.is_separable, value_sets)):
        notes.append(f"For a crosswalk or other set without separate terms, a point is {NOT_SEPARABLE}.")
    return Figure(
        key=f"decrements-{'alone-' if alone else ''}{_key_of(value_sets)}",
        title=title if len(tables) == len(names) else f"{instrument.name}. {title}",
        caption=" ".join(notes),
        chart=base.layer(
            lines_by_set(chart, names, list(table[SET].unique())), ticks, height=base.HEIGHT - 70
        ),
        table=table,
    )


@declared("shared-terms", "value sets")
def shared_terms(value_sets: Sequence[ValueSet]) -> Tabulation | None:
    """Tabulate the terms that belong to no one dimension, or give None if no set has any."""
    parts = [properties.shared_terms(s).assign(name=s.name) for s in value_sets]
    if not (parts := [part for part in parts if len(part)]):
        return None
    table = pd.concat(parts, ignore_index=True)[["name", "term", "decrement"]]
    return Tabulation(
        key="shared-terms",
        title=f"Shared terms come on top of the levels in {len(parts)} of {len(value_sets)} value sets",
        caption=f"{sources(value_sets)} A negative decrement gives utility back.",
        table=table.set_axis([SET, "Shared term", "Decrement"], axis=1),
    )


@declared("ranking", "value sets")
def rankings(value_sets: Sequence[ValueSet], mix: Mix | None = None) -> list[Figure]:
    """Draw a heat map for each instrument of how the sets rank its dimensions."""
    groups = compare.by_instrument(value_sets)
    return [_ranking_of(group, mix, names_instrument=len(groups) > 1) for group in groups]


def _ranking_of(value_sets: Sequence[ValueSet], mix: Mix | None, *, names_instrument: bool) -> Figure:
    names, instrument = compare.names_of(value_sets), value_sets[0].instrument
    parts = [properties.ranking(s, mix).assign(name=name) for s, name in zip(value_sets, names, strict=True)]
    costs = "that costs these patients the most" if mix else "whose worst level costs the most"
    table = pd.concat(parts, ignore_index=True)[["name", "dimension", "rank", "decrement"]]
    table.columns = [SET, "Dimension", "Rank", "Decrement"]
    order = table.groupby("Dimension", sort=False)["Rank"].mean().sort_values(kind="stable").index.tolist()
    y, height = set_rows(names)
    x = base.dimension_axis("Dimension", order, on_top=True)
    chart = alt.Chart(table).encode(x=x, y=y, tooltip=base.tooltips(table))
    shades = alt.Scale(
        domain=list(range(1, len(order) + 1)), range=list(base.level_colours(len(order))[::-1])
    )
    cells = chart.mark_rect(stroke="white").encode(color=alt.Color("Rank:O", scale=shades, legend=None))
    labels = chart.mark_text(color=alt.ExprRef("datum.Rank <= 2 ? 'white' : 'black'")).encode(
        text=alt.Text("Rank:N")
    )
    title = _what_matters_most(spoken_names(value_sets), parts)
    return Figure(
        key=f"ranking-{_key_of(value_sets)}",
        title=f"{instrument.name}. {title}" if names_instrument else title,
        caption=(
            f"{sources(value_sets)} Rank 1 is the dimension {costs} utility; "
            f"ties share a rank.{f' {mix.description}' if mix else ''}"
        ),
        chart=base.layer(cells, labels, height=height),
        table=table,
    )


def _what_matters_most(names: Sequence[str], rankings: Sequence[pd.DataFrame]) -> str:
    """Name the dimension that most sets rank first and, if only one or two differ, what those put first."""
    firsts = [[in_sentence(name) for name in each["dimension"][each["rank"] == 1]] for each in rankings]
    votes = Counter(name for own in firsts for name in own)
    most = max(votes.values())
    leaders = [name for name in votes if votes[name] == most]
    if len(names) == 2 and most == 1:
        one, other = (f"{name} puts {joined(own)} first" for name, own in zip(names, firsts, strict=True))
        return f"{capitalised(one)}, while {other}"
    said = f"{capitalised(joined(leaders))} {'matters' if len(leaders) == 1 else 'each matter'} most"
    if len(names) == 1:
        return said
    if most == len(names):
        return f"{said} in {'both' if most == 2 else f'all {most}'} value sets"
    others = [
        f"{name} puts {joined(own)} first"
        for name, own in zip(names, firsts, strict=True)
        if not set(own) & set(leaders)
    ]
    said += f" in {most} of {len(names)} value sets"
    return f"{said}; {joined(others)}" if 0 < len(others) <= 2 and len(leaders) == 1 else said


@declared("one-step-gain", "value sets")
def one_step_gain(value_sets: Sequence[ValueSet], mix: Mix | None = None) -> Figure:
    """Plot the mean gain from one level's improvement, by the utility that it starts from."""
    names, things = compare.names_of(value_sets), counting(mix)[0]
    parts = [
        compare.gain_by_starting_utility(s, mix).assign(name=n)
        for s, n in zip(value_sets, names, strict=True)
    ]
    table = pd.concat(parts, ignore_index=True)[["name", "utility", "gain", "states"]]
    table.columns = [SET, "Starting utility", "Mean gain", things.capitalize()]
    chart = alt.Chart(table).encode(
        x=alt.X("Starting utility:Q", axis=alt.Axis(tickCount=10)),
        y=alt.Y("Mean gain:Q", title="Utility gained", axis=alt.Axis(tickCount=5)),
        tooltip=base.tooltips(table),
    )
    means = Ends.of(spoken_names(value_sets), (np.average(p["gain"], weights=p["states"]) for p in parts))
    mixed = len(compare.by_instrument(value_sets)) > 1
    return Figure(
        key="one-step-gain",
        title=f"On average, one level's improvement gains {means.ranked()}",
        caption=(
            f"{sources(value_sets)} The mean gain from improving one dimension by one level, for {things} in "
            f"bands of 0.1.{' A level is a different step in each instrument.' if mixed else ''}"
            + (f" {mix.description} Those in the best state cannot improve, and are left out." if mix else "")
        ),
        chart=base.layer(lines_by_set(chart, names, names), base.dead_line("x"), height=base.HEIGHT - 70),
        table=table,
    )


@declared("most-alike", "value sets", applies=lambda value_sets: len(value_sets) > 1)
def most_alike(value_sets: Sequence[ValueSet]) -> Figure:
    """Chart how close each of the other sets is to the first."""
    value_set, *others = value_sets
    nearest = compare.most_alike(value_set, others)
    table = nearest.drop(columns="id").set_axis([SET, "Mean absolute difference", "Concordance"], axis=1)
    distances = table["Mean absolute difference"]
    return Figure(
        key="most-alike",
        title=f"{table[SET].iloc[0]} is closest to {value_set.short_name}",
        caption=f"Mean absolute difference in utility over all {value_set.instrument.name} states; "
        "shorter is closer.",
        chart=labelled_bars(
            table, distances.name, [number(d) for d in distances], distances.name, coloured=False
        ),
        table=table,
    )
