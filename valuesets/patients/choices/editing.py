"""Each column's role, and the choices that change it. For a grid of the user's own data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from valuesets.errors import ValueSetsError
from valuesets.files import Table
from valuesets.patients.choices.dependencies import choices_to_reset
from valuesets.patients.choices.layout import (
    ANSWER_FIELDS,
    COLUMN_FIELDS,
    COST_FIELDS,
    CostColumn,
    CostKind,
    Layout,
    VisitColumns,
)
from valuesets.patients.detecting.column_names import natural
from valuesets.patients.detecting.lookalikes import Lookalikes
from valuesets.patients.reading.visit_times import visit_key, visit_keys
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
    "qalys": "QALYs, total or a year's",
    "baseline_utility": "Baseline utility, for QALYs",
    "vas": "EQ VAS",
    "cost": "Period's cost",
    "one_off_cost": "One-off cost",
    "total_cost": "Total cost",
    "prior_cost": "Cost before the trial",
    "date": "Date of the visit",
    "death": "Death",
    "died": "Whether died",
    "last_alive": "Last known alive",
    "baseline_date": "Baseline date",
    "age": "Age",
    "sex": "Sex",
    "country": "Country",
    "instrument_column": "Questionnaire",
    UNUSED: "Not used",
}
_SINGLE = (*COLUMN_FIELDS, "instrument_column")
_MEASURES = ("state", "utility", "vas")
_NO_ANSWERS: dict[str, Any] = {"dimensions": (), "state": None, "utility": None}
_BY_VISIT = (*_MEASURES, "cost", "date", "death")
_COST_KINDS: dict[str, CostKind] = {"one_off_cost": "one-off", "total_cost": "total", "prior_cost": "before"}
_COST_ROLES = {kind: role for role, kind in _COST_KINDS.items()}


@dataclass(frozen=True)
class ColumnRole:
    """One column of the file and what it is used for."""

    column: str
    role: str
    """A key of `role_options`."""
    label: str
    """The role in words, with its visit."""
    visit: str | None = None
    looks_like: str = ""
    """For an unused column: "an arm", "deaths", "a cost" and so on, or nothing."""


def _instrument(layout: Layout) -> Instrument:
    """The questionnaire whose dimensions are offered as roles: EQ-5D-5L until another is known."""
    return layout.questionnaire or EQ5D5L


def role_options(layout: Layout) -> dict[str, str]:
    """The roles that a column of this shape of file can have, in words. A dimension's key is its code."""
    labels = list(ROLE_LABELS.items())
    dimensions = zip(_instrument(layout).dimension_codes, _instrument(layout).dimensions, strict=True)
    at = list(ROLE_LABELS).index("state")
    options = dict([*labels[:at], *((code, each.name) for code, each in dimensions), *labels[at:]])
    if layout.visit_columns:
        absent: tuple[str, ...] = ("time", "visit", "item", "answer")
    elif layout.item:  # With a row per answer, the answers are test codes and not columns.
        absent = ("date", *_instrument(layout).dimension_codes, *_MEASURES)
    else:
        absent = ("date",)
    if not layout.qalys:
        absent += ("baseline_utility",)
    return {role: label for role, label in options.items() if role not in absent}


def takes_visit(layout: Layout, role: str) -> bool:
    """Whether a column in this role can belong to one visit. All but a death must, with a row per patient."""
    return not layout.item and (role in _BY_VISIT or role in _instrument(layout).dimension_codes)


def _assigned(layout: Layout) -> Iterator[tuple[str | None, str, str | None]]:
    """Each column that the layout names, with its role and its visit."""
    for field in _SINGLE:
        yield getattr(layout, field), field, None
    for at in () if layout.item else layout.answer_columns:
        visit = getattr(at, "visit", None) if layout.visit_columns else None
        for column, code in zip(at.dimensions, _instrument(layout).dimension_codes, strict=False):
            yield column, code, visit
        for field in _BY_VISIT if layout.visit_columns else _MEASURES:
            yield getattr(at, field), field, visit
    yield from ((column, "qalys", None) for column in layout.qalys)
    yield layout.baseline_utility, "baseline_utility", None
    for cost in (*_costs(layout), *layout.resource_use):
        yield cost.column, _COST_ROLES.get(cost.kind or "period", "cost"), cost.visit


