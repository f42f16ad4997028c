"""What a visit's name says about when it was."""

import re
from collections.abc import Sequence
from typing import TypeVar

from valuesets.arrays import Floats
from valuesets.patients.detecting.column_names import Words, fold, inverted, natural, words
from valuesets.patients.vocabulary import BASELINE, TIME_FILLERS, UNITS, VISIT_COUNTERS, VISIT_ORDER

_Amount = TypeVar("_Amount", float, Floats)
_UNIT_OF = inverted(UNITS)
_BEFORE = frozenset(("before", "pre", "prior", "avant", "minus"))
_AFTER = frozenset(("follow", "followup", "fu", "fup", "post", "after", "safety", "apres", "nach"))
_VISIT_WORDS = frozenset((*_UNIT_OF, *VISIT_COUNTERS, *TIME_FILLERS, *sum(VISIT_ORDER, ()), "op", "q", "at"))
_ALWAYS_IN_LABEL = frozenset((*_UNIT_OF, *VISIT_COUNTERS, "op", "follow"))
_NUMBERED = re.compile(r"\d{1,2}[.):]\s+(.+)")
_EVENT_ARM = re.compile(r"(?i)(.+?)(?:_arm_(\d+)[a-z]?| \(arm (\d+): *(.*)\))")
_LONGEST_NAME = 300
_SCREENING_WORDS, _BEGINNING_WORDS = VISIT_ORDER[:2]
_MIDDLE_STAGE = 2
"""The position in VISIT_ORDER of a visit that no word places."""
_BEFORE_TIMED, _TIMED, _AFTER_TIMED = range(3)


def split_event(name: str) -> tuple[str, str | None]:
    """The visit and arm in a REDCap event: "month_6_arm_2", or with labels "Month 6 (Arm 2: Surgery)"."""
    found = _EVENT_ARM.fullmatch(name)
    return (found[1], found[2] or found[4] or found[3]) if found else (name, None)


def is_screening(name: str) -> bool:
    parts = set(words(split_event(name)[0]))
    return bool(parts.intersection(_SCREENING_WORDS)) and not parts.intersection(BASELINE)


def is_beginning(name: str) -> bool:
    """Whether it is named as a baseline often is, such as "Pre-op"."""
    return bool(set(words(name)).intersection(_BEGINNING_WORDS))


def is_relative(name: str) -> bool:
    """Whether its time may run from something later than baseline, as in "30-day follow-up"."""
    return bool(_AFTER.intersection(words(name)))


def in_years(amount: _Amount, unit: str) -> _Amount:
    """Convert a time to years. It divides, so that 12 months are exactly a year."""
    if unit == "weeks":
        return amount * 7 / 365.25
    return amount / {"days": 365.25, "months": 12, "years": 1}[unit]


def unit_in(name: str) -> str | None:
    """The unit that a column's name gives, as in "Time (months)"."""
    found = {_UNIT_OF[word] for word in words(name) if word in _UNIT_OF}
    return found.pop() if len(found) == 1 else None


def years_of(name: str) -> float | None:
    """The time of "Baseline", "Month 6" or "12w"; None for "Visit 2", "Post-op" or "Cycle 2 day 1"."""
    # The 2 of "2. 3 months" only orders the visits, but that of "2. Monat" is the time.
    if (numbered := _NUMBERED.fullmatch(name[:_LONGEST_NAME])) and (
        years := years_of(numbered[1])
    ) is not None:
        return years
    parts = words(re.sub(r"(?<=\d),(?=\d)", ".", split_event(name)[0]))
    if timed := _amount_and_unit(parts):
        negative = re.search(r"(^|[\s(])[-−]\d", fold(name))
        return in_years(-float(timed[0]) if negative else float(timed[0]), timed[1])
    rest = [word for word in parts if word not in VISIT_COUNTERS and not word[0].isdigit()]
    numbers = [i for i, word in enumerate(parts) if word[0].isdigit() and float(word)]
    counted = all(i and parts[i - 1] in VISIT_COUNTERS for i in numbers)
    return 0.0 if "".join(rest) in BASELINE and counted else None


def _amount_and_unit(parts: Words) -> tuple[str, str] | None:
    """The number and the unit of a name that has one of each, side by side."""
    units = [i for i, word in enumerate(parts) if word in _UNIT_OF]
    numbers = [i for i, word in enumerate(parts) if word[0].isdigit()]
    if len(numbers) > 1:
        numbers = [i for i in numbers if not (i and parts[i - 1] in VISIT_COUNTERS)]
    if len(units) != 1 or len(numbers) != 1 or abs(units[0] - numbers[0]) != 1 or _BEFORE & set(parts):
        return None
    return parts[numbers[0]], _UNIT_OF[parts[units[0]]]


def order_of(name: str, years: float | None) -> tuple:
    """A sort key: by time where it is known, else by words such as "pre" and "post", then by number."""
    parts = set(words(name))
    stage = next(
        (stage for stage, known in enumerate(VISIT_ORDER) if parts.intersection(known)), _MIDDLE_STAGE
    )
    if years is not None:
        return (_TIMED, years, natural(name))
    if re.fullmatch(r"-?\d+(\.\d+)?", name):
        return (_AFTER_TIMED, _MIDDLE_STAGE, [], float(name))
    return (_BEFORE_TIMED if stage < _MIDDLE_STAGE else _AFTER_TIMED, stage, natural(name))


def same_visit(name: str, visits: Sequence[str]) -> str | None:
    """The visit that a name means: "6 months" is "Month 6", and so is "6" if no other has that number."""
    years, parts = years_of(name), words(name)

    def numbers(text: str) -> list[float]:
        return [0] if years_of(text) == 0 else [float(word) for word in words(text) if word[0].isdigit()]

    def is_bare(text: str) -> bool:
        return all(word[0].isdigit() for word in words(text))

    for found in (
        [visit for visit in visits if visit == name],
        [visit for visit in visits if words(visit) == parts],
        [visit for visit in visits if years is not None and years_of(visit) == years],
        [
            v
            for v in visits
            if (is_bare(name) or is_bare(v)) and numbers(name) and numbers(v) == numbers(name)
        ],
    ):
        if len(found) == 1:
            return found[0]
    return None


def is_visit_word(word: str) -> bool:
    """Whether a word of a column's name may say which visit it is: a number, a unit or such as "post"."""
    return word[0].isdigit() or word in _VISIT_WORDS


def shared_words(tags: Sequence[Words]) -> frozenset[str]:
    """Words in every visit's columns that say nothing about the visit, such as a language."""
    shared = frozenset.intersection(*map(frozenset, tags)) - _ALWAYS_IN_LABEL
    only_numbers = all(word in shared or word[0].isdigit() for tag in tags for word in tag)
    return shared - {"q"} if only_numbers else shared


def label_of(tag: Words, shared: frozenset[str]) -> str:
    """A visit's name, from the prefix or suffix of its columns."""
    parts = tuple(word for word in tag if word not in shared)
    if timed := _amount_and_unit(parts):
        return f"{timed[1][:-1].capitalize()} {float(timed[0]):g}"
    if years_of(" ".join(parts)) == 0:
        return "Baseline"
    label = re.sub(r"\b([^\W\d]) (?=\d)", r"\1", " ".join(parts)).replace(" op", "-op")
    return label.capitalize() or "Unnamed visit"
