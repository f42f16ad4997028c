"""Columns that could mislead: codes, periods, prices and perspectives. The patients are simulated."""

import numpy as np
import pandas as pd
import pytest

import valuesets
from valuesets.errors import ValueSetsError
from valuesets.pipeline.request import Request

# Both arms hold the same patients, so each difference is exactly what is added to the second.
ARM, RANK = np.repeat([0, 1], 12), np.tile(np.arange(12), 2)
BASELINE = 0.4 + 0.03 * (RANK * 5 % 12)
QALY = (0.41 + 0.021 * RANK + 0.1 * ARM).round(3)
COST = 1000 + 170 * (RANK * 7 % 12) + 1500 * ARM
PATIENTS = pd.DataFrame({"id": range(101, 125), "arm": np.where(ARM, "New", "Control"), "u0": BASELINE})
GIVEN = PATIENTS.assign(qaly=QALY)
USE = GIVEN.assign(gp_visits=RANK + 2 * ARM, bed_days=RANK % 3 + ARM)
PRICES = {"gp_visits": 50, "bed_days": 600}


def differences(result):
    return tuple(result.summary().iloc[1][["qalys", "cost"]])


def warnings(result):
    return {each.code for each in result.caveats if each.level == "warning"}


@pytest.mark.parametrize("code", [9, 88, -1])
def test_a_whole_number_far_from_every_qaly_is_a_code(code):
    result = valuesets.analyse(PATIENTS.assign(qaly=np.where(RANK == 0, code, QALY)))
    assert result.as_json()["patients"]["analysed"] == 22
    assert "qaly-unusable" in warnings(result)


@pytest.mark.parametrize("value", [0, 1])
def test_death_and_full_health_are_no_codes(value):
    result = valuesets.analyse(PATIENTS.assign(qaly=np.where(RANK == 0, value, QALY)))
    assert result.as_json()["patients"]["analysed"] == 24


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"qaly_y1": QALY, "qaly_y2": QALY - 0.1}, set()),
        ({"qaly_0_12m": QALY, "qaly_13_24m": QALY - 0.1}, set()),
        ({"qaly_y2": QALY, "qaly_y1": QALY - 0.1}, {"qalys-not-yearly"}),
        ({"qaly_0_6m": QALY / 2, "qaly_6_12m": QALY / 2}, {"qalys-not-yearly"}),
        ({"qaly_y1": QALY / 2, "qaly_y2": QALY}, {"qalys-may-be-running-total"}),
        ({"dqaly_y1": QALY, "dqaly_y2": QALY - 0.1}, {"qalys-discounted-twice"}),
    ],
)
def test_columns_that_are_not_plain_years_of_qalys_are_pointed_out(columns, expected):
    result = valuesets.analyse(PATIENTS.assign(**columns), qaly=list(columns), discount=0.035)
    assert warnings(result) == expected


