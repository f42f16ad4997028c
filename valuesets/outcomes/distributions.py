"""The normal, t, F and chi-squared distributions. SciPy is slow to import, so it waits until needed."""

import numpy as np
import pandas as pd

from valuesets.arrays import Floats


def t_95(degrees: Floats | float) -> Floats:
    """Give the number of standard errors in half of a 95% t interval."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(degrees, 0.975))


def normal_scores(draws: Floats) -> Floats:
    """Replace each draw by the normal quantile of its rank along the first axis. Equal draws stay equal."""
    from scipy.special import ndtri

    ranks = pd.DataFrame(draws.reshape(len(draws), -1).round(9)).rank().to_numpy()
    return np.asarray(ndtri((ranks - 0.5) / len(draws))).reshape(draws.shape)


def f_tail(statistic: float, tested: float, left: float) -> float:
    """Give the chance of so large an F. With `left` degrees of freedom infinite, it is chi-squared's."""
    from scipy.special import chdtrc, fdtrc

    return float(chdtrc(tested, tested * statistic) if np.isinf(left) else fdtrc(tested, left, statistic))
