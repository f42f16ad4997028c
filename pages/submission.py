import streamlit as st

from components.controls import agency, tariff
from components.controls.tabs import open_tab
from components.state import uploaded
from components.state.choices import change, settings
from components.state.result import require_trial, trial_banner
from components.views.caveats import show_warnings
from components.views.submission import model, population, rules, states

TABS = {
    "Utilities by state": states.draw,
    "Your model": model.draw,
    "General population": population.against_norms,
    "Severity": population.severity,
    "Agency's rules": rules.rules,
    "Map a published mean": rules.published_mean,
}
NEEDING_PATIENTS = tuple(TABS)[:3]

with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
    st.title("Submission", anchor=False, width="content")
    banner = st.container(width="content")
controls = st.container(horizontal=True, vertical_alignment="bottom")
with controls:
    agency.picker(360)
if "submission" not in (sections := settings().pack.sections):
    banner.button(
        "Include this in the pack", on_click=change, args=("pack.sections", (*sections, "submission"))
    )
if uploaded.current():
    trial = require_trial()
    states.start_on_a_likely_column(trial.visits)
    with banner:
        trial_banner(trial)
    if trial.visits.instrument:
        with controls:
            with st.container(width=380):
                tariff.picker(trial.visits)
            tariff.confirm_default()
            if any(each.setting == "dsu_table" for each in uploaded.result().trial_caveats):
                with st.popover("Load the DSU table").container(width=420):
                    tariff.dsu_loader()
    show_warnings(each for each in uploaded.result().trial_caveats if not each.costs_only)
view, tab = open_tab("submission-view", list(TABS))
with tab:
    if view in NEEDING_PATIENTS and not uploaded.current():
        require_trial()
    TABS[view](uploaded.result())
