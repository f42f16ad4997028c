"""Fits several models to the same responses, and tabulates what the papers chose between them by."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from valuesets.arrays import Floats
from valuesets.errors import AnalysisError
from valuesets.runtime.progress import Progress, no_progress
from valuesets.sets.describing.properties import Z_95, worse_than_dead
from valuesets.sets.instruments import EQ5D5L, Instrument
from valuesets.sets.terms import design_matrix
from valuesets.valuation.choosing.cross_validation import SCHEMES, Fold, cross_validate, make_folds
from valuesets.valuation.fitting.accuracy import (
    Errors,
    disordered_levels,
    inconsistencies,
    observed_means,
    predicted_choices,
)
from valuesets.valuation.fitting.estimate import estimate, responses_used
from valuesets.valuation.fitting.result import Estimates, Fit
from valuesets.valuation.models.hybrid import HybridLikelihood
from valuesets.valuation.models.model import Form, Model
from valuesets.valuation.parallel import run_all
from valuesets.valuation.responses.study import Study

Row = dict[str, object]
FEWEST_SCORED_STATES = 10


@dataclass(frozen=True, eq=False)
class CandidateFit:
    """What a candidate brings to a table of models side by side. It is a comparison's `coefficients`."""

    parameters: Estimates
    terms: Estimates | None
    """The value set's terms; None if the fit gives no utilities."""
    out_of_order: tuple[str, ...]
    """The levels, such as "UA3", that cost less than the one before."""
    ranking: tuple[str, ...]
    """The dimensions' codes, by what their worst level alone costs."""

    @classmethod
    def of(cls, fit: Fit) -> "CandidateFit":
        instrument, terms = fit.study.instrument, fit.terms()
        worth = design_matrix(instrument, terms.names) @ terms.values
        at_worst = worth[(np.array(instrument.shape) - 1) * instrument.strides]
        return cls(
            fit.parameters,
            None if fit.anchors[0].obstacle else terms,
            tuple(f"{code}{level}" for code, level in disordered_levels(instrument, worth)),
            tuple(instrument.dimension_codes[at] for at in np.argsort(at_worst, kind="stable")),
        )


def forms_of(instrument: Instrument) -> tuple[Form, ...]:
    """The specifications that an instrument's levels allow."""
    if instrument == EQ5D5L:
        return ("add20", "mult8", "mult9", "mult11", "linear")
    return ("add20", "mult8", "linear") if len(set(instrument.shape)) == 1 else ("add20", "linear")


def belgian_grid(weighted: bool = True) -> list[Model]:
    """The 64 models of cTTO values that Bouckaert et al. (2022) chose among.

    They are four specifications, each with and without four options.
    """
    switch = (False, True)
    return [
        Model(
            form,
            responses="ctto",
            weighted=weighted,
            intercept=intercept,
            random_intercept=shared,
            heteroscedastic=varying,
            censor_at=limit,
        )
        for form, intercept, shared, varying, limit in product(
            forms_of(EQ5D5L)[:4], switch, switch, switch, (None, -1.0)
        )
    ]


def neighbours(study: Study, model: Model) -> list[Model]:
    """Variations on a model: each specification or, with durations, with and without merging and WORST."""
    if not responses_used(study, model).has_durations:
        return [replace(model, form=form, mixed=False) for form in forms_of(study.instrument)]
    plain = replace(model, form="add20", classes=(), membership=(), mixed=False)
    others = tuple(term for term in model.terms if term.upper() != "WORST")
    return [
        replace(plain, terms=terms, ordered=ordered)
        for terms in (others, (*others, "WORST"))
        for ordered in (False, True)
    ]


def compare_models(
    study: Study, models: Sequence[Model], validate: bool = True, progress: Progress = no_progress
) -> pd.DataFrame:
    """Fit each model, and give a row for each, best first, indexed by its position in `models`.

    Consistent models come first, in order of their summed cross-validated errors, or else of BIC. A failed
    fit has only a `problem`.
    """
    if len({(model.responses, model.triplets, model.weighted) for model in models}) != 1:
        raise AnalysisError("Models can be compared only on the same responses and weights.")
    used = responses_used(study, models[0])
    observed = _scored_means(used, models)
    schemes = SCHEMES if validate and len(observed) and not why_not_validated(study, models) else {}
    folds = {
        scheme: make_folds(used, scheme, observed.index.to_numpy(), models[0].seed) for scheme in schemes
    }
    n_folds = sum(map(len, folds.values()))
    doing = f"Fitting {len(models)} models" + (f", each to {n_folds} validation folds" if n_folds else "")
    assess = partial(_assess, study, observed, {scheme: some for scheme, some in folds.items() if some})
    table = pd.DataFrame(run_all(assess, models, doing, progress))
    if "bic" not in table:
        raise AnalysisError(f"None of the models could be fitted. {table['problem'].iloc[0]}")
    if len(used.trade_offs):
        table["states_scored"], table["states_valued"] = len(observed), len(np.unique(used.trade_offs.state))
    table["fit_ranks"] = table["bic"].rank(method="min") + table["mae"].rank(method="min")
    if validated := [f"{scheme}_mae" for scheme in SCHEMES if f"{scheme}_mae" in table]:
        table["validation_mae"] = table[validated].sum(axis=1, skipna=False)
    order = ["consistent", "validation_mae", "bic"] if validated else ["consistent", "bic"]
    return table.sort_values(order, ascending=[column != "consistent" for column in order], kind="stable")


