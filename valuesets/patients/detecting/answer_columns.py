"""Finds the columns that hold answers. A decoy, such as another form's pain item, completes no set."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice, product

import numpy as np

from valuesets.errors import list_some
from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.choices.layout import Layout
from valuesets.patients.detecting.answer_names import (
    EQ5D_SIZE,
    FAMILIES,
    SF6D_SIZE,
    Mention,
    best_name,
    by_two_numbers,
    dimensions_in,
    names_a_measure,
    number_is_time,
    size_of,
)
from valuesets.patients.detecting.answer_values import AnswerSet, AnswerValues
from valuesets.patients.detecting.arithmetic import values_if_copied
from valuesets.patients.detecting.column_names import Name, Words, parse_name, words
from valuesets.patients.detecting.declared_columns import dimension_columns, tag_of, without_mention
from valuesets.patients.detecting.index_columns import LevelColumns, index_like
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT, filled, holds_fractions
from valuesets.patients.visit_names import is_visit_word, same_visit, years_of
from valuesets.sets.forms import FORMS
from valuesets.sets.instruments import EQ5D5L, SF6DV2, Instrument

_ALIASES = frozenset(alias for family in FAMILIES.values() for names in family.values() for alias in names)
_DERIVED = frozenset(
    ("predicted", "change", "diff", "difference", "gain", "delta", "chg", "qaly", "qalys", "auc")
)
"""Words that mark a column as worked out from the answers."""
_LEAST_CONVINCING = 4
"""How many of a set's columns must hold levels, or be named as dimensions, for the rest to be trusted."""
_MOST_LACKING = 2
"""A set that lacks more dimensions than this is not worth pointing out."""
_MOST_POINTED_OUT = 5
_MOST_COMPARED = 12
_FEWEST_IN_A_COPY = 3
_FEWEST_IN_A_COPIED_VISIT = 5
"""How many different values two equal columns must hold for one to be a copy."""
_WORDINGS_SAMPLED = 5
_LEAST_WORDS_IN_A_QUESTION = 5
_MOST_TRIED_AS_STATES = 200
_MOST_TRIED_AS_UTILITIES = 500
_LEAST_VALID_IF_UNNAMED = 0.95
"""The share of its values that must be state codes, where a column's name does not say that they are."""
_VAS_QUESTION = 6
"""The VAS follows EQ-5D's five questions."""


