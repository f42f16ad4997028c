"""Trials that randomised whole sites: who is in which cluster, and which columns look like one."""

import numpy as np

from valuesets.arrays import Ints
from valuesets.errors import AnalysisError
from valuesets.outcomes.qalys.covariates import require_column
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits
from valuesets.patients.reading.repeats import patients_own
from valuesets.wording import count

_MOST_COLUMNS = 300
_BEYOND_CHANCE = np.log(1e-4)


def clusters_of(visits: Visits, follow_up: FollowUp, column: str) -> Ints:
    """By patient; -1 if not recorded."""
    require_column(visits, column)
    cluster, moved = _by_patient(visits, follow_up, column)
    if moved:
        raise AnalysisError(
            f"'{column}' changes between visits for {count(moved, 'patient')}, so it cannot be the cluster "
            "that they were randomised in. Correct it, or choose another column."
        )
    return cluster


def likely_clusters(visits: Visits, follow_up: FollowUp) -> list[str]:
    """The columns whose groups, several to an arm, lie wholly within arms more often than chance allows."""
    arm = follow_up.arms.codes.astype(np.int64)
    sizes = np.bincount(arm[arm >= 0])
    if len(sizes) < 2:
        return []
    found = []
    for column in visits.other_columns[:_MOST_COLUMNS]:
        if not 2 * len(sizes) <= len(visits.table.distinct(column)) <= follow_up.n_patients / 2 + 1:
            continue
        cluster, moved = _by_patient(visits, follow_up, column)
        known = (cluster >= 0) & (arm >= 0)
        pairs = np.unique(cluster[known] * len(sizes) + arm[known])
        is_nested = len(pairs) == len(np.unique(cluster[known])) and not moved
        by_chance = (known.sum() - len(pairs)) * np.log(sizes.max() / sizes.sum())
        several = np.bincount(pairs % len(sizes), minlength=len(sizes)).min() >= 2
        if is_nested and several and known.mean() > 0.8 and by_chance < _BEYOND_CHANCE:
            found.append(column)
    return found


def _by_patient(visits: Visits, follow_up: FollowUp, column: str) -> tuple[Ints, int]:
    codes, disagrees = patients_own(visits.column(column).cat.codes.to_numpy(), follow_up.patient)
    cluster, placed = np.full(follow_up.n_patients, -1), follow_up.patient >= 0
    cluster[follow_up.patient[placed]] = codes[placed]
    return cluster, len(np.unique(follow_up.patient[placed & disagrees]))
