"""Each patient's utility curve, held as weights on visits, so that any value set's QALYs are one sum."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.outcomes.options import QalyOptions
from valuesets.outcomes.qalys.follow_up import FollowUp, by_patient_and_time, last_of_each
from valuesets.sets.describing.properties import without_noise

DEAD = -1
"""The source of a point at which utility is 0."""


@dataclass(frozen=True, eq=False)
class Points:
    """Points on patients' utility curves, in order of patient and then time."""

    patient: Ints
    time: Floats
    source: Ints
    """The row of `Visits.frame` whose utility the point has: its own, an earlier one or a donor's."""
    imputed: Mask | None = None
    """Marks the points whose utility is a donor's. None if no point's is."""

    @property
    def is_imputed(self) -> Mask:
        return np.zeros(len(self.patient), bool) if self.imputed is None else self.imputed

    def at(self, time: Floats) -> "Points":
        """Repeat each point at another time."""
        return replace(self, time=time)

    def where(self, chosen: Ints | Mask) -> "Points":
        imputed = None if self.imputed is None else self.imputed[chosen]
        return Points(self.patient[chosen], self.time[chosen], self.source[chosen], imputed)

    def plus(self, *others: "Points") -> "Points":
        """Merge in further points. At equal times, these come first."""
        if not any(len(other.patient) for other in others):
            return self
        parts = (self, *others)
        merged = Points(
            np.concatenate([part.patient for part in parts]),
            np.concatenate([part.time for part in parts]),
            np.concatenate([part.source for part in parts]),
            np.concatenate([part.is_imputed for part in parts]),
        )
        return merged.where(by_patient_and_time(merged.patient, merged.time))

    def values(self, by_row: Floats) -> Floats:
        """Look up each point's utility, given one for each row."""
        return np.where(self.source == DEAD, 0.0, by_row[self.source])


@dataclass(frozen=True, eq=False)
class Curves:
    """Every patient's curve, as weights on its points."""

    points: Points
    weight: Floats
    """The discounted years that each point's utility counts for."""
    n_patients: int

    def areas(self, at_points: Floats) -> Floats:
        """Sum each patient's discounted area under these values."""
        return np.asarray(np.bincount(self.points.patient, self.weight * at_points, self.n_patients), float)

    def qalys(self, utility: Floats) -> Floats:
        """Give each patient's QALY from a utility for each row; 0 for those without points."""
        return self.areas(self.points.values(utility))


def draw_curves(points: Points, follow_up: FollowUp, options: QalyOptions) -> Curves:
    """End the curves of those who died, and weigh every point."""
    last = points.where(last_of_each(points.patient) & np.isfinite(follow_up.death[points.patient]))
    death = follow_up.death[last.patient]
    held = [last.at(death)] if options.before_death == "hold" else []
    points = points.plus(*held, Points(last.patient, death, np.full(len(death), DEAD)))
    return weigh(points, follow_up, options.discount)


def weigh_years(points: Points, follow_up: FollowUp, rate: float) -> Curves:
    """Weigh QALYs that are given: each counts once, discounted by its year, and the baseline not at all."""
    counts = (points.time > 0) & (points.time < follow_up.horizon + 0.5)
    return Curves(points, np.where(counts, (1 + rate) ** (1 - points.time), 0), follow_up.n_patients)


def weigh(points: Points, follow_up: FollowUp, rate: float) -> Curves:
    """Give each point its discounted years, by the trapezoid rule up to the horizon."""
    start, end, joined = segments(points, follow_up.horizon)
    stop = np.minimum(end, follow_up.horizon)
    years_at_stop, moment_at_stop = _discounted_integrals(stop, rate)
    years_at_start, moment_at_start = _discounted_integrals(start, rate)
    years = years_at_stop - years_at_start
    of_end = (moment_at_stop - moment_at_start - start * years) / (end - start)
    weight = np.zeros(len(points.time))
    weight[joined] = years - of_end
    weight[joined + 1] += of_end
    return Curves(points, weight, follow_up.n_patients)


def segments(points: Points, horizon: float) -> tuple[Floats, Floats, Ints]:
    """List the straight lines that begin before the horizon: start time, end time and first point."""
    time = points.time
    joined = np.flatnonzero((np.diff(points.patient) == 0) & (time[1:] > time[:-1]) & (time[:-1] < horizon))
    return time[joined], time[joined + 1], joined


def discounted_years(horizon: float, rate: float) -> float:
    """Give the discounted length of the time up to the horizon."""
    return float(_discounted_integrals(np.array([horizon]), rate)[0][0])


def _discounted_integrals(time: Floats, rate: float) -> tuple[Floats, Floats]:
    """Give ∫ w(t) dt and ∫ t w(t) dt from 0, where w is 1 / (1 + rate)^k after k whole years."""
    if not rate:
        return time, time**2 / 2
    whole = time.astype(np.intp)
    year = np.arange(whole.max(initial=0) + 1)
    factor = (1 + rate) ** -year.astype(float)
    years_before = np.cumsum(factor) - factor
    moment_before = np.cumsum(factor * (year + 0.5)) - factor * (year + 0.5)
    return (
        years_before[whole] + factor[whole] * (time - whole),
        moment_before[whole] + factor[whole] * (time**2 - whole**2) / 2,
    )


def shares_worse_than_dead(
    versions: Iterable[Points], utilities: Sequence[Floats], horizon: float
) -> list[float]:
    """Give each value set's share of the undiscounted years alive, up to the horizon, that are below 0."""
    lines = pd.concat(_lines(points, horizon) for points in versions)
    # Imputations differ in few of their lines.
    lines = lines.groupby(["first", "next", "reached"], sort=False, as_index=False).sum()
    start, end, reached, years = (lines[name].to_numpy() for name in ("first", "next", "reached", "years"))

    def share(utility: Floats) -> float:
        values = np.append(without_noise(utility), 0)  # DEAD is last.
        first = values[start]
        last = first + (values[end] - first) * reached
        reach = np.abs(first) + np.abs(last)
        below = np.maximum(-first, 0) + np.maximum(-last, 0)
        return float(years @ (below / np.where(reach > 0, reach, 1)) / years.sum()) if len(years) else 0.0

    return list(map(share, utilities))


def _lines(points: Points, horizon: float) -> pd.DataFrame:
    """Tabulate the lines: the sources of their ends, the share before the horizon, and its years."""
    start, end, joined = segments(points, horizon)
    years = np.minimum(end, horizon) - start
    ends = {"first": points.source[joined], "next": points.source[joined + 1]}
    return pd.DataFrame(ends | {"reached": years / (end - start), "years": years})
