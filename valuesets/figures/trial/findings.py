"""A trial's results as sentences that a committee's chair could read out."""

from collections.abc import Callable, Sequence
from typing import TypedDict

import numpy as np

from valuesets.counts import headcount
from valuesets.figures import cells
from valuesets.figures.trial import icer_text
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.estimators import ArmRegression
from valuesets.outcomes.comparing.regression import Interval
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.frontier import Verdict
from valuesets.outcomes.decision.money import conversion, is_set_aside
from valuesets.outcomes.options import CostOptions
from valuesets.wording import capitalised, count, duration, joined, money, money_range, number, percent

ALREADY_SCORED = "The utilities came already scored, so no other value set could be tried."
_MOST_ARMS_LISTED = 3
_MISSED = {
    "interpolate": "gaps bridged by straight lines",
    "complete-cases": "complete cases only",
    "carry-forward": "last observation carried forward",
    "impute": "multiple imputation",
    "mixed-model": "mixed model",
}


def limits(interval: Interval) -> str:
    return f"{number(interval.low)} to {number(interval.high)}"


def money_limits(interval: Interval, currency: str) -> str:
    return f"{money(interval.low, currency)} to {money(interval.high, currency)}"


def patients_of(model: ArmRegression) -> str:
    return headcount(len(model.patients), "patient")


def data_line(analysis: Analysis, *, among_sets: bool = False) -> str:
    """Say whether the data are simulated, and where their utilities come from."""
    source = (
        f"{'The base case is' if among_sets else 'Scored with'} {analysis.scores.name}."
        if analysis.scores.tariff
        else f"{'QALYs' if analysis.visits.has_given_qalys else 'Utilities'} as given in the file."
    )
    return f"{'Simulated data. ' if analysis.simulated else ''}{source}"


def adjusted_for(analysis: Analysis) -> str:
    """List what the QALY difference is adjusted for."""
    chosen = analysis.options.comparison
    baseline = ["baseline utility"] if analysis.visits.has_baseline else []
    return joined([*baseline, *chosen.numeric_covariates, *chosen.categorical_covariates])


def over(analysis: Analysis) -> str:
    """Give "over 1 year", or what can be said where the QALYs are totals over a time that is not known."""
    return f"over {duration(analysis.follow_up.horizon)}" if analysis.visits.has_horizon else "over the study"


class Captions(TypedDict):
    """An exhibit's caption in full, and as a slide has it."""

    caption: str
    short_caption: str


def captions(
    analysis: Analysis,
    how: str = "",
    economics: Economics | None = None,
    *,
    adjusted: bool = True,
    among_sets: bool = False,
) -> Captions:
    """Caption an exhibit with `how` to read it, its source and, except on a slide, the settings."""
    full = [how, method_line(analysis, adjusted=adjusted, among_sets=among_sets)]
    short = [how, data_line(analysis, among_sets=among_sets)]
    if economics:
        full.append(cost_line(analysis, economics))
        short.insert(1, f"{_whose_costs(economics)}.")
    return Captions(caption=" ".join(filter(None, full)), short_caption=" ".join(filter(None, short)))


def _whose_costs(economics: Economics) -> str:
    if economics.counted_costs is None:
        return "Costs were typed in, and are taken as certain"
    return f"{capitalised(patients_of(economics.model))} with both a QALY and costs"


def cost_line(analysis: Analysis, economics: Economics) -> str:
    """Say whose costs count and how, to follow `method_line`."""
    options, counted, parts = economics.options, economics.counted_costs, [_whose_costs(economics)]
    if counted and counted.costs[0].baseline is not None:
        parts.append("adjusted for baseline cost")
    if counted and counted.rate != analysis.options.qalys.discount:
        parts.append(f"costs discounted at {percent(counted.rate)}")
    if options.price_year:
        parts.append(f"{options.price_year} prices")
    parts.append(f"{options.draws:,} draws, seed {analysis.options.qalys.seed}")
    return f"{'; '.join(parts)}."


