"""Runs the `valuesets` command in this process, which saves its start-up time."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from functools import cache, cached_property
from unittest.mock import patch

import pandas as pd
import pytest
import typer

from valuesets.cli import main


@dataclass
class Finished:
    code: int
    out: str
    notes: str
    """Standard error."""

    @cached_property
    def table(self):
        return (
            pd.read_csv(io.StringIO(self.out), dtype={"state": str}, low_memory=False) if self.out else None
        )


@pytest.fixture(scope="session")
def run():
    """As in `run("qaly", file, "--discount", 0.035).table`. An unexpected exception fails the test."""
    built_once = cache(
        typer.main.get_command
    )  # Typer takes longer to build the commands than many take to run.

    def command(*arguments):
        out, err = (
            io.TextIOWrapper(io.BytesIO(), "utf-8", newline="\n", write_through=True) for _ in range(2)
        )
        with (
            patch.object(sys, "argv", ["valuesets", *map(str, arguments)]),
            patch.object(typer.main, "get_command", built_once),
            redirect_stdout(out),
            redirect_stderr(err),
            pytest.raises(SystemExit) as ended,
        ):
            main()
        return Finished(ended.value.code or 0, *(each.buffer.getvalue().decode() for each in (out, err)))

    return command
