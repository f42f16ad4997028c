from components.controls.analysis_controls import analysis_page
from components.controls.tabs import open_tab
from components.views import qalys as views

with analysis_page("QALYs") as result:
    available = views.available(result, is_compared=views.show_headline(result))
    view, tab = open_tab("qalys-view", list(available))
    with tab:
        available[view](result)
