"""Who the analysis is for, and the options that this sets."""

from contextlib import suppress

import streamlit as st

from components.controls import tariff
from components.controls.widgets import bound
from components.state import uploaded
from components.state.choices import bound_percent, change, settings, use
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.outcomes.options import LARGEST_AMOUNT
from valuesets.outcomes.submission.agency import for_agency
from valuesets.patients.scoring.tariffs import describe
from valuesets.sets.agencies import rules

_NOBODY = ""


def picker(width: int) -> None:
    """Draw the list of agencies."""
    agencies, chosen = rules().agencies, settings().options.agency
    about = "It sets the value set, both discount rates, currency and threshold. Each stays editable."
    st.selectbox(
        "Who is this for?",
        [_NOBODY, *agencies],
        format_func=lambda id: agencies[id].label if id else "No agency",
        width=width,
        help=plain(f"{about} {agencies[chosen].source if chosen else ''}"),
        **bound("agency", chosen or _NOBODY, _choose),
    )


def _choose(id: str | None) -> None:
    """Take an agency's rules; or, with no id, drop the agency and keep what it set."""
    if not id:
        with suppress(ValueSetsError):  # Without the agency, its value set would fall back to a default.
            result = uploaded.result()
            if uploaded.current() and not result.value_set_is_default and result.tariff:
                tariff.choose(*describe(result.tariff))
        change("options.agency", None)
        return
    # With no set of its own, the analysis takes the agency's for whichever questionnaire the file holds.
    options = for_agency(settings().options, id)
    use(settings().model_copy(update={"options": options, "scoring": (), "value_set_is_default": True}))


def discount_input() -> None:
    st.number_input(
        "Discount, % a year",
        0.0,
        50.0,
        step=0.5,
        format="%g",
        width=125,
        help="The first year is not discounted.",
        **bound_percent("options.qalys.discount"),
    )


def threshold_input(*, upper: bool = False, width: int = 110) -> None:
    """Draw the box for the threshold, or for the upper end of its range.

    With the lower end empty there is no threshold, and with the upper end empty no range.
    """
    costs = settings().options.costs
    low, high = (*costs.thresholds, None, None)[:2]

    def save(amount: float | None) -> None:
        if upper:
            thresholds = [low, amount]
        elif amount and high and amount < high:
            thresholds = [amount, high]
        else:
            thresholds = [amount]
        change("options.costs", costs.at_thresholds([each for each in thresholds if each]))

    st.number_input(
        "Threshold up to" if upper else "Threshold per QALY",
        1.0,
        LARGEST_AMOUNT,
        value=None,
        step=1000.0,
        format="%.0f",
        width=width,
        placeholder="No range" if upper else "None",
        disabled=upper and low is None,
        **bound(f"threshold.{upper}", high if upper else low, save),
    )
