"""The charts that a user adds to a pack: from an exhibit to its entry in the settings, and back again."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from valuesets.errors import AnalysisError
from valuesets.figures.base import Exhibit
from valuesets.figures.registry import Declaration, DrawnFrom, declarations
from valuesets.figures.trial.sensitivity import by_size, extremes
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.outcomes.profiles.known_groups import VAS, class_columns
from valuesets.outcomes.profiles.sample import build_sample, can_group_by
from valuesets.patients.scoring.answer_mix import mix_of
from valuesets.report.options import Added
from valuesets.report.pack import Page
from valuesets.sets.describing.mix import Mix
from valuesets.sets.valueset import ValueSet

OF_PATIENTS, OF_VALUE_SETS = "More on the patients", "More on the value sets"
"""The sections that added charts go in."""

_FROM_VALUE_SETS: tuple[DrawnFrom, ...] = ("value set", "pair", "value sets")
_FROM_ANALYSIS: tuple[DrawnFrom, ...] = ("analysis", "across sets")
_FROM_SAMPLE: tuple[DrawnFrom, ...] = ("answers", "utilities")
_VISITS, _STATES = ("visit", "first", "second"), ("state", "before", "after")
"""What a figure calls its one visit or state, and then what it calls two."""


def entry_for(exhibit: Exhibit) -> Added | None:
    """Give the entry in the settings that draws an exhibit again, or None if settings cannot describe it."""
    figure, given = exhibit.declaration, exhibit.arguments
    if figure is None or given is None:
        return None
    value_sets = value_sets_of(exhibit)
    fields: dict[str, Any]
    if figure.drawn_from in _FROM_ANALYSIS:
        fields = {"with_costs": given["analysis"].weighs_costs}
    elif figure.drawn_from in _FROM_SAMPLE:
        fields = {
            "group": given["sample"].group_by,
            "visits": [given[name] for name in _VISITS if name in given],
            "among": given.get("among"),
            "classed_by": None if given.get("classed_by") == VAS else given.get("classed_by"),
        }
    elif mix := given.get("mix"):
        fields = {"visits": [mix.visit] if mix.visit else [], "among": mix.arm}
    else:
        states = [given[name] for name in _STATES if name in given]
        fields = {"states": [value_sets[0].instrument.code_of(state) for state in states]}
    is_of_patients = figure.drawn_from not in _FROM_VALUE_SETS or bool(given.get("mix"))
    return Added(
        chart=exhibit.key,
        value_sets=tuple(each.id for each in value_sets),
        with_patients=is_of_patients and bool(value_sets),
        option=given.get(figure.option or ""),
        **fields,
    )


def value_sets_of(exhibit: Exhibit) -> Sequence[ValueSet]:
    """Give the value sets that were picked for an exhibit, which the one that scores the patients is not."""
    figure, given = exhibit.declaration, exhibit.arguments
    if figure is None or given is None:
        return ()
    if figure.drawn_from == "pair":
        return given["first"], given["second"]
    if "rows" in given and given["rows"] != by_size(across := given["across"]):
        return [each for row in given["rows"] if (each := across.value_sets[row])]
    return [given["value_set"]] if "value_set" in given else tuple(given.get("value_sets", ()))


def of_value_sets(added: Added, value_sets: Sequence[ValueSet], mix: Mix | None = None) -> Exhibit | None:
    """Draw an added chart of value sets, or give None if it does not apply to these."""
    share_instrument = len({each.instrument for each in value_sets}) == 1
    states = [value_sets[0].instrument.index(code) for code in added.states]
    if states and (None in states or not share_instrument):
        return None
    possible: dict[DrawnFrom | None, dict[str, Any]] = {"value sets": {"value_sets": value_sets}}
    if len(value_sets) == 1:
        possible["value set"] = {"value_set": value_sets[0]}
    if len(value_sets) == 2 and share_instrument:
        possible["pair"] = {"first": value_sets[0], "second": value_sets[1]}
    more = _named(states, _STATES) | ({"mix": mix} if mix else {})
    for figure in _candidates(added.chart, possible):
        if exhibit := _drawn(figure, added, possible[figure.drawn_from] | more):
            return exhibit
    return None


def of_patients(
    added: Added, value_sets: Sequence[ValueSet], analysis: Analysis, sensitivity_sets: Sequence[ValueSet]
) -> Exhibit | None:
    """Draw an added chart of the patients. If the trial cannot give it, raise the reason or give None."""
    possible = (*_FROM_ANALYSIS, *_FROM_SAMPLE, *(_FROM_VALUE_SETS if value_sets else ()))
    figure = next(iter(_candidates(added.chart, possible)), None)
    if figure is None:
        return None
    if figure.drawn_from in _FROM_VALUE_SETS:
        mix = mix_of(analysis.visits, next(iter(added.visits), None), added.among)
        return of_value_sets(added, value_sets, mix)
    if figure.drawn_from in _FROM_SAMPLE:
        return _of_sample(figure, added, value_sets, analysis)
    if not added.with_costs:
        analysis = analysis.without_costs
    if figure.drawn_from == "analysis":
        return _drawn(figure, added, {"analysis": analysis})
    across = analysis.across_sets(sensitivity_sets)
    return _drawn(figure, added, {"analysis": analysis, "across": across, "rows": _rows(added, across)})


def _rows(added: Added, across: AcrossSets) -> list[int]:
    """Pick a chart's rows: every set, or those that it had and any that have since become the extremes."""
    if not added.value_sets:
        return by_size(across)
    named = {row for row, each in enumerate(across.value_sets) if each and each.id in added.value_sets}
    shown = named.union(extremes(across))
    return [row for row in by_size(across) if row in shown]


