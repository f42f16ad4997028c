"""Options that follow from the trial: what the dashboard starts on, and what is tied to an arm by name."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

from valuesets.arrays import Floats
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import MOST_ARMS
from valuesets.outcomes.comparing.regression import Coefficients
from valuesets.outcomes.decision.economics import typed_costs
from valuesets.outcomes.imputing.imputations import matching_score
from valuesets.outcomes.options import USUAL_IMPUTATIONS
from valuesets.outcomes.qalys.cohort import NO_END
from valuesets.outcomes.qalys.missed import MOST_VISITS
from valuesets.patients import Visits
from valuesets.sets.shipped import built_in

WORK_UNASKED = 4_000_000
"""The most imputing that is done without being asked for, as `Imputations.work_each` counts it."""
_FEWEST_DONORS = 6
_FEWEST_IMPUTATIONS, _MOST_IMPUTATIONS = 30, 500


def resolve_defaults(analysis: Analysis, automatic: Collection[str]) -> Analysis:
    """Fill in the options that follow from the trial. Faults are left for the analysis to raise."""
    with suppress(AnalysisError, ChoiceNeeded):
        if "missed_visits" in automatic:
            analysis = analysis.changed(qalys={"missed_visits": "interpolate"})
            if calls_for_imputation(analysis) and can_impute_unasked(analysis):
                analysis = analysis.changed(qalys={"missed_visits": "impute"})
        chosen = analysis.options
        if chosen.costs.cost_difference is not None and analysis.n_arms > 1:
            typed = typed_costs(analysis.visits, chosen.comparison, chosen.costs)
            analysis = analysis.changed(costs={"typed_costs": typed, "cost_difference": None})
        if "imputations" in automatic and chosen.qalys.missed_visits == "impute":
            analysis = analysis.changed(qalys={"imputations": enough_imputations(analysis)})
        if chosen.comparison.compared_arm is None and analysis.n_arms > 2:
            analysis = analysis.changed(comparison={"compared_arm": _strongest_rival(analysis)})
    return analysis


def calls_for_imputation(analysis: Analysis) -> bool:
    """Whether bridging would leave someone out of a comparison, and each arm has enough donors."""
    follow_up = analysis.follow_up
    if (
        not 2 <= analysis.n_arms <= MOST_ARMS
        or not follow_up.schedule
        or len(follow_up.schedule.times) > MOST_VISITS
    ):
        return False
    bridged = replace(analysis.bridged, variant="bridged")
    cohort, arm = bridged.cohort, follow_up.arms.codes
    lost, complete = cohort.problem == NO_END, cohort.has_qaly & np.isinf(follow_up.death)
    with suppress(AnalysisError, ChoiceNeeded):
        if counted := bridged.counted_costs:
            uncosted = cohort.has_qaly & np.isnan(counted.costs[0].total)
            lost, complete = lost | uncosted, complete & ~uncosted
    donors = np.bincount(arm[complete & (arm >= 0)], minlength=analysis.n_arms)
    return bool((lost & (arm >= 0)).any() and donors.min() >= _FEWEST_DONORS)


def affordable_imputations(analysis: Analysis) -> int:
    """Count the imputations that can be drawn without being asked for. Raises if none can be drawn."""
    follow_up = analysis.follow_up
    n_visits = len(follow_up.schedule.times) if follow_up.schedule else 1
    if follow_up.n_patients * n_visits * USUAL_IMPUTATIONS > 2 * WORK_UNASKED:
        return 0  # Even to lay out so large a table would be a wait.
    return int(WORK_UNASKED / analysis.imputer.work_each)


def can_impute_unasked(analysis: Analysis) -> bool:
    return affordable_imputations(analysis) >= USUAL_IMPUTATIONS


def enough_imputations(analysis: Analysis) -> int:
    """Find how many imputations keep another seed's result within a tenth of its standard error.

    If a share f of its variance is between imputations, two seeds' results differ by √(2f/m) standard
    errors, give or take; m = 1,250 f puts a tenth at two and a half times that. A large trial gets fewer.
    """
    chosen = analysis.changed(qalys={"imputations": USUAL_IMPUTATIONS}).options
    key = (analysis.imputer, chosen.qalys, chosen.comparison, chosen.costs.not_counted, analysis.is_typed)

    def estimate() -> int:
        most = int(np.clip(affordable_imputations(analysis), USUAL_IMPUTATIONS, _MOST_IMPUTATIONS))
        first = min(_needed(analysis, USUAL_IMPUTATIONS), most)
        # So few imputations can understate the share by half, so it is checked on those that they call for.
        return first if first == most else min(max(first, _needed(analysis, first)), most)

    return analysis.cache("enough imputations", key, estimate)


def _needed(analysis: Analysis, imputations: int) -> int:
    """Estimate from this many imputations how many are needed."""
    # It takes the analysis's place in the cache, since the last number tried is often the one that is used.
    pilot = analysis.changed(qalys={"imputations": imputations})
    shares = [_between(pilot.population.model().fit([_yardstick(pilot.visits)]))]
    with suppress(AnalysisError, ChoiceNeeded):
        if pilot.counted_costs:
            shares.append(_between(pilot.economics.costs))
    return max(int(10 * np.ceil(round(125 * max(shares), 6))), _FEWEST_IMPUTATIONS)


def _yardstick(visits: Visits) -> Floats:
    """Give each row a utility that does not depend on the chosen value set, so that the number does not."""
    score, instrument = matching_score(visits), visits.instrument
    if instrument is None:
        return score
    if instrument.example_sets:
        return built_in(instrument.example_sets[0]).utilities[visits.frame["state"].to_numpy()]
    best, worst = len(instrument.shape), sum(instrument.shape)
    return (score + worst) / (worst - best)


def _between(pooled: Coefficients) -> float:
    """Give the largest share of any estimate's variance that lies between the imputations."""
    if pooled.imputations is None:
        return 0.0
    between, total = pooled.imputations.value.var(axis=0, ddof=1), pooled.error**2
    return float(np.divide(between, total, out=np.zeros_like(total), where=total > 1e-18).max())


def _strongest_rival(analysis: Analysis) -> str:
    """Find the best arm other than the reference: for its cost or, with no costs, for its QALYs."""
    any_rival = replace(analysis, variant="any rival")
    comparison = any_rival.comparison
    merit = np.array([each.value for each in comparison.adjusted.values()])
    with suppress(AnalysisError, ChoiceNeeded):
        merit = np.nan_to_num(any_rival.economics.decision().net_benefit[1:], nan=-np.inf)
    return comparison.model.arms[1 + int(merit.argmax())]
