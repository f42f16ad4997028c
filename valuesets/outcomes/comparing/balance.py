"""How alike the arms were at baseline, and whether they differ by more than chance would give."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.outcomes.comparing import column_meanings
from valuesets.outcomes.comparing.characteristics import Characteristic
from valuesets.outcomes.comparing.regression import regress
from valuesets.outcomes.distributions import f_tail
from valuesets.patients.detecting.column_names import words

LARGE = 0.25
"""A standardised difference above this matters, if chance would hardly give it."""
_BEYOND_CHANCE = 0.001
_MOST_TESTED = 10
_MOST_CODES, _MOST_GROUPS = 4, 12
"""So few whole numbers are categories; and text with more values than this is not compared."""
_FEWEST_IN_A_GROUP = 3
"""With fewer patients than this to each value on average, text is free text."""
_LARGEST_MEASURE = 100_000
"""Whole numbers that are typically larger are identifiers or dates."""
_MANY = 20


@dataclass(frozen=True, eq=False)
class Compared:
    """One characteristic, by arm. Each statistic is arms × categories, or has one column for a number."""

    name: str
    position: Ints
    """The position of each patient's arm, the reference first; -1 for none."""
    values: Floats
    """Each patient's number, or the position of their category; NaN if missing."""
    categories: tuple[str, ...] = ()

    @cached_property
    def _known(self) -> tuple[Ints, Floats]:
        known = (self.position >= 0) & ~np.isnan(self.values)
        return self.position[known], self.values[known]

    @cached_property
    def known(self) -> Ints:
        """How many patients in each arm have a value."""
        return np.bincount(self._known[0], minlength=self.position.max() + 1)

    @cached_property
    def totals(self) -> Floats:
        """The sum of a number, or the count in each category."""
        (arm, values), arms, width = self._known, len(self.known), len(self.categories)
        if not width:
            return np.asarray(np.bincount(arm, values, arms), float)[:, None]
        counts = np.bincount(arm * width + values.astype(int), minlength=arms * width)
        return counts.reshape(arms, width).astype(float)

    @cached_property
    def means(self) -> Floats:
        return np.asarray(self.totals / np.where(self.known, self.known, np.nan)[:, None])

    @cached_property
    def variances(self) -> Floats:
        if self.categories:
            return self.means * (1 - self.means)
        arm, values = self._known
        squares = np.bincount(arm, (values - self.means[arm, 0]) ** 2, len(self.known))
        return np.asarray(squares / np.where(self.known > 1, self.known - 1, np.nan))[:, None]

    @cached_property
    def _by_pair(self) -> Floats:
        """The standardised differences, as pairs of arms × categories; 0 where there is none."""
        first, second = np.triu_indices(len(self.known), 1)
        spread = np.sqrt((self.variances[first] + self.variances[second]) / 2)
        gap = self.means[second] - self.means[first]
        varies = spread > 1e-9 * np.abs(self.means[first])
        return np.divide(gap, spread, out=np.zeros_like(gap), where=varies)

    @property
    def differences(self) -> Floats:
        """For each category, the size of the largest standardised difference between two arms."""
        return np.asarray(np.abs(self._by_pair).max(axis=0, initial=0))

    @property
    def difference(self) -> float:
        return float(self.differences.max())

    def is_unlike(self, clusters: Ints | None, adjusted_for: Floats | None = None) -> bool:
        """Whether the largest difference is large, and beyond chance for the largest of so many.

        It does not count if `adjusted_for` explains most of it, as age does of age in bands.
        """
        if self.difference <= LARGE:
            return False
        pair, category = np.unravel_index(np.abs(self._by_pair).argmax(), self._by_pair.shape)
        first, second = list(combinations(range(len(self.known)), 2))[pair]
        used = np.isin(self.position, (first, second)) & ~np.isnan(self.values)
        if clusters is not None:
            used &= clusters >= 0
            clusters = np.unique(clusters[used], return_inverse=True)[1]
        in_second = self.position[used] == second
        units = np.arange(used.sum()) if clusters is None else clusters
        if min(len(np.unique(units[in_second])), len(np.unique(units[~in_second]))) < 2:
            return False
        design = np.column_stack([np.ones(len(in_second)), in_second])
        outcome = (self.values[used] == category if self.categories else self.values[used])[:, None] * 1.0
        if adjusted_for is not None and _share_explained(outcome, adjusted_for[used]) > 0.5:
            return False
        fit = regress(design, outcome, clusters=clusters)
        gap, error, degrees = fit.value[1, 0], fit.error[1, 0], fit.degrees[1, 0]
        tried = len(self._by_pair) * (len(self.categories) if len(self.categories) > 2 else 1)
        return bool(error) and tried * f_tail((gap / error) ** 2, 1, degrees) < _BEYOND_CHANCE


def _share_explained(outcome: Floats, predictors: Floats) -> float:
    centred = predictors - predictors.mean(axis=0)
    return float((centred @ np.linalg.lstsq(centred, outcome)[0]).var() / outcome.var())


