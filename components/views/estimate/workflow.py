"""Fills the settings of an estimation from the page's controls, and holds slow work back for its button."""

from dataclasses import replace

import streamlit as st

from components.state import visitor
from components.text import plain
from components.views.estimate import options
from components.views.estimate.uploads import uploaded_responses
from components.views.estimate.waiting import Job
from valuesets.caveats import Caveat
from valuesets.errors import ValueSetsError
from valuesets.runtime.progress import Progress
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.fitting.simplifying import PartAtFaultError
from valuesets.valuation.settings import FitSettings

SIMULATED, OWN = "A simulated study", "My own files"


def choose_estimation() -> Estimation | None:
    """Draw the page's controls, and give the estimation that they describe.

    None while it has no responses.
    """
    source_column, recipe_column, model_column = st.columns([9, 12, 6], vertical_alignment="bottom")
    source = source_column.radio(
        "Responses", (SIMULATED, OWN), horizontal=True, key="estimate.source", persist_state="session"
    )
    estimation = (
        uploaded_responses()
        if source == OWN
        else Estimation({}, FitSettings(simulated=True), visitor.cache())
    )
    if estimation is None:
        return None
    own_study = estimation.reading.study if source == OWN else None
    with recipe_column:
        estimation = estimation.changed(recipe=options.choose_recipe(own_study))
    with model_column:
        settings = options.choose_methods(estimation.reading.study, estimation.settings)
    estimation = replace(estimation, settings=settings)
    return estimation.changed(bootstrap=bootstrap_job(estimation).result or 0)


def bootstrap_job(estimation: Estimation) -> Job:
    """The job of bootstrapping the current model. Its result is the number of samples."""
    return Job("bootstrap", (estimation.study, estimation.settings.model))


def run_bootstrap(estimation: Estimation, samples: int, progress: Progress) -> int:
    """Run the bootstrap, which leaves its fit in the cache, and give the number of samples."""
    _ = replace(estimation.changed(bootstrap=samples), progress=progress).fit
    return samples


def _awaited_job(estimation: Estimation) -> Job | None:
    """The job of fitting a slow model, until that has been done; otherwise None."""
    if not estimation.settings.model.is_slow:
        return None
    job = Job("slow-fit", (estimation.study, estimation.settings.model))
    return job if job.result is None else None


def caveats_so_far(estimation: Estimation) -> tuple[Caveat, ...]:
    """The fit's caveats, or only those of the responses while there is no fit."""
    if _awaited_job(estimation):
        return estimation.response_caveats
    try:
        with st.spinner("Fitting the model"):
            return estimation.caveats
    except ValueSetsError:  # `shown_fit` says why.
        return estimation.response_caveats


def shown_fit(estimation: Estimation) -> Fit | None:
    """The fit to show. Where there is none, it draws the reason or a start button instead."""
    if job := _awaited_job(estimation):
        st.markdown("This model can take a few minutes, so it waits until you have set its options.")
        job.offer("Fit the model", lambda progress: replace(estimation, progress=progress).fit)
        return None
    try:
        return estimation.fit
    except PartAtFaultError as error:
        st.error(plain(error.without_flags), icon=":material/error:")
        arguments = (estimation, error.simpler)
        st.button(f"Fit without {error.names}", type="primary", on_click=options.simplify, args=arguments)
    except ValueSetsError as error:
        st.error(plain(error.without_flags), icon=":material/error:")
    return None
