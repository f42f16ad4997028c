"""An agency's rules as options, and where an analysis departs from them."""

from collections.abc import Iterator
from dataclasses import dataclass

from valuesets.caveats import Caveat, note, warning
from valuesets.outcomes.decision.currencies import may_be_same
from valuesets.outcomes.decision.money import Money, currency_caveats, has_amounts
from valuesets.outcomes.options import CostOptions, Options
from valuesets.patients import Trial
from valuesets.patients.scoring.tariffs import scale_of
from valuesets.sets.agencies import MAPPED, Agency, find_agency, scale_name
from valuesets.sets.reference.dsu import DsuMapping
from valuesets.wording import capitalised, in_sentence, joined, money_range, percent

_VALUE_SET = "Value set"
_QALY_DISCOUNT = "Discount rate for QALYs"
_CURRENCY = "Currency"
_UNSOURCED = "Not sourced: yours to choose"


@dataclass(frozen=True)
class AgencyRule:
    """What an agency asks for on one topic, beside what the analysis uses."""

    topic: str
    asked: str
    used: str
    is_followed: bool | None
    """Whether the two agree; None where there is no rule, or no way to tell."""


def for_agency(options: Options, id: str) -> Options:
    """The options with an agency's discount rates, and its threshold in its currency.

    The costs keep any currency that they were given.
    Where it has no rate, another agency's is dropped and the user's own is kept.
    """
    agency, qalys, costs = find_agency(id), options.qalys, options.costs
    rate, for_costs = agency.discount_qalys, agency.discount_costs
    if rate is None:
        earlier = find_agency(options.agency).discount_qalys if options.agency else None
        rate, for_costs = (0.0, None) if earlier == qalys.discount else (qalys.discount, costs.discount)
    # Earlier settings had one currency for both, which was the user's own unless it was a default.
    default = find_agency(options.agency).currency if options.agency else CostOptions().currency
    changes = {
        "currency": agency.currency,
        "cost_currency": costs.cost_currency or (None if costs.currency == default else costs.currency),
        "exchange_rate": costs.exchange_rate if costs.currency == agency.currency else None,
        "discount": None if for_costs == rate else for_costs,
    }
    return options.model_copy(
        update={
            "agency": id,
            "qalys": qalys.model_copy(update={"discount": rate}),
            "costs": costs.at_thresholds(agency.threshold).model_copy(update=changes),
        }
    )


def rules_of(agency: Agency, options: Options, trial: Trial | None) -> list[AgencyRule]:
    """Each of the agency's rules beside what the analysis uses, the value set first."""
    money = Money.of(options, trial.visits if trial else None)
    costs = money.stated
    for_costs = options.qalys.discount if costs.discount is None else costs.discount
    return [
        _value_set_rule(agency, trial),
        _rate_rule(_QALY_DISCOUNT, agency.discount_qalys, options.qalys.discount),
        _rate_rule("Discount rate for costs", agency.discount_costs, for_costs),
        _currency_rule(agency, money),
        _threshold_rule(agency, costs),
    ]


def _value_set_rule(agency: Agency, trial: Trial | None) -> AgencyRule:
    if trial is None or (instrument := trial.visits.instrument) is None:
        asked = capitalised(scale_name(next(iter(agency.value_sets.values())))) if agency.value_sets else ""
        return AgencyRule(
            _VALUE_SET,
            asked or "None named",
            ("QALYs as given" if trial.visits.has_given_qalys else "Utilities already scored")
            if trial
            else "No patients yet",
            None,
        )
    if named := agency.value_sets.get(instrument.id):
        is_followed = scale_of(trial.scores.tariff) == named
        return AgencyRule(
            _VALUE_SET, capitalised(scale_name(named)), capitalised(trial.scores.name), is_followed
        )
    national = joined(each.short_name for each in agency.national_sets(instrument))
    asked = f"None named; national: {national}" if national else f"None named for {instrument.name}"
    return AgencyRule(_VALUE_SET, asked, capitalised(trial.scores.name), None)


