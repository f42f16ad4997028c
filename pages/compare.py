import streamlit as st

from components import links
from components.controls import pickers, weighting
from components.controls.tabs import open_tab
from components.views import about_set
from components.views.compare import VIEWS, findings, state_by_state
from components.views.frame import show
from components.views.pack.builder import make_slides_of
from valuesets.sets.describing.compare import READY_MADE
from valuesets.sets.shipped import FIVE_STUDIES

PAGE = "compare"
NOT_WEIGHTED = "These slides leave the patients out. For a chart of the patients, press Add to pack under it."


def use_ready_made() -> None:
    links.remember(PAGE, "sets", ",".join(READY_MADE[st.session_state["ready_made"]]))


chosen = pickers.linked_sets(PAGE, "sets", FIVE_STUDIES)
ids = tuple(value_set.id for value_set in chosen)
st.session_state["ready_made"] = next((name for name, members in READY_MADE.items() if members == ids), None)
with st.container(horizontal=True, vertical_alignment="center"):
    st.title("Compare", anchor=False)
    st.selectbox(
        "Ready-made comparison",
        list(READY_MADE),
        key="ready_made",
        on_change=use_ready_made,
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
        make_slides_of(ids)
    with st.popover("More"):
        pickers.alternatives_switch()
pickers.pick_several(PAGE, chosen, label="Value sets, two to eight")
if len(chosen) < 2:
    st.info("Choose at least two value sets above, or pick a ready-made comparison.")
    st.stop()

about_set.doubts(chosen)
mix, chosen, switches = weighting.chosen_mix(PAGE, "sets", chosen)
view, tab = open_tab("compare-view", VIEWS)
with tab:
    if view == "State by state":
        state_by_state(chosen, mix)
    else:
        with switches:
            alone = view == "Decrements" and not mix and about_set.loss_switch(PAGE, chosen)
        for finding in filter(None, findings(view, chosen, mix, alone=alone)):
            show(finding)
