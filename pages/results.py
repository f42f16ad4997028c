from contextlib import suppress

from components.controls.analysis_controls import warn_of_reading
from components.controls.choice_bar import result_page
from components.controls.tabs import open_tab
from components.state import listed_sets
from components.state.result import require_answers
from components.views.change import show_change
from components.views.cost_effectiveness import show_cost_effectiveness
from components.views.describing import sample_of
from components.views.how_sure import show_how_sure
from components.views.patients import show_patients
from components.views.qalys import show_qalys
from valuesets.errors import AnalysisError
from valuesets.outcomes.decision.counted_costs import categories
from valuesets.patients import Trial

DESCRIBING = {"Patients": show_patients, "Change": lambda result: show_change(result, listed_sets.current())}
TABS = DESCRIBING | {
    "QALYs": show_qalys,
    "Cost-effectiveness": show_cost_effectiveness,
    "How sure?": show_how_sure,
}


def first_answer(trial: Trial) -> str:
    """The tab that answers the question which this file was most likely collected for."""
    visits = trial.visits
    if len(visits.frame["arm"].cat.categories) > 1 and not visits.time_obstacle:
        return "Cost-effectiveness" if categories(visits) else "QALYs"
    if visits.has_given_qalys:
        return "QALYs"
    with suppress(AnalysisError):  # No answer is complete, as the Patients tab says.
        if len(sample_of(trial).answered_visits) > 1:
            return "Change"
    return "Patients"


with result_page("Results") as result:
    view, tab = open_tab("results-view", list(TABS), first_answer(result.trial))
    with tab:
        if view in DESCRIBING:
            require_answers(result.trial)
            warn_of_reading(result)
        TABS[view](result)
