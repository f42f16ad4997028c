"""The flags that fill FitSettings. They are public: add, never rename."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args, get_origin

import pandas as pd

from valuesets.errors import ValueSetsError
from valuesets.files import Source
from valuesets.flags import Flag, flag_of, several
from valuesets.sets.instruments import INSTRUMENTS, find_instrument
from valuesets.valuation.models.model import Anchoring, BestState, Form, Model, Triplets
from valuesets.valuation.responses.roles import FILE_NAMES, ROLES, File, Kind, Scale
from valuesets.wording import as_text

if TYPE_CHECKING:
    from valuesets.valuation.settings import FitSettings

RecipeName = Literal["belgium", "canada", "singapore", "uk", "quebec"]
NOT_GIVEN: Any = object()
"""The default of `censor_at`, since to a Python caller None could as well mean no censoring."""


@dataclass(frozen=True)
class ResponseFlags:
    """The flags that say where the responses are and how to read them."""

    ctto: Annotated[Path | None, Flag("Time trade-off values.", "FILE")] = None
    dce: Annotated[Path | None, Flag("Choices, with or without durations.", "FILE")] = None
    responses: Annotated[Path | None, Flag("Trade-off values and choices in one file.", "FILE")] = None
    simulated: Annotated[
        bool | None, Flag("Fit responses simulated from the recipe's published model.", negatable=False)
    ] = None
    values: Annotated[Scale | None, Flag("What the trade-off values are.")] = None
    option_a: Annotated[str | None, Flag("The choice that means option A, such as 1.", "CODE")] = None
    population: Annotated[
        Path | None,
        Flag("Population shares to weight to or, with --no-weights, only to compare with.", "FILE"),
    ] = None
    instrument: Annotated[
        str | None, Flag("The instrument valued, if the file does not show it, as with three levels.", "NAME")
    ] = None
    ctto_column: Annotated[list[str] | None, Flag("Override a detected column.", "ROLE=COLUMN")] = None
    dce_column: Annotated[list[str] | None, Flag("Override a detected column.", "ROLE=COLUMN")] = None
    ctto_sheet: Annotated[str | None, Flag("The sheet of a workbook.", "NAME")] = None
    dce_sheet: Annotated[str | None, Flag("The sheet of a workbook.", "NAME")] = None
    responses_sheet: Annotated[str | None, Flag("The sheet of a workbook.", "NAME")] = None

    def sources(self) -> dict[File, Source]:
        return {
            file: Source.of_frame(data) if isinstance(data, pd.DataFrame) else Source.of_path(data)
            for file, data in self._by_file("").items()
        }

    def sheets(self) -> dict[File, str]:
        return self._by_file("_sheet")

    def columns(self) -> dict[Kind, Mapping[str, str]]:
        """The columns that the user named, by kind of response and role."""
        return {kind: _roles(kind, texts) for kind in ROLES if (texts := getattr(self, f"{kind}_column"))}

    def _by_file(self, suffix: str) -> dict[File, Any]:
        """The flags named for a file plus `suffix`, such as `ctto_sheet`, where they were given."""
        return {
            file: value for file in FILE_NAMES if (value := getattr(self, file + suffix, None)) is not None
        }


@dataclass(frozen=True)
class ModelFlags:
    """The flags that change the model. None leaves an option as the recipe has it."""

    model: Annotated[Form | None, Flag("The specification; add20 unless a recipe says.")] = None
    term: Annotated[
        list[str] | None,
        Flag(
            "A further term: N45, WORST, severe, Num45, Num45sq or none. "
            "With three levels: N3, D1, I2, I2sq, I3, I3sq.",
            "NAME",
        ),
    ] = None
    intercept: Annotated[
        bool | None, Flag("An intercept for trade-off values, or for a mapping to them.")
    ] = None
    best_state: Annotated[
        BestState | None,
        Flag("With an intercept: keep the best state at 1, rescale to make it 1, or predict it."),
    ] = None
    random_effects: Annotated[bool | None, Flag("A random intercept for each respondent.")] = None
    heteroscedastic: Annotated[bool | None, Flag("The log of the residual SD follows the specification.")] = (
        None
    )
    linear_sd: Annotated[bool | None, Flag("The residual SD is linear in the disutility.")] = None
    censor_at: Annotated[
        list[str] | None,
        Flag("Censor cTTO values at or below this; 1 censors at the top; or none.", "UTILITY"),
    ] = NOT_GIVEN
    anchor: Annotated[
        str | None,
        Flag(
            "For choices without durations: "
            "worst (that state's mean trade-off value), mapped (to every state's), "
            "or the worst state's utility.",
            "HOW",
        ),
    ] = None
    ordered: Annotated[bool | None, Flag("Constrain or merge levels so that they are in order.")] = None
    weights: Annotated[bool | None, Flag("Use the weight, stratum and cluster columns.")] = None
    robust: Annotated[bool | None, Flag("Cluster standard errors by respondent.")] = None
    triplets: Annotated[Triplets | None, Flag("How triplets with death are used.")] = None
    classes: Annotated[str | None, Flag("Latent classes; of a range, the lowest BIC wins.", "N[-M]")] = None
    membership: Annotated[list[str] | None, Flag("A covariate of class membership.", "COLUMN")] = None
    starts: Annotated[int | None, Flag(f"Starts for latent classes. By default {Model.starts}.", "N")] = None
    mixed: Annotated[bool | None, Flag("A panel mixed logit.", negatable=False)] = None
    draws: Annotated[int | None, Flag(f"Draws for a mixed logit. By default {Model.draws}.", "N")] = None
    seed: Annotated[int | None, Flag(f"The random seed. By default {Model.seed}.", "N")] = None

    def changes(self) -> dict[str, Any]:
        """The options that were given, named as the fields of Model."""
        heteroscedastic = self.heteroscedastic
        if self.linear_sd and heteroscedastic is None:  # A linear SD takes the place of a recipe's.
            heteroscedastic = False
        asked = {
            "form": self.model,
            "terms": _listed(self.term),
            "intercept": self.intercept,
            "best_state": self.best_state,
            "random_intercept": self.random_effects,
            "heteroscedastic": heteroscedastic,
            "linear_sd": self.linear_sd,
            "anchor": _anchoring(self.anchor),
            "ordered": self.ordered,
            "weighted": self.weights,
            "robust": self.robust,
            "triplets": self.triplets,
            "classes": _class_numbers(self.classes),
            "membership": tuple(dict.fromkeys(several(self.membership))) or None,
            "starts": _within(self.starts, "starts", 1, 1000),
            "mixed": self.mixed,
            "draws": _within(self.draws, "draws", 16, 16_384),
            "seed": _within(self.seed, "seed", 0),
        }
        changes: dict[str, Any] = {option: value for option, value in asked.items() if value is not None}
        if self.censor_at is None or self.censor_at is NOT_GIVEN:
            return changes
        return changes | censoring(self.censor_at)


@dataclass(frozen=True)
class MethodFlags:
    """The flags for all but the model: the recipe, exclusions, bootstrap, comparison and name."""

    recipe: Annotated[
        RecipeName | None, Flag("Use a published study's methods. Other flags override them.")
    ] = None
    exclude: Annotated[
        list[str] | None,
        Flag(
            "An exclusion rule: dominance, incomplete, speeders, patterns, reversals, flagged or none.",
            "RULE",
        ),
    ] = None
    bootstrap: Annotated[int | None, Flag("Bootstrap samples; 0 for none.", "N")] = None
    compare: Annotated[
        bool | None, Flag("Also fit and cross-validate the candidate models.", negatable=False)
    ] = None
    group_by: Annotated[
        str | None, Flag("In the report, describe the sample and its responses by this trait.", "COLUMN")
    ] = None
    name: Annotated[str | None, Flag("The value set's name. By default My study.", "TEXT")] = None


def fit_settings(responses: ResponseFlags, methods: MethodFlags, model: ModelFlags) -> "FitSettings":
    """Check the three groups of flags, and gather them into FitSettings."""
    # Imported here because they bring SciPy, and every command loads these flags.
    from valuesets.valuation.fitting.export import DEFAULT_NAME, LONGEST_NAME
    from valuesets.valuation.recipes import RECIPES
    from valuesets.valuation.settings import FitSettings

    for flags in (responses, methods, model):
        _check_types(flags)
    if methods.name is not None and not 0 < len(" ".join(methods.name.split())) <= LONGEST_NAME:
        raise ValueSetsError(
            f"{flag_of('name')} takes 1 to {LONGEST_NAME} characters.", "Choose another name.", setting="name"
        )
    recipe = RECIPES[methods.recipe] if methods.recipe else None
    if model.censor_at is None and recipe:
        in_use = (recipe.model, *(recipe.candidates if methods.compare else ()))
        if any(each.is_censored for each in in_use):
            raise ValueSetsError(
                f"{flag_of('censor_at', 'None')} could mean no censoring, or that of the recipe.",
                setting="censor_at",
                how=f"Give {flag_of('censor_at', repr('none'))} for none, or leave it out for the recipe's.",
            )
    rules = _listed(methods.exclude)
    return FitSettings(
        instrument=None if responses.instrument is None else find_instrument(responses.instrument),
        sheets=responses.sheets(),
        columns=responses.columns(),
        values=responses.values,
        option_a=None if responses.option_a is None else str(responses.option_a).strip(),
        simulated=bool(responses.simulated),
        recipe=recipe,
        changes=model.changes(),
        exclusions=rules and tuple(rule.lower() for rule in rules),
        bootstrap=_within(methods.bootstrap, "bootstrap", 0, 100_000),
        compare=("recipe" if methods.recipe else "variations") if methods.compare else None,
        weight_to_population=model.weights is not False,
        group_by=None if methods.group_by is None else as_text(str(methods.group_by)),
        name=as_text(methods.name or DEFAULT_NAME),
    )


def _check_types(flags: Any) -> None:
    """Refuse a value of the wrong type from a Python caller. The command's parser does this for itself."""
    for field in fields(flags):
        value, kind = getattr(flags, field.name), get_args(get_args(field.type)[0])[0]
        if value is None:
            continue
        if get_origin(kind) is Literal and value not in get_args(kind):
            raise ValueSetsError(
                f"{flag_of(field.name)} takes one of {', '.join(get_args(kind))}, not {value!r}.",
                setting=field.name,
            )
        if kind in (bool, int) and not isinstance(value, Integral):
            expected = "True or False" if kind is bool else "a whole number"
            raise ValueSetsError(
                f"{flag_of(field.name)} takes {expected}, not {value!r}.", setting=field.name
            )


