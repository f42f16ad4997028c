"""One patient's recovery, or one state, under each value set, with the arithmetic."""

from collections.abc import Sequence

import streamlit as st

from components import links
from components.controls import widgets
from components.state import visitor
from components.text import plain
from components.views.frame import show, side_by_side
from valuesets.figures.sets.state import change_of_state, example_recovery, utilities_of_state, waterfall
from valuesets.report.options import Recovery
from valuesets.sets.instruments import Instrument
from valuesets.sets.valueset import ValueSet

_UNDER = {"list": "These sets", "every-set": "Every set"}
_LAST_INSTRUMENT = "patient.instrument"


def for_a_patient(page: str, value_sets: Sequence[ValueSet]) -> None:
    """Show the same recovery under each set of one instrument, beside the controls that describe it."""
    controls, results = st.columns([2, 3], gap="large")
    with results, st.container(horizontal=True, vertical_alignment="center"):
        is_every_set = links.switch(page, "under", "Under", _UNDER) == "every-set"
        instrument = _pick_instrument(page, value_sets)
    with controls:
        picked = _pick_states(page, instrument)
    states = [state for state in picked if state is not None]
    if len(states) < len(picked):
        results.info("Correct the state code, or choose its levels.")
        return
    fitting = [each for each in value_sets if each.instrument == instrument]
    shown = _every_set(fitting, states) if is_every_set else fitting
    draw = change_of_state if len(states) > 1 else utilities_of_state
    with results:
        show(draw(shown, *states, coloured=not is_every_set))
    _arithmetic(page, fitting, states)


def recovery_on_show(page: str, value_sets: Sequence[ValueSet]) -> Recovery | None:
    """The before and after that the view shows, unless it shows one state or a code is no state."""
    known = {each.instrument.id: each.instrument for each in value_sets}
    instrument = known.get(links.recall(page, "instrument", ""), value_sets[0].instrument)
    before, after = (links.recall(page, parameter, "") for parameter in ("state", "after"))
    recovery = Recovery(instrument=instrument.id, before=before, after=after)
    return recovery if recovery.fits(instrument) else None


def _every_set(listed: Sequence[ValueSet], states: Sequence[int]) -> list[ValueSet]:
    """Every set of these sets' instrument, from the largest gain, or the highest utility, down."""

    def worth(value_set: ValueSet) -> float:
        utilities = value_set.utilities[list(states)]
        return float(utilities[1] - utilities[0] if len(states) > 1 else utilities[0])

    every = dict.fromkeys([*listed, *visitor.available_sets(listed[0].instrument)])
    return sorted(every, key=worth, reverse=True)


def _arithmetic(page: str, value_sets: Sequence[ValueSet], states: Sequence[int]) -> None:
    by_id = {each.id: each for each in value_sets}
    shown = by_id.get(links.recall(page, "set", ""), value_sets[0])
    links.keep_unless(page, "set", shown.id, value_sets[0].id)
    st.selectbox(
        "Show the arithmetic of",
        list(by_id),
        format_func=lambda id: by_id[id].name,
        width=480,
        **links.bound(page, "set", shown.id),
    )
    side_by_side(*(waterfall(shown, state) for state in dict.fromkeys(states)))


def _pick_instrument(page: str, value_sets: Sequence[ValueSet]) -> Instrument:
    """Give the sets' instrument, and ask which the patient answered if they have several."""
    known = {each.instrument.id: each.instrument for each in value_sets}
    first = value_sets[0].instrument
    instrument = known.get(links.recall(page, "instrument", ""), first)
    links.keep_unless(page, "instrument", instrument.id, first.id)
    if len(known) > 1:
        links.switch(page, "instrument", "Of", {id: each.name for id, each in known.items()})
    return instrument


def _pick_states(page: str, instrument: Instrument) -> list[int | None]:
    """Let the visitor choose a before and an after, or one state.

    Each is returned as an index, or as None while its code is impossible.
    """
    examples = dict(zip(("state", "after"), example_recovery(instrument), strict=True))
    if st.session_state.get(_LAST_INSTRUMENT, instrument.id) != instrument.id:
        for parameter, example in examples.items():
            if (code := links.recall(page, parameter, "")) and instrument.index(code) is None:
                links.remember(page, parameter, example)
    st.session_state[_LAST_INSTRUMENT] = instrument.id
    after = links.recall(page, "after", examples["after"])
    links.remember(page, "after", after)
    st.toggle(
        "Before and after",
        **links.bound(page, "after", bool(after), lambda on: instrument.best if on else "", widget="switch"),
    )
    labels = {"state": "Before", "after": "After"} if after else {"state": "State code"}
    picked = []
    for column, (parameter, label) in zip(st.columns(len(labels), gap="xsmall"), labels.items(), strict=True):
        with column:
            picked.append(_pick_state(page, parameter, label, instrument, examples[parameter]))
    return picked


def _pick_state(page: str, parameter: str, label: str, instrument: Instrument, default: str) -> int | None:
    code = "".join(links.recall(page, parameter, default).split())[:20]
    links.remember(page, parameter, code)
    st.text_input(label, **links.bound(page, parameter, code))
    state = instrument.index(code)
    if state is None:
        st.error(plain(f"'{code}' is not a state: {instrument.why_impossible(code)}."))
    keys = [f"{page}.{parameter}.{instrument.id}.{dimension.code}" for dimension in instrument.dimensions]

    def write_code() -> None:
        links.remember(page, parameter, "".join(str(st.session_state[key]) for key in keys))

    with st.container(gap="xsmall"):
        for key, dimension, level in zip(
            keys, instrument.dimensions, instrument.levels_of(state or 0), strict=True
        ):
            st.session_state[key] = int(level)
            st.selectbox(
                widgets.label(dimension.name),
                range(1, dimension.levels + 1),
                format_func=dimension.level_label,
                key=key,
                on_change=write_code,
            )
    return state
