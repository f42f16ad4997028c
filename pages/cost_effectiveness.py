from collections.abc import Callable

import streamlit as st

from components.analysis_controls import analysis_page
from components.frame import open_tab, show
from components.text import plain
from valuesets.figures import economics, findings
from valuesets.figures.base import Exhibit
from valuesets.outcomes.analysis import Analysis

VIEWS: dict[str, Callable[[Analysis], Exhibit]] = {
    "Plane": economics.plane,
    "Acceptability": economics.acceptability,
    "ICER and net benefit": economics.result,
}

with analysis_page("Cost-effectiveness", costs=True) as result:
    analysis = result.analysis
    if not analysis.can_cost:
        st.info(
            "There is no cost difference yet. Type one in under **Costs** above or, for a trial with two "
            "arms, choose a cost column on the Upload page."
        )
        st.stop()
    st.info(plain(findings.cost_finding(analysis.economics)))
    view, tab = open_tab("cost-view", list(VIEWS))
    with tab:
        show(VIEWS[view](analysis))
