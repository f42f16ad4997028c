"""The Estimate page's tabs of evidence: the responses, the sample, the fit, its tests and intervals."""

from functools import partial

import streamlit as st

from components.state import visitor
from components.views.caveats import show_notes
from components.views.estimate.parts import choose_class, show_lines
from components.views.estimate.workflow import bootstrap_job, run_bootstrap, shown_fit
from components.views.frame import show, show_table
from valuesets.figures.valuation import checks, models, sections
from valuesets.files import csv_bytes
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.bootstrap import FEWEST_SAMPLES
from valuesets.valuation.responses.roles import FILE_NAMES
from valuesets.valuation.responses.sample import groupings_of
from valuesets.valuation.responses.writing import response_tables
from valuesets.wording import count


def before_fitting(estimation: Estimation) -> None:
    """Draw the Responses tab: rows that were left out, the responses' spread, and how they were read."""
    reading = estimation.reading
    if len(reading.problems):
        st.header(f"{count(len(reading.problems), 'row')} could not be used", anchor=False)
        show_table(reading.problems.rename(columns=str.capitalize))
        _offer_table("Download these rows", "problem-rows", partial(csv_bytes, reading.problems))
    for exhibit in sections.of_responses(estimation):
        show(exhibit)
    show_lines(reading.study.origin, *reading.columns)
    show_notes(estimation.response_caveats, in_full=True)
    if estimation.settings.simulated:
        with st.container(horizontal=True):
            for kind, table in response_tables(reading.study).items():
                _offer_table(f"Example {FILE_NAMES[kind]}", f"simulated-{kind}", partial(csv_bytes, table))


def sample(estimation: Estimation) -> None:
    """Draw the Sample tab: exclusions, the respondents' traits and any weights."""
    for exhibit in sections.of_sample(estimation):
        show(exhibit)
    if estimation.reading.study.traits.empty:
        st.caption(
            "Columns such as age and sex, with one value for each respondent, would be described here."
        )
    if groupings := groupings_of(estimation.screening.study):
        st.selectbox(
            "Describe by group",
            groupings,
            None,
            key=_group_key(groupings),
            placeholder="Choose a trait",
            width=300,
            persist_state="session",
        )
        for exhibit in sections.of_groups(by_chosen_group(estimation)):
            show(exhibit)
    if len(excluded := estimation.screening.excluded):
        _offer_table("Who was excluded", "excluded", partial(csv_bytes, excluded))


def _group_key(groupings: list[str]) -> str:
    return f"estimate.group.{groupings}"


def by_chosen_group(estimation: Estimation) -> Estimation:
    """The same estimation, described by whichever trait was chosen on the Sample tab."""
    key = _group_key(groupings_of(estimation.screening.study))
    return estimation.changed(group_by=st.session_state.get(key))


def _offer_table(label: str, name: str, make: "partial[bytes]") -> None:
    st.download_button(label, make, f"{name}.csv", "text/csv", on_click="ignore", icon=":material/download:")


def goodness_of_fit(estimation: Estimation) -> None:
    """Draw the Fit tab: observations against predictions, and the parameters."""
    if not (fit := shown_fit(estimation)):
        return
    for exhibit in visitor.cached("estimate.fit", fit, partial(sections.of_fit, estimation)):
        show(exhibit)
    show_notes(fit.caveats)


def significance(estimation: Estimation) -> None:
    """Draw the Tests tab: the model's parts, its assumptions and adjacent levels."""
    if not (fit := shown_fit(estimation)):
        return
    with st.spinner("Fitting the model without each of its parts"):
        exhibits = visitor.cached("estimate.tests", fit, partial(sections.of_tests, fit))
    for exhibit in exhibits:
        show(exhibit)
    if fit.study.has_durations and "duration" not in {exhibit.key for exhibit in exhibits}:
        st.caption(
            "These choices allow no test of whether duration is linear: "
            "it needs a few durations, each shown often."
        )
    position = choose_class(fit)
    if not (fit.anchors[position].obstacle and fit.study.has_durations):
        show(checks.levels(fit, position))


def intervals(estimation: Estimation) -> None:
    """Draw the Intervals tab: the coefficients, and the offer of a bootstrap."""
    if not (fit := shown_fit(estimation)):
        return
    if fit.replicates is None and not fit.model.mixed:
        usual = estimation.changed(bootstrap=None).settings.samples
        explanation = (
            "A bootstrap refits the model to resampled respondents, "
            "and its intervals then replace these in the value set."
        )
        if usual:
            explanation += f" The study drew {usual:,} samples."
        st.markdown(explanation)
        samples = st.number_input("Samples", FEWEST_SAMPLES, 10_000, usual or 1000, 50, width=200)
        bootstrap_job(estimation).offer("Run the bootstrap", partial(run_bootstrap, estimation, samples))
    position = choose_class(fit)
    show(models.parameters(fit) if fit.anchors[position].obstacle else models.coefficients(fit, position))
