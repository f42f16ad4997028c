"""What the way a file stores a column means, once it is known what the column is for."""

import datetime
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from valuesets.arrays import Mask
from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.errors import UnreadableFileError, list_some
from valuesets.files import Table
from valuesets.files.grid import typed_column
from valuesets.files.table import SPREADSHEET_ERRORS, UNCALCULATED, Stored
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.column_names import fold
from valuesets.patients.reading.dates import are_dates
from valuesets.saved import Record

_DEATHS = ("death", "died")
_DATES = ("time", "date", "baseline_date", "death")
_ESSENTIAL = ("id", "arm", "dimensions", "state", "utility", "item", "answer", *_DATES, *_DEATHS)
_SERIAL = re.compile(r"[2-6]\d{4}(\.\d+)?")
_NOT_PLAINLY_DEAD = re.compile(r"\b(not|no|non|nicht|niet|or|ou|oder|if|whether|alive|withdr\w+|lost)\b")


def as_meant(table: Table, layout: Layout) -> Table:
    """Apply what the storage of the used columns implies, such as 1904 dates. Raises if one is unreliable."""
    used = layout.columns.intersection(table.columns)
    roles = [(role, name) for role, name in _named(layout.model_dump()) if name in used]
    roles += [(role, other) for role, name in roles for other in layout.merged.get(name, ())]

    def used_as(wanted: Collection[str]) -> list[str]:
        return list(dict.fromkeys(column for role, column in roles if role in wanted))

    # A blank among deaths means alive, so an error there cannot be left as missing. #N/A is "no match".
    _refuse(
        table,
        used_as(_ESSENTIAL),
        [UNCALCULATED],
        "Open the file in Excel and save it, which calculates its formulas.",
    )
    _refuse(
        table,
        used_as(_DEATHS),
        set(SPREADSHEET_ERRORS) - {"#N/A"},
        "Correct it, or empty it if the patient is alive.",
    )
    dated, costs = used_as(_DATES), layout.cost_columns
    others = [column for column in dict.fromkeys(column for _, column in roles) if column not in costs]
    dead = _declared_deaths(table, layout)
    caveats = [
        *_error_caveats(table, others),
        *(replace(each, costs_only=True) for each in _error_caveats(table, costs)),
        *(_mixed_dates(column) for column in dated if _stored(table, column).mixed_dates),
        *(_merged_cost(column) for column in costs if _stored(table, column).merged),
    ]
    if dead:
        text = f"A code that is declared missing but labelled as a death counts as one, in {list_some(dead)}."
        caveats.append(note("declared-dead", text))
    changed = dead | {
        column: _from_1904(table, column)
        for column in dated
        if _stored(table, column).from_1904 and are_dates(table.distinct(column), column)
    }
    if not changed and not caveats:
        return table
    cells = table.cells.copy(deep=False)
    for column, values in changed.items():
        cells[column] = values
    return replace(table, cells=cells, caveats=(*table.caveats, *caveats))


def errors_in_chosen_columns(table: Table, options: Record) -> list[Caveat]:
    """Warn of spreadsheet errors in the columns that an analysis uses, such as its covariates."""
    return _error_caveats(table, dict.fromkeys(name for _, name in _named(options.model_dump())))


def _error_caveats(table: Table, columns: Iterable[str]) -> list[Caveat]:
    """A warning for each of these columns that holds a spreadsheet's errors."""
    caveats = []
    for column in columns:
        if found := _errors(table, column, SPREADSHEET_ERRORS):
            text = f"'{column}' has a spreadsheet error in {headcount(found[0], 'cell')}, read here as empty."
            caveats.append(warning("error-cells", text, f"{found[1]}."))
    return caveats


def _named(value: Any, role: str = "") -> Iterator[tuple[str, str]]:
    """Every text in a layout, with its field."""
    if isinstance(value, str) and role not in ("sheet", "category"):
        yield role, value
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from _named(each, key)
    elif isinstance(value, tuple | list):
        for each in value:
            yield from _named(each, role)


def _stored(table: Table, column: str | None) -> Stored:
    return table.stored.get(column or "") or Stored()


def _errors(table: Table, column: str, kinds: Collection[str]) -> tuple[int, str] | None:
    """Count a column's cells with these errors, and word a sentence that names the first."""
    if column not in table.cells.columns or not (bad := table.distinct(column).isin(list(kinds))).any():
        return None
    at = np.flatnonzero(bad[table.codes(column)])
    row, letter, error = table.rows[at[0]], _stored(table, column).letter, table.cells[column].iloc[at[0]]
    holds = "a formula that was never calculated" if error == UNCALCULATED else f"the error {error}"
    if _stored(table, column).joined:
        name = f"'{column}' (column {letter})" if letter else f"'{column}'"
        return len(at), f"{name} of a joined table holds {holds}"
    more = f", and {headcount(len(at) - 1)} more below it cannot be read" if len(at) > 1 else ""
    place = f"Cell {letter}{row}" if letter else f"Row {row}"
    return len(at), f"{place} of '{column}' holds {holds}{more}"


def _refuse(table: Table, columns: Iterable[str], kinds: Collection[str], remedy: str) -> None:
    """Raise if any of these columns holds one of these errors."""
    for column in columns:
        if found := _errors(table, column, kinds):
            raise UnreadableFileError(f"{found[1]}.", remedy)


def _mixed_dates(column: str) -> Caveat:
    text = (
        f"'{column}' mixes dates that Excel stored with dates left as text. "
        "Excel may have swapped the day and month of those it stored, so check them against the source."
    )
    return warning("dates-half-converted", text)


def _merged_cost(column: str) -> Caveat:
    text = f"'{column}' has merged cells, and each amount was read in every row that it spans."
    return warning("cost-merged", text, "If it was paid once, unmerge the cells.", costs_only=True)


def _from_1904(table: Table, column: str) -> pd.Categorical:
    """A column with its serial numbers read as dates in Excel's 1904 system."""
    start = datetime.date(1904, 1, 1)
    days = [
        start + datetime.timedelta(int(text[:5])) if _SERIAL.fullmatch(text) else text
        for text in table.distinct(column)
    ]
    return typed_column(days)[table.codes(column)]


def _declared_deaths(table: Table, layout: Layout) -> dict[str, pd.Categorical]:
    """The answer columns with "Dead" in the blanks of visits that a declared missing code calls dead."""
    changed: dict[str, pd.Categorical] = {}
    if all(each.why_missing is None for each in table.stored.values()):
        return changed
    for at in layout.answer_columns:
        answers = [layout.answer] if layout.item else list(at.dimensions or [at.state or at.utility])
        answers += [other for name in answers for other in layout.merged.get(name or "", ())]
        dead = np.any([_says_dead(table, column) for column in (*answers, at.vas, at.cost)], axis=0)
        present = [column for column in answers if column and column in table.cells.columns]
        dead &= (table.cells[present] == "").all(axis=1).to_numpy()
        if dead.any():
            changed |= {
                name: typed_column(table.cells[name].astype(str).mask(dead, "Dead")) for name in present
            }
    return changed


def _says_dead(table: Table, column: str | None) -> Mask:
    """The rows whose cell is declared missing with a label that plainly says dead."""
    reasons = _stored(table, column).why_missing
    if reasons is None or len(reasons) != len(table.rows):
        return np.zeros(len(table.rows), bool)
    labels = map(fold, reasons.categories)
    dead = [
        bool(vocabulary.DEAD & set(re.findall("[a-z]+", text))) and not _NOT_PLAINLY_DEAD.search(text)
        for text in labels
    ]
    return np.array(dead)[reasons.codes]