def _roles(kind: Kind, texts: list[str] | Mapping[str, str]) -> dict[str, str]:
    """The column for each role, from texts of the form ROLE=COLUMN or from a dict."""
    if isinstance(texts, Mapping):
        texts = [f"{role}={column}" for role, column in texts.items()]
    setting = f"{kind}_column"
    chosen: dict[str, str] = {}
    for role, equals, column in (text.partition("=") for text in several(texts)):
        if not equals or role not in ROLES[kind]:
            raise ValueSetsError(
                f"{flag_of(setting)} takes ROLE=COLUMN.",
                f"Roles are {', '.join(ROLES[kind])}.",
                setting=setting,
            )
        if chosen.setdefault(role, column) != column:
            raise ValueSetsError(
                f"{flag_of(setting)} names two columns for {role}.", "Keep one.", setting=setting
            )
    return chosen


def _listed(values: list[str] | None) -> tuple[str, ...] | None:
    """The distinct items of a flag that may be repeated or hold commas. "none" gives no items."""
    if values is None:
        return None
    parts = (part.strip() for value in several(values) for part in value.split(","))
    return tuple(dict.fromkeys(part for part in parts if part.lower() not in ("", "none")))


def _class_numbers(text: str | None) -> tuple[int, ...] | None:
    """The numbers of latent classes to try, from a text such as "3" or "2-6"."""
    if text is None:
        return None
    match = re.fullmatch(r"(\d\d?)(?:-(\d\d?))?", str(text).strip())
    if not match or not (numbers := tuple(range(int(match[1]), int(match[2] or match[1]) + 1))):
        raise ValueSetsError(
            f"{flag_of('classes')} takes a number or a range such as 2-6, not '{text}'.", setting="classes"
        )
    return numbers


