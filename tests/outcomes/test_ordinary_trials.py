"""Made-up trials with late visits, deaths, real costs or several arms. Results were worked out by hand."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013

import valuesets
from tests.paths import DATA
from valuesets.figures.trial import findings
from valuesets.outcomes.options import MISSED_VISITS

TRIALS = DATA / "faults" / "trials"


def analysed(name, **choices):
    return valuesets.analyse(TRIALS / f"{name}.csv", **choices)


def treated(result):
    return result.summary().iloc[-1]


def warnings(result):
    return {caveat.code: caveat.text for caveat in result.caveats if caveat.level == "warning"}


def verdict(result):
    return " ".join(findings.cost_findings(result.analysis.economics))


def test_a_dominated_arm_is_never_cost_effective(run):
    found = json.loads(run("analyse", TRIALS / "three-arms.csv").out)
    assert (found["best_arm"], found["arms"]["Drug A"]["standing"]) == ("Drug B", "dominated")
    assert (found["arms"]["Drug B"]["icer"], found["arms"]["Drug A"]["icer"]) == (approx(4000), None)
    said = verdict(analysed("three-arms"))
    assert "Drug B is the best value of 3 arms (60 patients)" in said
    assert "Drug A is dominated by Drug B." in said


def test_an_intervention_s_cost_on_the_baseline_row_is_asked_about(run):
    asked = run("analyse", TRIALS / "baseline-cost.csv")
    assert (asked.code, "--baseline-cost count" in asked.notes) == (2, True)
    assert treated(analysed("baseline-cost", baseline_cost="count"))[["cost", "icer"]].tolist() == approx(
        [4800, 160_000]
    )
    assert treated(analysed("baseline-cost", baseline_cost="covariate"))["cost"] == approx(-200)
    assert run("qaly", TRIALS / "baseline-cost.csv").code == 0


def test_the_same_when_the_controls_have_a_blank_there():
    trial = pd.read_csv(TRIALS / "baseline-cost.csv").replace({"cost": {0: np.nan}})
    with pytest.raises(valuesets.ValueSetsError, match="baseline_cost=count"):
        valuesets.analyse(trial)
    assert treated(valuesets.analyse(trial, baseline_cost="count"))["cost"] == approx(4800)


@pytest.mark.parametrize("choices", [{}, {"total_cost": "cost"}])
def test_a_total_on_each_patient_s_last_row(choices):
    result = analysed("total-last-row", **choices)
    assert treated(result)[["cost", "qalys", "icer"]].tolist() == approx([3950, 0.1375, 3950 / 0.1375])
    assert result.as_json()["patients"]["with_costs"] == 40


def test_two_cost_columns(run):
    assert run("analyse", TRIALS / "two-cost-columns.csv").code == 2
    both = treated(analysed("two-cost-columns", cost=["cost", "intervention_cost"]))
    assert both[["cost", "icer"]].tolist() == approx([5800, 5800 / 0.15])


def test_a_verdict_on_other_patients_than_the_headline_says_so():
    result = analysed("different-patients")
    assert "rests on 10 of the 40 patients" in warnings(result)["verdict-on-fewer"]
    assert "(10 patients)" in verdict(result)
    assert "40 patients" in findings.qaly_finding(result.analysis)


def test_the_period_of_a_death_has_a_cost():
    assert analysed("death-cost").as_json()["patients"] == {"read": 40, "analysed": 40, "with_costs": 30}
    trial = pd.read_csv(TRIALS / "death-cost.csv")
    died = trial.groupby("id")["death_month"].first().notna()
    imputed = analysed("death-cost", missed_visits="impute").analysis
    totals = pd.Series(imputed.counted_costs.costs[0].total, imputed.follow_up.ids)
    recorded = trial.groupby("id")["cost"].sum()
    assert (totals - recorded)[died].min() >= trial.query("month == 12")["cost"].min()


@pytest.mark.parametrize("method", MISSED_VISITS)
@pytest.mark.parametrize(("name", "cost"), [("stray-visit", 3848), ("cost-only-visits", 3400)])
def test_nobody_missed_a_visit_that_was_not_planned(name, cost, method):
    result = analysed(name, missed_visits=method)
    assert treated(result)[["patients", "qalys", "cost"]].tolist() == approx([20, 0.15, cost], rel=1e-4)
    assert warnings(result) == {}


def test_a_visit_on_day_366_ends_year_one():
    assert treated(analysed("discount-dated", time="date", horizon="24m", discount=0.05))["cost"] == approx(
        9990, rel=0.002
    )


@pytest.mark.parametrize("choices", [{}, {"horizon": "12m"}])
def test_a_last_visit_within_the_window_is_held_to_the_horizon(choices):
    def by_hand(rows):
        days, utility = (rows["date"] - rows["date"].min()).dt.days, rows["utility"]
        times = [*days[days < 365.25], 365.25]
        return pd.Series(
            {"qaly": np.trapezoid(np.interp(times, days, utility), times) / 365.25, "first": utility.iloc[0]}
        )

    patients = pd.read_csv(TRIALS / "window.csv", parse_dates=["date"]).groupby(["id", "arm"]).apply(by_hand)
    expected = smf.ols("qaly ~ arm + first", patients.reset_index()).fit().params["arm[T.Treatment]"]
    result = analysed("window", time="date", **choices)
    assert (result.summary()["patients"].sum(), treated(result)["qalys"]) == (40, approx(expected))
    assert expected == approx(0.07497, abs=5e-5)
    assert analysed("window", time="date", window="0d", **choices).summary()["patients"].sum() == 8


@pytest.mark.parametrize(
    ("name", "choices"),
    [("screening", {}), ("screening", {"skip_visit": "Screening"}), ("screening-day1", {})],
)
def test_screening_is_not_baseline(name, choices):
    result = analysed(name, horizon="12m", **choices)
    assert treated(result)["qalys"] == approx(0.15, abs=5e-4)
    assert result.analysis.comparison.baselines["Control"] == approx(0.59)


@pytest.mark.parametrize("method", sorted(MISSED_VISITS.keys() - {"carry-forward"}))
def test_a_death_after_the_horizon_plays_no_part(method):
    with_deaths = analysed("late-death", missed_visits=method)
    without = valuesets.analyse(
        pd.read_csv(TRIALS / "late-death.csv").drop(columns="death_month"), missed_visits=method
    )
    pd.testing.assert_frame_equal(with_deaths.summary(), without.summary())
    assert treated(analysed("late-death"))["qalys"] == approx(0, abs=1e-9)


def test_keeping_the_dead_and_dropping_the_living_warns_with_the_imputed_result():
    text = warnings(analysed("dead-kept"))["patients-left-out"]
    assert all(
        words in text
        for words in ("40 of 200", "The dead are kept", "imputation, the QALY difference is 0.00")
    )
    assert treated(analysed("dead-kept", missed_visits="impute"))["qalys"] == approx(0, abs=0.005)


def test_imputation_knows_the_subgroup():
    found = analysed("subgroup", subgroup="band", missed_visits="impute").as_json()["subgroups"]
    gains = {name: group["arms"]["Treatment"]["qalys"]["estimate"] for name, group in found["groups"].items()}
    assert gains == approx({"Mild": 0, "Severe": 0.15}, abs=0.008)
    assert found["interaction_p"] < 0.001


@pytest.mark.parametrize(
    ("name", "column", "gain"), [("covariate-later", "severity", 0.15), ("covariate-code", "age", 0.075)]
)
def test_a_covariate_is_neither_a_later_value_nor_a_code(name, column, gain):
    result = analysed(name, covariate=column)
    assert treated(result)[["patients", "qalys"]].tolist() == approx([20, gain], abs=1e-3)
    assert "covariate-missing" in [caveat.code for caveat in result.caveats]


def test_sites_that_lie_within_arms():
    assert "'site' lies wholly within one arm" in warnings(analysed("cluster"))["clusters-ignored"]
    clustered = analysed("cluster", cluster="site")
    # With equal clusters, CR2 is all but the t test on the sites' means.
    rows = pd.read_csv(TRIALS / "cluster.csv").pivot(
        index=["id", "arm", "site"], columns="month", values="utility"
    )
    patients = pd.DataFrame({"qaly": rows @ [0.25, 0.5, 0.25], "first": rows[0]}).reset_index()
    slope = smf.ols("qaly ~ arm + first", patients).fit().params["first"]
    sites = (
        patients.eval("left = qaly - @slope * first", local_dict={"slope": slope})
        .groupby(["site", "arm"])["left"]
        .mean()
    )
    expected = smf.ols("left ~ arm", sites.reset_index()).fit().conf_int().loc["arm[T.Treatment]"]
    assert treated(clustered)[["qalys_low", "qalys_high"]].tolist() == approx(expected.tolist(), abs=1e-3)
    assert warnings(clustered) == {}


def test_net_benefit_is_no_surer_than_the_qalys_in_small_arms():
    found = treated(analysed("small-arms", cost_difference=0))
    assert found[["net_benefit_low", "net_benefit_high"]].tolist() == approx([-200, 3950], abs=10)
    assert found["probability_best"] < 0.975


def test_a_single_arm_with_a_typed_cost():
    result = analysed("single-arm", cost_difference=1000)
    assert treated(result)["icer"] == approx(1000 / 0.15)
    assert warnings(result).keys() == {"no-control-arm", "cost-typed-in"}


def test_usual_care_alone_is_the_reference():
    result = analysed("reference-arm")
    assert (result.summary()["arm"][0], treated(result)["icer"]) == ("Usual care", approx(15_000))


def test_a_ratio_over_almost_nothing_is_called_unstable():
    result = analysed("near-zero")
    assert "almost the same QALYs, so its cost per QALY is unstable" in verdict(result)
    assert "26,666" not in verdict(result)
    assert "0.000 more" not in findings.qaly_finding(result.analysis)
    assert "unstable-ratio" in warnings(result)
