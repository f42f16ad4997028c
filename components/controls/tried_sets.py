"""The choice of value sets that the patients are tried under, on every page and in the pack."""

import streamlit as st

from components.controls import pickers
from components.state import visitor
from components.state.choices import bound, change, settings
from valuesets.figures.trial.findings import narrowed
from valuesets.pipeline.packing import untried_sets
from valuesets.pipeline.result import Result
from valuesets.sets.instruments import Instrument

_SCOPES = {
    "direct": "Every value set",
    "with-crosswalks": "Every set and crosswalk",
    "chosen": "Only those that I choose",
}


def picker(instrument: Instrument) -> None:
    st.selectbox(
        "Sets to try, here and in the pack",
        list(_SCOPES),
        format_func=_SCOPES.__getitem__,
        help="If you leave some out, the pack's summary says so.",
        width=340,
        **bound("sensitivity.scope"),
    )
    if settings().sensitivity.scope == "chosen":
        st.multiselect(
            "Sets beside the base case",
            placeholder="Type a country",
            width=340,
            **pickers.options_for(
                [visitor.value_set(id) for id in settings().sensitivity.chosen], instrument
            ),
            **bound("sensitivity.chosen"),
        )


def say_if_narrowed(result: Result) -> None:
    """Say that some value sets are left out by choice, and offer to try them all again."""
    if untried := untried_sets(result):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(narrowed(untried), icon=":material/warning:")
            st.button("Try every value set", on_click=change, args=("sensitivity.scope", "direct"))
