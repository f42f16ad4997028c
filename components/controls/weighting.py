"""The switch between counting every possible state once and counting the visitor's patients."""

from collections.abc import Sequence

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from components import links
from components.state import uploaded, visitor
from components.state.choices import settings
from components.state.result import ask_for_patients, stop_to_ask
from components.text import message_of, plain
from valuesets.errors import ValueSetsError
from valuesets.patients import Visits
from valuesets.patients.example import is_example
from valuesets.patients.scoring.answer_mix import arms_with_answers, mix_of, visits_with_answers
from valuesets.patients.scoring.tariffs import counterpart
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.describing.mix import Mix
from valuesets.sets.instruments import Instrument
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined

_WEIGHTS = {"states": "All states", "patients": "Patients"}


def counts_patients(page: str) -> bool:
    return links.recall(page, "weight", "states") == "patients"


def chosen_mix(
    page: str, parameter: str, value_sets: Sequence[ValueSet]
) -> tuple[Mix | None, list[ValueSet], DeltaGenerator]:
    """The patients' answers, if they are counted; the sets that score them; and the row of switches.

    `parameter` is the one that names the sets in the URL. Where nothing can be shown, says why and stops.
    """
    row = st.container(horizontal=True, vertical_alignment="center")
    with row:
        weight = links.switch(
            page, "weight", "Count", _WEIGHTS, help="Real patients crowd into a few mild states."
        )
    if weight == "states":
        return None, list(value_sets), row
    visits = _visits()
    with row:
        visit = _pick("Visit", "All visits", {name: name for name in visits_with_answers(visits)})
        arm = _pick("Arm", "All arms", {name: visits.arm_name(name) for name in arms_with_answers(visits)})
        if is_example(visits.table.sha256):
            st.badge("Simulated patients", color="orange")
    try:
        mix = mix_of(visits, visit, arm)
    except ValueSetsError as error:
        st.info(message_of(error))
        st.stop()
    fitting = [each for each in value_sets if each.instrument == mix.instrument]
    if others := [each for each in value_sets if each not in fitting]:
        names = joined(each.name for each in others)
        text = f"The patients answered {mix.instrument.name}, so {names} cannot be shown."
        if fitting:
            st.caption(plain(text))
        else:
            st.info(plain(f"{text} Choose another set above."))
        with row:
            _offer_counterparts(page, parameter, value_sets, mix.instrument)
    if not fitting:
        _offer_usual_sets(page, parameter, len(value_sets), mix.instrument)
        st.stop()
    return mix, fitting, row


def _offer_counterparts(
    page: str, parameter: str, value_sets: Sequence[ValueSet], instrument: Instrument
) -> None:
    """Offer to add or drop the crosswalk of each set that would then score this instrument."""
    ids = [each.id for each in value_sets]
    swapped = list(dict.fromkeys(counterpart(each, instrument) or each.id for each in value_sets))
    if swapped != ids:
        adds_crosswalks = any(id.endswith(SUFFIX) for id in swapped if id not in ids)
        st.button(
            "Use crosswalks" if adds_crosswalks else "Drop the crosswalk",
            on_click=links.remember,
            args=(page, parameter, ",".join(swapped)),
            help="A crosswalk scores one adult EQ-5D version with a value set of the other.",
        )


def _offer_usual_sets(page: str, parameter: str, n_chosen: int, instrument: Instrument) -> None:
    """Offer one set of this instrument in place of one, or several in place of several."""
    usual = _usual_sets(instrument)[: 1 if n_chosen == 1 else MOST_COMPARED]
    if len(usual) >= min(n_chosen, 2):
        what = usual[0].name if len(usual) == 1 else f"{instrument.name} sets"
        ids = ",".join(each.id for each in usual)
        st.button(plain(f"Show {what}"), on_click=links.remember, args=(page, parameter, ids))


def _usual_sets(instrument: Instrument) -> list[ValueSet]:
    """The sets to suggest: those that score the patients, then the visitor's own, then our examples."""
    available = {
        each.id: each for each in visitor.available_sets(instrument, alternatives=True, crosswalks=True)
    }
    ids = [
        *settings().scoring,
        *(each.id for each in visitor.own_sets()),
        *instrument.example_sets,
    ]
    return [available[id] for id in dict.fromkeys(ids) if id in available]


def _visits() -> Visits:
    """The visitor's visits. Without them, say what to do next and stop the page."""
    upload = uploaded.current()
    if upload is None:
        ask_for_patients("Upload your patients to count their states, or try the example.")
    try:
        return upload.visits()
    except ValueSetsError as error:
        stop_to_ask(error)


def _pick(label: str, everything: str, names: dict[str, str]) -> str | None:
    """Draw a list of visits or arms, and return the one chosen, or None for all.

    These come from the patient file, so they stay out of the URL.
    """
    if len(names) < 2:
        return None
    key, remembered = f"weighting.{label}", f"weighting.{label}.kept"
    st.session_state[key] = st.session_state[remembered] if st.session_state.get(remembered) in names else ""
    chosen = st.selectbox(
        label,
        ["", *names],
        format_func=lambda name: names.get(name, everything),
        key=key,
        on_change=lambda: st.session_state.update({remembered: st.session_state[key]}),
        label_visibility="collapsed",
        width=180,
    )
    return chosen or None
