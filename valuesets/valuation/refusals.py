"""Refuses what was asked for and would otherwise have no effect.

The page offers none of these combinations, so the messages name flags.
"""

from collections.abc import Mapping

from valuesets.errors import AnalysisError, list_some
from valuesets.files import Table
from valuesets.flags import flag_of
from valuesets.valuation.fitting.estimate import responses_used
from valuesets.valuation.fitting.survey import has_design, has_triplets_as_pairs
from valuesets.valuation.responses.exclusions import FLAGGED, RULES, Screening
from valuesets.valuation.responses.reading import Reading
from valuesets.valuation.responses.roles import FILE_NAMES, File, Kind
from valuesets.valuation.responses.sample import MOST_CATEGORIES
from valuesets.valuation.responses.study import Study
from valuesets.valuation.settings import FitSettings


def check_files(settings: FitSettings, given: set[File]) -> None:
    """Refuse files that exclude each other, and settings for a file that was not given."""
    of_responses = given - {"population"}
    ctto, dce, responses = flag_of("ctto"), flag_of("dce"), flag_of("responses")
    if settings.simulated and (of_responses or not settings.recipe):
        raise AnalysisError(
            f"{flag_of('simulated')} takes the place of {ctto}, {dce} and {responses}, "
            f"and needs a {flag_of('recipe')}.",
            setting="simulated",
        )
    if not (settings.simulated or of_responses):
        example = f"{flag_of('recipe', 'belgium')} {flag_of('simulated', True)}"
        raise AnalysisError(
            f"Give responses with {ctto}, {dce} or {responses}, or try {example}.", setting="responses"
        )
    if "responses" in given and len(of_responses) > 1:
        raise AnalysisError(
            f"{responses} takes the place of {ctto} and {dce}.",
            "Give one file, or those two.",
            setting="responses",
        )
    for file in settings.sheets.keys() - given:
        raise _no_such_file(f"{file}_sheet", file)
    if "responses" not in given:
        for kind in settings.columns.keys() - given:
            raise _no_such_file(f"{kind}_column", kind)


def _no_such_file(setting: str, file: File) -> AnalysisError:
    return AnalysisError(
        f"{flag_of(setting)} is for a {FILE_NAMES[file]}, and there is none.",
        setting=setting,
        how=f"Give one with {flag_of(file)}, or leave the flag out.",
    )


def check_sheets(settings: FitSettings, tables: Mapping[File, Table]) -> None:
    """Refuse a sheet that was named for a file that is not a workbook."""
    for file in settings.sheets:
        if not tables[file].sheets:
            setting = f"{file}_sheet"
            raise AnalysisError(
                f"The {FILE_NAMES[file]} has no sheets.",
                setting=setting,
                how=f"Leave out {flag_of(setting)}.",
            )


def check_reading(settings: FitSettings, reading: Reading) -> None:
    """Refuse settings for a kind of response, a column or an instrument that was not read."""
    layouts = {layout.kind: layout for layout in reading.layouts}
    for kind in settings.columns.keys() - layouts.keys():
        if settings.columns[kind]:
            raise _no_such_file(f"{kind}_column", kind)
    if settings.values and "value" not in layouts.get("ctto", ()):
        raise AnalysisError(
            f"{flag_of('values')} is for a column of trade-off values, and none was read.",
            "Leave it out.",
            setting="values",
        )
    if settings.option_a is not None and "dce" not in layouts:
        raise _no_such_file("option_a", "dce")
    if settings.group_by is not None and settings.group_by not in (groupings := reading.groupings):
        raise AnalysisError(
            f"'{settings.group_by}' is not a trait that puts respondents in 2 to {MOST_CATEGORIES} groups.",
            f"Choose from {list_some(groupings, 20)}."
            if groupings
            else "These responses have no such trait.",
            setting="group_by",
        )
    if settings.instrument not in (None, reading.study.instrument):
        raise AnalysisError(
            f"This recipe's simulated study is of {reading.study.instrument.name}.",
            setting="instrument",
            how=f"Leave out {flag_of('instrument')}.",
        )


def check_rules(settings: FitSettings, reading: Reading, screening: Screening) -> None:
    """Refuse an exclusion rule that the user asked for and that these responses cannot show."""
    for id in settings.exclusions or ():
        if id in screening.unchecked:
            naming = {
                FLAGGED: _how_to_name(reading, FLAGGED, "ctto"),
                "speeders": _how_to_name(reading, "seconds", "dce"),
            }
            raise AnalysisError(
                f"{flag_of('exclude', id)} cannot be applied: it needs {RULES[id].needs}.",
                setting="exclude",
                how=naming.get(id) or "Leave that rule out.",
            )


def check_changes(settings: FitSettings, reading: Reading, study: Study) -> None:
    """Refuse a change to the model that would have no effect. `study` is what the exclusions left."""
    asked, model = settings.changes, settings.model
    if asked.get("weighted") and not has_design(study):
        naming = _how_to_name(reading, "weight", "ctto") or _how_to_name(reading, "weight", "dce")
        raise AnalysisError(
            f"{flag_of('weights')} cannot be applied: no weight, stratum or cluster column was found.",
            setting="weights",
            how=naming or "Add one, or leave the flag out.",
        )
    if "triplets" in asked and (model.responses == "ctto" or not study.choices.is_triplet.any()):
        raise AnalysisError(
            f"{flag_of('triplets')} cannot be applied: no choice that this model uses has a worst option.",
            setting="triplets",
            how=_how_to_name(reading, "worst", "dce") or "Leave the flag out.",
        )
    if "starts" in asked and max(model.classes, default=1) < 2:
        raise AnalysisError(
            f"{flag_of('starts')} is for latent classes.",
            setting="starts",
            how=f"Ask for two or more with {flag_of('classes')}, or leave it out.",
        )
    if "draws" in asked and not model.mixed:
        raise AnalysisError(
            f"{flag_of('draws')} is for a mixed logit.",
            setting="draws",
            how=f"Add {flag_of('mixed', True)}, or leave it out.",
        )
    if asked.get("robust") is False:
        if model.weighted:
            raise _always_clustered("survey weights", flag_of("weights", False))
        if has_triplets_as_pairs(responses_used(study, model), model):
            raise _always_clustered("triplets as pairs", flag_of("triplets", "ranking"))


def _always_clustered(method: str, flag_to_drop_it: str) -> AnalysisError:
    return AnalysisError(
        f"{flag_of('robust', False)} cannot be applied: with {method}, standard errors are always clustered.",
        setting="robust",
        how=f"Add {flag_to_drop_it}, or leave it out.",
    )


def _how_to_name(reading: Reading, role: str, kind: Kind) -> str:
    """How to name a column that was not recognised, if the file has any to spare."""
    others = [column for layout in reading.layouts if layout.kind == kind for column in layout.other_columns]
    if not others:
        return ""
    return (
        f"Name the column with {flag_of(f'{kind}_column', f'{role}=COLUMN')}, or leave the flag out. "
        f"The {FILE_NAMES[kind]} also has {list_some(others, 20)}."
    )
