"""Reads any usual data file into a table of text, and writes tables that are safe to open. All in memory."""

from valuesets.files.numerals import AmbiguousNumberError
from valuesets.files.read import read_path, read_table
from valuesets.files.source import Source
from valuesets.files.table import Table
from valuesets.files.write import csv_bytes, xlsx_bytes

__all__ = [
    "AmbiguousNumberError",
    "Source",
    "Table",
    "csv_bytes",
    "read_path",
    "read_table",
    "xlsx_bytes",
]
