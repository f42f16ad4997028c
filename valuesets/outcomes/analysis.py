"""One trial under one set of options. Each result is computed when first asked for, and kept."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from valuesets.outcomes.comparing import arms
from valuesets.outcomes.decision import sensitivity
from valuesets.outcomes.decision.economics import Economics, can_cost, evaluate
from valuesets.outcomes.options import Options, Progress, no_progress
from valuesets.outcomes.qalys import over_time
from valuesets.outcomes.qalys.cohort import Cohort, follow_patients
from valuesets.patients import Scores, Visits
from valuesets.sets.valueset import ValueSet

_Result = TypeVar("_Result")


@dataclass(frozen=True, eq=False)
class Analysis:
    visits: Visits
    scores: Scores
    options: Options = field(default_factory=Options)
    simulated: bool = False
    progress: Progress = no_progress
    kept: dict[str, tuple[Hashable, Any]] = field(default_factory=dict)
    """Pass the same dict with the same visits and scores, and unaffected results are not recomputed."""

    def _keep(self, slot: str, depends_on: Hashable, compute: Callable[[], _Result]) -> _Result:
        is_imputed = self.options.qalys.missed_visits == "impute"
        key = (self.options.qalys, is_imputed and self._covariates, depends_on)
        if slot not in self.kept or self.kept[slot][0] != key:
            self.kept[slot] = (key, compute())
        result: _Result = self.kept[slot][1]
        return result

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
