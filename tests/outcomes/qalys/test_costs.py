"""Kinds of cost, and blank ones. Results are by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import (
    analysed,
    caveats,
    saved_trial,
    treated,
    trial,
)


@pytest.mark.parametrize("method", ["interpolate", "impute"])
def test_blanks_that_may_mean_no_cost_are_pointed_out(method):
    rows = trial()
    rows["cost"] = rows["cost"].where(rows["id"] < 16)
    said = caveats(valuesets.analyse(rows, missed_visits=method))
    assert "48 of its 80 entries are blank" in said["cost-blank-not-zero"]
    rows.loc[1, "cost"] = 0
    assert "cost-blank-not-zero" not in caveats(valuesets.analyse(rows, missed_visits=method))


def test_dropouts_blank_costs_are_not_taken_for_zeros():
    rows = trial()
    rows.loc[(rows["id"] >= 16) & (rows["month"] > 0), ["utility", "cost"]] = np.nan
    assert "cost-blank-not-zero" not in caveats(valuesets.analyse(rows))


def test_no_verdict_comes_with_its_reason():
    said = caveats(valuesets.analyse(trial().assign(cost=lambda t: t["cost"].where(t["arm"] == "New"))))
    assert "'Control' has 0 patients with both a QALY and all their costs" in said["costs-not-analysed"]
    assert "'cost' is blank throughout 1 arm" in said["arm-not-costed"]


def test_an_intervention_s_cost_on_the_baseline_row_is_asked_about(run):
    asked = run("analyse", saved_trial("baseline-cost"))
    assert (asked.code, "--baseline-cost count" in asked.notes) == (2, True)
    assert treated(analysed("baseline-cost", baseline_cost="count"))[["cost", "icer"]].tolist() == approx(
        [4800, 160_000]
    )
    assert treated(analysed("baseline-cost", baseline_cost="covariate"))["cost"] == approx(-200)
    assert run("qaly", saved_trial("baseline-cost")).code == 0


def test_the_same_when_the_controls_have_a_blank_there():
    trial = pd.read_csv(saved_trial("baseline-cost")).replace({"cost": {0: np.nan}})
    with pytest.raises(valuesets.ValueSetsError, match="baseline_cost=count"):
        valuesets.analyse(trial)
    assert treated(valuesets.analyse(trial, baseline_cost="count"))["cost"] == approx(4800)


@pytest.mark.parametrize("choices", [{}, {"total_cost": "cost"}])
def test_a_total_on_each_patient_s_last_row(choices):
    result = analysed("total-last-row", **choices)
    assert treated(result)[["cost", "qalys", "icer"]].tolist() == approx([3950, 0.1375, 3950 / 0.1375])
    assert result.as_json()["patients"]["with_costs"] == 40


def test_two_cost_columns(run):
    assert run("analyse", saved_trial("two-cost-columns")).code == 2
    both = treated(analysed("two-cost-columns", cost=["cost", "intervention_cost"]))
    assert both[["cost", "icer"]].tolist() == approx([5800, 5800 / 0.15])


def test_zeros_on_every_baseline_row_are_not_said_to_be_adjusted_for():
    rows = trial().fillna({"cost": 0})
    result = valuesets.analyse(rows)
    assert treated(result)["cost"] == approx(200)
    assert "baseline-cost-adjusted" not in caveats(result, "note")
    rows.loc[[0, 3], "cost"] = 50
    assert "baseline-cost-adjusted" in caveats(valuesets.analyse(rows), "note")
