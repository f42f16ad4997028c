"""The Scored file tab: the visitor's rows with their utilities, and those that have a problem."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from components.controls.column_grid import as_text
from components.controls.tabs import open_view
from components.controls.widgets import bound
from components.state import visitor
from components.state.uploaded import Upload
from components.views.frame import show_table
from valuesets.files import csv_bytes, xlsx_bytes
from valuesets.patients import Scores, Visits, problem_rows, score, scored_file
from valuesets.patients.scoring.scored_tables import scored_rows, scored_workbook
from valuesets.wording import count

_SHOWN_ROWS = 1_000
_MOST_EXCEL_CELLS = 2_000_000
_MOST_EXCEL_ROWS = 1_000_000
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_BY_VISIT, _OWN_ROWS, _PROBLEMS = "A row per visit", "My own rows, with the change", "Problem rows"


def draw(upload: Upload, visits: Visits, scores: Scores) -> None:
    if visits.has_given_qalys:
        st.info("This file has QALYs already worked out, and no answers to score.")
        return
    view = open_view([_BY_VISIT, _OWN_ROWS, _PROBLEMS])
    if view == _PROBLEMS:
        _problems(visits, scores)
    else:
        _scored(upload, visits, scores, keeps_rows=view == _OWN_ROWS)


def offer_download(upload: Upload, visits: Visits, scores: Scores) -> None:
    _download("Download the scores", _file_name(upload), lambda: scored_file(visits, [scores]))


def _problems(visits: Visits, scores: Scores) -> None:
    rows = visitor.cached("upload.problems", scores, lambda: problem_rows(visits, scores))
    if rows.empty:
        st.success("No row has a problem.", icon=":material/check:")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        _download("Download the problem rows", "problem-rows", lambda: rows)
        st.caption(
            f"{count(len(rows), 'patient visit')} with a problem, by the row number in your file."
            f"{_first_rows_note(len(rows))} Incomplete means that an answer is missing; "
            "impossible, that one cannot be right."
        )
    show_table(as_text(rows.head(_SHOWN_ROWS)), alt="Problem rows")


def _scored(upload: Upload, visits: Visits, scores: Scores, *, keeps_rows: bool) -> None:
    more = []
    if visits.instrument:
        offered = visitor.available_sets(visits.instrument, crosswalks=True)
        sets = {s.id: s for s in offered if s is not scores.tariff}
        ids = [id for id in upload.view.get("more", []) if id in sets]
        st.multiselect(
            "Add a column for other value sets",
            list(sets),
            format_func=lambda id: sets[id].name,
            filter_mode="contains",
            placeholder="Type a country",
            max_selections=20,
            select_all=False,
            **bound("more", ids, lambda ids: upload.view.update(more=ids)),
        )
        more = [sets[id] for id in ids]
    arrange = scored_rows if keeps_rows else scored_file
    scored = visitor.cached(
        "upload.scored",
        (scores, keeps_rows, *more),
        lambda: arrange(visits, [scores, *(score(visits, s) for s in more)]),
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        _download("Download as CSV", _file_name(upload), lambda: scored)
        if scored.size <= _MOST_EXCEL_CELLS and len(scored) < _MOST_EXCEL_ROWS:
            st.download_button(
                "Download for Excel",
                lambda: xlsx_bytes(scored_workbook(visits, scores, scored, more)),
                f"{_file_name(upload)}.xlsx",
                _XLSX,
                on_click="ignore",
                icon=":material/download:",
            )
        added = "the utility, its change from the first visit" if keeps_rows else "the utility"
        st.caption(f"Your columns, then the state, {added} and any problem.{_first_rows_note(len(scored))}")
    show_table(as_text(scored.head(_SHOWN_ROWS).iloc[:, -60:]), alt="The scored file")


def _first_rows_note(rows: int) -> str:
    """A sentence to add where only the first rows are shown, and otherwise nothing."""
    return f" The first {_SHOWN_ROWS:,} are shown." if rows > _SHOWN_ROWS else ""


def _file_name(upload: Upload) -> str:
    return "simulated-scored" if upload.simulated else "scored"


def _download(label: str, name: str, make: Callable[[], pd.DataFrame]) -> None:
    st.download_button(
        label,
        lambda: csv_bytes(make()),
        f"{name}.csv",
        "text/csv",
        on_click="ignore",
        icon=":material/download:",
    )
