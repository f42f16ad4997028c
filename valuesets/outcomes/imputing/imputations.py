"""Draws a trial's imputations, arm by arm.

A seed gives the same draws whatever the value set, the order of the rows and the ids. Answers are matched on
their level sum score, and patients are put in an order that follows from their data alone.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import AnalysisError
from valuesets.outcomes.imputing.chained_equations import Deaths, Observations, Variables, choose_donors
from valuesets.outcomes.imputing.dying_costs import DyingCosts
from valuesets.outcomes.imputing.survival import draw_deaths
from valuesets.outcomes.qalys.cohort import Observed
from valuesets.outcomes.qalys.costs import Recorded
from valuesets.outcomes.qalys.curves import Points
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.outcomes.qalys.missed import Filling, missed_on_schedule, require_schedule
from valuesets.outcomes.qalys.schedule import TOLERANCE
from valuesets.patients import Visits
from valuesets.runtime.progress import Progress
from valuesets.runtime.threads import one_thread

_MOST_TOGETHER, _CELLS_AT_ONCE = 20, 500_000
_WORK_OF_A_CALL, _WORK_OF_AN_IMPUTATION, _WORK_OF_A_CELL = 1_000, 2_000, 0.5
"""What else takes time, in units of one patient in one regression: see `Imputations.work_each`."""


def matching_score(visits: Visits) -> Floats:
    """Give each row the number that it is matched on, where higher is better.

    It is the level sum score with its sign turned, and one step below the worst for the unconscious. A file
    with no answers has only its utilities.
    """
    frame, instrument = visits.frame, visits.instrument
    if instrument is None:
        return frame["utility"].to_numpy(float)
    state = frame["state"].to_numpy()
    level_sum = instrument.levels_of(state.clip(min=0)).sum(axis=1, dtype=np.int64)
    return -np.where(state >= 0, level_sum, sum(instrument.shape) + 1).astype(float)


class Imputations:
    """Draws imputations as they are asked for. More of them always begin with the same ones as fewer."""

    def __init__(
        self,
        visits: Visits,
        follow_up: FollowUp,
        observed: Observed,
        costs: Sequence[Recorded],
        covariates: Floats,
        clusters: Ints | None,
        seed: int,
    ) -> None:
        """`covariates` has a row per patient, with NaN where one is missing."""
        require_schedule(follow_up, "Multiple imputation")
        self._follow_up, self._costs, self._random = follow_up, costs, np.random.default_rng(seed)
        self._due = follow_up.due(follow_up.questionnaires)
        self._lay_out(np.where(observed.answered, matching_score(visits), np.nan), observed)
        covariates = np.column_stack([np.nan_to_num(covariates), np.isnan(covariates)])

        order = _by_their_data(visits, follow_up, covariates, clusters)
        self.order = order[observed.baseline_row[order] >= 0]
        """The patients who take part, in an order that owes nothing to their ids or rows."""
        codes = follow_up.arms.codes[self.order]
        self._members = [self.order[codes == code] for code in np.unique(codes)]
        everywhere = self._observations()
        self._arms = [self._variables(each, covariates, clusters, everywhere) for each in self._members]
        self._dying = {
            at: DyingCosts.of(follow_up, each, self.order)
            for at, each in enumerate(costs)
            if each.is_by_period
        }
        self._together = int(np.clip(_CELLS_AT_ONCE // self._values.size, 1, _MOST_TOGETHER))
        self._drawn: list[Filling] = []

    @property
    def bytes_each(self) -> int:
        """What one imputation holds by the time that every patient's curve and costs are drawn from it."""
        return int(64 * self._due.size + 16 * sum(each.grid.size for each in self._costs))

    @property
    def work_each(self) -> float:
        """An estimate of what drawing and analysing one imputation takes. It is counted, not timed."""
        regressions = sum(
            arm.cycles * len(arm.targets) * (len(members) + _WORK_OF_A_CALL / self._together)
            for arm, members in zip(self._arms, self._members, strict=True)
        )
        return regressions + _WORK_OF_AN_IMPUTATION + _WORK_OF_A_CELL * self._values.size

    def can_borrow_dying_costs(self, cost: Recorded) -> bool:
        return any(each.can_borrow for each in self._dying.values() if each.recorded is cost)

    def first(self, number: int, progress: Progress) -> list[Filling]:
        while len(self._drawn) < number:
            progress("Imputing missed visits", len(self._drawn) / number)
            with one_thread():
                self._drawn += self._draw_some()
        return self._drawn[:number]

    def _lay_out(self, score: Floats, observed: Observed) -> None:
        """Set the questionnaires and each cost side by side, with a row per patient."""
        follow_up, rows = self._follow_up, self._follow_up.questionnaires
        scores = np.where(rows >= 0, score[rows], np.nan)
        scores[:, 0] = observed.extended(score)[observed.baseline_row].round(9)
        n_visits = rows.shape[1]
        values, wanted = [scores], [missed_on_schedule(follow_up, observed.answered)]
        ends = [self._due]
        visit: list[Ints] = [np.arange(n_visits)]
        for each in self._costs:
            values.append(each.grid)
            wanted.append(each.missing)
            # No death comes too early for a cost that is paid once.
            ends.append(each.ends if each.is_by_period else np.full(each.grid.shape, -np.inf))
            visit.append(_visits_of(each, n_visits))
        self._values, self._wanted, self._ends = np.hstack(values), np.hstack(wanted), np.hstack(ends)
        self._visit, self._widths = np.concatenate(visit), [len(each) for each in visit]
        in_use = np.flatnonzero(~np.isnan(self._values).all(axis=0))
        self._in_time = in_use[np.argsort(self._visit[in_use], kind="stable")]

    def _observations(self) -> list[Observations]:
        """Gather each measure's values after baseline. A source is a position in the flattened table."""
        order, found = self.order, []
        values = np.where(self._is_dead(order, self._follow_up.death[order]), np.nan, self._values[order])
        values[:, self._visit == 0] = np.nan
        for columns in np.split(np.arange(values.shape[1]), np.cumsum(self._widths)[:-1]):
            each, sources = values[:, columns].ravel(), self._sources(order)[:, columns].ravel()
            from_lowest = np.argsort(each, kind="stable")[: np.count_nonzero(~np.isnan(each))]
            found.append(Observations(each[from_lowest], sources[from_lowest]))
        return found

    def _sources(self, patients: Ints) -> Ints:
        width = self._values.shape[1]
        return patients[:, None] * width + np.arange(width)

    def _variables(
        self, members: Ints, covariates: Floats, clusters: Ints | None, everywhere: list[Observations]
    ) -> Variables:
        """Take one arm's part of the table. What nobody in it has cannot be imputed, and is not wanted."""
        follow_up, values = self._follow_up, self._values[members]
        # What the dying cost is drawn apart, so only survivors lend here, unless there are none.
        of_living = np.where(self._is_dead(members, follow_up.death[members]), np.nan, values)
        values = np.where(np.isnan(of_living).all(axis=0), values, of_living)
        has_no_donor = np.isnan(values).all(axis=0)
        self._check_last_visit(members, has_no_donor)
        self._wanted[np.ix_(members, has_no_donor)] = False
        measure = np.repeat(np.arange(len(self._widths)), self._widths)
        return Variables(
            values=values.T[self._in_time],
            sources=self._sources(members).T[self._in_time],
            everywhere=everywhere,
            wanted=self._wanted[members].T[self._in_time],
            measure=measure[self._in_time],
            visit=self._visit[self._in_time],
            covariates=covariates[members].T,
            clusters=None if clusters is None else pd.factorize(clusters[members])[0],
        )

    def _check_last_visit(self, members: Ints, has_no_donor: Mask) -> None:
        follow_up, schedule = self._follow_up, self._follow_up.schedule
        assert schedule is not None
        last = follow_up.last_visit(schedule.asks)
        # Patients without an arm form a group of their own, and are simply left unfilled.
        if has_no_donor[last] and self._wanted[members, last].any() and follow_up.arms.codes[members[0]] >= 0:
            raise AnalysisError(
                f"Nobody in the arm '{follow_up.arms[members[0]]}' answered at the visit "
                f"'{schedule.labels[last]}', so there is nothing to impute from.",
                "Choose an earlier horizon or another method.",
                setting="horizon",
            )

    def _is_dead(self, members: Ints, death: Floats) -> Mask:
        """Mark the cells of the table that fall at or after death. `death` may have a row per imputation."""
        return (self._ends[members] >= death[..., None] - TOLERANCE) & (self._ends[members] > 0)

    def _draw_some(self) -> list[Filling]:
        follow_up, together = self._follow_up, self._together
        deaths = np.tile(follow_up.death, (together, 1))
        donors = np.full((together, *self._values.shape), -1, np.int32)
        for members, variables in zip(self._members, self._arms, strict=True):
            known = follow_up.death[members], follow_up.last_alive[members], follow_up.censored[members]
            deaths[:, members] = draw_deaths(*known, together, self._random)
            chosen = choose_donors(
                variables, self._deaths(members, deaths[:, members]), together, self._random
            )
            donors[:, members[:, None], self._in_time] = chosen.swapaxes(1, 2)
        return [self._filling(*each) for each in zip(donors, deaths, strict=True)]

    def _deaths(self, members: Ints, death: Floats) -> Deaths | None:
        if np.isinf(death).all():
            return None
        is_dead = self._is_dead(members, death).swapaxes(1, 2)
        by_visit = np.concatenate([is_dead[:, : self._widths[0]], np.isfinite(death)[:, None]], axis=1)
        return Deaths(is_dead[:, self._in_time], by_visit, (1 - death / self._follow_up.horizon).clip(min=0))

    def _filling(self, donors: Ints, death: Floats) -> Filling:
        follow_up, n_visits = self._follow_up, self._widths[0]
        takes_part = np.zeros(follow_up.n_patients, bool)
        takes_part[self.order] = True
        wanted = self._wanted & takes_part[:, None]
        patient, visit = np.nonzero(wanted[:, :n_visits])
        rows = follow_up.questionnaires[np.divmod(donors[patient, visit], self._values.shape[1])]
        points = Points(patient, self._due[patient, visit], rows, np.ones(len(rows), bool))
        filled = np.where(wanted, self._values.ravel()[donors], self._values)
        grids = np.split(filled, np.cumsum(self._widths)[:-1], axis=1)[1:]
        if np.isfinite(death).any():
            for at, dying in self._dying.items():
                grids[at] = dying.applied(grids[at], death, self.order, self._random)
        if not follow_up.censored.any():
            return Filling(points, grids, follow_up)
        return Filling(points, grids, follow_up.with_deaths(death))


