"""Puts the visits on one time axis, from baseline to the horizon."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.options import LONGEST_HORIZON, QalyOptions, Survival
from valuesets.outcomes.qalys.baseline import has_named_visits, origins
from valuesets.outcomes.qalys.schedule import TOLERANCE, Schedule, Seen, find_schedule
from valuesets.patients import Visits
from valuesets.wording import duration

GRACE = 0.02
"""Years, about a week, within which day 366 is still month 12 and week 52 is already."""
_USUAL_WINDOW = 0.1
"""The window as a share of the horizon, unless one is chosen."""
NO_ID, NO_TIME = "no patient id", "no usable time"


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Who was seen when, in years since their baseline."""

    ids: pd.Index
    """The patients' ids. `arms` and `any_death` are in the same order."""
    arms: pd.Categorical
    any_death: Floats
    """Years from baseline to each patient's death, even after the horizon; infinite if none is known."""
    last_alive: Floats
    """Years from baseline for which each patient is known to have lived: by a visit, or a follow-up time."""
    survival: Survival
    """Whether a patient with no known death is taken as alive at the horizon, or is censored."""
    rows: Ints
    """The rows of `Visits.frame` from baseline on, by patient and then time."""
    patient: Ints
    """For each row of `Visits.frame`, the position of its patient, or -1."""
    times: Floats
    """For each row, its years since baseline, or NaN."""
    answered: Mask
    """Marks the rows that have an answer."""
    schedule: Schedule | None
    """The planned visits, with slots aligned to `rows`. None when the visits follow no plan."""
    horizon: float
    window: float
    """Years before the horizon within which a last answer is held to it."""
    by_the_day: bool
    """Whether the times are dates or days, so that hardly anyone's visit is at the horizon itself."""
    start: float
    """The file's time of baseline, where all patients share one."""
    unused: dict[str, int]
    """How many rows were not used, by reason."""

    @property
    def n_patients(self) -> int:
        return len(self.ids)

    @cached_property
    def death(self) -> Floats:
        """Years from baseline to each patient's death; infinite if they are alive at the horizon."""
        death = np.where(self.any_death <= self.horizon + TOLERANCE, self.any_death, np.inf)
        if self.schedule and self.by_the_day:
            # To be marked dead at the last visit is to have died by then, even if its date is a little late.
            rows = self.rows[self.schedule.slot == self.last_visit(self.schedule.asks)]
            rows = rows[(self.times[rows] == self.any_death[self.patient[rows]]) & ~self.answered[rows]]
            rows = rows[self.times[rows] <= self.horizon + self.window]
            death[self.patient[rows]] = self.times[rows]
        return death

    @cached_property
    def censored(self) -> Mask:
        """Marks the patients who were last known to be alive before the horizon, and may have died since."""
        return self.last_seen_early & (self.survival == "censored")

    @property
    def last_seen_early(self) -> Mask:
        """Marks the patients with no known death who are not known to have lived to the horizon."""
        leeway = self.window if self.by_the_day else 0
        return np.isinf(self.any_death) & (self.last_alive < self.horizon - leeway - TOLERANCE)

    def with_deaths(self, death: Floats) -> "FollowUp":
        """Copy this with a time of death, or survival to the horizon, for each censored patient."""
        return replace(self, any_death=np.where(self.censored, death, self.any_death), survival="known")

    def last_visit(self, among: Mask) -> int:
        """Find which of these scheduled visits serves the horizon: the first to reach it, or the last."""
        assert self.schedule is not None
        reaching = among & (self.schedule.times >= self.horizon - (GRACE if self.by_the_day else TOLERANCE))
        reaching[0] = False
        return int(reaching.argmax() if reaching.any() else np.flatnonzero(among)[-1])

    def grid(self, preferred: Mask) -> Ints:
        """Find each patient's row of `Visits.frame` for each scheduled visit, or -1.

        Of two rows near one visit, a `preferred` one is that visit, and else the nearer; the other is extra.
        """
        schedule = self.schedule
        assert schedule is not None
        rows, slot = self.rows[schedule.slot >= 0], schedule.slot[schedule.slot >= 0]
        grid = np.full((self.n_patients, len(schedule.times)), -1, np.int32)
        grid[self.patient[rows], slot] = rows
        if np.count_nonzero(grid >= 0) < len(rows):
            order = np.lexsort((np.abs(self.times[rows] - schedule.times[slot]), ~preferred[rows]))[::-1]
            grid[self.patient[rows[order]], slot[order]] = rows[order]
        return grid

    @cached_property
    def questionnaires(self) -> Ints:
        """The `grid` of questionnaires. One too early to serve the horizon is extra, and its visit missed."""
        assert self.schedule is not None
        grid, last = self.grid(self.answered), self.last_visit(self.schedule.asks)
        grid[:, ~self.schedule.asks] = -1
        grid[self.times[grid[:, last]] < self.horizon - self.window - TOLERANCE, last] = -1
        return grid

    def due(self, grid: Ints) -> Floats:
        """Give the time at which each visit of a grid took place, or else was due."""
        assert self.schedule is not None
        return np.where(grid >= 0, self.times[grid], self.schedule.times)

    def reaches_horizon(self, patient: Ints, time: Floats) -> Mask:
        """Whether a patient's last answer, at this time, is near enough to be held to the horizon."""
        near = time >= self.horizon - self.window - TOLERANCE
        if self.schedule is None:
            return np.asarray(near & self.by_the_day & (time > 0))
        last = self.last_visit(self.schedule.asks)
        due = self.due(self.questionnaires[patient])
        is_earlier_visit = ((due == time[:, None]) & self.schedule.asks)[:, :last].any(axis=1)
        return np.asarray(near & ~is_earlier_visit & (self.by_the_day | (due[:, last] == time)))


