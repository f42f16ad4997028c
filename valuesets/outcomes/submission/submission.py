"""Everything that a submission takes from the settings. Each part is computed when first asked for."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, ChoiceNeeded, note, warning
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.currencies import may_be_same
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission.against_norms import AgainstNorms, against_norms, typical_patient
from valuesets.outcomes.submission.model import ModelResult, blank_years_caveat, model_years, order_caveat
from valuesets.outcomes.submission.options import SubmissionOptions
from valuesets.outcomes.submission.severity import NICE_DISCOUNT, Shortfall, table_caveats, weight_caveats
from valuesets.outcomes.submission.states import States, StateUtilities, find_states
from valuesets.patients import Scores, Trial, Visits, score
from valuesets.patients.scoring.tariffs import scale_of
from valuesets.runtime.cache import Cache
from valuesets.runtime.progress import no_progress
from valuesets.sets.agencies import MAPPED, Agency, find_agency, scale_name
from valuesets.sets.reference.dsu import SEXES, DsuMapping
from valuesets.sets.reference.population import (
    OWN,
    LifeTable,
    Norms,
    find_life_table,
    find_norms,
    shipped_norms,
)
from valuesets.sets.shipped import is_built_in
from valuesets.sets.uncertainty import has_covariance, loadings
from valuesets.sets.valueset import ValueSet
from valuesets.wording import count, joined, number, percent

_LAST_AGE = 100
_FAR_FROM_PLAIN = 0.05


@dataclass(frozen=True, eq=False)
class Submission:
    """Utilities by state, the user's model, norms and severity, for one set of options."""

    options: Options
    analysis: Analysis | None = None
    """The patients' analysis, if any. Severity and a published mean need no patients."""
    value_sets: Callable[[], Sequence[ValueSet]] = tuple
    """Finds the value sets to try beside the base case."""
    dsu: DsuMapping | None = None
    cache: Cache = field(default_factory=Cache)

    def detached(self) -> "Submission":
        """Copy it with its value sets found and a cache of its own, to be computed in another thread."""
        sets = tuple(self.value_sets())
        analysis = self.analysis and replace(self.analysis, cache=Cache(), progress=no_progress)
        return replace(self, analysis=analysis, value_sets=lambda: sets, cache=Cache())

    @property
    def chosen(self) -> SubmissionOptions:
        return self.options.submission

    @property
    def agency(self) -> Agency | None:
        return find_agency(self.options.agency) if self.options.agency else None

    @property
    def trial(self) -> Trial | None:
        return self.analysis.trial if self.analysis else None

    @property
    def patients(self) -> Analysis:
        """The analysis, for a part that cannot do without patients."""
        if self.analysis is None:
            raise AnalysisError("This needs patients.", "Give a patient file.")
        return self.analysis

    @property
    def _with_utilities(self) -> Analysis:
        if self.patients.visits.has_given_qalys:
            raise AnalysisError(
                "This needs utilities, and the file's QALYs are already worked out.",
                "Give a file with the answers.",
            )
        return self.patients

    @property
    def states(self) -> States:
        analysis, chosen = self._with_utilities, self.chosen.states
        if not chosen.is_chosen:
            raise AnalysisError(
                "Choose the health states first: a column, or time to death.", setting="health_state"
            )
        return self.cache("states", (analysis.trial, self._of_states), lambda: find_states(analysis, chosen))

    @property
    def _of_states(self) -> Hashable:
        """The options that the states depend on."""
        return (
            self.chosen.states,
            self.options.comparison.reference_arm,
            self.options.qalys.missing_baseline,
        )

    @property
    def utilities(self) -> StateUtilities:
        """The states' utilities under the base case."""
        states = self.states
        return self.cache(
            "states.base", states, lambda: _fitted(states, self.patients.visits, self.patients.scores)
        )

    @property
    def utilities_by_set(self) -> list[StateUtilities]:
        """The states' utilities under each value set, the base case first.

        All rest on the same answers, so a set that cannot score them all is left out.
        """
        states, base, sets = self.states, self.utilities, tuple(self.value_sets())
        visits = self.patients.visits

        def fit() -> list[StateUtilities]:
            scored = (score(visits, each) for each in sets)
            whole = (each for each in scored if not np.isnan(each.utility[states.rows_to_score]).any())
            return [_fitted(states, visits, each) for each in whole]

        # Another base case that scores the same answers leaves every set's fit as it is.
        key = (visits, self._of_states, states.rows_to_score.tobytes(), states.baselines is None, sets)
        return [base, *(each for each in self.cache("states.sets", key, fit) if each.id != base.id)]

    def model_under(self, utilities: StateUtilities) -> ModelResult:
        """The model's result with these utilities, and its severity weight if one can be worked out."""
        model = self._unweighted_model(utilities)
        if self.chosen.severity.is_chosen and self.is_weighted:
            with suppress(ValueSetsError):  # A caveat says so.
                if own := self._shortfall_under(model):
                    return replace(model, weight=own.weight, weight_from=utilities.id)
                return replace(model, weight=self.shortfall.weight, weight_from=self.utilities.id)
        return model

    def _shortfall_under(self, model: ModelResult) -> Shortfall | None:
        """The shortfall under the model's value set, or None if it cannot be worked out there.

        Both of its terms must be on that set: QALYs from the model, and norms for the same population.
        """
        base = self.shortfall
        if model.utilities.id == self.utilities.id:
            return base
        if not self.chosen.severity.from_model:
            return None
        for norms in self.offered_norms.values():
            if model.utilities.id in norms.fits and norms.life_table == base.norms.life_table:
                qalys = float(model.qalys[0])
                return Shortfall.of(norms, base.life_table, base.age, base.female, base.discount, qalys)
        return None

    def _unweighted_model(self, utilities: StateUtilities) -> ModelResult:
        arms = self.chosen.model
        years, costs = model_years(arms, self.states), np.array([arm.cost for arm in arms], float)
        return ModelResult([arm.name for arm in arms], years, costs, utilities, self.options.costs)

    @property
    def model(self) -> ModelResult:
        return self.model_under(self.utilities)

    @property
    def has_model_result(self) -> bool:
        """Whether a model is given, and is complete enough to be worked out."""
        try:
            return self.chosen.has_model and self.model is not None
        except ValueSetsError:
            return False

    @property
    def model_by_set(self) -> list[ModelResult]:
        return [self.model_under(each) for each in self.utilities_by_set]

    @property
    def scale(self) -> str | None:
        """What the patients' utilities are measured on or, with no patients, what the agency asks for."""
        if self.trial:
            return scale_of(self.trial.scores.tariff)
        if not (agency := self.agency):
            return None
        national = (
            id for each in shipped_norms().values() for id in each.fits if f"-{agency.country}-" in id
        )
        return next(iter(agency.value_sets.values()), None) or next(national, None)

    def fits(self, norms: Norms) -> bool:
        """Whether the norms are on the scale in use.

        Own norms that name no value set are for utilities on a scale that only the user knows.
        """
        return self.scale in norms.fits if norms.fits else self.scale is None

    @property
    def offered_norms(self) -> dict[str, Norms]:
        own = self.chosen.population.own_norms
        return ({OWN: own} if own else {}) | shipped_norms()

    @property
    def norms_id(self) -> str | None:
        """The id of the norms that were chosen, or else of the first that fit."""
        fitting = (id for id, each in self.offered_norms.items() if self.fits(each))
        return self.chosen.population.norms or next(fitting, None)

    @property
    def norms(self) -> Norms:
        if (id := self.norms_id) is None:
            scored = f"We have no norms for {self.trial.scores.name}. " if self.trial else ""
            raise ChoiceNeeded("norms", f"{scored}Choose some norms, or load your own.")
        return self.offered_norms.get(id) or find_norms(id)

    @property
    def fitting_norms(self) -> Norms:
        """The norms, refused unless they are on the same value set as the patients' utilities."""
        norms, scores = self.norms, self.patients.scores
        # Of utilities that came already scored, only the user knows the value set.
        if not self.fits(norms) and scores.tariff is not None:
            raise AnalysisError(
                f"These norms ({norms.name}) are for {fitted_set(norms)}, and the patients are scored with "
                f"{scores.name}.",
                "Choose norms and a value set that match.",
                setting="norms",
            )
        return norms

    @property
    def life_table_id(self) -> str | None:
        chosen = self.chosen.population
        return chosen.life_table or (OWN if chosen.own_life_table else self.norms.life_table)

    @property
    def life_table(self) -> LifeTable:
        if (id := self.life_table_id) is None:
            raise ChoiceNeeded(
                "life_table", "Your own norms need a life table. Choose one, or load your own."
            )
        return (self.chosen.population.own_life_table if id == OWN else None) or find_life_table(id)

    @property
    def against_norms(self) -> AgainstNorms:
        trial, norms = self._with_utilities.trial, self.fitting_norms
        return self.cache("norms", (trial, norms), lambda: against_norms(trial, norms))

    @property
    def typical_patient(self) -> tuple[float, float] | None:
        """The patients' mean age and the share who are female, if the file gives them."""
        with suppress(ValueSetsError):  # Then the user gives the age and the sex.
            visits = self.patients.visits
            return self.cache("typical", visits, lambda: typical_patient(visits))
        return None

    @property
    def entrants(self) -> tuple[int, float]:
        """The whole age at which people enter the model, and the share who are female."""
        age, female = self.chosen.population.age, self.chosen.population.female
        if age is None or female is None:
            if (typical := self.typical_patient) is None:
                raise ChoiceNeeded("start_age", "Give the patients' mean age, and the share who are female.")
            age, female = typical[0] if age is None else age, typical[1] if female is None else female
        return int(age + 0.5), female

    @property
    def age_adjustment(self) -> pd.DataFrame:
        """How utility falls with age in each year of the model: year, age, norm and multiplier."""
        norms, (age, female) = self.fitting_norms, self.entrants
        ages = np.arange(age, max(age, _LAST_AGE) + 1)
        norm = norms.at(ages, female)
        return pd.DataFrame({"year": ages - age, "age": ages, "norm": norm, "multiplier": norm / norm[0]})

    @property
    def is_weighted(self) -> bool:
        """Whether severity weights apply. The weights are NICE's, and mean nothing to another agency."""
        return self.agency is None or self.agency.severity == "weighted"

    @property
    def has_weight(self) -> bool:
        """Whether a severity weight above 1 has been worked out."""
        with suppress(ValueSetsError):
            return self.is_weighted and self.shortfall.weight > 1
        return False

    @property
    def shortfall_rate(self) -> float:
        """The shortfall's discount rate: the user's own, else what the agency asks for."""
        if (rate := self.chosen.severity.discount) is not None:
            return rate
        if self.is_weighted:
            return NICE_DISCOUNT
        return 0.0 if self.agency and self.agency.severity == "undiscounted" else self.options.qalys.discount

    @property
    def shortfall(self) -> Shortfall:
        chosen, rate = self.chosen.severity, self.shortfall_rate
        norms, qalys = self.fitting_norms if chosen.from_model else self.norms, chosen.qalys
        if chosen.from_model:
            if (used := self.options.qalys.discount) and used != rate:
                raise AnalysisError(
                    f"The model's years are discounted at {percent(used)}, and the shortfall at "
                    f"{percent(rate)}.",
                    f"Give the lifetime QALYs at {percent(rate)} instead.",
                    setting="lifetime_qalys",
                )
            qalys = float(self._unweighted_model(self.utilities).qalys[0])
        if qalys is None:
            raise AnalysisError(
                "Give the QALYs that patients can expect over a lifetime under current care.",
                setting="lifetime_qalys",
            )
        return Shortfall.of(norms, self.life_table, *self.entrants, rate, qalys)

    @property
    def mapped_mean(self) -> float:
        """The published mean mapped by the DSU table, with the sexes weighted by their shares."""
        chosen = self.chosen.published
        if self.dsu is None:
            raise AnalysisError(
                "Mapping a published mean needs NICE's DSU lookup table.",
                "Load your copy.",
                setting="dsu_table",
            )
        if chosen.mean is None or chosen.age is None:
            raise AnalysisError("Give the published mean, and its patients' mean age.")
        if chosen.female is None:
            raise AnalysisError("Give the share of the published mean's patients who are female.")
        women, men = (self.dsu.map_mean(chosen.mean, chosen.age, sex, chosen.bandwidth) for sex in SEXES)
        return chosen.female * women + (1 - chosen.female) * men

    def mapping_caveats(self) -> Iterator[Caveat]:
        """Warn if the mapped mean is on another value set than the utilities that it will stand beside."""
        if self.dsu is None or self.chosen.published.mean is None:
            return
        asked = next(iter(self.agency.value_sets.values()), None) if self.agency else None
        if self.agency and asked:
            wanted, whose = asked, f"{self.agency.name} asks for {scale_name(asked)}"
        elif self.trial and self.scale:
            wanted, whose = self.scale, f"the patients are scored with {self.trial.scores.name}"
        else:
            return
        if wanted.removeprefix(MAPPED) != self.dsu.scale.removeprefix(MAPPED):
            target = self.dsu.target.name if self.dsu.target else "a value set that we cannot identify"
            yield warning("mean-on-another-set", f"The published mean is mapped to {target}, and {whose}.")

    def validate(self) -> None:
        """Raise the reason why a choice cannot be applied."""
        chosen = self.chosen
        if chosen.states.is_chosen:
            _ = self.states
        if chosen.has_model:
            _ = self.model
        if chosen.severity.is_chosen:
            _ = self.shortfall
        elif chosen.population.norms:
            _ = self.fitting_norms

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """The caveats of the parts that are chosen and can be worked out.

        Whoever asks for another part is told why it cannot be.
        """
        found: list[Caveat] = []
        for part in (self.state_caveats, self.model_caveats, self.severity_caveats, self.mapping_caveats):
            with suppress(ValueSetsError):
                found += part()
        return tuple(dict.fromkeys(found))

    def state_caveats(self) -> Iterator[Caveat]:
        yield from self.states.caveats
        means = self.utilities.means
        if has_covariance(self.utilities.value_set):
            text = (
                "The states' errors, intervals and covariance include the fitted value set's own uncertainty."
            )
            yield note("state-set-uncertainty", text)
        if no_beta := int(np.isnan(means.beta[0]).sum()):
            text = f"No beta distribution has the mean and error of {count(no_beta, 'state')}."
            yield note("state-no-beta", text)
        if (gap := np.abs(means.mean - self.utilities.plain).max()) > _FAR_FROM_PLAIN:
            text = (
                f"A plain mean differs from the mixed model's by {number(gap, 2)}. The model allows for the "
                "patients in a state being better or worse off in every state"
                f"{', and for their utility at baseline' if self.states.baselines else ''}."
            )
            yield note("state-plain-differs", text)
        with suppress(ValueSetsError):  # No norms fit.
            if above := int((means.mean > self.age_adjustment["norm"][0]).sum()):
                text = (
                    f"The utility of {count(above, 'state')} is above the norm for the patients' age and sex."
                )
                yield warning("state-above-norm", text)

    def _model_currency_caveats(self) -> Iterator[Caveat]:
        used = self.options.costs.currency
        for shown in dict.fromkeys(arm.currency for arm in self.chosen.model):
            if shown and not may_be_same(shown, used):
                text = (
                    f"The model's costs are in {shown}, and the analysis is in {used}. They were not "
                    f"converted, so its cost per QALY and verdict do not hold. Give them in {used}."
                )
                yield warning("model-currency-differs", text, setting="model")

    def model_caveats(self) -> Iterator[Caveat]:
        yield from self._model_currency_caveats()
        model = self.model
        text = (
            "The model's years and costs are the analyst's, and are taken as certain and already discounted."
        )
        yield note("model-as-given", text)
        caveats = (
            order_caveat(self.chosen.model, self.patients),
            blank_years_caveat(self.chosen.model, self.states),
        )
        yield from filter(None, caveats)
        if any(model.gain(at).includes_zero for at in range(1, len(model.names))):
            text = "A QALY difference in the model may be nothing, so its cost per QALY is unstable."
            yield warning("model-unstable-ratio", text)
        if self.chosen.severity.is_chosen and self.is_weighted and model.weight is None:
            text = "The severity weight cannot be worked out yet, so the model's verdict is without it."
            yield warning("model-not-weighted", text, setting="lifetime_qalys")

    def severity_caveats(self) -> Iterator[Caveat]:
        found = self.shortfall
        if self.chosen.severity.from_model:
            yield from filter(None, [order_caveat(self.chosen.model, self.patients)])
        yield from table_caveats(found)
        if found.absolute < 0:
            text = "Current care gives more QALYs than the general population can expect. Check the figure."
            yield warning("no-shortfall", text)
        if self.scale and not self.fits(found.norms) and found.norms.fits:
            text = f"The shortfall's norms are for {fitted_set(found.norms)}, and its QALYs must be too."
            yield warning("norms-of-another-set", text, setting="norms")
        if (age := self.chosen.population.age) is not None and age != found.age:
            yield note(
                "age-rounded", f"The life table is by whole years, so the age is taken as {found.age}."
            )
        if self.is_weighted:
            yield from weight_caveats(found)
        elif not found.discount:
            yield self._undiscounted_caveat()

    def _undiscounted_caveat(self) -> Caveat:
        """Say why the shortfall is not discounted. Unless the user chose that, their QALYs may well be."""
        agency, is_chosen = self.agency, self.chosen.severity.discount is not None
        why = ""
        if agency and agency.severity == "undiscounted":
            why = f", as {agency.name} asks"
        elif agency and agency.discount_qalys is None and not is_chosen:
            why = f", since we could not source the rate of {agency.name}"
        text = f"The shortfall is not discounted{why}. The QALYs under current care must be undiscounted too."
        return (note if is_chosen else warning)("shortfall-undiscounted", text)

    @property
    def weights_across_sets(self) -> str:
        """Say which severity weight each value set's verdict takes. It is empty if the model has none."""
        base, *others = self.model_by_set
        if base.weight is None or not others:
            return ""
        held = f"the base case's severity weight of {base.weight:g}"
        if not self.chosen.severity.from_model:
            return f"Every value set takes {held}, since the lifetime QALYs were given for that set alone."
        own = [each.utilities.name for each in others if each.weight_from == each.utilities.id]
        if not own:
            return (
                f"Every value set takes {held}, since we have no norms for this population under the others."
            )
        said = f"The shortfall and its weight are worked out afresh under {joined(own)}."
        if len(own) < len(others):
            said += f" The other sets have no norms for this population, and take {held}."
        return said


def _fitted(states: States, visits: Visits, scores: Scores) -> StateUtilities:
    """Fit the states' means to these scores, adding a fitted value set's own uncertainty."""
    tariff, utility = scores.tariff, scores.utility[states.rows]
    value_set = tariff if isinstance(tariff, ValueSet) else None
    baselines, design = states.baselines, states.design
    baseline = baselines.of(scores.utility) if baselines else None
    means = design.fit(utility, baseline)
    if has_covariance(value_set):
        # Every answer shares the set's error, so it does not shrink as patients grow in number.
        errors = loadings(value_set)[visits.frame["state"].to_numpy()]
        in_baseline = baselines.of(errors) if baselines else None
        moves = design.shifts(means, utility, baseline, errors[states.rows], in_baseline)
        means = replace(means, covariance=means.covariance + moves @ moves.T)
    return StateUtilities(
        tariff.id if tariff else "",
        value_set.short_name if value_set else scores.name,
        value_set,
        means,
        states.design.plain_means(utility),
    )


def fitted_set(norms: Norms) -> str:
    """The name of the value set that these norms are for."""
    if norms.fits and is_built_in(norms.fits[0].removeprefix(MAPPED)):
        return scale_name(norms.fits[0])
    return "the way of scoring that they were loaded with"
