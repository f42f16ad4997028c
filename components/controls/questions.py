"""Asks what the file leaves open, one question at a time, on whichever page needs the answer."""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from components.controls import column_grid, tariff, visit_times
from components.controls.widgets import bound, pick_column
from components.state import uploaded
from components.state.choices import settings
from components.state.uploaded import Answered, Upload
from components.text import plain
from valuesets import patients
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.patients.choices.layout import COLUMN_FIELDS

ANSWERED_AWAY = "answered_away"
"""In `Upload.view`: the settings just after a question was answered on a page other than Upload."""
_MOST_BUTTONS = 6
_MOST_ROWS = 4


def ask(upload: Upload, question: ChoiceNeeded, *, away: bool = False) -> None:
    """Put a question, with whatever control can answer it.

    `away` is on a page other than Upload, which has no grid of columns and no picker of its own.
    """

    def record(answer: str, fields: dict[str, Any]) -> None:
        upload.answer(question.question, answer, fields)
        if away:
            upload.view[ANSWERED_AWAY] = settings()

    def pick(option: Any) -> None:
        if option is not None:
            record(question.options.get(option, option), patients.answer(question, option))

    field, options = question.field, question.options
    with st.container(border=True, gap="xsmall", key="question"):
        st.markdown(f":material/help: **{plain(question.question)}**")
        if field == "dsu_table":
            tariff.dsu_loader()
        elif field == "value_set":
            if away:
                tariff.picker(upload.visits())
        elif field == "sex_codes":
            _ask_sex_codes(upload, question)
        elif field in COLUMN_FIELDS or len(options) > _MOST_BUTTONS:
            st.selectbox(
                "Your answer",
                list(options or upload.table().columns),
                format_func=lambda option: options.get(option, option),
                filter_mode="contains",
                width=420,
                **bound(f"answer.{field}", None, pick),
            )
        elif options:
            with st.container(horizontal=True):
                for position, (option, meaning) in enumerate(options.items()):
                    st.button(plain(meaning), key=f"answer.{field}.{position}", on_click=pick, args=(option,))
        elif field != "times":
            st.caption("Choose each one's role at the head of its column, below.")
            if away:
                column_grid.draw(upload, upload.layout(), None)
        if field in ("times", "time_unit"):
            visit_times.ask(upload, question, record)
        if options:
            _show_rows(upload, question)


def _show_rows(upload: Upload, question: ChoiceNeeded) -> None:
    """Show the rows that raised a question, with the columns that it is about first."""
    if not question.rows:
        return
    reader, used = uploaded.result().reader, list[str]()
    if question.join is not None:
        table = reader.further_table(question.join, reader.joins()[question.join])
    else:
        table = reader.first_table()
        with suppress(ValueSetsError):
            layout, table = upload.layout(), upload.table()
            used = [column for column in table.columns if column in layout.columns]
    offered = {word for text in question.options.values() for word in text.split(", ")}
    words = " ".join([question.question, *question.options.values()])
    named = [column for column in table.columns if column in offered or f"'{column}'" in words]
    column_grid.show_rows(table, question.rows[:_MOST_ROWS], [*named, *used])


def _ask_sex_codes(upload: Upload, question: ChoiceNeeded) -> None:
    codes = upload.choices.get("sex_codes", {})

    def change(sex: str, code: str | None) -> None:
        others = {known: meaning for known, meaning in codes.items() if meaning != sex}
        given = others | {code: sex} if code else others
        answer = ", ".join(f"{code} is {meaning}" for code, meaning in given.items())
        upload.answer(question.question, answer, {"sex_codes": given})

    for column, sex in zip(st.columns(2), ("male", "female"), strict=True):
        with column:
            chosen = next((code for code, meaning in codes.items() if meaning == sex), None)
            pick_column(sex.capitalize(), f"sex.{sex}", list(question.options), chosen, partial(change, sex))


def show_answers(upload: Upload) -> None:
    """List the questions that were answered, each with a button to change its answer."""
    if answers := upload.answers:
        with st.container(gap=None):
            for position, each in enumerate(answers):
                _show_answer(upload, each, position)


def offer_undo(upload: Upload) -> None:
    """Show the last answer on the page that asked for it, until something else is changed."""
    if upload.view.get(ANSWERED_AWAY) is settings() and upload.answers:
        _show_answer(upload, upload.answers[-1], 0)


def _show_answer(upload: Upload, answered: Answered, position: int) -> None:
    with st.container(horizontal=True, wrap=False, vertical_alignment="center"):
        st.caption(f"{plain(answered.question)} **{plain(answered.answer)}**")
        st.button(
            "Change this answer",
            key=f"answered.{position}",
            on_click=upload.take_back,
            args=(answered,),
            type="tertiary",
        )