def method_line(analysis: Analysis, *, adjusted: bool = True, among_sets: bool = False) -> str:
    """List the options in use, for the line under a figure."""
    qalys, comparison, follow_up = analysis.options.qalys, analysis.options.comparison, analysis.follow_up
    parts = [
        f"Horizon {duration(follow_up.horizon)}",
        f"discounted at {percent(qalys.discount)} a year" if qalys.discount else "not discounted",
        _MISSED[qalys.missed_visits],
    ]
    if analysis.visits.has_given_qalys and qalys.missed_visits != "impute":
        parts[-1] = "nothing imputed"
    if not analysis.visits.has_horizon:
        parts[:2] = ["Each patient's total"]
    if qalys.missed_visits == "impute":
        parts[-1] += f" ({qalys.imputations} times, seed {qalys.seed})"
    if np.isfinite(follow_up.death).any():
        parts.append(
            "utility held until death" if qalys.before_death == "hold" else "straight line to 0 at death"
        )
    if adjusted and analysis.n_arms > 1:
        parts.append(f"adjusted for {adjusted_for(analysis)}" if adjusted_for(analysis) else "not adjusted")
    if adjusted and comparison.cluster:
        parts.append(f"clustered by {comparison.cluster}")
    return f"{data_line(analysis, among_sets=among_sets)} {'; '.join(parts)}."


def _more_or_fewer(qalys: float) -> str:
    return f"{number(abs(qalys))} {'more' if qalys >= 0 else 'fewer'}"


def _rounds_to_zero(qalys: float) -> bool:
    return number(qalys) == number(0)


def _gain(model: ArmRegression, strategy: int, qalys: float) -> str:
    """Say how many more or fewer QALYs a strategy gives than the reference."""
    if model.is_single_arm:
        size = (
            "gain almost no"
            if _rounds_to_zero(qalys)
            else f"{'gain' if qalys > 0 else 'lose'} {number(abs(qalys))}"
        )
        return f"patients {size} QALYs against staying at baseline"
    size = "almost the same QALYs as" if _rounds_to_zero(qalys) else f"{_more_or_fewer(qalys)} QALYs than"
    return f"{model.names[strategy]} gives {size} {model.names[0]}"


def _interval(difference: Interval) -> str:
    """Word a 95% interval in the direction of the sentence before it."""
    if difference.includes_zero:
        return f"95% interval {number(-difference.low)} fewer to {number(difference.high)} more"
    return "95% interval {} to {}".format(*map(number, sorted(map(abs, (difference.low, difference.high)))))


def qaly_finding(analysis: Analysis, arm: str | None = None) -> str:
    """State an arm's QALY difference with its interval; by default, the compared arm's."""
    comparison = analysis.comparison
    model = comparison.model
    strategy = model.strategies.index(arm) if arm else model.compared
    difference = comparison.adjusted[model.strategies[strategy]]
    return (
        f"{capitalised(over(analysis))}, {_gain(model, strategy, difference.value)} "
        f"({_interval(difference)}; {patients_of(model)})."
    )


def qaly_headline(analysis: Analysis) -> str:
    """State the QALY result as a title. Of several arms, it names the one that gives the most."""
    comparison, when = analysis.comparison, capitalised(over(analysis))
    model, gains = comparison.model, {arm: each.value for arm, each in comparison.adjusted.items()}
    if len(model.arms) > 2:
        gains = {model.strategies[0]: 0.0} | gains
        most = [
            model.names[model.strategies.index(arm)]
            for arm in gains
            if _rounds_to_zero(max(gains.values()) - gains[arm])
        ]
        if len(most) == len(gains):
            return f"{when}, every arm gives almost the same QALYs"
        return f"{when}, {joined(most)} {'gives' if len(most) == 1 else 'give'} the most QALYs"
    found = comparison.headline
    doubt = ", which may be chance" if found.includes_zero and not _rounds_to_zero(found.value) else ""
    return f"{when}, {_gain(model, model.compared, found.value)}{doubt}"


def qaly_findings(analysis: Analysis) -> list[str]:
    """State each arm's difference from the reference, from the most QALYs down."""
    adjusted = analysis.comparison.adjusted
    return [qaly_finding(analysis, arm) for arm in sorted(adjusted, key=lambda arm: -adjusted[arm].value)]