def _visits_of(cost: Recorded, n_visits: int) -> Ints:
    """Place each column of a cost in the schedule: a one-off cost or a total comes after the last visit."""
    if cost.is_by_period:
        return np.arange(n_visits)
    return np.array([0 if cost.cost.kind == "before" else n_visits])


def _by_their_data(visits: Visits, follow_up: FollowUp, covariates: Floats, clusters: Ints | None) -> Ints:
    """Order the patients by all that is known of them. Any who tie are alike, and can be swapped."""
    rows, frame = follow_up.rows, visits.frame
    answer = frame["state" if visits.instrument else "utility"].to_numpy(float)
    # Each time has a weight of its own, so that unlike histories all but never have the same sum.
    weight = np.sqrt(2 + follow_up.times[rows])
    keys: list[Any] = [
        np.bincount(
            follow_up.patient[rows], weight * (2 + np.nan_to_num(each[rows], nan=-3)), follow_up.n_patients
        )
        for each in (answer, *(cost.amounts for cost in visits.costs))
    ]
    keys += [follow_up.death, follow_up.last_alive, *covariates.T]
    if clusters is not None:
        # A cluster is known by its patients, not by its name.
        rank = np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1]
        keys.append(np.bincount(clusters + 1, (rank + 1.0) ** 2)[clusters + 1])
    return np.lexsort(keys[::-1])
