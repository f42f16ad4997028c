"""Imputes the cost of the period in which a patient dies. It is not like a survivor's."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from valuesets.arrays import Floats, Ints
from valuesets.outcomes.imputing.chained_equations import standardised
from valuesets.outcomes.imputing.matching import Lenders, draw_values
from valuesets.outcomes.qalys.costs import Recorded, last_periods
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.outcomes.qalys.schedule import TOLERANCE

FEWEST_DYING_DONORS = 5


@dataclass(frozen=True, eq=False)
class DyingCosts:
    """One category of cost by period, with what it came to for the patients who are known to have died."""

    recorded: Recorded
    typical: Floats
    """The mean cost of each period among the survivors in the patient's arm, shaped like `recorded.grid`."""
    known: Floats
    """Each patient's recorded cost for the period in which they died, or NaN."""
    donors: Ints
    """The patients who have one, in the order in which they are drawn."""
    arm: Ints
    death: Floats

    @classmethod
    def of(cls, follow_up: FollowUp, recorded: Recorded, order: Ints) -> "DyingCosts":
        """`order` lists the patients who take part."""
        ends, arm, death = recorded.ends, follow_up.arms.codes, follow_up.death
        lived = pd.DataFrame(np.where(ends < death[:, None] - TOLERANCE, recorded.grid, np.nan)[order])
        typical = np.zeros(ends.shape)
        typical[order] = lived.groupby(arm[order]).transform("mean").fillna(0)

        patient, period = np.nonzero(last_periods(recorded, death) & ~recorded.missing)
        since = np.full(len(death), np.inf)
        since[patient] = recorded.starts[patient, period]
        # The cost may be on a row of its own, dated at the death.
        rows = follow_up.rows[follow_up.times[follow_up.rows] > since[follow_up.patient[follow_up.rows]]]
        spent = np.bincount(follow_up.patient[rows], np.nan_to_num(recorded.cost.amounts[rows]), len(death))
        known = np.where(np.isfinite(since), spent, np.nan)
        return cls(recorded, typical, known, order[~np.isnan(known[order])], arm, death)

    @property
    def can_borrow(self) -> bool:
        """Whether enough of those who died have this cost. Otherwise a survivor's is scaled."""
        return len(self.donors) >= FEWEST_DYING_DONORS

    def applied(self, grid: Floats, death: Floats, order: Ints, random: Generator) -> Floats:
        """Mend one imputation's `grid`, in which every gap holds what a survivor would have cost."""
        missing = self.recorded.missing
        grid = np.where(missing & (self.recorded.starts >= death[:, None] - TOLERANCE), 0, grid)
        wanted = missing & last_periods(self.recorded, death)
        for arm in np.unique(self.arm[order]):
            patient = order[(self.arm[order] == arm) & wanted[order].any(axis=1)]
            period = wanted[patient].argmax(axis=1)
            if not self.can_borrow:
                grid[patient, period] *= self._share_alive(patient, period, death)
            elif len(patient):
                grid[patient, period] = self._borrowed(patient, period, death, random)
        return grid

    def _share_alive(self, patient: Ints, period: Ints, death: Floats) -> Floats:
        start, end = self.recorded.starts[patient, period], self.recorded.ends[patient, period]
        return np.asarray(((death[patient] - start) / (end - start)).clip(0, 1))

    def _borrowed(self, patient: Ints, period: Ints, death: Floats, random: Generator) -> Floats:
        """Borrow from the dead of the same arm or, if they are too few, from those of every arm."""
        in_arm = self.donors[self.arm[self.donors] == self.arm[patient[0]]]
        donors = in_arm if len(in_arm) >= FEWEST_DYING_DONORS else self.donors
        own_period = last_periods(self.recorded, self.death)[donors].argmax(axis=1)
        everyone, periods = np.append(donors, patient), np.append(own_period, period)
        typical = self.typical[everyone, periods]
        about = standardised(np.array([typical * self._share_alive(everyone, periods, death), typical]))
        predictors = np.vstack([np.ones(len(everyone)), about])[None]
        observed = standardised(self.known[None, donors])[0]
        wanted = draw_values(
            observed, predictors[:, :, : len(donors)], predictors[:, :, len(donors) :], random
        )
        lenders = Lenders(observed, donors)
        return self.known[lenders.sources[lenders.nearest(wanted[0], random)]]
