"""A table's columns as the layout says to take them: merged, recoded, and with missing codes blank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from valuesets.counts import headcount
from valuesets.errors import UnreadableFileError
from valuesets.files import Table
from valuesets.patients.choices.layout import Layout
from valuesets.patients.reading.cells import Cells


@dataclass(frozen=True, eq=False)
class Columns:
    """Gives a table's columns as cells, as the layout says to take them."""

    table: Table
    layout: Layout

    def of(self, column: str) -> Cells:
        """A column's cells, with its blanks filled from any columns that are merged into it."""
        cells = self._alone(column)
        for other in self.layout.merged.get(column, ()):
            first, second = Cells.pooled([cells, self._alone(other)])
            has_first, has_second = ~first.missing[first.codes], ~first.missing[second.codes]
            both = np.flatnonzero(has_first & has_second)
            if len(clash := both[first.texts[first.codes[both]] != first.texts[second.codes[both]]]):
                raise UnreadableFileError(
                    f"'{column}' and '{other}' cannot be merged: they differ in "
                    f"{headcount(len(clash), 'row')}, such as row {self.table.rows[clash[0]]}.",
                    "Use one of them, or correct those rows.",
                    setting="merge",
                )
            cells = replace(first, codes=np.where(has_first | ~has_second, first.codes, second.codes))
        return cells

    def interleaved(self, columns: Sequence[str | None]) -> Cells:
        """The first row of each column, then the second row of each, and so on."""
        blank = Cells(self.table, (), np.full(len(self.table.rows), -1, np.int32))
        parts = Cells.pooled([self.of(column) if column else blank for column in columns])
        return replace(parts[0], codes=np.column_stack([part.codes for part in parts]).ravel())

    def _alone(self, column: str) -> Cells:
        """One column's cells, with its own missing codes blank."""
        return Cells.of(self.table, column).meaning(dict.fromkeys(self.layout.missing_in.get(column, ()), ""))
