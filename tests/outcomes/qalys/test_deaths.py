"""Deaths, and the costs of the period in which they fall. Results are by hand."""

import pandas as pd
import pytest
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import analysed, caveats, saved_trial, treated
from valuesets.outcomes.options import MISSED_VISITS


def test_the_period_of_a_death_has_a_cost():
    assert analysed("death-cost").as_json()["patients"] == {"read": 40, "analysed": 40, "with_costs": 30}
    trial = pd.read_csv(saved_trial("death-cost"))
    died = trial.groupby("id")["death_month"].first().notna()
    imputed = analysed("death-cost", missed_visits="impute").analysis
    totals = pd.Series(imputed.counted_costs.costs[0].total, imputed.follow_up.ids)
    recorded = trial.groupby("id")["cost"].sum()
    assert 0 < (totals - recorded)[died].min() <= (totals - recorded)[died].max() <= trial["cost"].max()


@pytest.mark.parametrize("method", sorted(MISSED_VISITS.keys() - {"carry-forward"}))
def test_a_death_after_the_horizon_plays_no_part(method):
    with_deaths = analysed("late-death", missed_visits=method)
    without = valuesets.analyse(
        pd.read_csv(saved_trial("late-death")).drop(columns="death_month"), missed_visits=method
    )
    pd.testing.assert_frame_equal(with_deaths.summary(), without.summary())
    assert treated(analysed("late-death"))["qalys"] == approx(0, abs=1e-9)


def test_keeping_the_dead_and_dropping_the_living_warns_with_the_imputed_result():
    text = caveats(analysed("dead-kept"))["patients-left-out"]
    assert all(
        words in text
        for words in ("40 of 200", "The dead are kept", "imputation, the QALY difference is 0.00")
    )
    assert treated(analysed("dead-kept", missed_visits="impute"))["qalys"] == approx(0, abs=0.005)
