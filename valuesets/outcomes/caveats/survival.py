"""Caveats about patients whose survival is unknown, and about what the dying cost."""

from collections.abc import Iterator

import numpy as np

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import headcount
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.comparing.arms import MOST_ARMS
from valuesets.outcomes.comparing.estimators import CountedCosts
from valuesets.outcomes.qalys.costs import last_periods
from valuesets.wording import capitalised, joined

_MANY = 0.05
"""Unknown survival for more than this share of the patients is worth a warning, unless it is imputed."""
_KEEPING_DROPOUTS = ("impute", "carry-forward", "mixed-model")
_WHAT_BECOMES_OF_THEM = {
    "interpolate": "They are left out while the dead are kept, which understates survival.",
    "complete-cases": "They are left out while the dead are kept, which understates survival.",
    "carry-forward": "This method takes them to have lived, which overstates survival.",
    "mixed-model": "This method does not use how long they were known to live.",
}


def caveats(analysis: Analysis) -> Iterator[Caveat]:
    follow_up, method = analysis.follow_up, analysis.options.qalys.missed_visits
    has_deaths = np.isfinite(follow_up.death).any()
    if n := int(follow_up.censored.sum()):
        text = (
            f"{capitalised(headcount(n, 'patient'))} had unknown survival at the horizon{_by_arm(analysis)}."
        )
        if not has_deaths:
            yield note(
                "survival-unknown", f"{text} Nobody is known to have died by then.", setting="survival"
            )
        elif method == "impute":
            text += " Each imputation draws whether and when they died from their arm's Kaplan-Meier curve."
            yield note("survival-unknown", text, setting="survival")
        else:
            text += f" {_WHAT_BECOMES_OF_THEM[method]} Multiple imputation allows for it."
            yield (warning if n > _MANY * follow_up.n_patients else note)(
                "survival-unknown", text, setting="missed_visits"
            )
    elif has_deaths and method in _KEEPING_DROPOUTS and (lost := int(follow_up.last_seen_early.sum())):
        text = (
            f"With no death recorded, {headcount(lost, 'patient')} last seen before the horizon counted as "
            "alive at it. If deaths were not traced after dropout, set survival to unknown."
        )
        yield note("dropouts-taken-as-alive", text, setting="survival")


def _by_arm(analysis: Analysis) -> str:
    follow_up = analysis.follow_up
    if not 2 <= analysis.n_arms <= MOST_ARMS:
        return ""
    counts = follow_up.arms[follow_up.censored].value_counts()
    return ": " + joined(
        f"{headcount(n)} in {analysis.visits.arm_name(str(arm))}" for arm, n in counts.items()
    )


def dying_costs(analysis: Analysis, counted: CountedCosts) -> Iterator[Caveat]:
    """Say what stands in for the missing cost of the period in which a patient died."""
    follow_up, method = analysis.follow_up, analysis.options.qalys.missed_visits
    if method not in ("impute", "mixed-model") or not np.isfinite(follow_up.death).any():
        return
    for each in counted.recorded:
        if not each.is_by_period:
            continue
        lacking = (each.missing & last_periods(each, follow_up.death)).any(axis=1)
        if not (lacking | follow_up.censored).any():
            continue
        who = headcount(int(lacking.sum()), "patient")
        start = f"'{each.cost.name}' is missing for {who} in the period of their death."
        if not lacking.any():
            start = f"Censored patients may have died, and '{each.cost.name}' is missing for that period."
        if method == "mixed-model":
            text = f"{start} The costs of dying are unknown, and the mixed model gives them a survivor's."
            yield warning("dying-costs-unknown", text, setting="missed_visits")
        elif analysis.imputer.can_borrow_dying_costs(each):
            yield note("dying-costs-borrowed", f"{start} It is borrowed from others who died.")
        else:
            text = f"{start} The costs of dying are unknown, so a survivor's is scaled by the time alive."
            yield warning("dying-costs-unknown", text)
