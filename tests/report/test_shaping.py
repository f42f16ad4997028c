"""Adding, moving and removing on the dashboard."""

import io
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.pages import file_of
from tests.report.packs import trial
from valuesets.pipeline import packing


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


def test_a_chart_of_an_own_set_comes_back_with_the_settings(dashboard):
    dashboard.open("estimate?tab=import")
    dashboard.upload(file_of("term,value\nSL2,-0.1\nEN2,-0.3", "rest.csv"))
    dashboard.click("Explore")
    dashboard.tab("Worse than dead")
    title = dashboard.texts("header")[0]
    dashboard.click("Add to pack")
    dashboard.unfold("Save or reopen")
    saved = dashboard.download("Save settings")
    dashboard.open("pack")
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(saved, "saved.toml"), "Reopen settings")
    dashboard.sees(title)


def test_slides_are_moved_removed_and_put_back_with_nothing_rebuilt(dashboard, monkeypatch):
    dashboard.open("compare", sets="eq5d3l-uk-1997,eq5d3l-ca-2012")
    dashboard.click("Make slides of this comparison")
    monkeypatch.delattr(packing, "gather")
    usual, (first, second, *rest) = titles(dashboard), dashboard.sorter["order"]
    before = {each["key"]: each for each in dashboard.sorter["thumbnails"]}
    dashboard.arrange([second, first, *rest])
    assert titles(dashboard)[0] == before[second]["title"] != usual[0]
    assert {key: each["picture"] for key, each in before.items()} == {
        each["key"]: each["picture"] for each in dashboard.sorter["thumbnails"]
    }
    dashboard.arrange(removed=[first])
    assert usual[0] not in titles(dashboard)
    assert dashboard.sorter["order"] == [second, first, *rest]  # So it would go back to where it was.
    dashboard.read_slide(first)
    assert dashboard.texts("header")[0] == usual[0]
    dashboard.click("Undo every move")
    assert titles(dashboard) == usual


def test_thumbnails_follow_the_mouse_and_the_keyboard(visitor):
    page, name = visitor.page, "<img src=x> *meeting*"
    story = page.get_by_role("listbox", name="Story").get_by_role("option")

    def keys():
        visitor.settle()
        return [each.get_attribute("data-key") for each in story.all()][2:]

    visitor.open("pack")
    first, second, third, *rest = keys()
    expect(story.nth(2)).to_be_in_viewport(ratio=1)
    expect(story.nth(2).locator("[data-picture]")).to_have_css(
        "background-image", re.compile("data:image/png")
    )
    story.nth(4).drag_to(story.nth(2), target_position={"x": 5, "y": 40})
    assert keys() == [third, first, second, *rest]
    story.nth(2).focus()
    for key in ("Shift+ArrowRight", "Shift+ArrowRight", "ArrowLeft", "Delete"):
        page.keyboard.press(key)
    visitor.settle()
    visitor.click("Title and options")
    visitor.fill("Title", name)
    page.keyboard.press("Escape")
    visitor.go("Start")  # The thumbnails are then made afresh, from the settings.
    visitor.go("Committee pack")
    assert keys() == [first, third, *rest]
    expect(story.first).to_contain_text(name)
    page.get_by_role("listbox", name="Removed").get_by_role("option").click()
    visitor.click("Put back")
    assert keys() == [first, second, third, *rest]
    in_appendix = page.get_by_role("listbox", name="Appendix").locator("[data-picture]").first
    page.locator(".sorter summary").click()
    expect(in_appendix).to_have_css("background-image", re.compile("data:image/png"))
    story.nth(2).press("Enter")
    expect(page.get_by_role("dialog").locator("svg.marks")).to_be_visible()
