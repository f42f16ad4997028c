"""Tabs in links, and the browser's Back button."""

from playwright.sync_api import expect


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


def test_a_view_goes_into_the_link_and_leaves_it_with_its_tab(dashboard):
    dashboard.open("submission?tab=rules-and-mapping")
    dashboard.view("Map a published mean")
    assert dashboard.parameters == {"tab": "rules-and-mapping", "view": "map-a-published-mean"}
    dashboard.tab("Severity and norms")
    assert dashboard.parameters == {"tab": "severity-and-norms"}


def test_an_unknown_tab_is_said(dashboard):
    dashboard.open("compare?tab=*nothing*")
    assert dashboard.texts("warning") == ["There is no tab '*nothing*' here, so 'Overview' is open instead."]
    assert dashboard.charts


def test_back_takes_one_press_a_page_and_returns_to_its_tab(visitor):
    page = visitor.page
    visitor.open("catalogue")
    visitor.tab("Resemblance")
    catalogue = page.url
    visitor.go("Compare")
    visitor.choose("Ready-made comparison", "UK and Quebec")
    visitor.tab("Ranking")
    compare = page.url
    visitor.go("Value set")
    for url, tab in ((compare, "Ranking"), (catalogue, "Resemblance")):
        page.go_back()
        expect(page.get_by_role("tab", selected=True)).to_have_text(tab)
        visitor.settle()
        assert page.url == url
    page.go_back()
    assert page.url == "about:blank"
