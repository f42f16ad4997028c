"""Simulated trials that are untidy in known ways, each with the complete data that lie behind it.

Patients answer the EQ-5D-5L at 0, 6 and 12 months. Treatment helps the worst off most, and the ill die
sooner, cost more and drop out more often.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from valuesets.arrays import Floats, Ints, Mask
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.valueset import ValueSet

_DUE = np.array([0, 0.5, 1])
_INTERVENTION = 1_200
_LEVEL_STARTS = np.array([-0.6, 0.4, 1.3, 2.2])
"""How ill a patient must be in a dimension to give levels 2 to 5."""


@dataclass(frozen=True)
class Design:
    """What a trial is like. Every feature is off unless it is given."""

    controls: int = 60
    treated: int = 60
    jitter_days: int = 0
    """Visits have dates, up to this many days from when they were due."""
    deaths: float = 0
    """The share of typical controls who die within the year."""
    dropout: float = 0
    """The share of typical controls who leave before each visit. Fewer of the treated do."""
    gaps: float = 0
    """The share who miss the middle visit alone."""
    censoring: float = 0
    """The share who are lost at a random time, after which their survival is unknown."""
    dying_costs_lost: bool = False
    """Whether the cost of the period in which a patient dies is never recorded."""
    per_cluster: int = 0
    therapists: bool = False
    """Whether only the treated are in clusters."""
    stepped_wedge: bool = False
    """Whether sites take up the treatment in turn, while health improves with the calendar."""
    older_controls: float = 0
    """By how many years, as when patients were not randomised."""


@dataclass(frozen=True, eq=False)
class Patients:
    """All that would be seen if nobody were lost and everyone came on time."""

    treated: Mask
    site: Ints
    period: Ints
    age: Floats
    levels: Ints
    """Patients × visits × dimensions."""
    cost: Floats
    """Patients × visits. The first is from before the trial."""
    death: Floats

    def utilities(self, value_set: ValueSet) -> Floats:
        return np.asarray(value_set.utilities[(self.levels - 1) @ EQ5D5L.strides])

    def qalys(self, value_set: ValueSet) -> Floats:
        """Work out each patient's QALY by plain trapezoids."""
        (first, middle, last), death = self.utilities(value_set).T, np.minimum(self.death, 1)
        return np.select(
            [death < 0.5, death < 1],
            [first * death / 2, (first + middle) / 4 + middle * (death - 0.5) / 2],
            (first + 2 * middle + last) / 4,
        )

    def gain(self, value_set: ValueSet) -> float:
        """Estimate the QALY difference from the complete data."""
        return self._difference(self.qalys(value_set), self.utilities(value_set)[:, 0])

    def extra_cost(self) -> float:
        """Estimate the cost difference from the complete data."""
        return self._difference(self.cost[:, 1:].sum(axis=1), self.cost[:, 0])

    def _difference(self, outcome: Floats, baseline: Floats) -> float:
        design = np.column_stack([self.treated, baseline, np.ones(len(outcome))])
        return float(np.linalg.lstsq(design, outcome)[0][0])


def draw_patients(design: Design, random: np.random.Generator) -> Patients:
    n = design.controls + design.treated
    treated, period = np.arange(n) >= design.controls, random.integers(1, 6, n)
    site = np.arange(n) // (design.per_cluster or n)
    if design.stepped_wedge:
        site = random.integers(4, size=n)
        treated = period > site + 1
    age = random.normal(60, 10, n) + design.older_controls * ~treated
    of_site = random.uniform(-0.25, 0.25, (2, site.max() + 1))[:, site]
    if not design.per_cluster:
        of_site[:] = 0
    elif design.therapists:
        of_site[:, ~treated] = 0

    start = random.normal(0.4, 0.7, n)
    later = 0.6 * start + 0.02 * (age - 60) - treated * (0.25 + 0.1 * start) + of_site[0]
    if design.stepped_wedge:
        later -= 0.15 * period
    later = (later + random.normal(0, 0.35, n))[:, None] + random.normal(0, 0.3, (n, 2))
    illness = np.column_stack([start, later])
    by_dimension = illness[:, :, None] + random.normal(0, 0.45, (n, 1, 5)) + random.normal(0, 0.4, (n, 3, 5))
    levels = 1 + np.searchsorted(_LEVEL_STARTS, by_dimension)

    dies = random.random(n) < _chance(design.deaths, 0.4 * (start - 0.4) - 0.3 * treated)
    death = np.where(dies, random.uniform(0.05, 0.95, n), np.inf)
    cost = random.gamma(3, 300 * np.exp(0.25 * (illness - 0.4) + of_site[1, :, None]))
    share_alive = ((death[:, None] - _DUE[:2]) / 0.5).clip(0, 1)
    dies_in_period = (share_alive > 0) & (share_alive < 1)
    cost[:, 1:] = cost[:, 1:] * share_alive + dies_in_period * random.gamma(3, 500, (n, 2))
    cost[:, 1] += _INTERVENTION * treated
    return Patients(treated, site, period, age, levels, cost, death)


