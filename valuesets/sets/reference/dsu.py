"""NICE's DSU mapping between EQ-5D-5L and 3L, which depends on age and sex. The user supplies its table."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from valuesets.arrays import Floats, Ints, read_only
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError, ValueSetFileError, list_some
from valuesets.files import Table
from valuesets.sets.agencies import MAPPED, rules
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, Instrument
from valuesets.sets.shipped import built_in, built_in_sets
from valuesets.sets.valueset import ValueSet

AGE_BANDS = ((18, "18-34"), (35, "35-44"), (45, "45-54"), (55, "55-64"), (65, "65+"))
SEXES = ("female", "male")
ID_PREFIX = "nice-dsu-"

_AGE = r"(\d{1,3}(?:[.,]\d+)?)"
_COLUMNS = {
    "state": "domain|state|profile",
    "age band": "xage5grp|ageband|agegroup|age",
    "sex": "xmale|male|sex|gender",
}
_MAPPED = ("output", "utility", ".*copula")
_UNMAPPED = "xu[35]uk|xu[35]"
_ROUNDING = 0.0011
"""How far unmapped values may be from their value set's, since the tables give three decimals."""
_OLDEST = 120
_WIDEST_BANDWIDTH = 2
_LOWEST_UTILITY = -2
_NOISE = 1e-9
_SAME_FIGURE = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class DsuMapping:
    """A DSU lookup table that has been read: the mapped utility of each state, by age band and sex."""

    instrument: Instrument
    """The instrument that the patients answered."""
    utilities: Floats
    """The mapped utilities, by age band, sex and state index."""
    file_name: str
    sha256: str
    column: str
    unmapped: Floats | None
    """By state index, its value under the set that is mapped from."""
    source: ValueSet | None
    target: ValueSet | None
    """The sets that it maps between, where the table shows which they are."""

    @property
    def id(self) -> str:
        return ID_PREFIX + ("5l-to-3l" if self.instrument is EQ5D5L else "3l-to-5l")

    @property
    def name(self) -> str:
        target = "3L" if self.instrument is EQ5D5L else "5L"
        if self.target:
            target = f"{self.target.definition.place} {self.target.definition.year} {target}"
        return f"NICE DSU mapping ({self.instrument.name} to {target}, by age and sex)"

    @property
    def scale(self) -> str:
        """What its utilities are on, spelt as agencies and norms spell it where the target is known."""
        return MAPPED + self.target.id if self.target else f"{self.id}:{self.sha256[:12]}:{self.column}"

    @property
    def between(self) -> str:
        """A sentence that says which value sets it maps between."""
        other = EQ5D3L if self.instrument is EQ5D5L else EQ5D5L
        source = self.source.name if self.source else f"{self.instrument.name} answers"
        target = self.target.name if self.target else f"an {other.name} value set that we cannot identify"
        return f"The DSU table maps from {source} to {target}."

    def map_mean(self, mean: float, age: float, sex: str, bandwidth: float | None = None) -> float:
        """Map a published mean utility.

        It averages the mapped values of the states within `bandwidth` of the mean, the nearest counting most.
        """
        if self.unmapped is None:
            raise AnalysisError(
                "This DSU table lacks the unmapped values, which a mean needs.", "Load one that has them."
            )
        if not AGE_BANDS[0][0] <= age <= _OLDEST:
            raise AnalysisError(
                f"The DSU mapping is for ages from {AGE_BANDS[0][0]} to {_OLDEST}.", "Give an age among them."
            )
        if not self.unmapped.min() - _NOISE <= mean <= self.unmapped.max() + _NOISE:
            raise AnalysisError(
                f"The set that is mapped from runs from {self.unmapped.min():.3f} to "
                f"{self.unmapped.max():.3f}, so it has no mean of {mean:g}.",
                "Check the mean and the table.",
            )
        width = usual_bandwidth(mean) if bandwidth is None else bandwidth
        if not 0 <= width <= _WIDEST_BANDWIDTH:
            raise AnalysisError(f"The bandwidth must be from 0 to {_WIDEST_BANDWIDTH}.")
        distance = np.abs(self.unmapped - mean)
        weights = (1 - (distance / max(width, _NOISE)) ** 2).clip(min=0)
        if weights.sum() < _NOISE:
            raise AnalysisError(
                f"No health state is valued within {width:g} of {mean:g}.", "Widen the bandwidth."
            )
        return float(np.average(self.utilities[band_of(age), SEXES.index(sex)], weights=weights))


