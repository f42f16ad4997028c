"""The visitor's patients, scored with their value set, for any page that analyses them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import streamlit as st

from components import navigation, questions, tariff, uploaded
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.patients import Layout, Scores, Visits, example_trial
from valuesets.patients.example import EXAMPLE_NAME
from valuesets.patients.scoring.tariffs import describe
from valuesets.wording import count


@dataclass(frozen=True, eq=False)
class Trial:
    visits: Visits
    scores: Scores
    simulated: bool
    key: Hashable
    """Changes whenever the file, its sheet, its layout or the tariff does."""


def current_trial() -> Trial | None:
    """None with no upload, and while something stops it from being scored."""
    upload = uploaded.current()
    try:
        return _trial(upload) if upload else None
    except ValueSetsError:
        return None


def _trial(upload: uploaded.Upload) -> Trial:
    visits = upload.visits()
    scores = tariff.scores_of(visits)
    key = (upload.sha256, upload.name, visits.layout.model_dump_json(), tariff.identity(scores.tariff))
    return Trial(visits, scores, upload.simulated, key)


def require_trial(*, timed: bool = False) -> Trial:
    """Or say what to do next, and stop. With `timed`, the visits must be on a time axis too."""
    upload = uploaded.current()
    if upload is None:
        st.info("This page needs patients. Upload your own, or try the example.", icon=":material/group:")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Use the simulated example trial", on_click=load_example, type="primary")
            navigation.link("upload", "Upload a file")
        st.stop()
    try:
        trial = _trial(upload)
        if timed:
            trial.visits.require_times()
    except ValueSetsError as error:
        (st.info if questions.can_ask(error) else st.warning)(plain(str(error)))
        navigation.link("upload", "Settle this on the Upload page")
        st.stop()
    return trial


def load_example() -> None:
    uploaded.receive(example_trial(), EXAMPLE_NAME, simulated=True)
    if current_trial() is None:  # The value set chosen for another file cannot score it.
        tariff.choose()


def tariff_picker() -> None:
    """The visitor's value set, among those that can score their file."""
    if trial := current_trial():
        tariff.picker(trial.visits)


def tariff_ids() -> tuple[str, ...]:
    """The current choice as `load_visits` takes it: an id, COUNTRY=ID for each country, or nothing."""
    trial = current_trial()
    return describe(trial.scores.tariff) if trial else uploaded.preferences().tariff_ids


def trial_banner(trial: Trial) -> None:
    visits = trial.visits
    size = count(visits.n_patients, "patient" if visits.has_id or visits.layout.visit_columns else "row")
    if trial.simulated:
        st.caption(f"**Simulated example trial**: {size}, none of them real.")
    else:
        st.caption(f"**{plain(visits.table.name)}**: {size}.")


def restore(layout: Layout, tariff_ids: Sequence[str]) -> None:
    """Reopen saved settings: on the current file if they fit it, and otherwise on the next one uploaded."""
    tariff.choose(*tariff_ids)
    upload, preferences = uploaded.current(), uploaded.preferences()
    preferences.awaiting_file = layout
    if upload is None:
        return
    earlier = upload.choices
    upload.start_again(**dict(layout))
    try:
        upload.visits()
    except ValueSetsError:
        upload.start_again(**earlier)
        return
    if not upload.simulated:
        preferences.awaiting_file = None
