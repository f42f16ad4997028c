from collections.abc import Callable, Sequence

import streamlit as st

from components import links, pickers
from components.frame import show
from components.tabs import open_tab
from components.views.compare import state_by_state
from components.views.pack.builder import make_slides_of
from valuesets.figures import comparison
from valuesets.figures.base import Exhibit
from valuesets.sets.compare import READY_MADE
from valuesets.sets.shipped import FIVE_STUDIES

PAGE = "compare"


def use_ready_made() -> None:
    links.keep(PAGE, "sets", ",".join(READY_MADE[st.session_state["ready_made"]]))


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
    if st.button("Make slides of this comparison", icon=":material/slideshow:", disabled=len(chosen) < 2):
        make_slides_of(ids)
    with st.popover("More"):
        pickers.alternatives_switch()
pickers.pick_several(PAGE, chosen, label="Value sets, two to eight")
if len(chosen) < 2:
    st.info("Choose at least two value sets above, or pick a ready-made comparison.")
    st.stop()

VIEWS: dict[str, Callable[[], Sequence[Exhibit | None]]] = {
    "Overview": lambda: [comparison.ranges(chosen), comparison.summary(chosen)],
    "Decrements": lambda: [*comparison.decrements(chosen), comparison.shared_terms(chosen)],
    "Distributions": lambda: [comparison.distributions(chosen)],
    "Worse than dead": lambda: [comparison.worse_than_dead_shares(chosen)],
    "Ranking": lambda: comparison.rankings(chosen),
    "One-step gain": lambda: [comparison.one_step_gain(chosen)],
}
view, tab = open_tab("compare-view", [*VIEWS, "State by state"])
with tab:
    if view in VIEWS:
        for finding in filter(None, VIEWS[view]()):
            show(finding)
    else:
        state_by_state(chosen)
