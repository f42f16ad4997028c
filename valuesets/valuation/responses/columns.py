"""Finds which column of a response file holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.patients.detecting.column_names import key, parse_name
from valuesets.patients.vocabulary import EQ5D_DIMENSIONS, SF6D_DIMENSIONS
from valuesets.valuation.responses.roles import FILE_NAMES, OF_OPTIONS, OF_PAIRS, ROLES, SIDES, Kind, on_side

_PART_NAMES = {"ctto": "file's trade-off part", "dce": "file's choice part"}
_STATE_ROLES = ("state", "state_a", "state_b")
_MOST_PLAUSIBLE_YEARS = 100
_NEARLY_ALL = 0.9
_MOST_DIMENSIONS = 6
_LEAST_MEAN_WEIGHT, _MOST_MEAN_WEIGHT = 0.5, 2


@dataclass(frozen=True, eq=False)
class ResponseColumns:
    """A table of one kind of response, and which of its columns has each role."""

    table: Table
    kind: Kind
    columns: dict[str, tuple[str, ...]]
    """The columns of each role. A state may be spread over a column for each dimension."""
    is_part: bool = False
    """Whether the table is only this kind's rows of a file that holds both."""

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> str:
        return self.columns[role][0]

    @property
    def name(self) -> str:
        """What messages call this table, such as "choice file"."""
        return _PART_NAMES[self.kind] if self.is_part else FILE_NAMES[self.kind]

    @property
    def state_roles(self) -> list[str]:
        return [role for role in _STATE_ROLES if role in self]

    @property
    def other_columns(self) -> list[str]:
        """The columns that have no role."""
        used = {column for columns in self.columns.values() for column in columns}
        return [column for column in self.table.columns if column not in used]

    @property
    def possible_weights(self) -> list[str]:
        """Unused columns named like a weight, which may as well mean a body weight."""
        return [column for column in self.other_columns if re.search("weight|wgt|wt$|^wt(?!d)", key(column))]

    @property
    def possible_durations(self) -> tuple[str, str] | None:
        """Two unused columns of numbers, one for each option, that may hold their years."""
        if "state_a" not in self or "years_a" in self:
            return None
        others = {key(column): column for column in self.other_columns}
        for a, b in zip(*SIDES.values(), strict=True):
            for name, column in others.items():
                twin = others.get(name.removesuffix(a) + b) if name.endswith(a) else None
                if twin and self.may_be_years(column, "state_a") and self.may_be_years(twin, "state_b"):
                    return column, twin
        return None

    def may_be_years(self, column: str, state_role: str) -> bool:
        """Whether a column's numbers could be lengths of life, and are not a copy of the state's levels."""
        numbers = pd.Series(self.table.numbers(column, "point"))
        # Indicators of levels, and utilities, reach no higher than 1.
        if not (
            numbers.between(0, _MOST_PLAUSIBLE_YEARS).mean() > _NEARLY_ALL
            and numbers.max() > 1
            and self.varies_within_respondents(column)
        ):
            return False
        # Files often repeat a state as its levels, or as their sum.
        codes = self.table.cells[list(self.columns[state_role])].astype(str).sum(axis=1)
        levels = pd.DataFrame(
            {at: pd.to_numeric(codes.str[at], errors="coerce") for at in range(_MOST_DIMENSIONS)}
        )
        gaps = levels.assign(total=levels.sum(axis=1)).sub(numbers, axis=0)
        return not any(gap.value_counts().max() > _NEARLY_ALL * len(gap) for _, gap in gaps.items())

    def varies_within_respondents(self, *columns: str) -> bool:
        cells = self.table.cells
        return bool((cells.groupby(self["respondent"])[list(columns)].nunique() > 1).any(axis=None))

    def describe(self) -> str:
        """A sentence that says which column was read for each role."""
        found = "; ".join(
            role if columns == (role,) else f"{role} from {list_some(columns)}"
            for role, columns in self.columns.items()
        )
        by_option = ", with a row for each option" if self.kind == "dce" and "state" in self else ""
        others = f" Other columns: {list_some(self.other_columns)}." if self.other_columns else ""
        return f"In the {self.name}{by_option}, read {found}.{others}"


def detect(
    table: Table, kind: Kind, chosen: Mapping[str, str] | None = None, *, is_part: bool = False
) -> ResponseColumns:
    """Find the column for each role. `chosen` overrides a role's column; "" says that the file has none."""
    chosen = {role: column for role, column in (chosen or {}).items() if role in ROLES[kind]}
    layout = ResponseColumns(table, kind, {}, is_part)
    free = [column for column in table.columns if column not in chosen.values()]
    _assign_roles(layout, chosen, free)
    if kind == "ctto":
        _keep_value_or_years(layout, chosen)
        _find_state_among_lives(layout, chosen, free)
    elif "state" in layout:
        layout = replace(
            layout, columns={role: each for role, each in layout.columns.items() if role not in OF_PAIRS}
        )
    _require_enough(layout)
    _refuse_own_health(layout)
    if "weight" not in layout and "weight" not in chosen and (weights := _evident_weights(layout)):
        layout.columns["weight"] = (weights,)
    return layout


def columns_for(columns: list[str], kind: Kind, role: str) -> list[str]:
    """The columns that have the likeliest of a role's names."""
    for names in (role, *ROLES[kind][role].split("|")):
        wanted = {key(name) for name in names.split()}
        if found := [column for column in columns if key(column) in wanted]:
            return found
    return []


