"""The Change view: whether the patients got better between two visits. It needs no visit times."""

from collections.abc import Sequence

import streamlit as st

from components.controls.tabs import open_view
from components.text import plain
from components.views.describing import control_row, grouped, sample_of, segments, select, show_figure
from valuesets.figures.patients import change, mean_change
from valuesets.outcomes.profiles.sample import MOST_GROUPS, MOST_RANKED_GROUPS, Sample
from valuesets.pipeline.result import Result
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined

_MEAN, _PARETIAN, _DIMENSIONS, _GRID = "Mean change", "Better or worse", "By dimension", "Health profile grid"
_OF_DIMENSIONS = {"Shares": change.by_dimension, "Probability of superiority": change.superiority}


def show_change(result: Result, value_sets: Sequence[ValueSet]) -> None:
    """Show the mean change, also under each of `value_sets`, and offer the changes in the answers."""
    trial = result.trial
    everyone = sample_of(trial)
    names = everyone.answered_visits
    if len(names) < 2:
        st.info(
            "Change needs two visits, and the file has one. If it has more, say where on the Upload page."
        )
        return
    topic = open_view([_MEAN, _PARETIAN, _DIMENSIONS, _GRID] if trial.visits.instrument else [_MEAN])
    row = control_row()
    with row:
        sample = grouped(trial, MOST_RANKED_GROUPS if topic == _MEAN else MOST_GROUPS)
        visits = two_visits(names)
    if topic == _MEAN:
        show_figure(mean_change.by_group, sample, *visits)
        _under_each_set(everyone, visits, value_sets)
    elif topic == _PARETIAN:
        apart = row.toggle(
            "Set apart those with no problems at both", True, key="patients.apart", persist_state="session"
        )
        show_figure(change.paretian, sample, *visits, no_problems_apart=apart)
    elif topic == _DIMENSIONS:
        with row:
            chart = segments(topic, list(_OF_DIMENSIONS))
        show_figure(_OF_DIMENSIONS[chart], sample, *visits)
    else:
        show_figure(change.profile_grid, sample, *visits)


def two_visits(names: Sequence[str]) -> tuple[str, str]:
    """Draw lists of a visit and a later one, unless there are only two."""
    if len(names) == 2:
        return names[0], names[1]
    first = select("From", names[:-1])
    return first, select("To", names[names.index(first) + 1 :], -1)


def _under_each_set(sample: Sample, visits: tuple[str, str], value_sets: Sequence[ValueSet]) -> None:
    """Show the change under the sets that can score these answers, and name those that cannot."""
    instrument, in_use = sample.visits.instrument, sample.scores.tariff
    if instrument is None or in_use is None:
        return
    if others := tuple(each for each in value_sets if each.instrument == instrument and each.id != in_use.id):
        show_figure(mean_change.by_value_set, sample, *visits, others)
    if unfit := [each.name for each in value_sets if each.instrument != instrument]:
        st.caption(plain(f"These {instrument.name} answers cannot be scored with {joined(unfit)}."))
