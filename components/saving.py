"""Saving the visitor's analysis as a settings file, and reopening one."""

import streamlit as st

from components import uploaded, visitor
from components.choices import settings, use
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.pipeline.settings import read_settings, with_ids, write_settings
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.valueset import ValueSet


def _reopen_upload() -> None:
    st.session_state.pop("settings_error", None)
    if not (upload := st.session_state["settings_file"]):
        return
    try:
        saved = read_settings(upload.getvalue())
        own = [ValueSet.compile(definition) for definition in saved.own_value_sets]
    except ValueSetsError as error:
        st.session_state["settings_error"] = str(error)
        return
    # The visitor may already have another set under a saved id, in which case the saved one gets a new id.
    ids = {value_set.id: visitor.add_own(value_set).id for value_set in own}
    saved = with_ids(saved, {old + SUFFIX: new + SUFFIX for old, new in ids.items()} | ids)
    st.session_state["reopened"] = saved
    upload = uploaded.current()
    if upload and not saved.layout:  # Settings with no patients say nothing about how this file is read.
        about_file = ("layout", "choices", "scoring", "value_set_is_default", "data_sha256")
        saved = saved.model_copy(update={name: getattr(settings(), name) for name in about_file})
    use(saved if saved.scoring else saved.model_copy(update={"value_set_is_default": True}))
    if upload and saved.layout and saved.data_sha256 != upload.sources[0].sha256 and not _fits(upload):
        uploaded.remove(keeping_settings=True)


def _fits(upload: uploaded.Upload) -> bool:
    try:
        upload.visits()
    except ValueSetsError:
        return False
    return not upload.simulated


def save_and_reopen() -> None:
    st.caption("A settings file holds your value sets, column choices and options, and no patient data.")
    try:
        saved = uploaded.result().settled()
    except ValueSetsError:
        st.caption("It can be saved once the open question about your file is answered.")
    else:
        st.download_button(
            "Save settings",
            lambda: write_settings(saved),
            "analysis-settings.toml",
            "application/toml",
            on_click="ignore",
        )
    st.file_uploader("Reopen settings", key="settings_file", on_change=_reopen_upload)


def reopening_notice() -> None:
    if not st.session_state.get("settings_file"):
        return
    if error := st.session_state.get("settings_error"):
        st.error(plain(error))
    elif uploaded.is_awaiting_file():
        st.info(
            "The settings are reopened. Now give the Upload page the patient file that they were saved with."
        )
    else:
        st.success("The settings are reopened.")
