"""A trial's whole decision on one page: the question, the differences, the verdict and the main doubt."""

from collections.abc import Callable, Iterator
from functools import partial

from valuesets.counts import headcount
from valuesets.figures.trial import findings, icer_text, verdicts
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.regression import Interval
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.options import CostOptions
from valuesets.outcomes.scenarios import scenarios
from valuesets.report.pack import KeyNumber, Page
from valuesets.report.pages.trial_pages import ReportedTrial
from valuesets.wording import capitalised, count, duration, in_sentence, joined, money, money_range, number

_A_REAL_RISK = 0.2
"""The probability of a wrong verdict above which chance outweighs the other doubts."""
_MOST_NUMBERS = 4
_ICER_MEANINGS = {
    "dominant": "no dearer, and no fewer QALYs",
    "dominated": "no cheaper, and no more QALYs",
    "unstable": "the QALY difference is near zero",
}


def summary(study: ReportedTrial) -> Page:
    """Make the first page of a trial's pack."""
    analysis = study.analysis
    economics = analysis.economics_if_any
    if economics:
        title, numbers, points = (
            verdicts.headline(economics),
            _of_costs(analysis, economics),
            _steps(analysis, economics),
        )
    else:
        title, numbers, points = findings.qaly_headline(analysis), _of_qalys(analysis), _no_costs(study)
    deaths = findings.deaths_finding(analysis)
    return Page(
        "summary",
        title,
        "Key findings",
        lead=f"The question: {_question(analysis, economics)}",
        numbers=tuple(numbers),
        points=tuple(filter(None, (*points, deaths, _value_set(study), _main_doubt(study, economics)))),
        source=findings.captions(analysis, economics=economics)["caption"],
    )


def states_verdict(study: ReportedTrial) -> bool:
    """Whether the summary's title is a verdict at a threshold."""
    return study.has_verdict and bool(study.analysis.economics.decision().verdict)


def _question(analysis: Analysis, economics: Economics | None) -> str:
    model, over = analysis.comparison.model, findings.over(analysis)
    names = (economics.model if economics else model).names
    if len(names) > 2:
        which = joined(names) if len(names) <= 4 else f"the {len(names)} arms"
        return f"which of {which} {'is the best value' if economics else 'gives the most QALYs'} {over}?"
    if economics:
        return f"is {names[1]} good value against {names[0]} {over}?"
    if model.is_single_arm:
        return f"do patients gain QALYs {over}, against staying at baseline?"
    return f"does {names[1]} give more QALYs than {names[0]} {over}?"


def _label(analysis: Analysis) -> str:
    if not findings.adjusted_for(analysis):
        return "QALY difference"
    return "QALYs gained" if analysis.comparison.model.is_single_arm else "Adjusted QALY difference"


def _qalys(label: str, difference: Interval) -> KeyNumber:
    value = _signed(difference.value, number)
    return KeyNumber(label, value, f"95% interval {findings.limits(difference)}")


def _signed(value: float, show: Callable[[float], str]) -> str:
    """Format a difference, with a plus sign if it is still above zero when rounded."""
    return f"+{show(value)}" if value > 0 and show(value) != show(0) else show(value)


def _of_costs(analysis: Analysis, economics: Economics) -> Iterator[KeyNumber]:
    model, currency = economics.model, economics.options.currency
    strategy, is_pair = economics.leading, len(model.strategies) == 2
    whose = "" if is_pair else f", {model.names[strategy]} against {model.names[0]}"
    yield _qalys(f"{_label(analysis)}{whose}", analysis.comparison.adjusted[model.strategies[strategy]])
    cost = economics.cost_difference(strategy)
    yield KeyNumber(
        f"Cost difference{whose}",
        _signed(cost.value, partial(money, currency=currency)),
        f"95% interval {findings.money_limits(cost, currency)}" if economics.counted_costs else "typed in",
    )
    thresholds = economics.options.thresholds
    if is_pair or not thresholds:
        icer = economics.icer(strategy)
        threshold = f"threshold {money_range(thresholds, currency)}" if thresholds else "no verdict"
        among = "; in those with costs" if _some_lack_costs(analysis, economics) else ""
        yield KeyNumber(
            "Saved per QALY lost" if icer.kind == "saving" else "Cost per QALY",
            icer_text.amount_or_word(icer, currency),
            _ICER_MEANINGS.get(icer.kind, threshold) + among,
        )
    else:
        benefit = economics.net_benefit(strategy)
        yield KeyNumber(
            f"Net benefit{findings.at_lower_end(economics)}{whose}",
            _signed(benefit.value, partial(money, currency=currency)),
            f"95% interval {findings.money_limits(benefit, currency)}",
        )
    if thresholds:
        yield probability(economics, economics.options, among=findings.patients_of(model))


def probability(economics: Economics, options: CostOptions, value_set: int = 0, among: str = "") -> KeyNumber:
    """Give the probability at the threshold of `options` or, of a range, at its lower end.

    The detail has that at the upper end, and then the patients whom it is `among`.
    """
    names = economics.model.names
    strategy = 1 if len(names) == 2 else economics.decision(value_set).at(options.threshold).best
    label = "Probability cost-effective" if len(names) == 2 else f"Probability that {names[strategy]} is best"
    chances = [
        findings.chance(economics.probability_best(value_set, end)[strategy]) for end in options.thresholds
    ]
    at_upper = ""
    if len(chances) > 1:
        lower, upper = (money(end, options.currency) for end in options.thresholds)
        label, at_upper = f"{label} at {lower}", f"{chances[1]} at {upper}"
    return KeyNumber(label, capitalised(chances[0]), capitalised("; ".join(filter(None, (at_upper, among)))))


