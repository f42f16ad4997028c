import streamlit as st

from components.controls.tabs import open_tab
from components.views.estimate import importing, tabs
from components.views.estimate.candidates import candidates
from components.views.estimate.headline import headline
from components.views.estimate.value_set import value_set
from components.views.estimate.workflow import choose_estimation

OF_AN_ESTIMATION = {
    "Estimate": value_set,
    "Responses": tabs.responses,
    "Checks": tabs.model_checks,
    "Compare models": candidates,
}

st.title("Make a value set", anchor=False)
view, tab = open_tab("estimate-view", ["Import", *OF_AN_ESTIMATION], "Estimate")
with tab:
    if view == "Import":
        importing.draw()
        st.stop()
    estimation = choose_estimation()
    if estimation:
        headline(estimation)
        OF_AN_ESTIMATION[view](estimation)
