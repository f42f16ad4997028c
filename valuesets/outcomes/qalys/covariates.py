"""A patient's characteristics: what a column holds for them at or before baseline, and never later."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.qalys.baseline import at_screening
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits
from valuesets.patients.reading.dates import are_dates, find_order, read_days

MOST_CATEGORIES = 60
_DATES_SAMPLED = 20
_NEGATIVE_CODES = (-7, -8, -9, -77, -88, -95, -96, -97, -98, -99, -888, -998, -999, -9998, -9999)
_HIGH_CODES = (99, 888, 997, 998, 999, 8888, 9998, 9999, 99999)
_FAR_BELOW, _FAR_ABOVE = 4, 1.6
"""A code must be this many times the lowest or the highest of the other values."""


@dataclass(frozen=True, eq=False)
class Covariate:
    """One column's value for each patient at baseline, as numbers to adjust for."""

    column: str
    values: Floats
    """A row per patient, and one column or one for each category; NaN if missing."""
    is_numeric: bool
    coded_missing: int
    """How many of the missing had a code such as -99."""

    @property
    def missing(self) -> int:
        return int(np.isnan(self.values[:, 0]).sum())

    @property
    def filled(self) -> Floats:
        """The values with no gaps.

        A missing number takes the mean of all arms together, and a missing category is a class of its own.
        """
        return np.where(np.isnan(self.values), np.nanmean(self.values) if self.is_numeric else 0, self.values)


def read_covariates(
    visits: Visits, follow_up: FollowUp, numeric: Sequence[str], categorical: Sequence[str]
) -> list[Covariate]:
    """Read these columns at baseline, as numbers or as categories. As a number, a date is a count of days."""
    found = []
    for column in numeric:
        rows, coded = _baseline_rows(visits, follow_up, column)
        by_row = days_of(visits, column) if holds_dates(visits, column) else visits.numbers(column)
        numbers = np.where(rows >= 0, by_row[rows], np.nan)
        if (unreadable := (rows >= 0) & ~np.isfinite(numbers)).any():
            examples = list_some(visits.column(column).iloc[rows[unreadable]].unique(), 3)
            raise AnalysisError(
                f"'{column}' is not all numbers ({examples}).",
                "Adjust for it as categories instead.",
                setting="covariate",
            )
        unknown = _unknown_of_two(numbers)
        numbers[unknown] = np.nan
        found.append(Covariate(column, numbers[:, None], True, coded + int(unknown.sum())))
    for column in categorical:
        rows, coded = _baseline_rows(visits, follow_up, column)
        found.append(
            Covariate(column, indicators(_groups(visits, column, rows, MOST_CATEGORIES)), False, coded)
        )
    return found


def indicators(groups: pd.Categorical) -> Floats:
    """Turn categories into a column of 0 and 1 for each, with NaN where missing."""
    return np.where(
        groups.codes[:, None] < 0, np.nan, groups.codes[:, None] == np.arange(len(groups.categories))
    )


def categories_of(visits: Visits, follow_up: FollowUp, column: str, most: int) -> pd.Categorical:
    """Read a column at baseline as up to `most` categories."""
    return _groups(visits, column, _baseline_rows(visits, follow_up, column)[0], most)


def holds_numbers(visits: Visits, column: str) -> bool:
    """Whether a column holds numbers or many dates, as against names or codes that the file labels."""
    require_column(visits, column)
    values = visits.column(column)
    if len(values.cat.categories) > MOST_CATEGORIES and holds_dates(visits, column):
        return True
    is_number = np.isfinite(visits.numbers(column)[values.notna().to_numpy()])
    return not is_labelled(visits, column, len(values.cat.categories)) and bool(is_number.mean() > 0.5)


def is_labelled(visits: Visits, column: str, n_values: int) -> bool:
    """Whether the file has labels for at least half of a column's values, which makes them codes."""
    return len(visits.table.labels.get(column, ())) >= n_values / 2


