"""The charts that a user adds to a pack: from an exhibit to its entry in the settings, and back again."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from valuesets.errors import AnalysisError
from valuesets.figures.base import Exhibit
from valuesets.figures.registry import Declaration, DrawnFrom, declarations
from valuesets.figures.trial.sensitivity import by_size
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.profiles.sample import build_sample, can_group_by
from valuesets.report.options import Added
from valuesets.report.pack import Page
from valuesets.sets.describing.compare import MOST_COMPARED
from valuesets.sets.valueset import ValueSet

OF_PATIENTS, OF_VALUE_SETS = "More on the patients", "More on the value sets"
"""The sections that added charts go in."""

_FROM_VALUE_SETS: tuple[DrawnFrom, ...] = ("value set", "pair", "value sets")
_FROM_ANALYSIS: tuple[DrawnFrom, ...] = ("analysis", "scenarios", "across sets")
_FROM_SAMPLE: tuple[DrawnFrom, ...] = ("answers", "utilities")


def entry_for(exhibit: Exhibit) -> Added | None:
    """Give the entry in the settings that draws an exhibit again, or None if settings cannot describe it."""
    if exhibit.declaration is None or exhibit.arguments is None:
        return None
    if exhibit.declaration.drawn_from in _FROM_ANALYSIS:
        return Added(chart=exhibit.key, with_costs=exhibit.arguments[0].weighs_costs)
    if exhibit.declaration.drawn_from in _FROM_SAMPLE:
        sample, *visits = exhibit.arguments
        return Added(chart=exhibit.key, group=sample.group_by, visits=tuple(visits))
    ids = tuple(each.id for each in value_sets_of(exhibit))
    return Added(chart=exhibit.key, value_sets=ids) if len(ids) <= MOST_COMPARED else None


def value_sets_of(exhibit: Exhibit) -> Sequence[ValueSet]:
    """Give the value sets that an exhibit describes. One of patients describes none."""
    if exhibit.declaration is None or exhibit.arguments is None:
        return ()
    if exhibit.declaration.drawn_from == "value sets":
        return tuple(exhibit.arguments[0])
    return exhibit.arguments if exhibit.declaration.drawn_from in _FROM_VALUE_SETS else ()


def of_value_sets(added: Added, value_sets: Sequence[ValueSet]) -> Exhibit | None:
    """Draw an added chart of value sets, or give None if it does not apply to these."""
    is_pair = len(value_sets) == 2 and value_sets[0].instrument == value_sets[1].instrument
    possible: list[DrawnFrom] = ["value sets"]
    if len(value_sets) == 1:
        possible.append("value set")
    if is_pair:
        possible.append("pair")
    for figure in _candidates(added.chart, possible):
        arguments = [value_sets] if figure.drawn_from == "value sets" else value_sets
        if exhibit := _drawn(figure, added.chart, arguments):
            return exhibit
    return None


def of_patients(added: Added, analysis: Analysis, sensitivity_sets: Sequence[ValueSet]) -> Exhibit | None:
    """Draw an added chart of the patients. If the trial cannot give it, raise the reason or give None."""
    figure = next(iter(_candidates(added.chart, (*_FROM_ANALYSIS, *_FROM_SAMPLE))), None)
    if figure is None:
        return None
    if figure.drawn_from in _FROM_SAMPLE:
        return _of_sample(figure, added, analysis)
    if not added.with_costs:
        analysis = analysis.without_costs
    if figure.drawn_from == "analysis":
        return _drawn(figure, added.chart, [analysis])
    if figure.drawn_from == "scenarios":
        tried = analysis.across_sets(sensitivity_sets) if analysis.visits.instrument else None
        return _drawn(figure, added.chart, [analysis, tried])
    across = analysis.across_sets(sensitivity_sets)
    return _drawn(figure, added.chart, [analysis, across, by_size(across)])


def _of_sample(figure: Declaration, added: Added, analysis: Analysis) -> Exhibit | None:
    visits = analysis.visits
    if added.group and not (added.group in visits.table.columns and can_group_by(visits, added.group)):
        raise AnalysisError(f"The patients cannot be grouped by '{added.group}'.")
    sample = build_sample(visits, analysis.scores, added.group, simulated=analysis.simulated)
    if not sample.answered_visits or not set(added.visits) <= set(sample.answered_visits):
        return None
    if figure.drawn_from == "answers" and visits.instrument is None:
        return None
    return _drawn(figure, added.chart, [sample, *added.visits])


def _candidates(key: str, drawn_from: Collection[DrawnFrom]) -> list[Declaration]:
    """List the figures that may give this key, as "ranking" gives "ranking-eq5d5l", the closest first."""
    found = [each for each in declarations() if each.drawn_from in drawn_from and _is_variant(key, each.key)]
    return sorted(found, key=lambda each: -len(each.key))


def _is_variant(key: str, stem: str) -> bool:
    return key == stem or key.startswith(f"{stem}-")


def _drawn(figure: Declaration, key: str, arguments: Sequence[Any]) -> Exhibit | None:
    """Draw a figure, and pick out its exhibit with this key."""
    if len(arguments) != len(figure.inputs) or (figure.applies and not figure.applies(*arguments)):
        return None
    options = {figure.switch: _is_variant(key, f"{figure.key}-{figure.switch}")} if figure.switch else {}
    drawn = figure.draw(*arguments, **options)
    exhibits = drawn if isinstance(drawn, list) else [drawn]
    return next((each for each in exhibits if each and each.key == key), None)


def page_of(exhibit: Exhibit, key: str, *, is_of_value_sets: bool) -> Page:
    section = OF_VALUE_SETS if is_of_value_sets else OF_PATIENTS
    return replace(Page.of(exhibit, section, in_story=True), key=key)


def held_page(exhibit: Exhibit, key: str, *, is_of_value_sets: bool) -> Page:
    """Make a page of a chart as it stands.

    It loses its declaration, since its counts are exact and must be withheld where counts are suppressed, and
    its arguments, which would keep a replaced file in memory.
    """
    return page_of(replace(exhibit, declaration=None, arguments=None), key, is_of_value_sets=is_of_value_sets)


def rests_on_analysis(page: Page) -> bool:
    """Whether a page is an added chart on which the analysis's warnings bear."""
    if page.section != OF_PATIENTS:
        return False
    declaration = page.exhibits[0].declaration
    return declaration is not None and declaration.drawn_from in _FROM_ANALYSIS


def is_same(first: Exhibit, second: Exhibit) -> bool:
    """Whether two exhibits show the same numbers by the same method."""
    return (first.key, first.caption) == (second.key, second.caption) and first.table.equals(second.table)
