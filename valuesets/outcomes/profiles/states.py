"""Descriptions of the answers themselves, which need no value set. Only complete answers count."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.outcomes.profiles.sample import CELL, Sample

WHOLE_STATE = "Whole state"


def levels(sample: Sample) -> pd.DataFrame:
    """The patients at each level. Its columns are visit, group, dimension, level, patients and share."""
    rows = []
    for (visit, group), cell in sample.states.groupby(CELL, observed=True):
        given = sample.instrument.levels_of(cell["state"])
        for position, dimension in enumerate(sample.instrument.dimensions):
            counts = np.bincount(given[:, position], cell["patients"], dimension.levels + 1)[1:]
            rows += [
                (visit, group, dimension.name, i, int(n), n / counts.sum()) for i, n in enumerate(counts, 1)
            ]
    return pd.DataFrame(rows, columns=[*CELL, "dimension", "level", "patients", "share"])


def any_problem(sample: Sample) -> pd.DataFrame:
    """The patients above level 1.

    Its columns are visit, group, dimension, patients, with_problem and share.
    """
    counts = levels(sample)
    counts["with_problem"] = counts["patients"].where(counts["level"] > 1, 0)
    table = counts.groupby([*CELL, "dimension"], sort=False)[["patients", "with_problem"]].sum().reset_index()
    return table.assign(share=table["with_problem"] / table["patients"])


def commonest_states(sample: Sample) -> pd.DataFrame:
    """The states, commonest first: visit, group, state (its code), patients, share and cumulative share."""
    table = sample.states.sort_values([*CELL, "patients", "state"], ascending=[True, True, False, True])
    by_cell = table.groupby(CELL, observed=True)["patients"]
    return table.assign(
        state=sample.instrument.codes_of(table["state"]),
        share=table["patients"] / by_cell.transform("sum"),
        cumulative=by_cell.cumsum() / by_cell.transform("sum"),
    ).reset_index(drop=True)


def ceiling_and_floor(sample: Sample) -> pd.DataFrame:
    """The shares in the best state and in the worst.

    Its columns are visit, group, patients, states (how many different ones), ceiling and floor.
    """
    states, worst = sample.states, sample.instrument.n_states - 1
    table = (
        states.assign(
            states=1,
            ceiling=states["patients"].where(states["state"] == 0, 0),
            floor=states["patients"].where(states["state"] == worst, 0),
        )
        .groupby(CELL, observed=True)[["patients", "states", "ceiling", "floor"]]
        .sum()
        .reset_index()
    )
    return table.assign(
        ceiling=table["ceiling"] / table["patients"], floor=table["floor"] / table["patients"]
    )


def shannon(sample: Sample) -> pd.DataFrame:
    """Shannon's index and evenness, of the whole state and of each dimension.

    Its columns are visit, group, scope, the index h, its maximum, and the evenness j.
    """
    instrument, rows = sample.instrument, []
    for (visit, group), cell in sample.states.groupby(CELL, observed=True):
        given = instrument.levels_of(cell["state"])
        scopes = {WHOLE_STATE: (cell["patients"].to_numpy(), instrument.n_states)} | {
            dimension.name: (np.bincount(given[:, position], cell["patients"]), dimension.levels)
            for position, dimension in enumerate(instrument.dimensions)
        }
        rows += [(visit, group, scope, _entropy(counts), np.log2(n)) for scope, (counts, n) in scopes.items()]
    table = pd.DataFrame(rows, columns=[*CELL, "scope", "h", "h_max"])
    return table.assign(j=table["h"] / table["h_max"])


def _entropy(counts: Floats | Ints) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float((shares * np.log2(1 / shares)).sum())


def density_curves(sample: Sample) -> pd.DataFrame:
    """The health state density curve of each visit and group.

    Its columns are visit, group, the cumulative shares of answers and of observed states, and the curve's
    index.
    """
    curves = []
    for (visit, group), cell in sample.states.groupby(CELL, observed=True):
        # States that are equally common lie on one straight line, so only its ends are kept.
        frequency, n_states = (values[::-1] for values in np.unique(cell["patients"], return_counts=True))
        answers = np.r_[0, np.cumsum(frequency * n_states)] / cell["patients"].sum()
        states = np.r_[0, np.cumsum(n_states)] / len(cell)
        columns = {"answers": answers, "states": states, "density_index": 2 * np.trapezoid(states, answers)}
        curves.append(pd.DataFrame({"visit": visit, "group": group, **columns}))
    return pd.concat(curves, ignore_index=True)
