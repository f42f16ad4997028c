"""The columns on which tables are joined, and sheets that were not read."""

import pandas as pd
import pytest

from tests.patients.simulated import ANSWERS, ARMS, ID, TRIAL, answered, read, warned
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Source
from valuesets.patients import Join, TrialReader
from valuesets.runtime.cache import Cache

DEATHS = pd.DataFrame({"id": [3], "month": [14]})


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


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sheets", "choices", "codes"),
    [
        ({"Leeds": TRIAL[ID < 15], "York": TRIAL[ID >= 15]}, {}, ["sheet-answers-unused"]),
        ({"Control": ANSWERS, "Drug": answered(2, 20)[ANSWERS.columns]}, {}, ["sheet-answers-unused"]),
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
