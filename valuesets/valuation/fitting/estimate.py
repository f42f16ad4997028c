"""Checks that a model suits a study's responses, and fits it."""

from dataclasses import replace

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError, list_some
from valuesets.flags import flag_of
from valuesets.runtime.progress import Progress, no_progress
from valuesets.valuation.fitting.anchoring import anchored
from valuesets.valuation.fitting.choices import fit_choices
from valuesets.valuation.fitting.hybrid import fit_hybrid
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.study import Study
from valuesets.wording import count, joined

MOST_CLASSES = 8
LOWEST_ANCHOR = -2


def estimate(study: Study, model: Model, progress: Progress = no_progress) -> Fit:
    """Fit a model to a study. Raises an AnalysisError that says why when there is no trustworthy fit."""
    used = responses_used(study, model)
    _check_responses_suffice(used, model)
    _check_options_agree(used, model)
    _check_option_values(model)
    # Where choices are mapped, the intercept is the mapping's.
    own = model if model.anchor is None else replace(model, intercept=False)
    fit = fit_choices(used, own, progress) if used.has_durations or model.mixed else fit_hybrid(used, own)
    if model.anchor is not None:
        fit = anchored(fit, study, model)
    return replace(fit, caveats=(*_levels_not_valued(used), *_notes(study, used, model), *fit.caveats))


def responses_used(study: Study, model: Model) -> Study:
    """The part of a study that enters the model's likelihood."""
    wanted = ~study.choices.is_triplet if model.triplets == "omit" else np.ones(len(study.choices), bool)
    used = study.where(model.fitted_to != "dce", wanted & (model.fitted_to != "ctto"))
    if not used.n_responses:
        needed = {"ctto": "time trade-off values", "dce": "choices", "all": "responses"}[model.fitted_to]
        if len(study.choices) and model.fitted_to != "ctto":
            needed = "choices between pairs"
        raise AnalysisError(
            f"This model needs {needed}, and there are none.", "Add them, or choose another model."
        )
    if used.has_durations and len(used.trade_offs):
        raise AnalysisError(
            "A hybrid model takes choices without durations, and these have them.",
            "Fit the trade-off values and the choices separately.",
        )
    return used


def _check_responses_suffice(study: Study, model: Model) -> None:
    """Refuse a part of the model that needs a kind of response to which it is not fitted."""
    for_values = {
        "an intercept": model.intercept and model.anchor != "mapped",
        "a random intercept": model.random_intercept,
        "heteroscedasticity": model.heteroscedastic,
        "an SD linear in disutility": model.linear_sd,
        "censoring": model.is_censored,
    }
    if model.anchor is not None and (asked := [name for name, is_on in for_values.items() if is_on]):
        raise AnalysisError(
            f"An anchored model is fitted to the choices alone, so it cannot have {list_some(asked)}.",
            setting="anchor",
            how=f"Change the model, or leave out {flag_of('anchor')}.",
        )
    for options, is_met, need in (
        (for_values, len(study.trade_offs) > 0, "time trade-off values"),
        ({"latent classes": bool(model.classes)}, study.has_durations, "choices with durations"),
        ({"a mixed logit": model.mixed}, len(study.choices) > 0, "choices"),
    ):
        if not is_met and (asked := [name for name, is_on in options.items() if is_on]):
            raise AnalysisError(
                f"A model with {list_some(asked)} needs {need}, and none are used.",
                "Add them or change the model.",
            )


def _check_options_agree(study: Study, model: Model) -> None:
    """Refuse a specification or an anchor that a mixed logit, or choices with durations, cannot have."""
    is_ordered_linear = model.form == "linear" and model.ordered
    if (study.has_durations or model.mixed) and (model.form.startswith("mult") or is_ordered_linear):
        raise AnalysisError(
            "A mixed logit, and choices with durations, take level terms (add20), "
            "whose disordered levels can be merged, or linear terms without ordering.",
            "Choose one of those.",
            setting="model",
        )
    if model.mixed and len(study.trade_offs):
        raise AnalysisError(
            "A mixed logit is fitted to the choices alone.",
            "To put it on the scale of the trade-off values, anchor it on the worst state or map it to them.",
            setting="anchor",
            how=f"Give {flag_of('anchor')}.",
        )
    if study.has_durations and model.anchor is not None:
        raise AnalysisError(
            "Choices with durations are anchored by them.",
            setting="anchor",
            how=f"Leave out {flag_of('anchor')}.",
        )


