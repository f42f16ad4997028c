"""A simulated audit of an operation, to try the change in utility on. No real patient is behind it."""

import numpy as np
import pandas as pd

from valuesets.files import csv_bytes

BEFORE_AND_AFTER_NAME = "simulated-before-and-after.csv"

_SEED = 2025
_HOSPITALS = {
    "A": (130, 0.0),
    "B": (105, 0.3),
    "C": (80, -0.05),
    "D": (60, -0.45),
    "E": (35, 0.05),
    "F": (10, 0.0),
}
"""Each hospital's patients, and how much more than usual they recover."""
_DIMENSIONS = ("Mobility", "Self-care", "Usual activities", "Pain/discomfort", "Anxiety/depression")
# By dimension, on a latent scale that the cuts turn into levels.
_TYPICAL = np.array([0.9, -0.3, 0.8, 1.2, -0.1])
_RECOVERY = np.array([1.0, 0.5, 0.9, 1.2, 0.4])
_CUTS = np.array([-0.5, 0.5, 1.4, 2.3])
_UNANSWERED_AFTER = 0.07


def before_and_after() -> bytes:
    """Simulate the example, as CSV.

    It has a row per patient in six hospitals, with EQ-5D-5L at Pre-op and Post-op, and no times.
    """
    random = np.random.RandomState(_SEED)  # Unlike Generator's, its stream is the same in every release.
    sizes, advantages = zip(*_HOSPITALS.values(), strict=True)
    patients = sum(sizes)
    shape = (patients, len(_DIMENSIONS))
    usual = _TYPICAL + random.normal(0, 0.5, (patients, 1)) + random.normal(0, 0.35, shape)
    response = random.normal(0.9 + np.repeat(advantages, sizes), 0.65)
    columns = {
        "Patient ID": [f"SIM-{number:03d}" for number in range(1, patients + 1)],
        "Hospital": np.repeat([f"Hospital {letter}" for letter in _HOSPITALS], sizes),
        "Age": random.normal(69, 9, patients).clip(40, 92).astype(int),
        "Sex": random.choice(["Female", "Male"], patients),
    }
    visits = {"Pre-op": (usual, 0.0), "Post-op": (usual - response[:, None] * _RECOVERY, _UNANSWERED_AFTER)}
    for visit, (expected, share_unanswered) in visits.items():
        latent = expected + random.normal(0, 0.35, shape)
        vas = (70 - 15 * latent.mean(axis=1) + random.normal(0, 9, patients)).clip(0, 100).round()
        answers = np.column_stack([np.searchsorted(_CUTS, latent) + 1, vas])
        answers[random.random_sample(patients) < share_unanswered] = np.nan
        for name, column in zip((*_DIMENSIONS, "EQ VAS"), answers.T, strict=True):
            columns[f"{visit} {name}"] = column
    return csv_bytes(pd.DataFrame(columns))
