"""The same analysis under other value sets, other methods for missed visits, and other discount rates."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing.arms import ArmRegression, Interval, build_model
from valuesets.outcomes.comparing.drivers import gain_shares, share_of_time_worse_than_dead
from valuesets.outcomes.decision.economics import Economics, Verdict, can_cost, costed_model, evaluate
from valuesets.outcomes.options import MISSED_VISITS, Options, Progress, no_progress
from valuesets.outcomes.qalys.cohort import Cohort, follow_patients
from valuesets.patients import score
from valuesets.sets.properties import Z_95
from valuesets.sets.uncertainty import has_covariance, loadings
from valuesets.sets.valueset import ValueSet
from valuesets.wording import percent

DISCOUNT_RATES = (0.0, 0.015, 0.035, 0.05)


@dataclass(frozen=True, eq=False)
class AcrossSets:
    """Position 0 is the base case."""

    model: ArmRegression
    names: list[str]
    value_sets: list[ValueSet | None]
    """None for a base case that is not one value set, such as the DSU mapping."""
    differences: list[Interval]
    economics: Economics | None
    shares: pd.DataFrame
    """Indexed by name."""
    time_worse_than_dead: list[float]
    notes: list[str]

    @property
    def flipped(self) -> list[int]:
        """The sets under which the decision is not the base case's."""
        if self.economics is None:
            return []
        decisions = [self.economics.verdict(i).is_cost_effective for i in range(len(self.names))]
        return [i for i, decision in enumerate(decisions) if decision != decisions[0]]


def across_value_sets(
    cohort: Cohort, options: Options, value_sets: Sequence[ValueSet], progress: Progress = no_progress
) -> AcrossSets:
    if cohort.visits.instrument is None:
        raise AnalysisError(
            "This file holds utilities that are already scored, so no other value set can be tried. "
            "Upload the patients' answers instead."
        )
    base = cohort.scores.tariff if isinstance(cohort.scores.tariff, ValueSet) else None
    used = np.unique(np.concatenate([curves.points.source for curves in cohort.curves]))
    others, notes = {}, []
    for value_set in value_sets:
        if base is None or value_set.id != base.id:
            utility = score(cohort.visits, value_set).utility
            if np.isnan(utility[used[used >= 0]]).any():
                notes.append(f"{value_set.name} is left out: it has no value for being unconscious.")
            else:
                others[value_set] = utility
    utilities = [cohort.scores.utility, *others.values()]
    names = [base.short_name if base else cohort.scores.name, *(s.short_name for s in others)]
    model = build_model(cohort, options.comparison)
    estimates, economics = model.fit(utilities), None
    if can_cost(cohort, options.costs):
        try:
            economics = evaluate(cohort, options.comparison, options.costs, utilities[1:], progress)
        except AnalysisError as error:
            notes.append(f"Costs are not analysed. {error}")
    progress("Sharing the gain between dimensions", 0.9)
    skip = 0 if base else 1
    explained = [*filter(None, [base]), *others]
    shares = (
        gain_shares(model, explained, utilities[skip:]).set_axis(names[skip:])
        if explained
        else pd.DataFrame()
    )
    return AcrossSets(
        model=model,
        names=names,
        value_sets=[base, *others],
        differences=[Interval.of(estimates, model.compared, i) for i in range(len(names))],
        economics=economics,
        shares=shares,
        time_worse_than_dead=[share_of_time_worse_than_dead(model, utility) for utility in utilities],
        notes=notes,
    )


def across_methods(cohort: Cohort, options: Options, progress: Progress = no_progress) -> pd.DataFrame:
    """One thing changed at a time: scenario, is_base, patients, value, low, high, verdict, problem."""
    base = cohort.options
    rows = []
    for method, label in MISSED_VISITS.items():
        changed = base.model_copy(update={"missed_visits": method})
        try:
            is_base = method == base.missed_visits
            varied = (
                cohort
                if is_base
                else follow_patients(cohort.visits, cohort.scores, changed, options.comparison, progress)
            )
            rows.append({"scenario": label, "is_base": is_base, **_result(varied, options)})
        except AnalysisError as error:
            rows.append({"scenario": label, "is_base": False, "problem": str(error)})
    for rate in sorted({*DISCOUNT_RATES, base.discount}):
        label = f"Discounted at {percent(rate)}" if rate else "No discounting"
        rows.append(
            {
                "scenario": label,
                "is_base": rate == base.discount,
                **_result(cohort.rediscounted(rate), options),
            }
        )
    return pd.DataFrame(rows)


def _result(cohort: Cohort, options: Options) -> dict[str, object]:
    model = build_model(cohort, options.comparison)
    difference, verdict = model.headline(), None
    if can_cost(cohort, options.costs):
        with suppress(AnalysisError):  # The cost-effectiveness result explains why.
            costed, cost = costed_model(cohort, options.comparison, options.costs)
            verdict = Verdict(costed.headline().value, cost.value, options.costs.threshold)
    limits = {"value": difference.value, "low": difference.low, "high": difference.high}
    return {"patients": len(model.patients), **limits, "verdict": verdict, "problem": ""}


def value_set_uncertainty(model: ArmRegression) -> tuple[Interval, Interval] | None:
    """For a fitted set, the headline with an interval for the set's uncertainty alone, and one that
    adds the patients' sampling error. By the delta method, since the adjustment is not linear."""
    scores = model.cohort.scores
    if not isinstance(scores.tariff, ValueSet) or not has_covariance(scores.tariff):
        return None
    state, step = model.cohort.visits.frame["state"].to_numpy(), 1e-4
    nudged: list[Floats] = [
        scores.utility + step * np.where(state >= 0, column[state], 0) for column in loadings(scores.tariff).T
    ]
    headline = model.headline()
    error = float(np.linalg.norm(model.fit(nudged).value[model.compared] - headline.value) / step)
    alone, together = Z_95 * error, float(np.hypot(Z_95 * error, headline.high - headline.value))
    return (
        Interval(headline.value, headline.value - alone, headline.value + alone, error),
        Interval(
            headline.value,
            headline.value - together,
            headline.value + together,
            float(np.hypot(error, headline.error)),
        ),
    )
