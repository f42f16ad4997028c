"""Fits whose best parameters lie at an edge, and designs that leave levels out."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.paths import DATA
from tests.valuation.studies import codes, dummies, read, steps, valued
from valuesets.files import read_path
from valuesets.sets.instruments import EQ5D5L
from valuesets.valuation import optimise
from valuesets.valuation.checking.parts import part_tests
from valuesets.valuation.choosing.candidates import compare_models
from valuesets.valuation.choosing.cross_validation import cross_validate, make_folds
from valuesets.valuation.fitting.accuracy import observed_means
from valuesets.valuation.fitting.bootstrap import bootstrap
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.reading import read_study

FAULTS = DATA / "faults" / "sets"
RANDOM = Model("linear", random_intercept=True)


def without_respondent_effect(seed):
    random = np.random.default_rng(seed)
    state = random.choice(random.choice(3125, 30), 600)
    return valued(
        EQ5D5L, state, 1 - 0.06 * (EQ5D5L.levels[state] - 1).sum(axis=1) + random.normal(0, 0.2, 600)
    )


def test_a_variance_that_is_best_at_zero_gives_least_squares_and_a_note(fit):
    path = FAULTS / "no-respondent-effect.csv"
    found, _ = fit("--ctto", path, "--model", "add20", "--intercept", "--random-effects")
    rows = pd.read_csv(path, dtype={"state": str})
    design = dummies(rows["state"]).assign(intercept=1.0 * (rows["state"] != "11111"))
    squares = sm.OLS(1 - rows["value"], design).fit()
    assert {name: found["estimate"][name] for name in design} == pytest.approx(dict(squares.params), abs=1e-5)
    assert found["aic"] == pytest.approx(2 * (21 + 2) - 2 * squares.llf, abs=1e-3)  # Both variances count.
    assert "variance-at-zero" in codes(found, "note")


def test_the_variance_is_zero_just_when_the_likelihood_falls_away_from_zero():
    verdicts = []
    for seed in range(12):
        rows = without_respondent_effect(seed)
        residual = sm.OLS(1 - rows["value"], steps(rows["state"])).fit().resid
        # The slope in that variance, at zero, has the sign of this ratio less 1.
        ratio = (residual.groupby(rows["respondent"]).sum() ** 2).sum() / (residual**2).sum()
        verdicts.append(estimate(read(ctto=rows).study, RANDOM).has_zero_variance)
        assert verdicts[-1] == (ratio < 1) or abs(ratio - 1) < 0.02
    assert 2 < sum(verdicts) < 10


def test_fits_at_or_near_zero_are_tested_validated_and_bootstrapped():
    fits = [estimate(read(ctto=without_respondent_effect(seed)).study, RANDOM) for seed in range(6)]
    at_zero, near = (
        next(each for each in fits if each.has_zero_variance == is_so) for is_so in (True, False)
    )
    (test,) = part_tests(at_zero)
    assert (test.ratio.df, test.ratio.p) == (1, pytest.approx(0.5))
    assert compare_models(at_zero.study, [RANDOM])["problem"].tolist() == [""]
    for each in (at_zero, near):
        assert len(bootstrap(each, 50).replicates) == 50


def test_levels_that_nobody_valued_are_warned_of(fit):
    found, notes = fit(
        "--ctto", FAULTS / "three-levels-as-5l.csv", "--instrument", "EQ-5D-5L", "--model", "linear"
    )
    assert "levels-not-valued" in codes(found, "warning")
    assert "Nobody valued levels 4 and 5 of any dimension" in notes
    rows = without_respondent_effect(0)
    partly = estimate(read(ctto=rows[rows["state"].str[1] != "5"]).study, Model("mult8"))
    assert partly.caveats[0].text.startswith("Nobody valued SC5, so")


def test_a_fold_counts_once_its_utilities_settle_though_its_spread_runs_along_a_ridge(reference, monkeypatch):
    study = read_study({"ctto": read_path(reference / "valuation" / "ctto.csv")}).study
    fit = estimate(study, Model("mult11", random_intercept=True, heteroscedastic=True))
    observed = observed_means(study, fit.weights, None)["observed"]
    fold = make_folds(study, "random", observed.index.to_numpy(), seed=0)[10]
    afresh = estimate(study.where(~np.isin(np.arange(len(study.trade_offs)), fold.rows)), fit.model)
    error = np.abs(afresh.utilities()[fold.states] - observed[fold.states]).mean()
    assert cross_validate(fit, [fold], observed).mae == pytest.approx(error, abs=0.002)
    monkeypatch.setattr(optimise, "MOST_STEPS", 1)  # Too few for the utilities to settle.
    assert cross_validate(fit, [fold], observed).failed == 1
