"""Scoring, and one analysis under many value sets."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

import valuesets
from benchmarks.measure import in_turns, long_trial, report, simulated_trial
from valuesets.files import read_table
from valuesets.outcomes.analysis import Analysis
from valuesets.patients import Trial, detect, read_visits, score
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.shipped import built_in_sets


def scoring() -> None:
    """Time a million states against plain NumPy, and each way of writing them against rows of levels."""
    canada = valuesets.load("eq5d5l-ca-2016")
    levels, strides = np.random.default_rng(1).integers(1, 6, (1_000_000, 5)), 5 ** np.arange(4, -1, -1)
    table = canada.utilities
    times = in_turns(lambda: canada.score(levels), lambda: table[(levels - 1) @ strides], 31)
    report("Score a million rows / plain NumPy", *times, 1.5)
    numbers = levels @ 10 ** np.arange(4, -1, -1)
    for kind, codes, most in (
        ("integers", numbers, 1),
        ("NumPy's text", numbers.astype("U5"), 4),
        ("a pandas column of text", pd.Series(numbers.astype("U5")), 4),
    ):
        times = in_turns(partial(canada.score, codes), partial(canada.score, levels), 15)
        report(f"Score a million codes as {kind} / as rows of levels", *times, most)


def many_sets() -> None:
    """Time one analysis under many value sets against the same under one."""
    table = read_table(simulated_trial(5000, costs=True), "simulated.csv")
    visits, sets = read_visits(table, detect(table)), built_in_sets(EQ5D5L)[:49]

    def analyse(value_sets: Sequence[valuesets.ValueSet]) -> None:
        across = Analysis(Trial(visits, score(visits, value_sets[0]))).across_sets(value_sets)
        assert across.economics
        assert across.economics.draws.qalys.shape == (2000, 2, len(value_sets))

    times = in_turns(partial(analyse, sets), partial(analyse, sets[:1]), 7)
    report("49 value sets / one, 1,000 patients, 2,000 draws", *times, 5)


def imputation() -> None:
    """Time imputation with twice the patients, and with four times the visits."""

    def imputing(patients: int, n_visits: int) -> Callable[[], object]:
        table = read_table(long_trial(patients, n_visits), "simulated.csv")
        visits = read_visits(table, detect(table))
        trial = Trial(visits, score(visits, valuesets.load("eq5d5l-ca-2016")))
        return lambda: Analysis(trial).imputed.economics

    report("Imputing 20,000 patients / 10,000", *in_turns(imputing(20_000, 5), imputing(10_000, 5), 3), 2.5)
    # Baseline is not imputed, so it is the later visits that are counted.
    report("Imputing 24 visits / 6, 3,000 patients", *in_turns(imputing(3000, 25), imputing(3000, 7), 3), 5)


def main() -> None:
    scoring()
    many_sets()
    imputation()
