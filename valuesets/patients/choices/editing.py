"""Each column's role, and the choices that change it. For a grid of the user's own data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from valuesets.errors import ValueSetsError
from valuesets.files import Table
from valuesets.patients.choices.layout import (
    ANSWER_FIELDS,
    COLUMN_FIELDS,
    COST_FIELDS,
    CostColumn,
    CostKind,
    Layout,
    VisitColumns,
)
from valuesets.patients.detecting.lookalikes import Lookalikes
from valuesets.patients.visit_names import order_of, years_of
from valuesets.patients.visits import Visits
from valuesets.sets.instruments import EQ5D5L, Instrument

UNUSED = "unused"
ROLE_LABELS = {
    "id": "Patient",
    "arm": "Arm",
    "time": "Time",
    "visit": "Visit's name",
    "item": "Test code",
    "answer": "Answer",
    "state": "State code",
    "utility": "Utility",
    "vas": "EQ VAS",
    "cost": "Period's cost",
    "one_off_cost": "One-off cost",
    "total_cost": "Total cost",
    "prior_cost": "Cost before the trial",
    "date": "Date of the visit",
    "death": "Death",
    "died": "Whether died",
    "baseline_date": "Baseline date",
    "age": "Age",
    "sex": "Sex",
    "country": "Country",
    "instrument_column": "Questionnaire",
    UNUSED: "Not used",
}
_SINGLE = (*COLUMN_FIELDS, "instrument_column")
_MEASURES = ("state", "utility", "vas")
_BY_VISIT = (*_MEASURES, "cost", "date", "death")
_COST_KINDS: dict[str, CostKind] = {"one_off_cost": "one-off", "total_cost": "total", "prior_cost": "before"}
_COST_ROLES = {kind: role for role, kind in _COST_KINDS.items()}
_STALE: dict[str, dict[str, Any]] = {
    "id": {"repeats": None, "arm_conflicts": None},
    "arm": {"arm_conflicts": None, "arm_names": {}},
    "time": {
        "times": {},
        "time_unit": None,
        "skipped_visits": (),
        "date_order": None,
        "repeats": None,
        "visit_names": {},
    },
    "visit": {"times": {}, "skipped_visits": (), "visit_names": {}},
    "death": {"death_unit": None},
    "sex": {"sex_codes": {}},
}
"""By role, the answers that were about the column that had it."""


@dataclass(frozen=True)
class ColumnRole:
    column: str
    role: str
    """A key of `role_options`."""
    label: str
    """The role in words, with its visit."""
    visit: str | None = None
    looks_like: str = ""
    """For an unused column: "an arm", "deaths", "a cost" and so on, or nothing."""


def _instrument(layout: Layout) -> Instrument:
    return layout.questionnaire or EQ5D5L


def role_options(layout: Layout) -> dict[str, str]:
    """The roles that a column of this shape of file can have, in words. A dimension's key is its code."""
    labels = list(ROLE_LABELS.items())
    dimensions = zip(_instrument(layout).dimension_codes, _instrument(layout).dimensions, strict=True)
    at = list(ROLE_LABELS).index("state")
    options = dict([*labels[:at], *((code, each.name) for code, each in dimensions), *labels[at:]])
    if layout.visit_columns:
        absent: tuple[str, ...] = ("time", "visit", "item", "answer")
    else:  # With a row per answer, the answers are test codes and not columns.
        absent = ("date", *((*_instrument(layout).dimension_codes, *_MEASURES) if layout.item else ()))
    return {role: label for role, label in options.items() if role not in absent}


def takes_visit(layout: Layout, role: str) -> bool:
    """Whether a column in this role can belong to one visit. All but a death must, with a row per patient."""
    return not layout.item and (role in _BY_VISIT or role in _instrument(layout).dimension_codes)


def _assigned(layout: Layout) -> Iterator[tuple[str | None, str, str | None]]:
    """Column, role and visit."""
    for field in _SINGLE:
        yield getattr(layout, field), field, None
    for at in () if layout.item else layout.answer_columns:
        visit = getattr(at, "visit", None) if layout.visit_columns else None
        for column, code in zip(at.dimensions, _instrument(layout).dimension_codes, strict=False):
            yield column, code, visit
        for field in _BY_VISIT if layout.visit_columns else _MEASURES:
            yield getattr(at, field), field, visit
    for cost in _costs(layout):
        yield cost.column, _COST_ROLES.get(cost.kind or "period", "cost"), cost.visit


def _costs(layout: Layout) -> list[CostColumn]:
    """Those that are columns and are not in `visit_columns`."""
    kind = layout.cost_kind or ("total" if layout.visit_columns else None)
    first = [CostColumn(column=layout.cost, kind=kind)] if layout.cost and not layout.item else []
    return [*first, *layout.other_costs]


def column_roles(table: Table, layout: Layout, visits: Visits | None = None) -> list[ColumnRole]:
    """For every column, in the file's order. With `visits`, the unused ones say what they look like."""
    roles: dict[str | None, tuple[str, str | None]] = {}
    for column, role, visit in _assigned(layout):
        roles.setdefault(column, (role, visit))
    roles |= {other: roles[c] for c, others in layout.merged.items() if c in roles for other in others}
    for cost in visits.costs if visits else ():  # The amounts may have shown its kind.
        if cost.name in roles and cost.kind in _COST_ROLES:
            roles[cost.name] = _COST_ROLES[cost.kind], None
    labels, looks = ROLE_LABELS | role_options(layout), Lookalikes(visits).by_column() if visits else {}
    found = []
    for column in table.columns:
        role, visit = roles.get(column, (UNUSED, None))
        label = "Arm and time" if layout.arm == layout.time == column else labels[role]
        found.append(
            ColumnRole(column, role, f"{label}, {visit}" if visit else label, visit, looks.get(column, ""))
        )
    return found


