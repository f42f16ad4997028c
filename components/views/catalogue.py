"""The catalogue's filters, its table, and its search for similar sets."""

from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd
import streamlit as st

from components import links
from components.controls import pickers
from components.shell import navigation
from components.state import visitor
from components.text import plain
from components.views.frame import offer_downloads, show
from valuesets.figures.sets import comparison, world
from valuesets.files import csv_bytes
from valuesets.sets.agencies import named_by
from valuesets.sets.describing import compare
from valuesets.sets.describing.catalogue import list_sets, search
from valuesets.sets.describing.places import country_of, likeliest_first
from valuesets.sets.describing.properties import largest_reversal, ranking, summarise
from valuesets.sets.describing.provenance import evidence
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.valueset import ValueSet

PAGE = "catalogue"
_ORDERS: dict[str, tuple[str, Callable[[ValueSet], float | str]]] = {
    "lowest": ("Lowest utility", lambda s: summarise(s).lowest),
    "worse-than-dead": ("Most worse than dead", lambda s: -summarise(s).worse_than_dead_share),
    "name": ("Name", lambda s: 0),
    "year": ("Newest", lambda s: -(s.definition.year or 0)),
}
_KINDS = {
    "recommended": "Each study's main model",
    "alternatives": "With alternative models",
    "crosswalks": "With crosswalks",
    "named": "Only sets that an agency names",
    "not-monotonic": "Only sets that are not monotonic",
    "disputed": "Only sets with a known disagreement",
}


def _linked_choice(label: str, parameter: str, options: dict[str, str], default: str) -> str:
    """Draw a list whose choice is kept in the URL, and return that choice."""
    value = links.known(PAGE, parameter, options, default)
    links.remember(PAGE, parameter, value)
    st.selectbox(label, list(options), format_func=options.__getitem__, **links.bound(PAGE, parameter, value))
    return value


def _across_instruments(text: str) -> str:
    """Widen a new search to every instrument, since the visitor may not know which their country has."""
    if text and not links.recall(PAGE, "search", ""):
        links.remember(PAGE, "instrument", "all")
    return text


def open_set(id: str) -> None:
    navigation.go("value-set", {"set": id})


def world_map(value_sets: Sequence[ValueSet]) -> None:
    options = {id: label.removesuffix(", %") for id, label in world.COLOURINGS.items()}
    with st.container(horizontal=True, vertical_alignment="center"):
        colouring = links.switch(PAGE, "colour", "Colour by", options)
        st.caption("Click a tile to open its value set.")
    if figure := world.world_map(value_sets, colouring):
        show(figure, on_click=open_set)
    else:
        st.info("None of these sets belongs to a country. Clear the search, or choose another instrument.")
    if figure := world.by_method_and_year(value_sets):
        show(figure, on_click=open_set)


def resemblance(value_sets: Sequence[ValueSet]) -> None:
    """Plot the sets so that like lies near like, and list those nearest to a chosen one."""
    groups = [group for group in compare.by_instrument(value_sets) if len(group) > 2]
    for group in sorted(groups, key=len, reverse=True):
        show(world.resemblance(group), on_click=open_set)
    _most_alike(value_sets)


def listing(value_sets: Sequence[ValueSet]) -> None:
    """List the sets with their ranges and ranks, which can also be taken away as charts."""
    ranges = comparison.ranges(value_sets, coloured=False)
    st.header(plain(ranges.title), anchor=False)
    _table_to_tick(value_sets)
    if len(value_sets) > 1 and len(set(map(country_of, value_sets))) == 1:
        show(world.within_country(value_sets))
    with st.container(gap=None):
        offer_downloads(ranges, label="The ranges, as a chart:")
        for heat_map in visitor.cached(
            "rankings", tuple(value_sets), lambda: comparison.rankings(value_sets)
        ):
            offer_downloads(heat_map, label=f"{heat_map.title}. As a chart:")


