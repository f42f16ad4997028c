"""`valuesets score`."""

from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands.patient_file import ReadingOptions, load_visits, print_csv, reads_patients
from valuesets.patients import score, scored_file


@reads_patients
def run(
    file: Annotated[Path, typer.Argument(help="The patient file.", show_default=False)],
    reading: ReadingOptions,
    value_set: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID",
            help="A value set's id or file. Repeat it for several, or as COUNTRY=ID to score by country.",
        ),
    ] = None,
) -> None:
    """Print a file's patient visits as CSV, with each one's state, utility and problem."""
    visits, tariffs = load_visits(file, reading, value_set)
    print_csv(scored_file(visits, [score(visits, tariff) for tariff in tariffs]))