def holds_dates(visits: Visits, column: str) -> bool:
    """Whether a column holds dates that are not plain numbers."""
    return are_dates(visits.table.distinct(column)[:_DATES_SAMPLED], name="")


def days_of(visits: Visits, column: str) -> Floats:
    """Read a column of dates as a count of days for each row."""
    try:
        order = visits.layout.date_order or find_order(visits.table, [column])
    except ChoiceNeeded:
        raise AnalysisError(
            f"The dates in '{column}' do not show whether the day or the month comes first.",
            "Write them as 2024-12-31, or adjust for them as categories.",
            setting="covariate",
        ) from None
    cells = visits.source.cells(column)
    return np.asarray(read_days(cells.texts, order)[cells.codes])


def rows_by_baseline(visits: Visits, follow_up: FollowUp) -> Ints:
    """List the patients' rows from baseline or before, the earliest first."""
    # Age and sex are often recorded only at screening.
    times = np.where(np.isnan(follow_up.times) & at_screening(visits), -np.inf, follow_up.times)
    rows = np.flatnonzero((follow_up.patient >= 0) & (times <= 0))
    return rows[np.argsort(times[rows], kind="stable")]


def is_missing_code(numbers: Floats) -> Mask:
    """Mark the numbers that stand for "not known", such as an age of -99."""
    is_code = np.isin(numbers, _missing_codes(numbers[np.isfinite(numbers)]))
    return is_code | _unknown_of_two(np.where(is_code, np.nan, numbers))


def require_column(visits: Visits, column: str) -> None:
    if column not in visits.table.cells.columns:
        others = (
            f"Choose from {list_some(visits.other_columns)}." if visits.other_columns else "Leave it out."
        )
        raise AnalysisError(f"The file has no column '{column}'.", others)


def _groups(visits: Visits, column: str, rows: Ints, most: int) -> pd.Categorical:
    groups = visits.column(column).array.take(rows, allow_fill=True).remove_unused_categories()
    if len(groups.categories) > most:
        raise AnalysisError(
            f"'{column}' has {len(groups.categories):,} different values, "
            f"too many for groups (at most {most}).",
            "Group them in the file, or choose another column.",
        )
    return groups


def _baseline_rows(visits: Visits, follow_up: FollowUp, column: str) -> tuple[Ints, int]:
    """Find each patient's row to read, or -1; and count the patients who have only a code for missing."""
    require_column(visits, column)
    rows = rows_by_baseline(visits, follow_up)
    rows = rows[visits.column(column).notna().to_numpy()[rows]]
    numbers = visits.numbers(column)[rows]
    is_code = np.isin(numbers, _missing_codes(numbers[np.isfinite(numbers)]))
    known = rows[~is_code]
    if not len(known):
        raise AnalysisError(
            f"'{column}' has no value at or before baseline, and a later one may be an effect of treatment.",
            "Put it on the baseline rows, or choose another column.",
        )
    latest = np.full(follow_up.n_patients, -1)
    latest[follow_up.patient[known]] = known
    return latest, int((latest[np.unique(follow_up.patient[rows[is_code]])] < 0).sum())


def _unknown_of_two(numbers: Floats) -> Mask:
    """Mark an 8 or 9 beside a yes and a no, which means "not known"."""
    is_code = np.isin(numbers, (8, 9))
    others = np.unique(numbers[np.isfinite(numbers) & ~is_code]).tolist()
    return is_code & (others in ([0, 1], [1, 2]))


def _missing_codes(numbers: Floats) -> list[int]:
    """List the usual codes for missing that lie far outside the other values: an age of 99 is an age."""
    others = numbers[~np.isin(numbers, (-1, *_NEGATIVE_CODES, *_HIGH_CODES))]
    low, high = others.min(initial=0), others.max(initial=0)
    never_negative = low >= 0 and len(np.unique(others)) > 2
    return [
        *([-1] if never_negative and not (others == 0).any() else []),
        *(code for code in _NEGATIVE_CODES if code < _FAR_BELOW * low),
        *(code for code in _HIGH_CODES if len(others) and code > _FAR_ABOVE * high),
    ]