def deaths_finding(analysis: Analysis) -> str | None:
    """State the deaths up to the horizon, analysed or not, by arm if arms are few; with none, give None."""
    follow_up, when = analysis.follow_up, capitalised(over(analysis))
    died, arms = np.isfinite(follow_up.death), analysis.comparison.model.arms
    if not died.any():
        return None
    if not 1 < len(arms) <= _MOST_ARMS_LISTED:
        return f"{when}, {headcount(int(died.sum()))} of {headcount(len(died), 'patient')} died."
    by_arm: list[str] = []
    for arm in (*arms[1:], arms[0]):
        is_in_arm = np.asarray(follow_up.arms == arm)
        share = f"{headcount(int(died[is_in_arm].sum()))} of {headcount(int(is_in_arm.sum()))}"
        by_arm.append(f"{share}{'' if by_arm else ' patients died'} with {analysis.visits.arm_name(arm)}")
    return f"{when}, {', '.join(by_arm[:-1])}, and {by_arm[-1]}."


def uncertainty_finding(analysis: Analysis) -> str | None:
    """State what a fitted value set's own uncertainty adds, or give None if it has none."""
    if (intervals := analysis.value_set_uncertainty) is None:
        return None
    return (
        f"The fitted value set's own uncertainty gives a 95% interval of {limits(intervals[0])} for this "
        f"difference, or {limits(intervals[1])} together with chance among patients."
    )


def icer_label(economics: Economics, strategy: int, value_set: int = 0, *, per_qaly: bool = False) -> str:
    """Word a strategy's ICER against the reference."""
    icer = economics.icer(strategy, 0, value_set)
    return icer_text.label(icer, economics.options.currency, per_qaly=per_qaly)


def icer_phrase(economics: Economics, strategy: int, value_set: int = 0, *, per_qaly: bool = False) -> str:
    """Word a strategy's ICER against the reference, for the middle of a sentence."""
    icer = economics.icer(strategy, 0, value_set)
    return icer_text.phrase(icer, economics.options.currency, per_qaly=per_qaly)


def icer_cell(economics: Economics, strategy: int, value_set: int = 0) -> cells.Cell:
    return icer_text.cell(economics.icer(strategy, 0, value_set), economics.options.currency)


def chance_cell(share: float) -> cells.Cell:
    return cells.Cell(chance(share), share)


def limits_cell(interval: Interval, currency: str | None = None) -> cells.Cell:
    return cells.interval(interval.low, interval.high, currency)


def chance(share: float) -> str:
    """Word a probability, never as certain: a finite number of draws cannot show that."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else percent(share, 0)


def no_verdict(options: CostOptions) -> str:
    """Say why there is no verdict, with no full stop."""
    why = "The currencies differ" if is_set_aside(options) else "There is no threshold"
    return f"{why}, so no verdict is given"


def over_thresholds(options: CostOptions) -> str:
    converted = conversion(options)
    given = f" ({converted.threshold_text})" if converted else ""
    return f"At {money_range(options.thresholds, options.currency)}{given} per QALY"


def at_threshold(economics: Economics) -> str:
    """Give "At £20,000 per QALY", or the range, to open a sentence."""
    return over_thresholds(economics.options)


def at_each_end(economics: Economics, opening: str, measure: Callable[[float], str], unit: str = "") -> str:
    """Finish a clause with a measure at the threshold, or at each end of its range, with no full stop.

    As in "The gain is £5 a patient at £20,000 per QALY, and £9 at £30,000".
    """
    thresholds, currency = economics.options.thresholds, economics.options.currency
    first, last = measure(thresholds[0]), measure(thresholds[-1])
    if first == last:
        return f"{at_threshold(economics)}, {opening} {first}{unit}"
    lower, upper = (money(end, currency) for end in thresholds)
    return capitalised(f"{opening} {first}{unit} at {lower} per QALY, and {last} at {upper}")


def chance_of(economics: Economics, strategy: int) -> Callable[[float], str]:
    """Give the function that words, for a threshold, the probability that a strategy is best."""
    return lambda threshold: chance(economics.probability_best(0, threshold)[strategy])


def chance_title(economics: Economics) -> str:
    """State the probability that the treatment is cost-effective or, of several, that the best is best."""
    names = economics.model.names
    shown, what = (1, "cost-effective") if len(names) == 2 else (economics.decision().best, "best")
    opening = f"the probability that {names[shown]} is {what} is"
    return at_each_end(economics, opening, chance_of(economics, shown))


def at_lower_end(economics: Economics) -> str:
    """Give " at £20,000" for a measure that is found at a range's lower end; nothing with no range."""
    options = economics.options
    return f" at {money(options.threshold, options.currency)}" if options.threshold_high else ""


