"""The tabs of the QALYs page."""

from collections.abc import Callable, Iterable

import streamlit as st

from components.controls.analysis_controls import headline
from components.state.choices import bound, settings
from components.text import plain
from components.views.frame import show, show_table
from components.views.outcomes import show_robustness, show_subgroups
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures.trial import baseline, findings, qalys
from valuesets.files import csv_bytes
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.flags import read_schedule
from valuesets.pipeline.result import Result
from valuesets.wording import duration

_MOST_LISTED = 2000
_ABOUT_VISITS = ("Over time", "Schedule", "One patient")


def show_headline(result: Result) -> bool:
    """Show the finding, and return whether the arms could be compared.

    The other views are of use even when not.
    """
    analysis = result.analysis
    try:
        sentences = [*findings.qaly_findings(analysis), findings.uncertainty_finding(analysis)]
    except AnalysisError as error:
        headline(result, [error.without_flags])
        return False
    headline(result, sentences)
    return True


def available(result: Result, *, is_compared: bool) -> dict[str, Callable[[Result], None]]:
    """The tabs that apply to this result, each with the function that draws it."""
    views: list[tuple[str, Callable[[Result], None], bool]] = [
        ("Over time", lambda result: over_time(result.analysis), True),
        ("Difference", lambda result: _difference(result.analysis, is_compared=is_compared), True),
        ("Who was left out", lambda result: left_out(result.analysis), True),
        ("Schedule", lambda result: schedule(result.analysis), True),
        ("Robustness", show_robustness, is_compared),
        ("Subgroups", show_subgroups, is_compared and bool(result.trial.visits.other_columns)),
        ("One patient", lambda result: one_patient(result.analysis), True),
    ]
    absent = _ABOUT_VISITS if result.trial.visits.has_given_qalys else ()
    return {name: view for name, view, applies in views if applies and name not in absent}


def _difference(analysis: Analysis, *, is_compared: bool) -> None:
    if is_compared:
        show(qalys.difference(analysis))
    if at_baseline := baseline.characteristics(analysis):
        show(at_baseline)
    show(qalys.spread(analysis))


def over_time(analysis: Analysis) -> None:
    figure = qalys.mean_utility(analysis)
    show(figure)
    with st.container(horizontal=True):
        st.toggle("Only patients with a QALY", **bound("options.means.only_patients_with_qaly"))
        st.toggle("Count the dead as 0", **bound("options.means.dead_as_zero"))
    show_table(figure.table, dict.fromkeys(("Months", "Years"), 1), alt="Mean utility by arm and visit")


def left_out(analysis: Analysis) -> None:
    show(qalys.flow(analysis))
    patients = analysis.patients()
    st.download_button(
        "Every patient's QALY (CSV)", lambda: csv_bytes(patients), "qalys.csv", "text/csv", on_click="ignore"
    )
    excluded = patients.loc[patients["problem"] != "", ["id", "arm", "problem"]]
    if len(excluded):
        show_table(
            excluded.head(_MOST_LISTED)
            .astype(str)
            .fillna("")
            .assign(arm=lambda rows: rows["arm"].map(analysis.visits.arm_name))
            .set_axis(["Patient", "Arm", "Why left out"], axis=1)
        )
    if len(excluded) > _MOST_LISTED:
        st.caption(f"The first {_MOST_LISTED:,} of {len(excluded):,}; the download has them all.")


def schedule(analysis: Analysis) -> None:
    plan = analysis.follow_up.schedule
    if table := qalys.schedule(analysis):
        show(table)
    else:
        st.info("The visits follow no common schedule. If the study had one, give it here.")
    with st.container(horizontal=True):
        _schedule_input("Questionnaires were due at", "schedule", plan.times[plan.asks] if plan else ())
        if any(each.is_by_period for each in analysis.recorded_costs):
            _schedule_input("Costs were due at", "cost_schedule", plan.times[plan.collects] if plan else ())
    if error := st.session_state.pop("schedule_error", None):
        st.error(plain(error))


def _schedule_input(label: str, name: str, found: Iterable[float]) -> None:
    """Draw a box for the times at which something was due, showing those `found` in the file."""
    path, shown = f"options.qalys.{name}_years", ", ".join(duration(time) for time in found if time)

    def read(text: str) -> tuple[float, ...]:
        try:
            return (read_schedule(text, name) or ()) if text.strip() else ()
        except ValueSetsError:
            st.session_state["schedule_error"] = "Give each time with its unit, such as: 6 months, 1 year."
            return tuple(getattr(settings().options.qalys, f"{name}_years"))

    st.text_input(
        label,
        placeholder="Such as: 6 months, 1 year",
        help="The times after baseline, with commas between. Clear it to go back to what the file shows.",
        width=420,
        **bound(path, lambda _: shown, read),
    )


def one_patient(analysis: Analysis) -> None:
    ids = analysis.cohort.follow_up.ids
    if len(ids) <= _MOST_LISTED:
        chosen = st.selectbox("Patient", ids, width=340)
    else:
        chosen = st.text_input("Patient", ids[0], width=340).strip()
    if chosen in ids:
        show(qalys.patient_curve(analysis, ids.get_loc(chosen)))
    else:
        st.info(plain(f"There is no patient '{chosen}'. Type an id as it is in the file."))
