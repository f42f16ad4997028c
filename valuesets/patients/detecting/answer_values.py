"""What columns hold, whatever they are called: levels, state codes or utilities, and of which version."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.answer_names import (
    FAMILIES,
)
from valuesets.patients.detecting.column_names import Words
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.levels import Answer, read_answer, read_code
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, Instrument

_MOST_TEXTS = 4_000


@dataclass(frozen=True)
class AnswerSet:
    """The columns of one questionnaire at one visit."""

    kind: str
    """dimensions, state or utility."""
    columns: tuple[str, ...]
    tag: Words
    """What else their names say, such as the visit."""
    instrument: str | None
    """If their names say."""
    basis: Literal["name", "series", "values"] = "name"
    """What marks them as answers: their own names, a name that continues another's, or their values."""


class AnswerValues:
    """Of a table's columns or, with a row per answer, of its test codes."""

    def __init__(self, table: Table, item: str | None, answer: str | None, layout: Layout | None) -> None:
        self._meanings = layout.answer_meanings if layout else {}
        self._tallies: dict[str, dict[str, int]] = {}
        self._written: Callable[[str], Cells] = lambda name: Cells.of(table, name)
        self._test_codes: list[str] | None = None
        if item and answer:
            items, values = Cells.of(table, item).as_labels(), Cells.of(table, answer)
            self._test_codes, lower = list(items.categories[:2000]), items.categories.str.lower()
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
                for answer in read_code(text, 5) if found.kind == "state" else [read_answer(text)]:
                    counts[answer] += rows
        return counts

    def code_length(self, column: str, least_share: float = 0.6) -> int | None:
        """5 or 6, if the column holds state codes."""
        tally = dict(list(self.tally(column).items())[:200])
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
        read = [(read_answer(text), rows) for text, rows in list(self.tally(column).items())[:60]]
        bad = [
            rows
            for answer, rows in read
            if answer.kind == "unknown" or ((answer.number or 0) > 6 and not answer.severity)
        ]
        return len(bad) < 30 and sum(bad) <= 0.3 * sum(rows for _, rows in read)

    def holds_utilities(self, column: str) -> bool:
        cells = self._cells(column)
        values = cells.numbers("point")
        dead = cells.texts.str.lower().isin(vocabulary.DEAD)
        given = cells.counts * ~(cells.missing | dead | np.isin(values, list(vocabulary.MISSING_CODES)))
        return bool(given[(values >= -2) & (values <= 1)].sum() >= 0.6 * given.sum())

    def _holds_codes(self, column: str, length: int) -> bool:
        read = [(read_code(text, length), rows) for text, rows in list(self.tally(column).items())[:200]]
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
                    above += rows * any((a.number or 0) > n for a, n in zip(answers, shape, strict=False))
                    total += rows * (position == 0)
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
    return EQ5D5L.id if high > 0.002 * answers.total() else None


def words_fit(answers: Counter[Answer], instrument: str) -> bool:
    return all(a.severity in vocabulary.LEVEL_OF_SEVERITY.get(instrument, ()) for a in answers if a.severity)


def version_assumed(answers: Counter[Answer]) -> str | None:
    """Where nothing is proved. A stray 4 among thousands of answers leaves it open, as do levels 0 to 3."""
    numbers = {answer.number for answer in answers}
    return None if numbers & {4, 5} or numbers >= {0, 3} else EQ5D3L.id
