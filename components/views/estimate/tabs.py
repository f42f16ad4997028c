"""The evidence for an estimation: the Responses and Checks tabs, and the intervals."""

from functools import partial

import streamlit as st

from components.controls.tabs import open_view
from components.state import visitor
from components.views.caveats import show_notes
from components.views.estimate.parts import choose_class, show_lines
from components.views.estimate.workflow import bootstrap_job, run_bootstrap, shown_fit
from components.views.frame import show, show_table, side_by_side
from valuesets.figures.base import Exhibit
from valuesets.figures.valuation import checks, models, sections
from valuesets.files import csv_bytes
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.bootstrap import FEWEST_SAMPLES
from valuesets.valuation.fitting.result import Fit
from valuesets.valuation.responses.roles import FILE_NAMES
from valuesets.valuation.responses.sample import groupings_of
from valuesets.valuation.responses.writing import response_tables
from valuesets.wording import count

_OVERVIEW, _BY_STATE, _SAMPLE, _BY_GROUP, _ROWS = "Overview", "By state", "Sample", "By group", "Rows read"
_FIT, _TESTS, _LEVELS = "Fit", "Tests", "Adjacent levels"
_VIEW_BY_KEY = {
    "ctto-values": _OVERVIEW,
    "choices-by-gap": _OVERVIEW,
    "ctto-by-severity": "By severity",
    "traditional-and-composite": "Traditional and composite",
    "interviewers": "Interviewers",
    "interviewer-differences": "Interviewers",
    "choices-and-trade-offs": "Choices against trade-offs",
    "latent-classes": "Latent classes",
}


def _by_view(exhibits: list[Exhibit], otherwise: str) -> dict[str, list[Exhibit]]:
    """Sort exhibits under the pills that show them."""
    views: dict[str, list[Exhibit]] = {}
    for exhibit in exhibits:
        views.setdefault(_VIEW_BY_KEY.get(exhibit.key, otherwise), []).append(exhibit)
    return views


def responses(estimation: Estimation) -> None:
    """Draw the Responses tab: what people answered, who they are, and how their rows were read."""
    views = _by_view(sections.of_responses(estimation), _BY_STATE)
    labels = [*views, _SAMPLE]
    if groupings := _groupings(estimation):
        labels.append(_BY_GROUP)
    view = open_view([*labels, _ROWS])
    if view == _SAMPLE:
        _sample(estimation)
    elif view == _BY_GROUP:
        _by_group(estimation, groupings)
    elif view == _ROWS:
        _rows_read(estimation)
    elif view == _OVERVIEW:
        side_by_side(*views[view])
    else:
        for exhibit in views[view]:
            show(exhibit)


def _rows_read(estimation: Estimation) -> None:
    """Show the rows that were left out, and how the rest were read."""
    reading = estimation.reading
    if len(reading.problems):
        st.header(f"{count(len(reading.problems), 'row')} could not be used", anchor=False)
        show_table(reading.problems.rename(columns=str.capitalize))
        _offer_table("Download these rows", "problem-rows", partial(csv_bytes, reading.problems))
    show_lines(reading.study.origin, *reading.columns)
    show_notes(estimation.response_caveats, in_full=True)
    if estimation.settings.simulated:
        with st.container(horizontal=True):
            for kind, table in response_tables(reading.study).items():
                _offer_table(f"Example {FILE_NAMES[kind]}", f"simulated-{kind}", partial(csv_bytes, table))


def _sample(estimation: Estimation) -> None:
    """Show the exclusions, the respondents' traits and any weights."""
    for exhibit in sections.of_sample(estimation):
        show(exhibit)
    if estimation.reading.study.traits.empty:
        st.caption(
            "Columns such as age and sex, with one value for each respondent, would be described here."
        )
    if len(excluded := estimation.screening.excluded):
        _offer_table("Who was excluded", "excluded", partial(csv_bytes, excluded))


def _by_group(estimation: Estimation, groupings: list[str]) -> None:
    st.selectbox(
        "Describe by group",
        groupings,
        None,
        key=_group_key(groupings),
        placeholder="Choose a trait",
        help="The report describes these groups too.",
        width=300,
        persist_state="session",
    )
    for exhibit in sections.of_groups(by_chosen_group(estimation)):
        show(exhibit)


def _groupings(estimation: Estimation) -> list[str]:
    """The traits that group the included respondents, and that the settings accept."""
    included = groupings_of(estimation.screening.study)
    return [trait for trait in estimation.reading.groupings if trait in included]


def _group_key(groupings: list[str]) -> str:
    return f"estimate.group.{groupings}"


def by_chosen_group(estimation: Estimation) -> Estimation:
    """The same estimation, described by whichever trait was chosen on the Responses tab."""
    key = _group_key(_groupings(estimation))
    return estimation.changed(group_by=st.session_state.get(key))


def _offer_table(label: str, name: str, make: "partial[bytes]") -> None:
    st.download_button(label, make, f"{name}.csv", "text/csv", on_click="ignore", icon=":material/download:")


def model_checks(estimation: Estimation) -> None:
    """Draw the Checks tab: observations against predictions, and the tests of the model."""
    if not (fit := shown_fit(estimation)):
        return
    views = _by_view(visitor.cached("estimate.fit", fit, partial(sections.of_fit, estimation)), _FIT)
    *predictions, parameters = views.pop(_FIT)
    view = open_view([_FIT, *views, _TESTS, _LEVELS])
    if view == _FIT:
        if predictions:
            side_by_side(*predictions)
        show(parameters)
        show_notes(fit.caveats)
    elif view == _TESTS:
        _tests(fit)
    elif view == _LEVELS:
        _adjacent_levels(fit)
    else:
        side_by_side(*views[view])


def _tests(fit: Fit) -> None:
    """Show the tests of the model's parts and assumptions."""
    with st.spinner("Fitting the model without each of its parts"):
        exhibits = visitor.cached("estimate.tests", fit, partial(sections.of_tests, fit))
    for exhibit in exhibits:
        show(exhibit)
    if fit.study.has_durations and "duration" not in {exhibit.key for exhibit in exhibits}:
        st.caption(
            "These choices allow no test of whether duration is linear: "
            "it needs a few durations, each shown often."
        )


def _adjacent_levels(fit: Fit) -> None:
    position = choose_class(fit)
    if fit.anchors[position].obstacle and fit.study.has_durations:
        st.info("With no value set, there are no levels to test.")
    else:
        show(checks.levels(fit, position))


def intervals(estimation: Estimation, fit: Fit, position: int) -> None:
    """Show one class's coefficients with their intervals, below the offer of a bootstrap."""
    if fit.replicates is None and not fit.model.mixed:
        usual = estimation.changed(bootstrap=None).settings.samples
        explanation = (
            "A bootstrap refits the model to resampled respondents, "
            "and its intervals then replace these in the value set."
        )
        if usual:
            explanation += f" The study drew {usual:,} samples."
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.caption(explanation)
            samples = st.number_input("Samples", FEWEST_SAMPLES, 10_000, usual or 1000, 50, width=150)
            bootstrap_job(estimation).offer("Run the bootstrap", partial(run_bootstrap, estimation, samples))
    show(models.parameters(fit) if fit.anchors[position].obstacle else models.coefficients(fit, position))
