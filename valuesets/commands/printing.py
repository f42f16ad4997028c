"""What the commands that read patients print."""

import codecs
import errno
import io
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pandas as pd

from valuesets.caveats import Caveat, warnings_first
from valuesets.commands.progress import status
from valuesets.errors import OutputWarning
from valuesets.files.write import csv_blocks
from valuesets.flags import flag_of
from valuesets.patients import Scores, Visits

_PLAIN_SIGNS = {
    **dict.fromkeys("\u2212\u2013\u2014", "-"),
    **dict.fromkeys("\u2018\u2019", "'"),
    **dict.fromkeys("“”", '"'),
    **{"£": "GBP ", "€": "EUR ", "≥": ">=", "≤": "<=", "±": "+/-", "\xd7": "x", "→": "->", "\u2044": "/"},
}


def print_in_any_code_page() -> None:
    """Print the nearest plain character for any that the output's encoding lacks.

    Once redirected, Windows writes in a code page that lacks most letters. Tables are always UTF-8.
    """
    codecs.register_error("nearest", _nearest)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="nearest")


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """Give ASCII for the characters that could not be encoded, as a codec's error handler."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    parts = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    plain = "".join(_PLAIN_SIGNS.get(part, part) for part in parts if not unicodedata.combining(part))
    return plain.encode("ascii", "backslashreplace").decode(), error.end


@contextmanager
def ending_quietly_on_a_closed_pipe() -> Iterator[None]:
    """Exit with code 1 and no message if a reader such as `head` has seen enough, as Typer does."""
    try:
        try:
            yield
        finally:
            sys.stdout.flush()  # Or a short output would fail only as Python ends, out of our reach.
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        with open(os.devnull, "wb") as nowhere:  # For what is still waiting to be written.
            for stream in (sys.stdout, sys.stderr):
                os.dup2(nowhere.fileno(), stream.fileno())
        sys.exit(1)


def _is_closed_pipe(error: OSError) -> bool:
    """Whether a write failed for want of a reader. Windows calls that an invalid argument."""
    is_redirected = not (sys.stdout.isatty() and sys.stderr.isatty())
    return isinstance(error, BrokenPipeError) or (
        sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None and is_redirected
    )


def say(*lines: str) -> None:
    """Print lines to standard error, where they stay out of a redirected table."""
    status.clear()
    for line in lines:
        print(line, file=sys.stderr)


@contextmanager
def saying_output_warnings() -> Iterator[None]:
    """Hold back each `OutputWarning`, and print it at the end like any other warning of ours."""
    texts: list[str] = []
    usual = warnings.showwarning

    def show(message: Any, category: type[Warning], *place: Any) -> None:
        if category is OutputWarning:
            texts.append(f"Warning: {message}")
        else:
            usual(message, category, *place)

    with warnings.catch_warnings(action="always", category=OutputWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        try:
            yield
        finally:
            say(*texts)


def say_what_was_read(visits: Visits, *scores: Scores) -> None:
    scores = () if visits.has_given_qalys else scores  # Such a file has no visits to count.
    say(f"Columns used. {visits.summary}", *(f"With {each.name}: {each.counts}" for each in scores))


def say_caveats(caveats: Iterable[Caveat], *, costs: bool = True) -> None:
    """Print the notes and then the warnings, which are seen best at the end."""
    status.clear()
    for caveat in sorted(warnings_first(caveats), key=lambda each: each.level == "warning"):
        if costs or not caveat.costs_only:
            remedy = f" See {flag_of(caveat.setting)}." if caveat.setting else ""
            say(f"{caveat.level.capitalize()}: {caveat.in_full}{remedy}")


def print_csv(frame: pd.DataFrame) -> None:
    status.clear()
    sys.stdout.flush()
    sys.stdout.buffer.writelines(csv_blocks(frame))
    sys.stdout.buffer.flush()
