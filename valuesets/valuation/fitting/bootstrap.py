"""Refits a model to resampled respondents."""

from dataclasses import replace
from functools import partial

import numpy as np

from valuesets.arrays import Floats
from valuesets.caveats import note
from valuesets.errors import AnalysisError
from valuesets.runtime.progress import Progress, no_progress
from valuesets.valuation.errors import UnstableError
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.fitting.survey import Sampling
from valuesets.valuation.models.hybrid import LN_SD_RESPONDENT
from valuesets.valuation.models.model import Model
from valuesets.valuation.optimise import ROUGH_TOLERANCE, climb
from valuesets.valuation.parallel import run_all

FEWEST_SAMPLES = 50
MOST_FAILURES = 0.05
# So far from the estimate, a sample's likelihood has no peak, though it has levelled off.
_RUNAWAY_ERRORS = 50


def check_bootstrap(model: Model, samples: int) -> None:
    """Refuse a bootstrap of too few samples, or of a model that is too slow for one."""
    if samples < FEWEST_SAMPLES:
        raise AnalysisError(
            f"A bootstrap needs at least {FEWEST_SAMPLES} samples; 1,000 is usual.", setting="bootstrap"
        )
    if model.mixed:
        raise AnalysisError(
            "A mixed logit is too slow to bootstrap.",
            "Ask for clustered standard errors instead.",
            setting="bootstrap",
        )


def bootstrap(fit: Fit, samples: int, progress: Progress = no_progress) -> Fit:
    """The same fit, with the bootstrap's covariance and percentile intervals.

    It resamples respondents, as Gandhi et al. (2022) do. For a survey it is the Rao-Wu bootstrap, as in
    Bouckaert et al. (2022).
    """
    check_bootstrap(fit.model, samples)
    sampling = Sampling.of(fit.study, fit.model)
    seeds = np.random.SeedSequence(fit.model.seed).spawn(samples)
    results = run_all(
        partial(_refit, fit, sampling), seeds, f"Refitting {samples:,} bootstrap samples", progress
    )
    replicates = np.array([parameters for parameters in results if parameters is not None])
    failed = samples - len(replicates)
    if failed > MOST_FAILURES * samples:
        raise UnstableError(
            f"{failed:,} of {samples:,} bootstrap samples did not converge, so intervals would mislead.",
            "Choose a simpler model.",
        )
    kind = "Rao-Wu bootstrap samples" if sampling.is_survey else "bootstrap samples of respondents"
    caveats = fit.caveats
    if failed:
        lost = f"{failed:,} of {samples:,} bootstrap samples did not converge and are left out."
        caveats = (*caveats, note("bootstrap-samples-lost", lost))
    return replace(
        fit,
        covariance=np.cov(replicates.T),
        replicates=replicates,
        uncertainty=f"from {len(replicates):,} {kind}",
        caveats=caveats,
    )


def _refit(fit: Fit, sampling: Sampling, seed: np.random.SeedSequence) -> Floats | None:
    """The parameters of one bootstrap sample; None if its fit does not converge."""
    weights = fit.weights * sampling.resample(np.random.default_rng(seed))
    start, curvature = fit.optimum.parameters, fit.optimum.information
    found = climb(fit.likelihood, weights, start, curvature, fit.constraints, tolerance=ROUGH_TOLERANCE)
    ran_away = np.abs(found.parameters - start) > _RUNAWAY_ERRORS * fit.parameters.errors
    # A sample may well have no variance between respondents, whose logarithm then falls without end.
    ran_away &= (np.array(fit.likelihood.names) != LN_SD_RESPONDENT) | (found.parameters > start)
    return found.parameters if found.converged and not ran_away.any() else None
