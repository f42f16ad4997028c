"""The controls above the QALY, cost-effectiveness and value set results."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from components import tariff
from components.caveats import show_notes
from components.choices import bound, change, settings
from components.result import computing, require_trial, trial_banner
from components.text import plain
from valuesets.caveats import ChoiceNeeded
from valuesets.outcomes.comparing.arms import MOST_ARMS, default_reference
from valuesets.outcomes.options import BEFORE_DEATH, LARGEST_AMOUNT, LONGEST_HORIZON, MISSED_VISITS
from valuesets.patients import Trial
from valuesets.pipeline.result import Result

_MONTHS_IN = {"months": 1, "years": 12, "weeks": 12 * 7 / 365.25, "days": 12 / 365.25}


@contextmanager
def analysis_page(title: str, *, costs: bool = False) -> Iterator[Result]:
    """The page's title and controls. Stops, saying what to do, unless the trial can be analysed."""
    st.title(title, anchor=False)
    trial = require_trial(timed=True)
    trial_banner(trial)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        if trial.visits.instrument:
            with st.container(width=330):
                tariff.picker(trial.visits)
        st.number_input(
            "Discount, % a year",
            0.0,
            50.0,
            step=0.5,
            format="%g",
            width=125,
            help="The first year is not discounted.",
            **bound(
                "options.qalys.discount",
                lambda rate: round(100 * rate, 8),
                lambda shown: round(shown / 100, 10),
            ),
        )
        if costs:
            _amount("Threshold per QALY", "threshold", 1.0, 1000.0)
        with st.popover("Methods"):
            _method_controls()
        with st.popover("Arms"):
            _arm_controls(trial)
        if costs:
            with st.popover("Costs"):
                _cost_controls()
    with computing() as result:
        try:
            result.analysis.settle()
        except ChoiceNeeded as error:
            st.info(plain(error))
            horizon_input("question")
            st.stop()
        yield result
        show_notes(result.caveats)


def _amount(label: str, name: str, least: float, step: float, **more: object) -> None:
    st.number_input(  # type: ignore[call-overload]
        label,
        least,
        LARGEST_AMOUNT,
        step=step,
        format="%.0f",
        **{"width": 160, **more},
        **bound(f"options.costs.{name}"),
    )


def horizon_input(place: str) -> None:
    """`place` tells two of these apart on one page."""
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
            width=170,
        )
        st.selectbox("Unit of the horizon", list(_MONTHS_IN), key=unit, on_change=read, width=150)


def _method_controls() -> None:
    horizon_input("controls")
    st.selectbox(
        "Missed visits",
        list(MISSED_VISITS),
        format_func=MISSED_VISITS.__getitem__,
        help="Only the last two give a QALY to patients who drop out.",
        **bound("options.qalys.missed_visits"),
    )
    st.selectbox(
        "Before a death",
        list(BEFORE_DEATH),
        format_func=BEFORE_DEATH.__getitem__,
        **bound("options.qalys.before_death"),
    )
    with st.container(horizontal=True):
        st.number_input("Imputations", 2, 200, width=170, **bound("options.qalys.imputations"))
        st.number_input("Random seed", 0, 2**32 - 1, width=150, **bound("options.qalys.seed"))


def _arm_controls(trial: Trial) -> None:
    arms, columns = list(trial.visits.frame["arm"].cat.categories[:MOST_ARMS]), trial.visits.other_columns
    chosen = settings().options.comparison
    if len(arms) > 1:
        reference = chosen.reference_arm or default_reference(arms)
        st.selectbox(
            "Reference arm", arms, width=340, **bound("options.comparison.reference_arm", lambda _: reference)
        )
        others = [arm for arm in arms if arm != reference]
        if len(others) > 1:
            st.selectbox(
                "Arm for the headline",
                others,
                help="Costs and value sets are analysed for this arm against the reference.",
                **bound("options.comparison.compared_arm", lambda arm: arm if arm in others else others[0]),
            )
        for kind, example in (
            ("numeric", "numbers, such as age"),
            ("categorical", "categories, such as site"),
        ):
            st.multiselect(
                f"Also adjust for {example}",
                columns,
                select_all=False,
                **bound(f"options.comparison.{kind}_covariates"),
            )
    else:
        st.caption(
            "With one arm, the result is the gain over staying at baseline. Choose an arm column on Upload."
        )


def _typed_cost_input() -> None:
    help = (
        "The extra cost per patient, already discounted; negative for a saving. It replaces any cost column."
    )
    _amount(
        "Cost difference, typed in",
        "cost_difference",
        -LARGEST_AMOUNT,
        100.0,
        value=None,
        help=help,
        width=300,
    )


def _cost_controls() -> None:
    st.text_input("Currency", max_chars=8, width=300, **bound("options.costs.currency"))
    _typed_cost_input()
    st.number_input("Bootstrap draws", 100, 20_000, step=500, width=300, **bound("options.costs.draws"))
