"""Chained equations for one arm: each variable in turn is imputed from the others.

A variable is predicted from baseline, the visits near it, and one mean of each measure's other visits. So it
has no more predictors in a long trial than in a short one, and the work grows only as the data do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from valuesets.arrays import Floats, Ints, Mask
from valuesets.outcomes.imputing.matching import Clusters, Lenders, draw_values

CYCLES = 5
"""The first goes forward in time, which is all that dropout needs. The rest let later visits inform gaps."""
_OWN_NEIGHBOURS, _OTHER_NEIGHBOURS = 2, 1
"""How many visits on either side are predictors: of the same measure, and of each other one."""
_MOST_BEYOND = 500
_PREDICTORS_A_DONOR = 2 / 3
"""With few donors, the least important predictors are left out, so that some residual variation remains."""


@dataclass(frozen=True, eq=False)
class Variables:
    """One arm's utilities and costs, as variables × patients, in order of time."""

    values: Floats
    """NaN where a patient has nothing to lend. Those that are not wanted either count as the mean."""
    sources: Ints
    """For each value, a number that says where it is from."""
    wanted: Mask
    measure: Ints
    """For each variable, 0 for the questionnaire, and then a number for each category of cost."""
    visit: Ints
    """For each variable, its position in the schedule. A cost for the whole trial comes after the last."""
    covariates: Floats
    """Covariates × patients, with no gaps."""
    clusters: Ints | None
    everywhere: Sequence["Observations"]
    """For each measure, its values in every arm and at every visit after baseline."""

    @cached_property
    def targets(self) -> Ints:
        return np.flatnonzero(self.wanted.any(axis=1))

    @cached_property
    def cycles(self) -> int:
        """One is enough if nobody has a value that follows one of their gaps."""
        after_a_gap = np.logical_or.accumulate(self.wanted, axis=0)
        return CYCLES if (after_a_gap & ~np.isnan(self.values)).any() else 1

    @cached_property
    def standardised(self) -> Floats:
        return standardised(self.values)

    @cached_property
    def varying_covariates(self) -> Floats:
        return standardised(self.covariates[np.ptp(self.covariates, axis=1) > 0])

    @cached_property
    def lenders(self) -> dict[int, Lenders]:
        """The standardised values that each wanted variable can borrow.

        They are the arm's own at that visit. Beyond their range, other follow-up visits and arms lend too, or
        dropouts who were worse off than all who stayed would be imputed as too well, and too surely.
        """
        found = {}
        for variable in self.targets:
            known = ~np.isnan(self.values[variable])
            own, sources = self.values[variable, known], self.sources[variable, known]
            lent = self.standardised[variable, known]
            if np.ptp(own) and self.visit[variable]:
                beyond = self.everywhere[self.measure[variable]].outside(own.min(), own.max())
                lent = np.append(lent, (beyond.values - own.mean()) / own.std())
                sources = np.append(sources, beyond.sources)
            found[variable] = Lenders(lent, sources)
        return found


