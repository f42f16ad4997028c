"""A real cluster-randomised trial, against R's mice, nlme and clubSandwich."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import valuesets
from valuesets.outcomes.options import CostOptions

TIMES = {"1": 0, "2": 6, "3": 12}


@pytest.fixture(scope="module")
def trial(reference):
    return pd.read_csv(reference / "patients" / "pbs-trial.csv")


@pytest.fixture(scope="module")
def r(reference):
    return json.loads((reference / "patients" / "pbs-methods.json").read_text())


def analysed(trial, **choices):
    """With as many draws as R took."""
    result = valuesets.analyse(trial, times=TIMES, **choices)
    options = result.settings.options.model_copy(update={"costs": CostOptions(draws=20_000)})
    result.settings = result.settings.model_copy(update={"options": options})
    return result.analysis


def same(interval, expected, **tolerance):
    found = [interval.value, interval.error, interval.low, interval.high]
    return found == approx(
        [expected["estimate"], expected["se"], *expected["ci95"]], **tolerance or {"rel": 1e-6}
    )


def check_draws(expected, *by_seed):
    for threshold, row in expected["by_threshold"].items():
        chances = [each.probability_best(0, float(threshold))[1] for each in by_seed]
        assert np.mean(chances) == approx(row["p_cost_effective"], abs=0.015)
        assert np.mean([each.evpi(float(threshold)) for each in by_seed]) == approx(row["evpi"], abs=20)


@pytest.fixture(scope="module")
def complete(trial):
    return analysed(trial, missed_visits="complete-cases")


def test_least_squares(trial, complete, r):
    assert same(complete.economics.qaly_difference(1), r["ols_complete_cases"]["qaly"])
    # R's errors for costs are pooled over the arms, and ours are not: see test_cost_errors.
    assert complete.economics.cost_difference(1).value == approx(r["ols_complete_cases"]["cost"]["estimate"])
    assert complete.economics.decision().icer(1) == approx(r["ols_complete_cases"]["icer"])
    assert same(analysed(trial).comparison.headline, r["ols_bridged"]["qaly"])
    adjusted = analysed(trial, covariate="age", categorical_covariate=["living", "disability"])
    assert same(adjusted.comparison.headline, r["ols_bridged"]["with_age_living_disability"])


def test_the_mean_for_a_missing_baseline(trial, r):
    expected = r["baseline_mean_imputation"]
    filled = analysed(trial, missing_baseline="mean", missed_visits="complete-cases")
    assert same(filled.comparison.headline, expected["qaly_complete_follow_up"])
    assert filled.economics.cost_difference(1).value == approx(expected["with_costs"]["cost"]["estimate"])
    assert same(analysed(trial, missing_baseline="mean").comparison.headline, expected["qaly_bridged"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("baseline", "imputed", "departures"),
    [("exclude", "mi_230_with_baseline", "mnar_230"), ("mean", "mi_244_baseline_mean_imputed", "mnar_244")],
)
def test_imputation_and_departures_from_it(trial, r, baseline, imputed, departures):
    analysis = analysed(trial, missed_visits="impute", imputations=200, missing_baseline=baseline)
    economics, expected = analysis.economics, r[imputed]
    assert len(economics.model.patients) == expected["qaly"]["n"]
    assert same(economics.qaly_difference(1), expected["qaly"], abs=0.002)
    assert economics.cost_difference(1).value == approx(expected["cost"]["estimate"], abs=35)
    # One seed moves a probability by half of its tolerance, so four are averaged.
    others = [analysis.varied(f"seed {seed}", qalys={"seed": seed}).economics for seed in (2, 3, 4)]
    check_draws(expected["bootstrap"], economics, *others)

    found, gain = analysis.tipping_point, economics.qaly_difference(1).value
    assert found.per_shift[1] == approx(
        list(r[departures]["exact_change_in_qaly_difference_per_unit_delta"].values())
    )
    for row in r[departures]["additive"]:
        shifted = gain + found.per_shift[1] @ [row["delta_control"], row["delta_treated"]]
        assert shifted == approx(row["qaly"]["estimate"], abs=0.002)
    for row in r[departures]["multiplicative"]:
        change = found.per_factor[1] @ [row["factor_control"] - 1, row["factor_treated"] - 1]
        assert change == approx(row["qaly"]["estimate"] - expected["qaly"]["estimate"], abs=2e-4)


def test_renumbering_the_patients_moves_nothing(trial):
    renumbered = trial.assign(id=np.random.default_rng(0).permutation(1000)[trial["id"]])
    first, second = (
        valuesets.analyse(each, times=TIMES, missed_visits="impute") for each in (trial, renumbered)
    )
    pd.testing.assert_frame_equal(first.summary(), second.summary(), rtol=1e-9)


def test_the_mixed_model(trial, r):
    analysis = analysed(trial, missed_visits="mixed-model")
    economics, expected = analysis.economics, r["mixed_model"]
    assert len(economics.model.patients) == len(analysis.comparison.model.patients) == 244
    assert same(economics.qaly_difference(1), expected["qaly_REML"]["difference"], rel=1e-4)
    assert same(economics.cost_difference(1), expected["cost_REML"]["difference"], rel=1e-4)
    assert analysis.comparison.means["1"] == approx(expected["qaly_REML"]["mean_control"], rel=1e-4)
    assert economics.draws.costs[:, 1].std() == approx(economics.costs.error[1, 0], rel=0.02)


def test_clusters(trial, r):
    economics = analysed(trial, missed_visits="complete-cases", cluster="site").economics
    assert same(economics.qaly_difference(1), r["cluster"]["qaly_complete_cases"]["CR2"])
    assert same(economics.cost_difference(1), r["cluster"]["cost_complete_cases"]["CR2"])
    expected = r["bootstrap_sites_complete_cases"]
    spreads = [economics.draws.qalys[:, 1].std(), economics.draws.costs[:, 1].std()]
    assert spreads == approx([expected["sd_qaly"], expected["sd_cost"]], rel=0.02)
    check_draws(expected, economics)
    assert analysed(trial).likely_clusters == ["site"]


def test_the_value_of_information(complete, r):
    check_draws(r["bootstrap_patients_complete_cases"], complete.economics)


def four_arms(trial, **added):
    trial = trial.groupby("id").filter(lambda rows: rows[["e", "c"]].notna().all(axis=None))
    arm = np.array(list("ABCD"))[2 * (trial["trt"] - 1) + trial["id"] % 2]
    return analysed(
        trial.assign(
            trt=arm, c=trial["c"] + (trial["time"] == 3) * pd.Series(arm, trial.index).map(added).fillna(0)
        )
    )


def test_four_arms(trial, r):
    economics, expected = four_arms(trial).economics, r["four_arms"]
    decision, arms = economics.decision(), economics.model.arms
    assert dict(zip(arms, decision.qalys, strict=True)) == approx(expected["qaly_vs_A"])
    assert dict(zip(arms, decision.costs, strict=True)) == approx(expected["cost_vs_A"])
    assert [arms[at] for at in decision.frontier] == expected["frontier"]["order"]
    assert {arms[at]: decision.icer(at) for at in decision.frontier[1:]} == approx(
        expected["frontier"]["icer_against_previous"]
    )
    for threshold, row in expected["by_threshold"].items():
        assert dict(zip(arms, economics.probability_best(0, float(threshold)), strict=True)) == approx(
            row["p_best"], abs=0.015
        )
        assert economics.evpi(float(threshold)) == approx(row["evpi"], abs=30)
    assert (arms[decision.best], arms[economics.probability_best().argmax()]) == ("D", "A")


def test_dominance_among_four_arms(trial, r):
    for variant in r["four_arms"]["variants"]:
        economics = four_arms(trial, **variant["added_cost"]).economics
        decision, arms, expected = economics.decision(), economics.model.arms, variant
        standings = {arm: decision.standing(at) for at, arm in enumerate(arms)}
        assert standings == {arm: status.removeprefix("on ") for arm, status in expected["status"].items()}
        assert {arms[at]: decision.icer(at) for at in decision.frontier[1:]} == approx(
            expected["icer_against_previous"]
        )


@pytest.mark.parametrize("column", ["gender", "disability"])
def test_the_interaction(trial, r, column):
    found, expected = analysed(trial, subgroup=column).subgroups, r["subgroups_bridged"][column]
    test = found.interaction
    assert [test.statistic, *test.degrees, test.p] == approx([expected["F"], *expected["df"], expected["p"]])
    for group in found.groups if "separate" in expected else ():
        assert same(group.difference, expected["separate"][group.name])
