"""Reads users' own norms and life tables: a row for each age and sex, or a column for each sex."""

import math
import re
from itertools import pairwise

import numpy as np

from valuesets.arrays import Floats
from valuesets.errors import ValueSetsError, list_some
from valuesets.files import Table
from valuesets.sets.reference.dsu import SEXES, age_range, column_key
from valuesets.sets.reference.population import OLDEST, LifeTable, Norms, Survival

_SEX = {"female": "females?|f|wom[ae]n", "male": "males?|m|m[ae]n", "both": "both|all|total|persons"}
_LEAST_LAST_AGE = 85
_Rows = dict[tuple[float, float], float]
"""A figure for each age band, which is given as its youngest and oldest age."""


def read_norms(table: Table, fits: tuple[str, ...]) -> Norms:
    """Read a user's population norms. `fits` names the scales that their utilities are on."""
    female, male = _by_sex(table, "norms", "mean", "mean|utility|norm|value|meanutility")
    bands = sorted(female)
    for (_, end), (start, _) in pairwise(bands):
        if start <= end:
            raise ValueSetsError(f"The norms' age bands overlap at {start:g}.", "Give each age one band.")
    if min(*female.values(), *male.values()) <= 0:
        raise ValueSetsError("The norms hold a mean of 0.", "Give mean utilities above 0 and up to 1.")
    # An age between two bands takes the nearer. With only first ages given, each runs to the next.
    are_starts = all(start == end for start, end in bands)
    later = [start if are_starts else (end + start) // 2 + 1 for (_, end), (start, _) in pairwise(bands)]
    return Norms(
        name="Your own norms",
        fits=fits,
        ages=tuple(map(int, (bands[0][0], *later))),
        female=tuple(female[band] for band in bands),
        male=tuple(male[band] for band in bands),
    )


def read_life_table(table: Table) -> LifeTable:
    """Read a user's life table: the chance of dying, qx, in each single year of age."""
    female, male = _by_sex(table, "life table", "qx", "qx|q")
    bands = sorted(female)
    ages = [start for start, _ in bands]
    if any(start != end for start, end in bands[:-1]) or (np.diff(ages) != 1).any():
        raise ValueSetsError("The life table needs a row for every single year of age, with none missing.")
    if ages[-1] < _LEAST_LAST_AGE:
        raise ValueSetsError(
            f"The life table stops at age {ages[-1]:g}, which would cut life expectancy short.",
            f"Give one that runs to {_LEAST_LAST_AGE} or beyond.",
        )
    return LifeTable(
        name="Your own life table",
        first_age=int(ages[0]),
        female=Survival(qx=tuple(female[band] for band in bands)),
        male=Survival(qx=tuple(male[band] for band in bands)),
    )


def _column(table: Table, pattern: str) -> str | None:
    return next((column for column in table.columns if re.fullmatch(pattern, column_key(column))), None)


def _by_sex(table: Table, what: str, measure: str, pattern: str) -> tuple[_Rows, _Rows]:
    """Read women's and men's figures by age band. `pattern` matches the name of the figures' column.

    `what` and `measure` name the file and the figure in messages.
    """
    age, sex = _column(table, "age|agefrom|ageband|agegroup|x"), _column(table, "sex|gender")
    value = _column(table, pattern)
    wide = {each: _column(table, f"({pattern})?({_SEX[each]})({pattern})?") for each in SEXES}
    if age is None or not (value or all(wide.values())):
        raise ValueSetsError(
            f"The {what} file needs the columns age, sex and {measure}, or age, female and male. "
            f"It has {list_some(table.columns)}."
        )
    bands = _bands(table, age, what)
    if all(wide.values()):
        entries = [
            (each, band, number)
            for each, column in wide.items()
            for band, number in zip(bands, _shares(table, str(column), what), strict=True)
        ]
    else:
        sexes = [_sex(text, what) for text in table.cells[sex]] if sex else ["both"] * len(bands)
        entries = list(zip(sexes, bands, _shares(table, str(value), what), strict=True))
    found: dict[str, _Rows] = {each: {} for each in _SEX}
    for each, band, number in entries:
        if band in found[each]:
            raise ValueSetsError(
                f"The {what} file gives age {band[0]:g} more than once for one sex.", "Keep one population."
            )
        found[each][band] = float(number)
    female, male = (found[each] or found["both"] for each in SEXES)
    if not female or female.keys() != male.keys():
        raise ValueSetsError(f"The {what} file needs the same ages for women and for men.", "Add the rest.")
    return female, male


def _bands(table: Table, age: str, what: str) -> list[tuple[float, float]]:
    """Each row's youngest and oldest age."""
    last, bands = _column(table, "ageto"), []
    ends = np.nan_to_num(table.numbers(last), nan=math.inf) if last else [None] * len(table.rows)
    for row, text, end in zip(table.rows, table.cells[age], ends, strict=True):
        band = age_range(text)
        if band is None or band[0] > OLDEST or band[0] % 1:
            raise ValueSetsError(
                f"Row {row} of the {what} file has no whole age or band in '{age}'.",
                "Write 60, 60-64 or 85+.",
            )
        bands.append(band if end is None else (band[0], float(end)))
    return bands


def _sex(text: str, what: str) -> str:
    for sex, pattern in _SEX.items():
        if re.fullmatch(pattern, column_key(text)):
            return sex
    raise ValueSetsError(f"The {what} file has the sex '{text[:40]}'.", "Write female, male or both.")


def _shares(table: Table, column: str, what: str) -> Floats:
    """A column's numbers, each of which must be from 0 to 1."""
    numbers = table.numbers(column)
    if (bad := ~((numbers >= 0) & (numbers <= 1))).any():
        raise ValueSetsError(
            f"The {what} file needs a number from 0 to 1 in '{column}', and has none in row "
            f"{list_some(table.rows[bad], 5)}."
        )
    return numbers
