"""What columns hold, whatever they are called: levels, state codes or utilities, and of which version."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.answer_names import EQ5D_SIZE, FAMILIES
from valuesets.patients.detecting.column_names import Words
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.levels import Answer, read_answer, read_code
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, Instrument

_MOST_TEXTS = 4_000
_MOST_TEST_CODES = 2_000
_CODES_SAMPLED = 200
_LEVELS_SAMPLED = 60
"""How many of a column's commonest texts show whether it holds state codes, or levels."""
_HIGHEST_LEVEL = 6
_TOO_MANY_ODD_TEXTS = 30
_MOST_ODD_ROWS = 0.3
"""A column of levels has few different texts that are no level, and in at most this share of its rows."""
_LEAST_VALID = 0.6
"""The share of its values that must be state codes, or utilities, for a column to hold them."""
_LOWEST_UTILITY = -2
_STRAY_HIGH_LEVELS = 0.002
"""Up to this share of answers at level 4 or 5 may be slips in an EQ-5D-3L file."""


@dataclass(frozen=True)
class AnswerSet:
    """The columns of one questionnaire at one visit."""

    kind: str
    """What the columns hold: "dimensions", "state" or "utility"."""
    columns: tuple[str, ...]
    tag: Words
    """What else their names say, such as the visit."""
    instrument: str | None
    """The instrument's id, if their names say it."""
    basis: Literal["name", "series", "values", "index"] = "name"
    """What marks them as answers: their names, one that continues another's, their values, or their index."""


