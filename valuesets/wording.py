"""Numbers and lists as they appear in sentences."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable

UNPRINTABLE = "\x00-\x1f\x7f-\x9f\u2028\u2029\ufffe\uffff"
"""Line breaks and what XML cannot hold, for a regular expression's brackets."""
_UNPRINTABLE = re.compile(f"[{UNPRINTABLE}\ud800-\udfff]+")
_SURROGATE = re.compile("[\ud800-\udfff]")
_FROM_THE_RIGHT = "\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc"
_END_OF_SUCH_A_NAME = re.compile(f"[{_FROM_THE_RIGHT}][^{_FROM_THE_RIGHT}A-Za-z\u200e]*?(?=[,:;.] | · )")


def one_line(text: str) -> str:
    """Replace each run of line breaks and control characters by a space."""
    return _UNPRINTABLE.sub(" ", text)


def in_order(sentence: str) -> str:
    """Put a sentence on one line, with an unseen mark where a name in Arabic or Hebrew ends.

    Without it, a name or number that follows goes to its left: "Against A, B costs more" shows B first.
    """
    return _END_OF_SUCH_A_NAME.sub("\\g<0>\N{LEFT-TO-RIGHT MARK}", one_line(sentence))


def as_text(text: str) -> str:
    """Mark each byte that could not be decoded, as in an argument or a file's name."""
    return _SURROGATE.sub("\N{REPLACEMENT CHARACTER}", text)


def number(value: float, decimals: int = 3, *, signed: bool = False) -> str:
    """Format with fixed decimals and a true minus sign, and never as "−0.000"."""
    if not math.isfinite(value):
        return "n/a"
    return f"{value:{'+' if signed else ''}z,.{decimals}f}".replace("-", "−")


def percent(share: float, decimals: int = 1) -> str:
    return number(100 * share, decimals) + "%" if math.isfinite(share) else "n/a"


def money(amount: float, currency: str) -> str:
    """Format a whole amount after its currency's sign."""
    text = number(amount, 0)
    sign, digits = ("−", text[1:]) if text.startswith("−") else ("", text)
    return f"{sign}{currency}{' ' if currency[-1:].isalpha() else ''}{digits}"


def money_range(amounts: Iterable[float], currency: str) -> str:
    return " to ".join(money(amount, currency) for amount in amounts)


def count(n: int, noun: str) -> str:
    """Format a number with its noun. Counts of patients go through `counts.headcount` instead."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def joined(items: Iterable[str]) -> str:
    """List items as "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def duration(years: float) -> str:
    """Format a time in the longest unit of which it is a whole number, or else in months."""
    for unit, per_year in (("year", 1), ("month", 12), ("week", 365.25 / 7), ("day", 365.25)):
        if abs(years * per_year - round(years * per_year)) < 1e-6:
            return count(round(years * per_year), unit)
    return f"{years * 12:.1f} months"


def _padded(text: str) -> str:
    """Add a null after each character that is twice as wide as a Latin letter, as Chinese ones are."""
    if text.isascii():
        return text
    return "".join(f"{each}\0" if unicodedata.east_asian_width(each) in "WF" else each for each in text)


def breadth(text: str) -> int:
    """Measure a text's width in Latin letters."""
    return len(_padded(text))


def wrapped(text: str, most: int, most_lines: int | None = None) -> list[str]:
    """Break a text into lines no broader than `most` Latin letters."""
    lines = textwrap.wrap(_padded(one_line(text)), max(most, 2), max_lines=most_lines, placeholder="…")
    return [line.replace("\0", "") for line in lines]


def shortened(text: str, most: int) -> str:
    """Cut a text to `most` Latin letters, ending in an ellipsis."""
    return text if breadth(text) <= most else _padded(text)[: most - 1].replace("\0", "").rstrip() + "…"


def capitalised(text: str) -> str:
    """Capitalise a text, unless it starts with a name that this would change, such as mHealth."""
    is_name = not text[:1].isascii() or text[1:2].isupper()
    return text if is_name else text[:1].upper() + text[1:]


def in_sentence(name: str) -> str:
    """Remove a name's first capital, unless it is an abbreviation."""
    return name if name[:2].isupper() else name[:1].lower() + name[1:]
