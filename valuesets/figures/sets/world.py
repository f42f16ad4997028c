"""The value sets at a glance: on a map, by resemblance, by method and year, and within one country."""

import json
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.figures import base
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.registry import declared
from valuesets.figures.sets.comparison import SET, sources
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.describing import compare, places, properties
from valuesets.sets.describing.mix import MOST_DRAWN
from valuesets.sets.describing.provenance import evidence
from valuesets.sets.valueset import ValueSet
from valuesets.wording import capitalised, count, joined, number, percent

COLOURINGS = {
    "lowest": "Lowest utility",
    "worse-than-dead": "Worse than dead, %",
    "dimension": "Matters most",
}
_WEST, _EAST, _SOUTH, _NORTH = -135, 180, -56, 77
_TILE = np.array([9.0, 7.0])
"""Degrees of longitude and latitude."""
_UNKNOWN = "Not recorded"
_METHODS = {"TTO or cTTO": base.BLUE, "TTO and DCE": base.GREEN, "DCE": base.VERMILION, "VAS": base.ORANGE}
_METHODS |= {"Crosswalk": base.PURPLE, "Other": base.PINK, _UNKNOWN: base.GREY}


@cache
def _land() -> pd.DataFrame:
    rings = json.loads((files("valuesets") / "data" / "land.json").read_text())
    points = [(n, step, x, y) for n, ring in enumerate(rings) for step, (x, y) in enumerate(ring)]
    return pd.DataFrame(points, columns=["ring", "step", "x", "y"])


def tiles_for(shown: Sequence[places.Place]) -> Floats:
    """Find the south-west corner of a tile for each place, as near to it as its neighbours allow."""
    from scipy.optimize import linear_sum_assignment

    grid = np.mgrid[_WEST : _EAST : _TILE[0], _SOUTH : _NORTH : _TILE[1]].reshape(2, -1).T
    true = np.array([(place.longitude, place.latitude) for place in shown])
    return grid[linear_sum_assignment((((true[:, None] - grid - _TILE / 2) / _TILE) ** 2).sum(axis=2))[1]]


def _clickable(chart: base.Chart) -> base.Chart:
    return chart.add_params(alt.selection_point(name=base.CLICKED, fields=["id"]))


def _leaders(value_set: ValueSet) -> list[str]:
    """Name the dimensions that rank first."""
    ranks = properties.ranking(value_set)
    return list(ranks.loc[ranks["rank"] == 1, "dimension"])


@declared("map", "value sets", option="colouring", choices=COLOURINGS)
def world_map(value_sets: Sequence[ValueSet], colouring: str) -> Figure | None:
    """Map one value set for each place, or give None if no set has a place on the map."""
    if not (shown := places.one_for_each_place(value_sets)):
        return None
    sets, column = list(shown.values()), COLOURINGS[colouring]
    summaries = [properties.summarise(each) for each in sets]
    table = pd.DataFrame(
        {
            SET: [each.name for each in sets],
            COLOURINGS["lowest"]: [each.lowest for each in summaries],
            COLOURINGS["worse-than-dead"]: [100 * each.worse_than_dead_share for each in summaries],
            "Evidence": [evidence(each)[1] for each in sets],
        }
    )
    if colouring == "dimension":
        leaders = [_leaders(each) for each in sets]
        table[column] = [" and ".join(names) for names in leaders]
    corners, values = tiles_for(list(shown)), table[column]
    data = table.assign(id=[each.id for each in sets], code=[place.code for place in shown])
    data[["x", "y"]], data[["x2", "y2"]] = corners, corners + _TILE
    data[["across", "up"]] = corners + _TILE / 2
    if colouring == "dimension":
        data["shade"] = [names[0] if len(names) == 1 else "A tie" for names in leaders]
        tally = data["shade"].value_counts()
        colour = base.colour_by("shade", sorted(tally.index))
        data["is_dark"] = data["shade"].isin(sorted(tally.index)[:2])
        title = f"{tally.index[0]} comes first in {tally.iloc[0]} of {count(len(sets), 'place')}"
    else:
        harshness = -values if colouring == "lowest" else values
        data["is_dark"] = harshness > harshness.min() + 0.55 * np.ptp(harshness)
        scale = alt.Scale(range=["#FEE8C8", "#FC8D59", "#7F0000"], reverse=colouring == "lowest", nice=False)
        bar = alt.Legend(titleOrient="left", gradientLength=240, titleLimit=300)
        colour = alt.Color(column, type="quantitative", scale=scale, legend=bar)
        low, high = (
            f"{number(values[at]) if colouring == 'lowest' else percent(values[at] / 100)} "
            f"in {list(shown)[at].name}"
            for at in (values.idxmin(), values.idxmax())
        )
        what = "The lowest utility" if colouring == "lowest" else "The share of states worse than dead"
        title = f"{what} is {low}" if low == high else f"{what} runs from {low} to {high}"
    x = alt.X("x:Q", scale=alt.Scale(domain=[_WEST, _EAST], nice=False), axis=None)
    y = alt.Y("y:Q", scale=alt.Scale(domain=[_SOUTH, _NORTH], nice=False), axis=None)
    land = alt.Chart(_land()).mark_line(fill=base.GREY, opacity=0.2, strokeWidth=0, clip=True, aria=False)
    chart = alt.Chart(data).encode(tooltip=base.tooltips(table))
    tiles = chart.mark_rect(stroke="white", cornerRadius=3, cursor="pointer")
    ink, size = alt.ExprRef("datum.is_dark ? 'white' : 'black'"), alt.ExprRef("min(12, width / 85)")
    absent = sorted({each.definition.place for each in value_sets if not places.place_of(each)})
    return Figure(
        key="map",
        title=title,
        caption=(
            f"{sources(sets)} A tile is a place's newest set from the general public, moved aside where "
            f"places crowd. Outlines: Natural Earth.{f' Not on the map: {joined(absent)}.' if absent else ''}"
        ),
        chart=base.layer(
            land.encode(x=x, y=y, detail=alt.Detail("ring:N"), order=alt.Order("step:Q")),
            _clickable(tiles.encode(x=x, x2=alt.X2("x2:Q"), y=y, y2=alt.Y2("y2:Q"), color=colour)),
            chart.mark_text(color=ink, fontSize=size, cursor="pointer").encode(
                x=alt.X("across:Q"), y=alt.Y("up:Q"), text=alt.Text("code:N")
            ),
            height=base.HEIGHT,
        ),
        table=table,
    )


