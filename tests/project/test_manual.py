"""The manual's links, flags, labels and numbers are the product's."""

import re
from pathlib import Path

import pytest
import typer

from tests.pages import TITLES
from valuesets.cli import cli

ROOT = Path(__file__).parents[2]
PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *(ROOT / "docs").glob("*.md"))}
GUIDE = PAGES[ROOT / "docs" / "user-guide.md"]
NUMBER = r"£?\d+(?:[,.]\d+)*%?"


def anchors(text):
    headings = re.findall(r"^#+ (.+)$", text, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


def test_every_link_leads_somewhere():
    links = [
        (page, *link.partition("#")[::2])
        for page, text in PAGES.items()
        for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', text)
    ]
    assert len(links) > 80
    for page, file, anchor in links:
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), f"{page.name} links to {file}"
        assert not anchor or anchor in anchors(PAGES[target]), f"{page.name} links to {file}#{anchor}"


def test_every_flag_exists():
    commands = typer.main.get_command(cli).commands.values()
    ours = {flag for each in commands for option in each.params for flag in (*option.opts, "--version")}
    # A flag with a full stop in it is Streamlit's.
    named = {flag for text in PAGES.values() for flag in re.findall(r"[ `](--[a-z][a-z-]*+)(?!\.\w)", text)}
    assert len(named) > 80
    assert named - ours == {"--help", "--from", "--python", "--spec"}  # The rest are uv's and pipx's.


@pytest.mark.slow
def test_the_user_guide_says_what_the_screen_does(dashboard):
    shown = list(TITLES.values())

    def check(step):
        screen = " ".join([dashboard.text, *dashboard.tabs, *dashboard.texts("metric")])
        shown.append(screen)
        words = re.sub(r"\]\(.*?\)", "", GUIDE.partition(f"## {step}. ")[2].partition("\n## ")[0])
        words = words.replace("EQ-5D-5L", "").replace("27 August 2026", "")
        assert words
        assert set(re.findall(NUMBER, words)) - set(re.findall(NUMBER, screen)) == set()

    dashboard.open("upload")
    shown.append(dashboard.text)
    dashboard.click("Use the simulated example trial")
    check(1)
    dashboard.follow("results?tab=qalys")
    dashboard.choose("Who is this for?", "NICE (topics started after 27 August 2026)")
    check(2)
    dashboard.follow("results?tab=cost-effectiveness")
    check(3)
    dashboard.go("Does the value set matter?")
    check(4)
    dashboard.go("Committee pack")
    dashboard.unfold("Save or reopen")
    check(5)
    for page in ("Upload", "Results"):
        dashboard.go(page)
        shown += [dashboard.text for _ in dashboard.each_tab()]
    labels = set(re.findall(r"\*\*(.+?)\*\*", GUIDE))
    assert len(labels) > 40
    assert [label for label in labels if label not in " ".join(shown)] == []
