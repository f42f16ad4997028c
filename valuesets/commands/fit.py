"""`valuesets fit`"""

import json
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Option

from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.sets.instruments import find_instrument
from valuesets.valuation.models.model import BestState, Form, Model, Triplets

if TYPE_CHECKING:
    from valuesets.valuation.fitting.result import Fit
    from valuesets.valuation.responses.reading import Reading

Text = str | None
Texts = list[str] | None
Switch = bool | None
RecipeName = Literal["belgium", "canada", "singapore", "uk", "quebec"]

_MOST_PROBLEMS_SHOWN = 50


def run(
    ctto: Annotated[Path | None, Option(metavar="FILE", help="Time trade-off values.")] = None,
    dce: Annotated[Path | None, Option(metavar="FILE", help="Choices, with or without durations.")] = None,
    recipe: Annotated[RecipeName | None, Option(help="A study's methods. Other flags override them.")] = None,
    simulated: Annotated[
        bool, Option("--simulated", help="Fit responses simulated from the recipe's published model.")
    ] = False,
    model: Annotated[Form | None, Option(help="The specification; add20 unless a recipe says.")] = None,
    term: Annotated[
        Texts, Option(metavar="NAME", help="A further term: N45, WORST, severe, Num45, Num45sq or none.")
    ] = None,
    intercept: Annotated[Switch, Option(help="An intercept for trade-off values.")] = None,
    best_state: Annotated[
        BestState | None, Option(help="With an intercept: stay at one, rescale to it, or be predicted.")
    ] = None,
    random_effects: Annotated[Switch, Option(help="A random intercept for each respondent.")] = None,
    heteroscedastic: Annotated[Switch, Option(help="The log SD follows the specification.")] = None,
    censor_at: Annotated[
        Text, Option(metavar="UTILITY", help="Censor cTTO values at or below this, or none.")
    ] = None,
    ordered: Annotated[Switch, Option(help="Constrain or merge levels so that they are in order.")] = None,
    weights: Annotated[Switch, Option(help="Use the weight, stratum and cluster columns.")] = None,
    robust: Annotated[Switch, Option(help="Cluster standard errors by respondent.")] = None,
    triplets: Annotated[Triplets | None, Option(help="How triplets with death are used.")] = None,
    classes: Annotated[
        Text, Option(metavar="N[-M]", help="Latent classes; of a range, the lowest BIC wins.")
    ] = None,
    membership: Annotated[Texts, Option(metavar="COLUMN", help="A covariate of class membership.")] = None,
    starts: Annotated[int, Option(min=1, max=1000, help="Starts for latent classes.")] = Model.starts,
    mixed: Annotated[bool, Option("--mixed", help="A panel mixed logit.")] = False,
    draws: Annotated[int, Option(min=16, max=16384, help="Draws for a mixed logit.")] = Model.draws,
    exclude: Annotated[
        Texts,
        Option(metavar="RULE", help="dominance, incomplete, speeders, patterns, reversals, flagged or none."),
    ] = None,
    bootstrap: Annotated[
        int | None, Option(min=0, max=100_000, metavar="N", help="Bootstrap samples; 0 for none.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Of everything random.")] = Model.seed,
    compare: Annotated[
        bool, Option("--compare", help="Also fit and cross-validate the candidate models.")
    ] = False,
    out: Annotated[Path | None, Option(metavar="FILE.toml", help="Write the value set file.")] = None,
    name: Annotated[str, Option(help="The value set's name.")] = "My study",
    instrument: Annotated[Text, Option(metavar="NAME", help="Needed for three-level instruments.")] = None,
    ctto_column: Annotated[Texts, Option(metavar="ROLE=COLUMN", help="Override a detected column.")] = None,
    dce_column: Annotated[Texts, Option(metavar="ROLE=COLUMN", help="Override a detected column.")] = None,
    ctto_sheet: Annotated[Text, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    dce_sheet: Annotated[Text, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
) -> None:
    """Estimate a value set from valuation responses, and print the fit as JSON.

    --term, --membership, --exclude and the column flags may be repeated.
    """
    from valuesets.valuation.choosing.candidates import compare_models, neighbours
    from valuesets.valuation.fitting.bootstrap import bootstrap as resample
    from valuesets.valuation.fitting.estimate import estimate
    from valuesets.valuation.fitting.export import describe_fit, parameters_caption
    from valuesets.valuation.recipes import RECIPES
    from valuesets.valuation.responses.exclusions import screen

    if out and out.suffix.lower() != ".toml":
        raise ValueSetsError("A value set file's name ends in .toml. Change --out.")
    if simulated and (ctto or dce or not recipe):
        raise ValueSetsError("--simulated takes the place of --ctto and --dce, and needs a --recipe.")
    if not (simulated or ctto or dce):
        raise ValueSetsError("Give responses with --ctto or --dce, or try --recipe belgium --simulated.")
    preset = RECIPES[recipe] if recipe else None
    asked: dict[str, Any] = {
        "form": model,
        "terms": _listed(term),
        "intercept": intercept,
        "best_state": best_state or ("one" if intercept is False else None),
        "random_intercept": random_effects,
        "heteroscedastic": heteroscedastic,
        "ordered": ordered,
        "weighted": weights,
        "robust": robust,
        "triplets": triplets,
        "classes": _range(classes),
        "membership": tuple(membership or ()),
        "starts": starts,
        "mixed": mixed,
        "draws": draws,
        "seed": seed,
    }
    changes = {option: value for option, value in asked.items() if value is not None}
    if censor_at is not None:
        changes["censor_at"] = _limit(censor_at)
    chosen = replace(preset.model if preset else Model(), **changes)

    if preset and simulated:
        study, notes = preset.simulate(seed), []
    else:
        sources = {"ctto": (ctto, ctto_sheet, ctto_column), "dce": (dce, dce_sheet, dce_column)}
        reading = _read(sources, instrument)
        study, notes = reading.study, [*reading.notes, *reading.cautions]
    rules = _listed(exclude) if exclude else preset.exclusions if preset else ()
    screening = screen(study, [rule.lower() for rule in rules or ()])
    notes += screening.notes
    _say(study.origin, *notes)
    for rule in screening.counts.query("applied").itertuples():
        _say(f"  {rule.name}: {rule.respondents:,} respondents, {rule.responses:,} responses")

    fit = estimate(screening.study, chosen, _show_progress)
    if samples := (preset.bootstrap if preset else 0) if bootstrap is None else bootstrap:
        fit = resample(fit, samples, _show_progress)
    _say(describe_fit(fit), *fit.notes, parameters_caption(fit), *_warnings(fit))
    result = _summary(fit)
    if compare:
        models = preset.candidates if preset else neighbours(screening.study, chosen)
        models = [replace(candidate, seed=seed) for candidate in models]
        table = compare_models(screening.study, models, progress=_show_progress)
        result["candidates"] = json.loads(table.to_json(orient="records"))
    if out:
        _write(fit, out, name, notes)
    print(json.dumps(result, indent=2))


def _listed(values: Texts) -> tuple[str, ...] | None:
    if not values:
        return None
    parts = (part.strip() for value in values for part in value.split(","))
    return tuple(dict.fromkeys(part for part in parts if part.lower() not in ("", "none")))


def _range(text: Text) -> tuple[int, ...] | None:
    if text is None:
        return None
    match = re.fullmatch(r"(\d\d?)(?:-(\d\d?))?", text.strip())
    if not match or not (numbers := tuple(range(int(match[1]), int(match[2] or match[1]) + 1))):
        raise ValueSetsError(f"--classes takes a number or a range such as 2-6, not '{text}'.")
    return numbers


def _limit(text: str) -> float | None:
    try:
        return None if text.lower() == "none" else float(text)
    except ValueError:
        raise ValueSetsError(f"--censor-at takes a utility such as -1, or none, not '{text}'.") from None


def _read(sources: dict[Any, tuple[Path | None, Text, Texts]], instrument: Text) -> "Reading":
    from valuesets.files import read_path
    from valuesets.valuation.responses.columns import ROLES
    from valuesets.valuation.responses.reading import read_study

    tables = {kind: read_path(path, sheet) for kind, (path, sheet, _) in sources.items() if path}
    chosen: dict[Any, dict[str, str]] = {kind: {} for kind in sources}
    for kind, (_, _, overrides) in sources.items():
        for role, equals, column in (override.partition("=") for override in overrides or ()):
            if not equals or role not in ROLES[kind]:
                raise ValueSetsError(
                    f"--{kind}-column takes ROLE=COLUMN. Roles are {', '.join(ROLES[kind])}."
                )
            chosen[kind][role] = column
    reading = read_study(tables, find_instrument(instrument) if instrument else None, chosen)
    _say(f"The instrument is {reading.study.instrument.name}.", *reading.columns)
    for problem in reading.problems.head(_MOST_PROBLEMS_SHOWN).itertuples():
        _say(f"Left out {problem.file}, row {problem.row}: {problem.problem}.")
    if len(reading.problems) > _MOST_PROBLEMS_SHOWN:
        _say("The Estimate page of `valuesets app` lists the other rows that were left out.")
    return reading


def _warnings(fit: "Fit") -> list[str]:
    from valuesets.valuation.fitting.export import disorder_warning

    warnings = []
    for position, anchor in enumerate(fit.anchors):
        if anchor.obstacle:
            warnings.append(anchor.obstacle)
        elif warning := disorder_warning(fit, position):
            warnings.append(f"{anchor.label}: {warning}" if anchor.label else warning)
    return warnings


def _summary(fit: "Fit") -> dict[str, Any]:
    table = fit.parameters.table().set_index("name")
    summary = {
        "estimate": table["estimate"].to_dict(),
        "se": table["se"].to_dict(),
        "loglik": fit.loglik,
        "aic": fit.aic,
        "bic": fit.bic,
        "respondents": fit.study.n_people,
        "responses": fit.study.n_responses,
        "simulated": fit.study.simulated,
    }
    if fit.class_search is not None:
        summary["classes"] = json.loads(fit.class_search.to_json(orient="records"))
    return summary


def _write(fit: "Fit", out: Path, name: str, notes: list[str]) -> None:
    """A latent class model gives a file for each class that has a value set."""
    from valuesets.sets.shipped import write_value_set_file
    from valuesets.valuation.fitting.export import to_value_set

    files = {
        out.with_stem(f"{out.stem}-class{position + 1}") if anchor.label else out: write_value_set_file(
            to_value_set(fit, name, position, notes)
        )
        for position, anchor in enumerate(fit.anchors)
        if not anchor.obstacle
    }
    if not files:
        raise AnalysisError(f"This fit gives no value set, so {out} was not written. Leave out --out.")
    for path, data in files.items():
        try:
            path.write_bytes(data)
        except OSError as cause:
            raise ValueSetsError(f"'{path}' cannot be written ({cause.strerror}). Change --out.") from None
        _say(f"Wrote {path}.")


def _say(*lines: str) -> None:
    for line in lines:
        print(("\r\x1b[K" if sys.stderr.isatty() else "") + line, file=sys.stderr)


def _show_progress(doing: str, share: float | None) -> None:
    if sys.stderr.isatty():
        text = "" if share == 1 else doing if share is None else f"{doing}: {share:.0%}"
        print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
