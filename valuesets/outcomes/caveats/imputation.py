"""Caveats that set a result beside another way of getting it: imputed beside bridged, or another seed."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.regression import monte_carlo_error
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.defaults import calls_for_imputation, can_impute_unasked, enough_imputations
from valuesets.wording import joined, money, number

_WITHIN_A_SEED = 2.5
"""A verdict that is within this many Monte Carlo errors of turning could turn with another seed."""
_TO_BE_SURE = 5
"""Beyond this many, further imputations would not turn it."""
_MATTERS = 0.25
"""Two methods' estimates differ enough to warn of if they are this many standard errors apart."""


def imputed_unasked(analysis: Analysis) -> Analysis | None:
    """Give the analysis with imputation, or None if it cannot be had or would take too long."""
    with suppress(AnalysisError):
        if analysis.options.qalys.missed_visits == "impute" or can_impute_unasked(analysis):
            return analysis.imputed
    return None


def skipped(analysis: Analysis) -> Iterator[Caveat]:
    """Say so if imputation would have been used or tried, but for its size."""
    if analysis.options.qalys.missed_visits != "interpolate":
        return
    with suppress(AnalysisError):
        if calls_for_imputation(analysis) and not can_impute_unasked(analysis):
            text = (
                "Multiple imputation would keep the dropouts. "
                "It was not tried, as it is slow on so large a trial."
            )
            yield note("imputation-skipped", text, setting="missed_visits")


def gain_if_imputed(analysis: Analysis) -> str:
    """Give the imputed QALY difference as a sentence, or nothing if there is none."""
    with suppress(AnalysisError):  # The warning stands without it.
        if imputed := imputed_unasked(analysis):
            return f"With multiple imputation, {_gain(imputed)}."
    return ""


def _gain(analysis: Analysis) -> str:
    gain, model = analysis.comparison.headline, analysis.comparison.model
    what = "gain" if model.is_single_arm else "QALY difference"
    whose = f" of {model.names[model.compared]}" if len(model.arms) > 2 else ""
    return f"the {what}{whose} is {number(gain.value)} ({number(gain.low)} to {number(gain.high)})"


def mixed_model_deaths(analysis: Analysis) -> Iterator[Caveat]:
    """Say that the mixed model moves deaths to the next visit, and warn where that may move the result."""
    follow_up = analysis.follow_up
    if not np.isfinite(follow_up.death).any():
        return
    text = "The mixed model takes a death to be at the next scheduled visit."
    with suppress(AnalysisError):
        dated, own = imputed_unasked(analysis) or analysis.bridged, analysis.comparison.headline
        if abs(dated.comparison.headline.value - own.value) > _MATTERS * own.error:
            how = "multiple imputation" if dated.cohort.fillings else "gaps bridged"
            text += f" With the deaths' own dates and {how}, {_gain(dated)}."
            yield warning("mixed-model-deaths", text, setting="missed_visits")
            return
    yield note("mixed-model-deaths", text)


def verdict_if_imputed(analysis: Analysis) -> str:
    """Give the imputed verdict as a sentence to append, or nothing if there is none."""
    if analysis.options.qalys.missed_visits == "impute" or not (economics := _imputed_economics(analysis)):
        return ""
    model, verdict = economics.model, economics.decision().verdict
    cost = money(economics.cost_difference(model.compared).value, economics.options.currency)
    is_pair = len(model.arms) == 2
    if not verdict:
        return f" With multiple imputation the cost difference is {cost}." if is_pair else ""
    same = "the same" if verdict == analysis.economics.decision().verdict else "different"
    amount = f", with a cost difference of {cost}" if is_pair else ""
    return f" With multiple imputation it is {same}{amount}."


def of_verdict(analysis: Analysis) -> Iterator[Caveat]:
    """Warn if bridging and imputing give different verdicts, or if another seed could."""
    method, economics = analysis.options.qalys.missed_visits, analysis.economics
    if method not in ("interpolate", "impute") or not economics.options.thresholds or not analysis.has_gaps:
        return
    bridged, imputed = analysis.bridged.economics_if_any, _imputed_economics(analysis)
    if bridged and imputed and bridged.decision().verdict != imputed.decision().verdict:
        text = (
            f"The verdict depends on how missed visits are handled. With gaps bridged, {_best(bridged)}. "
            f"With multiple imputation, {_best(imputed)}."
        )
        yield warning("methods-disagree", text, setting="missed_visits")
    if _lead_in_errors(economics) < _WITHIN_A_SEED:
        text = (
            "The verdict is so close that another random seed could well change it. "
            "Use more imputations, or report it as too close to call."
        )
        yield warning("verdict-depends-on-seed", text, setting="imputations")


def _imputed_economics(analysis: Analysis) -> Economics | None:
    """Give the verdict that automatic imputation would. Only a close one needs all of its imputations."""
    if not (imputed := imputed_unasked(analysis)) or not (economics := imputed.economics_if_any):
        return None
    if imputed is analysis or _lead_in_errors(economics) > _TO_BE_SURE:
        return economics
    return imputed.varied("imputed in full", qalys={"imputations": enough_imputations(imputed)}).economics


def _lead_in_errors(economics: Economics) -> float:
    """Give the best strategy's least lead over another, in Monte Carlo errors."""
    leads = [np.inf]
    for threshold in economics.options.thresholds:
        if (benefit := economics.net_benefit_by_imputation(threshold)) is not None:
            benefit = benefit[:, economics.decision().by_cost]
            for lead in (benefit[:, [benefit.mean(axis=0).argmax()]] - benefit).T:
                if error := monte_carlo_error(lead):
                    leads.append(lead.mean() / error)
    return min(leads)


def _best(economics: Economics) -> str:
    best = [economics.model.names[at] for at in economics.decision().verdict]
    if len(best) == 1:
        return f"the best value is {best[0]}"
    return f"the threshold decides between {joined(best)}"
