"""Caveats about the trial's design: clusters, a stepped wedge, and arms that were unlike at baseline."""

from collections.abc import Iterator

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import agreeing, are_banded, headcount
from valuesets.errors import list_some
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.clusters import count_on_their_own
from valuesets.outcomes.comparing.stepped_wedge import SteppedWedge
from valuesets.wording import count, joined, number

_FEW_CLUSTERS = 4


def caveats(analysis: Analysis) -> Iterator[Caveat]:
    design, chosen = analysis.design, analysis.options.comparison
    if wedge := design.unheeded_wedge(chosen):
        yield _stepped_wedge(analysis, wedge)
    if chosen.cluster:
        yield from _chosen_clusters(analysis, chosen.cluster)
    elif not wedge:
        yield from _ignored_clusters(analysis)
    if analysis.n_arms < 2:
        return
    if column := design.treatment_in_a_crossover:
        text = (
            f"This looks like a crossover trial: the arms are sequences, and '{column}' changes within them. "
            f"We do not analyse crossovers. Make '{column}' the arm, and use the first period alone."
        )
        yield warning("crossover", text, setting="arm")
    yield from _unlike_arms(analysis)
    if skipped := len(analysis.visits.other_columns) - len(design.characteristics):
        text = (
            f"To stay quick, the search for clusters, periods and differences at baseline left out "
            f"{count(skipped, 'column')}."
        )
        yield note("design-search-limited", text)


def _stepped_wedge(analysis: Analysis, wedge: SteppedWedge) -> Caveat:
    chosen = analysis.options.comparison
    steps = {}
    if chosen.cluster != wedge.site:
        steps["cluster"] = f"make '{wedge.site}' the cluster"
    if wedge.period not in analysis.visits.other_columns:
        steps["categorical_covariate"] = (
            "adjust for a new column with the period in which each patient joined"
        )
    elif wedge.period not in (*chosen.numeric_covariates, *chosen.categorical_covariates):
        setting, kind = (
            ("covariate", "a number") if wedge.is_trend else ("categorical_covariate", "categories")
        )
        steps[setting] = f"adjust for '{wedge.period}' as {kind}"
    risk = "the intervals may be too narrow"
    if set(steps) != {"cluster"}:
        risk = "a change over time can pass for the treatment's effect"
    text = (
        f"This looks like a stepped wedge: within each '{wedge.site}', the arm follows '{wedge.period}'. "
        f"So {risk}. To allow for it, {joined(steps.values())}."
    )
    return warning("stepped-wedge", text, setting=next(iter(steps)))


def _ignored_clusters(analysis: Analysis) -> Iterator[Caveat]:
    if columns := analysis.design.nested_clusters:
        text = (
            f"Each value of {list_some(map(repr, columns), 3)} lies wholly within one arm. "
            "If whole sites were randomised, the intervals are too narrow."
        )
        yield warning("clusters-ignored", text, setting="cluster")
    elif columns := analysis.design.one_arm_clusters:
        text = (
            f"'{columns[0]}' groups the patients of one arm and not of another. If they shared a therapist "
            "or a class, the intervals are too narrow: make it the cluster."
        )
        yield warning("clusters-in-one-arm", text, setting="cluster")


def _chosen_clusters(analysis: Analysis, column: str) -> Iterator[Caveat]:
    model = analysis.comparison.model
    assert model.clusters is not None
    by_arm = [np.unique(model.clusters[model.position == at]) for at in range(len(model.arms))]
    shared = int((np.bincount(np.concatenate(by_arm)) > 1).sum())
    if shared and all(each.site != column for each in analysis.design.stepped_wedges):
        text = (
            f"'{column}' has {count(shared, 'cluster')} in more than one arm. If each arm numbers its own "
            "from 1, the intervals are wrong: give every cluster a name of its own."
        )
        yield warning("clusters-cross-arms", text, setting="cluster")
    if (fewest := min(map(len, by_arm))) < _FEW_CLUSTERS:
        yield warning("few-clusters", f"An arm has only {fewest} clusters, so the intervals are unreliable.")
    if alone := count_on_their_own(analysis.visits, analysis.follow_up, column):
        text = (
            f"An arm has no '{column}', so {headcount(alone, 'patient')} without one "
            f"{agreeing(alone, 'counts', 'each count')} as a cluster of their own."
        )
        yield note("own-clusters", text)


def _unlike_arms(analysis: Analysis) -> Iterator[Caveat]:
    if not (unlike := analysis.unlike_at_baseline):
        return
    # With the arms' sizes, a difference between shares would give the counts away.
    size = "" if are_banded() else f" (standardised difference {number(unlike[0].difference, 2)})"
    first, *others = (f"'{each.name}'" for each in unlike)
    text = (
        f"At baseline the arms differ in {joined([first + size, *others])} by more than chance would give. "
        "That can pass for the treatment's effect. "
        f"Adjust for {'them' if others else 'it'}, unless measured after treatment began."
    )
    setting = "categorical_covariate" if unlike[0].categories else "covariate"
    yield warning("arms-unlike-at-baseline", text, setting=setting)
