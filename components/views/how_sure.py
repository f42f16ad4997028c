"""The tab "How sure?": other choices, subgroups, and all that concerns missing data."""

from dataclasses import replace

import streamlit as st

from components import links
from components.controls.analysis_controls import analysed, warn, warn_of_reading
from components.controls.tabs import open_view
from components.state import visitor
from components.state.choices import change
from components.text import message_of
from components.views import missing
from components.views.describing import control_row, select
from components.views.frame import show, show_table
from components.views.patients import show_completeness
from valuesets.errors import AnalysisError
from valuesets.figures.trial import qalys, robustness
from valuesets.outcomes.analysis import Analysis
from valuesets.pipeline.result import Result
from valuesets.runtime.cache import Cache

_CHOICES, _SUBGROUPS, _WORSE = "Other choices", "Subgroups", "Missing not at random"
_ANSWERS, _LEFT_OUT, _SCHEDULE = "Missing answers", "Who was left out", "Schedule"
_OUTCOMES = {"verdict": "With costs", "qalys": "QALYs alone"}


def show_how_sure(result: Result) -> None:
    with (row := control_row()):
        view = open_view(_views(result))
    if view == _ANSWERS:
        warn_of_reading(result)
        show_completeness(result)
    elif view in (_LEFT_OUT, _SCHEDULE):
        with analysed(result):
            warn(result)
            (missing.left_out if view == _LEFT_OUT else missing.schedule)(result.analysis)
    else:
        with row:
            costs = result.analysis.can_cost and _wants_costs()
        with analysed(result, costs=costs):
            warn(result, costs=costs)
            _show_doubt(view, result.analysis if costs else result.analysis.without_costs)


def _views(result: Result) -> list[str]:
    visits = result.trial.visits
    if visits.time_obstacle:
        return [_ANSWERS]
    applies = {
        _CHOICES: True,
        _SUBGROUPS: bool(visits.other_columns),
        _ANSWERS: not visits.has_given_qalys,
        _LEFT_OUT: True,
        _SCHEDULE: not visits.has_given_qalys,
        _WORSE: True,
    }
    return [view for view, is_offered in applies.items() if is_offered]


def _wants_costs() -> bool:
    """Draw the switch between the verdict and QALYs alone, and give whether it is on the verdict."""
    return links.switch("results", "of", "Outcome", _OUTCOMES, labelled=False) == "verdict"


def _show_doubt(view: str, analysis: Analysis) -> None:
    try:
        if view == _CHOICES:
            _other_choices(analysis)
        elif view == _SUBGROUPS:
            _subgroups(analysis)
        elif robustness.has_missing(analysis):
            show(figure := robustness.departures(analysis))
            show_table(figure.table, alt=figure.title)
        else:
            st.info("There are no missed visits to impute, so there is nothing to vary here.")
    except AnalysisError as error:  # Such as arms that cannot be compared, which the other views explain.
        st.info(message_of(error))


def _other_choices(analysis: Analysis) -> None:
    if figure := robustness.other_choices(analysis):
        show(figure)
    elif analysis.visits.has_given_qalys:
        st.info("The QALYs are used as given, and there is no other choice to try.")
    else:
        st.info(
            "No other choice could change this result: nothing is missing, and follow-up is too short "
            "to discount."
        )


def _subgroups(analysis: Analysis) -> None:
    """Show the result by any column. It joins the settings, and so the pack, only when asked to."""
    options, columns = analysis.options, list(analysis.subgroup_columns)
    if not columns:
        st.info("No column puts the patients into a few groups at baseline, as sex or severity would.")
        return
    reported = options.comparison.subgroup
    with control_row():
        column = select("Subgroups by", columns, columns.index(reported) if reported in columns else 0)
        st.button(
            "Take these subgroups out of the pack"
            if column == reported
            else "Put these subgroups in the pack",
            help="Any imputation then allows for this column too, which can move the main result a little.",
            on_click=change,
            args=("options.comparison.subgroup", None if column == reported else column),
        )
    if column != reported:
        # The column enters the imputation, which in the same cache would evict the main analysis's.
        comparison = options.comparison.model_copy(update={"subgroup": column})
        cache = visitor.cached("subgroups", analysis.visits, Cache)
        analysis = replace(
            analysis, options=options.model_copy(update={"comparison": comparison}), cache=cache
        )
    show(figure := qalys.subgroups(analysis), addable=False)
    if column != reported and options.qalys.missed_visits == "impute":
        st.caption("Imputing with this column can move “Everyone” a little from the main result.")
    show_table(figure.table, alt=figure.title)
