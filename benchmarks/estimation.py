"""Model fitting: one hybrid, and Belgium's 64 models with every validation fold."""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from scipy.optimize import approx_fprime, minimize
from scipy.special import expit

from benchmarks.measure import in_turns
from valuesets.arrays import Floats
from valuesets.files import read_path
from valuesets.runtime.threads import ONE_THREAD
from valuesets.sets.terms import design_matrix, level_terms
from valuesets.valuation.choosing.candidates import belgian_grid, compare_models
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import Model
from valuesets.valuation.recipes import EXAMPLE_SEED, RECIPES
from valuesets.valuation.responses.reading import read_study
from valuesets.valuation.responses.study import A, Study

GRID_TARGET_SECONDS = 15 * 60


def load_study() -> tuple[Study, str]:
    """The valuation study to fit, and a description of it."""
    if folder := os.environ.get("VALUESETS_REFERENCE_DATA"):
        files = Path(folder) / "valuation"
        reading = read_study({"ctto": read_path(files / "ctto.csv"), "dce": read_path(files / "dce.csv")})
        return reading.study, "the reference study"
    return RECIPES["belgium"].simulate(EXAMPLE_SEED), "a simulated study (VALUESETS_REFERENCE_DATA is unset)"


def plain_hybrid(study: Study) -> tuple[Callable[[Floats], float], Callable[[Floats], Floats]]:
    """Minus the ADD20 hybrid's log-likelihood in plain NumPy, and its gradient."""
    design = design_matrix(study.instrument, level_terms(study.instrument))
    values, choices = study.trade_offs, study.choices
    valued, disutility = design[values.state], 1 - values.value
    a_less_b = design[choices.states[:, 0]] - design[choices.states[:, 1]]
    chosen_less_other = a_less_b * np.where(choices.best == A, 1, -1)[:, None]

    def cost(parameters: Floats) -> float:
        coefficients, log_sd, log_scale = parameters[:-2], parameters[-2], parameters[-1]
        z = (disutility - valued @ coefficients) / np.exp(log_sd)
        of_values = 0.5 * z @ z + len(z) * (log_sd + 0.5 * np.log(2 * np.pi))
        return float(
            of_values + np.logaddexp(0, np.exp(log_scale) * (chosen_less_other @ coefficients)).sum()
        )

    def gradient(parameters: Floats) -> Floats:
        coefficients, sd, scale = parameters[:-2], *np.exp(parameters[-2:])
        z = (disutility - valued @ coefficients) / sd
        of_choices = scale * expit(scale * (chosen_less_other @ coefficients)) @ chosen_less_other
        return np.append(of_choices - z @ valued / sd, [len(z) - z @ z, of_choices @ coefficients])

    return cost, gradient


def time_hybrid(study: Study) -> str:
    """Time the hybrid model's fit against SciPy's BFGS, and return the lines to print."""
    fit, (cost, gradient) = estimate(study, Model()), plain_hybrid(study)

    def with_scipy(given: Callable[[Floats], Floats] | None) -> None:
        found = minimize(cost, np.append(np.full(20, 0.1), [0.0, 0.0]), jac=given, method="BFGS")
        hessian = approx_fprime(found.x, given or (lambda here: approx_fprime(here, cost, 1e-5)), 1e-5)
        errors = np.sqrt(np.diag(np.linalg.inv(hessian)))
        if abs(found.fun + fit.loglik) > 0.05 or not np.allclose(errors, fit.parameters.errors, rtol=0.03):
            raise RuntimeError("The baseline and the engine disagree, so their times cannot be compared.")

    lines = []
    for kind, given in (("the exact gradient", gradient), ("numerical gradients", None)):
        ours, theirs = in_turns(lambda: estimate(study, Model()), partial(with_scipy, given), 5)
        lines.append(
            f"ADD20 hybrid with standard errors / SciPy's BFGS with {kind}: "
            f"{ours:.3g} / {theirs:.3g} s = {ours / theirs:.3f}"
        )
    return "\n".join(lines)


def time_grid(study: Study) -> None:
    began, used = time.perf_counter(), _cpu_seconds()
    table = compare_models(study, belgian_grid())
    seconds, used = time.perf_counter() - began, _cpu_seconds() - used
    print(
        f"Belgium's grid: {len(table)} models, {table['folds'].max():.0f} folds each, {cpu_count()} cores: "
        f"{seconds:.0f} s ({used:.0f} s of CPU), {seconds / GRID_TARGET_SECONDS:.2f} of the 15-minute target"
    )
    print(f"  Models with a failed fit or fold: {(table['problem'] != '').sum()}")


def _cpu_seconds() -> float:
    """The CPU time used so far by this process and its finished workers."""
    return sum(os.times()[:4])


def main() -> None:
    study, source = load_study()
    print(f"On {source}: {len(study.trade_offs):,} cTTO values and {len(study.choices):,} choices")
    # On a busy machine, BLAS threads slow the baseline most and so flatter the ratio.
    with ProcessPoolExecutor(1, env=ONE_THREAD) as worker:
        print(worker.submit(time_hybrid, study).result())
    time_grid(study)
