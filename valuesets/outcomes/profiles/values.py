"""Descriptions of utilities and EQ VAS scores, and of how complete the data are."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from valuesets.outcomes.profiles.sample import CELL, Sample
from valuesets.patients.reading.problems import STATUSES

NO_ROW = "no row"
_QUANTILES = {"p5": 0.05, "q1": 0.25, "median": 0.5, "q3": 0.75, "p95": 0.95}
_BIN = 0.05


def summary(sample: Sample, measure: str) -> pd.DataFrame:
    """Summarise the measure "utility" or "vas".

    The columns are visit, group, patients, mean, sd, five quantiles, and the share below 0.
    """
    rows = sample.rows[sample.rows[measure].notna()]
    cells = rows.groupby(CELL, observed=True)[measure]
    table = cells.agg(patients="size", mean="mean", sd="std")
    table[list(_QUANTILES)] = (
        cells.quantile(list(_QUANTILES.values())).to_numpy().reshape(-1, len(_QUANTILES))
    )
    # A state worth exactly 0 can come out a rounding error below it.
    table["below_zero"] = (
        rows.assign(below=rows[measure] < -1e-9).groupby(CELL, observed=True)["below"].mean()
    )
    return table.reset_index()


def utility_histogram(sample: Sample) -> pd.DataFrame:
    """The patients in each bin of utility: visit, group, low, high, patients and share.

    The last bin includes 1.
    """
    rows = sample.rows[sample.rows["utility"].notna()]
    bins = np.minimum(np.floor(rows["utility"] / _BIN + 1e-8), round(1 / _BIN) - 1)
    table = rows.assign(low=(bins * _BIN).round(2) + 0.0).groupby([*CELL, "low"], observed=True).size()
    table = table.reset_index(name="patients")
    table.insert(3, "high", (table["low"] + _BIN).round(2))
    return table.assign(
        share=table["patients"] / table.groupby(CELL, observed=True)["patients"].transform("sum")
    )


def by_level_sum(sample: Sample) -> pd.DataFrame:
    """Utility by level sum score: visit, group, score, patients, and mean, lowest and highest utility."""
    return _utility_by(sample, lambda levels: levels.sum(axis=1))


def by_level_frequency(sample: Sample) -> pd.DataFrame:
    """Utility by level frequency score, with the columns of `by_level_sum`.

    The score 31100 is three dimensions at level 1, one at 2 and one at 3.
    """
    each = range(1, max(sample.instrument.shape) + 1)
    gap = "-" if len(sample.instrument.shape) > 9 else ""  # A count can then have two digits.
    return _utility_by(
        sample,
        lambda levels: np.array([gap.join(str(row.count(n)) for n in each) for row in levels.tolist()]),
    )


def _utility_by(sample: Sample, score_of_levels: Callable[[np.ndarray], np.ndarray]) -> pd.DataFrame:
    rows = sample.rows[(sample.rows["state"] >= 0) & sample.rows["utility"].notna()]
    position, states = pd.factorize(rows["state"])
    scores = score_of_levels(sample.instrument.levels_of(states))
    cells = rows.assign(score=scores[position]).groupby([*CELL, "score"], observed=True)
    return cells["utility"].agg(patients="size", mean="mean", lowest="min", highest="max").reset_index()


def utility_by_vas(sample: Sample) -> pd.DataFrame:
    """Utility in each band of the EQ VAS.

    Its columns are visit, group, the band's start (0, 10, ... 90), patients, and their mean VAS and utility.
    """
    rows = sample.rows.dropna(subset=["vas", "utility"])
    cells = rows.assign(band=np.minimum(rows["vas"] // 10, 9).astype(int) * 10).groupby(
        [*CELL, "band"], observed=True
    )
    return cells.agg(patients=("vas", "size"), vas=("vas", "mean"), utility=("utility", "mean")).reset_index()


def vas_correlations(sample: Sample) -> pd.DataFrame:
    """Correlations of utility with the EQ VAS: visit, group, patients, pearson and spearman.

    They are NaN with under three patients or no variation.
    """
    found = []
    for cell, rows in sample.rows.dropna(subset=["vas", "utility"]).groupby(CELL, observed=True):
        pair = rows[["vas", "utility"]].round(10)
        both = [each.corr(min_periods=3).iloc[0, 1] for each in (pair, pair.rank())]
        found.append((*cell, len(pair), *both))
    return pd.DataFrame(found, columns=[*CELL, "patients", "pearson", "spearman"])


def completeness(sample: Sample) -> pd.DataFrame:
    """What became of each patient at each visit: visit, group, status, patients and share.

    Every patient is expected at every visit.
    """
    rows = sample.rows
    counts = rows.groupby([*CELL, "status"], observed=False).size().unstack()[list(STATUSES)]
    counts.columns = list(STATUSES)
    counts[NO_ROW] = 0
    layout = sample.visits.layout
    if sample.visits.has_id or layout.visit_columns:  # Otherwise nothing links one visit to another.
        frame = sample.visits.frame.loc[rows.index]
        known = rows.assign(death=frame["death"])[rows["patient"] >= 0]
        patients = known.sort_values("visit", kind="stable").drop_duplicates("patient")
        for visit, due in frame.groupby("visit", observed=True)["years"].median().items():
            absent = patients[~patients["patient"].isin(known.loc[known["visit"] == visit, "patient"])]
            has_died = absent["death"] <= due + 1e-9
            for status, among in (("dead", has_died), (NO_ROW, ~has_died)):
                for group, number in absent.loc[among, "group"].value_counts().items():
                    counts.loc[(visit, group), status] += number
    counts = counts[counts.sum(axis=1) > 0].rename_axis(columns="status")
    table = counts.stack().reset_index(name="patients")
    return table.assign(
        share=table["patients"] / table.groupby(CELL, observed=True)["patients"].transform("sum")
    )