def build_follow_up(visits: Visits, options: QalyOptions) -> FollowUp:
    """Place the visits in time, and find the schedule and the horizon."""
    visits.require_times()
    if visits.has_given_qalys:
        options = _for_given_qalys(visits, options)
    frame = visits.frame
    patient, years = frame["id"].cat.codes.to_numpy().astype(np.int32), frame["years"].to_numpy()
    counts = ~frame["repeat"].to_numpy()
    placed = counts & (patient >= 0) & np.isfinite(years)
    if not placed.any():
        raise AnalysisError("No visit has both a patient id and a time.", "Check those two columns.")
    origin = origins(visits, placed, patient)
    times = years - origin[patient]
    rows = np.flatnonzero(placed & (times >= 0))
    rows = rows[by_patient_and_time(patient[rows], times[rows])]
    any_row = np.zeros(len(origin), np.intp)
    any_row[patient[patient >= 0]] = np.flatnonzero(patient >= 0)
    death = np.nan_to_num(frame["death"].to_numpy()[any_row] - origin, nan=np.inf).clip(min=0)
    unused = {
        NO_ID: int((counts & (patient < 0)).sum()),
        NO_TIME: int((counts & (patient >= 0) & ~np.isfinite(years)).sum()),
        "a time before baseline": int((placed & (times < 0)).sum()),
    }
    _check_span(float(times[rows].max(initial=0)), unused)

    answered = np.asarray(frame["status"] == "scored") | frame["unconscious"].to_numpy()
    costed = np.zeros(len(frame), bool)
    for cost in visits.costs:
        costed |= ~np.isnan(cost.amounts) & (cost.kind == "period")
    living = times[rows] < death[patient[rows]] - TOLERANCE
    seen = Seen(
        patient[rows], times[rows], frame["visit"].array[rows], living, answered[rows], costed[rows], death
    )
    schedule = find_schedule(
        seen,
        dated=visits.dated,
        planned=visits.planned if has_named_visits(visits) else None,
        horizon=options.horizon_years,
        questionnaires=options.schedule_years,
        costs=options.cost_schedule_years,
    )
    by_the_day = visits.time_unit == "days" or schedule is None or not schedule.is_shared
    horizon = _horizon(options.horizon_years, schedule, seen)
    window = _USUAL_WINDOW * horizon if options.window_years is None else options.window_years
    _check_horizon(horizon, window if by_the_day else 0, window, seen)
    followed = frame["last_alive"].to_numpy()[any_row] - origin
    last_alive = np.nan_to_num(followed).clip(min=0)
    was_seen = rows[answered[rows]]
    np.maximum.at(last_alive, patient[was_seen], times[was_seen])
    return FollowUp(
        ids=frame["id"].cat.categories,
        arms=frame["arm"].array.take(any_row),
        any_death=death,
        last_alive=last_alive,
        survival=options.survival or ("known" if np.isnan(followed).all() else "censored"),
        rows=rows,
        patient=patient,
        times=times,
        answered=answered,
        schedule=schedule,
        horizon=horizon,
        window=window,
        by_the_day=by_the_day,
        start=0.0 if has_named_visits(visits) else float(origin[0]),
        unused={why: n for why, n in unused.items() if n},
    )


