"""Full incremental analysis: which strategies are dominated, and what each other one costs per QALY."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from valuesets.arrays import Floats
from valuesets.outcomes.options import CostOptions

Standing = Literal["frontier", "dominated", "extendedly dominated"]
Verdict = tuple[int, ...]
"""Each strategy that is best somewhere in the threshold's range, from its lower end up. Empty with none."""
IcerKind = Literal["ratio", "saving", "dominant", "dominated", "no difference", "no cost", "unstable"]
"""A "ratio" is a cost per QALY gained, and a "saving" is money saved per QALY lost."""
_NOISE = 1e-9


@dataclass(frozen=True)
class Icer:
    """An incremental cost-effectiveness ratio, or the reason that none can be quoted."""

    kind: IcerKind
    value: float | None = None
    """Money per QALY. Only a ratio, a saving or an unstable ratio has one."""


@dataclass(frozen=True, eq=False)
class Decision:
    """Point estimates set against a threshold. The reference is strategy 0; one with no cost has NaN."""

    qalys: Floats
    costs: Floats
    threshold: float
    """The threshold of `net_benefit` and `best`. Only `verdict` may be given as the verdict."""
    thresholds: tuple[float, ...] | None = None
    """The two ends of a range, or nothing where there is no threshold. None is `threshold` alone."""

    @classmethod
    def under(cls, qalys: Floats, costs: Floats, options: CostOptions) -> "Decision":
        return cls(qalys, costs, options.threshold, options.thresholds)

    @property
    def ends(self) -> tuple[float, ...]:
        """The thresholds that the verdict is given at: none, one, or the two ends of a range."""
        return (self.threshold,) if self.thresholds is None else self.thresholds

    def at(self, threshold: float | None) -> "Decision":
        """Set the same estimates against one threshold. None leaves the decision as it is."""
        return self if threshold is None else Decision(self.qalys, self.costs, threshold)

    @cached_property
    def verdict(self) -> Verdict:
        """The strategies that are best somewhere in the range of thresholds, from its lower end up."""
        bests = tuple(dict.fromkeys(self.at(end).best for end in self.ends))
        if len(bests) < 2:
            return bests
        between = (at for at in self.frontier if self.qalys[bests[0]] < self.qalys[at] < self.qalys[bests[1]])
        return (bests[0], *between, bests[1])

    @property
    def net_benefit(self) -> Floats:
        return np.asarray(self.threshold * self.qalys - self.costs)

    @cached_property
    def by_cost(self) -> list[int]:
        """The strategies that have a cost, from the cheapest up."""
        costed = (at for at in range(len(self.costs)) if not np.isnan(self.costs[at]))
        return sorted(
            costed, key=lambda at: (round(float(self.costs[at]), 6), -round(float(self.qalys[at]), 9))
        )

    @cached_property
    def best(self) -> int:
        """The strategy with the highest net benefit. A tie goes to the earlier: no change for no gain."""
        return int(np.argmax(self.net_benefit >= np.nanmax(self.net_benefit) - 1e-6))

    @property
    def leading(self) -> int:
        """Of the reference's rivals, the one with the highest net benefit."""
        return self.best or 1 + int(np.nanargmax(self.net_benefit[1:]))

    def headroom(self, strategy: int) -> float:
        """Give how much more a patient a strategy could cost and be best; if negative, how much less it must.

        It is net benefit against the best of the others, which need not be the reference.
        """
        return float(self.net_benefit[strategy] - np.nanmax(np.delete(self.net_benefit, strategy)))

    def dominates(self, one: int, other: int) -> bool:
        gain, saving = (
            _sign(self.qalys[one] - self.qalys[other]),
            _sign(self.costs[other] - self.costs[one], 1e-6),
        )
        return min(gain, saving) >= 0 and gain + saving > 0

    def dominated_by(self, strategy: int) -> int | None:
        """Find a strategy that dominates this one; of several, that with the highest net benefit."""
        better = [at for at in self.by_cost if self.dominates(at, strategy)]
        return max(better, key=lambda at: self.net_benefit[at], default=None)

    def ratio(self, strategy: int, against: int = 0) -> float | None:
        """Give the ICER if one costs more and gives more. Otherwise None: a negative one means nothing."""
        gain, extra = self.qalys[strategy] - self.qalys[against], self.costs[strategy] - self.costs[against]
        return float(extra / gain) if _sign(gain) * _sign(extra, 1e-6) > 0 else None

    def icer_against(self, strategy: int, against: int = 0) -> Icer:
        """Set one strategy against another, by default the reference."""
        if np.isnan(self.costs[strategy]):
            return Icer("no cost")
        if (ratio := self.ratio(strategy, against)) is not None:
            return Icer("saving" if self.qalys[strategy] < self.qalys[against] else "ratio", ratio)
        if self.dominates(strategy, against):
            return Icer("dominant")
        return Icer("dominated" if self.dominates(against, strategy) else "no difference")

    @cached_property
    def frontier(self) -> list[int]:
        """The efficiency frontier, from the cheapest up. Of strategies exactly alike, it has the first."""
        found: list[int] = []
        for strategy in (at for at in self.by_cost if self.dominated_by(at) is None):
            if found and self.ratio(strategy, found[-1]) is None:
                continue
            while len(found) > 1 and (self.ratio(found[-1], found[-2]) or 0) > (
                self.ratio(strategy, found[-1]) or 0
            ):
                found.pop()
            found.append(strategy)
        return found

    def standing(self, strategy: int) -> Standing | None:
        """Say whether a strategy is on the frontier or how it is ruled out; None if it has no cost."""
        if strategy not in self.by_cost:
            return None
        if self.dominated_by(strategy) is not None:
            return "dominated"
        is_alike = (at == strategy or self.ratio(strategy, at) is None for at in self.frontier)
        return "frontier" if any(is_alike) else "extendedly dominated"

    def previous(self, strategy: int) -> int | None:
        """Find the next cheaper strategy on the frontier, which strategies exactly alike share."""
        if self.standing(strategy) != "frontier":
            return None
        cheaper = [at for at in self.frontier if _sign(self.costs[strategy] - self.costs[at], 1e-6) > 0]
        return cheaper[-1] if cheaper else None

    def icer(self, strategy: int) -> float | None:
        """Give the ICER against the next cheaper strategy on the frontier."""
        previous = self.previous(strategy)
        return None if previous is None else self.ratio(strategy, previous)


def _sign(value: float, noise: float = _NOISE) -> int:
    return int(value > noise) - int(value < -noise)