def _scored_means(used: Study, models: Sequence[Model]) -> pd.Series:
    """The states' mean values that every model is judged against, under the strictest censoring of any."""
    limit = max((model.censor_at for model in models if model.censor_at is not None), default=None)
    return observed_means(used, used.weights(models[0].weighted), limit)["observed"]


def why_not_validated(study: Study, models: Sequence[Model]) -> str:
    """Why cross-validation cannot tell these models apart; empty if it can.

    Censoring may leave too few states, or too mild ones.
    """
    used = responses_used(study, models[0])
    valued, scored = np.unique(used.trade_offs.state), _scored_means(used, models).index.to_numpy()
    is_severe = used.instrument.levels > (np.array(used.instrument.shape) + 1) // 2
    if len(scored) == len(valued):
        return ""
    if (is_severe[valued].any(axis=0) & ~is_severe[scored].any(axis=0)).any() and len(scored):
        lack = ", which lack the severe levels of some dimension"
    elif len(scored) < FEWEST_SCORED_STATES:
        lack = ""
    else:
        return ""
    return (
        f"The models are ranked by BIC, not by cross-validation. Censoring leaves a usable mean for only "
        f"{len(scored)} of {len(valued)} states{lack}."
    )


def _assess(study: Study, observed: pd.Series, folds: dict[str, list[Fold]], model: Model) -> Row:
    """One model's row of the comparison: its consistency, fit, value set and cross-validated errors."""
    row: Row = {
        "model": model.label(study.instrument, responses_used(study, model).has_durations),
        "problem": "",
    }
    try:
        fit = estimate(study, model)
        faults = inconsistencies(fit)
    except AnalysisError as error:
        return row | {"problem": error.without_flags}
    row |= {"consistent": not faults, "inconsistencies": ", ".join(faults)}
    row |= {"parameters": fit.n_parameters, "loglik": fit.loglik, "aic": fit.aic, "bic": fit.bic}
    row |= asdict(_errors(fit, observed)) | {"coefficients": CandidateFit.of(fit)}
    if not fit.anchors[0].obstacle:
        utilities, terms = fit.utilities(), fit.anchored()
        row |= {"worst_state": utilities[-1], "worse_than_dead": worse_than_dead(utilities).mean()}
        row |= {"significant": int((np.abs(terms.values) > Z_95 * terms.errors).sum())}
    if len(fit.study.trade_offs) and len(study.choices) and not study.has_durations:
        row["dce_fit"] = dce_fit(study, fit)
    results = {scheme: cross_validate(fit, some, observed) for scheme, some in folds.items()}
    for scheme, result in results.items():
        row |= {
            f"{scheme}_{name}": value for name, value in (asdict(result.pooled) | {"mae": result.mae}).items()
        }
    if total := sum(result.folds for result in results.values()):
        row |= {"folds": total, "folds_inconsistent": sum(each.inconsistent for each in results.values())}
        if failed := sum(result.failed for result in results.values()):
            row["problem"] = f"{failed} of {total} validation folds could not be fitted."
    return row


def _errors(fit: Fit, observed: pd.Series) -> Errors:
    """A fit's errors in the states' mean values or, with only choices, in the share choosing each option."""
    if len(fit.study.trade_offs):
        predicted = 1 - fit.disutilities()[observed.index]
        return Errors.between(observed.to_numpy(), predicted)
    shares = predicted_choices(fit)
    return Errors.between(shares["observed"].to_numpy(), shares["predicted"].to_numpy())


def dce_fit(study: Study, fit: Fit) -> float:
    """The DCE fit of Bouckaert et al. (2022): the mean gap, over all states, from the choices' own model."""
    try:
        return float(np.abs(disutilities_of_choices(study, fit.model) - fit.disutilities()).mean())
    except AnalysisError:
        return np.nan


def disutilities_of_choices(study: Study, model: Model) -> Floats:
    """The disutility that the choices alone give every state, on the scale of the uncensored hybrid."""
    hybrid = estimate(study, replace(model, responses="all", censor_at=None, censor_top=False))
    alone = estimate(study, Model(model.form, model.terms, "dce", model.ordered, model.weighted))
    assert isinstance(hybrid.likelihood, HybridLikelihood)
    return alone.disutilities() / hybrid.likelihood.scale(hybrid.optimum.parameters)
