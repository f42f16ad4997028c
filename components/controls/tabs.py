"""A page's tabs, the open one being kept in the URL."""

import re
from collections.abc import Sequence

import streamlit as st

from components.text import plain

_PARAMETER = "tab"
# Ids are public. A tab's id is its label in lower case with hyphens, so a reworded one keeps its id here.
_IDS = {
    "Who was left out": "left-out",
    "ICER and net benefit": "icer",
    "Costs by arm": "costs",
    "Agency's rules": "rules",
}


def open_tab(key: str, labels: Sequence[str]) -> tuple[str, st.delta_generator.DeltaGenerator]:
    """Draws tabs and returns the open one, so that only its content is computed. One set to a page."""
    by_id = {tab_id(label): label for label in labels}
    wanted = st.query_params.get(_PARAMETER) or tab_id(labels[0])
    shown = by_id.get(wanted, labels[0])

    def keep(label: str) -> None:
        if label != labels[0]:
            st.query_params[_PARAMETER] = tab_id(label)
        elif _PARAMETER in st.query_params:
            del st.query_params[_PARAMETER]

    if wanted not in by_id:
        st.warning(plain(f"There is no tab '{wanted[:40]}' here, so '{shown}' is open instead."))
        keep(shown)
    st.session_state[key] = shown
    tabs = st.tabs(labels, key=key, on_change=lambda: keep(st.session_state[key]))
    return shown, tabs[labels.index(shown)]


def tab_id(label: str) -> str:
    """A tab's id in the URL."""
    return _IDS.get(label) or "-".join(re.findall(r"\w+", label.lower()))
