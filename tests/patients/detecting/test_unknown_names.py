"""Columns under names that we have never seen give the right result, a question or a warning."""

import io
from collections import Counter

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from tests.files.formats import statistical
from tests.patients.reading import question, states_of, visits_of
from valuesets.caveats import ChoiceNeeded
from valuesets.patients import answer

MONTHS = (0, 3, 6, 12)
NAMES = {
    "id": ("id", "lopenr", "PasientID", "kod", "hasta", "screen_no"),
    "arm": ("arm", "rand_grp", "kol", "tak", "zz", "alloc"),
    "death": ("death_month", "exitus", "olum", "ev", "zgon"),
}
SETTLED_BY = {
    "id": {"no-id", "id-inferred", "id-never-repeats"},
    "arm": {"no-arm", "arm-unused"},
    "death": {"death-unused"},
}


def disguised(seed):
    """A simulated trial as CSV, each patient's id, arm and whether they died, and the columns' names."""
    random = np.random.default_rng(seed)
    size = int(random.integers(12, 60))
    names = {role: str(random.choice(options)) for role, options in NAMES.items()}
    numbers = random.permutation(900)[:size] + 100
    ids = np.array([f"K{n}" if seed % 2 else str(n) for n in numbers])
    arms = random.permutation(np.resize([("0", "1"), ("A", "B", "C"), ("Placebo", "Drug")][seed % 3], size))
    died = np.arange(size) < random.integers(2, size // 3)
    death = np.where(died, random.uniform(1, 11, size).round(1), np.nan)
    left = np.where(~died & (random.random(size) < 0.1), 5, np.inf)
    utility = random.uniform(0.1, 1, (size, len(MONTHS))).round(3)
    utility[np.fmin(death, left)[:, None] < MONTHS] = np.nan
    style = 0 if names["death"] == "death_month" else random.integers(4)
    marks = (death, died.astype(int), np.where(died, "J", "N"), np.where(died, death, 0))[style]
    patients = pd.DataFrame(
        {
            names["id"]: ids,
            names["arm"]: arms,
            names["death"]: marks,
            "vekt": random.normal(80, 10, size).round(1),
            "alder": random.integers(30, 80, size),
        }
    )
    if random.random() < 0.5:
        frame = patients.assign(**{f"utility_{month}m": utility[:, at] for at, month in enumerate(MONTHS)})
    else:
        frame = patients.loc[patients.index.repeat(len(MONTHS))]
        frame = frame.assign(month=np.tile(MONTHS, size), utility=utility.ravel())
        frame = frame.dropna(subset="utility") if random.random() < 0.5 else frame
    frame = frame.sample(frac=1, random_state=seed) if random.random() < 0.5 else frame
    frame = frame[random.permutation(frame.columns)]
    return frame.to_csv(index=False), pd.DataFrame({"arm": arms, "died": died}, ids), names


@pytest.mark.long
def test_hidden_ids_arms_and_deaths_are_never_lost_in_silence():
    outcomes = Counter()
    for seed in range(120):
        text, truth, names = disguised(seed)
        try:
            visits = visits_of(text)
            visits.require_times()
        except ChoiceNeeded:
            outcomes["asked"] += 1
            continue
        frame, warned = visits.frame, {caveat.code for caveat in visits.caveats if caveat.level == "warning"}
        rows = visits.column(names["id"]).astype(str)
        right = {
            "id": (frame["id"].astype(str) == rows).all(),
            "arm": (frame["arm"].astype(str) == rows.map(truth["arm"])).all(),
            "death": (frame["death"].notna() == rows.map(truth["died"])).all(),
        }
        for role, is_right in right.items():
            # Nothing about a patient can be seen before it is known who the patients are.
            excuses = SETTLED_BY[role] | (set() if right["id"] else SETTLED_BY["id"])
            assert is_right or warned & excuses, (seed, role, names)
            outcomes[role] += bool(is_right)
    assert outcomes["asked"] < 10
    assert outcomes["id"] > 100
    assert outcomes["arm"] > 60
    assert outcomes["death"] > 10


@pytest.mark.slow
def test_ordinary_covariates_raise_no_warning():
    warned = 0
    for seed in range(60):
        text, _, names = disguised(seed)
        frame = pd.read_csv(io.StringIO(text)).drop(columns=names["death"])
        frame = frame.rename(columns={names["id"]: "id", names["arm"]: "arm"})
        frame["smoker"] = pd.factorize(frame["id"], sort=True)[0] % 2
        warned += any(caveat.level == "warning" for caveat in visits_of(frame.to_csv(index=False)).caveats)
    assert warned <= 1


def test_variable_labels_say_what_columns_are():
    columns = {
        "v1": [7, 7],
        "v2": [1, 1],
        "v3": [0, 6],
        **{f"w{n}": [n, 1] for n in range(1, 6)},
        "v4": [9.5, 9.5],
    }
    frame = pd.concat([pd.DataFrame(columns), pd.DataFrame(columns).assign(v1=8, v2=2, v4=np.nan)])
    labels = [
        "Participant number",
        "Randomised group",
        "Months since baseline",
        "Anxiety",
        "Pain",
        "Usual activities",
        "Self-care",
        "Mobility",
        "Months to death",
    ]
    visits = visits_of(statistical(pyreadstat.write_sav, frame, column_labels=labels))
    assert states_of(visits) == ["54321", "11111"] * 2
    assert visits.frame[["id", "arm", "years"]].to_numpy().tolist()[1:3] == [["7", "1", 0.5], ["8", "2", 0]]
    assert visits.frame["death"][0] == 9.5 / 12


def test_with_no_id_a_row_is_not_passed_off_as_one():
    assert visits_of("utility_0m,utility_6m\n0.5,0.7\n").frame["id"].tolist() == ["Row 2"] * 2


def test_one_of_two_measures_is_chosen_for_every_visit():
    text = "id,eq5d_0m,eq5d_6m,sf6d_0m,sf6d_6m\na,0.1,0.2,0.3,0.4\n"
    assert visits_of(text, **answer(question(text), "sf6d_0m")).frame["utility"].tolist() == [0.3, 0.4]


def test_visits_that_are_not_used_warn():
    visits = visits_of("id,utility_0m,utility_6m\na,0.5,0.7\n", utility="utility_0m")
    assert "visit-unused" in [caveat.code for caveat in visits.caveats]


@pytest.mark.parametrize(
    ("names", "asks"),
    [
        (("Screening", "Baseline", "Week 12"), False),
        (("Baseline", "6 week follow-up", "6 months"), False),
        (("Screening", "Week 4", "Week 12"), True),
        (("Baseline", "Week 12", "4 weeks after treatment"), True),
    ],
)
def test_visits_whose_names_may_mislead(names, asks):
    visits = visits_of("id,visit,utility\n" + "".join(f"a,{name},0.5\n" for name in names))
    assert bool(visits.time_obstacle) == asks


def test_ordinary_two_figure_years_need_no_question():
    visits = visits_of("id,date,utility\na,25/03/22,0.5\na,14/04/22,0.5\n")
    assert visits.frame["years"].tolist() == [0, 20 / 365.25]


HEAD = "id,utility_0m,utility_12m,"


@pytest.mark.parametrize(
    ("text", "counted", "asks"),
    [
        (HEAD + "gp_cost_12m,ward_cost_12m\na,1,1,10,20\nb,1,1,5,70\n", [], True),
        (HEAD + "gp_cost,ward_cost,total_cost\na,1,1,10,20,30\nb,1,1,5,70,75\n", ["total_cost"], False),
        (HEAD + "cost_6m,cost_12m,totcost\na,1,1,10,20,30\nb,1,1,5,70,75\n", ["Cost"], False),
        (HEAD + "cost_6m,cost_12m,device_cost\na,1,1,10,20,900\nb,1,1,5,70,0\n", ["Cost"], True),
        ("id,month,utility,gp_cost,ward_cost,cost\na,6,1,10,20,30\na,12,1,5,70,75\n", ["cost"], False),
        ("id,month,utility,nhs_cost\na,6,1,10\na,12,1,5\n", ["nhs_cost"], False),
    ],
)
def test_no_cost_is_counted_twice_or_lost(text, counted, asks):
    visits = visits_of(text)
    assert ([cost.name for cost in visits.costs], bool(visits.cost_obstacle)) == (counted, asks)


def test_several_categories_by_visit():
    text = HEAD + "gp_cost_6m,gp_cost_12m,ward_cost_12m\na,1,1,10,20,400\nb,1,1,30,50,90\n"
    found = {cost.name: cost.amounts[:3] for cost in visits_of(text, further_costs="count").costs}
    np.testing.assert_equal(found, {"Gp cost": [np.nan, 10, 20], "Ward cost": [np.nan, np.nan, 400]})


def test_costs_that_differ_between_copies_of_a_visit_do_not_stop_scoring():
    visits = visits_of("id,month,utility,cost\na,0,0.5,10\na,0,0.5,20\n")
    assert visits.cost_obstacle.field == "repeats"


def test_a_patient_with_no_baseline_date_does_not_start_at_their_next_visit():
    text = "id,visit,date,utility\na,Baseline,2020-01-01,1\na,Week 2,2020-01-16,1\nb,Week 2,2020-03-01,1\n"
    assert (visits_of(text, time="date").frame["years"] * 365.25).tolist() == pytest.approx([0, 15, 14])


def test_a_redcap_export_with_other_repeating_forms():
    rows = [
        "code,redcap_event_name,redcap_repeat_instrument,redcap_repeat_instance,rand_allocation,ae_date,done,utility",
        *(f"{id},enrolment_arm_1,,,{arm},,," for id, arm in (("a", 1), ("b", 2))),
        *(f"{id},visits_arm_1,eq5d,{n + 1},,,202{n}-01-01,0.5" for id in "ab" for n in (1, 2)),
        *(f"a,visits_arm_1,ae,{n},,2021-0{n}-01,," for n in range(1, 8)),
    ]
    frame = visits_of("\n".join(rows)).frame.query("status == 'scored'")
    assert frame[["id", "arm"]].to_numpy().tolist() == [["a", "1"]] * 2 + [["b", "2"]] * 2
    assert (frame["years"] * 365.25).tolist() == pytest.approx([0, 365] * 2)


def test_a_death_flag_between_visits_warns():
    visits = visits_of("id,utility_0m,utility_6m,dead_3m,dead_6m\na,0.5,,1,1\nb,0.5,0.6,0,0\n")
    assert "death-between-visits" in [caveat.code for caveat in visits.caveats]
