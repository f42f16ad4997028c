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
class RespondentTrait:
    """One trait among the included and the excluded respondents, and a test of their difference."""

    name: str
    included: pd.Series
    excluded: pd.Series
    """Like `included`, the counts by category or, for a number, its mean, sd and n."""
    is_number: bool
    test: str = ""
    p: float = np.nan


def characteristics(whole: Study, included: Study) -> list[RespondentTrait]:
    """Compare the included with the excluded, in each trait that is a number or has a few categories."""
    is_included = whole.people["respondent"].isin(included.people["respondent"]).to_numpy()
    return list(_characteristics(whole.traits, is_included))


def groupings_of(study: Study) -> list[str]:
    """The traits that put respondents in a few groups, such as site or education."""
    traits = _with_design(study)
    return [name for name, texts in _known(traits) if _is_category(texts)]


def groups_by(study: Study, trait: str) -> pd.Series:
    """Each respondent's group by one trait, as ordered categories that end with any who gave none."""
    texts = _given(_with_design(study)[trait])
    order = dict.fromkeys([*sorted(texts.dropna().unique(), key=natural), NOT_GIVEN])
    return texts.fillna(NOT_GIVEN).astype(pd.CategoricalDtype(list(order))).cat.remove_unused_categories()


def characteristics_by(study: Study, trait: str) -> dict[str, list[RespondentTrait]]:
    """For each group by one trait, the other traits: its members are the `included`, against the rest."""
    groups, others = groups_by(study, trait), study.traits.drop(columns=trait, errors="ignore")
    return {
        group: list(_characteristics(others, (groups == group).to_numpy(), tested=False))
        for group in groups.cat.categories
    }


def _with_design(study: Study) -> pd.DataFrame:
    """The traits, with any stratum and cluster, since a study's sites are often one of those."""
    design = [name for name in ("stratum", "cluster") if name in study.people and name not in study.traits]
    return study.traits.join(study.people[design].astype(str))


def _given(texts: pd.Series) -> pd.Series:
    return texts.mask(texts.str.lower().isin(_MISSING))


def _known(traits: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """Each trait that says something about the respondents, with its missing values blanked."""
    for name in traits:
        texts = _given(traits[name])
        is_id = key(name).endswith("id") and texts.nunique() == texts.count()
        if texts.nunique() > 1 and not is_id and key(name) not in _OF_THE_DESIGN:
            yield name, texts


def _numbers(texts: pd.Series) -> pd.Series:
    return pd.to_numeric(texts.str.replace(",", "."), errors="coerce")


def _is_number(texts: pd.Series) -> bool:
    return np.isfinite(_numbers(texts)).sum() == texts.count() and texts.nunique() > MOST_NUMBERED_CATEGORIES


def _is_category(texts: pd.Series) -> bool:
    return bool(texts.nunique() <= MOST_CATEGORIES and texts.nunique() < texts.count())


def _characteristics(
    traits: pd.DataFrame, is_included: Mask, *, tested: bool = True
) -> Iterator[RespondentTrait]:
    for name, texts in _known(traits):
        if _is_number(texts):
            numbers = _numbers(texts)
            yield _of_number(name, numbers[is_included].dropna(), numbers[~is_included].dropna())
        elif _is_category(texts):
            yield _of_categories(name, texts, is_included, tested=tested)


def _of_number(name: str, included: pd.Series, excluded: pd.Series) -> RespondentTrait:
    """Compare a numeric trait by Welch's t test."""
    from scipy.stats import ttest_ind_from_stats  # Slow to import.

    one, other = (
        pd.Series({"mean": each.mean(), "sd": each.std(), "n": len(each)}) for each in (included, excluded)
    )
    if min(len(included), len(excluded)) < 2 or not one["sd"] + other["sd"]:
        return RespondentTrait(name, one, other, True)
    return RespondentTrait(
        name, one, other, True, "Welch's t", ttest_ind_from_stats(*one, *other, equal_var=False).pvalue
    )


def _of_categories(name: str, texts: pd.Series, is_included: Mask, *, tested: bool) -> RespondentTrait:
    """Compare categories by Pearson's chi-squared test, or by Fisher's where few are expected."""
    known = sorted(texts.dropna().unique(), key=natural)
    order = [*known, NOT_GIVEN] if texts.isna().any() and NOT_GIVEN not in known else known
    one, other = (
        texts[side].fillna(NOT_GIVEN).value_counts().reindex(order, fill_value=0)
        for side in (is_included, ~is_included)
    )
    counts = np.array([one[known], other[known]])
    if not (tested and counts.sum(axis=1).all()):
        return RespondentTrait(name, one, other, False)
    from scipy.stats import MonteCarloMethod, chi2_contingency, fisher_exact  # Slow to import.

    pearson = chi2_contingency(counts, correction=False)
    if pearson.expected_freq.min() >= FEWEST_EXPECTED:
        return RespondentTrait(name, one, other, False, "Chi-squared", pearson.pvalue)
    if len(known) == 2:
        return RespondentTrait(name, one, other, False, "Fisher's exact", fisher_exact(counts).pvalue)
    sampled = fisher_exact(counts, method=MonteCarloMethod(rng=np.random.default_rng(0)))
    return RespondentTrait(name, one, other, False, "Fisher's, by simulation", sampled.pvalue)
