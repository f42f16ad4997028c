"""The visitor's own response files."""

import streamlit as st

from components import visitor
from components.text import plain
from valuesets.files import Source, Table
from valuesets.sets.instruments import INSTRUMENTS
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.responses.columns import FILE_NAMES, ROLES, Kind
from valuesets.valuation.settings import FitSettings
from valuesets.wording import capitalised

_DETECT, _ABSENT = "(detect)", "(none)"
_HELP: dict[Kind, str] = {
    "ctto": "A row per value, with the columns respondent, state and value (a utility from −1 to 1).",
    "dce": "A row per choice, with the columns respondent, state_a, state_b and choice (A or B). "
    "Add years_a and years_b for durations, and worst for triplets with death.",
}
_HOLDS = {
    "respondent": "An id, the same in both files.",
    "state": "The state's digits, such as 21345.",
    "value": "A utility from −1 to 1.",
    "years": "In place of a value: the years in full health at which the respondent was indifferent.",
    "worse_than_dead": "With years: yes or no.",
    "method": "cTTO or tTTO (traditional). Without it, all values are cTTO.",
    "flagged": "Yes for a value that was marked as doubtful.",
    "state_a": "Option A's state.",
    "state_b": "Option B's state.",
    "choice": "The preferred option: A, B or dead.",
    "worst": "In a triplet with death, the worst option.",
    "years_a": "How long option A lasts.",
    "years_b": "How long option B lasts.",
    "seconds": "The time taken, for the rule on speeders.",
    "order": "The order of answering, if it is not that of the rows.",
    "interviewer": "For the table of values by interviewer.",
    "weight": "A survey weight, not a body weight.",
    "stratum": "The survey's sampling stratum.",
    "cluster": "The survey's sampling cluster.",
    "simulated": "Yes labels the results as simulated.",
}


def _files() -> dict[Kind, Source]:
    """An uploader forgets its file when the visitor leaves the page."""
    files: dict[Kind, Source] = st.session_state.setdefault("estimate.files", {})
    return files


def _keep(kind: Kind) -> None:
    if upload := st.session_state.get(f"estimate.upload.{kind}"):
        _files()[kind] = Source.of_bytes(upload.getvalue(), upload.name)
    else:
        _remove(kind)


def _remove(kind: Kind) -> None:
    _files().pop(kind, None)
    visitor.forget_results()


def uploaded_responses() -> Estimation | None:
    """Draws the uploaders. None until there is a file."""
    for kind, column in zip(ROLES, st.columns(2), strict=True):
        label = capitalised(FILE_NAMES[kind])
        shown = column.file_uploader(
            label, key=f"estimate.upload.{kind}", on_change=_keep, args=(kind,), help=_HELP[kind]
        )
        if kind in _files() and not shown:
            with column.container(horizontal=True, vertical_alignment="center"):
                st.caption(plain(f"Using {_files()[kind].name}"))
                st.button("Remove", key=f"estimate.remove.{kind}", on_click=_remove, args=(kind,))
    if not _files():
        st.markdown("Upload either file, or both. They stay in memory, and only you see them.")
        st.markdown(
            "\n".join(f"- **{capitalised(FILE_NAMES[k])}.** {plain(text)}" for k, text in _HELP.items())
        )
        st.caption("For example files, choose the simulated study and open its Responses tab.")
        return None
    panel = st.expander("Say which column is which, or choose the sheet or instrument")
    instrument = panel.selectbox(
        "Instrument",
        ["", *INSTRUMENTS],
        format_func=lambda id: INSTRUMENTS[id].name if id else "Tell from the states",
        key="estimate.instrument",
        persist_state="session",
        width=260,
    )
    sources = {kind: _files()[kind] for kind in ROLES if kind in _files()}
    estimation = Estimation(sources, FitSettings(INSTRUMENTS.get(instrument)), visitor.kept())
    with panel:
        sheets = {kind: sheet for kind in sources if (sheet := _choose_sheet(kind, estimation.table(kind)))}
        estimation = estimation.changed(sheets=sheets)
        return estimation.changed(
            columns={kind: _choose_columns(kind, estimation.table(kind)) for kind in sources}
        )


def _choose_sheet(kind: Kind, table: Table) -> str | None:
    """None for the one that was read anyway."""
    if len(table.sheets) < 2:
        return None
    sheet = st.selectbox(
        f"Sheet of the {FILE_NAMES[kind]}",
        table.sheets,
        table.sheets.index(table.sheet),
        key=f"estimate.sheet.{kind}.{table.sha256}",
        persist_state="session",
        width=260,
    )
    return None if sheet == table.sheet else sheet


def _choose_columns(kind: Kind, table: Table) -> dict[str, str]:
    st.markdown(f"**Columns of the {FILE_NAMES[kind]}**")
    with st.container(horizontal=True):
        picks = {
            role: st.selectbox(
                plain(role),
                [_DETECT, _ABSENT, *table.columns],
                key=f"estimate.column.{kind}.{table.sha256}.{table.sheet}.{role}",
                persist_state="session",
                help=_HOLDS[role],
                width=160,
            )
            for role in ROLES[kind]
        }
    return {role: "" if pick == _ABSENT else pick for role, pick in picks.items() if pick != _DETECT}
