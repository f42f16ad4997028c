"""Fills Settings from a command's flags or Python's arguments. Each is applied, or refused."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import pandas as pd

from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Source, read_path
from valuesets.flags import Flag, changed, flag_of, given, one_value_each, possible_paths, several
from valuesets.outcomes.decision.counted_costs import categories
from valuesets.outcomes.decision.money import Money
from valuesets.outcomes.flags import DecisionFlags, QalyFlags
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission.agency import for_agency
from valuesets.outcomes.submission.flags import SubmissionFlags
from valuesets.patients import Tariff, Visits
from valuesets.patients.choices.flag_checks import check_applied
from valuesets.patients.choices.flags import ReadingFlags, choices_for_joining, choices_from
from valuesets.patients.choices.flags import how_to_answer as how_to_answer_reading
from valuesets.patients.choices.layout import ANSWER_FIELDS
from valuesets.patients.detecting.given_qalys import utility_beside_qalys
from valuesets.patients.scoring.tariffs import check_fit, scale_of
from valuesets.pipeline.available_sets import AvailableSets
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import STARTING, Sensitivity, Settings, read_settings, with_chosen
from valuesets.report.flags import PackFlags
from valuesets.runtime.cache import Cache
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.agencies import scale_name
from valuesets.sets.loading import find_among, find_value_set, read_bytes
from valuesets.sets.reference.dsu import ID_PREFIX, DsuMapping, read_dsu_table
from valuesets.sets.reference.population import shipped_norms
from valuesets.sets.shipped import is_built_in
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined, money

Data: TypeAlias = pd.DataFrame | str | os.PathLike[str]


@dataclass(frozen=True)
class ScoringFlags:
    value_set: Annotated[
        list[str] | None,
        Flag("A value set's id or file; repeat for several. Or COUNTRY=ID for each country.", "ID"),
    ] = None
    dsu_table: Annotated[Path | None, Flag("Score with this NICE DSU lookup table.", "FILE")] = None
    dsu_column: Annotated[
        str | None, Flag("The column to use, in a DSU table of many countries.", "NAME")
    ] = None


@dataclass(frozen=True)
class Request:
    """What one command, or one call of `valuesets.analyse`, asks for."""

    data: Data | None = None
    saved: str | os.PathLike[str] | None = None
    """A settings file, which the flags override."""
    scoring: ScoringFlags = field(default_factory=ScoringFlags)
    reading: ReadingFlags = field(default_factory=ReadingFlags)
    qalys: QalyFlags = field(default_factory=QalyFlags)
    decision: DecisionFlags = field(default_factory=DecisionFlags)
    pack: PackFlags = field(default_factory=PackFlags)
    submission: SubmissionFlags = field(default_factory=SubmissionFlags)
    progress: Progress = no_progress
    wants_utilities: bool = False
    """Whether a file's one column of utilities is read in preference to its QALYs."""

    def result(self, *, for_pack: bool = False) -> Result:
        """Read the files and apply every flag.

        `for_pack` lets a value set be named only to be described, and the patients be left out.
        """
        result = self._applied(for_pack)
        result.other_files = possible_paths(self.scoring, self.reading, self.submission)
        if self.pack.story is not None:
            _check_can_be_told(result)
        # Two stories need no times, but a flag for QALYs or costs does, and must not be passed over.
        needs_times = {*given(self.qalys), *given(self.decision)} - {"reference_arm", "subgroup"}
        if for_pack and needs_times and result.story in ("countries", "change"):
            result.analysis.validate()
        return result

    def _applied(self, for_pack: bool) -> Result:
        settings = read_settings(read_bytes(Path(self.saved))) if self.saved else Settings()
        available, scoring, named = self._value_sets(settings)
        pack = changed(self.pack.applied(settings.pack), value_sets=named or None)
        if given(self.submission) and "submission" not in pack.sections:  # As in settings from before it.
            pack = changed(pack, sections=(*pack.sections, "submission"))
        settings = settings.model_copy(update={"pack": pack})
        if self.data is None or (for_pack and not pack.includes_patients):
            self._check_no_patients_needed(settings, scoring)
            return Result((), settings, available, progress=self.progress)
        if self.submission.agency is not None:
            options = for_agency(settings.options, str(self.submission.agency).strip().lower())
            settings = settings.model_copy(
                update={"options": options, "scoring": (), "value_set_is_default": True}
            )
        if scoring or named:
            update = {"scoring": tuple(scoring or named[:1]), "value_set_is_default": False}
            settings = settings.model_copy(update=update)
        self.progress("Reading the file", None)
        result = self._reading(settings, available)
        visits, settings = result.reader.visits(), result.settings
        check_applied(self.reading, settings.choices, visits)
        if visits.has_given_qalys and (scoring or (named and not for_pack)):
            raise ValueSetsError(
                "This file holds QALYs that are already worked out, so no value set can be tried.",
                "Leave the value set out, or give a file with the answers.",
                setting="value_set",
            )
        if scoring or (
            named
            and not visits.has_given_qalys
            and not (for_pack and visits.instrument is None and self.reading.utility)
        ):
            tariff = available.tariff(settings.scoring)
            for each in getattr(tariff, "sets", {"": tariff}).values():
                check_fit(each, visits.instrument)
        if self.submission.agency is not None:
            _check_agency_gave_a_set(result)
        if self.reading.age_bands and not isinstance(result.tariff, DsuMapping):
            raise _needs_dsu_table("age_bands")
        options = self.decision.applied(self.qalys.applied(settings.options), visits)
        if given(self.submission):
            options = self.submission.applied(options, visits, scale_of(result.tariff))
        if self.submission.agency is not None:
            _ask_for_rate(options, visits)
        flagged = [*given(self.qalys), *given(self.decision)]
        # A time's option is named like its flag, with its unit added.
        result.settings = with_chosen(settings, options, [*flagged, *(f"{name}_years" for name in flagged)])
        if self.qalys.is_automatic:
            automatic = STARTING.automatic - {"imputations"} if self.qalys.imputations else STARTING.automatic
            result.settings = result.settings.model_copy(update={"automatic": automatic})
        if visits.instrument and len(named) > 1:
            result.settings = _trying(result, named, for_pack)
        self.progress("Computing", None)
        if given(self.submission):
            result.submission.validate()
        return result

    def tariffs(self, result: Result) -> list[Tariff]:
        """List every way of scoring that was named, in the order given. Given QALYs cannot be scored."""
        if result.reader.visits().has_given_qalys:
            raise ValueSetsError(
                "This file holds QALYs that are already worked out, and no answers to score.",
                "Analyse it instead.",
            )
        _, scoring, named = self._value_sets(result.settings)
        return [result.available.tariff(ids) for ids in (*([id] for id in named), scoring) if ids]

    def _reading(self, settings: Settings, available: AvailableSets) -> Result:
        """Open the files, and put the reading flags into the settings."""
        further = self.reading.join
        tables = [self.data, *([further] if isinstance(further, pd.DataFrame) else several(further))]
        sources = [
            Source.of_frame(each) if isinstance(each, pd.DataFrame) else _source(each) for each in tables
        ]
        sheet = {} if self.reading.sheet is None else {"sheet": self.reading.sheet}
        result = Result(
            sources, settings.model_copy(update={"choices": sheet}), available, Cache(), self.progress
        )
        joining = choices_for_joining(self.reading, result.reader)
        result.settings = settings.model_copy(update={"choices": sheet | joining})
        choices = sheet | ({"joins": joining["joins"]} if joining else {})
        own = {"own_instruments": result.reader.choices.get("own_instruments", ())}
        choices |= choices_from(self.reading, result.reader.table(), dict(settings.layout or {}) | own)
        is_open = self.wants_utilities and choices.keys().isdisjoint(ANSWER_FIELDS)
        if is_open and (utility := utility_beside_qalys(result.reader.table())):
            choices["utility"] = utility
        result.settings = settings.model_copy(update={"choices": choices})
        return result

    def _value_sets(self, settings: Settings) -> tuple[AvailableSets, list[str], list[str]]:
        """Load the value sets that were named.

        Returns them, the ids of a DSU table or of a set for each country, and the ids of single sets.
        """
        own = [ValueSet.compile(definition) for definition in settings.own_value_sets]
        known, loaded = find_among(own), dict[str, ValueSet]()

        def id_of(entry: Any) -> str:
            if isinstance(entry, str) and entry.startswith(ID_PREFIX):
                return entry
            found = entry if isinstance(entry, ValueSet) else _find(entry, known)
            if not is_built_in(found.id):
                if found.id in loaded and loaded[found.id].definition != found.definition:
                    raise ValueSetsError(
                        f"Two different value sets are both '{found.name}'.",
                        "Rename one file.",
                        setting="value_set",
                    )
                loaded[found.id] = found
            return found.id

        scoring: list[str] = []
        named: list[str] = []
        for country, entry in _entries(self.scoring.value_set):
            if country:
                scoring.append(f"{country}={id_of(entry)}")
            else:
                id = id_of(entry)
                if id.startswith(ID_PREFIX):
                    scoring.append(id)
                else:
                    named.append(id)
        one_value_each((each.rpartition("=")[::2] for each in scoring if "=" in each), "value_set")
        dsu = self._dsu(settings)
        scoring = list(dict.fromkeys([*scoring, *([dsu.id] if dsu else [])]))
        if any(id.startswith(ID_PREFIX) for id in scoring) and len(scoring) > 1:
            raise ValueSetsError(
                "A DSU table cannot be combined with other scoring.",
                "Score either with one DSU table or with a value set for each country.",
                setting="dsu_table",
            )
        return (
            AvailableSets(own, lambda id: loaded.get(id) or known(id), dsu),
            scoring,
            list(dict.fromkeys(named)),
        )

    def _dsu(self, settings: Settings) -> DsuMapping | None:
        if self.scoring.dsu_table is None:
            if self.scoring.dsu_column is not None:
                raise _needs_dsu_table("dsu_column")
            return None
        table = read_path(self.scoring.dsu_table)
        saved = settings.dsu_column if settings.dsu_column in table.columns else None
        return read_dsu_table(table, self.scoring.dsu_column or saved)

    def _check_no_patients_needed(self, settings: Settings, scoring: Sequence[str]) -> None:
        """Refuse a request without patients that has flags for them, or nothing else to report on."""
        if self.data is None and settings.layout and settings.pack.includes_patients:
            raise ValueSetsError(
                "These settings are for a patient file, which they do not hold.",
                how=f"Give {flag_of('data', 'FILE')}.",
            )
        unused = [
            flag_of(name)
            for flags in (self.reading, self.qalys, self.decision, self.submission)
            for name in given(flags)
        ]
        if scoring:
            unused.append(
                flag_of("dsu_table") if self.scoring.dsu_table else flag_of("value_set", "COUNTRY=ID")
            )
        if unused:
            remedy = (
                f"Give {flag_of('data', 'FILE')}"
                if self.data is None
                else "Set include_trial = true in the settings"
            )
            raise ValueSetsError(
                f"Without patients, {joined(unused)} cannot be applied.", f"{remedy}, or leave it out."
            )
        if not (settings.pack.value_sets or settings.options.submission.severity.is_chosen):
            raise ValueSetsError(
                "There is nothing to report on.",
                how=f"Give {flag_of('value_set', 'ID')}, {flag_of('data', 'FILE')} "
                f"or {flag_of('settings', 'FILE')}.",
            )


