"""How a model's parameters become the disutility of each term."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from valuesets.arrays import Floats, Ints, read_only
from valuesets.errors import AnalysisError, ValueSetFileError
from valuesets.sets.instruments import EQ5D5L, Instrument
from valuesets.sets.terms import ANY_PROBLEM, CONSTANT, design_matrix, level_terms, parse_term
from valuesets.valuation.models.model import SEVERE, Form, Model
from valuesets.valuation.optimise import Constraints

INTERCEPT = "intercept"
_PAPERS_NAMES = {"any(4+)": "N45", "any(worst)": "WORST", "extra(4+)": "Num45", "extra(4+)^2": "Num45sq"}
THREE_LEVEL_TERMS = {
    "N3": "any(3)",
    "D1": "extra(2+)",
    "I2": "extra(2)",
    "I2sq": "extra(2)^2",
    "I3": "extra(3)",
    "I3sq": "extra(3)^2",
}
"""The further terms of three-level instruments, by their names in the UK's and the US's EQ-5D-3L models."""
# Their worst level is worded "extreme"; that of the other three, "unable to".
EXTREME = ("PD", "AD")

_Factors = dict[str, tuple[str, str | None]]
_Chain = Sequence[str | float]


@dataclass(frozen=True, eq=False)
class Specification:
    """A model's terms, and the parameters that make up their coefficients.

    A term's coefficient is one parameter (its size), perhaps times another (its level's weight).
    """

    terms: tuple[str, ...]
    design: Floats
    """The terms' values, with a row per state and a column per term."""
    names: tuple[str, ...]
    size: Ints
    """The position of each term's size among the parameters."""
    weight: Ints
    """The position of each term's level weight among the parameters; -1 where it has none."""
    neutral: Floats
    """Parameters that give no disutility, with the level weights evenly spaced."""
    chains: tuple[_Chain, ...]
    """Names and numbers that must not fall from left to right in an ordered model."""

    def coefficients(self, parameters: Floats) -> Floats:
        """Each term's coefficient: its size times any level weight."""
        padded = np.append(parameters, 1.0)
        return padded[self.size] * padded[self.weight]

    def jacobian(self, parameters: Floats) -> Floats:
        """The coefficients' derivatives, with a row per term and a column per parameter."""
        padded, rows = np.append(parameters, 1.0), np.arange(len(self.terms))
        slopes = np.zeros((len(rows), len(padded)))
        slopes[rows, self.size] = padded[self.weight]
        slopes[rows, self.weight] = padded[self.size]
        return slopes[:, :-1]

    def approximate(self, states: Ints, target: Floats, counts: Ints) -> Floats:
        """Starting values: least squares for the sizes, with the level weights left evenly spaced."""
        slopes = self.design[states] @ self.jacobian(self.neutral)
        weighted = slopes.T * counts
        return self.neutral + np.linalg.lstsq(weighted @ slopes, weighted @ target, rcond=1e-10)[0]

    def constraints(self, n_parameters: int) -> Constraints:
        """The constraints that keep levels in order, for a likelihood whose parameters start with these."""
        pairs = list(dict.fromkeys(pair for chain in self.chains for pair in pairwise(chain)))
        matrix, floor = np.zeros((len(pairs), n_parameters)), np.zeros(len(pairs))
        for row, pair in enumerate(pairs):
            for side, sign in zip(pair, (-1, 1), strict=True):
                if isinstance(side, str):
                    matrix[row, self.names.index(side)] = sign
                else:
                    floor[row] -= sign * side
        labels = (f"{high} = {low}" if isinstance(high, str) else f"{low} = {high}" for low, high in pairs)
        return Constraints(matrix, floor, tuple(labels))


def mean_specification(instrument: Instrument, model: Model) -> Specification:
    """The specification of a state's mean disutility."""
    intercept = ANY_PROBLEM if model.best_state == "one" else CONSTANT
    # Canada multiplies by the level itself, which makes sense only if the best state is predicted too.
    from_zero = not (model.intercept and model.best_state == "predicted")
    return _build(instrument, model.form, model.terms, intercept if model.intercept else None, from_zero)


def spread_specification(instrument: Instrument, model: Model) -> Specification:
    """The specification of the logarithm of the residual standard deviation."""
    return _build(instrument, model.form if model.heteroscedastic else None, (), CONSTANT, True)


