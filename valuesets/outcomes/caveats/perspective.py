"""Says when lost productivity or informal care is counted, and gives the result without it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from valuesets.caveats import Caveat, warning
from valuesets.errors import AnalysisError, list_some
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.decision.counted_costs import categories
from valuesets.outcomes.decision.economics import Economics
from valuesets.patients.detecting.column_names import words
from valuesets.patients.reading.cells import quoted
from valuesets.patients.reading.costs import Cost, is_societal
from valuesets.runtime.cache import Cache
from valuesets.wording import joined, money


def caveats(analysis: Analysis) -> Iterator[Caveat]:
    if analysis.is_typed:
        return
    visits, outside = analysis.visits, analysis.options.costs.not_counted
    counted = [name for name in categories(visits) if name not in outside]
    yield from _counted_twice([cost for cost in visits.costs if cost.name in counted])
    whole = list(filter(is_societal, counted))
    parts = [part for cost in visits.costs if cost.name in counted for part in cost.societal_parts]
    if not whole and not parts:
        return
    named = list_some(map(quoted, [*whole, *parts]), 3)
    text = f"The costs include lost productivity or informal care ({named})."
    without = analysis.varied("without societal", costs={"not_counted": (*outside, *whole)})
    if parts:
        costs = [
            c if c.societal is None else replace(c, amounts=c.amounts - c.societal) for c in visits.costs
        ]
        trial = replace(analysis.trial, visits=replace(visits, costs=tuple(costs)))
        without = replace(without, trial=trial, cache=Cache())
    try:
        text += f" With it, {_result(analysis.economics)}. Without it, {_result(without.economics)}."
    except AnalysisError:
        text += " There is no result without it, since too few other costs are recorded."
    yield warning("societal-costs-counted", text, setting="cost")


def _counted_twice(costs: Sequence[Cost]) -> Iterator[Caveat]:
    """Warn if a cost for society as a whole is added to another that it never falls below."""
    for whole, part in permutations(costs, 2):
        if "societal" not in words(whole.name) or whole.kind != part.kind or "societal" in words(part.name):
            continue
        both = (part.amounts > 0) & ~np.isnan(whole.amounts)
        if both.any() and (whole.amounts[both] >= part.amounts[both]).all():
            text = (
                f"{quoted(whole.name)} is never below {quoted(part.name)}, so may include it. "
                "They were added up, which would count it twice."
            )
            yield warning("perspectives-added", text, "Count one of them.", setting="cost")
            return


def _result(economics: Economics) -> str:
    """Word the compared arm's extra cost and ICER, and the best arm."""
    model, currency, decision = economics.model, economics.options.currency, economics.decision()
    extra, icer = economics.cost_difference(model.compared).value, economics.icer(model.compared)
    direction = "more" if extra >= 0 else "less"
    text = f"{model.names[model.compared]} costs {money(abs(extra), currency)} {direction}"
    if icer.kind == "ratio":
        text += f" ({money(extra / economics.qaly_difference(model.compared).value, currency)} per QALY)"
    if decision.verdict:
        text += f", and the best value is {joined(model.names[at] for at in decision.verdict)}"
    return text
