"""Choosing what goes into the committee pack, and building it."""

import streamlit as st

from components import pickers, uploaded
from components.choices import bound, change, settings
from components.result import computing, require_trial, stop_to_ask
from components.text import plain
from valuesets.caveats import ChoiceNeeded
from valuesets.patients import Trial
from valuesets.report.options import SECTIONS
from valuesets.report.pack import Pack
from valuesets.sets.compare import MOST_COMPARED
from valuesets.sets.shipped import FIVE_STUDIES
from valuesets.sets.valueset import ValueSet

_WITHOUT_PATIENTS = ("value-sets", "each-set")


def chosen_sets(trial: Trial | None) -> list[ValueSet]:
    """Until the visitor chooses: the sets that score their patients, else those last compared."""
    if "pack_sets_chosen" in st.session_state or "reopened" in st.session_state:
        ids = list(settings().pack.value_sets)
    elif trial:
        ids = [value_set.id for value_set in trial.scores.value_sets]
    else:
        ids = st.session_state.get("linked.compare.sets", ",".join(FIVE_STUDIES)).split(",")
    chosen = pickers.known_sets(ids[:MOST_COMPARED])
    change("pack.value_sets", [value_set.id for value_set in chosen])
    return chosen


def controls(chosen: list[ValueSet]) -> None:
    def note_choice(ids: list[str]) -> list[str]:
        st.session_state["pack_sets_chosen"] = True
        return ids

    st.text_input("Title", max_chars=150, **bound("pack.title"))
    st.multiselect(
        "Value sets to describe",
        max_selections=MOST_COMPARED,
        select_all=False,
        wrap=True,
        **pickers.options_for(chosen),
        **bound("pack.value_sets", read=note_choice),
    )
    if upload := uploaded.current():
        label = "Include the simulated example trial" if upload.simulated else plain(f"Include {upload.name}")
        st.toggle(
            label, help="Analysed as on the QALY pages. Only aggregates go in.", **bound("pack.include_trial")
        )
    else:
        st.caption("Upload patients to add their QALYs and cost-effectiveness.")
    offered = [id for id in SECTIONS if (upload and settings().pack.include_trial) or id in _WITHOUT_PATIENTS]
    hidden = [id for id in settings().pack.sections if id not in offered]
    st.pills(
        "Sections",
        offered,
        selection_mode="multi",
        format_func=SECTIONS.__getitem__,
        wrap=True,
        **bound(
            "pack.sections", lambda ids: [id for id in ids if id in offered], lambda ids: [*ids, *hidden]
        ),
    )


def current_pack() -> Pack:
    """Or the open question about the patients, in its place."""
    if uploaded.result().includes_trial:
        require_trial()
    with computing() as result:
        try:
            return result.pack()
        except ChoiceNeeded as question:
            stop_to_ask(question)