def usual_bandwidth(mean: float) -> float:
    """The bandwidth for mapping this mean, by the DSU's advice of April 2026."""
    return 0.1 if mean > 0.6 else 0.4


def band_of(ages: ArrayLike) -> Ints:
    """Each age's position in AGE_BANDS; -1 for a child."""
    return np.asarray(np.searchsorted([start for start, _ in AGE_BANDS], np.asarray(ages), side="right") - 1)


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


def read_dsu_table(table: Table, column: str | None = None) -> DsuMapping:
    """Check and read a DSU lookup table.

    Its states tell the direction: 5L ones map to 3L utilities, and the reverse.
    """
    state, age, sex = (_find_column(table, role) for role in _COLUMNS)
    utility = _mapped_column(table, column)
    instrument = EQ5D5L if table.distinct(state).str.contains("[45]").any() else EQ5D3L
    sexes = {"f": 0, "female": 0, "m": 1, "male": 1}
    if column_key(sex).endswith("male"):  # Only this name says what 0 and 1 mean.
        sexes |= {"0": 0, "1": 1}
    bands = {age_range(label): position for position, (_, label) in enumerate(AGE_BANDS)}
    where = (
        _positions(table, age, lambda text: bands.get(age_range(text)), [label for _, label in AGE_BANDS]),
        _positions(table, sex, lambda text: sexes.get(text.lower()), SEXES),
        _positions(table, state, instrument.index_of_code.get, [f"{instrument.best} to {instrument.worst}"]),
    )
    values = table.numbers(utility)
    if (bad := ~((values >= _LOWEST_UTILITY) & (values <= 1))).any():
        raise ValueSetFileError(
            f"The DSU table has no utility in '{utility}' in row {list_some(table.rows[bad])}.",
            "Load it unedited.",
        )
    shape = (len(AGE_BANDS), len(SEXES), instrument.n_states)
    _require_each_once(instrument, where, shape)
    utilities = np.empty(shape)
    utilities[where] = values
    unmapped = _unmapped(table, utility, where[2], instrument)
    source, target = _sets_between(instrument, utility, utilities, unmapped)
    if unmapped is None and source:
        unmapped = source.utilities
    return DsuMapping(
        instrument, read_only(utilities), table.name, table.sha256, utility, unmapped, source, target
    )


def _require_each_once(instrument: Instrument, where: tuple[Ints, ...], shape: tuple[int, ...]) -> None:
    """Refuse a table that lacks or repeats a row. `where` has each row's age band, sex and state."""
    entries = np.bincount(np.ravel_multi_index(where, shape), minlength=math.prod(shape)).reshape(shape)
    for fault, found in (("lacks", entries == 0), ("repeats", entries > 1)):
        if found.any():
            cells = (
                f"{instrument.codes[state]} ({SEXES[sex]} {AGE_BANDS[band][1]})"
                for band, sex, state in np.argwhere(found)
            )
            raise ValueSetFileError(
                f"The DSU table {fault} {list_some(cells, 3)}.", "Load it whole and unedited."
            )


def mapped_columns(table: Table) -> list[str]:
    """The columns of mapped utilities. A table of many countries has one for each."""
    by_pattern = ([c for c in table.columns if re.fullmatch(each, column_key(c))] for each in _MAPPED)
    return next(filter(None, by_pattern), [])


