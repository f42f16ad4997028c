"""The manual's links, flags, labels and numbers are the product's."""

import re
from pathlib import Path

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
    # A flag with a full stop in it is Streamlit's, and the installers have their own.
    texts = (re.sub(r"(?m)^(uvx|pipx) .*", "", text) for text in PAGES.values())
    named = {flag for text in texts for flag in re.findall(r"[ `](--[a-z][a-z-]*+)(?!\.\w)", text)}
    assert len(named) > 80
    assert named - ours == {"--help"}


def section(heading):
    """The words of one part of the guide, without its links' addresses or its steps' numbers."""
    words = GUIDE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    assert words, heading
    return re.sub(r"\]\(.*?\)|\n\d\. |27 August 2026", " ", words)


def test_the_user_guide_says_what_the_screen_does(dashboard):
    screens, this_walk = list(TITLES.values()), []

    def do(action, *arguments):
        action(*arguments)
        this_walk.append(" ".join([dashboard.text, *dashboard.tabs]))

    def check_numbers(question):
        assert set(re.findall(NUMBER, section(question))) <= set(re.findall(NUMBER, " ".join(this_walk)))
        screens.extend(this_walk)
        this_walk.clear()

    do(dashboard.open)
    do(dashboard.click, "Try a made-up patient")
    do(dashboard.click, "Make slides of this comparison")
    check_numbers("How do value sets differ?")

    # The other walks quote nothing from their packs, which are slow to build.
    dashboard.open()
    do(dashboard.click, "Try a simulated audit")
    do(dashboard.choose, "Group by", "Hospital")
    check_numbers("Did our patients get better?")

    dashboard.open()
    do(dashboard.click, "Try a simulated model")
    do(dashboard.tab, "Your model")
    check_numbers("What does our model need?")

    dashboard.open()
    dashboard.click("Try a simulated trial")
    do(dashboard.choose, "Who is this for?", "NICE (topics started after 27 August 2026)")
    do(dashboard.tab, "How sure?")
    do(dashboard.go, "Does the value set matter?")
    check_numbers("Is the treatment worth its cost?")

    dashboard.go("Upload")
    do(dashboard.unfold, "Save or reopen")
    labels, shown = set(re.findall(r"\*\*(.+?)\*\*", GUIDE)), " ".join([*screens, *this_walk])
    assert len(labels) > 40
    assert [label for label in labels if label not in shown] == []
