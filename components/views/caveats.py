"""Shows what a result's reader must know beside it, and folds away the rest."""

from collections.abc import Iterable

import streamlit as st

from components.text import plain
from valuesets.caveats import Caveat, Level
from valuesets.wording import count


def show_warnings(caveats: Iterable[Caveat], *, in_full: bool = False) -> None:
    """Show the warnings in one box. `in_full` adds the rows and cells, which only the Upload page shows."""
    if texts := _texts(caveats, "warning", in_full):
        with st.container(key="warnings"):
            st.warning(listed(texts), icon=":material/warning:")


def show_notes(caveats: Iterable[Caveat], *, in_full: bool = False) -> None:
    """Show the notes, folded away."""
    if texts := _texts(caveats, "note", in_full):
        st.expander(f"{count(len(texts), 'note')} for a reviewer").markdown(listed(texts))


def _texts(caveats: Iterable[Caveat], level: Level, in_full: bool) -> list[str]:
    return list(dict.fromkeys(c.in_full if in_full else c.text for c in caveats if c.level == level))


def listed(texts: list[str]) -> str:
    """The texts as a Markdown list, or a lone one as it is."""
    return "\n".join(f"- {plain(text)}" for text in texts) if len(texts) > 1 else plain(texts[0])
