"""Parts a file that holds both trade-offs and choices."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from valuesets.arrays import Mask
from valuesets.files import Table
from valuesets.patients.detecting.column_names import key
from valuesets.valuation.responses.columns import columns_for
from valuesets.valuation.responses.roles import Kind
from valuesets.valuation.responses.rows import BLANKS

_NAMES = ("method", "type", "kind", "task", "tasktype", "responsetype", "datatype", "source")
_MOST_KIND_LABELS = 12
_WORDS: dict[Kind, str] = {
    "ctto": r"(c|t|lt|composite|traditional|leadtime)?(tto|timetradeoff)|composite|traditional",
    "dce": r"dce?|(discrete)?choice|pair(s|wise|edcomparison)?",
}


@dataclass(frozen=True, eq=False)
class Stack:
    """A table that holds both kinds of response, and which rows are of each."""

    table: Table
    rows: dict[Kind, Mask]
    column: str | None = None
    """The column that names each row's kind, if one does."""

    def part(self, kind: Kind) -> Table:
        """One kind's rows as a table, without the columns that only the other kind fills."""
        cells = self.table.cells[self.rows[kind]].reset_index(drop=True)
        cells = cells.apply(lambda column: column.cat.remove_unused_categories())
        filled = [name for name in cells if not cells[name].cat.categories.str.lower().isin(BLANKS).all()]
        if self.column in filled and cells[self.column].nunique() == 1 and not self._is_traditional(kind):
            filled.remove(self.column)
        cells = cells[filled]
        labels = dict(self.table.labels)
        if kind == "ctto" and self.column in filled and not columns_for(filled, kind, "method"):
            labels["method"] = labels.get(str(self.column), {})
            cells = cells.rename(columns={self.column: "method"})
        return replace(self.table, cells=cells, rows=self.table.rows[self.rows[kind]], labels=labels)

    def _is_traditional(self, kind: Kind) -> bool:
        assert self.column is not None
        is_traditional = _names(self.table, self.column).str.match("ttto|traditional").to_numpy()
        return bool(is_traditional[self.table.codes(self.column)][self.rows[kind]].any())

    def problems(self) -> pd.DataFrame:
        """The rows that are of neither kind: file, row, problem."""
        neither = ~(self.rows["ctto"] | self.rows["dce"])
        problem = f"{self.column} is neither TTO nor DCE"
        return pd.DataFrame({"file": self.table.name, "row": self.table.rows[neither], "problem": problem})


def find_stack(table: Table) -> Stack | None:
    """Tell a table's trade-offs from its choices, by a column's words or by which cells are filled.

    None unless it holds both kinds.
    """
    for column in table.columns:
        if len(table.distinct(column)) > _MOST_KIND_LABELS:
            continue
        names = _names(table, column)
        rows = {
            kind: names.str.fullmatch(words).to_numpy()[table.codes(column)] for kind, words in _WORDS.items()
        }
        if (
            all(each.any() for each in rows.values())
            and (rows["ctto"] | rows["dce"]).mean() > 0.5
            and not _is_trait(table, column)
        ):
            return Stack(table, rows, column)
    value, choice = columns_for(table.columns, "ctto", "value"), columns_for(table.columns, "dce", "choice")
    if len(value) == len(choice) == 1:
        has_value, has_choice = (_is_filled(table, column) for column in (*value, *choice))
        if has_value.any() and has_choice.any() and not (has_value & has_choice).any():
            return Stack(table, {"ctto": ~has_choice, "dce": has_choice})
    return None


def _is_trait(table: Table, column: str) -> bool:
    """Whether a column describes the respondent and not the row, such as which task they did first.

    Two separate samples therefore need a column with a telling name.
    """
    respondent = columns_for(table.columns, "ctto", "respondent")
    if not respondent or key(column) in _NAMES:
        return False
    return bool(table.cells.groupby(respondent[0])[column].nunique().max() == 1)


def _names(table: Table, column: str) -> pd.Series:
    """The letters of each distinct text, or of its value label."""
    texts = table.distinct(column).to_series().replace(dict(table.labels.get(column, {})))
    return texts.str.lower().str.replace("[^a-z]", "", regex=True)


def _is_filled(table: Table, column: str) -> Mask:
    return np.asarray(~table.distinct(column).str.lower().isin(BLANKS))[table.codes(column)]
