import streamlit as st

from components.controls import tariff
from components.controls.analysis_controls import warn_of_reading
from components.controls.choice_bar import result_page
from components.controls.tabs import open_tab, open_view
from components.state.choices import change, settings
from components.state.result import require_trial
from components.views.submission import model, population, rules, states

TABS = {
    "Utilities": {"Utilities": states.draw},
    "Your model": {"Your model": model.draw},
    "Severity and norms": {"Severity": population.severity, "General population": population.against_norms},
    "Rules and mapping": {"Agency's rules": rules.rules, "Map a published mean": rules.published_mean},
}
NEEDING_PATIENTS = (states.draw, model.draw, population.against_norms)

with result_page("For a model", needs_patients=False) as result:
    if "submission" not in (sections := settings().pack.sections):
        st.button(
            "Include this in the pack", on_click=change, args=("pack.sections", (*sections, "submission"))
        )
    if result.sources:
        warn_of_reading(result)
        if any(each.setting == "dsu_table" for each in result.trial_caveats):
            with st.popover("Load the DSU table").container(width=420):
                tariff.dsu_loader()
    name, tab = open_tab("submission-view", list(TABS))
    with tab:
        views = TABS[name]
        draw = views[open_view(list(views)) if len(views) > 1 else name]
        if draw in NEEDING_PATIENTS and not result.sources:
            require_trial()
        draw(result)
