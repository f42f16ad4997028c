import streamlit as st

from components import links, pickers
from components.frame import show
from components.tabs import open_tab
from components.views import health_state
from valuesets.figures.state import utilities_of_state, waterfall

PAGE = "health-state"

st.title("Health state", anchor=False)
controls, results = st.columns([1, 3], gap="large")
with controls:
    instrument, chosen = health_state.pick_instrument(PAGE)
    state = health_state.pick_state(PAGE, instrument)
with results:
    pickers.pick_several(PAGE, chosen, instrument)
    if state is None:
        st.info("Correct the state code, or choose its levels.")
    elif not chosen:
        st.info("Choose a value set above to see this state's utility.")
    else:
        view, tab = open_tab("health-state-view", ["Utility under each set", "The arithmetic"])
        with tab:
            if view == "Utility under each set":
                show(utilities_of_state(chosen, state))
            else:
                by_id = {value_set.id: value_set for value_set in chosen}
                wanted = links.recall(PAGE, "set", "")
                shown = by_id.get(wanted, chosen[0])
                links.keep(PAGE, "set", shown.id)
                st.selectbox(
                    "Show the arithmetic of",
                    list(by_id),
                    format_func=lambda id: by_id[id].name,
                    label_visibility="collapsed",
                    **links.bound(PAGE, "set", shown.id),
                )
                show(waterfall(shown, state))
