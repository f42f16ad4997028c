"""What several tabs of an estimation show."""

import streamlit as st

from components.text import plain
from valuesets.valuation.fitting.result import Fit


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
