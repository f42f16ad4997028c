"""Saving the visitor's analysis as a settings file, and reopening one."""

import streamlit as st

from components import visitor
from components.analysis import reopen, settings
from components.text import plain
from components.trial import Trial, restore, tariff_ids
from valuesets.errors import ValueSetsError
from valuesets.report.settings import Settings, read_settings, with_ids, write_settings
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.valueset import ValueSet


def current_settings(trial: Trial | None) -> Settings:
    about_file = {
        "data_sha256": trial and trial.visits.table.sha256,
        "layout": trial and trial.visits.layout,
        "scoring": tuple(tariff_ids()) if trial else (),
        "own_value_sets": tuple(value_set.definition for value_set in visitor.own_sets()),
    }
    return settings().model_copy(update=about_file)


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
    reopen(saved)
    if saved.layout:
        restore(saved.layout, saved.scoring)


def save_and_reopen(trial: Trial | None) -> None:
    st.caption("A settings file holds your value sets, column choices and options, and no patient data.")
    saved = current_settings(trial)
    st.download_button(
        "Save settings",
        lambda: write_settings(saved),
        "analysis-settings.toml",
        "application/toml",
        on_click="ignore",
    )
    st.file_uploader("Reopen settings", key="settings_file", on_change=_reopen_upload)


def reopening_notice(trial: Trial | None) -> None:
    if not st.session_state.get("settings_file"):
        return
    if error := st.session_state.get("settings_error"):
        st.error(plain(error))
    elif (digest := st.session_state["reopened"].data_sha256) and not trial:
        st.info(
            "The settings are reopened. Now give the Upload page the patient file that they were saved with."
        )
    elif digest and trial and digest != trial.visits.table.sha256:
        st.warning(
            "The settings are reopened, but were saved with another patient file, so the numbers may differ."
        )
    else:
        st.success("The settings are reopened.")