def _mapped_column(table: Table, wanted: str | None) -> str:
    """The column of mapped utilities that is wanted, or the only one. Among several, the user is asked."""
    if not (offered := mapped_columns(table)):
        raise _not_a_table("utility")
    if wanted is None and len(offered) > 1:
        question = f"The DSU table has {len(offered)} columns of mapped utilities. Which is to be used?"
        raise ChoiceNeeded("dsu_column", question, {each: _stem(each) for each in offered})
    found = [
        each
        for each in offered
        if wanted is None or column_key(wanted) in (column_key(each), column_key(_stem(each)))
    ]
    if not found:
        raise ValueSetFileError(
            f"The DSU table has no mapped utilities in '{wanted}'.", f"Choose from {list_some(offered, 40)}."
        )
    return found[0]


def _stem(column: str) -> str:
    """A column's name without "copula" at its end."""
    return re.sub("(?i)[ _.]?copula$", "", column) or column


def _unmapped(table: Table, mapped: str, states: Ints, instrument: Instrument) -> Floats | None:
    """Each state's value before mapping, if a column gives it."""
    pattern = _UNMAPPED if _stem(mapped) == mapped else column_key(_stem(mapped))
    for column in (each for each in table.columns if re.fullmatch(pattern, column_key(each))):
        values, by_state = table.numbers(column), np.empty(instrument.n_states)
        by_state[states] = values
        if np.allclose(by_state[states], values):
            return read_only(by_state)
    return None


def _sets_between(
    instrument: Instrument, column: str, utilities: Floats, unmapped: Floats | None
) -> tuple[ValueSet | None, ValueSet | None]:
    """The value sets that a table maps from and to: by its figures, or else by its column's country."""
    source = target = None
    for known in rules().dsu_tables:
        if (
            built_in(known.source).instrument is instrument
            and abs(utilities[0, 1, 0] - known.full_health) < _SAME_FIGURE
        ):
            source, target = built_in(known.source), built_in(known.target)
    if unmapped is not None:
        alike = (s for s in built_in_sets(instrument) if np.abs(s.utilities - unmapped).max() < _ROUNDING)
        source = next(alike, None)
    return source, target or _named_in(column, EQ5D3L if instrument is EQ5D5L else EQ5D5L)


def _named_in(column: str, instrument: Instrument) -> ValueSet | None:
    """The one public value set of the country, and perhaps year, that a column names."""
    name = column_key(_stem(column))
    place, year = name.rstrip("0123456789"), "".join(re.findall(r"\d{4}$", name))
    found = [
        each
        for each in built_in_sets(instrument)
        if place in (column_key(each.definition.place), each.id.split("-")[1])
        and not each.definition.population
        and each.definition.method != "VAS"
    ]
    # A year in the name is that of the 5L set. Without one, "UK" has meant England 2018 as well.
    if instrument is EQ5D5L and (year or place == "uk"):
        found = [each for each in found if str(each.definition.year) == year]
    return found[0] if len(found) == 1 else None


def column_key(column: str) -> str:
    """A name in lower case, with only its letters and digits."""
    return re.sub("[^a-z0-9]", "", column.lower())


def _find_column(table: Table, role: str) -> str:
    for pattern in _COLUMNS[role].split("|"):
        found = [column for column in table.columns if re.fullmatch(pattern, column_key(column))]
        if len(found) > 1:
            raise ValueSetFileError(
                f"The DSU table has several columns for the {role} ({list_some(found)}).",
                "Keep the one to use.",
            )
        if found:
            return found[0]
    raise _not_a_table(role)


def _not_a_table(role: str) -> ValueSetFileError:
    return ValueSetFileError(
        f"This is not a DSU lookup table, as it has no column for the {role}.",
        "It needs Domain, X_age5grp, X_male and Output, or State, Age, Sex and a utility.",
    )


def _positions(table: Table, column: str, find: Callable[[str], int | None], valid: Sequence[str]) -> Ints:
    """For each row, the position that `find` gives its text. A text that has none is an error."""
    found = [find(text.removesuffix(".0")) for text in table.distinct(column)]
    if None in found:
        wrong = [
            text for text, position in zip(table.distinct(column), found, strict=True) if position is None
        ]
        raise ValueSetFileError(
            f"The DSU table's column '{column}' holds "
            f"{list_some(map(repr, wrong), 3)}, where it should hold {', '.join(valid)}.",
            "Load it unedited.",
        )
    return np.array(found)[table.codes(column)]
