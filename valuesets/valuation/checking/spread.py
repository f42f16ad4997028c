"""Whether trade-off values are as spread out in one state as in another."""

import numpy as np

from valuesets.arrays import Floats, Ints
from valuesets.sets.terms import design_matrix, level_terms
from valuesets.valuation.checking.chi_squared import ChiSquared
from valuesets.valuation.responses.study import Study


def heteroscedasticity_tests(study: Study) -> dict[str, ChiSquared]:
    """White's and the modified Breusch-Pagan test, as in Bouckaert et al. (2022).

    They are of least squares with an intercept and level terms. Empty if there is nothing to test.
    """
    values, instrument = study.trade_offs, study.instrument
    states, state = np.unique(values.state, return_inverse=True)
    if len(states) < 2:
        return {}
    design = np.column_stack(
        [np.ones(len(states)), design_matrix(instrument, level_terms(instrument))[states]]
    )
    squares = (values.value - _least_squares(design, state, values.value)[0]) ** 2
    if np.ptp(squares) < 1e-12:
        return {}
    first, second = np.triu_indices(design.shape[1])
    found = {}
    for name, regressors in (("Breusch-Pagan", design), ("White", design[:, first] * design[:, second])):
        expected, rank = _least_squares(regressors, state, squares)
        found[name] = ChiSquared(float(len(squares) * expected.var() / squares.var()), rank - 1)
    return found


def _least_squares(design: Floats, state: Ints, outcome: Floats) -> tuple[Floats, int]:
    """Each row's prediction, and the design's rank. It has a row per state, so the states' means suffice."""
    root = np.sqrt(np.bincount(state))
    slopes, _, rank, _ = np.linalg.lstsq(
        design * root[:, None], np.bincount(state, outcome) / root, rcond=1e-10
    )
    return (design @ slopes)[state], int(rank)
