"""Which columns of a further table say the patient and the visit, and whose each of its rows is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Ints
from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.errors import list_some
from valuesets.files import Table
from valuesets.flags import flag_of
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Join, Layout
from valuesets.patients.choices.questions import Question
from valuesets.patients.detecting.column_names import key, words
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.patient_and_time import id_like, time_columns
from valuesets.patients.detecting.patterns import Patterns, count_distinct, holds_dates
from valuesets.patients.detecting.roles import all_named
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS
from valuesets.patients.visit_names import same_visit, unit_in

_NOT_IDS = vocabulary.ARM_WORDS.union(
    vocabulary.CHARACTERISTICS, ["kit", "pack", "block", "order", "sequence"]
)


_MOST_LOOKED_AT = 50
"""How many of a table's columns, or of the patients' ids, are tried."""
_NAMED_RIVAL_SHARE = 0.9
"""The share of its rows that must hold our ids, for a column named as ids to rival a row counter."""
_FEWEST_UNNAMED_MATCHES = 4


@dataclass(frozen=True)
class Unmatched:
    """The ids that only one of a joined table and the patient file has. They are never for a pack."""

    table: str
    """The file's name, and its sheet."""
    without_row: tuple[str, ...]
    """Patients who have answers, and no row in that table."""
    without_answers: tuple[str, ...]
    """Ids in that table that the patient file lacks."""


def _patients(table: Table, column: str) -> tuple[Ints, pd.Index]:
    labels = Cells.of(table, column).as_labels()
    return labels.codes, labels.categories


def _positions(ours: pd.Index, theirs: pd.Index) -> Ints:
    """Find each of their ids among ours, or -1.

    A spreadsheet turns 007 into 7, which matches unless both occur.
    """
    ours, theirs = ours.str.lower(), theirs.str.lower()
    bare = [ids.str.replace(r"^0+(\d+)$", r"\1", regex=True) for ids in (ours, theirs)]
    return (
        bare[0].get_indexer(bare[1]) if bare[0].is_unique and bare[1].is_unique else ours.get_indexer(theirs)
    )


