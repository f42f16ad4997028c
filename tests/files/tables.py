"""Reads a table from text or bytes, and lists its rows."""

from valuesets.files import read_table


def read(data, name="file.csv", sheet=None):
    return read_table(data.encode() if isinstance(data, str) else data, name, sheet)


def grid(table):
    return [table.columns, *table.cells.to_numpy().tolist()]
