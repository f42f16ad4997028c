"""The visits to describe, each with its group."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from valuesets.counts import headcount
from valuesets.errors import AnalysisError
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.patients import Scores, Visits
from valuesets.patients.reading.repeats import patients_own
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS
from valuesets.sets.instruments import Instrument

MOST_GROUPS = 8
"""As many as a chart can tell apart by colour."""
MOST_RANKED_GROUPS = 500
"""As many as the chart of mean change can rank, such as a country's hospitals."""
MOST_COLUMNS_OFFERED = 300
"""Only a very wide file's first columns are searched for groups, classes or health states."""
EVERYONE = "All patients"
NOT_GIVEN = "(not given)"
CELL = ["visit", "group"]


@dataclass(frozen=True, eq=False, repr=False)
class Sample:
    """The scored visits that are described, and notes on any that are not."""

    visits: Visits
    scores: Scores
    rows: pd.DataFrame
    """A row per visit: patient (-1 if unknown), visit, group, state, status, utility (NaN for dead) and vas.
    Indexed as `Visits.frame`."""
    notes: tuple[str, ...]
    group_by: str | None
    """The column that puts the patients in their groups."""

    @property
    def instrument(self) -> Instrument:
        if self.visits.instrument is None:
            raise AnalysisError("This needs the patients' answers, and the file holds only their utilities.")
        return self.visits.instrument

    @property
    def groups(self) -> list[str]:
        return list(self.rows["group"].cat.categories)

    @property
    def visit_names(self) -> list[str]:
        return list(self.rows["visit"].cat.categories)

    @cached_property
    def answered_visits(self) -> list[str]:
        """The names of the visits at which anyone has a complete answer."""
        answered = self.rows["visit"][(self.rows["state"] >= 0) | self.rows["utility"].notna()]
        return list(answered.cat.remove_unused_categories().cat.categories)

    def utilities_at(self, visit: str) -> pd.Series:
        """The utility of each patient who is scored at a visit, indexed by patient."""
        rows = self.rows
        rows = rows[(rows["visit"] == visit) & (rows["patient"] >= 0) & rows["utility"].notna()]
        # Where visits have dates, a patient can have two under one name: the earlier counts.
        rows = rows.iloc[np.argsort(self.visits.frame["years"].to_numpy()[rows.index], kind="stable")]
        return rows.drop_duplicates("patient").set_index("patient")["utility"]

    def require_few_groups(self) -> None:
        """Raise unless a chart can give each group a colour or rows of its own."""
        if len(set(self.groups) - {NOT_GIVEN}) > MOST_GROUPS:
            raise AnalysisError(
                f"The patients cannot be grouped by '{self.group_by}'.",
                f"Choose a column with at most {MOST_GROUPS} values.",
            )

    @cached_property
    def states(self) -> pd.DataFrame:
        """The number of patients in each state, by visit and group. Only complete answers count."""
        complete = self.rows[self.rows["state"] >= 0]
        return complete.groupby([*CELL, "state"], observed=True).size().reset_index(name="patients")


def build_sample(visits: Visits, scores: Scores, group_by: str | None, *, simulated: bool = False) -> Sample:
    """Gather the visits to describe. `group_by` is a column of the file, such as the arm's."""
    frame = visits.frame
    shown = frame["visit"].cat.categories[:MOST_SCHEDULED_VISITS]
    visit = frame["visit"].cat.remove_categories(frame["visit"].cat.categories[len(shown) :])
    rows = pd.DataFrame(
        {
            "patient": frame["id"].cat.codes,
            "visit": visit,
            "group": _groups(visits, group_by),
            "state": frame["state"],
            "status": scores.status,
            "utility": np.where(scores.status == "scored", scores.utility, np.nan),
            "vas": frame["vas"],
        }
    )
    left_out = {
        "an extra row of the same patient and visit": frame["repeat"],
        "no visit": frame["visit"].isna(),
        f"a visit after the first {len(shown)}": visit.isna() & frame["visit"].notna(),
    }
    notes = [
        f"Not described: {headcount(int(n.sum()), 'row')} with {why}."
        for why, n in left_out.items()
        if n.any()
    ]
    rows = rows[~frame["repeat"] & visit.notna()]
    rows["group"] = rows["group"].cat.remove_unused_categories()
    return Sample(visits, scores, rows, (*notes, "Simulated data.") if simulated else tuple(notes), group_by)


def grouping_columns(visits: Visits, most: int = MOST_GROUPS) -> list[str]:
    """The columns to group by: the arm, then others that have up to `most` values."""
    columns = [*filter(None, [visits.layout.arm]), *visits.other_columns[:MOST_COLUMNS_OFFERED]]
    return [column for column in columns if can_group_by(visits, column, most)]


def can_group_by(visits: Visits, column: str, most: int | None = None) -> bool:
    """Whether a column gives up to `most` groups. One with many values must not be a measurement or an id.

    Unless told, arms must be few enough for every chart, and other groups for the chart of mean change.
    """
    most = most or (MOST_GROUPS if column == visits.layout.arm else MOST_RANKED_GROUPS)
    if not 1 < len(visits.table.distinct(column)) <= 4 * most:
        return False
    groups = len(visits.column(column).cat.categories)
    if groups <= MOST_GROUPS:
        return groups > 1
    has_fractions = (visits.table.distinct_numbers(column, "point") % 1 > 0).any()
    return groups <= min(most, visits.n_patients / 2) and not has_fractions


def patients_column(visits: Visits, column: str) -> pd.Categorical:
    """A column with its gaps filled from the patient's other rows, where those agree."""
    labels = visits.column(column).array
    codes, _ = patients_own(labels.codes, visits.frame["id"].cat.codes.to_numpy())
    return pd.Categorical.from_codes(codes, dtype=labels.dtype)


def _groups(visits: Visits, column: str | None) -> pd.Categorical:
    """Each visit's group. The reference arm comes first, and a blank is a group of its own."""
    if column is None:
        return pd.Categorical.from_codes(np.zeros(len(visits.frame), np.int8), [EVERYONE])
    if column == visits.layout.arm:
        groups = visits.frame["arm"].array
        groups = groups.reorder_categories(reference_first(visits))
        groups = groups.rename_categories(visits.arm_name)
    else:
        groups = patients_column(visits, column)
    return groups.set_categories(list(dict.fromkeys([*groups.categories, NOT_GIVEN]))).fillna(NOT_GIVEN)
