"""Small studies for the tests."""

from functools import cache

import pandas as pd

from valuesets.files import read_table
from valuesets.valuation.reading import read_study
from valuesets.valuation.recipes import EXAMPLE_SEED, RECIPES
from valuesets.valuation.writing import response_tables


@cache
def simulated(recipe, people=None):
    study = RECIPES[recipe].simulate(EXAMPLE_SEED)
    if people is None:
        return study
    return study.where(study.trade_offs.person < people, study.choices.person < people)


def frames(recipe, people=None):
    return response_tables(simulated(recipe, people))


def read(instrument=None, chosen=None, **files):
    """Each file is CSV text, bytes or a DataFrame."""
    tables = {}
    for kind, file in files.items():
        text = file.to_csv(index=False) if isinstance(file, pd.DataFrame) else file
        tables[kind] = read_table(text.encode() if isinstance(text, str) else text, f"{kind}.csv")
    return read_study(tables, instrument, chosen)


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


def estimates(fit):
    return fit.parameters.table().set_index("name")
