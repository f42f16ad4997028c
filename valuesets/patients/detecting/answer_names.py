"""What each column's name says about the answers, helped by its label and by its neighbours' names."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import Name, Words, parse_name
from valuesets.patients.visit_names import years_of
from valuesets.sets.instruments import SF6DV2

FAMILIES = {5: vocabulary.EQ5D_DIMENSIONS, 6: vocabulary.SF6D_DIMENSIONS}
_TWO_NUMBERS = re.compile(r"(.*[^\dqQ])(\d{1,2})[_. -](\d)")


def number_is_time(name: Name) -> bool:
    """Whether the number in a name such as eq5d_6m is a time, not a question's number."""
    rest = name.item[1] if name.item else ()
    return len(rest) == 1 and any(rest[0] in units for units in vocabulary.UNITS.values())


def dimensions_in(name: Name) -> list[tuple[int, int, Words]]:
    """Each reading of a name, as the number of dimensions, the position among them, and the other words."""
    sizes: Sequence[int] = (6,) if name.instrument == SF6DV2.id else (5,) if name.marked else (5, 6)
    found = [
        (size, position, tag)
        for size in sizes
        for position, aliases in enumerate(FAMILIES[size].values())
        for tag in name.without(aliases)
    ]
    if not found and name.item and name.item[0] <= sizes[0] and not number_is_time(name):
        return [(sizes[0], name.item[0] - 1, name.item[1])]
    return found


def names_a_dimension(column: str) -> bool:
    return bool(dimensions_in(parse_name(column)))


def names_a_measure(name: Name) -> bool:
    return any(next(name.without(aliases), None) is not None for aliases in vocabulary.MEASURES.values())


def best_name(column: str, label: str | None) -> Name:
    """The label's, where the column's own name says nothing of use."""
    name = parse_name(column)
    if not label or dimensions_in(name) or names_a_measure(name):
        return name
    parts = re.split(r"[_. ]", column)
    times = [part for part in parts if len(parts) > 1 and len(part) > 1 and years_of(part) is not None]
    labelled = parse_name(" ".join([label, *times]) if years_of(label) is None else label)
    # Ordinary labels mention a date or a state in passing.
    is_about_us = dimensions_in(labelled) or labelled.marked or {"utility", "vas"} & set(labelled.words)
    if not is_about_us or (name.marked and not dimensions_in(labelled) and not names_a_measure(labelled)):
        return name
    return replace(labelled, instrument=labelled.instrument or name.instrument)


def by_two_numbers(
    names: Mapping[str, Name], order: str | None, holds_levels: Callable[[str], bool]
) -> tuple[dict[str, Name], list[str]]:
    """For names such as EQ5D_2_1: those in which the visit comes first, and those that could be either."""
    grids: dict[str, dict[str, tuple[int, int]]] = defaultdict(dict)
    for column, name in names.items():
        if name.marked and (found := _TWO_NUMBERS.fullmatch(column)) and not parse_name(found[1]).words:
            grids[found[1]][column] = int(found[2]), int(found[3])
    renamed, doubtful = {}, list[str]()
    for grid in grids.values():
        levels = [numbers for column, numbers in grid.items() if holds_levels(column)]
        questions = set(range(1, 7 if names[next(iter(grid))].instrument == SF6DV2.id else 6))
        if {second for _, second in levels} != questions or order == "question-first":
            continue
        if order or {first for first, _ in levels} != questions:
            for column, (visit, question) in grid.items():
                renamed[column] = replace(names[column], item=(question, (str(visit),)))
        elif levels[0][0] == levels[1][0]:  # Otherwise each visit's answers lie together, question first.
            doubtful += grid
    return renamed, doubtful
