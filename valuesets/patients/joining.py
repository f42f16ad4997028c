"""Adds further tables, such as randomisation, deaths or costs, to the table of answers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from valuesets.arrays import Ints
from valuesets.caveats import Caveat, ChoiceNeeded, note, warning
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.files.table import Stored
from valuesets.patients import vocabulary
from valuesets.patients.column_names import key, words
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.patient_and_time import id_like, time_columns
from valuesets.patients.detecting.patterns import Patterns, count_distinct, holds_dates
from valuesets.patients.detecting.roles import all_named
from valuesets.patients.layout import CostColumn, CostKind, Join, Layout
from valuesets.patients.questions import Question, some_rows
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.costs import kind_named
from valuesets.patients.reading.dates import find_order, read_days
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS, is_number, visit_key
from valuesets.patients.visit_names import in_years, same_visit, unit_in, years_of
from valuesets.wording import count

_NOT_IDS = vocabulary.ARM_WORDS.union(
    vocabulary.CHARACTERISTICS, ["kit", "pack", "block", "order", "sequence"]
)


@dataclass(frozen=True)
class Unmatched:
    """For one joined table. These are patients' ids, so they are never for a pack."""

    table: str
    """The file's name, and its sheet."""
    without_row: tuple[str, ...]
    """Patients who have answers, and no row in that table."""
    without_answers: tuple[str, ...]
    """Ids in that table that the patient file lacks."""


@dataclass(frozen=True, eq=False)
class Joined:
    table: Table
    joins: tuple[Join, ...] = ()
    """With the columns that were found written out."""
    unmatched: tuple[Unmatched, ...] = ()
    per_patient: frozenset[str] = frozenset()
    """The columns that were joined on the patient alone, and so repeat on each of their rows."""

    def with_cost_kinds(self, layout: Layout) -> Layout:
        """An amount that was given once for a patient counts once."""

        def kind(column: str | None, said: CostKind | None) -> CostKind | None:
            return said or (
                (kind_named(column) or "total") if column and column in self.per_patient else None
            )

        def settled(costs: tuple[CostColumn, ...]) -> tuple[CostColumn, ...]:
            return tuple(
                c if c.visit else c.model_copy(update={"kind": kind(c.column, c.kind)}) for c in costs
            )

        changes = {field: settled(getattr(layout, field)) for field in ("other_costs", "possible_costs")}
        return layout.model_copy(update={**changes, "cost_kind": kind(layout.cost, layout.cost_kind)})


def join(main: Table, layout: Layout, others: Sequence[Table]) -> Joined:
    """`layout` is that of `main` alone, and has a join for each of the others."""
    if not layout.id:
        question = "Tables are joined on the patient's id. Which column of the patient file holds it?"
        raise ChoiceNeeded("id", question, {column: column for column in main.columns})
    found = Joined(main)
    for position, other in enumerate(others):
        step = _Joining(found.table, other, layout, position)
        table = step.table()
        once = found.per_patient.union(
            () if step.settled.visit else set(table.columns) - set(found.table.columns)
        )
        found = Joined(table, (*found.joins, step.settled), (*found.unmatched, step.unmatched), once)
    return found


def _patients(table: Table, column: str) -> tuple[Ints, pd.Index]:
    labels = Cells.of(table, column).as_labels()
    return labels.codes, labels.categories


def _positions(ours: pd.Index, theirs: pd.Index) -> Ints:
    """Of their ids among ours, or -1. A spreadsheet turns 007 into 7, which matches unless both occur."""
    ours, theirs = ours.str.lower(), theirs.str.lower()
    bare = [ids.str.replace(r"^0+(\d+)$", r"\1", regex=True) for ids in (ours, theirs)]
    return (
        bare[0].get_indexer(bare[1]) if bare[0].is_unique and bare[1].is_unique else ours.get_indexer(theirs)
    )


def _categorical(texts: pd.Index, codes: Ints) -> pd.Categorical:
    """As a table holds its columns. The code -1 gives a blank."""
    of_text, distinct = pd.factorize(texts.append(pd.Index([""], dtype="str")))
    return pd.Categorical.from_codes(of_text[codes], distinct).remove_unused_categories()


