"""Files that would give a wrong result with no word said. The trial is simulated."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.patients.reading import states_of, visits_of
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Source
from valuesets.patients import Join, TrialReader
from valuesets.pipeline.replacing import is_another_trial
from valuesets.runtime.cache import Cache

DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]


def simulated(seed=1, patients=24):
    random = np.random.default_rng(seed)
    ids, months = np.repeat(np.arange(1, patients + 1), 4), np.tile([0, 3, 6, 12], patients)
    levels = random.normal(random.normal(2.2, 0.8, (len(ids), 1)), 0.7, (len(ids), 5)).round().clip(1, 5)
    frame = pd.DataFrame({"id": ids, "arm": np.where(ids % 2, "Control", "Drug"), "month": months})
    frame[DIMENSIONS] = levels.astype(int)
    return frame.assign(cost=np.where(months, random.integers(200, 1500, len(ids)), np.nan))


TRIAL = simulated()
ID = TRIAL["id"]
DATED = TRIAL.drop(columns="month").assign(
    date=TRIAL["month"].map({0: "2022-01-05", 3: "2022-04-05", 6: "2022-07-05", 12: "2023-01-05"})
)


def source(frame):
    return Source.of_bytes(frame.to_csv(index=False).encode(), "file.csv")


def read(*frames, **choices):
    return TrialReader(list(map(source, frames)), choices, None, Cache()).visits()


def warned(visits):
    return [each.code for each in visits.caveats if each.level == "warning"]


@pytest.mark.parametrize(
    ("frame", "code"),
    [
        (TRIAL.assign(PD=6 - TRIAL["PD"]), "dimension-reversed"),
        (TRIAL.assign(AD=TRIAL["AD"] - 1), "dimension-from-zero"),
        (TRIAL.assign(**{name: 6 - TRIAL[name] for name in DIMENSIONS}), "levels-may-be-reversed"),
        (TRIAL.assign(cost=TRIAL["cost"].mask(TRIAL.index == 1, 99999)), "cost-may-be-code"),
        (TRIAL.assign(cost=TRIAL["cost"].mask(TRIAL.index % 8 == 1, 999)), "cost-may-be-code"),
        (TRIAL.assign(cost=TRIAL.groupby("id")["cost"].cumsum()), "cost-may-be-running-total"),
        (TRIAL.assign(hospital_spend=TRIAL["cost"].sample(frac=1, random_state=1).values), "cost-unused"),
        (TRIAL.rename(columns={"cost": "hru_gbp"}), "cost-unused"),
        (TRIAL.assign(reason=np.where(ID == 3, "Patient died at home", "")), "death-unused"),
        (TRIAL.assign(intervention_price=ID % 2 * 2000), "cost-unused"),
        (TRIAL.rename(columns={"cost": "Cost (£000)"}), "cost-unused"),
        (TRIAL.assign(currency=np.where(ID < 9, "GBP", "EUR")), "cost-currencies"),
        (TRIAL.assign(cost=np.where(ID < 9, "£", "$") + (TRIAL.index % 7).astype(str)), "cost-currencies"),
        (TRIAL.assign(death_month=ID.map({3: 11}), death_year=ID.map({3: 2023})), "death-unused"),
        (TRIAL.assign(zgon=ID.map({3: 11, 8: 13, 9: 14})).drop(index=11), "death-unused"),
        (TRIAL.assign(id=ID.replace({1: "TEST"})), "test-records"),
        (TRIAL.assign(id=ID.replace({1: "dummy_01", 2: "zzTestPatient"})), "test-records"),
        (TRIAL.assign(DTYPE=np.where(TRIAL.index == 3, "LOCF", "")), "imputed-rows"),
        (TRIAL.drop(columns="arm").assign(zq=(ID < 3) + 1), "no-arm"),
        (TRIAL.assign(itt=TRIAL["arm"], arm=TRIAL["arm"].mask(ID < 5, "Control")), "arm-unused"),
        (
            TRIAL.drop(columns="arm").assign(group=np.where(ID < 12, "Young", "Old"), alloc_x=ID % 2),
            "arm-unused",
        ),
    ],
)
def test_what_may_mislead_is_warned_of(frame, code):
    assert warned(read(frame)) == [code]


@pytest.mark.parametrize(
    "frame",
    [
        TRIAL,
        TRIAL.assign(cost=TRIAL["cost"].mask(TRIAL.index == 1, 999)),
        TRIAL.assign(cost=TRIAL["month"] * 100),
        TRIAL.assign(income_gbp=ID * 1000, rand_site=ID % 3),
        TRIAL.assign(actarm=TRIAL["arm"].mask(ID < 5, "Control")),
        TRIAL.assign(id="TEST-" + ID.astype(str)),
        TRIAL.assign(id=ID.replace({1: "Testa", 2: "Demont"})),
        TRIAL.assign(comment=np.where(ID == 3, "Wife died", "")),
        TRIAL.drop(columns="arm").assign(revision_flag=(ID < 3) * 1),
    ],
)
def test_their_innocent_neighbours_are_not(frame):
    assert warned(read(frame)) == []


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


@pytest.mark.parametrize(
    ("frame", "times", "noted"),
    [
        (TRIAL, {3: 14.5, 8: 13}, True),
        (TRIAL, {3: 14.5, 8: 4}, False),
        (TRIAL, {3: 50, 8: 100}, False),
        (DATED, {3: "2023-03-02", 8: "2023-01-20"}, True),
        (DATED, {3: "2022-03-02", 8: "2023-01-20"}, False),
    ],
)
def test_times_that_all_follow_the_last_visit_may_be_deaths(frame, times, noted):
    found = [
        each.level for each in read(frame.assign(zgon=ID.map(times))).caveats if each.code == "death-unused"
    ]
    assert found == ["note"] * noted


def test_999_months_is_no_time_of_death():
    visits = visits_of("id,month,utility,death_month\n1,0,.5,999\n1,12,.5,999\n2,0,.5,6\n")
    np.testing.assert_equal(visits.frame["death"].to_numpy(), [np.nan, np.nan, 0.5])


def test_a_calendar_year_is_no_time_of_death():
    with pytest.raises(ValueSetsError, match="calendar years"):
        visits_of("id,month,utility,year\n1,0,.5,2023\n", time="month", death="year").require_times()


def test_a_phrase_marks_a_death():
    visits = visits_of("id,month,utility,why\n1,0,.5,\n1,6,,Patient died\n2,0,.5,\n2,6,,Moved\n", death="why")
    assert visits.frame["status"].tolist() == ["scored", "dead", "scored", "incomplete"]


def test_one_word_among_times_of_death_does_not_hide_them():
    visits = visits_of("id,month,utility,death\n1,0,.5,2024-03-01\n2,0,.5,died\n3,0,.5,\n3,6,.5,\n")
    with pytest.raises(ValueSetsError, match=r"dates of death|no unit"):
        visits.require_times()


def test_answers_in_words_say_their_own_dimension():
    text = (
        "Q1,Q2,Q3,Q4,Q5\nI have severe pain or discomfort,I am unable to walk about,"
        "I am not anxious or depressed,I have slight problems washing or dressing myself,"
        "I have moderate problems doing my usual activities\n"
    )
    assert states_of(visits_of(text)) == ["52341"]


def test_a_databases_own_key_is_not_the_patient():
    frame = TRIAL.rename(columns={"id": "hospnum"}).assign(record_id=TRIAL.index + 5001)
    assert read(frame.sample(frac=1, random_state=1)).layout.id == "hospnum"


ANSWERS = TRIAL.drop(columns=["arm", "cost"])
ARMS = TRIAL[["id", "arm"]].drop_duplicates()


@pytest.mark.parametrize("name", ["participant", "Paziente"])
def test_a_joined_tables_row_counter_is_not_taken_for_the_patient(name):
    arms = ARMS.rename(columns={"id": name})[::-1].assign(id=range(1, 25))
    with pytest.raises(ChoiceNeeded, match="may only count its rows"):
        read(ANSWERS, arms)
    assert read(ANSWERS, arms, joins=[Join(file=1, id=name)]).frame["arm"].tolist() == TRIAL["arm"].tolist()


def test_patients_numbered_in_turn_need_no_question():
    arms = ARMS.assign(rand_no=range(24, 0, -1), site_no=ARMS["id"] % 3 + 1, dose=ARMS["id"] % 5)
    assert read(ANSWERS, arms).frame["arm"].tolist() == TRIAL["arm"].tolist()


def test_numbered_periods_are_not_joined_as_months():
    costs = TRIAL.dropna().assign(period=TRIAL["month"].map({3: 1, 6: 2, 12: 3}).astype("Int64"))
    with pytest.raises(ValueSetsError, match="are not those of the patient file"):
        read(ANSWERS, costs[["id", "period", "cost"]])


def test_a_bare_list_of_ids_is_said_to_add_nothing():
    assert "join-adds-nothing" in warned(read(ANSWERS, ARMS[["id"]][:2]))


DEATHS = pd.DataFrame({"id": [3], "month": [14]})


@pytest.mark.parametrize(
    ("sheets", "choices", "codes"),
    [
        ({"Leeds": TRIAL[ID < 15], "York": TRIAL[ID >= 15]}, {}, ["sheet-answers-unused"]),
        ({"Control": ANSWERS, "Drug": simulated(2, 20)[ANSWERS.columns]}, {}, ["sheet-answers-unused"]),
        ({"Leeds": TRIAL[ID < 15], "York": TRIAL[ID >= 15]}, {"sheet": "York"}, []),
        ({"Raw": TRIAL, "Clean": TRIAL[4:], "Notes": pd.DataFrame({"name": ["cost"]})}, {}, []),
        ({"EQ5D": TRIAL, "Deaths": DEATHS}, {}, ["join-sheet-unused"]),
        ({"EQ5D": ANSWERS, "List": ARMS}, {}, ["join-sheet-unused"]),
        ({"EQ5D": ANSWERS, "List": ARMS}, {"joins": [Join(file=0, sheet="List")]}, []),
    ],
)
def test_sheets_that_were_not_read(tmp_path, sheets, choices, codes):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    assert (
        warned(TrialReader([Source.of_path(tmp_path / "a.xlsx")], choices, None, Cache()).visits()) == codes
    )


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (TRIAL.assign(id=ID + 100), True),
        (simulated(2, 30), True),
        (TRIAL[ID < 10], False),
        (pd.concat([TRIAL, simulated(2, 60)[96:]]), False),
        (TRIAL.assign(PD=1), False),
    ],
)
def test_a_new_file_is_another_trial_unless_its_patients_answered_alike(new, expected):
    assert is_another_trial(source(TRIAL), source(new), {}) is expected
