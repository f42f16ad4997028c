import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from components.shell import navigation
from components.state import uploaded
from components.text import plain
from components.views.frame import show
from valuesets.figures.sets.recovery import recovery
from valuesets.sets.shipped import built_in

COUNTRIES = ("ca-2016", "cn-2017", "de-2018", "id-2017", "jp-2016", "uk-2026", "us-2019")
# Each takes one dimension from severe problems to slight ones.
RECOVERIES = {
    "Pain eases": ("21342", "21322"),
    "Walking improves": ("42322", "22322"),
    "Anxiety lifts": ("11324", "11322"),
}


def way_in(place: DeltaGenerator, name: str, heading: str, text: str) -> DeltaGenerator:
    """Draw a card's heading and text, and return the card for its links."""
    card = place.container(key=f"way-{name}", gap="xsmall", height="stretch")
    card.header(heading, anchor=False)
    card.markdown(text)
    return card


def open_example(url: str) -> None:
    uploaded.load_example()
    navigation.go(url)


st.title("Same patient, different country, different QALYs", anchor=False)
st.markdown(
    "A **value set** turns EQ-5D or SF-6D answers into a *utility*, by what one country's people would "
    "give up to avoid ill health. Here you can compare value sets, score your own patients, and see "
    "whether the choice changes a funding decision."
)
chosen = st.segmented_control(
    "A recovery",
    list(RECOVERIES),
    default=next(iter(RECOVERIES)),
    required=True,
    label_visibility="collapsed",
)
show(recovery([built_in(f"eq5d5l-{id}") for id in COUNTRIES], *RECOVERIES[chosen]), downloads=False)

upload = uploaded.current()
has_own_file = upload is not None and not upload.simulated  # The example would take its place.
first, second, third = st.columns(3)
with way_in(first, "explore", "Explore value sets", "See how published sets differ, and why."):
    navigation.link("catalogue", "Browse every country")
    navigation.link("compare", "Compare value sets")
with way_in(second, "analyse", "Analyse my patients", "From a spreadsheet to cost per QALY."):
    if upload and has_own_file:
        navigation.link("qalys", plain(f"Carry on with {upload.name}"))
        navigation.link("upload", "Check or replace the file")
    else:
        navigation.link("upload", "Upload my file")
        if st.button("Try the simulated example trial", type="tertiary", icon=":material/play_arrow:"):
            open_example("qalys")
with way_in(third, "present", "Present to a committee", "Slides and a report, with the decision first."):
    navigation.link("pack", "Make a committee pack")
    if not has_own_file and st.button(
        "See the example's pack", type="tertiary", icon=":material/play_arrow:"
    ):
        open_example("pack")
st.caption(
    "Your patients' data stays in this app's memory and is never saved or sent on. EQ-5D and SF-6D belong "
    "to their owners, and you need your own licence to use them."
)
