import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import valuesets
from tests.trials import analyse
from valuesets.figures.trial import economics as figures
from valuesets.figures.trial import findings, verdicts
from valuesets.outcomes.decision.frontier import Decision
from valuesets.patients import example_trial

COSTS = (
    "id,month,utility,cost,death_month\n"
    "A,0,1,999,\nA,6,1,100,\nA,12,1,200,\nA,24,1,1100,\n"
    "B,0,1,5,\nB,6,1,,\nB,12,1,200,\nB,24,1,200,\n"
    "C,0,1,5,9\nC,6,1,100,9\nC,12,,50,9\n"
    "D,0,1,5,\nD,6,1,100,\nD,24,1,100,\n"
)


def costs_of(text, **options):
    """Every patient is put in each of two arms, since costs are analysed only between arms."""
    header, *rows = text.splitlines()
    doubled = [f"arm,{header}", *(f"{arm},{arm}{row}" for arm in "XY" for row in rows)]
    return analyse("\n".join(doubled), **options).counted_costs.costs


def totals_of(text, **options):
    total = costs_of(text, **options)[0].total
    return total[: len(total) // 2]


@pytest.mark.parametrize(
    ("options", "totals"),
    [
        ({}, [1400, np.nan, 150, np.nan]),
        ({"discount": 0.1}, [300 + 1100 / 1.1, np.nan, 150, np.nan]),
        ({"discount": 0.1, "costs": {"discount": 0}}, [1400, np.nan, 150, np.nan]),
        ({"costs": {"discount": 0.1}}, [300 + 1100 / 1.1, np.nan, 150, np.nan]),
        ({"costs": {"baseline_cost": "count"}}, [2399, np.nan, 155, np.nan]),
        ({"horizon_years": 0.5}, [100, np.nan, 100, 100]),
        ({"horizon_years": 1.5}, [300 + 550, np.nan, 150, np.nan]),
        ({"missed_visits": "carry-forward"}, [1400, np.nan, 150, np.nan]),
    ],
)
def test_a_patient_s_cost_by_hand(options, totals):
    assert totals_of(COSTS, **options) == pytest.approx(totals, nan_ok=True)


def test_imputation_fills_costs_and_the_period_of_a_death_but_no_later_one():
    # Everyone who has a cost at month 6 has 100, and at month 12 everyone alive has 200.
    # C lives half of that period.
    for costs in costs_of(COSTS.replace("C,12,,50,9\n", ""), missed_visits="impute", imputations=3):
        assert costs.total[:4] == pytest.approx([1400, 500, 200, 400])
        assert costs.baseline[:4].tolist() == [999, 5, 5, 5]


def test_a_row_at_the_death_gives_the_last_period_s_cost():
    assert totals_of(COSTS.replace("C,12,,50,9", "C,9,,70,9"))[2] == 170


def test_with_dates_the_last_period_counts_up_to_the_horizon():
    text = (
        "id,date,utility,cost\nA,2020-01-01,1,0\nA,2021-02-04,1,4000\nB,2020-01-01,1,0\nB,2020-07-19,1,10\n"
    )
    assert totals_of(text, horizon_years=1) == pytest.approx([3652.5, np.nan], nan_ok=True)


def test_a_total_repeated_on_every_row_counts_once():
    rows = (f"{n},{month},1,{100 * n}\n" for n in range(1, 9) for month in (0, 6, 12))
    assert totals_of("id,month,utility,cost\n" + "".join(rows)) == pytest.approx(100 * np.arange(1, 9))


@pytest.fixture
def several_costs():
    """Eight patients over two years. The new arm has a device, and saves on care."""
    rows = [
        {
            "id": n,
            "arm": "New" if n % 2 else "Control",
            "month": month,
            "utility": 0.5 + n / 100 + 0.1 * (n % 2) * (month > 0),
            "care": np.nan if month == 0 else 1100 - 110 * (n % 2) + n // 2 * month,
            "device": 3000 if n % 2 and month == 0 else np.nan,
            "travel": 40 + 10 * (n % 2) + n // 2,
            "earlier": 500 + 7 * (n // 2) ** 2,
        }
        for n in range(8)
        for month in (0, 12, 24)
    ]
    return pd.DataFrame(rows)


def test_each_kind_of_cost_is_counted_in_its_own_way(several_costs):
    kinds = {"cost": "care", "one_off_cost": "device", "total_cost": "travel", "prior_cost": "earlier"}
    result = valuesets.analyse(several_costs, discount_costs=0.1, price_year=2024, **kinds)
    assert result.summary()["cost"][1] == pytest.approx(-110 - 110 / 1.1 + 3000 + 10)
    assert {"total-as-given", "cost-blank-in-arm"} <= {c.code for c in result.caveats if c.level == "warning"}
    table = figures.costs_by_category(result.analysis)
    means = table.table.set_index(["Cost", "Arm"])["Mean"]
    assert [means["device", "New"], means["device", "Control"], means["Total", "Control"]] == [
        "£3,000",
        "£0",
        f"£{1118 + 1136 / 1.1 + 41.5:,.0f}",
    ]
    assert "2024 prices" in table.caption
    without_travel = result.analysis.varied("", costs={"not_counted": ("travel",)})
    assert without_travel.economics.cost_difference(1).value == pytest.approx(2790)


def test_a_typed_cost_stays_with_its_arm_when_the_reference_changes(several_costs):
    trial = several_costs[["id", "arm", "month", "utility"]]
    analysis = valuesets.analyse(trial, cost_difference=1500).analysis
    turned = analysis.varied("", comparison={"reference_arm": "New"}).economics
    assert (turned.model.arms, turned.cost_difference(1).value) == (("New", "Control"), -1500)
    assert [turned.decision().icer(0), analysis.economics.decision().icer(1)] == pytest.approx(
        [1500 / 0.15] * 2
    )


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
        (0, 0, "No difference", False),
    ],
)
def test_dominance_is_named(qalys, cost, label, accepted):
    text = "id,month,utility\n" + "".join(f"{n},0,0.{n}\n{n},12,{n / 10 + 2 * qalys}\n" for n in (3, 4))
    economics = analyse(text, costs={"cost_difference": cost, "threshold": 20_000}).economics
    assert (findings.icer_label(economics, 1), economics.decision().best) == (label, accepted)
    assert verdicts.headline(economics).endswith("is cost-effective") == accepted


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(-4, 4), st.integers(-4, 4)), min_size=1, max_size=7))
def test_the_frontier_is_whatever_is_best_at_some_threshold(others):
    qalys, costs = np.array([(0, 0), *others], float).T
    decision = Decision(qalys, costs, 1.0)
    thresholds = [1e-3, *(a / b for a in range(1, 9) for b in range(1, 9)), 1e3]
    benefits = np.outer(thresholds, qalys) - costs
    ever_best = (benefits >= benefits.max(axis=1, keepdims=True) - 1e-9).any(axis=0)
    assert [decision.standing(at) == "frontier" for at in range(len(qalys))] == ever_best.tolist()
    ratios = [decision.icer(at) for at in decision.frontier[1:]]
    assert ratios == sorted(ratios)


@pytest.mark.parametrize("method", ["interpolate", "impute", "mixed-model"])
def test_the_draws_are_seeded_and_as_wide_as_the_regression(method):
    first, again = (analyse(example_trial(), missed_visits=method, imputations=4).economics for _ in range(2))
    np.testing.assert_array_equal(first.draws.qalys, again.draws.qalys)
    qalys, costs = first.draws.qalys[:, 1, 0], first.draws.costs[:, 1]
    for draws, interval in ((qalys, first.qaly_difference(1)), (costs, first.cost_difference(1))):
        assert draws.mean() == pytest.approx(interval.value, abs=0.15 * interval.error)
        assert draws.std() == pytest.approx(interval.error, rel=0.1)
    assert first.probability_best()[1] == np.mean(25_000 * qalys > costs)
    assert first.quadrants(1)[[0, 3]] == pytest.approx([np.mean(qalys > 0), np.mean(qalys <= 0)], abs=0.005)
