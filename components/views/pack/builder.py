"""Choosing what goes into the committee pack, and building it."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from components.controls import naming, pickers, tried_sets
from components.controls.widgets import uploader
from components.shell import navigation
from components.state import listed_sets, story, uploaded
from components.state.choices import bound, change, settings
from components.state.result import computing, current_trial, require_trial, stop_to_ask
from components.text import plain
from components.views.frame import font_warning
from components.views.pack import presenting
from valuesets.caveats import ChoiceNeeded
from valuesets.outcomes.comparing.arms import MOST_ARMS
from valuesets.report.formats.templates import LARGEST_TEMPLATE_MB, Template, TemplateError, read_template
from valuesets.report.formats.writing import DOWNLOADS, FORMATS, render
from valuesets.report.options import SECTIONS, Recovery
from valuesets.report.pack import Pack
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined

_TEMPLATES, _TEMPLATE_ERROR = "pack.templates", "pack.template_error"


def chosen_sets() -> list[ValueSet]:
    """The value sets that the pack describes: the visitor's list. Says if one of them has gone."""
    return pickers.known_sets(listed_sets.ids())


def make_slides_of(ids: Sequence[str], recovery: Recovery | None) -> None:
    """Open a pack whose story is these value sets, and what they make of any recovery that was on show."""
    story.pick("countries")
    listed_sets.choose(ids)
    change("pack.recovery", recovery)
    navigation.go("pack")


def offer_download(pack: Pack) -> None:
    menu = st.popover("Download", type="primary", icon=":material/download:")
    with menu.container(key="pack-downloads", gap="xsmall"):
        for extension, label in DOWNLOADS.items():
            st.download_button(
                label,
                partial(render, pack, extension, templates().get(extension)),
                f"committee-pack.{extension}",
                FORMATS[extension][1],
                on_click="ignore",
                type="primary" if extension == "pptx" else "secondary",
                width="stretch",
            )


def has_coded_arms() -> bool:
    """Whether the pack's arms are only codes in the file."""
    if not (trial := current_trial()) or not settings().pack.includes_patients:
        return False
    arms = trial.visits.frame["arm"].cat.categories
    return 1 < len(arms) <= MOST_ARMS and all(arm.isdigit() or len(arm) == 1 for arm in arms)


def ask_for_names() -> None:
    """Ask for the arms' names where they are only codes: a committee should not read of Arm 1 and Arm 2."""
    if (upload := uploaded.current()) and has_coded_arms():
        with st.container(width="content"):
            naming.name_arms(upload, upload.visits())


def options(chosen: list[ValueSet]) -> None:
    """Draw the choices that are folded away."""
    st.text_input("Title", max_chars=150, **bound("pack.title"))
    pickers.edit_list(chosen, "Value sets to describe")
    if uploaded.result().includes_trial:
        limit = settings().pack.suppress_below
        st.selectbox(
            "Small counts of patients",
            list(dict.fromkeys((0, 5, 10, 20, limit or 0))),
            format_func=lambda limit: f"Suppress those under {limit}" if limit else "Show them",
            help="So that none can be worked out from totals, every count becomes a band, such as 140–144, "
            "and charts that are drawn from counts are left out.",
            **bound("pack.suppress_below", lambda limit: limit or 0, lambda limit: limit or None),
        )
    uploader("Your own template: a PowerPoint or Word file", "template", _use_template, LARGEST_TEMPLATE_MB)
    if error := st.session_state.pop(_TEMPLATE_ERROR, None):
        st.error(plain(error), icon=":material/error:")
    for extension, template in templates().items():
        st.button(f"Stop using your {template.program} template", on_click=_drop_template, args=(extension,))
    st.caption(
        "The pack takes its layouts, fonts and colours, and none of its text. Settings do not save it."
    )


def templates() -> dict[str, Template]:
    """The visitor's templates, by the extension of the file that each shapes."""
    found: dict[str, Template] = st.session_state.setdefault(_TEMPLATES, {})
    return found


def _drop_template(extension: str) -> None:
    templates().pop(extension, None)


def _use_template(data: bytes, _name: str) -> None:
    try:
        template = read_template(data)
    except TemplateError as error:
        st.session_state[_TEMPLATE_ERROR] = error.without_flags
    else:
        templates()[template.extension] = template


def say_what_is_switched_off() -> None:
    """Say if the settings leave out the patients or a section, and offer to put them back."""
    if (upload := uploaded.current()) and not settings().pack.includes_patients:
        text = f"This pack is about value sets alone. It has nothing from {upload.name}."
        if any(each.needs_patients for each in settings().pack.added):
            text += " The charts of patients that you added are left out too."
        _offer(text, "Put the patients back in", "pack.include_trial", True)
    if off := [f"“{name}”" for id, name in SECTIONS.items() if id not in settings().pack.sections]:
        _offer(
            f"This pack leaves out {joined(off)}.", "Put every section back", "pack.sections", (*SECTIONS,)
        )


def offer_without_patients() -> None:
    """Offer slides of the value sets alone, while a question about the file holds their story up."""
    if current_trial() is None:
        text = "The slides end with your patients, once their file can be read."
        _offer(text, "Make the pack without the patients", "pack.include_trial", False)


def _offer(text: str, label: str, path: str, value: object) -> None:
    """Show a sentence beside a button that changes one setting."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.info(plain(text))
        st.button(label, on_click=change, args=(path, value))


def show_notices(pack: Pack, foreign_letters: frozenset[str]) -> None:
    """Show what is for the analyst, and so is not in the pack itself."""
    if uploaded.result().includes_trial:
        tried_sets.say_if_narrowed(uploaded.result())
    if boxes := font_warning(foreign_letters):
        st.warning(plain(boxes), icon=":material/warning:")
    for text in pack.omissions:
        if text not in pack.story[0].points:
            st.warning(plain(text))


def current_pack() -> Pack:
    """The visitor's pack. While a question about the patients is open, ask it and stop the page."""
    if uploaded.result().includes_trial and presenting.is_presenting():  # Otherwise the bar has asked.
        require_trial()
    with computing() as result:
        try:
            return story.told_in(result).pack()
        except ChoiceNeeded as question:
            if (
                story.shown() == "trial"
                and result.trial.visits.time_obstacle
                and not result.why_not("change")
            ):
                st.button("Make the pack without QALYs", on_click=story.pick, args=("change",))
            stop_to_ask(question)
