"""The pages and their URLs, which are public and must not change."""

from collections.abc import Mapping
from pathlib import Path

import streamlit as st
from streamlit.navigation.page import Page

_FOLDER = Path(__file__).parents[2] / "pages"
_SECTIONS = {
    "": [("start", "Start", "home")],
    "Explore value sets": [
        ("catalogue", "Catalogue", "public"),
        ("value-set", "Value set", "bar_chart"),
        ("compare", "Compare", "compare_arrows"),
        ("health-state", "Health state", "calculate"),
    ],
    "Analyse your patients": [
        ("upload", "Upload", "upload_file"),
        ("patients", "Patients", "groups"),
        ("qalys", "QALYs", "timeline"),
        ("cost-effectiveness", "Cost-effectiveness", "payments"),
        ("sensitivity", "Does the value set matter?", "balance"),
        ("submission", "Submission", "gavel"),
    ],
    "Present": [("pack", "Committee pack", "co_present")],
    "Make a value set": [
        ("own-value-set", "Your own value set", "note_add"),
        ("estimate", "Estimate", "function"),
    ],
}
_PAGES = {url: (title, icon) for pages in _SECTIONS.values() for url, title, icon in pages}


def page(url: str) -> Page:
    title, icon = _PAGES[url]
    script = _FOLDER / f"{url.replace('-', '_')}.py"
    return st.Page(script, title=title, icon=f":material/{icon}:", url_path=url, default=url == "start")


def sections() -> dict[str, list[Page]]:
    """The pages under each heading of the sidebar."""
    return {heading: [page(url) for url, *_ in pages] for heading, pages in _SECTIONS.items()}


def link(url: str, label: str | None = None, parameters: Mapping[str, str] | None = None) -> None:
    """A link that keeps the visitor's upload, which a plain web link would lose."""
    st.page_link(page(url), label=label, query_params=dict(parameters or {}))


def go(url: str, parameters: Mapping[str, str] | None = None) -> None:
    """Leave this page for another, keeping the visitor's upload."""
    st.switch_page(page(url), query_params=dict(parameters or {}))
