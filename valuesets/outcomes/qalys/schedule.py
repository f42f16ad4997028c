"""The visits that a study planned, told apart from the extra and the late ones that it got."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.wording import duration

TOLERANCE = 1e-9
"""Years within which two times are the same."""
FEW = 0.2
"""A time is an extra visit if under this share of those still followed have it."""
_MOST = 0.51
"""What FEW is where there are only dates, which fall near each other by chance too."""
_STRAY = 0.05
"""A visit at which no more than this share give an answer, or a cost, was not planned for that."""
_MOSTLY_ON_THE_DOT = 0.6
"""With this share of the entries exactly at their visit's usual time, the file gives planned times."""
_MOSTLY_SCHEDULED = 0.8
"""Dates alone make a schedule only if this share of them fall at common times."""
_ENTRIES_A_PATIENT = 1.1
"""A run with more entries than this for each of its patients is two visits."""
_MANY_SHARE_A_TIME = 0.4
_NEARLY = 0.05
"""Within this share of a round time, dates are taken to have been planned for it."""
_UNPLANNED = re.compile(
    r"\W*((un|non|not).?(sched|plan)|ad.?hoc|(extra|additional)\b|early.?(term|exit|disc|withdr)|premature"
    r"|withdrawal|discontinuation)",
    re.IGNORECASE,
)
_MOST_SAMPLED = 2_000
_MOST_RUNS = 2_000
_MOST_CELLS = 50_000_000


@dataclass(frozen=True, eq=False)
class Seen:
    """What took place: an entry for each row from baseline on."""

    patient: Ints
    time: Floats
    name: pd.Categorical
    living: Mask
    answered: Mask
    costed: Mask
    death: Floats
    """Each patient's years to death."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """The planned visits."""

    labels: list[str]
    times: Floats
    """Their years since baseline, which comes first."""
    asks: Mask
    """Which visits have a questionnaire."""
    collects: Mask
    """Which visits end a period of costs."""
    slot: Ints
    """For each entry of `Seen`, the visit that it can stand for, or -1."""
    is_shared: bool
    """Whether the file has the planned times themselves, as month 6, and not each patient's own."""
    is_stated: bool
    """Whether the user or the file gave the times, which are otherwise estimated from the dates."""


@dataclass(frozen=True, eq=False)
class _Run:
    """Rows that look like one visit."""

    time: float
    entries: Ints
    name: int = -1


def reach(time: Floats | float) -> Floats:
    """Give how far a visit can be from its planned time: a fifth of that time, and at least a month."""
    return np.asarray(np.maximum(0.2 * time, 1 / 12) + TOLERANCE)


def find_schedule(
    seen: Seen,
    *,
    dated: bool,
    planned: Floats | None,
    horizon: float | None,
    questionnaires: Sequence[float] = (),
    costs: Sequence[float] = (),
) -> Schedule | None:
    """Find the planned visits, or None if patients' times follow no plan.

    `planned` has the time that each visit's name gives, where visits have both names and dates.
    `questionnaires` and `costs` are the user's own schedules, which replace what the file shows.
    """
    evidence = _evidence(seen)
    runs = _by_name(seen, evidence, planned) if planned is not None else list(_by_time(seen, evidence))
    on_the_dot = sum(int((seen.time[run.entries] == run.time).sum()) for run in runs) / max(len(evidence), 1)
    most_visits = np.bincount(seen.patient[evidence]).max(initial=0)
    is_shared = on_the_dot == 1 and len(runs) <= most_visits if dated else on_the_dot >= _MOSTLY_ON_THE_DOT
    by_dates_alone = not is_shared and planned is None
    runs = _common(runs, seen, evidence, _MOST if by_dates_alone else FEW)
    if by_dates_alone and sum(len(run.entries) for run in runs) < _MOSTLY_SCHEDULED * len(evidence):
        runs = []
    stated = [np.nan if planned is None else planned[run.name] for run in runs]
    found = [
        run.time if is_shared and planned is None else _planned_time(run.time, time, horizon, is_shared)
        for run, time in zip(runs, stated, strict=True)
    ]
    given = np.array([*questionnaires, *costs], float)
    kept = [time for time in found if not (np.abs(given - time) <= _near(time, is_shared)).any()]
    times = np.unique([0.0, *given, *([] if questionnaires and costs else kept)])
    if len(times) < 2 or len(times) * len(seen.death) > _MOST_CELLS:
        return None
    slot = _nearest(seen.time, times)
    for run, time in zip(runs, found, strict=True) if planned is not None else ():
        slot[seen.name.codes == run.name] = _nearest(np.array([time]), times)[0]
    asks, collects = _purposes(seen, slot, len(times))
    was_found = np.array([(np.abs(np.array(found) - time) <= _near(time, is_shared)).any() for time in times])
    asks = np.isin(times, questionnaires) if questionnaires else asks & was_found
    collects = np.isin(times, costs) if costs else collects & was_found
    asks[0] = collects[0] = True
    is_stated = is_shared or bool(questionnaires) or (bool(runs) and found[-1] == stated[-1])
    labels = _labels(seen, slot, times, named=is_shared or planned is not None)
    return Schedule(labels, times, asks, collects, slot, is_shared, is_stated)


def _near(time: float, is_shared: bool) -> float:
    """Give how near a typed time must be to one that the file shows, to be the same."""
    return 1e-3 if is_shared else float(reach(time)) / 2


def _evidence(seen: Seen) -> Ints:
    """Pick the follow-up entries of a sample of living patients. A death's row may be dated at the death."""
    rows = seen.time > 0
    if (rows & seen.living).any() and not np.isfinite(seen.death).all():
        rows &= seen.living
    if len(seen.death) > _MOST_SAMPLED:
        rows &= (np.random.default_rng(0).random(len(seen.death)) < _MOST_SAMPLED / len(seen.death))[
            seen.patient
        ]
    return np.flatnonzero(rows)


