import streamlit as st

from components import links
from components.controls.tabs import open_tab
from components.state import visitor
from components.views import health_state
from components.views.frame import show
from valuesets.figures.sets.state import change_of_state, utilities_of_state, waterfall

PAGE = "health-state"

st.title("Health state", anchor=False)
controls, results = st.columns([1, 2 if links.recall(PAGE, "after", "") else 3], gap="large")
with controls:
    instrument, chosen = health_state.pick_instrument(PAGE)
    picked = health_state.pick_states(PAGE, instrument)
states = [state for state in picked if state is not None]
draw = change_of_state if len(picked) > 1 else utilities_of_state
with results:
    health_state.pick_sets(PAGE, chosen, instrument)
    if len(states) < len(picked):
        st.info("Correct the state code, or choose its levels.")
    elif not chosen:
        st.info("Choose a value set above to see this state's utility.")
    else:
        view, tab = open_tab("health-state-view", ["Utility under each set", "Every set", "The arithmetic"])
        with tab:
            if view == "Utility under each set":
                show(draw(chosen, *states))
            elif view == "Every set":
                every = list(dict.fromkeys([*chosen, *visitor.available_sets(instrument)]))
                if len(states) > 1:
                    every.sort(key=lambda s: s.utilities[states[1]] - s.utilities[states[0]], reverse=True)
                else:
                    every.sort(key=lambda s: s.utilities[states[0]], reverse=True)
                show(draw(every, *states, coloured=False))
            else:
                by_id = {value_set.id: value_set for value_set in chosen}
                wanted = links.recall(PAGE, "set", "")
                shown = by_id.get(wanted, chosen[0])
                links.remember(PAGE, "set", shown.id)
                st.selectbox(
                    "Show the arithmetic of",
                    list(by_id),
                    format_func=lambda id: by_id[id].name,
                    label_visibility="collapsed",
                    **links.bound(PAGE, "set", shown.id),
                )
                for state in dict.fromkeys(states):
                    show(waterfall(shown, state))
