"""Finds the arm: a column with few values, one for each patient."""

import re
from collections.abc import Iterable

import numpy as np

from valuesets.files import Table
from valuesets.patients import vocabulary
from valuesets.patients.detecting.column_names import fold, inverted, words
from valuesets.patients.detecting.patterns import (
    MOST_LOOKED_AT,
    Patterns,
    codes_in_name,
    count_distinct,
    titles,
)
from valuesets.patients.reading.cells import Cells

_MOST_ARMS = 8
_MOST_SPELLINGS = 3 * _MOST_ARMS
"""Of different texts in an arm's column, where one arm may be written in several ways."""
_USUAL_ARMS = 3
"""Up to this many groups could be arms even in a tiny file, or with one of them small."""
_LEAST_ALLOCATED = 0.5
"""The share of patients who must have an arm."""
_SMALLEST_EVEN_ARM = 0.3
"""As a share of the mean size of an arm."""
_SMALLEST_UNEVEN_ARM = 0.02
"""As a share of all patients."""
_TEXTS_SAMPLED = 5
_ALLOCATED = frozenset(
    word for word in vocabulary.ARM_WORDS if word.startswith(("rand", "alloc", "assign"))
).union(["itt", "planned"])
_STRATA = frozenset(
    ["site", "centre", "center", "stratum", "strata", "block", "date", "year", "by", "method"]
)
_NAMING = frozenset(["id", "code", "name", "no", "number", "study", "trial"])
_SEXES = frozenset(inverted(vocabulary.SEXES))


def groupings(
    patterns: Patterns, id: str | None, columns: Iterable[str], *, unevenly: bool = False
) -> list[str]:
    """The columns that could be the arm, the likeliest first. `unevenly` allows one arm to be small."""
    table, found = patterns.table, []
    for column in columns:
        if not 1 < len(table.distinct(column)) <= _MOST_SPELLINGS:
            continue
        groups = Cells.of(table, column).as_labels()
        names = {fold(name) for name in groups.categories}
        if not 1 < len(names) <= _MOST_ARMS or names <= _SEXES or not patterns.is_constant(groups.codes, id):
            continue
        if _is_something_else(column, names) and not evidence(table, column):
            continue
        patient = patterns.codes(id) if id else np.arange(len(table.rows))
        sizes = np.array([count_distinct(patient[groups.codes == code]) for code in range(len(names))])
        if sizes.sum() < _LEAST_ALLOCATED * count_distinct(patient):
            continue
        # Randomisation gives arms of comparable sizes, and more patients than arms.
        is_even = sizes.min() >= _SMALLEST_EVEN_ARM * sizes.mean() and len(names) <= max(
            _USUAL_ARMS, sizes.sum() / 2
        )
        is_possible = is_even or (
            unevenly
            and len(names) <= _USUAL_ARMS
            and sizes.min() >= max(2, _SMALLEST_UNEVEN_ARM * sizes.sum())
            and "flag" not in words(column)
        )
        if is_possible or evidence(table, column):
            found.append(column)
    return sorted(found, key=lambda column: -evidence(table, column))


def _is_something_else(column: str, values: set[str]) -> bool:
    """Whether it is a site or a usual characteristic, is recorded at a visit, or has 9 for no tick."""
    name = set(words(column))
    if name & vocabulary.SITES and not name & vocabulary.ARM_WORDS and len(name - _NAMING) == 1:
        return True
    is_sex = re.search("|".join(vocabulary.COLUMNS["sex"]), fold(column))
    return bool(
        is_sex or name & {*vocabulary.CHARACTERISTICS, "pre", "post", "baseline"} or values == {"1", "9"}
    )


def evidence(table: Table, column: str) -> int:
    """Score how plainly it is the arm: 2 if its values name arms, as Placebo does, and 1 if its name does."""
    from_values = 2 if names_arms(table, column) else 0
    from_name = 1 if _is_named(table, column) else 0
    return from_values + from_name


def outranks(table: Table, column: str, arm: str) -> bool:
    """Whether it is likelier than `arm` to be what was randomised, and not treatment received or a band."""

    def has(name: str, known: frozenset[str]) -> bool:
        return any(map(known.intersection, titles(table, name)))

    is_allocation = has(column, _ALLOCATED) and not has(column, _STRATA) and not has(arm, _ALLOCATED)
    if names_arms(table, column):
        return is_allocation or not names_arms(table, arm)
    if not is_allocation or names_arms(table, arm) or "arm" in words(arm):
        return False
    return {"yes", "y"}.isdisjoint(
        map(fold, table.distinct(column)[:_TEXTS_SAMPLED])
    )  # Whether randomised at all.


def _is_named(table: Table, column: str) -> bool:
    """Whether its name or label speaks of the arm and of nothing else."""
    for title in titles(table, column):
        parts = [part for word in title for part in _unglued(word)]
        known = (word in vocabulary.ARM_WORDS | vocabulary.ARM_FILLERS or word.isdigit() for word in parts)
        # Two words such as "trial arm" are plain enough after any prefix, such as a form's name.
        ends_so = len(parts) > 2 and "".join(parts[-2:]) in vocabulary.COLUMNS["arm"]
        if ends_so or (vocabulary.ARM_WORDS.intersection(parts) and all(known)):
            return True
    return False


def _unglued(word: str) -> tuple[str, ...]:
    """Split a word such as "numalloc" or "trtcode" in two."""
    for filler in vocabulary.ARM_FILLERS:
        for rest in (word.removeprefix(filler), word.removesuffix(filler)):
            if len(filler) > 2 and rest != word and rest in vocabulary.ARM_WORDS:
                return filler, rest
    return (word,)


def names_arms(table: Table, column: str) -> bool:
    """Whether one of its values is named as a trial's arm, such as Placebo or Usual care."""
    if len(table.distinct(column)) > _MOST_SPELLINGS:
        return False
    texts = [*table.distinct(column), *table.labels.get(column, {}).values()]
    texts += codes_in_name(column).values()
    return any(re.search(vocabulary.CONTROL_ARM, fold(text).replace("_", " ")) for text in texts)


def find_arm(patterns: Patterns, id: str | None, spare: Iterable[str], events: Iterable[str]) -> str | None:
    """Find the arm by its values, or within REDCap's event names, where no column has its usual name.

    An even split alone could as well be sex, so is not enough.
    """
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
    """Whether two columns divide the rows into the same groups."""
    return patterns.is_constant(patterns.codes(first), second) and patterns.is_constant(
        patterns.codes(second), first
    )
