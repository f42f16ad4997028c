"""What the commands that read patients print."""

import sys
from collections.abc import Iterable

import pandas as pd

from valuesets.caveats import Caveat, warnings_first
from valuesets.files.write import csv_blocks
from valuesets.flags import flag_of
from valuesets.patients import Scores, Visits


def say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


def say_what_was_read(visits: Visits, *scores: Scores) -> None:
    say(f"Columns used. {visits.summary}", *(f"With {each.name}: {each.counts}" for each in scores))


def say_caveats(caveats: Iterable[Caveat], *, costs: bool = True) -> None:
    """The warnings last, where they are seen."""
    for caveat in sorted(warnings_first(caveats), key=lambda each: each.level == "warning"):
        if costs or not caveat.costs_only:
            remedy = f" See {flag_of(caveat.setting)}." if caveat.setting else ""
            say(f"{caveat.level.capitalize()}: {caveat.in_full}{remedy}")


def print_csv(frame: pd.DataFrame) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.writelines(csv_blocks(frame.round(12)))  # 1.38345, not 1.3834499999999998.
    sys.stdout.buffer.flush()
