"""Finds the columns that hold answers. A decoy, such as another form's pain item, completes no set."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.column_names import Name, Words, parse_name
from valuesets.patients.reading.cells import Cells
from valuesets.patients.reading.levels import Answer, read_answer, read_code
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, SF6DV2

_FAMILIES = {5: vocabulary.EQ5D_DIMENSIONS, 6: vocabulary.SF6D_DIMENSIONS}
_ALIASES = frozenset(alias for family in _FAMILIES.values() for names in family.values() for alias in names)
_DERIVED = frozenset(("predicted", "change", "diff", "difference", "gain", "delta", "chg"))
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


class Candidates:
    """The columns of a table or, with a row per answer, its test codes."""

    def __init__(self, table: Table, item: str | None = None, answer: str | None = None) -> None:
        self._cells: Callable[[str], Cells] = lambda name: Cells.of(table, name)
        texts = table.columns
        if item and answer:
            items, values = Cells.of(table, item).as_labels(), Cells.of(table, answer)
            texts = list(items.categories[:2000])
            lower = items.categories.str.lower()
            self._cells = lambda name: values.take(
                np.flatnonzero(np.asarray(lower == name.lower())[items.codes])
            )
        self.names: Mapping[str, Name] = {text: parse_name(text) for text in texts}
        self._tallies: dict[str, dict[str, int]] = {}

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
        for length in _FAMILIES:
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
        bad = [rows for answer, rows in read if answer.kind == "unknown" or (answer.number or 0) > 6]
        return len(bad) < 30 and sum(bad) <= 0.3 * sum(rows for _, rows in read)

    def holds_utilities(self, column: str) -> bool:
        cells = self._cells(column)
        values = cells.numbers("point")
        dead = cells.texts.str.lower().isin(vocabulary.DEAD)
        given = cells.counts * ~(cells.missing | dead | np.isin(values, list(vocabulary.MISSING_CODES)))
        return bool(given[(values >= -2) & (values <= 1)].sum() >= 0.6 * given.sum())

    @cached_property
    def partial_sets(self) -> dict[tuple[int, str | None, bool, Words], dict[int, list[str]]]:
        """Columns that name a dimension, grouped by everything else that their names say."""
        groups: dict[tuple[int, str | None, bool, Words], dict[int, list[str]]] = defaultdict(dict)
        for column, name in self.names.items():
            for size, position, tag in self._mentions[column]:
                groups[size, name.instrument, name.marked, tag].setdefault(position, []).append(column)
        return groups

    @cached_property
    def _mentions(self) -> dict[str, list[tuple[int, int, Words]]]:
        return {column: _dimensions_in(name) for column, name in self.names.items()}

    @cached_property
    def sets(self) -> list[AnswerSet]:
        """Of the most detailed kind that the file has: dimensions, else state codes, else utilities."""
        named = self.dimension_sets
        plausible = [found for found in named if sum(map(self.holds_levels, found.columns)) >= 4]
        return plausible or self.state_sets() or self.utility_sets() or named

    @cached_property
    def dimension_sets(self) -> list[AnswerSet]:
        order = {column: position for position, column in enumerate(self.names)}
        found = []
        for (size, instrument, _, tag), rivals in self.partial_sets.items():
            if len(rivals) == size and not _DERIVED & set(tag):
                sure = [order[columns[0]] - at for at, columns in rivals.items() if len(columns) == 1] or [0]
                start = float(np.median(sure))
                columns = tuple(
                    min(rivals[at], key=lambda c: (not self.holds_levels(c), abs(order[c] - at - start)))
                    for at in range(size)
                )
                found.append(AnswerSet("dimensions", columns, tag, SF6DV2.id if size == 6 else instrument))
        found += self._runs({column for each in found for column in each.columns})
        return sorted(found, key=lambda each: order[each.columns[0]])

    def _runs(self, taken: set[str]) -> list[AnswerSet]:
        """Neighbours that name the dimensions in order, though each has other words: "1. Mobility"."""
        columns, found = list(self.names), []
        for start, size in ((start, size) for start in range(len(columns)) for size in _FAMILIES):
            run = columns[start : start + size]
            fits = (any(m[:2] == (size, at) for m in self._mentions[column]) for at, column in enumerate(run))
            if len(run) == size and all(fits) and taken.isdisjoint(run) and not self._has_stranger(run):
                names = [self.names[column] for column in run]
                tag = tuple(word for word in names[0].words if all(word in name.words for name in names))
                if not _DERIVED & set(tag):
                    found.append(
                        AnswerSet(
                            "dimensions", tuple(run), tag, SF6DV2.id if size == 6 else names[0].instrument
                        )
                    )
        return found

    def _has_stranger(self, run: list[str]) -> bool:
        """Whether all but one are named alike, and that one is short like oks_pain, not a full question."""
        for group in self.partial_sets.values():
            odd = set(run).difference(*group.values())
            if len(odd) == 1 and len(self.names[odd.pop()].words) < 5:
                return True
        return False

    def state_sets(self) -> list[AnswerSet]:
        found = [
            AnswerSet("state", (column,), tag, SF6DV2.id if length == 6 else self.names[column].instrument)
            for column, tag in self.measure("state", or_marked=True).items()
            if (length := self.code_length(column)) or (not self.tally(column) and tag)
        ]
        if any(self.tally(each.columns[0]) for each in found):
            return found
        return [
            AnswerSet("state", (column,), name.words, SF6DV2.id if length == 6 else name.instrument)
            for column, name in list(self.names.items())[:200]
            if "id" not in name.words and "".join(name.words) not in vocabulary.COLUMNS["id"]
            if (length := self.code_length(column, 0.95))
            and not any("0" in text for text in self.tally(column))
        ]

    def utility_sets(self) -> list[AnswerSet]:
        named = self.measure("utility", or_marked=True) or {c: () for c in self.names if c.lower() == "e"}
        # Healthy patients' levels are mostly 1, as their utilities are.
        groups = [group.values() for group in self.partial_sets.values() if len(group) > 2]
        levels = {column for group in groups for columns in group for column in columns}
        found = [
            AnswerSet("utility", (column,), tag, None)
            for column, tag in named.items()
            if self.holds_utilities(column) and not (column in levels and self._is_whole(column))
        ]
        return found if any(self.tally(each.columns[0]) for each in found) else []

    def _is_whole(self, column: str) -> bool:
        return all(text.isdigit() for text in self.tally(column))

    def measure(self, role: str, or_marked: bool = False) -> dict[str, Words]:
        """The columns that name a measure, such as the VAS, and the rest of their names."""
        found = {}
        for column, name in self.names.items():
            tag = next(name.without(vocabulary.MEASURES[role]), None)
            if (
                role == "vas"
                and name.item
                and name.item[0] == 6
                and name.instrument != SF6DV2.id
                and tag is None
            ):
                tag = None if _ALIASES & set(name.words) or _number_is_time(name) else name.item[1]
            if tag is None and or_marked and name.marked and not self._mentions_other(column):
                tag = name.words
            if tag is not None and not _DERIVED & set(tag):
                found[column] = tag
        return found

    def _mentions_other(self, column: str) -> bool:
        name = self.names[column]
        measured = any(
            next(name.without(aliases), None) is not None for aliases in vocabulary.MEASURES.values()
        )
        return measured or bool((_ALIASES - {"mo"}) & set(name.words))


def _number_is_time(name: Name) -> bool:
    """Whether the number in a name such as eq5d_6m is a time, not a question's number."""
    return bool(
        name.item
        and name.item[1]
        and any(name.item[1][0] in units for units in vocabulary.UNITS.values())
        and len(name.item[1]) == 1
    )


def _dimensions_in(name: Name) -> list[tuple[int, int, Words]]:
    """Each reading of a name, as the number of dimensions, the position among them, and the other words."""
    sizes: Sequence[int] = (6,) if name.instrument == SF6DV2.id else (5,) if name.marked else (5, 6)
    found = [
        (size, position, tag)
        for size in sizes
        for position, aliases in enumerate(_FAMILIES[size].values())
        for tag in name.without(aliases)
    ]
    if not found and name.item and name.item[0] <= sizes[0] and not _number_is_time(name):
        return [(sizes[0], name.item[0] - 1, name.item[1])]
    return found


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
