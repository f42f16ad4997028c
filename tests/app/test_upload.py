"""The Upload page, in a real browser."""

import io
from pathlib import Path
from unittest.mock import Mock

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect
from streamlit.testing.v1 import AppTest

from tests.pages import downloaded_table, file_of
from valuesets.files import source
from valuesets.patients import trial


def upload(visitor, file):
    visitor.open("upload")
    visitor.upload(file if isinstance(file, Path) else file_of(file))


def downloaded(visitor):
    return downloaded_table(visitor, "Download the scores")


def tick(visitor, label):
    visitor.main.get_by_text(label).first.click()
    visitor.settle()


def test_a_question_is_answered_and_the_results_are_downloaded(visitor, uploads):
    upload(visitor, uploads / "trial-zero-based.csv")
    expect(visitor.main).to_contain_text("Does 0 mean no problems, or no answer?")
    expect(visitor.main).not_to_contain_text("Download the scores")
    tick(visitor, "the levels are counted from 0")
    expect(visitor.main.get_by_test_id("stMetricValue")).to_have_text(["24", "= 21", "+ 0", "+ 3", "+ 0"])
    expect(visitor.main).to_contain_text("Arms: Control (3), Treatment (3)")
    clean = pd.read_csv(uploads / "trial-long.csv", dtype=str)
    assert (
        downloaded(visitor)["state"].fillna("").tolist() == clean.iloc[:, 3:].fillna("").sum(axis=1).tolist()
    )
    assert downloaded_table(visitor, "Download the problem rows")["Row"].tolist() == [11, 24, 25]

    visitor.upload(file_of("%PDF-1.7"))
    expect(visitor.main).to_contain_text("This file is a PDF, not a table")
    expect(visitor.main.get_by_test_id("stMetricValue")).to_have_count(0)


def test_a_column_is_corrected_and_text_stays_text(visitor):
    upload(visitor, "id,arm,MO,SC,UA,PD,AD,worry\n=1+1,<b>x</b>,5,5,5,5,1,5\nb,*x*,1,1,1,1,1,1\n")
    expect(visitor.main).to_contain_text("*x* (1), <b>x</b> (1)")
    visitor.unfold("Correct the columns")
    visitor.choose("Anxiety/depression", "worry")
    assert downloaded(visitor).loc[0, ["id", "state"]].tolist() == ["'=1+1", "55555"]

    visitor.click("Scored file", "tab")
    visitor.choose("Add a column for other value sets", "Belgium 2022")
    sheet = openpyxl.load_workbook(io.BytesIO(visitor.download("Download for Excel")))["Scored"]
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")
    # The worst state, as Canada's and Belgium's papers print it.
    assert [sheet["J2"].value, sheet["K2"].value] == pytest.approx([-0.148, -0.532], abs=1e-3)


def test_each_country_gets_its_own_set(visitor):
    upload(visitor, "country,state\nCanada,55555\nBE,55555\n")
    visitor.choose("Value set", "Each country")
    assert downloaded(visitor)["utility"].tolist() == pytest.approx([-0.148, -0.532], abs=1e-3)


def test_the_dsu_mapping_in_both_directions(visitor, reference):
    to_3l, to_5l = (
        reference / "tables" / f"nice-dsu-{way}.csv" for way in ("5l-to-3l-uk", "3l-to-5l-england")
    )
    upload(visitor, "state,age,sex\n12345,70,2\n")
    visitor.unfold("DSU mapping")
    visitor.upload(to_3l, 1)
    visitor.choose("Female", "2")
    expected = pd.read_csv(to_3l).query("Domain == 12345 and X_male == 0 and X_age == 5")["Output"]
    assert downloaded(visitor)["utility"].tolist() == pytest.approx(expected.tolist())

    visitor.upload(file_of("state,age,sex\n12321,40,M\n"))
    expect(visitor.main).to_contain_text("Load the DSU table for the other direction")
    visitor.upload(to_5l, 1)
    expected = pd.read_csv(to_5l).query("State == 12321 and Sex == 'male' and Age == '35-44'")["UKCopula"]
    assert downloaded(visitor)["utility"].tolist() == pytest.approx(expected.tolist())


def test_changing_an_option_parses_nothing_again(monkeypatch):
    parse, tidy = Mock(wraps=source.read_table), Mock(wraps=trial.read_visits)
    monkeypatch.setattr(source, "read_table", parse)
    monkeypatch.setattr(trial, "read_visits", tidy)
    app = AppTest.from_file(Path(__file__).parents[2] / "pages" / "upload.py", default_timeout=60).run()
    app.button[0].click().run()
    app.selectbox("upload.tariff").set_value("eq5d5l-be-2022").run()
    assert (parse.call_count, tidy.call_count) == (1, 1)
    app.selectbox("upload.instrument").set_value("eq5d3l").run()
    assert (parse.call_count, tidy.call_count) == (1, 2)
    assert "crosswalk" in app.error[0].value
    assert not app.exception