def filtered_sets() -> list[ValueSet]:
    """Draw the filters, and return the sets that pass them, in the chosen order."""
    columns = st.columns([3, 4, 4, 3])
    with columns[0]:
        known = visitor.instruments()
        names = {**{id: each.name for id, each in known.items()}, "all": "All instruments"}
        instrument = known.get(_linked_choice("Instrument", "instrument", names, EQ5D5L.id))
    with columns[1]:
        text = links.recall(PAGE, "search", "")
        links.remember(PAGE, "search", text)
        st.text_input(
            "Search",
            placeholder="Country, year, method or author",
            **links.bound(PAGE, "search", text, _across_instruments),
        )
    with columns[2]:
        kind = _linked_choice("Show", "show", _KINDS, "recommended")
    with columns[3]:
        order = _linked_choice("Sort by", "sort", {id: label for id, (label, _) in _ORDERS.items()}, "lowest")
    found = visitor.available_sets(
        instrument, alternatives=kind == "alternatives", crosswalks=kind == "crosswalks"
    )
    if kind == "not-monotonic":
        found = [s for s in found if largest_reversal(s)]
    elif kind == "named":
        found = [s for s in found if named_by(s)]
    elif kind == "disputed":
        found = [s for s in found if s.definition.source.disagreement]
    return sorted(likeliest_first(search(found, text)), key=_ORDERS[order][1])


def _in_rank_order(value_set: ValueSet) -> str:
    """Name a set's dimensions from the costliest down, with "=" between those that tie."""
    ranked = ranking(value_set)
    tied: dict[int, list[str]] = {}
    for rank, dimension in zip(ranked["rank"], ranked["dimension"], strict=True):
        tied.setdefault(rank, []).append(dimension)
    return " > ".join(map(" = ".join, tied.values()))


def _table_to_tick(value_sets: Sequence[ValueSet]) -> None:
    """List the sets, with buttons to open or compare those that are ticked."""
    listed = list_sets(value_sets).assign(agencies=["; ".join(named_by(each)) for each in value_sets])
    summaries = [summarise(each) for each in value_sets]
    shown = pd.DataFrame(
        {
            "Value set": listed["name"],
            "Lowest": [each.lowest for each in summaries],
            "Highest": [each.highest for each in summaries],
            "Worse than dead": 100 * listed["worse_than_dead_share"],
            "Dimensions, costliest first": [
                visitor.cached(f"rank order.{each.id}", each, partial(_in_rank_order, each))
                for each in value_sets
            ],
            "Named by": listed["agencies"],
            "First author": listed["first_author"],
            "Year": listed["year"],
            "Best state": listed["best"],
            "Worst state": listed["worst"],
            "Monotonic": listed["monotonic"],
            "Evidence": [evidence(each)[1] for each in value_sets],
        }
    )
    actions = st.container(horizontal=True, vertical_alignment="center")
    utility = st.column_config.NumberColumn(format="%.3f", alignment="left")
    share = st.column_config.ProgressColumn(
        format="%.1f%%", min_value=0, max_value=max(float(shown["Worse than dead"].max()), 1)
    )
    event = st.dataframe(
        shown,
        hide_index=True,
        height=400 if len(shown) > 10 else "content",
        placeholder="",
        column_config={
            **dict.fromkeys(("Lowest", "Highest", "Best state", "Worst state"), utility),
            "Worse than dead": share,
            "Year": st.column_config.NumberColumn(alignment="left"),
        },
        on_select="rerun",
        # Ticks are row positions, so a changed list must start unticked.
        key=f"catalogue-table-{hash(tuple(listed['id']))}",
        alt="The value sets that match the filters",
    )
    ticked = [value_sets[row].id for row in event["selection"]["rows"]]
    with actions:
        if st.button(
            "Open in Compare", type="primary", disabled=not 2 <= len(ticked) <= compare.MOST_COMPARED
        ):
            navigation.go("compare", {"sets": ",".join(ticked)})
        if st.button("Open value set", disabled=len(ticked) != 1):
            navigation.go("value-set", {"set": ticked[0]})
        st.download_button(
            "Download list", lambda: csv_bytes(listed), "value-sets.csv", "text/csv", on_click="ignore"
        )
        st.caption(f"Tick two to eight rows to compare them: {len(ticked)} of {len(listed)} ticked.")


def _most_alike(value_sets: Sequence[ValueSet]) -> None:
    """Show the sets most like a chosen one, among all of its instrument whatever the search."""
    linked = pickers.known_sets([links.recall(PAGE, "like", "")])
    chosen = linked[0] if linked else value_sets[0]
    links.remember(PAGE, "like", chosen.id)
    st.selectbox("Sets most like", **pickers.options_for([chosen]), **links.bound(PAGE, "like", chosen.id))
    nearest = compare.most_alike(chosen, visitor.available_sets(chosen.instrument)).head(10)
    if nearest.empty:
        st.info(plain(f"There is no other set for {chosen.instrument.name}. Choose another above."))
        return
    show(comparison.most_alike([chosen, *map(visitor.value_set, nearest["id"])]))
    navigation.link(
        "compare", "Compare it with the nearest three", {"sets": ",".join([chosen.id, *nearest["id"][:3]])}
    )
