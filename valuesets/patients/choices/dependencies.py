"""Which choices depend on which column: the one table that editing, replacing a file and flags all follow.

That the levels run from the worst is a fact about one column, and would give wrong utilities for another.
So when a role passes to another column, the choices that depend on that role are dropped.
Every field of Layout is in exactly one of DEPENDENCIES, NAMING_COLUMNS and INDEPENDENT.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from valuesets.patients.choices.layout import ANSWER_FIELDS, COLUMN_FIELDS, Layout

# A role is a field of Layout that names one column, or one of these, which several columns share.
ANSWERS = "answers"
DATES = "dates"
FURTHER_COSTS = "further costs"
WIDE_VISITS = "visits with columns of their own"


@dataclass(frozen=True)
class Dependency:
    """The roles whose columns a choice is about."""

    needs: tuple[str, ...] = ()
    """Unless each of these has a column, the choice means nothing and its flag is refused."""
    also_about: tuple[str, ...] = ()
    """The choice can be made without these, but is dropped when one of them changes too."""
    survives_editing: bool = False
    """Whether only a new file drops it, because the user sets it alongside the columns."""

    @property
    def roles(self) -> tuple[str, ...]:
        return (*self.needs, *self.also_about)


_OF_ANSWERS = Dependency(needs=(ANSWERS,))
_OF_VISITS = Dependency(also_about=("time", "visit", WIDE_VISITS))

DEPENDENCIES = {
    "instrument": Dependency(needs=(ANSWERS,), survives_editing=True),
    "first_level": _OF_ANSWERS,
    "level_order": _OF_ANSWERS,
    "trust": _OF_ANSWERS,
    "recode": _OF_ANSWERS,
    "missing_codes": _OF_ANSWERS,
    "minus_one": _OF_ANSWERS,
    "column_numbers": _OF_ANSWERS,
    "repeats": Dependency(needs=("id",), also_about=("time",)),
    "id_within": Dependency(needs=("id",)),
    "arm_conflicts": Dependency(needs=("id", "arm")),
    "arm_names": Dependency(needs=("arm",)),
    "times": _OF_VISITS,
    "skipped_visits": _OF_VISITS,
    "visit_names": _OF_VISITS,
    "time_unit": Dependency(also_about=("time", WIDE_VISITS)),
    "date_order": Dependency(also_about=("time", "death", DATES)),
    "death_unit": Dependency(needs=("death",)),
    "died": Dependency(also_about=("death",), survives_editing=True),
    "cost_kind": Dependency(needs=("cost",)),
    "further_costs": Dependency(also_about=(FURTHER_COSTS,), survives_editing=True),
    "sex_codes": Dependency(needs=("sex",)),
    "age_bands": Dependency(also_about=("age",)),
}
"""By field of Layout, what it depends on."""

NAMING_COLUMNS = (
    *(field for field in COLUMN_FIELDS if field not in DEPENDENCIES),
    *ANSWER_FIELDS,
    *("instrument_column", "vas", "cost", "other_costs", "possible_costs"),
    *("merged", "missing_in", "not_arms", "cost_parts"),
    *("baseline_utility", "unit_costs", "unit_cost_currency", "resource_use"),
)
"""The fields that name their own columns, and so cannot be taken to be about others."""

INDEPENDENT = ("sheet", "joins", "join_repeats", "own_instruments", "decimal", "guessed")
"""The fields that are about the whole file."""

_ROLES = tuple(dict.fromkeys(role for dependency in DEPENDENCIES.values() for role in dependency.roles))


def columns_with(role: str, layout: Layout) -> list[str]:
    """The columns that have a role. For WIDE_VISITS they are the visits' names."""
    names: list[str | None]
    if role == ANSWERS:
        names = [c for at in layout.answer_columns for c in (*at.dimensions, at.state, at.utility)]
        if layout.item:
            names.append(layout.answer)
    elif role == DATES:
        names = [layout.baseline_date, *(at.date for at in layout.visit_columns)]
    elif role == FURTHER_COSTS:
        names = [cost.column for cost in (*layout.other_costs, *layout.possible_costs)]
    elif role == WIDE_VISITS:
        names = [at.visit for at in layout.visit_columns]
    else:
        names = [getattr(layout, role)]
    return [name for name in names if name]


def changed_roles(before: Layout, after: Layout) -> list[str]:
    """The roles that have passed to other columns, or to none."""
    return [role for role in _ROLES if _has_changed(role, before, after)]


def _has_changed(role: str, before: Layout, after: Layout) -> bool:
    old, new = set(columns_with(role, before)), set(columns_with(role, after))
    if role in ("time", "visit"):  # Even a first such column changes what the visits are.
        return old != new
    if not old:
        return False
    none_remains = old.isdisjoint(new)
    if role == WIDE_VISITS:  # What is said of a visit names it, so the others' choices still hold.
        return none_remains
    # Reordering columns, or adding or removing some, leaves the rest coded as they were.
    one_was_replaced = bool(old - new and new - old)
    return none_remains or one_was_replaced


def choices_about(roles: Iterable[str]) -> list[str]:
    """The fields of Layout that depend on any of these roles."""
    wanted = set(roles)
    return [field for field, dependency in DEPENDENCIES.items() if wanted.intersection(dependency.roles)]


def choices_to_reset(before: Layout, after: Layout) -> dict[str, Any]:
    """The fields to put back to their defaults when the user gives roles to other columns of one file."""
    blank = Layout()
    return {
        field: getattr(blank, field)
        for field in choices_about(changed_roles(before, after))
        if not DEPENDENCIES[field].survives_editing and getattr(before, field) != getattr(blank, field)
    }
