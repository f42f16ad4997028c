"""The table that opens a trial's report: the patients at baseline, by arm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from valuesets.counts import are_banded, headcount, share_in_brackets
from valuesets.figures.base import Tabulation
from valuesets.figures.registry import declared
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing import balance, column_meanings
from valuesets.outcomes.comparing.arms import MOST_ARMS
from valuesets.outcomes.comparing.balance import Compared
from valuesets.patients.vocabulary import YES
from valuesets.wording import capitalised, count, joined, money, number

_LABEL, _DIFFERENCE = "At baseline", "Standardised difference"
_MOST_OTHER_COLUMNS = 8
_FEWEST_TO_NAME = 5
"""A category that fewer patients have is printed only if it is an everyday word."""


@dataclass(frozen=True)
class _Row:
    label: str
    printed: Sequence[str]
    """A cell for each arm, as are `values` (a mean or a count) and `beside` (its SD or percentage)."""
    values: Sequence[float]
    beside: Sequence[float]
    difference: float = np.nan


@declared("baseline-characteristics", "analysis", when_suppressed="rounded")
def characteristics(analysis: Analysis) -> Tabulation | None:
    """Tabulate every patient who has an arm, as they were at baseline; None if there is nobody to show."""
    design = analysis.design
    sizes = np.bincount(design.position[design.position >= 0]).tolist()
    if not 1 <= len(sizes) <= MOST_ARMS:
        return None
    utility = Compared("utility", design.position, analysis.baseline_utilities)
    if not utility.known.any():
        return None
    rows = [_Row("Patients", [capitalised(headcount(n)) for n in sizes], sizes, [np.nan] * len(sizes))]
    rows += _rows(utility, sizes, decimals=3)
    shown = [utility]
    if (costs := analysis.baseline_costs) is not None:
        shown.append(Compared("cost", design.position, costs))
        rows += _rows(shown[-1], sizes, currency=analysis.options.costs.currency)
    for each in _columns(analysis):
        shown.append(each)
        rows += _rows_of_column(each, sizes)

    # An arm may be named anything, even like one of our own columns.
    names = map(analysis.visits.arm_name, design.arms[: len(sizes)])
    arms = [f"{name} (arm)" if name in (_LABEL, _DIFFERENCE) else name for name in names]
    table = pd.DataFrame([[row.label, *row.printed] for row in rows], columns=[_LABEL, *arms])
    numbers = table.copy()
    for at, arm in enumerate(arms):
        numbers[f"{arm}, mean or n"] = [row.values[at] for row in rows]
        numbers[f"{arm}, SD or percentage"] = [row.beside[at] for row in rows]
    caption = "Simulated data. " if analysis.simulated else ""
    caption += "Everyone with an arm, whether analysed or not; nothing is imputed."
    if len(arms) > 1:
        numbers[_DIFFERENCE] = [row.difference for row in rows]
        table[_DIFFERENCE] = ["" if np.isnan(row.difference) else number(row.difference, 2) for row in rows]
        between = "the arms" if len(arms) == 2 else "the two arms that differ most"
        caption += (
            f" A standardised difference is the gap between {between}, in standard deviations; "
            f"over {balance.LARGE} is large."
        )
    return Tabulation(
        key="baseline-characteristics",
        title=_finding(analysis, shown),
        caption=caption,
        table=table,
        numbers=numbers,
        smallest_group=int(min(n for each in shown if not each.categories for n in each.known if n)),
    )


def _columns(analysis: Analysis) -> list[Compared]:
    """Choose the file's columns: age and sex, the covariates, any that differ much, then a few others."""
    plain = analysis.design.plain_columns
    covariates = analysis.design.covariates_by_arm(analysis.options.comparison)
    others = [each for each in plain if not balance.may_identify(each)]
    chosen = [
        *(each for each in plain if column_meanings.is_age_or_sex(each.name)),
        *covariates,
        *analysis.unlike_at_baseline,
        *sorted(others, key=lambda each: each.difference <= balance.LARGE)[:_MOST_OTHER_COLUMNS],
    ]
    by_name = {each.name: each for each in chosen} | {each.name: each for each in covariates}
    return [each for each in by_name.values() if each.known.any()]


def _finding(analysis: Analysis, shown: Sequence[Compared]) -> str:
    if len(shown[0].known) == 1:
        return f"Patients began with a mean utility of {number(shown[0].means[0, 0])}"
    periods = {each.period for each in analysis.design.stepped_wedges}  # These differ by design.
    shown = [shown[0], *(each for each in shown[1:] if each.name not in periods)]
    largest = max(shown, key=lambda each: each.difference)
    if largest.difference <= balance.LARGE:
        return "The arms were much alike at baseline"
    if unlike := balance.unlike(shown, analysis.design.clusters_to_allow_for(analysis.population), None):
        names = joined(each.name for each in unlike[:3])
        return f"At baseline the arms differed in {names} by more than chance would give"
    return f"At baseline the arms differed most in {largest.name}, which may be chance"


def _rows_of_column(each: Compared, sizes: Sequence[int]) -> Iterator[_Row]:
    if not balance.may_identify(each):
        yield from _rows(balance.with_rare_labels_pooled(each, _FEWEST_TO_NAME, "Other"), sizes)
        return
    what = count(len(each.categories), "group") if each.categories else "values"
    blank = [np.nan] * len(sizes)
    difference = np.nan if are_banded() else each.difference
    yield _Row(f"{_heading(each)} ({what}, not shown)", [""] * len(sizes), blank, blank, difference)


def _rows(
    each: Compared, sizes: Sequence[int], decimals: int | None = None, currency: str | None = None
) -> Iterator[_Row]:
    """Yield a row for a number or for each category, and one for the missing if there are any."""
    if each.categories:
        for at in _categories_to_show(each.categories):
            label = f"{_heading(each)}: {each.categories[at]}"
            yield _counts(label, each.totals[:, at].tolist(), each.known.tolist(), each.differences[at])
    else:
        means, spreads = each.means[:, 0], np.sqrt(each.variances[:, 0])
        places = decimals or (1 if np.nanmax(np.abs(means)) >= 10 else 2)

        def text(value: float) -> str:
            if np.isnan(value):
                return "–"
            return number(value, places) if currency is None else money(value, currency)

        printed = [f"{text(mean)} ({text(spread)})" for mean, spread in zip(means, spreads, strict=True)]
        difference = each.difference if (each.known > 1).sum() > 1 else np.nan
        yield _Row(f"{_heading(each)}, mean (SD)", printed, means.tolist(), spreads.tolist(), difference)
    if (missing := np.subtract(sizes, each.known)).any():
        yield _counts(f"{_heading(each)} missing", missing.tolist(), sizes, np.nan)


def _categories_to_show(categories: Sequence[str]) -> Sequence[int]:
    """Of two categories one is enough: the one that says yes, or else the first."""
    if len(categories) != 2:
        return range(len(categories))
    return [int(categories[1].lower() in YES)]


def _counts(label: str, counts: Sequence[float], among: Sequence[int], difference: float) -> _Row:
    shares = [n / all_ if all_ else np.nan for n, all_ in zip(counts, among, strict=True)]
    printed = [
        "–" if np.isnan(share) else capitalised(headcount(int(n))) + share_in_brackets(share)
        for n, share in zip(counts, shares, strict=True)
    ]
    if are_banded():  # A difference between shares would give the counts away.
        return _Row(f"{label}, n", printed, [np.nan] * len(counts), [np.nan] * len(counts))
    return _Row(f"{label}, n (%)", printed, counts, [100 * share for share in shares], difference)


def _heading(each: Compared) -> str:
    return capitalised(each.name)
