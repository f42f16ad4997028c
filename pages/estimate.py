import streamlit as st

from components.estimate import views
from components.estimate.analysis import choose_analysis
from components.frame import open_tab

VIEWS = {
    "Value set": views.value_set,
    "Responses": views.before_fitting,
    "Fit": views.goodness_of_fit,
    "Compare models": views.candidates,
    "Intervals": views.intervals,
}

st.title("Estimate a value set", anchor=False)
if analysis := choose_analysis():
    views.headline(analysis)
    view, tab = open_tab("estimate-view", list(VIEWS))
    with tab:
        VIEWS[view](analysis)
