import streamlit as st

from components.frame import open_tab
from components.trial import require_trial, trial_banner
from components.views import patients

st.title("Patients", anchor=False)
trial = require_trial()
trial_banner(trial)
sample, visit = patients.controls(trial)
available = patients.available(sample)
view, tab = open_tab("patients-view", list(available))
with tab:
    available[view](sample, visit)
