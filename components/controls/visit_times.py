"""Lets the visitor say when the visits were."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from components.controls.widgets import bound, label
from components.state.uploaded import Upload
from valuesets.caveats import ChoiceNeeded
from valuesets.patients import Visits
from valuesets.patients.choices.layout import TIME_UNITS
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS, is_number
from valuesets.patients.visit_names import in_years, is_beginning, unit_in
from valuesets.wording import capitalised, duration

_Save = Callable[[str, dict[str, Any]], object]
"""Takes the times in words, and the fields of Layout that hold them."""


def ask(upload: Upload, question: ChoiceNeeded, save: _Save) -> None:
    """Ask for the visits' times. Beside a question's own options, the form stays folded away."""
    visits = upload.visits()
    if question.options:
        wording = "They only number the visits" if question.field == "time_unit" else "I will give the times"
        is_open = upload.view.get("typing_times", _only_counted(list(visits.schedule)))
        st.toggle(wording, **bound("typing_times", is_open, lambda on: upload.view.update(typing_times=on)))
        if not is_open:
            return
    schedule, given = visits.schedule, visits.layout.times
    untimed = [name for name, time in schedule.items() if time is None or name in given]
    form(visits, list(schedule) if question.options else untimed or list(schedule), "asked", save)


def _only_counted(names: Sequence[str]) -> bool:
    """Whether the visits are 1, 2, 3 and so on, which are more often their order than months or years."""
    return list(names) == [str(number + 1) for number in range(len(names))]


def _placeholder(years: float | None) -> str:
    """What an empty box shows: the time that the file gives, if it gives one."""
    if years is None:
        return "Since baseline"
    return duration(years) if years else "0"


def form(visits: Visits, names: Sequence[str], place: str, save: _Save) -> None:
    """Draw a form for the times of these visits.

    Nothing applies until it is sent, so that no result rests on a unit that was still to be changed.
    """
    if len(names) > MOST_SCHEDULED_VISITS:
        st.caption(
            f"There are {len(names):,} different visits, too many to time by hand. Check the time column."
        )
        return
    layout, schedule = visits.layout, visits.schedule
    own_unit = layout.time_unit or unit_in(layout.time or "")
    counted = (unit_in(layout.time or "") or "visits").removesuffix("s")
    shown = dict(layout.times)
    if schedule and all(time is None for time in schedule.values()):
        first = next(iter(schedule))
        if _only_counted(list(schedule)) or is_beginning(first):
            shown[first] = 0
    # New keys start the form afresh when the choices change elsewhere.
    key = (
        f"times.{place}.{hash(repr((list(schedule), layout.times, layout.time_unit, layout.skipped_visits)))}"
    )

    def called(name: str) -> str:
        """A visit as it is named in a label: "month 3" for a bare 3."""
        return f"{counted} {name}" if is_number(name) else name

    def send() -> None:
        state = st.session_state
        unit, skipped = state[f"{key}.unit"], tuple(state.get(f"{key}.skipped", ()))
        typed = {name: state[f"{key}.at.{name}"] for name in names if name not in skipped}
        typed = {name: time for name, time in typed.items() if time is not None}
        # One unit serves these times and the file's plain numbers, which must not move.
        has_numbers = any(is_number(name) and name not in (*typed, *skipped) for name in schedule)
        shared = own_unit if has_numbers and own_unit else unit
        times = {name: time * (in_years(1.0, unit) / in_years(1.0, shared)) for name, time in typed.items()}
        words = [f"{called(name)} at {time:g} {unit}" for name, time in typed.items()]
        words += [f"{called(name)} left out" for name in skipped]
        fields = {
            "times": times,
            "skipped_visits": skipped,
            "time_unit": shared if times else layout.time_unit,
        }
        save(capitalised(", ".join(words)) or "No times given", fields)

    # People press Enter after each box, which would send the form with the rest still blank.
    is_one_box = sum(name not in shown for name in names) <= 1
    with (
        st.form(key, border=False, enter_to_submit=is_one_box),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        for name in names:
            st.number_input(
                label(f"Time of {called(name)}"),
                min_value=-1e5,
                max_value=1e5,
                value=float(shown[name]) if name in shown else None,
                step=1.0,
                format="%g",
                placeholder=_placeholder(schedule[name]),
                width=170,
                key=f"{key}.at.{name}",
            )
        units = list(TIME_UNITS)
        st.selectbox("Unit", units, units.index(own_unit or "months"), width=120, key=f"{key}.unit")
        if len(schedule) > 2 or layout.skipped_visits:
            st.multiselect(
                "Leave out",
                list(schedule),
                [name for name in layout.skipped_visits if name in schedule],
                placeholder="Such as unscheduled visits",
                select_all=False,
                width=240,
                key=f"{key}.skipped",
            )
        st.form_submit_button("Use these times", on_click=send, type="primary", key=f"{key}.send")
