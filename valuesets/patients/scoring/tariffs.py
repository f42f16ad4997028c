"""Whatever gives states their utilities: one value set, NICE's DSU mapping, or a set for each country."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from valuesets.errors import AnalysisError, list_some
from valuesets.patients.detecting.column_names import fold
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, Instrument
from valuesets.sets.reference.dsu import DsuMapping
from valuesets.sets.shipped import built_in_sets
from valuesets.sets.valueset import ValueSet


@dataclass(frozen=True, eq=False)
class ByCountry:
    """A tariff that scores each patient with their country's value set."""

    sets: Mapping[str, ValueSet]
    """By the country as the file writes it, in any case."""

    id = "by-country"

    @property
    def name(self) -> str:
        names = dict.fromkeys(value_set.short_name for value_set in self.sets.values())
        return f"each country's value set ({list_some(names, 4)})"

    @property
    def instrument(self) -> Instrument:
        return next(iter(self.sets.values())).instrument


Tariff = ValueSet | DsuMapping | ByCountry


def describe(tariff: Tariff | None) -> tuple[str, ...]:
    """Plain strings for a settings file or a command line: an id, or COUNTRY=ID for each country."""
    if isinstance(tariff, ByCountry):
        return tuple(f"{country}={value_set.id}" for country, value_set in tariff.sets.items())
    return (tariff.id,) if tariff else ()


def identity(tariff: Tariff | None) -> tuple[object, ...]:
    """A cache key that is equal for tariffs that score alike."""
    return tuple(tariff.sets.items()) if isinstance(tariff, ByCountry) else (tariff,)


def scale_of(tariff: Tariff | None) -> str | None:
    """What its utilities are measured on, which says whether an agency's rule or some norms fit them."""
    if isinstance(tariff, DsuMapping):
        return tariff.scale
    return tariff.id if isinstance(tariff, ValueSet) else None


def countries_in(ids: Sequence[str]) -> dict[str, str]:
    """The value sets' ids by country, from entries of the form COUNTRY=ID."""
    pairs = (id.rpartition("=") for id in ids if "=" in id)
    return {country.strip(): id.strip() for country, _, id in pairs}


def check_fit(tariff: ValueSet | DsuMapping, answered: Instrument | None) -> None:
    """Raise unless the tariff scores the instrument that was answered."""
    if answered is None:
        raise AnalysisError(
            "This file holds utilities that are already scored, so no value set applies.",
            "Leave the value set out, or choose the columns that hold the answers.",
            setting="value_set",
        )
    if tariff.instrument == answered:
        return
    remedy = f"Choose a value set for {answered.name}"
    if isinstance(tariff, DsuMapping):
        remedy = "Load the DSU table for the other direction"
    elif other := counterpart(tariff, answered):
        how = "Use its crosswalk" if other.endswith(SUFFIX) else "Use it without the crosswalk"
        remedy = f"{how} ({other}), or choose a value set for {answered.name}"
    raise AnalysisError(
        f"The answers are read as {answered.name}, and {tariff.name} scores {tariff.instrument.name}.",
        f"{remedy}. If the answers are not {answered.name}, say which instrument they are.",
        setting="value_set",
    )


def counterpart(tariff: Tariff, answered: Instrument) -> str | None:
    """The id that lets a set of the other EQ-5D version score these answers: crosswalked, or not."""
    if not isinstance(tariff, ValueSet) or {tariff.instrument, answered} != {EQ5D3L, EQ5D5L}:
        return None
    return tariff.id.removesuffix(SUFFIX) if tariff.id.endswith(SUFFIX) else tariff.id + SUFFIX


def national_sets(instrument: Instrument | None, countries: Sequence[str]) -> dict[str, str]:
    """By country, the id of its value set where it has exactly one. Between several, the user chooses."""
    ids: dict[str, list[str]] = {}
    for value_set in built_in_sets(instrument):
        if not value_set.definition.population:
            for name in {fold(value_set.definition.place), value_set.id.split("-")[1]}:
                ids.setdefault(name, []).append(value_set.id)
    return {country: found[0] for country in countries if len(found := ids.get(fold(country), [])) == 1}
