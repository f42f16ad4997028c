"""The Upload page."""

import io
from pathlib import Path
from unittest.mock import Mock

import openpyxl
import pandas as pd
import pytest

from tests.components.uploading import scores, understood, upload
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
    assert dashboard.downloaded_table("Download the problem rows")["Row"].tolist() == [11, 24, 25]

    dashboard.upload(file_of("%PDF-1.7"))
    dashboard.sees("This file is a PDF, not a table")
    assert dashboard.texts("metric") == []


def test_a_column_is_corrected_and_a_formula_stays_text(dashboard):
    upload(dashboard, "id,arm,MO,SC,UA,PD,AD,worry\n=1+1,X,5,5,5,5,1,5\nb,Y,1,1,1,1,1,1\n")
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
    assert "crosswalk" in dashboard.texts("error")[0]


def test_the_app_starts_on_the_set_that_the_file_was_scored_with(dashboard):
    upload(dashboard, Path(__file__).parents[1] / "data" / "reading" / "norwegian-answers-beside-index.csv")
    dashboard.sees("We start on United Kingdom 1997", "Your index matches United Kingdom 1997")
