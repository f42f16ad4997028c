"""Options that follow from the trial: what the dashboard starts on, and what is tied to an arm by name."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import MOST_ARMS, reference_first
from valuesets.outcomes.comparing.regression import Coefficients
from valuesets.outcomes.decision.economics import typed_costs
from valuesets.outcomes.qalys.cohort import NO_END
from valuesets.outcomes.qalys.missed import MOST_VISITS

Automatic = Literal["missed_visits", "imputations"]
MOST_IMPUTED_UNASKED = 5_000
"""Above this many patients, imputation takes too long to start without being asked for."""
_FEWEST_DONORS = 6
_CONTROL_IN_0_1 = re.compile(
    r"\b(control|ctrl|placebo|usual|standard|sham|comparator|soc|tau)\b", re.IGNORECASE
)
_PILOT, _FEWEST_IMPUTATIONS, _MOST_IMPUTATIONS = 20, 30, 500


def resolve_defaults(analysis: Analysis, automatic: Collection[Automatic]) -> Analysis:
    """The same analysis, with options that say in full what is done. Faults are left for it to raise."""
    with suppress(AnalysisError, ChoiceNeeded):
        if analysis.options.comparison.reference_as_in_0_1:
            analysis = _with_saved_reference(analysis)
        if "missed_visits" in automatic:
            analysis = _with(analysis, qalys={"missed_visits": _starting_method(analysis)})
        chosen = analysis.options
        if chosen.costs.cost_difference is not None and analysis.n_arms > 1:
            typed = typed_costs(analysis.visits, chosen.comparison, chosen.costs)
            analysis = _with(analysis, costs={"typed_costs": typed, "cost_difference": None})
        if "imputations" in automatic and chosen.qalys.missed_visits == "impute":
            analysis = _with(analysis, qalys={"imputations": _enough_imputations(analysis)})
        if chosen.comparison.compared_arm is None and analysis.n_arms > 2:
            analysis = _with(analysis, comparison={"compared_arm": _strongest_rival(analysis)})
    return analysis


def _with(analysis: Analysis, **changes: dict[str, Any]) -> Analysis:
    return replace(analysis.varied("", **changes), variant=analysis.variant)


def _starting_method(analysis: Analysis) -> str:
    """Imputation wherever someone would otherwise be left out, and each arm has enough to draw from."""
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
    """So that another seed moves a result by under a tenth of its standard error.

    If a share f of its variance is between imputations, two seeds' results differ by √(2f/m) standard
    errors, give or take; m = 1,250 f puts a tenth at two and a half times that.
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
    between = np.var([fit.value for fit in fits], axis=0, ddof=1)
    total = between + np.mean([fit.error**2 for fit in fits], axis=0)
    return float(np.divide(between, total, out=np.zeros_like(total), where=total > 1e-18).max())


def _strongest_rival(analysis: Analysis) -> str:
    """Of the arms other than the reference, the best for its cost or, with no costs, for its QALYs."""
    any_rival = replace(analysis, variant="any rival")
    comparison = any_rival.comparison
    merit = np.array([each.value for each in comparison.adjusted.values()])
    with suppress(AnalysisError, ChoiceNeeded):
        merit = np.nan_to_num(any_rival.economics.decision().net_benefit[1:], nan=-np.inf)
    return comparison.model.arms[1 + int(merit.argmax())]


def _with_saved_reference(analysis: Analysis) -> Analysis:
    """0.1 knew fewer names for a control, and saved a typed cost without saying whose it was."""
    visits, chosen = analysis.visits, analysis.options
    comparison = chosen.comparison.model_copy(update={"reference_as_in_0_1": False})
    costs: dict[str, Any] = {}
    if analysis.n_arms > 1 and comparison.reference_arm is None:
        arms = [str(arm) for arm in visits.frame["arm"].cat.categories]
        controls = [arm for arm in arms if _CONTROL_IN_0_1.search(arm.replace("_", " "))]
        then = comparison.model_copy(update={"reference_arm": (controls or arms)[0]})
        costs = {"typed_costs": typed_costs(visits, then, chosen.costs), "cost_difference": None}
        # To take "Exercise + usual care" before "Usual care" was a fault, and is not kept.
        if len(controls) < 2 and then.reference_arm != reference_first(visits)[0]:
            comparison = then
    return _with(analysis, comparison=dict(comparison), costs=costs)
