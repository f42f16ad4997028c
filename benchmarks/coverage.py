"""How often the automatic analysis covers the truth in untidy simulated trials, and how far it is biased."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from joblib import Parallel, delayed

import valuesets
from benchmarks.trials import Design, as_recorded, draw_patients
from valuesets.arrays import Floats
from valuesets.errors import ValueSetsError
from valuesets.files import Source
from valuesets.outcomes.options import ComparisonOptions, Options, QalyOptions
from valuesets.patients import score
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import Settings
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.shipped import built_in_sets
from valuesets.sets.valueset import ValueSet

TRIALS = 1_000
"""How many of each kind. The standard error of a kind's coverage is then 0.7 points."""
THRESHOLD, VALUE_SET = 25_000, "eq5d5l-uk-2026"
_LEAST_COVERAGE, _MOST_COVERAGE, _MOST_BIAS = 0.935, 0.97, 0.1
_POPULATION = 300_000

KINDS = {
    "Jittered dates": Design(jitter_days=21),
    "Deaths and unequal dropout": Design(deaths=0.1, dropout=0.13),
    "Clusters, 8 an arm": Design(80, 80, dropout=0.13, per_cluster=10),
    "Arms of 15": Design(15, 15, dropout=0.13),
    "Arms of 15, with dates and deaths": Design(15, 15, jitter_days=21, deaths=0.1, dropout=0.13),
    "Dates, deaths, dropout and clusters": Design(80, 80, 21, deaths=0.1, dropout=0.13, per_cluster=10),
    "Censoring": Design(deaths=0.25, censoring=0.3),
    "2:1 allocation": Design(40, 80, dropout=0.13),
    "35% missing": Design(dropout=0.27, gaps=0.15),
}


def value_sets() -> list[ValueSet]:
    """Give the set that coverage is measured under, then the steepest and the flattest 5L sets."""
    by_range = sorted(built_in_sets(EQ5D5L), key=lambda each: np.ptp(each.utilities))
    return [valuesets.load(VALUE_SET), by_range[-1], by_range[0]]


def truth(design: Design) -> tuple[float, float]:
    """Find the QALY difference and the net benefit in a very large trial with nothing missing."""
    everyone = draw_patients(
        replace(design, controls=_POPULATION, treated=_POPULATION), np.random.default_rng(0)
    )
    gain = everyone.gain(valuesets.load(VALUE_SET))
    return gain, THRESHOLD * gain - everyone.extra_cost()


def one_trial(design: Design, seed: Sequence[int], true: tuple[float, float]) -> list[float]:
    """Analyse one trial with 20 imputations, the fewest that are drawn by default.

    Returns whether each interval covers the truth and, under the two extreme sets, how far the estimate is
    from the complete data's and its standard error.
    """
    random = np.random.default_rng(seed)
    patients = draw_patients(design, random)
    options = Options(
        qalys=QalyOptions(horizon_years=1, seed=seed[-1]),
        comparison=ComparisonOptions(cluster="site" if design.per_cluster else None),
    )
    settings = Settings(
        scoring=(VALUE_SET,),
        choices={"death": "os_months", "died": "died"} if design.censoring else {},
        options=options,
        automatic=frozenset(["missed_visits"]),
    )
    extremes = value_sets()[1:]
    try:
        analysis = Result([Source.of_frame(as_recorded(design, patients, random))], settings).analysis
        gain, benefit = analysis.comparison.headline, analysis.economics.net_benefit(1)
        fit = analysis.comparison.model.fit([score(analysis.visits, each).utility for each in extremes])
    except ValueSetsError:
        return [np.nan] * 6
    covered = [gain.low <= true[0] <= gain.high, benefit.low <= true[1] <= benefit.high]
    return [*covered, *(fit.value[1] - [patients.gain(each) for each in extremes]), *fit.error[1]]


def main(trials: int = TRIALS) -> None:
    _, steepest, flattest = value_sets()
    print(
        f"{trials:,} simulated trials of each kind. The 95% interval covers the QALY difference; "
        f"net benefit. Bias in standard errors, under {steepest.name}; {flattest.name}:"
    )
    everything = []
    for kind, (name, design) in enumerate(KINDS.items()):
        true = truth(design)
        results = Parallel(-1)(delayed(one_trial)(design, (kind, seed), true) for seed in range(trials))
        everything.append(np.array(results, float))
        report(name, everything[-1])
    report("All kinds", np.vstack(everything))


def report(name: str, results: Floats) -> None:
    coverage, shift, error = np.nanmean(results, axis=0).reshape(3, 2)
    bias = shift / error
    is_met = (
        coverage.min() >= _LEAST_COVERAGE
        and coverage.max() <= _MOST_COVERAGE
        and abs(bias).max() < _MOST_BIAS
    )
    print(
        f"  {name}: {coverage[0]:.1%}; {coverage[1]:.1%}. Bias {bias[0]:+.3f}; {bias[1]:+.3f}. "
        f"{'Met' if is_met else 'MISSED'}; {np.isnan(results[:, 0]).sum()} gave no result.",
        flush=True,
    )
