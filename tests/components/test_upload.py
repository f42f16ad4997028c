"""The Upload page."""

import io
from pathlib import Path
from unittest.mock import Mock

import openpyxl
import pandas as pd
import pytest

from tests.components.uploading import correct, result, scores, understood, upload
from tests.pages import file_of
from valuesets.files import source
from valuesets.patients import trial


def test_a_question_is_answered_and_the_results_are_downloaded(dashboard, uploads):
    upload(dashboard, uploads / "trial-zero-based.csv")
    dashboard.sees("Does 0 mean no problems, or no answer?")
    assert dashboard.labels("download_button") == []
    dashboard.click("the levels are counted from 0")
    assert dashboard.texts("metric") == ["24", "= 21", "+ 0", "+ 3", "+ 0"]
    assert understood(dashboard)["Patients"].to_dict() == {"Control": 3, "Treatment": 3}
    clean = pd.read_csv(uploads / "trial-long.csv", dtype=str)
    assert scores(dashboard)["state"].fillna("").tolist() == clean.iloc[:, 3:].fillna("").sum(axis=1).tolist()
    dashboard.tab("Scored file")
    dashboard.click("Problem rows")
    assert dashboard.downloaded_table("Download the problem rows")["Row"].tolist() == [11, 24, 25]

    dashboard.upload(file_of("%PDF-1.7"))
    dashboard.sees("This file is a PDF, not a table")
    assert dashboard.texts("metric") == []


def test_a_column_is_corrected_and_a_formula_stays_text(dashboard):
    correct(dashboard, "id,arm,MO,SC,UA,PD,AD,worry\n=1+1,X,5,5,5,5,1,5\nb,Y,1,1,1,1,1,1\n")
    dashboard.sees("Not used: worry.")
    dashboard.choose("Role of worry", "Anxiety/depression")
    dashboard.sees("Not used: AD (looks like answers).")
    assert scores(dashboard).loc[0, ["id", "state"]].tolist() == ["'=1+1", "55555"]

    dashboard.tab("Scored file")
    dashboard.choose("Add a column for other value sets", "Belgium 2022")
    sheet = openpyxl.load_workbook(io.BytesIO(dashboard.download("Download for Excel")))["Scored"]
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")
    # The worst state, as Canada's and Belgium's papers print it.
    assert [sheet["J2"].value, sheet["K2"].value] == pytest.approx([-0.148, -0.532], abs=1e-3)


def test_each_country_gets_its_own_set(dashboard):
    upload(dashboard, "country,state\nCanada,55555\nBE,55555\n")
    dashboard.choose("Value set", "Each country")
    assert scores(dashboard)["utility"].tolist() == pytest.approx([-0.148, -0.532], abs=1e-3)


def test_the_dsu_mapping_in_both_directions(dashboard, reference):
    to_3l, to_5l = (
        reference / "tables" / f"nice-dsu-{way}.csv" for way in ("5l-to-3l-uk", "3l-to-5l-england")
    )
    upload(dashboard, "state,age,sex\n12345,70,2\n")
    dashboard.unfold("DSU mapping")
    dashboard.upload(to_3l, 1)
    dashboard.choose("Female", "2")
    expected = pd.read_csv(to_3l).query("Domain == 12345 and X_male == 0 and X_age == 5")["Output"]
    assert scores(dashboard)["utility"].tolist() == pytest.approx(expected.tolist())

    dashboard.upload(file_of("state,age,sex\n12321,40,M\n"))
    dashboard.sees("Load the DSU table for the other direction")
    dashboard.upload(to_5l, 1)
    expected = pd.read_csv(to_5l).query("State == 12321 and Sex == 'male' and Age == '35-44'")["UKCopula"]
    assert scores(dashboard)["utility"].tolist() == pytest.approx(expected.tolist())


