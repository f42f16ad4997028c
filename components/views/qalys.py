"""The tabs of the QALYs page."""

import streamlit as st

from components.choices import bound
from components.frame import show, show_table
from components.text import plain
from valuesets.errors import AnalysisError
from valuesets.figures import findings, qalys
from valuesets.files import csv_bytes
from valuesets.outcomes.analysis import Analysis

_MOST_LISTED = 2000


def headline(analysis: Analysis) -> bool:
    """Says whether the arms could be compared; the other views are of use even when not."""
    try:
        sentences = [
            findings.qaly_finding(analysis),
            findings.uncertainty_finding(analysis),
            *analysis.comparison.notes,
        ]
    except AnalysisError as error:
        st.warning(plain(error))
        return False
    st.info(plain(" ".join(filter(None, sentences))))
    return True


def over_time(analysis: Analysis) -> None:
    figure = qalys.mean_utility(analysis)
    show(figure)
    with st.container(horizontal=True):
        st.toggle("Only patients with a QALY", **bound("options.means.only_patients_with_qaly"))
        st.toggle("Count the dead as 0", **bound("options.means.dead_as_zero"))
    show_table(figure.table, dict.fromkeys(("Months", "Years"), 1), alt="Mean utility by arm and visit")


def left_out(analysis: Analysis) -> None:
    show(qalys.flow(analysis))
    patients = analysis.patients()
    st.download_button(
        "Every patient's QALY (CSV)", lambda: csv_bytes(patients), "qalys.csv", "text/csv", on_click="ignore"
    )
    excluded = patients.loc[patients["problem"] != "", ["id", "arm", "problem"]]
    if len(excluded):
        show_table(
            excluded.head(_MOST_LISTED).astype(str).set_axis(["Patient", "Arm", "Why left out"], axis=1)
        )
    if len(excluded) > _MOST_LISTED:
        st.caption(f"The first {_MOST_LISTED:,} of {len(excluded):,}; the download has them all.")


def subgroups(analysis: Analysis) -> None:
    if not (columns := analysis.visits.other_columns):
        st.info("The file has no further column, such as sex or site, to form subgroups from.")
        return
    binding = bound("options.comparison.subgroup")
    if st.selectbox("Subgroups by", columns, index=None, placeholder="Choose a column", width=340, **binding):
        show(qalys.subgroups(analysis))


def one_patient(analysis: Analysis) -> None:
    ids = analysis.cohort.follow_up.ids
    if len(ids) <= _MOST_LISTED:
        chosen = st.selectbox("Patient", ids, width=340)
    else:
        chosen = st.text_input("Patient", ids[0], width=340).strip()
    if chosen in ids:
        show(qalys.patient_curve(analysis, ids.get_loc(chosen)))
    else:
        st.info(plain(f"There is no patient '{chosen}'. Type an id as it is in the file."))
