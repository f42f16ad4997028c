"""Finds the arm: a column with few values, one for each patient."""

import re
from collections.abc import Iterable

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import fold, inverted, words
from valuesets.patients.detecting.patterns import MOST_LOOKED_AT, Patterns, count_distinct, titles
from valuesets.patients.reading.cells import Cells

_MOST_ARMS = 8
_ALLOCATED = frozenset(
    word for word in vocabulary.ARM_WORDS if word.startswith(("rand", "alloc", "assign"))
).union(["itt", "planned"])
_STRATA = frozenset(
    ["site", "centre", "center", "stratum", "strata", "block", "date", "year", "by", "method"]
)
_SEXES = frozenset(inverted(vocabulary.SEXES))


def groupings(
    patterns: Patterns, id: str | None, columns: Iterable[str], *, unevenly: bool = False
) -> list[str]:
    """The columns that could be the arm, the likeliest first. `unevenly` allows one arm to be small."""
    table, found = patterns.table, []
    for column in columns:
        if not 1 < len(table.distinct(column)) <= 3 * _MOST_ARMS:
            continue
        groups = Cells.of(table, column).as_labels()
        names = {fold(name) for name in groups.categories}
        if not 1 < len(names) <= _MOST_ARMS or names <= _SEXES or not patterns.is_constant(groups.codes, id):
            continue
        if _is_something_else(column, names) and not evidence(table, column):
            continue
        patient = patterns.codes(id) if id else np.arange(len(table.rows))
        sizes = np.array([count_distinct(patient[groups.codes == code]) for code in range(len(names))])
        if sizes.sum() < 0.5 * count_distinct(patient):
            continue
        # Randomisation gives arms of comparable sizes, and more patients than arms.
        is_even = sizes.min() >= 0.3 * sizes.mean() and len(names) <= max(3, sizes.sum() / 2)
        is_possible = is_even or (
            unevenly
            and len(names) <= 3
            and sizes.min() >= max(2, 0.02 * sizes.sum())
            and "flag" not in words(column)
        )
        if is_possible or evidence(table, column):
            found.append(column)
    return sorted(found, key=lambda column: -evidence(table, column))


def _is_something_else(column: str, values: set[str]) -> bool:
    """A well-known characteristic, something recorded at a visit, or a tick box with 9 for no tick."""
    name = set(words(column))
    return bool(
        name & vocabulary.CHARACTERISTICS or name & {"pre", "post", "baseline"} or values == {"1", "9"}
    )


def evidence(table: Table, column: str) -> int:
    """2 if its values name arms, as Placebo does, and 1 more if its name or label does."""
    return 2 * names_arms(table, column) + _is_named(table, column)


def outranks(table: Table, column: str, arm: str) -> bool:
    """Whether it is likelier than `arm` to be what was randomised, and not treatment received or a band."""

    def has(name: str, known: frozenset[str]) -> bool:
        return any(map(known.intersection, titles(table, name)))

    is_allocation = has(column, _ALLOCATED) and not has(column, _STRATA) and not has(arm, _ALLOCATED)
    if names_arms(table, column):
        return is_allocation or not names_arms(table, arm)
    if not is_allocation or names_arms(table, arm) or "arm" in words(arm):
        return False
    return {"yes", "y"}.isdisjoint(map(fold, table.distinct(column)[:5]))  # Whether randomised at all.


def _is_named(table: Table, column: str) -> bool:
    return any(
        vocabulary.ARM_WORDS.intersection(title)
        and all(word in vocabulary.ARM_WORDS | vocabulary.ARM_FILLERS or word.isdigit() for word in title)
        for title in titles(table, column)
    )


def names_arms(table: Table, column: str) -> bool:
    if len(table.distinct(column)) > 3 * _MOST_ARMS:
        return False
    texts = [*table.distinct(column), *table.labels.get(column, {}).values()]
    return any(re.search(vocabulary.CONTROL_ARM, fold(text).replace("_", " ")) for text in texts)


def find_arm(patterns: Patterns, id: str | None, spare: Iterable[str], events: Iterable[str]) -> str | None:
    """Where no column has an arm's usual name. An even split alone could as well be sex, so is not enough."""
    table = patterns.table
    # Names are quick to read, so only the values of the first columns are.
    tried = (column for at, column in enumerate(spare) if at < MOST_LOOKED_AT or _is_named(table, column))
    likely = groupings(patterns, id, [column for column in tried if evidence(table, column)])
    if likely:
        best = [column for column in likely if evidence(table, column) == evidence(table, likely[0])]
        return best[0] if all(split_alike(patterns, best[0], other) for other in best[1:]) else None
    for column in events:
        arms = Cells.of(table, column).as_arms_of_events()
        if arms is not None and len(arms.categories) > 1 and patterns.is_constant(arms.codes, id):
            return column
    return None


def split_alike(patterns: Patterns, first: str, second: str) -> bool:
    return patterns.is_constant(patterns.codes(first), second) and patterns.is_constant(
        patterns.codes(second), first
    )
