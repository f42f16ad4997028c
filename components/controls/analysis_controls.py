"""The frame of the QALY, cost-effectiveness and value set pages: their controls, headline and caveats."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import streamlit as st

from components.controls import agency, cost_controls, editors, method_controls, naming, tariff
from components.state import uploaded
from components.state.choices import bound, change, settings
from components.state.result import computing, require_trial, stop_to_ask, trial_banner
from components.text import plain
from components.views.caveats import show_notes, show_warnings
from valuesets.caveats import Caveat, ChoiceNeeded
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.pipeline.result import Result
from valuesets.wording import joined

_MOST_LISTED_ARMS = 50


@contextmanager
def analysis_page(title: str, *, costs: bool = False) -> Iterator[Result]:
    """Draw a page's title and controls, and give its result.

    It stops the page, saying what to do, unless the trial can be analysed.
    """
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        st.title(title, anchor=False, width="content")
        banner = st.container(width="content")
    trial = require_trial(timed=True)
    with banner:
        trial_banner(trial)
    controls = st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall")
    with computing() as result:
        with controls:
            _controls(result, costs=costs)
        try:
            result.analysis.validate(costs=costs)
        except ChoiceNeeded as question:
            stop_to_ask(question)
        yield result
        show_notes(result.caveats_of(costs=costs))


def headline(result: Result, sentences: Iterable[str | None], *, costs: bool = False) -> None:
    """Show the finding, and beside it whatever someone who quotes it must know."""
    caveats = result.caveats_of(costs=costs)
    has_warnings = any(caveat.level == "warning" for caveat in caveats)
    columns = st.columns([4, 5] if has_warnings else 1)
    columns[0].container(key="headline").info(plain(" ".join(filter(None, sentences))))
    if has_warnings:
        with columns[1]:
            show_warnings(caveats)
        with columns[0].container(horizontal=True):
            _remedies(result, caveats)


def _remedies(result: Result, caveats: Iterable[Caveat]) -> None:
    """Offer a button for each warning that one click can resolve."""
    codes, analysis = {caveat.code for caveat in caveats if caveat.level == "warning"}, result.analysis
    if "default-value-set" in codes:
        tariff.confirm_default()
    editors.offer_ways(caveats)
    can_cluster = not analysis.population.is_mixed
    if codes & {"clusters-ignored", "clusters-in-one-arm"} and can_cluster:
        column = analysis.likely_clusters[0]
        st.button(plain(f"Treat {column} as the cluster"), on_click=_allow_for, kwargs={"cluster": column})
    if "stepped-wedge" in codes and can_cluster:
        wedge = analysis.design.unheeded_wedge(analysis.options.comparison)
        if wedge and wedge.period in analysis.visits.other_columns:
            period = {"numeric" if wedge.is_trend else "categorical": [wedge.period]}
            st.button(
                plain(f"Cluster by {wedge.site} and adjust for {wedge.period}"),
                on_click=_allow_for,
                kwargs={"cluster": wedge.site, **period},
            )
    if "arms-unlike-at-baseline" in codes:
        unlike = analysis.unlike_at_baseline
        st.button(
            plain(f"Adjust for {joined(each.name for each in unlike)}"),
            on_click=_allow_for,
            kwargs={
                "numeric": [each.name for each in unlike if not each.categories],
                "categorical": [each.name for each in unlike if each.categories],
            },
        )


def _allow_for(cluster: str = "", numeric: Sequence[str] = (), categorical: Sequence[str] = ()) -> None:
    """Choose this cluster, and add these covariates to any that are chosen."""
    if cluster:
        change("options.comparison.cluster", cluster)
    chosen = settings().options.comparison
    adjusted = (*chosen.numeric_covariates, *chosen.categorical_covariates)
    for field, columns in (("numeric_covariates", numeric), ("categorical_covariates", categorical)):
        if added := [column for column in columns if column not in adjusted]:
            change(f"options.comparison.{field}", (*getattr(chosen, field), *added))


def _controls(result: Result, *, costs: bool) -> None:
    visits = result.trial.visits
    agency.picker(135)
    if visits.instrument:
        with st.container(width=235):
            tariff.picker(visits)
    agency.discount_input()
    if costs:
        agency.threshold_input()
        if result.settings.options.costs.threshold_high:
            agency.threshold_input(upper=True)
    analysis = result.analysis
    with st.popover("Methods"):
        method_controls.draw(analysis)
    if analysis.n_arms > 1:
        with st.popover("Arms"):
            _arm_controls(result)
            if upload := uploaded.current():
                naming.name_arms(upload, visits)
    if costs:
        with st.popover("Costs"):
            cost_controls.draw(analysis)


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