def _check_can_be_told(result: Result) -> None:
    """Refuse a story that a flag asked for and the file cannot give. The dashboard falls back on another."""
    story = result.settings.pack.story
    if story and (obstacle := result.why_not(story)):
        raise obstacle
    if story == "trial":
        _ = result.analysis.comparison
    elif story == "change":
        from valuesets.report.pages.change_pages import ReportedChange

        change = ReportedChange(result.analysis, (), ())
        _ = change.everyone, change.by_subgroup


def _needs_dsu_table(setting: str) -> ValueSetsError:
    return ValueSetsError(
        f"{flag_of(setting)} cannot be applied without {flag_of('dsu_table')}.", "Add that.", setting=setting
    )


def _check_agency_gave_a_set(result: Result) -> None:
    """Refuse an agency that names no usable set. The dashboard can start on a default; a command must not."""
    agency, instrument = result.agency, result.reader.visits().instrument
    if agency is None or instrument is None or not result.value_set_is_default:
        return
    if named := agency.value_sets.get(instrument.id):
        raise ValueSetsError(
            f"For {instrument.name} answers, {agency.name} asks for {scale_name(named)}, "
            "whose table we do not ship.",
            setting="dsu_table",
            how=f"Give {flag_of('dsu_table', 'FILE')}, or {flag_of('value_set', 'ID')} to depart from that.",
        )
    question = f"We know of no value set that {agency.name} names for {instrument.name} answers."
    if national := agency.national_sets(instrument):
        question += f" The national sets are {joined(each.id for each in national)}."
    raise ChoiceNeeded("value_set", question)


