"""Refuses what was asked for and would otherwise have no effect.

The page offers none of these combinations, so the messages name flags.
"""

from collections.abc import Mapping

from valuesets.errors import AnalysisError, list_some
from valuesets.files import Table
from valuesets.valuation.fitting.estimate import responses_used
from valuesets.valuation.fitting.survey import has_design, has_triplets_as_pairs
from valuesets.valuation.responses.exclusions import FLAGGED, RULES, Screening
from valuesets.valuation.responses.reading import Reading
from valuesets.valuation.responses.roles import FILE_NAMES, File, Kind
from valuesets.valuation.responses.study import Study
from valuesets.valuation.settings import FitSettings


def check_files(settings: FitSettings, given: set[File]) -> None:
    of_responses = given - {"population"}
    if settings.simulated and (of_responses or not settings.recipe):
        raise AnalysisError(
            "--simulated takes the place of --ctto, --dce and --responses, and needs a --recipe."
        )
    if not (settings.simulated or of_responses):
        raise AnalysisError(
            "Give responses with --ctto, --dce or --responses, or try --recipe belgium --simulated."
        )
    if "responses" in given and len(of_responses) > 1:
        raise AnalysisError("--responses takes the place of --ctto and --dce. Give one file, or those two.")
    if "population" in given and settings.changes.get("weighted") is False:
        raise AnalysisError("--population is for weights, and --no-weights turns them off. Leave one out.")
    for file in settings.sheets.keys() - given:
        raise _no_such_file(f"--{file}-sheet", file)
    for kind in settings.columns.keys() - given if "responses" not in given else ():
        raise _no_such_file(f"--{kind}-column", kind)


def _no_such_file(flag: str, file: File) -> AnalysisError:
    return AnalysisError(
        f"{flag} is for a {FILE_NAMES[file]}, and there is none. "
        f"Give one with --{file}, or leave the flag out."
    )


def check_sheets(settings: FitSettings, tables: Mapping[File, Table]) -> None:
    for file in settings.sheets:
        if not tables[file].sheets:
            raise AnalysisError(f"The {FILE_NAMES[file]} has no sheets. Leave out --{file}-sheet.")


def check_reading(settings: FitSettings, reading: Reading) -> None:
    layouts = {layout.kind: layout for layout in reading.layouts}
    for kind in settings.columns.keys() - layouts.keys():
        if settings.columns[kind]:
            raise _no_such_file(f"--{kind}-column", kind)
    if settings.values and "value" not in layouts.get("ctto", ()):
        raise AnalysisError("--values is for a column of trade-off values, and none was read. Leave it out.")
    if settings.option_a is not None and "dce" not in layouts:
        raise _no_such_file("--option-a", "dce")
    if settings.instrument not in (None, reading.study.instrument):
        raise AnalysisError(
            f"This recipe's simulated study is of {reading.study.instrument.name}. Leave out --instrument."
        )


def check_rules(settings: FitSettings, reading: Reading, screening: Screening) -> None:
    for id in settings.exclusions or ():
        if id in screening.unchecked:
            naming = {
                FLAGGED: _naming(reading, FLAGGED, "ctto"),
                "speeders": _naming(reading, "seconds", "dce"),
            }
            raise AnalysisError(
                f"--exclude {id} cannot be applied: it needs {RULES[id].needs}. "
                f"{naming.get(id) or 'Leave that rule out.'}"
            )


def check_changes(settings: FitSettings, reading: Reading, study: Study) -> None:
    """`study` is what the exclusions left."""
    asked, model = settings.changes, settings.model
    if asked.get("weighted") and not has_design(study):
        remedy = _naming(reading, "weight", "ctto") or _naming(reading, "weight", "dce")
        raise AnalysisError(
            "--weights cannot be applied: no weight, stratum or cluster column was found. "
            f"{remedy or 'Add one, or leave the flag out.'}"
        )
    if "triplets" in asked and (model.responses == "ctto" or not study.choices.is_triplet.any()):
        raise AnalysisError(
            "--triplets cannot be applied: no choice that this model uses has a worst option. "
            f"{_naming(reading, 'worst', 'dce') or 'Leave the flag out.'}"
        )
    if "starts" in asked and max(model.classes, default=1) < 2:
        raise AnalysisError(
            "--starts is for latent classes. Ask for two or more with --classes, or leave it out."
        )
    if "draws" in asked and not model.mixed:
        raise AnalysisError("--draws is for a mixed logit. Add --mixed, or leave it out.")
    if asked.get("robust") is False and (
        model.weighted or has_triplets_as_pairs(responses_used(study, model), model)
    ):
        cause, remedy = (
            ("survey weights", "--no-weights")
            if model.weighted
            else ("triplets as pairs", "--triplets ranking")
        )
        raise AnalysisError(
            f"--no-robust cannot be applied: with {cause}, standard errors are always clustered. "
            f"Add {remedy}, or leave it out."
        )


def _naming(reading: Reading, role: str, kind: Kind) -> str:
    """How to name a column that was not recognised, if the file has any to spare."""
    others = [column for layout in reading.layouts if layout.kind == kind for column in layout.other_columns]
    if not others:
        return ""
    return (
        f"Name the column with --{kind}-column {role}=COLUMN, or leave the flag out. "
        f"The {FILE_NAMES[kind]} also has {list_some(others, 20)}."
    )
