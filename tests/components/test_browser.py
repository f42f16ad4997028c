"""What only a browser shows: addresses, drawing, inert Markdown, and files on their way in and out."""

import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks.browser import Visitor, serve
from tests.pages import TITLES, USING_PATIENTS, charts, downloaded_table, each_tab, file_of, sees
from valuesets.patients import example_trial


def parameters(visitor):
    return {name: values[0] for name, values in parse_qs(urlsplit(visitor.page.url).query).items()}


def draws(visitor):
    """Each chart on the page has been drawn, and has a name for a screen reader."""
    for chart in visitor.main.get_by_test_id("stVegaLiteChart").all():
        expect(chart.locator("svg.marks")).to_be_visible()
        expect(chart).to_have_attribute("aria-label", re.compile(r"\w"))


def every_tab_draws(visitor):
    expect(charts(visitor).first).to_be_visible()
    draws(visitor)
    for _ in each_tab(visitor):
        draws(visitor)


@pytest.mark.long
def test_every_page_opens_by_its_url_on_a_cold_server(browser):
    with serve() as cold:
        visitor = Visitor(browser, cold.url)
        for url, title in reversed(TITLES.items()):
            visitor.open(url)
            expect(visitor.page).to_have_title(f"{title} · valuesets")
            expect(visitor.page.get_by_test_id("stSidebarNavLink")).to_have_count(len(TITLES))
        visitor.close()
    assert visitor.outside_requests == []


def test_a_choice_goes_into_the_url_and_survives_a_reload(visitor):
    visitor.open("value-set")
    visitor.choose("Value set", "Belgium 2022 (EQ-5D-5L, hybrid)")
    assert parameters(visitor) == {"set": "eq5d5l-be-2022"}
    visitor.page.reload()
    sees(visitor, "Bouckaert 2022")


@pytest.mark.long
def test_the_explorer_pages_draw(visitor):
    visitor.open("catalogue")
    for title in ("Catalogue", "Value set", "Compare"):
        visitor.go(title)
        every_tab_draws(visitor)


def test_ticked_sets_open_in_compare(visitor):
    visitor.open("catalogue?instrument=sf6dv2")
    visitor.click("List", "tab")
    grid = visitor.main.get_by_test_id("stDataFrame").bounding_box()
    for row in (1, 2):
        visitor.page.mouse.click(grid["x"] + 16, grid["y"] + 33 * row + 16, delay=60)
        sees(visitor, f"{row} of 2 ticked")
        visitor.settle()
    visitor.click("Open in Compare")
    assert parameters(visitor) == {"sets": "sf6dv2-ca-qc-2024,sf6dv2-uk-2020"}


def test_a_file_goes_in_its_scores_come_out_and_a_reload_forgets_it(visitor):
    visitor.open("upload")
    visitor.upload(file_of("id,arm,state\nA,<b>x</b>,55555\nB,*x*,11111\n"))
    sees(visitor, "*x*", "<b>x</b>")
    expect(visitor.main.locator("b, em")).to_have_count(0)
    visitor.choose("Value set", "Belgium 2022")
    scores = downloaded_table(visitor, "Download the scores")
    assert scores["utility"].tolist() == pytest.approx([-0.532, 1], abs=1e-3)
    visitor.go("Results")
    visitor.page.reload()
    sees(visitor, "This page needs patients")


def test_the_analysis_pages_draw_and_an_arm_s_name_stays_text(visitor):
    names = ["<b>x</b> *y* :red[z]", "![a](http://localhost/a) $b$ :smile:"]
    data = example_trial().decode().replace("New treatment", names[0]).replace("Usual care", names[1])
    # In SVG, whose text follows the theme.
    labels = {"Results": "Cost difference", "Does the value set matter?": "base case"}
    visitor.open("upload")
    visitor.upload(file_of(data))
    for title in USING_PATIENTS:
        visitor.go(title)
        if title == "Does the value set matter?":
            visitor.click("QALY difference", "radio")  # Whose axis names the reference arm.
        sees(visitor, *names)
        expect(visitor.main.locator("b, em, img, .katex")).to_have_count(0)
        if title in labels:
            expect(charts(visitor).first).to_contain_text(labels[title])
        if title != "Committee pack":
            every_tab_draws(visitor)
