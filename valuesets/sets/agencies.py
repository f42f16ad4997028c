"""What funding agencies ask for, as far as it could be sourced."""

import tomllib
from datetime import date
from functools import cache
from importlib.resources import files
from typing import Literal

from valuesets.errors import ValueSetsError
from valuesets.saved import Record
from valuesets.sets.instruments import Instrument
from valuesets.sets.shipped import built_in, built_in_sets
from valuesets.sets.valueset import ValueSet

MAPPED = "dsu:"
"""Before a value set's id: answers to the other EQ-5D version, taken to that set by the DSU mapping."""


class Agency(Record):
    """One funding agency's reference case: its value sets, discount rates and threshold."""

    name: str
    scope: str = ""
    country: str
    guideline: str
    value_sets: dict[str, str] = {}
    """By instrument id, the scale that it asks for: a value set's id, or MAPPED and an id."""
    starts_on: dict[str, str] = {}
    """By instrument id, our pick where it names no set and its country has several."""
    discount_costs: float | None = None
    discount_qalys: float | None = None
    currency: str
    currency_code: str | None = None
    """Which currency is meant, where several have that sign."""
    threshold: tuple[float, ...] = ()
    severity: Literal["weighted", "undiscounted"] | None = None
    notes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.name} ({self.scope})" if self.scope else self.name

    @property
    def source(self) -> str:
        """A sentence that says where its rules were read, and when."""
        day = rules().gathered
        return (
            f"Source: {self.guideline}, read second-hand on {day.day} {day:%B %Y}. "
            "Check it against the current edition."
        )

    def national_sets(self, instrument: Instrument) -> list[ValueSet]:
        """The country's own value sets for the general public. They are on offer, and are no requirement."""
        return [
            each
            for each in built_in_sets(instrument)
            if each.id.split("-")[1] == self.country and not each.definition.population
        ]

    def scale_for(self, instrument: Instrument) -> str | None:
        """The scale that it names for these answers; else our pick, or the only national set."""
        if named := self.value_sets.get(instrument.id) or self.starts_on.get(instrument.id):
            return named
        national = self.national_sets(instrument)
        return national[0].id if len(national) == 1 else None


class SeverityBand(Record):
    """A weight for QALYs, and the absolute and proportional QALY shortfalls from which it applies."""

    weight: float
    absolute: float
    proportional: float


class KnownTable(Record):
    """A DSU lookup table that is known by its utility for full health, and the sets it maps between."""

    full_health: float
    source: str
    target: str


class Rules(Record):
    """The contents of data/agencies.toml."""

    gathered: date
    agencies: dict[str, Agency]
    severity: tuple[SeverityBand, ...]
    dsu_tables: tuple[KnownTable, ...]


@cache
def rules() -> Rules:
    text = (files("valuesets") / "data" / "agencies.toml").read_text("utf-8")
    return Rules.model_validate(tomllib.loads(text))


def find_agency(id: str) -> Agency:
    agencies = rules().agencies
    if id not in agencies:
        raise ValueSetsError(f"There is no agency '{id}'.", f"Choose from {', '.join(agencies)}.")
    return agencies[id]


def named_by(value_set: ValueSet) -> list[str]:
    """The names of the agencies that ask for this value set."""
    return [each.name for each in rules().agencies.values() if value_set.id in each.value_sets.values()]


def scale_name(scale: str) -> str:
    """Name a value set, or the DSU mapping to one, for use within a sentence."""
    name = built_in(scale.removeprefix(MAPPED)).name
    return f"the DSU mapping to {name}" if scale.startswith(MAPPED) else name
