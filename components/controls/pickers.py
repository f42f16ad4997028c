"""Choosing value sets."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import streamlit as st

from components import links
from components.state import visitor
from components.text import plain
from valuesets.errors import UnknownValueSetError, list_some
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.describing.places import likeliest_first, place_of
from valuesets.sets.instruments import Instrument
from valuesets.sets.valueset import ValueSet


def known_sets(ids: Sequence[str]) -> list[ValueSet]:
    """The sets with these ids. Says which ids name none."""
    found, unknown = [], []
    for id in dict.fromkeys(filter(None, ids)):
        try:
            found.append(visitor.value_set(id))
        except UnknownValueSetError:
            unknown.append(f"'{id}'")
    if unknown:
        st.warning(
            plain(
                f"There is no value set {list_some(unknown)}, so it is not shown. Choose one from the list. "
                "A set of your own has to be uploaded again on each visit."
            )
        )
    return found


def offered(instrument: Instrument | None, chosen: Collection[str] = ()) -> dict[str, str]:
    """The labels of the sets to offer, by id.

    A list searches only its labels, so those not chosen end in the place's other names.
    """
    alternatives = st.session_state.get("show_alternatives", False)
    labels = {}
    for each in likeliest_first(
        visitor.available_sets(instrument, alternatives=alternatives, crosswalks=True)
    ):
        place = None if each.id in chosen else place_of(each)
        labels[each.id] = (
            f"{each.name} · {', '.join(place.everyday)}" if place and place.everyday else each.name
        )
    return labels


def options_for(chosen: Sequence[ValueSet], instrument: Instrument | None = None) -> dict[str, Any]:
    """`options` and `format_func` for a widget: the sets of one instrument or of all, and any chosen."""
    names = offered(instrument) | {s.id: s.name for s in chosen}
    return {"options": list(names), "format_func": lambda id: names.get(id, id), "filter_mode": "contains"}


def alternatives_switch() -> None:
    st.toggle("List the studies' alternative models too", key="show_alternatives", persist_state="session")


def linked_sets(page: str, parameter: str, default: Sequence[str]) -> list[ValueSet]:
    """The sets that the URL names."""
    named = links.recall(page, parameter, ",".join(default)).split(",")
    chosen = known_sets(named)
    if any(named) and not chosen:
        chosen = known_sets(default)
    if len(chosen) > MOST_COMPARED:
        st.warning(f"The link names {len(chosen)} value sets. The first {MOST_COMPARED} are shown.")
    return chosen[:MOST_COMPARED]


def pick_several(
    page: str,
    chosen: Sequence[ValueSet],
    label: str = "Value sets",
    encode: Callable[[Sequence[str]], str] = ",".join,
) -> None:
    """Draw a list from which to choose several sets, which are kept in the URL's `sets`."""
    ids = [s.id for s in chosen]
    links.remember(page, "sets", ",".join(ids))
    st.multiselect(
        label,
        max_selections=MOST_COMPARED,
        placeholder="Type a country",
        select_all=False,
        wrap=True,
        **options_for(chosen),
        **links.bound(page, "sets", ids, encode),
    )
