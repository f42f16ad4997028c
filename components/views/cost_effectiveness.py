"""The Cost-effectiveness tab."""

from collections.abc import Callable, Sequence

import streamlit as st

from components.controls import cost_controls, currency, unit_costs
from components.controls.analysis_controls import analysed, headline
from components.controls.tabs import open_view
from components.views.frame import show
from valuesets.figures.base import Exhibit
from valuesets.figures.trial import arms, economics, verdicts
from valuesets.outcomes.analysis import Analysis
from valuesets.pipeline.result import Result

_BY_ARM = "Costs by arm"
_VIEWS: dict[str, Sequence[Callable[[Analysis], Exhibit | None]]] = {
    "Plane": (economics.plane, economics.quadrants),
    "Acceptability": (economics.ceac,),
    "Value of information": (economics.evpi,),
    "ICER and net benefit": (economics.result,),
    _BY_ARM: (economics.costs_by_category, arms.resource_use),
}


def show_cost_effectiveness(result: Result) -> None:
    """Show the verdict and one view of it, or ask for the costs that it needs."""
    with analysed(result, costs=True):
        analysis = result.analysis
        if not analysis.can_cost:
            columns = ", or choose a cost column on the Upload page" if analysis.n_arms > 1 else ""
            st.info(f"There is no cost difference yet. Type one in here{columns}.")
            cost_controls.typed_inputs(analysis, "page")
            unit_costs.offer(analysis.visits)
            st.stop()
        headline(result, verdicts.with_reasons(analysis.economics), costs=True)
        currency.question()
        view = open_view([view for view in _VIEWS if view != _BY_ARM or not analysis.is_typed])
        for exhibit in filter(None, (draw(analysis) for draw in _VIEWS[view])):
            show(exhibit)