def _assign_roles(layout: ResponseColumns, chosen: Mapping[str, str], free: list[str]) -> None:
    """Give each role the column that the user chose, or else the free one that has one of its names."""
    for role in ROLES[layout.kind]:
        has_row_per_choice = "state_a" in layout and not chosen.get("state")
        if has_row_per_choice and role in OF_OPTIONS:
            if chosen.get(role):
                raise UnreadableFileError(
                    f"'{role}' is for a file with a row for each option, "
                    f"and the {layout.name} has a row for each choice.",
                    "Leave it out.",
                )
            continue
        found = _chosen(layout, chosen[role]) if role in chosen else _found(layout, free, role)
        if found:
            layout.columns[role] = tuple(found)


def _chosen(layout: ResponseColumns, column: str) -> list[str]:
    """The column that the user named, which must exist; none for ""."""
    if column and column not in layout.table.columns:
        raise UnreadableFileError(
            f"The {layout.name} has no column '{column}'.",
            f"Choose one of {list_some(layout.table.columns, 20)}.",
        )
    return [column] if column else []


def _found(layout: ResponseColumns, free: list[str], role: str, kind: Kind | None = None) -> list[str]:
    """The one free column named for a role or, for a state, a column for each dimension."""
    found = columns_for(free, kind or layout.kind, role)
    if len(found) > 1:
        raise UnreadableFileError(
            f"In the {layout.name}, any of {list_some(found)} could be the column for '{role}'.",
            f"Name the right one '{role}', or say which it is.",
        )
    if found or role not in _STATE_ROLES:
        return found
    found = _dimension_columns(free, role.partition("_")[2])
    # mo2 and the like may be indicators of level 2, and not the second option's levels.
    cells = {text for column in found for text in layout.table.distinct(column)}
    return [] if cells - {""} == {"0", "1"} else found


def _dimension_columns(columns: list[str], side: str) -> list[str]:
    """A column for each dimension, of option `side` if one is given. Empty unless each has just one."""
    names = {column: "".join(parse_name(column).words) for column in columns}
    for dimensions in (EQ5D_DIMENSIONS, SF6D_DIMENSIONS):
        found = []
        for code, aliases in dimensions.items():
            for spellings in (code.lower(), " ".join(aliases)):
                wanted = set((on_side(spellings, side) if side else spellings).split())
                if matches := [column for column in columns if names[column] in wanted]:
                    break
            found.append(matches)
        if all(len(matches) == 1 for matches in found):
            return [matches[0] for matches in found]
    return []


def _keep_value_or_years(layout: ResponseColumns, chosen: Mapping[str, str]) -> None:
    """Keep one source of the trade-off value: its own column, or the years that it is worked out from."""
    columns, of_years = layout.columns, ("years", "worse_than_dead")
    if any(chosen.get(role) for role in of_years):
        if chosen.get("value"):
            raise UnreadableFileError(
                "A value is read from its own column or worked out from the years, not both.",
                "Name only one.",
            )
        columns.pop("value", None)
    elif "value" in columns:  # Then the years that it was worked out from are not read.
        for role in of_years:
            columns.pop(role, None)


def _find_state_among_lives(layout: ResponseColumns, chosen: Mapping[str, str], free: list[str]) -> None:
    """Find the state valued, where a trade-off is written as two lives and one is in full health."""
    if "state" in layout or "state" in chosen:
        return
    lives = [_found(layout, free, role, "dce") for role in ("state_a", "state_b")]
    valued = [life for life in lives if life and not _is_full_health(layout.table, life)]
    if len(valued) == 1:
        layout.columns["state"] = tuple(valued[0])


def _is_full_health(table: Table, columns: list[str]) -> bool:
    return all(table.distinct(c).str.fullmatch(r"(?i)1*([.,]0+)?|na|full ?health").all() for c in columns)


def _require_enough(layout: ResponseColumns) -> None:
    """Refuse a file that lacks a column which its layout needs."""
    if layout.kind == "ctto":
        needed = ["state", *(["years", "worse_than_dead"] if "years" in layout else ["value"])]
    elif "state" in layout and ("task" in layout or "option" in layout):
        needed = ["choice", "years"] if "worst" in layout else ["choice"]
    elif "state" in layout:
        needed = ["choice", "task"]
    else:
        needed = ["state_a", "state_b", "choice"]
        if any(role in layout for role in ("years_a", "years_b", "worst")):
            needed += ["years_a", "years_b"]
    if missing := [role for role in ("respondent", *needed) if role not in layout]:
        raise UnreadableFileError(
            f"The {layout.name} has no column for {list_some(missing)}. It has "
            f"{list_some(layout.table.columns, 20)}.",
            "Rename the columns, or say which is which.",
            setting=f"{layout.kind}_column",
        )


def _refuse_own_health(layout: ResponseColumns) -> None:
    """Refuse dimension columns that never vary within a respondent.

    Studies also record how each respondent is today, under the same dimensions' names.
    """
    columns = layout.columns.get("state", ())
    has_repeats = len(layout.table.cells) >= 2 * len(layout.table.distinct(layout["respondent"]))
    if len(columns) > 1 and has_repeats and not layout.varies_within_respondents(*columns):
        raise UnreadableFileError(
            f"In the {layout.name}, {list_some(columns)} never vary within a respondent, so they are "
            "not the states that were valued.",
            "Name that column 'state', or say which it is.",
        )


def _evident_weights(layout: ResponseColumns) -> str | None:
    """The one column that is plainly a survey weight, if there is one.

    Nobody's body weight is near 1, and survey weights are mostly scaled to that mean.
    """
    found = []
    for column in layout.possible_weights:
        numbers = layout.table.numbers(
            column, "comma" if "," in "".join(layout.table.distinct(column)) else "point"
        )
        is_near_one = _LEAST_MEAN_WEIGHT < numbers.mean() < _MOST_MEAN_WEIGHT
        if (numbers > 0).all() and is_near_one and not layout.varies_within_respondents(column):
            found.append(column)
    return found[0] if len(found) == 1 else None
