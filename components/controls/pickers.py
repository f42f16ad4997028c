"""Choosing value sets."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import streamlit as st

from components.state import listed_sets, visitor
from components.text import plain
from valuesets.errors import UnknownValueSetError, list_some
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.describing.places import likeliest_first, place_of
from valuesets.sets.instruments import OWN_PREFIX, Instrument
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
    available = visitor.available_sets(instrument, alternatives=alternatives, crosswalks=True)
    for each in sorted(likeliest_first(available), key=_initials_first):
        place = None if each.id in chosen else place_of(each)
        labels[each.id] = (
            f"{each.name} · {', '.join(place.everyday)}" if place and place.everyday else each.name
        )
    return labels


def _initials_first(value_set: ValueSet) -> tuple[bool, bool, bool]:
    """Put places known by two letters ahead of the rest, or typing "US" would find Australia first."""
    place = place_of(value_set)
    has_initials = place is not None and any(len(name) == 2 for name in place.everyday)
    return value_set.id.endswith(SUFFIX), not value_set.id.startswith(OWN_PREFIX), not has_initials


def options_for(chosen: Sequence[ValueSet], instrument: Instrument | None = None) -> dict[str, Any]:
    """`options` and `format_func` for a widget: the sets of one instrument or of all, and any chosen."""
    names = offered(instrument) | {s.id: s.name for s in chosen}
    return {"options": list(names), "format_func": lambda id: names.get(id, id), "filter_mode": "contains"}


def alternatives_switch() -> None:
    st.toggle("List the studies' alternative models too", key="show_alternatives", persist_state="session")


def named_in_link(text: str, default: Sequence[str]) -> list[ValueSet]:
    """The sets that a link names, with commas between, or the default ones if it names none that we have."""
    chosen = known_sets(text.split(",")) or known_sets(default)
    if len(chosen) > MOST_COMPARED:
        st.warning(f"The link names {len(chosen)} value sets. The first {MOST_COMPARED} are shown.")
    return chosen[:MOST_COMPARED]


def edit_list(
    shown: Sequence[ValueSet] | None = None,
    label: str = "Value sets",
    *,
    labelled: bool = True,
    choose: Callable[[Sequence[str]], None] = listed_sets.choose,
) -> None:
    """Draw the visitor's list of value sets, to be edited. `shown` stands in for it until it is."""
    shown, key = listed_sets.current() if shown is None else shown, "listed-sets"
    st.session_state[key] = [each.id for each in shown]
    st.multiselect(
        label,
        max_selections=MOST_COMPARED,
        placeholder="Type a country",
        select_all=False,
        wrap=True,
        label_visibility="visible" if labelled else "collapsed",
        key=key,
        on_change=lambda: choose(st.session_state[key]),
        **options_for(shown),
    )
