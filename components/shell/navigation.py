"""The pages and their URLs, which are public: one that goes needs a row in `addresses`."""

from collections.abc import Mapping
from pathlib import Path

import streamlit as st
from streamlit.navigation.page import Page

from components.shell import addresses, browser

_FOLDER = Path(__file__).parents[2] / "pages"
_SECTIONS = {
    "": [("start", "Start", "home")],
    "How do value sets differ?": [
        ("catalogue", "Catalogue", "public"),
        ("value-set", "Value set", "bar_chart"),
        ("compare", "Compare", "compare_arrows"),
    ],
    "Better? Worth the cost?": [
        ("upload", "Upload", "upload_file"),
        ("results", "Results", "timeline"),
        ("sensitivity", "Does the value set matter?", "balance"),
    ],
    "What does a model need?": [("submission", "For a model", "account_tree")],
    "Take it further": [
        ("pack", "Committee pack", "co_present"),
        ("estimate", "Make a value set", "function"),
    ],
}
_PAGES = {url: (title, icon) for pages in _SECTIONS.values() for url, title, icon in pages}


def page(url: str) -> Page:
    title, icon = _PAGES[url]
    script = _FOLDER / f"{url.replace('-', '_')}.py"
    return st.Page(script, title=title, icon=f":material/{icon}:", url_path=url, default=url == "start")


def sections() -> dict[str, list[Page]]:
    """The pages under each heading of the sidebar, and the retired ones, which it does not show."""
    listed = {heading: [page(url) for url, *_ in pages] for heading, pages in _SECTIONS.items()}
    listed[""] += [
        st.Page(lambda: None, title="Moved", url_path=url, visibility="hidden") for url in addresses.RETIRED
    ]
    return listed


def link(url: str, label: str | None = None, parameters: Mapping[str, str] | None = None) -> None:
    """A link that keeps the visitor's upload, which a plain web link would lose."""
    st.page_link(page(url), label=label, query_params=dict(parameters or {}))


def go(url: str, parameters: Mapping[str, str] | None = None) -> None:
    """Leave this page for another, keeping the visitor's upload."""
    st.switch_page(page(url), query_params=dict(parameters or {}))


def forward(address: addresses.Address) -> None:
    """Have the browser go on to an address. `go` would leave the old one in the way of Back."""
    with st.container(key="forward"):
        link(address.path, f"Opening {_PAGES[address.path][0]}…", address.parameters)
    browser.run_script(Path(__file__).with_name("forward.js"))
