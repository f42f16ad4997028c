"""The visitor's own response files."""

from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from components.state import visitor
from components.text import plain
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import UnreadableFileError
from valuesets.files import Source, Table
from valuesets.sets.instruments import INSTRUMENTS
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.responses.direction import Contradiction
from valuesets.valuation.responses.roles import FILE_NAMES, ROLES, File, Kind
from valuesets.valuation.responses.stacked import find_stack
from valuesets.valuation.settings import FitSettings
from valuesets.wording import capitalised

_PANEL = "Columns and weights"
_DETECT, _ABSENT = "(detect)", "(none)"
_HELP: dict[File, str] = {
    "ctto": "A row per value, with the columns respondent, state and value (a utility or disutility).",
    "dce": "A row per choice, with the columns respondent, state_a, state_b and choice (A or B). "
    "Add years_a and years_b for durations, and worst for triplets with death.",
    "population": "A row per group, with a column for each trait, named as in the responses, and one for its "
    "share or count. The sample is compared with it, and can be weighted to match.",
}
_HOLDS = {
    "respondent": "An id, the same in both files.",
    "state": "The state's digits, such as 21345, or the word unconscious.",
    "value": "A utility from −1 to 1, or a disutility from 0 to 2.",
    "years": "In a trade-off, the years in full health at indifference. In a choice, an option's years.",
    "worse_than_dead": "With years: yes or no.",
    "method": "cTTO or tTTO (traditional). Without it, all values are cTTO.",
    "flagged": "Yes for a value that was marked as doubtful.",
    "state_a": "Option A's state.",
    "state_b": "Option B's state.",
    "choice": "The preferred option: A, B or dead. With a row for each option, 1 if it was chosen.",
    "worst": "In a triplet with death, the worst option.",
    "years_a": "How long option A lasts.",
    "years_b": "How long option B lasts.",
    "seconds": "The time taken, for the rule on speeders.",
    "order": "The order of answering, if it is not that of the rows.",
    "task": "With a row for each option: which choice it belongs to.",
    "option": "With a row for each option: which one it is.",
    "interviewer": "For the table of values by interviewer.",
    "weight": "A survey weight, not a body weight.",
    "stratum": "The survey's sampling stratum.",
    "cluster": "The survey's sampling cluster.",
    "simulated": "Yes labels the results as simulated.",
}


def _files() -> dict[File, Source]:
    """The visitor's files, held apart from the uploaders, which forget theirs when the visitor leaves."""
    files: dict[File, Source] = st.session_state.setdefault("estimate.files", {})
    return files


def _store_upload(kind: File) -> None:
    if upload := st.session_state.get(f"estimate.upload.{kind}"):
        _files()[kind] = Source.of_bytes(upload.getvalue(), upload.name)
    else:
        _remove(kind)


def _remove(kind: File) -> None:
    _files().pop(kind, None)
    visitor.forget_results()


def _uploader(file: File) -> None:
    key, label = f"estimate.upload.{file}", capitalised(FILE_NAMES[file])
    shown = st.file_uploader(label, key=key, on_change=_store_upload, args=(file,), help=_HELP[file])
    if file in _files() and not shown:
        with st.container(horizontal=True, vertical_alignment="center"):
            st.caption(plain(f"Using {_files()[file].name}"))
            st.button("Remove", key=f"estimate.remove.{file}", on_click=_remove, args=(file,))


def uploaded_responses() -> Estimation | None:
    """Draws the uploaders and any questions. None until there are responses that can be read."""
    *places, corner = st.columns([21, 21, 12], vertical_alignment="bottom")
    for kind, place in zip(ROLES, places, strict=True):
        with place:
            _uploader(kind)
    if not _files().keys() & ROLES.keys():
        st.markdown(
            "Upload either file, both, or one that holds both. They stay in memory, and only you see them."
        )
        st.markdown(
            "\n".join(f"- **{capitalised(FILE_NAMES[kind])}.** {plain(_HELP[kind])}" for kind in ROLES)
        )
        st.caption("For example files, choose the simulated study and open Responses, then Rows read.")
        return None
    with corner:
        found = st.empty()
        panel = st.popover(_PANEL, icon=":material/table_edit:").container(width=660)
    earlier_choices = panel.container()
    with panel:
        estimation = _as_described()
    try:
        answered = _with_choices(estimation, earlier_choices)
    except UnreadableFileError as error:
        message = error.without_flags
        if error.setting in ("ctto_column", "dce_column"):
            message += f" You can say so under “{_PANEL}”."
        st.error(plain(message), icon=":material/error:")
        return None
    if answered:
        found.caption(f"Read as **{answered.reading.study.instrument.name}**")
    return answered


