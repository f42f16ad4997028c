"""The tab in which the visitor gives their own model's years and costs."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from components.controls.widgets import bound, label
from components.state import story
from components.state.choices import change
from components.text import plain
from components.views.submission import states
from components.views.submission.common import PATH, saying_what_is_missing, show_all, show_error
from valuesets.errors import ValueSetsError
from valuesets.figures.submission import model as figures
from valuesets.figures.trial import verdicts
from valuesets.files import read_table
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.options import LARGEST_AMOUNT
from valuesets.outcomes.submission.model import read_model, with_state_names
from valuesets.outcomes.submission.options import MOST_MODEL_ARMS, MOST_YEARS, ModelArm
from valuesets.outcomes.submission.submission import Submission
from valuesets.pipeline.result import Result

_PASTED, _ERROR = "submission.pasted", "submission.pasted.error"


def draw(result: Result) -> None:
    submission = states.with_suggestion(result).submission
    if not submission.chosen.states.is_chosen:
        st.info(
            "Your model's QALYs need a utility for each of its states. Choose where the states come from."
        )
        states.source_picker(result.trial.visits)
        return
    with saying_what_is_missing():
        names = submission.states.state_names
        arms = with_state_names(submission.chosen.model, names) or _starting_arms(submission)
        # Years in a state that is no longer one stay in view, so that they can be moved.
        with_years = [name for arm in arms for name, years in arm.years.items() if years]
        names = list(dict.fromkeys([*names, *with_years]))
        _inputs(arms, names)
        _buttons(arms, names)
        if not submission.chosen.has_model:
            st.info(
                "From your own model, type or paste each arm's discounted years in each state and its "
                "discounted cost. Current care comes first."
            )
            return
        if headroom := verdicts.model_headroom(submission.model):
            st.info(plain(headroom))
        show_all(
            figures.result(submission),
            submission.model_caveats(),
            (draw(submission) for draw in (figures.across_sets, figures.every_set)),
        )


def _starting_arms(submission: Submission) -> list[ModelArm]:
    """An empty model with the trial's arms."""
    visits = submission.patients.visits
    arms = reference_first(visits, submission.options.comparison.reference_arm)[:MOST_MODEL_ARMS]
    names = list(map(visits.arm_name, arms)) if len(arms) > 1 else ["Current care", "New treatment"]
    return [ModelArm(name=name[:100]) for name in names]


def _use(arms: Sequence[ModelArm]) -> None:
    if arms:
        states.take_suggestion()
        story.work_on("model")
    change(f"{PATH}.model", tuple(arms))


def _inputs(arms: Sequence[ModelArm], names: Sequence[str]) -> None:
    """Draw a row of boxes for each arm: its name, its years in each state and its cost."""

    def edit(at: int, field: str, value: object) -> None:
        _use([*arms[:at], arms[at].model_copy(update={field: value}), *arms[at + 1 :]])

    def spend(at: int, state: str, years: float | None) -> None:
        others = {name: each for name, each in arms[at].years.items() if name != state}
        edit(at, "years", others if years is None else others | {state: years})

    headings = ["Arm", *(f"Years in {name}" for name in names), "Cost"]
    with st.container(gap="xxsmall"):
        for column, heading in zip(
            st.columns(len(headings), vertical_alignment="bottom"), headings, strict=True
        ):
            column.caption(plain(heading))
        for at, arm in enumerate(arms):
            first, *middle, last = st.columns(len(headings))
            first.text_input(
                f"Name of arm {at + 1}",
                max_chars=100,
                label_visibility="collapsed",
                **bound(f"model.{at}.name", arm.name, partial(edit, at, "name")),
            )
            for column, name in zip(middle, names, strict=True):
                column.number_input(
                    label(f"Years of {arm.name} in {name}"),
                    0.0,
                    float(MOST_YEARS),
                    value=None,
                    step=0.1,
                    format="%g",
                    label_visibility="collapsed",
                    **bound(f"model.{at}.in.{name}", arm.years.get(name), partial(spend, at, name)),
                )
            last.number_input(
                label(f"Cost of {arm.name}"),
                -LARGEST_AMOUNT,
                LARGEST_AMOUNT,
                value=None,
                step=1000.0,
                format="%.0f",
                label_visibility="collapsed",
                **bound(f"model.{at}.cost", arm.cost, partial(edit, at, "cost")),
            )


def _buttons(arms: Sequence[ModelArm], names: Sequence[str]) -> None:
    """Draw the ways to paste a model, and to add or remove arms."""
    with st.container(horizontal=True, vertical_alignment="center"):
        with st.popover("Paste from a spreadsheet", type="tertiary"):
            st.text_area(
                "A row of headings, then a row for each arm",
                placeholder="\t".join(["Arm", *names, "Cost"]),
                width=480,
                key=_PASTED,
            )
            st.button("Use this table", on_click=_paste, type="primary")
        added = [*arms, ModelArm(name=f"Arm {len(arms) + 1}")]
        st.button(
            "Add an arm", on_click=_use, args=(added,), type="tertiary", disabled=len(added) > MOST_MODEL_ARMS
        )
        if len(arms) > 2:
            st.button("Remove the last arm", on_click=_use, args=(arms[:-1],), type="tertiary")
        st.button("Clear", on_click=_use, args=((),), type="tertiary")
    show_error(_ERROR)


def _paste() -> None:
    try:
        _use(read_model(read_table(st.session_state[_PASTED].encode(), "what you pasted")))
    except ValueSetsError as error:
        st.session_state[_ERROR] = error.without_flags
