"""Keeps the choices that still apply when the file is replaced."""

from collections.abc import Iterator, Mapping
from typing import Any

from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Table
from valuesets.patients.choices.editing import ROLE_LABELS
from valuesets.patients.choices.layout import ANSWER_FIELDS, COLUMN_FIELDS, Layout
from valuesets.patients.detecting.detection import detect
from valuesets.patients.detecting.patterns import holds_dates
from valuesets.patients.reading.cells import Cells, code_key, quoted
from valuesets.patients.reading.visit_times import visit_key, visit_keys
from valuesets.patients.visit_names import split_event

_GO_WITH = {
    "id": ("repeats", "arm_conflicts"),
    "arm": ("arm_conflicts",),
    "time": ("time_unit", "date_order"),
    "death": ("death_unit", "died"),
    "sex": ("sex_codes",),
    "cost": ("cost_kind",),
    "answers": ("instrument", "first_level", "level_order", "trust", "recode", "missing_codes", "minus_one"),
}
"""Answers that were about a column, and are dropped with it."""


def carry_over(
    choices: Mapping[str, Any], table: Table, before: Layout | None = None
) -> tuple[dict[str, Any], list[str]]:
    """The choices (fields of Layout) that apply to a new table, and a sentence for each that does not.

    Pass the table with any others already joined. What is dropped is detected afresh. `before` is how the
    last file was read, which shows what a choice was about where its column was only detected.
    """
    old = Layout(**choices)
    kept = {field: getattr(old, field) for field in choices if field not in ("guessed", "possible_costs")}
    dropped = [*_columns(kept, old, table)]
    if before:
        dropped += _about_other_columns(kept, before, table)
    dropped += _names(kept, table)
    return kept, dropped


def _drop(kept: dict[str, Any], *fields: str) -> None:
    for field in fields:
        kept.pop(field, None)


def _no_longer(columns: list[str], what: str) -> str:
    return f"The new file has no {list_some(map(quoted, columns), 3)}, so your choice of {what} was dropped."


def _columns(kept: dict[str, Any], old: Layout, table: Table) -> Iterator[str]:
    if kept.get("sheet") and old.sheet != table.sheet:
        yield f"The new file has no sheet {quoted(kept.pop('sheet'))}, so that choice was dropped."
    present = set(table.columns)
    item = old.item or detect(table).item
    if item in present:
        present |= set(table.distinct(item or ""))

    def absent(*columns: str | None) -> list[str]:
        return [column for column in columns if column and column not in present]

    for field in (*COLUMN_FIELDS, "instrument_column", "vas", "cost"):
        if lacking := absent(kept.get(field)):
            _drop(kept, field, *_GO_WITH.get(field, ()))
            yield _no_longer(lacking, "VAS" if field == "vas" else ROLE_LABELS[field].lower())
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
        _drop(kept, *ANSWER_FIELDS, *_GO_WITH["answers"])
        if old.visit_columns:
            _drop(kept, "time", "visit", "vas")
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
    return [c for at in layout.answer_columns for c in (*at.dimensions, at.state, at.utility) if c]


def _about_other_columns(kept: dict[str, Any], before: Layout, table: Table) -> Iterator[str]:
    """That 'visit' counted months says nothing about 'week', nor one file's codes about another's."""

    def drop(fields: tuple[str, ...]) -> bool:
        said = [kept.pop(field, None) for field in fields]
        return any(value not in (None, (), {}) for value in said)

    answers = _answers_in(before)
    is_another = not before.item and set(answers).isdisjoint(table.columns)
    if is_another:
        # Nor does having left a column unused.
        _drop(kept, *[field for field, value in kept.items() if value in (None, (), {})])
        about = (
            *_GO_WITH["answers"],
            "column_numbers",
            *(("times", "time_unit") * bool(before.visit_columns)),
        )
        if answers and drop(about):
            yield _no_longer(answers, "how to read them")
    try:
        now = detect(table, **kept)
    except ValueSetsError:
        return
    for field, more in (
        ("id", ()),
        ("arm", ("arm_names",)),
        ("time", ("times",)),
        ("death", ()),
        ("sex", ()),
    ):
        column = getattr(before, field)
        if column and column != getattr(now, field) and drop((*_GO_WITH[field], *more)):
            role = ROLE_LABELS[field].lower()
            yield f"{quoted(column)} is no longer the {role}, so what you said of it was dropped."
    columns = [column for column in _answers_in(now) if column in table.columns]
    codes = {code_key(text) for column in columns for text in table.distinct(column)[:1000]}
    if kept.get("first_level") == 0 and now.answer_kind == "dimensions" and codes and "0" not in codes:
        is_numbered = "1" in codes and 0 not in now.recode.values()
        if is_numbered and drop(("first_level",)):
            yield "The new file has no answer of 0, so its levels are no longer counted from 0."


def _names(kept: dict[str, Any], table: Table) -> Iterator[str]:
    """Choices about visits and arms that the new file does not have."""
    try:
        layout = detect(table, **kept)
    except ValueSetsError:
        return
    visits = [at.visit for at in layout.visit_columns]
    for column in filter(None, (layout.time, layout.visit)):
        visits += list(Cells.of(table, column).as_labels().categories[:1000])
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
            yield from (f"The new file has no visit {quoted(name)}, so {what}." for name in lacking)
    if names := kept.get("arm_names"):
        arms = Cells.of(table, layout.arm).as_arms().categories if layout.arm else ()
        kept["arm_names"] = {arm: name for arm, name in names.items() if arm in arms}
        yield from (
            f"The new file has no arm {quoted(arm)}, so its name was dropped."
            for arm in names
            if arm not in arms
        )