def verdict_on(names: Sequence[str], found: Verdict) -> str:
    """Word a verdict, as "New treatment is not cost-effective" or "Drug B is the best value"."""
    if len(names) > 2 and len(found) > 1:
        return f"the best value changes from {names[found[0]]} to {names[found[-1]]} within the range"
    if len(names) > 2:
        return f"{names[found[0]]} is the best value"
    if len(found) > 1:
        return (
            f"{names[1]} is cost-effective only in the {'lower' if found[0] else 'upper'} part of the range"
        )
    return f"{names[1]} is {'' if found[0] else 'not '}cost-effective"


def verdict(economics: Economics, found: Verdict | None = None) -> str:
    return verdict_on(economics.model.names, found or economics.decision().verdict)


def best_arms(names: Sequence[str], found: Verdict) -> str:
    """Name the best arm for a table or, within a range, each from the lower end up."""
    return capitalised(", then ".join(names[at] for at in found))


def verdict_cell(names: Sequence[str], found: Verdict) -> str:
    """Word a verdict for a table, under "Good value" for two arms and under "Best arm" for more."""
    if len(names) > 2:
        return best_arms(names, found)
    return "Within the range" if len(found) > 1 else "Yes" if found[0] else "No"


def chance_finding(economics: Economics) -> str:
    """State how sure the verdict is, to follow it."""
    if economics.options.threshold_high:
        return f"{chance_title(economics)}."
    chances, best, names = economics.probability_best(), economics.decision().best, economics.model.names
    if len(names) == 2:
        return f"The probability that {names[1]} is cost-effective is {chance(chances[1])}."
    likeliest = int(chances.argmax())
    rival = f", against {chance(chances[likeliest])} for {names[likeliest]}" if likeliest != best else ""
    return f"The probability that {names[best]} is best is {chance(chances[best])}{rival}."


def _more_or_less(extra: float, currency: str) -> str:
    if abs(extra) < 0.5:
        return "the same"
    return f"{money(abs(extra), currency)} {'more' if extra > 0 else 'less'}"


def cost_title(economics: Economics) -> str:
    """State the cost difference that the summary gives and the verdict uses."""
    names, strategy = economics.model.names, economics.leading
    cost = _more_or_less(economics.cost_difference(strategy).value, economics.options.currency)
    return f"Against {names[0]}, {names[strategy]} costs {cost} a patient"


def step_finding(economics: Economics, strategy: int, against: int = 0) -> str:
    return f"{step_title(economics, strategy, against)}."


def step_title(economics: Economics, strategy: int, against: int = 0) -> str:
    """Say what one strategy costs and gives against another."""
    decision, currency, names = economics.decision(), economics.options.currency, economics.model.names
    gain, extra = (values[strategy] - values[against] for values in (decision.qalys, decision.costs))
    cost = _more_or_less(extra, currency)
    qalys = "almost the same" if _rounds_to_zero(gain) else _more_or_fewer(gain)
    opening = f"Against {names[against]}, {names[strategy]} costs {cost} and gives {qalys} QALYs"
    icer = economics.icer(strategy, against)
    match icer.kind:
        case "dominant" | "dominated":
            return f"{opening}, so it is {icer.kind}"
        case "unstable":
            return f"{opening}, so its cost per QALY is unstable"
        case "ratio":
            return f"{opening}: {icer_text.label(icer, currency)} per QALY gained"
        case "saving":
            return f"{opening}: {icer_text.label(icer, currency)}"
    return opening


def step_findings(economics: Economics) -> list[str]:
    """State the steps along the frontier that decide the verdict or, with no verdict, all of them."""
    decision, names = economics.decision(), economics.model.names
    if len(names) == 2:
        return [step_finding(economics, 1)]
    found = [
        step_finding(economics, *step)
        for step in zip(decision.frontier[1:], decision.frontier, strict=False)
        if not decision.verdict or set(step) & set(decision.verdict)
    ]
    for standing in ("dominated", "extendedly dominated"):
        if ruled_out := [at for at in decision.by_cost if decision.standing(at) == standing]:
            betters = {decision.dominated_by(at) for at in ruled_out}
            better = betters.pop() if len(betters) == 1 else None
            by = "" if better is None else f" by {names[better]}"
            who = capitalised(joined(names[at] for at in ruled_out))
            why = "" if standing == "dominated" else ": a mix of other arms gives more for the money"
            found.append(f"{who} {'is' if len(ruled_out) == 1 else 'are'} {standing}{by}{why}.")
    return found


