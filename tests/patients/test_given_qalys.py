"""QALYs that are already worked out, and costs kept as counts. The patients are simulated."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.pages import file_of, sees
from valuesets.errors import ValueSetsError

ARM = np.repeat([0, 1], 12)
BASELINE = np.tile([0.5, 0.6, 0.7], 8)
NOISE = np.tile(np.repeat([0.02, -0.02], 3), 4)
QALY = (BASELINE + NOISE + 0.1 * ARM).round(3)
COST = 1000 + 5000 * NOISE + 1500 * ARM
PATIENTS = pd.DataFrame({"id": range(101, 125), "treat": ARM})
GIVEN = PATIENTS.assign(u0=BASELINE, qaly=QALY, cost=COST)
BY_YEAR = PATIENTS.assign(**{"cost.1": COST, "cost.2": 500 + 100 * ARM, "QALY.1": QALY, "QALY.2": QALY - 0.1})
UTILITIES = PATIENTS.assign(utility_0m=BASELINE, utility_12m=(BASELINE + NOISE + 0.1 * ARM).round(3))
VISITS, NIGHTS = np.tile([0, 1, 2, 3], 6) + 2 * ARM, np.tile([0, 1, 2], 8) + ARM
USE = UTILITIES.assign(gp_visits=VISITS, hospital_nights=NIGHTS)
PRICES = "item,unit cost\ngp_visits,50\nhospital_nights,600\n"


def differences(result):
    return tuple(result.summary().iloc[1][["qalys", "cost"]])


def caveats(result):
    return {each.code: each for each in result.caveats}


def long(table, **by_visit):
    visits = [
        table.assign(month=month, **{name: each[at] for name, each in by_visit.items()})
        for at, month in enumerate((0, 6, 12))
    ]
    return pd.concat(visits).sort_values(["id", "month"])


@pytest.mark.parametrize(
    "table",
    [
        GIVEN,
        GIVEN.drop(columns="id"),
        GIVEN.rename(columns={"u0": "EQ5D index baseline", "qaly": "Total QALYs", "cost": "Total cost"}),
        GIVEN.rename(columns={"u0": "utility_bl", "qaly": "qaly_12m"}),
        long(GIVEN),
        long(GIVEN, cost=(900 + 0 * COST, COST / 4, 3 * COST / 4)),
    ],
)
def test_a_total_is_compared_as_it_stands(table):
    result = valuesets.analyse(table)
    assert differences(result) == pytest.approx((0.1, 1500))
    assert result.trial.visits.layout.baseline_utility
    assert result.as_json()["horizon_years"] is None


def test_the_difference_is_adjusted_for_baseline():
    unlike = GIVEN.assign(u0=BASELINE + 0.05 * ARM)
    assert differences(valuesets.analyse(unlike))[0] == pytest.approx(0.05)
    assert differences(valuesets.analyse(unlike, baseline_utility="none"))[0] == pytest.approx(0.1)


def test_years_are_discounted_and_a_total_is_not():
    assert differences(valuesets.analyse(BY_YEAR)) == pytest.approx((0.2, 1600))
    discounted = valuesets.analyse(BY_YEAR, discount=0.05)
    assert differences(discounted) == pytest.approx((0.1 + 0.1 / 1.05, 1500 + 100 / 1.05))
    with_total = BY_YEAR.assign(total_cost=BY_YEAR["cost.1"] + BY_YEAR["cost.2"])
    assert differences(valuesets.analyse(with_total, discount=0.05)) == pytest.approx(differences(discounted))
    assert differences(valuesets.analyse(BY_YEAR, horizon="1y")) == pytest.approx((0.1, 1500))
    total = valuesets.analyse(GIVEN.assign(qaly=3 * QALY), discount=0.05)
    assert differences(total) == pytest.approx((0.3, 1500))
    assert caveats(total)["total-qalys-not-discounted"].level == "warning"


@pytest.mark.parametrize(
    "flags", [{"horizon": "1y"}, {"missed_visits": "carry-forward"}, {"value_set": "eq5d5l-uk-2026"}]
)
def test_what_a_total_cannot_give_is_refused(flags):
    with pytest.raises(ValueSetsError, match="QALYs"):
        valuesets.analyse(GIVEN, **flags).summary()


@pytest.mark.parametrize(("table", "column"), [(GIVEN, "qaly"), (BY_YEAR, "QALY.1")])
def test_a_missing_qaly_is_left_out_or_imputed(table, column):
    gappy = table.assign(**{column: table[column].mask(table["id"].isin([102, 120]))})
    assert valuesets.analyse(gappy).summary()["patients"].tolist() == [11, 11]
    imputed = valuesets.analyse(gappy, missed_visits="impute")
    assert imputed.summary()["patients"].tolist() == [12, 12]
    assert differences(imputed)[0] == pytest.approx(differences(valuesets.analyse(table))[0], abs=0.02)


def test_two_totals_are_asked_about(run, tmp_path):
    GIVEN.assign(qaly_sf6d=QALY / 2).to_csv(file := tmp_path / "two.csv", index=False)
    asked = run("analyse", file)
    assert asked.code
    assert "--qaly" in asked.notes
    assert "--utility" not in asked.notes
    chosen = json.loads(run("analyse", file, "--qaly", "qaly_sf6d").out)
    assert chosen["arms"]["1"]["qalys"]["estimate"] == pytest.approx(0.05)


def test_the_pack_of_a_total_speaks_of_no_visits():
    pages = valuesets.analyse(GIVEN).pack().pages
    texts = [
        text
        for page in pages
        for text in (page.title, page.lead, *page.points, *page.prose, *(e.caption for e in page.exhibits))
    ]
    assert any("no value set could be tried" in text for text in texts)
    assert not [
        text for text in texts if re.search(r"(?i)visit|1 year|12 months|utilities|the horizon", text)
    ]


def test_utilities_are_used_before_qalys_which_check_them():
    own = (UTILITIES["utility_0m"] + UTILITIES["utility_12m"]) / 2
    assert "all 24" in caveats(valuesets.analyse(UTILITIES.assign(qaly=own)))["own-qaly-matches"].text
    own[4] += 0.1
    result = valuesets.analyse(UTILITIES.assign(qaly=own))
    assert differences(result)[0] == pytest.approx(0.05)
    assert "1 of 24" in caveats(result)["own-qaly-differs"].text


@pytest.mark.parametrize(
    "prices",
    [
        PRICES,
        "Resource;Source;Price year;Unit cost (£)\nGP visit;Survey;2024;£50,00\n"
        "Hospital nights;Survey;2024;£600,00\n",
        "gp_visits,hospital_nights\n50,600\n",
        "gp_visits,50\nhospital_nights,600\n",
    ],
)
def test_a_table_prices_the_counts(prices, tmp_path):
    (file := tmp_path / "prices.csv").write_text(prices, encoding="utf-8")
    result = valuesets.analyse(USE, unit_costs=file)
    assert differences(result)[1] == pytest.approx(2 * 50 + 600)
    assert not [each for each in result.caveats if each.level == "warning"]
    assert sorted(result.settings_to_save().layout.unit_costs.values()) == [50, 600]


@pytest.mark.parametrize(
    "table",
    [
        UTILITIES.assign(
            utility_6m=BASELINE, gp_visits_0m=NIGHTS - ARM, gp_visits_6m=VISITS, gp_visits_12m=NIGHTS
        ),
        long(PATIENTS, utility=(BASELINE, BASELINE, QALY), gp_visits=(NIGHTS - ARM, VISITS, NIGHTS)),
        GIVEN.drop(columns="cost").assign(gp_visits=VISITS + NIGHTS),
    ],
)
def test_counts_at_several_visits_add_up_after_baseline(table):
    result = valuesets.analyse(table, unit_cost=["gp_visits=50"])
    assert differences(result)[1] == pytest.approx(3 * 50)
    (page,) = (page for page in result.pack().pages if page.key == "resource-use")
    assert page.exhibits[0].table["Mean use"].tolist() == pytest.approx([2.5, 5.5])


def test_no_item_is_dropped_silently(tmp_path):
    (file := tmp_path / "prices.csv").write_text("item,price\ngp_visits,50\nward stay,600\n")
    found = caveats(valuesets.analyse(USE, unit_costs=file))
    assert "hospital_nights" in found["resource-unpriced"].text
    assert "ward stay" in found["unit-cost-unmatched"].text
    with pytest.raises(ValueSetsError, match="no column counts 'ward'"):
        valuesets.analyse(USE, unit_cost=["ward=600"])


@pytest.mark.parametrize("flags", [{}, {"total_cost": ["healthcare_cost", "productivity_loss"]}])
def test_the_result_is_also_given_without_productivity(flags):
    health, work = COST + 500 * ARM + 10 * VISITS - 20 * ARM, 3000 + 1000 * NOISE - 1500 * ARM
    table = UTILITIES.assign(healthcare_cost=health, productivity_loss=work, total_cost=health + work)
    text = caveats(valuesets.analyse(table, **flags))["societal-costs-counted"].text
    assert re.search("With it.*£10,000 per QALY.*Without it.*£40,000 per QALY", text)


def test_given_qalys_are_never_taken_for_utilities(run, tmp_path):
    GIVEN.assign(stage=ARM).to_csv(file := tmp_path / "given.csv", index=False)
    assert "already worked out" in run("states", file, "--health-state", "stage").notes
    assert "Utility: u0;" in run("score", file).notes
    assert "already worked out" in run("score", file, "--keep-rows", "--qaly", "qaly").notes


def test_answers_at_one_visit_point_to_the_qalys_beside_them(run, tmp_path):
    GIVEN.assign(eq5d5l_state=np.tile([11111, 21345, 12121], 8)).to_csv(
        file := tmp_path / "a.csv", index=False
    )
    assert "--qaly qaly" in run("analyse", file, "--value-set", "eq5d5l-uk-2026").notes


def test_a_model_in_another_currency_is_noticed(run, tmp_path):
    table = long(PATIENTS, utility=(BASELINE, QALY, QALY - 0.2 + NOISE), stage=("well", "well", "ill"))
    table.to_csv(file := tmp_path / "trial.csv", index=False)
    for heading, is_noticed in (("Cost (EUR)", True), ("Cost (£)", False)):
        (model := tmp_path / "model.csv").write_text(
            f"Arm,well,ill,{heading}\nA,1,1,10\nB,2,1,900\n", "utf-8"
        )
        finished = run("states", file, "--health-state", "stage", "--model", model)
        assert not finished.code
        assert ("The model's costs are in €" in finished.notes) == is_noticed


def test_two_ids_for_one_joined_table_are_refused():
    costs = PATIENTS[["id"]].assign(code=range(24), cost=COST)
    with pytest.raises(ValueSetsError, match="two columns of one joined table"):
        valuesets.analyse(UTILITIES, join=costs, join_id=["id", "code"])


def test_given_qalys_and_counts_reach_their_verdicts_by_clicking(visitor):
    visitor.open("upload")
    visitor.upload(file_of(GIVEN.to_csv(index=False), "qalys-given.csv"))
    sees(visitor, "no value set can be tried")
    visitor.go("Results")
    visitor.tab("QALYs")
    sees(visitor, "0.100 more QALYs")
    visitor.tab("Cost-effectiveness")
    sees(visitor, "Arm 1 is cost-effective")
    sees(visitor, "£15,000 per QALY")

    visitor.open("upload")
    visitor.upload(file_of(USE.to_csv(index=False), "resource-use.csv"))
    visitor.go("Results")
    visitor.tab("Cost-effectiveness")
    visitor.click("Give unit costs")
    visitor.upload(file_of(PRICES, "unit-costs.csv"))
    visitor.go("Results")
    sees(visitor, "Arm 1 is cost-effective")
    sees(visitor, "costs £700 more")
    visitor.click("Costs by arm", "radio")
    sees(visitor, "differs most between arms")


def test_a_symptom_at_night_is_no_resource_to_cost():
    assert "resource-unpriced" in caveats(valuesets.analyse(UTILITIES.assign(ward_night=NIGHTS)))
    assert "resource-unpriced" not in caveats(valuesets.analyse(UTILITIES.assign(night_pain=NIGHTS)))
