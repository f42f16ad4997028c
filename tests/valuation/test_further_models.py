"""A ceiling, a linear SD, the D1 terms and anchored choices each recover what they were simulated from."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import valuesets
from tests.valuation.studies import DIMENSIONS, FAULTS, dummies, estimates, frames, read
from valuesets.errors import AnalysisError
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, EQ5DY3L
from valuesets.sets.shipped import built_in
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.valuation.fitting.bootstrap import bootstrap
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import to_value_set
from valuesets.valuation.models.model import Model

STEPS = np.array([0.05, 0.04, 0.03, 0.09, 0.08])
YOUTH = dict(
    zip(
        dummies(pd.Series(["11111"]), levels=[3] * 5),
        [0.4, 1, 0.3, 0.8, 0.5, 1.2, 0.9, 2.4, 0.7, 1.8],
        strict=True,
    )
)
YOUTH_UNIT = 1.4 / 7.2
"""The utility that a unit of log-odds is worth, if 33333 is -0.4."""


def assert_recovered(table, truth):
    distances = {
        name: abs(table["estimate"][name] - true) / table["se"][name] for name, true in truth.items()
    }
    assert max(distances.values()) < 3.5, distances


def valued(instrument, state, value, per_person=10):
    people = np.arange(len(state)) // per_person
    return pd.DataFrame(
        {"respondent": people, "state": instrument.codes[state], "value": value, "simulated": "yes"}
    )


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


@pytest.mark.parametrize(
    ("id", "model", "names"),
    [
        ("eq5d3l-us-2005", Model(terms=("D1", "I2sq", "I3", "I3sq")), ["D1", "I2sq", "I3", "I3sq"]),
        ("eq5d3l-uk-1997", Model(terms=("n3",), intercept=True), ["N3"]),
    ],
)
def test_published_three_level_models_are_recovered_by_their_own_names(id, model, names):
    published, state = built_in(id).utilities, np.tile(np.arange(1, 243), 10)
    values = valued(EQ5D3L, state, np.random.default_rng(3).normal(published[state], 0.01))
    fit = estimate(read(EQ5D3L, ctto=values).study, model)
    assert list(fit.likelihood.names[-len(names) - 1 : -1]) == names
    assert to_value_set(fit).utilities == pytest.approx(published, abs=0.006)


@cache
def youth(sd=0.0, seed=4, people=400):
    """As in the EQ-5D-Y protocol, one sample makes choices and another values a few states."""
    random, means = np.random.default_rng(seed), np.array(list(YOUTH.values()))
    design = dummies(pd.Series(EQ5DY3L.codes), levels=[3] * 5).to_numpy()
    person, states = np.arange(15 * people) // 15, random.integers(0, 243, (15 * people, 2))
    tastes = random.normal(means, sd * means, (people, 10))
    burden = np.einsum("rok,rk->ro", design[states], tastes[person]) - random.gumbel(size=states.shape)
    a, b = EQ5DY3L.codes[states].T
    choices = pd.DataFrame(
        {"id": person + 1000, "state_a": a, "state_b": b, "choice": burden.argmin(axis=1) + 1}
    )
    state = np.tile([1, 3, 13, 40, 81, 121, 160, 200, 230, 242], 100)
    value = random.normal(1 - YOUTH_UNIT * design[state] @ means, 0.3) + random.normal(0, 0.2, 100).repeat(10)
    values = valued(EQ5DY3L, state, value)
    return read(EQ5DY3L, ctto=values, dce=choices).study, values


def test_a_mixed_logit_without_durations_is_recovered_and_anchored():
    study, values = youth(sd=0.5)
    fit = estimate(study, Model(mixed=True, draws=64, anchor="worst"))
    assert_recovered(estimates(fit), YOUTH | {"sd_PD3": 1.2, "sd_AD3": 0.9})
    assert fit.utilities()[-1] == pytest.approx(values["value"][values["state"] == "33333"].mean())
    assert_recovered(
        fit.anchored().table().set_index("name"), {t: -YOUTH_UNIT * size for t, size in YOUTH.items()}
    )


def test_the_worst_states_interval_is_that_of_its_mean_even_after_a_bootstrap():
    study, values = youth()
    fit, mean = estimate(study, Model(anchor="worst")), values["value"][values["state"] == "33333"]
    for each in (fit, bootstrap(fit, 50)):
        value_set = to_value_set(each)
        worst = table_with_intervals(value_set).iloc[-1]
        assert (worst["high"] - worst["utility"]) / 1.959964 == pytest.approx(mean.sem(), rel=1e-4)
        assert not value_set.definition.formula.intervals


@pytest.mark.parametrize("intercept", [False, True])
def test_a_mapping_is_least_squares_on_the_states_means(intercept):
    study, values = youth()
    fit = estimate(study, Model(anchor="mapped", intercept=intercept))
    means = values.groupby("state")["value"].mean()
    latent = dummies(means.index.to_series(), levels=[3] * 5) @ estimates(fit)["estimate"]
    expected = 1 - sm.OLS(1 - means, sm.add_constant(latent) if intercept else latent).fit().fittedvalues
    assert to_value_set(fit).score(["11111", *means.index]) == pytest.approx([1, *expected])


@pytest.mark.slow
def test_a_mappings_standard_errors_match_the_spread_over_studies():
    fits = [
        estimate(youth.__wrapped__(0.0, seed, 100)[0], Model(anchor="mapped")).anchored()
        for seed in range(40)
    ]
    ratios = np.std([each.values for each in fits], axis=0, ddof=1) / np.mean(
        [each.errors for each in fits], axis=0
    )
    assert ratios.mean() == pytest.approx(1, abs=0.12)


def test_disordered_levels_of_a_mixed_logit_are_merged():
    study, _ = youth()
    swap = np.array(
        [EQ5DY3L.index_of_code[{"2": "3", "3": "2"}.get(c[0], "1") + c[1:]] for c in EQ5DY3L.codes]
    )
    study = replace(study, choices=replace(study.choices, states=swap[study.choices.states]))
    fit = estimate(
        study.where(False, study.choices.person < 200), Model(mixed=True, draws=32, ordered=True, anchor=-0.4)
    )
    assert "MO2=MO3" in fit.likelihood.names
    assert to_value_set(fit).score(["21111"]) == to_value_set(fit).score(["31111"])


@pytest.mark.parametrize(
    ("anchor", "message"), [("worst", "give its utility"), ("mapped", "3 states or more")]
)
def test_an_anchor_needs_its_values(anchor, message):
    study, _ = youth()
    with pytest.raises(AnalysisError, match=message):
        estimate(study.where(study.trade_offs.state < 4), Model(anchor=anchor))


def test_terms_that_overlap_in_every_state_are_not_blamed_on_the_responses():
    with pytest.raises(AnalysisError, match=r"no responses could support the further terms.* without them"):
        valuesets.fit(FAULTS / "three-level.csv", instrument="EQ-5D-3L", term="D1", intercept=True)


@pytest.mark.parametrize("people", range(14, 30, 2))
def test_levels_that_ordering_ties_are_equal_and_never_called_inconsistent(people):
    fitted = valuesets.fit(
        frames("singapore", people)["ctto"], intercept=True, random_effects=True, ordered=True
    )
    levels = fitted.summary()["estimate"].to_numpy()[1:21].reshape(5, 4)
    rises = np.diff(levels, prepend=0)
    assert 0 < (rises < 1e-5).sum() == (np.abs(rises) < 1e-12).sum()
    assert not any("above" in caveat.text for caveat in fitted.caveats)
