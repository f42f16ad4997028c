"""What each tab of Compare shows."""

from collections.abc import Sequence
from itertools import combinations

import streamlit as st

from components.views.frame import show
from valuesets.figures.base import Exhibit
from valuesets.figures.sets import comparison, ordered, pair, weighted
from valuesets.sets.describing.compare import by_instrument
from valuesets.sets.describing.mix import Mix
from valuesets.sets.valueset import ValueSet

VIEWS = (
    "Overview",
    "Decrements",
    "Distributions",
    "In order",
    "Worse than dead",
    "Ranking",
    "One-step gain",
    "State by state",
)


def findings(
    view: str, sets: Sequence[ValueSet], mix: Mix | None, *, alone: bool
) -> Sequence[Exhibit | None]:
    """The figures and tables of one tab. `alone` shows the full loss from one problem alone."""
    match view:
        case "Overview" if mix:
            return [weighted.means(sets, mix)]
        case "Overview":
            return [comparison.ranges(sets), comparison.summary(sets)]
        case "Decrements" if mix:
            return [weighted.dimension_costs(sets, mix)]
        case "Decrements":
            return [
                *comparison.decrements(sets, alone=alone),
                None if alone else comparison.shared_terms(sets),
            ]
        case "Distributions":
            return [comparison.distributions(sets, mix)]
        case "In order":
            return [ordered.in_own_order(sets, mix), None if mix else ordered.in_order_of_first(sets)]
        case "Worse than dead":
            return [comparison.worse_than_dead_shares(sets, mix)]
        case "Ranking":
            return comparison.rankings(sets, mix)
    if mix and not mix.states.any():
        st.info("Every answer is the best state, so none can improve.")
        return []
    return [comparison.one_step_gain(sets, mix)]


def state_by_state(value_sets: Sequence[ValueSet], mix: Mix | None) -> None:
    """Compare a chosen pair of sets on each state."""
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
    chosen = st.selectbox("Pair", names, label_visibility="collapsed") if len(names) > 1 else names[0]
    first, second = pairs[chosen]
    chart, figures = st.columns([3, 2], gap="large")
    with chart:
        show(pair.scatter(first, second, mix))
    with figures:
        show(pair.agreement_table(first, second, mix))
    if mix:
        show(weighted.behind_difference(first, second, mix))
    show(pair.bland_altman(first, second, mix))
    if not mix:
        show(pair.differing_most(first, second))
