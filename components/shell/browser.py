"""The little that only the visitor's browser can do. Nothing of theirs ever goes into a script."""

from pathlib import Path

import streamlit as st


def run_script(path: Path) -> None:
    """Run a script in the visitor's browser.

    The browser may run it again on any page, so it must set itself up only once.
    """
    script = f"<span data-unseen></span><script>{path.read_text('utf-8')}</script>"
    st.html(script, unsafe_allow_javascript=True)


def mark(name: str, value: bool) -> None:
    """Tells the scripts something, as the attribute `data-NAME`."""
    st.html(f'<span data-unseen data-{name}="{str(value).lower()}"></span>')
