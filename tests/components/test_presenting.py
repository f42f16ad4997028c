"""The pack on a projector."""

import html
import io
import re

import pytest
from playwright.sync_api import expect
from pptx import Presentation

from valuesets.figures.export import images

SMALL = "compare?sets=eq5d3l-uk-1997,eq5d3l-ca-2012"
FULL_SCREEN = "Boolean(document.fullscreenElement)"


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr(images, "svg", lambda *_, **__: b"<svg/>")


def slides(dashboard):
    return [each.proto.body for each in dashboard.app.get("html") if "<section" in each.proto.body]


def titles(dashboard):
    return [html.unescape(re.search("<h1>(.*)</h1>", slide)[1]) for slide in slides(dashboard)]


def test_the_story_has_the_deck_s_slides_in_its_order_and_a_title_stays_text(dashboard, undrawn):
    dashboard.open(SMALL)
    dashboard.go("Committee pack")
    dashboard.fill("Title", "<b>Spring</b> meeting")
    deck = [s.shapes.title.text for s in Presentation(io.BytesIO(dashboard.download("PowerPoint"))).slides]
    dashboard.click("Present")
    end = deck.index("Appendix") + 1
    assert titles(dashboard)[:end] == deck[:end]
    assert "<b>" not in slides(dashboard)[0]
    dashboard.click("Stop presenting")
    assert dashboard.control("Title").value == "<b>Spring</b> meeting"


def test_a_long_table_runs_over_slides_and_loses_no_row(dashboard, undrawn):
    dashboard.open()
    dashboard.click("Try a simulated trial")
    dashboard.go("Committee pack")
    dashboard.click("Present")
    parts = [slide for slide in slides(dashboard) if re.search(r"\(\d of \d\)</h1>", slide)]
    assert all(slide.count("<tr>") <= 14 for slide in parts)
    places = {name for slide in parts for name in re.findall(r"<tr><td[^>]*>([^<]* 20\d\d[^<]*)<", slide)}
    assert len(places) >= 50


def test_leaving_the_page_ends_the_talk(dashboard, undrawn):
    dashboard.open("pack")
    dashboard.click("Present")
    dashboard.go("Compare")
    dashboard.go("Committee pack")
    assert slides(dashboard) == []


def test_a_talk_fills_the_screen_follows_a_clicker_and_resumes(visitor):
    page = visitor.page
    number, sidebar = page.locator(".slide-number"), page.get_by_test_id("stSidebar")
    visitor.open(SMALL)
    visitor.go("Committee pack")
    visitor.click("Present")
    assert page.evaluate(FULL_SCREEN)
    expect(sidebar).to_be_hidden()
    for key in ("PageUp", "PageDown", "PageDown", "Space", "F5", "PageUp"):
        page.keyboard.press(key)
    expect(number).to_have_text(re.compile("^3 of"))
    expect(page.locator(".slide:visible img")).to_be_visible()

    page.keyboard.press("Escape")
    expect(sidebar).to_be_visible()
    page.wait_for_function(f"!{FULL_SCREEN}")
    visitor.click("Present")
    expect(number).to_have_text(re.compile("^Resumed at 3 of"))
    page.evaluate("document.exitFullscreen()")  # All that a page hears of a real Escape on the full screen.
    expect(sidebar).to_be_visible()
