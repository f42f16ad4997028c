"""A trial's results as sentences that a committee's chair could read out."""

import numpy as np

from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import ArmRegression, Interval
from valuesets.outcomes.decision.economics import Economics, Verdict
from valuesets.outcomes.decision.sensitivity import AcrossSets
from valuesets.wording import count, duration, joined, money, number, percent

_MISSED = {
    "interpolate": "gaps bridged by straight lines",
    "complete-cases": "complete cases only",
    "carry-forward": "last observation carried forward",
    "impute": "multiple imputation",
}


def limits(interval: Interval) -> str:
    return f"{number(interval.low)} to {number(interval.high)}"


def data_line(analysis: Analysis) -> str:
    return f"{'Simulated data. ' if analysis.simulated else ''}Utilities: {analysis.scores.name}."


def method_line(analysis: Analysis, *, adjusted: bool = True) -> str:
    """The options in use, for the line under a figure."""
    options, cohort = analysis.options, analysis.cohort
    parts = [
        f"Horizon {duration(cohort.follow_up.horizon)}",
        f"discounted at {percent(options.qalys.discount)} a year"
        if options.qalys.discount
        else "not discounted",
        _MISSED[options.qalys.missed_visits],
    ]
    if options.qalys.missed_visits == "impute":
        parts[-1] += f" ({options.qalys.imputations} times, seed {options.qalys.seed})"
    if np.isfinite(cohort.follow_up.death).any():
        parts.append(
            "utility held until death"
            if options.qalys.before_death == "hold"
            else "straight line to 0 at death"
        )
    if adjusted and len(cohort.follow_up.arms.categories) > 1:
        covariates = (*options.comparison.numeric_covariates, *options.comparison.categorical_covariates)
        parts.append(f"adjusted for {joined(['baseline utility', *covariates])}")
    return f"{data_line(analysis)} {'; '.join(parts)}."


def _gain(model: ArmRegression, arm: str, difference: Interval) -> str:
    size = number(abs(difference.value))
    if model.is_single_arm:
        return (
            f"patients {'gain' if difference.value >= 0 else 'lose'} {size} QALYs against staying at baseline"
        )
    return f"{arm} gives {size} {'more' if difference.value >= 0 else 'fewer'} QALYs than {model.reference}"


def _with_interval(difference: Interval) -> str:
    zero = ", which includes zero" if difference.includes_zero else ""
    return f"(95% interval for the difference {limits(difference)}{zero})"


def qaly_finding(analysis: Analysis, arm: str | None = None) -> str:
    comparison = analysis.comparison
    model = comparison.model
    difference = comparison.adjusted[arm or model.arm]
    horizon = duration(model.cohort.follow_up.horizon)
    return f"Over {horizon}, {_gain(model, arm or model.arm, difference)} {_with_interval(difference)}."


def uncertainty_finding(analysis: Analysis) -> str | None:
    if (intervals := analysis.value_set_uncertainty) is None:
        return None
    return (
        f"The fitted value set's own uncertainty gives a 95% interval of {limits(intervals[0])} for this "
        f"difference, or {limits(intervals[1])} together with chance among patients."
    )


def icer_label(verdict: Verdict, currency: str) -> str:
    if verdict.icer is None:
        return verdict.standing.capitalize()
    return money(verdict.icer, currency) + (" saved per QALY lost" if verdict.standing == "saves" else "")


def _decision(verdict: Verdict) -> str:
    return "cost-effective" if verdict.is_cost_effective else "not cost-effective"


def _subject(model: ArmRegression) -> str:
    return "the treatment" if model.is_single_arm else model.arm


def cost_finding(economics: Economics) -> str:
    verdict, currency, model = economics.verdict(), economics.options.currency, economics.model
    ratio = money(verdict.icer or 0, currency)
    standing = {
        "costs more": f"costs {ratio} per QALY gained",
        "saves": f"saves {ratio} per QALY lost",
        "dominant": "is dominant: it costs no more and gives no fewer QALYs",
        "dominated": "is dominated: it costs no less and gives no more QALYs",
        "no difference": "has the same cost and QALYs",
    }[verdict.standing]
    return (
        f"Against {model.reference}, {_subject(model)} {standing}. At {money(verdict.threshold, currency)} "
        f"per QALY it is {_decision(verdict)}; the probability that it is cost-effective is "
        f"{chance(economics)}."
    )


def chance(economics: Economics, position: int = 0) -> str:
    """A finite number of draws cannot show certainty."""
    share = economics.chance_cost_effective(position)
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else percent(share, 0)


def value_set_finding(across: AcrossSets) -> str:
    base, n = across.differences[0], len(across.names)
    opening = f"Under {across.names[0]}, {_gain(across.model, across.model.arm, base)} {_with_interval(base)}"
    if n == 1:
        return opening + "."
    values = [difference.value for difference in across.differences]
    with_zero = sum(difference.includes_zero for difference in across.differences)
    clauses = [
        f"across {count(n, 'value set')} the difference runs from {number(min(values))} to "
        f"{number(max(values))}",
        "no interval includes zero"
        if not with_zero
        else f"the interval includes zero under {'all' if with_zero == n else with_zero} of them",
    ]
    if across.economics:
        verdict, flips = across.economics.verdict(), len(across.flipped)
        threshold = money(verdict.threshold, across.economics.options.currency)
        outcome = f"is reversed by {flips} of them" if flips else "holds under all of them"
        clauses.append(f"the verdict of {_decision(verdict)} at {threshold} per QALY {outcome}")
    return f"{opening}; {', '.join(clauses[:-1])}, and {clauses[-1]}."


def difference_title(model: ArmRegression) -> str:
    return (
        "QALYs gained over baseline" if model.is_single_arm else f"QALY difference against {model.reference}"
    )
