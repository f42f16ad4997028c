"""The normal, t, F and chi-squared distributions. SciPy is slow to import, so it waits until needed."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats


def t_95(degrees: Floats | float) -> Floats:
    """How many standard errors make half of a 95% interval."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(degrees, 0.975))


def normal_scores(draws: Floats) -> Floats:
    """Along the first axis, the normal quantile of each draw's rank. Equal draws stay equal."""
    from scipy.special import ndtri

    ranks = pd.DataFrame(draws.reshape(len(draws), -1).round(9)).rank().to_numpy()
    return np.asarray(ndtri((ranks - 0.5) / len(draws))).reshape(draws.shape)


def f_tail(statistic: float, tested: float, left: float) -> float:
    """The chance of so large an F. With `left` infinite, it is chi-squared's."""
    from scipy.special import chdtrc, fdtrc

    return float(chdtrc(tested, tested * statistic) if np.isinf(left) else fdtrc(tested, left, statistic))
