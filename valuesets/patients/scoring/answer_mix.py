"""The states that patients gave, for weighting the figures of value sets."""

import pandas as pd

from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.patients.example import is_example
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS
from valuesets.patients.visits import Visits
from valuesets.sets.describing.mix import Mix
from valuesets.wording import capitalised


def _given(visits: Visits, column: str) -> list[str]:
    """The visits or arms that have a complete answer."""
    labels: pd.Series = visits.frame[column][visits.frame["state"] >= 0]
    return list(labels.cat.remove_unused_categories().cat.categories[:MOST_SCHEDULED_VISITS])


def visits_with_answers(visits: Visits) -> list[str]:
    return _given(visits, "visit")


def arms_with_answers(visits: Visits) -> list[str]:
    return _given(visits, "arm")


def mix_of(visits: Visits, visit: str | None = None, arm: str | None = None) -> Mix:
    """The health states that patients gave, at one visit or in one arm if named.

    Each complete answer counts once. Deaths, gaps and a visit's extra rows do not.
    """
    if visits.instrument is None:
        raise AnalysisError("The file holds utilities and no answers, so its states cannot be counted.")
    frame = visits.frame
    among = ~frame["repeat"]
    if visit is not None:
        among &= frame["visit"] == visit
    if arm is not None:
        among &= frame["arm"] == arm
    states = frame["state"][among & (frame["state"] >= 0)].to_numpy("int64")
    if not len(states):
        raise AnalysisError("There is no complete answer to count.", "Choose another visit or arm.")
    where = (f" at {visit}" if visit else "") + (f" in {visits.arm_name(arm)}" if arm else "")
    dead = int((among & (frame["state"] < 0) & (frame["status"] == "dead")).sum())
    lost = int(among.sum()) - len(states) - dead
    left_out = []
    if lost:
        left_out.append(f"{headcount(lost, 'visit')} with no state")
    if dead:
        left_out.append(f"{headcount(dead, 'visit')} at which the patient had died")
    description = f"{headcount(len(states), 'complete answer')}{where}"
    if left_out:
        description += f", leaving out {' and '.join(left_out)}"
    if is_example(visits.table.sha256):
        description = f"Simulated data: {description}"
    return Mix(visits.instrument, states, f"{capitalised(description)}.", visit, arm)
