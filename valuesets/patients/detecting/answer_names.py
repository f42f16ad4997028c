"""What each column's name says about the answers, helped by its label and by its neighbours' names."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import Name, Words, parse_name
from valuesets.patients.visit_names import years_of
from valuesets.sets.instruments import SF6DV2

EQ5D_SIZE, SF6D_SIZE = 5, 6
"""How many dimensions each has."""
FAMILIES = {EQ5D_SIZE: vocabulary.EQ5D_DIMENSIONS, SF6D_SIZE: vocabulary.SF6D_DIMENSIONS}
"""The names of each questionnaire's dimensions, by how many it has."""
_TWO_NUMBERS = re.compile(r"(.*[^\dqQ])(\d{1,2})[_. -](\d)")


class Mention(NamedTuple):
    """One way to read a column's name as a dimension."""

    size: int
    """How many dimensions the questionnaire has."""
    position: int
    tag: Words
    """The name's other words."""


def size_of(name: Name) -> int:
    """How many dimensions the questionnaire has: EQ-5D's five, unless the name says SF-6D."""
    return SF6D_SIZE if name.instrument == SF6DV2.id else EQ5D_SIZE


def number_is_time(name: Name) -> bool:
    """Whether the number in a name such as eq5d_6m is a time, not a question's number."""
    rest = name.item[1] if name.item else ()
    return len(rest) == 1 and any(rest[0] in units for units in vocabulary.UNITS.values())


def dimensions_in(name: Name) -> list[Mention]:
    """Each way to read a name as a dimension: by its words, or else by its question's number."""
    sizes = [size_of(name)] if name.marked or name.instrument == SF6DV2.id else list(FAMILIES)
    found = [
        Mention(size, position, tag)
        for size in sizes
        for position, aliases in enumerate(FAMILIES[size].values())
        for tag in name.without(aliases)
    ]
    if not found and name.item and name.item[0] <= sizes[0] and not number_is_time(name):
        return [Mention(sizes[0], name.item[0] - 1, name.item[1])]
    return found


def names_a_dimension(column: str) -> bool:
    return bool(dimensions_in(parse_name(column)))


def names_a_measure(name: Name) -> bool:
    """Whether it names something other than a dimension, such as the VAS, a utility or a cost."""
    return any(next(name.without(aliases), None) is not None for aliases in vocabulary.MEASURES.values())


def best_name(column: str, label: str | None) -> Name:
    """Parse a column's name or, where that says nothing of use, its label."""
    name = parse_name(column)
    if not label or dimensions_in(name) or names_a_measure(name):
        return name
    parts = re.split(r"[_. ]", column)
    times = [part for part in parts if len(parts) > 1 and len(part) > 1 and years_of(part) is not None]
    labelled = parse_name(" ".join([label, *times]) if years_of(label) is None else label)
    # Ordinary labels mention a date or a state in passing.
    is_about_answers = dimensions_in(labelled) or labelled.marked or {"utility", "vas"} & set(labelled.words)
    if not is_about_answers or (
        name.marked and not dimensions_in(labelled) and not names_a_measure(labelled)
    ):
        return name
    return replace(labelled, instrument=labelled.instrument or name.instrument)


def by_two_numbers(
    names: Mapping[str, Name], order: str | None, holds_levels: Callable[[str], bool]
) -> tuple[dict[str, Name], list[str]]:
    """Read names such as EQ5D_2_1, in which one number counts visits and the other questions.

    Returns new readings of those in which the visit comes first, and the columns that could be either.
    """
    grids: dict[str, dict[str, tuple[int, int]]] = defaultdict(dict)
    for column, name in names.items():
        if name.marked and (found := _TWO_NUMBERS.fullmatch(column)) and not parse_name(found[1]).words:
            grids[found[1]][column] = int(found[2]), int(found[3])
    renamed, ambiguous = {}, list[str]()
    for grid in grids.values():
        levels = [numbers for column, numbers in grid.items() if holds_levels(column)]
        questions = set(range(1, size_of(names[next(iter(grid))]) + 1))
        if {second for _, second in levels} != questions or order == "question-first":
            continue
        if order or {first for first, _ in levels} != questions:
            for column, (visit, question) in grid.items():
                renamed[column] = replace(names[column], item=(question, (str(visit),)))
        elif levels[0][0] == levels[1][0]:  # Otherwise each visit's answers lie together, question first.
            ambiguous += grid
    return renamed, ambiguous
