"""Missing, impossible and dead are three different things."""

import numpy as np
import pytest

import valuesets
from tests.patients.reading import CANADA, states_of, visits_of, with_cost
from valuesets.patients import problem_rows, score
from valuesets.sets.instruments import EQ5D5L

MISSING = ["", "NA", ".", "*", "Not done", "8", "9", "99", "999", "9999", "-95", "-99", "0", "9.0"]


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (MISSING, "incomplete"),
        (["6", "7", "-1", "2.5", "2,5", "inf", "1 or 2", "2 - severe", "about 2"], "impossible"),
        (["2", "2.0", "2,0", "02", "2.00E+00", "\uff12", "Slight", "2 - slight", "slight (2)"], "21115"),
        (["dead", "Died"], "dead"),
    ],
)
def test_a_dimension(cells, expected):
    visits = visits_of(
        "MO;SC;UA;PD;AD\n" + "".join(f"{cell};1;1;1;5\n" for cell in cells), instrument="eq5d5l"
    )
    assert states_of(visits) == [expected] * len(cells)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ([*MISSING, "99999", "12945", "12.45", "12NA45", "12045", "\uff19" * 5], "incomplete"),
        (["12346", "1234", "123455", "abcde", "0.5"], "impossible"),
        (["12345", "12345.0", "12,345", "12 345", "1-2-3-4-5", "1.2345E+04", "'12345"], "12345"),
    ],
)
def test_a_state_code(cells, expected):
    text = "arm;code\nx;55555\n" + "".join(f"x;{cell}\n" for cell in cells)
    assert states_of(visits_of(text, state="code"))[1:] == [expected] * len(cells)


@pytest.mark.parametrize(
    ("row", "instrument", "state"),
    [
        (
            "I have no problems;Slight problems;I am unable to;Severe pain;Moderately anxious",
            "eq5d5l",
            "12543",
        ),
        ("Confined to bed;Some problems;Unable to;Moderate pain;I am not anxious", "eq5d3l", "32321"),
        ("No problems;Some problems;A lot of problems;Some pain;A bit worried", "eq5dy3l", "12322"),
        ("Aucun problème;Légers;Modérés;Sévères;Extrêmement", "eq5d5l", "12345"),
    ],
)
def test_answers_in_words(row, instrument, state):
    visits = visits_of(f"MO;SC;UA;PD;AD\n{row}\n")
    assert (visits.instrument.id, states_of(visits)) == (instrument, [state])


def test_words_of_the_3l_are_not_scored_as_5l():
    text = "MO,SC,UA,PD,AD\nSome problems,None,None,None,None\n"
    assert visits_of(text, expected=EQ5D5L).instrument.id == "eq5d3l"


def test_in_the_vas_every_number_to_100_is_an_answer():
    visits = visits_of("state,vas\n" + "".join(f"12345,{v}\n" for v in (0, 8, 9, 99, 100, 999, 101)))
    np.testing.assert_array_equal(visits.frame["vas"], [0, 8, 9, 99, 100, np.nan, np.nan])
    assert (visits.frame["problem"] != "").tolist() == [False] * 6 + [True]
    assert visits.counts.scored == 7


def test_utilities_and_costs():
    frame = with_cost(visits_of("utility,cost\n-0.5,999\n0,0\n999,-99\n75,free\ndead,\n"))
    assert frame["status"].tolist() == ["scored", "scored", "incomplete", "impossible", "dead"]
    np.testing.assert_array_equal(frame["utility"], [-0.5, 0, np.nan, np.nan, 0])
    np.testing.assert_array_equal(frame["cost"], [999, 0, np.nan, np.nan, np.nan])


def test_nothing_vanishes_and_problems_carry_the_files_row_numbers():
    visits = visits_of("Title\n\nid,state\na,12345\n\nb,dead\nc,12945\nd,12346\n,12345\na,12345\n")
    scores = score(visits, valuesets.load(CANADA))
    assert str(scores.counts) == "6 patient visits read = 3 scored + 1 dead + 1 incomplete + 1 impossible."
    assert problem_rows(visits, scores)[["Row", "Problem"]].to_numpy().tolist() == [
        [7, "No answer for usual activities."],
        [8, "Anxiety/depression has levels 1 to 5, not 6."],
        [9, "No patient id."],
        [10, "An extra row for this patient and visit, which analyses skip."],
    ]


def test_unconscious_is_scored_only_by_a_set_that_values_it():
    visits = visits_of("id,state\na,12345\nb,unconscious\n")
    belgium = valuesets.load("eq5d5l-be-2022")
    assert score(visits, valuesets.load(CANADA)).counts.impossible == 1
    scores = score(visits, belgium)
    assert (scores.utility[1], scores.problem[1]) == (belgium.definition.unconscious, "")
    assert scores.counts.scored == 2
