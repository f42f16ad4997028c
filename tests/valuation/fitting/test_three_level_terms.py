"""N3, D1 and the other further terms of three-level instruments."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.valuation.studies import FAULTS, dummies, flags, read, valued
from valuesets.sets.instruments import EQ5D3L
from valuesets.sets.shipped import built_in
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import to_value_set
from valuesets.valuation.models.model import Model


def test_n3_is_the_worst_term_of_three_levels(fit):
    rows = pd.read_csv(FAULTS / "three-level.csv", dtype={"state": str})
    design = dummies(rows["state"], levels=[3] * 5).assign(N3=rows["state"].str.contains("3").astype(float))
    expected = sm.OLS(1 - rows["value"], design).fit().params
    for term in ("N3", "WORST"):
        found, notes = fit(*flags(f"--ctto three-level.csv --instrument EQ-5D-3L --term {term}"))
        assert [found["estimate"][name] for name in (*design.columns[:-1], term)] == pytest.approx(
            list(expected), abs=1e-5
        )
        assert f"Model: ADD10 + {term}." in notes


@pytest.mark.parametrize(
    ("id", "model", "names"),
    [
        ("eq5d3l-us-2005", Model(terms=("D1", "I2sq", "I3", "I3sq")), ["D1", "I2sq", "I3", "I3sq"]),
        ("eq5d3l-uk-1997", Model(terms=("n3",), intercept=True), ["N3"]),
    ],
)
def test_published_three_level_models_are_recovered_by_their_own_names(id, model, names):
    published, state = built_in(id).utilities, np.tile(np.arange(1, 243), 10)
    values = valued(EQ5D3L, state, np.random.default_rng(3).normal(published[state], 0.01))
    fit = estimate(read(EQ5D3L, ctto=values).study, model)
    assert list(fit.likelihood.names[-len(names) - 1 : -1]) == names
    assert to_value_set(fit).utilities == pytest.approx(published, abs=0.006)
