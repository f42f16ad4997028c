"""The charts that a user can add to a pack by name. Drawn afresh, they follow the file and settings."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from valuesets.errors import AnalysisError
from valuesets.figures.base import Exhibit
from valuesets.figures.patients import answers, change, utilities
from valuesets.figures.sets import comparison, ordered, pair
from valuesets.figures.sets import value_set as one_set
from valuesets.figures.trial import economics, qalys, robustness, sensitivity
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.across_value_sets import AcrossSets
from valuesets.outcomes.profiles.sample import build_sample, can_group_by
from valuesets.report.options import Added
from valuesets.report.pack import Page
from valuesets.sets.valueset import ValueSet

OF_PATIENTS, OF_VALUE_SETS = "More on the patients", "More on the value sets"
"""Their sections."""

_Drawing = Callable[..., Exhibit | Sequence[Exhibit] | None]
_OF_ONE_SET: dict[str, _Drawing] = {
    "decrements": one_set.decrement_plot,
    "decrements-alone": partial(one_set.decrement_plot, alone=True),
    "distribution": one_set.distribution,
    "ranking": one_set.dimension_ranking,
}
_OF_TWO_SETS: dict[str, _Drawing] = {
    "state-by-state": pair.scatter,
    "bland-altman": pair.bland_altman,
    "agreement": pair.agreement_table,
    "differing-most": pair.differing_most,
}
_OF_SETS: dict[str, _Drawing] = {
    "ranges": comparison.ranges,
    "summary": comparison.summary,
    "shared-terms": comparison.shared_terms,
    "distributions": comparison.distributions,
    "worse-than-dead": comparison.worse_than_dead_shares,
    "one-step-gain": comparison.one_step_gain,
    "decrements": lambda sets: [*comparison.decrements(sets), *comparison.decrements(sets, alone=True)],
    "in-order": ordered.in_own_order,
    "in-order-of-first": ordered.in_order_of_first,
    "ranking": comparison.rankings,
}
_OF_ANALYSIS: dict[str, _Drawing] = {
    "mean-utility": qalys.mean_utility,
    "qaly-spread": qalys.spread,
    "qaly-difference": qalys.difference,
    "patient-flow": qalys.flow,
    "schedule": qalys.schedule,
    "subgroups": lambda analysis: qalys.subgroups(analysis) if analysis.options.comparison.subgroup else None,
    "cost-effectiveness": economics.result,
    "plane": economics.plane,
    "quadrants": economics.quadrants,
    "acceptability": economics.ceac,
    "value-of-information": economics.evpi,
    "costs": economics.costs_by_category,
    "missing-not-at-random": lambda each: (
        robustness.departures(each) if robustness.has_missing(each) else None
    ),
}
_ACROSS_SETS: dict[str, _Drawing] = {
    "forest": sensitivity.differences,
    "icers": lambda analysis, across, rows: across.economics and sensitivity.icers(analysis, across, rows),
    "drivers": sensitivity.drivers,
    "time-worse-than-dead": sensitivity.time_worse_than_dead,
}
OF_VISITS: dict[str, tuple[_Drawing, int]] = {
    "any-problem": (answers.any_problem, 0),
    "ceiling-and-floor": (answers.ceiling_and_floor, 0),
    "completeness": (answers.completeness, 0),
    "utility-by-visit": (utilities.utility_by_visit, 0),
    "vas-by-visit": (utilities.vas_by_visit, 0),
    "levels": (answers.levels, 1),
    "commonest-states": (answers.commonest_states, 1),
    "shannon": (answers.shannon, 1),
    "density-curve": (answers.density_curve, 1),
    "utility-distribution": (utilities.utility_distribution, 1),
    "level-sum-score": (utilities.level_sum, 1),
    "level-frequency-score": (utilities.level_frequency, 1),
    "vas-and-utility": (utilities.vas_and_utility, 1),
    "paretian-change": (change.paretian, 2),
    "change-by-dimension": (change.by_dimension, 2),
    "probability-of-superiority": (change.superiority, 2),
    "health-profile-grid": (change.profile_grid, 2),
}
"""With how many visits each is drawn for."""
_NEED_NO_STATES = (
    "completeness",
    "utility-by-visit",
    "vas-by-visit",
    "utility-distribution",
    "vas-and-utility",
)


def of_value_sets(added: Added, value_sets: Sequence[ValueSet]) -> Exhibit | None:
    if added.chart in _OF_ONE_SET and len(value_sets) == 1:
        return _named(added.chart, _OF_ONE_SET[added.chart](*value_sets))
    if added.chart in _OF_TWO_SETS:
        is_pair = len(value_sets) == 2 and value_sets[0].instrument == value_sets[1].instrument
        return _named(added.chart, _OF_TWO_SETS[added.chart](*value_sets)) if is_pair else None
    # Some come one to an instrument, as "ranking-eq5d5l" does.
    draw = _OF_SETS.get(added.chart) or _OF_SETS.get(added.chart.partition("-")[0])
    return _named(added.chart, draw(value_sets)) if draw else None


def of_patients(added: Added, analysis: Analysis, sensitivity_sets: Sequence[ValueSet]) -> Exhibit | None:
    """None, or an error, if this trial has nothing to draw it from."""
    analysis, chart = analysis if added.with_costs else analysis.without_costs, added.chart
    if chart in OF_VISITS:
        return _of_visits(added, analysis)
    if chart in _OF_ANALYSIS:
        return _named(chart, _OF_ANALYSIS[chart](analysis))
    across: Callable[[], AcrossSets] = partial(analysis.across_sets, sensitivity_sets)
    if chart == "robustness":
        return robustness.other_choices(analysis, across() if analysis.visits.instrument else None)
    if chart in _ACROSS_SETS:
        return _named(chart, _ACROSS_SETS[chart](analysis, across(), sensitivity.by_size(across())))
    return None


def _of_visits(added: Added, analysis: Analysis) -> Exhibit | None:
    visits, (draw, n_visits) = analysis.visits, OF_VISITS[added.chart]
    if added.group and not (added.group in visits.table.columns and can_group_by(visits, added.group)):
        raise AnalysisError(f"The patients cannot be grouped by '{added.group}'.")
    sample = build_sample(visits, analysis.scores, added.group, simulated=analysis.simulated)
    has_visits = len(added.visits) == n_visits and set(added.visits) <= set(sample.answered_visits)
    is_possible = (
        has_visits and sample.answered_visits and (visits.instrument or added.chart in _NEED_NO_STATES)
    )
    return _named(added.chart, draw(sample, *added.visits)) if is_possible else None


def _named(key: str, drawn: Exhibit | Sequence[Exhibit] | None) -> Exhibit | None:
    found = drawn if isinstance(drawn, Sequence) else [drawn]
    return next((each for each in found if each and each.key == key), None)


def page_of(exhibit: Exhibit, key: str, *, is_of_value_sets: bool) -> Page:
    return replace(
        Page.of(exhibit, OF_VALUE_SETS if is_of_value_sets else OF_PATIENTS, in_story=True), key=key
    )


def rests_on_analysis(page: Page) -> bool:
    """Whether the analysis's warnings bear on it."""
    named = (*_OF_ANALYSIS, *_ACROSS_SETS, "robustness")
    return page.section == OF_PATIENTS and page.exhibits[0].key in named


def is_same(first: Exhibit, second: Exhibit) -> bool:
    return (first.key, first.caption) == (second.key, second.caption) and first.table.equals(second.table)
