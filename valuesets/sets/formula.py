"""Checks a formula and compiles it to one utility per state."""

import re
from collections.abc import Iterable
from functools import reduce
from itertools import islice

import numpy as np

from valuesets.arrays import Floats
from valuesets.errors import ValueSetFileError, list_some
from valuesets.sets.definition import Formula
from valuesets.sets.instruments import Instrument
from valuesets.sets.terms import Term, parse_term

# Wide enough for any published set; a 0-100 scale or a misplaced decimal point falls outside.
PLAUSIBLE_UTILITIES = (-10.0, 1.5)
_MOST_STATES_WITH_COVARIANCE = 100_000
_ALWAYS_LOSSES = ("any(2+)", "any(worst)", "any(3)", "any(4+)")
_ASYMMETRY = 1e-10
_NEGATIVE_VARIANCE = -1e-9
"""What rounding may leave in a covariance matrix that is sound."""


def parse_terms(instrument: Instrument, formula: Formula) -> dict[str, Term]:
    """The formula's terms, keyed by their spelling in the file."""
    terms, unknown = {}, []
    for name in formula.terms:
        try:
            terms[name] = parse_term(instrument, name, formula.level_weights)
        except ValueSetFileError:
            unknown.append(name)
    if shared := next((name for name in unknown if re.fullmatch("[Nn][2-7]", name)), None):
        level = shared[1]
        remedy = (
            f"Write any({level}) if it applies once when any dimension is at level {level}, "
            f"or count({level}) if once for each."
        )
        if instrument.is_own:
            remedy += " If N is a dimension, give its name in a column 'dimension'."
        raise ValueSetFileError(f"Papers use {shared} for different things.", remedy)
    if unknown:
        first = instrument.dimension_codes[0]
        raise ValueSetFileError(
            f"Unknown terms for {instrument.name}: {list_some(unknown)}.",
            f"Use a dimension ({', '.join(instrument.dimension_codes)}) with a level, such as {first}2, or "
            "a shared term such as any_problem or any_worst; the manual's value set page lists them all.",
        )
    canonical = [frozenset(term.name.split("*")) for term in terms.values()]
    repeated = [name for name, key in zip(terms, canonical, strict=True) if canonical.count(key) > 1]
    if repeated:
        raise ValueSetFileError(f"These name the same term: {list_some(repeated)}.", "Keep one of each.")
    return terms


def compile_formula(instrument: Instrument, formula: Formula) -> Floats:
    """Check a formula, and give the utility of every state, by state index."""
    terms = parse_terms(instrument, formula)
    check_parts(instrument, formula)
    _check_signs(formula, terms)
    _check_covariance(instrument, formula)
    utilities = unchecked_utilities(instrument, formula, terms)
    lowest, highest = PLAUSIBLE_UTILITIES
    implausible = ~((utilities >= lowest) & (utilities <= highest))
    if implausible.any():
        examples = (f"{instrument.code_of(i)} = {utilities[i]:g}" for i in np.flatnonzero(implausible)[:4])
        raise ValueSetFileError(
            "These are not utilities, on which 1 is full health and 0 is dead: "
            f"{_some_of(examples, int(implausible.sum()))}.",
            "Check the scale and the decimal points.",
        )
    return utilities


def unchecked_utilities(instrument: Instrument, formula: Formula, terms: dict[str, Term]) -> Floats:
    """Every state's utility under a formula whose parts are sound, however implausible its figures."""
    with np.errstate(all="ignore"):
        utilities = _evaluate(instrument, formula, terms)
    for code, utility in formula.states.items():
        utilities[instrument.index(code)] = utility
    return utilities


def _evaluate(instrument: Instrument, formula: Formula, terms: dict[str, Term]) -> Floats:
    """Every state's utility from the terms, before stated utilities replace any. A table's are all NaN."""
    if formula.kind == "table":
        return np.full(instrument.n_states, np.nan)
    combine = np.multiply if formula.kind == "product" else np.add
    apply = np.power if formula.kind == "product" else np.multiply
    # A dimension's terms are combined while they are small, so millions of states are passed over once.
    parts: dict[str | None, Floats] = {}
    for name, term in terms.items():
        part = apply(formula.terms[name], term.grid)
        parts[term.dimension] = combine(parts.get(term.dimension, combine.identity), part)
    total = np.broadcast_to(reduce(combine, parts.values()), instrument.shape).ravel()
    if formula.kind == "product":
        result = formula.start * total
    elif formula.kind == "power":
        result = formula.start - (0.0 - total) ** formula.power
    else:
        result = (formula.start + total) / formula.divisor
    return np.asarray(formula.offset + formula.scale * result)