def _placed(coordinates: Floats, labels: Sequence[str]) -> pd.DataFrame:
    """Find each label's offset in pixels, to a free side of its point. With none free, it is blank."""
    pixels = coordinates / np.maximum(np.ptp(coordinates, axis=0), 1e-9) * (900, -280)
    taken, rows = [(*point, 5.0, 5.0) for point in pixels], []
    for (x, y), label in zip(pixels, labels, strict=True):
        half = 3.3 * len(label)
        sides = (
            (dx, dy)
            for dx, dy in ((0, -12), (half + 8, 0), (-half - 8, 0), (0, 13))
            if all(abs(x + dx - a) >= half + w or abs(y + dy - b) >= 6 + h for a, b, w, h in taken)
        )
        if side := next(sides, None):
            taken.append((x + side[0], y + side[1], half, 6.0))
        rows.append((*side, label) if side else (0, 0, ""))
    return pd.DataFrame(rows)


@declared("resemblance", "value sets", applies=lambda value_sets: len(value_sets) > 2)
def resemblance(value_sets: Sequence[ValueSet]) -> Figure:
    """Plot three or more sets of one instrument so that those which value states alike lie close."""
    coordinates, explained = compare.resemblance(value_sets)
    names, found = compare.names_of(value_sets), [places.place_of(each) for each in value_sets]
    distances = compare.distances(value_sets)
    np.fill_diagonal(distances, np.inf)
    table = pd.DataFrame(
        {
            SET: names,
            "Region": [place.region if place else "Other" for place in found],
            "Most like": [names[at] for at in distances.argmin(axis=1)],
            "Mean absolute difference": distances.min(axis=1),
        }
    )
    codes = [
        place.code if place else each.definition.place.split()[0][:12]
        for each, place in zip(value_sets, found, strict=True)
    ]
    labels = [
        f"{code} {each.definition.year or ''}" if codes.count(code) > 1 else code
        for each, code in zip(value_sets, codes, strict=True)
    ]
    data = table.assign(x=coordinates[:, 0], y=coordinates[:, 1], label=labels, id=[s.id for s in value_sets])
    data[["dx", "dy", "label"]] = _placed(coordinates, labels)
    chart = alt.Chart(data).encode(
        x=alt.X("x:Q", title="Main difference (higher utilities to the right)", axis=alt.Axis(tickCount=8)),
        y=alt.Y("y:Q", title="Next difference", axis=alt.Axis(tickCount=5)),
        tooltip=base.tooltips(table),
    )
    colour = base.colour_by("Region", sorted(set(table["Region"])))
    points = _clickable(chart.mark_circle(size=90, opacity=0.9, cursor="pointer").encode(color=colour))
    countries = np.array([places.country_of(each) for each in value_sets])
    is_country = np.array([place is not None for place in found])
    are_apart = (countries[:, None] != countries) & is_country[:, None] & is_country
    abroad = np.where(are_apart, distances, np.inf)
    is_sampled = value_sets[0].instrument.n_states > MOST_DRAWN
    is_abroad = bool(np.isfinite(abroad).any())
    one, other = divmod(int((abroad if is_abroad else distances).argmin()), len(names))
    text = chart.mark_text(fontSize=11, dx=alt.ExprRef("datum.dx"), dy=alt.ExprRef("datum.dy"))
    return Figure(
        key=f"resemblance-{value_sets[0].id}",
        title=f"{names[one]} and {names[other]} are most alike" + (" across countries" if is_abroad else ""),
        caption=(
            f"{sources(value_sets)} Sets that value the states alike lie close together. The two axes, from "
            f"principal components, keep {percent(explained, 0)} of the variation between sets."
            + (f" They rest on a random {MOST_DRAWN:,} states." if is_sampled else "")
        ),
        chart=base.layer(points, text.encode(text=alt.Text("label:N")), height=base.HEIGHT),
        table=table.assign(**{"Main difference": data["x"], "Next difference": data["y"]}),
    )


