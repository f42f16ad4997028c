"""Adds further tables, such as randomisation, deaths or costs, to the table of answers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pandas as pd

from valuesets.arrays import Ints
from valuesets.caveats import ChoiceNeeded, note, warning
from valuesets.counts import headcount
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.files.table import Stored
from valuesets.flags import flag_of
from valuesets.patients.choices.layout import CostColumn, CostKind, Join, Layout
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.column_names import key
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.patterns import holds_dates
from valuesets.patients.joining.join_keys import JoinKeys, Unmatched
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.costs import kind_named
from valuesets.patients.reading.dates import find_order, read_days
from valuesets.patients.reading.visit_times import MOST_SCHEDULED_VISITS, is_number, visit_key
from valuesets.patients.visit_names import in_years, unit_in, years_of


@dataclass(frozen=True, eq=False)
class Joined:
    """The table of answers with the further tables' columns added."""

    table: Table
    joins: tuple[Join, ...] = ()
    """The joins, with the columns that were found written out."""
    unmatched: tuple[Unmatched, ...] = ()
    per_patient: frozenset[str] = frozenset()
    """The columns that were joined on the patient alone, and so repeat on each of their rows."""

    def with_cost_kinds(self, layout: Layout) -> Layout:
        """Set the kind of each cost that was joined on the patient alone, so that it counts once."""

        def kind(column: str | None, said: CostKind | None) -> CostKind | None:
            if said or not column or column not in self.per_patient:
                return said
            return kind_named(column) or "total"

        def with_kinds(costs: tuple[CostColumn, ...]) -> tuple[CostColumn, ...]:
            return tuple(
                c if c.visit else c.model_copy(update={"kind": kind(c.column, c.kind)}) for c in costs
            )

        changes = {field: with_kinds(getattr(layout, field)) for field in ("other_costs", "possible_costs")}
        return layout.model_copy(update={**changes, "cost_kind": kind(layout.cost, layout.cost_kind)})


def join(main: Table, layout: Layout, others: Sequence[Table]) -> Joined:
    """Join the other tables to `main`. `layout` is that of `main` alone, and has a join for each."""
    if not layout.id:
        question = "Tables are joined on the patient's id. Which column of the patient file holds it?"
        raise ChoiceNeeded("id", question, {column: column for column in main.columns})
    found = Joined(main)
    for position, other in enumerate(others):
        step = _Joining(found.table, other, layout, position)
        table = step.table()
        once = found.per_patient
        if not step.keys.join.visit:
            once |= set(table.columns) - set(found.table.columns)
        found = Joined(table, (*found.joins, step.keys.join), (*found.unmatched, step.keys.unmatched), once)
    return found


def _categorical(texts: pd.Index, codes: Ints) -> pd.Categorical:
    """Build a column as a table holds it. The code -1 gives a blank."""
    of_text, distinct = pd.factorize(texts.append(pd.Index([""], dtype="str")))
    return pd.Categorical.from_codes(of_text[codes], distinct).remove_unused_categories()


def _cannot_join_on_visit(cause: str, remedy: str = "Join on the patient alone.") -> UnreadableFileError:
    how = f"Give {flag_of('join_visit', 'none')}."
    return UnreadableFileError(cause, remedy, setting="join_visit", how=how)


class _Joining:
    """Joins one further table to the patient file."""

    def __init__(self, main: Table, other: Table, layout: Layout, position: int) -> None:
        self._main, self._other, self._layout, self._position = main, other, layout, position
        self.keys = keys = JoinKeys(main, other, layout, position)
        self._patient, self._whose, self._visit = keys.patient, keys.whose, keys.visit
        self._called, self._caveats = keys.called, list(keys.caveats)

    def table(self) -> Table:
        """The patient file with the other table's columns."""
        main, other, layout = self._main, self._other, self._layout
        columns = [column for column in other.columns if column not in (self.keys.id, self._visit)]
        if not columns:
            text = f"{self._called} has only ids, so it adds nothing."
            detail = "For a list of those who died, add a column that says when."
            self._caveats.append(warning("join-adds-nothing", text, detail))
        our_slot, their_slot, slots = self._slots()
        if untimed := int(((their_slot < 0) & (self._whose >= 0)).sum()):
            text = f"{self._called} has {headcount(untimed, 'row')} with no visit, not used."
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
                raise _cannot_join_on_visit(
                    f"'{self._visit}' has too many different visits to join to a file with a row per patient."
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
            raise _cannot_join_on_visit(
                f"The visits in {self.keys.unmatched.table} ({list_some(theirs.categories, 4)}) "
                f"are not those of the patient file ({list_some(ours.categories, 4)}).",
                "Name them alike, or join on the patient alone.",
            )
        return np.append(our_slots, -1)[ours.codes], np.append(their_slots, -1)[theirs.codes], list(distinct)

    def _our_visit(self) -> str:
        """The patient file's column that the other table's visits are matched to."""
        layout = self._layout
        if not layout.time:
            raise _cannot_join_on_visit(f"The patient file has no visits to match '{self._visit}'.")
        by_time = key(self._visit) == key(layout.time) or holds_dates(self._other, self._visit)
        return layout.time if by_time else layout.visit or layout.time

    def _visit_keys(self, table: Table, column: str, names: pd.Index, unit: str | None) -> list[str]:
        """Spell each visit so that the same date or time matches across tables."""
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
        """The question what to do with several rows for one patient or visit."""
        whose = "one patient and visit" if self._visit else "one patient"
        asked = ChoiceNeeded(
            "join_repeats",
            f"{self.keys.unmatched.table} has several rows for {whose} in '{column}', such as rows "
            f"{list_some(rows, 3)}. What should be done?",
            {"sum": "Add up their amounts", "first": "Use the first"},
            rows,
        )
        asked.join = self._position
        return asked

    def _with_visits(self, extra: Ints) -> Table:
        """Add rows for the visits that only the other table has, so that no cost is lost."""
        main, layout, visit = self._main, self._layout, self._our_visit()
        if layout.item or visit != layout.time:
            text = (
                f"{self._called} has {headcount(len(extra), 'row')} "
                "for visits that the patient file lacks, not used."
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
        text = f"{self._called} adds {headcount(len(extra), 'patient visit')} with no answers."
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
        """Add the `wanted` columns: each is its name there, its name here, and its row there for each of
        ours.
        """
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
                    f"{headcount(int(differs.sum()), 'row')}."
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
