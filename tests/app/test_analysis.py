import io
import json

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect
from pptx import Presentation

from tests.pages import charts, downloaded_table, each_tab, file_of, sees
from valuesets.patients import example_trial


def test_nhs_file_from_upload_to_qaly_chart(visitor, reference):
    expected = json.loads((reference / "patients" / "expected.json").read_text())["nhs-proms-long.csv"]
    before, after = (expected["mean_utility"][visit] for visit in ("Pre-op", "Post-op"))
    visitor.open("upload")
    visitor.upload(reference / "patients" / "nhs-proms-long.csv")
    visitor.fill("Pre-op", "0")
    visitor.fill("Post-op", "6")
    visitor.go("QALYs")
    visitor.choose("Value set", "United Kingdom 1997 (EQ-5D-3L, TTO)")
    expect(charts(visitor).first).to_be_visible()
    sees(visitor, f"Mean utility goes from {before:.3f} to {after:.3f}")
    assert downloaded_table(visitor)["Mean utility"].tolist() == pytest.approx([before, after], abs=1e-6)


def test_from_the_example_trial_to_the_forest_plot(visitor):
    visitor.open()
    visitor.click("Try the simulated example trial")
    sees(visitor, "Simulated example trial", "more QALYs than Usual care")
    assert len(list(each_tab(visitor))) == 6
    visitor.go("Cost-effectiveness")
    sees(visitor, "per QALY gained")
    expect(charts(visitor).first).to_contain_text("Cost difference")  # As SVG, whose text follows the theme.
    assert len(list(each_tab(visitor))) == 2
    visitor.go("Does the value set matter?")
    sees(visitor, "across 50 value sets the difference runs from")
    expect(charts(visitor).first).to_contain_text("Canada 2016 (TTO), base case")
    assert len(downloaded_table(visitor)) == 50


def test_choices_survive_and_no_result_goes_stale(visitor, uploads):
    def qalys():
        visitor.click("Who was left out", "tab")
        return downloaded_table(visitor, "Every patient's QALY")["qaly"].tolist()

    expected = pd.read_csv(uploads / "trial-expected.csv")["qaly_discounted_3.5"].tolist()
    visitor.open("upload")
    visitor.upload(uploads / "trial-long.csv")
    visitor.go("QALYs")
    visitor.fill("Discount, % a year", "3.5")
    visitor.go("Compare")
    visitor.go("QALYs")
    assert qalys() == pytest.approx(expected, abs=1e-6, nan_ok=True)

    visitor.go("Upload")
    visitor.upload(file_of("id,month,state\nA,0,55555\nA,12,55555\n", "trial-long.csv"))
    visitor.go("QALYs")
    assert qalys() == pytest.approx([-0.1482])
    visitor.choose("Value set", "United Kingdom 1997 (EQ-5D-5L, crosswalk to 3L TTO)")
    assert qalys() == pytest.approx([-0.594])


def test_the_pack_downloads_in_each_format_and_presents(visitor):
    visitor.open("pack")
    visitor.fill("Title", "Spring meeting")
    assert b"<h1>Spring meeting</h1>" in visitor.download("Report (HTML)")
    deck = Presentation(io.BytesIO(visitor.download("Slides (PowerPoint)")))
    assert deck.slides[0].shapes.title.text == "Spring meeting"
    assert openpyxl.load_workbook(io.BytesIO(visitor.download("Numbers (Excel)"))).active["A1"].value == (
        "Spring meeting"
    )

    visitor.click("Present")
    expect(visitor.page.get_by_test_id("stSidebar")).to_be_hidden()
    visitor.click("Next")
    sees(visitor, "The lowest utility is between −0.725 and −0.148", "2 of ")
    expect(visitor.main.locator(".st-key-slide img")).to_be_visible()
    visitor.click("Previous")
    sees(visitor, "Spring meeting", "1 of ")
    visitor.click("Stop presenting")
    expect(visitor.page.get_by_test_id("stSidebar")).to_be_visible()


def test_saved_settings_give_the_same_numbers_in_the_app_and_the_command(run, visitor, uploads, tmp_path):
    def cells(workbook):
        return [list(sheet.values) for sheet in openpyxl.load_workbook(io.BytesIO(workbook))]

    data, settings, out = tmp_path / "trial.csv", tmp_path / "settings.toml", tmp_path / "pack.xlsx"
    data.write_bytes(example_trial().replace(b"SIM-", b"Patient-"))
    own = uploads.parent / "saved" / "value-set-1.toml"
    visitor.open("own-value-set")
    visitor.upload(own)
    visitor.go("Upload")
    visitor.upload(data)
    visitor.go("Cost-effectiveness")
    visitor.choose("Value set", "own)")
    visitor.fill("Discount, % a year", "1.5")
    visitor.fill("Threshold per QALY", "41000")
    visitor.go("Committee pack")
    first = cells(visitor.download("Numbers (Excel)"))
    assert all(words in str(first) for words in ("£41,000", "discounted at 1.5%", "own)"))
    visitor.unfold("Save or reopen")
    settings.write_bytes(visitor.download("Save settings"))
    assert b"Patient-" not in settings.read_bytes()

    assert run("report", "--settings", settings, "--data", data, "--out", out).code == 0
    assert cells(out.read_bytes()) == first

    visitor.open("pack")
    visitor.unfold("Save or reopen")
    visitor.upload(settings)
    visitor.go("Upload")
    visitor.upload(data)
    visitor.go("Committee pack")
    assert cells(visitor.download("Numbers (Excel)")) == first
