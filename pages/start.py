import streamlit as st

from components import navigation
from components.uploaded import load_example
from valuesets.sets.shipped import built_in_sets

JOBS = [
    (
        "catalogue",
        "Browse every country",
        f"Search {len(built_in_sets())} published value sets and see how they range.",
    ),
    (
        "value-set",
        "Look inside one value set",
        "What each problem costs, and which states are worse than dead.",
    ),
    ("compare", "Compare value sets", "Up to eight side by side, starting with five studies."),
    ("health-state", "Work out one health state", "Its utility under each set, with the arithmetic."),
    ("upload", "Score your patients", "Upload a spreadsheet as it is, and get utilities and QALYs."),
    ("sensitivity", "See if the value set matters", "Your result and your decision under every set."),
    ("pack", "Present to a committee", "Slides, a printable report and a workbook in one click."),
    ("own-value-set", "Add your own value set", "From its coefficients or a table of all states."),
    ("estimate", "Estimate a value set", "Fit one to time trade-off or choice responses."),
]

st.title("From questionnaire answers to QALYs", anchor=False)
st.markdown(
    "**valuesets** scores EQ-5D and SF-6Dv2 answers, and shows whether the choice of value set changes a "
    "funding decision.\n\n"
    "A patient's answers describe a *health state*. A **value set** gives every state a *utility*, from what "
    "people in one place said they would give up to avoid it: 1 is full health, 0 is as bad as dead, and "
    "below 0 is worse than dead. Utility multiplied by time gives *quality-adjusted life years* (QALYs), so "
    "the same patients can gain more under one country's value set than under another's."
)
with st.container(horizontal=True, vertical_alignment="center"):
    if st.button("Try the simulated example trial", type="primary", icon=":material/play_arrow:"):
        load_example()
        navigation.go("qalys")
    st.caption("Made-up patients in two arms, followed for two years.")
for first in range(0, len(JOBS), 3):
    for column, (url, label, description) in zip(
        st.columns(3, border=True), JOBS[first : first + 3], strict=True
    ):
        with column.container(gap="xsmall"):
            navigation.link(url, f"**{label}**")
            st.caption(description)
st.caption(
    "Your patients' data stays in this app's memory and is never saved or sent on. EQ-5D and SF-6Dv2 belong "
    "to their owners, and you need your own licence to use them."
)
