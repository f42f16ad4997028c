"""Draws what became of patients who were last known to be alive before the horizon."""

import numpy as np
from numpy.random import Generator

from valuesets.arrays import Floats, Mask


def draw_deaths(
    death: Floats, last_alive: Floats, censored: Mask, imputations: int, random: Generator
) -> Floats:
    """Give one arm's times of death as imputations × patients; infinite for those who reach the horizon.

    A censored patient's is drawn from the Kaplan-Meier curve of a resample of the arm, given that they were
    alive at `last_alive`. Other patients keep their `death`.
    """
    drawn = np.tile(death, (imputations, 1))
    times = np.unique(death[np.isfinite(death)])
    if not censored.any() or not len(times):
        return drawn
    n, died = len(death), np.isfinite(death)
    # How many of the times of death each patient was at risk for.
    at_risk_for = np.searchsorted(times, np.where(censored, last_alive, death), "right")
    for each in drawn:
        resample = random.integers(n, size=n)
        leaving = np.bincount(at_risk_for[resample], minlength=len(times) + 1)
        dying = np.bincount(at_risk_for[resample[died[resample]]], minlength=len(times) + 1)[1:]
        at_risk = n - np.cumsum(leaving)[:-1]
        hazard = dying / at_risk.clip(min=1)
        # A patient who outlived everyone in the resample still needs a curve to go on from.
        surviving = np.cumsum(np.log((1 - hazard).clip(min=1e-12)))
        so_far = np.append(0, surviving)[at_risk_for[censored]]
        until = so_far + np.log(1 - random.random(len(so_far)))
        each[censored] = np.append(times, np.inf)[np.searchsorted(-surviving, -until, "right")]
    return drawn
