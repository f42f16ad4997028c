"""QALY shortfall, and NICE's weight for it."""

from collections.abc import Iterator
from dataclasses import dataclass

from valuesets.caveats import Caveat, note, warning
from valuesets.errors import AnalysisError
from valuesets.sets.agencies import SeverityBand, rules
from valuesets.sets.reference.population import LifeTable, Norms, expected_qalys
from valuesets.wording import percent

NICE_DISCOUNT = 0.035
_MANY_OUTLIVE = 0.1


@dataclass(frozen=True)
class Shortfall:
    norms: Norms
    life_table: LifeTable
    age: int
    female: float
    discount: float
    qale: float
    """What the general population of that age and sex can expect."""
    qalys: float
    """What patients can expect under current care, over their lifetime."""

    @classmethod
    def of(
        cls, norms: Norms, life_table: LifeTable, age: int, female: float, discount: float, qalys: float
    ) -> "Shortfall":
        qale = expected_qalys(norms, life_table, age, female, discount)
        if qale <= 0:
            raise AnalysisError("The norms and the life table leave no QALYs at that age. Check them.")
        return cls(norms, life_table, age, female, discount, qale, qalys)

    @property
    def absolute(self) -> float:
        return self.qale - self.qalys

    @property
    def proportional(self) -> float:
        return self.absolute / self.qale

    def most_qalys_for(self, band: SeverityBand) -> float:
        """Under current care, at or below which either shortfall reaches the band."""
        return max(self.qale - band.absolute, self.qale * (1 - band.proportional))

    @property
    def _reached(self) -> list[SeverityBand]:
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
        return reached[1].weight if reached[1:] else 1.0, self.most_qalys_for(reached[0]) - self.qalys


def table_doubts(found: Shortfall) -> Iterator[Caveat]:
    """Where the norms start too late, or the life table stops too early."""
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