def _for_given_qalys(visits: Visits, options: QalyOptions) -> QalyOptions:
    """Schedule every year, however few have it, and refuse a horizon at which the QALYs cannot be cut."""
    years = tuple(float(year + 1) for year in range(len(visits.layout.qalys)))
    if options.horizon_years is not None and (not visits.has_horizon or options.horizon_years not in years):
        raise AnalysisError(
            "QALYs that are given by year can be cut only at the end of one of their years."
            if visits.has_horizon
            else "Each patient's QALYs are given as a total, which cannot be cut at a horizon.",
            "Leave the horizon out.",
            setting="horizon",
        )
    if options.schedule_years not in ((), years) or options.cost_schedule_years not in ((), years):
        raise AnalysisError("QALYs that are given have no schedule.", "Leave it out.", setting="schedule")
    return options.model_copy(update={"schedule_years": years, "cost_schedule_years": years})


def by_patient_and_time(patient: Ints, time: Floats) -> Ints:
    """Give the stable order by patient and time. Most files come sorted, which is cheap to check."""
    steps = np.diff(patient)
    if ((steps > 0) | ((steps == 0) & (np.diff(time) >= 0))).all():
        return np.arange(len(patient))
    return np.lexsort((time, patient))


def last_of_each(patient: Ints) -> Mask:
    """Mark each patient's last place in an array that is sorted by patient."""
    return np.append(patient[1:] != patient[:-1], True)[: len(patient)]


def _check_span(last: float, unused: dict[str, int]) -> None:
    if last > LONGEST_HORIZON:
        raise AnalysisError(
            f"The last visit comes after {last:,.0f} years.",
            "Check the times and their unit.",
            setting="time_unit",
        )
    if last <= 0:
        reasons = [f"Not used: {headcount(n, 'visit')} with {why}." for why, n in unused.items() if n]
        raise AnalysisError(
            f"Only baseline visits are left, and QALYs need later ones. {' '.join(reasons)}"
            if reasons
            else "QALYs need visits at two or more times, and every visit here is at one time."
        )


def _horizon(chosen: float | None, schedule: Schedule | None, seen: Seen) -> float:
    """Give the chosen horizon or else the last planned questionnaire, and ask if there is neither."""
    if chosen is not None:
        return chosen
    last = float(schedule.times[schedule.asks][-1]) if schedule else 0.0
    if last and schedule and schedule.is_stated:
        return last
    usual = f" Most patients' last visit is at about {duration(last)}." if last else ""
    raise ChoiceNeeded(
        "horizon",
        f"Follow-up varies between patients, up to {duration(seen.time.max())}, and areas over unequal times "
        f"cannot be compared.{usual} Choose a horizon.",
    )


def _check_horizon(horizon: float, leeway: float, window: float, seen: Seen) -> None:
    """Refuse a horizon more than `leeway` after the last visit, or a window as long as the horizon."""
    last = float(seen.time[seen.living].max() if not np.isfinite(seen.death).all() else seen.time.max())
    if horizon > (last or seen.time.max()) + leeway + TOLERANCE:
        raise AnalysisError(
            f"The horizon, {duration(horizon)}, is after the last visit, at {duration(last)}.",
            "Choose a shorter one.",
            setting="horizon",
        )
    if window >= horizon:
        raise AnalysisError(
            f"The window, {duration(window)}, must be shorter than the horizon.",
            "Narrow it.",
            setting="window",
        )
