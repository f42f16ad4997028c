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
    # A flag with a full stop in it is Streamlit's, and the installers have their own.
    texts = (re.sub(r"(?m)^(uvx|pipx) .*", "", text) for text in PAGES.values())
    named = {flag for text in texts for flag in re.findall(r"[ `](--[a-z][a-z-]*+)(?!\.\w)", text)}
    assert len(named) > 80
    assert named - ours == {"--help", "--from", "--python", "--spec"}  # The rest are uv's and pipx's.


def section(heading):
    """The words of one part of the guide, without its links' addresses or its steps' numbers."""
    words = GUIDE.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    assert words, heading
    return re.sub(r"\]\(.*?\)|\n\d\. |27 August 2026", " ", words)


@pytest.mark.slow
def test_the_user_guide_says_what_the_screen_does(dashboard):
    screens = []

    def do(action, *arguments):
        action(*arguments)
        screens.append(" ".join([dashboard.text, *dashboard.tabs]))

    def check_labels(words):
        labels, shown = re.findall(r"\*\*(.+?)\*\*", words), " ".join([*screens, *TITLES.values()])
        assert labels
        assert [label for label in labels if label not in shown] == []

    def check_walk(question, story):
        assert dashboard.control("The story to tell").value == story
        check_labels(words := section(question))
        assert set(re.findall(NUMBER, words)) - set(re.findall(NUMBER, " ".join(screens))) == set()
        screens.clear()

    do(dashboard.open)
    do(dashboard.click, "Try a made-up patient")
    do(dashboard.click, "Make slides of this comparison")
    check_walk("How do value sets differ?", "countries")

    do(dashboard.open)
    do(dashboard.click, "Try a simulated audit")
    do(dashboard.choose, "Group by", "Hospital")
    do(dashboard.go, "Committee pack")
    check_walk("Did our patients get better?", "change")

    do(dashboard.open)
    do(dashboard.click, "Try a simulated model")
    do(dashboard.tab, "Your model")
    do(dashboard.go, "Committee pack")
    check_walk("What does our model need?", "model")

    do(dashboard.open)
    do(dashboard.click, "Try a simulated trial")
    do(dashboard.choose, "Who is this for?", "NICE (topics started after 27 August 2026)")
    do(dashboard.tab, "How sure?")
    do(dashboard.go, "Does the value set matter?")
    do(dashboard.go, "Committee pack")
    check_labels(section("Change the analysis"))
    check_walk("Is the treatment worth its cost?", "trial")

    do(dashboard.go, "Upload")
    do(dashboard.unfold, "Save or reopen")
    check_labels(section("Use your own file") + section("Save your work"))
