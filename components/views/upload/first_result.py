"""The first result of a file that has just been read: QALYs by arm, or else the change in utility."""

from contextlib import suppress

import streamlit as st

from components.state import visitor
from components.state.result import computing
from components.text import message_of
from components.views.describing import sample_of
from components.views.frame import show
from valuesets.caveats import Caveat, warnings_first
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.figures.base import Figure
from valuesets.figures.patients import mean_change, utilities
from valuesets.figures.trial import arms, qalys
from valuesets.patients import Trial
from valuesets.pipeline.result import Result


def draw() -> tuple[Caveat, ...]:
    """Plot the result, and give the caveats of the file and of that result."""
    with computing() as result:
        try:
            figure, caveats = _with_caveats(result)
        except ValueSetsError as error:
            st.info(message_of(error))
            return result.trial_caveats
    show(figure, downloads=False)
    return caveats


def _with_caveats(result: Result) -> tuple[Figure, tuple[Caveat, ...]]:
    trial = result.trial
    visits = trial.visits
    if visits.has_given_qalys:
        return _of_qalys(result)
    if len(visits.frame["arm"].cat.categories) > 1 and not visits.time_obstacle:
        with suppress(ValueSetsError):  # Results says what QALYs still need. The change needs less.
            return _of_qalys(result)
    return visitor.cached("upload.first", trial, lambda: _of_utilities(trial)), result.trial_caveats


def _of_qalys(result: Result) -> tuple[Figure, tuple[Caveat, ...]]:
    analysis = result.analysis
    analysis.validate(costs=False)
    figure = arms.differences(analysis) if analysis.n_arms > 1 else qalys.spread(analysis)
    of_file = result.trial_caveats  # Those about costs too, which the QALYs alone would leave out.
    of_qalys = [each for each in result.caveats_of(costs=False) if each not in of_file]
    return figure, warnings_first((*of_file, *of_qalys))


def _of_utilities(trial: Trial) -> Figure:
    """Plot the change from the first visit to the last or, if nobody has both, the utilities at the first."""
    sample = sample_of(trial, trial.visits.layout.arm)
    first, *later = sample.answered_visits
    if later:
        with suppress(AnalysisError):
            return mean_change.by_group(sample, first, later[-1])
    return utilities.utility_distribution(sample, first)
