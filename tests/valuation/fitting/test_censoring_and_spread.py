"""Censoring at both ends, and a linear SD, recover what they were simulated from."""

from dataclasses import replace

import numpy as np

from tests.valuation.studies import DIMENSIONS, TRUE_STEPS, assert_recovered, estimates, read, valued
from valuesets.sets.instruments import EQ5D5L
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import Model

STEPS = np.array(TRUE_STEPS)


def test_censoring_at_both_ends_recovers_the_truth_that_ignoring_it_misses():
    random = np.random.default_rng(1)
    state = random.choice(random.integers(0, 3125, 80), 5000)
    latent = (
        1
        - (EQ5D5L.levels[state] - 1) @ STEPS
        + random.normal(0, 0.4, 500).repeat(10)
        + random.normal(0, 0.5, 5000)
    )
    study = read(ctto=valued(EQ5D5L, state, latent.clip(-1, 1))).study
    truth = dict(zip(DIMENSIONS, STEPS, strict=True)) | {
        "ln_sd_respondent": np.log(0.4),
        "ln_sd_residual": np.log(0.5),
    }
    model = Model("linear", random_intercept=True, censor_at=-1.0, censor_top=True)
    assert_recovered(estimates(estimate(study, model)), truth)
    assert (
        np.exp(estimates(estimate(study, replace(model, censor_top=False)))["estimate"]["ln_sd_residual"])
        < 0.45
    )


def test_a_linear_sd_is_recovered():
    random = np.random.default_rng(2)
    state = random.integers(0, 3125, 5000)
    disutility = (EQ5D5L.levels[state] - 1) @ STEPS
    study = read(ctto=valued(EQ5D5L, state, random.normal(1 - disutility, 0.08 + 0.3 * disutility))).study
    table = estimates(estimate(study, Model("linear", linear_sd=True)))
    assert_recovered(
        table, dict(zip(DIMENSIONS, STEPS, strict=True)) | {"ln_sd_residual": np.log(0.08), "sd_slope": 0.3}
    )
    assert table["se"]["sd_slope"] < 0.03
