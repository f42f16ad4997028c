"""Everything that follows from some responses and FitSettings. Each part is computed when first asked for."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from valuesets.caveats import Caveat, note, warning, warnings_first
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.files import Source, Table
from valuesets.files.write import write_file
from valuesets.runtime.cache import Cache
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.shipped import write_value_set_file
from valuesets.sets.valueset import ValueSet
from valuesets.valuation import refusals
from valuesets.valuation.choosing.candidates import compare_models, why_not_validated
from valuesets.valuation.choosing.lineup import Lineup, of_recipe, of_variations
from valuesets.valuation.errors import UnstableError
from valuesets.valuation.fitting.bootstrap import FEWEST_SAMPLES, bootstrap, check_bootstrap
from valuesets.valuation.fitting.estimate import estimate, responses_used
from valuesets.valuation.fitting.export import DEFAULT_NAME, LONGEST_NAME, anchor_caveats, to_value_set
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.fitting.simplifying import blame
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.exclusions import RULES, Screening, screen
from valuesets.valuation.responses.population import Weighting, compare_with_population, post_stratify
from valuesets.valuation.responses.reading import Reading, read_study
from valuesets.valuation.responses.roles import ROLES, File, Kind
from valuesets.valuation.responses.sheets import sheets_by_kind
from valuesets.valuation.responses.study import Study
from valuesets.valuation.settings import FitSettings

SIMULATED = warning("simulated", "The responses are simulated. Do not use the result for decisions.")
IN_CLASSES = warning(
    "simulated-in-classes",
    "For class membership, the example is drawn from the study's two classes. "
    "Its choices differ from the usual example's, so do not compare the two fits.",
)


def check_file_name(path: Path) -> None:
    """Refuse a name for a value set file that does not end in .toml."""
    if path.suffix.lower() != ".toml":
        raise ValueSetsError(f"A value set file's name ends in .toml, and '{path}' does not.", "Change it.")


@dataclass(frozen=True, eq=False, repr=False)
class Estimation:
    """The steps from response files to a value set: reading, screening, weighting, study, fit."""

    sources: Mapping[File, Source]
    settings: FitSettings
    cache: Cache = field(default_factory=Cache)
    """Holds each step's result. Pass the same one again, and what changed settings leave alone is reused."""
    progress: Progress = no_progress

    def __post_init__(self) -> None:
        if "population" in self.sources and self.settings.weight_to_population:
            weighted = replace(self.settings, changes={"weighted": True, **self.settings.changes})
            object.__setattr__(self, "settings", weighted)

    def changed(self, **settings: Any) -> "Estimation":
        """A copy with some settings replaced, which shares this one's cache."""
        return replace(self, settings=replace(self.settings, **settings))

    def table(self, file: File) -> Table:
        """A file's table: the named sheet, else the one with this kind of response, else the largest."""
        sheet = self.settings.sheets.get(file)
        if sheet is None and (file == "ctto" or file == "dce"):
            found = self._by_kind(file).get(file)
            # Columns that it lacks were named for the largest.
            if found and set(self.settings.columns.get(file, {}).values()) <= {"", *found.columns}:
                return found
        return self._sheet(file, sheet)

    def has_sheet_of_each_kind(self, file: File) -> bool:
        """Whether a workbook has trade-off values on one sheet and choices on another."""
        return len({table.sheet for table in self._by_kind(file).values()}) == len(ROLES)

    def _by_kind(self, file: File) -> dict[Kind, Table]:
        largest, read = self._sheet(file, None), self.sources[file].read
        return self.cache(f"fit.kinds.{file}", largest, lambda: sheets_by_kind(largest, read))

    def _sheet(self, file: File, sheet: str | None) -> Table:
        source = self.sources[file]
        # The page lists the sheets from the first reading of a workbook, so a chosen one must not evict it.
        slot = f"fit.{'table' if sheet is None else 'sheet'}.{file}"
        return self.cache(slot, (source.name, source.sha256, sheet), lambda: source.read(sheet))

    def _response_tables(self) -> dict[File, Table]:
        if "responses" in self.sources and not self.settings.sheets:
            by_kind = self._by_kind("responses")
            if self.has_sheet_of_each_kind("responses"):
                return {kind: by_kind[kind] for kind in ROLES}
            if by_kind:
                return {"responses": next(iter(by_kind.values()))}
        return {file: self.table(file) for file in self.sources if file != "population"}

    @property
    def reading(self) -> Reading:
        """The responses as they were read or simulated, before any exclusions."""
        settings, recipe, seed = self.settings, self.settings.recipe, self.settings.model.seed
        refusals.check_files(settings, set(self.sources))
        if recipe and recipe.simulate_classes and settings.simulated and settings.model.membership:
            draw = recipe.simulate_classes
            found = self.cache(
                "fit.classes", (recipe, seed), lambda: Reading(draw(seed), caveats=(IN_CLASSES,))
            )
        elif recipe and settings.simulated:
            found = self.cache("fit.simulated", (recipe, seed), lambda: Reading(recipe.simulate(seed)))
        else:
            tables = self._response_tables()
            refusals.check_sheets(settings, tables)
            how = (settings.instrument, settings.columns, settings.values, settings.option_a)
            found = self.cache(
                "fit.reading", (tuple(tables.items()), repr(how)), lambda: read_study(tables, *how)
            )
        refusals.check_reading(settings, found)
        return found

    @property
    def screening(self) -> Screening:
        """What the exclusion rules leave of the responses, and each rule's count."""
        reading = self.reading
        key = (reading.study, frozenset(self.settings.rules), self.settings.model.fitted_to)
        found = self.cache("fit.screening", key, lambda: screen(*key))
        refusals.check_rules(self.settings, reading, found)
        return found

    @property
    def weighting(self) -> Weighting | None:
        """The sample against the population, with any weights to it; None without a population file.

        It is found after the exclusions, among those whose responses the model uses.
        """
        if "population" not in self.sources:
            return None
        study, table, model = self.screening.study, self.table("population"), self.settings.model
        used = responses_used(study, model).people["respondent"]
        counted = study.people["respondent"].isin(used).to_numpy()
        relate = post_stratify if self.settings.weight_to_population else compare_with_population
        key = (study, table, counted.tobytes(), relate)
        return self.cache("fit.weighting", key, lambda: relate(study, table, counted))

    @property
    def study(self) -> Study:
        """The responses that are left to fit, with any weights to the population."""
        return (self.weighting or self.screening).study

    @property
    def fit(self) -> Fit:
        """The fitted model, bootstrapped if the settings ask for it."""
        study, model, samples = self.study, self.settings.model, self.settings.samples
        refusals.check_changes(self.settings, self.reading, study)
        if samples:
            check_bootstrap(model, samples)
        # A quick look at another model must not discard minutes of work.
        slot = "fit.slow" if model.is_slow else "fit.quick"
        fit = self.cache(slot, (study, model), lambda: self._estimate(study, model))
        if not samples:
            return fit
        return self.cache("fit.bootstrap", (fit, samples), lambda: self._bootstrap(study, fit, samples))

    def _estimate(self, study: Study, model: Model) -> Fit:
        try:
            return estimate(study, model, self.progress)
        except UnstableError as error:
            raise blame(error, model, partial(estimate, study), study.instrument) from None

    def _bootstrap(self, study: Study, fit: Fit, samples: int) -> Fit:
        try:
            return bootstrap(fit, samples, self.progress)
        except UnstableError as error:
            raise blame(
                error,
                fit.model,
                lambda simpler: bootstrap(estimate(study, simpler), 2 * FEWEST_SAMPLES),
                study.instrument,
            ) from None

    @property
    def lineup(self) -> Lineup:
        """The models to compare."""
        settings = self.settings
        if settings.recipe and settings.compare != "variations":
            lineup = of_recipe(settings.recipe.candidates, settings.changes)
        else:
            lineup = of_variations(self.study, settings.model)
        if settings.cross_validate and (reason := why_not_validated(self.study, lineup.models)):
            return replace(lineup, caveats=(*lineup.caveats, warning("ranked-by-bic", reason)))
        return lineup

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each model of the lineup, best first, indexed by its position there."""
        key = (self.study, self.lineup.models, self.settings.cross_validate)
        return self.cache("fit.comparison", key, lambda: compare_models(*key, self.progress))

    @property
    def candidates(self) -> pd.DataFrame:
        """The comparison as it is made public, with each model's `estimate` and `se` by parameter."""
        table = self.comparison.reset_index(drop=True)
        fitted = [each.parameters if pd.notna(each) else None for each in table.pop("coefficients")]
        return table.assign(
            estimate=[each and dict(zip(each.names, each.values.tolist(), strict=True)) for each in fitted],
            se=[each and dict(zip(each.names, each.errors.tolist(), strict=True)) for each in fitted],
        )

    def value_set_of_candidate(self, number: int) -> ValueSet:
        """The value set of one of the models compared, just as it was fitted there. The best is number 1."""
        if number not in range(1, len(self.comparison) + 1):
            raise AnalysisError(f"The candidates are numbered from 1 to {len(self.comparison)}.")
        study, model = self.study, self.lineup.models[self.comparison.index[number - 1]]
        fit = self.cache("fit.candidate", (study, model), lambda: estimate(study, model))
        name = self.settings.name[: LONGEST_NAME - len(", model 99")].strip() or DEFAULT_NAME
        return to_value_set(fit, f"{name}, model {number}", 0, self.response_caveats)

    @property
    def response_caveats(self) -> tuple[Caveat, ...]:
        """The caveats that need no fit: those of reading, screening and weighting the responses."""
        simulated = [SIMULATED] if self.reading.study.simulated else []
        weighting = self.weighting
        # Only a hybrid joins a person's trade-offs to their choices.
        is_joint = self.settings.model.fitted_to == "all"
        of_reading = [
            each for each in self.reading.caveats if is_joint or each.code != "unmatched-respondents"
        ]
        of_sample = (*self.screening.caveats, *(weighting.caveats if weighting else ()))
        return warnings_first((*simulated, *of_reading, *of_sample, *self._unmet_methods()))

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """What was noticed on the way from the responses to the value set, the warnings first."""
        fit = self.fit
        of_sets = [caveat for position in range(len(fit.anchors)) for caveat in anchor_caveats(fit, position)]
        of_lineup = self.lineup.caveats if self.settings.compare else ()
        return warnings_first((*self.response_caveats, *fit.caveats, *of_sets, *of_lineup))

    def _unmet_methods(self) -> list[Caveat]:
        """Caveats for the parts of a method that these responses cannot support.

        A simulated study is known to lack some columns, so a rule that it cannot show is only a note.
        """
        settings, model, study, found = self.settings, self.settings.model, self.reading.study, []
        for id in self.screening.unchecked:
            text = f"The rule '{RULES[id].name}' was not applied: it needs {RULES[id].needs}."
            found.append((note if settings.simulated else warning)("rule-not-applied", text))
        if model.weighted and "weight" not in self.study.people and (likely := self.reading.possible_weights):
            text = f"No weights were used. If '{likely[0]}' holds them, name it as the weight column."
            found.append(warning("weights-not-recognised", text))
        is_named = any(columns.get("weight") for columns in settings.columns.values())
        if model.weighted and not is_named and study.may_have_body_weights:
            text = (
                f"The weights average {study.people['weight'].mean():.0f}, as body weights might. "
                "If they are survey weights, name them as the weight column; if not, rename the column."
            )
            found.append(warning("body-weights", text))
        if settings.recipe and "responses" not in settings.changes:
            if model.responses == "all" and not len(study.choices):
                found.append(note("not-a-hybrid", "There are no choices, so the model is not a hybrid."))
            for layout in self.reading.layouts:
                if model.responses not in ("all", layout.kind) and model.anchor is None:
                    text = f"The fit leaves out the {layout.name}, as the study's methods do."
                    found.append(warning("file-unused", text))
        return found

    def value_set(self, position: int = 0) -> ValueSet:
        """The fitted value set, or that of the latent class at `position`."""
        return to_value_set(self.fit, self.settings.name, position, self.response_caveats)

    def save(self, path: str | PathLike[str]) -> list[Path]:
        """Write the value set file, or one for each latent class that has a value set."""
        out = Path(path)
        check_file_name(out)
        files = {}
        for position, anchor in enumerate(self.fit.anchors):
            if not anchor.obstacle:
                file = out.with_stem(f"{out.stem}-class{position + 1}") if anchor.label else out
                files[file] = self.value_set(position)
        if not files:
            raise AnalysisError(f"This fit gives no value set, so {out} was not written.", setting="out")
        for each, value_set in files.items():
            write_file(each, write_value_set_file(value_set))
        return list(files)

    def as_json(self) -> dict[str, Any]:
        """What `valuesets fit` prints. Its names are public: add, never rename."""
        fit = self.fit
        table = fit.parameters.table().set_index("name")
        found = {
            "estimate": table["estimate"].to_dict(),
            "se": table["se"].to_dict(),
            "loglik": fit.loglik,
            "aic": fit.aic,
            "bic": fit.bic,
            "respondents": fit.study.n_people,
            "responses": fit.study.n_responses,
            "simulated": fit.study.simulated,
        }
        tables = {
            "classes": fit.class_search,
            "candidates": self.candidates if self.settings.compare else None,
        }
        found |= {
            name: json.loads(rows.to_json(orient="records"))
            for name, rows in tables.items()
            if rows is not None
        }
        return found | {"caveats": [{"code": c.code, "level": c.level, "text": c.text} for c in self.caveats]}
