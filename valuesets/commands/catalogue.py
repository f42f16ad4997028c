"""`valuesets list`: the built-in value sets."""

import sys

from valuesets.commands.printing import print_csv
from valuesets.sets.describing.catalogue import catalogue


def run() -> None:
    """List the built-in value sets and their ids.

    It prints a table on a terminal, and CSV when redirected.
    """
    sets = catalogue()
    if not sys.stdout.isatty():
        print_csv(sets)
        return
    width = sets["id"].str.len().max()
    for row in sets.itertuples():
        print(f"{row.id:{width}}  {row.name}{'' if row.recommended else ', an alternative model'}")
    print("\nAdd -crosswalk to a 3L id to score 5L answers, or to a 5L id to score 3L answers.")
