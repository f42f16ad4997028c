"""Brings the threshold into the costs' currency, or sets it aside until the user gives a rate.

Costs are never converted or relabelled. Every amount in a result is in their currency.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from valuesets.caveats import Caveat, note, warning
from valuesets.outcomes.decision.currencies import is_shared, may_be_same, shown_in
from valuesets.outcomes.options import CostOptions, Options
from valuesets.patients import Visits
from valuesets.sets.agencies import find_agency
from valuesets.wording import joined, money, money_range

_OF_THRESHOLD = ("threshold", "threshold_high", "has_threshold", "currency")


@dataclass(frozen=True)
class Money:
    """The currencies of an analysis's costs and of its threshold, and the rate between them."""

    stated: CostOptions
    """The options as the user gave them."""
    shown: tuple[str, ...]
    """The currencies that the file shows."""
    threshold_code: str
    """The threshold's currency, by its code where an agency's sign is one that others share."""

    @classmethod
    def of(cls, options: Options, visits: Visits | None) -> "Money":
        stated = as_stated(options.costs)
        shown = shown_in(visits, only_certain=bool(stated.cost_currency)) if visits else []
        agency = find_agency(options.agency) if options.agency else None
        code = agency.currency_code if agency and agency.currency == stated.currency else None
        return cls(stated, tuple(shown), code or stated.currency)

    @property
    def is_overruled(self) -> bool:
        """Whether the file's costs are in use, and show another currency than the user named."""
        named = self.stated.cost_currency
        return bool(
            named
            and len(self.shown) == 1
            and not self.stated.is_typed
            and not may_be_same(named, self.shown[0])
        )

    @property
    def known(self) -> str | None:
        """The costs' currency, if the file or the user gives it."""
        if self.stated.cost_currency and not self.is_overruled:
            return self.stated.cost_currency
        return self.shown[0] if len(self.shown) == 1 else None

    @property
    def is_mixed(self) -> bool:
        """Whether the file's costs are in several currencies, which no one rate can mend."""
        return len(self.shown) > 1 and self.known is None

    @property
    def differs(self) -> bool:
        """Whether the costs are certainly in another currency than the threshold."""
        return self.known is not None and not may_be_same(self.known, self.threshold_code)

    @property
    def takes_rate(self) -> bool:
        """Whether the currencies differ, or may do so behind a shared sign."""
        return self.differs or is_shared(self.known or "")

    @property
    def rate(self) -> float | None:
        """The rate in use. One that was given for costs in another currency is not."""
        is_usable = self.takes_rate and self.stated.has_threshold and not self.is_overruled
        return self.stated.exchange_rate if is_usable else None

    @property
    def needs_rate(self) -> bool:
        return self.differs and self.stated.has_threshold and self.rate is None

    @property
    def currency(self) -> str:
        """The currency of every amount in the results."""
        return self.known if self.known and (self.differs or self.rate) else self.stated.currency

    @property
    def threshold_currency(self) -> str:
        """The threshold's currency, spelt so that it cannot be taken for the costs'."""
        sign = self.stated.currency
        return self.threshold_code if self.known and may_be_same(self.known, sign) else sign

    @property
    def threshold_text(self) -> str:
        """The threshold as it was given, such as "¥5,000,000"."""
        return money_range(self.stated.thresholds, self.threshold_currency)

    @property
    def rate_text(self) -> str:
        """The rate, as "£1 = ¥190.5"."""
        sign = self.threshold_currency
        rate = f"{self.rate:,.10f}".rstrip("0").rstrip(".")
        return f"{money(1, self.currency)} = {sign}{' ' if sign[-1:].isalpha() else ''}{rate}"

    @property
    def thresholds(self) -> tuple[float, ...]:
        """The thresholds in the costs' currency; none if they cannot be brought into it."""
        if self.needs_rate or self.is_mixed:
            return ()
        return tuple(each / (self.rate or 1) for each in self.stated.thresholds)

    @property
    def in_use(self) -> CostOptions:
        """The options that an analysis runs on. They are the stated ones unless the currencies differ."""
        stated = self.stated
        if (self.currency, self.thresholds) == (stated.currency, stated.thresholds) and not self.rate:
            return stated
        fields: dict[str, Any] = dict(stated.at_thresholds(self.thresholds)) | {"currency": self.currency}
        return ConvertedCosts.model_construct(**fields, money=self)

    @property
    def mismatch(self) -> str:
        """Say which currency each is in, with no full stop."""
        return f"The costs are in {self.currency} and the threshold is {self.threshold_text}"