def _as_described() -> Estimation:
    """Draw the panel's controls for the instrument, sheets and columns, and give the estimation they make."""
    left, right = st.columns([2, 3], gap="medium")
    instrument = left.selectbox(
        "Instrument",
        ["", *INSTRUMENTS],
        format_func=lambda id: INSTRUMENTS[id].name if id else "Tell from the states",
        key="estimate.instrument",
        persist_state="session",
    )
    with right:
        _uploader("population")
        is_weighted = "population" not in _files() or st.checkbox(
            "Weight the sample to it",
            True,
            help="If not, the Responses tab only compares the two.",
            key="estimate.to_population",
            persist_state="session",
        )
    sources = {file: _files()[file] for file in FILE_NAMES if file in _files()}
    settings = FitSettings(INSTRUMENTS.get(instrument), weight_to_population=is_weighted)
    estimation = Estimation(sources, settings, visitor.cache())
    kinds = [kind for kind in ROLES if kind in sources]
    if len(kinds) == 1 and estimation.has_sheet_of_each_kind(kinds[0]):
        sources, kinds = dict.fromkeys(ROLES, sources[kinds[0]]) | sources, list(ROLES)
        estimation = replace(estimation, sources=sources)
    sheets = {kind: sheet for kind in kinds if (sheet := _choose_sheet(kind, estimation.table(kind)))}
    tables = {kind: estimation.changed(sheets=sheets).table(kind) for kind in kinds}
    first = tables[kinds[0]]
    if len(kinds) == 1 and visitor.cached("estimate.stack", first, lambda: find_stack(first) is not None):
        both = {"responses" if file in kinds else file: source for file, source in sources.items()}
        estimation, tables = replace(estimation, sources=both), dict.fromkeys(ROLES, first)
        estimation = estimation.changed(sheets={"responses": sheets[kinds[0]]} if sheets else {})
    else:
        estimation = estimation.changed(sheets=sheets)
    columns = {kind: _choose_columns(kind, table) for kind, table in tables.items()}
    return estimation.changed(columns=columns)


def _with_choices(estimation: Estimation, folded: DeltaGenerator) -> Estimation | None:
    """Ask what the files leave open, and give the estimation with the replies; None while one is awaited.

    Once answered, a question is drawn in `folded`, to be changed there.
    """
    settings = estimation.settings
    files = [source.sha256 for file, source in estimation.sources.items() if file != "population"]
    context = hash(repr((files, settings.sheets, settings.columns)))
    answered: set[str] = set()
    while True:
        try:
            # Each reading has a slot of its own, or the one with the answer would evict the one that asks.
            visitor.cached(
                f"estimate.asks.{len(answered)}",
                (context, repr(estimation.settings)),
                partial(_read, estimation),
            )
        except ChoiceNeeded as question:
            key = f"estimate.answer.{context}.{question.field}"
            if question.field in answered:
                finding = question.finding if isinstance(question, Contradiction) else question.question
                st.error(plain(f"{finding} Change your answer under “{_PANEL}”."), icon=":material/error:")
                return None
            with st.container() if st.session_state.get(key) is None else folded:
                if (answer := _ask(question, key)) is None:
                    return None
            answered.add(question.field)
            estimation = estimation.changed(**{question.field: INSTRUMENTS.get(answer, answer)})
        else:
            return estimation


def _read(estimation: Estimation) -> None:
    _ = estimation.reading


def _ask(question: ChoiceNeeded, key: str) -> str | None:
    def label(option: str) -> str:
        meaning = question.options[option]
        return plain(meaning if question.field == "instrument" else f"{capitalised(option)}: {meaning}")

    return st.radio(
        f"**{plain(question.question)}**",
        list(question.options),
        None,
        label,
        key,
        horizontal=True,
        persist_state="session",
    )


def _choose_sheet(kind: Kind, table: Table) -> str | None:
    """Draw the choice of a workbook's sheet. None stands for the one that was read anyway."""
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
    """Draw a choice of column for each role, and give those that are not left to be detected."""
    st.markdown(f"**Columns of the {FILE_NAMES[kind]}**")
    with st.container(horizontal=True):
        picks = {
            role: st.selectbox(
                plain(role),
                [_DETECT, _ABSENT, *table.columns],
                key=f"estimate.column.{kind}.{table.sha256}.{table.sheet}.{role}",
                persist_state="session",
                help=_HOLDS[role],
                width=150,
            )
            for role in ROLES[kind]
        }
    return {role: "" if pick == _ABSENT else pick for role, pick in picks.items() if pick != _DETECT}
