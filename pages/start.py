from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from components.shell import navigation
from components.shell.addresses import Address
from components.state import story, uploaded
from components.text import plain
from components.views.frame import show
from valuesets.figures.sets.recovery import recovery
from valuesets.patients.before_and_after import BEFORE_AND_AFTER_NAME
from valuesets.report.options import StoryId
from valuesets.sets.shipped import built_in

COUNTRIES = ("ca-2016", "cn-2017", "de-2018", "id-2017", "jp-2016", "uk-2026", "us-2019")
# Each takes one dimension from severe problems to slight ones.
RECOVERIES = {
    "Pain eases": ("21342", "21322"),
    "Walking improves": ("42322", "22322"),
    "Anxiety lifts": ("11324", "11322"),
}


@dataclass(frozen=True)
class Question:
    """One of the questions that people come with, and the two ways to its first answer."""

    key: StoryId
    wording: str
    answer: Address
    example: str
    load_example: Callable[[], None] | None
    """None where the example needs no patients."""
    needs: str
    """What the visitor's own file must hold."""
    own_answer: Address | None = None
    """Where their own file answers it, if that is not `answer`."""


QUESTIONS = (
    Question(
        "countries",
        "How do value sets differ?",
        Address("compare", {"tab": "for-a-patient"}),
        "Try a made-up patient",
        None,
        "your patients' answers",
        Address("compare", {"weight": "patients"}),
    ),
    Question(
        "change",
        "Did our patients get better?",
        Address("results", {"tab": "change"}),
        "Try a simulated audit",
        partial(uploaded.load_example, BEFORE_AND_AFTER_NAME),
        "answers from before and after",
    ),
    Question(
        "trial",
        "Is the treatment worth its cost?",
        Address("results", {"tab": "cost-effectiveness"}),
        "Try a simulated trial",
        uploaded.load_example,
        "a trial's arms, answers and costs",
    ),
    Question(
        "model",
        "What does our model need?",
        Address("submission"),
        "Try a simulated model",
        uploaded.load_example_model,
        "answers with a health state",
    ),
)


def offer(question: Question, own_file: str | None) -> None:
    """Draw a question's card. An example is not offered where it would replace the visitor's own file."""
    st.header(question.wording, anchor=False)
    may_try = not (own_file and question.load_example)
    if may_try and st.button(question.example, type="tertiary", icon=":material/play_arrow:"):
        if question.load_example:
            question.load_example()
        story.start_from(question.key)
        navigation.go(question.answer.path, question.answer.parameters)
    if own_file:
        if st.button(plain(f"Answer it for {own_file}"), key=f"own-{question.key}", type="tertiary"):
            answer = question.own_answer or question.answer
            story.start_from(question.key)
            navigation.go(answer.path, answer.parameters)
    elif st.button(f"Or upload {question.needs}", type="tertiary"):
        uploaded.set_aside()  # Or Upload would show the example again, in place of the box for a file.
        story.start_from(question.key, with_next_file=True)
        navigation.go("upload")


st.title("Same patient, different country, different QALYs", anchor=False)
st.markdown(
    "A **value set** turns EQ-5D or SF-6D answers into a *utility*, by what one country's people would "
    "give up to avoid ill health. Start with your question."
)
upload = uploaded.current()
own_file = upload.name if upload and not upload.simulated else None
cards, chart = st.columns([2, 3], gap="medium")
with cards, st.container(gap="xsmall"):
    for question in QUESTIONS:
        with st.container(key=f"way-{question.key}", gap=None):
            offer(question, own_file)
    if own_file:
        navigation.link("upload", "To try the other examples, remove your file first")
with chart:
    chosen = st.segmented_control(
        "A recovery",
        list(RECOVERIES),
        default=next(iter(RECOVERIES)),
        required=True,
        label_visibility="collapsed",
    )
    show(recovery([built_in(f"eq5d5l-{id}") for id in COUNTRIES], *RECOVERIES[chosen]), downloads=False)
st.caption(
    "Your patients' data stays in this app's memory and is never saved or sent on. EQ-5D and SF-6D belong "
    "to their owners, and you need your own licence to use them."
)
