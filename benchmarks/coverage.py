"""How often the 95% interval covers a known effect, in simulated trials where the ill drop out more."""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.special import expit

from valuesets.files import csv_bytes, read_table
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.options import MISSED_VISITS, Options, QalyOptions
from valuesets.patients import Trial, detect, read_visits, score

TRIALS, PATIENTS = 1000, 300
MEAN_BASELINE, SHARE_RESTORED = 0.45, 0.2
# Treatment restores a share of the distance to 0.9 at months 6 and 12, which carry 3/4 of the year's area.
TRUTH = 0.75 * SHARE_RESTORED * (0.9 - MEAN_BASELINE)


def _one_trial(seed: int) -> list[tuple[float, bool, float]]:
    random, treated = np.random.default_rng(seed), np.arange(PATIENTS) % 2
    baseline = MEAN_BASELINE + 0.8 * (random.beta(3, 3, PATIENTS) - 0.5)
    level = 0.2 + 0.5 * baseline + treated * SHARE_RESTORED * (0.9 - baseline)
    later = level + random.uniform(-0.15, 0.15, PATIENTS) + random.uniform(-0.15, 0.15, (2, PATIENTS))
    leaves = random.random((2, PATIENTS)) < expit(-1.8 - 5 * (baseline - MEAN_BASELINE))
    later[np.logical_or.accumulate(leaves)] = np.nan
    rows = {
        "id": np.tile(np.arange(PATIENTS), 3),
        "arm": np.tile(np.where(treated, "Treatment", "Control"), 3),
        "month": np.repeat([0, 6, 12], PATIENTS),
        "utility": np.append(baseline, later).round(5),
    }
    table = read_table(csv_bytes(pd.DataFrame(rows)), "simulated.csv")
    visits = read_visits(table, detect(table))
    results = []
    for method in MISSED_VISITS:
        options = Options(qalys=QalyOptions(missed_visits=method, seed=seed))
        found = Analysis(Trial(visits, score(visits, None)), options).comparison.headline
        results.append((found.value - TRUTH, found.low <= TRUTH <= found.high, np.isnan(later[1]).mean()))
    return results


def main() -> None:
    results = np.mean(Parallel(-1)(delayed(_one_trial)(seed) for seed in range(TRIALS)), axis=0)
    print(f"{TRIALS:,} simulated trials, true difference {TRUTH:.4f}, {results[0, 2]:.0%} drop out:")
    for label, (bias, coverage, _) in zip(MISSED_VISITS.values(), results, strict=True):
        print(f"  {label}: covers the truth in {coverage:.1%}, bias {bias:+.4f}")
