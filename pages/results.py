from components.controls.analysis_controls import analysis_page, headline
from components.controls.tabs import open_tab
from components.state import listed_sets
from components.views import qalys
from components.views.change import show_change
from components.views.frame import show
from components.views.outcomes import show_robustness
from components.views.patients import show_patients
from valuesets.figures.trial import economics, findings

with analysis_page("Results") as result:
    view, tab = open_tab("results-view", ["Patients", "Change", "QALYs", "Cost-effectiveness", "How sure?"])
    with tab:
        if view == "Patients":
            show_patients(result)
        elif view == "Change":
            show_change(result, listed_sets.current())
        elif view == "QALYs":
            qalys.show_headline(result)
            qalys.over_time(result.analysis)
        elif view == "How sure?":
            show_robustness(result)
        elif result.analysis.can_cost:
            headline(result, findings.cost_findings(result.analysis.economics), costs=True)
            show(economics.plane(result.analysis))
