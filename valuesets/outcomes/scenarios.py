"""Scenario analysis: the result under each other reasonable method, one at a time.

Value sets are left to `across_value_sets`. A few of them counted again here would seem to contradict it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from valuesets.errors import AnalysisError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.regression import Interval
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.defaults import can_impute_unasked
from valuesets.outcomes.options import GIVEN_QALY_METHODS, MISSED_VISITS
from valuesets.outcomes.qalys.follow_up import GRACE
from valuesets.wording import percent

DISCOUNT_RATES = (0.0, 0.015, 0.035, 0.05)
BASE_CASE = "Base case"
_MIXED_MODEL_UNASKED = 100_000
"""The most patterns of missing visits, times the visits squared, that are fitted without being asked for."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """The result with one choice changed, or the `problem` that left it with none."""

    topic: str
    name: str
    patients: int = 0
    difference: Interval | None = None
    """The compared arm's QALY difference."""
    economics: Economics | None = None
    problem: str = ""


def scenarios(analysis: Analysis, *, costs: bool) -> list[Scenario]:
    """Analyse the base case, then each other choice that can make a difference to this trial."""
    changes = list(_changes(analysis, costs=costs))
    found = [_scenario(analysis, "", BASE_CASE, costs=costs)]
    for done, (topic, name, change) in enumerate(changes):
        analysis.progress("Trying other choices", done / len(changes))
        try:
            varied = analysis.varied(f"{topic} {done}", **change)
            _check_effort(varied, analysis)
            found.append(_scenario(varied, topic, name, costs=costs))
        except AnalysisError as error:
            found.append(Scenario(topic, name, problem=error.without_flags))
    return found


def _scenario(analysis: Analysis, topic: str, name: str, *, costs: bool) -> Scenario:
    economics = analysis.economics if costs else None
    model = analysis.population.model()
    difference = analysis.cached("headline", analysis.population, model.headline)
    return Scenario(
        topic, name, len((economics.model if economics else model).patients), difference, economics
    )


def _check_effort(varied: Analysis, base_case: Analysis) -> None:
    """Refuse a slow method that the user has not chosen."""
    method, follow_up = varied.options.qalys.missed_visits, varied.follow_up
    if method == base_case.options.qalys.missed_visits or follow_up.schedule is None:
        return
    is_slow = method == "impute" and not can_impute_unasked(varied)
    if method == "mixed-model":  # It inverts a matrix of the visits for each pattern of missing ones.
        n_visits = len(follow_up.schedule.times)
        is_slow = min(follow_up.n_patients, 2**n_visits) * n_visits**2 > _MIXED_MODEL_UNASKED
    if is_slow:
        raise AnalysisError(
            "It is slow on so large a trial, and was not tried.", "Choose it as the method to see it."
        )


def _changes(analysis: Analysis, *, costs: bool) -> Iterator[tuple[str, str, dict[str, dict[str, Any]]]]:
    """List the choices to try: a topic, a name, and the changes for `Analysis.varied`."""
    options, follow_up, cohort = analysis.options, analysis.follow_up, analysis.cohort
    qalys, comparison, is_mixed = options.qalys, options.comparison, analysis.population.is_mixed
    if (analysis if costs else analysis.without_costs).has_gaps or not cohort.has_qaly.all():
        impossible = {
            "impute": follow_up.schedule is None,
            "mixed-model": follow_up.schedule is None or comparison.cluster or qalys.before_death == "hold",
        }
        labels = GIVEN_QALY_METHODS if analysis.visits.has_given_qalys else MISSED_VISITS
        for method, label in labels.items():
            if method != qalys.missed_visits and not impossible.get(method):
                yield "Missing data", label, {"qalys": {"missed_visits": method}}
    if (
        qalys.missed_visits == "impute"
        and np.isfinite(follow_up.death).any()
        and follow_up.last_seen_early.any()
    ):
        if follow_up.survival == "known":
            yield "Deaths", "Dropouts may have died", {"qalys": {"survival": "censored"}}
        else:
            yield "Deaths", "The censored all survived", {"qalys": {"survival": "known"}}
    if cohort.answers.has_mean_baseline.any():
        yield "Missing data", "No baseline: left out", {"qalys": {"missing_baseline": "exclude"}}
    elif (cohort.answers.baseline_row < 0).any() and not is_mixed:
        yield "Missing data", "No baseline: given the mean", {"qalys": {"missing_baseline": "mean"}}
    if np.isfinite(follow_up.death).any() and not is_mixed:
        if qalys.before_death == "decline":
            yield "Deaths", "Utility held until death", {"qalys": {"before_death": "hold"}}
        else:
            yield "Deaths", "Utility falls until death", {"qalys": {"before_death": "decline"}}
    for rate in DISCOUNT_RATES if follow_up.horizon > 1 + GRACE else ():
        if rate != qalys.discount or (costs and options.costs.discount not in (None, rate)):
            label = f"Discounted at {percent(rate)}" if rate else "Not discounted"
            yield "Discounting", label, {"qalys": {"discount": rate}, "costs": {"discount": None}}
    if comparison.cluster:
        yield "Clusters", "Clusters ignored", {"comparison": {"cluster": None}}
    elif analysis.likely_clusters and not is_mixed:
        column = analysis.likely_clusters[0]
        yield "Clusters", f"Clustered by {column}", {"comparison": {"cluster": column}}
    if analysis.population.covariates:
        unadjusted = {"numeric_covariates": (), "categorical_covariates": ()}
        yield (
            "Covariates",
            "Adjusted for baseline alone" if analysis.visits.has_baseline else "Not adjusted",
            {"comparison": unadjusted},
        )
