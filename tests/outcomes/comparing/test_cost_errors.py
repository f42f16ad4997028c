"""The cost difference's error allows for arms that differ in spread."""

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013
from scipy import stats

import valuesets
from tests.trials import analysed, by_patient, saved_trial, treated, trial


def test_with_no_covariate_it_is_welch_s_standard_error():
    costs = pd.read_csv(saved_trial("two-to-one")).dropna().groupby("arm")["cost"]
    assert (
        treated(analysed("two-to-one"))["cost_se"]
        == approx(np.hypot(*costs.sem()))
        == approx(630.05, abs=0.01)
    )


def test_with_a_baseline_cost_it_is_hc2():
    rows = trial(30, ("Control", "New", "New"))
    rows["cost"] = np.random.default_rng(1).gamma(2, np.where(rows["arm"] == "New", 100, 900))
    wide = rows.pivot_table(index=["id", "arm"], columns="month", values="cost")
    wide = wide.assign(total=wide[6] + wide[12], before=wide[0]).reset_index()
    expected = smf.ols("total ~ arm + before", wide).fit(cov_type="HC2")
    found = treated(valuesets.analyse(rows, baseline_cost="covariate"))
    assert found[["cost", "cost_se"]].tolist() == approx([expected.params.iloc[1], expected.bse.iloc[1]])


def test_its_degrees_of_freedom_are_satterthwaite_s():
    """For two means, with one variance as the working model, they follow from the arms' sizes alone."""
    found = treated(analysed("two-to-one"))
    sizes = pd.read_csv(saved_trial("two-to-one")).groupby("arm")["id"].nunique()
    degrees = (1 / sizes).sum() ** 2 / (1 / (sizes**2 * (sizes - 1))).sum()
    assert found["cost_high"] - found["cost"] == approx(stats.t.ppf(0.975, degrees) * found["cost_se"])


def test_imputed_net_benefit_allows_for_the_correlation_of_costs_and_qalys():
    """Only a visit beyond the horizon is missed, so pooling must give the complete data's standard error."""
    rows = trial(400, months=(0, 6, 12, 18)).query("id > 0 or month < 18")
    illness = np.random.default_rng(1).normal(size=400)[rows["id"]]
    rows = rows.assign(
        utility=0.5 + 0.1 * illness * (rows["month"] > 0) / 2, cost=rows["cost"] * 10 - 400 * illness
    )
    found = treated(valuesets.analyse(rows, horizon="12m", missed_visits="impute"))
    wide = by_patient(rows.query("month < 18"))
    wide["benefit"] = 25_000 * wide["qaly"] - rows.query("month < 18").groupby("id")["cost"].sum()
    assert found["net_benefit_se"] == approx(smf.ols("benefit ~ arm", wide).fit().bse.iloc[1], rel=1e-6)


def test_imputed_qalys_take_hc2_errors_where_the_arms_differ_in_size():
    """Nothing is missing, so each imputation is the complete data."""
    rows = trial(60, ("Control", "New", "New"))
    rows["utility"] = np.random.default_rng(1).normal(0.5, np.where(rows["arm"] == "New", 0.02, 0.12))
    regression = smf.ols("qaly ~ arm + baseline", by_patient(rows))
    for method, errors in (("impute", "HC2"), ("interpolate", "nonrobust")):
        found = treated(valuesets.analyse(rows, missed_visits=method))
        assert found["qalys_se"] == approx(regression.fit(cov_type=errors).bse.iloc[1])
