"""Choosing an instrument and one of its states, by levels or by code."""

import streamlit as st

from components import links, pickers
from components.text import plain
from valuesets.errors import list_some
from valuesets.sets.instruments import EQ5D5L, INSTRUMENTS, Instrument
from valuesets.sets.valueset import ValueSet

_EXAMPLES = {
    "eq5d5l": ("23145", "eq5d5l-ca-2016,eq5d5l-be-2022,eq5d5l-sg-heart-2022,eq5d5l-uk-2026,eq5d5l-us-2019"),
    "eq5d3l": ("21232", "eq5d3l-uk-1997,eq5d3l-us-2005,eq5d3l-ca-2012,eq5d3l-jp-2002"),
    "eq5dy3l": ("21232", "eq5dy3l-de-2022,eq5dy3l-es-2022,eq5dy3l-jp-2021"),
    "sf6dv2": ("223221", "sf6dv2-uk-2020,sf6dv2-ca-qc-2024"),
}


def pick_instrument(page: str) -> tuple[Instrument, list[ValueSet]]:
    """The instrument is that of the first set in the URL, so a link needs only `sets` and `state`."""
    linked = pickers.linked_sets(page, "sets", _EXAMPLES[EQ5D5L.id][1].split(","))
    key = f"{page}.instrument"
    instrument = linked[0].instrument if linked else INSTRUMENTS[st.session_state.get(key, EQ5D5L.id)]
    if strangers := [s.name for s in linked if s.instrument is not instrument]:
        st.warning(plain(f"Not shown, since they do not score {instrument.name}: {list_some(strangers)}."))

    def switch() -> None:
        for parameter, value in zip(("state", "sets"), _EXAMPLES[st.session_state[key]], strict=True):
            links.keep(page, parameter, value)

    st.session_state[key] = instrument.id
    st.selectbox(
        "Instrument",
        list(INSTRUMENTS),
        format_func=lambda id: INSTRUMENTS[id].name,
        key=key,
        on_change=switch,
    )
    return instrument, [s for s in linked if s.instrument is instrument]


def pick_state(page: str, instrument: Instrument) -> int | None:
    """The state's index, or None while the code is impossible."""
    code = "".join(links.recall(page, "state", _EXAMPLES[instrument.id][0]).split())[:20]
    links.keep(page, "state", code)
    st.text_input("State code", **links.bound(page, "state", code))
    state = instrument.index_of_code.get(code)
    if state is None:
        st.error(plain(f"'{code}' is not a state: {instrument.why_impossible(code)}."))
    keys = [f"{page}.{instrument.id}.{dimension.code}" for dimension in instrument.dimensions]

    def write_code() -> None:
        links.keep(page, "state", "".join(str(st.session_state[key]) for key in keys))

    with st.container(gap="xsmall"):
        for key, dimension, level in zip(
            keys, instrument.dimensions, instrument.levels[state or 0], strict=True
        ):
            st.session_state[key] = int(level)
            st.selectbox(
                dimension.name,
                range(1, dimension.levels + 1),
                format_func=dimension.level_label,
                key=key,
                on_change=write_code,
            )
    return state
