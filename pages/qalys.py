from components.analysis_controls import analysis_page
from components.frame import open_tab, show
from components.views import qalys as views
from valuesets.figures import qalys

VIEWS = {
    "Over time": views.over_time,
    "Difference": lambda analysis: show(qalys.difference(analysis)),
    "Spread": lambda analysis: show(qalys.spread(analysis)),
    "Who was left out": views.left_out,
    "Subgroups": views.subgroups,
    "Other methods": lambda analysis: show(qalys.other_methods(analysis)),
    "One patient": views.one_patient,
}
NEED_A_COMPARISON = ("Difference", "Subgroups", "Other methods")

with analysis_page("QALYs") as result:
    analysis = result.analysis
    is_compared = views.headline(analysis)
    view, tab = open_tab(
        "qalys-view", [name for name in VIEWS if is_compared or name not in NEED_A_COMPARISON]
    )
    with tab:
        VIEWS[view](analysis)
