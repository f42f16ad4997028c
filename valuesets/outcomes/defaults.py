"""Options that follow from the trial: what the dashboard starts on, and what is tied to an arm by name."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np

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

WORK_UNASKED = 3_000_000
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
    errors, give or take; m = 1,250 f puts a tenth at two and a half times that. The share is that of the
    matching score, so that the number too is the same under every value set. A large trial gets fewer.
    """
    pilot = replace(analysis.changed(qalys={"imputations": USUAL_IMPUTATIONS}), variant="pilot")
    key = (
        pilot.imputer,
        pilot.options.qalys,
        pilot.options.comparison,
        pilot.options.costs.not_counted,
        pilot.is_typed,
    )
    enough = pilot.cached("enough", key, lambda: _from_pilot(pilot))
    return min(enough, max(affordable_imputations(analysis), USUAL_IMPUTATIONS))


def _from_pilot(pilot: Analysis) -> int:
    score, instrument = matching_score(pilot.visits), pilot.visits.instrument
    if instrument:  # Death counts as 0, so the score must run from about there to 1, as a utility does.
        best, worst = len(instrument.shape), sum(instrument.shape)
        score = (score + worst) / (worst - best)
    shares = [_between(pilot.population.model().fit([score]))]
    with suppress(AnalysisError, ChoiceNeeded):
        if pilot.counted_costs:
            shares.append(_between(pilot.economics.costs))
    return int(np.clip(10 * np.ceil(round(125 * max(shares), 6)), _FEWEST_IMPUTATIONS, _MOST_IMPUTATIONS))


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
