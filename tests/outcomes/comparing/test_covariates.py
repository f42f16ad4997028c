"""Covariates at baseline. Results are by hand or from statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import (
    analysed,
    by_patient,
    caveats,
    treated,
    trial,
)


def test_9_beside_yes_and_no_is_not_known():
    rows = trial().assign(smoker=lambda t: np.where(t["id"].isin([1, 3, 5]), 9, t["id"] % 3 % 2))
    rows["utility"] -= 0.2 * (rows["smoker"] == 1) * (rows["month"] > 0)
    wide = by_patient(rows, "smoker")
    wide["smoker"] = wide["smoker"].where(wide["smoker"] < 9, wide.query("smoker < 9")["smoker"].mean())
    found = valuesets.analyse(rows, covariate=["smoker"])
    expected = smf.ols("qaly ~ arm + baseline + smoker", wide).fit().params["arm[T.New]"]
    assert found.summary().loc[1, "qalys"] == approx(expected)
    assert "3 by a code for missing" in caveats(found, "note")["covariate-missing"]


@pytest.mark.parametrize("flag", ["covariate", "categorical_covariate"])
def test_a_covariate_that_does_not_vary_is_pointed_out(flag):
    rows = trial().assign(female=1, band=lambda t: t["id"] % 3)
    assert (
        "'female' is the same"
        in caveats(valuesets.analyse(rows, **{flag: "female"}), "note")["covariate-constant"]
    )
    assert "covariate-constant" not in caveats(valuesets.analyse(rows, **{flag: "band"}), "note")


@pytest.mark.parametrize(
    ("name", "column", "gain"), [("covariate-later", "severity", 0.15), ("covariate-code", "age", 0.075)]
)
def test_a_covariate_is_neither_a_later_value_nor_a_code(name, column, gain):
    result = analysed(name, covariate=column)
    assert treated(result)[["patients", "qalys"]].tolist() == approx([20, gain], abs=1e-3)
    assert "covariate-missing" in [caveat.code for caveat in result.caveats]
