"""Patients whose survival is unknown, and the cost of the period in which someone dies."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013
from statsmodels.duration.survfunc import SurvfuncRight

import valuesets
from tests.trials import analysed, caveats, saved_trial, treated, trial, with_dates
from valuesets.outcomes.imputing.survival import draw_deaths

FOLLOWED = {"death": "os_months", "died": "died", "before_death": "hold"}
COSTS = {"cost": "cost_care", "one_off_cost": "cost_intervention"}


def test_drawn_deaths_follow_the_kaplan_meier_curve():
    random = np.random.default_rng(0)
    death, lost = random.exponential(1, 400).round(2) + 0.01, random.uniform(0, 1.5, 400).round(2)
    died, censored = death <= np.minimum(lost, 1), (lost < death) & (lost < 1)
    drawn = draw_deaths(np.where(died, death, np.inf), lost, censored, 200, random)
    curve = SurvfuncRight(np.where(died, death, np.minimum(lost, 1)), died)
    assert [(drawn > time).mean() for time in curve.surv_times] == approx(curve.surv_prob, abs=0.01)
    assert (drawn[:, censored] > lost[censored]).all()
    assert (drawn[:, died] == death[died]).all()


def test_to_lose_more_patients_in_one_arm_gains_it_nothing():
    """The treatment does nothing. Kaplan-Meier times utility gives -0.014."""
    result = analysed("unequal-follow-up", missed_visits="impute", **FOLLOWED)
    assert -0.06 < treated(result)["qalys"] < 0.02
    rows = pd.read_csv(saved_trial("unequal-follow-up")).drop_duplicates("id")
    control, new = rows.query("died == 0 and os_months < 36").groupby("arm").size()
    assert f"{control} in Control and {new} in New" in caveats(result, "note")["survival-unknown"]
    assert result.analysis.flow.loc["Analysed, and censored before the horizon"].tolist() == [control, new]
    assert (
        treated(analysed("unequal-follow-up", missed_visits="impute", survival="known", **FOLLOWED))["qalys"]
        > 0.04
    )


def test_each_arm_s_mean_allows_for_censoring():
    means = analysed("censored", missed_visits="impute", **FOLLOWED).analysis.comparison.means
    assert list(means.values()) == approx([1.163, 1.487], abs=0.03)


@pytest.mark.parametrize("method", ["interpolate", "complete-cases", "carry-forward"])
def test_a_method_that_cannot_allow_for_censoring_warns(method):
    assert (
        "Multiple imputation allows for it"
        in caveats(analysed("censored", missed_visits=method, **FOLLOWED))["survival-unknown"]
    )


def half_dying(patients=80):
    """Half die at 9 months. Of everyone, living or dying, a quarter were lost after month 6."""
    rows = trial(patients).assign(utility=0.8)
    dies, is_lost = rows["id"] // 2 % 2 == 0, rows["id"] // 4 % 4 == 0
    rows["death_month"] = np.where(dies & ~is_lost, 9, np.nan)
    rows["cost"] = np.where(dies & (rows["month"] == 12), 5000, 100 * (rows["month"] > 0))
    rows.loc[(dies | is_lost) & (rows["month"] == 12), "utility"] = np.nan
    rows.loc[is_lost & (rows["month"] == 12), "cost"] = np.nan
    return rows, is_lost.groupby(rows["id"]).first().to_numpy()


def test_with_dates_of_death_alone_dropouts_are_alive_unless_the_user_says_otherwise():
    rows, is_lost = half_dying()
    choices = {"missed_visits": "impute", "before_death": "hold", "imputations": 60}
    alive = valuesets.analyse(rows, **choices)
    assert alive.patients()["qaly"][is_lost].tolist() == approx([0.8] * 20)
    assert "20 patients last seen before the horizon" in caveats(alive, "note")["dropouts-taken-as-alive"]

    unknown = valuesets.analyse(rows, survival="censored", **choices)
    assert unknown.patients()["qaly"][is_lost].mean() == approx((0.8 + 0.6) / 2, abs=0.015)
    totals = np.array([each.total[is_lost] for each in unknown.analysis.counted_costs.costs])
    assert (set(totals.ravel()), totals.mean()) == ({200, 5100}, approx(2650, rel=0.15))


def test_the_cost_of_dying_is_borrowed_from_others_who_died():
    rows, _ = half_dying()
    rows.loc[(rows["id"] == 4) & (rows["month"] == 12), "cost"] = np.nan
    result = valuesets.analyse(rows, missed_visits="impute")
    assert {each.total[4] for each in result.analysis.counted_costs.costs} == {5100}
    assert "dying-costs-borrowed" in caveats(result, "note")


def test_failing_that_a_survivor_s_cost_is_scaled_and_later_periods_cost_nothing():
    rows = trial().assign(
        cost=lambda t: 600.0 * (t["month"] > 0), death_month=lambda t: t["id"].map({0: 2, 1: 9})
    )
    rows.loc[rows["month"] > rows["death_month"], ["utility", "cost"]] = np.nan
    result = valuesets.analyse(rows, missed_visits="impute")
    assert result.analysis.counted_costs.costs[0].total[:3].tolist() == approx([200, 900, 1200])
    assert "dying-costs-unknown" in caveats(result)


def test_the_dead_are_not_given_a_survivor_s_year_of_costs():
    """With the costs of the dead recorded, the difference is 2,632."""
    result = analysed("death-period-cost", missed_visits="impute", **COSTS)
    assert treated(result)["cost"] == approx(2530, abs=150)
    assert "The costs of dying are unknown" in caveats(result)["dying-costs-unknown"]


def test_the_mixed_model_gives_the_result_of_the_dated_deaths_in_a_warning():
    said = caveats(analysed("death-period-cost", missed_visits="mixed-model", **COSTS))
    assert "the QALY difference is 0.156" in said["mixed-model-deaths"]
    assert "dying-costs-unknown" in said


@pytest.mark.parametrize("name", ["last_contact_date", "date_last_known_alive", "censoring_date"])
def test_a_date_of_last_contact_beside_a_date_of_death_censors(name):
    rows, is_lost = half_dying()
    start = pd.Timestamp("2022-01-13") + pd.to_timedelta(rows["id"], unit="D")
    died = start + pd.to_timedelta(rows["death_month"] * 30, unit="D")
    seen = died.fillna(start + pd.to_timedelta(np.where(is_lost[rows["id"]], 200, 400), unit="D"))
    dated = with_dates(rows).drop(columns="death_month").assign(date_of_death=died, **{name: seen})
    follow_up = valuesets.analyse(dated, horizon="12m").analysis.follow_up
    assert follow_up.censored.tolist() == is_lost.tolist()
    assert follow_up.last_alive[is_lost] * 365.25 == approx([200] * 20)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["interpolate", "impute"])
@pytest.mark.parametrize("rows_with_it", ["month == 12", "month >= 0"])
def test_a_cost_that_only_the_dead_have_is_nothing_for_the_living(method, rows_with_it):
    """Ten of the twenty controls die, and five of the treated: 500 against 250 each."""
    rows = trial()
    dies = rows.eval("(arm == 'Control' and id < 20) or id < 10")
    rows = rows.assign(
        death_month=np.where(dies, 9, np.nan), eol=np.where(dies & rows.eval(rows_with_it), 1000, np.nan)
    )
    rows.loc[dies & (rows["month"] == 12), "utility"] = np.nan
    kind = "cost" if rows_with_it == "month == 12" else "total_cost"
    choices = {"cost": ["cost", "eol"]} if kind == "cost" else {"cost": "cost", kind: "eol"}
    result = valuesets.analyse(rows, missed_visits=method, **choices)
    assert (result.as_json()["patients"]["with_costs"], treated(result)["cost"]) == (40, approx(200 - 250))
    assert "cost-of-dying-only" in caveats(result)


def test_blanks_in_one_of_several_totals_are_pointed_out_and_imputed_costs_are_counted():
    rows = trial().assign(hospice=lambda t: (300 + t["id"]).where(t["id"] >= 16))
    said = caveats(valuesets.analyse(rows, cost="cost", total_cost="hospice", missed_visits="impute"))
    assert "16 of its 40 entries are blank" in said["cost-blank-not-zero"]
    assert "16 of 40 patients" in said["costs-imputed"]


def test_a_late_visit_that_records_the_death_has_the_cost_of_dying():
    rows = trial().assign(death_month=lambda t: t["id"].map({0: 6.5})).query("id > 0 or month < 12")
    rows.loc[1, ["utility", "cost"]] = np.nan, 5000
    assert valuesets.analyse(rows).analysis.counted_costs.costs[0].total[0] == 5000
