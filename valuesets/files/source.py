"""Where a table comes from: uploaded bytes, a path, or a DataFrame."""

import hashlib
import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from valuesets.errors import UnreadableFileError
from valuesets.files.grid import Grid, build_table, cell_text, holds_typed_numbers, typed_column, widened
from valuesets.files.read import file_bytes, read_table
from valuesets.files.table import Table
from valuesets.files.write import csv_bytes, would_overwrite
from valuesets.wording import as_text


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    """A named file or DataFrame with its digest, from which a table can be read."""

    name: str
    sha256: str
    read: Callable[[str | None], Table]
    """Reads the table, given a sheet's name, or None for the likeliest."""
    path: Path | None = None

    @classmethod
    def of_bytes(cls, data: bytes, name: str) -> "Source":
        return cls(name, hashlib.sha256(data).hexdigest(), partial(read_table, data, name))

    @classmethod
    def of_path(cls, path: str | PathLike[str]) -> "Source":
        return replace(cls.of_bytes(file_bytes(path), as_text(Path(path).name)), path=Path(path))

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Source":
        """Make a source that reads as the frame's CSV would.

        An index counts as columns, unless it only numbers the rows.
        """
        named = [*_index_columns(frame), *frame.items()]
        names = [_heading(name) for name, _ in named]
        columns = [_simple_column(column) for _, column in named]
        typed = frozenset(
            at
            for at, column in enumerate(columns)
            if column.dtype.kind in "fiu" or (column.dtype == object and holds_typed_numbers(column))
        )
        texts = [typed_column(column) for column in columns]
        digest = hashlib.sha256(csv_bytes(pd.DataFrame(dict(enumerate(texts))).set_axis(names, axis=1)))
        table = build_table(Grid(names, texts, 1, typed=typed), "DataFrame", digest.hexdigest())

        def read(sheet: str | None) -> Table:
            if sheet is not None:
                raise UnreadableFileError(
                    "A DataFrame has no sheets.", "Leave the sheet out.", setting="sheet"
                )
            return table

        return cls(table.name, table.sha256, read)

    def is_at(self, path: str | PathLike[str]) -> bool:
        """Whether this was read from the file at that path, under any of its names."""
        return self.path is not None and would_overwrite(path, [self.path])


def _index_columns(frame: pd.DataFrame) -> Iterator[tuple[Hashable, pd.Series]]:
    """The name and values of each level of the index that is data."""
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        numbers_rows = name is None and values.dtype.kind in "iu"
        if not numbers_rows and (name is None or name not in list(frame.columns)):
            yield name, pd.Series(values)


def _heading(name: Hashable) -> str:
    """A column's name as text, without the names that pandas makes up for a header's empty cells."""
    parts = map(cell_text, name if isinstance(name, tuple) else [name])
    return " ".join(part for part in parts if part and not re.fullmatch(r"Unnamed: \d+_level_\d+", part))


def _simple_column(column: pd.Series) -> pd.Series:
    """A column in a type whose like cells can be grouped: not sparse, categorical or single precision."""
    if isinstance(column.dtype, pd.SparseDtype):
        column = column.sparse.to_dense()
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = _simple_column(pd.Series(column.cat.categories)).astype(object)
        return levels.reindex(column.cat.codes)
    if column.dtype.kind == "f" and column.dtype.itemsize < 8:
        return widened(column)
    if column.dtype.kind == "O" and pd.api.types.infer_dtype(column) not in ("string", "date"):
        # True equals 1, and a list cannot be compared, so both become text before like cells are grouped.
        return pd.Series([_comparable(cell) for cell in column], dtype=object)
    return column


def _comparable(cell: object) -> object:
    """A list or a boolean as text, and any other cell as it is."""
    if pd.api.types.is_list_like(cell):
        return str(cell)
    return cell_text(cell) if pd.api.types.is_bool(cell) else cell
