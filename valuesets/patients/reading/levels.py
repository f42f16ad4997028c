"""What one cell says: a level in figures or words, a state code, or that there is no answer."""

import re
from dataclasses import dataclass
from typing import Literal

from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import fold
from valuesets.sets.instruments import Dimension, Instrument

# LimeSurvey writes the third answer as A3, AO03 or L3.
_NUMBERED = re.compile(
    r"(?:level |niveau |ao?(?=0*\d$)|l(?=\d$))?[(\[]?(-?\d{1,6})(?:[.,]0*)?(?:[\s.,:=)\]–-]+([^\W\d].*))?"
)
_NUMBER_LAST = re.compile(r"(\D+?)\s*[(\[](\d)[)\]]")
_EXPONENT = re.compile(r"-?\d([.,]\d+)?e[+-]\d\d")
_SEVERITIES = {name: re.compile(pattern) for name, pattern in vocabulary.SEVERITIES.items()}


@dataclass(frozen=True)
class Answer:
    """What one cell says: its kind and, for a level, its figure and its word of severity."""

    kind: Literal["level", "missing", "dead", "unconscious", "unknown"]
    number: int | None = None
    severity: str | None = None

    def level(self, instrument: Instrument, dimension: Dimension, first_level: int) -> int | None:
        """The level, from 1. None if the dimension has no such level, or the figure and the word disagree."""
        by_number = None if self.number is None else self.number + 1 - first_level
        words = vocabulary.LEVEL_OF_SEVERITY.get(instrument.id)
        level = words.get(self.severity) if words and self.severity else by_number
        return level if level and by_number in (None, level) and 1 <= level <= dimension.levels else None


def _plain(text: str) -> str:
    """The text in lower case, with ordinary digits and single spaces, and 2 for 2.00E+00."""
    text = " ".join(fold(text[:300]).replace("−", "-").split())
    if _EXPONENT.fullmatch(text) and (number := float(text.replace(",", "."))).is_integer():
        return str(int(number))
    return text


def read_answer(text: str) -> Answer:
    """Read one dimension's cell, such as "2", "2 - slight problems" or "dead"."""
    text = _plain(text)
    number, wording = None, text
    if found := _NUMBERED.fullmatch(text):
        number, wording = int(found[1]), found[2] or ""
    elif found := _NUMBER_LAST.fullmatch(text):
        number, wording = int(found[2]), found[1]
    if wording in vocabulary.DEAD:
        return Answer("dead")
    if wording == "unconscious":
        return Answer("unconscious")
    if wording in vocabulary.MISSING and (wording or number is None):
        return Answer("missing")
    severities = [name for name, pattern in _SEVERITIES.items() if pattern.search(wording)] if wording else []
    severity = severities[0] if len(severities) == 1 else None
    if number in vocabulary.MISSING_CODES and not severity:  # Survey tools give real answers such codes too.
        return Answer("missing")
    if number is not None and re.search(r"\b\d\b", wording):  # Two boxes ticked: "1 or 2".
        return Answer("unknown")
    return Answer("unknown") if number is None and not severity else Answer("level", number, severity)


def read_code(text: str, length: int, first_level: int = 1) -> tuple[Answer, ...]:
    """Read a state code as an answer per dimension."""
    text = _plain(text)
    digits = re.sub(r"[.,]0{1,2}$", "", text.lstrip("'")) if len(text) > length else text
    if len(digits) > length:
        digits = digits.replace("na", ".") if "na" in digits else re.sub(r"[\s,.;/|_'’-]", "", digits)
    if first_level == 0 and digits.isdigit() and not re.fullmatch("9+", digits):
        digits = digits.zfill(length)  # A spreadsheet drops the zeros in front.
    if len(digits) == length and re.fullmatch(r"[0-9.*]+", digits):
        return tuple(_OF_DIGIT[digit] for digit in digits)
    whole = read_answer(text)
    if whole.number == 0 or re.fullmatch("9+", digits):
        whole = Answer("missing")
    return (Answer("unknown") if whole.kind == "level" else whole,) * length


_OF_DIGIT = {digit: read_answer(digit) for digit in "0123456789.*"}
