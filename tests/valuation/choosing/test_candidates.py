from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import minimize
from scipy.special import expit

from tests.valuation.studies import dummies, flags, frames, read, simulated
from valuesets.sets.instruments import EQ5D5L
from valuesets.valuation.choosing.candidates import belgian_grid, compare_models, dce_fit
from valuesets.valuation.choosing.cross_validation import blocks_of, make_folds
from valuesets.valuation.fitting.accuracy import disorders, observed_means
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import SEVERE, Model
from valuesets.valuation.recipes import RECIPES


def test_errors_agree_with_refitting_by_least_squares():
    values = frames("singapore", 100)["ctto"]
    design, disutility = sm.add_constant(dummies(values["state"])).to_numpy(), 1 - values["value"]
    block = (values["respondent"].str[1:].astype(int) - 1) % 10

    def errors(training, scored):
        predicted = design @ np.linalg.lstsq(design[training], disutility[training])[0]
        return (disutility - predicted)[scored].groupby(values["state"]).mean().to_numpy()

    everything = np.ones(len(values), bool)
    by_state = np.concatenate(
        [errors(values["state"] != s, values["state"] == s) for s in set(values["state"])]
    )
    by_block = [errors(block != b, ~values["state"].isin(values["state"][block != b])) for b in range(10)]
    row = compare_models(read(ctto=values).study, [Model(intercept=True)]).iloc[0]
    assert row["folds"] == 196
    assert row["mae"] == pytest.approx(abs(errors(everything, everything)).mean(), abs=1e-5)
    assert row["state_mae"] == pytest.approx(abs(by_state).mean(), abs=1e-4)
    assert row["state_mse"] == pytest.approx((by_state**2).mean(), abs=1e-4)
    assert row["block_mae"] == pytest.approx(np.mean([abs(each).mean() for each in by_block]), abs=1e-4)
    assert row["block_rmse"] == pytest.approx(np.sqrt((np.concatenate(by_block) ** 2).mean()), abs=1e-4)


def test_random_blocks_are_latin_squares():
    study = simulated("singapore", 10)  # A respondent for each block.
    values = study.trade_offs
    folds = make_folds(study, "random", np.unique(values.state), seed=1)
    assert len({tuple(fold.rows) for fold in folds}) == 100
    assert sorted(np.concatenate([fold.rows for fold in folds[:10]])) == list(range(100))
    for fold in folds:
        level_sums = sorted(EQ5D5L.levels[values.state[fold.rows]].sum(axis=1))
        assert sorted(values.person[fold.rows]) == list(range(10))
        assert (level_sums.count(6), level_sums.count(25), len(fold.states)) == (1, 1, 8)


def test_a_respondent_with_missing_values_stays_in_their_block():
    study = simulated("singapore", 30)
    blocks = blocks_of(study.where(~np.isin(np.arange(300), [0, 1, 2, 115])))
    assert (blocks.reshape(3, 10) == blocks[:10]).all()
    assert len(set(blocks)) == 10


def test_censoring_at_zero_scores_the_states_that_canada_did():
    rows = "1,21111,0.9,cTTO\n2,21111,0.7,cTTO\n1,33333,0.5,cTTO\n2,33333,0,cTTO\n"
    rows += "1,55555,0.1,cTTO\n1,55555,-0.4,tTTO"
    study = read(ctto=f"respondent,state,value,method\n{rows}").study
    means = observed_means(study, np.array([3.0, 1.0]), 0.0)["observed"]
    assert dict(zip(EQ5D5L.codes[means.index], means, strict=True)) == pytest.approx(
        {"21111": 0.85, "55555": -0.4}
    )
    assert len(observed_means(study, np.ones(2), -1.0)) == 3


def test_disorder_is_found_even_when_only_a_shared_term_causes_it():
    levels = EQ5D5L.levels
    linear = 1 - 0.05 * (levels - 1).sum(axis=1)
    assert disorders(EQ5D5L, linear) == []
    assert disorders(EQ5D5L, linear + 0.06 * (levels[:, 2] == 3)) == ["UA3 above UA2"]
    assert len(disorders(EQ5D5L, linear + 0.06 * (levels >= 4).all(axis=1))) == 5


def test_the_model_that_made_the_data_wins_and_a_failure_says_why():
    true = Model("mult8", responses="ctto", intercept=True, random_intercept=True)
    models = [replace(true, form="add20", terms=(SEVERE,)), replace(true, form="linear"), true]
    table = compare_models(simulated("belgium", 400), models, validate=False)
    assert list(table.index) == [2, 1, 0]
    assert "not identified" in table["problem"][0]
    assert np.isnan(table["bic"][0])


def test_a_fold_that_cannot_be_fitted_leaves_no_error_figure():
    values = frames("singapore", 40)["ctto"]
    only_55555_has_it = values[(values["state"].str[0] != "5") | (values["state"] == "55555")]
    row = compare_models(read(ctto=only_55555_has_it).study, [Model()]).iloc[0]
    assert np.isnan(row["state_mae"])
    assert np.isnan(row["validation_mae"])
    assert "1 of " in row["problem"]


def hybrid_scale(values, advantages, start):
    """Of the ADD20 hybrid, written out with its residual variance profiled away, and maximised by SciPy."""
    design, loss, advantages = (
        dummies(values["state"]).to_numpy(),
        1 - values["value"].to_numpy(),
        advantages.to_numpy(),
    )

    def cost(parameters):
        terms, scale = parameters[:-1], parameters[-1]
        residual, lead = loss - design @ terms, advantages @ terms
        surprise = expit(-scale * lead)
        by_terms = -len(loss) * residual @ design / (residual @ residual) - scale * surprise @ advantages
        total = len(loss) / 2 * np.log(residual @ residual) + np.logaddexp(0, -scale * lead).sum()
        return total, np.append(by_terms, -surprise @ lead)

    return minimize(cost, np.append(start, 1), jac=True).x[-1]


def test_dce_fit_by_hand():
    files, study = frames("belgium", 300), simulated("belgium", 300)
    values, choices = files["ctto"], files["dce"]
    from_values = sm.OLS(1 - values["value"], dummies(values["state"])).fit().params
    gaps = dummies(choices["state_b"]) - dummies(choices["state_a"])
    from_choices = sm.Logit(choices["choice"] == "A", gaps).fit(disp=False).params
    scale = hybrid_scale(values, gaps.mul(np.where(choices["choice"] == "A", 1, -1), axis=0), from_values)
    states = dummies(pd.Series(EQ5D5L.codes))
    expected = abs(states @ (from_choices / scale - from_values)).mean()
    assert dce_fit(study, estimate(study, Model(responses="ctto"))) == pytest.approx(expected, abs=1e-4)


def test_each_recipe_is_among_its_candidates():
    assert len(set(belgian_grid())) == 64
    for recipe in RECIPES.values():
        assert replace(recipe.model, responses=recipe.candidates[0].responses) in recipe.candidates


def test_models_of_severe_levels_are_not_ranked_on_mild_states(fit):
    found, notes = fit(*flags("--ctto mild-states-only.csv --recipe canada --compare"))
    ranks = [(not each["consistent"], each["bic"]) for each in found["candidates"]]
    assert ranks == sorted(ranks)
    assert not any("validation_mae" in each for each in found["candidates"])
    assert "ranked by BIC, not by cross-validation. Censoring leaves a usable mean for only 5 of 40" in notes
