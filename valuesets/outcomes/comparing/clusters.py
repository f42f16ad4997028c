"""Patients who share a site or a therapist: who is in which cluster, and which columns look like one."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from valuesets.arrays import Ints, Mask
from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing import column_meanings
from valuesets.outcomes.comparing.characteristics import Characteristic, one_per_patient
from valuesets.outcomes.qalys.covariates import require_column
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits

_MOSTLY_RECORDED = 0.8
_NEARLY_ALL = 0.9
_BEYOND_CHANCE = np.log(1e-4)
_FEWEST_UNNAMED = 4
"""Fewer groups than this in one arm are more likely kinds of treatment, unless the column's name says."""
_NO_CLUSTER = re.compile(
    r"0+|-\d+|9{2,}|x|none|nil|nobody|(no|not|without)\b.*|un(assigned|allocated|treated)|individual"
    r"|aucun|geen|keine?r?|ninguno|control|usual care|tau|wait(ing)?[ -]?list|placebo",
    re.IGNORECASE,
)


def clusters_of(visits: Visits, follow_up: FollowUp, column: str) -> Ints:
    """Give each patient's cluster as a number; -1 if it is not recorded.

    In an arm that has no clusters, as when only the treated see a therapist, each patient is their own.
    """
    groups = _groups(visits, follow_up, column)
    cluster, alone = groups.codes.astype(np.int64), _on_their_own(groups, follow_up.arms)
    cluster[alone] = len(groups.categories) + np.arange(alone.sum())
    return cluster


def count_on_their_own(visits: Visits, follow_up: FollowUp, column: str) -> int:
    """Count the patients whom `clusters_of` makes a cluster of their own."""
    return int(_on_their_own(_groups(visits, follow_up, column), follow_up.arms).sum())


def nested_in_arms(characteristics: Sequence[Characteristic], arms: pd.Categorical) -> list[str]:
    """Find the columns whose groups, several to an arm, lie within arms more often than chance allows."""
    sizes, found = np.bincount(arms.codes[arms.codes >= 0]), []
    for each in characteristics if len(sizes) > 1 else ():
        groups = each.throughout
        if groups is None or not 2 * len(sizes) <= len(groups.categories) <= len(arms) / 2 + 1:
            continue
        counts = cross_count(groups.codes, len(groups.categories), arms)[:, : len(sizes)]
        is_nested, several = (counts > 0).sum(axis=1).max() == 1, (counts > 0).sum(axis=0).min() >= 2
        by_chance = (counts.sum() - np.count_nonzero(counts)) * np.log(sizes.max() / sizes.sum())
        if (
            is_nested
            and several
            and counts.sum() > _MOSTLY_RECORDED * len(arms)
            and by_chance < _BEYOND_CHANCE
        ):
            found.append(each.column)
    return found


def in_some_arms_only(characteristics: Sequence[Characteristic], arms: pd.Categorical) -> list[str]:
    """Find the columns that put one arm's patients into clusters, and leave another's out."""
    found = []
    for each in characteristics:
        if (groups := each.throughout) is None or not _could_be_clusters(each, groups):
            continue
        if not (alone := _on_their_own(groups, arms)).any():
            continue
        sizes = np.bincount(groups.codes[~alone & (groups.codes >= 0)])
        fewest = 2 if column_meanings.names_a_cluster(each.column) else _FEWEST_UNNAMED
        if fewest <= np.count_nonzero(sizes) <= sizes.sum() / 2 and sizes.sum() > (~alone).sum() / 2:
            found.append(each.column)
    return found


def cross_count(codes: Ints, n_groups: int, arms: pd.Categorical) -> Ints:
    """Count the patients as groups × arms, leaving out those who lack either."""
    width = len(arms.categories) + 1
    cells = (codes.astype(np.intp) + 1) * width + arms.codes + 1
    return np.bincount(cells, minlength=(n_groups + 1) * width).reshape(-1, width)[1:, 1:]


def _could_be_clusters(each: Characteristic, groups: pd.Categorical) -> bool:
    """Whether its values name people or groups. Sessions attended and doses are also in one arm only."""
    if column_meanings.names_a_cluster(each.column):
        return True
    if column_meanings.names_something_later(each.column) or column_meanings.names_an_amount(each.column):
        return False
    labels = groups.categories[:100].tolist()
    are_amounts = [
        bool(re.match(r"\W*\d", label)) or column_meanings.is_plain_label(label) for label in labels
    ]
    return sum(are_amounts) < len(labels) / 2


def _groups(visits: Visits, follow_up: FollowUp, column: str) -> pd.Categorical:
    require_column(visits, column)
    groups, moved = one_per_patient(visits.column(column).array, follow_up)
    if moved:
        raise AnalysisError(
            f"'{column}' changes between visits for {headcount(moved, 'patient')}, "
            "so it cannot be the cluster that they were randomised in.",
            "Correct it, or choose another column.",
            setting="cluster",
        )
    return groups


def _on_their_own(groups: pd.Categorical, arms: pd.Categorical) -> Mask:
    """Mark the patients who have no cluster by design: a blank or a word such as "none" fills their arm."""
    says_none = np.array(
        [
            bool(_NO_CLUSTER.fullmatch(label)) or label in arms.categories
            for label in groups.categories.tolist()
        ],
        bool,
    )
    lacks, sizes = np.append(says_none, True)[groups.codes], np.bincount(arms.codes + 1)
    has_none = np.bincount(arms.codes + 1, lacks) > _NEARLY_ALL * sizes
    has_none[0] = False
    if not has_none.any() or (has_none | (sizes == 0))[1:].all():
        return np.zeros(len(arms), bool)
    alone = lacks & has_none[arms.codes + 1]
    # The word that marks that arm means the same in another, where a blank may be a cluster that was lost.
    return np.asarray(alone | np.isin(groups.codes, groups.codes[alone & (groups.codes >= 0)]))
