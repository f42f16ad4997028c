"""A page's tabs and a tab's views, the open ones being kept in the URL."""

import re
from collections.abc import Sequence

import streamlit as st

from components.text import plain

_TAB, _VIEW = "tab", "view"
# Ids are public. A tab's id is its label in lower case with hyphens, so a reworded one keeps its id here.
_IDS = {
    "Who was left out": "left-out",
    "ICER and net benefit": "icer",
    "Costs by arm": "costs",
    "Agency's rules": "rules",
}


def open_tab(
    key: str, labels: Sequence[str], opening: str | None = None
) -> tuple[str, st.delta_generator.DeltaGenerator]:
    """Draws tabs and returns the open one, so that only its content is computed. One set to a page.

    `opening` is the tab for an address that names none, if that is not the first.
    """
    shown, tabs = every_tab(key, labels, opening)
    return shown, tabs[labels.index(shown)]


def every_tab(
    key: str, labels: Sequence[str], opening: str | None = None
) -> tuple[str, Sequence[st.delta_generator.DeltaGenerator]]:
    """Draws tabs and returns them all, with the open one's label. If all are filled, each opens at once."""
    opening = opening or labels[0]
    shown = _named(_TAB, labels, opening)

    def leave() -> None:
        _keep(_TAB, st.session_state[key], opening)
        st.query_params.pop(_VIEW, None)

    st.session_state[key] = shown
    return shown, st.tabs(labels, key=key, on_change=leave)


def open_view(labels: Sequence[str]) -> str:
    """Draws a row of pills for a tab's views, unless it has only one, and returns the one that is picked."""
    shown, key = _named(_VIEW, labels, labels[0]), f"view.{tab_id(labels[0])}"
    if len(labels) > 1:
        st.session_state[key] = shown
        st.pills(
            "View",
            labels,
            required=True,
            label_visibility="collapsed",
            key=key,
            on_change=lambda: _keep(_VIEW, st.session_state[key], labels[0]),
        )
    return shown


def _named(parameter: str, labels: Sequence[str], default: str) -> str:
    """The label that the URL names, or else the default. Says so if it names one that is not offered."""
    by_id = {tab_id(label): label for label in labels}
    wanted = st.query_params.get(parameter) or tab_id(default)
    if wanted not in by_id:
        st.warning(plain(f"There is no {parameter} '{wanted[:40]}' here, so '{default}' is open instead."))
        _keep(parameter, default, default)
    return by_id.get(wanted, default)


def _keep(parameter: str, label: str, default: str) -> None:
    if label != default:
        st.query_params[parameter] = tab_id(label)
    elif parameter in st.query_params:
        del st.query_params[parameter]


def tab_id(label: str) -> str:
    """A tab's or view's id in the URL."""
    return _IDS.get(label) or "-".join(re.findall(r"\w+", label.lower()))
