"""The views of "Does the value set matter?". The visitor's list is marked in them, and narrows nothing."""

import streamlit as st

from components.controls import pickers
from components.controls.analysis_controls import analysed, headline, warn_of_reading
from components.controls.tabs import open_view
from components.shell import navigation
from components.state import listed_sets
from components.text import plain
from components.views.change import two_visits
from components.views.describing import control_row, sample_of, show_figure
from components.views.frame import show
from valuesets.figures.patients import mean_change
from valuesets.figures.trial import findings, sensitivity
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.pipeline.result import Result
from valuesets.wording import joined

_EVERY, _LISTED, _TABLE = "Every set", "Your list", "Table"
_BY_ROW = {
    "QALY difference": sensitivity.differences,
    "The decision": sensitivity.icers,
    "Why the sets differ": sensitivity.drivers,
    "Worse than dead": sensitivity.time_worse_than_dead,
}
"""The charts that give each set a row. They start on the visitor's list and the extremes."""


def show_qalys(result: Result) -> None:
    """Show the verdict, or the QALY difference, under each value set."""
    with analysed(result, costs=True):
        analysis = result.analysis
        across = analysis.across_sets(result.sensitivity_sets)
        headline(result, findings.value_set_findings(across), costs=True)
        for note in across.notes:
            st.warning(plain(note))
        if len(across.names) > 1:
            _show_view(analysis, across)


def _show_view(analysis: Analysis, across: AcrossSets) -> None:
    with (row := control_row()):
        charts = [name for name, draw in _BY_ROW.items() if across.economics or draw is not sensitivity.icers]
        view = open_view([_EVERY, *charts, _TABLE])
        _edit_list()
    listed = listed_sets.current()
    rows_by_id = {each.id: at for at, each in enumerate(across.value_sets) if each}
    marked = [rows_by_id[each.id] for each in listed if each.id in rows_by_id]
    if view == _EVERY:
        show(sensitivity.overview(analysis, across, marked), addable=False)
    elif view == _TABLE:
        show(sensitivity.every_set(analysis, across), addable=False)
    else:
        rows = sensitivity.by_size(across)
        notable = {*marked, *sensitivity.extremes(across)}
        few = [at for at in rows if at in notable]
        shows_all = few == rows or row.toggle("All sets", key="all_sets", persist_state="session")
        if figure := _BY_ROW[view](analysis, across, rows if shows_all else few):
            show(figure)
        else:
            st.info("This difference cannot be divided between the dimensions.")
    if untried := [each.name for each in listed if each.id not in rows_by_id]:
        st.caption(plain(f"In your list, but not among the sets tried: {joined(untried)}."))


def show_change(result: Result) -> None:
    """Show the change in utility under each value set, for a file whose visits have no times."""
    warn_of_reading(result)
    sample = sample_of(result.trial)
    if len(sample.answered_visits) < 2:
        st.info("The file has one visit, so there is no change to score under other value sets.")
        navigation.link("compare", "Compare value sets on these patients' states", {"weight": "patients"})
        return
    with control_row():
        view = open_view([_LISTED, _EVERY])
        _edit_list()
        visits = two_visits(sample.answered_visits)
    listed = tuple(listed_sets.current(sample.visits.instrument))
    if view == _EVERY:
        show_figure(mean_change.by_value_set, sample, *visits, tuple(result.sensitivity_sets))
    else:
        show_figure(mean_change.by_value_set, sample, *visits, listed)
    navigation.link("results", "Give the visits' times, to see QALYs under each set", {"tab": "qalys"})


def _edit_list() -> None:
    with st.popover("Edit your list", type="tertiary").container(width=420):
        pickers.edit_list(label="Your list of value sets")
