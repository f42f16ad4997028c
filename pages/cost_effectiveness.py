from collections.abc import Callable, Sequence

import streamlit as st

from components.controls import cost_controls, currency, unit_costs
from components.controls.analysis_controls import analysis_page, headline
from components.controls.tabs import open_tab
from components.views.frame import show
from components.views.outcomes import show_robustness, show_subgroups
from valuesets.figures.base import Exhibit
from valuesets.figures.trial import arms, economics, findings
from valuesets.outcomes.analysis import Analysis

with analysis_page("Cost-effectiveness", costs=True) as result:
    analysis = result.analysis
    if not analysis.can_cost:
        columns = ", or choose a cost column on the Upload page" if analysis.n_arms > 1 else ""
        st.info(f"There is no cost difference yet. Type one in here{columns}.")
        cost_controls.typed_inputs(analysis, "page")
        unit_costs.offer(analysis.visits)
        st.stop()
    headline(result, findings.cost_findings(analysis.economics), costs=True)
    currency.question()
    FIGURES: dict[str, Sequence[Callable[[Analysis], Exhibit | None]]] = {
        "Plane": (economics.plane, economics.quadrants),
        "Acceptability": (economics.ceac, economics.evpi),
        "ICER and net benefit": (economics.result,),
    }
    if not analysis.is_typed:
        FIGURES["Costs by arm"] = (economics.costs_by_category, arms.resource_use)
    labels = [*FIGURES, "Robustness"]
    if analysis.visits.other_columns:
        labels.append("Subgroups")
    view, tab = open_tab("cost-view", labels)
    with tab:
        if view == "Robustness":
            show_robustness(result, costs=True)
        elif view == "Subgroups":
            show_subgroups(result, costs=True)
        else:
            for exhibit in filter(None, (draw(analysis) for draw in FIGURES[view])):
                show(exhibit)
