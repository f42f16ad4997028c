"""Caveats about costs and the verdict."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from valuesets.arrays import Ints
from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats import discounting, imputation, perspective, survival
from valuesets.outcomes.caveats.missing_data import MANY, MOSTLY_IMPUTED
from valuesets.outcomes.comparing.estimators import CountedCosts
from valuesets.outcomes.decision.counted_costs import BEYOND_CHANCE, categories, imbalance
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.decision.money import is_set_aside
from valuesets.outcomes.qalys.cost_gaps import blank_though_seen, skipped_by_an_arm, uncosted
from valuesets.outcomes.qalys.costs import Recorded
from valuesets.outcomes.qalys.follow_up import GRACE, FollowUp
from valuesets.wording import count, duration

_IMBALANCED = 0.15
"""A share of the variance in baseline costs. Randomising a few sites leaves less than this between arms."""
_FEW_FOR_A_VERDICT = 10
"""An arm with fewer patients than this is worth a warning."""
_MOSTLY_BLANK = 0.3
"""If a cost is never 0, and blank more often than this, a blank may mean 0."""


def caveats(analysis: Analysis) -> tuple[Caveat, ...]:
    if not analysis.can_cost:
        return ()
    try:
        economics = analysis.economics
    except AnalysisError as error:
        text = "There is no verdict on cost-effectiveness, since the costs could not be analysed."
        found = [warning("costs-not-analysed", text, str(error))]
    else:
        found = [
            *imputation.of_verdict(analysis),
            *_verdict(analysis, economics),
            *_counted(analysis, economics),
            *perspective.caveats(analysis),
            *discounting.of_costs(analysis, economics),
        ]
        found += imputation.skipped(analysis)
    return tuple(replace(caveat, costs_only=True) for caveat in (*found, *_blank_costs(analysis)))


def _verdict(analysis: Analysis, economics: Economics) -> Iterator[Caveat]:
    model, decision = economics.model, economics.decision()
    costed, analysed = len(model.patients), int(analysis.population.analysed.sum())
    what = "verdict" if decision.verdict else "cost per QALY"
    if costed < analysed:
        text = (
            f"The {what} rests on {headcount(costed)} of the {headcount(analysed, 'patient')} analysed, "
            "since the rest lack a cost."
        )
        is_many = costed < (1 - MANY) * analysed
        if is_many:
            text += imputation.verdict_if_imputed(analysis)
        yield (warning if is_many else note)("verdict-on-fewer", text, setting="missed_visits")
    if len(decision.verdict) > 1:
        text = (
            "The cost per QALY lies within the threshold's range, so the verdict depends on where it is set."
        )
        yield note("within-threshold-range", text, setting="threshold")
    elif not decision.verdict and not is_set_aside(economics.options):
        yield note("no-threshold", "There is no threshold, so no verdict is given.", setting="threshold")
    if (smallest := int(np.bincount(model.position).min())) < _FEW_FOR_A_VERDICT:
        yield warning("few-patients", f"An arm has only {headcount(smallest, 'patient')} behind the {what}.")
    if economics.counted_costs is None:
        text = (
            f"The cost difference was typed in and is taken as certain, so the {what} looks surer than it is."
        )
        yield warning("cost-typed-in", text)
    if untyped := len(model.strategies) - len(decision.by_cost):
        text = f"The {what} leaves out {count(untyped, 'arm')} with no cost typed in."
        yield warning("arm-without-cost", text)
    steps = zip(decision.frontier[1:], decision.frontier, strict=False)
    if any(economics.is_unstable(*step) for step in steps):
        instead = "net benefit" if decision.verdict else "two differences"
        text = f"A QALY difference is so near zero that the cost per QALY is unstable. Quote the {instead}."
        yield warning("unstable-ratio", text)


def _counted(analysis: Analysis, economics: Economics) -> Iterator[Caveat]:
    """Say which of the file's costs count, and how."""
    if (counted := economics.counted_costs) is None:
        return
    if outside := analysis.options.costs.not_counted:
        yield note("costs-not-counted", f"Outside the perspective, and not counted: {list_some(outside)}.")
    if (baseline := counted.costs[0].baseline) is not None:
        text = "Costs at or before baseline are not counted; the cost difference is adjusted for them."
        yield note("baseline-cost-adjusted", text, setting="baseline_cost")
        if lacking := int(np.isnan(baseline[economics.model.patients]).sum()):
            text = f"No cost at baseline is recorded for {headcount(lacking, 'patient')}."
            yield note("baseline-cost-missing", text)
    for each in counted.recorded:
        yield from _category(analysis, each, counted.rate)
    yield from _imputed(analysis, economics.model.patients, counted)
    yield from survival.dying_costs(analysis, counted)
    yield from _stopping_early(analysis.follow_up, counted)


