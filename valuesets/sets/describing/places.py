"""Where value sets come from: each place's everyday names, region and position."""

import csv
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.instruments import OWN_PREFIX
from valuesets.sets.valueset import ValueSet


@dataclass(frozen=True)
class Place:
    name: str
    code: str
    country: str
    """The country that it is part of, or else its own name."""
    region: str
    latitude: float
    longitude: float
    everyday: tuple[str, ...]
    """The few other names that a list has room for."""
    names: frozenset[str]
    """All that it answers to, folded."""


def folded(text: str) -> str:
    """Strip text of case, accents and full stops, for searching."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace(".", ""))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@cache
def _places() -> dict[str, Place]:
    found = {}
    for row in csv.DictReader((files("valuesets") / "data" / "places.csv").read_text("utf-8").splitlines()):
        name, country = row["place"], row["within"] or row["place"]
        everyday = tuple(filter(None, row["everyday"].split("|")))
        names = filter(None, (name, country, row["code"], row["region"], *everyday, *row["other"].split("|")))
        position = float(row["latitude"]), float(row["longitude"])
        found[name] = Place(
            name, row["code"], country, row["region"], *position, everyday, frozenset(map(folded, names))
        )
    return found


def place_of(value_set: ValueSet) -> Place | None:
    """Where a set comes from. None for a region, and for a user's own set, whose place is a file's name."""
    return None if value_set.id.startswith(OWN_PREFIX) else _places().get(value_set.definition.place)


def country_of(value_set: ValueSet) -> str:
    place = place_of(value_set)
    return place.country if place else value_set.definition.place


def is_public(value_set: ValueSet) -> bool:
    """Whether, as far as we know, it holds what the general public would give up to avoid each state."""
    about = value_set.definition
    return not about.population and about.variant != "experience-based"


def likeliest_first(value_sets: Iterable[ValueSet]) -> list[ValueSet]:
    """Sort sets as a list should offer them.

    The user's own are first, as they come; then each country's, led by the public's newest for adults; then
    crosswalks.
    """

    def order(each: ValueSet) -> tuple[object, ...]:
        about, is_crosswalk = each.definition, each.id.endswith(SUFFIX)
        if each.id.startswith(OWN_PREFIX):
            return (is_crosswalk, "")
        is_special = (bool(about.alternative_to), not is_public(each), each.instrument.for_children)
        is_part = about.place != country_of(each)
        return (is_crosswalk, country_of(each), is_special, -(about.year or 0), is_part, each.id)

    return sorted(value_sets, key=order)


def of_same_country(value_set: ValueSet, candidates: Sequence[ValueSet]) -> list[ValueSet]:
    return likeliest_first(each for each in candidates if country_of(each) == country_of(value_set))


def one_for_each_place(value_sets: Sequence[ValueSet]) -> dict[Place, ValueSet]:
    """Each place's likeliest value set."""
    found: dict[Place, ValueSet] = {}
    for value_set in likeliest_first(value_sets):
        if place := place_of(value_set):
            found.setdefault(place, value_set)
    return found