def by_arm(each: Characteristic, position: Ints, *, as_number: bool | None = None) -> Compared:
    """Compare a column as a number or as categories. Left to choose, a few whole numbers are categories."""
    if each.groups is None:
        blank = np.full(len(position), np.nan)
        return Compared(each.column, position, blank if each.numbers is None else each.numbers)
    codes = each.groups.codes
    is_used = np.bincount(codes + 1, minlength=len(each.groups.categories) + 1)[1:] > 0
    if each.numbers is not None and is_used.sum() > 2:
        are_codes = is_used.sum() <= _MOST_CODES and _are_whole(each.numbers)
        if as_number or (as_number is None and not are_codes):
            return Compared(each.column, position, each.numbers)
    values = np.append(np.cumsum(is_used) - 1, np.nan)[codes]
    return Compared(each.column, position, values, tuple(each.groups.categories[is_used].tolist()))


def plain_columns(
    characteristics: Sequence[Characteristic], position: Ints, of_design: Collection[str], *, is_wide: bool
) -> list[Compared]:
    """Compare the columns that describe patients as they were before treatment.

    Identifiers, free text, outcomes and whatever follows from the arm are left out.
    """
    sizes, found = np.bincount(position[position >= 0]), []
    later = _later_in_a_series(each.column for each in characteristics) if is_wide else set()
    for each in characteristics:
        name = each.column
        if name in of_design or name in later or column_meanings.names_something_later(name):
            continue
        if column_meanings.names_an_identifier(name) or column_meanings.names_a_cluster(name):
            continue
        compared = by_arm(each, position)
        if (compared.known < sizes / 2).any() or _is_text_or_a_serial_number(compared):
            continue
        if column_meanings.names_a_trait(name) or not _follows_the_arm(compared):
            found.append(compared)
    return found


def unlike(columns: Iterable[Compared], clusters: Ints | None, adjusted_for: Floats | None) -> list[Compared]:
    """Pick those in which the arms differ by more than chance would give, the largest difference first."""
    largest = sorted(columns, key=lambda each: -each.difference)[:_MOST_TESTED]
    return [each for each in largest if each.is_unlike(clusters, adjusted_for)]


def may_identify(compared: Compared) -> bool:
    """Whether its values could name a person or a place, so that none of them may be printed."""
    name = compared.name
    if column_meanings.names_an_identifier(name) or column_meanings.names_a_cluster(name):
        return True
    if compared.categories:
        are_plain = all(map(column_meanings.is_plain_label, compared.categories))
        return len(compared.categories) > _MOST_GROUPS or not (
            are_plain or column_meanings.names_a_trait(name)
        )
    return _are_long_numbers(compared)


def with_rare_labels_pooled(compared: Compared, fewest: int, other: str) -> Compared:
    """Pool the categories that few patients have and that are no everyday words: they may be free text."""
    if not compared.categories:
        return compared
    labels = [
        label if n >= fewest or column_meanings.is_plain_label(label) else other
        for label, n in zip(compared.categories, compared.totals.sum(axis=0), strict=True)
    ]
    kept = sorted(dict.fromkeys(labels), key=other.__eq__)
    moved = np.array([*map(kept.index, labels), np.nan])
    return replace(
        compared, values=moved[np.nan_to_num(compared.values, nan=-1).astype(int)], categories=tuple(kept)
    )


def _are_whole(numbers: Floats) -> bool:
    return not (np.abs(numbers - np.rint(numbers)) > 0).any()


def _are_long_numbers(compared: Compared) -> bool:
    return bool((np.abs(compared.means) > _LARGEST_MEASURE).any()) and _are_whole(compared.values)


def _is_text_or_a_serial_number(compared: Compared) -> bool:
    n = compared.known.sum()
    if compared.categories:
        return not 2 <= len(compared.categories) <= min(_MOST_GROUPS, max(n / _FEWEST_IN_A_GROUP, 2))
    if column_meanings.names_a_trait(compared.name) or not _are_whole(compared.values):
        return _are_long_numbers(compared)
    has_five_digits = (compared.means > _LARGEST_MEASURE / 10).any()
    return bool(has_five_digits or len(pd.unique(compared.values)) > 0.9 * n)


def _follows_the_arm(compared: Compared) -> bool:
    """Whether the arms do not overlap, or one has a single value that another mostly lacks, as of a dose."""
    if compared.difference <= LARGE and (compared.variances > 0).any(axis=1).all():
        return False
    own = [compared.values[compared.position == at] for at in range(len(compared.known))]
    own = [values[~np.isnan(values)] for values in own if len(values)]
    if not compared.categories and max(map(np.min, own)) > min(map(np.max, own)):
        return True
    if compared.categories and len(own) > 1 and ((compared.totals > 0).sum(axis=0) == 1).all():
        return True
    for values in own:
        shares = [(others == np.median(values)).mean() for others in own]
        is_always = max(shares) == 1 and min(map(len, own)) >= _MANY
        if max(shares) >= 0.9 and min(shares) < (0.85 if is_always else 0.5):
            return True
    return False


def _later_in_a_series(columns: Iterable[str]) -> set[str]:
    """Find the likes of pain_1 and pain_2, which in a row per patient may be one measure at later visits."""
    stems = {column: said[:-1] for column in columns if (said := words(column)) and said[-1][0].isdigit()}
    sizes = Counter(stems.values())
    return {column for column, stem in stems.items() if sizes[stem] > 1 and float(words(column)[-1])}
