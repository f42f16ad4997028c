"""Where two readings give different results, the user is asked, and each answer has its effect."""

import numpy as np
import pytest

from tests.patients.reading import CANADA, question, states_of, visits_of, with_cost

HEADER = "MO,SC,UA,PD,AD\n"


def test_levels_from_zero():
    text = HEADER + "0,1,2,3,4\n1,1,1,1,1\n"
    assert question(text).field == "first_level"
    assert states_of(visits_of(text, first_level=0)) == ["12345", "22222"]
    assert states_of(visits_of(text, first_level=1)) == ["incomplete", "11111"]


def test_codes_from_zero_that_lost_their_leading_zeros():
    visits = visits_of("id,state\na,12\nb,0\nc,40123\n", state="state", first_level=0)
    assert states_of(visits) == ["11123", "11111", "51234"]


def test_one_stray_5_does_not_turn_every_0_into_a_gap():
    assert question(HEADER + "0,1,0,2,4\n" * 20 + "1,1,1,1,5\n").field == "first_level"
    assert visits_of(HEADER + "0,0,0,0,0\n" * 20 + "1,1,1,1,5\n").counts.incomplete == 20


def test_levels_0_to_3_could_be_either_version():
    text = HEADER + "0,1,2,3,1\n1,1,1,1,1\n"
    assert question(text).field == "instrument"
    assert question(text, instrument="eq5d5l").field == "first_level"
    assert states_of(visits_of(text, instrument="eq5d3l")) == ["incomplete", "11111"]


def test_one_stray_4_does_not_settle_the_version():
    assert question(HEADER + "1,2,3,2,1\n" * 200 + "1,1,1,1,4\n").field == "instrument"


def test_scoring_as_5l_says_that_it_could_be_3l(run, saved):
    result = run("score", saved(HEADER + "1,2,3,2,1\n"), "--value-set", CANADA)
    assert result.code == 0
    assert "could be EQ-5D-3L" in result.notes


@pytest.mark.parametrize(
    ("text", "id"), [("state\n12345\n", "eq5d3l-uk-1997"), ("eq5d3l_state\n12321\n", CANADA)]
)
def test_the_wrong_version_offers_the_crosswalk(run, saved, text, id):
    result = run("score", saved(text), "--value-set", id)
    assert result.code == 2
    assert f"Use its crosswalk ({id}-crosswalk)" in result.notes
    assert run("score", saved(text), "--value-set", f"{id}-crosswalk").table["utility"].notna().all()


@pytest.mark.parametrize(
    ("text", "as_3l", "as_5l"),
    [
        ("state_3l,state_5l\n11223,11335\n", ["11223"], ["11335"]),
        ("version,state\n3L,11223\n5L,11332\n", ["11223", "impossible"], ["impossible", "11332"]),
    ],
)
def test_both_versions_in_one_file(text, as_3l, as_5l):
    assert list(question(text).options) == ["eq5d3l", "eq5d5l"]
    assert states_of(visits_of(text, instrument="eq5d3l")) == as_3l
    assert states_of(visits_of(text, instrument="eq5d5l")) == as_5l


def test_two_sets_of_answers_in_each_visit():
    text = "id,month,state_self,state_proxy\na,0,12345,22345\na,6,12345,22345\n"
    assert list(question(text).options) == ["state_self", "state_proxy"]


def test_day_or_month_first():
    text = "id,date,state\na,01/02/2023,12345\na,01/03/2023,12345\n"
    assert question(text).field == "date_order"
    for order, days in (("day-first", 28), ("month-first", 1)):
        assert visits_of(text, date_order=order).frame["years"].tolist() == [0, days / 365.25]


def test_a_time_with_no_unit():
    text = "id,time,state\na,1,12345\na,3,12345\n"
    assert question(text).field == "time_unit"
    assert visits_of(text, time_unit="years").frame["years"].tolist() == [1, 3]
    assert visits_of(text, times={"1": 0, "3": 6}).frame["years"].tolist() == [0, 0.5]
    assert question(text, times={"1": 0}).field == "times"


def test_visits_with_no_time(run, saved):
    file = saved("id,visit,utility\na,Post-op,1\na,Extra,0\na,Pre-op,0.5\n")
    assert "--times" in run("qaly", file).notes
    assert "no visit 'Postt'" in run("qaly", file, "--times", "Pre-op=0,Postt=6").notes
    found = run("qaly", file, "--times", "pre-op=0,Post-op=6", "--skip-visit", "Extra").table
    assert found["qaly"].tolist() == [0.375]


@pytest.mark.parametrize(
    ("choice", "kept"), [("first", "12345"), ("last", "22345"), ("exclude", "impossible")]
)
def test_two_answers_for_one_visit(choice, kept):
    text = "id,month,state\na,0,12345\nb,0,11111\na,0,22345\n"
    assert "patient 'a' in rows 2, 4" in question(text).question
    visits = visits_of(text, repeats=choice)
    counted = np.array(states_of(visits))[~visits.frame["repeat"]]
    assert (sorted(counted), visits.counts.read) == (["11111", kept], 3)


def test_one_question_answered_twice():
    rows = "".join(
        f"a,Baseline,EQ5D020{item},{level}\n" for item, level in zip("123455", "123454", strict=True)
    )
    assert question("USUBJID,VISIT,QSTESTCD,QSSTRESN\n" + rows).field == "repeats"


def test_an_empty_copy_of_a_visit_needs_no_question():
    frame = with_cost(visits_of("id,month,state,cost\na,0,,70\na,0,12345,\n"))
    assert frame.loc[~frame["repeat"], ["status", "cost"]].to_numpy().tolist() == [["scored", 70]]


@pytest.mark.parametrize(
    ("choice", "ids", "arms"),
    [
        ("first", ["a", "a"], ["X", "X"]),
        ("separate", ["a (Y)", "a (X)"], ["Y", "X"]),
        ("exclude", ["a", "a"], []),
    ],
)
def test_a_patient_in_two_arms(choice, ids, arms):
    text = "id,arm,month,state\na,Y,6,12345\na,X,0,12345\n"
    assert "('Y', 'X')" in question(text).question
    frame = visits_of(text, arm_conflicts=choice).frame
    assert (frame["id"].tolist(), frame["arm"].dropna().tolist()) == (ids, arms)


@pytest.mark.parametrize(("column", "read", "scale"), [("cost", "cost", 1), ("day", "years", 365.25)])
def test_the_decimal_mark(column, read, scale):
    text = f"state;{column}\n12345;0\n12345;1,095\n"
    visits = visits_of(text)
    assert (visits.cost_obstacle if column == "cost" else visits.time_obstacle).field == "decimal"
    for mark, number in (("point", 1095), ("comma", 1.095)):
        assert with_cost(visits_of(text, decimal=mark))[read][1] * scale == pytest.approx(number)
