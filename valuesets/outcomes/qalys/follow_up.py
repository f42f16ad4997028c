"""Puts the visits on one time axis, from baseline to the horizon."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Flags, Floats, Ints
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError
from valuesets.outcomes.options import LONGEST_HORIZON
from valuesets.patients import Visits
from valuesets.wording import count, duration

TOLERANCE = 1e-9
"""Years within which two times are the same."""
_MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Schedule:
    """The visits that every patient was meant to have."""

    labels: list[str]
    times: Floats
    rows: Ints
    """A row per patient and a column per visit: the row of `Visits.frame`, or -1."""


@dataclass(frozen=True, eq=False)
class FollowUp:
    ids: pd.Index
    arms: pd.Categorical
    death: Floats
    """These three are by patient. Death is infinite for those not known to have died."""
    rows: Ints
    """The rows of `Visits.frame` from baseline on, by patient and then time."""
    patient: Ints
    times: Floats
    """These two are by row of `Visits.frame`: -1 and NaN where unknown."""
    schedule: Schedule | None
    """None when visits are neither at common times nor named."""
    is_regular: bool
    """Whether patients share their visit times."""
    horizon: float
    notes: tuple[str, ...]

    @property
    def n_patients(self) -> int:
        return len(self.ids)


def build_follow_up(visits: Visits, horizon: float | None) -> FollowUp:
    visits.require_times()
    frame = visits.frame
    patient, years = frame["id"].cat.codes.to_numpy().astype(np.int32), frame["years"].to_numpy()
    counts = ~frame["repeat"].to_numpy()
    placed = counts & (patient >= 0) & np.isfinite(years)
    if not placed.any():
        raise AnalysisError("No visit has both a patient id and a time. Check those two columns.")
    ids = frame["id"].cat.categories
    is_named = visits.dated and bool(visits.layout.visit or visits.layout.visit_columns)
    # Visits before time 0, such as screening, come before baseline.
    start = 0.0 if is_named or (years[placed] == 0).any() else years[placed].min()
    origin = _own_baselines(frame[placed], len(ids)) if is_named else np.full(len(ids), start)
    times = years - origin[patient]
    rows = np.flatnonzero(placed & (times >= 0))
    rows = rows[by_patient_and_time(patient[rows], times[rows])]
    any_row = np.zeros(len(ids), np.intp)
    any_row[patient[patient >= 0]] = np.flatnonzero(patient >= 0)
    death = np.nan_to_num(frame["death"].to_numpy()[any_row] - origin, nan=np.inf)

    # A row that records a death may be dated at the death, so it is no evidence of a scheduled visit.
    living = rows[times[rows] < death[patient[rows]] - TOLERANCE]
    planned = rows if np.isfinite(death).all() or not len(living) else living
    distinct = np.sort(pd.unique(times[planned]))
    most_visits = np.bincount(patient[rows]).max()
    is_regular = len(distinct) <= (1 if visits.dated else 1.5) * most_visits
    schedule = None
    if is_regular:
        schedule = _schedule_by_time(frame, rows, patient, times, distinct, len(ids))
    elif is_named:
        schedule = _schedule_by_name(frame, planned, patient, times, most_visits, len(ids))
    skipped = {
        "no patient id": counts & (patient < 0),
        "no usable time": counts & (patient >= 0) & ~np.isfinite(years),
        "a time before baseline": placed & (times < 0),
    }
    notes = [f"Not used: {count(int(n.sum()), 'visit')} with {why}." for why, n in skipped.items() if n.any()]
    if distinct[-1] <= 0:
        raise AnalysisError(
            f"Only baseline visits are left, and QALYs need later ones. {' '.join(notes)}"
            if notes
            else "QALYs need visits at two or more times, and every visit here is at one time."
        )
    if start:
        notes.append(f"No visit is at time 0, so the earliest, at {duration(start)}, is baseline.")
    return FollowUp(
        ids=ids,
        arms=frame["arm"].array.take(any_row),
        death=death,
        rows=rows,
        patient=patient,
        times=times,
        schedule=schedule,
        is_regular=is_regular,
        horizon=_checked_horizon(horizon, distinct[-1], is_regular),
        notes=tuple(notes),
    )


def _own_baselines(frame: pd.DataFrame, n_patients: int) -> Floats:
    """By patient, the time of their baseline: the named visit that is usually nearest to time 0.

    Someone who has no such row is placed by their first visit, so that it cannot pass for a baseline.
    """
    named = frame[["id", "visit", "years"]].dropna()
    origin = np.zeros(n_patients)
    if named.empty:
        return origin
    usual = named.groupby("visit", observed=True)["years"].median()
    baseline = usual.abs().idxmin()
    firsts = named.sort_values("years", kind="stable").drop_duplicates("id")
    origin[firsts["id"].cat.codes] = (
        firsts["years"] - (usual - usual[baseline]).loc[firsts["visit"]].to_numpy()
    )
    at_baseline = named[named["visit"] == baseline].sort_values("years", ascending=False, kind="stable")
    origin[at_baseline["id"].cat.codes] = at_baseline["years"]
    return origin


def by_patient_and_time(patient: Ints, time: Floats) -> Ints:
    """A stable order. Most files come sorted, and checking is far cheaper than sorting."""
    steps = np.diff(patient)
    if ((steps > 0) | ((steps == 0) & (np.diff(time) >= 0))).all():
        return np.arange(len(patient))
    return np.lexsort((time, patient))


def last_of_each(patient: Ints) -> Flags:
    """In an array sorted by patient, each patient's last place."""
    return np.append(patient[1:] != patient[:-1], True)[: len(patient)]