def as_recorded(design: Design, patients: Patients, random: np.random.Generator) -> pd.DataFrame:
    """Make the file that the trial would leave: a row per patient visit."""
    n, death = len(patients.site), patients.death
    days = (365.25 * _DUE + random.uniform(-1, 1, (n, 3)) * design.jitter_days * (_DUE > 0)).round()
    years = days / 365.25 if design.jitter_days else np.tile(_DUE, (n, 1))
    # Patients leave the more often, the worse that they were last seen to be.
    last_seen = (patients.levels[:, :2].sum(axis=2) - 12) / 4
    leaves = random.random((n, 2)) < _chance(
        design.dropout, 0.6 * last_seen - 0.8 * patients.treated[:, None]
    )
    followed = np.where(random.random(n) < design.censoring, random.uniform(0.05, 1, n), 1.2)
    followed[death < followed] = 1.2
    gone = np.column_stack([np.zeros(n, bool), np.logical_or.accumulate(leaves, axis=1)])
    gone |= years > followed[:, None]
    gone[:, 1] |= random.random(n) < design.gaps
    is_dead = death[:, None] <= years
    uncosted = gone | is_dead if design.dying_costs_lost else gone

    rows = pd.DataFrame({"id": np.repeat(np.arange(n), 3)})
    rows["arm"] = np.repeat(np.where(patients.treated, "Treatment", "Control"), 3)
    if design.jitter_days:
        since_opening = (random.integers(0, 700, (n, 1)) + days).ravel()
        rows["date"] = pd.Timestamp("2021-01-01") + pd.to_timedelta(since_opening, "D")
    else:
        rows["month"] = np.tile(12 * _DUE, n)
    levels = np.where((gone | is_dead)[:, :, None], np.nan, patients.levels)
    rows[list(EQ5D5L.dimension_codes)] = levels.reshape(-1, 5)
    rows["cost"] = np.where(uncosted, np.nan, patients.cost).ravel().round()
    return rows.assign(
        **{name: np.repeat(each, 3) for name, each in _about(design, patients, followed).items()}
    )


def _about(design: Design, patients: Patients, followed: Floats) -> dict[str, Floats | Ints]:
    """Give the columns that hold one value for each patient."""
    about: dict[str, Floats | Ints] = {"age": patients.age.round()}
    if design.censoring:
        about["os_months"] = (12 * np.minimum(patients.death, followed)).round(3)
        about["died"] = (patients.death < followed).astype(int)
    elif design.deaths:
        about["death_month"] = np.where(np.isinf(patients.death), np.nan, 12 * patients.death).round(3)
    if design.stepped_wedge:
        about |= {"site": patients.site, "period": patients.period}
    elif design.therapists:
        about["therapist"] = np.where(patients.treated, patients.site, np.nan)
    elif design.per_cluster:
        about["site"] = patients.site
    return about


def _chance(typical: float, log_odds_ratio: Floats) -> Floats:
    return np.asarray(
        expit(np.log(typical / (1 - typical)) + log_odds_ratio) if typical else 0 * log_odds_ratio
    )


def any_design(random: np.random.Generator) -> Design:
    """Mix the features at random."""

    def sometimes(value: float, chance: float = 0.5) -> float:
        return value if random.random() < chance else 0

    controls = int(random.choice([40, 80, 160]))
    grouping = random.choice(["none", "sites", "therapists", "stepped wedge"], p=[0.55, 0.15, 0.15, 0.15])
    return Design(
        controls=controls,
        treated=controls * int(random.choice([1, 2])),
        jitter_days=int(sometimes(21)),
        deaths=sometimes(random.uniform(0.05, 0.35)),
        dropout=sometimes(random.uniform(0.05, 0.3)),
        gaps=sometimes(0.1),
        censoring=sometimes(random.uniform(0.1, 0.4), 0.3),
        dying_costs_lost=bool(sometimes(1, 0.3)),
        per_cluster=10 if grouping in ("sites", "therapists") else 0,
        therapists=grouping == "therapists",
        stepped_wedge=grouping == "stepped wedge",
        older_controls=sometimes(12, 0.15),
    )