def with_role(layout: Layout, column: str, role: str, visit: str | None = None) -> dict[str, Any]:
    """The fields of Layout to set so that `column` has this role, and no other.

    Whichever column had the role loses it, except that costs add up. `visit` may be new; giving one in a
    file that has none yet makes it a file with a row per patient. While a set of dimensions is incomplete,
    reading the file asks for the rest.
    """
    if role not in role_options(layout):
        raise ValueSetsError(f"A column of this file cannot have the role '{role}'.")
    codes = _instrument(layout).dimension_codes
    if layout.visit_columns and not visit and takes_visit(layout, role) and role != "death":
        raise ValueSetsError(f"Say which visit '{column}' belongs to.")
    fields = _without(layout, column, keep_time=role == "arm" and "event" in column.lower())
    costs = [cost for cost in _costs(layout) if cost.column != column]
    by_visit = bool(visit) and takes_visit(layout, role) and (role != "cost" or bool(layout.visit_columns))
    visits = {at["visit"]: at for at in fields.pop("visit_columns")}
    target = visits.setdefault(visit, dict(VisitColumns(visit=visit or ""))) if by_visit else fields

    if role in codes or role in ("state", "utility"):
        kind = "dimensions" if role in codes else role
        for at in (fields, *visits.values()):
            at |= {
                other: () if other == "dimensions" else None for other in ANSWER_FIELDS[:3] if other != kind
            }
        if role in codes:
            chosen = [*target["dimensions"], *[""] * len(codes)][: len(codes)]
            chosen[codes.index(role)] = column
            target["dimensions"] = tuple(chosen)
        else:
            target[role] = column
    elif role in _COST_KINDS or (role == "cost" and (not by_visit or target["cost"])):
        costs.append(
            CostColumn(
                column=column, kind=_COST_KINDS.get(role, "period"), visit=visit if role == "cost" else None
            )
        )
    elif role != UNUSED:
        target[role] = column

    held = {
        name: at
        for name, at in visits.items()
        if any(value for key, value in at.items() if key != "visit") or name in (cost.visit for cost in costs)
    }
    in_order = (
        sorted(held, key=lambda name: order_of(name, years_of(name)))
        if set(held) - {at.visit for at in layout.visit_columns}
        else list(held)
    )
    fields["visit_columns"] = tuple(VisitColumns(**held[name]) for name in in_order)
    if held:
        fields |= {"dimensions": (), "state": None, "utility": None, "vas": None, "time": None, "visit": None}
    changes = {field: value for field, value in fields.items() if value != getattr(layout, field)}
    if role in _SINGLE and not by_visit:
        changes[role] = column  # Confirms a guess.
    for field in [field for field in changes if changes[field] != getattr(layout, field)]:
        changes |= _STALE.get(field, {})
    if changes.keys() & set(ANSWER_FIELDS):
        changes |= {field: fields[field] for field in (*ANSWER_FIELDS, "vas", "merged")}
        if gone := {at.visit for at in layout.visit_columns} - set(held):
            changes["times"] = {name: time for name, time in layout.times.items() if name not in gone}
            changes["skipped_visits"] = tuple(name for name in layout.skipped_visits if name not in gone)
    if costs != _costs(layout) or "visit_columns" in changes:
        possible = tuple(cost for cost in layout.possible_costs if cost.column != column)
        changes |= {
            "cost": layout.cost if layout.item else None,
            "cost_kind": None,
            "other_costs": tuple(costs),
            "possible_costs": possible,
        }
    return changes


def as_chosen(layout: Layout) -> dict[str, Any]:
    """The fields to set so that the answers, and the columns found with them, stay as they are."""
    return {field: getattr(layout, field) for field in (*ANSWER_FIELDS, "vas", "merged", *COST_FIELDS)}


def merge_targets(layout: Layout) -> list[str]:
    """The columns whose blanks another can fill."""
    columns = (c for at in layout.answer_columns for c in (*at.dimensions, at.state, at.utility, at.vas))
    return [] if layout.item else [column for column in columns if column]


def with_merged(layout: Layout, column: str, into: str) -> dict[str, Any]:
    """The fields to set so that `column` stands in where `into` is blank, and has no other role."""
    changes = with_role(layout, column, UNUSED)
    freed = layout.model_copy(update=changes)
    return (
        changes | as_chosen(freed) | {"merged": freed.merged | {into: (*freed.merged.get(into, ()), column)}}
    )


def _without(layout: Layout, column: str, keep_time: bool) -> dict[str, Any]:
    """The layout's columns, less this one. REDCap's event can be both the time and the arm."""

    def less(record: Layout | VisitColumns, names: tuple[str, ...]) -> dict[str, Any]:
        kept = {name: None if getattr(record, name) == column else getattr(record, name) for name in names}
        dimensions = tuple("" if each == column else each for each in record.dimensions)
        return kept | {"dimensions": dimensions if any(dimensions) else ()}

    merged = {
        first: tuple(c for c in rest if c != column)
        for first, rest in layout.merged.items()
        if first != column
    }
    return less(layout, (*_SINGLE, *_MEASURES)) | {
        "visit_columns": [less(at, _BY_VISIT) | {"visit": at.visit} for at in layout.visit_columns],
        "merged": {first: rest for first, rest in merged.items() if rest},
        **({"time": layout.time} if keep_time else {}),
    }
