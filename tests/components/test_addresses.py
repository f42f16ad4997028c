"""Released addresses lead to their content, the pages and tabs stay few, and looking changes nothing."""

import re
from functools import partial
from itertools import groupby

import pytest

import valuesets
from components.shell import addresses
from components.state import adding
from tests.pages import TITLES
from tests.paths import DATA, ROOT
from valuesets.patients import example_trial
from valuesets.pipeline.packing import draw
from valuesets.pipeline.settings import Settings, read_settings, write_settings
from valuesets.report.options import PackOptions
from valuesets.report.pages.added import entry_for, is_same

MOST_PAGES, MOST_TABS = 10, 36
ROWS = (DATA / "saved" / "addresses.txt").read_text("utf-8").splitlines()[1:]
RELEASED = {path: list(rows) for path, rows in groupby(ROWS, lambda row: re.split(r"[? ]", row)[0])}
CHOICES = {
    *("Who is this for?", "Value set", "Sets to try, here and in the pack", "Reference arm"),
    *(
        "Unit of the horizon",
        "Missed visits",
        "No utility at baseline",
        "Before a death",
        "Survival of dropouts",
    ),
    *(
        "Cluster that was randomised",
        "Costs at baseline are",
        "Only patients with a QALY",
        "Count the dead as 0",
    ),
    *("Health states from", "Norms", "Life table"),
    *("The story to tell", "Small counts of patients"),
}
"""The labels of the controls that are meant to change the settings. Any other is a view."""


def with_the_example(dashboard):
    dashboard.open("compare?weight=patients")
    dashboard.click("Use the simulated example trial")


def is_shown(dashboard, key):
    return any(f"{each}-".startswith(f"{key}-") for each in dashboard.findings)


def is_one_click_away(dashboard, key):
    """Whether a finding is on show, or behind one of the open tab's pills. Charts were once stacked."""
    if is_shown(dashboard, key):
        return True
    for label in ("Chart", "View"):
        if label in dashboard.labels("button_group"):
            for option in dashboard.control(label).options[1:]:
                dashboard.choose(label, option)
                if is_shown(dashboard, key):
                    return True
    return False


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_address_leads_to_its_content(dashboard, path):
    with_the_example(dashboard)
    for row in RELEASED[path]:
        address, _, content = row.partition(" ")
        dashboard.forget_views()
        dashboard.follow(address)
        assert not [text for text in dashboard.texts("warning") if "There is no" in text], address
        if content.startswith('"'):
            assert content.strip('"').casefold() in dashboard.text.casefold(), address
        else:
            first, *others = content.split()
            assert is_shown(dashboard, first), address
            for key in others:
                assert is_one_click_away(dashboard, key), (address, key)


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


def touch_every_view(dashboard, touched):
    """Use each pill, switch and list that is not a choice, and any that they reveal."""
    for kind in ("button_group", "radio", "toggle", "selectbox"):
        for label in dashboard.labels(kind):
            if label in CHOICES or label not in dashboard.labels(kind):
                continue
            control = dashboard.control(label, kind)
            options = tuple(getattr(control, "options", ()))
            if control.disabled or (label, options) in touched:
                continue
            touched.add((label, options))
            if kind == "toggle":
                dashboard.click(label, "checkbox")
            for option in options[-1:] if kind == "selectbox" else options[1:]:
                if label in dashboard.labels(kind):
                    dashboard.choose(label, option)
                    touch_every_view(dashboard, touched)


def pack_of(dashboard):
    """The words of every page's thumbnail."""
    dashboard.follow("pack?view=appendix")
    return dashboard.text


def noting_entry(offered, exhibit):
    if added := entry_for(exhibit):
        offered[added] = exhibit
    return added


def check_that_saved_settings_draw_again(offered, dashboard, folder):
    """Each chart that has a button comes back from a settings file and the patient file alone."""
    expected = {"map", "most-alike", "change-of-state", "mean-utilities", "known-groups"}
    assert not {*expected, "mean-change-by-value-set", "plane"} - {added.chart for added in offered}
    dashboard.unfold("Save or reopen")
    (folder / "saved.toml").write_bytes(dashboard.download("Save settings"))
    (folder / "trial.csv").write_bytes(example_trial())
    reopened = valuesets.analyse(folder / "trial.csv", settings=folder / "saved.toml")
    for added, exhibit in offered.items():
        saved = write_settings(Settings(pack=PackOptions(added=[added])))
        assert b"SIM-" not in saved
        again = draw(reopened, *read_settings(saved).pack.added)
        assert again.title == exhibit.title, added
        assert is_same(again, exhibit), added


def test_pages_and_tabs_are_few_and_looking_at_them_changes_nothing(dashboard, monkeypatch, tmp_path):
    offered = {}  # The tour is slow, so it also serves to find every Add to pack button.
    monkeypatch.setattr(adding, "entry_for", partial(noting_entry, offered))
    with_the_example(dashboard)
    settings = dashboard.app.session_state["settings"]
    pack, tabs, touched = pack_of(dashboard), {}, set()
    assert "of the 50 tried change the verdict" in pack
    for title in TITLES.values():
        dashboard.go(title)
        tabs[title] = dashboard.tabs
        for tab in tabs[title] or [None]:
            if tab:
                dashboard.tab(tab)
            if title not in ("Upload", "Make a value set"):
                touch_every_view(dashboard, touched)
            elif "View" in dashboard.labels("button_group"):  # Their other controls are all choices.
                list(dashboard.each_view())
            assert dashboard.app.session_state["settings"] == settings, (title, tab)
    assert pack_of(dashboard) == pack
    assert {"View", "Subgroups by", "Outcome", "All sets"} <= {label for label, _ in touched}
    assert len(tabs) <= MOST_PAGES
    assert sum(map(len, tabs.values())) <= MOST_TABS, tabs
    check_that_saved_settings_draw_again(offered, dashboard, tmp_path)


@pytest.mark.parametrize(
    ("address", "tab"), [("health-state?state=21345", "For a patient"), ("compare?tab=in-order", "Ranking")]
)
def test_a_moved_address_costs_no_press_of_back(visitor, address, tab):
    visitor.open(address)
    visitor.page.get_by_role("tab", name=tab, selected=True).wait_for()
    visitor.settle()
    visitor.page.go_back()
    assert visitor.page.url == "about:blank"
