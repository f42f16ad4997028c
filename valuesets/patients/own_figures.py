"""Checks our figures against those that the file already holds: its index, and its total cost.

Each check finds the file's own column, compares row by row, and reports through `agreement`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.errors import list_some
from valuesets.patients.choices.questions import some_rows
from valuesets.patients.detecting.arithmetic import adds_up, numbers_at, spread_over
from valuesets.patients.detecting.column_names import parse_name
from valuesets.patients.detecting.cost_columns import is_named_as_cost
from valuesets.patients.detecting.index_columns import as_utilities, index_like, rounding_of
from valuesets.patients.reading.cells import quoted
from valuesets.patients.reading.costs import kind_named
from valuesets.patients.reading.visit_times import earliest
from valuesets.patients.visits import Visits
from valuesets.sets.shipped import built_in_sets
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined

_LEAST_AGREEING = 0.6
"""Where less than this share agrees, the file's column is something else, and not ours with slips."""
_FEWEST_STATES = 3
"""Besides full health, which nearly every set values alike."""
_MOST_ROWS_LISTED = 8


def agreement(code: str, theirs: str, ours: str, unit: str, compared: int, differing: Ints) -> Caveat:
    """Say that the file's figure matches ours, or warn where it does not.

    `unit` is what was compared, such as "answer". `differing` has a row of the file for each that differs.
    """
    if not len(differing):
        return note(f"{code}-matches", f"{theirs} matches {ours} on all {headcount(compared, unit)}.")
    text = f"{theirs} differs from {ours} on {headcount(len(differing))} of {headcount(compared, unit)}."
    rows = some_rows(differing, np.ones(len(differing), bool), _MOST_ROWS_LISTED)
    more = " and others" if len(np.unique(differing)) > len(rows) else ""
    return warning(
        f"{code}-differs", text, f"See row{'s' if len(rows) > 1 else ''} {', '.join(map(str, rows))}{more}."
    )


@dataclass(frozen=True)
class OwnIndex:
    """What the file's own index shows."""

    value_set: ValueSet | None = None
    """The set that the file was scored with, if it is one that we have."""
    caveats: tuple[Caveat, ...] = ()


def check_index(visits: Visits, own_sets: Sequence[ValueSet] = ()) -> OwnIndex:
    """Find the value set that reproduces the file's own index, and the answers on which it does not."""
    table, layout = visits.table, visits.layout
    if visits.instrument is None or layout.item:
        return OwnIndex()
    used = layout.columns
    if not (columns := index_like(table, [column for column in table.columns if column not in used])):
        return OwnIndex()
    shipped = built_in_sets(visits.instrument, alternatives=True, crosswalks=True)
    # Of sets that fit equally, the first is taken, so a study's main model comes before its others.
    sets = sorted(shipped, key=lambda each: bool(each.definition.alternative_to))
    sets += [each for each in own_sets if each.instrument == visits.instrument]
    state, n_visits = visits.frame["state"].to_numpy(), len(layout.answer_columns)
    answered = [at + n_visits * np.flatnonzero(state[at::n_visits] >= 0) for at in range(n_visits)]
    # By visit with columns of its own, then by column, then by set.
    shares = np.array([[_shares_agreeing(visits, rows, c, sets) for c in columns] for rows in answered])
    if shares.max(initial=0) < _LEAST_AGREEING:
        return OwnIndex(None, tuple(_unmatched(visits, columns)))
    best = int(shares.max(axis=1).sum(axis=0).argmax())
    theirs = np.full(len(state), np.nan)
    for rows, by_column in zip(answered, shares[:, :, best], strict=True):
        if by_column.max() >= _LEAST_AGREEING:
            numbers = table.numbers(columns[by_column.argmax()], layout.decimal or "point")
            theirs[rows] = as_utilities(numbers[visits.source.positions[rows]])
    compared, value_set = ~np.isnan(theirs), sets[best]
    differs = compared & (abs(theirs - value_set.utilities[state]) > rounding_of(theirs))
    rows = visits.frame["row"].to_numpy()[differs]
    found = agreement("own-index", "Your index", value_set.name, "answer", int(compared.sum()), rows)
    if differs.any():
        found = replace(found, text=f"{found.text} The results use the answers, not the index.")
    return OwnIndex(value_set, (found,))


