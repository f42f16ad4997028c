"""Fits choices with duration, by conditional logit or latent classes, and any choices by mixed logit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError, list_some
from valuesets.runtime.progress import Progress
from valuesets.sets.describing.properties import Z_95
from valuesets.valuation.errors import NotIdentifiedError
from valuesets.valuation.fitting.anchoring import UNANCHORED
from valuesets.valuation.fitting.result import Anchor, Fit
from valuesets.valuation.fitting.survey import covariance_of
from valuesets.valuation.models.choice_design import ChoiceDesign
from valuesets.valuation.models.latent_classes import LatentClassLogit, search_classes
from valuesets.valuation.models.logit import ConditionalLogit
from valuesets.valuation.models.mixed_logit import MixedLogit, maximise_mixed
from valuesets.valuation.models.model import Model
from valuesets.valuation.optimise import Optimum, maximise, require_full_rank
from valuesets.valuation.responses.study import Study

MOST_CATEGORIES = 10


def fit_choices(study: Study, model: Model, progress: Progress) -> Fit:
    """Fit a conditional logit, merge disordered levels if asked, then fit any classes or mixing.

    Anchoring by duration and merging levels follow Mulhern et al. (2020).
    """
    design, weights = ChoiceDesign.unmerged(study, model), study.weights(model.weighted)
    logit = design.logit()
    require_full_rank(logit.names, logit.tasks.design)
    pooled = maximise(logit, weights, np.zeros(len(logit.names)))
    if study.has_durations:
        _require_value_of_years(pooled)
    if model.ordered:
        unmerged = _assemble(design, logit, logit, pooled, [None], [])
        variances = np.diag((unmerged.anchored() if study.has_durations else unmerged.terms()).covariance)
        design = replace(design, variances_before_merging=variances)
    while model.ordered and (merged := design.merge_worst_disorder(pooled.parameters)):
        design, logit = merged, merged.logit()
        pooled = maximise(logit, weights, np.zeros(len(logit.names)))
    if model.classes:
        return _best_classes(design, logit, pooled, progress)
    if model.mixed:
        mixed = MixedLogit(logit, model.draws, model.seed, progress)
        text = f"The mixed logit used {model.draws} draws per respondent. Its value set " + (
            "divides the mean coefficients by the mean coefficient of years."
            if study.has_durations
            else "rests on the mean coefficients."
        )
        optimum = maximise_mixed(mixed, weights, pooled)
        return _assemble(design, logit, mixed, optimum, [None], [note("mixed-logit", text)])
    return _assemble(design, logit, logit, pooled, [None], [])


def _require_value_of_years(pooled: Optimum) -> None:
    """Refuse a fit in which a year in full health, the first parameter, is worth nothing or less."""
    if pooled.parameters[0] <= 0:
        raise NotIdentifiedError(
            "Longer lives in full health were not preferred, so nothing anchors the scale.",
            "Check that the choice column holds the preferred option, and that each duration is its state's.",
        )


def _assemble(
    design: ChoiceDesign,
    logit: ConditionalLogit,
    likelihood: ConditionalLogit | LatentClassLogit | MixedLogit,
    optimum: Optimum,
    labels: Sequence[str | None],
    caveats: list[Caveat],
) -> Fit:
    """Make a Fit of an optimum, with its covariance and an anchor for each class in `labels`."""
    study, model, size = design.study, design.model, len(logit.names)
    covariance, uncertainty = covariance_of(study, model, likelihood, optimum)
    anchors = []
    for position, label in enumerate(labels):
        own = slice(position * size, (position + 1) * size)
        years, error = optimum.parameters[own.start], np.sqrt(covariance[own.start, own.start])
        obstacle = None if study.has_durations else UNANCHORED
        if study.has_durations and years < Z_95 * error:
            obstacle = (
                f"{label or 'This fit'} gives no value set: a year in full health is worth {years:.3f} "
                f"(standard error {error:.3f}), not clearly above zero, so it cannot anchor the scale."
            )
        anchors.append(
            Anchor(
                design.specification.terms,
                partial(_per_year if study.has_durations else _in_log_odds, design.ties, own),
                label,
                obstacle,
                design.added_covariance(),
            )
        )
    if merges := design.merges():
        merged_by = " by the conditional logit" if model.is_slow else ""
        text = f"Disordered levels were merged{merged_by}: {list_some(merges, 25)}."
        caveats = [note("levels-merged", text), *caveats]
    population = likelihood.population(optimum.parameters, study.weights(model.weighted))
    return Fit(
        study,
        model,
        likelihood,
        optimum,
        covariance,
        uncertainty,
        tuple(anchors),
        n_observations=len(logit.tasks.task),
        chance_of_a=partial(design.chance_of_a, *population),
        caveats=tuple(caveats),
    )


def _per_year(ties: Floats, own: slice, parameters: Floats) -> Floats:
    """The terms on the utility scale: each coefficient divided by that of a year in full health."""
    return np.asarray(ties @ parameters[own][1:] / parameters[own][0])


def _in_log_odds(ties: Floats, own: slice, parameters: Floats) -> Floats:
    """The terms of choices without durations, which stay in log-odds until they are anchored."""
    return np.asarray(-ties @ parameters[own])


def _best_classes(design: ChoiceDesign, logit: ConditionalLogit, pooled: Optimum, progress: Progress) -> Fit:
    """Fit each number of latent classes that was asked for, and keep the one with the lowest BIC."""
    study, model = design.study, design.model
    weights, traits = study.weights(model.weighted), _membership_traits(study, model.membership)
    fits, rows, failures = [], [], []
    for n_classes in model.classes:
        try:
            if n_classes == 1:
                fit, agreeing = _assemble(design, logit, logit, pooled, [None], []), None
            else:
                likelihood = LatentClassLogit(logit, n_classes, traits.to_numpy(float), list(traits.columns))
                optimum, agreeing = search_classes(
                    likelihood, weights, pooled, model.starts, model.seed, progress
                )
                shares = likelihood.shares(optimum.parameters, weights)
                labels = [f"Class {number} ({share:.0%})" for number, share in enumerate(shares, 1)]
                starts = _starts_caveat(agreeing, model.starts, n_classes)
                fit = _assemble(design, logit, likelihood, optimum, labels, [starts])
        except AnalysisError as error:
            failures.append(error)
            rows.append({"classes": n_classes, "problem": error.without_flags})
            continue
        fits.append(fit)
        rows.append({"classes": n_classes, "loglik": fit.loglik, "bic": fit.bic, "starts_agreeing": agreeing})
    if not fits:
        raise failures[0]
    best = min(fits, key=lambda fit: fit.bic)
    search = pd.DataFrame(rows, columns=["classes", "loglik", "bic", "starts_agreeing", "problem"])
    caveats = list(best.caveats)
    if len(rows) > 1:
        text = f"Of {list_some(model.classes)} classes, BIC is lowest with {len(best.anchors)}."
        caveats.append(note("classes-chosen", text))
    if failed := search.loc[search["problem"].notna(), "classes"].tolist():
        caveats.append(warning("classes-not-fitted", f"No fit was found with {list_some(failed)} classes."))
    return replace(best, class_search=search, caveats=tuple(caveats))


def _starts_caveat(agreeing: int, starts: int, n_classes: int) -> Caveat:
    """Say how many random starts reached the best fit. It is a warning if only one did."""
    text = f"{agreeing} of {starts} starts reached the best fit with {n_classes} classes."
    if agreeing > 1:
        return note("starts-agree", text)
    return warning("one-start", f"{text} Use more starts: a better one may exist.", setting="starts")


def _membership_traits(study: Study, columns: Sequence[str]) -> pd.DataFrame:
    """The covariates of class membership: numbers as they are, text as indicators but for the first."""
    traits = pd.DataFrame(index=study.people.index)
    for column in columns:
        if column not in study.traits:
            raise AnalysisError(
                f"'{column}' is not a column with one value for each respondent.",
                f"Those that are: {list_some(study.traits.columns) or 'none'}.",
            )
        text = study.traits[column]
        if (text == "").any():
            raise AnalysisError(
                f"'{column}' is blank for respondents {list_some(study.people['respondent'][text == ''])}.",
                "Fill it in, or leave it out of the class membership.",
            )
        numbers = pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        if np.isfinite(numbers).all():
            traits[column] = numbers
        elif text.nunique() <= MOST_CATEGORIES:
            traits = traits.join(pd.get_dummies(text, prefix=column, prefix_sep="=", drop_first=True))
        else:
            raise AnalysisError(
                f"'{column}' is not all numbers and has more than {MOST_CATEGORIES} categories.",
                "Group them.",
            )
        if text.nunique() == 1:
            raise AnalysisError(
                f"'{column}' is the same for everyone.", "Leave it out of the class membership."
            )
    require_full_rank(
        ["constant", *traits.columns], np.column_stack([np.ones(len(traits)), traits.astype(float)])
    )
    return traits
