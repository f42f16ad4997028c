"""The pages about value sets themselves. With no patients, they are the story."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from valuesets.figures.base import Exhibit
from valuesets.figures.sets import comparison, pair
from valuesets.figures.sets import value_set as one_set
from valuesets.report.options import SECTIONS
from valuesets.report.pack import KeyNumber, Page
from valuesets.sets.describing import compare, properties
from valuesets.sets.valueset import ValueSet
from valuesets.wording import joined, number, percent


def compared(value_sets: Sequence[ValueSet], *, in_story: bool) -> Iterator[Page]:
    """Yield the pages that set two or more value sets side by side."""
    if len(value_sets) < 2:
        return

    def page(exhibit: Exhibit, *, told: bool = True) -> Page:
        return Page.of(exhibit, SECTIONS["value-sets"], in_story=in_story and told)

    def with_table(exhibit: Exhibit, table: Exhibit | None) -> Iterator[Page]:
        """Yield a chart and its table, on one page if the table has only a row or two."""
        if table and len(table.table) <= 2:
            yield replace(page(exhibit), exhibits=(exhibit, table))
        else:
            yield from (page(exhibit), *([page(table, told=False)] if table else []))

    yield from with_table(comparison.ranges(value_sets), comparison.summary(value_sets))
    yield page(comparison.worse_than_dead_shares(value_sets))
    yield page(comparison.distributions(value_sets))
    yield from map(page, comparison.rankings(value_sets))
    *others, last = comparison.decrements(value_sets)
    yield from map(page, others)
    yield from with_table(last, comparison.shared_terms(value_sets))
    yield page(comparison.one_step_gain(value_sets))
    for first, second in (group for group in compare.by_instrument(value_sets) if len(group) == 2):
        for exhibit, told in (
            (pair.scatter(first, second), True),
            (pair.agreement_table(first, second), False),
        ):
            yield page(replace(exhibit, title=f"{first.instrument.name}. {exhibit.title}"), told=told)


def each_set(value_sets: Sequence[ValueSet], *, in_story: bool) -> Iterator[Page]:
    """Yield each set's decrements and, in a story, its distribution and ranking too."""
    drawings = (one_set.decrement_plot, one_set.distribution, one_set.dimension_ranking)
    for value_set in value_sets:
        for draw in drawings[: 3 if in_story else 1]:
            figure = draw(value_set)
            named = replace(figure, title=f"{value_set.name}. {figure.title}")
            yield replace(
                Page.of(named, SECTIONS["each-set"], in_story=in_story), key=f"{figure.key}-{value_set.id}"
            )


def _spread_of_gains(gains: Sequence[float]) -> str:
    """Say how far the sets disagree about the worth of one level's improvement."""
    if not min(gains) > 0:
        return "These value sets disagree about whether a better level is a gain"
    more = max(gains) / min(gains) - 1
    if round(100 * more) == 0:
        return "On average, these value sets give an improvement in health the same worth"
    return f"The same improvement in health is worth {percent(more, 0)} more under one value set than another"


def summary(value_sets: Sequence[ValueSet]) -> Page:
    """Make the first page of a pack that has no patients."""
    names, found = compare.names_of(value_sets), [properties.summarise(each) for each in value_sets]
    lowest, shares = [each.lowest for each in found], [each.worse_than_dead_share for each in found]
    gains = [float(np.nanmean(properties.one_step_gains(each))) for each in value_sets]

    brief = [name.split(" (")[0] for name in names]
    brief = brief if len(set(brief)) == len(brief) else names

    def spread(label: str, values: Sequence[float], show: Callable[[float], str]) -> KeyNumber:
        low, high = show(min(values)), show(max(values))
        if low == high:
            return KeyNumber(label, low, "under every set" if len(names) > 1 else "")
        ends = f"from {brief[int(np.argmin(values))]} to {brief[int(np.argmax(values))]}"
        return KeyNumber(label, f"{low} to {high}", ends)

    numbers = (
        spread("Lowest utility", lowest, number),
        spread("States worse than dead", shares, percent),
        spread("Mean gain from one level's improvement", gains, number),
    )
    if len(names) == 1:
        question = f"how does {value_sets[0].name} value health?"
        title = f"{value_sets[0].name} scores {percent(shares[0])} of states as worse than dead"
    else:
        question = (
            f"how far do {joined(names) if len(names) == 2 else f'these {len(names)} value sets'} disagree?"
        )
        title = _spread_of_gains(gains)
    points = [f"{ranking.title}." for ranking in comparison.rankings(value_sets)]
    is_mixed = len(compare.by_instrument(value_sets)) > 1
    if is_mixed:  # A level is a different step in each instrument.
        points.append("The instruments describe different states, so only their ranges can be compared.")
        low, high = percent(min(shares)), percent(max(shares))
        share = low if low == high else f"from {low} to {high}"
        title = f"These value sets score {share} of health states as worse than dead"
    return Page(
        "summary",
        title,
        "Key findings",
        lead=f"The question: {question}",
        numbers=numbers[:2] if is_mixed else numbers,
        points=(
            *points,
            "The main doubt is the patients: every state counts once here, however rare it is among them.",
        ),
        source=comparison.sources(value_sets),
    )
