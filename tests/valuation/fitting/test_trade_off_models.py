import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.optimize import nnls

import valuesets
from tests.valuation.studies import dummies, estimates, frames, read, simulated, texts
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.sets.instruments import EQ5D3L
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.valuation import optimise, parallel
from valuesets.valuation.errors import NotConvergedError, NotIdentifiedError
from valuesets.valuation.fitting.accuracy import inconsistencies
from valuesets.valuation.fitting.bootstrap import bootstrap
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import to_value_set
from valuesets.valuation.fitting.survey import Sampling
from valuesets.valuation.models.model import SEVERE, Model

PLAIN = Model(intercept=True)


@pytest.fixture
def values():
    return frames("singapore", 120)["ctto"]


def regression(values):
    return 1 - values["value"], sm.add_constant(dummies(values["state"]))


def test_a_random_intercept_agrees_with_statsmodels(values):
    expected = sm.MixedLM(*regression(values), groups=values["respondent"]).fit(reml=False)
    fit = estimate(read(ctto=values).study, replace(PLAIN, random_intercept=True))
    assert fit.loglik == pytest.approx(expected.llf, abs=1e-4)
    assert fit.optimum.parameters[:21] == pytest.approx(expected.fe_params.to_numpy(), abs=1e-4)
    assert (fit.aic, fit.bic) == pytest.approx((expected.aic, expected.bic), abs=1e-3)


def test_survey_weights_and_clusters_agree_with_statsmodels(values):
    number = values["respondent"].str[1:].astype(int)
    values = values.assign(weight=100 * (1 + number % 7), cluster=number // 2)
    clustered = {"groups": values["cluster"], "use_correction": False}
    expected = sm.WLS(*regression(values), values["weight"]).fit(cov_type="cluster", cov_kwds=clustered)
    found = estimates(estimate(read(ctto=values).study, replace(PLAIN, weighted=True)))[:21]
    assert found["estimate"].to_numpy() == pytest.approx(expected.params.to_numpy(), abs=1e-5)
    assert found["se"].to_numpy() == pytest.approx(expected.bse.to_numpy() * np.sqrt(61 / 60), rel=1e-3)


def test_a_weight_of_two_counts_like_a_respondent_entered_twice(values):
    heavy = values["respondent"] < "S0040"
    twice = pd.concat([values, values[heavy].assign(respondent=lambda rows: rows["respondent"] + "b")])
    model = Model("mult8", intercept=True, random_intercept=True, censor_at=-1)
    weighted = estimate(read(ctto=values.assign(weight=1 + heavy)).study, replace(model, weighted=True))
    assert weighted.optimum.parameters == pytest.approx(
        estimate(read(ctto=twice).study, model).optimum.parameters, abs=1e-4
    )


def test_ordering_agrees_with_non_negative_least_squares_on_the_steps(values):
    values = values[values["respondent"] <= "S0030"]
    running_total = np.kron(np.eye(5), np.tril(np.ones((4, 4))))
    steps = nnls(dummies(values["state"]).to_numpy() @ running_total, 1 - values["value"])[0]
    study = read(ctto=values).study
    assert inconsistencies(estimate(study, Model()))
    fit = estimate(study, Model(ordered=True))
    assert fit.optimum.parameters[:20] == pytest.approx(running_total @ steps, abs=1e-5)
    assert inconsistencies(fit) == []
    assert "in order sets" in texts(fit.caveats)["order-binds"]


def test_ordering_keeps_a_level_weight_at_or_below_one(values):
    values = values.assign(value=values["value"] - 0.3 * values["state"].str.count("4"))
    study = read(ctto=values).study
    assert estimates(estimate(study, Model("mult8")))["estimate"]["L4"] > 1.1
    assert estimates(estimate(study, Model("mult8", ordered=True)))["estimate"]["L4"] == pytest.approx(1)


def test_the_three_ways_to_treat_the_best_state(values):
    expected = sm.OLS(*regression(values)).fit()
    intercept, level = expected.params[["const", "MO5"]]
    study = read(ctto=values).study
    sets = {
        how: to_value_set(estimate(study, replace(PLAIN, best_state=how)))
        for how in ("one", "predicted", "rescaled")
    }
    scores = {how: value_set.score(["11111", "51111"]) for how, value_set in sets.items()}
    assert scores["one"] == pytest.approx([1, 1 - intercept - level], abs=1e-5)
    assert scores["predicted"] == pytest.approx([1 - intercept, 1 - intercept - level], abs=1e-5)
    assert scores["rescaled"] == pytest.approx([1, (1 - intercept - level) / (1 - intercept)], abs=1e-5)
    # R and statsmodels divide the residual variance by n - 21; maximum likelihood divides by n.
    covariance = expected.cov_params().to_numpy() * (1200 - 21) / 1200
    slopes = np.zeros(21)
    slopes[[0, 4]] = level / (1 - intercept) ** 2, 1 / (1 - intercept)
    error = sets["rescaled"].definition.formula.standard_errors["MO5"]
    assert error == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=1e-3)
    worst = table_with_intervals(sets["one"]).iloc[-1]
    terms = np.arange(21) % 4 == 0
    assert worst["high"] - worst["utility"] == pytest.approx(
        1.96 * np.sqrt(terms @ covariance @ terms), rel=1e-3
    )


