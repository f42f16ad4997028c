"""The tabs that the QALY and cost-effectiveness pages share."""

import streamlit as st

from components.state.choices import bound
from components.views.frame import show, show_table
from valuesets.figures.trial import qalys, robustness
from valuesets.pipeline.result import Result


def show_subgroups(result: Result, *, costs: bool = False) -> None:
    analysis = result.analysis if costs else result.analysis.without_costs
    binding = bound("options.comparison.subgroup")
    columns = analysis.subgroup_columns
    if not columns:
        st.info("No column puts the patients into a few groups at baseline, as sex or severity would.")
    elif st.selectbox(
        "Subgroups by", columns, index=None, placeholder="Choose a column", width=340, **binding
    ):
        show(figure := qalys.subgroups(analysis))
        show_table(figure.table, alt=figure.title)


def show_robustness(result: Result, *, costs: bool = False) -> None:
    analysis = result.analysis if costs else result.analysis.without_costs
    across = analysis.across_sets(result.sensitivity_sets) if analysis.visits.instrument else None
    if figure := robustness.other_choices(analysis, across):
        show(figure)
    elif analysis.visits.has_given_qalys:
        st.info("The QALYs are used as given, and there is no other choice to try.")
    else:
        st.info(
            "No other choice could change this result: nothing is missing, and follow-up is too short "
            "to discount."
        )
    if robustness.has_missing(analysis):
        show(figure := robustness.departures(analysis))
        show_table(figure.table, alt=figure.title)