class ConvertedCosts(CostOptions):
    """Cost options whose `currency` and thresholds are in the costs' currency. They are never saved."""

    money: Money


def in_one_currency(options: Options, visits: Visits) -> Options:
    """Give the options that an analysis runs on, with every amount in the costs' currency."""
    return options.model_copy(update={"costs": Money.of(options, visits).in_use})


def as_stated(costs: CostOptions) -> CostOptions:
    """Undo `in_one_currency`, keeping any other change made since."""
    if not isinstance(costs, ConvertedCosts):
        return costs
    since = {name: getattr(costs, name) for name in CostOptions.model_fields if name not in _OF_THRESHOLD}
    return costs.money.stated.model_copy(update=since)


def conversion(costs: CostOptions) -> Money | None:
    """Give the currencies, if the threshold was converted at a rate."""
    return costs.money if isinstance(costs, ConvertedCosts) and costs.money.rate else None


def is_set_aside(costs: CostOptions) -> bool:
    """Whether there is a threshold, which cannot be used because of its currency."""
    return isinstance(costs, ConvertedCosts) and costs.money.stated.has_threshold and not costs.has_threshold


def has_amounts(options: Options, visits: Visits) -> bool:
    """Whether there are any costs: in the file, typed in, or in a model."""
    return bool(visits.layout.cost_columns) or options.costs.is_typed or options.submission.has_model


def currency_caveats(options: Options, visits: Visits) -> Iterator[Caveat]:
    """Say where a currency was converted, assumed, or stands in the way of a verdict."""
    if not has_amounts(options, visits):
        return
    found = Money.of(options, visits)
    if found.is_overruled:
        text = f"The file shows its costs in {found.known}, so they are not in {found.stated.cost_currency}."
        yield warning("currency-overruled", text, setting="currency", costs_only=True)
    if len(found.shown) > 1:
        outcome = "there is no verdict" if found.is_mixed else f"all are taken to be in {found.currency}"
        text = f"The file shows costs in {joined(found.shown)}. None is converted, and {outcome}."
        yield warning("currencies-mixed", text, "Convert them to one currency in the file.", costs_only=True)
    elif found.needs_rate:
        text = f"{found.mismatch}. There is no verdict without an exchange rate."
        yield warning("currencies-differ", text, setting="exchange_rate", costs_only=True)
    elif options.agency and not found.rate and not found.differs:
        yield from _assumed(found)
    if found.rate:
        text = (
            f"The threshold of {found.threshold_text} is {money_range(found.thresholds, found.currency)} at "
            f"the analyst's rate of {found.rate_text}. All costs are in {found.currency}, as supplied."
        )
        yield warning("threshold-converted", text, costs_only=True)


def _assumed(found: Money) -> Iterator[Caveat]:
    """Say that costs are taken to be in an agency's currency, unless the user or the file has said so."""
    if found.stated.cost_currency or (found.known and not is_shared(found.known)):
        return
    if found.known:
        text = f"The file's {found.known} is taken to mean {found.threshold_code}. No currency is converted."
    else:
        text = f"Costs are taken to be in {found.currency}, though nothing says so. No currency is converted."
    # With no agency the costs would have been in pounds too, so there the agency has changed nothing.
    is_in_doubt = found.currency != (found.known or CostOptions().currency)
    yield (warning if is_in_doubt else note)("currency-assumed", text, setting="currency", costs_only=True)
