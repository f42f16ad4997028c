"""What the columns with no role hold for each patient. The checks of a trial's design all read these."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.caveats import ChoiceNeeded
from valuesets.outcomes.comparing.column_meanings import names_a_cluster, names_a_period, names_a_trait
from valuesets.outcomes.qalys.covariates import (
    MOST_CATEGORIES,
    is_labelled,
    is_missing_code,
    rows_by_baseline,
)
from valuesets.outcomes.qalys.follow_up import FollowUp
from valuesets.patients import Visits

_NEARLY_ALL = 0.9
_TELLING = (names_a_trait, names_a_cluster, names_a_period)
_MOST_WORK = 4_500_000
"""How much is read unasked, in rows of one column: 30 columns of 100,000 rows, or 80 of a small file."""
_WORK_OF_A_COLUMN, _WORK_OF_A_TEXT = 50_000, 60


@dataclass(frozen=True, eq=False)
class Characteristic:
    """One column, with a value for each patient."""

    column: str
    groups: pd.Categorical | None
    """Its values at baseline as categories. None if there are too many for patients to share them."""
    numbers: Floats | None
    """Its values at baseline, NaN where missing. None if it does not hold numbers."""
    throughout: pd.Categorical | None = None
    """Its categories from any visit. None if there are too many, or if a patient's changes."""


def columns_to_search(visits: Visits) -> list[str]:
    """Choose as many of the columns with no role as can be read quickly, the likeliest to matter first."""
    work = {
        column: _WORK_OF_A_COLUMN + len(visits.frame) + _WORK_OF_A_TEXT * len(visits.table.distinct(column))
        for column in visits.other_columns
    }
    in_turn = sorted(work, key=lambda each: (not any(names(each) for names in _TELLING), work[each]))
    spent_before = np.cumsum([0, *map(work.get, in_turn)])
    chosen = {column for column, spent in zip(in_turn, spent_before, strict=False) if spent < _MOST_WORK}
    return [column for column in work if column in chosen]


def read_characteristics(visits: Visits, follow_up: FollowUp, columns: Iterable[str]) -> list[Characteristic]:
    """Read these columns. One that cannot be read raises nothing, since nobody asked for it."""
    early = rows_by_baseline(visits, follow_up)
    return [_read(visits, follow_up, column, early) for column in columns]


def one_per_patient(values: pd.Categorical, follow_up: FollowUp) -> tuple[pd.Categorical, int]:
    """Give each patient's value from any of their rows, and count the patients for whom it changes."""
    known = (values.codes >= 0) & (follow_up.patient >= 0)
    patient, codes = follow_up.patient[known].astype(np.intp), values.codes[known]
    own, changes = np.full(follow_up.n_patients, -1, codes.dtype), np.zeros(follow_up.n_patients, bool)
    own[patient] = codes
    changes[patient[own[patient] != codes]] = True
    return pd.Categorical.from_codes(own, dtype=values.dtype, validate=False), int(changes.sum())


def _read(visits: Visits, follow_up: FollowUp, column: str, early: Ints) -> Characteristic:
    cells = visits.source.cells(column)
    is_shared = len(cells.texts) <= max(follow_up.n_patients / 2 + 2, MOST_CATEGORIES)
    labels = cells.as_labels() if is_shared else None
    early = early[~cells.missing[cells.codes[early]] if labels is None else labels.codes[early] >= 0]
    rows = np.full(follow_up.n_patients, -1)
    rows[follow_up.patient[early]] = early
    text = np.where(rows >= 0, cells.codes[rows], len(cells.texts) - 1)

    numbers, holders = None, np.bincount(text[rows >= 0], minlength=len(cells.texts))
    with suppress(ChoiceNeeded):  # The decimal mark is in doubt.
        of_text = cells.numbers(visits.layout.decimal)
        of_text[(holders == 0) | ~np.isfinite(of_text)] = np.nan
        if holders[~np.isnan(of_text)].sum() > _NEARLY_ALL * holders.sum():
            is_code = is_missing_code(of_text)
            rows[is_code[text]], of_text[is_code] = -1, np.nan
            numbers = of_text[text]
    if labels is None:
        return Characteristic(column, None, numbers)
    throughout, changes = one_per_patient(labels, follow_up)
    return Characteristic(
        column,
        labels.take(rows, allow_fill=True),
        None if is_labelled(visits, column, len(labels.categories)) else numbers,
        None if changes else throughout,
    )
