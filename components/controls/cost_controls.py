"""The controls under Costs. Each shows only where it can make a difference."""

from functools import partial

import streamlit as st

from components.controls import agency, currency
from components.controls.widgets import bound as bound_to
from components.state.choices import bound, bound_percent, change, settings
from components.text import plain
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import MOST_ARMS, reference_first
from valuesets.outcomes.decision.counted_costs import categories
from valuesets.outcomes.decision.economics import typed_costs
from valuesets.outcomes.options import BASELINE_COSTS, LARGEST_AMOUNT


def draw(analysis: Analysis | None) -> None:
    """Draw the controls. With no analysis of patients, only those that a model or an agency's rules use."""
    with st.container(width=360):
        with st.container(horizontal=True):
            currency.inputs(150)
            st.number_input(
                "Price year",
                1900,
                2200,
                value=None,
                width=170,
                help="It is stated with the results. Nothing is inflated.",
                **bound("options.costs.price_year"),
            )
        if not settings().options.costs.threshold_high:  # Once there is a range, it is beside the lower end.
            agency.threshold_input(upper=True, width=170)
        offered = categories(analysis.visits) if analysis and analysis.n_arms > 1 else []
        if analysis and offered and not analysis.is_typed:
            _recorded_cost_controls(analysis, offered)
        elif settings().options.agency or settings().options.costs.discount is not None:
            _discount_input()
        if analysis and analysis.can_cost:  # Until then the page itself asks for them.
            typed_inputs(analysis, "controls")
            st.number_input("Bootstrap draws", 100, 20_000, step=500, **bound("options.costs.draws"))


def _discount_input() -> None:
    st.number_input(
        "Discount for costs, % a year",
        0.0,
        50.0,
        value=None,
        step=0.5,
        format="%g",
        placeholder="As for QALYs",
        **bound_percent("options.costs.discount"),
    )


def _recorded_cost_controls(analysis: Analysis, offered: list[str]) -> None:
    """Draw the controls for costs that come from the file's columns."""
    chosen = analysis.options.costs
    if len(offered) > 1 or chosen.not_counted:

        def others(names: list[str]) -> list[str]:
            return [name for name in offered if name not in names]

        st.multiselect(
            "Costs that count",
            offered,
            help="The perspective: leave out, say, patients' own costs for that of the health service.",
            **bound("options.costs.not_counted", others, others),
        )
    _discount_input()
    if chosen.baseline_cost or analysis.has_baseline_costs:
        st.selectbox(
            "Costs at baseline are",
            list(BASELINE_COSTS),
            format_func=BASELINE_COSTS.__getitem__,
            **bound("options.costs.baseline_cost", lambda kind: kind or "covariate"),
        )


def typed_inputs(analysis: Analysis, place: str) -> None:
    """Draw a box for each arm's extra cost.

    Each amount is kept with its arm, so another reference changes how it shows and not what it means.
    """
    visits, options = analysis.visits, analysis.options
    reference, *others = reference_first(visits, options.comparison.reference_arm)[:MOST_ARMS]
    typed = typed_costs(visits, options.comparison, options.costs)
    reference_cost = typed.get(reference, 0.0) if others else 0.0

    def save(arm: str, amount: float | None) -> None:
        amounts = {
            each: cost - reference_cost for each, cost in typed.items() if each not in (arm, reference)
        }
        if amount is not None:
            amounts[arm] = amount
        change("options.costs.cost_difference", None)
        change("options.costs.typed_costs", {reference: 0.0} | amounts if amounts else {})

    against = f", against {visits.arm_name(reference)}" if others else ""
    for arm in others or [reference]:
        st.number_input(
            plain(f"Extra cost of {visits.arm_name(arm)}") if others else "Extra cost of the treatment",
            -LARGEST_AMOUNT,
            LARGEST_AMOUNT,
            value=None,
            step=100.0,
            format="%.0f",
            width=360,
            placeholder="From the file" if categories(visits) and others and not typed else "Type an amount",
            help=plain(
                f"In {options.costs.currency} per patient{against}, and already discounted; "
                "negative for a saving. "
                "It replaces any cost column."
            ),
            **bound_to(
                f"typed.{place}.{arm}",
                typed[arm] - reference_cost if arm in typed else None,
                partial(save, arm),
            ),
        )