def test_changing_an_option_parses_nothing_again(dashboard, monkeypatch):
    parse, tidy = Mock(wraps=source.read_table), Mock(wraps=trial.read_visits)
    monkeypatch.setattr(source, "read_table", parse)
    monkeypatch.setattr(trial, "read_visits", tidy)
    dashboard.open("upload")
    dashboard.click("example")
    dashboard.choose("Value set", "Belgium 2022")
    assert (parse.call_count, tidy.call_count) == (1, 1)
    dashboard.choose("Questionnaire", "EQ-5D-3L")
    assert (parse.call_count, tidy.call_count) == (1, 2)
    assert dashboard.texts("error")[0].startswith("You chose EQ-5D-3L, which does not allow the answers")
    dashboard.click("Detect the questionnaire")
    assert dashboard.texts("error") == []


def test_the_app_starts_on_the_set_that_the_file_was_scored_with(dashboard):
    upload(dashboard, Path(__file__).parents[1] / "data" / "reading" / "norwegian-answers-beside-index.csv")
    dashboard.sees("We start on United Kingdom 1997", "Your index matches United Kingdom 1997")


# Over a year the QALYs are 0.5 and 0.6 in A, and 0.7 and 0.75 in B. The changes are 0, 0.2, 0.4 and 0.5.
ROWS = (
    "1,A,{0},0.5\n1,A,{1},0.5\n2,A,{0},0.5\n2,A,{1},0.7\n3,B,{0},0.5\n3,B,{1},0.9\n4,B,{0},0.5\n4,B,{1},1\n"
)
TIMED = "id,arm,month,utility\n" + ROWS.format(0, 12)


@pytest.mark.parametrize(
    ("file", "finding", "words"),
    [
        (TIMED, "arm-differences", "0.175"),
        ("id,arm,qaly\n1,A,0.5\n2,A,0.6\n3,B,0.7\n4,B,0.75\n", "arm-differences", "0.175"),
        (
            "id,arm,visit,utility\n" + ROWS.format("Pre-op", "Post-op"),
            "mean-change",
            "+0.100 in A and +0.450",
        ),
        (TIMED.replace(",B,", ",A,"), "mean-change", "0.275"),
    ],
    ids=["arms", "given QALYs", "no times", "one group"],
)
def test_a_file_ends_in_its_first_result_with_no_grid_or_question(dashboard, file, finding, words):
    upload(dashboard, file)
    assert dashboard.findings == [finding]
    dashboard.sees(words)
    assert set(dashboard.labels("selectbox")) <= {"Questionnaire", "Value set"}
    assert dashboard.labels("number_input") == []
    opened_with = result(dashboard).settings
    assert len(list(dashboard.each_tab())) == 5
    assert result(dashboard).settings == opened_with


def test_the_knee_file_shows_its_mean_gain(dashboard, reference):
    upload(dashboard, reference / "patients" / "nhs-proms-knee-wide.csv")
    dashboard.sees("Mean utility rose by 0.330")


def test_the_scored_file_can_keep_a_row_per_patient(dashboard):
    upload(dashboard, "id,utility_0m,utility_6m\n1,0.4,0.7\n2,0.5,0.4\n")
    dashboard.tab("Scored file")
    dashboard.click("My own rows")
    changes = dashboard.downloaded_table("Download as CSV").filter(like="change")
    assert changes.to_numpy().tolist() == [[0.3], [-0.1]]


def test_a_removed_file_comes_back_with_its_choices_until_another_is_opened(dashboard):
    upload(dashboard, TIMED)
    dashboard.tab("Arms and visits")
    dashboard.fill("Name of arm B", "Surgery")
    dashboard.click("Remove this file")
    dashboard.go("Committee pack")
    dashboard.fill("Title", "Knees")
    dashboard.go("Upload")
    dashboard.click("Bring it back")
    assert understood(dashboard).index.tolist() == ["A", "Surgery"]
    assert result(dashboard).settings.pack.title == "Knees"

    dashboard.click("Remove this file")
    dashboard.click("example")
    assert "removed_upload" not in dashboard.app.session_state
