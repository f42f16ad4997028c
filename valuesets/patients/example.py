"""A simulated trial to try the product on, and a template to fill in. No real patient is behind either."""

import hashlib
from functools import cache

import numpy as np
import pandas as pd

from valuesets.files import csv_bytes
from valuesets.patients.before_and_after import BEFORE_AND_AFTER_NAME, before_and_after
from valuesets.sets.instruments import EQ5D5L

EXAMPLE_NAME = "simulated-example-trial.csv"

_FIRST_RELEASED = "f5970b465690f337934ed10e726ddf3c76a0e4241cc59b2cb72dfda8fc102705"
"""The digest of the example without its column of disease states, which users may have kept."""
_SEED = 2024
_PATIENTS = 300
_MONTHS = np.array([0, 3, 6, 12, 18, 24])
_SEVERITIES = np.array(["Mild", "Moderate", "Severe"])
# By dimension, on a latent scale that the cuts turn into levels.
_TYPICAL = np.array([0.1, -0.7, 0.2, 0.8, 0.3])
_TREATMENT_EFFECT = np.array([0.05, 0.0, 0.1, 0.55, 0.47])
_CUTS = np.array([-0.5, 0.5, 1.4, 2.3])
_TREATMENT_COST = np.array([0, 1100, 500, 400, 300, 300])


def example_trial() -> bytes:
    """Simulate the example trial, as CSV.

    It has two arms, EQ-5D-5L at six visits, costs, disease states, missed visits, dropouts and deaths.
    """
    random = np.random.RandomState(_SEED)  # Unlike Generator's, its stream is the same in every release.
    shape = (_PATIENTS, len(_MONTHS))
    age = random.normal(62, 11, _PATIENTS).clip(25, 90).astype(int)
    illness = random.normal(0, 0.65, _PATIENTS) + (age - 62) / 80

    # Randomised in pairs of equally ill patients, as a stratified trial would be.
    treated = np.empty(_PATIENTS, bool)
    first_of_pair = random.random_sample(_PATIENTS // 2) < 0.5
    treated[np.argsort(illness)] = np.column_stack([first_of_pair, ~first_of_pair]).ravel()

    burden = illness[:, None] + random.normal(0, 0.25, shape) - 0.2 * (_MONTHS > 0)
    benefit = treated[:, None] * np.minimum(_MONTHS / 4, 1)
    latent = burden[:, :, None] + _TYPICAL - benefit[:, :, None] * _TREATMENT_EFFECT
    latent += random.normal(0, 0.45, (_PATIENTS, 1, 5)) + random.normal(0, 0.35, latent.shape)
    levels = np.searchsorted(_CUTS, latent) + 1
    vas = (68 - 17 * latent.mean(axis=2) + random.normal(0, 8, shape)).clip(0, 100).round()
    months_covered = np.diff(_MONTHS, prepend=-3)
    cost = random.gamma(2.0, 75 * months_covered * np.exp(0.35 * burden))
    cost = (cost + treated[:, None] * _TREATMENT_COST * random.uniform(0.8, 1.2, shape)).round()

    dies = random.random_sample(_PATIENTS) < 0.05 * np.exp(0.6 * illness)
    death = np.where(dies, random.uniform(4, 23, _PATIENTS).round(1), np.nan)
    leaves = ~dies & (random.random_sample(_PATIENTS) < 0.08 * np.exp(0.4 * illness))
    left = np.where(leaves, random.uniform(4, 23, _PATIENTS), np.inf)
    dead, gone = death[:, None] <= _MONTHS, left[:, None] < _MONTHS
    missed = (random.random_sample(shape) < 0.04) & (_MONTHS > 0)
    unanswered = dead | gone | missed

    def each_visit(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, len(_MONTHS))

    columns = {
        "id": each_visit(np.array([f"SIM-{number:03d}" for number in range(1, _PATIENTS + 1)])),
        "arm": each_visit(np.where(treated, "New treatment", "Usual care")),
        "month": np.tile(_MONTHS, _PATIENTS),
        **{
            code: np.where(unanswered, np.nan, levels[:, :, position]).ravel()
            for position, code in enumerate(EQ5D5L.dimension_codes)
        },
        "vas": np.where(unanswered, np.nan, vas).ravel(),
        "cost": np.select([dead, gone], [0, np.nan], cost).ravel(),
        "death_month": each_visit(death),
        "age": each_visit(age),
        "sex": each_visit(random.choice(["Female", "Male"], _PATIENTS)),
        "severity": each_visit(_SEVERITIES[np.searchsorted([-0.35, 0.4], illness)]),
    }
    # Drawn last, so that the other columns stay as they were first released.
    is_active = latent.mean(axis=2) + random.normal(0, 0.2, shape) > 0.15
    columns["disease_state"] = np.select(
        [dead | gone, is_active], ["", "Active disease"], "Remission"
    ).ravel()
    return csv_bytes(pd.DataFrame(columns))


EXAMPLES = {EXAMPLE_NAME: example_trial, BEFORE_AND_AFTER_NAME: before_and_after}
"""What simulates each example, by its file's name."""


def example_name(sha256: str) -> str | None:
    """The name of the simulated example that has this digest, in any release."""
    return _names_by_digest().get(sha256)


def is_example(sha256: str) -> bool:
    """Whether a file's digest is that of a simulated example."""
    return example_name(sha256) is not None


def is_same_file(one: str, other: str) -> bool:
    """Whether two digests are of one file.

    The example trial has gained a column, and gives the results that it gave.
    """
    return one == other or (is_example(one) and example_name(one) == example_name(other))


@cache
def _names_by_digest() -> dict[str, str]:
    names = {hashlib.sha256(simulate()).hexdigest(): name for name, simulate in EXAMPLES.items()}
    return names | {_FIRST_RELEASED: EXAMPLE_NAME}


def template() -> bytes:
    """A CSV file with made-up rows to type over."""
    return (
        b"id,arm,month,mobility,self_care,usual_activities,pain_discomfort,anxiety_depression,"
        b"vas,cost,death_month,age,sex\n"
        b"EXAMPLE-1,Control,0,2,1,3,4,2,60,250,,64,Female\n"
        b"EXAMPLE-1,Control,6,,,,,,,310,,64,Female\n"
        b"EXAMPLE-1,Control,12,2,1,2,3,2,65,480,,64,Female\n"
        b"EXAMPLE-2,Treatment,0,3,2,3,5,3,45,300,9,71,Male\n"
        b"EXAMPLE-2,Treatment,6,2,2,2,3,1,70,1900,9,71,Male\n"
        b"EXAMPLE-2,Treatment,12,,,,,,,650,9,71,Male\n"
    )
