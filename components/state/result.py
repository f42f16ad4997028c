"""The visitor's result, for any page that analyses their patients."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import NoReturn

import streamlit as st

from components.controls import questions
from components.controls.method_controls import horizon_input
from components.shell import navigation
from components.state import uploaded
from components.state.choices import change, settings, use
from components.state.uploaded import Upload
from components.text import message_of, plain
from components.views.caveats import listed
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.outcomes.options import BASELINE_COSTS
from valuesets.patients import Trial, Visits
from valuesets.pipeline.replacing import for_visits
from valuesets.pipeline.result import Result
from valuesets.wording import count

_REDRAW_SECONDS = 0.15


def current_trial() -> Trial | None:
    """The visitor's scored trial; None with no upload, and while something stops it from being scored."""
    try:
        return uploaded.result().trial
    except ValueSetsError:
        return None


def require_trial() -> Trial:
    """The visitor's scored trial.

    Without one, say what to do next and stop the page.
    """
    upload = uploaded.current()
    if upload is None:
        ask_for_patients("This page needs patients. Upload your own, or try the example.")
    questions.offer_undo(upload)
    try:
        upload.visits()
        trial = uploaded.result().trial
    except ValueSetsError as error:
        stop_to_ask(error)
    drop_what_cannot_apply(upload, trial.visits)
    show_dropped(upload)
    return trial


def require_answers(trial: Trial) -> None:
    """Stop a view that describes answers or utilities, if the file has only QALYs."""
    if trial.visits.has_given_qalys:
        st.info("This file has QALYs already worked out, and no answers to describe.")
        navigation.link("results", "See their QALYs", {"tab": "qalys"})
        st.stop()


def ask_for_patients(message: str) -> NoReturn:
    """Offer the example trial and the Upload page, and stop the page."""
    st.info(message, icon=":material/group:")
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Use the simulated example trial", on_click=uploaded.load_example, type="primary")
        navigation.link("upload", "Upload a file")
    st.stop()


def stop_to_ask(error: ValueSetsError) -> NoReturn:
    """Put the question here, in place of the result that waits for it, and stop the page."""
    field, upload = getattr(error, "field", None), uploaded.current()
    if field == "horizon":
        st.info(message_of(error))
        horizon_input("question")
    elif field == "baseline_cost":
        st.info(message_of(error))
        for kind, meaning in BASELINE_COSTS.items():
            st.button(meaning, on_click=change, args=("options.costs.baseline_cost", kind))
    elif upload and isinstance(error, ChoiceNeeded):
        questions.ask(upload, error, away=True)
        navigation.link("upload", "See the whole file on the Upload page")
    else:
        st.warning(message_of(error))
        navigation.link("upload", "Settle this on the Upload page")
    st.stop()


def drop_what_cannot_apply(upload: Upload, visits: Visits) -> None:
    """Drop the options that name a column, arm or cost which a change to the file has taken away."""
    applicable, dropped = for_visits(settings(), visits)
    if dropped:
        use(applicable)
        upload.dropped += dropped


def show_dropped(upload: Upload) -> None:
    """List the choices that stopped applying, until the visitor dismisses them."""
    if upload.dropped:
        with st.container(horizontal=True, vertical_alignment="center", key="dropped"):
            st.warning(listed(list(dict.fromkeys(upload.dropped))), icon=":material/warning:")
            st.button("Dismiss", on_click=upload.dropped.clear, type="tertiary")


@contextmanager
def computing() -> Iterator[Result]:
    """Give the visitor's result, with a progress bar in this place while anything slow is computed."""
    bar, last_drawn = st.empty(), monotonic()

    def progress(task: str, done: float | None) -> None:
        nonlocal last_drawn
        if monotonic() - last_drawn > _REDRAW_SECONDS:
            bar.progress(done or 0.0, text=f"{task}…")
            last_drawn = monotonic()

    try:
        yield uploaded.result(progress)
    finally:
        bar.empty()


def trial_banner(trial: Trial) -> None:
    """Say which file is being analysed, and how many patients it has."""
    visits = trial.visits
    size = count(visits.n_patients, "patient" if visits.knows_patients else "row")
    if trial.simulated:
        st.caption(f"**Simulated example**: {size}, none of them real.")
    else:
        st.caption(f"**{plain(visits.table.name)}**: {size}.")
