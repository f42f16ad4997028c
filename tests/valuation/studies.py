"""Small studies for the tests."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit

from tests.paths import DATA
from valuesets.files import read_table
from valuesets.sets.instruments import EQ5D5L
from valuesets.valuation.recipes import EXAMPLE_SEED, RECIPES
from valuesets.valuation.responses.reading import read_study
from valuesets.valuation.responses.writing import response_tables

FAULTS = DATA / "faults" / "valuation"
DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]
TRUE_STEPS = [0.05, 0.04, 0.03, 0.09, 0.08]
"""The loss for each step of each dimension, from which the clean files were simulated."""
VALUES, CHOICES = pd.read_csv(FAULTS / "ctto.csv"), pd.read_csv(FAULTS / "dce.csv")


@cache
def simulated(recipe, people=None):
    if people is None:
        return RECIPES[recipe].simulate(EXAMPLE_SEED)
    study = simulated(recipe)
    return study.where(study.trade_offs.person < people, study.choices.person < people)


def frames(recipe, people=None):
    return response_tables(simulated(recipe, people))


def eq5d_choices(year, step, random):
    """Twelve pairs each, for people with their own worth of a year and loss per step of each dimension."""
    person = np.repeat(np.arange(len(year)), 12)
    states, years = random.integers(0, 3125, (len(person), 2)), random.choice([1, 4, 7, 10], (len(person), 2))
    loss = np.einsum("rod,rd->ro", EQ5D5L.levels[states] - 1, step[person])
    worth = years * (year[person, None] - loss)
    prefers_a = random.random(len(person)) < expit(worth[:, 0] - worth[:, 1])
    columns = {f"state_{side}": EQ5D5L.codes[states[:, i]] for i, side in enumerate("ab")}
    columns |= {f"years_{side}": years[:, i] for i, side in enumerate("ab")}
    return pd.DataFrame({"respondent": person, **columns, "choice": np.where(prefers_a, "A", "B")})


def two_classes():
    random = np.random.default_rng(4)
    older = random.random(600) < 0.5
    first = random.random(600) < expit(0.2 + 1.2 * older)
    step = np.where(first[:, None], [0.10, 0.02, 0.02, 0.02, 0.02], [0.01, 0.01, 0.01, 0.06, 0.01])
    choices = eq5d_choices(np.where(first, 0.8, 0.3), step, random)
    return choices.assign(age=np.where(older, "46+", "18-45")[choices["respondent"]])


def read(instrument=None, chosen=None, scale=None, option_a=None, **files):
    """Each file is CSV text, bytes or a DataFrame."""
    tables = {}
    for kind, file in files.items():
        text = file.to_csv(index=False) if isinstance(file, pd.DataFrame) else file
        tables[kind] = read_table(text.encode() if isinstance(text, str) else text, f"{kind}.csv")
    return read_study(tables, instrument, chosen, scale, option_a)


def dummies(codes, dimensions=("MO", "SC", "UA", "PD", "AD"), levels=(5, 5, 5, 5, 5)):
    """Level indicators read straight off the digits, for other programs to fit."""
    return pd.DataFrame(
        {
            f"{name}{level}": (codes.str[position] == str(level)).astype(float)
            for position, (name, top) in enumerate(zip(dimensions, levels, strict=True))
            for level in range(2, top + 1)
        }
    )


def sf6d_dummies(codes):
    return dummies(codes, ("PF", "RL", "SF", "PA", "MH", "VT"), (5, 5, 5, 6, 5, 5))


def steps(codes):
    return pd.DataFrame(
        {name: codes.astype(str).str[at].astype(int) - 1 for at, name in enumerate(DIMENSIONS)}
    )


def slopes(rows, weights=1.0):
    """The linear model by least squares."""
    return pytest.approx(
        list(sm.WLS(1 - rows["value"], steps(rows["state"]), weights).fit().params), abs=1e-5
    )


def codes(found, level):
    """Of the caveats in a command's JSON."""
    return [caveat["code"] for caveat in found["caveats"] if caveat["level"] == level]


def texts(caveats):
    return {caveat.code: caveat.text for caveat in caveats}


def estimates(fit):
    return fit.parameters.table().set_index("name")


def flags(text):
    return [FAULTS / word if word.endswith(".csv") else word for word in text.split()]


def linear(found):
    return [found["estimate"][name] for name in DIMENSIONS]


def responses(study):
    values, choices = study.trade_offs, study.choices
    ids = study.people["respondent"].to_numpy()
    parts = (ids[values.person], values.state, values.value, values.traditional)
    parts += (ids[choices.person], choices.states, choices.best, choices.worst, choices.years)
    return [None if part is None else part.tolist() for part in parts]


def assert_recovered(table, truth):
    distances = {
        name: abs(table["estimate"][name] - true) / table["se"][name] for name, true in truth.items()
    }
    assert max(distances.values()) < 3.5, distances


def valued(instrument, state, value, per_person=10):
    people = np.arange(len(state)) // per_person
    return pd.DataFrame(
        {"respondent": people, "state": instrument.codes[state], "value": value, "simulated": "yes"}
    )
