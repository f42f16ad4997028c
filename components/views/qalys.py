"""The QALYs tab."""

from collections.abc import Callable

import streamlit as st

from components.controls.analysis_controls import analysed, headline
from components.controls.tabs import open_view
from components.text import plain
from components.views.frame import show, show_table
from valuesets.errors import AnalysisError
from valuesets.figures.trial import baseline, findings, qalys
from valuesets.outcomes.analysis import Analysis
from valuesets.pipeline.result import Result

_MOST_LISTED = 2000


def show_qalys(result: Result) -> None:
    """Show the finding, and one view of the QALYs behind it."""
    with analysed(result):
        analysis = result.analysis
        try:
            sentences = [*findings.qaly_findings(analysis), findings.uncertainty_finding(analysis)]
        except AnalysisError as error:  # The views are of use even so.
            sentences = [error.without_flags]
        headline(result, sentences)
        views: dict[str, Callable[[], None]] = {
            "Over time": lambda: _over_time(analysis),
            "By arm" if analysis.n_arms > 1 else "Spread": lambda: show(qalys.spread(analysis)),
        }
        if _is_compared(analysis):
            views["Difference"] = lambda: show(qalys.difference(analysis))
        if at_baseline := baseline.characteristics(analysis):
            views["At baseline"] = lambda: show(at_baseline)
        views["One patient"] = lambda: _one_patient(analysis)
        if analysis.visits.has_given_qalys:
            del views["Over time"], views["One patient"]
        views[open_view(list(views))]()


def _is_compared(analysis: Analysis) -> bool:
    """Whether the arms' QALYs can be compared. The headline says why not."""
    try:
        return analysis.comparison is not None
    except AnalysisError:
        return False


def _over_time(analysis: Analysis) -> None:
    show(figure := qalys.mean_utility(analysis))
    show_table(figure.table, dict.fromkeys(("Months", "Years"), 1), alt="Mean utility by arm and visit")


def _one_patient(analysis: Analysis) -> None:
    ids = analysis.cohort.follow_up.ids
    if len(ids) <= _MOST_LISTED:
        chosen = st.selectbox("Patient", ids, width=340)
    else:
        chosen = st.text_input("Patient", ids[0], width=340).strip()
    if chosen in ids:
        show(qalys.patient_curve(analysis, ids.get_loc(chosen)))
    else:
        st.info(plain(f"There is no patient '{chosen}'. Type an id as it is in the file."))
