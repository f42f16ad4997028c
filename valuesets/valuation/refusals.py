"""Refuses what was asked for and would otherwise have no effect.

The page offers none of these combinations, so the messages name flags.
"""

from collections.abc import Mapping

from valuesets.errors import AnalysisError, list_some
from valuesets.files import Table
from valuesets.valuation.fitting.estimate import responses_used
from valuesets.valuation.fitting.survey import has_design
from valuesets.valuation.responses.columns import FILE_NAMES, Kind
from valuesets.valuation.responses.exclusions import FLAGGED, RULES, Screening
from valuesets.valuation.responses.reading import Reading
from valuesets.valuation.responses.study import Study
from valuesets.valuation.settings import FitSettings


def check_files(settings: FitSettings, given: set[Kind]) -> None:
    if settings.simulated and (given or not settings.recipe):
        raise AnalysisError("--simulated takes the place of --ctto and --dce, and needs a --recipe.")
    if not (settings.simulated or given):
        raise AnalysisError("Give responses with --ctto or --dce, or try --recipe belgium --simulated.")
    for flag, by_kind in (("column", settings.columns), ("sheet", settings.sheets)):
        for kind in by_kind.keys() - given:
            raise AnalysisError(
                f"--{kind}-{flag} is for a {FILE_NAMES[kind]}, and there is none. "
                f"Give one with --{kind}, or leave the flag out."
            )


def check_sheets(settings: FitSettings, tables: Mapping[Kind, Table]) -> None:
    for kind in settings.sheets:
        if not tables[kind].sheets:
            raise AnalysisError(f"The {FILE_NAMES[kind]} has no sheets. Leave out --{kind}-sheet.")


def check_instrument(settings: FitSettings, study: Study) -> None:
    if settings.instrument not in (None, study.instrument):
        raise AnalysisError(
            f"This recipe's simulated study is of {study.instrument.name}. Leave out --instrument."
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
    if asked.get("robust") is False:
        as_pairs = model.triplets == "pairs" and responses_used(study, model).choices.is_triplet.any()
        if model.weighted or as_pairs:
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
