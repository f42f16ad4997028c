"""What one visitor has made or uploaded. It lives in their session and in no shared cache."""

from collections.abc import Callable, Hashable
from typing import TypeVar

import streamlit as st

from valuesets.pipeline.available_sets import AvailableSets
from valuesets.runtime.cache import Cache
from valuesets.sets.crosswalk import SUFFIX, crosswalk, crosswalk_instrument
from valuesets.sets.instruments import INSTRUMENTS, Instrument
from valuesets.sets.own.importing import as_own
from valuesets.sets.shipped import built_in, built_in_sets
from valuesets.sets.valueset import ValueSet

_Result = TypeVar("_Result")


def cache() -> Cache:
    """This visitor's own cache."""
    found: Cache = st.session_state.setdefault("cache", Cache())
    return found


def cached(slot: str, key: Hashable, compute: Callable[[], _Result]) -> _Result:
    """Compute once for as long as `key` stays equal."""
    return cache()(f"page.{slot}", key, compute)


def forget_results() -> None:
    st.session_state.pop("cache", None)


def sets_at_hand() -> AvailableSets:
    """What the engine may score with: the visitor's own sets, the built-in ones and any DSU table."""
    return AvailableSets(own_sets(), value_set, st.session_state.get("dsu"))


def _own() -> dict[str, ValueSet]:
    own: dict[str, ValueSet] = st.session_state.setdefault("own_sets", {})
    return own


def _own_crosswalks() -> dict[str, ValueSet]:
    sets = tuple(_own().values())
    return cached(
        "own_crosswalks", sets, lambda: {s.id + SUFFIX: crosswalk(s) for s in sets if crosswalk_instrument(s)}
    )


def own_sets() -> list[ValueSet]:
    return list(_own().values())


def instruments() -> dict[str, Instrument]:
    """By id: those that ship, then those that the visitor's own sets declare."""
    return INSTRUMENTS | {each.instrument.id: each.instrument for each in own_sets()}


def add_own(value_set: ValueSet) -> ValueSet:
    """Make a set available on every page, and return it under the id and name it has there."""
    copy = 1
    while True:
        candidate = as_own(value_set, copy)
        # An id is never given to a second set, even after the first is removed, so no result goes stale.
        seen = st.session_state.setdefault("own_ids", {}).setdefault(candidate.id, candidate.definition)
        namesake = any(s.name == candidate.name and s.id != candidate.id for s in own_sets())
        if seen == candidate.definition and not namesake:
            return _own().setdefault(candidate.id, candidate)
        copy += 1


def remove_own(id: str) -> None:
    _own().pop(id, None)


def value_set(id: str) -> ValueSet:
    """One of the visitor's own sets, a built-in one, or the crosswalk of either."""
    return _own().get(id) or _own_crosswalks().get(id) or built_in(id)


def available_sets(
    instrument: Instrument | None = None, *, alternatives: bool = False, crosswalks: bool = False
) -> list[ValueSet]:
    """The visitor's own sets first, then the built-in ones by name."""
    own = {**(_own_crosswalks() if crosswalks else {}), **_own()}
    fitting = [s for s in own.values() if instrument in (None, s.instrument)]
    return fitting + built_in_sets(instrument, alternatives=alternatives, crosswalks=crosswalks)
