"""Full incremental analysis: which options are dominated, and what each of the others costs per QALY."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from valuesets.arrays import Floats
from valuesets.outcomes.options import CostOptions

Standing = Literal["frontier", "dominated", "extendedly dominated"]
Verdict = tuple[int, ...]
"""Each option that is best somewhere in the threshold's range, from its lower end up. Empty with none."""
_NOISE = 1e-9


@dataclass(frozen=True, eq=False)
class Decision:
    """Point estimates set against a threshold. The reference is option 0; one with no cost has NaN."""

    qalys: Floats
    costs: Floats
    threshold: float
    """Net benefit and `best` are at this. Only `verdict` may be given as the verdict."""
    ends: tuple[float, ...] | None = None
    """The two of a range, or none where there is no threshold. None is `threshold` alone."""

    @classmethod
    def under(cls, qalys: Floats, costs: Floats, options: CostOptions) -> "Decision":
        return cls(qalys, costs, options.threshold, options.thresholds)

    @cached_property
    def verdict(self) -> Verdict:
        ends = (self.threshold,) if self.ends is None else self.ends
        bests = tuple(dict.fromkeys(replace(self, threshold=end).best for end in ends))
        if len(bests) < 2:
            return bests
        between = (at for at in self.frontier if self.qalys[bests[0]] < self.qalys[at] < self.qalys[bests[1]])
        return (bests[0], *between, bests[1])

    @property
    def net_benefit(self) -> Floats:
        return np.asarray(self.threshold * self.qalys - self.costs)

    @cached_property
    def by_cost(self) -> list[int]:
        costed = (at for at in range(len(self.costs)) if not np.isnan(self.costs[at]))
        return sorted(
            costed, key=lambda at: (round(float(self.costs[at]), 6), -round(float(self.qalys[at]), 9))
        )

    @cached_property
    def best(self) -> int:
        """The highest net benefit. A tie goes to the earlier option: nothing is changed for no gain."""
        return int(np.argmax(self.net_benefit >= np.nanmax(self.net_benefit) - 1e-6))

    def dominates(self, one: int, other: int) -> bool:
        gain, saving = (
            _sign(self.qalys[one] - self.qalys[other]),
            _sign(self.costs[other] - self.costs[one], 1e-6),
        )
        return min(gain, saving) >= 0 and gain + saving > 0

    def dominated_by(self, option: int) -> int | None:
        """Of several, the one with the highest net benefit."""
        better = [at for at in self.by_cost if self.dominates(at, option)]
        return max(better, key=lambda at: self.net_benefit[at], default=None)

    def ratio(self, option: int, against: int = 0) -> float | None:
        """None unless one of the two costs more and gives more, since a negative ratio has no meaning."""
        gain, extra = self.qalys[option] - self.qalys[against], self.costs[option] - self.costs[against]
        return float(extra / gain) if _sign(gain) * _sign(extra, 1e-6) > 0 else None

    @cached_property
    def frontier(self) -> list[int]:
        """From the cheapest up. Of options that are exactly alike, it has the first."""
        found: list[int] = []
        for option in (at for at in self.by_cost if self.dominated_by(at) is None):
            if found and self.ratio(option, found[-1]) is None:
                continue
            while len(found) > 1 and (self.ratio(found[-1], found[-2]) or 0) > (
                self.ratio(option, found[-1]) or 0
            ):
                found.pop()
            found.append(option)
        return found

    def standing(self, option: int) -> Standing | None:
        if option not in self.by_cost:
            return None
        if self.dominated_by(option) is not None:
            return "dominated"
        is_alike = (at == option or self.ratio(option, at) is None for at in self.frontier)
        return "frontier" if any(is_alike) else "extendedly dominated"

    def previous(self, option: int) -> int | None:
        """The next cheaper option on the frontier, which options that are exactly alike share."""
        if self.standing(option) != "frontier":
            return None
        cheaper = [at for at in self.frontier if _sign(self.costs[option] - self.costs[at], 1e-6) > 0]
        return cheaper[-1] if cheaper else None

    def icer(self, option: int) -> float | None:
        previous = self.previous(option)
        return None if previous is None else self.ratio(option, previous)


def _sign(value: float, noise: float = _NOISE) -> int:
    return int(value > noise) - int(value < -noise)
