"""Tabs in links, and the browser's Back button."""

import re

import pytest
from playwright.sync_api import expect

from components.controls import tabs
from tests.paths import ROOT

INTERFACE = ROOT / "docs" / "interface.md"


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
