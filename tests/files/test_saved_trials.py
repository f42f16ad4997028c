"""Two small made-up trials, as different programs save them. Their QALYs were worked out by hand."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import valuesets
from tests.files.formats import sheet, statistical
from tests.paths import DATA
from tests.patients.reading import CANADA, visits_of
from valuesets.files import read_path

FILES = DATA / "faults" / "reading"
DATED = [1.383455, -0.015284, 1.602700, 1.735553, 1.308107]
QUESTIONS = ("--dimensions", "Q1,Q2,Q3,Q4,Q5")


@pytest.fixture
def qaly(run, tmp_path):
    def of(file, *flags):
        if isinstance(file, bytes):
            (tmp_path / "trial").write_bytes(file)
        return run(
            "qaly",
            FILES / file if isinstance(file, str) else tmp_path / "trial",
            "--value-set",
            CANADA,
            *flags,
        )

    return of


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("two-row-header.xlsx", ()),
        ("merged-arm.xlsx", ()),
        ("hidden-sheet.xlsx", QUESTIONS),
        ("windows-1252.xpt", ()),
        ("stray-cell-other-sheet.xlsx", ()),
        ("two-members.xpt", ()),
        ("zero-padded-ids.xlsx", ()),
        ("half-sign.csv", ()),
        ("control-character.xlsx", ()),
        ("line-break.xlsx", ()),
    ],
)
def test_the_six_patients(qaly, uploads, name, flags):
    found = qaly(name, *flags).table
    np.testing.assert_allclose(found["qaly"], pd.read_csv(uploads / "trial-expected.csv")["qaly"], atol=1e-6)
    assert found["id"].tolist() in ([f"P0{n}" for n in range(1, 7)], list(range(1, 7)))
    assert found.groupby("arm").size().tolist() == [3, 3]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["control-character.xlsx", "line-break.xlsx"])
def test_odd_characters_in_an_arm_s_name_still_give_a_pack(run, tmp_path, name):
    assert (
        run("report", "--data", FILES / name, "--value-set", CANADA, "--out", tmp_path / "a.html").code == 0
    )
    assert "Usual care" in (tmp_path / "a.html").read_text("utf-8")


def test_names_are_as_excel_shows_them():
    assert read_path(FILES / "zero-padded-ids.xlsx").cells["id"].iloc[0] == "0001"
    assert "Dose ½" in read_path(FILES / "half-sign.csv").distinct("arm")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "dated.csv",
        "dated-stata-format.dta",
        "dated-stata-clock.dta",
        "dated-1904.xlsx",
        "dated-serial-with-time.xlsx",
    ],
)
def test_the_dated_patients(qaly, name):
    np.testing.assert_allclose(qaly(name, "--horizon", "24m").table["qaly"], DATED, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "cause", "remedy"),
    [
        ("dated-error-cell.xlsx", "the error #VALUE!", "Correct it"),
        ("dated-uncalculated-formula.xlsx", "a formula", "save it"),
    ],
)
def test_a_death_that_cannot_be_read_is_not_taken_for_alive(qaly, name, cause, remedy):
    refused = qaly(name, "--horizon", "24m")
    assert refused.code == 2
    assert f"Cell I6 of 'death_date' holds {cause}" in refused.notes
    assert remedy in refused.notes
    assert qaly(name, "--horizon", "24m", "--death", "none").code == 0


def test_errors_matter_only_in_columns_that_are_used(tmp_path, uploads):
    frame = (
        pd.read_csv(uploads / "trial-long.csv").astype(object).assign(bmi=lambda f: f.index // 4 % 3 * 2 + 20)
    )
    frame = frame.astype(object).where(frame.notna(), None)
    frame.loc[:3, "bmi"] = "#DIV/0!"

    def said(**options):
        (tmp_path / "a.xlsx").write_bytes(sheet([list(frame), *frame.to_numpy().tolist()]))
        result = valuesets.analyse(tmp_path / "a.xlsx", CANADA)
        comparison = result.settings.options.comparison.model_copy(update=options)
        chosen = result.settings.options.model_copy(update={"comparison": comparison})
        result.settings = result.settings.model_copy(update={"options": chosen})
        return [each.detail[:16] for each in result.trial_caveats if each.code == "error-cells"]

    assert said() == []
    assert said(numeric_covariates=("bmi",)) == ["Cell I2 of 'bmi'"]
    frame.loc[1, "MO"] = "#REF!"
    assert said() == ["Cell D3 of 'MO' "]


def test_dates_that_excel_half_converted_warn_only_if_used(qaly, run):
    name = "dated-half-converted.xlsx"
    assert "Warning: 'visit_date' mixes dates" in qaly(name, "--horizon", "12m").notes
    unused = run("score", FILES / name, "--value-set", CANADA, "--time", "none", "--id", "none")
    assert (unused.code, "mixes dates" in unused.notes) == (0, False)


def test_a_merged_cost_is_not_repeated_in_silence():
    rows = [
        ["id", "month", "state", "cost"],
        [1, 0, "11111", None],
        [1, 6, "11111", 90],
        [1, 12, "11111", None],
    ]
    data = sheet(rows, lambda cells: cells.merge_cells("D3:D4"))

    assert [c.costs_only for c in visits_of(data).caveats if c.code == "cost-merged"] == [True]


def test_a_declared_missing_code_labelled_dead_is_a_death(qaly):
    assert qaly("dead-declared-missing.sav").table["qaly"].iloc[-1] == pytest.approx(0.655825)


@pytest.mark.parametrize(
    ("label", "expected"), [("Patient died", 0.4), ("Not known if dead", np.nan), ("Refused", np.nan)]
)
@pytest.mark.parametrize(
    ("write", "code", "declared"),
    [(pyreadstat.write_sav, -1, "missing_ranges"), (pyreadstat.write_dta, "d", "missing_user_values")],
)
def test_other_declared_codes_are_missing(run, tmp_path, write, code, declared, label, expected):
    frame = pd.DataFrame({"id": [1, 1], "month": [0, 12], "utility": [0.8, code], "cost": [0, code]})
    columns = ("utility", "cost")
    options = {
        declared: {c: [code] for c in columns},
        "variable_value_labels": {c: {code: label} for c in columns},
    }
    (tmp_path / "a").write_bytes(statistical(write, frame, **options))
    assert read_path(tmp_path / "a").cells["cost"].tolist() == ["0", ""]
    np.testing.assert_allclose(run("qaly", tmp_path / "a").table["qaly"], [expected])


def test_single_precision_times(run):
    found = run("qaly", FILES / "float32-times.dta", "--horizon", "0.7y").table
    np.testing.assert_allclose(found["qaly"], [0.58645, 0.265], atol=1e-9)


def test_qualtrics_header_rows(run):
    file = FILES / "qualtrics-header-rows.csv"
    assert read_path(file).descriptions["Q2"] == "Self-care"
    found = run("score", file, "--value-set", "eq5d5l-england-2018", *QUESTIONS).table
    assert found["utility"].tolist() == [0.73, 0.302]


def test_an_error_in_a_joined_table_is_not_placed_in_the_patient_file(qaly, tmp_path, uploads):
    deaths = tmp_path / "deaths.xlsx"
    deaths.write_bytes(sheet([["id", "death_month"], ["P05", 30], ["P06", "#REF!"]]))
    trial = (uploads / "trial-long.csv").read_bytes()
    assert (
        "'death_month' (column B) of a joined table holds the error #REF!"
        in qaly(trial, "--join", deaths).notes
    )
    assert "another name" in qaly(trial, "--join", deaths, "--out", deaths).notes
