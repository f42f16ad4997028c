"""The Import tab: the visitor's own value sets, read from a file and checked."""

import streamlit as st

from components.shell import navigation
from components.state import visitor
from components.text import plain
from components.views import about_set
from components.views.frame import show
from valuesets.errors import ValueSetsError
from valuesets.figures.sets.value_set import decrement_plot
from valuesets.files import csv_bytes
from valuesets.saved import LARGEST_FILE_MB
from valuesets.sets.instruments import EQ5D5L, INSTRUMENTS
from valuesets.sets.own.declaring import why_apart
from valuesets.sets.own.doubts import RepairableError, doubts, with_check_value
from valuesets.sets.own.importing import as_own, coefficient_template, own_instrument_template, read_own
from valuesets.sets.own.symptoms import check_value, failed_checks
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined, number

GUESS = "This repair is a guess from the figures. Compare it with the paper before you accept it."


def _add_upload() -> None:
    """Read the uploaded file as the chosen instrument, and add it to the visitor's sets."""
    st.session_state.pop("own_error", None)
    st.session_state.pop("own_repair", None)
    if upload := st.session_state["own_file"]:
        # A set read a moment ago as another instrument was a mistake that is now being corrected.
        file_id, earlier = st.session_state.get("own_upload", (None, ""))
        if file_id == upload.file_id:
            visitor.remove_own(earlier)
        try:
            read = read_own(
                upload.getvalue(), upload.name, INSTRUMENTS.get(st.session_state["own_instrument"])
            )
            st.session_state["own_upload"] = (upload.file_id, visitor.add_own(read).id)
        except ValueSetsError as error:
            st.session_state["own_error"] = error.without_flags
            if isinstance(error, RepairableError):
                st.session_state["own_repair"] = (error.action, as_own(error.repaired))


def _add_repaired_upload() -> None:
    """Add the upload that was refused, as its repair leaves it."""
    _, repaired = st.session_state.pop("own_repair")
    del st.session_state["own_error"]
    st.session_state["own_upload"] = (st.session_state["own_file"].file_id, visitor.add_own(repaired).id)


def _exchange(old: ValueSet, new: ValueSet) -> None:
    """Put a corrected or checked set in the place of the one that it came from."""
    visitor.remove_own(old.id)
    added = visitor.add_own(new)
    file_id, uploaded = st.session_state.get("own_upload", (None, ""))
    if uploaded == old.id:
        st.session_state["own_upload"] = (file_id, added.id)


