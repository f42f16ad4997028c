"""What the commands that read patients print."""

import codecs
import io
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