def _rate_rule(topic: str, asked: float | None, used: float) -> AgencyRule:
    if asked is None:
        return AgencyRule(topic, _UNSOURCED, percent(used), None)
    return AgencyRule(topic, percent(asked), percent(used), abs(asked - used) < 1e-9)


def _currency_rule(agency: Agency, money: Money) -> AgencyRule:
    if money.rate:
        return AgencyRule(_CURRENCY, agency.currency, f"{money.currency}, at {money.rate_text}", False)
    is_followed = may_be_same(money.currency, agency.currency_code or agency.currency)
    return AgencyRule(_CURRENCY, agency.currency, money.currency, is_followed)


def _threshold_rule(agency: Agency, costs: CostOptions) -> AgencyRule:
    used = money_range(costs.thresholds, costs.currency) or "None"
    if not agency.threshold:
        return AgencyRule("Threshold", "None that we could source", used, None)
    asked = money_range(agency.threshold, agency.currency)
    # Where the threshold goes by severity, the analyst may know which one applies.
    is_picked = agency.severity == "undiscounted" and len(costs.thresholds) == 1
    is_within = is_picked and agency.threshold[0] <= costs.threshold <= agency.threshold[-1]
    is_same_currency = may_be_same(costs.currency, agency.currency_code or agency.currency)
    return AgencyRule(
        "Threshold", asked, used, is_same_currency and (is_within or agency.threshold == costs.thresholds)
    )


def caveats_of(options: Options, trial: Trial) -> Iterator[Caveat]:
    """The caveats about currencies, and about where an analysis departs from its agency's rules."""
    yield from currency_caveats(options, trial.visits)
    if options.agency is None:
        return
    agency = find_agency(options.agency)
    value_set, *rest = rules_of(agency, options, trial)
    yield from _value_set_caveats(agency, value_set, trial)
    money = Money.of(options, trial.visits)
    is_said = money.needs_rate or money.rate or not has_amounts(options, trial.visits)
    for rule in rest:
        if rule.is_followed is False and not (rule.topic == _CURRENCY and is_said):
            topic = in_sentence(rule.topic)
            text = (
                f"The {topic} departs from the rules of {agency.name}: {rule.used} instead of {rule.asked}."
            )
            yield warning("departs-from-agency", text, costs_only=rule.topic != _QALY_DISCOUNT)
    if agency.discount_qalys is None and not options.qalys.discount:
        text = f"We could not source the discount rates of {agency.name}, so nothing is discounted."
        yield warning("agency-rate-unknown", text, setting="discount")
    if options.costs.thresholds and not agency.threshold:
        text = f"The threshold is the analyst's own, and not one of {agency.name}."
        yield warning("own-threshold", text, costs_only=True)


def _value_set_caveats(agency: Agency, rule: AgencyRule, trial: Trial) -> Iterator[Caveat]:
    tariff, instrument = trial.scores.tariff, trial.visits.instrument
    if instrument is None:
        if agency.value_sets:
            came = (
                "QALYs came already worked out"
                if trial.visits.has_given_qalys
                else "utilities came already scored"
            )
            text = f"The {came}, so they may not be on the value set of {agency.name}."
            yield warning("agency-set-unchecked", text)
    elif rule.is_followed is False:
        named = agency.value_sets[instrument.id]
        asks = f"{agency.name} asks for {scale_name(named)}"
        if isinstance(tariff, DsuMapping):
            yield warning("dsu-table-not-asked-for", f"{tariff.between} {asks}.", setting="dsu_table")
        else:
            setting = "dsu_table" if named.startswith(MAPPED) else "value_set"
            yield warning(
                "departs-from-agency", f"{asks}, and this uses {trial.scores.name}.", setting=setting
            )
    elif rule.is_followed is None:
        national = agency.national_sets(instrument)
        is_national = any(each.id == scale_of(tariff) for each in national)
        text = f"We know of no value set that {agency.name} names for {instrument.name} answers."
        if is_national:
            which = "the national set" if len(national) == 1 else "one of the national sets"
            yield note("agency-names-no-set", f"{text} This is {which}.")
        else:
            yield warning("agency-names-no-set", f"{text} This one is not a national set of its country.")
