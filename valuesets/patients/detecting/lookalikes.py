"""What the columns that have no role look like, from their names and their values."""

import re
from contextlib import suppress
from functools import cached_property

import numpy as np

from valuesets.arrays import Floats, Mask
from valuesets.errors import ValueSetsError
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.answer_columns import Candidates
from valuesets.patients.detecting.arms import evidence, groupings, outranks, split_alike
from valuesets.patients.detecting.column_names import words
from valuesets.patients.detecting.cost_columns import Category, Totals, categories, may_be_spending
from valuesets.patients.detecting.follow_up import SurvivalColumns, unnamed_follow_up
from valuesets.patients.detecting.patient_and_time import (
    FEW_ROWS,
    MOST_ROWS,
    could_name_patients,
    id_like,
    time_columns,
)
from valuesets.patients.detecting.patterns import (
    MOST_LOOKED_AT,
    SAMPLE,
    Patterns,
    holds_dates,
    holds_fractions,
    titles,
)
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.dates import read_days
from valuesets.patients.reading.deaths import as_marks, says_dead
from valuesets.patients.reading.problems import SCORED
from valuesets.patients.reading.visit_times import date_order, earliest
from valuesets.patients.resource_use import already_priced
from valuesets.patients.visit_names import in_years, is_visit_word, unit_in
from valuesets.patients.visits import Visits

_ABOUT_RESPONSE = re.compile(
    r"complet|missing|withdr|dropout|drop out|\blost|\bltfu|respon|attend|assisted|timestamp"
)
_MOST_POSSIBLE_ARMS = 6
"""Where more columns than this divide the patients evenly, as in a registry, that marks none as the arm."""
_LATEST_EVENT = 2
"""The latest time of death, in multiples of follow-up. Larger numbers are more likely amounts than times."""
_IMPUTED = re.compile(r"[lbw]ocf|imputed|carried forward", re.IGNORECASE)
_MOST_IMPUTATION_MARKS = 10
_END_OF_FOLLOW_UP = 0.9
"""Follow-up is taken to end at this quantile of the patients' last answers."""
_EARLY = 0.85
"""Dated answers stop early if they stop before this share of follow-up."""
_LEAST_FILLER = 0.1
"""A value that stands for "nothing happened" makes up at least this share of a column's values."""
_MOST_OTHERS_STOPPING = 0.75
"""Where every marked patient stops early, fewer than this share of the others must."""
_LEAST_MARKED = 3
_LEAST_MARKED_STOPPING = 0.6
_LEAST_EXCESS_STOPPING = 0.5
"""Otherwise: how many must be marked, the share of them who stop, and its excess over the others' share."""


