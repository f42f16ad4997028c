"""The views of what is missing from a trial: who was left out, and which visits were missed."""

from collections.abc import Iterable

import streamlit as st

from components.state.choices import bound, settings
from components.text import plain
from components.views.frame import show, show_table
from valuesets.errors import ValueSetsError
from valuesets.figures.trial import qalys
from valuesets.files import csv_bytes
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.flags import read_schedule
from valuesets.wording import duration

_MOST_LISTED = 2000


def left_out(analysis: Analysis) -> None:
    show(qalys.flow(analysis))
    patients = analysis.patients()
    st.download_button(
        "Every patient's QALY (CSV)", lambda: csv_bytes(patients), "qalys.csv", "text/csv", on_click="ignore"
    )
    excluded = patients.loc[patients["problem"] != "", ["id", "arm", "problem"]]
    if len(excluded):
        show_table(
            excluded.head(_MOST_LISTED)
            .astype(str)
            .fillna("")
            .assign(arm=lambda rows: rows["arm"].map(analysis.visits.arm_name))
            .set_axis(["Patient", "Arm", "Why left out"], axis=1)
        )
    if len(excluded) > _MOST_LISTED:
        st.caption(f"The first {_MOST_LISTED:,} of {len(excluded):,}; the download has them all.")


def schedule(analysis: Analysis) -> None:
    plan = analysis.follow_up.schedule
    if table := qalys.schedule(analysis):
        show(table)
    else:
        st.info("The visits follow no common schedule. If the study had one, give it here.")
    with st.container(horizontal=True):
        _schedule_input("Questionnaires were due at", "schedule", plan.times[plan.asks] if plan else ())
        if any(each.is_by_period for each in analysis.recorded_costs):
            _schedule_input("Costs were due at", "cost_schedule", plan.times[plan.collects] if plan else ())
    if error := st.session_state.pop("schedule_error", None):
        st.error(plain(error))


def _schedule_input(label: str, name: str, found: Iterable[float]) -> None:
    """Draw a box for the times at which something was due, showing those `found` in the file."""
    path, shown = f"options.qalys.{name}_years", ", ".join(duration(time) for time in found if time)

    def read(text: str) -> tuple[float, ...]:
        try:
            return (read_schedule(text, name) or ()) if text.strip() else ()
        except ValueSetsError:
            st.session_state["schedule_error"] = "Give each time with its unit, such as: 6 months, 1 year."
            return tuple(getattr(settings().options.qalys, f"{name}_years"))

    st.text_input(
        label,
        placeholder="Such as: 6 months, 1 year",
        help="The times after baseline, with commas between. Clear it to go back to what the file shows.",
        width=420,
        **bound(path, lambda _: shown, read),
    )
