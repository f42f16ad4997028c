"""Boxes in which to name the arms and the visits."""

from collections.abc import Mapping
from functools import partial

import streamlit as st

from components.controls.widgets import bound, label
from components.state.uploaded import Upload
from components.text import plain
from valuesets.errors import ValueSetsError
from valuesets.patients import Visits

_MOST_NAMES = 30


def name_arms(upload: Upload, visits: Visits) -> None:
    arms = visits.frame["arm"].cat.categories
    _rename(upload, "arm_names", "arm", {arm: visits.arm_name(arm) for arm in arms[:_MOST_NAMES]})


def name_visits(upload: Upload, visits: Visits) -> None:
    names = zip(visits.own_visit_names[:_MOST_NAMES], visits.frame["visit"].cat.categories, strict=False)
    _rename(upload, "visit_names", "visit", dict(names))


def _rename(upload: Upload, field: str, what: str, shown: Mapping[str, str]) -> None:
    """Draw a box for each name. One that the reader refuses is undone, and the reason shown."""

    def change(own: str, name: str) -> None:
        others = {each: called for each, called in upload.choices.get(field, {}).items() if each != own}
        upload.choose(**{field: others | {own: name.strip()} if name.strip() else others})
        try:
            upload.visits()
        except ValueSetsError as refusal:
            upload.undo()
            upload.view[f"refused.{field}"] = refusal.without_flags

    with st.container(horizontal=True):
        for own, name in shown.items():
            st.text_input(
                label(f"Name of {what} " + own.removeprefix(f"{what.capitalize()} ")),
                max_chars=100,
                width=145,
                **bound(f"{field}.{own}", name, partial(change, own)),
            )
    if refusal := upload.view.pop(f"refused.{field}", None):
        st.error(plain(refusal), icon=":material/error:")
