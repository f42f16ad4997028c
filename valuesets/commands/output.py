"""`--out`, for the commands that otherwise print a table."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from valuesets.commands.printing import print_csv, say
from valuesets.commands.progress import status
from valuesets.errors import ValueSetsError
from valuesets.files.write import csv_bytes, would_overwrite, write_file, xlsx_bytes
from valuesets.flags import flag_of, possible_paths
from valuesets.wording import count

OutFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Write a .csv or .xlsx file for Excel, and print no table."),
]


def check_out(out: Path | None, file: Path, *flags: Any) -> None:
    """Refuse an `out` of the wrong kind, or one that the command reads, before any work is done."""
    if out is None:
        return
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueSetsError(
            f"{flag_of('out')} writes .csv or .xlsx, so end '{out.name}' with one of them.", setting="out"
        )
    if would_overwrite(out, [file, *possible_paths(*flags)]):
        raise ValueSetsError(
            f"'{out}' is a file that this command reads.",
            setting="out",
            how=f"Give {flag_of('out')} another name.",
        )


def print_or_write(
    table: pd.DataFrame, out: Path | None, sheets: Callable[[], Mapping[str, pd.DataFrame]]
) -> None:
    """Print the table as CSV, or write it to `out`. A workbook holds `sheets` instead."""
    if out is None:
        print_csv(table)
        return
    status("Writing the file")
    write_file(out, csv_bytes(table) if out.suffix.lower() == ".csv" else xlsx_bytes(sheets()))
    say(f"Wrote {count(len(table), 'row')} to '{out}'.")
