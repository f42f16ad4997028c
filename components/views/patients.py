"""The Patients view, which describes their answers and utilities, and the view of completeness."""

from typing import Any

import streamlit as st

from components.controls.tabs import open_view
from components.state import visitor
from components.text import message_of
from components.views.describing import control_row, grouped, sample_of, segments, select, show_figure
from components.views.frame import show
from valuesets.errors import AnalysisError
from valuesets.figures.patients import answers, utilities
from valuesets.figures.patients import known_groups as known_figures
from valuesets.outcomes.profiles import known_groups
from valuesets.outcomes.profiles.sample import EVERYONE, Sample
from valuesets.pipeline.result import Result

_KNOWN_GROUPS = "Known-groups validity"
_TOPICS: dict[str, dict[str, Any]] = {
    "Answers": {"Each level": answers.levels, "Any problem, by visit": answers.any_problem},
    "Utility": {"By visit": utilities.utility_by_visit, "Distribution": utilities.utility_distribution},
    "Health states": {"Commonest": answers.commonest_states, "Ceiling and floor": answers.ceiling_and_floor},
    "EQ VAS": {"By visit": utilities.vas_by_visit, "Against utility": utilities.vas_and_utility},
    _KNOWN_GROUPS: {},
    "Level scores": {"Level sum": utilities.level_sum, "Level frequency": utilities.level_frequency},
    "Diversity": {"Shannon indices": answers.shannon, "Density curve": answers.density_curve},
}
"""The function that draws each chart, by topic and then by the chart's label."""
_WITHOUT_ANSWERS = ("Utility", "EQ VAS", _KNOWN_GROUPS)
_OF_ALL_VISITS = (
    answers.any_problem,
    answers.ceiling_and_floor,
    utilities.utility_by_visit,
    utilities.vas_by_visit,
)


def show_patients(result: Result) -> None:
    """Show one description of the patients at a time."""
    trial = result.trial
    topics = list(_TOPICS if trial.visits.instrument else _WITHOUT_ANSWERS)
    if sample_of(trial).rows["vas"].isna().all():
        topics.remove("EQ VAS")
    topic = open_view(topics)
    with (row := control_row()):
        draw = _TOPICS[topic][segments(topic, list(_TOPICS[topic]))] if _TOPICS[topic] else None
        sample = grouped(trial)
        visit = [] if draw in _OF_ALL_VISITS else [_visit(sample)]
    if draw:
        show_figure(draw, sample, *visit)
    else:
        _known_groups(sample, visit[0], row)


def show_completeness(result: Result) -> None:
    """Show how many patients are scored at each visit, and why the rest are not."""
    show_figure(answers.completeness, grouped(result.trial))


def _visit(sample: Sample) -> str:
    names = sample.answered_visits
    return str(select("Visit", names)) if len(names) > 1 else names[0]


def _known_groups(sample: Sample, visit: str, row: st.delta_generator.DeltaGenerator) -> None:
    columns = visitor.cached("patients.classes", sample, lambda: known_groups.class_columns(sample))
    if not columns:
        st.info("This needs a column that puts patients in classes, such as severity, and the file has none.")
        return
    instrument, scores = sample.visits.instrument, sample.scores
    sets = {s.id: s for s in visitor.available_sets(instrument, crosswalks=True) if s is not scores.tariff}
    with row:
        column = select("Classes", columns, name=known_figures.column_name)
        groups = ["", *sample.groups] if len(sample.groups) > 1 else [""]
        group = select("Among", groups, name=lambda group: group or EVERYONE, disabled=len(groups) == 1)
        other = instrument and select(
            "Against another value set",
            ["", *sets],
            name=lambda id: sets[id].name if id else "(none)",
            filter_mode="contains",
        )
    try:
        classes = (visit, column, group or None)
        differences = known_figures.class_differences(sample, *classes)
        show_figure(known_figures.class_means, sample, *classes)
        show(differences)
        if other:
            show(known_figures.efficiency(sample, *classes, sets[other]))
    except AnalysisError as error:
        st.info(message_of(error))
