"""The catalogue: a row for each value set."""

from collections.abc import Sequence

import pandas as pd

from valuesets.sets.describing.places import folded, place_of
from valuesets.sets.describing.properties import largest_reversal, summarise
from valuesets.sets.shipped import built_in, built_in_ids
from valuesets.sets.valueset import ValueSet


def catalogue() -> pd.DataFrame:
    """List the built-in value sets.

    Returns:
        A row for each set. `id` is what `load` takes. `instrument`, `place`, `year`, `method`, `name`,
        `first_author` and `doi` say what it is, and `recommended` is False for a study's alternative models.
        `best` and `worst` are the utilities of the best and the worst state, and `worse_than_dead_share` is
        the share of states below zero, from 0 to 1. `monotonic` is False if making one answer worse can
        raise the utility.

    Example:
        >>> sets = valuesets.catalogue()
        >>> sets.query("instrument == 'SF-6Dv2' and recommended")["id"].tolist()
        ['sf6dv2-ca-qc-2024', 'sf6dv2-uk-2020']
    """
    return list_sets([built_in(id) for id in built_in_ids()])


def list_sets(value_sets: Sequence[ValueSet]) -> pd.DataFrame:
    """A row for each of these sets, with the columns that `catalogue` describes."""
    rows = []
    for value_set in value_sets:
        about, summary = value_set.definition, summarise(value_set)
        rows.append(
            {
                "id": about.id,
                "instrument": value_set.instrument.name,
                "place": about.place,
                "year": about.year,
                "method": about.method,
                "recommended": about.alternative_to is None,
                "name": value_set.name,
                "first_author": about.source.first_author,
                "doi": about.source.doi,
                "best": summary.best,
                "worst": summary.worst,
                "worse_than_dead_share": summary.worse_than_dead_share,
                "monotonic": largest_reversal(value_set) is None,
            }
        )
    return pd.DataFrame(rows)


def search(value_sets: Sequence[ValueSet], text: str) -> list[ValueSet]:
    """The sets that match every word, by place, name, id or author, whatever the case and accents."""
    places = {each: place.names if (place := place_of(each)) else frozenset() for each in value_sets}
    known = frozenset[str]().union(*places.values())
    words, found = folded(text).replace(",", " ").split(), list(value_sets)
    while words:
        # A place's whole name means that place alone: "US" does not find Australia.
        n = next((n for n in range(len(words), 0, -1) if " ".join(words[:n]) in known), 0)
        if n:
            name = " ".join(words[:n])
            found = [
                s for s in found if name in places[s] or (not places[s] and name in _described(s).split())
            ]
        else:
            found = [s for s in found if words[0] in _described(s)]
        words = words[n or 1 :]
    return found


def _described(value_set: ValueSet) -> str:
    """All the text that a search may find a set by, folded."""
    place, author = place_of(value_set), value_set.definition.source.first_author or ""
    return folded(" ".join([value_set.name, value_set.id, author, *(place.everyday if place else ())]))
