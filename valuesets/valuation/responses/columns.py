"""Finds which column of a response file holds what."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.sets.instruments import INSTRUMENTS

Kind = Literal["ctto", "dce"]

# A role's own name always matches, and wins. Names are compared without case, spaces or punctuation.
_OF_RESPONDENTS = {
    "respondent": "respondentid id participant participantid subject subjectid person personid",
    "interviewer": "interviewerid",
    "weight": "weights surveyweight samplingweight",
    "stratum": "strata",
    "cluster": "psu",
    "simulated": "",
}
ROLES: dict[Kind, dict[str, str]] = {
    "ctto": {
        "state": "healthstate profile",
        "value": "utility ctto tto cttovalue ttovalue",
        "years": "yearsinfullhealth",
        "worse_than_dead": "wtd",
        "method": "",
        "flagged": "flag fbflagged fbflag feedbackflag feedbackflagged",
        **_OF_RESPONDENTS,
    },
    "dce": {
        "state_a": "profilea healthstatea",
        "state_b": "profileb healthstateb",
        "choice": "best chosen preferred",
        "worst": "",
        "years_a": "durationa",
        "years_b": "durationb",
        "seconds": "",
        "order": "",
        **_OF_RESPONDENTS,
    },
}
STATE_ROLES: dict[Kind, tuple[str, ...]] = {"ctto": ("state",), "dce": ("state_a", "state_b")}
FILE_NAMES: dict[Kind, str] = {"ctto": "time trade-off file", "dce": "choice file"}


@dataclass(frozen=True, eq=False)
class Layout:
    table: Table
    kind: Kind
    columns: dict[str, tuple[str, ...]]
    """By role. A state may be spread over a column for each dimension."""

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> str:
        return self.columns[role][0]

    @property
    def other_columns(self) -> list[str]:
        used = {column for columns in self.columns.values() for column in columns}
        return [column for column in self.table.columns if column not in used]

    @property
    def possible_weights(self) -> list[str]:
        """Names that may as well mean a body weight, and so are pointed out but never taken."""
        return [column for column in self.other_columns if re.search("weight|wgt|wt$|^wt(?!d)", _key(column))]

    def describe(self) -> str:
        found = "; ".join(
            role if columns == (role,) else f"{role} from {list_some(columns)}"
            for role, columns in self.columns.items()
        )
        others = f" Other columns: {list_some(self.other_columns)}." if self.other_columns else ""
        return f"In the {FILE_NAMES[self.kind]}, read {found}.{others}"


def detect(table: Table, kind: Kind, chosen: Mapping[str, str] | None = None) -> Layout:
    """`chosen` overrides a role's column; "" says that the file has none."""
    chosen = {role: column for role, column in (chosen or {}).items() if role in ROLES[kind]}
    free = [column for column in table.columns if column not in chosen.values()]
    columns: dict[str, tuple[str, ...]] = {}
    for role, synonyms in ROLES[kind].items():
        if role in chosen:
            if chosen[role] and chosen[role] not in table.columns:
                raise UnreadableFileError(
                    f"The {FILE_NAMES[kind]} has no column '{chosen[role]}'. "
                    f"Choose one of {list_some(table.columns, 20)}."
                )
            found = [chosen[role]] if chosen[role] else []
        else:
            found = _named(free, [role]) or _named(free, synonyms.split())
            if len(found) > 1:
                raise UnreadableFileError(
                    f"In the {FILE_NAMES[kind]}, any of {list_some(found)} could be the column for '{role}'. "
                    f"Name the right one '{role}', or say which it is."
                )
            if not found and role in STATE_ROLES[kind]:
                found = _dimension_columns(free, role.removeprefix("state"))
        if found:
            columns[role] = tuple(found)
    of_years = {"years", "worse_than_dead"}
    if any(chosen.get(role) for role in of_years):
        if chosen.get("value"):
            raise UnreadableFileError(
                "A value is read from its own column or worked out from the years, not both. Name only one."
            )
        columns.pop("value", None)
    elif "value" in columns:  # Then the years that it was worked out from are not read.
        columns = {role: found for role, found in columns.items() if role not in of_years}
    layout = Layout(table, kind, columns)
    _require_enough(layout)
    return layout


def _require_enough(layout: Layout) -> None:
    needed = ["respondent", *STATE_ROLES[layout.kind]]
    if layout.kind == "dce":
        needed += [
            "choice",
            *["years_a", "years_b"] * any(r in layout for r in ("years_a", "years_b", "worst")),
        ]
    else:
        needed += ["years", "worse_than_dead"] if "years" in layout else ["value"]
    if missing := [role for role in needed if role not in layout]:
        raise UnreadableFileError(
            f"The {FILE_NAMES[layout.kind]} has no column for {list_some(missing)}. It has "
            f"{list_some(layout.table.columns, 20)}. Rename the columns, or say which is which."
        )


def _named(columns: list[str], names: list[str]) -> list[str]:
    wanted = {_key(name) for name in names}
    return [column for column in columns if _key(column) in wanted]


def _dimension_columns(columns: list[str], suffix: str) -> list[str]:
    for instrument in INSTRUMENTS.values():
        found = [_named(columns, [code + suffix]) for code in instrument.dimension_codes]
        if all(len(matches) == 1 for matches in found):
            return [matches[0] for matches in found]
    return []


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())
