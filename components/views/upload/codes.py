"""What the file's codes mean, and the rules that a question would otherwise ask about."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import streamlit as st

from components.controls.widgets import bound, label
from components.state import visitor
from components.state.uploaded import Upload
from components.text import plain
from valuesets.files import Table
from valuesets.patients import Layout
from valuesets.patients.choices.layout import TIME_UNITS
from valuesets.patients.reading.cells import code_key
from valuesets.sets.instruments import EQ5D5L

_MOST_CODES = 36
_MOST_OFFERED = 500
_AUTOMATIC, _MISSING = "automatic", "missing"
_Rules = Mapping[str, tuple[str, Mapping[Any, str]]]
_LEVEL_RULES: _Rules = {
    "level_order": ("No problems is", {"best-first": "The lowest code", "worst-first": "The highest code"}),
    "first_level": ("Levels are counted from", {0: "0", 1: "1"}),
    "trust": ("If words and codes disagree", {"labels": "Trust the words", "codes": "Trust the codes"}),
}
_UTILITY_RULES: _Rules = {"minus_one": ("A utility of -1 is", {"missing": "Missing", "utility": "A utility"})}
_OTHER_RULES: _Rules = {
    "decimal": ("Decimal mark", {"point": "A point: 1,234.5", "comma": "A comma: 1.234,5"}),
    "date_order": (
        "Dates begin with",
        {"day-first": "The day", "month-first": "The month", "year-first": "The year"},
    ),
    "time_unit": ("Times count", TIME_UNITS),
    "death_unit": ("Times of death count", TIME_UNITS),
    "repeats": (
        "Two rows for one visit",
        {"first": "Use the first", "last": "Use the last", "exclude": "Use neither"},
    ),
    "arm_conflicts": (
        "One id in two arms",
        {"first": "Use the first arm", "separate": "Different patients", "exclude": "Give them no arm"},
    ),
    "further_costs": ("Other columns of costs", {"count": "Count them", "ignore": "Leave them out"}),
    "column_numbers": (
        "In a name like EQ5D_1_2",
        {"visit-first": "The visit is first", "question-first": "The question is first"},
    ),
}


def edit(upload: Upload, layout: Layout) -> None:
    table = upload.table()
    columns = _answer_columns(table, layout)
    found = visitor.cached("upload.codes", (table, *columns), lambda: _texts(table, columns))
    if layout.answer_kind == "dimensions" and len(found) <= _MOST_CODES:
        _pick_meanings(upload, layout, found)
    elif found:
        _list_meanings(upload, layout, found)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        _pick_rules(upload, _UTILITY_RULES if layout.answer_kind == "utility" else _LEVEL_RULES)
    with st.expander("Missing codes in other columns", key="upload-missing-codes"):
        _missing_in(upload, table, layout)
    with st.expander("Dates, numbers and repeated rows", key="upload-rules"), st.container(horizontal=True):
        _pick_rules(upload, _OTHER_RULES)
        if layout.sex in table.columns:
            _pick_sexes(upload, layout, _texts(table, [layout.sex or ""])[:6])


def _answer_columns(table: Table, layout: Layout) -> list[str]:
    named = [c for at in layout.answer_columns for c in (*at.dimensions, at.state, at.utility) if c]
    named += [other for column in named for other in layout.merged.get(column, ())]
    return [column for column in ([layout.answer or ""] if layout.item else named) if column in table.columns]


def _texts(table: Table, columns: Sequence[str]) -> list[str]:
    """The codes in these columns, in one spelling each."""
    texts = {code_key(text): text for c in columns for text in table.distinct(c)[:_MOST_OFFERED] if text}
    return sorted(texts.values())[:_MOST_OFFERED]


def _meanings(layout: Layout) -> dict[str, Any]:
    """What the visitor has said that each code means."""
    return {**layout.recode, **dict.fromkeys(layout.missing_codes, _MISSING)}


def _use_meanings(upload: Upload, meanings: Mapping[str, Any]) -> None:
    upload.choose(
        recode={code: each for code, each in meanings.items() if each not in (_AUTOMATIC, _MISSING)},
        missing_codes=tuple(code for code, each in meanings.items() if each == _MISSING),
    )


def _levels(layout: Layout) -> dict[Any, str]:
    """The levels that a code may be read as.

    They are as the file counts them, since the rules for levels apply after recoding.
    """
    most = max((layout.questionnaire or EQ5D5L).shape)
    first = 0 if layout.first_level == 0 else 1
    return {level: f"Read as {level}" for level in range(first, first + most)}


def _pick_meanings(upload: Upload, layout: Layout, codes: Sequence[str]) -> None:
    """Draw a list of meanings for each code."""
    meanings = _meanings(layout)
    by_key = {code_key(code): each for code, each in meanings.items()}
    options = {_AUTOMATIC: "As it is", **_levels(layout), "dead": "Dead", _MISSING: "No answer"}
    options |= {each: f"Read as {each}" for each in meanings.values() if each not in options}

    def change(code: str, meaning: Any) -> None:
        others = {known: each for known, each in meanings.items() if code_key(known) != code_key(code)}
        _use_meanings(upload, others | {code: meaning})

    with st.container(horizontal=True):
        for code in codes:
            st.selectbox(
                label(f"Answer {code[:60]}"),
                list(options),
                format_func=options.__getitem__,
                width=130 if len(code) < 12 else 240,
                **bound(f"meaning.{code}", by_key.get(code_key(code), _AUTOMATIC), partial(change, code)),
            )


def _list_meanings(upload: Upload, layout: Layout, codes: Sequence[str]) -> None:
    """Draw a list of codes for each meaning, where there are too many codes for a box each."""
    meanings = _meanings(layout)
    options = {_MISSING: "No answer", "dead": "Dead"}
    if layout.answer_kind == "dimensions":
        options |= _levels(layout)

    def change(meaning: Any, chosen: list[str]) -> None:
        others = {code: each for code, each in meanings.items() if each != meaning}
        _use_meanings(upload, others | dict.fromkeys(chosen, meaning))

    with st.container(horizontal=True):
        for meaning, words in options.items():
            chosen = [code for code, each in meanings.items() if each == meaning]
            _pick_codes(f"Codes for: {words}", f"codes.{meaning}", codes, chosen, partial(change, meaning))


def _pick_codes(
    title: str, name: str, codes: Sequence[str], chosen: Sequence[str], change: Callable[[list[str]], object]
) -> None:
    st.multiselect(
        title,
        list(dict.fromkeys([*codes, *chosen])),
        placeholder="Choose or type",
        accept_new_options=True,
        select_all=False,
        width=240,
        **bound(name, list(chosen), change),
    )


def _pick_rules(upload: Upload, rules: _Rules) -> None:
    def change(field: str, value: Any) -> None:
        if value == _AUTOMATIC:
            upload.forget(field)
        else:
            upload.choose(**{field: value})

    for field, (title, meanings) in rules.items():
        options, chosen = {_AUTOMATIC: "Detect, or ask me", **meanings}, upload.choices.get(field)
        st.selectbox(
            title,
            list(options),
            format_func=options.__getitem__,
            width=210,
            **bound(f"rule.{field}", _AUTOMATIC if chosen is None else chosen, partial(change, field)),
        )


def _missing_in(upload: Upload, table: Table, layout: Layout) -> None:
    """Let the visitor declare missing codes in any column."""

    def change(column: str, codes: list[str]) -> None:
        declared = layout.missing_in | {column: tuple(codes)}
        upload.choose(missing_in={name: each for name, each in declared.items() if each})

    added = upload.view.get("missing_in")
    with st.container(horizontal=True):
        st.selectbox(
            "Column with a missing code",
            table.columns,
            filter_mode="contains",
            width=240,
            **bound(
                "missing_in",
                added if added in table.columns else None,
                lambda c: upload.view.update(missing_in=c),
            ),
        )
        for column in dict.fromkeys([*layout.missing_in, added]):
            if column and column in table.columns:
                codes, chosen = _texts(table, [column]), layout.missing_in.get(column, ())
                title = plain(f"Missing in {column}")
                _pick_codes(title, f"missing_in.{column}", codes, chosen, partial(change, column))


def _pick_sexes(upload: Upload, layout: Layout, codes: Sequence[str]) -> None:
    options = {_AUTOMATIC: "Detect, or ask me", "male": "Male", "female": "Female"}

    def change(code: str, sex: str) -> None:
        given = {**layout.sex_codes, code: sex}
        upload.choose(sex_codes={each: meaning for each, meaning in given.items() if meaning != _AUTOMATIC})

    for code in codes:
        st.selectbox(
            label(f"Sex {code}"),
            list(options),
            format_func=options.__getitem__,
            width=210,
            **bound(f"sex_code.{code}", layout.sex_codes.get(code, _AUTOMATIC), partial(change, code)),
        )
