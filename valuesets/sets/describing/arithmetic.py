"""Shows a value set's arithmetic: its formula in words, and one state's utility term by term."""

import numpy as np
import pandas as pd

from valuesets.sets.formula import parse_terms
from valuesets.sets.terms import CONSTANT
from valuesets.sets.valueset import ValueSet
from valuesets.wording import number

_NOISE = 1e-12
"""Steps that come this close to the utility explain all of it."""


def exact(value: float) -> str:
    """Write a coefficient to seven significant figures, with a true minus sign."""
    return f"{value:.7g}".replace("-", "−")


def formula_in_words(value_set: ValueSet) -> str:
    formula = value_set.definition.formula
    start, total = exact(formula.start), "the sum of coefficient × term"
    if formula.kind == "table":
        return "This value set is a table of all states: it has no formula."
    text = {
        "sum": f"{start} + {total}" if formula.divisor == 1 else f"({start} + {total}) ÷ {formula.divisor:g}",
        "product": f"{start} × the coefficient of every term that applies",
        "power": f"{start} − (−{total}) to the power {formula.power:g}",
    }[formula.kind]
    if _is_rescaled(value_set):
        text = f"{exact(formula.offset)} + {exact(formula.scale)} × ({text})"
    stated = f" For {len(formula.states):,} states a stated utility replaces the result."
    return f"Utility = {text}.{stated if formula.states else ''}"


def _is_rescaled(value_set: ValueSet) -> bool:
    return (value_set.definition.formula.scale, value_set.definition.formula.offset) != (1, 0)


def coefficient_table(value_set: ValueSet) -> pd.DataFrame:
    formula = value_set.definition.formula
    terms = parse_terms(value_set.instrument, formula)
    table = pd.DataFrame(
        {
            "Term": [term.name for term in terms.values()],
            "Meaning": [term.description for term in terms.values()],
            "Coefficient": list(formula.terms.values()),
        }
    )
    if formula.standard_errors:
        table["Standard error"] = [formula.standard_errors.get(name, np.nan) for name in terms]
    return table


def arithmetic(value_set: ValueSet, state: int) -> pd.DataFrame:
    """The steps to a state's utility: step, working, change, total. The first step is the start."""
    formula = value_set.definition.formula
    steps = _table_steps(value_set, state) if formula.kind == "table" else _formula_steps(value_set, state)
    remainder = value_set.utilities[state] - sum(change for *_, change in steps)
    if abs(remainder) > _NOISE:
        if formula.kind == "table":
            steps.append(("Combined effect", "beyond the separate drops", remainder))
        elif value_set.instrument.code_of(state) in formula.states:
            steps.append(("Stated value", "replaces the formula's", remainder))
        elif _is_rescaled(value_set):
            powered = f"total loss to the power {formula.power:g}, then " if formula.kind == "power" else ""
            working = f"{powered}× {exact(formula.scale)}, then add {exact(formula.offset)}"
            steps.append(("Rescaling", working, remainder))
        else:
            steps.append(("Power", f"total loss to the power {formula.power:g}", remainder))
    table = pd.DataFrame(steps, columns=["step", "working", "change"])
    return table.assign(total=table["change"].cumsum())


def _formula_steps(value_set: ValueSet, state: int) -> list[tuple[str, str, float]]:
    """The start, then each term that applies: those of each dimension in order, and shared ones last."""
    formula = value_set.definition.formula
    terms = parse_terms(value_set.instrument, formula)
    scaled = "" if formula.divisor == 1 else f" ÷ {formula.divisor:g}"
    constants = [name for name, term in terms.items() if term.name == CONSTANT and formula.kind == "sum"]
    running = formula.start + sum(formula.terms[name] for name in constants)
    steps = [("Start", exact(running) + scaled, running / formula.divisor)]
    position = {code: i for i, code in enumerate(value_set.instrument.dimension_codes)}
    for name, term in sorted(
        terms.items(), key=lambda item: position.get(item[1].dimension or "", len(position))
    ):
        coefficient, amount = formula.terms[name], term.at(state)
        if not amount or name in constants:
            continue
        if formula.kind == "product":
            change, working = running * (coefficient**amount - 1), f"× {exact(coefficient**amount)}"
        else:
            change = coefficient * amount / formula.divisor
            working = exact(coefficient) + ("" if amount == 1 else f" × {exact(amount)}") + scaled
        running += change
        steps.append((term.description, working, change))
    return steps


def _table_steps(value_set: ValueSet, state: int) -> list[tuple[str, str, float]]:
    """For a set with no formula: the best state, then the drop that each problem causes alone."""
    instrument, utilities = value_set.instrument, value_set.utilities
    steps = [("Best state", instrument.best, utilities[0])]
    for dimension, stride, level in zip(
        instrument.dimensions, instrument.strides, instrument.levels_of(state), strict=True
    ):
        if level > 1:
            alone = (level - 1) * stride
            working = f"{instrument.code_of(alone)} scores {number(utilities[alone])}"
            steps.append((f"{dimension.name} at level {level}", working, utilities[alone] - utilities[0]))
    return steps
