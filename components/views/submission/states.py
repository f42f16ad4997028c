"""The tab of utilities by health state."""

import re
from collections.abc import Callable
from copy import copy
from functools import partial

import streamlit as st

from components.controls.widgets import bound as bound_to
from components.state import story, uploaded, visitor
from components.state.choices import bound, change, settings, supposing
from components.views.submission.common import PATH, saying_what_is_missing, show_error, show_one
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Exhibit
from valuesets.figures.submission import states as figures
from valuesets.files import xlsx_bytes
from valuesets.outcomes.submission import workbook
from valuesets.outcomes.submission.flags import read_days
from valuesets.outcomes.submission.options import USUAL_DAYS_TO_DEATH
from valuesets.outcomes.submission.states import state_columns
from valuesets.outcomes.submission.submission import Submission
from valuesets.patients import Visits
from valuesets.pipeline.result import Result

_TO_DEATH = "\0time to death"
"""Stands for states by time to death in the list of columns. No column can have this name."""
_LIKE_A_STATE = re.compile(r"progress|health.?state|disease.?stat", re.IGNORECASE)
_ERROR = "submission.days.error"
_VIEWS: dict[str, Callable[[Submission], Exhibit | None]] = {
    "By state": figures.utilities,
    "Table for a submission": figures.for_submission,
    "Covariance": figures.covariance,
    "Age adjustment": figures.age_adjustment,
    "Every value set": figures.by_value_set,
}


def _columns(visits: Visits) -> list[str]:
    return visitor.cached("state columns", visits, lambda: state_columns(visits))


def suggested_column(visits: Visits) -> str | None:
    """The one column that is named like a health state, while the visitor has chosen no states."""
    likely = list(filter(_LIKE_A_STATE.search, _columns(visits)))
    return likely[0] if len(likely) == 1 and not settings().options.submission.states.is_chosen else None


def with_suggestion(result: Result) -> Result:
    """Copy a result, so that it shows the suggested states. They are not stored, and so not in the pack."""
    shown = copy(result)
    if column := suggested_column(result.trial.visits):
        shown.settings = supposing(f"{PATH}.states.column", column)
    return shown


def take_suggestion() -> None:
    """Choose the suggested states, if any, now that the visitor has asked for them or built on them."""
    if column := suggested_column(uploaded.result().trial.visits):
        _choose(column)


def _choose(source: str | None) -> None:
    if source:
        story.work_on("model")
    change(f"{PATH}.states.column", None if source == _TO_DEATH else source)
    change(f"{PATH}.states.days_to_death", USUAL_DAYS_TO_DEATH if source == _TO_DEATH else ())


def _divide(text: str) -> None:
    try:
        change(f"{PATH}.states.days_to_death", read_days(text))
    except ValueSetsError as error:
        st.session_state[_ERROR] = error.without_flags


def source_picker(visits: Visits) -> None:
    chosen = settings().options.submission.states
    source = _TO_DEATH if chosen.days_to_death else chosen.column or suggested_column(visits)
    offered = list(_columns(visits))
    if visits.frame["death"].notna().any():
        offered.append(_TO_DEATH)
    if source:
        offered.append(source)
    st.selectbox(
        "Health states from",
        list(dict.fromkeys(offered)),
        index=None,
        format_func=lambda each: "Time to death" if each == _TO_DEATH else each,
        placeholder="Choose a column",
        width=220,
        **bound_to("states", source, _choose),
    )


def draw(result: Result) -> None:
    result = with_suggestion(result)
    submission, visits = result.submission, result.trial.visits
    chosen = submission.chosen.states
    controls = st.container(horizontal=True, vertical_alignment="bottom", gap="small")
    with controls:
        source_picker(visits)
        if chosen.days_to_death:
            days = ", ".join(map(str, chosen.days_to_death))
            st.text_input("Divide at, days", width=140, **bound_to("days", days, _divide))
        if chosen.by_arm or submission.patients.n_arms > 1:
            st.checkbox("By arm", **bound(f"{PATH}.states.by_arm"))
        if chosen.after_baseline or visits.has_time:
            st.checkbox(
                "Leave out baseline",
                help="Utilities by arm are then adjusted for each patient's utility at baseline.",
                **bound(f"{PATH}.states.after_baseline"),
            )
        if suggested_column(visits):
            st.button("Put these states in the pack", on_click=take_suggestion)
    show_error(_ERROR)
    if not chosen.is_chosen:
        st.info("Choose the column that gives each visit's health state, such as progression or response.")
        return
    with saying_what_is_missing():
        show_one(
            {name: partial(make, submission) for name, make in _VIEWS.items()}, submission.state_caveats()
        )
        caveats = (*(c for c in result.trial_caveats if not c.costs_only), *submission.caveats)
        detached = submission.detached()
        controls.download_button(
            "Workbook for a model",
            lambda: xlsx_bytes(workbook.sheets(detached, caveats)),
            "utilities-by-state.xlsx",
            on_click="ignore",
            type="primary",
            icon=":material/download:",
        )