def _ask_for_rate(options: Options, visits: Visits) -> None:
    """Ask for a rate if a trial's costs are in another currency than the agency's threshold.

    Utilities by state need none, so with those the verdict is only left out.
    """
    found, costs = Money.of(options, visits), options.costs
    is_costed = costs.is_typed or (bool(categories(visits)) and len(visits.frame["arm"].cat.categories) > 1)
    if found.needs_rate and is_costed and not options.submission.states.is_chosen:
        question = f"How many {found.threshold_currency} is {money(1, found.currency)} worth?"
        raise ChoiceNeeded("exchange_rate", f"{found.mismatch}. {question}")


def _source(path: Any) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise ValueSetsError(
            f"The patients must be a DataFrame or a file's path, not a {type(path).__name__}."
        )
    return Source.of_path(path)


def _find(entry: Any, known: Any) -> ValueSet:
    if not isinstance(entry, str | os.PathLike):
        raise ValueSetsError(f"A value set is an id, a path or a ValueSet, not a {type(entry).__name__}.")
    found: ValueSet = known(entry) if isinstance(entry, str) else find_value_set(entry)
    return found


def _entries(value_sets: Any) -> list[tuple[str, Any]]:
    """Pair each named value set with its country, or with ""."""
    if isinstance(value_sets, Mapping):
        return [(str(country), entry) for country, entry in value_sets.items()]
    found = []
    for entry in several(value_sets):
        if isinstance(entry, str) and "=" in entry and not (len(entry) < 256 and Path(entry).is_file()):
            country, _, id = entry.rpartition("=")
            found.append((country.strip(), id.strip()))
        else:
            found.append(("", entry))
    return found


