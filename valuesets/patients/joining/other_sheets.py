"""Looks at the sheets that were not read, which may hold more patients, or their arms, deaths or costs."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import pandas as pd

from valuesets.caveats import Caveat, warning
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Source, Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.arms import evidence
from valuesets.patients.detecting.column_names import key
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.patient_and_time import id_like
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT, titles
from valuesets.patients.detecting.roles import all_named
from valuesets.patients.reading.cells import Cells
from valuesets.wording import count

_MOST_SHEETS = 20
_MOST_CELLS = 2_000_000
"""Beside a sheet larger than this the others are not opened, as that would double a long wait."""


def other_sheets(source: Source, first: Table) -> list[Table]:
    """Read a workbook's other sheets, leaving out any that cannot be read."""
    found = []
    for name in first.sheets[:_MOST_SHEETS] if first.cells.size <= _MOST_CELLS else ():
        if name != first.sheet:
            with suppress(UnreadableFileError):
                found.append(source.read(name))
    return found


def other_sheet_caveats(first: Table, sheets: Sequence[Table], layout: Layout) -> Iterator[Caveat]:
    """Warn of sheets that hold more answers, or these patients' arms, deaths or costs, and are not used."""
    more = [each for each in _unread(sheets, layout) if _has_other_answers(first, each, layout)]
    if more and "sheet" in layout.guessed:
        yield warning(
            "sheet-answers-unused",
            f"The results leave out the answers in {count(len(more), 'other sheet')}.",
            f"Only '{first.sheet}' was read, and not {_names(more)}. To use all, paste them into one sheet, "
            "with a column for what sets them apart.",
        )
    for what, holding in _to_join(first, sheets, layout).items():
        if holding:
            yield warning(
                "join-sheet-unused",
                f"Another sheet seems to hold these patients' {what}, and is not joined.",
                f"To use them, join {_names(holding)}.",
                setting="join_sheet",
                costs_only=what == "costs",
            )


def sheets_to_join(first: Table, sheets: Sequence[Table], layout: Layout) -> list[str]:
    """Name the sheets that are not joined, and seem to hold these patients' arms, deaths or costs."""
    holding = _to_join(first, sheets, layout).values()
    return [each.sheet for each in sheets if each.sheet and any(each in group for group in holding)]


def _unread(sheets: Sequence[Table], layout: Layout) -> list[Table]:
    joined = {each.sheet for each in layout.joins if not each.file}
    return [each for each in sheets if each.sheet not in joined]


def _to_join(first: Table, sheets: Sequence[Table], layout: Layout) -> dict[str, list[Table]]:
    """The unread sheets about these patients, under each of "arms", "deaths" and "costs" that they add."""
    related = [
        each
        for each in _unread(sheets, layout)
        if not _has_other_answers(first, each, layout) and _shares_patients(first, each, layout)
    ]
    lacks = {
        "arms": not layout.arm,
        "deaths": not (layout.death or layout.died or any(at.death for at in layout.visit_columns)),
        "costs": True,
    }
    return {what: [each for each in related if _holds(each, what, first)] for what in lacks if lacks[what]}


def _names(sheets: Sequence[Table]) -> str:
    return list_some((f"'{each.sheet}'" for each in sheets), 4)


def _has_other_answers(first: Table, other: Table, layout: Layout) -> bool:
    """Whether a sheet has the same columns of answers, and mostly other rows.

    A copy of the same rows, as in sheets of raw and of cleaned data, adds nothing.
    """
    answers = [c for at in layout.answer_columns for c in (*at.dimensions, at.state, at.utility) if c]
    answers = [layout.item, layout.answer or ""] if layout.item else answers
    theirs = {key(column): column for column in other.columns}
    if not answers or any(key(column) not in theirs or column not in first.columns for column in answers):
        return False
    columns = [c for c in (layout.id, layout.time, *answers) if c in first.columns and key(c) in theirs]
    rows = other.cells[[theirs[key(column)] for column in columns]]
    rows = rows[(rows.iloc[:, -len(answers) :] != "").any(axis=1)]
    known = pd.MultiIndex.from_frame(rows).isin(pd.MultiIndex.from_frame(first.cells[columns]))
    return bool(len(known) and known.mean() < 0.5)


def _shares_patients(first: Table, other: Table, layout: Layout) -> bool:
    """Whether most ids in one of a sheet's columns are our patients'."""
    if not layout.id or layout.id not in first.columns:
        return False

    def ids(table: Table, column: str) -> pd.Index:
        return Cells.of(table, column).as_labels().categories.str.lower().str.lstrip("0")

    ours = ids(first, layout.id)
    same = [column for column in other.columns if key(column) == key(layout.id)]
    likely = {*same, *all_named(other, "id"), *id_like(other, other.columns), *other.columns[:1]}
    return any(2 * (theirs := ids(other, column)).isin(ours).sum() > len(theirs) for column in likely)


def _holds(other: Table, what: str, first: Table) -> bool:
    """Whether a sheet seems to hold "arms", "costs" or "deaths"."""
    columns = [column for column in other.columns[:MOST_LOOKED_AT] if column not in first.columns]
    if what == "arms":
        return any(evidence(other, column) for column in columns) or bool(all_named(other, "arm"))
    if what == "costs":
        return any(is_named_as_cost(other, column) for column in columns)
    said = [key(other.sheet or ""), *(word for c in columns for title in titles(other, c) for word in title)]
    return not vocabulary.DEATH.union(["deaths", "mortality"]).isdisjoint(said)