def _of_sample(
    figure: Declaration, added: Added, value_sets: Sequence[ValueSet], analysis: Analysis
) -> Exhibit | None:
    visits = analysis.visits
    if added.group and not (added.group in visits.table.columns and can_group_by(visits, added.group)):
        raise AnalysisError(f"The patients cannot be grouped by '{added.group}'.")
    sample = build_sample(visits, analysis.scores, added.group, simulated=analysis.simulated)
    if not sample.answered_visits or not set(added.visits) <= set(sample.answered_visits):
        return None
    if (figure.drawn_from == "answers" or value_sets) and visits.instrument is None:
        return None
    arguments = {"sample": sample} | _named(added.visits, _VISITS)
    if "classed_by" in figure.inputs:
        classed_by = added.classed_by or VAS
        if classed_by not in class_columns(sample) or added.among not in (None, *sample.groups):
            return None
        arguments |= {"classed_by": classed_by, "among": added.among}
    if "value_sets" in figure.inputs:
        arguments["value_sets"] = value_sets
    elif value_sets:
        arguments["value_set"] = value_sets[0]
    return _drawn(figure, added, arguments)


def _named(values: Sequence[Any], names: Sequence[str]) -> dict[str, Any]:
    """Give a lone value the first of three names, and two values the others."""
    return dict(zip(names[:1] if len(values) == 1 else names[1:], values, strict=False))


def _candidates(key: str, drawn_from: Collection[DrawnFrom | None]) -> list[Declaration]:
    """List the figures that may give this key, as "ranking" gives "ranking-eq5d5l", the closest first."""
    found = [each for each in declarations() if each.drawn_from in drawn_from and _is_variant(key, each.key)]
    return sorted(found, key=lambda each: -len(each.key))


def _is_variant(key: str, stem: str) -> bool:
    return key == stem or key.startswith(f"{stem}-")


def _drawn(figure: Declaration, added: Added, inputs: dict[str, Any]) -> Exhibit | None:
    """Draw a figure, and pick out its exhibit with the entry's key."""
    options: dict[str, bool | str] = {}
    if figure.switch:
        options[figure.switch] = _is_variant(added.chart, f"{figure.key}-{figure.switch}")
    if figure.option and added.option is not None and added.option in figure.choices:
        options[figure.option] = added.option
    if not figure.takes(inputs | options) or (figure.applies and not figure.applies(*inputs.values())):
        return None
    drawn = figure.draw(**inputs, **options)
    exhibits = drawn if isinstance(drawn, list) else [drawn]
    return next((each for each in exhibits if each and each.key == added.chart), None)


def page_of(exhibit: Exhibit, key: str, *, is_of_value_sets: bool) -> Page:
    section = OF_VALUE_SETS if is_of_value_sets else OF_PATIENTS
    return replace(Page.of(exhibit, section, in_story=True), key=key)


def rests_on_analysis(page: Page) -> bool:
    """Whether a page is an added chart on which the analysis's warnings bear."""
    if page.section != OF_PATIENTS:
        return False
    declaration = page.exhibits[0].declaration
    return declaration is not None and declaration.drawn_from in _FROM_ANALYSIS


def is_same(first: Exhibit, second: Exhibit) -> bool:
    """Whether two exhibits show the same numbers by the same method."""
    return (first.key, first.caption) == (second.key, second.caption) and first.table.equals(second.table)
