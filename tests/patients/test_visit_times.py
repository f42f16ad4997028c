import numpy as np
import pytest

from tests.patients.reading import caveats_of, question, states_of, visits_of
from tests.trials import analyse, qalys_of
from valuesets.errors import AnalysisError


def one_patient(column, *times):
    return visits_of(f"id;{column};state\n" + "".join(f"a;{time};12345\n" for time in times))


@pytest.mark.parametrize(
    ("column", "time", "years"),
    [
        ("Time (months)", "6", 0.5),
        ("month", "1.2E+01", 1),
        ("Mois", "1,5", 0.125),
        ("week", "26", 182 / 365.25),
        ("study_day", "1,095.0", 1095 / 365.25),
        ("year", "2", 2),
        ("visit", "BASELINE", 0),
        ("visit", "12m", 1),
        ("visit", "Visit 3 (week 2)", 14 / 365.25),
        ("visit", "Day -7", -7 / 365.25),
        ("redcap_event_name", "6_months_arm_2", 0.5),
        ("redcap_event_name", "baseline_arm_1", 0),
    ],
)
def test_a_time(column, time, years):
    assert one_patient(column, time).frame["years"][0] == pytest.approx(years)


@pytest.mark.parametrize("name", ["Visit 2", "T1", "Cycle 2 day 1", "2 weeks before surgery", "0-6 months"])
def test_a_name_that_gives_no_time(name):
    assert one_patient("visit", name).time_obstacle.field == "times"


@pytest.mark.parametrize(
    "order",
    [
        ["Pre-op", "Post-op"],
        ["Visit 2", "Visit 10"],
        ["Screening", "Baseline", "6 weeks", "3 months", "1 year", "End of study"],
    ],
)
def test_visits_come_in_their_true_order(order):
    assert list(one_patient("visit", *reversed(order)).frame["visit"].cat.categories) == order


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-03-01", "2024-03-25T10:30:00"),
        ("01/03/2024", "25/03/2024"),
        ("3/1/24", "3/25/24"),
        ("01MAR2024", "March 25, 2024"),
        ("1 mars 2024", "25.03.2024"),
        ("45352", "45376"),
    ],
)
def test_dates_count_from_the_first(dates):
    assert one_patient("date", *reversed(dates)).frame["years"].tolist() == [24 / 365.25, 0]


def test_an_unreadable_date_is_a_problem_row():
    problems = one_patient("date", "2024-01-01", "2024-02-01", "2024-02-30").frame["problem"]
    assert problems.tolist() == ["", "", "'2024-02-30' is not a date."]


def test_a_single_visit_is_scored_but_has_no_time_axis():
    visits = visits_of("state\n12345\n")
    assert visits.counts.scored == 1
    with pytest.raises(AnalysisError, match="no visit or time column"):
        visits.require_times()


@pytest.mark.parametrize(
    ("columns", "dies", "lives"),
    [
        ("death_month", "6", ""),
        ("days_to_death", "182.625", "NA"),
        ("time_of_death", "6 months", "alive"),
        ("died,months_to_death", "1,6", "0,"),
        ("died,months_to_death", "yes,6", "no,12"),
    ],
)
def test_a_time_of_death(columns, dies, lives):
    text = f"id,month,utility,{columns}\na,0,0.8,{dies}\nb,0,1,{lives}\nb,12,1,{lives}\n"
    assert qalys_of(analyse(text)) == pytest.approx({"a": 0.8 / 2 * 0.5, "b": 1})


def test_the_end_of_a_survivors_follow_up_is_not_a_death():
    text = "id,month,utility,death,death_month\na,0,1,0,5\na,12,,0,5\nb,0,1,1,5\nb,12,,1,5\n"
    assert visits_of(text).frame["status"].tolist() == ["scored", "incomplete", "scored", "dead"]
    assert "only the end of follow-up" in caveats_of(visits_of(text, died=None))


def test_being_alive_at_each_visit_does_not_cancel_a_later_death():
    text = "id,month,utility,dead,death_month\na,0,1,0,5\nb,0,1,0,\nb,12,1,0,\n"
    np.testing.assert_array_equal(visits_of(text).frame["death"], [5 / 12, np.nan, np.nan])


def test_a_time_of_death_does_not_borrow_the_visits_unit():
    text = "id,month,utility,time_to_death\na,0,1,270\n"
    assert question(text).field == "death_unit"
    assert visits_of(text, death_unit="days").frame["death"].tolist() == [270 / 365.25]


def test_a_date_of_death_needs_a_date_to_count_from():
    text = "id,month,utility,date_of_death,joined\na,0,1,2024-01-31,2024-01-01\n"
    assert question(text).field == "baseline_date"
    assert visits_of(text, baseline_date="joined").frame["death"].tolist() == [30 / 365.25]


def test_zero_for_alive_is_not_a_death_at_baseline():
    text = "id,month,utility,death_month,died\na,0,0.8,6,1\nb,0,1,0,0\nb,12,1,0,0\n"
    assert qalys_of(analyse(text)) == pytest.approx({"a": 0.8 / 2 * 0.5, "b": 1})
    unexplained = visits_of(text, died=None)
    assert unexplained.frame["status"].tolist() == ["scored"] * 3
    with pytest.raises(AnalysisError, match=r"in row 4\. If 0 means alive"):
        unexplained.require_times()


def test_ids_written_once_for_each_patient_are_explained():
    text = "id,month,utility\na,0,1\n,12,1\nb,0,1\n,12,1\n"
    assert "fill it down" in caveats_of(visits_of(text))
    with pytest.raises(AnalysisError, match="2 visits with no patient id"):
        qalys_of(analyse(text))


def test_visits_after_death():
    visits = visits_of("id,month,state,death_month\na,0,12345,5\na,6,,\na,12,12345,\n")
    assert states_of(visits) == ["12345", "dead", "impossible"]


def test_a_mark_of_death():
    by_visit = visits_of("id,month,state,dead\na,0,12345,0\na,6,,1\na,12,,\n")
    assert states_of(by_visit) == ["12345", "dead", "dead"]
    ever = visits_of("id,month,state,died\na,0,12345,1\na,6,,1\n")
    assert states_of(ever) == ["12345", "incomplete"]
    assert ("death-undated", "warning") in [(c.code, c.level) for c in ever.caveats]