@dataclass(frozen=True, eq=False)
class Observations:
    """Observed values from the lowest up, each with a number that says where it is from."""

    values: Floats
    sources: Ints

    def outside(self, low: float, high: float) -> "Observations":
        """Take those below `low` or above `high`; of very many, an evenly spread few."""
        below, above = np.searchsorted(self.values, low, "left"), np.searchsorted(self.values, high, "right")
        rest = len(self.values) - above
        chosen = np.append(
            np.arange(0, below, below // _MOST_BEYOND + 1),
            np.arange(above, len(self.values), rest // _MOST_BEYOND + 1),
        )
        return Observations(self.values[chosen], self.sources[chosen])


@dataclass(frozen=True, eq=False)
class Deaths:
    """Who is dead in each imputation."""

    by_variable: Mask
    """Imputations × variables × patients: where death left nothing to measure."""
    by_visit: Mask
    """Imputations × visits × patients, and one more row for the horizon."""
    share_lost: Floats
    """Imputations × patients: the share of the time to the horizon that came after death."""


def standardised(rows: Floats) -> Floats:
    """Centre and scale each row on its known values, and put 0 for NaN."""
    known = ~np.isnan(rows)
    n = known.sum(axis=1, keepdims=True).clip(min=1)
    centred = np.where(known, rows - np.nansum(rows, axis=1, keepdims=True) / n, 0)
    varies = np.fmax.reduce(rows, axis=1, keepdims=True) > np.fmin.reduce(rows, axis=1, keepdims=True)
    spread = np.sqrt((centred**2).sum(axis=1, keepdims=True) / n)
    return np.divide(centred, spread, out=np.zeros_like(centred), where=varies)


def choose_donors(variables: Variables, deaths: Deaths | None, imputations: int, random: Generator) -> Ints:
    """Give, as imputations × variables × patients, the source of each wanted value; elsewhere -1."""
    chain = _Chain(variables, deaths, imputations)
    for variable in range(len(variables.values)):
        if variables.wanted[variable].any():
            chain.impute(variable, random)
        chain.admit(variable)
    for _ in range(variables.cycles - 1):
        for variable in variables.targets:
            chain.withdraw(variable)
            chain.impute(variable, random)
            chain.admit(variable)
    return chain.donors


class _Chain:
    """The imputations as they stand. Only the variables that have been admitted predict others."""

    def __init__(self, variables: Variables, deaths: Deaths | None, imputations: int) -> None:
        self._variables, self._deaths = variables, deaths
        self._table = np.tile(variables.standardised, (imputations, 1, 1))
        self._is_admitted = np.zeros(len(variables.values), bool)
        self._sums = np.zeros((variables.measure.max() + 1, imputations, variables.values.shape[1]))
        self.donors = np.full(self._table.shape, -1, np.int32)

    def admit(self, variable: int) -> None:
        self._is_admitted[variable] = True
        self._sums[self._variables.measure[variable]] += self._table[:, variable]

    def withdraw(self, variable: int) -> None:
        self._is_admitted[variable] = False
        self._sums[self._variables.measure[variable]] -= self._table[:, variable]

    def impute(self, variable: int, random: Generator) -> None:
        variables = self._variables
        pool = np.flatnonzero(~np.isnan(variables.values[variable]))
        gaps = np.flatnonzero(variables.wanted[variable])
        observed = variables.standardised[variable, pool]
        predictors = np.stack(self._predictors(variable)[: max(int(_PREDICTORS_A_DONOR * len(pool)), 1)], 1)
        clusters = None
        if variables.clusters is not None:
            clusters = Clusters(variables.clusters[pool], variables.clusters[gaps])
        of_donors, of_recipients = predictors.take(pool, axis=2), predictors.take(gaps, axis=2)
        lenders = variables.lenders[variable]
        chosen = lenders.nearest(draw_values(observed, of_donors, of_recipients, random, clusters), random)
        self.donors[:, variable, gaps] = lenders.sources[chosen]
        self._table[:, variable, gaps] = lenders.values[chosen]
        if self._deaths:
            self._table[:, variable][self._deaths.by_variable[:, variable]] = 0

    def _predictors(self, variable: int) -> list[Floats]:
        """List a variable's predictors, each as imputations × patients, the most important first."""
        variables, shape = self._variables, self._sums.shape[1:]
        own = variables.measure[variable]
        found = [np.ones(shape), *self._of_measure(own, variable, _OWN_NEIGHBOURS)]
        found += [np.broadcast_to(each, shape) for each in variables.varying_covariates]
        found += self._of_death(variable)
        for measure in range(len(self._sums)):
            if measure != own:
                found += self._of_measure(measure, variable, _OTHER_NEIGHBOURS)
        return found

    def _of_measure(self, measure: int, variable: int, neighbours: int) -> list[Floats]:
        """List a measure at its nearest visits and at baseline, then the mean of its other visits."""
        visit = self._variables.visit
        admitted = np.flatnonzero(self._is_admitted & (self._variables.measure == measure))
        distance = np.abs(visit[admitted] - visit[variable])
        by_distance = admitted[np.argsort(distance, kind="stable")]
        nearest = by_distance[: 2 * neighbours].tolist()
        singly = dict.fromkeys([*nearest, *admitted[visit[admitted] == 0].tolist()])
        found = [self._table[:, each] for each in singly]
        if others := len(admitted) - len(singly):
            found.append((self._sums[measure] - sum(found)) / others)
        return found

    def _of_death(self, variable: int) -> list[Floats]:
        """List who died by each of the next visits and by the horizon; for a total, the time lost too."""
        if self._deaths is None:
            return []
        by_visit, visit = self._deaths.by_visit, self._variables.visit[variable]
        horizon = by_visit.shape[1] - 1
        if visit >= horizon:
            return [by_visit[:, horizon].astype(float), self._deaths.share_lost]
        found: list[Mask] = []
        for later in sorted({min(visit + 1, horizon), min(visit + _OWN_NEIGHBOURS, horizon), horizon}):
            # Everyone who lends or borrows here was alive at this visit.
            before = found[-1] if found else by_visit[:, visit]
            if (by_visit[:, later] != before).any():
                found.append(by_visit[:, later])
        return [each.astype(float) for each in found]
