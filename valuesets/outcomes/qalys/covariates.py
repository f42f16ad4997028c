"""A patient's characteristics: the earliest value recorded for them in a column."""

import numpy as np
import pandas as pd

from valuesets.arrays import Flags, Floats, Ints
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.options import ComparisonOptions
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits

MOST_CATEGORIES = 60


def _earliest_rows(visits: Visits, follow_up: FollowUp, column: str) -> tuple[Ints, Flags]:
    if column not in visits.table.cells.columns:
        raise AnalysisError(
            f"The file has no column '{column}'. Choose from {list_some(visits.other_columns)}."
        )
    known = visits.column(column).notna().to_numpy() & (follow_up.patient >= 0)
    # Visits before baseline count too: age and sex are often recorded only at screening.
    rows = np.flatnonzero(known)
    rows = rows[np.argsort(follow_up.times[rows], kind="stable")][::-1]
    earliest = np.full(follow_up.n_patients, -1)
    earliest[follow_up.patient[rows]] = rows
    return earliest, earliest >= 0


def categories_of(
    visits: Visits, follow_up: FollowUp, column: str, most: int = MOST_CATEGORIES
) -> pd.Categorical:
    rows, _ = _earliest_rows(visits, follow_up, column)
    groups = visits.column(column).array.take(rows, allow_fill=True).remove_unused_categories()
    if len(groups.categories) > most:
        raise AnalysisError(
            f"'{column}' has {len(groups.categories):,} different values, too many for groups (at most "
            f"{most}). Group them in the file, or choose another column."
        )
    return groups


def numbers_of(visits: Visits, follow_up: FollowUp, column: str) -> Floats:
    rows, known = _earliest_rows(visits, follow_up, column)
    numbers = np.where(known, visits.numbers(column)[rows], np.nan)
    if (unreadable := known & ~np.isfinite(numbers)).any():
        examples = list_some(visits.column(column).iloc[rows[unreadable]].unique(), 3)
        raise AnalysisError(
            f"'{column}' is not all numbers ({examples}). Adjust for it as categories instead."
        )
    return numbers


def covariate_matrix(visits: Visits, follow_up: FollowUp, options: ComparisonOptions) -> Floats:
    """A row per patient, with NaN where a covariate is missing."""
    columns = [numbers_of(visits, follow_up, column) for column in options.numeric_covariates]
    for column in options.categorical_covariates:
        groups = categories_of(visits, follow_up, column)
        columns += [
            np.where(groups.codes < 0, np.nan, groups.codes == i)
            for i in range(max(len(groups.categories), 1))
        ]
    return np.column_stack(columns) if columns else np.empty((follow_up.n_patients, 0))
