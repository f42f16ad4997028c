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
from valuesets.outcomes.qalys.cohort import NO_END
from valuesets.outcomes.qalys.missed import MOST_VISITS

MOST_IMPUTED_UNASKED = 5_000
"""Above this many patients, imputation takes too long to start without being asked for."""
_FEWEST_DONORS = 6
_PILOT, _FEWEST_IMPUTATIONS, _MOST_IMPUTATIONS = 20, 30, 500


def resolve_defaults(analysis: Analysis, automatic: Collection[str]) -> Analysis:
    """Fill in the options that follow from the trial. Faults are left for the analysis to raise."""
    with suppress(AnalysisError, ChoiceNeeded):
        if "missed_visits" in automatic:
            analysis = analysis.changed(qalys={"missed_visits": _starting_method(analysis)})
        chosen = analysis.options
        if chosen.costs.cost_difference is not None and analysis.n_arms > 1:
            typed = typed_costs(analysis.visits, chosen.comparison, chosen.costs)
            analysis = analysis.changed(costs={"typed_costs": typed, "cost_difference": None})
        if "imputations" in automatic and chosen.qalys.missed_visits == "impute":
            analysis = analysis.changed(qalys={"imputations": _enough_imputations(analysis)})
        if chosen.comparison.compared_arm is None and analysis.n_arms > 2:
            analysis = analysis.changed(comparison={"compared_arm": _strongest_rival(analysis)})
    return analysis


def _starting_method(analysis: Analysis) -> str:
    """Choose imputation where someone would otherwise be left out and each arm has enough donors."""
    follow_up = analysis.follow_up
    if (
        not 2 <= analysis.n_arms <= MOST_ARMS
        or not follow_up.schedule
        or follow_up.n_patients > MOST_IMPUTED_UNASKED
    ):
        return "interpolate"
    bridged = replace(analysis.varied("", qalys={"missed_visits": "interpolate"}), variant="bridged")
    cohort, arm = bridged.cohort, follow_up.arms.codes
    lost, complete = cohort.problem == NO_END, cohort.has_qaly & np.isinf(follow_up.death)
    with suppress(AnalysisError, ChoiceNeeded):
        if counted := bridged.counted_costs:
            uncosted = cohort.has_qaly & np.isnan(counted.costs[0].total)
            lost, complete = lost | uncosted, complete & ~uncosted
    donors = np.bincount(arm[complete & (arm >= 0)], minlength=analysis.n_arms)
    is_short = len(follow_up.schedule.times) <= MOST_VISITS
    return (
        "impute"
        if (lost & (arm >= 0)).any() and donors.min() >= _FEWEST_DONORS and is_short
        else "interpolate"
    )


def _enough_imputations(analysis: Analysis) -> int:
    """Find how many imputations keep another seed's result within a tenth of its standard error.

    If a share f of its variance is between imputations, two seeds' results differ by √(2f/m) standard errors,
    give or take; m = 1,250 f puts a tenth at two and a half times that.
    """
    first_few = {"imputations": _PILOT, "imputed_singly": analysis.options.qalys.imputed_singly or 0}
    pilot = replace(analysis.varied("", qalys=first_few), variant="pilot")
    key = (pilot.population, pilot.options.costs.not_counted, pilot.is_typed)
    return pilot.cached("enough", key, lambda: _from_pilot(pilot))


def _from_pilot(pilot: Analysis) -> int:
    model = pilot.population.model()
    shares = [_between([model.differences(*each) for each in model.outcomes([pilot.scores.utility])])]
    with suppress(AnalysisError, ChoiceNeeded):
        if counted := pilot.counted_costs:
            costed = pilot.economics.model
            shares.append(
                _between([costed.fit_costs(replace(counted, costs=[each])) for each in counted.costs])
            )
    return int(np.clip(10 * np.ceil(125 * max(shares)), _FEWEST_IMPUTATIONS, _MOST_IMPUTATIONS))


def _between(fits: list[Coefficients]) -> float:
    """Give the largest share of any estimate's variance that lies between the imputations."""
    between = np.var([fit.value for fit in fits], axis=0, ddof=1)
    total = between + np.mean([fit.error**2 for fit in fits], axis=0)
    return float(np.divide(between, total, out=np.zeros_like(total), where=total > 1e-18).max())


def _strongest_rival(analysis: Analysis) -> str:
    """Find the best arm other than the reference: for its cost or, with no costs, for its QALYs."""
    any_rival = replace(analysis, variant="any rival")
    comparison = any_rival.comparison
    merit = np.array([each.value for each in comparison.adjusted.values()])
    with suppress(AnalysisError, ChoiceNeeded):
        merit = np.nan_to_num(any_rival.economics.decision().net_benefit[1:], nan=-np.inf)
    return comparison.model.arms[1 + int(merit.argmax())]
