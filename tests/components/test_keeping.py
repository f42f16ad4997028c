"""Nothing is lost by accident: saving, reopening, tabs in links, Back, and the warning before leaving."""

import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from components.controls import tabs
from tests.pages import file_of, sees

INTERFACE = Path(__file__).parents[2] / "docs" / "interface.md"
OWN = "id,arm,month,state\nA,X,0,12345\nA,X,12,11222\nB,Y,0,21345\nB,Y,12,21222\n"


def saved(dashboard):
    dashboard.unfold("Save or reopen")
    return file_of(dashboard.download("Save settings"), "settings.toml")


def reopen(dashboard, settings):
    dashboard.unfold("Save or reopen")
    dashboard.upload(settings, "Reopen settings")


def would_warn(dashboard):
    return any('data-has-work="true">' in each.proto.body for each in dashboard.app.get("html"))


def test_settings_saved_on_one_page_reopen_on_another_and_ask_for_their_file(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(OWN))
    dashboard.go("QALYs")
    dashboard.fill("Discount, % a year", "1.5")
    settings = saved(dashboard)
    dashboard.open()
    reopen(dashboard, settings)
    dashboard.click("Upload that file")
    dashboard.upload(file_of(OWN))
    dashboard.go("QALYs")
    assert dashboard.control("Discount, % a year").value == 1.5


def test_settings_saved_with_the_example_bring_it_back(dashboard):
    dashboard.open("patients")
    dashboard.click("example")
    settings = saved(dashboard)
    dashboard.open("patients")
    reopen(dashboard, settings)
    dashboard.sees("The settings are reopened.", "Simulated example trial")
    assert dashboard.control("Value set").value == "eq5d5l-uk-2026"
    assert dashboard.texts("warning") == []


def test_a_file_that_is_not_settings_is_refused_and_changes_nothing(dashboard):
    dashboard.open("value-set")
    reopen(dashboard, file_of(OWN))
    assert "settings file" in dashboard.texts("error")[0]
    assert not would_warn(dashboard)


def test_an_uploader_of_small_files_states_its_own_limit(dashboard):
    dashboard.open("own-value-set")
    dashboard.unfold("Save or reopen")
    assert [each.proto.max_upload_size_mb for each in dashboard.app.get("file_uploader")] == [5, 5]


def test_looking_around_is_no_reason_to_warn_but_a_file_is(dashboard):
    dashboard.open("compare")
    for title in ("Committee pack", "Estimate", "Upload"):
        dashboard.go(title)
        assert not would_warn(dashboard), title
    dashboard.upload(file_of(OWN))
    assert would_warn(dashboard)


def documented_tabs():
    section = INTERFACE.read_text("utf-8").partition("| Path | Values of `tab` |")[2]
    rows = re.findall(r"^\| `/([\w-]+)` \| (.+) \|$", section.partition("\n\n")[0], re.MULTILINE)
    assert len(rows) >= 8
    return [(url, re.findall(r"`([\w-]+)`", ids)) for url, ids in rows]


@pytest.mark.parametrize(("url", "ids"), documented_tabs())
def test_every_documented_tab_keeps_its_id(dashboard, monkeypatch, url, ids):
    drawn = []

    def note_and_stop(labels, **_):
        drawn.extend(labels)
        tabs.st.stop()

    monkeypatch.setattr(tabs.st, "tabs", note_and_stop)
    dashboard.open(url)
    if not drawn:
        dashboard.click("example")
    assert set(ids) <= set(map(tabs.tab_id, drawn))


def test_a_link_opens_its_tab_and_a_tab_goes_into_the_link(dashboard):
    dashboard.open("value-set?set=eq5d5l-be-2022&tab=source")
    assert dashboard.charts == []
    dashboard.tab("Worse than dead")
    assert dashboard.parameters == {"set": "eq5d5l-be-2022", "tab": "worse-than-dead"}
    dashboard.tab("Decrements")
    assert dashboard.parameters == {"set": "eq5d5l-be-2022"}


def test_a_link_s_tab_waits_for_the_patients(dashboard):
    dashboard.open("qalys?tab=left-out")
    dashboard.click("example")
    assert "Every patient's QALY" in " ".join(dashboard.labels("download_button"))


def test_an_unknown_tab_is_said(dashboard):
    dashboard.open("compare?tab=*nothing*")
    assert dashboard.texts("warning") == ["There is no tab '*nothing*' here, so 'Overview' is open instead."]
    assert dashboard.charts


def test_back_takes_one_press_a_page_and_returns_to_its_tab(visitor):
    page = visitor.page
    visitor.open("catalogue")
    visitor.tab("Most alike")
    catalogue = page.url
    visitor.go("Compare")
    visitor.choose("Ready-made comparison", "UK and Quebec")
    visitor.tab("Ranking")
    compare = page.url
    visitor.go("Health state")
    for url, tab in ((compare, "Ranking"), (catalogue, "Most alike")):
        page.go_back()
        expect(page.get_by_role("tab", selected=True)).to_have_text(tab)
        visitor.settle()
        assert page.url == url
    page.go_back()
    assert page.url == "about:blank"


def test_a_reload_warns_only_when_there_is_something_to_lose(visitor):
    asked = []
    visitor.page.on("dialog", lambda dialog: (asked.append(dialog.type), dialog.dismiss()))
    visitor.open("upload")
    visitor.page.get_by_role("heading", name="Upload").first.click()
    visitor.page.reload()
    visitor.settle()
    visitor.upload(file_of(OWN))
    visitor.click("Save or reopen")
    assert visitor.download("Save settings")
    assert asked == []
    with visitor.page.expect_event("dialog"):
        visitor.page.evaluate("setTimeout(() => location.reload())")
    assert asked == ["beforeunload"]
    sees(visitor, "trial.csv")
