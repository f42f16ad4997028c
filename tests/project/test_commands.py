import io

import openpyxl
import pandas as pd
import pytest

from valuesets.patients import example_trial

CANADA = ("--value-set", "eq5d5l-ca-2016")


def test_list(run):
    listed = pd.read_csv(io.StringIO(run("list").out), index_col="id")
    assert listed["recommended"].sum() == 116
    assert listed.loc["sf6dv2-uk-2020", "worst"] == pytest.approx(-0.574)


def test_qaly(run, uploads):
    result = run("qaly", uploads / "trial-labels.xlsx", *CANADA, "--discount", 0.035)
    found, expected = pd.read_csv(io.StringIO(result.out)), pd.read_csv(uploads / "trial-expected.csv")
    assert found.columns.tolist() == ["id", "arm", "years", "qaly", "problem"]
    assert found["qaly"].tolist() == pytest.approx(
        expected["qaly_discounted_3.5"].tolist(), abs=1e-6, nan_ok=True
    )
    assert result.code == 0
    assert "QALYs for 5 of 6 patients" in result.notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*CANADA, "--discount", 3.5), "Write 3.5% as 0.035"),
        ((*CANADA, "--horizon", 12), "a number and a unit"),
        ((*CANADA, "--horizon", "3y"), "after the last visit"),
        (("--value-set", "eq5d3l-uk-1997"), "eq5d3l-uk-1997-crosswalk"),
        (("--value-set", "canada"), "no value set 'canada'"),
    ],
)
def test_a_bad_choice_exits_2_with_a_plain_message(run, uploads, arguments, message):
    result = run("qaly", uploads / "trial-long.csv", *arguments)
    assert (result.code, result.out) == (2, "")
    assert message in result.notes


def test_dates_ask_for_a_horizon(run, tmp_path):
    file = tmp_path / "dated.csv"
    file.write_text("id,date,utility\nA,2020-01-01,1\nA,2021-02-01,1\nB,2020-01-01,1\nB,2021-03-01,0\n")
    assert "--horizon 12m" in run("qaly", file).notes
    assert "A,All patients,1,1," in run("qaly", file, "--horizon", "12m").out


def test_report(run, tmp_path):
    data, out = tmp_path / "trial.csv", tmp_path / "pack.xlsx"
    data.write_bytes(example_trial())
    result = run(
        "report", *CANADA, "--value-set", "eq5d5l-be-2022", "--data", data, "--out", out, "--currency", "€"
    )
    assert (result.code, result.out) == (0, "")
    findings = " ".join(row[0] for row in openpyxl.load_workbook(out)["Key findings"].values)
    assert all(words in findings for words in ("simulated", "The value set", "€25,000"))


def test_report_refuses_to_overwrite_its_data_or_guess_a_format(run, tmp_path, uploads):
    data = tmp_path / "trial.xlsx"
    data.write_bytes((uploads / "trial-labels.xlsx").read_bytes())
    assert "overwrite" in run("report", *CANADA, "--data", data, "--out", data).notes
    assert data.read_bytes() == (uploads / "trial-labels.xlsx").read_bytes()
    assert ".html, .pptx or .xlsx" in run("report", *CANADA, "--out", tmp_path / "pack.pdf").notes


@pytest.mark.parametrize("command", [("analyse",), ("report", "--data")])
@pytest.mark.parametrize("flag", ["--model", "--unit-costs"])
def test_a_pack_never_replaces_another_file_that_was_read(run, tmp_path, command, flag):
    rows = pd.read_csv(io.BytesIO(example_trial())).head(120).assign(gp_visits=lambda rows: rows.index % 4)
    rows.to_csv(data := tmp_path / "trial.csv", index=False)
    tables = {
        "--model": {"Arm": ["Old", "New"], "Remission": [1, 2], "Active disease": [2, 2], "Cost": [0, 900]},
        "--unit-costs": {"item": ["gp_visits"], "unit cost": [50]},
    }
    pd.DataFrame(tables[flag]).to_excel(own := tmp_path / "mine.xlsx", index=False)
    before = own.read_bytes()
    result = run(*command, data, *CANADA, "--health-state", "disease_state", flag, own, "--out", own)
    assert "would overwrite a file that this analysis reads" in result.notes
    assert (result.code, own.read_bytes()) == (2, before)
