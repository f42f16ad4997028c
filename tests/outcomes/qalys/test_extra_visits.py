"""Unplanned, late and screening visits. Results are by hand or from statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import analysed, caveats, saved_trial, treated, trial, with_dates, with_visit_names
from valuesets.outcomes.options import MISSED_VISITS


def dated(rows, **choices):
    return valuesets.analyse(with_dates(rows), time="date", visit="visit", **choices)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "having"), [("Unscheduled", 30), ("UNSCHEDULED VISIT 1", 30), ("Extra", 30), ("Relapse", 14)]
)
@pytest.mark.parametrize("method", ["interpolate", "complete-cases", "impute"])
def test_an_unplanned_visit_is_missed_by_nobody_however_alike_its_dates(name, having, method):
    rows = with_visit_names(trial())
    extra = rows.query(f"month == 6 and id < {having}").assign(month=9, visit=name, cost=50.0)
    found = dated(pd.concat([rows, extra]), missed_visits=method)
    assert found.analysis.follow_up.schedule.labels == ["Baseline", "Month 6", "Month 12"]
    assert found.summary()["patients"].tolist() == [20, 20]
    assert found.summary().loc[1, ["qalys", "cost"]].tolist() == approx([0.075, 200], abs=2e-4)
    assert len(found.analysis.economics.model.patients) == 40


@pytest.mark.parametrize("name", ["Early termination", "Telephone"])
@pytest.mark.parametrize("leaving", [10, 20])
def test_two_names_can_share_one_time(name, leaving):
    rows = with_visit_names(trial()).query(f"id >= {leaving} or month < 12")
    rows.loc[(rows["id"] < leaving) & (rows["month"] == 6), "visit"] = name
    found = dated(rows)
    assert (found.analysis.follow_up.schedule.times * 12).tolist() == approx([0, 6, 12])
    assert found.summary()["patients"].sum() == 40 - leaving
    assert found.summary().loc[1, "qalys"] == approx(0.075, abs=2e-4)


def test_a_last_visit_that_also_serves_those_who_leave_early_is_planned():
    rows = with_visit_names(trial()).replace({"Month 12": "Early termination/End of study"})
    assert (
        dated(rows, horizon="12m").analysis.follow_up.schedule.labels[-1] == "Early termination/End of study"
    )


def test_dates_beside_the_visits_names_are_pointed_out_until_they_are_used():
    rows = with_visit_names(trial())
    notes = caveats(valuesets.analyse(with_dates(rows, days_a_month=30)), "note")
    assert "choose 'date' as the time" in notes["dates-unused"]
    assert "dates-unused" not in caveats(dated(rows), "note")


@pytest.mark.parametrize("method", MISSED_VISITS)
@pytest.mark.parametrize(("name", "cost"), [("stray-visit", 3848), ("cost-only-visits", 3400)])
def test_nobody_missed_a_visit_that_was_not_planned(name, cost, method):
    result = analysed(name, missed_visits=method)
    assert treated(result)[["patients", "qalys", "cost"]].tolist() == approx([20, 0.15, cost], rel=1e-4)
    assert caveats(result) == {}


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

    patients = pd.read_csv(saved_trial("window"), parse_dates=["date"]).groupby(["id", "arm"]).apply(by_hand)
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
