"""How quickly, and in how little memory, a whole process refuses a file that is just over a limit."""

import tempfile
from pathlib import Path

from benchmarks.large_files import xlsx_of_ones, xpt_of_states
from benchmarks.measure import report, whole_processes

# Succeeds only if the command refuses the file with the words expected.
_REFUSED = """
import contextlib, io, sys
from valuesets.cli import main
expected = sys.argv.pop()
with contextlib.redirect_stderr(io.StringIO()) as said, contextlib.suppress(SystemExit):
    main()
sys.exit(expected not in said.getvalue())
"""
_FILES = {
    "an xpt of 5,000,001 rows": (lambda: xpt_of_states(5_000_001), "'QS' is over the limit of 5 million"),
    "a sheet of 20,000,040 cells": (lambda: xlsx_of_ones(500_001, 40), "'Visits' reaches 500,001 rows by 40"),
}


def main() -> None:
    for name, (make, expected) in _FILES.items():
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "file")).write_bytes(make())
            command = ("-c", _REFUSED, "qaly", str(path), "--value-set", "eq5d5l-ca-2016", expected)
            (refusal,) = whole_processes([command], times=3)
        report(f"Refusing {name} / 5 s", refusal.seconds, 5, 1)
        report("Its peak memory / 500 MB", refusal.megabytes, 500, 1, "MB")
