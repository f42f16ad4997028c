"""Reads patients from text, as an upload would."""

import pytest

from valuesets.caveats import ChoiceNeeded
from valuesets.files import read_path, read_table
from valuesets.patients import detect, read_visits

CANADA = "eq5d5l-ca-2016"


def visits_of(source, **choices):
    """From text, bytes or a path."""
    data = source.encode() if isinstance(source, str) else source
    table = read_table(data, "file.csv") if isinstance(data, bytes) else read_path(source)
    return read_visits(table, detect(table, **choices))


def states_of(visits):
    """Each visit's state code, or else its status."""
    frame = visits.frame
    return [
        visits.instrument.codes[state] if state >= 0 else status
        for state, status in zip(frame["state"], frame["status"], strict=True)
    ]


def question(source, **choices):
    with pytest.raises(ChoiceNeeded) as raised:
        visits_of(source, **choices).require_times()
    return raised.value


def caveats_of(visits):
    return " ".join(caveat.in_full for caveat in visits.caveats)


def with_cost(visits):
    return visits.frame.assign(cost=visits.costs[0].amounts if visits.costs else None)
