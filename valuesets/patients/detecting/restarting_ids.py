"""Finds ids that are unique only together with a column of few values: an arm, a site or a visit.

What else is constant tells which. One patient keeps their age and sex from visit to visit, and two do not.
"""

from collections.abc import Collection, Mapping
from typing import Any

from valuesets.patients import vocabulary
from valuesets.patients.detecting.arms import evidence, groupings
from valuesets.patients.detecting.column_names import words
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.patient_and_time import names_visits
from valuesets.patients.detecting.patterns import Patterns, holds_dates
from valuesets.patients.reading.costs import kind_named
from valuesets.patients.visit_names import is_visit_word

_MOST_TRIED = 60
_MOST_SITES = 200


def restarting_ids(
    patterns: Patterns, found: Mapping[str, Any], taken: Collection[str], *, time_is_guessed: bool
) -> dict[str, Any]:
    """The fields of Layout to change if the ids start again in each arm or site."""
    table, id, time = patterns.table, found["id"], found["time"]
    if not id:
        return {}
    spare = [column for column in table.columns if column not in {*taken, id}][:_MOST_TRIED]
    if time and time_is_guessed:
        if _may_be_visits(patterns, time) or not _are_different_people(patterns, found, spare):
            return {}
        if _is_site(time):
            return {"time": None, "visit": None, "id_within": time}
        if not found["arm"] and groupings(patterns, None, [time]):
            return {"time": None, "visit": None, "arm": time, "arm_conflicts": "separate"}
        return {}
    keys = [id, time] if time else [id]
    sites = [column for column in spare if _is_site(column) and len(table.distinct(column)) <= _MOST_SITES]
    if sites and patterns.share_apart(*keys) < 0.8:
        return next(({"id_within": site} for site in sites if patterns.is_key(*keys, site)), {})
    return {}


def _is_site(column: str) -> bool:
    return not vocabulary.SITES.isdisjoint(words(column))


def _may_be_visits(patterns: Patterns, column: str) -> bool:
    """Whether its name or its values speak of time."""
    is_named = any(is_visit_word(word) and len(word) > 2 for word in words(column))
    return is_named or names_visits(patterns.table, column) or holds_dates(patterns.table, column)


def _are_different_people(patterns: Patterns, found: Mapping[str, Any], spare: list[str]) -> bool:
    """Whether nothing stays the same for an id, and something shows that its rows are not one patient's."""
    table, id, column = patterns.table, found["id"], found["time"]
    own = [found[role] for role in ("age", "sex") if found.get(role)]
    varied = (c for c in (*spare, *own) if len(table.distinct(c)) > 1)
    if any(patterns.is_constant(patterns.codes(c), id) for c in varied):
        return False
    has_total = any(kind_named(c) == "total" and is_named_as_cost(table, c) for c in table.columns)
    return bool(
        own or _is_site(column) or evidence(table, column) or (has_total and patterns.is_grouped(column))
    )
