"""Released addresses lead to their content, and the pages and tabs stay few."""

import re
from itertools import groupby

import pytest

from components.shell import addresses
from tests.pages import TITLES
from tests.paths import DATA, ROOT

MOST_PAGES, MOST_TABS = 13, 54
ROWS = (DATA / "saved" / "addresses.txt").read_text("utf-8").splitlines()[1:]
RELEASED = {path: list(rows) for path, rows in groupby(ROWS, lambda row: re.split(r"[? ]", row)[0])}


def with_the_example(dashboard):
    dashboard.open("compare?weight=patients")
    dashboard.click("Use the simulated example trial")


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_address_leads_to_its_content(dashboard, path):
    with_the_example(dashboard)
    for row in RELEASED[path]:
        address, _, content = row.partition(" ")
        dashboard.forget_views()
        dashboard.follow(address)
        if path == "estimate" and not dashboard.tabs:
            dashboard.click("example")
        assert not [text for text in dashboard.texts("warning") if "There is no" in text], address
        if content.startswith('"'):
            assert content.strip('"').casefold() in dashboard.text.casefold(), address
        else:
            for key in content.split():
                assert any(f"{each}-".startswith(f"{key}-") for each in dashboard.findings), (address, key)


def test_every_documented_tab_is_followed():
    section = (ROOT / "docs" / "interface.md").read_text("utf-8").partition("| Path | Values of `tab` |")[2]
    rows = re.findall(r"^\| `/([\w-]+)` \| (.+) \|$", section.partition("\n\n")[0], re.MULTILINE)
    documented = {f"{path}?tab={tab}" for path, tabs in rows for tab in re.findall(r"`([\w-]+)`", tabs)}
    assert documented
    assert documented <= {row.split()[0] for row in ROWS}


def test_no_address_moves_twice():
    for now in addresses.MOVED.values():
        assert now.path in TITLES
        assert addresses.moved_to(now.path, now.parameters) is None


def test_pages_and_tabs_are_few(dashboard):
    with_the_example(dashboard)
    tabs = {}
    for title in TITLES.values():
        dashboard.go(title)
        if not dashboard.tabs and title == "Estimate":
            dashboard.click("example")
        tabs[title] = len(dashboard.tabs)
    assert len(tabs) <= MOST_PAGES
    assert sum(tabs.values()) <= MOST_TABS, tabs


@pytest.mark.parametrize(
    ("address", "tab"), [("health-state?state=21345", "For a patient"), ("compare?tab=in-order", "Ranking")]
)
def test_a_moved_address_costs_no_press_of_back(visitor, address, tab):
    visitor.open(address)
    visitor.page.get_by_role("tab", name=tab, selected=True).wait_for()
    visitor.settle()
    visitor.page.go_back()
    assert visitor.page.url == "about:blank"