def test_three_level_instruments_can_be_fitted():
    random = np.random.default_rng(3)
    state = random.integers(1, 243, 3000)
    loss = np.array([0, 0.3, 1])[EQ5D3L.levels[state] - 1] @ [0.3, 0.2, 0.1, 0.35, 0.25]
    rows = {"respondent": np.arange(3000) // 10, "state": EQ5D3L.codes[state], "simulated": "yes"}
    study = read(EQ5D3L, ctto=pd.DataFrame(rows | {"value": random.normal(1 - loss, 0.05)})).study
    assert to_value_set(estimate(study, Model("mult8"))).score(["21113"]) == pytest.approx(0.66, abs=0.01)
    with pytest.raises(AnalysisError, match="MULT9 is not defined"):
        estimate(study, Model("mult9"))


def test_the_bootstrap_agrees_with_clustered_errors_and_reaches_the_value_set(values):
    expected = sm.OLS(*regression(values)).fit(cov_type="cluster", cov_kwds={"groups": values["respondent"]})
    fit = bootstrap(estimate(read(ctto=values).study, PLAIN), 400)
    assert fit.parameters.errors[:21] == pytest.approx(expected.bse.to_numpy(), rel=0.15)
    formula = to_value_set(fit).definition.formula
    assert formula.intervals["MO5"] == pytest.approx(
        -expected.conf_int().loc["MO5"][::-1].to_numpy(), abs=0.025
    )
    assert formula.standard_errors["any(2+)"] == pytest.approx(expected.bse["const"], rel=0.15)


@pytest.mark.slow
def test_workers_give_the_same_bootstrap_as_one_core(values, monkeypatch):
    fit = estimate(read(ctto=values).study, replace(PLAIN, ordered=True))
    alone = bootstrap(fit, 60)
    pools, real_pool, shares = [], parallel.ProcessPoolExecutor, []
    monkeypatch.setattr(
        parallel, "ProcessPoolExecutor", lambda *a, **k: pools.append(1) or real_pool(*a, **k)
    )
    monkeypatch.setattr(parallel, "cpu_count", lambda: 2)
    monkeypatch.setattr(parallel, "WORTH_WORKERS_SECONDS", 0)
    monkeypatch.setattr(parallel, "TRIAL_SECONDS", 0)
    together = bootstrap(fit, 60, lambda doing, share: shares.append(share))
    assert pools == [1]
    assert together.replicates == pytest.approx(alone.replicates, abs=1e-9)
    assert (shares[0], shares[-1]) == (0, 1)
    assert (np.diff(together.replicates[:, 1:5]) > -1e-9).all()


def test_rao_wu_draws_one_cluster_fewer_in_each_stratum(values):
    number = values["respondent"].str[1:].astype(int) - 1
    # Two strata whose clusters share their numbers: two of 20 respondents, and four of 20.
    study = read(
        ctto=values.assign(
            stratum=number >= 40, cluster=np.maximum(number // 20 - 2, number // 20 % 2 * (number < 40))
        )
    ).study
    sampling, random = Sampling.of(study, Model(weighted=True)), np.random.default_rng(0)
    factors = np.array([sampling.resample(random) for _ in range(2000)]).reshape(2000, 6, 20)
    assert (factors == factors[:, :, :1]).all()
    assert set(factors[:, :2].ravel()) == {0, 2}
    assert np.unique(factors[:, 2:]) == pytest.approx([0, 4 / 3, 8 / 3, 4])
    assert factors[:, 2:, 0].sum(axis=1) == pytest.approx(4)
    assert factors[:, :, 0].var(axis=0) == pytest.approx(1, abs=0.12)


def test_a_stratum_of_one_is_named(values):
    study = read(
        ctto=values.assign(stratum=np.where(values["respondent"] == "S0001", "Liège", "Namur"))
    ).study
    with pytest.raises(AnalysisError, match=r"Liège\. Merge"):
        estimate(study, Model(weighted=True))


def test_a_level_that_nobody_valued_is_named(values):
    with pytest.raises(NotIdentifiedError, match="anything about UA3"):
        estimate(read(ctto=values[values["state"].str[2] != "3"]).study, Model())


def test_terms_that_repeat_each_other_are_named(values):
    with pytest.raises(NotIdentifiedError, match="cannot tell MO4, MO5, "):
        estimate(read(ctto=values).study, Model(terms=(SEVERE,)))


def test_a_random_intercept_needs_repeated_values(values):
    study = read(ctto=values.assign(respondent=range(len(values)))).study
    with pytest.raises(NotIdentifiedError, match=r"ln_sd_respondent.*drop the random intercept"):
        estimate(study, Model(random_intercept=True))


def test_identical_values_are_not_fitted(values):
    with pytest.raises(NotIdentifiedError, match="the same or censored"):
        estimate(read(ctto=values.assign(value=0.5)).study, Model())


def test_a_level_that_is_never_chosen_is_named():
    choices = frames("belgium", 300)["dce"]
    in_a, in_b = (choices[column].str[3] == "5" for column in ("state_a", "state_b"))
    choices["choice"] = np.where(in_a & ~in_b, "B", np.where(in_b & ~in_a, "A", choices["choice"]))
    with pytest.raises(NotIdentifiedError, match=r"PD5.*never chosen"):
        estimate(read(dce=choices).study, Model())


def test_choices_coded_backwards_give_no_hybrid():
    study = simulated("belgium", 200)
    backwards = replace(study, choices=replace(study.choices, best=1 - study.choices.best))
    with pytest.raises(NotIdentifiedError, match="name the preferred state"):
        estimate(backwards, Model("mult8"))


def test_a_search_that_is_cut_short_gives_no_fit(monkeypatch):
    monkeypatch.setattr(optimise, "MOST_STEPS", 1)
    with pytest.raises(NotConvergedError, match="no value set"):
        estimate(simulated("belgium", 60), Model("mult11", random_intercept=True, heteroscedastic=True))


def test_choices_alone_give_estimates_but_no_value_set():
    fit = estimate(simulated("belgium", 300), Model("mult8", responses="dce"))
    with pytest.raises(AnalysisError, match="where dead lies"):
        to_value_set(fit)


@pytest.mark.parametrize(
    ("recipe", "model", "message"),
    [
        ("quebec", Model(intercept=True), "needs time trade-off values"),
        ("quebec", Model("mult8"), "take level terms"),
        ("quebec", Model(mixed=True, classes=(2,)), "not both"),
        ("canada", Model(mixed=True), "needs choices"),
        ("belgium", Model(mixed=True), "anchor it"),
        ("belgium", Model(classes=(2,), responses="dce"), "needs choices with durations"),
        ("belgium", Model(linear_sd=True, heteroscedastic=True), "Choose one"),
        ("quebec", Model(anchor=-0.5), "anchored by them"),
        ("belgium", Model(anchor=1.0), "from -2"),
        ("belgium", Model(anchor="worst", intercept=True), "choices alone, so it cannot have an intercept"),
        ("canada", Model(terms=("N3",)), "not a term"),
        ("canada", Model(responses="dce"), "needs choices"),
        ("canada", Model(best_state="rescaled"), "only with an intercept"),
        ("canada", Model(censor_at=float("nan")), "Censor at a utility"),
        ("canada", Model(terms=("N99",)), "not a term"),
        ("canada", Model(terms=("MO2",)), "already has"),
    ],
)
def test_options_that_do_not_apply_are_refused_not_ignored(recipe, model, message):
    with pytest.raises(AnalysisError, match=message):
        estimate(simulated(recipe, 30), model)


@pytest.mark.parametrize("people", range(14, 30, 2))
def test_levels_that_ordering_ties_are_equal_and_never_called_inconsistent(people):
    fitted = valuesets.fit(
        frames("singapore", people)["ctto"], intercept=True, random_effects=True, ordered=True
    )
    levels = fitted.summary()["estimate"].to_numpy()[1:21].reshape(5, 4)
    rises = np.diff(levels, prepend=0)
    assert 0 < (rises < 1e-5).sum() == (np.abs(rises) < 1e-12).sum()
    assert not any("above" in caveat.text for caveat in fitted.caveats)


@pytest.mark.slow
def test_a_worker_that_dies_gives_a_plain_error(monkeypatch):
    monkeypatch.setattr(parallel, "cpu_count", lambda: 2)
    monkeypatch.setattr(parallel, "WORTH_WORKERS_SECONDS", 0)
    monkeypatch.setattr(parallel, "TRIAL_SECONDS", 0)
    with pytest.raises(ValueSetsError, match="crashed or was stopped"):
        parallel.run_all(lambda job: job and os._exit(1), [0, 1, 1], "Fitting")
