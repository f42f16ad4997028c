"""Weighs the explanations of an odd value set, by how usual a set each of them would leave."""

import numpy as np

from valuesets.arrays import Floats
from valuesets.sets.instruments import Instrument
from valuesets.sets.own.symptoms import largest_rise, level_losses, published

_SMALL_LOSS = 0.03
"""Added to each loss before its logarithm is taken, since the smallest vary the most."""
_USUAL_RISE = 0.05
# Roughly how far sets differ in the logarithm of a loss: as a whole, by dimension, by level, and singly.
_SD_OF_SET, _SD_OF_DIMENSION, _SD_OF_LEVEL, _SD_OF_FIGURE = 0.35, 0.25, 0.2, 0.2


class UsualSets:
    """What sets of one instrument are like: the published ones or, with none, an even fall by level."""

    def __init__(self, instrument: Instrument, typed: Floats) -> None:
        self._instrument = instrument
        if sets := published(instrument):
            usual = level_losses(instrument, np.mean([each.utilities for each in sets], axis=0))
        else:
            worst = np.median([abs(each[-1]) for each in level_losses(instrument, typed)])
            usual = [np.linspace(0, worst, levels) for levels in instrument.shape]
        self._usual = _logarithms(usual)
        dimension, level = np.array([(d, at) for d, n in enumerate(instrument.shape) for at in range(1, n)]).T
        self._precision = np.linalg.inv(
            _SD_OF_SET**2
            + _SD_OF_DIMENSION**2 * (dimension[:, None] == dimension)
            + _SD_OF_LEVEL**2 * (level[:, None] == level)
            + _SD_OF_FIGURE**2 * np.eye(len(level))
        )

    def strangeness(self, utilities: Floats) -> float:
        """The squared Mahalanobis distance of the levels' losses from the usual ones."""
        gaps = self._gaps(utilities)
        return float(gaps @ self._precision @ gaps)

    def surprise(self, utilities: Floats, before: Floats | None = None) -> float:
        """How many standard deviations a level lies from where the others would put it.

        The level is the one that differs most from `before` or, without that, the most surprising.
        """
        gaps = self._gaps(utilities)
        surprises = np.abs(self._precision @ gaps) / np.sqrt(np.diag(self._precision))
        chosen = surprises if before is None else np.abs(gaps - self._gaps(before))
        return float(surprises[chosen.argmax()])

    def reversal(self, utilities: Floats) -> float:
        """The strangeness of the one state that is furthest out of order, which a level's mean would hide."""
        worse, better = largest_rise(self._instrument, utilities)
        return float(max(utilities[worse] - utilities[better], 0) / _USUAL_RISE) ** 2

    def _gaps(self, utilities: Floats) -> Floats:
        return _logarithms(level_losses(self._instrument, utilities)) - self._usual


def _logarithms(losses: list[Floats]) -> Floats:
    """The losses above level 1 as logarithms, since a slip multiplies."""
    return np.log(np.maximum(np.concatenate([each[1:] for each in losses]), 0) + _SMALL_LOSS)
