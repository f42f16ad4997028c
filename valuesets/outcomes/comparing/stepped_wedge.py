"""Notices a stepped wedge: sites that change from one arm to the other, each at its own time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import lgamma, log

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing import column_meanings
from valuesets.outcomes.comparing.characteristics import Characteristic
from valuesets.outcomes.comparing.clusters import cross_count
from valuesets.outcomes.qalys.covariates import MOST_CATEGORIES, days_of, holds_dates, rows_by_baseline
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits

_MOST_TRIED = 4
"""Of the columns that could be the site, and of those that could be the time, so many are paired."""
_MOST_PERIODS = 24
"""A time with more values than this is adjusted for as a trend."""
_LEAST_SHARE_EXPLAINED = 0.02
"""The site and the time must each explain this much of the variance in the arm."""
_OUT_OF_TURN = 0.03
"""The share of patients who may be on the wrong side of their site's change."""
_STAGGERED = 0.08
"""A further share who would be, if all sites had changed at once."""
_BEYOND_CHANCE = log(1e6)


@dataclass(frozen=True)
class SteppedWedge:
    """The columns that show a stepped wedge."""

    site: str
    period: str
    is_trend: bool
    """Whether the period has too many values to be categories, as dates do."""


@dataclass(frozen=True, eq=False)
class _Time:
    column: str
    values: Floats
    """For each patient, a number that rises or falls with the calendar; NaN if unknown."""
    orders_tried: float = 0
    """Where the order was chosen to fit the arms, the logarithm of how many there were to choose from."""


def find_stepped_wedges(
    visits: Visits, follow_up: FollowUp, characteristics: Sequence[Characteristic]
) -> list[SteppedWedge]:
    """List the pairs of columns by which the trial is a stepped wedge, the likeliest first."""
    arms = follow_up.arms
    if len(arms.categories) != 2:
        return []
    grouped = [(each.column, each.throughout) for each in characteristics if each.throughout is not None]
    sites = [(_explained_by(groups, arms), column, groups) for column, groups in grouped]
    sites = sorted((each for each in sites if each[0] > _LEAST_SHARE_EXPLAINED), key=lambda each: -each[0])
    if not sites:
        return []
    times = [(_follows(time.values, arms), time) for time in _times(visits, follow_up, characteristics)]
    times = sorted((each for each in times if each[0] > _LEAST_SHARE_EXPLAINED), key=lambda each: -each[0])
    found = []
    for _, site, groups in sites[:_MOST_TRIED]:
        for _, time in times[:_MOST_TRIED]:
            known = (groups.codes >= 0) & (arms.codes >= 0) & ~np.isnan(time.values)
            if site == time.column or known.mean() < 0.5:
                continue
            values, treated = time.values[known], arms.codes[known] == 1
            if changing := _share_changing(groups.codes[known], values, treated, time.orders_tried):
                is_trend = len(np.unique(values)) > _MOST_PERIODS
                named = column_meanings.names_a_cluster(site) + column_meanings.names_a_period(time.column)
                likelihood = (time.column in visits.other_columns, named, changing, not is_trend)
                found.append((likelihood, SteppedWedge(site, time.column, is_trend)))
    # A staircase looks the same with sites and periods exchanged, but its first period has only one arm.
    ranked = [wedge for _, wedge in sorted(found, key=lambda each: each[0], reverse=True)]
    return [each for each in ranked if each.site != ranked[0].period and each.period != ranked[0].site]


def _explained_by(groups: pd.Categorical, arms: pd.Categorical) -> float:
    """Give the share of the variance in the arm that lies between groups, less what chance would put there.

    It is 0 unless at least two of the groups hold both arms.
    """
    counts = cross_count(groups.codes, len(groups.categories), arms)
    if counts.all(axis=1).sum() < 2:
        return 0
    within = (counts.prod(axis=1) / counts.sum(axis=1).clip(min=1)).sum()
    return float(1 - within * counts.sum() / counts.sum(axis=0).prod() - (len(counts) - 1) / counts.sum())


def _follows(values: Floats, arms: pd.Categorical) -> float:
    """Give the squared correlation with the arm; 0 if the arms do not overlap, as for a dose."""
    first, second = (values[(arms.codes == code) & ~np.isnan(values)] for code in (0, 1))
    if not (len(first) and len(second)) or first.max() < second.min() or second.max() < first.min():
        return 0
    both = np.concatenate([first, second])
    between = (first.mean() - second.mean()) ** 2 * len(first) * len(second) / len(both) ** 2
    return float(between / both.var()) if np.ptp(both) else 0


def _times(visits: Visits, follow_up: FollowUp, characteristics: Sequence[Characteristic]) -> Iterator[_Time]:
    """Yield whatever could say when each patient joined: numbers, dates, and labels in their best order."""
    layout = visits.layout
    own = [layout.time, *(at.date for at in layout.visit_columns[:1])] if visits.dated else []
    texts = [*filter(None, own), *(each.column for each in characteristics if each.numbers is None)]
    early, dated = rows_by_baseline(visits, follow_up), set()
    for column in islice((each for each in texts if holds_dates(visits, each)), _MOST_TRIED):
        try:
            days = days_of(visits, column)
        except AnalysisError:
            continue
        rows, joined = early[~np.isnan(days[early])], np.full(follow_up.n_patients, np.nan)
        joined[follow_up.patient[rows]] = days[rows]
        dated.add(column)
        yield _Time(column, joined)
    for each in characteristics:
        if each.column in dated or column_meanings.names_a_trait(each.column):
            continue
        groups = each.groups
        if each.numbers is not None:
            if not column_meanings.names_an_identifier(each.column):
                yield _Time(each.column, each.numbers)
        elif groups is not None and len(groups.categories) <= MOST_CATEGORIES:
            counts = cross_count(groups.codes, len(groups.categories), follow_up.arms)
            order = np.argsort(np.argsort(counts[:, 1] / counts.sum(axis=1).clip(min=1), kind="stable"))
            yield _Time(each.column, np.append(order, np.nan)[groups.codes], lgamma(len(counts) + 1))


def _share_changing(site: Ints, time: Floats, treated: Mask, orders_tried: float) -> float:
    """Give the share of sites that hold both arms, or 0 unless each changes once and at its own time."""
    if not 0 < treated.mean() < 1:
        return 0
    rank = pd.Series(time).rank(method="dense").to_numpy(int)
    later = treated if rank[treated].mean() > rank[~treated].mean() else ~treated
    out_of_turn = _out_of_turn(site, rank, later)
    if out_of_turn > _OUT_OF_TURN or _out_of_turn(0 * site, rank, later) < out_of_turn + _STAGGERED:
        return 0
    sites = pd.DataFrame({"rank": rank, "later": later}).groupby(site)
    sizes, changed = sites.size(), sites["later"].sum()
    ways = sum(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1) for n, k in zip(sizes, changed, strict=True))
    # Sites recruit side by side. A number that only counts the rows of a sorted file takes them in turn.
    span = (sites["rank"].max() - sites["rank"].min()).sum() / np.ptp(rank)
    if span < 1.2 or ways < _BEYOND_CHANCE + orders_tried:
        return 0
    return float(((changed > 0) & (changed < sizes)).mean())


def _out_of_turn(site: Ints, rank: Ints, later: Mask) -> float:
    """Give the share of patients who are in the wrong arm, if each site changed when that fits best."""
    at_each_time = pd.Series(np.where(later, 1, -1)).groupby([site, rank]).sum()
    saved = at_each_time.groupby(level=0).cumsum().groupby(level=0).min().clip(upper=0)
    return float(((~later).sum() + saved.sum()) / len(later))
