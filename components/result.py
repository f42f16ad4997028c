"""The visitor's result, for any page that analyses their patients."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import NoReturn

import streamlit as st

from components import navigation, uploaded
from components.choices import change, settings
from components.method_controls import horizon_input
from components.text import plain
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.outcomes.options import BASELINE_COSTS
from valuesets.patients import Trial
from valuesets.pipeline.result import Result
from valuesets.wording import count


def current_trial() -> Trial | None:
    """None with no upload, and while something stops it from being scored."""
    try:
        return uploaded.result().trial
    except ValueSetsError:
        return None


def require_trial(*, timed: bool = False) -> Trial:
    """Or say what to do next, and stop. With `timed`, the visits must be on a time axis too."""
    upload = uploaded.current()
    if upload is None:
        st.info("This page needs patients. Upload your own, or try the example.", icon=":material/group:")
        with st.container(horizontal=True, vertical_alignment="center"):
            st.button("Use the simulated example trial", on_click=uploaded.load_example, type="primary")
            navigation.link("upload", "Upload a file")
        st.stop()
    try:
        upload.visits()
        trial = uploaded.result().trial
        if timed:
            trial.visits.require_times()
    except ValueSetsError as error:
        stop_to_ask(error)
    _drop_choices_that_cannot_apply(trial)
    return trial


def stop_to_ask(error: ValueSetsError) -> NoReturn:
    (st.info if isinstance(error, ChoiceNeeded) else st.warning)(plain(str(error)))
    field = getattr(error, "field", None)
    if field == "horizon":
        horizon_input("question")
    elif field == "baseline_cost":
        for kind, meaning in BASELINE_COSTS.items():
            st.button(meaning, on_click=change, args=("options.costs.baseline_cost", kind))
    else:
        navigation.link("upload", "Settle this on the Upload page")
    st.stop()


def _drop_choices_that_cannot_apply(trial: Trial) -> None:
    columns, arms = trial.visits.other_columns, trial.visits.frame["arm"].cat.categories
    for name, value in settings().options.comparison:
        if not name.endswith(("_arm", "_covariates", "subgroup", "cluster")):
            continue
        offered = arms if name.endswith("_arm") else columns
        named = value if isinstance(value, tuple) else (value,) if value else ()
        if gone := [each for each in named if each not in offered]:
            kept = tuple(each for each in named if each in offered)
            change(f"options.comparison.{name}", kept if isinstance(value, tuple) else None)
            st.warning(
                plain(f"'{gone[0]}' is not available in this file, so it is no longer used in the analysis.")
            )


@contextmanager
def computing() -> Iterator[Result]:
    """Shows a progress bar in this place while anything slow is computed."""
    bar, last_drawn = st.empty(), monotonic()

    def progress(task: str, done: float) -> None:
        nonlocal last_drawn
        if monotonic() - last_drawn > 0.15:
            bar.progress(done, text=f"{task}…")
            last_drawn = monotonic()

    try:
        yield uploaded.result(progress)
    finally:
        bar.empty()


def trial_banner(trial: Trial) -> None:
    visits = trial.visits
    size = count(visits.n_patients, "patient" if visits.has_id or visits.layout.visit_columns else "row")
    if trial.simulated:
        st.caption(f"**Simulated example trial**: {size}, none of them real.")
    else:
        st.caption(f"**{plain(visits.table.name)}**: {size}.")