@lru_cache(maxsize=32)
def _build(
    instrument: Instrument,
    form: Form | None,
    further: tuple[str, ...],
    intercept: str | None,
    from_zero: bool,
) -> Specification:
    """Make a specification from its form, further terms and intercept.

    `from_zero` makes a linear form count steps from level 1, and not the level itself.
    """
    factors: _Factors = {intercept: (INTERCEPT, None)} if intercept else {}
    chains: list[_Chain] = []
    codes = instrument.dimension_codes
    if form == "add20":
        factors |= {term: (term, None) for term in level_terms(instrument)}
        chains = [(0, *(term for term in level_terms(instrument) if term[:2] == code)) for code in codes]
    elif form == "linear":
        factors |= {f"{code}_{'steps' if from_zero else 'level'}": (code, None) for code in codes}
        chains = [(0, code) for code in codes]
    elif form:
        products, chains = _multiplicative(instrument, form)
        factors |= products
    for term, name in _further_terms(instrument, further):
        if term in factors:
            raise AnalysisError(
                f"The model already has the term {term}.", "Remove it from the further terms.", setting="term"
            )
        factors[term] = (name, None)
        if term[:2] in codes and term[2:] == "4+":
            chains.append((0, term))
    weights = {weight: term for term, (_, weight) in factors.items() if weight}
    names = (*dict.fromkeys(size for size, _ in factors.values()), *weights)
    steps = max(instrument.shape) - 1
    return Specification(
        terms=tuple(factors),
        design=read_only(design_matrix(instrument, list(factors))),
        names=names,
        size=np.array([names.index(size) for size, _ in factors.values()]),
        weight=np.array([names.index(weight) if weight else -1 for _, weight in factors.values()]),
        neutral=read_only(np.array([(int(n[-1]) - 1) / steps if n in weights else 0.0 for n in names])),
        chains=tuple(chains),
    )


def _multiplicative(instrument: Instrument, form: Form) -> tuple[_Factors, list[_Chain]]:
    """The factors and the ordering of MULT8, MULT9 or MULT11, from Bouckaert et al. (2022).

    MULT8 is the model that Gandhi et al. (2022) call CALE.
    """
    if len(set(instrument.shape)) > 1 or (form != "mult8" and instrument != EQ5D5L):
        usable = "add20 or linear" if len(set(instrument.shape)) > 1 else "add20, mult8 or linear"
        raise AnalysisError(
            f"{form.upper()} is not defined for the levels of {instrument.name}.",
            f"Choose {usable}.",
            setting="model",
        )
    factors: _Factors = {}
    chains: list[_Chain] = []
    top = instrument.shape[0]
    for code in instrument.dimension_codes:
        family = ("LE" if code in EXTREME else "LU") if form == "mult11" else "L"
        between = [f"{family}{level}" for level in range(2, top)]
        last = f"L{top}" if form == "mult9" and code in EXTREME else None
        factors |= {f"{code}{level}": (code, weight) for level, weight in enumerate([*between, last], 2)}
        chains += [(0, code), (0, *between, last or 1)]
    return factors, chains


def _further_terms(instrument: Instrument, names: Sequence[str]) -> list[tuple[str, str]]:
    """Each further term that was named, and its parameter's name."""
    severe = [f"{code}4+" for code in instrument.dimension_codes]
    own = {name.lower(): name for name in THREE_LEVEL_TERMS if max(instrument.shape) == 3}
    found: list[tuple[str, str]] = []
    for name in names:
        if known := own.get(name.lower().replace("^2", "sq")):
            found.append((THREE_LEVEL_TERMS[known], known))
            continue
        try:
            terms = [
                parse_term(instrument, each).name for each in (severe if name.lower() == SEVERE else [name])
            ]
        except ValueSetFileError:
            usual = ", ".join(own.values()) or "N45, Num45, Num45sq, severe"
            raise AnalysisError(
                f"'{name}' is not a term of {instrument.name}.",
                f"Its further terms include {usual} and WORST.",
                setting="term",
            ) from None
        if CONSTANT in terms:
            raise AnalysisError(
                "A constant is not a further term.", "Ask for an intercept instead.", setting="term"
            )
        found += [(term, _PAPERS_NAMES.get(term, term)) for term in terms]
    return found