class JoinKeys:
    """Finds a further table's columns of ids and visits, and matches its rows to our patients."""

    def __init__(self, main: Table, other: Table, layout: Layout, position: int) -> None:
        self._main, self._other, self._layout, self._position = main, other, layout, position
        self.called = f"Table {position + 2}"
        name = f"'{other.name}'" + (f", sheet '{other.sheet}'" if other.sheet else "")
        self.patient, self._ids = _patients(main, layout.id or "")
        asked = layout.joins[position]
        self.id = asked.id or self._find_id(name)
        their_patient, their_ids = _patients(other, self.id)
        matches = _positions(self._ids, their_ids)
        if (matches < 0).all():
            raise self._which_id(f"No id in '{self.id}' of {name} is in the patient file.")
        self.whose = np.append(matches, -1)[their_patient]
        self._nameless = int((their_patient < 0).sum())
        self.visit = self._find_visit() if asked.visit is None else asked.visit
        self.join = asked.model_copy(
            update={"id": self.id, "visit": self.visit, "sheet": other.sheet, "sha256": other.sha256}
        )
        """The join that was asked for, with the columns that were found written out."""
        lacking = ~np.isin(np.arange(len(self._ids)), matches)
        self.unmatched = Unmatched(name, tuple(self._ids[lacking]), tuple(their_ids[matches < 0]))
        self.caveats = [*other.caveats, *self._about_matches()]
        if asked.file and asked.sha256 not in (None, other.sha256):
            text = (
                f"{self.called} is not the file that the settings were saved with, so the numbers may differ."
            )
            self.caveats.append(warning("different-file", text))

    def _find_id(self, name: str) -> str:
        """The column that holds most of our ids. Asks if there is none, or it may only count rows."""
        other = self._other
        same = [column for column in other.columns if key(column) == key(self._layout.id or "")]
        named = list(dict.fromkeys([*same, *all_named(other, "id"), *id_like(other, other.columns)]))
        # Small whole numbers match any numbered patients, so without a name only codes such as P01 count.
        coded = [] if self._ids[:_MOST_LOOKED_AT].str.isdigit().all() else other.columns[:_MOST_LOOKED_AT]
        shares = {
            column: (_positions(self._ids, _patients(other, column)[1]) >= 0).sum()
            for column in (*named, *coded)
        }
        for columns in (same, shares):
            if columns and shares[best := max(columns, key=lambda column: shares[column])]:
                if rivals := self._rivals(best):
                    because = f"'{best}' of {name} may only count its rows, as '{rivals[0]}' also holds ids."
                    raise self._which_id(because, [*rivals, best])
                return best
        raise self._which_id(f"No column of {name} was seen to hold the patient file's ids.")

    def _rivals(self, column: str) -> list[str]:
        """Find other columns of ids, where this one may only count the rows.

        A row counter matches any numbered patients, and would give each someone else's arm or death.
        """
        other = self._other
        if len(other.rows) < 2 or not Patterns(other).counts_rows(column):
            return []

        def whose(name: str) -> Ints:
            patient, ids = _patients(other, name)
            return np.append(_positions(self._ids, ids), -1)[patient]

        own = whose(column)
        named = {*all_named(other, "id"), *id_like(other, other.columns)}
        found = []
        for name in other.columns[:_MOST_LOOKED_AT]:
            if name == column or _NOT_IDS.intersection(words(name)) or unit_in(name):
                continue
            theirs = whose(name)
            matched = count_distinct(theirs[theirs >= 0])
            if name in named:
                is_rival = (theirs >= 0).mean() >= _NAMED_RIVAL_SHARE
            else:  # It must tell the patients apart at least as well as the counter does.
                is_rival = matched >= max(_FEWEST_UNNAMED_MATCHES, (own >= 0).sum())
            if is_rival and (theirs != own).any():
                found.append(name)
        return found

    def _which_id(self, because: str, columns: Sequence[str] = ()) -> Question:
        """The question which column holds the patients' ids."""

        def using(column: str) -> dict[str, tuple[Join, ...]]:
            joins = list(self._layout.joins)
            joins[self._position] = joins[self._position].model_copy(update={"id": column})
            return {"joins": tuple(joins)}

        answers = {column: (column, using(column)) for column in columns or self._other.columns}
        question = f"{because} Which of its columns says who the patient is?"
        asked = Question(
            "joins", question, answers, f"Give {flag_of('join_id', 'COLUMN')}.", self._other.rows[:3].tolist()
        )
        asked.join = self._position
        return asked

    def _find_visit(self) -> str:
        """The column of visits, or "" if the table is joined on the patient alone."""
        other, layout = self._other, self._layout
        if not (layout.time or layout.visit_columns):
            return ""
        ours = {key(column) for column in (layout.time, layout.visit) if column}
        found = sorted(time_columns(other), key=lambda column: key(column) not in ours)
        found = [column for column in other.columns if key(column) in ours] + found
        whose = self.whose[self.whose >= 0]
        if count_distinct(whose) < len(whose):
            by_date = bool(layout.time and holds_dates(self._main, layout.time))
            return next((column for column in found if by_date or not holds_dates(other, column)), "")
        # With one row each, a time is that of an event such as death, unless it is one of the visits.
        names = [*(at.visit for at in layout.visit_columns)]
        for column in filter(None, (layout.time, layout.visit)):
            names += list(Cells.of(self._main, column).labelled()[:MOST_SCHEDULED_VISITS])
        for column in found:
            texts = Cells.of(other, column).as_labels().categories[:MOST_SCHEDULED_VISITS]
            has_costs = any(is_named_as_cost(other, each) for each in other.columns)
            if (
                has_costs
                and not holds_dates(other, column)
                and all(same_visit(text, names) for text in texts)
            ):
                return column
        return ""

    def _about_matches(self) -> list[Caveat]:
        """Caveats that say how many patients were matched, and which were not."""
        called, name, unmatched = self.called, self.unmatched.table, self.unmatched
        on = f"'{self.id}'" + (f" and '{self.visit}'" if self.visit else "")
        matched = len(self._ids) - len(unmatched.without_row)
        found = [
            note(
                "table-joined",
                f"{called} was joined on {on}, matching {headcount(matched, 'patient')}.",
                f"It is {name}.",
            )
        ]
        if ids := unmatched.without_answers:
            text = (
                f"{called} has {headcount(len(ids), 'id')} that the patient file lacks, "
                "which the results leave out."
            )
            found.append(warning("join-extra-ids", text, f"In {name}: {list_some(ids, 20)}."))
        if ids := unmatched.without_row:
            # A table of deaths lists only those who died.
            names = [*self._other.columns, self._other.sheet or self._other.name]
            only_some = any(vocabulary.DEATH.union(["deaths"]).intersection(words(each)) for each in names)
            only_some &= not all_named(self._other, "arm")
            text = f"{called} has no row for {headcount(len(ids), 'patient')}."
            found.append(
                (note if only_some else warning)(
                    "join-lacks-ids", text, f"Not in {name}: {list_some(ids, 20)}."
                )
            )
        if self._nameless:
            found.append(
                warning(
                    "join-no-id", f"{called} has {headcount(self._nameless, 'row')} with no id, not used."
                )
            )
        return found
