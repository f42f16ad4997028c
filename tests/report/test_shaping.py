"""Adding, moving and removing on the dashboard."""

import io

import openpyxl
import pytest

from tests.report.packs import trial


def titles(dashboard):
    book = openpyxl.load_workbook(io.BytesIO(dashboard.download("Numbers (Excel)")))
    return [row[1] for row in book["Contents"].values][1:]


@pytest.fixture
def data(tmp_path):
    frame = trial({"Control": (0, 500), "Drug": (0.2, 1500)})
    frame.assign(severity=frame.index // 8 % 2).to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


def test_an_added_chart_follows_the_settings_and_is_saved(run, dashboard, data, tmp_path):
    dashboard.open("upload")
    dashboard.upload(data)
    dashboard.follow("results?tab=patients")
    dashboard.click("Add to pack")
    dashboard.follow("results?tab=qalys")
    dashboard.view("One patient")
    assert "Add to pack" not in dashboard.labels("button")
    dashboard.go("Committee pack")
    assert "Mean utility over all groups is 0.350 at Month 0 and 0.450 at Month 12" in titles(dashboard)
    dashboard.unfold("Save or reopen")
    (tmp_path / "saved.toml").write_bytes(dashboard.download("Save settings"))
    trial({"Control": (0, 500), "Drug": (0.4, 1500)}).to_csv(data, index=False)
    assert (
        run(
            "report", "--settings", tmp_path / "saved.toml", "--data", data, "--out", tmp_path / "p.xlsx"
        ).code
        == 0
    )
    assert "0.550 at Month 12" in str(list(openpyxl.load_workbook(tmp_path / "p.xlsx")["Contents"].values))


def test_a_comparison_becomes_slides_that_can_be_rearranged(dashboard):
    dashboard.open("compare", sets="eq5d3l-uk-1997,eq5d3l-ca-2012")
    dashboard.click("Make slides of this comparison")
    dashboard.sees("how far do United Kingdom 1997")
    ranges, summary, worse, *rest = titles(dashboard)
    dashboard.view("Reorder or remove")
    dashboard.click("Down")
    assert titles(dashboard) == [worse, ranges, summary, *rest]
    dashboard.click("Remove")
    assert titles(dashboard) == [ranges, summary, *rest]
    dashboard.click("Go back to the usual pack")
    assert titles(dashboard) == [ranges, summary, worse, *rest]
