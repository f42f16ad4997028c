"""The two states of the Upload page: waiting for a file, and reading one."""

import streamlit as st

from components import questions, tariff, uploaded
from components.frame import show_table
from components.text import plain
from components.uploaded import Upload
from components.views.upload import columns, results
from components.widgets import uploader
from valuesets.errors import ValueSetsError
from valuesets.files import read_table
from valuesets.patients import Layout, Scores, Visits, template


def invite() -> None:
    st.markdown(
        "Upload your export as it is: CSV, Excel, SPSS, Stata, SAS or Parquet, with EQ-5D or SF-6Dv2 "
        "answers. It stays in this app's memory, and is never saved or sent on."
    )
    if uploaded.is_awaiting_file():
        st.info("Your saved settings are open. Upload the file that they were made for.")
    uploader("Patient file", "file", uploaded.receive)
    with st.container(horizontal=True):
        st.button(
            "Use the simulated example trial", on_click=uploaded.load_example, icon=":material/play_arrow:"
        )
        st.download_button(
            "Download a template",
            template,
            "template.csv",
            "text/csv",
            on_click="ignore",
            icon=":material/download:",
        )
    st.header("What a file can look like", anchor=False)
    show_table(read_table(template(), "template.csv").cells, alt="The template")
    st.caption(
        "Made-up rows. Only the answers are required; QALYs also need an id and a time. A row per patient or "
        "per answer works too, as do state codes such as 21345, answers in words, dates, and utilities that "
        "are already scored."
    )


def review(upload: Upload) -> None:
    _file_line(upload)
    layout: Layout | None = None
    visits: Visits | None = None
    scores: Scores | None = None
    error: ValueSetsError | None = None
    try:
        with st.spinner("Reading the file"):
            layout = upload.layout()
            visits = upload.visits()
            scores = uploaded.result().trial.scores
    except ValueSetsError as cause:
        error = cause

    if layout:
        _main_choices(upload, layout, visits)
    questions.remember(upload, error or (visits.time_obstacle if visits else None))
    # Containers keep what follows in its place, and so unfolded, as messages come and go.
    with st.container():
        if error and not questions.can_ask(error):
            st.error(plain(str(error)), icon=":material/error:")
        if visits:
            tariff.advice(visits)
        questions.ask(upload)
        if visits:
            _times(upload, visits)
        if visits and scores:
            results.summary(upload, visits, scores)
            results.detected(visits)
    if layout:
        _corrections(
            upload, layout, visits, stuck=bool(error and not visits and not questions.can_ask(error))
        )
        if layout.instrument in ("eq5d5l", "eq5d3l"):
            with st.expander("Score with NICE's DSU mapping", key="upload-dsu"):
                tariff.dsu_loader()
    elif upload.choices:
        st.button("Detect everything afresh", on_click=upload.start_again)
    if visits and scores:
        results.details(upload, visits, scores)
    elif layout:
        results.preview(upload)


def _file_line(upload: Upload) -> None:
    name, replace = st.columns([3, 2], vertical_alignment="center")
    with name.container(gap="xxsmall"):
        simulated = "**Simulated example trial.** These are not real patients."
        st.markdown(simulated if upload.simulated else f"**{plain(upload.name)}**")
        st.button("Remove this file", on_click=uploaded.remove, type="tertiary", icon=":material/close:")
    with replace:
        uploader("Replace it with another file", "file", uploaded.receive)


def _main_choices(upload: Upload, layout: Layout, visits: Visits | None) -> None:
    table = upload.table()
    places = st.columns([2, 5, 2] if len(table.sheets) > 1 else [2, 5])
    with places[0]:
        columns.pick_instrument(upload, layout)
    if visits:
        with places[1]:
            tariff.picker(visits)
    if len(table.sheets) > 1:
        with places[2]:
            columns.pick_sheet(upload, table.sheets, table.sheet)


def _times(upload: Upload, visits: Visits) -> None:
    obstacle = visits.time_obstacle
    if questions.times_are_asked(upload, visits):
        with st.container(border=True, gap="xsmall"):
            st.markdown("**When were the visits?** QALYs need the time of each since baseline.")
            questions.ask_times(upload, visits)
    if obstacle and not questions.can_ask(obstacle) and not _untimed(visits):
        timed = visits.layout.time or visits.layout.visit_columns
        (st.warning if timed else st.caption)(plain(str(obstacle)))


def _untimed(visits: Visits) -> set[str]:
    return {name for name, time in visits.schedule.items() if time is None} - set(
        visits.layout.skipped_visits
    )


def _corrections(upload: Upload, layout: Layout, visits: Visits | None, stuck: bool) -> None:
    if stuck:
        st.session_state["upload-columns"] = True
    folder = st.expander("Correct the columns", key="upload-columns", on_change="rerun")
    if not folder.open:
        return
    with folder:
        columns.correct(upload, layout)
        if visits and visits.schedule and not visits.dated and not questions.times_are_asked(upload, visits):
            st.markdown("**Times of the visits**")
            questions.ask_times(upload, visits)
        st.button("Detect everything afresh", on_click=upload.start_again, disabled=not upload.choices)
