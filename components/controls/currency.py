"""The currencies of the costs and the threshold, and the rate between them."""

from contextlib import suppress
from functools import partial

import streamlit as st

from components.controls.widgets import bound
from components.state import uploaded
from components.state.choices import change, settings
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.outcomes.decision.money import Money, has_amounts
from valuesets.outcomes.options import LARGEST_RATE
from valuesets.patients import Visits
from valuesets.wording import money, money_range


def _visits() -> Visits | None:
    with suppress(ValueSetsError):  # The file has an open question, which the page asks.
        if upload := uploaded.current():
            return upload.visits()
    return None


def current() -> Money:
    return Money.of(settings().options, _visits())


def hold() -> str | None:
    """Fix the currency that costs have been shown in, so that no new threshold relabels them, and give it."""
    found, visits = current(), _visits()
    if found.known or found.is_mixed or not visits or not has_amounts(settings().options, visits):
        return None
    _set_for_costs(found.currency)
    return found.currency


def _set_for_costs(sign: str) -> None:
    change("options.costs.cost_currency", sign.strip() or None)
    change("options.costs.exchange_rate", None)


def _set_for_threshold(sign: str) -> None:
    hold()
    change("options.costs.currency", sign.strip())
    change("options.costs.exchange_rate", None)


def _set_rate(costs_in: str | None, rate: float | None) -> None:
    change("options.costs.cost_currency", costs_in)  # So that the rate is not used for another currency.
    change("options.costs.exchange_rate", rate)


def inputs(width: int) -> None:
    """Draw the boxes for both currencies and, where they may differ, the rate."""
    found = current()
    _costs_input(found, "controls", width)
    st.text_input(
        "Threshold in",
        max_chars=8,
        width=width,
        help="The threshold's currency. Changing it converts nothing.",
        **bound("currency.threshold", found.stated.currency, _set_for_threshold),
    )
    if found.takes_rate and found.stated.has_threshold:
        _rate_input(found, "controls")


def question() -> None:
    """Ask for the rate if the currencies differ, or have a currency that nothing shows confirmed."""
    found = current()
    if found.needs_rate or found.rate:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            _rate_input(found, "page")
            if not found.shown:
                _costs_input(found, "page", 150)
            if found.needs_rate and not settings().options.agency:
                own = money_range(found.stated.thresholds, found.currency)
                st.button(
                    plain(f"Use {own} as the threshold"), on_click=_set_for_threshold, args=(found.currency,)
                )
    elif not found.known and not found.is_mixed:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(
                "Nothing says which currency the costs are in. Change it under Costs.", width="content"
            )
            st.button(plain(f"They are in {found.currency}"), on_click=_set_for_costs, args=(found.currency,))


def _costs_input(found: Money, place: str, width: int) -> None:
    st.text_input(
        "Currency",
        max_chars=8,
        width=width,
        help="That of the costs, including any that you type in and a model's. Changing it converts nothing.",
        **bound(f"currency.costs.{place}", found.known or found.currency, _set_for_costs),
    )


def _rate_input(found: Money, place: str) -> None:
    st.number_input(
        plain(f"Exchange rate: {found.threshold_currency} for {money(1, found.known or '')}"),
        1 / LARGEST_RATE,
        LARGEST_RATE,
        value=None,
        step=0.01,
        format="%g",
        width=220,
        placeholder="Type a rate",
        help="The threshold is converted at this rate. The costs stay as they are.",
        **bound(f"currency.rate.{place}", found.rate, partial(_set_rate, found.known)),
    )
