"""What the arms and visits are called, and when the visits were."""

import streamlit as st

from components.controls import naming, visit_times
from components.state.uploaded import Upload
from valuesets.patients import Visits


def edit(upload: Upload, visits: Visits) -> None:
    if visits.has_arm:
        naming.name_arms(upload, visits)
    if visits.has_time:
        naming.name_visits(upload, visits)
    if visits.schedule:
        visit_times.form(visits, list(visits.schedule), "edited", lambda _, fields: upload.choose(**fields))
        st.caption("A time that you leave blank is taken from the file.")
    if not (visits.has_arm or visits.has_time):
        st.caption("No column is the arm or the time. Choose them under Columns.")
