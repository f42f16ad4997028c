"""Figures of one value set."""

import json

import altair as alt
import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.figures import base
from valuesets.figures.base import Figure
from valuesets.figures.registry import declared
from valuesets.sets.describing import properties
from valuesets.sets.describing.mix import Mix, counted
from valuesets.sets.describing.provenance import short_citation
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, in_sentence, joined, number, one_line, percent

NOT_SEPARABLE = "the drop from the best state when only that dimension changes"
FULL_LOSS = "the full loss from that problem alone, with any shared terms that it brings in"
_SHARED = "Shared terms"


def source_line(value_set: ValueSet) -> str:
    return f"{value_set.name}; source: {short_citation(value_set)}."


def leading_dimensions(value_set: ValueSet) -> list[str]:
    """Name the dimensions that rank first, as they read within a sentence."""
    ranks = properties.ranking(value_set)
    return [in_sentence(name) for name in ranks.loc[ranks["rank"] == 1, "dimension"]]


@declared("decrements", "value set", switch="alone")
def decrement_plot(value_set: ValueSet, *, alone: bool = False) -> Figure:
    """Chart the utility lost at each level. With `alone`, a bar includes the shared terms it brings in."""
    levels = properties.decrements(value_set, alone=alone).query("level > 1")
    shared = properties.shared_terms(value_set).head(0 if alone else None)
    letters = [chr(ord("A") + i) if i < 26 else f"T{i + 1}" for i in range(len(shared))]
    table = pd.DataFrame(
        {
            "Dimension": [*levels["dimension"], *[_SHARED] * len(shared)],
            "Level": [*levels["level"].astype(str), *shared["term"]],
            "Decrement": [*levels["decrement"], *shared["decrement"]],
            "95% low": [*levels["low"], *shared["low"]],
            "95% high": [*levels["high"], *shared["high"]],
        }
    )
    has_intervals = table["95% low"].notna().any()
    largest = levels.loc[levels["decrement"].idxmax()]
    notes = [source_line(value_set), "Numbers under the bars are levels."]
    if not properties.is_separable(value_set):
        notes.append(f"This set has no separate terms, so a bar is {NOT_SEPARABLE}.")
    elif alone:
        notes.append(f"A bar is {FULL_LOSS}.")
    notes.append("Lines are 95% intervals, where known." if has_intervals else "No intervals are available.")
    if len(shared):
        key = "; ".join(
            f"{letter}, {in_sentence(term)}" for letter, term in zip(letters, shared["term"], strict=True)
        )
        notes.append(f"Shared terms come on top of the levels: {key}.")
    title = (
        f"{largest['dimension']} at level {largest['level']}{' alone' if alone else ''} costs the most: "
        f"{number(largest['decrement'])} of utility"
    )
    if len(shared) and (top := shared.loc[shared["decrement"].idxmax()])["decrement"] > largest["decrement"]:
        title = f"Of single levels, {in_sentence(title)}. A shared term costs {number(top['decrement'])}"
    return Figure(
        key="decrements-alone" if alone else "decrements",
        title=title,
        caption=" ".join(notes),
        chart=_decrement_bars(
            table, [*levels["level"].astype(str), *letters], max(value_set.instrument.shape)
        ),
        table=table if has_intervals else table.drop(columns=["95% low", "95% high"]),
    )


def grouped_positions(groups: pd.Series) -> tuple[Floats, alt.X]:
    """Give places along x for rows that come in named groups, and an axis that names the groups."""
    place = np.arange(len(groups)) + 0.9 * pd.factorize(groups)[0]
    centres = pd.Series(place).groupby(groups.to_numpy(), sort=False).mean().round(4)
    # A user names their own dimensions, and this goes into an expression.
    lines = json.dumps(
        [one_line(name).replace("/", "/ ").split(" ", 1) for name in centres.index], ensure_ascii=False
    )
    axis = alt.Axis(
        values=centres.tolist(),
        labelExpr=f"{lines}[indexof({centres.tolist()}, datum.value)]",
        labelFontSize=alt.ExprRef(f"width < {74 * len(centres)} ? 8 : 13"),
        labelPadding=22,
        labelOverlap=False,
        labelFlush=False,
        grid=False,
        ticks=False,
        domain=False,
    )
    scale = alt.Scale(domain=[-0.8, place[-1] + 0.8], nice=False, zero=False)
    return place, alt.X("place:Q", scale=scale, axis=axis, title=None)


def level_ticks(chart: base.Chart, x: alt.X) -> base.Chart:
    """Write the level under each place of `grouped_positions`, from a column `tick`."""
    size = alt.ExprRef("width < 420 ? 9 : 12")
    return chart.mark_text(y="height", dy=12, fontSize=size, opacity=0.8).encode(x=x, text=alt.Text("tick:N"))