def _by_time(seen: Seen, evidence: Ints) -> Iterator[_Run]:
    """Split the times at their widest gaps until each run is narrow and has few patients twice."""
    pending = [evidence[np.argsort(seen.time[evidence], kind="stable")]] if len(evidence) else []
    for _ in range(_MOST_RUNS):
        if not pending:
            return
        entries = pending.pop()
        times = seen.time[entries]
        is_narrow = times[-1] - times[0] <= 2 * reach(times[len(times) // 2])
        if times[0] == times[-1] or (
            is_narrow and len(entries) <= _ENTRIES_A_PATIENT * len(np.unique(seen.patient[entries]))
        ):
            yield _Run(_typical(times), entries)
        else:
            gaps = np.diff(times)
            widest = np.flatnonzero(gaps >= gaps.max() - TOLERANCE)
            cut = widest[len(widest) // 2] + 1
            pending += [entries[cut:], entries[:cut]]


def _by_name(seen: Seen, evidence: Ints, planned: Floats) -> list[_Run]:
    """Make a run of each named visit that was planned.

    One is not planned if it has no usual time, or if its name says so, however alike its dates.
    """
    runs = []
    for name in np.unique(seen.name.codes[evidence]):
        entries = evidence[seen.name.codes[evidence] == name]
        low, middle, high = np.quantile(seen.time[entries], [0.25, 0.5, 0.75])
        is_unplanned = name < 0 or _is_unplanned(str(seen.name.categories[name]))
        if not is_unplanned and high - low <= 2 * reach(middle):
            runs.append(_Run(_typical(seen.time[entries]), entries, int(name)))
    # Beside visits whose names give their times, one such as "Relapse" must be most patients' to be planned.
    timed = [run for run in runs if planned[run.name] > 0]
    runs = [
        run
        for run in runs
        if planned[run.name] > 0
        or not any(
            later.time >= run.time - reach(run.time) and _MOST * len(later.entries) > len(run.entries)
            for later in timed
        )
    ]
    return sorted(runs, key=lambda run: run.time)


def _is_unplanned(name: str) -> bool:
    """Whether a name says that its visit was unplanned. "Week 52/Early termination" does not."""
    return all(_UNPLANNED.match(part) for part in re.split(r"/| or ", name))


def _typical(times: Floats) -> float:
    """Give the commonest time if many share it, and else the median."""
    distinct, counts = np.unique(times, return_counts=True)
    return float(
        distinct[counts.argmax()]
        if counts.max() >= max(_MANY_SHARE_A_TIME * len(times), 2)
        else np.median(times)
    )


def _common(runs: Sequence[_Run], seen: Seen, evidence: Ints, least: float) -> list[_Run]:
    """Keep the runs that at least the share `least` of patients have.

    Each is set against the living patients of the visit before, so that dropout makes no visit rare.
    """
    followed, common = np.unique(seen.patient[evidence]), []
    for run in runs:
        present = np.unique(seen.patient[run.entries])
        expected = int((seen.death[followed] > run.time).sum())
        if len(present) >= least * expected and (len(present) > 1 or expected < 4):
            common.append(run)
            followed = present
    return common


def _planned_time(usual: float, stated: float, horizon: float | None, is_shared: bool) -> float:
    """Give the time that a visit's name states, unless the dates disagree; else a round time near them."""
    if abs(stated - usual) <= reach(usual) and stated > 0:
        return float(stated)
    if is_shared:
        return usual
    if horizon and abs(horizon - usual) <= _NEARLY * horizon:
        return horizon
    for per_year in (4, 12, 365.25 / 7):
        if abs((nearest := round(usual * per_year) / per_year) - usual) <= _NEARLY * usual:
            return nearest
    return usual


def _nearest(times: Floats, scheduled: Floats) -> Ints:
    """Match each time to a scheduled visit, or to -1 if none is in reach. Only time 0 is baseline."""
    later = scheduled[1:]
    slot = 1 + np.searchsorted((later[1:] + later[:-1]) / 2, times)
    slot[np.abs(times - scheduled[slot]) > reach(scheduled)[slot]] = -1
    slot[times == 0] = 0
    return slot


def _purposes(seen: Seen, slot: Ints, n_visits: int) -> tuple[Mask, Mask]:
    """Mark the visits that ask the questionnaire, and those that collect costs.

    A stray answer at a visit for costs does not make it one for questionnaires, nor the reverse.
    """
    living, answered, costed = (
        np.bincount(slot[rows] + 1, minlength=n_visits + 1)[1:]
        for rows in (seen.living, seen.answered, seen.costed)
    )

    def serves(own: Ints, other: Ints) -> Mask:
        return np.asarray((own > 0) & ~((own <= _STRAY * living) & (other >= living / 2)))

    asks = serves(answered, costed) | (living == 0)
    return asks if asks[1:].any() else np.ones(n_visits, bool), serves(costed, answered)


def _labels(seen: Seen, slot: Ints, times: Floats, *, named: bool) -> list[str]:
    """Name each scheduled visit by its commonest name in the file, or else by its time."""
    plain = ["Baseline", *map(duration, times[1:])]
    if not named:
        return plain
    known, n_names = (slot >= 0) & (seen.name.codes >= 0), len(seen.name.categories)
    counts = np.bincount(slot[known] * n_names + seen.name.codes[known], minlength=len(times) * n_names)
    return [
        str(seen.name.categories[row.argmax()]) if row.any() else label
        for row, label in zip(counts.reshape(len(times), n_names), plain, strict=True)
    ]