def _method_of(value_set: ValueSet) -> str:
    method = value_set.definition.method or ""
    if value_set.id.endswith(SUFFIX):
        return "Crosswalk"
    if method == "hybrid" or ("DCE" in method and "TTO" in method):
        return "TTO and DCE"
    if method in ("TTO", "cTTO"):
        return "TTO or cTTO"
    return method if method in _METHODS else "Other" if method else _UNKNOWN


@declared("method-and-year", "value sets")
def by_method_and_year(value_sets: Sequence[ValueSet]) -> Figure | None:
    """Plot each set's range by its year and valuation method, or give None if no set has a year."""
    if not (sets := [each for each in value_sets if each.definition.year]):
        return None
    table = pd.DataFrame(
        {
            SET: compare.names_of(sets),
            "Year": [each.definition.year for each in sets],
            "Method": [_method_of(each) for each in sets],
            "Range": [float(np.ptp(each.utilities)) for each in sets],
            "Lowest utility": [float(each.utilities.min()) for each in sets],
        }
    )
    methods = [method for method in _METHODS if method in set(table["Method"])]
    shapes = alt.Scale(domain=methods, range=[base.SHAPES[list(_METHODS).index(each)] for each in methods])
    points = (
        alt.Chart(table.assign(id=[each.id for each in sets]))
        .mark_point(filled=True, size=110, opacity=0.8, cursor="pointer")
        .encode(
            x=alt.X(
                "Year:Q",
                title="Year of publication",
                scale=alt.Scale(zero=False, padding=20, nice=False),
                axis=alt.Axis(format="d", tickMinStep=1, tickCount=10),
            ),
            y=alt.Y("Range:Q", title="Highest utility minus lowest", axis=alt.Axis(tickCount=6)),
            color=base.colour_by("Method", methods, [_METHODS[each] for each in methods]),
            shape=alt.Shape("Method:N", scale=shapes, legend=base.legend(methods)),
            tooltip=base.tooltips(table),
        )
    )
    known = table[table["Method"] != _UNKNOWN].groupby("Method")["Range"].agg(["median", "size"])
    ends = [
        f"{number(row['median'], 2)} for {method} ({count(int(row['size']), 'set')})"
        for method, row in known.sort_values("median").iterrows()
    ]
    return Figure(
        key="method-and-year",
        title=(
            f"The median range runs from {ends[0]} to {ends[-1]}"
            if len(ends) > 1
            else f"The median range is {number(table['Range'].median(), 2)}"
        ),
        caption=(
            f"{sources(sets)} TTO is time trade-off, DCE discrete choice and VAS a rating scale. "
            "Countries differ too, so this does not show that a method causes a range."
        ),
        chart=base.layer(_clickable(points), height=base.HEIGHT),
        table=table,
    )


@declared("within-country", "value sets")
def within_country(value_sets: Sequence[ValueSet]) -> Tabulation:
    """Tabulate how one country's sets differ."""
    sets = places.likeliest_first(value_sets)
    rows = []
    for each in sets:
        about, summary = each.definition, properties.summarise(each)
        rows.append(
            {
                SET: each.name,
                "Valued by": "General public"
                if places.is_public(each)
                else capitalised(about.population or "own experience"),
                "Respondents": f"{about.source.sample_size:,}" if about.source.sample_size else "",
                "Lowest utility": summary.lowest,
                "Worse than dead, %": 100 * summary.worse_than_dead_share,
                "Evidence": evidence(each)[1],
            }
        )
    table = pd.DataFrame(rows)
    aspects: dict[str, set[Any]] = {
        "instrument": {each.instrument for each in sets},
        "year": {each.definition.year for each in sets},
        "method": {each.definition.method for each in sets} - {None},
        "whose values they hold": set(table["Valued by"]),
    }
    differing = joined(aspect for aspect, found in aspects.items() if len(found) > 1)
    return Tabulation(
        key="within-country",
        title=f"{places.country_of(sets[0])}: these {len(sets)} value sets"
        + (f" differ in {differing}" if differing else " are of one kind"),
        caption=(
            "The public's newest for adults comes first; a set counts as the public's unless its record says "
            "otherwise. The order is no agency's advice. A set must match the questionnaire used."
        ),
        table=table,
        decimals={"Worse than dead, %": 1},
    )
