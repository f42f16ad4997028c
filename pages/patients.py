import streamlit as st

from components.frame import open_tab
from components.patients import views
from components.trial import require_trial, trial_banner

st.title("Patients", anchor=False)
trial = require_trial()
trial_banner(trial)
sample, visit = views.controls(trial)
available = views.available(sample)
view, tab = open_tab("patients-view", list(available))
with tab:
    available[view](sample, visit)
