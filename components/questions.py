"""Asks what the file leaves open: each ChoiceNeeded becomes a control."""

from functools import partial

import streamlit as st

from components.text import plain
from components.uploaded import Upload
from components.widgets import bound, label, pick_column
from valuesets import patients
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.patients import Visits
from valuesets.patients.layout import TIME_UNITS
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS, is_number
from valuesets.patients.visit_names import in_years, unit_in

_COLUMN_QUESTIONS = ("id", "answer", "age", "sex", "country", "baseline_date")
_VISIT_NUMBERS = "visits"


def can_ask(error: ValueSetsError) -> bool:
    return isinstance(error, ChoiceNeeded) and bool(error.options or error.field in _COLUMN_QUESTIONS)


def remember(upload: Upload, error: ValueSetsError | None) -> None:
    """Keep the questions that were answered, and the one that is open now."""
    upload.asked = {field: asked for field, asked in upload.asked.items() if field in upload.choices}
    if isinstance(error, ChoiceNeeded) and can_ask(error) and error.field != "time_unit":
        upload.asked[error.field] = error


def ask(upload: Upload) -> None:
    for field, question in upload.asked.items():
        answer, change = upload.choices.get(field), partial(_answer, upload, question)
        with st.container(border=True):
            if field == "sex_codes":
                _ask_sex_codes(upload, question)
            elif question.options and field not in _COLUMN_QUESTIONS:
                st.radio(
                    f"**{plain(question.question)}**",
                    list(question.options),
                    format_func=lambda value, at=question: plain(at.options[value]),  # type: ignore[misc]
                    horizontal=True,
                    **bound(f"answer.{field}", answer if answer in question.options else None, change),
                )
            else:
                columns = upload.table().columns
                pick_column(f"**{plain(question.question)}**", f"answer.{field}", columns, answer, change)


def _answer(upload: Upload, question: ChoiceNeeded, value: object) -> None:
    upload.choose(**({question.field: None} if value is None else patients.answer(question, value)))


def _ask_sex_codes(upload: Upload, question: ChoiceNeeded) -> None:
    st.markdown(f"**{plain(question.question)}**")
    codes = upload.choices.get("sex_codes", {})

    def change(sex: str, code: str | None) -> None:
        others = {known: meaning for known, meaning in codes.items() if meaning != sex}
        upload.choose(sex_codes=others | {code: sex} if code else others)

    for column, sex in zip(st.columns(2), ("male", "female"), strict=True):
        with column:
            chosen = next((code for code, meaning in codes.items() if meaning == sex), None)
            pick_column(sex.capitalize(), f"sex.{sex}", list(question.options), chosen, partial(change, sex))


def times_are_asked(upload: Upload, visits: Visits) -> bool:
    """Whether the file did not say when its visits were, even if the visitor has by now."""
    if getattr(visits.time_obstacle, "field", None) in ("times", "time_unit"):
        upload.view["times_asked"] = True
    return bool(upload.view.get("times_asked") and visits.schedule)


def ask_times(upload: Upload, visits: Visits) -> None:
    layout, names = visits.layout, list(visits.schedule)
    own_unit = layout.time_unit or unit_in(layout.time or "")
    if any(map(is_number, names)) and not unit_in(layout.time or ""):
        numbered = upload.view.get("numbered") or any(map(is_number, layout.times))

        def change(unit: str) -> None:
            upload.view["numbered"] = unit == _VISIT_NUMBERS
            upload.choose(times={}, time_unit=None if unit == _VISIT_NUMBERS else unit)

        st.radio(
            plain(
                f"What do the numbers in '{layout.time}' count?"
                if layout.time
                else "What do the numbers count?"
            ),
            [*TIME_UNITS, _VISIT_NUMBERS],
            format_func=lambda unit: (
                "Visits: I will give their times" if unit == _VISIT_NUMBERS else unit.capitalize()
            ),
            horizontal=True,
            **bound("time_unit", _VISIT_NUMBERS if numbered else layout.time_unit, change),
        )
        if not numbered and (not layout.time_unit or all(map(is_number, names))):
            return
    if len(names) > MOST_SCHEDULED_VISITS:
        st.caption(
            f"There are {len(names):,} different visits, too many to time by hand. Check the time column."
        )
        return
    _time_inputs(upload, visits, upload.view.get("unit") or own_unit or "months")


def _time_inputs(upload: Upload, visits: Visits, unit: str) -> None:
    year = 1 / in_years(1.0, unit)
    times = {name: None if at is None else round(at * year, 9) for name, at in visits.schedule.items()}

    def save(changed: dict[str, float | None], unit: str = unit) -> None:
        given = {name: time for name, time in (times | changed).items() if time is not None}
        upload.view["unit"] = unit
        upload.choose(times=given, time_unit=unit if given else None)

    def change_unit(new: str) -> None:
        # What was typed is kept as typed, but times that the file gives must stay where they are.
        scale = in_years(1.0, unit) / in_years(1.0, new)
        typed = upload.view.get("typed", set())
        save({name: time * scale for name, time in times.items() if time and name not in typed}, new)

    def change_time(name: str, time: float | None) -> None:
        upload.view.setdefault("typed", set()).add(name)
        save({name: time})

    skipped = [name for name in visits.layout.skipped_visits if name in times]
    counted = (unit_in(visits.layout.time or "") or "visits")[:-1].capitalize()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        # In the order first shown, so that the boxes do not swap places while they are filled in.
        order = upload.view.setdefault(f"order.{sorted(times)}", list(times))
        for name in order:
            st.number_input(
                f"{counted} {label(name)}" if is_number(name) else label(name),
                min_value=-1e5,
                max_value=1e5,
                step=1.0,
                format="%g",
                placeholder=unit,
                disabled=name in skipped,
                width=150,
                **bound(f"time.{name}", times[name], partial(change_time, name)),
            )
        st.selectbox("Unit", list(TIME_UNITS), width=130, **bound("unit", unit, change_unit))
        if len(times) > 2:
            st.multiselect(
                "Leave out",
                order,
                placeholder="Such as unscheduled visits",
                select_all=False,
                width=260,
                **bound("skipped", skipped, lambda names: upload.choose(skipped_visits=tuple(names))),
            )
