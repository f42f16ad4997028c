"""A value set's own uncertainty, for sets that carry the covariance of their coefficients."""

from typing import TypeGuard

import numpy as np
import pandas as pd

from valuesets.arrays import Floats, Ints
from valuesets.sets.describing.properties import Z_95
from valuesets.sets.terms import design_matrix
from valuesets.sets.valueset import ValueSet


def has_covariance(value_set: object) -> TypeGuard[ValueSet]:
    """Whether it is a value set with a covariance. No other way of scoring, such as by country, has one."""
    return isinstance(value_set, ValueSet) and value_set.definition.formula.covariance is not None


def loadings(value_set: ValueSet) -> Floats:
    """A matrix with a row per state, which times independent standard normals gives its utility's error."""
    formula = value_set.definition.formula
    if formula.covariance is None:
        raise TypeError(f"{value_set.id} carries no covariance")
    design = design_matrix(value_set.instrument, formula.covariance.terms, formula.level_weights)
    # Not Cholesky: a multiplicative model's 20 level terms have a covariance of rank 8.
    variances, directions = np.linalg.eigh(np.array(formula.covariance.matrix))
    return np.asarray(
        design @ (directions * np.sqrt(np.maximum(variances, 0))) * formula.scale / formula.divisor
    )


def table_with_intervals(value_set: ValueSet, states: Ints | None = None) -> pd.DataFrame:
    """Each state's utility, with `low` and `high` 95% limits where the set can give them."""
    states = np.arange(len(value_set.utilities)) if states is None else states
    table = pd.DataFrame(
        {"state": value_set.instrument.codes_of(states), "utility": value_set.utilities[states]}
    )
    if not has_covariance(value_set):
        return table
    margin = Z_95 * np.linalg.norm(loadings(value_set)[states], axis=1)
    return table.assign(low=table["utility"] - margin, high=table["utility"] + margin)
