"""QALY shortfall, and NICE's weight for it."""

from collections.abc import Iterator
from dataclasses import dataclass

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError
from valuesets.sets.agencies import SeverityBand, rules
from valuesets.sets.reference.population import LifeTable, Norms, expected_qalys
from valuesets.wording import number, percent

NICE_DISCOUNT = 0.035
_MANY_OUTLIVE = 0.1
_NEAR_A_CUT_OFF = 0.02
"""How near another weight is a close call, as a share of the general population's QALYs."""


@dataclass(frozen=True)
class Shortfall:
    """The QALYs that patients lose to their condition, absolutely and as a proportion."""

    norms: Norms
    life_table: LifeTable
    age: int
    female: float
    discount: float
    qale: float
    """Quality-adjusted life expectancy: what the general population of that age and sex can expect."""
    qalys: float
    """What patients can expect under current care, over their lifetime."""

    @classmethod
    def of(
        cls, norms: Norms, life_table: LifeTable, age: int, female: float, discount: float, qalys: float
    ) -> "Shortfall":
        qale = expected_qalys(norms, life_table, age, female, discount)
        if qale <= 0:
            raise AnalysisError("The norms and the life table leave no QALYs at that age.", "Check them.")
        return cls(norms, life_table, age, female, discount, qale, qalys)

    @property
    def absolute(self) -> float:
        return self.qale - self.qalys

    @property
    def proportional(self) -> float:
        return self.absolute / self.qale

    @property
    def discounting(self) -> str:
        """Its rate in words: "discounted at 3.5%", or "not discounted"."""
        return f"discounted at {percent(self.discount)}" if self.discount else "not discounted"

    def most_qalys_for(self, band: SeverityBand) -> float:
        """The most QALYs under current care at which either shortfall reaches the band."""
        return max(self.qale - band.absolute, self.qale * (1 - band.proportional))

    @property
    def _reached(self) -> list[SeverityBand]:
        """The severity bands that the shortfall reaches, the highest weight first."""
        return [band for band in rules().severity if self.qalys <= self.most_qalys_for(band) + 1e-12]

    @property
    def weight(self) -> float:
        return self._reached[0].weight if self._reached else 1.0

    @property
    def next_up(self) -> tuple[float, float] | None:
        """The next higher weight, and how many fewer QALYs under current care would reach it."""
        higher = [band for band in rules().severity if band not in self._reached]
        return (higher[-1].weight, self.qalys - self.most_qalys_for(higher[-1])) if higher else None

    @property
    def next_down(self) -> tuple[float, float] | None:
        """The next lower weight, and how many more QALYs would drop to it."""
        if not (reached := self._reached):
            return None
        lower_weight = reached[1].weight if len(reached) > 1 else 1.0
        return lower_weight, self.most_qalys_for(reached[0]) - self.qalys


def table_caveats(found: Shortfall) -> Iterator[Caveat]:
    """The caveats for norms that start too late, or a life table that stops too early."""
    if found.age < (first := found.norms.ages[0]):
        yield note(
            "below-the-norms", f"The norms start at age {first}, whose norm stands for every younger age."
        )
    table = found.life_table
    if (alive := table.reaching_last_age(found.age, found.female)) > _MANY_OUTLIVE:
        text = (
            f"The life table stops at age {table.last_age}, which {percent(alive, 0)} of people aged "
            f"{found.age} reach. Their later years are not counted, so the shortfall is too small."
        )
        yield warning("life-table-short", text, setting="life_table")


def weight_caveats(found: Shortfall) -> Iterator[Caveat]:
    """The caveats that go with NICE's severity weight."""
    if found.discount != NICE_DISCOUNT:
        text = f"The shortfall is {found.discounting}, and NICE's rate is 3.5%."
        yield warning("shortfall-rate", text)
    for weight, distance in filter(None, (found.next_up, found.next_down)):
        if distance < _NEAR_A_CUT_OFF * found.qale:
            text = f"Severity is a close call: the weight of {weight:g} is {number(distance, 2)} QALYs away."
            yield warning("near-cut-off", text)
    yield note("severity-scope", "NICE's severity weight does not apply to highly specialised technologies.")
