"""The one list of value sets: editing it is a choice, and looking changes nothing."""

from tests.pages import file_of
from valuesets.pipeline.settings import STARTING
from valuesets.sets.shipped import FIVE_STUDIES

COUNTRIES = ["eq5d5l-ca-2016", "eq5d5l-be-2022", "eq5d5l-uk-2026", "eq5d5l-us-2019"]
PATIENTS_3L = "id,month,eq5d3l\nA,0,33333\nA,12,11111\nB,0,11112\nB,12,11111\n"


def settings(dashboard):
    return dashboard.app.session_state["settings"]


def listed(dashboard):
    return dashboard.control("Value sets", "multiselect").value


def test_pages_tabs_links_and_views_change_neither_the_settings_nor_the_pack(dashboard):
    dashboard.open("pack")
    before = dashboard.text
    for address in (
        "catalogue",
        "value-set?set=sf6dv2-uk-2020",
        "compare?sets=eq5d3l-uk-1997,eq5d3l-us-2005",
    ):
        dashboard.follow(address)
        assert list(dashboard.each_tab())
    dashboard.click("Every set", "radio")
    dashboard.fill("Before", "33333")
    assert listed(dashboard) == ["eq5d3l-uk-1997", "eq5d3l-us-2005"]
    dashboard.go("Committee pack")
    assert listed(dashboard) == COUNTRIES
    assert dashboard.text == before
    assert settings(dashboard) == STARTING


def test_an_edit_follows_the_visitor_and_changes_nothing_else(dashboard):
    dashboard.open("compare")
    dashboard.choose("Value sets", "Japan 2016")
    edited = [*COUNTRIES, "eq5d5l-jp-2016"]
    dashboard.tab("For a patient")
    assert len(dashboard.downloaded_table(finding="change-of-state")) == 5
    dashboard.go("Committee pack")
    assert listed(dashboard) == edited
    pack = STARTING.pack.model_copy(update={"value_sets": tuple(edited)})
    assert settings(dashboard) == STARTING.model_copy(update={"pack": pack})
    dashboard.choose("Value sets", "Belgium 2022")
    dashboard.go("Compare")
    assert listed(dashboard) == [id for id in edited if id != "eq5d5l-be-2022"]


def test_a_link_s_sets_can_be_kept_and_the_list_can_be_emptied(dashboard):
    dashboard.open("compare?sets=eq5d3l-uk-1997")
    dashboard.click("Keep as my list")
    assert settings(dashboard).pack.value_sets == ("eq5d3l-uk-1997",)
    dashboard.choose("Value sets", "United Kingdom 1997 (EQ-5D-3L")
    assert listed(dashboard) == []
    dashboard.sees("Choose value sets above")


def test_the_list_follows_the_patients_instrument_until_it_is_chosen(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(PATIENTS_3L))
    dashboard.go("Compare")
    assert {id.split("-")[0] for id in listed(dashboard)} == {"eq5d3l"}
    dashboard.choose("Ready-made comparison", "The five papers")
    assert listed(dashboard) == list(FIVE_STUDIES)
    assert settings(dashboard).pack.value_sets == ()
    dashboard.click("Keep as my list")
    dashboard.go("Upload")
    dashboard.go("Compare")
    assert listed(dashboard) == list(FIVE_STUDIES)


def test_an_upload_offers_the_first_listed_set_in_place_of_the_default(dashboard):
    dashboard.open("compare?sets=eq5d5l-jp-2016,eq5d3l-us-2005")
    dashboard.click("Keep as my list")
    dashboard.go("Upload")
    dashboard.upload(file_of(PATIENTS_3L))
    dashboard.click("Use United States 2005")
    assert settings(dashboard).scoring == ("eq5d3l-us-2005",)


def test_a_file_of_utilities_brings_no_sets_into_the_pack_but_compare_still_has_some(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of("id,month,utility\nA,0,0.5\nA,12,0.7\nB,0,0.6\nB,12,0.9\n"))
    dashboard.go("Compare")
    assert listed(dashboard) == COUNTRIES
    dashboard.go("Committee pack")
    assert listed(dashboard) == []


def test_typing_us_finds_the_united_states_first(dashboard):
    dashboard.open("value-set")
    found = [label for label in dashboard.control("Value set", "selectbox").options if "us" in label.lower()]
    assert found[0].startswith("United States")
