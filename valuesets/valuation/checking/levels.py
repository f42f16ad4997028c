"""Whether each level differs from the one before it."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from valuesets.sets.terms import parse_term
from valuesets.valuation.fitting.result import Fit

_TIED = 1e-7


def adjacent_levels(fit: Fit, position: int = 0) -> pd.DataFrame:
    """Wald's test of each level against the one before it.

    The columns are dimension, level, loss (over the level before), se, z and p. A tied level has no test.
    """
    instrument, estimates = fit.study.instrument, fit.terms(position)
    terms = [parse_term(instrument, name) for name in estimates.names]
    rows = []
    for dimension, stride in zip(instrument.dimensions, instrument.strides, strict=True):
        states = stride * np.arange(dimension.levels)
        own = np.array([np.where(term.dimension == dimension.code, term.values[states], 0) for term in terms])
        for level, step in enumerate(np.diff(own).T, 2):
            loss = -step @ estimates.values
            is_tied = abs(loss) < _TIED
            error = np.nan if is_tied else np.sqrt(step @ estimates.covariance @ step)
            rows.append((dimension.name, level, 0.0 if is_tied else loss, error))
    table = pd.DataFrame(rows, columns=["dimension", "level", "loss", "se"])
    z = table["loss"] / table["se"]
    return table.assign(z=z, p=2 * ndtr(-np.abs(z)))
