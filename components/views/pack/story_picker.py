"""The choice of which question the pack answers."""

from contextlib import suppress

import streamlit as st

from components.controls.widgets import bound
from components.shell import navigation
from components.state import story, uploaded
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.report.options import StoryId
from valuesets.report.stories import STORIES

_REFUSED = "pack.refused_story"


def draw(told: StoryId | None) -> None:
    st.segmented_control(
        "The story to tell",
        list(STORIES),
        format_func=lambda id: STORIES[id].label,
        required=True,
        help="\n\n".join(
            [
                *(f"**{each.label}.** {each.question}" for each in STORIES.values()),
                "What belongs to another story goes to the appendix.",
            ]
        ),
        **bound("pack.story", told, _pick),
    )


def _pick(wanted: StoryId) -> None:
    with suppress(ValueSetsError):  # A question about the file is open, which the page asks.
        if obstacle := story.told_in(uploaded.result()).why_not(wanted):
            st.session_state[_REFUSED] = (wanted, obstacle.without_flags)
            return
    story.pick(wanted)


def explain_refusal() -> None:
    """Say what a story that has just been picked still needs, and lead to where that is given."""
    if not (refused := st.session_state.pop(_REFUSED, None)):
        return
    wanted, why = refused
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(plain(why))
        if wanted == "countries":
            navigation.link("compare", "Choose them on Compare")
        elif wanted == "model":
            navigation.link("submission", "Go to For a model")
        else:
            navigation.link("upload", "Upload a file")