@pytest.mark.parametrize(("name", "warns"), [("disc_cost", True), ("disc_surgery_cost", False)])
def test_costs_named_as_discounted_are_not_discounted_again_in_silence(name, warns):
    costs = {f"{name}_y1": COST, f"{name}_y2": COST // 3}
    table = PATIENTS.assign(qaly_y1=QALY, qaly_y2=QALY - 0.1, **costs)
    result = valuesets.analyse(table, cost=list(costs), discount=0.035)
    assert ("costs-discounted-twice" in warnings(result)) == warns


def test_running_totals_of_cost_are_asked_about_in_any_order():
    with pytest.raises(ValueSetsError, match="add them up"):
        valuesets.analyse(GIVEN.assign(cost2=COST + 300 + 11 * RANK**2, cost1=COST)).summary()


@pytest.mark.parametrize("name", ["Kosten_T0", "cost_0", "cout_avant"])
def test_a_cost_at_time_zero_is_adjusted_for(name):
    before = 100 + 40 * RANK + 50 * ARM
    result = valuesets.analyse(GIVEN.assign(total_cost=2 * before + COST, **{name: before}))
    design = np.column_stack([np.ones(24), ARM, before])
    assert differences(result)[1] == pytest.approx(np.linalg.lstsq(design, 2 * before + COST)[0][1])


@pytest.mark.parametrize(
    "prices",
    [
        {"Unit cost (€)": [50, 600]},
        {"price": ["€50", "€600"]},
        {"price": [50, 600], "currency": ["EUR", "EUR"]},
    ],
)
def test_a_table_of_prices_gives_the_currency(prices):
    result = valuesets.analyse(USE, unit_costs=pd.DataFrame({"item": list(PRICES)} | prices)).as_json()
    assert (result["currency"], result["best_arm"]) == ("€", None)


def test_prices_in_two_currencies_are_refused():
    with pytest.raises(ValueSetsError, match="one currency"):
        valuesets.analyse(USE, unit_costs=pd.DataFrame({"item": list(PRICES), "price": ["€50", "£600"]}))


@pytest.mark.parametrize(
    "money", [{"total_cost": 50 * USE.gp_visits + 600 * USE.bed_days}, {"gp_cost": 50 * USE.gp_visits}]
)
def test_counts_that_the_file_has_priced_itself_count_once(money):
    result = valuesets.analyse(USE.assign(**money), unit_cost=PRICES)
    assert differences(result)[1] == pytest.approx(2 * 50 + 600)
    assert not warnings(result)


@pytest.mark.parametrize(("societal", "warns"), [(COST + 13 * RANK**2, True), (13 * RANK**2, False)])
def test_a_societal_total_added_to_its_part_is_pointed_out(societal, warns):
    result = valuesets.analyse(GIVEN.assign(cost_nhs=COST, cost_societal=societal), further_costs="count")
    assert ("perspectives-added" in warnings(result)) == warns


@pytest.mark.parametrize("name", ["cost (£000)", "cost_kEUR", "Cost in thousands"])
def test_costs_in_thousands_are_pointed_out_until_they_are_priced(name):
    table = GIVEN.assign(**{name: COST / 1000})
    assert "cost-in-thousands" in warnings(valuesets.analyse(table, cost=name))
    priced = valuesets.analyse(table, unit_cost={name: 1000})
    assert differences(priced)[1] == pytest.approx(1500)
    assert "cost-in-thousands" not in warnings(priced)


def test_scoring_takes_the_one_utility_beside_the_qalys():
    scores = Request(GIVEN, wants_utilities=True).result().trial.scores
    assert scores.utility == pytest.approx(BASELINE)


def test_scoring_never_takes_qalys_for_utilities():
    request = Request(GIVEN.drop(columns="u0"), wants_utilities=True)
    with pytest.raises(ValueSetsError, match="no answers to score"):
        request.tariffs(request.result())


@pytest.mark.parametrize(("name", "warns"), [("Hospital", False), ("site_id", False), ("site_type", True)])
def test_a_site_is_not_offered_as_the_arm(name, warns):
    columns = {
        "id": PATIENTS.id,
        name: np.where(ARM, "North", "South"),
        "eq5d_0m": BASELINE,
        "eq5d_12m": QALY,
    }
    assert ("no-arm" in warnings(valuesets.analyse(pd.DataFrame(columns)))) == warns


ITEMS = {"GP costs (£)": 40 + 30 * RANK, "Hospital costs (£)": 100 + 170 * (RANK * 7 % 12)}


@pytest.mark.parametrize("total", ["Total (£)", "Total", "All spending"])
@pytest.mark.parametrize("named", [1, 2])
def test_a_total_counts_the_part_that_is_not_called_a_cost(total, named):
    parts = dict(list(ITEMS.items())[:named]) | {"Physio course (£)": 650 * ARM}
    result = valuesets.analyse(GIVEN.assign(**parts, **{total: sum(parts.values())}))
    assert differences(result) == pytest.approx((0.1, 650))
    assert "cost-unused" not in warnings(result)


def test_a_column_that_is_offered_for_a_flag_can_be_typed_as_shown(run, tmp_path):
    GIVEN.assign(**ITEMS).to_csv(file := tmp_path / "trial.csv", index=False)
    assert '--cost "GP costs (£)"' in run("analyse", file).notes
