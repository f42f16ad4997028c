"""Counts of patients as they appear in sentences and labels: exact, or in bands that hide small ones.

Whatever counts patients, or things that patients have (visits, answers, rows, deaths), is formatted here.
A pack that suppresses small counts is worded within `banded`, so no finished sentence has to be searched.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from valuesets.wording import percent

_BAND = ContextVar("band", default=0)


@contextmanager
def banded(width: int) -> Iterator[None]:
    """Give every count that is formatted within as a band of this width.

    Sentences are cached with their results, so what is computed within needs a cache of its own.
    """
    token = _BAND.set(width)
    try:
        yield
    finally:
        _BAND.reset(token)


def are_banded() -> bool:
    """Whether counts are being hidden, so that a figure which would give one away must be left out."""
    return bool(_BAND.get())


def headcount(n: int, noun: str = "") -> str:
    """Format a count, with its noun if given: "1 patient"; banded, "fewer than 5 patients" or "10–14".

    Where it opens a sentence, pass it through `wording.capitalised`.
    """
    if width := _BAND.get():
        low = n - n % width
        amount = f"{low:,}–{low + width - 1:,}" if low else f"fewer than {width}"
    else:
        amount = f"{n:,}"
    return f"{amount} {agreeing(n, noun, f'{noun}s')}" if noun else amount


def agreeing(n: int, singular: str, plural: str) -> str:
    """Choose the word that agrees with a headcount. A band is plural, or a count of one would show."""
    return singular if n == 1 and not are_banded() else plural


def share_in_brackets(share: float, decimals: int = 0) -> str:
    """Give " (8%)" to follow a headcount, or nothing where that would give the count away."""
    return "" if are_banded() else f" ({percent(share, decimals)})"
