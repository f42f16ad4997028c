"""The usual ways to mistype a value set, each with the change that would undo it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal

from valuesets.arrays import Floats
from valuesets.sets.definition import Definition, Formula
from valuesets.sets.formula import wrongly_signed
from valuesets.sets.instruments import Instrument
from valuesets.sets.own.symptoms import ROUNDING, largest_rise
from valuesets.sets.terms import ANY_PROBLEM, CONSTANT, Term
from valuesets.wording import number

_SLIPS = {0.1: 1, 10: 1, 0.01: 2, 100: 2, 0.001: 3}
"""Each factor, with the number of places that the point has moved."""
_WHOLE_SCALES = (100, 1000)
STEPS = "each figure is the step from the level before, not the whole loss from level 1"
NOT_ANCHORED = "the coefficients are on a model's own scale, not anchored on full health and dead"


@dataclass(frozen=True)
class Repair:
    """A likely mistake, and the formula without it."""

    kind: Literal["steps", "slip", "sign", "scale", "constant", "swap"]
    cause: str
    """Completes "The likely cause is that ..."."""
    action: str
    """The change, as an instruction that can label a button."""
    formula: Formula
    is_of_shared_term: bool = False
    """Whether it changes only a term that belongs to no one dimension."""
    mistakes: int = 1
    """How many separate mistakes it supposes, such as places that a point has moved."""

    def applied_to(self, definition: Definition) -> Definition:
        """The corrected definition, whose id, name and notes say that it was corrected."""
        notes = (*definition.source.notes, f"Corrected in valuesets after it was read: “{self.action}”.")
        source = definition.source.model_copy(update={"notes": notes})
        update: dict[str, object] = {"formula": self.formula, "source": source}
        if "corrected" not in definition.id.split("-"):
            variant = ", ".join(filter(None, (definition.variant, "corrected")))
            update |= {"id": f"{definition.id[:80]}-corrected", "variant": variant[-100:]}
        return definition.model_copy(update=update)


def possible_repairs(
    instrument: Instrument, formula: Formula, terms: dict[str, Term], utilities: Floats
) -> Iterator[Repair]:
    """Every single change that would undo a usual mistake, whether or not this set has made it."""
    if formula.kind == "table":
        yield from _of_table(instrument, formula, utilities)
        return
    if formula.kind != "product":
        yield from _of_signs(formula, terms)
        yield from _of_steps(instrument, formula, terms)
        for scale in _WHOLE_SCALES:
            start = formula.start / scale if formula.start > scale / 2 else formula.start
            smaller = _rescaled(formula, 1 / scale).model_copy(update={"start": start})
            yield Repair("scale", f"the figures are out of {scale:,}", f"Divide them by {scale:,}", smaller)
    if formula.start == 0:
        from_one = formula.model_copy(update={"start": 1.0})
        yield Repair("scale", "utility starts from 0, not from full health", "Start from 1", from_one)
    for name, value in formula.terms.items():
        for factor, places in _SLIPS.items() if value else ():
            meant, is_shared = _tidy(value * factor), terms[name].dimension is None
            if is_shared and abs(meant) <= ROUNDING and factor < 1:
                continue  # That all but deletes the term, which would hide any fault in it.
            cause = f"the decimal point has slipped in {name}, which is {_figure(value)}"
            action = f"Make {name} {_figure(meant)}"
            yield Repair("slip", cause, action, _with(formula, {name: meant}), is_shared, places)


def swapped_back(instrument: Instrument, formula: Formula, terms: dict[str, Term]) -> Repair | None:
    """The exchange, in each dimension, of the two adjacent levels that are furthest out of order."""
    pairs = []
    for names in _level_names(instrument, terms):
        rises = {(a, b): formula.terms[b] - formula.terms[a] for a, b in pairwise(names)}
        if rises and max(rises.values()) > ROUNDING:
            pairs.append(max(rises, key=rises.__getitem__))
    if not pairs:
        return None
    figures = {a: formula.terms[b] for pair in pairs for a, b in (pair, pair[::-1])}
    named = ", and ".join(f"{a} and {b}" for a, b in pairs)
    cause = f"the rows {named} are swapped"
    return Repair("swap", cause, f"Exchange {named}", _with(formula, figures), mistakes=len(pairs))


def anchored(formula: Formula, utilities: Floats, state: int, code: str, paper: float) -> Repair | None:
    """The repair that scales every loss alike, so that one state has the paper's utility."""
    loss = utilities[0] - utilities[state]
    if loss <= 0 or paper >= 1 or formula.kind not in ("sum", "table"):
        return None
    factor = (1 - paper) / loss
    if formula.kind == "table":
        states = {each: _tidy(1 - factor * (utilities[0] - value)) for each, value in formula.states.items()}
        scaled = formula.model_copy(update={"states": states})
    elif formula.states:
        return None
    else:
        scaled = _rescaled(formula, factor)
        # Terms that apply to the best state have been scaled too, so the start makes up the difference.
        of_terms = (utilities[0] - formula.offset) * formula.divisor / formula.scale - formula.start
        start = (1 - formula.offset) * formula.divisor / formula.scale - factor * of_terms
        scaled = scaled.model_copy(update={"start": _tidy(start)})
    return Repair("scale", NOT_ANCHORED, f"Rescale it so that {code} is {number(paper)}", scaled)


