"""A simulated trial with EQ-5D-5L answers, for tests that alter a clean file and read it."""

from tests.trials import trial
from valuesets.files import Source
from valuesets.patients import TrialReader
from valuesets.runtime.cache import Cache


def answered(seed=1, patients=24):
    return trial(patients, ("Control", "Drug"), (0, 3, 6, 12), answers=seed, first_id=1)


TRIAL = answered()
ID = TRIAL["id"]
DATED = TRIAL.drop(columns="month").assign(
    date=TRIAL["month"].map({0: "2022-01-05", 3: "2022-04-05", 6: "2022-07-05", 12: "2023-01-05"})
)
ANSWERS = TRIAL.drop(columns=["arm", "cost"])
ARMS = TRIAL[["id", "arm"]].drop_duplicates()


def source(frame):
    return Source.of_bytes(frame.to_csv(index=False).encode(), "file.csv")


def read(*frames, **choices):
    return TrialReader(list(map(source, frames)), choices, None, Cache()).visits()


def warned(visits):
    return [each.code for each in visits.caveats if each.level == "warning"]
