"""Who the analysis is for, and the options that this sets."""

from typing import NamedTuple

import streamlit as st

from components.controls import currency
from components.controls.widgets import bound
from components.state import uploaded
from components.state.choices import BEFORE_AGENCY, bound_percent, change, settings, use
from components.text import plain
from valuesets.outcomes.options import LARGEST_AMOUNT
from valuesets.outcomes.submission.agency import for_agency
from valuesets.pipeline.settings import STARTING, Settings
from valuesets.sets.agencies import find_agency, rules

_NOBODY = ""


class _Before(NamedTuple):
    """What "No agency" goes back to."""

    settings: Settings = STARTING
    file: str | None = None
    """The digest of the patient file at the time."""
    held_currency: str | None = None
    """The costs' currency, if it was fixed only so that the agency would not relabel them."""


def picker() -> None:
    """Draw the list of agencies. The chosen one goes by its short name, which fits the box."""
    agencies, chosen = rules().agencies, settings().options.agency
    labels = {id: each.name if id == chosen else each.label for id, each in agencies.items()}
    about = "It sets the value set, both discount rates and the threshold. Each stays editable."
    st.selectbox(
        "Who is this for?",
        [_NOBODY, *agencies],
        format_func=lambda id: labels.get(id, "No agency"),
        width=200,
        help=plain(f"{about} {agencies[chosen].source if chosen else ''}"),
        **bound("agency", chosen or _NOBODY, _choose),
    )


def _choose(id: str | None) -> None:
    """Take an agency's rules; or, with no id, go back to what was there before any agency."""
    if not id:
        _restore()
        return
    if settings().options.agency is None:
        st.session_state[BEFORE_AGENCY] = _Before(settings(), _file())
    if find_agency(id).currency != settings().options.costs.currency and (held := currency.hold()):
        before = st.session_state.get(BEFORE_AGENCY, _Before())
        st.session_state[BEFORE_AGENCY] = before._replace(held_currency=held)
    # With no set of its own, the analysis takes the agency's for whichever questionnaire the file holds.
    options = for_agency(settings().options, id)
    named = settings().options.costs.cost_currency
    use(settings().model_copy(update={"options": options, "scoring": (), "value_set_is_default": True}))
    if currency.current().shown:  # The file speaks for the costs, whatever the last threshold was in.
        change("options.costs.cost_currency", named)


def _file() -> str | None:
    upload = uploaded.current()
    return upload.sources[0].sha256 if upload else None


def _restore() -> None:
    """Put back all that an agency sets. Settings that were reopened with one go back to the defaults."""
    before, now = st.session_state.pop(BEFORE_AGENCY, _Before()), settings().options
    then, is_same_file = before.settings.options, before.file == _file()
    named = None if now.costs.cost_currency == before.held_currency else now.costs.cost_currency
    has_same_rate = is_same_file and named == then.costs.cost_currency
    costs = {
        "currency": then.costs.currency,
        "discount": then.costs.discount,
        "cost_currency": named,
        "exchange_rate": then.costs.exchange_rate if has_same_rate else None,
    }
    options = {
        "agency": None,
        "qalys": now.qalys.model_copy(update={"discount": then.qalys.discount}),
        "costs": now.costs.at_thresholds(then.costs.thresholds).model_copy(update=costs),
    }
    scored = before.settings if is_same_file else STARTING  # Another file may hold another questionnaire.
    changes = {
        "options": now.model_copy(update=options),
        "scoring": scored.scoring,
        "value_set_is_default": scored.value_set_is_default,
    }
    use(settings().model_copy(update=changes))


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
