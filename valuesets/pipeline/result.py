"""Everything that follows from some files and Settings. Each part is computed when first asked for."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from valuesets.caveats import Caveat, ChoiceNeeded, note, warning, warnings_first
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.files import Source
from valuesets.files.read import file_bytes
from valuesets.files.write import would_overwrite
from valuesets.outcomes import caveats
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.money import as_stated, in_one_currency
from valuesets.outcomes.defaults import resolve_defaults
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission.agency import caveats_of as agency_caveats
from valuesets.outcomes.submission.submission import Submission
from valuesets.patients import Tariff, Trial, TrialReader
from valuesets.patients.example import is_same_file
from valuesets.patients.own_figures import OwnIndex, check_index, check_total_cost
from valuesets.patients.reading.storage import errors_in_chosen_columns
from valuesets.patients.scoring.tariffs import describe
from valuesets.pipeline import automatic, submission_json, summary
from valuesets.pipeline.available_sets import AvailableSets, default_for
from valuesets.pipeline.old_settings import imputation_caveat, with_reference_of_0_1
from valuesets.pipeline.settings import Settings
from valuesets.report.options import StoryId
from valuesets.report.stories import Given
from valuesets.runtime.cache import Cache
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.agencies import Agency, find_agency
from valuesets.sets.instruments import declaration
from valuesets.sets.own.importing import own_set_caveats
from valuesets.sets.reference.dsu import DsuMapping
from valuesets.sets.valueset import ValueSet
from valuesets.wording import count, duration, joined

if TYPE_CHECKING:
    from valuesets.report.pack import Pack


class Result:
    """The analysis of one trial. Get one from `valuesets.analyse`.

    `summary`, `patients`, `across_value_sets`, `caveats` and `save` are public; the rest is internal.

    Example:
        >>> result = valuesets.analyse("trial.csv", "eq5d5l-ca-2016")
        >>> result
        <Result: 5 patients in 2 arms over 2 years, 1 warning>
    """

    def __init__(
        self,
        sources: Sequence[Source],
        settings: Settings,
        available: AvailableSets | None = None,
        cache: Cache | None = None,
        progress: Progress = no_progress,
    ) -> None:
        """Compute nothing yet. Pass the same `cache` again, and only what has changed is recomputed."""
        self.sources, self.settings, self.available = sources, settings, available or AvailableSets()
        self.cache, self.progress = cache or Cache(), progress
        self.other_files: Sequence[str] = ()
        """Paths that flags named, such as a model's, which a pack must not replace."""

    def summary(self) -> pd.DataFrame:
        """A row per arm, the reference first, with its differences from the reference.

        The columns are `arm`, `patients`, `qalys`, `qalys_se`, `qalys_low`, `qalys_high`, the same four for
        `cost`, then `icer`, `standing`, `probability_best` and four for `net_benefit`. What does not
        apply is missing.

        Example:
            >>> gain = result.summary().set_index("arm").loc["Treatment", "qalys"]
        """
        return summary.by_arm(self.analysis)

    def patients(self) -> pd.DataFrame:
        """A row per patient: `id`, `arm`, `years`, `qaly`, and `problem` if they are left out.

        Example:
            >>> left_out = result.patients().query("problem != ''")
        """
        return self.analysis.patients()

    def across_value_sets(self) -> pd.DataFrame:
        """The rows of `summary` under each value set, the base case first.

        Three columns come first: `value_set` (its id), `name` and `best_arm`.

        Example:
            >>> verdicts = result.across_value_sets().groupby("value_set")["best_arm"].first()
        """
        return summary.by_value_set(self.analysis.across_sets(self.sensitivity_sets), self.analysis)

    @property
    def caveats(self) -> tuple[Caveat, ...]:
        """What was noticed on the way from the file to the verdict, the warnings first.

        Example:
            >>> result.caveats[0].level
            'warning'
        """
        return warnings_first((*self.caveats_of(costs=True), *self.submission.caveats))

    def caveats_of(self, *, costs: bool) -> tuple[Caveat, ...]:
        """List the caveats; without `costs`, only those that bear on utilities and QALYs."""
        found = (*self.trial_caveats, *caveats.of_analysis(self.analysis, costs=costs))
        return warnings_first(caveat for caveat in found if costs or not caveat.costs_only)

    def save(self, path: str | PathLike[str], template: str | PathLike[str] | None = None) -> None:
        """Write the committee pack.

        Args:
            path: Its ending, .pptx, .docx, .html or .xlsx, gives the format.
            template: A PowerPoint or Word file of your own, whose look the slides or the document take.

        Example:
            >>> result.save("pack.pptx")
        """
        from valuesets.report.formats.templates import read_template
        from valuesets.report.formats.writing import format_of, save

        extension = format_of(Path(path))
        if any(source.is_at(path) for source in self.sources) or would_overwrite(path, self.other_files):
            raise ValueSetsError(
                f"Writing '{path}' would overwrite a file that this analysis reads.",
                "Choose another name.",
                setting="out",
            )
        look = None
        if template is not None:
            look = read_template(file_bytes(template))
            if would_overwrite(path, [template]):
                raise ValueSetsError(
                    f"Writing '{path}' would overwrite the template.", "Choose another name.", setting="out"
                )
            look.check_for(extension)
        save(self.pack(), Path(path), look, self.progress)

    def __repr__(self) -> str:
        try:
            arms, warnings = self.analysis.comparison.sizes, [c for c in self.caveats if c.level == "warning"]
        except ValueSetsError:
            return "<Result with no comparison of arms>"
        over = f" over {duration(self.analysis.follow_up.horizon)}" if self.trial.visits.has_horizon else ""
        return (
            f"<Result: {count(sum(arms.values()), 'patient')} in {count(len(arms), 'arm')}"
            f"{over}, {count(len(warnings), 'warning')}>"
        )

    @property
    def reader(self) -> TrialReader:
        """Reads the files as the settings say."""
        expected = None
        if self.settings.scoring and not self.settings.value_set_is_default:
            with suppress(ValueSetsError):  # The file can still be read; scoring it says what is wrong.
                expected = self.available.tariff(self.settings.scoring).instrument
        choices = self.settings.reading
        instruments = (expected, *(each.instrument for each in reversed(self.available.own)))
        if own := [declaration(each) for each in instruments if each and each.is_own]:
            choices["own_instruments"] = tuple(dict.fromkeys(own))
        return TrialReader(self.sources, choices, expected, self.cache, self.settings.value_set_is_default)

    @property
    def tariff(self) -> Tariff | None:
        """What scores the patients. None for utilities that are already scored."""
        instrument, settings = self.reader.visits().instrument, self.settings
        if instrument is None:
            return None
        chosen = self.available.tariff(settings.scoring) if settings.scoring else None
        if settings.value_set_is_default and (chosen is None or chosen.instrument != instrument):
            agency = self.agency
            preferred = self.available.for_agency(agency, instrument) if agency else self.own_index.value_set
            return preferred or default_for(instrument, self.available.own, agency)
        if chosen is None:
            raise ChoiceNeeded(
                "value_set", f"The file holds {instrument.name} answers, which need a value set."
            )
        return chosen

    @property
    def own_index(self) -> OwnIndex:
        """What the file's own index shows, such as the value set that it was scored with."""
        visits, own = self.reader.visits(), self.available.own
        return self.cache("own index", (visits, *own), lambda: check_index(visits, own))

    @property
    def why_this_value_set(self) -> str:
        """Say that the value set is the one that the file was scored with, if that is why it is used."""
        scored_with = self.own_index.value_set if self.value_set_is_default else None
        if scored_with is None or self.tariff is not scored_with:
            return ""
        return f"We start on {scored_with.name} because your file's own index was scored with it."

    @property
    def agency(self) -> Agency | None:
        chosen = self.settings.options.agency
        return find_agency(chosen) if chosen else None

    @property
    def value_set_is_default(self) -> bool:
        """Whether neither the user nor their agency chose the value set."""
        if not self.settings.value_set_is_default or (tariff := self.tariff) is None:
            return False
        return not self.agency or tariff is not self.available.for_agency(self.agency, tariff.instrument)

    @property
    def trial(self) -> Trial:
        if not self.sources:
            raise AnalysisError("There are no patients to analyse.", "Give a patient file.")
        return self.reader.trial(self.tariff)

    @property
    def trial_caveats(self) -> tuple[Caveat, ...]:
        """The caveats of reading and scoring, which need no analysis over time."""
        trial = self.trial
        found = errors_in_chosen_columns(trial.visits.table, self.settings.options)
        if (saved := self.settings.data_sha256) and not is_same_file(saved, trial.visits.table.sha256):
            text = "This is not the file that the settings were saved with, so the numbers may differ."
            found.append(warning("different-file", text))
        if (
            isinstance(dsu := trial.scores.tariff, DsuMapping)
            and self.settings.dsu_sha256
            and ((self.settings.dsu_sha256, self.settings.dsu_column) != (dsu.sha256, dsu.column))
        ):
            text = "This is not the DSU table that the settings were saved with, so the numbers may differ."
            found.append(warning("different-dsu-table", text))
        if self.settings.imputed_the_earlier_way and self.settings.options.qalys.missed_visits == "impute":
            found.append(imputation_caveat())
        found += agency_caveats(self.settings.options, trial)
        found += self.own_index.caveats
        found += self.cache("own total", trial.visits, lambda: check_total_cost(trial.visits))
        if why := self.why_this_value_set:
            found.append(note("value-set-from-file", why, setting="value_set"))
        elif self.value_set_is_default:
            text = f"Nobody chose the value set: {trial.scores.name} is only a default."
            found.append(warning("default-value-set", text, setting="value_set"))
        if self.settings.sensitivity.scope == "chosen" and trial.visits.instrument:
            tried = map(self.available.find, self.settings.sensitivity.chosen)
            if unfit := [each.name for each in tried if each.instrument != trial.visits.instrument]:
                text = f"The patients' answers cannot be scored with {joined(unfit)}, so no result uses it."
                found.append(warning("value-set-not-tried", text))
        # An index that a value set reproduces shows the questionnaire's version too.
        settled = ("could-be-3l", "could-be-5l") if self.own_index.value_set else ()
        found += own_set_caveats(self.sensitivity_sets)
        return warnings_first((*found, *(each for each in trial.caveats if each.code not in settled)))

    @property
    def analysis(self) -> Analysis:
        """The trial under the settings' options, with the automatic ones filled in."""
        trial, worked_out = self.trial, self._worked_out
        unsettled = self.settings.automatic.difference(worked_out)
        options = self.cache(
            "resolved options",
            (trial, self.settings.options, unsettled, tuple(worked_out.items())),
            lambda: resolve_defaults(self._unresolved, unsettled).options,
        )
        return self._analysis_of(trial, options)

    def _analysis_of(self, trial: Trial, options: Options) -> Analysis:
        return Analysis(trial, options, self.progress, self.cache("analysis", trial.visits, Cache))

    @property
    def _unresolved(self) -> Analysis:
        """The analysis before its method is chosen, which may take an imputation."""
        trial = self.trial
        analysis = self._analysis_of(trial, self.settings.options)
        with suppress(AnalysisError):  # The analysis raises it again.
            analysis = with_reference_of_0_1(analysis)
        analysis = replace(analysis, options=in_one_currency(analysis.options, trial.visits))
        return automatic.as_saved(analysis, self._worked_out)

    @property
    def _worked_out(self) -> dict[automatic.Automatic, Any]:
        """What automatic options came to when they were saved, if this is that file, read in that way."""
        saved = self.settings.data_sha256
        is_as_saved = saved and not self.settings.choices and is_same_file(saved, self.sources[0].sha256)
        return self.settings.worked_out if is_as_saved else {}

    @property
    def sensitivity_sets(self) -> list[ValueSet]:
        """The sets to try beside the base case."""
        instrument = self.trial.visits.instrument
        if instrument is None:
            return []
        found = self.settings.sensitivity.value_sets(instrument, self.available.own, self.available.find)
        return [value_set for value_set in found if value_set.instrument == instrument]

    @property
    def submission(self) -> Submission:
        return self.submission_of(with_patients=bool(self.sources))

    def submission_of(self, *, with_patients: bool) -> Submission:
        options, cache = self.settings.options, self.cache("submission", None, Cache)
        if not with_patients:
            return Submission(options, dsu=self.available.dsu, cache=cache)
        analysis = self._unresolved
        return Submission(
            analysis.options, analysis, lambda: self.sensitivity_sets, self.available.dsu, cache
        )

    @property
    def includes_trial(self) -> bool:
        return bool(self.sources) and self.settings.pack.includes_patients

    @property
    def story(self) -> StoryId:
        """The story that the pack tells: the chosen one if it can be told, or else the likeliest."""
        if not self.includes_trial:  # Then no question about the file may hold it up.
            return Given(self.settings.pack, self.settings.options, None).story
        return self._given.story

    def why_not(self, story: StoryId) -> AnalysisError | None:
        """Say why a story cannot be told and what it needs, or give None if it can."""
        return self._given.obstacle(story)

    @property
    def _given(self) -> Given:
        return Given(
            self.settings.pack, self.settings.options, self.reader.visits() if self.sources else None
        )

    def pack(self) -> "Pack":
        """Build the committee pack. An open question about the patients is raised."""
        from valuesets.pipeline.packing import build_pack

        return build_pack(self)

    def as_json(self, *, across_sets: bool = False) -> dict[str, Any]:
        """Give all that `valuesets analyse` prints."""
        across = self.analysis.across_sets(self.sensitivity_sets) if across_sets else None
        found = summary.as_json(self.analysis, across)
        if not self.trial.visits.has_horizon:
            found["horizon_years"] = None
        more = submission_json.of_chosen(self.submission, across_sets=across_sets)
        for id, each in more.pop("value_sets", {}).items():
            found["value_sets"].setdefault(id, {}).update(each)
        return found | more | submission_json.of_caveats(self.caveats)

    def settings_to_save(self) -> Settings:
        """Give the settings with all that was detected or worked out, so that no release can change it."""
        changes: dict[str, Any] = {"own_value_sets": tuple(each.definition for each in self.available.own)}
        if self.sources:
            trial, analysis = self.trial, self.analysis
            unchosen = self.settings.automatic | automatic.left_empty(self.settings.options)
            values = automatic.worked_out(analysis)
            stated = analysis.options.model_copy(update={"costs": as_stated(analysis.options.costs)})
            changes |= {
                "data_sha256": trial.visits.table.sha256,
                "layout": trial.visits.layout,
                "choices": {},
                "scoring": describe(trial.scores.tariff),
                "options": automatic.emptied(stated, unchosen),
                "worked_out": {name: value for name, value in values.items() if name in unchosen},
                "value_set_is_default": self.value_set_is_default
                or (not trial.scores.tariff and self.settings.value_set_is_default),
            }
            if isinstance(dsu := trial.scores.tariff, DsuMapping):
                changes |= {"dsu_column": dsu.column, "dsu_sha256": dsu.sha256}
        return self.settings.model_copy(update=changes)
