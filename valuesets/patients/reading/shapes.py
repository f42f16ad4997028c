"""Brings the three shapes of file to one: a row per patient visit."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Ints
from valuesets.caveats import Caveat, ChoiceNeeded, note
from valuesets.counts import agreeing, headcount
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.patients.choices.layout import Layout
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.columns import Columns
from valuesets.wording import capitalised

MOST_VISITS = 10_000_000
_MEASURES = ("vas", "cost")


@dataclass(frozen=True, eq=False)
class Gathered:
    """A file's cells with a row per patient visit, whatever its own shape."""

    columns: Columns
    positions: Ints
    """The row of the table that each visit comes from."""
    answers: tuple[Cells, ...]
    """One per dimension, or one of state codes or utilities."""
    measures: dict[str, Cells]
    """Whichever of vas, cost, and each visit's own date and death, the file has."""
    visit: pd.Categorical | None = None
    """Where the visit is part of the columns' names."""
    caveats: tuple[Caveat, ...] = ()

    @property
    def table(self) -> Table:
        return self.columns.table

    def cells(self, column: str) -> Cells:
        """Any column's cells, with a row per patient visit."""
        return self.columns.of(column).take(self.positions)


def gather(table: Table, layout: Layout) -> Gathered:
    """Bring a table to a row per patient visit."""
    columns = Columns(table, layout)
    if layout.visit_columns:
        found = _from_row_per_patient(columns)
    elif layout.item:
        found = _from_row_per_answer(columns)
    else:
        answers = tuple(map(columns.of, _answer_names(layout)))
        measures = {role: columns.of(column) for role, column in _measure_names(layout).items()}
        found = Gathered(columns, np.arange(len(table.rows)), answers, measures)
    return replace(found, answers=tuple(cells.meaning(layout.answer_meanings) for cells in found.answers))


def _answer_names(layout: Layout) -> tuple[str, ...]:
    return layout.dimensions or (layout.state or layout.utility or "",)


def _measure_names(layout: Layout) -> dict[str, str]:
    return {role: getattr(layout, role) for role in _MEASURES if getattr(layout, role)}


def _from_row_per_patient(source: Columns) -> Gathered:
    """Stack each visit's columns (wide to long)."""
    table, layout = source.table, source.layout
    visits, kind = layout.visit_columns, layout.answer_kind or ""
    names = [visit.visit for visit in visits]
    if len(set(names)) < len(names) or not all(names):
        raise ChoiceNeeded("visit_columns", "Each visit needs a name of its own.")
    if len(table.rows) * len(visits) > MOST_VISITS:
        raise UnreadableFileError(
            "This file holds more than 10 million patient visits, so split it into parts."
        )
    if kind == "dimensions":
        width = max(len(visit.dimensions) for visit in visits)
        columns = list(zip(*(visit.dimensions or (None,) * width for visit in visits), strict=True))
    else:
        columns = [tuple(getattr(visit, kind) for visit in visits)]
    by_role = {role: [getattr(visit, role) for visit in visits] for role in (*_MEASURES, "date", "death")}
    return Gathered(
        source,
        np.repeat(np.arange(len(table.rows)), len(visits)),
        tuple(source.interleaved(across) for across in columns),
        {role: source.interleaved(across) for role, across in by_role.items() if any(across)},
        pd.Categorical.from_codes(np.tile(np.arange(len(visits)), len(table.rows)), names),
    )


def _from_row_per_answer(source: Columns) -> Gathered:
    """Collect each visit's answers from rows of test codes, as in CDISC's QS domain."""
    table, layout = source.table, source.layout
    if not layout.answer or not layout.id:
        field = "id" if layout.answer else "answer"
        question = f"The file has a row per answer. Which column holds the {field}?"
        raise ChoiceNeeded(field, question, {name: name for name in table.columns if name != layout.item})
    wanted = [*_answer_names(layout), *_measure_names(layout).values()]
    items = Cells.of(table, layout.item or "").as_labels()
    known = {name.lower(): code for code, name in enumerate(items.categories)}
    if absent := [name for name in wanted if name.lower() not in known]:
        raise UnreadableFileError(
            f"The column '{layout.item}' never holds {list_some(absent)}.",
            f"Choose from {list_some(items.categories)}.",
        )
    slot_of_item = np.full(len(known) + 1, -1)
    slot_of_item[[known[name.lower()] for name in wanted]] = np.arange(len(wanted))
    rows = np.flatnonzero(slot_of_item[items.codes] >= 0)
    slots = slot_of_item[items.codes[rows]]

    columns = dict.fromkeys(filter(None, (layout.id, layout.time, layout.visit)))
    keys = pd.DataFrame({column: Cells.of(table, column).as_labels().codes[rows] for column in columns})
    # Answers with no id cannot be told to be one person's.
    keys[layout.id] = np.where(keys[layout.id] < 0, -1 - rows, keys[layout.id])
    visit = keys.groupby(list(columns), sort=False).ngroup().to_numpy()
    # A question answered twice starts a second copy of the visit, which is then treated as any repeat.
    copy = pd.Series(slots).groupby(visit * len(wanted) + slots).cumcount().to_numpy()
    record, _ = pd.factorize(visit * (copy.max() + 1) + copy)
    first = np.unique(record, return_index=True)[1]
    where = np.full((len(first), len(wanted)), -1)
    where[record, slots] = rows
    original = where[copy[first] == 0][visit[first]]
    where = np.where(where < 0, original, where)

    values = source.of(layout.answer)
    cells = [values.take(where[:, slot]) for slot in range(len(wanted))]
    n_answers, others = len(_answer_names(layout)), len(table.rows) - len(rows)
    text = (
        f"{capitalised(headcount(len(rows), 'row'))} of single answers "
        f"{agreeing(len(rows), 'makes', 'make')} {headcount(len(first), 'patient visit')}."
    )
    notes = [note("row-per-answer", text)]
    if others:
        unused = items.categories[slot_of_item[:-1] < 0]
        text = f"Not used: {headcount(others, 'row')} of other questions."
        notes.append(note("other-questions", text, f"They are {list_some(unused, 4)}."))
    measures = dict(zip(_measure_names(layout), cells[n_answers:], strict=True))
    return Gathered(source, rows[first], tuple(cells[:n_answers]), measures, caveats=tuple(notes))
