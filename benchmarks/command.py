"""`valuesets qaly` as a whole process, on large files."""

import tempfile
from pathlib import Path

from benchmarks.measure import report, simulated_trial, whole_processes


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        small.write_bytes(simulated_trial(100_000))
        large.write_bytes(simulated_trial(1_000_000))
        qaly = ("-m", "valuesets.cli", "qaly", "--value-set", "eq5d5l-ca-2016")
        read_csv = ("-c", "import sys, pandas; pandas.read_csv(sys.argv[1])")
        commands = [(*qaly, str(large)), (*read_csv, str(large)), (*qaly, str(small))]
        ours, baseline, tenth = whole_processes(commands, times=5)
    report("valuesets qaly on a million rows / pandas.read_csv", ours.seconds, baseline.seconds, 4)
    report("Its peak memory / 1 GB", ours.megabytes, 1000, 1, "MB")
    report("Its time at a million rows / at 100,000", ours.seconds, tenth.seconds, 12)
    report("Its memory at a million rows / at 100,000", ours.megabytes, tenth.megabytes, 12, "MB")