def _shares_agreeing(visits: Visits, rows: Ints, column: str, sets: Sequence[ValueSet]) -> Floats:
    """For each set, the share of a sample of answers short of full health on which it gives the column."""
    state = visits.frame["state"].to_numpy()
    rows = rows[spread_over(len(rows))]
    index = as_utilities(numbers_at(visits.table, column, visits.source.positions[rows]))
    telling = ~np.isnan(index) & (state[rows] > 0)
    states, index = state[rows][telling], index[telling]
    if len(np.unique(states)) < _FEWEST_STATES:
        return np.full(len(sets), -1.0)
    utilities = np.array([each.utilities[states] for each in sets]).reshape(len(sets), len(states))
    return np.asarray((abs(utilities - index) <= rounding_of(index)).mean(axis=1))


def _unmatched(visits: Visits, columns: Sequence[str]) -> Iterator[Caveat]:
    """Note the columns that are named as this questionnaire's index, and that no set reproduces."""
    named = [column for column in columns if parse_name(column).marked]
    if named and visits.frame["state"].nunique() > 2 * _FEWEST_STATES:
        text = f"No value set that we have reproduces {list_some(map(quoted, named), 3)} from the answers."
        yield note("own-index-unmatched", text)


def check_total_cost(visits: Visits) -> list[Caveat]:
    """Compare a total that is counted with its parts, and a total that is not with the costs that are."""
    found = [*_totals_against_parts(visits), *_totals_against_counted(visits)]
    return [replace(each, costs_only=True) for each in found]


def _totals_against_parts(visits: Visits) -> Iterator[Caveat]:
    table, layout = visits.table, visits.layout
    for column, parts in layout.cost_parts.items():
        if column in layout.cost_columns and set(parts) <= set(table.columns):
            total, *amounts = (table.numbers(each, layout.decimal or "point") for each in (column, *parts))
            compared = (total >= 0) & (np.array(amounts) >= 0).all(axis=0)
            differs = compared & ~adds_up(total, np.sum(amounts, axis=0), len(parts))
            if compared.any():
                ours = f"the sum of {joined(map(quoted, parts)) if len(parts) <= 4 else 'its parts'}"
                theirs = f"Your total '{column}'"
                yield agreement("own-total", theirs, ours, "row", int(compared.sum()), table.rows[differs])


def _totals_against_counted(visits: Visits) -> Iterator[Caveat]:
    table, used = visits.table, visits.layout.columns
    totals = [
        c for c in table.columns if c not in used and kind_named(c) == "total" and is_named_as_cost(table, c)
    ]
    if not totals or not visits.costs:
        return
    frame = visits.frame
    patient = np.where(frame["repeat"], -1, frame["id"].cat.codes)
    first_rows = np.flatnonzero(~frame["id"].duplicated() & frame["id"].notna())
    # The file's total may or may not include what was spent before baseline.
    ways = [
        _patients_totals(visits, patient, rows)[first_rows] for rows in (frame["years"] != 0, patient >= 0)
    ]
    for column in totals:
        cells = visits.source.cells(column)
        theirs = -earliest(-cells.numbers(visits.layout.decimal or "point")[cells.codes], patient)[first_rows]
        compared, n_parts = theirs >= 0, len(visits.costs) * len(frame["visit"].cat.categories)
        agrees = max((adds_up(theirs, ours, n_parts) & compared for ours in ways), key=np.sum)
        if compared.any() and agrees.sum() >= _LEAST_AGREEING * compared.sum():
            rows = frame["row"].to_numpy()[first_rows][compared & ~agrees]
            ours = "the sum of the costs that we count"
            yield agreement("own-total", f"Your total '{column}'", ours, "patient", int(compared.sum()), rows)


def _patients_totals(visits: Visits, patient: Ints, periods: Mask) -> Floats:
    """Give each visit its patient's recorded costs, undiscounted. `periods` are the visits that count."""
    total = np.zeros(len(patient))
    for cost in visits.costs:
        amounts = np.nan_to_num(cost.amounts)
        if cost.kind == "period":
            total += np.bincount(patient + 1, np.where(periods, amounts, 0))[patient + 1]
        elif cost.kind != "before":
            total -= earliest(-amounts, patient)
    return total
