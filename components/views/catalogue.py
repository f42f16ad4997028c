"""The catalogue's filters, its table, and its search for similar sets."""

from collections.abc import Callable, Sequence

import streamlit as st

from components import links, navigation, pickers, visitor
from components.frame import show
from components.text import plain
from valuesets.figures import comparison
from valuesets.files import csv_bytes
from valuesets.sets import compare
from valuesets.sets.catalogue import list_sets, search
from valuesets.sets.instruments import EQ5D5L, INSTRUMENTS
from valuesets.sets.properties import largest_reversal, summarise
from valuesets.sets.valueset import ValueSet

PAGE = "catalogue"
_INSTRUMENTS = {**{id: instrument.name for id, instrument in INSTRUMENTS.items()}, "all": "All instruments"}
_ORDERS: dict[str, tuple[str, Callable[[ValueSet], float | str]]] = {
    "lowest": ("Lowest utility", lambda s: summarise(s).lowest),
    "worse-than-dead": ("Most worse than dead", lambda s: -summarise(s).worse_than_dead_share),
    "name": ("Name", lambda s: s.name),
    "year": ("Newest", lambda s: -(s.definition.year or 0)),
}
_KINDS = {
    "recommended": "Recommended models",
    "alternatives": "With alternative models",
    "crosswalks": "With crosswalks",
    "not-monotonic": "Only sets that are not monotonic",
    "disputed": "Only sets with a known disagreement",
}


def _linked_choice(label: str, parameter: str, options: dict[str, str], default: str) -> str:
    value = links.recall(PAGE, parameter, default)
    if value not in options:
        st.warning(plain(f"The link's {parameter}, '{value}', is not known. Showing: {options[default]}."))
        value = default
    links.keep(PAGE, parameter, value)
    st.selectbox(label, list(options), format_func=options.__getitem__, **links.bound(PAGE, parameter, value))
    return value


def filtered_sets() -> list[ValueSet]:
    columns = st.columns([3, 4, 4, 3])
    with columns[0]:
        instrument = INSTRUMENTS.get(_linked_choice("Instrument", "instrument", _INSTRUMENTS, EQ5D5L.id))
    with columns[1]:
        text = links.recall(PAGE, "search", "")
        links.keep(PAGE, "search", text)
        st.text_input(
            "Search", placeholder="Country, year, method or author", **links.bound(PAGE, "search", text)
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
    elif kind == "disputed":
        found = [s for s in found if s.definition.source.disagreement]
    return sorted(search(found, text), key=_ORDERS[order][1])


def table_to_tick(value_sets: Sequence[ValueSet]) -> None:
    listed = list_sets(value_sets)
    headings = {
        "name": "Value set",
        "first_author": "First author",
        "year": "Year",
        "best": "Best state",
        "worst": "Worst state",
        "worse_than_dead_share": "Worse than dead",
        "monotonic": "Monotonic",
    }
    actions = st.container(horizontal=True, vertical_alignment="center")
    three_decimals = st.column_config.NumberColumn(format="%.3f")
    shown = listed.assign(worse_than_dead_share=100 * listed["worse_than_dead_share"])
    event = st.dataframe(
        shown[list(headings)].rename(columns=headings),
        hide_index=True,
        height=440,
        placeholder="",
        column_config={
            "Best state": three_decimals,
            "Worst state": three_decimals,
            "Worse than dead": st.column_config.NumberColumn(format="%.1f%%"),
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


def most_alike(value_sets: Sequence[ValueSet]) -> None:
    """Candidates are all sets of the chosen one's instrument, whatever the search."""
    linked = pickers.known_sets([links.recall(PAGE, "like", "")])
    chosen = linked[0] if linked else value_sets[0]
    links.keep(PAGE, "like", chosen.id)
    st.selectbox("Sets most like", **pickers.options_for([chosen]), **links.bound(PAGE, "like", chosen.id))
    nearest = compare.most_alike(chosen, visitor.available_sets(chosen.instrument)).head(10)
    show(comparison.most_alike(chosen, nearest))
    navigation.link(
        "compare", "Compare it with the nearest three", {"sets": ",".join([chosen.id, *nearest["id"][:3]])}
    )
