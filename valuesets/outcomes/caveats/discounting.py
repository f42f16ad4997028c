"""Warns where figures that the file names as discounted would be discounted again."""

from collections.abc import Iterable, Iterator

from valuesets.caveats import Caveat, warning
from valuesets.errors import list_some
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.economics import Economics
from valuesets.outcomes.qalys.follow_up import GRACE
from valuesets.patients.detecting.column_names import words
from valuesets.patients.reading.cells import quoted
from valuesets.patients.visit_names import is_visit_word

_DISCOUNTED = frozenset(("discounted", "dqaly", "dqalys", "dcost", "dcosts", "discqaly", "disccost"))
_MEASURES = frozenset(("qaly", "qalys", "cost", "costs", "total"))
_REMEDY = "If so, set the rate to 0."


def of_qalys(analysis: Analysis) -> Iterator[Caveat]:
    columns = analysis.visits.layout.qalys
    if analysis.options.qalys.discount and len(columns) > 1 and (text := _discounted_twice(columns)):
        yield warning("qalys-discounted-twice", text, _REMEDY, setting="discount")


def of_costs(analysis: Analysis, economics: Economics) -> Iterator[Caveat]:
    counted = economics.counted_costs
    if counted and counted.rate and analysis.follow_up.horizon > 1 + GRACE:
        names = [each.cost.name for each in counted.recorded if each.is_by_period]
        if text := _discounted_twice(names):
            yield warning("costs-discounted-twice", text, _REMEDY, setting="discount_costs")


def _discounted_twice(names: Iterable[str]) -> str:
    """Say which of these columns are named as already discounted, or nothing if none is."""
    if named := list(filter(_says_discounted, names)):
        return f"Discounted here, though named as already discounted: {list_some(map(quoted, named), 4)}."
    return ""


def _says_discounted(name: str) -> bool:
    """Whether a name says so. Beside other words, "disc" may be a spinal disc or a discharge."""
    said = {word for word in words(name) if not is_visit_word(word)}
    return said - _MEASURES == {"disc"} or bool(said & _DISCOUNTED and said.isdisjoint(("not", "non", "un")))
