"""The pages that explore value sets."""

import io

import openpyxl
import pytest

from tests.dashboard import Dashboard
from tests.pages import TITLES, file_of
from tests.paths import DATA


@pytest.mark.parametrize(
    ("url", "finding"),
    [
        ("value-set?set=sf6dv2-uk-2020", "−0.574"),
        ("compare?sets=eq5d5l-ca-2016,eq5d5l-be-2022", "against −0.148 for Canada"),
        ("health-state?sets=eq5d3l-uk-1997&state=33333&set=eq5d3l-uk-1997", "−0.594"),
        ("catalogue?instrument=sf6dv2&search=&show=recommended&sort=name", "−0.574 in United Kingdom"),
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
    dashboard.open("estimate?tab=import")
    dashboard.upload(file_of("\n".join(["term,value", *rows[1:]]), "mine.csv"))
    dashboard.sees("missing: MO2")
    dashboard.upload(file_of("\n".join(["term,value", *rows]), "mine.csv"))
    dashboard.click("Explore", "link")
    dashboard.sees("0.750")
    link = f"value-set?set={dashboard.parameters['set']}"
    dashboard.go("Upload")
    dashboard.upload(file_of("id,month,state\nA,0,55555\nA,12,11111\nB,0,55555\nB,12,55555\n"))
    dashboard.follow("results?tab=qalys")
    dashboard.choose("Value set", "mine")
    dashboard.sees("Mean utility goes from 0.750 to 0.875")

    other = Dashboard()
    other.open(link)
    other.sees("There is no value set")


@pytest.mark.parametrize(("url", "title"), TITLES.items())
def test_every_page_has_its_url(dashboard, url, title):
    dashboard.open(url)
    assert dashboard.title == title


def test_the_example_is_offered_for_weighting_and_is_labelled(dashboard):
    dashboard.open("compare?weight=patients&sets=eq5d5l-ca-2016,eq5d5l-be-2022,sf6dv2-ca-qc-2024")
    assert not dashboard.charts
    dashboard.click("Use the simulated example trial")
    dashboard.sees("Simulated data", "mean utility", "Quebec 2024 (SF-6Dv2, DCE) cannot be shown")
    for tab in dashboard.tabs[1:-1]:
        dashboard.tab(tab)
        dashboard.sees("Simulated data")


def test_patients_are_counted_by_visit_and_arm_with_a_crosswalk_on_offer(dashboard):
    rows = "A,x,0,33333\nA,x,12,11112\nB,y,0,11111\nB,y,12,11111\nC,y,0,\n"
    dashboard.open("upload")
    dashboard.upload(file_of("id,arm,month,eq5d3l\n" + rows))
    dashboard.go("Value set")
    dashboard.click("Patients", "radio")
    dashboard.click("Use crosswalks")
    assert dashboard.parameters["set"] == "eq5d5l-ca-2016-crosswalk"
    dashboard.choose("Value set", "United States 2005 (EQ-5D-3L")
    dashboard.choose("Value set", "United Kingdom 1997 (EQ-5D-3L")
    dashboard.sees("4 complete answers, leaving out 1 visit", "0.56")  # (-0.594 + 0.848 + 1 + 1) / 4
    assert list(dashboard.each_tab())
    dashboard.tab("Worse than dead")
    dashboard.choose("Arm", "x")
    dashboard.sees("1 of 2 answers (50.0%) is worse than dead")
    dashboard.choose("Visit", "12")
    dashboard.sees("0.848")


def test_the_full_loss_from_one_problem_is_offered(dashboard):
    dashboard.open("compare?sets=eq5d5l-sg-heart-2022,eq5d5l-sg-2025&tab=decrements")
    dashboard.sees("The largest is 0.317")
    dashboard.click("Full loss", "radio")
    losses = dashboard.downloaded_table().query("Dimension == 'Mobility' and Level == 5")["Decrement"]
    assert losses.iloc[0] == pytest.approx((0.281 + 0.255) / 0.804)


def test_a_change_of_state(dashboard):
    dashboard.open("health-state?sets=eq5d3l-uk-1997&state=33333")
    dashboard.click("Before and after")
    dashboard.fill("After", "11112")
    dashboard.sees("Going from 33333 to 11112 gains 1.442")
    dashboard.click("Every set", "radio")
    gains = dashboard.downloaded_table()["Gain"]
    assert len(gains) == 49
    assert gains.is_monotonic_decreasing
    dashboard.choose("Value sets", "Québec")
    dashboard.click("SF-6Dv2", "radio")
    dashboard.sees("Going from 223221 to 112111")


def test_a_search_covers_every_instrument_and_says_how_a_country_s_sets_differ(dashboard):
    dashboard.open("catalogue")
    dashboard.fill("Search", "Holland")
    dashboard.tab("List")
    dashboard.sees("Netherlands: these 4 value sets differ in instrument, year and method")
    assert list(dashboard.each_tab())


def test_an_own_instrument_works_everywhere_for_that_visitor_only(dashboard):
    levels = {"SL": 4, "EN": 3, "WO": 2}
    rows = [f"{code}{n},-0.{n},Tiny" for code, most in levels.items() for n in range(2, most + 1)]
    patients = file_of("id,month,sl,en,wo\nA,0,4,3,1\nA,12,1,1,1\nB,0,2,1,1\nB,12,2,1,1\n")
    dashboard.open("estimate?tab=import")
    dashboard.upload(file_of("\n".join(["term,value,instrument", *rows]), "mine.csv"))
    dashboard.sees("your own instrument, Tiny, with 24 states")
    dashboard.click("Explore", "link")
    dashboard.sees("Your own, not checked")
    assert list(dashboard.each_tab())
    dashboard.follow("health-state", sets=dashboard.parameters["set"])
    dashboard.sees("State 222 scores 0.400")
    dashboard.go("Catalogue")
    dashboard.choose("Instrument", "Tiny")
    assert list(dashboard.each_tab())
    dashboard.go("Upload")
    dashboard.upload(patients)
    dashboard.follow("results?tab=patients")
    assert list(dashboard.each_tab())
    dashboard.follow("results?tab=qalys")
    dashboard.sees("Mean utility goes from 0.550 to 0.900")
    dashboard.unfold("Save or reopen")
    saved = dashboard.download("Save settings")

    other = Dashboard()
    other.open("catalogue")
    assert "Tiny" not in other.control("Instrument", "selectbox").options
    other.unfold("Save or reopen")
    other.upload(file_of(saved.decode(), "settings.toml"))
    other.go("Upload")
    other.upload(patients)
    other.follow("results?tab=qalys")
    other.sees("Mean utility goes from 0.550 to 0.900")


def test_a_tile_of_the_map_opens_its_set(visitor):
    visitor.open("catalogue?tab=map")
    visitor.page.locator("svg.marks text", has_text="SG").first.click(force=True)
    visitor.page.wait_for_url("**/value-set?set=eq5d5l-sg-2025")
    assert not visitor.outside_requests


def test_sf12_items_are_scored_in_the_app(dashboard):
    header = ",".join(f"sf12v2_{n}" for n in range(1, 13))
    best, worst = "1,3,3,5,5,5,5,1,1,1,5,5", "5,1,1,1,1,1,1,5,5,5,1,1"
    dashboard.open("upload")
    dashboard.upload(file_of(f"id,month,{header}\nA,0,{worst}\nA,12,{best}\nB,0,{worst}\nB,12,{best}\n"))
    assert list(dashboard.each_tab())
    dashboard.follow("results?tab=qalys")
    dashboard.sees("Mean utility goes from 0.345 to 1.000")


def test_a_set_that_cannot_score_the_patients_leads_to_one_that_can(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of("id,month,eq5d3l\nA,0,33333\nA,12,dead\nB,0,11111\nB,12,\n"))
    dashboard.go("Value set")
    dashboard.click("Patients", "radio")
    dashboard.click("Show United Kingdom 1997")
    dashboard.sees("0.203", "leaving out 1 visit with no state and 1 visit at which the patient had died")


def test_weighted_charts_follow_the_pack_s_rules_and_slides_say_what_they_count(dashboard):
    def titles():
        book = openpyxl.load_workbook(io.BytesIO(dashboard.download("Numbers (Excel)")))
        return {row[1] for row in book["Contents"].values}

    dashboard.open("compare", sets="eq5d3l-uk-1997,eq5d3l-us-2005")
    dashboard.click("Keep as my list")
    dashboard.go("Upload")
    dashboard.upload(file_of("id,eq5d3l\nA,33333\n" + "".join(f"B{n},11112\n" for n in range(11))))
    dashboard.go("Compare")
    dashboard.click("Patients", "radio")
    weighted = set()
    for tab in dashboard.tabs[1:-1]:
        dashboard.tab(tab)
        weighted.add(dashboard.texts("header")[0])
        dashboard.click("Add to pack")
    dashboard.go("Committee pack")
    assert len(weighted) == 4
    assert weighted <= titles()
    dashboard.choose("Small counts of patients", "Suppress those under 5")
    # Only the ranking has a namesake that counts all states.
    assert all("matters most" in title for title in weighted & titles())
    dashboard.go("Compare")
    dashboard.click("Make slides, counting all states")


@pytest.mark.parametrize(
    ("rows", "why"), [("SL2,-0.2\nEN2,-0.1", "names differ"), ("EN2,-0.1\nSL2,-0.2", "differ in order")]
)
def test_two_sets_that_seem_to_share_an_own_instrument_say_why_they_do_not(dashboard, rows, why):
    dashboard.open("estimate?tab=import")
    dashboard.upload(file_of("term,value\nSL2,-0.1\nEN2,-0.3", "rest-uk.csv"))
    assert "cannot score the same patients" not in dashboard.text
    dashboard.upload(file_of(f"term,value\n{rows}", "rest-au.csv"))
    dashboard.sees("rest-uk (own) cannot score the same patients", why)


def test_a_mistyped_set_is_warned_of_on_other_pages_and_can_be_repaired(dashboard):
    dashboard.open("estimate?tab=import")
    dashboard.upload(DATA / "faults" / "sets" / "slip-5l.csv")
    dashboard.click("Explore", "link")
    dashboard.sees("slipped in PD4")
    dashboard.follow("estimate?tab=import")
    dashboard.click("Make PD4 −0.404")
    assert dashboard.texts("warning") == []
    dashboard.fill("The paper's utility", -0.661)
    dashboard.click("Check")
    dashboard.sees("agrees with the paper, within rounding: 55555 is −0.661")


def test_a_check_value_anchors_a_set_and_a_refused_sign_is_mended(dashboard):
    latent = DATA / "faults" / "sets" / "latent-5l.csv"
    dashboard.open("estimate?tab=import")
    dashboard.upload(file_of(latent.read_text().replace("-", ""), "mine.csv"))
    dashboard.sees("wrong sign")
    dashboard.click("Reverse every sign")
    dashboard.sees("not anchored")
    dashboard.fill("The paper's utility", -0.661)
    dashboard.click("Check")
    dashboard.click("Rescale it so that 55555 is −0.661")
    assert dashboard.texts("warning") == dashboard.texts("error") == []
    dashboard.sees("0.612")
