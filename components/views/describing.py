"""What the views of patients and of their change share. Their controls change the screen and nothing else."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from components.controls.widgets import bound
from components.state import visitor
from components.text import message_of
from components.views.frame import show, show_table
from valuesets.errors import AnalysisError
from valuesets.figures.base import Figure
from valuesets.outcomes.profiles.sample import MOST_GROUPS, Sample, build_sample, grouping_columns
from valuesets.patients import Trial


def _remembered(name: str, options: Sequence[Any], default: Any) -> tuple[Any, dict[str, Any]]:
    """A control's value, kept across pages while it is among the options, and the arguments that bind it."""
    shown = st.session_state.setdefault("patients.choices", {})
    value = shown[name] if name in shown and shown[name] in options else default
    return value, bound(f"patients.{name}", value, partial(shown.__setitem__, name))


def select(
    title: str, options: Sequence[Any], default: int = 0, name: Callable[[Any], str] = str, **more: Any
) -> Any:
    """Draw a list, and return what is picked in it."""
    value, binding = _remembered(title, options, options[default])
    st.selectbox(title, options, format_func=name, **binding, **{"width": 220, **more})
    return value


def segments(topic: str, options: Sequence[str]) -> str:
    """Draw a switch between a topic's charts, and return the one that is picked."""
    value, binding = _remembered(f"chart.{topic}", options, options[0])
    st.segmented_control("Chart", options, required=True, label_visibility="collapsed", **binding)
    return str(value)


def control_row() -> st.delta_generator.DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="bottom")


def sample_of(trial: Trial, column: str | None = None) -> Sample:
    """The patients to describe, grouped by a column if one is given."""
    sample = visitor.cached(
        "patients.grouped" if column else "patients.sample",
        (trial.scores, column),
        lambda: build_sample(trial.visits, trial.scores, column, simulated=trial.simulated),
    )
    if not sample.answered_visits:
        raise AnalysisError("No visit has a complete answer. See the problem rows on the Upload page.")
    return sample


def grouped(trial: Trial, most_groups: int = MOST_GROUPS) -> Sample:
    """Draw the list of columns to group by, which starts on the arm, and give the patients so grouped."""
    visits = trial.visits
    columns = visitor.cached(
        f"patients.columns.{most_groups}", visits, lambda: grouping_columns(visits, most_groups)
    )
    start = 1 if visits.layout.arm in columns else 0
    column = select(
        "Group by", ["", *columns], start, lambda column: column or "No groups", filter_mode="contains"
    )
    return sample_of(trial, column or None)


def show_figure(draw: Callable[..., Figure], sample: Sample, *arguments: Any, **options: Any) -> None:
    """Show a figure and its table. One that the data cannot support says why, and leaves the others be."""
    try:
        key = (sample, *arguments, *options.items())
        figure = visitor.cached(f"patients.{draw.__name__}", key, lambda: draw(sample, *arguments, **options))
    except AnalysisError as error:
        st.info(message_of(error))
        return
    show(figure)
    with st.expander("The numbers", key=f"numbers-{figure.key}"):
        percents = {name: 1 for name in figure.table.columns if name.lower().endswith(("%)", "percent"))}
        show_table(figure.table, percents, alt=figure.title)
