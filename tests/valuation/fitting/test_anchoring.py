"""Choices without durations, put on the utility scale by the worst state or by a mapping."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import valuesets
from tests.valuation.studies import DIMENSIONS, assert_recovered, dummies, estimates, flags, read, valued
from valuesets.errors import AnalysisError
from valuesets.sets.instruments import EQ5DY3L
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.valuation.fitting.bootstrap import bootstrap
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import to_value_set
from valuesets.valuation.models.model import Model

YOUTH = dict(
    zip(
        dummies(pd.Series(["11111"]), levels=[3] * 5),
        [0.4, 1, 0.3, 0.8, 0.5, 1.2, 0.9, 2.4, 0.7, 1.8],
        strict=True,
    )
)


YOUTH_UNIT = 1.4 / 7.2
"""The utility that a unit of log-odds is worth, if 33333 is -0.4."""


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


def test_youth_choices_give_a_mixed_logit_anchored_on_33333(fit, tmp_path):
    given = flags("--dce youth-dce.csv --instrument EQ-5D-Y-3L --mixed --draws 64 --anchor -0.3")
    found, _ = fit(*given, "--out", tmp_path / "set.toml")
    means = found["estimate"]
    worst = sum(means[f"{name}3"] for name in DIMENSIONS)
    assert "sd_PD3" in means
    assert valuesets.load(tmp_path / "set.toml").score(["11111", "11121", "33333"]) == pytest.approx(
        [1, 1 - 1.3 * means["PD2"] / worst, -0.3]
    )
