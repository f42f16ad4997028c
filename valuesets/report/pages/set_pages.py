"""The pages about value sets themselves."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from valuesets.figures.base import Exhibit
from valuesets.figures.sets import comparison, pair
from valuesets.figures.sets import value_set as one_set
from valuesets.report.options import SECTIONS
from valuesets.report.pack import Page
from valuesets.sets.describing import compare, properties
from valuesets.sets.valueset import ValueSet


def has_shared_terms(value_sets: Sequence[ValueSet]) -> bool:
    """Whether decrements would understate a problem's cost, so that the story must show its whole loss."""
    return any(len(properties.shared_terms(each)) for each in value_sets)


def compared(value_sets: Sequence[ValueSet]) -> Iterator[Page]:
    """Yield the pages that set two or more value sets side by side."""
    if len(value_sets) < 2:
        return

    def page(exhibit: Exhibit, *, told: bool = True) -> Page:
        return Page.of(exhibit, SECTIONS["value-sets"], in_story=told)

    def with_table(chart: Page, table: Exhibit | None) -> Iterator[Page]:
        """Yield a chart and its table, on one page if the table has only a row or two."""
        if table and len(table.table) <= 2:
            yield replace(chart, exhibits=(*chart.exhibits, table))
        else:
            yield from (chart, *([page(table, told=False)] if table else []))

    yield from with_table(page(comparison.ranges(value_sets)), comparison.summary(value_sets))
    yield page(comparison.worse_than_dead_shares(value_sets))
    yield page(comparison.distributions(value_sets), told=False)
    groups = compare.by_instrument(value_sets)
    for group, ranking in zip(groups, comparison.rankings(value_sets), strict=True):
        yield page(ranking, told=len(group) > 1)
    is_shared = has_shared_terms(value_sets)
    if is_shared:
        for group, figure in zip(groups, comparison.decrements(value_sets, alone=True), strict=True):
            yield from [page(figure)] if len(group) > 1 else []
    *others, last = (
        page(figure, told=len(group) > 1 and not is_shared)
        for group, figure in zip(groups, comparison.decrements(value_sets), strict=True)
    )
    yield from others
    yield from with_table(last, comparison.shared_terms(value_sets))
    yield page(comparison.one_step_gain(value_sets), told=len(groups) == 1)
    for first, second in (group for group in groups if len(group) == 2):
        which = f"{first.instrument.name}. " if len(groups) > 1 else ""
        for exhibit, told in (
            (pair.scatter(first, second), len(groups) == 1),
            (pair.agreement_table(first, second), False),
        ):
            yield page(replace(exhibit, title=f"{which}{exhibit.title}"), told=told)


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
