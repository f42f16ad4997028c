"""The frame of a view of QALYs or costs: its open questions, headline and caveats."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import streamlit as st

from components.controls import editors, tariff
from components.state.choices import change, settings
from components.state.result import stop_to_ask
from components.text import plain
from components.views.caveats import show_notes, show_warnings
from valuesets.caveats import Caveat, ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.pipeline.result import Result
from valuesets.wording import joined


@contextmanager
def analysed(result: Result, *, costs: bool = False) -> Iterator[None]:
    """Frame a view of QALYs or costs, with a reviewer's notes below it.

    It stops the page, saying what to do, unless the trial can be analysed.
    """
    try:
        result.trial.visits.require_times()
    except ValueSetsError as error:
        stop_to_ask(error)
    try:
        result.analysis.validate(costs=costs)
    except ChoiceNeeded as question:
        stop_to_ask(question)
    yield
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


def warn(result: Result, *, costs: bool = False) -> None:
    """Show the warnings and their remedies, in a view that has no headline."""
    _warn(caveats := result.caveats_of(costs=costs), lambda: _remedies(result, caveats))


def warn_of_reading(result: Result) -> None:
    """Show the warnings about reading and scoring the file, in a view that rests on nothing else."""
    caveats = [each for each in result.trial_caveats if not each.costs_only]
    _warn(caveats, lambda: _reading_remedies(caveats))


def _warn(caveats: Sequence[Caveat], offer_remedies: Callable[[], None]) -> None:
    if any(caveat.level == "warning" for caveat in caveats):
        with st.container(horizontal=True, vertical_alignment="center"):
            show_warnings(caveats)
            offer_remedies()


def _reading_remedies(caveats: Sequence[Caveat]) -> None:
    if any(caveat.code == "default-value-set" for caveat in caveats):
        tariff.confirm_default()
    editors.offer_ways(caveats)


def _remedies(result: Result, caveats: Sequence[Caveat]) -> None:
    """Offer a button for each warning that one click can resolve."""
    codes, analysis = {caveat.code for caveat in caveats if caveat.level == "warning"}, result.analysis
    _reading_remedies(caveats)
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
