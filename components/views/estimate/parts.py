"""What several tabs of an estimation show."""

from collections.abc import Sequence

import streamlit as st

from components import links
from components.controls.tabs import tab_id
from components.text import plain
from valuesets.valuation.fitting.result import Fit


def choose_view(labels: Sequence[str]) -> str:
    """Draw a row of pills, kept in the URL, and give the one that is picked.

    The tabs share one parameter, so a tab that lacks the view which it names opens on its first.
    """
    by_id = {tab_id(label): label for label in labels}
    shown = by_id.get(links.recall("estimate", "view", ""), labels[0])
    links.keep_unless("estimate", "view", tab_id(shown), tab_id(labels[0]))
    binding = links.bound("estimate", "view", shown, tab_id, widget=labels[0])
    st.pills("View", labels, required=True, label_visibility="collapsed", **binding)
    return shown


def choose_class(fit: Fit) -> int:
    """Draw the choice of a latent class, if there are several, and give its position."""
    labels = [anchor.label for anchor in fit.anchors]
    if len(labels) == 1:
        return 0
    label = st.radio(
        "Each latent class has its own value set",
        labels,
        horizontal=True,
        key=f"estimate.class.{labels}",
        persist_state="session",
    )
    return labels.index(label)


def show_lines(*lines: str) -> None:
    st.markdown("\n".join(f"- {plain(line)}" for line in lines))
