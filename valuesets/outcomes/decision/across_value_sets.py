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
from valuesets.outcomes.comparing.estimators import ArmRegression, Draws, MixedComparison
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
    """One analysis under several value sets. After `base_case_first`, position 0 is the base case."""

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

    def base_case_first(self, population: Population, costed: Economics | None) -> "AcrossSets":
        """Put first the set that scores this population, which must otherwise be the one analysed here."""
        tariff = population.cohort.scores.tariff
        first = next((at for at, each in enumerate(self.value_sets) if each is tariff), 0)
        order = [first, *(at for at in range(len(self.names)) if at != first)]
        utilities, economics = [self.utilities[at] for at in order], None
        if costed and self.economics:
            economics = _ReorderedEconomics(
                costed.model,
                costed.options,
                utilities,
                costed.counted_costs,
                self.economics.qalys.of_outcomes(order),
                costed.costs,
                source=self.economics,
                order=order,
            )
        return _Reordered(
            model=population.model(),
            names=[self.names[at] for at in order],
            value_sets=[self.value_sets[at] for at in order],
            qalys=self.qalys.of_outcomes(order),
            differences=[self.differences[at] for at in order],
            economics=economics,
            utilities=utilities,
            notes=self.notes,
            source=self,
            order=order,
        )


@dataclass(frozen=True, eq=False)
class _Reordered(AcrossSets):
    """The sets of `source` in another order. What is slow is computed there, once for all orders."""

    source: AcrossSets
    order: list[int]

    @cached_property
    def shares(self) -> pd.DataFrame:
        shares, skip = self.source.shares, int(self.value_sets[0] is None)
        return shares if shares.empty else shares.iloc[[at - skip for at in self.order[skip:]]]

    @cached_property
    def time_worse_than_dead(self) -> list[float]:
        return [self.source.time_worse_than_dead[at] for at in self.order]


@dataclass(frozen=True, eq=False, kw_only=True)
class _ReorderedEconomics(Economics):
    """The sets of `source` in another order, with its draws."""

    source: Economics
    order: list[int]

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.source.draws.qalys[:, :, self.order], self.source.draws.costs)


def across_value_sets(
    population: Population,
    costed: Economics | None,
    value_sets: Sequence[ValueSet],
    progress: Progress = no_progress,
) -> AcrossSets:
    """Score the same patients, with the same imputed answers, under each value set.

    The sets keep their order, after the base case if that is not among them.
    """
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
    by_set: dict[ValueSet | None, Floats] = {} if base in value_sets else {base: cohort.scores.utility}
    notes = []
    for value_set in value_sets:
        if value_set is base:
            by_set[base] = cohort.scores.utility
        elif base is None or value_set.id != base.id:
            utility = score(cohort.visits, value_set).utility
            if np.isnan(cohort.answers.extended(utility)[used]).any():
                notes.append(f"{value_set.name} is left out: it has no value for being unconscious.")
            else:
                by_set[value_set] = utility
    utilities = list(by_set.values())
    names = [each.short_name if each else cohort.scores.name for each in by_set]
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
        value_sets=list(by_set),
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
