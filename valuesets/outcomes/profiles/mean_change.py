"""The paired change in utility between two visits. It needs the order of the visits, but not their times."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from valuesets.outcomes.distributions import t_95
from valuesets.outcomes.profiles.sample import EVERYONE, Sample, build_sample
from valuesets.patients import Scores, Visits


def of_each_patient(sample: Sample, first: str, second: str) -> pd.DataFrame:
    """A row per patient: their group, their utility `before` and `after`, and whether `dead` by the second.

    A utility is NaN where the patient was not scored, as the dead are not.
    """
    before, after = (sample.utilities_at(visit) for visit in (first, second))
    rows = sample.rows[sample.rows["patient"] >= 0].sort_values("visit", kind="stable")
    # Where a patient moves between groups, theirs is that of the first of the two visits.
    groups = pd.concat([rows[rows["visit"] == first], rows]).drop_duplicates("patient").set_index("patient")
    patients = groups[["group"]].assign(
        before=before.reindex(groups.index), after=after.reindex(groups.index)
    )
    has_died = patients.index.isin(_dead_by(sample, rows, second))
    return patients.assign(dead=has_died & patients["after"].isna())


def _dead_by(sample: Sample, rows: pd.DataFrame, visit: str) -> pd.Series:
    """The patients whom a row, or their time of death, shows to have died by a visit."""
    frame = sample.visits.frame
    is_marked = (rows["status"] == "dead") & (rows["visit"].cat.codes <= sample.visit_names.index(visit))
    times = frame["years"][frame["visit"] == visit].dropna()
    due = times.median() if len(times) else np.nan
    return rows["patient"][is_marked | (frame["death"][rows.index] <= due + 1e-9)]


def by_group(patients: pd.DataFrame) -> pd.DataFrame:
    """Summarise `of_each_patient`, with a row per group.

    The columns are group; pairs, the patients scored at both visits; their means before and after; their
    mean change, with its 95% low and high by the t distribution; and, of the other patients, those who are
    dead and those who are otherwise missing. One pair gives no interval.
    """
    change = patients["after"] - patients["before"]
    paired = patients[["before", "after"]].where(change.notna(), axis=0)
    groups = patients.assign(**paired, change=change).groupby("group", observed=True)
    table = groups.agg(
        pairs=("change", "count"),
        before=("before", "mean"),
        after=("after", "mean"),
        mean=("change", "mean"),
    )
    margin = t_95(table["pairs"] - 1) * groups["change"].sem()
    dead = groups["dead"].sum()
    return table.assign(
        low=table["mean"] - margin,
        high=table["mean"] + margin,
        dead=dead,
        missing=groups.size() - table["pairs"] - dead,
    ).reset_index()


def overall(patients: pd.DataFrame) -> pd.DataFrame:
    """The one row of `by_group` for all patients together."""
    return by_group(patients.assign(group=EVERYONE))


def under_each(visits: Visits, scorings: Iterable[Scores], first: str, second: str) -> pd.DataFrame:
    """The row of `overall` under each way of scoring. Its group is its position."""
    pairings: dict[bytes, pd.DataFrame] = {}
    before, after, dead = [], [], []
    for scores in scorings:
        # Sets that score the same visits pair the same rows, which are found by taking a row's number for
        # its utility.
        if (statuses := scores.status.cat.codes.to_numpy().tobytes()) not in pairings:
            numbered = replace(scores, utility=np.arange(len(scores.utility), dtype=float))
            paired = of_each_patient(build_sample(visits, numbered, None), first, second)
            pairings[statuses] = paired.fillna({"before": -1, "after": -1})
        rows, utility = pairings[statuses], np.append(scores.utility, np.nan)
        before.append(utility[rows["before"].to_numpy(int)])
        after.append(utility[rows["after"].to_numpy(int)])
        dead.append(rows["dead"].to_numpy())
    group = np.repeat(np.arange(len(dead)), list(map(len, dead)))
    columns = {"before": np.concatenate(before), "after": np.concatenate(after), "dead": np.concatenate(dead)}
    return by_group(pd.DataFrame(columns | {"group": group}))
