"""One trial under one set of options. Each result is computed when first asked for, and kept."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

import pandas as pd

from valuesets.caveats import Caveat, note
from valuesets.kept import Kept
from valuesets.outcomes.comparing import arms
from valuesets.outcomes.decision import sensitivity
from valuesets.outcomes.decision.economics import Economics, can_cost, evaluate
from valuesets.outcomes.options import Options, Progress, no_progress
from valuesets.outcomes.qalys import over_time
from valuesets.outcomes.qalys.cohort import Cohort, follow_patients
from valuesets.patients import Scores, Trial, Visits
from valuesets.sets.valueset import ValueSet

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Analysis:
    trial: Trial
    options: Options = field(default_factory=Options)
    progress: Progress = no_progress
    kept: Kept = field(default_factory=Kept)
    """Pass the same one with the same trial, and unaffected results are not recomputed."""

    @property
    def visits(self) -> Visits:
        return self.trial.visits

    @property
    def scores(self) -> Scores:
        return self.trial.scores

    @property
    def simulated(self) -> bool:
        return self.trial.simulated

    def settle(self) -> None:
        """Raise any open question, or the reason why an option cannot be applied."""
        _ = self.cohort

    @property
    def cohort_caveats(self) -> tuple[Caveat, ...]:
        return tuple(note("visits-unused", text) for text in self.cohort.follow_up.notes)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        return self.cohort_caveats

    def _keep(self, slot: str, depends_on: Hashable, compute: Callable[[], _Result]) -> _Result:
        is_imputed = self.options.qalys.missed_visits == "impute"
        key = (self.options.qalys, is_imputed and self._covariates, depends_on)
        return self.kept(slot, key, compute)

    @property
    def _covariates(self) -> Hashable:
        return self.options.comparison.numeric_covariates, self.options.comparison.categorical_covariates

    @property
    def cohort(self) -> Cohort:
        qalys, comparison = self.options.qalys, self.options.comparison
        return self._keep(
            "cohort",
            None,
            lambda: follow_patients(self.visits, self.scores, qalys, comparison, self.progress),
        )

    @property
    def comparison(self) -> arms.ArmComparison:
        options = self.options.comparison
        return self._keep("comparison", options, lambda: arms.compare_arms(self.cohort, options))

    @property
    def flow(self) -> pd.DataFrame:
        options = self.options.comparison
        return self._keep("flow", options, lambda: arms.patient_flow(self.cohort, options))

    @property
    def subgroups(self) -> pd.DataFrame:
        options = self.options.comparison
        return self._keep(
            "subgroups", options, lambda: arms.by_subgroup(self.cohort, options, options.subgroup or "")
        )

    @property
    def means(self) -> pd.DataFrame:
        options = self.options.means
        return self._keep("means", options, lambda: over_time.mean_utilities(self.cohort, options))

    @property
    def can_cost(self) -> bool:
        return can_cost(self.cohort, self.options.costs)

    @property
    def economics(self) -> Economics:
        comparison, costs = self.options.comparison, self.options.costs
        return self._keep(
            "economics",
            (comparison, costs),
            lambda: evaluate(self.cohort, comparison, costs, (), self.progress),
        )

    @property
    def across_methods(self) -> pd.DataFrame:
        return self._keep(
            "methods",
            self.options,
            lambda: sensitivity.across_methods(self.cohort, self.options, self.progress),
        )

    @property
    def value_set_uncertainty(self) -> tuple[arms.Interval, arms.Interval] | None:
        return self._keep(
            "uncertainty",
            self.options.comparison,
            lambda: sensitivity.value_set_uncertainty(self.comparison.model),
        )

    def across_sets(self, value_sets: Sequence[ValueSet]) -> sensitivity.AcrossSets:
        return self._keep(
            "sets",
            (self.options, tuple(value_sets)),
            lambda: sensitivity.across_value_sets(self.cohort, self.options, value_sets, self.progress),
        )

    def patients(self) -> pd.DataFrame:
        """A row per patient. `problem` also says why someone with a QALY is not in the comparison."""
        return self.cohort.table().assign(problem=arms.reasons_left_out(self.cohort, self.options.comparison))