def _decrement_bars(table: pd.DataFrame, ticks: list[str], most_levels: int) -> base.Chart:
    place, x = grouped_positions(table["Dimension"])
    shades = base.level_colours(most_levels)
    data = table.assign(
        place=place,
        left=place - 0.45,
        right=place + 0.45,
        tick=ticks,
        shade=[shades[int(tick) - 1] if tick.isdigit() else base.ORANGE for tick in ticks],
        top=table[["Decrement", "95% high"]].max(axis=1).clip(lower=0),
        label=[number(value, 2) for value in table["Decrement"]],
    )
    chart = alt.Chart(data)
    title = "Utility lost"
    bars = chart.mark_rect().encode(
        x=alt.X("left:Q", scale=x["scale"], axis=x["axis"], title=None),
        x2=alt.X2("right:Q"),
        y=alt.Y("Decrement:Q", title=title, axis=alt.Axis(tickCount=6)),
        y2=alt.Y2Datum(0),
        color=alt.Color("shade:N", scale=None),
        tooltip=base.tooltips(table.dropna(axis=1, how="all")),
    )
    whiskers = chart.mark_rule(color=base.INK).encode(
        x=x, y=alt.Y("95% low:Q", title=title), y2=alt.Y2("95% high:Q")
    )
    roomy = alt.ExprRef(f"width > {27 * place[-1]:.0f} ? 1 : 0")
    labels = chart.mark_text(dy=-8, fontSize=12, opacity=roomy).encode(
        x=x, y=alt.Y("top:Q", title=title), text=alt.Text("label:N")
    )
    intervals = [whiskers] if table["95% low"].notna().any() else []
    return base.layer(bars, *intervals, labels, level_ticks(chart, x), height=base.HEIGHT - 40)


def utility_bins(utilities: Floats, width: float) -> pd.DataFrame:
    """Count states in bands (From, To, States) with an edge at zero. The top band includes 1."""
    band = np.floor(properties.without_noise(properties.without_noise(utilities) / width)).astype(int)
    band[properties.without_noise(utilities) == 1] = round(1 / width) - 1
    counts = np.bincount(band - band.min())
    edges = properties.without_noise((band.min() + np.arange(len(counts) + 1)) * width)
    return pd.DataFrame({"From": edges[:-1], "To": edges[1:], "States": counts})


def counting(mix: Mix | None) -> tuple[str, str]:
    """Name what is counted, as a plural noun, and give a sentence that says so."""
    if mix:
        return "answers", mix.description
    return "states", "Every possible state counts once, however rare among patients."


@declared("distribution", "value set")
def distribution(value_set: ValueSet, mix: Mix | None = None) -> Figure:
    """Draw a histogram of the utilities of every state, or of a mix's answers."""
    utilities, (things, how) = counted(value_set, mix), counting(mix)
    n_states, below = len(utilities), int(properties.worse_than_dead(utilities).sum())
    width = 0.05 if n_states < 1000 or mix else 0.025
    table = utility_bins(utilities, width).rename(columns={"States": things.capitalize()})
    kinds = [f"Worse than dead: {below:,} {things}", f"Zero or better: {n_states - below:,} {things}"]
    bars = (
        alt.Chart(table.assign(kind=np.where(table["From"] < 0, *kinds)))
        .mark_rect(stroke="white", strokeWidth=0.4)
        .encode(
            x=alt.X("From:Q", title="Utility", axis=alt.Axis(grid=False, tickCount=10)),
            x2=alt.X2("To:Q"),
            y=alt.Y(f"{things.capitalize()}:Q", title=f"Number of {things}", axis=alt.Axis(tickCount=6)),
            y2=alt.Y2Datum(0),
            color=base.colour_by("kind", kinds, (base.VERMILION, base.BLUE)),
            tooltip=base.tooltips(table),
        )
    )
    return Figure(
        key="distribution",
        title=(
            f"{below:,} of {n_states:,} {things} ({percent(below / n_states)}) "
            f"{'is' if below == 1 else 'are'} worse than dead"
            if below
            else f"None of the {n_states:,} {things} is worse than dead"
        ),
        caption=f"{source_line(value_set)} {how} Bands are {width} wide.",
        chart=base.layer(bars, base.dead_line("x"), height=base.HEIGHT - 70),
        table=table,
    )


@declared("ranking", "value set")
def dimension_ranking(value_set: ValueSet) -> Figure:
    """Chart the dimensions in order of the utility lost at their worst level."""
    ranks = properties.ranking(value_set)
    table = ranks[["rank", "dimension", "decrement"]].rename(columns=str.capitalize)
    names = [f"{rank}. {name}" for rank, name in zip(ranks["rank"], ranks["dimension"], strict=True)]
    chart = alt.Chart(table.assign(name=names)).encode(
        y=base.rows_of("name", names),
        x=alt.X(
            "Decrement:Q",
            title="Utility lost at the worst level",
            scale=_room_for_labels(table["Decrement"]),
            axis=alt.Axis(tickCount=6),
        ),
    )
    labels = chart.mark_text(align="left", dx=5).encode(text=alt.Text("Decrement:Q", format=".3f"))
    first = leading_dimensions(value_set)
    last = [in_sentence(name) for name in ranks.loc[ranks["rank"] == ranks["rank"].max(), "dimension"]]
    measure = (
        "the decrement at each dimension's worst level"
        if properties.is_separable(value_set)
        else NOT_SEPARABLE
    )
    return Figure(
        key="ranking",
        title=(
            "All dimensions matter equally"
            if first == last
            else f"{capitalised(joined(first))} {'matters' if len(first) == 1 else 'matter'} most, "
            f"and {joined(last)} least"
        ),
        caption=f"{source_line(value_set)} Ranked by {measure}; ties share a rank.",
        chart=base.layer(chart.mark_bar(color=base.BLUE, size=26), labels, height=base.HEIGHT - 50),
        table=table,
    )


def _room_for_labels(values: pd.Series) -> alt.Scale:
    return alt.Scale(domain=[min(0, values.min()), max(values.max(), 0.01) * 1.25], nice=False)