def _costs(layout: Layout) -> list[CostColumn]:
    """The costs that are columns of the file and are not in `visit_columns`."""
    kind = layout.cost_kind or ("total" if layout.visit_columns else None)
    first = [CostColumn(column=layout.cost, kind=kind)] if layout.cost and not layout.item else []
    return [*first, *layout.other_costs]


def column_roles(table: Table, layout: Layout, visits: Visits | None = None) -> list[ColumnRole]:
    """List every column's role, in the file's order. With `visits`, unused ones say what they look like."""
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

    Whichever column had the role loses it, along with the choices that were about it, except that costs add
    up. `visit` may be new; giving one in a file that has none yet makes it a file with a row per patient.
    While a set of dimensions is incomplete, reading the file asks for the rest.
    """
    _check_role(layout, column, role, visit)
    if role in ("qalys", "baseline_utility"):
        return _with_given_qalys(layout, column, role)
    # REDCap's event can be both the time and the arm.
    draft = _Draft.without(layout, column, keep_time=role == "arm" and "event" in column.lower())
    own_visit = visit if _is_by_visit(layout, role, visit) else None
    draft.assign(column, role, own_visit, visit)
    fields = draft.column_fields()
    has_answers = any(fields[field] for field in (*_NO_ANSWERS, "visit_columns"))
    fields["qalys"] = () if has_answers else tuple(each for each in layout.qalys if each != column)
    if column == layout.baseline_utility or has_answers:
        fields["baseline_utility"] = None
    if items := {each.name for each in layout.resource_use if each.column == column and role == UNUSED}:
        fields["unit_costs"] = {item: price for item, price in layout.unit_costs.items() if item not in items}

    changes = {field: value for field, value in fields.items() if value != getattr(layout, field)}
    if role in _SINGLE and not own_visit:
        changes[role] = column  # Confirms a guess.
    if changes.keys() & set(ANSWER_FIELDS):
        # Once one of these is chosen the others are no longer detected, so all are written out.
        changes |= {field: fields[field] for field in (*ANSWER_FIELDS, "vas", "merged")}
        changes |= _without_lost_visits(layout, fields["visit_columns"])
    if draft.costs != _costs(layout) or "visit_columns" in changes:
        changes |= _cost_fields(layout, draft.costs, column)
    return changes | choices_to_reset(layout, layout.model_copy(update=changes))


def _with_given_qalys(layout: Layout, column: str, role: str) -> dict[str, Any]:
    """The fields to set so that this column is the baseline utility, or a further year's QALYs."""
    freed = with_role(layout, column, UNUSED)
    others = tuple(each for each in layout.qalys if each != column)
    if role == "baseline_utility":
        return freed | {"qalys": others, "baseline_utility": column}
    return freed | {"qalys": tuple(sorted((*others, column), key=natural))}


def _check_role(layout: Layout, column: str, role: str, visit: str | None) -> None:
    if role not in role_options(layout):
        raise ValueSetsError(f"A column of this file cannot have the role '{role}'.")
    if layout.visit_columns and not visit and takes_visit(layout, role) and role != "death":
        raise ValueSetsError(f"Say which visit '{column}' belongs to.")


def _is_by_visit(layout: Layout, role: str, visit: str | None) -> bool:
    """Whether the column joins one visit's columns. A cost alone does not make a file a row per patient."""
    return bool(visit) and takes_visit(layout, role) and (role != "cost" or bool(layout.visit_columns))


