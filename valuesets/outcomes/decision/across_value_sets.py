"""The same analysis under other value sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing.arms import Population
from valuesets.outcomes.comparing.drivers import gain_shares, time_worse_than_dead
from valuesets.outcomes.comparing.estimators import ArmRegression, MixedComparison
from valuesets.outcomes.comparing.regression import Coefficients, Interval
from valuesets.outcomes.decision.economics import Economics
from valuesets.patients import score
from valuesets.runtime.memory import require_memory
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.describing.properties import Z_95
from valuesets.sets.uncertainty import has_covariance, loadings
from valuesets.sets.valueset import ValueSet

_BYTES_A_VISIT = 40
"""The memory that each visit takes under each value set."""


@dataclass(frozen=True, eq=False)
class AcrossSets:
    """One analysis under several value sets. Position 0 is the base case."""

    model: ArmRegression
    names: list[str]
    value_sets: list[ValueSet | None]
    """The sets, with None for a base case that is not one value set, such as the DSU mapping."""
    qalys: Coefficients
    differences: list[Interval]
    """The compared arm's QALY difference under each set."""
    economics: Economics | None
    utilities: list[Floats]
    notes: list[str]

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each dimension's share of the gain, by set's name.

        Empty for the mixed model, which has no curves.
        """
        explained, skip = [*filter(None, self.value_sets)], int(self.value_sets[0] is None)
        if not explained or isinstance(self.model, MixedComparison):
            return pd.DataFrame()
        return gain_shares(self.model, explained, self.utilities[skip:]).set_axis(self.names[skip:])

    @cached_property
    def time_worse_than_dead(self) -> list[float]:
        return time_worse_than_dead(self.model, self.utilities)

    @property
    def flipped(self) -> list[int]:
        """The positions of the sets under which the verdict is not the base case's."""
        if self.economics is None:
            return []
        decisions = [self.economics.decision(i).verdict for i in range(len(self.names))]
        return [i for i, decision in enumerate(decisions) if decision != decisions[0]]


def across_value_sets(
    population: Population,
    costed: Economics | None,
    value_sets: Sequence[ValueSet],
    progress: Progress = no_progress,
) -> AcrossSets:
    """Score the same patients, with the same imputed answers, under each value set."""
    cohort = population.cohort
    if cohort.visits.instrument is None:
        raise AnalysisError(
            "This file holds QALYs that are already worked out, so no value set can be tried."
            if population.cohort.visits.has_given_qalys
            else "This file holds utilities that are already scored, so no other value set can be tried.",
            "Give the patients' answers instead.",
        )
    require_memory(
        _BYTES_A_VISIT * len(value_sets) * len(cohort.scores.utility),
        f"Trying {len(value_sets)} value sets on {headcount(len(cohort.scores.utility), 'visit')}",
        "Choose a few to try.",
    )
    base = cohort.scores.tariff if isinstance(cohort.scores.tariff, ValueSet) else None
    used = np.zeros(len(cohort.answers.extended(cohort.scores.utility)), bool)
    for curves in cohort.curves:
        used[curves.points.source[curves.points.source >= 0]] = True
    others, notes = {}, []
    for value_set in value_sets:
        if base is None or value_set.id != base.id:
            utility = score(cohort.visits, value_set).utility
            if np.isnan(cohort.answers.extended(utility)[used]).any():
                notes.append(f"{value_set.name} is left out: it has no value for being unconscious.")
            else:
                others[value_set] = utility
    utilities = [cohort.scores.utility, *others.values()]
    names = [base.short_name if base else cohort.scores.name, *(s.short_name for s in others)]
    model = population.model()
    progress("Analysing under each value set", None)
    estimates = model.fit(utilities)
    economics = None
    if costed:
        all_have_costs = len(costed.model.patients) == len(model.patients)
        qalys = estimates if all_have_costs else costed.model.fit(utilities)
        economics = Economics(
            costed.model, costed.options, utilities, costed.counted_costs, qalys, costed.costs
        )
    return AcrossSets(
        model=model,
        names=names,
        value_sets=[base, *others],
        qalys=estimates,
        differences=[Interval.of(estimates, model.compared, i) for i in range(len(names))],
        economics=economics,
        utilities=utilities,
        notes=notes,
    )


def value_set_uncertainty(model: ArmRegression) -> tuple[Interval, Interval] | None:
    """Give the headline with an interval for a fitted set's uncertainty alone, and with the patients' too.

    It uses the delta method, since the adjustment is not linear.
    """
    scores = model.cohort.scores
    if not has_covariance(scores.tariff):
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
