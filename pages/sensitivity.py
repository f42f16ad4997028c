import streamlit as st

from components.controls import pickers
from components.controls.analysis_controls import analysis_page, headline
from components.shell import navigation
from components.state import visitor
from components.state.choices import bound, settings
from components.text import message_of, plain
from components.views.frame import show
from valuesets.errors import AnalysisError
from valuesets.figures.trial import findings, sensitivity

SCOPES = {"direct": "Every value set", "with-crosswalks": "Every set and crosswalk", "chosen": "A chosen few"}

with analysis_page("Does the value set matter?", costs=True) as result:
    trial, analysis = result.trial, result.analysis
    try:
        across = analysis.across_sets(result.sensitivity_sets)
    except AnalysisError as error:
        if trial.visits.instrument:
            raise
        # Utilities that came already scored are no fault, so the visitor is shown the way on.
        st.info(f"{message_of(error)} The rest of the analysis stands without them.")
        navigation.link("pack", "Go on to the committee pack")
        st.stop()
    headline(result, findings.value_set_findings(across), costs=True)
    with st.container(horizontal=True):
        scope = st.segmented_control(
            "Value sets to try",
            list(SCOPES),
            format_func=SCOPES.__getitem__,
            required=True,
            label_visibility="collapsed",
            **bound("sensitivity.scope"),
        )
        if scope == "chosen":
            chosen = [visitor.value_set(id) for id in settings().sensitivity.chosen]
            st.multiselect(
                "Sets beside the base case",
                placeholder="Choose sets to try beside the base case",
                label_visibility="collapsed",
                **pickers.options_for(chosen, trial.visits.instrument),
                **bound("sensitivity.chosen"),
            )
    for note in across.notes:
        st.warning(plain(note))
    if len(across.names) < 2:
        st.stop()
    rows = sensitivity.by_size(across)
    show(sensitivity.differences(analysis, across, rows))
    if across.economics:
        st.header("The decision", anchor=False, divider="gray")
        show(sensitivity.icers(analysis, across, rows))
    st.header("Why the sets differ", anchor=False, divider="gray")
    if drivers := sensitivity.drivers(analysis, across, rows):
        show(drivers)
    show(sensitivity.time_worse_than_dead(analysis, across, rows))
