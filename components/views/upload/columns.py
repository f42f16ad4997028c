"""Lets the visitor correct every column that was detected."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import streamlit as st

from components.uploaded import Upload
from components.widgets import bound, pick_column
from valuesets.patients import Layout, VisitColumns
from valuesets.patients.detecting.detection import suggested_columns
from valuesets.sets.instruments import EQ5D5L, Instrument

_SHAPES = {
    "long": "A row per visit",
    "wide": "A row per patient, with columns for each visit",
    "items": "A row per answer",
}
_KINDS = {
    "dimensions": "A column per dimension",
    "state": "State codes",
    "utility": "Utilities, already scored",
}
_ROLES = {
    "id": ("Patient id", None),
    "arm": ("Arm or group", None),
    "time": ("Time, date or visit", "Numbers, dates, or names such as Baseline and Month 6."),
    "visit": ("Visit name", "Only where the time differs from patient to patient."),
    "death": ("Death", "The time or date of death, or whether the patient had died."),
    "died": ("Whether died", "Only where the Death column also holds the end of survivors' follow-up."),
    "baseline_date": ("Baseline date", "Only to place dates of death when the visits have no dates."),
    "age": ("Age", "For NICE's DSU mapping."),
    "sex": ("Sex", "For NICE's DSU mapping."),
    "country": ("Country", "To score each patient with their own country's value set."),
    "instrument_column": ("Questionnaire version", "Only where some rows are 3L and others 5L."),
}
_MEASURES = {"vas": "EQ VAS", "cost": "Cost"}
_PER_ROW = 5

_Picker = Callable[[], None]


def pick_sheet(upload: Upload, sheets: Sequence[str], sheet: str | None) -> None:
    st.selectbox("Sheet", sheets, **bound("sheet", sheet, lambda name: upload.start_again(sheet=name)))


def pick_instrument(upload: Upload, layout: Layout) -> None:
    st.selectbox(
        "Questionnaire",
        list(layout.questionnaires),
        format_func=lambda id: layout.questionnaires[id].name,
        disabled=layout.answer_kind == "utility",
        placeholder="Not needed" if layout.answer_kind == "utility" else "Choose one",
        **bound("instrument", layout.instrument, lambda id: upload.choose(instrument=id)),
    )


def correct(upload: Upload, layout: Layout) -> None:
    columns = upload.table().columns
    shape = "wide" if layout.visit_columns else "items" if layout.item else upload.view.get("shape", "long")
    kind = layout.answer_kind or upload.view.get("kind", "dimensions")
    instrument = layout.questionnaire or EQ5D5L
    with st.container(horizontal=True, gap="large"):
        change_shape, change_kind = partial(_change_shape, upload), partial(_change_kind, upload, layout)
        st.radio(
            "The file has",
            list(_SHAPES),
            format_func=_SHAPES.__getitem__,
            **bound("shape", shape, change_shape),
        )
        st.radio(
            "The answers are",
            list(_KINDS),
            format_func=_KINDS.__getitem__,
            **bound("kind", kind, change_kind),
        )

    def role(field: str, title: str, help: str | None = None) -> _Picker:
        change = partial(_choose_role, upload, field)
        return partial(pick_column, title, field, columns, getattr(layout, field), change, help)

    if shape == "wide":
        _correct_visits(upload, layout, kind, instrument)
    else:
        choices = columns
        if shape == "items":
            _in_rows([role("item", "Test code"), role("answer", "Answer")])
            choices = list(upload.table().distinct(layout.item)[:2000]) if layout.item in columns else []
        _in_rows(_answer_pickers(layout, kind, instrument, choices, _MEASURES, upload.choose))
    hidden = ("time", "visit") if shape == "wide" else ()
    _in_rows([role(field, *about) for field, about in _ROLES.items() if field not in hidden])


def _choose_role(upload: Upload, field: str, column: str | None) -> None:
    """Answers about the old column say nothing about the new one."""
    stale: dict[str, dict[str, Any]] = {
        "time": {"times": {}, "time_unit": None, "skipped_visits": (), "date_order": None, "repeats": None},
        "id": {"repeats": None, "arm_conflicts": None},
        "arm": {"arm_conflicts": None},
        "death": {"death_unit": None},
        "sex": {"sex_codes": {}},
    }
    upload.forget(*stale.get(field, {}))
    if field == "time":
        upload.view = {name: value for name, value in upload.view.items() if name in ("shape", "kind")}
    upload.choose(**{field: column})


def _change_shape(upload: Upload, shape: str) -> None:
    visits = (VisitColumns(visit="Baseline"),) if shape == "wide" else ()
    kept = {field: upload.choices[field] for field in ("sheet", "id", "arm") if field in upload.choices}
    upload.start_again(**kept, visit_columns=visits, item=None)
    upload.view["shape"] = shape


def _change_kind(upload: Upload, layout: Layout, kind: str) -> None:
    upload.view["kind"] = kind
    emptied = {"dimensions": (), "state": None, "utility": None}
    upload.choose(visit_columns=tuple(at.model_copy(update=emptied) for at in layout.visit_columns))
    if not layout.visit_columns and (found := suggested_columns(upload.table(), layout, kind)):
        upload.choose(**found)


def _correct_visits(upload: Upload, layout: Layout, kind: str, instrument: Instrument) -> None:
    visits = list(layout.visit_columns)
    position = min(upload.view.get("visit", 0), len(visits) - 1)

    def save(changed: Sequence[VisitColumns], shown: int = position) -> None:
        upload.view["visit"] = shown
        names = {at.visit for at in changed}
        times = {name: time for name, time in layout.times.items() if name in names}
        skipped = tuple(name for name in layout.skipped_visits if name in names)
        upload.choose(visit_columns=tuple(changed), times=times, skipped_visits=skipped)

    def edit(**fields: Any) -> None:
        save([*visits[:position], visits[position].model_copy(update=fields), *visits[position + 1 :]])

    with st.container(horizontal=True, vertical_alignment="bottom"):
        st.selectbox(
            "Columns of the visit",
            range(len(visits)),
            format_func=lambda at: f"{at + 1}. {visits[at].visit}",
            **bound("visit_shown", position, lambda at: upload.view.update(visit=at)),
        )
        st.text_input(
            "Its name", **bound("visit_name", visits[position].visit, lambda name: edit(visit=name.strip()))
        )
        added = [*visits, VisitColumns(visit=f"Visit {len(visits) + 1}")]
        st.button("Add a visit", on_click=save, args=(added, len(visits)))
        others = visits[:position] + visits[position + 1 :]
        st.button("Remove this visit", on_click=save, args=(others, 0), disabled=not others)
    measures = _MEASURES | {"date": "Date", "death": "Dead by then"}
    _in_rows(_answer_pickers(visits[position], kind, instrument, upload.table().columns, measures, edit))


def _answer_pickers(
    at: Layout | VisitColumns,
    kind: str,
    instrument: Instrument,
    columns: Sequence[str],
    measures: dict[str, str],
    edit: Callable[..., None],
) -> list[_Picker]:
    dimensions = [*at.dimensions, *[""] * len(instrument.shape)][: len(instrument.shape)]

    def edit_dimension(position: int, column: str | None) -> None:
        changed = (*dimensions[:position], column or "", *dimensions[position + 1 :])
        edit(dimensions=changed if any(changed) else ())

    def edit_field(field: str, column: str | None) -> None:
        edit(**{field: column})

    pickers: list[_Picker] = []
    if kind == "dimensions":
        pickers += [
            partial(
                pick_column, each.name, f"dimension.{i}", columns, dimensions[i], partial(edit_dimension, i)
            )
            for i, each in enumerate(instrument.dimensions)
        ]
    else:
        measures = {kind: "State code" if kind == "state" else "Utility", **measures}
    return pickers + [
        partial(pick_column, title, f"own.{field}", columns, getattr(at, field), partial(edit_field, field))
        for field, title in measures.items()
    ]


def _in_rows(pickers: Sequence[_Picker]) -> None:
    for start in range(0, len(pickers), _PER_ROW):
        for column, draw in zip(st.columns(_PER_ROW), pickers[start : start + _PER_ROW], strict=False):
            with column:
                draw()