def _check_option_values(model: Model) -> None:
    """Refuse options that are out of range or contradict each other, whatever the responses."""
    if isinstance(model.anchor, float) and not LOWEST_ANCHOR <= model.anchor < 1:
        raise AnalysisError(
            f"Anchor the worst state at a utility from {LOWEST_ANCHOR} up to, but not including, 1.",
            setting="anchor",
        )
    if model.anchor == "mapped" and model.best_state != "one":
        raise AnalysisError(
            "A mapping leaves the best state at 1.",
            setting="best_state",
            how=f"Leave out {flag_of('best_state')}.",
        )
    if model.linear_sd and model.heteroscedastic:
        raise AnalysisError(
            "The residual SD follows either the specification or the disutility.",
            "Choose one.",
            setting="linear_sd",
        )
    if model.mixed and model.classes:
        raise AnalysisError("Choose latent classes or a mixed logit, not both.", setting="classes")
    if model.membership and max(model.classes, default=1) < 2:
        raise AnalysisError(
            "Class membership needs latent classes.", "Ask for two or more.", setting="classes"
        )
    if any(not 1 <= n <= MOST_CLASSES for n in model.classes):
        raise AnalysisError(f"Ask for 1 to {MOST_CLASSES} latent classes.", setting="classes")
    if not -1 <= (model.censor_at or 0) < 1:
        raise AnalysisError("Censor at a utility from -1 to 1.", setting="censor_at")
    if not model.intercept and model.best_state != "one":
        raise AnalysisError(
            "The best state can be rescaled or predicted only with an intercept.",
            "Add one.",
            setting="intercept",
        )


def _levels_not_valued(used: Study) -> list[Caveat]:
    """A warning if a level is in no response, so that its value comes from the model's shape alone."""
    instrument = used.instrument
    shown = instrument.levels[np.union1d(used.trade_offs.state, used.choices.states)]
    absent = [
        (dimension.code, level)
        for position, dimension in enumerate(instrument.dimensions)
        for level in range(2, dimension.levels + 1)
        if level not in shown[:, position]
    ]
    if not absent:
        return []
    levels = sorted({level for _, level in absent})
    if np.isin(shown, levels).any():
        what, advice, setting = list_some(f"{code}{level}" for code, level in absent), "", ""
    else:
        what = f"{'levels' if len(levels) > 1 else 'level'} {joined(map(str, levels))} of any dimension"
        advice, setting = f" Check that the instrument is {instrument.name}.", "instrument"
    text = f"Nobody valued {what}, so the utilities of such states rest on the model's shape alone.{advice}"
    return [warning("levels-not-valued", text, setting=setting)]


def _notes(study: Study, used: Study, model: Model) -> list[Caveat]:
    """Notes on what the model leaves unused, takes to be independent, or censors."""
    notes = []
    if (unused := len(study.trade_offs) - len(used.trade_offs)) and not isinstance(model.anchor, str):
        notes.append(note("values-unused", f"This model does not use the {unused:,} trade-off values."))
    if len(study.unconscious) and not len(used.trade_offs):
        notes.append(note("unconscious-unused", "A model of choices gives being unconscious no utility."))
    if unused := len(study.choices) - len(used.choices):
        kind = "triplets" if len(used.choices) else "choices"
        notes.append(note("choices-unused", f"This model does not use the {unused:,} {kind}."))
    if model.weighted and "weight" not in study.people:
        notes.append(note("no-weights", "There is no weight column, so every respondent counts equally."))
    if "weight" in study.people and not model.weighted:
        text = "The weight column is not used: this model is unweighted."
        notes.append(note("weights-unused", text, setting="weights"))
    repeated = len(used.trade_offs) > used.n_people
    if repeated and not (model.random_intercept or model.robust or model.weighted):
        text = (
            "This model takes a respondent's values to be independent. If they are not, a random intercept, "
            "clustered standard errors or a bootstrap gives truer intervals."
        )
        notes.append(note("values-independent", text))
    if model.censor_at is not None:
        censored = used.trade_offs.censored(model.censor_at).sum()
        limit = f"{model.censor_at:g}".replace("-", "−")
        text = f"Censored: {count(censored, 'cTTO value')} at or below {limit}."
        notes.append(note("censored", text))
    if model.censor_top:
        notes.append(note("censored-at-1", f"Censored: {count(used.trade_offs.at_top.sum(), 'value')} of 1."))
    return notes
