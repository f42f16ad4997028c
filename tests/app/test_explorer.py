import re
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from benchmarks.browser import Visitor, serve
from tests.pages import TITLES, charts, downloaded_table, each_tab, file_of, sees


def parameters(visitor):
    return {name: values[0] for name, values in parse_qs(urlsplit(visitor.page.url).query).items()}


def test_every_page_opens_by_its_url_on_a_cold_server(browser):
    with serve() as cold:
        visitor = Visitor(browser, cold.url)
        for url, title in reversed(TITLES.items()):
            visitor.open(url)
            expect(visitor.page).to_have_title(f"{title} · valuesets")
            expect(visitor.page.get_by_test_id("stSidebarNavLink")).to_have_count(len(TITLES))
        visitor.close()
    assert visitor.outside_requests == []


@pytest.mark.parametrize(
    ("url", "finding"),
    [
        ("value-set?set=sf6dv2-uk-2020", "−0.574"),
        ("compare?sets=eq5d5l-ca-2016,eq5d5l-be-2022", "and −0.148 across 2 value sets"),
        ("health-state?sets=eq5d3l-uk-1997&state=33333&set=eq5d3l-uk-1997", "−0.594"),
        ("catalogue?instrument=sf6dv2&search=&show=recommended&sort=name", "between −0.683 and −0.574"),
    ],
)
def test_a_link_carries_its_selection_and_every_tab_draws(visitor, url, finding):
    visitor.open(url)
    sees(visitor, finding)
    expect(charts(visitor).first).to_be_visible()
    expect(visitor.main.get_by_test_id("stVegaLiteChart").first).to_have_attribute(
        "aria-label", re.compile(r"\w")
    )
    assert list(each_tab(visitor))


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("value-set?set=atlantis", "There is no value set 'atlantis'"),
        ("compare?sets=eq5d5l-ca-2016,*x*", "There is no value set '*x*'"),
        ("health-state?state=99999&sets=atlantis", "'99999' is not a state"),
        ("catalogue?instrument=atlantis", "'atlantis', is not known"),
    ],
)
def test_an_unknown_id_in_a_link_is_named(visitor, url, message):
    visitor.open(url)
    sees(visitor, message)


def test_a_choice_goes_into_the_url_and_survives_a_reload(visitor):
    visitor.open("value-set")
    visitor.choose("Value set", "Belgium 2022 (EQ-5D-5L, hybrid)")
    assert parameters(visitor) == {"set": "eq5d5l-be-2022"}
    visitor.page.reload()
    sees(visitor, "Bouckaert 2022")


def test_a_chart_downloads_as_png_svg_and_csv(visitor):
    visitor.open("value-set?set=eq5d3l-uk-1997")
    assert visitor.download("PNG").startswith(b"\x89PNG")
    assert b"Mobility" in visitor.download("SVG")
    assert 0.386 in downloaded_table(visitor).round(6).to_numpy()


def test_ticked_sets_open_in_compare(visitor):
    visitor.open("catalogue?instrument=sf6dv2")
    visitor.click("List and tick", "tab")
    grid = visitor.main.get_by_test_id("stDataFrame").bounding_box()
    for row in (1, 2):
        visitor.page.mouse.click(grid["x"] + 16, grid["y"] + 33 * row + 16, delay=60)
        sees(visitor, f"{row} of 2 ticked")
        visitor.settle()
    visitor.click("Open in Compare")
    assert parameters(visitor) == {"sets": "sf6dv2-ca-qc-2024,sf6dv2-uk-2020"}


def test_an_own_set_works_everywhere_for_that_visitor_only(visitor, browser, server):
    rows = [f"{code}{level},-0.0{level}" for code in ("MO", "SC", "UA", "PD", "AD") for level in range(2, 6)]
    visitor.open("own-value-set")
    visitor.upload(file_of("\n".join(["term,value", *rows[1:]]), "mine.csv"))
    sees(visitor, "missing: MO2")
    visitor.upload(file_of("\n".join(["term,value", *rows]), "mine.csv"))
    visitor.click("Explore", "link")
    sees(visitor, "0.750")
    link = f"value-set?set={parameters(visitor)['set']}"
    visitor.go("Upload")
    visitor.upload(file_of("id,month,state\nA,0,55555\nA,12,11111\nB,0,55555\nB,12,55555\n"))
    visitor.go("QALYs")
    visitor.choose("Value set", "mine")
    sees(visitor, "Mean utility goes from 0.750 to 0.875")

    other = Visitor(browser, server.url)
    other.open(link)
    sees(other, "There is no value set")
    other.close()
