"""From an upload to QALYs, the decision and the pack."""

import io
import json
import re

import openpyxl
import pandas as pd
import pytest
from pptx import Presentation

from tests.pages import USING_PATIENTS, file_of
from valuesets.patients import example_trial

NOT_A_NUMBER = re.compile(r"\b(nan|NaN|inf)\b")
HEADER = "id,arm,month,MO,SC,UA,PD,AD,cost\n"


def test_nhs_file_from_upload_to_qaly_chart(dashboard, reference):
    expected = json.loads((reference / "patients" / "expected.json").read_text())["nhs-proms-long.csv"]
    before, after = (expected["mean_utility"][visit] for visit in ("Pre-op", "Post-op"))
    dashboard.open("upload")
    dashboard.upload(reference / "patients" / "nhs-proms-long.csv")
    dashboard.follow("results?tab=qalys")
    dashboard.fill("Pre-op", "0")
    dashboard.fill("Post-op", "6")
    dashboard.click("Use these times")
    dashboard.choose("Value set", "United Kingdom 1997 (EQ-5D-3L, TTO)")
    assert dashboard.charts
    dashboard.sees(f"Mean utility goes from {before:.3f} to {after:.3f}")
    assert dashboard.downloaded_table()["Mean utility"].tolist() == pytest.approx([before, after], abs=1e-6)


def test_from_the_example_trial_to_the_forest_plot(dashboard):
    dashboard.open("results?tab=qalys")
    dashboard.click("Use the simulated example trial")
    dashboard.sees("Simulated example", "more QALYs than Usual care")
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.sees("per QALY gained")
    dashboard.go("Does the value set matter?")
    dashboard.sees("50 value sets")
    dashboard.view("QALY difference")
    dashboard.click("All sets")
    forest = dashboard.downloaded_table(finding="forest")
    assert len(forest) == forest["Value set"].nunique() == 50
    assert forest["Value set"].str.contains("base case").sum() == 1


def test_choices_survive_and_no_result_goes_stale(dashboard, uploads):
    def qalys():
        dashboard.follow("results?tab=how-sure&view=left-out")
        return dashboard.downloaded_table("Every patient's QALY")["qaly"].tolist()

    expected = pd.read_csv(uploads / "trial-expected.csv")["qaly_discounted_3.5"].tolist()
    dashboard.open("upload")
    dashboard.upload(uploads / "trial-long.csv")
    dashboard.follow("results?tab=qalys")
    dashboard.fill("Discount, % a year", "3.5")
    dashboard.go("Compare")
    dashboard.follow("results?tab=qalys")
    assert qalys() == pytest.approx(expected, abs=1e-6, nan_ok=True)

    dashboard.go("Upload")
    dashboard.upload(file_of("id,month,state\nA,0,55555\nA,12,55555\n", "trial-long.csv"))
    dashboard.follow("results?tab=qalys")
    assert qalys() == pytest.approx([-0.1482])
    dashboard.choose("Value set", "United Kingdom 1997 (EQ-5D-5L, crosswalk to 3L TTO)")
    assert qalys() == pytest.approx([-0.594])


def test_the_pack_downloads_in_each_format(dashboard):
    dashboard.open("compare", sets="eq5d3l-uk-1997,eq5d3l-ca-2012")  # A small pack, as drawing is slow.
    dashboard.go("Committee pack")
    dashboard.fill("Title", "Spring meeting")
    order = dashboard.sorter["order"]
    dashboard.arrange(removed=[key for key in order[2:] if key != "appendix"])
    assert b"<h1>Spring meeting</h1>" in dashboard.download("Report (HTML)")
    deck = Presentation(io.BytesIO(dashboard.download("Slides (PowerPoint)")))
    assert deck.slides[0].shapes.title.text == "Spring meeting"
    assert openpyxl.load_workbook(io.BytesIO(dashboard.download("Numbers (Excel)"))).active["A1"].value == (
        "Spring meeting"
    )


@pytest.mark.long
def test_saved_settings_give_the_same_numbers_in_the_app_and_the_command(run, dashboard, uploads, tmp_path):
    def cells(workbook):
        return [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(workbook))]

    data, settings, out = tmp_path / "trial.csv", tmp_path / "settings.toml", tmp_path / "pack.xlsx"
    data.write_bytes(example_trial().replace(b"SIM-", b"Patient-"))
    own = uploads.parent / "saved" / "value-set-1.toml"
    dashboard.open("own-value-set")
    dashboard.upload(own)
    dashboard.go("Upload")
    dashboard.upload(data)
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.choose("Value set", "own)")
    dashboard.fill("Discount, % a year", "1.5")
    dashboard.fill("Threshold per QALY", "41000")
    dashboard.go("Committee pack")
    first = cells(dashboard.download("Numbers (Excel)"))
    assert all(words in str(first) for words in ("£41,000", "discounted at 1.5%", "own)"))
    dashboard.unfold("Save or reopen")
    settings.write_bytes(dashboard.download("Save settings"))
    assert b"Patient-" not in settings.read_bytes()

    assert run("report", "--settings", settings, "--data", data, "--out", out).code == 0
    assert cells(out.read_bytes()) == first

    dashboard.open("pack")
    dashboard.unfold("Save or reopen")
    dashboard.upload(settings)
    dashboard.go("Upload")
    dashboard.upload(data)
    dashboard.go("Committee pack")
    assert cells(dashboard.download("Numbers (Excel)")) == first


def test_two_large_files_that_differ_in_one_cell_differ_in_result(dashboard):
    rows = [f"P{number},{month},0.5" for number in range(30_000) for month in (0, 12)]
    dashboard.open("upload")
    for last in (0.5, -0.1):
        rows[31_337] = f"P15668,12,{last}"
        dashboard.go("Upload")
        dashboard.upload(file_of("\n".join(["id,month,utility", *rows])))
        dashboard.follow("results?tab=qalys")
        mean = dashboard.downloaded_table()["Mean utility"].iloc[1]
        assert mean == pytest.approx(0.5 + (last - 0.5) / 30_000, abs=1e-9)


@pytest.mark.parametrize(
    "rows",
    [
        "A,X,0,1,2,3,4,5,10\nA,X,12,1,1,2,2,2,20\n",
        "A,X,0,,,,,,1\nA,X,12,,,,,,1\nB,Y,0,,,,,,1\nB,Y,12,,,,,,1\n",
    ],
    ids=["one patient", "all answers missing"],
)
def test_every_page_survives_a_file_with_little_in_it(dashboard, rows):
    dashboard.open("upload")
    dashboard.upload(file_of(HEADER + rows))
    for title in USING_PATIENTS:
        dashboard.go(title)
        assert not NOT_A_NUMBER.search(dashboard.text), title
        for tab in dashboard.each_tab():
            assert not NOT_A_NUMBER.search(dashboard.text), (title, tab)


@pytest.mark.parametrize("url", ["results", "sensitivity"])
def test_a_page_without_patients_says_where_to_get_them(dashboard, url):
    dashboard.open(url)
    dashboard.sees("This page needs patients")
    dashboard.click("Upload", "link")
    assert dashboard.title == "Upload"
