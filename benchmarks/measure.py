"""Timing, simulated input, and the one way in which a ratio is printed."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from statistics import median
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from valuesets.files import csv_bytes
from valuesets.sets.instruments import EQ5D5L

MONTHS = (0, 3, 6, 12, 24)

# A child's peak memory counts its parent's at the fork, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - began, peak / 1e6)
"""


class Process(NamedTuple):
    seconds: float
    megabytes: float


def seconds(work: Callable[[], object]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def in_turns(first: Callable[[], object], second: Callable[[], object], times: int) -> tuple[float, float]:
    """Median seconds of each. Taking turns spreads any other load on the machine over both."""
    first()  # Neither's first run is timed.
    second()
    pairs = [(seconds(first), seconds(second)) for _ in range(times)]
    return median(pair[0] for pair in pairs), median(pair[1] for pair in pairs)


def whole_processes(commands: Sequence[Sequence[str]], times: int) -> list[Process]:
    """Median time and peak memory of Python run with each list of arguments, taking turns."""

    def once(arguments: Sequence[str]) -> list[float]:
        printed = subprocess.check_output([sys.executable, "-c", _MEASURE, sys.executable, *arguments])
        return [float(word) for word in printed.split()]

    medians = np.median([[once(command) for command in commands] for _ in range(times)], 0)
    return [Process(*row) for row in medians]


def report(work: str, ours: float, baseline: float, most: float, unit: str = "s") -> None:
    """Print our measurement over the baseline's, and whether that ratio is at most `most`."""
    ratio = ours / baseline
    verdict = "met" if ratio <= most else "MISSED"
    print(
        f"{work}: {ours:.4g} / {baseline:.4g} {unit} = {ratio:.2f} (at most {most:g}: {verdict})", flush=True
    )


def simulated_trial(rows: int, *, costs: bool = False) -> bytes:
    """A simulated trial as CSV: two arms and five visits, of which 3% are unanswered."""
    random, patient = np.random.default_rng(1), np.arange(rows) // len(MONTHS)
    unanswered = random.random(rows) < 0.03
    levels = random.choice([1, 2, 3, 4, 5], (5, rows), p=[0.4, 0.25, 0.2, 0.1, 0.05])
    # An effect large enough that each option visibly changes the result.
    is_treated = (patient % 2 == 1) & (np.resize(MONTHS, rows) > 0)
    levels = np.where(is_treated, np.maximum(1, levels - 1), levels)
    columns = {
        "id": np.char.add("P", patient.astype(str)),
        "arm": np.where(patient % 2, "Treatment", "Control"),
        "month": np.resize(MONTHS, rows),
        **dict(zip(EQ5D5L.dimension_codes, np.where(unanswered, np.nan, levels), strict=True)),
        **({"cost": random.gamma(2, 300, rows).round()} if costs else {}),
    }
    return csv_bytes(pd.DataFrame(columns))


def long_trial(patients: int, visits: int) -> bytes:
    """A simulated trial with costs and monthly visits. One in twenty is missed, and a quarter drop out."""
    random = np.random.default_rng(1)
    patient, month = np.divmod(np.arange(patients * visits), visits)
    illness = random.normal(
        2.2 - 0.2 * (patient % 2) * (month > 0) + random.normal(0, 0.6, patients)[patient], 0.4
    )
    levels = random.normal(illness, 0.6, (5, len(patient))).round().clip(1, 5)
    leaves = random.uniform(0, 4 * (visits - 1), patients)[patient]
    is_missed = (month > leaves) | ((random.random(len(patient)) < 0.05) & (month > 0))
    columns = {
        "id": patient,
        "arm": np.where(patient % 2, "Treatment", "Control"),
        "month": month,
        **dict(zip(EQ5D5L.dimension_codes, np.where(is_missed, np.nan, levels), strict=True)),
        "cost": np.where(is_missed | (month == 0), np.nan, random.gamma(2, 300, len(patient)).round()),
    }
    return csv_bytes(pd.DataFrame(columns))