class _Joining:
    def __init__(self, main: Table, other: Table, layout: Layout, position: int) -> None:
        self._main, self._other, self._layout, self._position = main, other, layout, position
        self._called = f"Table {position + 2}"
        name = f"'{other.name}'" + (f", sheet '{other.sheet}'" if other.sheet else "")
        self._patient, self._ids = _patients(main, layout.id or "")
        asked = layout.joins[position]
        self._id = asked.id or self._find_id(name)
        their_patient, their_ids = _patients(other, self._id)
        matches = _positions(self._ids, their_ids)
        if (matches < 0).all():
            raise self._which_id(f"No id in '{self._id}' of {name} is in the patient file.")
        self._whose = np.append(matches, -1)[their_patient]
        self._nameless = int((their_patient < 0).sum())
        self._visit = self._find_visit() if asked.visit is None else asked.visit
        self.settled = asked.model_copy(
            update={"id": self._id, "visit": self._visit, "sheet": other.sheet, "sha256": other.sha256}
        )
        lacking = ~np.isin(np.arange(len(self._ids)), matches)
        self.unmatched = Unmatched(name, tuple(self._ids[lacking]), tuple(their_ids[matches < 0]))
        self._caveats = [*other.caveats, *self._about_matches()]
        if asked.file and asked.sha256 not in (None, other.sha256):
            text = (
                f"{self._called} is not the file that the settings were saved with, so the "
                "numbers may differ."
            )
            self._caveats.append(warning("different-file", text))

    def _find_id(self, name: str) -> str:
        other = self._other
        same = [column for column in other.columns if key(column) == key(self._layout.id or "")]
        named = list(dict.fromkeys([*same, *all_named(other, "id"), *id_like(other, other.columns)]))
        # Small whole numbers match any numbered patients, so without a name only codes such as P01 count.
        coded = [] if self._ids[:50].str.isdigit().all() else other.columns[:50]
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
        """A row counter matches any numbered patients, and would give each someone else's arm or death."""
        other = self._other
        if len(other.rows) < 2 or not Patterns(other).counts_rows(column):
            return []

        def whose(name: str) -> Ints:
            patient, ids = _patients(other, name)
            return np.append(_positions(self._ids, ids), -1)[patient]

        own = whose(column)
        named = {*all_named(other, "id"), *id_like(other, other.columns)}
        found = []
        for name in other.columns[:50]:
            if name == column or _NOT_IDS.intersection(words(name)) or unit_in(name):
                continue
            theirs = whose(name)
            matched = count_distinct(theirs[theirs >= 0])
            # With no name to go by, it must tell the patients apart at least as well as the counter does.
            is_rival = (theirs >= 0).mean() >= 0.9 if name in named else matched >= max(4, (own >= 0).sum())
            if is_rival and (theirs != own).any():
                found.append(name)
        return found

    def _which_id(self, because: str, columns: Sequence[str] = ()) -> Question:
        def using(column: str) -> dict[str, tuple[Join, ...]]:
            joins = list(self._layout.joins)
            joins[self._position] = joins[self._position].model_copy(update={"id": column})
            return {"joins": tuple(joins)}

        answers = {column: (column, using(column)) for column in columns or self._other.columns}
        question = f"{because} Which of its columns says who the patient is?"
        asked = Question("joins", question, answers, "Give --join-id COLUMN.", self._other.rows[:3].tolist())
        asked.join = self._position
        return asked

    def _find_visit(self) -> str:
        other, layout = self._other, self._layout
        if not (layout.time or layout.visit_columns):
            return ""
        ours = {key(column) for column in (layout.time, layout.visit) if column}
        found = sorted(time_columns(other), key=lambda column: key(column) not in ours)
        found = [column for column in other.columns if key(column) in ours] + found
        whose = self._whose[self._whose >= 0]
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
        called, name, unmatched = self._called, self.unmatched.table, self.unmatched
        on = f"'{self._id}'" + (f" and '{self._visit}'" if self._visit else "")
        matched = len(self._ids) - len(unmatched.without_row)
        found = [
            note(
                "table-joined",
                f"{called} was joined on {on}, matching {count(matched, 'patient')}.",
                f"It is {name}.",
            )
        ]
        if ids := unmatched.without_answers:
            text = (
                f"{called} has {count(len(ids), 'id')} that the patient file lacks, which the "
                "results leave out."
            )
            found.append(warning("join-extra-ids", text, f"In {name}: {list_some(ids, 20)}."))
        if ids := unmatched.without_row:
            # A table of deaths lists only those who died.
            names = [*self._other.columns, self._other.sheet or self._other.name]
            only_some = any(vocabulary.DEATH.union(["deaths"]).intersection(words(each)) for each in names)
            only_some &= not all_named(self._other, "arm")
            text = f"{called} has no row for {count(len(ids), 'patient')}."
            found.append(
                (note if only_some else warning)(
                    "join-lacks-ids", text, f"Not in {name}: {list_some(ids, 20)}."
                )
            )
        if self._nameless:
            found.append(
                warning("join-no-id", f"{called} has {count(self._nameless, 'row')} with no id, not used.")
            )
        return found

    def table(self) -> Table:
        main, other, layout = self._main, self._other, self._layout
        columns = [column for column in other.columns if column not in (self._id, self._visit)]
        if not columns:
            text = f"{self._called} has only ids, so it adds nothing."
            detail = "For a list of those who died, add a column that says when."
            self._caveats.append(warning("join-adds-nothing", text, detail))
        our_slot, their_slot, slots = self._slots()
        if untimed := int(((their_slot < 0) & (self._whose >= 0)).sum()):
            text = f"{self._called} has {count(untimed, 'row')} with no visit, not used."
            self._caveats.append(warning("join-no-visit", text))
        size = len(slots)
        theirs = np.where(
            (self._whose >= 0) & (their_slot >= 0), self._whose.astype(np.int64) * size + their_slot, -1
        )
        values = self._one_row_each(columns, theirs)
        keys, first = np.unique(theirs, return_index=True)
        keys, first = keys[keys >= 0], first[keys >= 0]

        def rows_for(patient: Ints, slot: Ints | int) -> Ints:
            found = pd.Index(keys).get_indexer(patient.astype(np.int64) * size + slot)
            return np.where((patient >= 0) & (slot >= 0), np.append(first, -1)[found], -1)

        if self._visit and layout.visit_columns:
            wanted = [
                (column, f"{column}_{visit}", rows_for(self._patient, slot))
                for column in columns
                for slot, visit in enumerate(slots)
            ]
        else:
            rows = rows_for(self._patient, our_slot)
            if len(extra := np.setdiff1d(first, rows)) and self._visit:
                main, rows = self._with_visits(extra), np.append(rows, extra)
            wanted = [(column, column, rows) for column in columns]
        return self._with_columns(main, values, wanted)

    def _slots(self) -> tuple[Ints, Ints, list[str]]:
        """A number for each visit that is the same in both tables, and the visits' names."""
        layout, main, other = self._layout, self._main, self._other
        if not self._visit:
            return np.zeros(len(main.rows), np.int64), np.zeros(len(other.rows), np.int64), [""]
        theirs = Cells.of(other, self._visit).as_labels()
        their_unit = unit_in(self._visit)
        if layout.visit_columns:
            if len(theirs.categories) > MOST_SCHEDULED_VISITS:
                raise UnreadableFileError(
                    f"'{self._visit}' has too many different visits to join to a file with a "
                    "row per patient. "
                    "Join on the patient alone (--join-visit none)."
                )
            names = [
                f"{their_unit[:-1]} {n}" if their_unit and is_number(n) else n for n in theirs.categories
            ]
            return np.zeros(0, np.int64), theirs.codes, names
        ours = Cells.of(main, self._our_visit()).as_labels()
        our_unit = layout.time_unit or unit_in(self._our_visit())
        keys = [
            *self._visit_keys(main, self._our_visit(), ours.categories, our_unit or their_unit),
            *self._visit_keys(other, self._visit, theirs.categories, their_unit or our_unit),
        ]
        slot, distinct = pd.factorize(pd.Index(keys))
        our_slots, their_slots = np.split(slot, [len(ours.categories)])
        shared = np.isin(their_slots, our_slots)
        # Periods 1, 2 and 3 are not months, though the patient file has a month 3.
        in_turn = [str(number) for number in range(1, len(ours.categories) + 1)][: len(shared)]
        only_counts = list(theirs.categories) == in_turn and not their_unit and shared.mean() <= 0.5
        if (not shared.any() or (only_counts and our_unit)) and not holds_dates(other, self._visit):
            raise UnreadableFileError(
                f"The visits in {self.unmatched.table} ({list_some(theirs.categories, 4)}) "
                "are not those of the "
                f"patient file ({list_some(ours.categories, 4)}). "
                "Name them alike, or join on the patient alone (--join-visit none)."
            )
        return np.append(our_slots, -1)[ours.codes], np.append(their_slots, -1)[theirs.codes], list(distinct)

    def _our_visit(self) -> str:
        layout = self._layout
        if not layout.time:
            raise UnreadableFileError(
                f"The patient file has no visits to match '{self._visit}'. "
                "Join on the patient alone (--join-visit none)."
            )
        by_time = key(self._visit) == key(layout.time) or holds_dates(self._other, self._visit)
        return layout.time if by_time else layout.visit or layout.time

    def _visit_keys(self, table: Table, column: str, names: pd.Index, unit: str | None) -> list[str]:
        if holds_dates(table, column):
            return [
                f"day {day}"
                for day in read_days(names, self._layout.date_order or find_order(table, [column]))
            ]
        years = (in_years(float(visit_key(n)), unit) if unit and is_number(n) else years_of(n) for n in names)
        return [
            visit_key(n) if time is None else f"{time:.9f} years"
            for n, time in zip(names, years, strict=True)
        ]

    def _one_row_each(self, columns: list[str], keys: Ints) -> dict[str, tuple[pd.Index, Ints]]:
        """Each column's texts and codes, with the first row of each key standing for them all."""
        other, how = self._other, self._layout.join_repeats
        values = {column: (other.distinct(column), other.codes(column)) for column in columns}
        repeated = pd.Series(keys).duplicated(keep=False).to_numpy() & (keys >= 0)
        if not repeated.any():
            return values
        for column in columns:
            cells = Cells.of(other, column)
            given = pd.Series(np.where(cells.missing[cells.codes], np.nan, cells.codes)).groupby(keys)
            is_cost = is_named_as_cost(other, column)
            # Two equal costs may be two purchases.
            several = repeated & (given.transform("count" if is_cost else "nunique") > 1).to_numpy()
            if several.any() and how is None:
                raise self._which_row(column, some_rows(other.rows, several))
            numbers = (
                cells.numbers(self._layout.decimal)[cells.codes] if several.any() and how == "sum" else None
            )
            if (
                numbers is not None
                and not np.isnan(numbers).all()
                and (is_cost or not holds_dates(other, column))
            ):
                # One amount that cannot be used leaves the sum unknown.
                unknown = pd.Series(~(numbers >= 0)).groupby(keys).transform("any").to_numpy()
                sums = pd.Series(numbers).groupby(keys).transform("sum").round(6).mask(unknown)
                codes, distinct = pd.factorize(sums)
                values[column] = (
                    pd.Index([f"{each:.4f}".removesuffix(".0000") for each in distinct], dtype="str"),
                    codes,
                )
            else:
                values[column] = values[column][0], given.transform("first").fillna(-1).to_numpy(int)
        if how:
            done = "Their amounts were added up" if how == "sum" else "The first was used"
            self._caveats.append(
                note("join-repeats", f"{self._called} has several rows for some patients. {done}.")
            )
        return values

    def _which_row(self, column: str, rows: list[int]) -> ChoiceNeeded:
        whose = "one patient and visit" if self._visit else "one patient"
        asked = ChoiceNeeded(
            "join_repeats",
            f"{self.unmatched.table} has several rows for {whose} in '{column}', such as rows "
            f"{list_some(rows, 3)}. What should be done?",
            {"sum": "Add up their amounts", "first": "Use the first"},
            rows,
        )
        asked.join = self._position
        return asked

    def _with_visits(self, extra: Ints) -> Table:
        """With rows for the visits that only the other table has, so that no cost is lost."""
        main, layout, visit = self._main, self._layout, self._our_visit()
        if layout.item or visit != layout.time:
            text = (
                f"{self._called} has {count(len(extra), 'row')} for visits that the patient file "
                "lacks, not used."
            )
            self._caveats.append(
                warning("join-extra-visits", text, f"They are rows {list_some(self._other.rows[extra])}.")
            )
            return main
        patients, first_row = np.unique(self._patient, return_index=True)
        own_row = first_row[np.searchsorted(patients, self._whose[extra])]
        cells = {}
        for column in main.columns:
            texts, codes = main.distinct(column), main.codes(column).astype(np.int64)
            added = np.full(len(extra), -1)
            if column == visit:
                names = self._as_our_visits()
                added, texts = (
                    self._other.codes(self._visit)[extra].astype(np.int64) + len(texts),
                    texts.append(names),
                )
            elif column == layout.id:
                added = codes[own_row]
            cells[column] = _categorical(texts, np.append(codes, added))
        text = f"{self._called} adds {count(len(extra), 'patient visit')} with no answers."
        self._caveats.append(note("join-adds-visits", text))
        stored = {
            column: replace(
                each, why_missing=_categorical(why.categories, np.append(why.codes, np.full(len(extra), -1)))
            )
            for column, each in main.stored.items()
            if (why := each.why_missing) is not None
        }
        rows = np.append(main.rows, main.rows[own_row])
        return replace(main, cells=pd.DataFrame(cells), rows=rows, stored={**main.stored, **stored})

    def _as_our_visits(self) -> pd.Index:
        """Their visits' texts, spelled so that they mean the same in our column."""
        texts, unit = Cells.of(self._other, self._visit).labelled()[:-1], unit_in(self._visit)
        if holds_dates(self._other, self._visit):
            days = read_days(texts, self._layout.date_order or find_order(self._other, [self._visit]))
            return pd.Index(
                [date.fromordinal(int(day)).isoformat() if day > 0 else "" for day in days], dtype="str"
            )
        if unit and unit != unit_in(self._our_visit()):
            return pd.Index([f"{text} {unit}" if is_number(text) else text for text in texts], dtype="str")
        return texts

    def _with_columns(
        self, main: Table, values: dict[str, tuple[pd.Index, Ints]], wanted: list[tuple[str, str, Ints]]
    ) -> Table:
        other, cells, source_of = self._other, dict(main.cells.items()), {}
        for column, name, rows in wanted:
            texts, codes = values[column]
            added = _categorical(texts, np.append(codes, -1)[rows[: len(main.rows)]])
            if name in cells:
                ours, theirs = (np.asarray(each, object) for each in (cells[name], added))
                if not (differs := (ours != "") & (theirs != "") & (ours != theirs)).any():
                    cells[name] = pd.Series(
                        pd.Categorical(pd.Index(np.where(ours == "", theirs, ours), dtype="str"))
                    )
                    continue
                text = (
                    f"'{name}' differs between the patient file and {self._called.lower()} in "
                    f"{count(int(differs.sum()), 'row')}."
                )
                name = f"{name} ({self._called.lower()})"
                self._caveats.append(
                    warning("join-columns-differ", f"{text} The joined one is now '{name}'.")
                )
            cells[name], source_of[name] = pd.Series(added), column
        return replace(
            main,
            cells=pd.DataFrame(cells),
            caveats=(*main.caveats, *self._caveats),
            labels={**main.labels, **{n: other.labels[c] for n, c in source_of.items() if c in other.labels}},
            descriptions={
                **main.descriptions,
                **{n: other.descriptions[c] for n, c in source_of.items() if c in other.descriptions},
            },
            stored={
                **main.stored,
                **{
                    n: replace(other.stored.get(c) or Stored(), why_missing=None, joined=True)
                    for n, c in source_of.items()
                },
            },
            typed=main.typed | {name for name, column in source_of.items() if column in other.typed},
        )
