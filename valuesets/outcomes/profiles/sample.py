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


def grouping_columns(visits: Visits) -> list[str]:
    """The columns to group by: the arm, then others with few enough values to tell apart in a chart."""
    columns = [*filter(None, [visits.layout.arm]), *visits.other_columns[:MOST_COLUMNS_OFFERED]]
    return [column for column in columns if can_group_by(visits, column)]


def can_group_by(visits: Visits, column: str) -> bool:
    is_short = 1 < len(visits.table.distinct(column)) <= 4 * MOST_GROUPS
    return is_short and 1 < len(visits.column(column).cat.categories) <= MOST_GROUPS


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