class AnswerValues:
    """Judges the values of a table's columns or, with a row per answer, of its test codes."""

    def __init__(self, table: Table, item: str | None, answer: str | None, layout: Layout | None) -> None:
        self._meanings = layout.answer_meanings if layout else {}
        self._tallies: dict[str, dict[str, int]] = {}
        self._written: Callable[[str], Cells] = lambda name: Cells.of(table, name)
        self._test_codes: list[str] | None = None
        if item and answer:
            items, values = Cells.of(table, item).as_labels(), Cells.of(table, answer)
            self._test_codes, lower = list(items.categories[:_MOST_TEST_CODES]), items.categories.str.lower()
            self._written = lambda name: values.take(
                np.flatnonzero(np.asarray(lower == name.lower())[items.codes])
            )

    def _cells(self, column: str) -> Cells:
        return self._written(column).meaning(self._meanings)

    def tally(self, column: str) -> dict[str, int]:
        """The commonest texts that are not blank, and how many rows hold each."""
        if column not in self._tallies:
            cells = self._cells(column)
            counts = np.where(cells.missing, 0, cells.counts)
            commonest = np.argsort(-counts, kind="stable")[: min(_MOST_TEXTS, np.count_nonzero(counts))]
            texts = cells.labelled("{code} - {label}")[commonest]
            self._tallies[column] = dict(zip(texts, counts[commonest].tolist(), strict=True))
        return self._tallies[column]

    def answers(self, found: AnswerSet) -> Counter[Answer]:
        """How often each level is given, over all of a set's dimensions."""
        counts = Counter[Answer]()
        for column in found.columns:
            for text, rows in self.tally(column).items():
                for answer in read_code(text, EQ5D_SIZE) if found.kind == "state" else [read_answer(text)]:
                    counts[answer] += rows
        return counts

    def code_length(self, column: str, least_share: float = _LEAST_VALID) -> int | None:
        """The number of digits, 5 or 6, in the column's state codes; None if it holds none."""
        tally = dict(list(self.tally(column).items())[:_CODES_SAMPLED])
        for length in FAMILIES:
            read = [(read_code(text, length), rows) for text, rows in tally.items()]
            valid = sum(rows for code, rows in read if all(a.number in range(length + 1) for a in code))
            unknown = sum(
                rows
                for code, rows in read
                if code[0].kind == "unknown" or all(a.kind == "level" for a in code)
            )
            if valid and valid >= least_share * unknown:
                return length
        return None

    def holds_levels(self, column: str) -> bool:
        """Whether most of its rows hold a level, as a number or in words, or are blank."""
        read = [
            (read_answer(text), rows) for text, rows in list(self.tally(column).items())[:_LEVELS_SAMPLED]
        ]
        bad = [
            rows
            for answer, rows in read
            if answer.kind == "unknown" or ((answer.number or 0) > _HIGHEST_LEVEL and not answer.severity)
        ]
        return len(bad) < _TOO_MANY_ODD_TEXTS and sum(bad) <= _MOST_ODD_ROWS * sum(rows for _, rows in read)

    def holds_utilities(self, column: str) -> bool:
        """Whether most of its values could be utilities. An empty column passes."""
        cells = self._cells(column)
        values = cells.numbers("point")
        dead = cells.texts.str.lower().isin(vocabulary.DEAD)
        no_value = cells.missing | dead | np.isin(values, list(vocabulary.MISSING_CODES))
        given = np.where(no_value, 0, cells.counts)
        return bool(given[(values >= _LOWEST_UTILITY) & (values <= 1)].sum() >= _LEAST_VALID * given.sum())

    def _holds_codes(self, column: str, length: int) -> bool:
        read = [
            (read_code(text, length), rows)
            for text, rows in list(self.tally(column).items())[:_CODES_SAMPLED]
        ]
        valid = sum(rows for code, rows in read if all(answer.kind == "level" for answer in code))
        return valid > sum(rows for code, rows in read if code[0].kind == "unknown")

    def misfits(self, sets: Sequence[AnswerSet], instrument: Instrument, slips: int) -> float:
        """The share of visits, roughly, with a level above the instrument's worst, beyond a few `slips`."""
        above = total = 0
        for found in sets:
            for position, column in enumerate(found.columns):
                shape = instrument.shape if found.kind == "state" else instrument.shape[position:]
                for text, rows in self.tally(column).items():
                    answers = read_code(text, len(shape)) if found.kind == "state" else [read_answer(text)]
                    if any((a.number or 0) > worst for a, worst in zip(answers, shape, strict=False)):
                        above += rows
                    if position == 0:
                        total += rows
        return (above - slips) / max(total, 1)

    def _is_binary(self, column: str) -> bool:
        return "0" in self.tally(column) and set(self.tally(column)) <= {"0", "1"}

    def _is_whole(self, column: str) -> bool:
        return all(text.isdigit() for text in self.tally(column))


def version_shown(answers: Counter[Answer]) -> str | None:
    """The EQ-5D version that the answers prove, if any: levels 4 and 5, or a word that only one has."""
    fitting = [id for id in vocabulary.LEVEL_OF_SEVERITY if words_fit(answers, id)]
    if len(fitting) == 1:
        return fitting[0]
    if fitting and EQ5D5L.id not in fitting:
        return None
    if not fitting:
        known = vocabulary.LEVEL_OF_SEVERITY
        return max(
            known, key=lambda id: sum(n for answer, n in answers.items() if answer.severity in known[id])
        )
    high = sum(rows for answer, rows in answers.items() if answer.number in (4, 5))
    return EQ5D5L.id if high > _STRAY_HIGH_LEVELS * answers.total() else None


def words_fit(answers: Counter[Answer], instrument: str) -> bool:
    """Whether the instrument has every severity word, such as "slight", that the answers use."""
    return all(a.severity in vocabulary.LEVEL_OF_SEVERITY.get(instrument, ()) for a in answers if a.severity)


def version_assumed(answers: Counter[Answer]) -> str | None:
    """The version to assume where nothing is proved: the 3L, or None to ask.

    A stray 4 among thousands of answers leaves it open, as do levels 0 to 3.
    """
    numbers = {answer.number for answer in answers}
    return None if numbers & {4, 5} or numbers >= {0, 3} else EQ5D3L.id
