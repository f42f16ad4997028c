"""The state-by-state view of two value sets of one instrument."""

from collections.abc import Sequence
from itertools import combinations

import streamlit as st

from components.frame import show
from valuesets.figures import pair
from valuesets.sets.compare import by_instrument
from valuesets.sets.valueset import ValueSet


def state_by_state(value_sets: Sequence[ValueSet]) -> None:
    pairs = {
        f"{first.short_name} and {second.short_name}, {first.instrument.name}": (first, second)
        for group in by_instrument(value_sets)
        for first, second in combinations(group, 2)
    }
    if not pairs:
        st.info(
            "The states of different instruments do not correspond. Add a second value set of the same "
            "instrument, or a crosswalk, to compare them state by state."
        )
        return
    names = list(pairs)
    first, second = pairs[
        st.selectbox("Pair", names, label_visibility="collapsed") if names[1:] else names[0]
    ]
    chart, figures = st.columns([3, 2], gap="large")
    with chart:
        show(pair.scatter(first, second))
    with figures:
        show(pair.agreement_table(first, second))
    show(pair.bland_altman(first, second))
    show(pair.differing_most(first, second))
