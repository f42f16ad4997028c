"""Saving the visitor's analysis as a settings file, reopening one, and knowing what a reload would lose."""

import streamlit as st

from components.controls.widgets import uploader
from components.shell import navigation
from components.state import listed_sets, story, uploaded, visitor
from components.state.choices import BEFORE_AGENCY, settings, use
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.patients.example import EXAMPLES, example_name
from valuesets.pipeline.old_settings import imputation_caveat
from valuesets.pipeline.settings import STARTING, Settings, read_settings, with_ids, write_settings
from valuesets.saved import LARGEST_FILE_MB
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.valueset import ValueSet

_MENU = "saving"
_ERROR = "saving.error"
_JUST_REOPENED = "saving.reopened"


def has_work() -> bool:
    """Whether the visitor has anything that the page's address would not bring back."""
    return bool(
        uploaded.current()
        or visitor.own_sets()
        or st.session_state.get("estimate.files")
        or listed_sets.is_chosen()
        or settings() != STARTING
    )


def menu() -> None:
    """Draw the menu in the corner of every page. Saving runs the analysis, so it waits to be opened."""
    with st.container(key="saving-corner", width="content"):
        folder = st.popover(
            "Save or reopen", icon=":material/save:", type="tertiary", key=_MENU, on_change="rerun"
        )
    if folder.open:
        with folder.container(width=360):
            _offer_settings()
            uploader("Reopen settings", "settings", _reopen, LARGEST_FILE_MB)
            if error := st.session_state.pop(_ERROR, None):
                st.error(plain(error), icon=":material/error:")


def reopening_notice(url: str) -> None:
    """Say, once, that settings were reopened, and whether they still need their file."""
    if not st.session_state.pop(_JUST_REOPENED, False):
        return
    if settings().imputed_the_earlier_way:
        st.info(plain(imputation_caveat().text))
    if not uploaded.is_awaiting_file():
        st.success("The settings are reopened.", icon=":material/check:")
    elif url != "upload":  # Which asks for the file itself.
        st.info("The settings are reopened. They need the patient file that they were saved with.")
        navigation.link("upload", "Upload that file")


def _offer_settings() -> None:
    st.markdown(
        "A settings file holds your value sets, column choices and options. It holds no patient data, so "
        "keep your patient file with it."
    )
    try:
        saved = story.told_in(uploaded.result()).settings_to_save()
    except ValueSetsError as error:
        st.info(plain(f"The settings can be saved once this is settled. {error.without_flags}"))
        return
    st.download_button(
        "Save settings",
        lambda: write_settings(saved),
        "analysis-settings.toml",
        "application/toml",
        on_click="ignore",
        type="primary",
        icon=":material/download:",
    )


def _reopen(data: bytes, _name: str) -> None:
    try:
        saved = read_settings(data)
        own = [ValueSet.compile(definition) for definition in saved.own_value_sets]
    except ValueSetsError as error:
        st.session_state[_ERROR] = error.without_flags
        return
    # The visitor may already have another set under a saved id, in which case the saved one gets a new id.
    ids = {value_set.id: visitor.add_own(value_set).id for value_set in own}
    saved = with_ids(saved, {old + SUFFIX: new + SUFFIX for old, new in ids.items()} | ids)
    st.session_state.update({"reopened": saved, _JUST_REOPENED: True, _MENU: False})
    _apply(saved)


def _apply(saved: Settings) -> None:
    """Use reopened settings, and put away an uploaded file that they cannot read."""
    upload = uploaded.current()
    st.session_state.pop(BEFORE_AGENCY, None)
    story.forget()
    if upload and not saved.layout:  # Settings with no patients say nothing about how this file is read.
        about_file = ("layout", "choices", "scoring", "value_set_is_default", "data_sha256")
        saved = saved.model_copy(update={name: getattr(settings(), name) for name in about_file})
    use(saved if saved.scoring else saved.model_copy(update={"value_set_is_default": True}))
    if upload and saved.layout and saved.data_sha256 != upload.sources[0].sha256 and not _fits(upload):
        uploaded.remove(keeping_settings=True)
    if uploaded.is_awaiting_file() and (name := example_name(saved.data_sha256 or "")):
        uploaded.receive(EXAMPLES[name](), name)  # Nobody has a copy of an example to upload.
        use(saved)


def _fits(upload: uploaded.Upload) -> bool:
    try:
        upload.visits()
    except ValueSetsError:
        return False
    return not upload.simulated
