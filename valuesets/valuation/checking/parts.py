"""Whether each part of a model is needed, from fits with and without it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from valuesets.errors import AnalysisError
from valuesets.sets.instruments import EQ5D5L, Instrument
from valuesets.valuation.checking.chi_squared import ChiSquared, has_true_likelihood, likelihood_ratio, wald
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.models.hybrid import LN_SD_RESPONDENT
from valuesets.valuation.models.model import SEVERE, Model, form_name
from valuesets.valuation.responses.study import Study


@dataclass(frozen=True)
class PartTest:
    """Wald's and the likelihood-ratio test of one part. It has neither if a model could not be fitted."""

    part: str
    wald: ChiSquared | None = None
    ratio: ChiSquared | None = None
    """The likelihood-ratio test."""


@dataclass(frozen=True)
class _Nesting:
    """Two models that differ only in one part."""

    part: str
    richer: Model
    simpler: Model
    equal_to: Mapping[str, float | str] | None = field(default_factory=dict)
    """What the simpler model makes of the other's parameters, if not zero. None: no Wald test applies."""


def part_tests(fit: Fit) -> list[PartTest]:
    """Test each part of a fit's model, by fitting it with and without that part.

    Ordering, classes and mixing are left out first, since under them the statistics are not chi-squared.
    """
    model = replace(fit.model, ordered=False, mixed=False, classes=(), membership=(), anchor=None)
    model = replace(
        model, responses=fit.model.fitted_to, intercept=model.intercept and fit.model.anchor is None
    )
    fitted, found = cache(partial(estimate, fit.study)), []
    for nesting in _nestings(fit.study, model):
        test = PartTest(nesting.part)
        with suppress(AnalysisError):
            test = _test(nesting, fitted(nesting.richer), fitted(nesting.simpler))
            if not (test.wald or test.ratio):
                continue
        found.append(test)
    return found


def _nestings(study: Study, model: Model) -> Iterator[_Nesting]:
    """A pair of nested models for each part that this model could do without."""
    for term in model.terms:
        others = tuple(each for each in model.terms if each != term)
        name = "Severe-level terms" if term.lower() == SEVERE else f"The {term} term"
        yield _Nesting(name, model, replace(model, terms=others))
    # A predicted best state changes how a linear model counts levels, so its intercept is no mere addition.
    if model.intercept and model.best_state != "predicted":
        yield _Nesting("Intercept", model, replace(model, intercept=False, best_state="one"))
    if model.random_intercept:
        yield _Nesting("Random intercept", model, replace(model, random_intercept=False), None)
    if model.linear_sd:
        yield _Nesting("SD linear in disutility", model, replace(model, linear_sd=False))
    # A constant SD leaves a multiplicative spread's level weights undefined.
    if model.heteroscedastic and not model.form.startswith("mult"):
        yield _Nesting("Heteroscedasticity", model, replace(model, heteroscedastic=False))
    if not study.has_durations:
        yield from _nested_specifications(study.instrument, model)


def _nested_specifications(instrument: Instrument, model: Model) -> Iterator[_Nesting]:
    """The pairs that test MULT8 against a richer specification: MULT9, MULT11 or ADD20."""
    shared = replace(model, form="mult8")
    if instrument == EQ5D5L and model.form in ("mult8", "mult9"):
        yield _Nesting("MULT9 over MULT8", replace(model, form="mult9"), shared, {"L5": 1, "ln_sd_L5": 1})
    if model.form == "mult11":
        pairs = {f"{of}LE{level}": f"{of}LU{level}" for of in ("", "ln_sd_") for level in (2, 3, 4)}
        yield _Nesting("MULT11 over MULT8", model, shared, pairs)
    if model.form in ("add20", "mult8") and len(set(instrument.shape)) == 1:
        names = [form_name(form, instrument) for form in ("add20", "mult8")]
        yield _Nesting(" over ".join(names), replace(model, form="add20"), shared, None)


def _test(nesting: _Nesting, richer: Fit, simpler: Fit) -> PartTest:
    names, ratio = richer.likelihood.names, None
    df = richer.n_parameters - simpler.n_parameters
    if has_true_likelihood(richer):
        on_boundary = nesting.richer.random_intercept != nesting.simpler.random_intercept
        ratio = likelihood_ratio(richer.loglik, simpler.loglik, df, on_boundary)
    if nesting.equal_to is None:
        return PartTest(nesting.part, None, ratio)
    # The simpler fit may lack the respondents' SD only because it came out at zero.
    dropped = {name: 0.0 for name in names if name not in (*simpler.likelihood.names, LN_SD_RESPONDENT)}
    held = {name: value for name, value in (nesting.equal_to or dropped).items() if name in names}
    unit = dict(zip(names, np.eye(len(names)), strict=True))
    contrasts = np.array([unit[name] - (unit[to] if isinstance(to, str) else 0) for name, to in held.items()])
    gaps = contrasts @ richer.optimum.parameters - [0 if isinstance(to, str) else to for to in held.values()]
    return PartTest(nesting.part, wald(gaps, contrasts @ richer.covariance @ contrasts.T), ratio)
