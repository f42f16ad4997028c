"""The general population: its utility and survival by age and sex. Users' own are saved in settings."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from valuesets.arrays import Floats
from valuesets.errors import AnalysisError, ValueSetsError
from valuesets.saved import Record

OLDEST = 120
OWN = "own"
"""In place of an id: the user's own norms or life table."""
_Column = Field(min_length=1, max_length=OLDEST + 1)
_Utilities = Annotated[tuple[Annotated[float, Field(gt=0, le=1)], ...], _Column]
_Counts = tuple[Annotated[float, Field(ge=0, le=1e12)], ...]


class Published(Record):
    """The name and source of a table of norms or a life table."""

    name: Annotated[str, Field(max_length=300)]
    source: Annotated[str, Field(max_length=300)] = "supplied by the analyst"
    checked: Annotated[str, Field(max_length=300)] = ""

    @property
    def citation(self) -> str:
        return f"{self.name}; {self.source}. {self.checked}".strip()


class Norms(Published):
    """Population norms: the mean utility of women and of men in each age band."""

    fits: tuple[str, ...] = ()
    """The scales that its utilities are on: a value set's id, or that of a DSU mapping's target."""
    life_table: str | None = None
    ages: Annotated[tuple[int, ...], _Column]
    """The first age of each band."""
    female: _Utilities
    male: _Utilities

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not len(self.ages) == len(self.female) == len(self.male) or (np.diff(self.ages) <= 0).any():
            raise ValueError("the norms need rising ages, and a mean for each sex at each")
        return self

    def at(self, ages: ArrayLike, female: Floats | float) -> Floats:
        """The norm of each age's band, or of the nearest. `female` is a share, or 1 and 0 for individuals."""
        band = (np.searchsorted(self.ages, np.asarray(ages), side="right") - 1).clip(min=0)
        return np.asarray(female * np.array(self.female)[band] + (1 - female) * np.array(self.male)[band])


class Survival(Record):
    """By year of age: the chance of dying and, where they are published, the survivors and the deaths."""

    qx: Annotated[tuple[Annotated[float, Field(ge=0, le=1)], ...], _Column]
    lx: _Counts = ()
    dx: _Counts = ()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.lx) != len(self.dx) or len(self.lx) not in (0, len(self.qx)):
            raise ValueError("lx and dx need a figure at each age, or none")
        return self

    def years_lived(self, start: int) -> Floats:
        """The time lived in each year from position `start` on, by someone who is alive at it.

        Those who die in a year live half of it.
        """
        chance = np.array(self.qx[start:])
        alive = np.array(self.lx[start:]) if self.lx else np.cumprod([1, *(1 - chance[:-1])])
        deaths = np.array(self.dx[start:]) if self.dx else alive * chance
        if not alive[0]:
            raise AnalysisError("Nobody in the life table lives to that age.", "Give a younger one.")
        return np.asarray((np.append(alive[1:], alive[-1] - deaths[-1]) + deaths / 2) / alive[0])


class LifeTable(Published):
    """The survival of women and of men, by single years of age from `first_age`."""

    first_age: Annotated[int, Field(ge=0, le=OLDEST)]
    female: Survival
    male: Survival

    @property
    def last_age(self) -> int:
        return self.first_age + min(len(self.female.qx), len(self.male.qx)) - 1

    def reaching_last_age(self, age: int, female: float) -> float:
        """The share of people of that age who live to the table's last age."""
        years = slice(age - self.first_age, self.last_age - self.first_age)
        women, men = (np.prod(1 - np.array(each.qx[years])) for each in (self.female, self.male))
        return float(female * women + (1 - female) * men)


def expected_qalys(norms: Norms, life_table: LifeTable, age: int, female: float, discount: float) -> float:
    """Quality-adjusted life expectancy: worked out for each sex, and then mixed."""
    if not life_table.first_age <= age <= life_table.last_age:
        raise AnalysisError(
            f"The life table runs from age {life_table.first_age} to "
            f"{life_table.last_age}, so it cannot start at {age}.",
            "Give an age within it.",
        )

    def of(survival: Survival, is_female: float) -> float:
        years = survival.years_lived(age - life_table.first_age)
        later = np.arange(len(years))
        return float((norms.at(age + later, is_female) * years / (1 + discount) ** later).sum())

    return female * of(life_table.female, 1) + (1 - female) * of(life_table.male, 0)


def _shipped(folder: str) -> dict[str, Any]:
    found = sorted((files("valuesets") / "data" / folder).iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): tomllib.loads(file.read_text("utf-8")) for file in found}


@cache
def shipped_norms() -> dict[str, Norms]:
    return {id: Norms.model_validate(each) for id, each in _shipped("norms").items()}


@cache
def shipped_life_tables() -> dict[str, LifeTable]:
    return {id: LifeTable.model_validate(each) for id, each in _shipped("life-tables").items()}


def find_norms(id: str) -> Norms:
    if id not in shipped_norms():
        raise ValueSetsError(
            f"There are no norms '{id}'.",
            f"Give a file, or one of {', '.join(shipped_norms())}.",
            setting="norms",
        )
    return shipped_norms()[id]


def find_life_table(id: str) -> LifeTable:
    if id not in (known := shipped_life_tables()):
        raise ValueSetsError(
            f"There is no life table '{id}'.",
            f"Give a file, or one of {', '.join(known)}.",
            setting="life_table",
        )
    return known[id]
