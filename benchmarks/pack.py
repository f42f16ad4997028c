"""`valuesets report` as a whole process."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import MONTHS, report, simulated_trial, whole_processes
from valuesets.sets.instruments import EQ5D3L

_REGISTRY_PATIENTS = 41_280


def _registry() -> pd.DataFrame:
    """A registry with a row per patient, before and after surgery, in 81 columns.

    They are drawn from the NHS knee file if the reference data are at hand, and otherwise simulated.
    """
    if folder := os.environ.get("VALUESETS_REFERENCE_DATA"):
        knees = pd.read_csv(Path(folder, "patients", "nhs-proms-knee-wide.csv"), dtype=str, na_filter=False)
        return knees.sample(_REGISTRY_PATIENTS, replace=True, random_state=1)
    random = np.random.default_rng(1)
    shares = {"Pre-op": [0.25, 0.55, 0.19, 0.01], "Post-op": [0.6, 0.33, 0.06, 0.01]}
    answers = {
        f"{visit} {code}": random.choice([1, 2, 3, 9], _REGISTRY_PATIENTS, p=chances)
        for visit, chances in shares.items()
        for code in EQ5D3L.dimension_codes
    }
    others = {f"Symptom score {n}": random.integers(0, 5, _REGISTRY_PATIENTS) for n in range(1, 72)}
    return pd.DataFrame(answers | others)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        trial, registry = Path(folder, "trial.csv"), Path(folder, "registry.csv")
        trial.write_bytes(simulated_trial(300 * len(MONTHS), costs=True))
        _registry().to_csv(registry, index=False)

        def pack(data: Path, out: str, flags: str) -> tuple[str, ...]:
            files = ("--data", str(data), "--out", str(Path(folder, out)))
            return ("-m", "valuesets.cli", "report", *files, *flags.split())

        commands = [
            ("-c", "import pandas"),
            pack(trial, "pack.pptx", "--value-set eq5d5l-ca-2016 --threshold 30000"),
            pack(registry, "pack.xlsx", "--value-set eq5d3l-uk-1997 --times Pre-op=0,Post-op=6"),
        ]
        baseline, slides, workbook = whole_processes(commands, times=5)
    report("Slides for 300 patients / importing pandas", slides.seconds, baseline.seconds, 6)
    report("A workbook for 41,280 patients / importing pandas", workbook.seconds, baseline.seconds, 4)
