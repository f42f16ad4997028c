"""Where a table comes from: uploaded bytes, a path, or a DataFrame."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

import pandas as pd

from valuesets.errors import UnreadableFileError
from valuesets.files.grid import Grid, build_table, cell_text, typed_column
from valuesets.files.read import file_bytes, read_table
from valuesets.files.table import Table
from valuesets.files.write import csv_bytes


@dataclass(frozen=True, eq=False, repr=False)
class Source:
    name: str
    sha256: str
    read: Callable[[str | None], Table]
    """Takes a sheet's name, or None for the likeliest."""
    path: Path | None = None

    @classmethod
    def of_bytes(cls, data: bytes, name: str) -> "Source":
        return cls(name, hashlib.sha256(data).hexdigest(), partial(read_table, data, name))

    @classmethod
    def of_path(cls, path: str | PathLike[str]) -> "Source":
        return replace(cls.of_bytes(file_bytes(path), Path(path).name), path=Path(path))

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Source":
        """A named index counts as columns. Rows are numbered from 1."""
        named = [name for name in frame.index.names if name is not None and name not in frame.columns]
        frame = frame.reset_index(named) if named else frame
        names = [
            " ".join(filter(None, map(cell_text, name if isinstance(name, tuple) else [name])))
            for name in frame.columns
        ]
        columns = [_stored(column) for _, column in frame.items()]
        typed = frozenset(at for at, column in enumerate(columns) if column.dtype.kind in "fiu")
        texts = [typed_column(column) for column in columns]
        digest = hashlib.sha256(csv_bytes(pd.DataFrame(dict(enumerate(texts))).set_axis(names, axis=1)))
        table = build_table(Grid(names, texts, 1, typed=typed), "DataFrame", digest.hexdigest())

        def read(sheet: str | None) -> Table:
            if sheet is not None:
                raise UnreadableFileError("A DataFrame has no sheets. Leave the sheet out.")
            return table

        return cls(table.name, table.sha256, read)

    def is_at(self, path: str | PathLike[str]) -> bool:
        return bool(self.path and self.path.exists() and Path(path).exists() and self.path.samefile(path))


def _stored(column: pd.Series) -> pd.Series:
    if column.dtype == "category":
        column = column.astype(object).infer_objects()
    if str(column.dtype).lower() == "float32":  # Keeps 0.1 from becoming 0.10000000149.
        return column.astype("float32").astype(str).astype(float)
    return column
