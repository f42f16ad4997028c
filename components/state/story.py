"""The story that the visitor's pack tells.

It is the one that they picked, which is saved as `pack.story`. Until then it is the one that they are working
on: the question that they started from, or a model that they have given since. Failing both, it follows from
their file. Looking at a page changes none of these.
"""

from contextlib import suppress

import streamlit as st

from components.state import listed_sets, uploaded
from components.state.choices import change, settings
from valuesets.errors import ValueSetsError
from valuesets.pipeline.result import Result
from valuesets.report.options import SECTIONS, StoryId
from valuesets.report.stories import STORIES

_ORDERS = "pack.orders"
"""The order of slides that each other story had, for when the visitor comes back to it."""


def told_in(result: Result) -> Result:
    """Copy a result, so that its pack and its saved settings have the story and the sets on the screen."""
    result = listed_sets.described_in(result)

    def tell(story: StoryId | None) -> None:
        pack = result.settings.pack.model_copy(update={"story": story})
        result.settings = result.settings.model_copy(update={"pack": pack})

    # Naming a story would put back patients who are switched off, or lose the story of a file still awaited.
    if not result.settings.pack.includes_patients or uploaded.is_awaiting_file():
        return result
    upload = uploaded.current()
    if upload and upload.story and not result.settings.pack.story:
        tell(upload.story)
    with suppress(ValueSetsError):  # A question about the file is open.
        if result.why_not(story := result.story) is None:
            tell(story)
    return result


def shown() -> StoryId | None:
    """The story on the screen, or None if there is nothing to tell one from."""
    result = told_in(uploaded.result())
    try:
        story = result.story
        return story if not result.includes_trial or result.why_not(story) is None else None
    except ValueSetsError:
        return result.settings.pack.story


def pick(story: StoryId) -> None:
    """Choose the story, with its sections and the order that its slides last had."""
    orders = st.session_state.setdefault(_ORDERS, {})
    orders[shown()] = settings().pack.order
    change("pack.story", story)
    change("pack.order", orders.pop(story, ()))
    change("pack.sections", list(dict.fromkeys([*settings().pack.sections, *STORIES[story].sections])))


def keep() -> None:
    """Hold the pack to the story on the screen, now that the visitor has begun to shape it."""
    if settings().pack.includes_patients and not uploaded.is_awaiting_file():
        change("pack.story", shown())


def work_on(story: StoryId) -> None:
    """Note what the visitor is doing with their file. A story that they have picked stands."""
    if (upload := uploaded.current()) and set(STORIES[story].sections) & set(settings().pack.sections):
        upload.story = story


def start_from(story: StoryId, *, with_next_file: bool = False) -> None:
    """Note the question that the visitor starts from, which also replaces any story that they had picked."""
    options = settings().pack
    if options.story or not options.include_trial or set(SECTIONS).difference(options.sections):
        pick(story)
    elif with_next_file:
        st.session_state[uploaded.NEXT_STORY] = story
    else:
        work_on(story)


def forget() -> None:
    """Forget what the visitor was working on, since reopened settings have their own story."""
    for key in (_ORDERS, uploaded.NEXT_STORY):
        st.session_state.pop(key, None)
    if upload := uploaded.current():
        upload.story = None
