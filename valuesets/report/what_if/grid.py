"""The answers under each value set, at each of some round thresholds.

Every number and sentence is held as it is to be printed. So the page's script only looks them up, and the
page has nothing unrounded, from which a count of patients could be worked out.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from valuesets.outcomes.decision.money import Money, conversion
from valuesets.outcomes.options import CostOptions, Options
from valuesets.patients import Visits
from valuesets.report.pack import KeyNumber
from valuesets.wording import money_range

_REACH = 3
"""How many times the pack's own threshold the slider reaches, as the acceptability curve does."""
_FEWEST_STOPS = 20


@dataclass(frozen=True)
class Answer:
    """What the page says under one value set, at one threshold."""

    verdict: str
    numbers: tuple[KeyNumber, ...]
    headroom: str = ""
    remark: str = ""
    best: str = ""
    """The verdict in a word or a name, for the picture."""
    percent: int = 0
    """The probability, for the picture."""

    @property
    def closing(self) -> str:
        """The sentences under the numbers."""
        return f"{self.headroom} {self.remark}".strip()


@dataclass(frozen=True, eq=False)
class Threshold:
    """A threshold, a range or none, with the options that an analysis at it would run on."""

    options: CostOptions

    @property
    def label(self) -> str:
        """The amount as the user would give it: in the threshold's currency, even if the costs' differs."""
        if converted := conversion(self.options):
            return converted.threshold_text
        return money_range(self.options.thresholds, self.options.currency) or "none"


@dataclass(frozen=True, eq=False)
class WhatIf:
    """The page. Its answers wait until a format asks for them, so they must hold no count of patients."""

    key = "what-if"

    title: str
    value_sets: Sequence[str]
    """Their names, the base case first. The one name is empty where the file came already scored."""
    own: Threshold
    stops: Sequence[Threshold]
    """The slider's. There are none where no threshold would give a verdict."""
    answer: Callable[[int, CostOptions], Answer]
    """Answers for a position among `value_sets`."""
    bars: str
    """What the picture's bars show. Empty where there is no probability."""
    source: str
    in_story: bool
    gives_headroom: bool = True
    """False where small counts are suppressed. At a high threshold, it gives a mean QALY to six places."""

    @cached_property
    def order(self) -> list[int]:
        """The value sets' positions as they are listed: the base case, and then by name."""
        return sorted(range(len(self.value_sets)), key=lambda at: (at > 0, self.value_sets[at].casefold()))

    @cached_property
    def answers(self) -> list[list[Answer]]:
        """For each value set as listed: the answer at the pack's own threshold, and then at each stop."""
        rows = [[self.answer(at, each.options) for each in (self.own, *self.stops)] for at in self.order]
        return rows if self.gives_headroom else [[replace(each, headroom="") for each in row] for row in rows]

    @property
    def own_stops(self) -> list[int]:
        """The positions of the stops at the pack's own threshold, or within its range."""
        if not (own := self.own.options.thresholds):
            return []
        return [at for at, stop in enumerate(self.stops) if own[0] <= stop.options.threshold <= own[-1]]

    @property
    def base_case(self) -> str:
        """Say what the base case is, as "uses UK 2026 and a threshold of £25,000"."""
        threshold = f"a threshold of {self.own.label}" if self.own.options.thresholds else "no threshold"
        return f"uses {' and '.join(filter(None, (self.value_sets[0], threshold)))}"


def stops_for(options: Options, visits: Visits, typical_ratio: float) -> list[Threshold]:
    """Give round thresholds and the pack's own. With none of its own, they lie about a `typical_ratio`."""
    currencies = Money.of(options, visits)
    stated = currencies.stated
    own = stated.thresholds or (typical_ratio,)
    amounts = sorted({*round_amounts(_REACH * max(own[0], own[-1] / 2)), *stated.thresholds})
    used = (replace(currencies, stated=stated.at_thresholds([each])).in_use for each in amounts)
    return [Threshold(each) for each in used if each.thresholds]


def round_amounts(highest: float) -> list[float]:
    """Count up to `highest` in whole, round steps: the longest that give enough stops."""
    longest = max(highest / _FEWEST_STOPS, 1)
    power = 10 ** math.floor(math.log10(longest))
    step = max(each for each in (power, power * 5 // 2, power * 5) if each <= longest)
    return [float(step * at) for at in range(1, math.ceil(highest / step) + 1)]
