"""Which visits were planned, which were late, and which were extra."""

import numpy as np
import pandas as pd
import pytest

import valuesets


def trial(patients=40, months=(0, 6, 12)):
    rows = [(n, "AB"[n % 2], month, 0.5) for n in range(patients) for month in months]
    return pd.DataFrame(rows, columns=["id", "arm", "month", "utility"])


def planned(result, of="asks"):
    schedule = result.analysis.follow_up.schedule
    return (12 * schedule.times[getattr(schedule, of)]).round(6).tolist()


def codes(result, level="warning"):
    return {caveat.code for caveat in result.caveats if caveat.level == level} - {"no-variation"}


@pytest.mark.parametrize("late", [1, 4, 16])
@pytest.mark.parametrize("month", [11, 13])
@pytest.mark.parametrize("method", ["interpolate", "complete-cases", "impute"])
def test_a_visit_a_month_off_is_that_visit(late, month, method):
    rows = trial()
    rows.loc[(rows["id"] < late) & (rows["month"] == 12), ["month", "utility"]] = month, 0.9
    result = valuesets.analyse(rows, missed_visits=method)
    # From 0.5 at month 6 to 0.9: cut at month 12, or held from month 11.
    area = 3 + (6 * (0.5 + 0.4 * 3 / 7) if month == 13 else 5 * 0.7 + 0.9)
    assert planned(result) == [0, 6, 12]
    assert result.patients()["qaly"].tolist() == pytest.approx([area / 12] * late + [0.5] * (40 - late))


def test_an_extra_visit_counts_for_its_patient_and_never_sets_the_horizon():
    extra = pd.DataFrame([(0, "A", 3, 0.9), (1, "B", 24, 0.1)], columns=trial().columns)
    result = valuesets.analyse(pd.concat([trial(), extra]), missed_visits="complete-cases")
    assert (planned(result), codes(result)) == ([0, 6, 12], set())
    assert result.patients()["qaly"].tolist() == pytest.approx([0.6] + [0.5] * 39)


def test_heavy_dropout_does_not_make_a_visit_extra():
    rows = trial(100, (0, 6, 12, 18, 24))
    rows = rows[rows["id"] < 100 * 0.6 ** (rows["month"] / 6)]
    assert planned(valuesets.analyse(rows)) == [0, 6, 12, 18, 24]


def test_a_last_visit_that_too_few_have_is_pointed_out_and_can_be_scheduled():
    rows = trial(60, (0, 6, 12, 24)).query("month < 24 or id < 8")
    assert "later-answers" in codes(valuesets.analyse(rows))
    corrected = valuesets.analyse(rows, schedule="6m,12m,2y")
    assert (planned(corrected), corrected.summary()["patients"].sum()) == ([0, 6, 12, 24], 8)


def test_a_visit_taken_off_the_schedule_is_missed_by_nobody():
    rows = trial(40, (0, 3, 6, 12)).query("month != 3 or id < 20")
    for schedule, kept in ((None, 20), (["6m", "12m"], 40)):
        result = valuesets.analyse(rows, missed_visits="complete-cases", schedule=schedule)
        assert result.summary()["patients"].sum() == kept


def test_costs_have_a_schedule_of_their_own():
    rows = trial(40, (0, 3, 6, 9, 12)).assign(
        cost=lambda t: (100 + t["id"] + t["month"]).where(t["month"] > 0)
    )
    rows.loc[rows["month"].isin([3, 9]), "utility"] = np.nan
    rows.loc[(rows["month"] == 9) & (rows["id"] < 10), "cost"] = np.nan
    found, corrected = valuesets.analyse(rows), valuesets.analyse(rows, cost_schedule="3m,6m,12m")
    assert (planned(found), planned(found, "collects")) == ([0, 6, 12], [0, 3, 6, 9, 12])
    assert [each.as_json()["patients"]["with_costs"] for each in (found, corrected)] == [30, 40]


def test_costs_that_stop_before_the_horizon_are_pointed_out():
    rows = trial().assign(cost=lambda t: (100 + t["id"]).where(t["month"] == 6))
    assert "costs-stop-early" in codes(valuesets.analyse(rows))


def dated(seed, named):
    random, rows = np.random.default_rng(seed), trial(80, (0, 3, 6, 12))
    days = (
        rows["month"] * 30.4375 + random.integers(-14, 15, len(rows)) * (rows["month"] > 0) + 3 * rows["id"]
    )
    rows["date"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(days.round(), "D")
    rows["visit"] = rows["month"].map({0: "Baseline", 3: "First", 6: "Second", 12: "Final"})
    return rows.drop(columns=["month", *["visit"] * (not named)])


@pytest.mark.slow
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_schedule_is_found_in_dates(seed, named):
    rows = dated(seed, named)
    with pytest.raises(valuesets.ValueSetsError, match="last visit is at about 1 year"):
        valuesets.analyse(rows)
    result = valuesets.analyse(rows.drop(index=[7, 11]), horizon="12m", missed_visits="impute")
    assert (planned(result), result.summary()["patients"].sum()) == ([0, 3, 6, 12], 80)


def test_an_earlier_visit_is_not_held_to_the_horizon():
    rows = trial(40, (0, 340, 365)).rename(columns={"month": "day"}).query("day < 365 or id > 1")
    assert valuesets.analyse(rows, horizon="12m").summary()["patients"].sum() == 38


def test_a_registry_has_no_schedule():
    random = np.random.default_rng(1)
    rows = [
        (n, day, 0.5) for n in range(300) for day in (0, *random.choice(np.arange(1, 900), 4, replace=False))
    ]
    result = valuesets.analyse(pd.DataFrame(rows, columns=["id", "day", "utility"]), horizon="12m")
    assert "no-schedule" in codes(result, "note")
    with pytest.raises(valuesets.ValueSetsError, match="follow no such schedule"):
        _ = result.analysis.imputed.cohort


def test_skipping_a_visit_is_applied_or_refused(run, tmp_path):
    rows = dated(1, named=True)
    rows.loc[rows["visit"] == "Second", "utility"] = 1
    rows.to_csv(file := tmp_path / "dated.csv", index=False)
    assert run("qaly", file, "--horizon", "12m", "--skip-visit", "Second").table[
        "qaly"
    ].tolist() == pytest.approx([0.5] * 80)
    refused = run("qaly", file, "--horizon", "12m", "--skip-visit", "Third")
    assert (refused.code, "no visit 'Third'" in refused.notes) == (2, True)