@dataclass
class _Draft:
    """A layout's columns while one of them is being given a role."""

    layout: Layout
    fields: dict[str, Any]
    """The fields of Layout that name columns, but for those of visits and costs."""
    visits: dict[str, dict[str, Any]]
    """By visit, the fields of its VisitColumns."""
    costs: list[CostColumn]

    @classmethod
    def without(cls, layout: Layout, column: str, keep_time: bool) -> "_Draft":
        """Start from the layout's columns, less this one."""
        fields = _columns_but(column, layout, (*_SINGLE, *_MEASURES))
        if keep_time:
            fields["time"] = layout.time
        fields["merged"] = {}
        for first, others in layout.merged.items():
            remaining = tuple(other for other in others if other != column)
            if first != column and remaining:
                fields["merged"][first] = remaining
        visits = {at.visit: _columns_but(column, at, _BY_VISIT) for at in layout.visit_columns}
        return cls(layout, fields, visits, [cost for cost in _costs(layout) if cost.column != column])

    def assign(self, column: str, role: str, own_visit: str | None, cost_visit: str | None) -> None:
        """Give the column its role, among the columns of `own_visit` if there is one."""
        target = self.fields
        if own_visit:
            blank = _columns_but(column, VisitColumns(visit=own_visit), _BY_VISIT)
            target = self.visits.setdefault(own_visit, blank)
        codes = _instrument(self.layout).dimension_codes
        if role in codes:
            self._keep_only_answers_of("dimensions")
            dimensions = [*target["dimensions"], *[""] * len(codes)][: len(codes)]
            dimensions[codes.index(role)] = column
            target["dimensions"] = tuple(dimensions)
        elif role in ("state", "utility"):
            self._keep_only_answers_of(role)
            target[role] = column
        elif role in _COST_KINDS:
            self.costs.append(CostColumn(column=column, kind=_COST_KINDS[role]))
        elif role == "cost" and (not own_visit or target["cost"]):
            self.costs.append(CostColumn(column=column, kind="period", visit=cost_visit))
        elif role != UNUSED:
            target[role] = column

    def _keep_only_answers_of(self, kind: str) -> None:
        """Clear the other kinds of answers, as a file is read from dimensions, states or utilities."""
        for columns in (self.fields, *self.visits.values()):
            columns |= {other: blank for other, blank in _NO_ANSWERS.items() if other != kind}

    def column_fields(self) -> dict[str, Any]:
        """The fields of Layout. A visit with no column left is dropped, and a new one is put in order."""
        with_costs = {cost.visit for cost in self.costs}
        names = [name for name, columns in self.visits.items() if any(columns.values()) or name in with_costs]
        if set(names) - {at.visit for at in self.layout.visit_columns}:
            names.sort(key=lambda name: order_of(name, years_of(name)))
        visit_columns = tuple(VisitColumns(visit=name, **self.visits[name]) for name in names)
        fields = self.fields | {"visit_columns": visit_columns}
        if visit_columns:
            fields |= _NO_ANSWERS | {"vas": None, "time": None, "visit": None}
        return fields


def _columns_but(column: str, record: Layout | VisitColumns, names: tuple[str, ...]) -> dict[str, Any]:
    """A record's dimensions and the fields in `names`, with a blank wherever this column was."""
    others = {name: None if getattr(record, name) == column else getattr(record, name) for name in names}
    dimensions = tuple("" if each == column else each for each in record.dimensions)
    return others | {"dimensions": dimensions if any(dimensions) else ()}


def _without_lost_visits(layout: Layout, remaining: tuple[VisitColumns, ...]) -> dict[str, Any]:
    """The fields to set so that nothing is said of a visit whose last column has gone."""
    lost = {at.visit for at in layout.visit_columns} - {at.visit for at in remaining}
    if not lost:
        return {}
    keys = {key for name in lost for key in visit_keys(name)}
    return {
        "times": {name: time for name, time in layout.times.items() if name not in lost},
        "skipped_visits": tuple(name for name in layout.skipped_visits if name not in lost),
        "visit_names": {old: new for old, new in layout.visit_names.items() if visit_key(old) not in keys},
    }


def _cost_fields(layout: Layout, costs: list[CostColumn], column: str) -> dict[str, Any]:
    """The fields to set so that these are the costs. With a row per answer, `cost` stays a test code."""
    return {
        "cost": layout.cost if layout.item else None,
        "cost_kind": None,
        "other_costs": tuple(costs),
        "possible_costs": tuple(cost for cost in layout.possible_costs if cost.column != column),
    }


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
