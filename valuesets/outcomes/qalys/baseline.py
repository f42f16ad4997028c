"""Where each patient's time starts: the visit named baseline, else time 0 or day 1, else the first."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.patients import Visits
from valuesets.patients.detecting.column_names import words
from valuesets.patients.visit_names import in_years
from valuesets.patients.vocabulary import VISIT_ORDER

_DAY = in_years(1.0, "days")


def has_named_visits(visits: Visits) -> bool:
    """Whether patients have times of their own, and a name for each visit too."""
    return visits.dated and bool(visits.layout.visit or visits.layout.visit_columns)


def at_screening(visits: Visits) -> Mask:
    """Mark the rows that are a screening visit."""
    return np.asarray(np.append(_screening_visits(visits), False)[visits.frame["visit"].cat.codes])


def _screening_visits(visits: Visits) -> Mask:
    """Mark the names of visits that mean screening."""
    return np.array(
        [bool(set(words(name)) & set(VISIT_ORDER[0])) for name in visits.frame["visit"].cat.categories], bool
    )


def origins(visits: Visits, placed: Mask, patient: Ints) -> Floats:
    """Find the file's time of each patient's baseline. `placed` marks rows with a patient and a time."""
    if has_named_visits(visits):
        return _own_baselines(visits, placed)
    years, visit = visits.frame["years"].to_numpy(), visits.frame["visit"].cat.codes.to_numpy()
    named = placed & np.append(visits.planned == 0, False)[visit]
    if named.any() and not visits.dated:
        return np.full(visits.n_patients, years[named.argmax()])
    usable = placed & ~at_screening(visits)
    return np.full(
        visits.n_patients, _shared_start(years[usable if usable.any() else placed], visits.time_unit)
    )


def _shared_start(years: Floats, unit: str | None) -> float:
    """Find the time of baseline where all patients share one."""
    at_zero = int((years == 0).sum())
    on_day_one = int((years == _DAY).sum()) if unit == "days" else 0
    # A trial with visits on both days starts on day 0; a few slips among day 1s do not make it one.
    if on_day_one > 2 * at_zero:
        return _DAY
    if at_zero:
        return 0.0
    return float(years[years < 0].max() if (years < 0).any() else years.min())


def _own_baselines(visits: Visits, placed: Mask) -> Floats:
    """Find each patient's own time of baseline.

    Someone with no baseline row is placed by their first visit, so that it cannot pass for a baseline.
    """
    named = visits.frame.loc[placed, ["id", "visit", "years"]].dropna()
    origin = np.zeros(visits.n_patients)
    if named.empty:
        return origin
    usual = named.groupby("visit", observed=True)["years"].median()
    names = visits.frame["visit"].cat.categories
    rank = pd.Series(np.select([visits.planned == 0, _screening_visits(visits)], [0, 2], 1), names)
    baseline = min(usual.index, key=lambda name: (rank[name], abs(usual[name])))
    firsts = named.sort_values("years", kind="stable").drop_duplicates("id")
    origin[firsts["id"].cat.codes] = (
        firsts["years"] - (usual - usual[baseline]).loc[firsts["visit"]].to_numpy()
    )
    at_baseline = named[named["visit"] == baseline].sort_values("years", ascending=False, kind="stable")
    origin[at_baseline["id"].cat.codes] = at_baseline["years"]
    return origin
