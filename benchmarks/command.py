"""`valuesets qaly` and `analyse` as whole processes, on large files."""

import tempfile
from pathlib import Path

from benchmarks.large_files import xlsx_of_csv
from benchmarks.measure import long_trial, report, simulated_trial, whole_processes

_QALY = ("-m", "valuesets.cli", "qaly", "--value-set", "eq5d5l-ca-2016")
_ANALYSE = ("-m", "valuesets.cli", "analyse", "--value-set", "eq5d5l-ca-2016")
_CALAMINE = """
import sys, python_calamine
python_calamine.CalamineWorkbook.from_path(sys.argv[1]).get_sheet_by_index(0).to_python()
"""


def main() -> None:
    _csv()
    _workbook()
    _unasked()


def _unasked() -> None:
    """Time plain `analyse` on trials with dropouts, where it also tries imputation if that is quick."""
    with tempfile.TemporaryDirectory() as folder:
        for patients, visits in ((6_000, 3), (3_000, 24), (33_000, 3), (2_500, 40)):
            (path := Path(folder, "trial.csv")).write_bytes(long_trial(patients, visits))
            ours, baseline = whole_processes([(*_ANALYSE, str(path)), ("-c", "import pandas")], times=3)
            work = f"valuesets analyse on {patients:,} patients with {visits} visits / importing pandas"
            report(work, ours.seconds, baseline.seconds, 10)


def _workbook() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "trial.xlsx")).write_bytes(xlsx_of_csv(simulated_trial(400_000)))
        ours, baseline = whole_processes([(*_QALY, str(path)), ("-c", _CALAMINE, str(path))], times=3)
    report("valuesets qaly on a 400,000-row xlsx / python-calamine", ours.seconds, baseline.seconds, 3)


def _csv() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
        small.write_bytes(simulated_trial(100_000))
        large.write_bytes(simulated_trial(1_000_000))
        read_csv = ("-c", "import sys, pandas; pandas.read_csv(sys.argv[1])")
        commands = [(*_QALY, str(large)), (*read_csv, str(large)), (*_QALY, str(small))]
        ours, baseline, tenth = whole_processes(commands, times=5)
    report("valuesets qaly on a million rows / pandas.read_csv", ours.seconds, baseline.seconds, 4)
    report("Its peak memory / 1 GB", ours.megabytes, 1000, 1, "MB")
    report("Its time at a million rows / at 100,000", ours.seconds, tenth.seconds, 12)
    report("Its memory at a million rows / at 100,000", ours.megabytes, tenth.megabytes, 12, "MB")
