"""Times and marks of death."""

import numpy as np
import pytest

from tests.patients.reading import visits_of
from valuesets.errors import ValueSetsError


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
