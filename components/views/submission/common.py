"""What the tabs of "For a model" share."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain

import streamlit as st

from components.controls.tabs import open_view
from components.state.choices import bound_percent
from components.text import message_of, plain
from components.views import frame
from components.views.caveats import show_notes, show_warnings
from valuesets.caveats import Caveat
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Exhibit

PATH = "options.submission"


@contextmanager
def saying_what_is_missing() -> Iterator[None]:
    """Show an error from within as a prompt and not a fault, since a tab is filled in a box at a time."""
    try:
        yield
    except ValueSetsError as error:
        st.info(message_of(error))


def female_input(path: str, placeholder: str = "") -> None:
    st.number_input(
        "Female, %",
        0.0,
        100.0,
        value=None,
        step=1.0,
        format="%g",
        width=110,
        placeholder=placeholder,
        **bound_percent(path),
    )


def show(exhibit: Exhibit) -> None:
    """Show an exhibit without Add to pack, since the pack has each of these already."""
    frame.show(exhibit, addable=False)


def show_all(first: Exhibit, caveats: Iterable[Caveat], rest: Iterable[Exhibit | None] = ()) -> None:
    """Show the warnings, the exhibits and then the notes."""
    found = list(caveats)
    show_warnings(found)
    for exhibit in filter(None, chain([first], rest)):
        show(exhibit)
    show_notes(found)


def show_one(views: Mapping[str, Callable[[], Exhibit | None]], caveats: Iterable[Caveat]) -> None:
    """Show the warnings, the exhibit that the visitor picks and then the notes."""
    found = list(caveats)
    show_warnings(found)
    if exhibit := views[open_view(list(views))]():
        show(exhibit)
    else:
        st.info("This does not apply to these patients and states.")
    show_notes(found)


def show_error(key: str) -> None:
    """Show the error that a callback has left under this key, if any."""
    if error := st.session_state.pop(key, None):
        st.error(plain(error), icon=":material/error:")
