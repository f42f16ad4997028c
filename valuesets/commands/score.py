"""`valuesets score`: each visit's utility."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from valuesets.commands.options import with_flags
from valuesets.commands.output import OutFile, check_out, print_or_write
from valuesets.commands.printing import say_caveats, say_what_was_read
from valuesets.commands.progress import status
from valuesets.patients import score, scored_file
from valuesets.patients.choices.flags import ReadingFlags
from valuesets.patients.scoring.scored_tables import scored_rows, scored_workbook
from valuesets.pipeline.request import Request, ScoringFlags


@with_flags
def run(
    file: Annotated[Path, typer.Argument(help="The patient file.", show_default=False)],
    scoring: ScoringFlags,
    reading: ReadingFlags,
    out: OutFile = None,
    keep_rows: Annotated[
        bool,
        typer.Option(
            "--keep-rows",
            help="Keep your own rows, adding each visit's utility and its change from the first.",
        ),
    ] = False,
) -> None:
    """Give each patient visit its utility, as CSV.

    It prints your columns, then state, utility and problem. Columns are detected, so most files need only
    --value-set.
    """
    check_out(out, file, scoring, reading)
    if scoring.dsu_table and reading.age_bands is None:  # Each such row says so, and a warning counts them.
        reading = replace(reading, age_bands="exclude")
    request = Request(file, scoring=scoring, reading=reading, progress=status, wants_utilities=True)
    result = request.result()
    visits = result.trial.visits
    scores = [score(visits, tariff) for tariff in request.tariffs(result)] or [result.trial.scores]
    say_what_was_read(visits, *scores)
    say_caveats([*result.trial_caveats, *(each for one in scores for each in one.caveats)], costs=False)
    scored = scored_rows(visits, scores) if keep_rows else scored_file(visits, scores)
    more = [each.tariff for each in scores if len(scores) > 1 and each.tariff]
    print_or_write(scored, out, lambda: scored_workbook(visits, scores[0], scored, more))
