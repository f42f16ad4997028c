"""Who the respondents are, and whether those who were excluded differ from the rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.arrays import Mask
from valuesets.patients.detecting.column_names import key, natural
from valuesets.valuation.responses.rows import BLANKS
from valuesets.valuation.responses.study import Study

MOST_CATEGORIES = 12
MOST_NUMBERED_CATEGORIES = 6
NOT_GIVEN = "Not given"
# Cochran's rule for when chi-squared is no longer a fair approximation.
FEWEST_EXPECTED = 5
_OF_THE_DESIGN = ("block", "blockid", "version", "design")
_MISSING = (*BLANKS, "-9", "-99", "-999", "999")


@dataclass(frozen=True, eq=False)
class Characteristic:
    """One trait among the included and the excluded respondents, and a test of their difference."""

    name: str
    included: pd.Series
    excluded: pd.Series
    """Like `included`, the counts by category or, for a number, its mean, sd and n."""
    is_number: bool
    test: str = ""
    p: float = np.nan


def characteristics(whole: Study, included: Study) -> list[Characteristic]:
    """Compare the included with the excluded, in each trait that is a number or has a few categories."""
    is_included = whole.people["respondent"].isin(included.people["respondent"]).to_numpy()
    return list(_characteristics(whole.traits, is_included))


def _characteristics(traits: pd.DataFrame, is_included: Mask) -> Iterator[Characteristic]:
    for name in traits:
        texts = traits[name].mask(traits[name].str.lower().isin(_MISSING))
        numbers, distinct = pd.to_numeric(texts.str.replace(",", "."), errors="coerce"), texts.nunique()
        is_id = key(name).endswith("id") and distinct == texts.count()
        if distinct < 2 or is_id or key(name) in _OF_THE_DESIGN:
            continue
        if np.isfinite(numbers).sum() == texts.count() and distinct > MOST_NUMBERED_CATEGORIES:
            yield _of_number(name, numbers[is_included].dropna(), numbers[~is_included].dropna())
        elif distinct <= MOST_CATEGORIES and distinct < texts.count():
            yield _of_categories(name, texts, is_included)


def _of_number(name: str, included: pd.Series, excluded: pd.Series) -> Characteristic:
    """Compare a numeric trait by Welch's t test."""
    from scipy.stats import ttest_ind_from_stats  # Slow to import.

    one, other = (
        pd.Series({"mean": each.mean(), "sd": each.std(), "n": len(each)}) for each in (included, excluded)
    )
    if min(len(included), len(excluded)) < 2 or not one["sd"] + other["sd"]:
        return Characteristic(name, one, other, True)
    return Characteristic(
        name, one, other, True, "Welch's t", ttest_ind_from_stats(*one, *other, equal_var=False).pvalue
    )


def _of_categories(name: str, texts: pd.Series, is_included: Mask) -> Characteristic:
    """Compare categories by Pearson's chi-squared test, or by Fisher's where few are expected."""
    known = sorted(texts.dropna().unique(), key=natural)
    order = [*known, NOT_GIVEN] if texts.isna().any() and NOT_GIVEN not in known else known
    one, other = (
        texts[side].fillna(NOT_GIVEN).value_counts().reindex(order, fill_value=0)
        for side in (is_included, ~is_included)
    )
    counts = np.array([one[known], other[known]])
    if not counts.sum(axis=1).all():
        return Characteristic(name, one, other, False)
    from scipy.stats import MonteCarloMethod, chi2_contingency, fisher_exact  # Slow to import.

    pearson = chi2_contingency(counts, correction=False)
    if pearson.expected_freq.min() >= FEWEST_EXPECTED:
        return Characteristic(name, one, other, False, "Chi-squared", pearson.pvalue)
    if len(known) == 2:
        return Characteristic(name, one, other, False, "Fisher's exact", fisher_exact(counts).pvalue)
    sampled = fisher_exact(counts, method=MonteCarloMethod(rng=np.random.default_rng(0)))
    return Characteristic(name, one, other, False, "Fisher's, by simulation", sampled.pvalue)
