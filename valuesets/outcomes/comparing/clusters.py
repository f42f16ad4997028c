"""Trials that randomised whole sites: who is in which cluster, and which columns look like one."""

import numpy as np

from valuesets.arrays import Ints
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.qalys.covariates import require_column
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits
from valuesets.patients.reading.repeats import patients_own

MOST_COLUMNS = 300
"""How many unused columns are looked through."""
_MOSTLY_RECORDED = 0.8
_BEYOND_CHANCE = np.log(1e-4)


def clusters_of(visits: Visits, follow_up: FollowUp, column: str) -> Ints:
    """Give each patient's cluster as a number; -1 if it is not recorded."""
    require_column(visits, column)
    cluster, moved = _by_patient(visits, follow_up, column)
    if moved:
        raise AnalysisError(
            f"'{column}' changes between visits for {headcount(moved, 'patient')}, "
            "so it cannot be the cluster that they were randomised in.",
            "Correct it, or choose another column.",
            setting="cluster",
        )
    return cluster


def likely_clusters(visits: Visits, follow_up: FollowUp) -> list[str]:
    """Find the columns whose groups, several to an arm, lie within arms more often than chance allows."""
    arm = follow_up.arms.codes.astype(np.int64)
    sizes = np.bincount(arm[arm >= 0])
    if len(sizes) < 2:
        return []
    found = []
    for column in visits.other_columns[:MOST_COLUMNS]:
        if not 2 * len(sizes) <= len(visits.table.distinct(column)) <= follow_up.n_patients / 2 + 1:
            continue
        cluster, moved = _by_patient(visits, follow_up, column)
        known = (cluster >= 0) & (arm >= 0)
        pairs = np.unique(cluster[known] * len(sizes) + arm[known])
        is_nested = len(pairs) == len(np.unique(cluster[known])) and not moved
        by_chance = (known.sum() - len(pairs)) * np.log(sizes.max() / sizes.sum())
        several = np.bincount(pairs % len(sizes), minlength=len(sizes)).min() >= 2
        if is_nested and several and known.mean() > _MOSTLY_RECORDED and by_chance < _BEYOND_CHANCE:
            found.append(column)
    return found


def _by_patient(visits: Visits, follow_up: FollowUp, column: str) -> tuple[Ints, int]:
    """Give each patient's value of a column as a number, and count the patients for whom it changes."""
    codes, disagrees = patients_own(visits.column(column).cat.codes.to_numpy(), follow_up.patient)
    cluster, placed = np.full(follow_up.n_patients, -1), follow_up.patient >= 0
    cluster[follow_up.patient[placed]] = codes[placed]
    return cluster, len(np.unique(follow_up.patient[placed & disagrees]))
