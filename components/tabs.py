"""A page's tabs."""

from collections.abc import Sequence

import streamlit as st


def open_tab(key: str, labels: Sequence[str]) -> tuple[str, st.delta_generator.DeltaGenerator]:
    """Draws tabs and returns the open one, so that only its content is computed."""
    tabs = st.tabs(labels, key=key, on_change="rerun")
    return next(
        ((label, tab) for label, tab in zip(labels, tabs, strict=True) if tab.open), (labels[0], tabs[0])
    )
