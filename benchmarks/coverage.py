"""How often the dashboard's starting analysis covers the truth, in untidy simulated trials."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

from valuesets.errors import ValueSetsError
from valuesets.files import Source
from valuesets.outcomes.options import ComparisonOptions, Options, QalyOptions
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import STARTING

TRIALS = 300
"""Of each kind."""
THRESHOLD, INTERVENTION = 25_000, 1_200
_DUE = np.array([0, 0.5, 1])


@dataclass(frozen=True)
class Kind:
    name: str
    per_arm: int
    jitter_days: int = 0
    deaths: bool = False
    dropout: bool = False
    per_cluster: int = 0


KINDS = (
    Kind("Jittered dates", 60, jitter_days=21),
    Kind("Deaths and unequal dropout", 60, deaths=True, dropout=True),
    Kind("Clusters, 8 an arm", 80, dropout=True, per_cluster=10),
    Kind("Arms of 15", 15, dropout=True),
    Kind("Arms of 15, with dates and deaths", 15, jitter_days=21, deaths=True, dropout=True),
    Kind(
        "Dates, deaths, dropout and clusters", 80, jitter_days=21, deaths=True, dropout=True, per_cluster=10
    ),
)


@dataclass(frozen=True, eq=False)
class Patients:
    """All that would be seen if nobody dropped out and everyone came on time."""

    treated: np.ndarray
    site: np.ndarray
    utility: np.ndarray
    cost: np.ndarray
    death: np.ndarray


def _patients(kind: Kind, per_arm: int, random: np.random.Generator) -> Patients:
    """Treatment restores a fifth of the distance to 0.9, and the ill die sooner and cost more."""
    n = 2 * per_arm
    treated, site = np.arange(n) >= per_arm, np.arange(n) // (kind.per_cluster or n)
    of_site = random.uniform(-0.07, 0.07, (2, site.max() + 1))[:, site] * bool(kind.per_cluster)
    baseline = 0.45 + 0.8 * (random.beta(3, 3, n) - 0.5)
    level = (
        0.2 + 0.5 * baseline + treated * 0.2 * (0.9 - baseline) + of_site[0] + random.uniform(-0.15, 0.15, n)
    )
    utility = np.column_stack([baseline, level[:, None] + random.uniform(-0.12, 0.12, (n, 2))])
    dies = random.random(n) < kind.deaths * expit(-2.2 - 2 * (baseline - 0.45) - 0.3 * treated)
    death = np.where(dies, random.uniform(0.05, 0.95, n), np.inf)
    cost = random.gamma(3, 300 * np.exp(0.45 - baseline + 3 * of_site[1])[:, None], (n, 3))
    cost[:, 1] += INTERVENTION * treated
    cost[:, 2] *= death > 0.5
    return Patients(treated, site, utility, cost, death)


def truth(kind: Kind) -> tuple[float, float]:
    """The QALY difference and the net benefit among two million patients, by plain trapezoids."""
    everyone = _patients(kind, 1_000_000, np.random.default_rng(0))
    (first, middle, last), death = everyone.utility.T, np.minimum(everyone.death, 1)
    qalys = np.select(
        [death < 0.5, death < 1],
        [first * death / 2, (first + middle) / 4 + middle * (death - 0.5) / 2],
        (first + 2 * middle + last) / 4,
    )
    gain, extra = (
        each[everyone.treated].mean() - each[~everyone.treated].mean()
        for each in (qalys, everyone.cost[:, 1:].sum(axis=1))
    )
    return gain, THRESHOLD * gain - extra


def simulated(kind: Kind, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([seed, KINDS.index(kind)])
    patients = _patients(kind, kind.per_arm, random)
    n, utility, cost = len(patients.site), patients.utility.copy(), patients.cost.copy()
    # Controls leave twice as often, and in both arms the worse that they were last seen to be.
    leaves = random.random((n, 2)) < kind.dropout * expit(
        -1.9 - 0.8 * patients.treated[:, None] - 3 * (utility[:, :2] - 0.45)
    )
    gone = np.column_stack([np.zeros(n, bool), np.logical_or.accumulate(leaves, axis=1)])
    days = (365.25 * _DUE + random.uniform(-1, 1, (n, 3)) * kind.jitter_days * (_DUE > 0)).round()
    utility[gone | (patients.death[:, None] <= (days / 365.25 if kind.jitter_days else _DUE))] = np.nan
    cost[gone] = np.nan
    rows = {
        "id": np.repeat(np.arange(n), 3),
        "arm": np.repeat(np.where(patients.treated, "Treatment", "Control"), 3),
        "utility": utility.ravel().round(4),
        "cost": cost.ravel().round(),
        "site": np.repeat(patients.site, 3),
        "death_year": np.repeat(np.where(np.isinf(patients.death), np.nan, patients.death).round(4), 3),
    }
    if not kind.jitter_days:
        return pd.DataFrame(rows | {"month": np.tile(12 * _DUE, n)})
    since_opening = (random.integers(0, 700, (n, 1)) + days).ravel()
    return pd.DataFrame(rows | {"date": pd.Timestamp("2021-01-01") + pd.to_timedelta(since_opening, "D")})


def _one_trial(kind: Kind, seed: int, true: tuple[float, float]) -> tuple[float, ...]:
    options = Options(
        qalys=QalyOptions(horizon_years=1, seed=seed),
        comparison=ComparisonOptions(cluster="site" if kind.per_cluster else None),
    )
    analysis = Result(
        [Source.of_frame(simulated(kind, seed))], STARTING.model_copy(update={"options": options})
    ).analysis
    try:
        gain, benefit = analysis.comparison.headline, analysis.economics.net_benefit(1)
    except ValueSetsError:
        return (np.nan,) * 3
    return gain.low <= true[0] <= gain.high, benefit.low <= true[1] <= benefit.high, gain.value - true[0]


def main(trials: int = TRIALS) -> None:
    print(
        f"{trials:,} simulated trials of each kind. The 95% interval covers the true QALY difference; "
        "net benefit:"
    )
    everything = []
    for kind in KINDS:
        true = truth(kind)
        everything.append(
            np.array(Parallel(-1)(delayed(_one_trial)(kind, seed, true) for seed in range(trials)), float)
        )
        _report(kind.name, everything[-1])
    _report("All kinds", np.vstack(everything))


def _report(name: str, results: np.ndarray) -> None:
    qalys, benefit, bias = np.nanmean(results, axis=0)
    verdict = "met" if min(qalys, benefit) >= 0.93 and max(qalys, benefit) <= 0.97 else "MISSED"
    print(
        f"  {name}: {qalys:.1%}; {benefit:.1%} (93 to 97%: {verdict}). Bias {bias:+.4f} QALYs; "
        f"{np.isnan(results[:, 0]).sum()} gave no result.",
        flush=True,
    )
