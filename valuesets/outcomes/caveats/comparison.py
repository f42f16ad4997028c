"""Caveats about the comparison of arms: its reference and covariates, and then its design."""

from collections.abc import Iterator

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import agreeing, headcount
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats import design
from valuesets.outcomes.comparing.arms import named_like_a_control

_OFTEN_MISSING = 0.1
"""A covariate that more than this share of the patients lack is worth a warning."""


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
    if not model.is_single_arm and not any(ranges) and analysis.visits.has_baseline:
        text = "Baseline utility does not vary within any arm, so the difference cannot be adjusted for it."
        yield note("baseline-constant", text)
    if not comparison.headline.error:
        text = (
            "The patients' results do not vary, so the interval has no width and says nothing about chance."
        )
        yield warning("no-variation", text)
    yield from _covariates(analysis)
    yield from design.caveats(analysis)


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
