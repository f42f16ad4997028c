from collections.abc import Sequence

import streamlit as st

from components import links
from components.controls import pickers, weighting
from components.controls.tabs import open_tab
from components.state import listed_sets
from components.views import about_set, compare, health_state
from components.views.pack.builder import make_slides_of
from valuesets.sets.describing.compare import READY_MADE

PAGE = "compare"
NOT_WEIGHTED = "The slides count all states, and end with your patients. For this chart, press Add to pack."


def look_at(ids: Sequence[str]) -> None:
    links.remember(PAGE, "sets", ",".join(ids))


def choose(ids: Sequence[str]) -> None:
    listed_sets.choose(ids)
    look_at(ids)


# A link's sets, or a ready-made comparison's, become the visitor's list only when kept or edited.
unlinked = listed_sets.ids() if listed_sets.is_chosen() else listed_sets.ids() or listed_sets.usual_ids()
chosen = pickers.named_in_link(st.query_params.get("sets", ""), unlinked)
if listed_sets.is_chosen() and "sets" not in st.query_params:
    links.remember(PAGE, "sets", ",".join(value_set.id for value_set in chosen))
ids = tuple(value_set.id for value_set in chosen)
st.session_state["ready_made"] = next((name for name, members in READY_MADE.items() if members == ids), None)
with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Compare", anchor=False)
    st.selectbox(
        "Ready-made comparison",
        list(READY_MADE),
        key="ready_made",
        on_change=lambda: look_at(READY_MADE[st.session_state["ready_made"]]),
        placeholder="Ready-made comparisons",
        label_visibility="collapsed",
        width=380,
    )
    is_weighted = weighting.counts_patients(PAGE)
    if st.button(
        "Make slides, counting all states" if is_weighted else "Make slides of this comparison",
        icon=":material/slideshow:",
        help=NOT_WEIGHTED if is_weighted else None,
        disabled=len(chosen) < 2,
    ):
        is_of_a_patient = st.query_params.get("tab") == "for-a-patient"
        make_slides_of(ids, health_state.recovery_on_show(PAGE, chosen) if is_of_a_patient else None)
    with st.popover("More"):
        pickers.alternatives_switch()
with st.container(horizontal=True, vertical_alignment="center"):
    pickers.edit_list(chosen, labelled=False, choose=choose)
    if chosen != listed_sets.current():
        st.button(
            "Keep as my list",
            on_click=choose,
            args=(ids,),
            help="You are only looking at these sets. Other pages and the pack still use your own list.",
        )
if not chosen:
    st.info("Choose value sets above, or pick a ready-made comparison.")
    st.stop()

about_set.doubts(chosen)
view, tab = open_tab(
    "compare-view",
    ["Overview", "Decrements", "Worse than dead", "Ranking", "State by state", "For a patient"],
)
with tab:
    if view == "For a patient":
        health_state.for_a_patient(PAGE, chosen)
        st.stop()
    mix, chosen, switches = weighting.chosen_mix(PAGE, "sets", chosen)
    if view == "Overview":
        compare.overview(chosen, mix)
    elif view == "Decrements":
        with switches:
            alone = not mix and about_set.loss_switch(PAGE, chosen)
        compare.decrements(chosen, mix, alone=alone)
    elif view == "Worse than dead":
        compare.worse_than_dead(chosen, mix)
    elif view == "Ranking":
        compare.ranking(chosen, mix)
    else:
        with switches:
            pair = compare.chosen_pair(chosen)
        compare.state_by_state(pair, mix)
