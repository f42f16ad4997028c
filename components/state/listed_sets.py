"""The one list of value sets that follows the visitor from page to page.

Editing it is a choice, saved as `pack.value_sets`. Until then it is worked out afresh and stored nowhere, so
reading it changes nothing. It says which sets to show, and never which sets a trial is tried under.
"""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy

import streamlit as st

from components.state import uploaded, visitor
from components.state.choices import change, settings
from valuesets.errors import UnknownValueSetError, ValueSetsError
from valuesets.pipeline.result import Result
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.describing.places import is_public
from valuesets.sets.instruments import EQ5D5L, Instrument
from valuesets.sets.valueset import ValueSet

_EDITED = "pack_sets_chosen"
"""Tells a list that the visitor has emptied from one that they have not touched."""


def is_chosen() -> bool:
    """Whether the list is the visitor's own, and no longer the one that they started with."""
    return bool(settings().pack.value_sets or st.session_state.get(_EDITED))


def choose(ids: Sequence[str]) -> None:
    """Replace the list. Call it only when the visitor has asked for that."""
    change("pack.value_sets", ids)
    st.session_state[_EDITED] = True


def ids() -> list[str]:
    """The ids in the list. One may name a set of the visitor's own that has since been removed."""
    return list(settings().pack.value_sets) if is_chosen() else _starting_ids()


def current(instrument: Instrument | None = None) -> list[ValueSet]:
    """The sets in the list, or only those of them that score an instrument."""
    found = []
    for id in ids():
        with suppress(UnknownValueSetError):
            found.append(visitor.value_set(id))
    return [each for each in found if instrument in (None, each.instrument)]


def described_in(result: Result) -> Result:
    """Copy a result, so that its pack and its saved settings describe the list. Nothing is stored."""
    pack = result.settings.pack.model_copy(update={"value_sets": tuple(each.id for each in current())})
    described = copy(result)
    described.settings = result.settings.model_copy(update={"pack": pack})
    return described


def usual_ids(instrument: Instrument = EQ5D5L) -> list[str]:
    """A few countries' sets for an instrument, or whichever sets the visitor has for one of their own."""
    usual = [id for id in instrument.example_sets if is_public(visitor.value_set(id))]
    return usual or [each.id for each in visitor.available_sets(instrument)]


def _starting_ids() -> list[str]:
    """The usual sets for the patients' instrument, led by any that score them; else for EQ-5D-5L."""
    instrument: Instrument | None = EQ5D5L
    scoring: list[str] = []
    if upload := uploaded.current():
        with suppress(ValueSetsError):  # A file with an open question may already have an instrument.
            instrument = upload.visits().instrument
            scoring = [each.id for each in uploaded.result().trial.scores.value_sets]
    if instrument is None:  # The file holds utilities, on which no value set bears.
        return []
    return list(dict.fromkeys([*scoring, *usual_ids(instrument)]))[:MOST_COMPARED]
