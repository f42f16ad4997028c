"""How answers changed between two visits, for patients with a complete state at both."""

import math

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.errors import AnalysisError
from valuesets.outcomes.profiles.sample import Sample
from valuesets.sets.reference.dsu import DsuMapping

PARETIAN = ("Better", "Mixed", "No change", "No problems", "Worse")
_GRID_BINS = 25


def pair_up(sample: Sample, first: str, second: str) -> pd.DataFrame:
    """A row per patient: their group at the first visit, and their state `before` and `after`."""
    sample.require_few_groups()
    if first == second:
        raise AnalysisError("Choose two different visits to compare.")
    rows = sample.rows[(sample.rows["state"] >= 0) & (sample.rows["patient"] >= 0)]
    # Where visits have dates, a patient can have two under one name: the earlier counts.
    rows = rows.iloc[np.argsort(sample.visits.frame["years"].to_numpy()[rows.index], kind="stable")]
    before, after = (rows[rows["visit"] == visit].drop_duplicates("patient") for visit in (first, second))
    pairs = before[["patient", "group", "state"]].merge(after[["patient", "state"]], on="patient")
    if pairs.empty:
        raise AnalysisError(
            f"No patient has a complete answer at both {first} and {second}.",
            "Choose other visits, or check the patient id on the Upload page.",
        )
    return pairs.set_axis(["patient", "group", "before", "after"], axis=1)


def _steps(sample: Sample, pairs: pd.DataFrame) -> Ints:
    """Each patient's change of level in each dimension; positive is worse."""
    return sample.instrument.levels_of(pairs["after"]) - sample.instrument.levels_of(pairs["before"])


def paretian(sample: Sample, pairs: pd.DataFrame, *, no_problems_apart: bool = True) -> pd.DataFrame:
    """The Paretian classification of health change. Its columns are group, change, patients and share."""
    steps = _steps(sample, pairs)
    better, worse = (steps < 0).any(axis=1), (steps > 0).any(axis=1)
    healthy = (pairs["before"] == 0) & (pairs["after"] == 0) & no_problems_apart
    change = np.select(
        [better & worse, better, worse, healthy], ["Mixed", "Better", "Worse", "No problems"], "No change"
    )
    classes = [name for name in PARETIAN if no_problems_apart or name != "No problems"]
    classified = pd.DataFrame(
        {"group": pairs["group"].cat.remove_unused_categories(), "change": pd.Categorical(change, classes)}
    )
    table = classified.groupby(["group", "change"], observed=False).size().reset_index(name="patients")
    return table.assign(
        share=table["patients"] / table.groupby("group", observed=True)["patients"].transform("sum")
    )


def by_dimension(sample: Sample, pairs: pd.DataFrame) -> pd.DataFrame:
    """Change in each dimension: group, dimension, the numbers better, same and worse, and superiority.

    That is the probability of superiority, in which no change counts as half.
    """
    rows = []
    for group, own in pairs.groupby("group", observed=True):
        for dimension, steps in zip(sample.instrument.dimensions, _steps(sample, own).T, strict=True):
            better, same, worse = (
                int(np.count_nonzero(flags)) for flags in (steps < 0, steps == 0, steps > 0)
            )
            rows.append((group, dimension.name, better, same, worse, (better + same / 2) / len(own)))
    return pd.DataFrame(rows, columns=["group", "dimension", "better", "same", "worse", "superiority"])


def profile_grid(sample: Sample, pairs: pd.DataFrame) -> pd.DataFrame:
    """The health profile grid: patients by their state's rank (1 is best) before and after, in bands.

    group, the first and last rank of the band before and after, patients, and how many of them moved up.
    """
    rank = pd.Series(_state_utilities(sample)).round(10).rank(method="min", ascending=False).to_numpy(int)
    width = math.ceil(len(rank) / _GRID_BINS)
    before, after = rank[pairs["before"]], rank[pairs["after"]]
    banded = pairs[["group"]].assign(
        before_from=(before - 1) // width * width + 1,
        after_from=(after - 1) // width * width + 1,
        up=after < before,
    )
    cells = banded.groupby(["group", "before_from", "after_from"], observed=True)["up"]
    table = cells.agg(patients="size", moved_up="sum").reset_index()
    for position, side in ((2, "before"), (4, "after")):
        table.insert(position, f"{side}_to", np.minimum(table[f"{side}_from"] + width - 1, len(rank)))
    return table


def _state_utilities(sample: Sample) -> Floats:
    """The utility by which each state is ranked.

    One ranking serves everyone, so utilities that depend on the patient are averaged.
    """
    if isinstance(tariff := sample.scores.tariff, DsuMapping):
        return tariff.utilities.mean(axis=(0, 1))
    return np.mean([value_set.utilities for value_set in sample.scores.value_sets], axis=0)