def all_of(n: int) -> str:
    """Give "both", or "all 3" and so on."""
    return "both" if n == 2 else f"all {n}"


def direction_across_sets(across: AcrossSets) -> str:
    """Say whether the value set changes the direction of the QALY difference, or its size."""
    signs = {0 if _rounds_to_zero(each.value) else np.sign(each.value) for each in across.differences}
    sizes = [abs(each.value) for each in across.differences]
    # Near zero, any ratio would be large.
    if len(signs) == 1 and min(sizes) >= 0.005 and (ratio := max(sizes) / min(sizes)) >= 2:
        return f"The value set changes the size of the result about {ratio:.0f}-fold, but not its direction"
    return f"The value set {'changes' if {1, -1} <= signs else 'does not change'} the direction of the result"


def ratios_across_sets(across: AcrossSets) -> str:
    """State the ICER's range over the value sets, in place of a verdict where there is no threshold."""
    economics, compared, n = across.economics, across.model.compared, len(across.names)
    assert economics is not None
    order = np.argsort(economics.qalys.value[compared])
    low, high = (icer_phrase(economics, compared, int(at)) for at in order[[-1, 0]])
    spread = f"is {low}" if low == high else f"runs from {low} to {high}"
    whose = f" of {economics.model.names[compared]}" if len(economics.model.strategies) > 2 else ""
    return f"Across {count(n, 'value set')}, the cost per QALY{whose} {spread}"


def value_set_findings(across: AcrossSets) -> list[str]:
    """Say whether the value set changes the verdict, and then what it does to the QALY difference."""
    model, n, economics = across.model, len(across.names), across.economics
    values = [difference.value for difference in across.differences]
    if n == 1:
        return [f"Under {across.names[0]}, {_gain(model, model.compared, values[0])} ({patients_of(model)})."]
    what = "the gain" if model.is_single_arm else "the QALY difference"
    whose = f" of {model.names[model.compared]}" if len(model.arms) > 2 else ""
    low, high = number(min(values)), number(max(values))
    spread = f"is {low} under each" if low == high else f"runs from {low} to {high}"
    with_zero = sum(difference.includes_zero for difference in across.differences)
    found = [
        f"Across {count(n, 'value set')}, {what}{whose} {spread} ({patients_of(model)}).",
        f"Its interval includes zero under {'all' if with_zero == n else with_zero} of them."
        if with_zero
        else "Its interval excludes zero under every one.",
    ]
    if economics is None:
        return found
    if not economics.options.thresholds:
        return [f"{no_verdict(economics.options)}.", *found, f"{ratios_across_sets(across)}."]
    others = sorted({economics.decision(at).verdict for at in across.flipped})
    under = f"under {n - len(across.flipped)} of the {n}" if others else f"under {all_of(n)}"
    changes = [
        (
            f"Under {sum(economics.decision(at).verdict == best for at in across.flipped)} of them, "
            f"{verdict(economics, best)}."
        )
        for best in others
    ]
    opening = (
        f"{at_threshold(economics)}, {verdict(economics)} {under} value sets "
        f"({patients_of(economics.model)})."
    )
    return [
        f"The value set {'changes' if others else 'does not change'} the verdict.",
        opening,
        *changes,
        *found,
    ]


def narrowed(untried: int) -> str:
    """Say that the user chose to leave this many value sets out."""
    return f"The value sets were narrowed by choice, leaving {count(untried, 'other')} untried."


def difference_title(model: ArmRegression) -> str:
    """Name the QALY difference, for an axis."""
    if model.is_single_arm:
        return "QALYs gained over baseline"
    whose = f" of {model.names[model.compared]}" if len(model.arms) > 2 else ""
    return f"QALY difference{whose} against {model.names[0]}"
