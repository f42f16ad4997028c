"""`valuesets qaly` as a whole process, on large files."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import report, simulated_trial

# A child's peak memory counts its parent's at the fork, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - began, peak / 1e6)
"""


def _seconds_and_megabytes(*arguments: str) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-c", _MEASURE, sys.executable, *arguments])
    return [float(word) for word in printed.split()]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        small.write_bytes(simulated_trial(100_000))
        large.write_bytes(simulated_trial(1_000_000))
        qaly = ("-m", "valuesets.cli", "qaly", "--value-set", "eq5d5l-ca-2016")
        read_csv = ("-c", "import sys, pandas; pandas.read_csv(sys.argv[1])")
        commands = [(*qaly, str(large)), (*read_csv, str(large)), (*qaly, str(small))]
        ours, baseline, tenth = np.median(
            [[_seconds_and_megabytes(*c) for c in commands] for _ in range(5)], 0
        )
    report("valuesets qaly on a million rows / pandas.read_csv", ours[0], baseline[0], 4)
    report("Its peak memory / 1 GB", ours[1], 1000, 1, "MB")
    report("Its time at a million rows / at 100,000", ours[0], tenth[0], 12)
    report("Its memory at a million rows / at 100,000", ours[1], tenth[1], 12, "MB")
