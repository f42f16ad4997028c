"""Finds the sheets of a workbook that hold each kind of response."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from valuesets.caveats import note
from valuesets.errors import UnreadableFileError
from valuesets.files import Table
from valuesets.valuation.responses.columns import detect
from valuesets.valuation.responses.roles import ROLES, Kind
from valuesets.valuation.responses.stacked import find_stack

MOST_SHEETS = 20
# A, B and death, or a flag, and a blank. Trade-off values are more varied.
_MOST_CODES = 4
_HOLDINGS: dict[Kind, str] = {"ctto": "trade-off values", "dce": "choices"}


def sheets_by_kind(largest: Table, read: Callable[[str], Table]) -> dict[Kind, Table]:
    """The largest sheet that holds each kind, if any does. Empty for a file of one table."""
    if len(largest.sheets) < 2:
        return {}
    others = []
    for sheet in largest.sheets[:MOST_SHEETS]:
        if sheet != largest.sheet:
            with suppress(UnreadableFileError):
                others.append(read(sheet))
    tables = [largest, *sorted(others, key=lambda table: -table.cells.size)]
    found = {kind: next((table for table in tables if _holds(table, kind)), None) for kind in ROLES}
    return {
        kind: table if table is largest else _with_note(table, kind) for kind, table in found.items() if table
    }


def _holds(table: Table, kind: Kind) -> bool:
    """Whether a sheet has the columns of this kind of response."""
    if find_stack(table):
        return True
    try:
        layout = detect(table, kind)
    except UnreadableFileError:
        return False
    # Either kind may have a state and a value in each row.
    if kind == "dce":
        return "state_a" in layout or len(table.distinct(layout["choice"])) <= _MOST_CODES
    return "value" not in layout or len(table.distinct(layout["value"])) > _MOST_CODES


def _with_note(table: Table, kind: Kind) -> Table:
    """The table, with a note of which sheet was read."""
    text = f"The workbook has {len(table.sheets)} sheets, and the largest with {_HOLDINGS[kind]} was read."
    chosen = note("sheet-chosen", text, f"It is '{table.sheet}'.", setting="sheet")
    return replace(table, caveats=(chosen, *table.caveats))
