"""Keeps the choices that still apply when the file is replaced."""

from collections.abc import Iterator, Mapping
from typing import Any

from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Table
from valuesets.patients.choices.dependencies import (
    ANSWERS,
    FURTHER_COSTS,
    WIDE_VISITS,
    changed_roles,
    choices_about,
    columns_with,
)
from valuesets.patients.choices.editing import ROLE_LABELS
from valuesets.patients.choices.layout import ANSWER_FIELDS, COLUMN_FIELDS, Layout
from valuesets.patients.detecting.detection import detect
from valuesets.patients.detecting.patterns import holds_dates
from valuesets.patients.reading.cells import Cells, code_key, quoted
from valuesets.patients.reading.visit_times import visit_key, visit_keys
from valuesets.patients.resource_use import columns_of
from valuesets.patients.visit_names import split_event

_MOST_TEXTS = 1000
"""How many of a column's distinct texts are looked through for a visit or a code."""
_EMPTY: tuple[Any, ...] = (None, (), {})


def carry_over(
    choices: Mapping[str, Any], table: Table, before: Layout | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The choices (fields of Layout) that apply to a new table, and a sentence for each that does not.

    Pass the table with any others already joined. What is dropped is detected afresh. `before` is how the
    last file was read, which shows what a choice was about where its column was only detected.
    """
    old = Layout(**choices)
    found_afresh = ("guessed", "possible_costs", "cost_parts", "id_within", "resource_use")
    kept = {field: getattr(old, field) for field in choices if field not in found_afresh}
    dropped = [*_drop_absent_columns(kept, old, table)]
    if before:
        dropped += _drop_choices_about_other_columns(kept, before, table)
    dropped += _drop_absent_visits_and_arms(kept, table)
    return kept, dropped


def _drop(kept: dict[str, Any], *fields: str) -> bool:
    """Remove these choices, and say whether any of them said anything."""
    removed = [kept.pop(field, None) for field in fields]
    return any(value not in _EMPTY for value in removed)


def _no_longer(columns: list[str], what: str) -> str:
    """The sentence for a choice that was dropped because its columns are absent."""
    return f"The data now has no {list_some(map(quoted, columns), 3)}, so your choice of {what} was dropped."


def _drop_absent_columns(kept: dict[str, Any], old: Layout, table: Table) -> Iterator[str]:
    """Drop each choice of a sheet or column that the new file lacks, with the choices that depend on it."""
    if kept.get("sheet") and old.sheet != table.sheet:
        yield f"The data now has no sheet {quoted(kept.pop('sheet'))}, so that choice was dropped."
    present = set(table.columns)
    item = old.item or detect(table).item
    if item in present:
        present |= set(table.distinct(item or ""))

    def absent(*columns: str | None) -> list[str]:
        return [column for column in columns if column and column not in present]

    for field in (*COLUMN_FIELDS, "instrument_column", "vas", "cost"):
        if lacking := absent(kept.get(field)):
            _drop(kept, field, *choices_about([ANSWERS if field == "answer" else field]))
            yield _no_longer(lacking, "VAS" if field == "vas" else ROLE_LABELS[field].lower())
    if lacking := absent(*old.qalys, old.baseline_utility):
        _drop(kept, *ANSWER_FIELDS, "baseline_utility")
        yield _no_longer(lacking, "QALYs")
    if old.unit_costs and not any(columns_of(item, table) for item in old.unit_costs):
        _drop(kept, "unit_costs")
        _drop(kept, "unit_cost_currency")
        yield _no_longer(list(old.unit_costs), "unit costs")
    answers = _answers_in(old)
    if old.visit_columns and len(absent(*answers)) < len(answers):
        visits = []
        for at in old.visit_columns:
            if lacking := absent(*at.dimensions, at.state, at.utility):
                yield _no_longer(lacking, f"the visit {quoted(at.visit)}")
                continue
            gone = {field: None for field in ("vas", "cost", "date", "death") if absent(getattr(at, field))}
            yield from (
                _no_longer([getattr(at, field)], f"that column for {quoted(at.visit)}") for field in gone
            )
            visits.append(at.model_copy(update=gone))
        kept["visit_columns"] = tuple(visits)
    elif lacking := absent(*answers):
        _drop(kept, *ANSWER_FIELDS, *choices_about([ANSWERS]))
        if old.visit_columns:
            _drop(kept, "time", "visit", "vas", *choices_about([WIDE_VISITS]))
        yield _no_longer(lacking, "answers, and of how they are coded,")
    if lacking := absent(*(cost.column for cost in old.other_costs)):
        kept["other_costs"] = tuple(cost for cost in old.other_costs if cost.column in present)
        yield _no_longer(lacking, "that cost")
    if old.cost_columns and not Layout(**kept).cost_columns:
        _drop(kept, "cost", "other_costs")
    for field, what in (("merged", "columns to merge"), ("missing_in", "missing codes")):
        for column, values in getattr(old, field).items():
            if lacking := absent(column, *(values if field == "merged" else ())):
                kept[field] = {name: each for name, each in kept[field].items() if name != column}
                yield _no_longer(lacking, what)


def _answers_in(layout: Layout) -> list[str]:
    """The columns of answers, or with a row per answer their test codes."""
    return [c for at in layout.answer_columns for c in (*at.dimensions, at.state, at.utility) if c]


def _drop_choices_about_other_columns(kept: dict[str, Any], before: Layout, table: Table) -> Iterator[str]:
    """Drop what was said of columns that had a role in the last file and do not have it in this one.

    That 'visit' counted months says nothing about 'week', nor one file's codes about another's.
    """
    answers = _answers_in(before)
    if not before.item and set(answers).isdisjoint(table.columns):
        # In so different a file, having left a column unused says nothing either.
        _drop(kept, *[field for field, value in kept.items() if value in _EMPTY])
        roles = [ANSWERS, WIDE_VISITS] if before.visit_columns else [ANSWERS]
        if answers and _drop(kept, *choices_about(roles)):
            yield _no_longer(answers, "how to read them")
    try:
        now = detect(table, **kept)
    except ValueSetsError:
        return
    for role in changed_roles(before, now):
        if role == ANSWERS and not now.answer_kind:  # They may be the same, once the user has been asked.
            continue
        lost = [column for column in columns_with(role, before) if column not in columns_with(role, now)]
        if role == FURTHER_COSTS:  # Beside costs that the user chose, they are not looked for again.
            lost = [column for column in lost if column not in table.columns]
        if lost and _drop(kept, *choices_about([role])):
            what = f"the {ROLE_LABELS[role].lower()}" if role in ROLE_LABELS else f"among the {role}"
            yield f"{quoted(lost[0])} is no longer {what}, so what you said of it was dropped."
    if kept.get("first_level") == 0 and _is_counted_from_one(table, now):
        _drop(kept, "first_level")
        yield "The data now has no answer of 0, so its levels are no longer counted from 0."


def _is_counted_from_one(table: Table, layout: Layout) -> bool:
    """Whether the dimensions hold 1s and nothing that is read as 0."""
    if layout.answer_kind != "dimensions" or 0 in layout.recode.values():
        return False
    columns = [column for column in _answers_in(layout) if column in table.columns]
    codes = {code_key(text) for column in columns for text in table.distinct(column)[:_MOST_TEXTS]}
    return "1" in codes and "0" not in codes


def _drop_absent_visits_and_arms(kept: dict[str, Any], table: Table) -> Iterator[str]:
    """Drop the choices about visits and arms that the new file does not have."""
    try:
        layout = detect(table, **kept)
    except ValueSetsError:
        return
    visits = [at.visit for at in layout.visit_columns]
    for column in filter(None, (layout.time, layout.visit)):
        visits += list(Cells.of(table, column).as_labels().categories[:_MOST_TEXTS])
    known = {visit_key(each) for name in visits for each in (name, split_event(name)[0])}
    for field, what in (
        ("times", "its time was dropped"),
        ("skipped_visits", "it is no longer left out"),
        ("visit_names", "its name was dropped"),
    ):
        old = kept.get(field, ())
        numbered = (
            field == "visit_names" and layout.time and not layout.visit and holds_dates(table, layout.time)
        )
        if lacking := [name for name in old if known.isdisjoint(visit_keys(name)) and not numbered]:
            rest = [name for name in old if name not in lacking]
            kept[field] = {name: old[name] for name in rest} if isinstance(old, dict) else tuple(rest)
            yield from (f"The data now has no visit {quoted(name)}, so {what}." for name in lacking)
    if names := kept.get("arm_names"):
        arms = Cells.of(table, layout.arm).as_arms().categories if layout.arm else ()
        kept["arm_names"] = {arm: name for arm, name in names.items() if arm in arms}
        yield from (
            f"The data now has no arm {quoted(arm)}, so its name was dropped."
            for arm in names
            if arm not in arms
        )
