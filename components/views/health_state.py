"""Choosing an instrument and one of its states, by levels or by code."""

from collections.abc import Sequence

import streamlit as st

from components import links
from components.controls import pickers, widgets
from components.state import visitor
from components.text import plain
from valuesets.errors import list_some
from valuesets.sets.instruments import EQ5D5L, Instrument
from valuesets.sets.valueset import ValueSet


def _example(instrument: Instrument) -> str:
    return instrument.example_state or "2" * len(instrument.shape)


def pick_instrument(page: str) -> tuple[Instrument, list[ValueSet]]:
    """Draw the list of instruments, and return the chosen one with its sets.

    It is that of the first set in the URL, so a link needs only `sets` and `state`.
    """
    linked = pickers.linked_sets(page, "sets", EQ5D5L.example_sets)
    key, known = f"{page}.instrument", visitor.instruments()
    instrument = linked[0].instrument if linked else known.get(st.session_state.get(key, ""), EQ5D5L)
    if strangers := [s.name for s in linked if s.instrument != instrument]:
        st.warning(plain(f"Not shown, since they do not score {instrument.name}: {list_some(strangers)}."))

    def switch() -> None:
        chosen = known[st.session_state[key]]
        ids = chosen.example_sets or [each.id for each in visitor.available_sets(chosen)[:4]]
        _start_on(page, chosen)
        links.remember(page, "sets", ",".join(ids))

    st.session_state[key] = instrument.id
    st.selectbox(
        "Instrument",
        list(known),
        format_func=lambda id: known[id].name,
        key=key,
        on_change=switch,
    )
    return instrument, [s for s in linked if s.instrument == instrument]


def pick_states(page: str, instrument: Instrument) -> list[int | None]:
    """Let the visitor choose one state, or a before and an after.

    Each is returned as an index, or as None while its code is impossible.
    """
    after = links.recall(page, "after", "")
    links.keep_unless(page, "after", after, "")
    st.toggle(
        "Before and after",
        **links.bound(page, "after", bool(after), lambda on: instrument.best if on else "", widget="switch"),
    )
    if not after:
        return [_pick_state(page, "state", "State code", instrument)]
    first, second = st.columns(2, gap="xsmall")
    with first:
        before = _pick_state(page, "state", "Before", instrument)
    with second:
        return [before, _pick_state(page, "after", "After", instrument)]


def _pick_state(page: str, parameter: str, label: str, instrument: Instrument) -> int | None:
    code = "".join(links.recall(page, parameter, _example(instrument)).split())[:20]
    links.remember(page, parameter, code)
    st.text_input(label, **links.bound(page, parameter, code))
    state = instrument.index(code)
    if state is None:
        st.error(plain(f"'{code}' is not a state: {instrument.why_impossible(code)}."))
    keys = [f"{page}.{parameter}.{instrument.id}.{dimension.code}" for dimension in instrument.dimensions]

    def write_code() -> None:
        links.remember(page, parameter, "".join(str(st.session_state[key]) for key in keys))

    with st.container(gap="xsmall"):
        for key, dimension, level in zip(
            keys, instrument.dimensions, instrument.levels_of(state or 0), strict=True
        ):
            st.session_state[key] = int(level)
            st.selectbox(
                widgets.label(dimension.name),
                range(1, dimension.levels + 1),
                format_func=dimension.level_label,
                key=key,
                on_change=write_code,
            )
    return state


def pick_sets(page: str, chosen: Sequence[ValueSet], instrument: Instrument) -> None:
    """Lists every instrument's sets. Adding one of another instrument moves the page to that instrument."""

    def encode(ids: Sequence[str]) -> str:
        if not ids or (added := visitor.value_set(ids[-1])).instrument == instrument:
            return ",".join(ids)
        _start_on(page, added.instrument)
        return added.id

    pickers.pick_several(page, chosen, encode=encode)


def _start_on(page: str, instrument: Instrument) -> None:
    """Reset the states in the URL to ones that this instrument has."""
    links.remember(page, "state", _example(instrument))
    if links.recall(page, "after", ""):
        links.remember(page, "after", instrument.best)