def _trying(result: Result, named: Sequence[str], for_pack: bool) -> Settings:
    """Make the further value sets those that the trial is tried under."""
    instrument = result.trial.visits.instrument
    further = [result.available.find(id) for id in named if (id,) != result.settings.scoring]
    # In a pack, a set of another instrument can still be described beside those that are tried.
    if not for_pack or not any(each.instrument == instrument for each in further):
        for each in further:
            check_fit(each, instrument)
    return result.settings.model_copy(
        update={"sensitivity": Sensitivity(scope="chosen", chosen=tuple(named))}
    )


def how_to_answer(choice: ChoiceNeeded) -> str:
    """Say which flag answers a question."""
    match choice.field:
        case "norms" | "dsu_column":
            offered = choice.options.values() or shipped_norms()
            return f"Give {flag_of(choice.field)} with one of: {', '.join(offered)}."
        case "value_set":
            return (
                f"Give {flag_of('value_set', 'ID')} ('valuesets list' shows them), "
                f"or {flag_of('utility', 'COLUMN')} for utilities that are already scored."
            )
        case "dsu_table":
            return f"Give {flag_of('dsu_table', 'FILE')}."
        case "life_table":
            return f"Give {flag_of('life_table', 'ID')} or {flag_of('life_table', 'FILE')}."
        case "start_age":
            return f"Give {flag_of('start_age', 'YEARS')} and {flag_of('female', 'SHARE')}."
        case "exchange_rate":
            return f"Give {flag_of('exchange_rate', 'N')}, or {flag_of('threshold', 'none')} for no verdict."
        case "horizon":
            return f"Give it as {flag_of('horizon')}, such as {flag_of('horizon', '12m')}."
        case "baseline_cost":
            return (
                f"Give {flag_of('baseline_cost', 'count')} (they are part of the trial) "
                f"or {flag_of('baseline_cost', 'covariate')} (they are from before it)."
            )
    return how_to_answer_reading(choice)
