"""What became of every row: the counts, the problems, and the scored file."""

from collections.abc import Callable

import pandas as pd
import streamlit as st

from components import navigation, uploaded, visitor
from components.caveats import show_notes, show_warnings
from components.frame import show_metrics, show_table
from components.tabs import open_tab
from components.text import plain
from components.uploaded import Upload
from components.widgets import bound
from valuesets.files import csv_bytes, xlsx_bytes
from valuesets.patients import Scores, Visits, problem_rows, score, scored_file
from valuesets.patients.scoring.scored_tables import scored_workbook
from valuesets.wording import count

_SHOWN_ROWS = 1_000
_MOST_EXCEL_CELLS = 2_000_000
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


def summary(upload: Upload, visits: Visits, scores: Scores) -> None:
    counts = scores.counts
    numbers, actions = st.columns(2, vertical_alignment="center")
    with numbers:
        show_metrics(
            {
                "Patient visits read": f"{counts.read:,}",
                "Scored": f"= {counts.scored:,}",
                "Dead": f"+ {counts.dead:,}",
                "Incomplete": f"+ {counts.incomplete:,}",
                "Impossible": f"+ {counts.impossible:,}",
            }
        )
    with actions.container(horizontal=True):
        _download("Download the scores", _name(upload), lambda: scored_file(visits, [scores]))
        if counts.scored:
            if st.button("Describe the patients"):
                navigation.go("patients")
            if st.button("See their QALYs", type="primary", disabled=bool(visits.time_obstacle)):
                navigation.go("qalys")
    if not counts.scored:
        st.warning(
            "No visit could be scored. See the problem rows, and check the columns and the questionnaire."
        )
    caveats = uploaded.result().trial_caveats
    show_warnings(caveats, in_full=True)
    show_notes(caveats, in_full=True)


def detected(visits: Visits) -> None:
    lines = {"Columns used": visits.roles, "Found": visits.contents}
    for title, facts in lines.items():
        if facts:
            st.markdown(
                f"{title}. " + " · ".join(f"**{name}:** {plain(text)}" for name, text in facts.items())
            )


def details(upload: Upload, visits: Visits, scores: Scores) -> None:
    view, tab = open_tab("upload-view", ["Problem rows", "Scored file"])
    with tab:
        if view == "Problem rows":
            _problems(visits, scores)
        else:
            _scored(upload, visits, scores)


def _problems(visits: Visits, scores: Scores) -> None:
    rows = visitor.memo("upload.problems", scores, lambda: problem_rows(visits, scores))
    if rows.empty:
        st.success("No row has a problem.", icon=":material/check:")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        _download("Download the problem rows", "problem-rows", lambda: rows)
        st.caption(
            f"{count(len(rows), 'patient visit')} with a problem, by the row number in your file."
            f"{_cut(len(rows))} Incomplete means that an answer is missing; impossible, that one cannot be "
            "right."
        )
    show_table(_as_text(rows.head(_SHOWN_ROWS)), alt="Problem rows")


def _scored(upload: Upload, visits: Visits, scores: Scores) -> None:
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
    scored = visitor.memo(
        "upload.scored",
        (scores, *more),
        lambda: scored_file(visits, [scores, *(score(visits, s) for s in more)]),
    )
    with st.container(horizontal=True, vertical_alignment="center"):
        _download("Download as CSV", _name(upload), lambda: scored)
        if scored.size <= _MOST_EXCEL_CELLS and len(scored) < 1_000_000:
            st.download_button(
                "Download for Excel",
                lambda: xlsx_bytes(scored_workbook(visits, scores, scored, more)),
                f"{_name(upload)}.xlsx",
                _XLSX,
                on_click="ignore",
                icon=":material/download:",
            )
        st.caption(plain(f"Your columns, then the state, the utility and any problem.{_cut(len(scored))}"))
    show_table(_as_text(scored.head(_SHOWN_ROWS).iloc[:, -60:]), alt="The scored file")


def preview(upload: Upload) -> None:
    table = upload.table()
    st.caption(f"The first rows of your file, of {len(table.rows):,}.")
    show_table(_as_text(table.cells.iloc[:8, :100]), alt="The first rows of the file")


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    """A categorical column would send all of the file's values to the browser, not only those shown."""
    return rows.astype({name: "str" for name, dtype in rows.dtypes.items() if dtype == "category"})


def _cut(rows: int) -> str:
    return f" The first {_SHOWN_ROWS:,} are shown." if rows > _SHOWN_ROWS else ""


def _name(upload: Upload) -> str:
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
