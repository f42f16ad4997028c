"""Caveats about missing data: who was left out, and what was filled in."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from valuesets.caveats import Caveat, note, warning
from valuesets.counts import agreeing, headcount, share_in_brackets
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.caveats.imputation import gain_if_imputed
from valuesets.outcomes.comparing.arms import NOT_COMPARED
from valuesets.outcomes.qalys.cohort import MISSED, NO_BASELINE, NO_END, NOT_GIVEN, Cohort
from valuesets.outcomes.qalys.curves import Points
from valuesets.outcomes.qalys.missed import missed_visits
from valuesets.patients.scoring.scores import UNSCORED
from valuesets.wording import capitalised, joined

MANY = 0.05
"""To leave out more than this share of the patients is worth a warning."""
MOSTLY_IMPUTED = 0.3
"""To impute for more than this share of the patients is worth a warning."""


def left_out(analysis: Analysis, n: int, more: str = "") -> Iterator[Caveat]:
    """Say why these `n` patients are left out. `more` is added if they are many."""
    if not n:
        return
    cohort, population, everyone = analysis.cohort, analysis.population, analysis.follow_up.n_patients
    lost = 0 if population.is_mixed else int(np.isin(cohort.problem, (MISSED, NO_END, NOT_GIVEN)).sum())
    no_baseline = 0 if population.is_mixed else int((cohort.problem == NO_BASELINE).sum())
    counts = population.left_out_counts()
    unscored = {why: counts.get(why, 0) for why in UNSCORED}
    reasons = unscored | {
        "want of a QALY" if cohort.visits.has_given_qalys else "missed visits": lost,
        "want of a baseline": no_baseline,
    }
    if n > lost + no_baseline:
        reasons |= {in_words: counts.get(why, 0) for why, in_words in NOT_COMPARED.items()}
    reasons["other missing data"] = max(n - sum(reasons.values()), 0)

    text = capitalised(
        f"{headcount(n)} of {headcount(everyone, 'patient')}{share_in_brackets(n / everyone)} "
        f"{agreeing(n, 'is', 'are')} left out{_for_reasons(reasons)}."
    )
    if any(unscored.values()):
        text += " Those who could not be scored are left out under every other value set too."
    if n <= MANY * everyone:
        yield note("patients-left-out", text)
        return
    if lost and (cohort.has_qaly & np.isfinite(analysis.follow_up.death)).any():
        text += " The dead are kept and the dropouts are not, which can bias the result."
    setting = ""
    if lost + no_baseline >= max(sum(unscored.values()), 1):
        setting = "missed_visits" if lost else "missing_baseline"
    yield warning("patients-left-out", f"{text} {more}".strip(), setting=setting)


def _for_reasons(counts: dict[str, int]) -> str:
    given = {why: n for why, n in counts.items() if n}
    if len(given) == 1:
        return f" for {next(iter(given))}"
    return ": " + joined(f"{headcount(n)} for {why}" for why, n in given.items())


def afterword(analysis: Analysis, n_left_out: int) -> str:
    """Give the imputed result as a sentence, where many are left out and some of them are dropouts."""
    is_many = n_left_out > MANY * analysis.follow_up.n_patients
    has_dropouts = np.isin(analysis.cohort.problem, (MISSED, NO_END, NOT_GIVEN)).any()
    if is_many and has_dropouts and analysis.options.qalys.missed_visits not in ("impute", "mixed-model"):
        return gain_if_imputed(analysis)
    return ""


def filled_in(analysis: Analysis) -> Iterator[Caveat]:
    """Say how many patients have a missed visit filled in, and how."""
    cohort, method = analysis.cohort, analysis.options.qalys.missed_visits
    if filled := int(cohort.answers.has_mean_baseline.sum()):
        text = f"No utility at baseline, and given the mean: {headcount(filled, 'patient')}."
        yield note("baseline-filled", text)
    missed = missed_visits(cohort.follow_up, cohort.answers.answered)
    missed = missed.where(cohort.has_qaly[missed.patient])
    with_gaps, with_qaly = len(np.unique(missed.patient)), int(cohort.has_qaly.sum())
    who = f"{headcount(with_gaps)} of {headcount(with_qaly, 'patient')}"
    if method == "mixed-model":
        return
    if with_gaps and method == "impute":
        yield from _imputed(cohort, missed)
    elif with_gaps and method == "carry-forward":
        text = f"The last answer is carried forward for {who}, which makes the interval too narrow."
        yield (warning if with_gaps > MANY * with_qaly else note)(
            "carried-forward", text, setting="missed_visits"
        )
    elif with_gaps:
        yield note("gaps-bridged", f"A missed visit is bridged by a straight line for {who}.")


def _imputed(cohort: Cohort, missed: Points) -> Iterator[Caveat]:
    """Count the imputed patients. A visit that nobody in an arm answered has no donor, and is bridged."""
    with_qaly = int(cohort.has_qaly.sum())
    is_filled = _as_pairs(missed).isin(_as_pairs(cohort.fillings[0].points))
    if imputed := len(np.unique(missed.patient[is_filled])):
        text = (
            f"{'Missing QALYs' if cohort.visits.has_given_qalys else 'Missed visits'} are imputed for "
            f"{headcount(imputed)} of {headcount(with_qaly, 'patient')}, "
            "on the assumption that they are missing at random."
        )
        yield (warning if imputed > MOSTLY_IMPUTED * with_qaly else note)("visits-imputed", text)
    if bridged := len(np.unique(missed.patient[~is_filled])):
        text = (
            "A visit that nobody in an arm answered cannot be imputed. It is bridged by a straight line for "
            f"{headcount(bridged)} of {headcount(with_qaly, 'patient')}."
        )
        yield note("gaps-bridged", text)


def _as_pairs(points: Points) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([points.patient, points.time])