def constant_spared(formula: Formula, terms: dict[str, Term]) -> Repair | None:
    """The repair that takes a negative constant from every state but the best."""
    constant = next((name for name, term in terms.items() if term.name == CONSTANT), None)
    if constant is None or formula.covariance or any(term.name == ANY_PROBLEM for term in terms.values()):
        return None
    renamed = {
        part: {"any_problem" if name == constant else name: v for name, v in getattr(formula, part).items()}
        for part in ("terms", "standard_errors", "intervals")
    }
    cause = "'constant' is subtracted from every state, where many studies spare the best"
    return Repair("constant", cause, "Rename that row 'any_problem'", formula.model_copy(update=renamed))


def _of_signs(formula: Formula, terms: dict[str, Term]) -> Iterator[Repair]:
    wrong = wrongly_signed(formula, terms)
    if len(wrong) > 1:
        cause = "losses are written as positive numbers"
        if 2 * len(wrong) > sum(
            bool(value) for name, value in formula.terms.items() if terms[name].dimension
        ):
            # A table of disutilities has every sign reversed, those of its interactions too.
            yield Repair("sign", cause, "Reverse every sign", _rescaled(formula, -1))
        negative = _with(formula, {name: -formula.terms[name] for name in wrong})
        yield Repair("sign", cause, "Make those decrements negative", negative)
    for name, value in formula.terms.items():
        is_shared = terms[name].dimension is None
        if value and (wrong == [name] or is_shared):
            cause, action = f"{name} has the wrong sign", f"Make {name} {_figure(-value)}"
            yield Repair("sign", cause, action, _with(formula, {name: -value}), is_shared)


def _level_names(instrument: Instrument, terms: dict[str, Term]) -> Iterator[list[str]]:
    """For each dimension, its terms for levels 2 and above, as the user spelt them."""
    spelling = {term.name: name for name, term in terms.items()}
    for dimension in instrument.dimensions:
        levels = (f"{dimension.code}{level}" for level in range(2, dimension.levels + 1))
        yield [spelling[level] for level in levels if level in spelling]


def _of_steps(instrument: Instrument, formula: Formula, terms: dict[str, Term]) -> Iterator[Repair]:
    totals: dict[str, float] = {}
    for names in _level_names(instrument, terms):
        sums = accumulate(formula.terms[name] for name in names)
        totals |= {name: _tidy(total) for name, total in zip(names, sums, strict=True)}
    if changed := {name: total for name, total in totals.items() if total != formula.terms[name]}:
        yield Repair("steps", STEPS, "Add up the steps", _with(formula, changed))


def _of_table(instrument: Instrument, formula: Formula, utilities: Floats) -> Iterator[Repair]:
    def with_states(states: dict[str, float]) -> Formula:
        return formula.model_copy(update={"states": formula.states | states})

    if utilities[0] < utilities[-1]:
        states = {code: _tidy(1 - value) for code, value in formula.states.items()}
        yield Repair("sign", "the figures are losses, not utilities", "Take each from 1", with_states(states))
    for scale in _WHOLE_SCALES:
        if utilities[0] > scale / 2:
            smaller = with_states({code: _tidy(value / scale) for code, value in formula.states.items()})
            yield Repair("scale", f"the figures are out of {scale:,}", f"Divide them by {scale:,}", smaller)
    worse, better = largest_rise(instrument, utilities)
    for state in (worse, better) if utilities[worse] > utilities[better] else ():
        code, value = instrument.code_of(state), float(utilities[state])
        for factor, places in (_SLIPS | {-1: 1}).items():
            meant = _tidy(value * factor)
            cause = f"{code} has the wrong sign" if factor < 0 else f"the decimal point has slipped in {code}"
            action = f"Make {code} {_figure(meant)}"
            yield Repair("slip", cause, action, with_states({code: meant}), mistakes=places)


def _with(formula: Formula, figures: dict[str, float]) -> Formula:
    """The formula with other figures for some terms, whose stated uncertainty then no longer holds."""
    uncertainty = {
        part: {name: value for name, value in getattr(formula, part).items() if name not in figures}
        for part in ("standard_errors", "intervals")
    }
    return formula.model_copy(update={"terms": formula.terms | figures, "covariance": None, **uncertainty})


def _rescaled(formula: Formula, factor: float) -> Formula:
    """The formula with every coefficient, and its standard error, multiplied by one factor."""
    scaled = _with(formula, {name: _tidy(value * factor) for name, value in formula.terms.items()})
    errors = {name: _tidy(error * abs(factor)) for name, error in formula.standard_errors.items()}
    return scaled.model_copy(update={"standard_errors": errors})


def _tidy(value: float) -> float:
    """A figure without the noise of arithmetic, which a saved file would show."""
    return round(float(value), 10) + 0.0


def _figure(value: float) -> str:
    return f"{value:g}".replace("-", "−")
