"""The tabs of the general population and of severity."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial

import streamlit as st

from components.controls import questions
from components.controls.widgets import bound as bound_to
from components.controls.widgets import uploader
from components.state import uploaded
from components.state.choices import bound, bound_percent, change
from components.text import plain
from components.views.caveats import show_notes, show_warnings
from components.views.submission.common import (
    PATH,
    female_input,
    saying_what_is_missing,
    show,
    show_all,
    show_error,
)
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.figures.submission import population as figures
from valuesets.files import read_table
from valuesets.outcomes.options import LARGEST_AMOUNT
from valuesets.outcomes.submission.options import MOST_YEARS
from valuesets.outcomes.submission.submission import Submission, fitted_set
from valuesets.pipeline.result import Result
from valuesets.sets.reference.population import OLDEST, OWN, Published, shipped_life_tables
from valuesets.sets.reference.population_files import read_life_table, read_norms

_ERROR = "submission.tables.error"
_LARGEST_TABLE_MB = 5


def against_norms(result: Result) -> None:
    submission = result.submission
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _norms_picker(submission)
        with st.popover("Load your own").container(width=420):
            _own_norms(submission)
    show_error(_ERROR)
    with saying_what_is_missing():
        try:
            found = submission.against_norms
        except ChoiceNeeded as question:
            if question.field != "sex_codes" or (upload := uploaded.current()) is None:
                raise
            questions.ask(upload, question, away=True)
            return
        show_all(figures.by_age_and_sex(submission), found.caveats, [figures.by_visit(submission)])


def severity(result: Result) -> None:
    submission = result.submission
    chosen, typical = submission.chosen.severity, submission.typical_patient
    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.number_input(
            "Mean age",
            0.0,
            float(OLDEST),
            value=None,
            step=1.0,
            format="%g",
            width=110,
            placeholder=f"{typical[0]:.0f} in the file" if typical else "",
            **bound(f"{PATH}.population.age"),
        )
        female_input(f"{PATH}.population.female", f"{100 * typical[1]:.0f} in the file" if typical else "")
        if not chosen.from_model:
            st.number_input(
                "Lifetime QALYs under current care",
                -float(MOST_YEARS),
                float(MOST_YEARS),
                value=None,
                step=0.1,
                format="%g",
                width=250,
                help="From a lifetime model, at the shortfall's rate. A trial's own QALYs will not do.",
                **bound(f"{PATH}.severity.qalys"),
            )
        if submission.is_weighted and not submission.has_model_result:
            st.number_input(
                "Cost per QALY to weight",
                1.0,
                LARGEST_AMOUNT,
                value=None,
                step=1000.0,
                format="%.0f",
                width=180,
                **bound(f"{PATH}.severity.icer"),
            )
        is_open = submission.norms_id is None
        if is_open:
            _norms_picker(submission)
        with st.popover("Norms and life table").container(width=420):
            _tables(submission, with_norms=not is_open)
    if chosen.from_model or submission.has_model_result:
        st.checkbox(
            "My model runs for a lifetime: take these QALYs from its first arm",
            **bound(f"{PATH}.severity.from_model"),
        )
    show_error(_ERROR)
    with saying_what_is_missing():
        figure, caveats = figures.severity(submission), list(submission.severity_caveats())
        show_warnings(caveats)
        st.container(key="headline").info(plain(" ".join(figures.severity_points(submission, lead=True))))
        show(figure)
        show_notes(caveats)


def _picker(title: str, field: str, offered: Mapping[str, Published], chosen: str | None, about: str) -> None:
    st.selectbox(
        title,
        list(offered),
        index=None,
        format_func=lambda id: offered[id].name,
        placeholder="Choose",
        help=plain(about),
        width=300,
        **bound_to(
            field, chosen if chosen in offered else None, partial(change, f"{PATH}.population.{field}")
        ),
    )


def _norms_picker(submission: Submission) -> None:
    offered, id = submission.offered_norms, submission.norms_id
    about = f"These are for {fitted_set(offered[id])}." if id in offered else "Norms fit only one value set."
    _picker("Norms", "norms", offered, id, about)


def _tables(submission: Submission, *, with_norms: bool) -> None:
    """Draw the controls for the norms, the life table and the shortfall's discount rate."""
    if with_norms:
        _norms_picker(submission)
    own, id = submission.chosen.population.own_life_table, None
    with suppress(ValueSetsError):  # There are no norms yet.
        id = submission.life_table_id
    offered = ({OWN: own} if own else {}) | shipped_life_tables()
    _picker("Life table", "life_table", offered, id, "By default, the one that goes with the norms.")
    st.number_input(
        "Discount for the shortfall, % a year",
        0.0,
        50.0,
        value=None,
        step=0.5,
        format="%g",
        width=300,
        placeholder=f"{100 * submission.shortfall_rate:g}",
        **bound_percent(f"{PATH}.severity.discount"),
    )
    _own_norms(submission)
    uploader(
        "Your own life table: age, sex and qx",
        "life_table_file",
        partial(_receive, "life_table", None),
        _LARGEST_TABLE_MB,
    )


def _own_norms(submission: Submission) -> None:
    uploader(
        "Your own norms: age, sex and mean",
        "norms_file",
        partial(_receive, "norms", submission.scale),
        _LARGEST_TABLE_MB,
    )
    st.caption("They are taken to be for the value set in use now, and are saved with your settings.")


def _receive(field: str, scale: str | None, data: bytes, name: str) -> None:
    """Read the visitor's own norms or life table, and choose it."""
    try:
        table = read_table(data, name)
        found = read_norms(table, (scale,) if scale else ()) if field == "norms" else read_life_table(table)
    except ValueSetsError as error:
        st.session_state[_ERROR] = error.without_flags
        return
    change(f"{PATH}.population.own_{field}", found)
    change(f"{PATH}.population.{field}", OWN)
