"""The controls under Methods. Each shows only where it can make a difference."""

from contextlib import suppress

import numpy as np
import streamlit as st

from components.state.choices import bound, change, settings
from valuesets.errors import ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.options import (
    BEFORE_DEATH,
    GIVEN_QALY_METHODS,
    LONGEST_HORIZON,
    MISSED_VISITS,
    MOST_IMPUTATIONS,
    SURVIVAL,
)
from valuesets.outcomes.qalys.follow_up import FollowUp

_MONTHS_IN = {"months": 1, "years": 12, "weeks": 12 * 7 / 365.25, "days": 12 / 365.25}
_NO_BASELINE = {"exclude": "Leave the patient out", "mean": "Give them the mean of all arms"}
_NO_COVARIATE = {"mean": "Use the mean, or a class of its own", "exclude": "Leave the patient out"}


def draw(analysis: Analysis) -> None:
    follow_up = None
    with suppress(ValueSetsError):  # The page says what is wrong, and these controls can put it right.
        follow_up = analysis.follow_up
    columns = analysis.visits.other_columns if analysis.n_arms > 1 else ()
    places = st.container(width=700 if columns else 340).columns(2 if columns else 1, gap="medium")
    with places[0]:
        _qaly_controls(analysis, follow_up)
        if not analysis.visits.has_given_qalys:
            st.caption("In the chart of mean utility over time")
            st.toggle("Only patients with a QALY", **bound("options.means.only_patients_with_qaly"))
            st.toggle("Count the dead as 0", **bound("options.means.dead_as_zero"))
    if columns:
        with places[1]:
            _comparison_controls(analysis, columns)


def horizon_input(place: str) -> None:
    """Draw the horizon's length and unit. `place` tells two of these apart on one page."""
    length, unit = f"horizon.{place}", f"horizon_unit.{place}"
    years = settings().options.qalys.horizon_years
    st.session_state[unit] = st.session_state.get("horizon_unit", "months")
    st.session_state[length] = years and round(12 * years / _MONTHS_IN[st.session_state[unit]], 6)

    def read() -> None:
        st.session_state["horizon_unit"] = st.session_state[unit]
        months = (st.session_state[length] or 0) * _MONTHS_IN[st.session_state[unit]]
        change("options.qalys.horizon_years", min(months / 12, LONGEST_HORIZON) or None)

    with st.container(horizontal=True):
        st.number_input(
            "Horizon",
            0.0,
            value=None,
            step=1.0,
            format="%g",
            placeholder="Last visit",
            key=length,
            on_change=read,
            width=150,
        )
        st.selectbox("Unit of the horizon", list(_MONTHS_IN), key=unit, on_change=read, width=130)


def _qaly_controls(analysis: Analysis, follow_up: FollowUp | None) -> None:
    """Draw the controls for how a patient's visits become a QALY."""
    chosen = analysis.options.qalys
    is_given = analysis.visits.has_given_qalys
    methods = GIVEN_QALY_METHODS if is_given else MISSED_VISITS
    if analysis.visits.has_horizon or chosen.horizon_years:
        horizon_input("controls")
    if chosen.window_years is not None or (follow_up and follow_up.by_the_day):
        st.number_input(
            "Window before the horizon, days",
            0.0,
            3650.0,
            value=None,
            step=7.0,
            format="%g",
            placeholder="A tenth of the horizon",
            help="A last answer this near the horizon is held to it.",
            **bound(
                "options.qalys.window_years",
                lambda years: years and round(years * 365.25, 3),
                lambda days: days and days / 365.25,
            ),
        )
    st.selectbox(
        "Missing QALYs" if is_given else "Missed visits",
        list(dict.fromkeys([*methods, chosen.missed_visits])),
        format_func=(MISSED_VISITS | methods).__getitem__,
        help=None if is_given else "The first two leave out patients who drop out.",
        **bound("options.qalys.missed_visits", lambda _: chosen.missed_visits),
    )
    with st.container(horizontal=True):
        if chosen.missed_visits == "impute":
            binding = bound("options.qalys.imputations", lambda _: chosen.imputations)
            st.number_input("Imputations", 2, MOST_IMPUTATIONS, width=150, **binding)
        if chosen.missed_visits == "impute" or analysis.can_cost:
            st.number_input("Random seed", 0, 2**32 - 1, width=150, **bound("options.qalys.seed"))
    if follow_up and (chosen.missing_baseline == "mean" or analysis.lacks_baselines):
        st.selectbox(
            "No utility at baseline",
            list(_NO_BASELINE),
            format_func=_NO_BASELINE.__getitem__,
            **bound("options.qalys.missing_baseline"),
        )
    if chosen.before_death == "hold" or (follow_up and np.isfinite(follow_up.any_death).any()):
        st.selectbox(
            "Before a death",
            list(BEFORE_DEATH),
            format_func=BEFORE_DEATH.__getitem__,
            **bound("options.qalys.before_death"),
        )
    if follow_up and (
        chosen.survival or (np.isfinite(follow_up.death).any() and follow_up.last_seen_early.any())
    ):
        st.selectbox(
            "Survival of dropouts",
            list(SURVIVAL),
            format_func=SURVIVAL.__getitem__,
            help="If it is unknown, multiple imputation draws it from the arm's Kaplan-Meier curve.",
            **bound("options.qalys.survival", lambda _: follow_up.survival),
        )


def _comparison_controls(analysis: Analysis, columns: tuple[str, ...]) -> None:
    """Draw the controls for covariates and clusters."""
    for kind, example in (("numeric", "numbers, such as age"), ("categorical", "categories, such as sex")):
        st.multiselect(
            f"Also adjust for {example}",
            columns,
            select_all=False,
            **bound(f"options.comparison.{kind}_covariates"),
        )
    chosen = analysis.options.comparison
    if chosen.numeric_covariates or chosen.categorical_covariates:
        st.selectbox(
            "Where a covariate is missing",
            list(_NO_COVARIATE),
            format_func=_NO_COVARIATE.__getitem__,
            **bound("options.comparison.missing_covariate"),
        )
    st.selectbox(
        "Cluster that was randomised",
        columns,
        index=None,
        placeholder="None: patients were",
        help="Where whole sites, practices or schools were given an arm.",
        **bound("options.comparison.cluster"),
    )
