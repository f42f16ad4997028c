"""Known-groups validity: whether utility tells apart classes of patients who are known to differ."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import fdtrc, stdtr, stdtrit

from valuesets.arrays import Floats, Ints
from valuesets.errors import AnalysisError
from valuesets.outcomes.profiles.sample import MOST_COLUMNS_OFFERED, MOST_GROUPS, Sample, patients_column
from valuesets.patients import Scores

VAS = "\0vas"
"""Stands for the EQ VAS, in place of a column's name."""
DRAWS = 1_000
SEED = 1
_MOST_CLASSES = MOST_GROUPS + 2
_MOSTLY_NUMBERS = 0.7
"""The share of a column's different values that must be numbers for it to be cut at its quartiles."""


@dataclass(frozen=True, eq=False)
class KnownGroups:
    """Mean utility in each class, with the F statistic and p value of a one-way ANOVA."""

    means: pd.DataFrame
    """class, patients, mean, sd, and the mean's 95% low and high."""
    differences: pd.DataFrame
    """first, second, difference, low, high and p, by the two-sample t test."""
    f: float
    p: float


@dataclass(frozen=True)
class Efficiency:
    """The ratio of two value sets' F statistics on the same patients, with a bootstrap interval."""

    f: float
    other_f: float
    low: float
    high: float

    @property
    def ratio(self) -> float:
        return self.f / self.other_f


def class_columns(sample: Sample) -> list[str]:
    """The columns that can give classes: those with a few values, or numbers to cut at their quartiles."""
    visits, found = sample.visits, [VAS] if sample.rows["vas"].notna().any() else []
    for column in [*visits.other_columns[:MOST_COLUMNS_OFFERED], *filter(None, [visits.layout.arm])]:
        distinct = len(visits.table.distinct(column))
        numeric = (
            distinct > MOST_GROUPS
            and np.isfinite(visits.table.distinct_numbers(column, "point")).mean() > _MOSTLY_NUMBERS
        )
        if 1 < distinct <= _MOST_CLASSES or numeric:
            found.append(column)
    return found


def classify(sample: Sample, column: str, visit: str, group: str | None = None) -> pd.Series:
    """The class of each patient who has a utility at a visit, indexed as `Visits.frame`."""
    rows = sample.rows[(sample.rows["visit"] == visit) & sample.rows["utility"].notna()]
    rows = rows if group is None else rows[rows["group"] == group]
    if column == VAS:
        return _by_quartiles(rows["vas"].dropna())
    labels = pd.Series(patients_column(sample.visits, column))
    if len(labels.cat.categories) <= _MOST_CLASSES:
        return labels[rows.index].dropna().cat.remove_unused_categories()
    numbers = pd.Series(sample.visits.numbers(column)).groupby(labels, observed=True).transform("first")
    return _by_quartiles(numbers[rows.index].dropna())


def _by_quartiles(values: pd.Series) -> pd.Series:
    """Three classes: the lowest quarter, the middle half and the highest quarter."""
    low, high = values.quantile([0.25, 0.75])
    names = [
        f"{low:g} or less",
        f"Between {low:g} and {high:g}",
        f"{high:g} or more" if high > low else f"Over {low:g}",
    ]
    codes = np.select([values <= low, values >= high], [0, 2], 1)
    return pd.Series(pd.Categorical.from_codes(codes, names), values.index).cat.remove_unused_categories()


def compare_classes(utility: Floats, classes: pd.Series) -> KnownGroups:
    """Test whether mean utility differs between the classes. `utility` is aligned to `Visits.frame`."""
    values = pd.Series(utility[classes.index], classes.index)
    f = _checked_f(values.to_numpy(), classes.cat.codes.to_numpy())
    means = values.groupby(classes, observed=True).agg(patients="size", mean="mean", sd="std")
    margin = stdtrit(means["patients"] - 1, 0.975) * means["sd"] / np.sqrt(means["patients"])
    means = means.assign(low=means["mean"] - margin, high=means["mean"] + margin).reset_index(names="class")
    p = float(fdtrc(len(means) - 1, len(values) - len(means), f))
    return KnownGroups(means, pairwise_differences(means), f, p)


def pairwise_differences(means: pd.DataFrame) -> pd.DataFrame:
    """The two-sample t test of each pair of classes, with their variance pooled."""
    rows = []
    for one, other in combinations(means.fillna({"sd": 0}).to_dict("records"), 2):
        freedom = one["patients"] + other["patients"] - 2
        squares = sum((each["patients"] - 1) * each["sd"] ** 2 for each in (one, other))
        error = (
            np.sqrt(squares / freedom * (1 / one["patients"] + 1 / other["patients"])) if squares else np.nan
        )
        difference, margin = one["mean"] - other["mean"], stdtrit(freedom, 0.975) * error
        p = 2 * stdtr(freedom, -abs(difference) / error)
        rows.append((one["class"], other["class"], difference, difference - margin, difference + margin, p))
    return pd.DataFrame(rows, columns=["first", "second", "difference", "low", "high", "p"])


def relative_efficiency(scores: Scores, other: Scores, classes: pd.Series) -> Efficiency:
    """Compare how well two value sets tell the classes apart.

    Patients are resampled within their class, and both sets share each draw.
    """
    both = np.column_stack([scores.utility[classes.index], other.utility[classes.index]])
    known = ~np.isnan(both).any(axis=1)
    both, codes = both[known], pd.factorize(classes[known], sort=True)[0]
    f, other_f = (_checked_f(values, codes) for values in both.T)
    if other_f < 1e-12:
        raise AnalysisError(
            f"Every class has the same mean under {other.name}, so there is no ratio to give."
        )
    random, sizes = np.random.default_rng(SEED), np.bincount(codes)
    sums, squares = np.zeros((2, len(sizes), DRAWS, 2))
    for code, size in enumerate(sizes):
        # Patients in one state are alike, so a draw need only count each state.
        pairs, counts = np.unique(both[codes == code], axis=0, return_counts=True)
        drawn = random.multinomial(size, counts / size, DRAWS)
        sums[code], squares[code] = drawn @ pairs, drawn @ pairs**2
    with np.errstate(divide="ignore", invalid="ignore"):
        drawn_f = _f_statistic(sizes[:, None, None], sums, squares)
        low, high = np.nanpercentile(drawn_f[:, 0] / drawn_f[:, 1], [2.5, 97.5])
    return Efficiency(f, other_f, float(low), float(high))


def _checked_f(values: Floats, codes: Ints) -> float:
    """The F statistic, or an error where the classes cannot be tested."""
    sizes = np.bincount(codes)
    if len(sizes) < 2 or len(values) <= len(sizes):
        raise AnalysisError(
            "This needs two classes or more, with several patients.", "Choose another column or visit."
        )
    if pd.Series(values).groupby(codes).nunique().max() < 2:
        raise AnalysisError("Utility does not vary within any class, so the classes cannot be tested.")
    sums, squares = (np.bincount(codes, weights).astype(float) for weights in (values, values**2))
    return float(_f_statistic(sizes, sums, squares))


def _f_statistic(sizes: Ints, sums: Floats, squares: Floats) -> Floats:
    """The F statistic of a one-way ANOVA, from totals by class along the first axis."""
    explained = (sums**2 / sizes).sum(axis=0)
    between = np.maximum(explained - sums.sum(axis=0) ** 2 / sizes.sum(), 0)
    within = squares.sum(axis=0) - explained
    return (between / (len(sizes) - 1)) / (within / (sizes.sum() - len(sizes)))