class Candidates(AnswerValues):
    """The columns of a table that could hold answers or, with a row per answer, its test codes."""

    def __init__(
        self,
        table: Table,
        item: str | None = None,
        answer: str | None = None,
        layout: Layout | None = None,
        expected: Instrument | None = None,
        *,
        prefer_answers: bool = False,
    ) -> None:
        """Parse every name. `layout` has the user's choices of how to read the answers."""
        super().__init__(table, item, answer, layout)
        self._table = table
        known = (layout or Layout()).questionnaires
        self._declared = [
            each for each in known.values() if each.family not in (EQ5D5L.family, SF6DV2.family)
        ]
        self._wanted = known.get(layout.instrument or "") if layout and layout.instrument else expected
        self._prefers_answers = prefer_answers or self._wanted is not None
        if self._test_codes is None:
            names = {column: best_name(column, table.descriptions.get(column)) for column in table.columns}
        else:
            names = {code: parse_name(code) for code in self._test_codes}
        renamed, self.numbered_both_ways = by_two_numbers(
            names, layout.column_numbers if layout else None, self.holds_levels
        )
        self.names: Mapping[str, Name] = names | renamed

    @cached_property
    def partial_sets(self) -> dict[tuple[int, str | None, bool, Words], dict[int, list[str]]]:
        """Columns that name a dimension, grouped by everything else that their names say.

        A key is the number of dimensions, the instrument, whether the questionnaire is mentioned, and the
        other words. Each group lists its columns by the dimension's position.
        """
        groups: dict[tuple[int, str | None, bool, Words], dict[int, list[str]]] = defaultdict(dict)
        for column, name in self.names.items():
            for size, position, tag in self._mentions[column]:
                groups[size, name.instrument, name.marked, tag].setdefault(position, []).append(column)
        return groups

    @cached_property
    def _mentions(self) -> dict[str, list[Mention]]:
        return {column: dimensions_in(name) for column, name in self.names.items()}

    @cached_property
    def sets(self) -> list[AnswerSet]:
        """The file's most detailed sets of answers: dimensions, else state codes, else utilities."""
        found = self._named_sets
        if not self.numbered_both_ways and (not found or self._prefers_answers):
            return self.behind_index() or found
        return found

    @cached_property
    def _named_sets(self) -> list[AnswerSet]:
        return self._without_copies(self._by_names())

    def _without_copies(self, sets: list[AnswerSet]) -> list[AnswerSet]:
        """Drop each set that only repeats another. Two that both name a time are visits all the same."""
        if self._test_codes is not None:
            return sets
        kept: list[AnswerSet] = []
        for each in sorted(
            sets, key=lambda each: (not _is_timed(each), not any(map(is_visit_word, each.tag)))
        ):
            if _is_timed(each) or not any(self._is_copy(each, other) for other in kept[:_MOST_COMPARED]):
                kept.append(each)
        return [each for each in sets if each in kept]

    def _is_copy(self, one: AnswerSet, other: AnswerSet) -> bool:
        if len(one.columns) != len(other.columns) or one.instrument != other.instrument:
            return False
        values = [
            values_if_copied(self._table, *pair) for pair in zip(one.columns, other.columns, strict=True)
        ]
        # A few patients may well answer alike at two visits.
        fewest = _FEWEST_IN_A_COPIED_VISIT if any(map(is_visit_word, one.tag)) else _FEWEST_IN_A_COPY
        return all(values) and max(values) >= fewest

    def behind_index(self) -> list[AnswerSet]:
        """The answers from which the file's utilities were worked out, where no name marks any."""
        named = self._named_sets
        if self._test_codes is not None or any(each.kind != "utility" for each in named):
            return []
        levels = LevelColumns(self._table)
        if len(levels.levels) < EQ5D_SIZE:
            return []
        is_sure = bool(named) and all(each.basis != "values" for each in named)
        tags = {each.columns[0]: each.tag for each in named}
        found: dict[frozenset[str], AnswerSet] = {}
        for column in tags if is_sure else index_like(self._table, self._table.columns):
            if behind := levels.behind(column):
                tag = tags.get(column, tuple(filter(is_visit_word, self.names[column].words)))
                answers = AnswerSet(
                    "dimensions",
                    behind.columns,
                    tag,
                    behind.instrument,
                    "index" if behind.instrument else "values",
                )
                found.setdefault(frozenset(behind.columns), answers)
            elif is_sure:  # Otherwise that visit would be lost.
                return []
        return list(found.values())

    def _by_names(self) -> list[AnswerSet]:
        if wanted := self._declared_sets(filter(self.is_wanted, self._declared)):
            return wanted
        if self.numbered_both_ways:
            return []
        named = self.dimension_sets
        plausible = [
            found for found in named if sum(map(self.holds_levels, found.columns)) >= _LEAST_CONVINCING
        ]
        return (
            plausible
            or self._declared_sets(each for each in self._declared if each.is_own)
            or self.state_sets()
            or self.utility_sets()
            or self._declared_sets(self._declared)
            or named
            or self._by_wording()
            or self._utilities_by_values()
        )

    def _by_wording(self) -> list[AnswerSet]:
        """Find a set among columns called Q4, Q5 and so on, whose answers each say what they are about."""
        tried = list(self.names)[:MOST_LOOKED_AT]
        found = [
            [column for column in tried if self._speaks_of(column, subject) and self.holds_levels(column)]
            for subject in vocabulary.EQ5D_SUBJECTS
        ]
        columns = tuple(each[0] for each in found if len(each) == 1)
        return [AnswerSet("dimensions", columns, (), None)] if len(set(columns)) == len(found) else []

    def _speaks_of(self, column: str, subject: str) -> bool:
        """Whether most of its commonest answers match that regular expression."""
        texts = list(islice(self.tally(column), _WORDINGS_SAMPLED))
        return len([text for text in texts if re.search(subject, text.lower())]) > len(texts) / 2

    def is_wanted(self, instrument: Instrument) -> bool:
        """Whether the user or the value set asks for it, or for what its items give."""
        form = FORMS.get(instrument.id)
        return self._wanted == instrument or bool(form and self._wanted == form.instrument)

    def declared_for(self, columns: Sequence[str]) -> str | None:
        """The id of the instrument outside the vocabulary, if any, that the user's columns must answer."""
        for each in sorted(self._declared, key=lambda each: not self.is_wanted(each)):
            size = len(each.shape)
            fits = len(columns) == size or (len(columns) == 1 and self._holds_codes(columns[0], size))
            if (self.is_wanted(each) and (fits or each.is_own)) or (
                fits and each.is_own and size not in FAMILIES
            ):
                return each.id
        return None

    def _declared_sets(self, instruments: Iterable[Instrument]) -> list[AnswerSet]:
        """The sets of answers to the first of these instruments that the file has columns for."""
        for instrument in instruments:
            found = [
                # Nothing says that a user's own dimensions are in the questionnaire's order.
                AnswerSet(
                    "dimensions",
                    columns,
                    tag,
                    instrument.id,
                    "values" if by_number and instrument.is_own else "name",
                )
                for columns, tag, by_number in dimension_columns(self.names, instrument)
                if not _DERIVED & set(tag) and sum(map(self.holds_levels, columns)) >= len(columns) - 1
            ]
            found = found or self._declared_states(instrument)
            if found:
                return found
        return []

    def _declared_states(self, instrument: Instrument) -> list[AnswerSet]:
        """The columns of state codes of an instrument that the vocabulary does not cover."""
        # A plain "state" of five or six digits is EQ-5D or SF-6D, unless this instrument is asked for.
        is_distinct = len(instrument.shape) not in FAMILIES or self.is_wanted(instrument)
        plain = {
            c: tag for c, tag in self.measure("state").items() if is_distinct and not self.names[c].marked
        }
        marked = {
            column: tuple(w for w in tag_of(" ".join(around)) if w not in vocabulary.MEASURES["state"])
            for column in self.names
            if (around := without_mention(column, instrument))
        }
        return [
            AnswerSet("state", (column,), tag, instrument.id)
            for column, tag in (plain | marked).items()
            if instrument.id not in FORMS and self._holds_codes(column, len(instrument.shape))
        ]

    @cached_property
    def dimension_sets(self) -> list[AnswerSet]:
        """Every complete set of EQ-5D or SF-6D dimensions, in the file's order.

        Of two columns named for one dimension, the one that holds levels and lies with the rest is taken.
        """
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
                found.append(AnswerSet("dimensions", columns, tag, _instrument_id(size, instrument)))
        found += self._runs({column for each in found for column in each.columns})
        found += self._by_position({column for each in found for column in each.columns})
        return sorted(found, key=lambda each: order[each.columns[0]])

    def _runs(self, taken: set[str]) -> list[AnswerSet]:
        """Neighbours that name the dimensions in order, though each has other words: "1. Mobility"."""
        columns, found = list(self.names), []
        for start, size in product(range(len(columns)), FAMILIES):
            run = columns[start : start + size]
            fits = (self._tags_as(column, size, at) for at, column in enumerate(run))
            if len(run) == size and all(fits) and taken.isdisjoint(run) and not self._has_stranger(run):
                names = [self.names[column] for column in run]
                tag = _common_words(names)
                if not _DERIVED & set(tag):
                    found.append(
                        AnswerSet("dimensions", tuple(run), tag, _instrument_id(size, names[0].instrument))
                    )
        return found

    def _tags_as(self, column: str, size: int, position: int) -> list[Words]:
        """The rest of a column's name, for each way to read it as the dimension at that position."""
        return [each.tag for each in self._mentions[column] if (each.size, each.position) == (size, position)]

    def _by_position(self, taken: set[str]) -> list[AnswerSet]:
        """Find sets of like-named neighbours that hold levels, though not every name says its dimension."""
        columns, found = list(self.names), []
        for start, column in enumerate(columns):
            size = size_of(self.names[column])
            run = columns[start : start + size]
            if len(run) == size and taken.isdisjoint(run) and (answers := self._in_questionnaire_order(run)):
                found.append(answers)
                taken = taken | set(run)
        return found

    def _in_questionnaire_order(self, run: Sequence[str]) -> AnswerSet | None:
        """Take these neighbours as a set, if they are named alike and each known name is in its place."""
        names = [self.names[column] for column in run]
        first = names[0]
        if not (first.marked or any(self._mentions[c] for c in run)) or any(map(names_a_measure, names)):
            return None
        tags = {column: self._tags_as(column, len(run), at) for at, column in enumerate(run)}
        unknown = [column for column in run if not tags[column]]
        if any(self._mentions[column] for column in unknown):  # It names a dimension, but in the wrong place.
            return None
        tag = _common_words(names)
        are_alike = all(
            (name.marked, name.instrument) == (first.marked, first.instrument)
            and (tag in tags[column] if tags[column] else len(name.words) == len(tag) + 1)
            for column, name in zip(run, names, strict=True)
        )
        own_words = {word for column in unknown for word in self.names[column].words}.difference(tag)
        is_series = any(word[0].isdigit() for word in own_words)
        is_named = first.marked or len(run) - len(unknown) >= _LEAST_CONVINCING
        if not are_alike or not is_named or is_series or _DERIVED & set(tag):
            return None
        if not all(map(self.holds_levels, run)) or any(map(self._is_binary, unknown)):
            return None
        return AnswerSet("dimensions", tuple(run), tag, first.instrument, "values")

    def _has_stranger(self, run: list[str]) -> bool:
        """Whether all but one are named alike, and that one is short like oks_pain, not a full question."""
        for group in self.partial_sets.values():
            odd = set(run).difference(*group.values())
            if len(odd) == 1 and len(self.names[odd.pop()].words) < _LEAST_WORDS_IN_A_QUESTION:
                return True
        return False

    def state_sets(self) -> list[AnswerSet]:
        """The columns of state codes: those named so, or else any that holds little else and is no id."""
        found = [
            AnswerSet("state", (column,), tag, _instrument_id(length, self.names[column].instrument))
            for column, tag in self.measure("state", or_marked=True).items()
            if (length := self.code_length(column)) or (not self.tally(column) and tag)
        ]
        if any(self.tally(each.columns[0]) for each in found):
            return found
        return [
            AnswerSet("state", (column,), name.words, _instrument_id(length, name.instrument))
            for column, name in list(self.names.items())[:_MOST_TRIED_AS_STATES]
            if "id" not in name.words and "".join(name.words) not in vocabulary.COLUMNS["id"]
            if (length := self.code_length(column, _LEAST_VALID_IF_UNNAMED))
            and not any("0" in text for text in self.tally(column))
        ]

    def utility_sets(self) -> list[AnswerSet]:
        """The columns of utilities.

        Any other index, such as one of frailty, lies between 0 and 1 too, so is only ever a rival.
        """
        named = self._holding_utilities(self.measure("utility", or_marked=True))
        foreign = [replace(each, basis="values") for each in named if self._is_other_index(each)]
        ours = [each for each in named if not self._is_other_index(each)]
        ours = ours or self._holding_utilities({c: () for c in self.names if c.lower() == "e"})
        for aliases in (vocabulary.QUALITY_OF_LIFE, ("e",)):
            ours = ours or self._holding_utilities(
                {
                    column: tag
                    for column, name in self.names.items()
                    for tag in name.without(aliases)
                    if all(is_visit_word(word) or word == "index" for word in tag)
                    and holds_fractions(self._written(column).texts)
                }
            )
        if ours:  # Later visits often shorten the name, as eq_y1 does after eq5d_baseline.
            taken = {each.columns[0] for each in ours}
            ours += self._holding_utilities(
                {
                    column: name.words
                    for column, name in self.names.items()
                    if column not in taken and words(column)[:1] == ("eq",) and not subject_of(name.words)
                    if years_of(" ".join(name.words)) is not None
                }
            )
        if len(ours) == 1 and not ours[0].tag:
            ours += self._continuing(ours[0].columns[0])
        return (
            ours
            if len(ours) > 1
            else ours + [each for each in foreign if not ours or each.columns != ours[0].columns]
        )

    def _holding_utilities(self, named: Mapping[str, Words]) -> list[AnswerSet]:
        """A set for each of these columns that holds utilities; none if they are all empty."""
        # Healthy patients' levels are mostly 1, as their utilities are.
        groups = [group.values() for group in self.partial_sets.values() if len(group) > 2]
        levels = {column for group in groups for columns in group for column in columns}
        found = [
            AnswerSet("utility", (column,), tag, None)
            for column, tag in named.items()
            if self.holds_utilities(column) and not (column in levels and self._is_whole(column))
        ]
        return found if any(self.tally(each.columns[0]) for each in found) else []

    def _is_other_index(self, found: AnswerSet) -> bool:
        """Whether it is named as an index of something else, as frailty_index is."""
        name = self.names[found.columns[0]]
        named = set(words(found.columns[0]))
        # Two letters are most often a country's.
        other = [
            word for word in subject_of(found.tag) if len(word) > 2 and word not in vocabulary.VALUATIONS
        ]
        is_ours = (
            name.marked or name.instrument or named & {"eq", *vocabulary.MEASURES["utility"]} - {"index"}
        )
        return "index" in name.words and not is_ours and bool(other)

    def _continuing(self, first: str) -> list[AnswerSet]:
        """The later visits' utilities whose names continue the first's, as Em1 and Em2 do E.

        Their m may be a month or a measurement, so their names are kept whole.
        """
        later = re.compile(
            rf"{re.escape(first)}(?:([a-z]{{1,2}}\d+)|[\W_]?((?:[a-z]+[\W_]?)?\d+[a-z]*))", re.IGNORECASE
        )
        tags = {
            column: words(column) if found[1] else words(found[2])
            for column in self.names
            if (found := later.fullmatch(column)) and holds_fractions(self._written(column).texts)
        }
        return [replace(each, basis="series") for each in self._holding_utilities(tags)]

    def _utilities_by_values(self) -> list[AnswerSet]:
        """The file's one run of like-named columns of fractions no greater than 1."""
        runs: dict[Words, dict[str, Words]] = defaultdict(dict)
        for column, name in list(self.names.items())[:_MOST_TRIED_AS_UTILITIES]:
            tag = tuple(filter(is_visit_word, name.words))
            if tag and not _DERIVED & set(name.words) and holds_fractions(self._written(column).texts):
                runs[subject_of(name.words)][column] = tag
        found = []
        for run in runs.values():
            sets = self._holding_utilities(run)
            if len(run) > 1 and len(sets) == len(run):
                found.append(sets)
        return [replace(each, basis="values") for each in found[0]] if len(found) == 1 else []

    def are_apart(self, sets: Sequence[Sequence[str]]) -> bool:
        """Whether no row has values in two of these sets of columns."""
        return bool(np.sum([filled(self._table, columns) for columns in sets], axis=0).max() <= 1)

    def fills_gaps(self, unused: AnswerSet, layout: Layout) -> bool:
        """Whether it is another visit, or has answers in rows that otherwise have none."""
        if layout.visit_columns or not layout.time:
            known = [at.visit for at in layout.visit_columns]
            visit = " ".join(filter(is_visit_word, unused.tag))
            if years_of(visit) is not None and not same_visit(visit, known):
                return bool(filled(self._table, unused.columns).any())
        used = [column for at in layout.answer_columns for column in at.dimensions]
        return bool((filled(self._table, unused.columns) & ~filled(self._table, used)).any())

    def incomplete_sets(self, used: set[str]) -> list[str]:
        """A sentence for each of the first few unused sets that lack a dimension or two."""
        notes = []
        for (size, *_), group in self.partial_sets.items():
            columns = [rivals[0] for rivals in group.values()]
            if size - _MOST_LACKING <= len(group) < size and used.isdisjoint(columns):
                dimensions = (SF6DV2 if size == SF6D_SIZE else EQ5D5L).dimensions
                lacking = " or ".join(d.name.lower() for at, d in enumerate(dimensions) if at not in group)
                notes.append(
                    f"{list_some(columns)} were not used, as no column for {lacking} goes with them."
                )
        return notes[:_MOST_POINTED_OUT]

    def measure(self, role: str, or_marked: bool = False) -> dict[str, Words]:
        """The columns that name a measure, such as the VAS, and the rest of their names.

        `or_marked` adds those that mention only the questionnaire, as eq5d_6m does.
        """
        found = {}
        for column, name in self.names.items():
            tag = next(name.without(vocabulary.MEASURES[role]), None)
            if (
                role == "vas"
                and name.item
                and name.item[0] == _VAS_QUESTION
                and name.instrument != SF6DV2.id
                and tag is None
            ):
                tag = None if _ALIASES & set(name.words) or number_is_time(name) else name.item[1]
            if tag is None and or_marked and name.marked and not self._mentions_other(column):
                tag = name.words
            if tag is not None and not _DERIVED & set(tag):
                found[column] = tag
        return found

    def _mentions_other(self, column: str) -> bool:
        """Whether it names a measure or a dimension. "mo" does not count, as it may be a month."""
        name = self.names[column]
        return names_a_measure(name) or bool((_ALIASES - {"mo"}) & set(name.words))


def _is_timed(found: AnswerSet) -> bool:
    return years_of(" ".join(filter(is_visit_word, found.tag))) is not None


def _instrument_id(size: int | None, named: str | None) -> str | None:
    """SF-6D's id for six dimensions, and otherwise the one that the name gave."""
    return SF6DV2.id if size == SF6D_SIZE else named


def _common_words(names: Sequence[Name]) -> Words:
    return tuple(word for word in names[0].words if all(word in name.words for name in names))


def subject_of(tag: Iterable[str]) -> Words:
    """What a name says beyond the visit."""
    return tuple(word for word in tag if not is_visit_word(word) and word not in vocabulary.QUALITY_OF_LIFE)
