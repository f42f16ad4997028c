import streamlit as st

from components.controls import editors
from components.controls.tabs import open_tab
from components.state import uploaded
from components.state.result import require_answers, require_trial, trial_banner
from components.views import patients
from components.views.caveats import show_warnings

st.title("Patients", anchor=False)
trial = require_trial()
trial_banner(trial)
require_answers(trial)
caveats = [each for each in uploaded.result().trial_caveats if not each.costs_only]
show_warnings(caveats)
editors.offer_ways(caveats)
sample, visit = patients.controls(trial)
available = patients.available(sample)
view, tab = open_tab("patients-view", list(available))
with tab:
    available[view](sample, visit)
