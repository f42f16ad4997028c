"""The pages that explore value sets."""

import pytest

from tests.dashboard import Dashboard
from tests.pages import TITLES, file_of


@pytest.mark.parametrize(
    ("url", "finding"),
    [
        ("value-set?set=sf6dv2-uk-2020", "−0.574"),
        ("compare?sets=eq5d5l-ca-2016,eq5d5l-be-2022", "and −0.148 across 2 value sets"),
        ("health-state?sets=eq5d3l-uk-1997&state=33333&set=eq5d3l-uk-1997", "−0.594"),
        ("catalogue?instrument=sf6dv2&search=&show=recommended&sort=name", "between −0.683 and −0.574"),
    ],
)
def test_a_link_carries_its_selection_and_every_tab_opens(dashboard, url, finding):
    dashboard.open(url)
    dashboard.sees(finding)
    assert dashboard.charts
    assert list(dashboard.each_tab())


@pytest.mark.parametrize(
    ("url", "message"),
    [
        ("value-set?set=atlantis", "There is no value set 'atlantis'"),
        ("compare?sets=eq5d5l-ca-2016,*x*", "There is no value set '*x*'"),
        ("health-state?state=99999&sets=atlantis", "'99999' is not a state"),
        ("catalogue?instrument=atlantis", "'atlantis', is not known"),
    ],
)
def test_an_unknown_id_in_a_link_is_named(dashboard, url, message):
    dashboard.open(url)
    dashboard.sees(message)


def test_a_chart_downloads_as_png_svg_and_csv(dashboard):
    dashboard.open("value-set?set=eq5d3l-uk-1997")
    assert dashboard.download("PNG").startswith(b"\x89PNG")
    assert b"Mobility" in dashboard.download("SVG")
    decrements = dashboard.downloaded_table().astype({"Level": str}).set_index(["Dimension", "Level"])
    assert decrements.loc[("Pain/discomfort", "3"), "Decrement"] == pytest.approx(0.386)


def test_an_own_set_works_everywhere_for_that_visitor_only(dashboard):
    rows = [f"{code}{level},-0.0{level}" for code in ("MO", "SC", "UA", "PD", "AD") for level in range(2, 6)]
    dashboard.open("own-value-set")
    dashboard.upload(file_of("\n".join(["term,value", *rows[1:]]), "mine.csv"))
    dashboard.sees("missing: MO2")
    dashboard.upload(file_of("\n".join(["term,value", *rows]), "mine.csv"))
    dashboard.click("Explore", "link")
    dashboard.sees("0.750")
    link = f"value-set?set={dashboard.parameters['set']}"
    dashboard.go("Upload")
    dashboard.upload(file_of("id,month,state\nA,0,55555\nA,12,11111\nB,0,55555\nB,12,55555\n"))
    dashboard.go("QALYs")
    dashboard.choose("Value set", "mine")
    dashboard.sees("Mean utility goes from 0.750 to 0.875")

    other = Dashboard()
    other.open(link)
    other.sees("There is no value set")


@pytest.mark.parametrize(("url", "title"), TITLES.items())
def test_every_page_has_its_url(dashboard, url, title):
    dashboard.open(url)
    assert dashboard.title == title