def _imputed(analysis: Analysis, patients: Ints, counted: CountedCosts) -> Iterator[Caveat]:
    """Count the patients who have an imputed cost."""
    if not analysis.cohort.fillings:
        return
    lacking = [each.missing[patients].any(axis=1) for each in counted.recorded if each.cost.kind != "before"]
    if n := int(np.any(lacking, axis=0).sum()):
        text = f"Some costs are imputed for {headcount(n)} of {headcount(len(patients), 'patient')}."
        yield (warning if n > MOSTLY_IMPUTED * len(patients) else note)("costs-imputed", text)


def _category(analysis: Analysis, each: Recorded, rate: float) -> Iterator[Caveat]:
    follow_up, name = analysis.follow_up, each.cost.name
    if each.absent[follow_up.arms.codes >= 0].any():
        yield warning("cost-blank-in-arm", f"'{name}' is blank throughout an arm, and was taken as 0 there.")
    explained, chance = imbalance(follow_up, each)
    if analysis.options.costs.baseline_cost is None and explained > _IMBALANCED and chance < BEYOND_CHANCE:
        text = (
            f"'{name}' differs between arms at baseline, where it is not counted. "
            "It may hold the intervention's cost."
        )
        yield warning("baseline-cost-differs", text, setting="baseline_cost")
    if each.cost.kind == "total" and not analysis.visits.has_horizon:
        if rate:
            yield warning("total-as-given", f"'{name}' is each patient's total, so it is not discounted.")
    elif each.cost.kind == "total":
        schedule = follow_up.schedule
        may_run_on = schedule is None or schedule.times[-1] > follow_up.horizon + GRACE
        matters = may_run_on or (rate > 0 and follow_up.horizon > 1 + GRACE)
        text = f"'{name}' is each patient's total, so it is neither discounted nor cut at the horizon."
        yield (warning if matters else note)("total-as-given", text)


def _stopping_early(follow_up: FollowUp, counted: CountedCosts) -> Iterator[Caveat]:
    by_period = [each for each in counted.recorded if each.is_by_period]
    has_total = any(each.cost.kind == "total" for each in counted.recorded)
    if follow_up.schedule is None or has_total or not by_period:
        return
    has_costs = np.any([~np.isnan(each.grid).all(axis=0) for each in by_period], axis=0)
    last = follow_up.schedule.times[has_costs].max(initial=0)
    if last < follow_up.horizon - max(follow_up.window, GRACE):
        text = f"Costs stop at {duration(last)}, and QALYs run to {duration(follow_up.horizon)}."
        yield warning("costs-stop-early", text, setting="horizon")


def _blank_costs(analysis: Analysis) -> Iterator[Caveat]:
    """Warn of blanks that may not mean what they were taken to."""
    try:
        counted = analysis.counted_costs
    except AnalysisError:
        return
    follow_up = analysis.follow_up
    for each in counted.recorded if counted else ():
        name = each.cost.name
        if each.cost.kind == "before":
            continue
        if arms := int((np.unique(follow_up.arms.codes[uncosted(follow_up, each)]) >= 0).sum()):
            text = f"'{name}' is blank throughout {count(arms, 'arm')}. If nothing was spent there, write 0."
            yield warning("arm-not-costed", text)
            continue
        if each.is_of_dying:
            text = f"'{name}' is recorded only for patients who died, and was taken as 0 for the living."
            yield warning("cost-of-dying-only", text)
            continue
        blank, due = blank_though_seen(follow_up, each)
        could_be_zero = each.cost.kind != "total" or len(categories(analysis.visits)) > 1
        if could_be_zero and blank > max(_MOSTLY_BLANK * due, 2) and not (each.cost.amounts == 0).any():
            text = (
                f"'{name}' is never 0, and {headcount(blank)} of its {headcount(due)} entries are blank for "
                "patients who were seen. They count as missing: if a blank means no cost, write 0."
            )
            yield warning("cost-blank-not-zero", text)
        if skipped := skipped_by_an_arm(follow_up, each):
            text = (
                f"In one arm, nobody has '{name}' at {count(skipped, 'visit')} where others do. "
                "Their next cost is taken to cover that time too."
            )
            yield warning("cost-visit-skipped", text)