def _some_of(first: Iterable[str], total: int) -> str:
    """List the first few of `total` items, and count the rest."""
    shown = list(first)
    return ", ".join(shown) + (f" and {total - len(shown):,} more" if total > len(shown) else "")


def check_parts(instrument: Instrument, formula: Formula) -> None:
    """Refuse a formula that lacks what its kind needs, or has parts that would be ignored."""
    if strangers := [code for code in formula.states if instrument.index(code) is None]:
        raise ValueSetFileError(
            f"These are not states of {instrument.name}: {list_some(strangers)}.", "Correct or remove them."
        )
    if formula.kind == "table":
        if lacking := instrument.n_states - len(formula.states):
            codes = map(instrument.code_of, range(instrument.n_states))
            missing = islice((code for code in codes if code not in formula.states), 8)
            raise ValueSetFileError(
                f"A table must give all {instrument.n_states:,} states of {instrument.name}.",
                f"Add the missing ones: {_some_of(missing, lacking)}.",
            )
    elif not formula.terms:
        raise ValueSetFileError("The formula has no terms.", "List them, or give a table of all states.")
    ignored = {
        "terms": formula.kind == "table" and bool(formula.terms),
        "start": formula.kind == "table" and formula.start != 1,
        "scale": formula.kind == "table" and formula.scale != 1,
        "offset": formula.kind == "table" and formula.offset != 0,
        "divisor": formula.kind != "sum" and formula.divisor != 1,
        "power": formula.kind != "power" and formula.power != 1,
    }
    if unused := [part for part, is_ignored in ignored.items() if is_ignored]:
        raise ValueSetFileError(
            f"A formula of kind '{formula.kind}' cannot have {list_some(unused)}.",
            "Remove it or change the kind.",
        )
    covaried = formula.covariance.terms if formula.covariance else ()
    if orphans := {*formula.standard_errors, *formula.intervals, *covaried} - formula.terms.keys():
        raise ValueSetFileError(
            f"Uncertainty is given for terms that the formula lacks: {list_some(sorted(orphans))}.",
            "Spell them as in the formula.",
        )


def _check_signs(formula: Formula, terms: dict[str, Term]) -> None:
    """Refuse decrements that raise utility, unless they are listed under `allow_positive`."""
    if wrong := [f"{name} ({formula.terms[name]:+g})" for name in wrongly_signed(formula, terms)]:
        raise ValueSetFileError(
            f"These decrements have the wrong sign, since they raise utility: {list_some(wrong)}.",
            "Write decrements as negative numbers. If the study really has them so, list them under "
            "allow_positive in a value set file.",
        )


def wrongly_signed(formula: Formula, terms: dict[str, Term]) -> list[str]:
    """The decrements that raise utility and are not listed under `allow_positive`."""
    neutral = 1 if formula.kind == "product" else 0
    # Where level 1 has a figure of its own, a decrement is a fall from that.
    first = {t.dimension: formula.terms[name] for name, t in terms.items() if t.name == f"{t.dimension}1"}
    return [
        name
        for name, value in formula.terms.items()
        if (terms[name].dimension or terms[name].name in _ALWAYS_LOSSES)
        and value > max(neutral, first.get(terms[name].dimension, neutral))
        and name not in formula.allow_positive
    ]


def _check_covariance(instrument: Instrument, formula: Formula) -> None:
    if formula.covariance is None:
        return
    size, rows = len(formula.covariance.terms), formula.covariance.matrix
    if instrument.n_states > _MOST_STATES_WITH_COVARIANCE:
        raise ValueSetFileError(
            f"A covariance can be used with up to {_MOST_STATES_WITH_COVARIANCE:,} states.", "Remove it."
        )
    if formula.kind != "sum" or formula.states:
        raise ValueSetFileError("Only a plain sum of terms can carry a covariance.", "Remove it.")
    is_square = size > 0 and len(rows) == size and all(len(row) == size for row in rows)
    if not is_square or len(set(formula.covariance.terms)) < size:
        raise ValueSetFileError("The covariance needs one row and one column for each of its terms.")
    matrix = np.array(rows)
    if (
        not np.allclose(matrix, matrix.T, atol=_ASYMMETRY)
        or np.linalg.eigvalsh(matrix).min() < _NEGATIVE_VARIANCE
    ):
        raise ValueSetFileError(
            "The covariance is not symmetric and positive semi-definite.",
            "Copy it again with all its digits.",
        )
