"""The period that a cost is for, and amounts that are no cost."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.patients.reading import visits_of
from tests.patients.simulated import TRIAL, read, warned


@pytest.mark.parametrize(
    "names", ["cost_0_3m,cost_3_6m,cost_6_12m", "cost_bl_to_m3,cost_m3_to_m6,cost_m7_m12"]
)
def test_costs_named_by_their_period_fall_at_its_end(names):
    visits = visits_of(f"id,utility_0m,utility_3m,utility_6m,utility_12m,{names}\n1,.5,.6,.7,.8,10,20,40\n")
    assert visits.frame["years"].tolist() == [0, 0.25, 0.5, 1]
    assert visits.costs[0].amounts[1:].tolist() == [10, 20, 40]


def test_one_period_from_baseline_falls_at_its_end():
    visits = visits_of("id,utility_0m,utility_12m,cost_0_12m\n1,.5,.6,40\n")
    np.testing.assert_equal(visits.costs[0].amounts, [np.nan, 40])


@pytest.mark.parametrize("name", ["Cost since previous visit", "NHS costs since last visit"])
def test_a_cost_since_the_last_visit_is_a_periods(name):
    (cost,) = read(TRIAL.rename(columns={"cost": name})).costs
    assert (cost.kind, np.nansum(cost.amounts)) == ("period", TRIAL["cost"].sum())


def test_an_amount_labelled_in_words_is_no_cost(tmp_path):
    frame = pd.DataFrame({"id": 1, "month": [0, 3, 6, 9], "utility": 0.5, "cost": [0, 8888, 20, 500]})
    labels = {"cost": {0: "None", 8888: "Not collected", 500: "500 or more"}}
    pyreadstat.write_sav(frame, tmp_path / "a.sav", variable_value_labels=labels)
    visits = visits_of(tmp_path / "a.sav")
    np.testing.assert_equal(visits.costs[0].amounts, [0, np.nan, 20, 500])
    assert warned(visits) == ["cost-unusable"]


@pytest.mark.parametrize(
    "names",
    [
        ("1. Baseline", "2. 3 months", "3. 1 year"),
        ("1) Baseline", "2) Month 3", "3) Month 12"),
        ("Baseline", "3. Monat", "12. Monat"),
    ],
)
def test_a_number_in_front_of_a_visit_is_its_time_only_if_nothing_else_is(names):
    visits = visits_of("id,visit,utility\n" + "".join(f"1,{name},.5\n" for name in names))
    visits.require_times()
    assert visits.frame["years"].tolist() == [0, 0.25, 1]
