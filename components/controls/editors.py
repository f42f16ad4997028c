"""The Upload page's tabs, and the way from a warning to the one that corrects it."""

from collections.abc import Iterable

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from components.controls.widgets import bound
from components.shell import navigation
from components.state import uploaded
from components.state.uploaded import Upload
from valuesets.caveats import Caveat

_TABS = ("Summary", "Columns", "Arms and visits", "Codes", "More tables", "Scored file")
SUMMARY, COLUMNS, NAMES, CODES, TABLES, SCORED = _TABS
_BUTTONS = {COLUMNS: "Check the columns", CODES: "Check the codes", TABLES: "Check the other tables"}
_ROLES = ("id", "arm", "time", "dimensions", "state", "utility", "death", "died", "instrument", "sheet")
_TAB_BY_SETTING = {
    **dict.fromkeys((*_ROLES, "cost", "one_off_cost", "total_cost", "baseline_utility"), COLUMNS),
    "unit_cost": TABLES,
    **dict.fromkeys(("recode", "level_order", "missing_code"), CODES),
}


def open_editor(upload: Upload, first: str) -> tuple[str, DeltaGenerator]:
    """Draw the tabs and return the open one, which is `first` until the visitor has opened another."""
    shown = upload.view.get("editor", first)
    tabs = st.tabs(_TABS, **bound("editor", shown, lambda tab: upload.view.update(editor=tab)))
    return shown, tabs[_TABS.index(shown)]


def offer_ways(caveats: Iterable[Caveat], *, here: bool = False) -> None:
    """Offer a button to each tab that can resolve one of the warnings.

    `here` is on the Upload page itself.
    """
    if not (upload := uploaded.current()):
        return
    wanted = {
        TABLES if each.code.startswith("join-") else _TAB_BY_SETTING.get(each.setting)
        for each in caveats
        if each.level == "warning"
    }
    for tab, wording in _BUTTONS.items():
        if tab in wanted and not (here and upload.view.get("editor") == tab):
            is_pressed = st.button(wording, on_click=upload.view.update, kwargs={"editor": tab})
            if is_pressed and not here:
                navigation.go("upload")