def _checked_horizon(horizon: float | None, last_visit: float, is_regular: bool) -> float:
    if last_visit > LONGEST_HORIZON:
        raise AnalysisError(
            f"The last visit comes after {last_visit:,.0f} years. Check the times and their unit."
        )
    if horizon is None and not is_regular:
        raise ChoiceNeeded(
            "horizon",
            f"Follow-up varies between patients, up to {duration(last_visit)}, and areas over unequal times "
            "cannot be compared. Choose a horizon.",
        )
    if horizon is not None and horizon > last_visit + TOLERANCE:
        raise AnalysisError(
            f"The horizon, {duration(horizon)}, is after the last visit, at {duration(last_visit)}. "
            "Choose a shorter one."
        )
    return float(last_visit if horizon is None else horizon)


def _schedule_by_time(
    frame: pd.DataFrame, rows: Ints, patient: Ints, times: Floats, distinct: Floats, n_patients: int
) -> Schedule | None:
    if n_patients * len(distinct) > _MOST_CELLS:
        return None
    slot = np.searchsorted(distinct, times[rows]).clip(max=len(distinct) - 1)
    on_time = distinct[slot] == times[rows]
    grid = np.full((n_patients, len(distinct)), -1, np.int32)
    grid[patient[rows[on_time]], slot[on_time]] = rows[on_time]
    return Schedule(frame["visit"].iloc[grid.max(axis=0)].astype(str).tolist(), distinct, grid)


def _schedule_by_name(
    frame: pd.DataFrame, rows: Ints, patient: Ints, times: Floats, most_visits: int, n_patients: int
) -> Schedule | None:
    """Named visits with actual dates: each is taken to be due at its median time."""
    names = frame["visit"].cat.codes.to_numpy()[rows]
    due = pd.Series(times[rows]).groupby(names).median().sort_values()
    if len(due) > 1.5 * most_visits or n_patients * len(due) > _MOST_CELLS or (names < 0).any():
        return None
    grid = np.full((n_patients, len(due)), -1, np.int32)
    grid[patient[rows], due.index.get_indexer(names)] = rows
    if (grid >= 0).sum() < len(rows) or due.iloc[0] != 0 or not due.is_unique:
        return None
    return Schedule(frame["visit"].cat.categories[due.index].astype(str).tolist(), due.to_numpy(), grid)