def _invite_check(value_set: ValueSet) -> None:
    """Ask for a utility that the paper prints, and confirm those that the set agrees with."""
    instrument, utilities = value_set.instrument, value_set.utilities
    agreeing = [
        f"{check.state} is {number(utilities[given[0]])}"
        for check in value_set.definition.checks
        if (given := check_value(instrument, check)) and not failed_checks(instrument, utilities, (check,))
    ]
    with st.form(f"check-{value_set.id}"):
        st.markdown(
            "**Check it against the paper.** Give a utility that the paper prints, such as the worst "
            "state's. A state with middle levels tests other rows."
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            state = st.text_input("State", instrument.worst, width=160)
            paper = st.number_input("The paper's utility", -10.0, 1.5, None, 0.001, "%.3f", width=200)
            is_sent = st.form_submit_button("Check")
        if agreeing:
            st.success(f"It agrees with the paper, within rounding: {joined(agreeing)}.")
        if is_sent and paper is None:
            st.error("Type the paper's utility first.")
        elif is_sent and paper is not None:
            try:
                _exchange(value_set, with_check_value(value_set, state.strip(), paper))
            except ValueSetsError as error:
                st.error(plain(error.without_flags))
            else:
                st.rerun()


def draw() -> None:
    """Draw the uploader, and the sets that the visitor has added, the latest first."""
    st.markdown(
        "A set that you add works on every page, like a built-in one. Only you see it, until you close or "
        "reload this tab."
    )
    file_column, instrument_column = st.columns([3, 1])
    upload = file_column.file_uploader(
        "Value set file", key="own_file", on_change=_add_upload, max_upload_size=LARGEST_FILE_MB
    )
    instrument = instrument_column.selectbox(
        "Instrument",
        ["", *INSTRUMENTS],
        format_func=lambda id: INSTRUMENTS[id].name if id else "Tell from the file",
        key="own_instrument",
        on_change=_add_upload,
        help="EQ-5D-Y-3L has the same states as EQ-5D-3L, so choose it here.",
    )
    if upload and "own_error" in st.session_state:
        st.error(plain(st.session_state["own_error"]))
        if "own_repair" in st.session_state:
            st.button(plain(st.session_state["own_repair"][0]), type="primary", on_click=_add_repaired_upload)
            st.caption(GUESS)

    own = visitor.own_sets()
    _explain_files(instrument, is_open=not own)
    for value_set in reversed(own):
        _list_set(value_set)
        if value_set is own[-1]:
            _describe(value_set, own)


def _explain_files(instrument: str, *, is_open: bool) -> None:
    """Say what a file can hold, and offer templates for the instrument with this id."""
    with st.expander("What the file can be", expanded=is_open):
        st.markdown(
            "- **A table of coefficients**, with the columns `term` and `value`: a row for each level, "
            "such as `MO2` and `-0.069`. Decrements are negative. The columns `dimension`, `level` and "
            "`value` work too, as does a grid of dimensions by levels.\n"
            "- **A table of all states**, with the columns `state` and `utility`.\n"
            "- **A value set file** (`.toml`), as downloaded under *Source* on any value set's page.\n\n"
            "**For another instrument**, such as CHU9D, use a table of coefficients with your own letters "
            "for its dimensions, in the order of a state's digits. The columns `instrument` and `dimension` "
            "give their names. Rows named `scale` and `offset` rescale the result."
        )
        template = coefficient_template(INSTRUMENTS.get(instrument, EQ5D5L))
        with st.container(horizontal=True):
            for label, table in (
                ("Coefficient template", template),
                ("Template for another instrument", own_instrument_template()),
            ):
                st.download_button(label, csv_bytes(table), "my-value-set.csv", "text/csv", on_click="ignore")


def _list_set(value_set: ValueSet) -> None:
    """Draw a set's name, and each doubt about it with its repair."""
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{plain(value_set.name)}**", width="stretch")
        navigation.link("value-set", "Explore", {"set": value_set.id})
        st.button("Remove", key=f"remove-{value_set.id}", on_click=visitor.remove_own, args=(value_set.id,))
    for position, doubt in enumerate(doubts(value_set)):
        st.warning(plain(doubt.text), icon=":material/warning:")
        if doubt.repair:
            repaired = ValueSet.compile(doubt.repair.applied_to(value_set.definition))
            st.button(
                plain(doubt.repair.action),
                key=f"repair-{value_set.id}-{position}",
                help="Replaces this set with a corrected one. Your file is not changed.",
                type="primary",
                on_click=_exchange,
                args=(value_set, repaired),
            )
            st.caption(GUESS)


def _describe(value_set: ValueSet, own: list[ValueSet]) -> None:
    """Show how a set was read, and its decrements."""
    if (declared := value_set.instrument).is_own:
        levels = ", ".join(f"{each.name} ({each.levels})" for each in declared.dimensions)
        st.info(
            plain(
                f"Read as your own instrument, {declared.name}, with {declared.n_states:,} states. "
                f"Check its dimensions, their order and their levels: {levels}."
            )
        )
    for other in own:
        if why := why_apart(declared, other.instrument):
            st.warning(plain(f"This set and {other.name} cannot score the same patients: {why}."))
    about_set.headline(value_set)
    if not (value_set.definition.formula.covariance or value_set.underlying):  # A fit has no paper.
        _invite_check(value_set)
    show(decrement_plot(value_set))