def censoring(texts: list[str] | str) -> dict[str, Any]:
    """The fields of Model for limits such as "-1,1"."""
    given = _listed([str(text) for text in several(texts)]) or ()
    try:
        limits = {float(text) for text in given}
    except ValueError:
        raise ValueSetsError(
            f"{flag_of('censor_at')} takes a utility such as -1, or none, not '{','.join(given)}'.",
            setting="censor_at",
        ) from None
    if len(lower := limits - {1}) > 1:
        raise ValueSetsError(
            f"{flag_of('censor_at')} takes one lower limit, with or without 1 for the top.",
            "Write decimals as 0.5.",
            setting="censor_at",
        )
    return {"censor_at": next(iter(lower), None), "censor_top": 1 in limits}


def _anchoring(text: str | None) -> Anchoring | None:
    """The way to anchor choices. A worst state's digits, such as 55555, mean "worst" and not a utility."""
    named: dict[str | None, Anchoring | None] = {None: None, "worst": "worst", "mapped": "mapped"}
    if text in named:
        return named[text]
    try:
        utility = float(str(text))
    except ValueError:
        raise ValueSetsError(
            f"{flag_of('anchor')} takes worst, mapped or the worst state's utility, not '{text}'.",
            setting="anchor",
        ) from None
    return "worst" if str(text) in {each.worst for each in INSTRUMENTS.values()} else utility


def _within(number: int | None, name: str, least: int, most: int | None = None) -> int | None:
    """The same number, unless it is outside the limits of the flag `name`."""
    if number is not None and not least <= number <= (most or number):
        allowed = f"{least:,} to {most:,}" if most else f"{least:,} or more"
        raise ValueSetsError(f"{flag_of(name)} takes {allowed}, not {number:,}.", setting=name)
    return number
