"""What each tab of Compare shows, over all states or over a mix of the patients' answers."""

from collections.abc import Sequence
from itertools import combinations

import streamlit as st

from components.views.frame import show, side_by_side
from valuesets.figures.sets import comparison, ordered, pair, weighted
from valuesets.sets.describing.compare import by_instrument
from valuesets.sets.describing.mix import Mix
from valuesets.sets.valueset import ValueSet


def overview(value_sets: Sequence[ValueSet], mix: Mix | None) -> None:
    if mix:
        show(weighted.means(value_sets, mix))
    else:
        show(comparison.ranges(value_sets))
        show(comparison.summary(value_sets))


def decrements(value_sets: Sequence[ValueSet], mix: Mix | None, *, alone: bool) -> None:
    """Show what each level costs, and what one level's improvement gains. `alone` includes shared terms."""
    for figure in (
        [weighted.dimension_costs(value_sets, mix)] if mix else comparison.decrements(value_sets, alone=alone)
    ):
        show(figure)
    if mix and not mix.states.any():
        st.info("Every answer is the best state, so none can improve.")
        return
    shared = None if mix or alone else comparison.shared_terms(value_sets)
    side_by_side(shared, comparison.one_step_gain(value_sets, mix))


def worse_than_dead(value_sets: Sequence[ValueSet], mix: Mix | None) -> None:
    side_by_side(
        comparison.worse_than_dead_shares(value_sets, mix), comparison.distributions(value_sets, mix)
    )


def ranking(value_sets: Sequence[ValueSet], mix: Mix | None) -> None:
    """Show how the sets rank the dimensions, and then the states."""
    for heat_map in comparison.rankings(value_sets, mix):
        show(heat_map)
    side_by_side(
        ordered.in_own_order(value_sets, mix), None if mix else ordered.in_order_of_first(value_sets)
    )


def chosen_pair(value_sets: Sequence[ValueSet]) -> tuple[ValueSet, ValueSet] | None:
    """Let the visitor pick two sets of one instrument, or give None if no two share one."""
    pairs = {
        f"{first.short_name} and {second.short_name}, {first.instrument.name}": (first, second)
        for group in by_instrument(value_sets)
        for first, second in combinations(group, 2)
    }
    if len(pairs) < 2:
        return next(iter(pairs.values()), None)
    return pairs[st.selectbox("Pair", list(pairs), label_visibility="collapsed")]


def state_by_state(two: tuple[ValueSet, ValueSet] | None, mix: Mix | None) -> None:
    """Compare a pair of sets on each state."""
    if two is None:
        st.info(
            "This needs two value sets of one instrument, since the states of different instruments do not "
            "correspond. Add one above, or a crosswalk."
        )
        return
    side_by_side(pair.scatter(*two, mix), pair.bland_altman(*two, mix))
    side_by_side(
        pair.agreement_table(*two, mix),
        weighted.behind_difference(*two, mix) if mix else pair.differing_most(*two),
    )
