"""NICE's DSU mapping between EQ-5D-5L and 3L, which depends on age and sex. The user supplies its table."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from valuesets.arrays import Floats, Ints, read_only
from valuesets.errors import ValueSetFileError, list_some
from valuesets.files import Table
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, Instrument

AGE_BANDS = ((18, "18-34"), (35, "35-44"), (45, "45-54"), (55, "55-64"), (65, "65+"))
SEXES = ("female", "male")
ID_PREFIX = "nice-dsu-"

_AGE = r"(\d{1,3}(?:[.,]\d+)?)"
_COLUMNS = {
    "state": "domain|state|profile",
    "age band": "xage5grp|ageband|agegroup|age",
    "sex": "xmale|male|sex|gender",
    "utility": "output|utility|.*copula",
}


@dataclass(frozen=True, eq=False, repr=False)
class DsuMapping:
    instrument: Instrument
    """The one that the patients answered."""
    utilities: Floats
    """By age band, sex and state index."""
    file_name: str
    sha256: str

    @property
    def id(self) -> str:
        return ID_PREFIX + ("5l-to-3l" if self.instrument is EQ5D5L else "3l-to-5l")

    @property
    def name(self) -> str:
        target = "3L" if self.instrument is EQ5D5L else "5L"
        return f"NICE DSU mapping ({self.instrument.name} to {target}, by age and sex)"


def age_range(text: str) -> tuple[float, float] | None:
    """The youngest and oldest that an age or a band such as "60 to 69", "65+" or "<18" allows."""
    text = re.sub(r"\s*(years?( old)?|yrs?|y|ans)\b|^aged?\s*", "", text.lower()).strip()
    ages = [float(age.replace(",", ".")) for age in re.findall(_AGE, text)]
    if re.fullmatch(rf"{_AGE}(\s*(-|–|to|à)\s*{_AGE})?", text):
        return (ages[0], ages[-1]) if ages[0] <= ages[-1] else None
    if re.fullmatch(rf"{_AGE}\s*(\+|plus|(and|or|&) (over|older|above|more))|(>=|≥)\s*{_AGE}", text):
        return ages[0], math.inf
    if re.fullmatch(rf"(>|over|above)\s*{_AGE}", text):
        return math.floor(ages[0]) + 1, math.inf
    if re.fullmatch(rf"(<|under|below)\s*{_AGE}", text):
        return 0, ages[0] - 1e-6
    return None


def read_dsu_table(table: Table) -> DsuMapping:
    """The direction is told by the states: 5L ones map to 3L utilities, and the reverse."""
    state, age, sex, utility = (_find_column(table, role) for role in _COLUMNS)
    instrument = EQ5D5L if table.distinct(state).str.contains("[45]").any() else EQ5D3L
    sexes = {"f": 0, "female": 0, "m": 1, "male": 1}
    if _key(sex).endswith("male"):  # Only this name says what 0 and 1 mean.
        sexes |= {"0": 0, "1": 1}
    bands = {age_range(label): position for position, (_, label) in enumerate(AGE_BANDS)}
    where = (
        _positions(table, age, lambda text: bands.get(age_range(text)), [label for _, label in AGE_BANDS]),
        _positions(table, sex, lambda text: sexes.get(text.lower()), SEXES),
        _positions(table, state, instrument.index_of_code.get, [f"{instrument.best} to {instrument.worst}"]),
    )
    values = table.numbers(utility)
    if (bad := ~((values >= -2) & (values <= 1))).any():
        raise ValueSetFileError(
            f"The DSU table has no utility in '{utility}' in row {list_some(table.rows[bad])}. "
            "Load it unedited."
        )
    shape = (len(AGE_BANDS), len(SEXES), instrument.n_states)
    entries = np.bincount(np.ravel_multi_index(where, shape), minlength=math.prod(shape)).reshape(shape)
    for fault, found in (("lacks", entries == 0), ("repeats", entries > 1)):
        if found.any():
            cells = (
                f"{instrument.codes[at]} ({SEXES[s]} {AGE_BANDS[b][1]})" for b, s, at in np.argwhere(found)
            )
            raise ValueSetFileError(
                f"The DSU table {fault} {list_some(cells, 3)}. Load it whole and unedited."
            )
    utilities = np.empty(shape)
    utilities[where] = values
    return DsuMapping(instrument, read_only(utilities), table.name, table.sha256)


def _key(column: str) -> str:
    return re.sub("[^a-z0-9]", "", column.lower())


def _find_column(table: Table, role: str) -> str:
    for pattern in _COLUMNS[role].split("|"):
        found = [column for column in table.columns if re.fullmatch(pattern, _key(column))]
        if len(found) > 1:
            raise ValueSetFileError(
                f"The DSU table has several columns for the {role} ({list_some(found)}). Keep the one to use."
            )
        if found:
            return found[0]
    raise ValueSetFileError(
        f"This is not a DSU lookup table, as it has no column for the {role}. "
        "It needs Domain, X_age5grp, X_male and Output, or State, Age, Sex and a utility."
    )


def _positions(table: Table, column: str, find: Callable[[str], int | None], valid: Sequence[str]) -> Ints:
    found = [find(text.removesuffix(".0")) for text in table.distinct(column)]
    if None in found:
        wrong = [
            text for text, position in zip(table.distinct(column), found, strict=True) if position is None
        ]
        raise ValueSetFileError(
            f"The DSU table's column '{column}' holds {list_some(map(repr, wrong), 3)}, "
            f"where it should hold {', '.join(valid)}. Load it unedited."
        )
    return np.array(found)[table.codes(column)]
