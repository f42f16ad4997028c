"""Caveats about the comparison of arms: its reference, covariates and clusters."""

from collections.abc import Iterator

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import agreeing, headcount
from valuesets.errors import list_some
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import named_like_a_control
from valuesets.wording import count

_OFTEN_MISSING = 0.1
"""A covariate that more than this share of the patients lack is worth a warning."""
_FEW_CLUSTERS = 4


def caveats(analysis: Analysis) -> Iterator[Caveat]:
    comparison = analysis.comparison
    model = comparison.model
    if model.is_single_arm:
        text = "There is no control arm, so the gain over baseline may not be due to treatment."
        yield warning("no-control-arm", text)
    elif analysis.options.comparison.reference_arm is None and not named_like_a_control(model.names):
        text = "No arm is named like a control, so the first is the reference."
        yield note("reference-assumed", text, setting="reference_arm")
    baselines = model.baselines([analysis.scores.utility])[:, 0]
    ranges = [np.ptp(baselines[model.position == at]) for at in range(len(model.arms))]
    if not model.is_single_arm and not any(ranges):
        text = "Baseline utility does not vary within any arm, so the difference cannot be adjusted for it."
        yield note("baseline-constant", text)
    if not comparison.headline.error:
        text = (
            "The patients' results do not vary, so the interval has no width and says nothing about chance."
        )
        yield warning("no-variation", text)
    yield from _covariates(analysis)
    yield from _clusters(analysis)


def _covariates(analysis: Analysis) -> Iterator[Caveat]:
    for each in analysis.population.covariates:
        if not np.ptp(each.filled[analysis.comparison.model.patients], axis=0).any():
            text = (
                f"'{each.column}' is the same for every patient compared, "
                "so adjusting for it changes nothing."
            )
            yield note("covariate-constant", text)
        if each.missing and analysis.options.comparison.missing_covariate == "mean":
            coded = f" ({headcount(each.coded_missing)} by a code for missing)" if each.coded_missing else ""
            given = "the mean of all arms" if each.is_numeric else "a class of their own"
            text = (
                f"'{each.column}' is missing at baseline for {headcount(each.missing, 'patient')}{coded}, "
                f"who {agreeing(each.missing, 'gets', 'get')} {given}."
            )
            is_many = each.missing > _OFTEN_MISSING * len(each.values)
            yield (warning if is_many else note)("covariate-missing", text)


def _clusters(analysis: Analysis) -> Iterator[Caveat]:
    model, column = analysis.comparison.model, analysis.options.comparison.cluster
    if model.clusters is None:
        if columns := analysis.likely_clusters:
            text = (
                f"Each value of {list_some(map(repr, columns), 3)} lies wholly within one arm. "
                "If whole sites were randomised, the intervals are too narrow."
            )
            yield warning("clusters-ignored", text, setting="cluster")
        return
    by_arm = [np.unique(model.clusters[model.position == at]) for at in range(len(model.arms))]
    if shared := int((np.bincount(np.concatenate(by_arm)) > 1).sum()):
        text = (
            f"'{column}' has {count(shared, 'cluster')} in more than one arm. If each arm numbers its own "
            "from 1, the intervals are wrong: give every cluster a name of its own."
        )
        yield warning("clusters-cross-arms", text, setting="cluster")
    if (fewest := min(map(len, by_arm))) < _FEW_CLUSTERS:
        yield warning("few-clusters", f"An arm has only {fewest} clusters, so the intervals are unreliable.")
