"""The pack on a projector."""

import html
import io
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect
from pptx import Presentation

from components.views.pack import presenting
from tests.report.packs import pack_of, trial
from valuesets.figures.export import images
from valuesets.report.formats import what_if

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
    before_appendix = titles(dashboard).index("Appendix") - 1
    assert titles(dashboard)[before_appendix] == "What if?"
    assert slides(dashboard)[before_appendix].count("<option>") >= 50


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


def test_arrows_stay_with_the_slider_and_a_clicker_still_turns_the_slide(browser):
    asked = pack_of(trial({"Usual care": (0, 1000), "New": (0.2, 3200)}), threshold=20_000).what_if
    here = Path(presenting.__file__)
    bodies = {"summary": "", "plane": "", asked.key: what_if.markup(asked), "appendix": ""}
    slide = '<section class="slide" data-key="{}"><div class="slide-body">{}</div></section>'.format
    controls = presenting._template().module.controls(asked)
    with browser.new_context() as context:
        page = context.new_page()
        for script in (here.with_suffix(".js"), what_if.SCRIPT):
            page.add_script_tag(path=script)
        for style in (here.with_suffix(".css"), what_if.STYLE):
            page.add_style_tag(path=style)
        page.evaluate(
            "markup => document.body.innerHTML = markup",
            "".join(slide(*each) for each in bodies.items())
            + f'<div class="st-key-slide-controls st-key-stop-presenting">{controls}</div>',
        )
        number = page.locator(".slide-number")
        page.get_by_role("button", name="What if?").click()
        page.get_by_role("slider").press("ArrowRight")
        expect(page.locator(".what-if-threshold")).to_have_text("£22,500")
        expect(number).to_have_text("3 of 4")
        expect(page.get_by_role("button", name="Back to slide 1")).to_be_visible()
        page.keyboard.press("PageUp")
        page.keyboard.press("ArrowLeft")
        expect(number).to_have_text("1 of 4")