class Lookalikes:
    """The unused columns of a file that was read, by the role that they look as if they should have."""

    def __init__(self, visits: Visits) -> None:
        self._visits, self._table, self._layout = visits, visits.table, visits.layout
        used = visits.layout.columns
        self.unused = [column for column in self._table.columns if column not in used]
        self._patterns = Patterns(self._table)

    @cached_property
    def candidates(self) -> Candidates:
        return Candidates(self._table, layout=self._layout)

    @cached_property
    def ids(self) -> list[str]:
        """The columns that could be the patient id, where none is."""
        if self._layout.id:
            return []
        table, spare = self._table, self.unused[:MOST_LOOKED_AT]
        all_differ = (
            c for c in spare if len(table.distinct(c)) == len(table.rows) > FEW_ROWS and c not in self.costs
        )
        named = id_like(table, spare)
        if self._layout.visit_columns:  # With a row per patient, an id hardly repeats.
            named = [column for column in named if not self._patterns.repeats(column)]
        return named or [column for column in all_differ if could_name_patients(table, column)]

    @cached_property
    def visit_dates(self) -> list[str]:
        """The columns that could be each visit's date, beside a time that is not a date."""
        table, layout = self._table, self._layout
        if not layout.id or not layout.time or holds_dates(table, layout.time):
            return []
        dates = (c for c in time_columns(table) if c in self.unused and holds_dates(table, c))
        return [column for column in dates if self._patterns.share_apart(layout.id, column) > MOST_ROWS]

    @cached_property
    def arms(self) -> list[str]:
        """The columns that could be the arm.

        Beside an arm that is used, only a column that is more plainly the randomised one.
        """
        table, layout = self._table, self._layout
        others = {*self.deaths, *(column for each in self._costs for column in each.columns.values())}
        spare = [column for column in self.unused[:MOST_LOOKED_AT] if column not in others]
        if layout.arm:
            rivals = [column for column in spare if outranks(table, column, layout.arm)]
            found = groupings(self._patterns, layout.id, rivals)
            return [column for column in found if not split_alike(self._patterns, layout.arm, column)]
        found = groupings(self._patterns, layout.id, spare) or [
            column
            for column in groupings(self._patterns, layout.id, spare, unevenly=True)
            if column not in self.endings
        ]
        if len(found) > _MOST_POSSIBLE_ARMS:
            found = [column for column in found if evidence(table, column)]
        return [column for column in found if column not in layout.not_arms]

    @cached_property
    def imputed(self) -> list[str]:
        """Columns that mark some rows as filled in by an analyst, as CDISC's DTYPE does."""
        few = (
            c for c in self.unused[:MOST_LOOKED_AT] if len(self._table.distinct(c)) <= _MOST_IMPUTATION_MARKS
        )
        return [c for c in few if any(map(_IMPUTED.fullmatch, self._table.distinct(c)))]

    @cached_property
    def deaths(self) -> list[str]:
        """The columns whose names or cells speak of deaths that are not otherwise known."""
        layout = self._layout
        named = [c for c in self.unused if any(map(vocabulary.DEATH.intersection, titles(self._table, c)))]
        if layout.death or layout.died:
            return []
        if any(at.death for at in layout.visit_columns):
            return [column for column in named if self._marks_the_living(column)]
        return named + [c for c in self.unused[:MOST_LOOKED_AT] if c not in named and self._says_dead(c)]

    @cached_property
    def deaths_between_visits(self) -> list[str]:
        """Flags of death for a time at which the file has no visit, beside those that are used."""
        if self._layout.death or not any(at.death for at in self._layout.visit_columns):
            return []
        named = (c for c in self.unused if vocabulary.DEATH.intersection(words(c)) and re.search(r"\d", c))
        marks = {
            column: as_marks(Cells.of(self._table, column)) for column in named if column not in self.deaths
        }
        return [column for column, marked in marks.items() if marked is not None and marked.any()]

    def _marks_the_living(self, column: str) -> bool:
        """Whether it marks as dead someone whom the columns in use leave alive."""
        marked = as_marks(self._visits.source.cells(column))
        return marked is not None and bool((marked & self._visits.frame["death"].isna()).any())

    def _says_dead(self, column: str) -> bool:
        texts = [*self._table.distinct(column)[:SAMPLE], *self._table.labels.get(column, {}).values()]
        worded = {text for text in texts if not text[-1:].isdigit() and says_dead(text)}
        return bool(worded) and bool(Cells.of(self._table, column).labelled().isin(worded).any())

    @cached_property
    def endings(self) -> list[str]:
        """Columns that single out patients whose answers stop early, as a record of deaths does."""
        if not self._may_hold_deaths:
            return []
        patient = self._visits.frame["id"].cat.codes.to_numpy()
        stopped, seen = self._stopped(patient)
        if not stopped.any():
            return []
        return [
            column for column in self._may_hold_deaths if self._singles_out(column, patient, stopped, seen)
        ]

    @cached_property
    def survival(self) -> SurvivalColumns | None:
        """A flag and a time that behave as deaths and follow-up do."""
        return unnamed_follow_up(self._table, self._layout, self._may_hold_deaths)

    @cached_property
    def _may_hold_deaths(self) -> list[str]:
        """The columns whose values are worth searching for deaths, where no name speaks of any."""
        visits, layout = self._visits, self._layout
        has_deaths = layout.death or layout.died or any(at.death for at in layout.visit_columns)
        if has_deaths or self.deaths or not self.unused or not visits.has_time or not visits.n_patients:
            return []
        if not layout.id and not layout.visit_columns:
            return []
        costs = {column for each in self._costs for column in each.columns.values()}
        return [
            column
            for column in self.unused[:MOST_LOOKED_AT]
            if column not in costs and not _ABOUT_RESPONSE.search(" ".join(words(column)))
        ]

    @cached_property
    def late_events(self) -> dict[str, bool]:
        """Columns that give a few patients one time each, always soon after their last answers.

        With each, whether any falls within follow-up, where a death would change a result.
        """
        visits = self._visits
        sparse = [column for column in self._may_hold_deaths if self._is_sparse(column)]
        if not sparse or visits.time_obstacle:
            return {}
        patient, years = visits.frame["id"].cat.codes.to_numpy(), visits.frame["years"].to_numpy()
        answered = (visits.frame["status"].cat.codes.to_numpy() == SCORED) & ~np.isnan(years)
        last, end = -earliest(np.where(answered, -years, np.nan), patient), years[answered].max(initial=0)

        found = {}
        for column in sparse:
            cells = visits.source.cells(column)
            given, times = ~cells.missing[cells.codes] & (patient >= 0), self._as_years(cells, patient)
            once = (times == earliest(times, patient))[given].all()
            late = not (times <= last).any() and (times[given] <= _LATEST_EVENT * end).all()
            if once and late and 0 < 2 * len(np.unique(patient[given])) <= visits.n_patients:
                found[column] = bool((times[given] <= end).any())
        return found

    def _is_sparse(self, column: str) -> bool:
        """Whether some rows have a value, but no more than half."""
        cells = Cells.of(self._table, column)
        return bool(0 < cells.counts[~cells.missing].sum() <= len(self._table.rows) / 2)

    def _as_years(self, cells: Cells, patient: np.ndarray) -> Floats:
        """Read each row's time or date as years since baseline; NaN where it cannot be."""
        visits, time = self._visits, self._layout.time
        with suppress(ValueSetsError):
            if not holds_dates(self._table, cells.name):
                unit = unit_in(cells.name) or visits.time_unit or "months"
                return in_years(np.where(cells.missing, np.nan, cells.numbers("point")), unit)[cells.codes]
            if time and holds_dates(self._table, time):
                order, came = date_order(visits.source, self._layout), visits.source.cells(time)
                first_day = earliest(read_days(came.texts, order)[came.codes], patient)
                return in_years(read_days(cells.texts, order)[cells.codes] - first_day, "days")
        return np.full(len(patient), np.nan)

    def _stopped(self, patient: np.ndarray) -> tuple[Mask, Mask]:
        """Two masks of patients: those whose answers stop early, and those who have any answers.

        Patients who are known to be dead are in neither.
        """
        visits = self._visits
        frame = visits.frame
        by_date = visits.dated and not visits.time_obstacle
        when = frame["years"].to_numpy() if by_date else frame["visit"].cat.codes.to_numpy().astype(float)
        rows = (frame["status"].cat.codes.to_numpy() == SCORED) & (patient >= 0) & ~np.isnan(when)
        last = np.full(visits.n_patients, -np.inf)
        np.maximum.at(last, patient[rows], when[rows])
        last[patient[(frame["status"] == "dead").to_numpy() & (patient >= 0)]] = -np.inf
        seen = np.isfinite(last)
        if not seen.any():
            return seen, seen
        end = np.quantile(last[seen], _END_OF_FOLLOW_UP, method="higher")
        return seen & (last < (_EARLY * end if by_date else end)), seen

    def _singles_out(self, column: str, patient: np.ndarray, stopped: Mask, seen: Mask) -> bool:
        """Whether the patients whom a column marks stop answering far more often than the others."""
        cells = self._visits.source.cells(column)
        given = np.flatnonzero(~cells.missing & (cells.counts > 0))
        usual = given[np.argsort(-cells.counts[given])[: 2 if len(given) == 2 else 1]]
        # Survivors have a blank, one of two codes, or a filler such as 0.
        for filler in (None, *usual):
            marks = ~cells.missing
            if filler is not None:
                marks[filler] = False
                if cells.counts[filler] < _LEAST_FILLER * cells.counts[given].sum():
                    continue
            marked = np.zeros(len(seen) + 1, bool)
            marked[patient[marks[cells.codes]]] = True
            marked = marked[:-1] & seen
            if marked.any() and (rest := seen & ~marked).any():
                among, elsewhere = stopped[marked].mean(), stopped[rest].mean()
                # Some die after their last visit.
                most_stop = marked.sum() >= _LEAST_MARKED and among >= _LEAST_MARKED_STOPPING
                if among == 1 and elsewhere < _MOST_OTHERS_STOPPING:
                    return True
                if most_stop and among - elsewhere >= _LEAST_EXCESS_STOPPING:
                    return True
        return False

    @cached_property
    def visits(self) -> list[str]:
        """Columns named like those that hold the answers, but for the visit."""
        layout, candidates = self._layout, self.candidates
        used = [name for at in layout.answer_columns if (name := at.state or at.utility)]
        if not used or layout.item or (layout.time and self._visits.n_patients < len(self._table.rows)):
            return []
        stems = {_stem(column) for column in used}

        def is_alike(column: str) -> bool:
            stem = _stem(column)
            near = stem in stems or any(stem[:-1] == known and re.search(r"\d", column) for known in stems)
            if not near or layout.answer_kind == "state":
                return near and bool(candidates.code_length(column))
            return holds_fractions(self._table.distinct(column)) and candidates.holds_utilities(column)

        return list(filter(is_alike, self.unused))

    @cached_property
    def _costs(self) -> list[Category]:
        """Every cost in the file, used or not, and any other spending."""
        named = categories(self._table, self._layout) if self.unused else []
        known = {column for each in named for column in each.columns.values()}
        others = (c for c in self.unused if c not in known and may_be_spending(self._table, c))
        return [*named, *(Category(words(column), {None: column}) for column in others)]

    @cached_property
    def costs(self) -> list[str]:
        """The unused columns that look like costs."""
        return [column for each in self._costs for column in each.columns.values() if column in self.unused]

    @cached_property
    def lost_costs(self) -> list[str]:
        """The unused costs that are not from before the trial, nor parts or sums of those counted."""
        if not self.costs:
            return []
        table, layout = self._table, self._layout
        counted = [Category((), {None: c}) for c in _within_trial(layout) if c in table.cells.columns]
        by_visit = [each for each in self._costs if set(each.columns.values()) <= set(_within_trial(layout))]
        others = [
            Category(each.about, unused)
            for each in self._costs
            if (unused := {visit: c for visit, c in each.columns.items() if c in self.costs})
        ]
        is_all = sum(len(each.columns) for each in by_visit) == len(counted)
        left = Totals(table, layout).unexplained(by_visit if is_all else counted, others)
        parts = {part for each in layout.cost_parts.values() for part in each}
        parts |= already_priced(table, layout, self.costs)
        return [column for each in left for column in each.columns.values() if column not in parts]

    def by_column(self) -> dict[str, str]:
        """Say in words what each unused column looks like, if it looks like anything."""
        kinds = {
            "answers": [column for each in self.candidates.dimension_sets for column in each.columns],
            "a patient id": self.ids,
            "an arm": self.arms,
            "a cost": self.costs,
            "another visit": self.visits,
            "deaths": [*self.deaths, *self.deaths_between_visits, *self.endings, *self.late_events],
        }
        return {
            column: kind for kind, columns in kinds.items() for column in columns if column in self.unused
        }


def _within_trial(layout: Layout) -> list[str]:
    """The columns of costs that count, without those that are only adjusted for."""
    prior = {each.column for each in layout.other_costs if each.kind == "before"}
    return [column for column in layout.cost_columns if column not in prior]


def _stem(column: str) -> str:
    """A column's name without its visit. A first letter stays, though it may also be a unit's."""
    parts = words(column)
    return "".join(
        word for at, word in enumerate(parts) if not is_visit_word(word) or (not at and len(word) == 1)
    )
