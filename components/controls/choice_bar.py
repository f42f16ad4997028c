"""The one bar of choices, which heads every page that has a result. What is below it only shows them."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import streamlit as st

from components.controls import agency, cost_controls, method_controls, naming, tariff, tried_sets
from components.state import uploaded
from components.state.choices import bound, change, settings
from components.state.result import computing, require_trial, trial_banner
from valuesets.errors import ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.pipeline.result import Result

_MOST_LISTED_ARMS = 50


@contextmanager
def result_page(title: str, *, needs_patients: bool = True) -> Iterator[Result]:
    """Draw a page's title and the bar, and give its result. Stop to ask for any patients that it needs."""
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title(title, anchor=False, width="content")
        banner = st.container(width="content")
    if needs_patients and not uploaded.current():
        require_trial()
    draw()
    with computing() as result:
        if result.sources:
            with banner:
                trial_banner(result.trial)
        yield result


def draw(*, names_arms: bool = True) -> None:
    """Draw the bar, and stop the page while the file cannot be scored.

    Without `names_arms`, the page asks for the arms' names itself.
    """
    bar = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall", key="choices")
    with bar:
        agency.picker()
    upload = uploaded.current()
    visits = require_trial().visits if upload else None
    has_range = bool(settings().options.costs.threshold_high)
    with computing() as result, bar:
        if visits and visits.instrument:
            with st.container(width=235 if has_range else 300):
                tariff.picker(visits)
        agency.discount_input()
        agency.threshold_input()
        if has_range:
            agency.threshold_input(upper=True, width=100)
        analysis = _analysis(result)
        if analysis or (visits and visits.instrument):
            with st.popover("Methods", type="tertiary"):
                if analysis:
                    method_controls.draw(analysis)
                if visits and visits.instrument:
                    tried_sets.picker(visits.instrument)
        if upload and analysis and analysis.n_arms > 1:
            with st.popover("Arms", type="tertiary"):
                _arm_controls(result)
                if names_arms:
                    naming.name_arms(upload, analysis.visits)
        with st.popover("Costs", type="tertiary"):
            cost_controls.draw(analysis)


def _analysis(result: Result) -> Analysis | None:
    """The analysis over time, if there can be one. A view that needs it says why there is none."""
    with suppress(ValueSetsError):
        result.trial.visits.require_times()
        return result.analysis
    return None


def _arm_controls(result: Result) -> None:
    visits, chosen = result.trial.visits, result.analysis.options.comparison
    arms = reference_first(visits)[:_MOST_LISTED_ARMS]
    reference, costs = chosen.reference_arm or arms[0], result.analysis.options.costs

    def keeping_costs(arm: str) -> str:
        """Store each typed cost with its arm before the arms change roles.

        A reopened file may hold a bare cost difference, which would pass to another arm.
        """
        change("options.costs.typed_costs", costs.typed_costs)
        change("options.costs.cost_difference", costs.cost_difference)
        return arm

    st.selectbox(
        "Reference arm",
        arms,
        format_func=visits.arm_name,
        width=340,
        **bound("options.comparison.reference_arm", lambda _: reference, keeping_costs),
    )
    if len(others := [arm for arm in arms if arm != reference]) > 1:
        st.selectbox(
            "Arm for charts of one against the reference",
            others,
            format_func=visits.arm_name,
            help="The verdict always weighs every arm.",
            **bound(
                "options.comparison.compared_arm",
                lambda _: chosen.compared_arm if chosen.compared_arm in others else others[0],
                keeping_costs,
            ),
        )
