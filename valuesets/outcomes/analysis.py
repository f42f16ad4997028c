"""One trial under one set of options. Each result is computed when first asked for, and cached."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.counts import headcount
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.outcomes.comparing import arms, clusters
from valuesets.outcomes.comparing.balance import Compared
from valuesets.outcomes.comparing.design import TrialDesign
from valuesets.outcomes.comparing.estimators import CountedCosts
from valuesets.outcomes.comparing.regression import Interval
from valuesets.outcomes.decision import across_value_sets
from valuesets.outcomes.decision.counted_costs import categories, check_categories, count_costs
from valuesets.outcomes.decision.economics import Economics, evaluate, typed_costs
from valuesets.outcomes.decision.subgroups import MOST_SUBGROUPS, Subgroups, by_subgroup
from valuesets.outcomes.decision.tipping_point import TippingPoint, find_tipping_point
from valuesets.outcomes.imputing.imputations import Imputations
from valuesets.outcomes.options import USUAL_IMPUTATIONS, Options
from valuesets.outcomes.profiles.sample import MOST_COLUMNS_OFFERED
from valuesets.outcomes.qalys import covariates, over_time
from valuesets.outcomes.qalys.cohort import Cohort, Observed, follow_patients, gather_answers
from valuesets.outcomes.qalys.costs import Recorded, record_costs, total_costs
from valuesets.outcomes.qalys.follow_up import FollowUp, build_follow_up
from valuesets.outcomes.qalys.missed import missed_visits
from valuesets.patients import Scores, Trial, Visits
from valuesets.runtime.cache import Cache
from valuesets.runtime.memory import require_memory
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.valueset import ValueSet

_Result = TypeVar("_Result")
_MOST_SPELLINGS = 5
"""A column may spell each group in several ways, or change after baseline."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """A trial and its options, from which every result is a property."""

    trial: Trial
    options: Options = field(default_factory=Options)
    progress: Progress = no_progress
    cache: Cache = field(default_factory=Cache)
    """Holds the results. Pass the same one again, and only what has changed is recomputed."""
    variant: str = ""
    """Names an analysis that is set beside the base case, so that each keeps its own results."""
    weighs_costs: bool = True
    """Whether costs are analysed at all."""

    def cached(self, slot: str, depends_on: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Compute a result of this variant once, for as long as `depends_on` stays equal."""
        return self.cache(f"{self.variant}.{slot}", depends_on, compute)

    def _shared(self, slot: str, depends_on: Hashable, compute: Callable[[], _Result]) -> _Result:
        """Compute a step once for all variants. Only one with other survival needs its own."""
        return self.cache(f"{slot}.{self.options.qalys.survival}", depends_on, compute)

    def varied(self, name: str, **changes: dict[str, Any]) -> "Analysis":
        """Make a variant with some options changed, as in `qalys={"discount": 0.05}`."""
        changed = self.changed(**changes)
        return self if changed.options == self.options else replace(changed, variant=name)

    def changed(self, **changes: dict[str, Any]) -> "Analysis":
        """Change some options, giving an analysis that takes this one's place in the cache."""
        parts = {part: getattr(self.options, part).model_copy(update=each) for part, each in changes.items()}
        return replace(self, options=self.options.model_copy(update=parts))

    @property
    def visits(self) -> Visits:
        return self.trial.visits

    @property
    def scores(self) -> Scores:
        return self.trial.scores

    @property
    def simulated(self) -> bool:
        return self.trial.simulated

    @property
    def n_arms(self) -> int:
        return len(self.visits.frame["arm"].cat.categories)

    def validate(self, *, costs: bool = True) -> None:
        """Raise any open question, or the reason why an option cannot be applied."""
        options, population = self.options, self.population
        arms.check_arms(self.visits, options.comparison)
        if self.n_arms < 2 and (
            options.comparison.numeric_covariates or options.comparison.categorical_covariates
        ):
            raise AnalysisError(
                "With one arm there is no difference to adjust.",
                "Remove the covariates.",
                setting="covariate",
            )
        _ = population.reasons
        if options.comparison.subgroup:
            covariates.categories_of(self.visits, self.follow_up, options.comparison.subgroup, MOST_SUBGROUPS)
        if costs:
            check_categories(self.visits, options.costs)
            with suppress(AnalysisError):  # Costs that cannot be analysed leave the QALYs standing.
                _ = self.counted_costs

    @property
    def follow_up(self) -> FollowUp:
        """The visits on one time axis, with the schedule and the horizon."""
        chosen = self.options.qalys
        key = (
            self.visits,
            chosen.horizon_years,
            chosen.window_years,
            chosen.schedule_years,
            chosen.cost_schedule_years,
            chosen.survival,
        )
        return self._shared("follow-up", key, lambda: build_follow_up(self.visits, chosen))

    @property
    def design(self) -> TrialDesign:
        """What the columns with no role say of the trial's design."""
        return self._shared("design", self.follow_up, lambda: TrialDesign(self.visits, self.follow_up))

    @property
    def likely_clusters(self) -> list[str]:
        """The unused columns that look like clusters."""
        return self.design.likely_clusters

    @property
    def unlike_at_baseline(self) -> list[Compared]:
        """What differs between arms at baseline by more than chance would give, and is not adjusted for."""
        population = self.population
        return self.cached("unlike", population, lambda: self.design.unlike_at_baseline(population))

    @property
    def baseline_utilities(self) -> Floats:
        """Each patient's utility at baseline; NaN if they gave none."""
        answers = self._answers
        rows = np.where(answers.has_mean_baseline, -1, answers.baseline_row)
        return np.where((rows >= 0) & self.visits.has_baseline, self.scores.utility[rows], np.nan)

    @property
    def baseline_costs(self) -> Floats | None:
        """Each patient's recorded costs from before the trial. None if the analysis has none."""
        if not self.can_cost or self.is_typed or self.visits.cost_obstacle:
            return None
        chosen = self.options.costs
        kept = [each for each in self.recorded_costs if each.cost.name not in chosen.not_counted]
        grids, counts_baseline = [each.grid for each in kept], chosen.baseline_cost == "count"
        found = total_costs(self.follow_up, kept, grids, 0, count_baseline=counts_baseline).baseline
        return None if found is None or np.isnan(found).all() else found

    @property
    def recorded_costs(self) -> list[Recorded]:
        """Each category of cost as the file has it, with nothing imputed."""
        return self._shared("costs", self.follow_up, lambda: record_costs(self.follow_up, self.visits.costs))

    @property
    def cohort(self) -> Cohort:
        """Each patient's QALY, with missed visits treated as the options say."""
        curves = self._curves
        return self.cached("cohort", (curves, self.trial), lambda: replace(curves, trial=self.trial))

    @property
    def _curves(self) -> Cohort:
        """The cohort under any value set that can score the same answers. Its scores may be another's."""
        options, answers = self.options.qalys, self._answers
        if self.visits.has_given_qalys and options.missed_visits in ("mixed-model", "carry-forward"):
            raise AnalysisError(
                "That method needs utilities over time, and this file's QALYs are already worked out.",
                "Impute the missing ones, or leave those patients out.",
                setting="missed_visits",
            )
        if options.missed_visits == "mixed-model" and self.options.comparison.cluster:
            raise AnalysisError(
                "The mixed model has no term for clusters.",
                "Use multiple imputation with them.",
                setting="missed_visits",
            )
        if options.missed_visits == "mixed-model" and options.before_death == "hold":
            raise AnalysisError(
                "The mixed model cannot hold utility until death.",
                "Change one of the two.",
                setting="before_death",
            )
        imputer = self.imputer if options.missed_visits == "impute" and len(answers.points.time) else None

        def follow() -> Cohort:
            if not imputer:
                return follow_patients(self.trial, self.follow_up, answers, options)
            require_memory(
                options.imputations * imputer.bytes_each,
                f"Imputing {headcount(self.follow_up.n_patients, 'patient')} {options.imputations:,} times",
                "Ask for fewer imputations, or treat missed visits in another way.",
            )
            fillings = imputer.first(options.imputations, self.progress)
            return follow_patients(self.trial, self.follow_up, answers, options, fillings, imputer.order)

        key = (answers, imputer, options, None if self.scores.unscored is None else self.scores)
        return self.cached("curves", key, follow)

    @property
    def _answers(self) -> Observed:
        rule, follow_up, scores = self.options.qalys.missing_baseline, self.follow_up, self.scores
        scored = self.cache(
            "scored", scores, lambda: np.packbits(np.asarray(scores.status == "scored")).tobytes()
        )
        return self._shared(
            f"answers.{rule}",
            (follow_up, scored),
            lambda: gather_answers(follow_up, scores, mean_baseline=rule == "mean"),
        )

    @property
    def imputer(self) -> Imputations:
        """What draws the imputations. It draws none until asked, and can say how much work they would be."""
        chosen, qalys, answers = self.options.comparison, self.options.qalys, self._answers
        visits, follow_up = self.visits, self.follow_up

        def start() -> Imputations:
            categorical = dict.fromkeys(filter(None, (*chosen.categorical_covariates, chosen.subgroup)))
            found = covariates.read_covariates(
                visits, follow_up, chosen.numeric_covariates, list(categorical)
            )
            predictors = np.hstack([np.empty((follow_up.n_patients, 0)), *(each.values for each in found)])
            cluster = clusters.clusters_of(visits, follow_up, chosen.cluster) if chosen.cluster else None
            return Imputations(
                visits, follow_up, answers, self.recorded_costs, predictors, cluster, qalys.seed
            )

        columns = (chosen.numeric_covariates, chosen.categorical_covariates, chosen.subgroup, chosen.cluster)
        # Variants that differ only in how the imputations are used share them.
        slot = f"imputations.{qalys.missing_baseline}.{any(columns[:2])}.{bool(chosen.cluster)}"
        return self._shared(slot, (answers, columns, qalys.seed), start)

    @property
    def population(self) -> arms.Population:
        """Who is in the comparison, with their covariates and clusters."""
        cohort, options = self.cohort, self.options.comparison
        return self.cached("population", (cohort, options), lambda: arms.Population(cohort, options))

    @property
    def comparison(self) -> arms.ArmComparison:
        """The difference in QALYs between arms."""
        return self.cached("comparison", self.population, lambda: arms.compare_arms(self.population))

    @property
    def flow(self) -> pd.DataFrame:
        """How many patients were uploaded, left out and analysed, by arm."""
        return self.cached("flow", self.population, self.population.flow)

    @property
    def means(self) -> pd.DataFrame:
        """Mean utility by arm and visit."""
        cohort, options = self.cohort, self.options.means
        key = (cohort if options.only_patients_with_qaly else cohort.answers, self.scores, options)
        return self.cached("means", key, lambda: over_time.mean_utilities(cohort, options))

    @property
    def is_typed(self) -> bool:
        """Whether the user typed in costs, which then replace the file's."""
        return bool(typed_costs(self.visits, self.options.comparison, self.options.costs))

    @property
    def can_cost(self) -> bool:
        """Whether there are costs to set against the QALYs."""
        has_columns = bool(categories(self.visits) or self.visits.cost_obstacle)
        return self.weighs_costs and (self.is_typed or (has_columns and self.n_arms > 1))

    @property
    def without_costs(self) -> "Analysis":
        """The same analysis for a view of QALYs alone, which no question about costs may hold up."""
        return replace(self, weighs_costs=False)

    @property
    def lacks_baselines(self) -> bool:
        return bool((self._answers.baseline_row < 0).any())

    @property
    def has_gaps(self) -> bool:
        """Whether any visit or cost is missing, so that the method for missed visits can matter."""
        if len(missed_visits(self.follow_up, self._answers.answered).time):
            return True
        return self.can_cost and not self.is_typed and any(each.missing.any() for each in self.recorded_costs)

    @property
    def has_baseline_costs(self) -> bool:
        try:
            return any(
                each.is_by_period and not np.isnan(each.grid[:, 0]).all() for each in self.recorded_costs
            )
        except ValueSetsError:
            return False

    @property
    def subgroup_columns(self) -> list[str]:
        """The columns that put the patients into a few groups at baseline."""

        def fits(column: str) -> bool:
            if len(self.visits.table.distinct(column)) > _MOST_SPELLINGS * MOST_SUBGROUPS:
                return False
            try:
                groups = covariates.categories_of(self.visits, self.follow_up, column, MOST_SUBGROUPS)
            except AnalysisError:
                return False
            return len(groups.categories) > 1

        found = self._shared(
            "subgroup columns",
            self.follow_up,
            lambda: list(filter(fits, self.visits.other_columns[:MOST_COLUMNS_OFFERED])),
        )
        return list(dict.fromkeys([*found, *filter(None, [self.options.comparison.subgroup])]))

    @property
    def counted_costs(self) -> CountedCosts | None:
        """The file's costs that count. None if it has none, or if costs are typed in."""
        if not self.can_cost or self.is_typed:
            return None
        if self.visits.cost_obstacle:
            raise self.visits.cost_obstacle.with_traceback(None)
        cohort, chosen = self._curves, self.options.costs
        key = (cohort, chosen.discount, chosen.not_counted, chosen.baseline_cost)
        return self.cached("counted costs", key, lambda: count_costs(cohort, self.recorded_costs, chosen))

    @property
    def economics(self) -> Economics:
        """The cost-effectiveness analysis."""
        if not self.can_cost:
            raise AnalysisError(
                "A cost difference needs a cost column and two arms.",
                "Type one in instead.",
                setting="cost_difference",
            )
        population, costs = self.population, self.options.costs
        found = self.cached(
            "economics", (population, costs), lambda: evaluate(population, self.counted_costs, costs)
        )
        return found.reporting_to(self.progress)

    @property
    def economics_if_any(self) -> Economics | None:
        """The cost-effectiveness analysis, or None, when a caveat says why.

        An open question about costs is still raised.
        """
        try:
            return self.economics
        except AnalysisError:
            return None

    @property
    def subgroups(self) -> Subgroups:
        population, costs = self.population, self.options.costs if self.economics_if_any else None
        return self.cached(
            "subgroups",
            (population, costs),
            lambda: by_subgroup(population, self.counted_costs if costs else None, costs),
        )

    @property
    def imputed(self) -> "Analysis":
        """The same analysis with missed visits imputed."""
        return self.varied("imputed", qalys={"missed_visits": "impute"})

    @property
    def bridged(self) -> "Analysis":
        """The same analysis with gaps bridged and dropouts left out."""
        if self.options.qalys.missed_visits == "interpolate":
            return self
        # The number of imputations plays no part, so it is fixed, and the results outlast a change in it.
        return self.varied(
            "bridged", qalys={"missed_visits": "interpolate", "imputations": USUAL_IMPUTATIONS}
        )

    @property
    def tipping_point(self) -> TippingPoint:
        """How much worse the missed visits must be to change the verdict (MNAR)."""
        imputed = self.imputed
        economics = imputed.economics_if_any if self.economics_if_any else None
        model = economics.model if economics else imputed.comparison.model
        return self.cached("tipping point", (model, economics), lambda: find_tipping_point(model, economics))

    @property
    def value_set_uncertainty(self) -> tuple[Interval, Interval] | None:
        """For a fitted value set, what its own uncertainty adds to the headline's interval."""
        model = self.comparison.model
        return self.cached("uncertainty", model, lambda: across_value_sets.value_set_uncertainty(model))

    def across_sets(self, value_sets: Sequence[ValueSet]) -> across_value_sets.AcrossSets:
        """Repeat the analysis under each of these value sets."""
        population, economics = self.population, self.economics_if_any
        value_sets = tuple(value_sets)

        def compute() -> across_value_sets.AcrossSets:
            # To make another of these sets the base case changes only their order.
            outsider = None if self.scores.tariff in value_sets else self.scores
            costs = economics.options if economics else None
            in_given_order = self.cached(
                "sets in given order",
                (self._curves, population.options, costs, value_sets, outsider),
                lambda: across_value_sets.across_value_sets(population, economics, value_sets, self.progress),
            )
            return in_given_order.base_case_first(population, economics)

        return self.cached("sets", (population, economics, value_sets), compute)

    def patients(self) -> pd.DataFrame:
        """Tabulate each patient's QALY. `problem` also says why one with a QALY is not compared."""
        return self.cohort.table().assign(problem=self.population.reasons)