def _some_lack_costs(analysis: Analysis, economics: Economics) -> bool:
    return len(economics.model.patients) < len(analysis.comparison.model.patients)


def _steps(analysis: Analysis, economics: Economics) -> Iterator[str]:
    """Yield the frontier's steps and the headroom, and say so if the verdict rests on fewer patients."""
    if len(economics.model.strategies) > 2:
        yield from findings.step_findings(economics)
    yield verdicts.headroom(economics)
    if _some_lack_costs(analysis, economics):
        yield (
            f"The {'verdict' if economics.options.thresholds else 'cost per QALY'} uses the "
            f"{findings.patients_of(economics.model)} with costs, whose QALY difference "
            f"is {number(economics.qaly_difference(economics.leading).value)}."
        )


def _of_qalys(analysis: Analysis) -> Iterator[KeyNumber]:
    comparison, name = analysis.comparison, analysis.visits.arm_name
    model = comparison.model
    if len(model.arms) > 2:
        ranked = sorted(comparison.adjusted, key=lambda arm: -comparison.adjusted[arm].value)
        what = "Adjusted QALYs" if findings.adjusted_for(analysis) else "QALYs"
        for arm in ranked[:_MOST_NUMBERS]:
            yield _qalys(
                f"{what}, {name(arm)} against {model.names[0]}",
                comparison.adjusted[arm],
            )
        return
    yield _qalys(_label(analysis), comparison.headline)
    for arm, mean in reversed(comparison.means.items()):
        label = "Mean QALYs" if model.is_single_arm else f"Mean QALYs, {name(arm)}"
        yield KeyNumber(label, number(mean), capitalised(headcount(comparison.sizes[arm], "patient")))
    if model.is_single_arm:
        yield KeyNumber(
            "Mean utility at baseline", number(comparison.baselines[model.arms[0]]), "the same patients"
        )


def _no_costs(study: ReportedTrial) -> Iterator[str]:
    """Yield the summary's points where only QALYs are compared."""
    comparison = study.analysis.comparison
    if len(comparison.model.arms) == 2:
        reference, other = (comparison.means[arm] for arm in comparison.model.arms)
        if number(other - reference) != number(comparison.headline.value):
            yield (
                f"The difference is adjusted for {findings.adjusted_for(study.analysis)}; the plain means "
                f"differ by {number(other - reference)}."
            )
    if not study.whole.can_cost:
        yield "No costs are compared, so there is no verdict on value for money."


def _value_set(study: ReportedTrial) -> str:
    """Say whether the value set changes the result, and whether only a chosen few were tried."""
    return " ".join(filter(None, (_across_sets(study), *study.narrowing)))


def _across_sets(study: ReportedTrial) -> str:
    """Say whether the value set changes the result."""
    if study.analysis.visits.has_given_qalys:
        return "The QALYs came already worked out, so no value set could be tried."
    if (across := study.across) is None:
        is_scored = study.analysis.visits.instrument is None
        return findings.ALREADY_SCORED if is_scored else ""
    if across.economics is None:
        return f"{findings.direction_across_sets(across)}. {findings.value_set_findings(across)[0]}"
    if not across.economics.options.thresholds:
        return f"{findings.ratios_across_sets(across)}."
    n, changed = len(across.names), len(across.flipped)
    if changed:
        verb = "changes" if changed == 1 else "change"
        return f"The value set matters: {changed} of the {n} tried {verb} the verdict."
    return f"The value set does not change the verdict, which holds under {findings.all_of(n)} tried."


def _main_doubt(study: ReportedTrial, economics: Economics | None) -> str:
    """Name the first doubt that bites: chance, no control, other choices, missing data or the horizon."""
    analysis = study.analysis
    comparison = analysis.comparison
    economics = economics if economics and economics.options.thresholds else None
    if economics:
        if len(economics.decision().verdict) > 1:
            return "The main doubt is the threshold: the verdict changes within its range."
        best = economics.decision().best
        wrong, end = max(
            (1 - economics.probability_best(0, end)[best], end) for end in economics.options.thresholds
        )
        if wrong > _A_REAL_RISK:
            where = (
                f"at {money(end, economics.options.currency)}, " if economics.options.threshold_high else ""
            )
            return (
                f"The main doubt is chance: {where}the probability that the verdict is wrong is "
                f"{findings.chance(wrong)}."
            )
    elif max(comparison.adjusted.values(), key=lambda each: each.value).includes_zero:
        return "The main doubt is chance: the 95% interval includes no difference."
    if comparison.model.is_single_arm:
        return "The main doubt is what would have happened to these patients without treatment."
    if choices := _reversing_choices(analysis, economics):
        more = f", and under {count(len(choices) - 1, 'other method')}" if len(choices) > 1 else ""
        return f"The main doubt is the method: the result reverses under “{choices[0]}”{more}."
    if study.across and study.across.flipped:
        return "The main doubt is which value set to use."
    if study.mnar and study.can_tip:
        return f"The main doubt is missing data: {in_sentence(study.mnar.title)}."
    if not analysis.visits.has_horizon:
        return "The main doubt is how the QALYs were worked out, which the file does not show."
    return f"The main doubt is the horizon: nothing after {duration(analysis.follow_up.horizon)} is counted."


def _reversing_choices(analysis: Analysis, economics: Economics | None) -> list[str]:
    """Name the other analytic choices that change the verdict or, with none, the direction."""
    outcomes = [
        (
            each.name,
            each.economics.decision().verdict if each.economics else round(each.difference.value, 6) > 0,
        )
        for each in scenarios(analysis, costs=economics is not None)
        if each.difference
    ]
    return [name for name, outcome in outcomes if outcome != outcomes[0][1]]
