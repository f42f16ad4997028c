import numpy as np
import pytest

from tests.trials import analyse
from valuesets.errors import AnalysisError
from valuesets.figures import findings
from valuesets.outcomes.decision.economics import Verdict
from valuesets.patients import example_trial

COSTS = (
    "id,month,utility,cost,death_month\n"
    "A,0,1,999,\nA,6,1,100,\nA,12,1,200,\nA,24,1,1100,\n"
    "B,0,1,5,\nB,6,1,,\nB,12,1,200,\nB,24,1,200,\n"
    "C,0,1,5,9\nC,6,1,100,9\nC,12,,50,9\n"
    "D,0,1,5,\nD,6,1,100,\nD,24,1,100,\n"
)


@pytest.mark.parametrize(
    ("options", "totals"),
    [
        ({}, [1400, np.nan, 150, np.nan]),
        ({"discount": 0.1}, [300 + 1100 / 1.1, np.nan, 150, np.nan]),
        ({"horizon_years": 0.5}, [100, np.nan, 100, 100]),
        ({"horizon_years": 1.5}, [300 + 550, np.nan, 150, np.nan]),
        ({"missed_visits": "carry-forward"}, [1400, np.nan, 150, np.nan]),
    ],
)
def test_a_patient_s_cost_by_hand(options, totals):
    costs = analyse(COSTS, **options).cohort.costs[0]
    assert costs.total == pytest.approx(totals, nan_ok=True)
    assert costs.baseline.tolist() == [999, 5, 5, 5]


def test_imputation_fills_costs():
    # Everyone who has a cost at month 6 has 100, and at month 12 everyone alive has 200.
    for costs in analyse(
        COSTS.replace("C,12,,50,9\n", ""), missed_visits="impute", imputations=3
    ).cohort.costs:
        assert costs.total == pytest.approx([1400, 500, 100, 400])


def test_with_dates_the_last_period_counts_up_to_the_horizon():
    text = (
        "id,date,utility,cost\nA,2020-01-01,1,0\nA,2021-02-04,1,4000\nB,2020-01-01,1,0\nB,2020-07-19,1,10\n"
    )
    assert analyse(text, horizon_years=1).cohort.costs[0].total == pytest.approx(
        [3652.5, np.nan], nan_ok=True
    )


def test_a_total_repeated_on_every_row_is_refused():
    text = "id,month,utility,cost\n" + "".join(
        f"{n},{month},1,{100 * n}\n" for n in range(1, 9) for month in (0, 6, 12)
    )
    with pytest.raises(AnalysisError, match="total repeated"):
        _ = analyse(text).cohort.costs


@pytest.mark.parametrize(
    ("qalys", "cost", "label", "accepted"),
    [
        (0.1, 1000, "£10,000", True),
        (0.1, 3000, "£30,000", False),
        (0.1, -500, "Dominant", True),
        (-0.1, 500, "Dominated", False),
        (-0.1, -3000, "£30,000 saved per QALY lost", True),
        (-0.1, -1000, "£10,000 saved per QALY lost", False),
        (0, 500, "Dominated", False),
        (0.1, 0, "Dominant", True),
        (1e-16, 0, "No difference", False),
    ],
)
def test_dominance_is_named(qalys, cost, label, accepted):
    verdict = Verdict(qalys, cost, 20_000)
    assert (findings.icer_label(verdict, "£"), verdict.is_cost_effective) == (label, accepted)


def test_a_typed_cost_difference_serves_a_single_arm():
    text = "id,month,utility\nA,0,0.2\nA,12,0.4\nB,0,0.2\nB,12,0.8\n"
    verdict = analyse(text, costs={"cost_difference": 3000, "threshold": 20_000}).economics.verdict()
    assert (verdict.icer, verdict.net_benefit) == pytest.approx((3000 / 0.2, 1000))


@pytest.mark.parametrize("method", ["interpolate", "impute"])
def test_the_bootstrap_is_seeded_and_as_wide_as_the_regression(method):
    first, again = (analyse(example_trial(), missed_visits=method, imputations=4).economics for _ in range(2))
    np.testing.assert_array_equal(first.qaly_draws, again.qaly_draws)
    for draws, interval in (
        (first.qaly_draws[:, 0], first.qaly_difference()),
        (first.cost_draws, first.cost),
    ):
        assert draws.mean() == pytest.approx(interval.value, abs=0.15 * interval.error)
        assert draws.std() == pytest.approx(interval.error, rel=0.1)
    curve = first.acceptability().set_index("threshold")["chance"]
    assert curve[25_000] == np.mean(25_000 * first.qaly_draws[:, 0] > first.cost_draws)
