"""Checks that a model suits a study's responses, and fits it."""

from dataclasses import replace

import numpy as np

from valuesets.caveats import Caveat, note
from valuesets.errors import AnalysisError, list_some
from valuesets.valuation.fitting.duration import fit_duration
from valuesets.valuation.fitting.hybrid import fit_hybrid
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.model import Model
from valuesets.valuation.parallel import Progress, quietly
from valuesets.valuation.responses.study import Study

MOST_CLASSES = 8


def estimate(study: Study, model: Model, progress: Progress = quietly) -> Fit:
    """Raises an AnalysisError that says why when there is no trustworthy fit."""
    used = responses_used(study, model)
    _check_options(used, model)
    fit = fit_duration(used, model, progress) if used.has_durations else fit_hybrid(used, model)
    return replace(fit, caveats=(*_notes(study, used, model), *fit.caveats))


def responses_used(study: Study, model: Model) -> Study:
    wanted = ~study.choices.is_triplet if model.triplets == "omit" else np.ones(len(study.choices), bool)
    used = study.where(model.responses != "dce", wanted & (model.responses != "ctto"))
    if not used.n_responses:
        needed = {"ctto": "time trade-off values", "dce": "choices", "all": "responses"}[model.responses]
        if len(study.choices) and model.responses != "ctto":
            needed = "choices between pairs"
        raise AnalysisError(
            f"This model needs {needed}, and there are none. Add them, or choose another model."
        )
    if used.has_durations and len(used.trade_offs):
        raise AnalysisError(
            "A hybrid model takes choices without durations, and these have them. "
            "Fit the trade-off values and the choices separately."
        )
    return used


def _check_options(study: Study, model: Model) -> None:
    for_values = {
        "an intercept": model.intercept,
        "a random intercept": model.random_intercept,
        "heteroscedasticity": model.heteroscedastic,
        "censoring": model.censor_at is not None,
    }
    for_durations = {"latent classes": bool(model.classes), "a mixed logit": model.mixed}
    for options, is_met, need in (
        (for_values, len(study.trade_offs) > 0, "time trade-off values"),
        (for_durations, study.has_durations, "choices with durations"),
    ):
        if not is_met and (asked := [name for name, is_on in options.items() if is_on]):
            raise AnalysisError(
                f"A model with {list_some(asked)} needs {need}, and none are used. "
                "Add them or change the model."
            )
    faults = {
        "Choices with durations take level terms (ADD20), whose disordered levels can be merged, or linear "
        "terms without ordering. Choose one of those.": study.has_durations
        and (model.form.startswith("mult") or (model.form == "linear" and model.ordered)),
        "Choose latent classes or a mixed logit, not both.": model.mixed and bool(model.classes),
        "Class membership needs latent classes. Ask for two or more.": model.membership
        and max(model.classes, default=1) < 2,
        f"Ask for 1 to {MOST_CLASSES} latent classes.": any(
            not 1 <= n <= MOST_CLASSES for n in model.classes
        ),
        "Censor at a utility from -1 up to, but not including, 1.": not -1 <= (model.censor_at or 0) < 1,
        "The best state can be rescaled or predicted only with an intercept. Add one.": not model.intercept
        and model.best_state != "one",
    }
    for message, applies in faults.items():
        if applies:
            raise AnalysisError(message)


def _notes(study: Study, used: Study, model: Model) -> list[Caveat]:
    notes = []
    if unused := len(study.trade_offs) - len(used.trade_offs):
        notes.append(note("values-unused", f"This model does not use the {unused:,} trade-off values."))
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
        text = f"{censored:,} cTTO values at or below {model.censor_at:g} are censored."
        notes.append(note("censored", text))
    return notes
