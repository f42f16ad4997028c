import streamlit as st

from components.controls.tabs import open_tab
from components.state import adding
from components.views.estimate import tabs
from components.views.estimate.candidates import candidates
from components.views.estimate.headline import headline
from components.views.estimate.value_set import value_set
from components.views.estimate.workflow import choose_estimation

VIEWS = {
    "Value set": value_set,
    "Responses": tabs.before_fitting,
    "Sample": tabs.sample,
    "Fit": tabs.goodness_of_fit,
    "Tests": tabs.significance,
    "Compare models": candidates,
    "Intervals": tabs.intervals,
}

st.title("Estimate a value set", anchor=False)
estimation = choose_estimation()
adding.charts_rest_on(
    estimation and ([file.sha256 for file in estimation.sources.values()], estimation.settings)
)
if estimation:
    headline(estimation)
    view, tab = open_tab("estimate-view", list(VIEWS))
    with tab:
        VIEWS[view](estimation)
