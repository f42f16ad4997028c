"""What was understood, and what became of every row: the counts, the problems, and the scored file."""

from collections.abc import Callable
from functools import partial

import pandas as pd
import streamlit as st

from components.controls import editors
from components.controls.column_grid import as_text, roles_of
from components.controls.tabs import open_tab
from components.controls.widgets import bound
from components.shell import navigation
from components.state import uploaded, visitor
from components.state.uploaded import Upload
from components.text import message_of, plain
from components.views.caveats import show_notes, show_warnings
from components.views.frame import show_metrics, show_table
from valuesets.caveats import ChoiceNeeded
from valuesets.files import csv_bytes, xlsx_bytes
from valuesets.patients import Scores, Visits, overview_of, problem_rows, score, scored_file, with_role
from valuesets.patients.choices.editing import as_chosen
from valuesets.patients.detecting.lookalikes import Lookalikes
from valuesets.patients.detecting.unused import possible_arms
from valuesets.patients.overview import Overview
from valuesets.patients.scoring.scored_tables import scored_workbook
from valuesets.wording import count

_SHOWN_ROWS = 1_000
_MOST_EXCEL_CELLS = 2_000_000
_MOST_EXCEL_ROWS = 1_000_000
_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_CHECKS_PASSED = ("own-index-matches", "own-total-matches")
_LOOKALIKES = {
    "no-arm": ("an arm", "arm", "arm"),
    "arm-unused": ("an arm", "arm", "arm"),
    "no-id": ("a patient id", "id", "patient"),
    "death-unused": ("deaths", "death", "record of deaths"),
}
"""By warning: what the column looks like, the role that would resolve it, and that role in words."""


def summary(upload: Upload, visits: Visits, scores: Scores) -> None:
    """Show what was understood: the patients, what became of their visits, and the caveats."""
    counts = scores.counts
    with st.container(horizontal=True, vertical_alignment="center"):
        st.header("What we understood", anchor=False)
        if not visits.has_given_qalys:
            _download("Download the scores", _file_name(upload), lambda: scored_file(visits, [scores]))
        if counts.scored:
            if not visits.has_given_qalys and st.button("Describe the patients"):
                navigation.go("patients")
            # That page asks any question that is still open.
            can_follow = isinstance(visits.time_obstacle, ChoiceNeeded | None)
            if st.button("See their QALYs", type="primary", disabled=not can_follow):
                navigation.go("qalys")
    overview = visitor.cached("upload.overview", visits, lambda: overview_of(visits))
    _patients(visits, overview)
    numbers, beside = st.columns(2)
    with numbers:
        _what_was_read(visits, scores)
    with beside:
        if not counts.scored:
            st.warning(
                "No visit could be scored. See the problem rows, and check the columns and the questionnaire."
            )
        caveats = uploaded.result().trial_caveats
        show_warnings(caveats, in_full=True)
        for each in caveats:
            if each.code in _CHECKS_PASSED:
                st.success(plain(each.text), icon=":material/check:")
        if warnings := {each.code for each in caveats if each.level == "warning"}:
            with st.container(horizontal=True):
                _remedies(upload, visits, warnings)
                editors.offer_ways(caveats, here=True)
    if visits.costs:
        # Beside the counts, unless warnings have that place.
        with numbers if warnings else beside:
            show_table(
                overview.costs.rename(columns={"Mean": "Mean each"}), {"Mean each": 0}, alt="The costs"
            )
    show_notes([each for each in caveats if each.code not in _CHECKS_PASSED], in_full=True)


def _what_was_read(visits: Visits, scores: Scores) -> None:
    if visits.has_given_qalys:
        st.info("Your QALYs are used as given. Without the answers, no value set can be tried.")
        return
    counts = scores.counts
    show_metrics(
        {
            "Patient visits read": f"{counts.read:,}",
            "Scored": f"= {counts.scored:,}",
            "Dead": f"+ {counts.dead:,}",
            "Incomplete": f"+ {counts.incomplete:,}",
            "Impossible": f"+ {counts.impossible:,}",
        }
    )


def _patients(visits: Visits, overview: Overview) -> None:
    """Show the patients by arm and visit."""
    arms = overview.arms if visits.costs else overview.arms.drop(columns="With costs")
    if visits.has_given_qalys:
        arms = arms.drop(columns="Deaths")
    answers = overview.answers if visits.has_time else overview.answers.iloc[:, :0]
    # A visit may be called anything, even Deaths.
    answers = answers.rename(columns=lambda name: f"{name} (visit)" if name in (*arms, "Arm") else name)
    table = pd.concat([arms.iloc[:, :1], answers, arms.iloc[:, 1:]], axis=1).astype(float).reset_index()
    with st.container(gap="xsmall"):
        show_table(table.head(_SHOWN_ROWS), dict.fromkeys(table, 0), alt="Patients by arm and visit")
        lines = []
        if visits.has_given_qalys:
            lines.append("The counts are of patients who have each figure.")
        elif len(answers.columns):
            lines.append("Under each visit are the patients with a complete answer.")
        if not visits.has_arm:
            lines.append("No column is the arm.")
        if overview.arms["Deaths"].any():
            lines.append("Deaths are patients, while Dead below counts visits.")
        lines.append("With costs counts those who have any." if visits.costs else "No column is a cost.")
        if visits.time_obstacle and not isinstance(visits.time_obstacle, ChoiceNeeded):
            if visits.has_time:
                st.warning(message_of(visits.time_obstacle))
            else:
                lines.append(visits.time_obstacle.without_flags)
        st.caption(plain(" ".join(lines)))


def _remedies(upload: Upload, visits: Visits, warnings: set[str]) -> None:
    """Offer a button for each warning that one click can resolve."""
    layout = visits.layout
    if "id-inferred" in warnings:
        st.button(plain(f"Yes, {layout.id} is the patient"), on_click=lambda: upload.choose(id=layout.id))
    if warnings & {"utility-inferred", "dimensions-by-position"}:
        st.button("Yes, those are the answers", on_click=lambda: upload.choose(**as_chosen(layout)))
    for code, (looks_like, role, called) in _LOOKALIKES.items():
        if code in warnings:
            alike = [
                each.column
                for each in roles_of(visits.table, layout, visits)
                if each.looks_like == looks_like
            ]
            for column in alike[:2]:
                st.button(
                    plain(f"Use {column} as the {called}"),
                    on_click=partial(upload.choose, **with_role(layout, column, role)),
                )
    if "no-arm" in warnings:
        st.button("Yes, there is only one group", on_click=_confirm_one_group, args=(upload, visits))


def _confirm_one_group(upload: Upload, visits: Visits) -> None:
    upload.choose(not_arms=(*visits.layout.not_arms, *possible_arms(Lookalikes(visits), visits)))


def details(upload: Upload, visits: Visits, scores: Scores) -> None:
    view, tab = open_tab("upload-view", ["Problem rows", "Scored file"])
    with tab:
        if view == "Problem rows":
            _problems(visits, scores)
        else:
            _scored(upload, visits, scores)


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
    scored = visitor.cached(
        "upload.scored",
        (scores, *more),
        lambda: scored_file(visits, [scores, *(score(visits, s) for s in more)]),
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
        st.caption(
            plain(
                f"Your columns, then the state, the utility and any problem.{_first_rows_note(len(scored))}"
            )
        )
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
