"""Multiple imputation of missed visits and costs."""

from hashlib import sha256

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import (
    analysed,
    caveats,
    trial,
)
from valuesets.outcomes.qalys import imputation


def test_a_visit_that_one_arm_lacks_is_pointed_out_and_not_called_imputed():
    found = valuesets.analyse(trial().query("arm == 'Control' or month != 6"), missed_visits="impute")
    assert "at 1 visit where others do" in caveats(found)["cost-visit-skipped"]
    assert "for 20 of 40 patients" in caveats(found, "note")["gaps-bridged"]
    assert "visits-imputed" not in {each.code for each in found.caveats}


def test_a_seed_gives_the_imputations_that_it_gave_in_0_1(monkeypatch):
    """The expected values are 0.1's. In both, the regression gives way to one that no processor changes."""

    def by_baseline(predictors, *_):
        return (np.eye(predictors.shape[2])[None, :, :1],) * 2

    monkeypatch.setattr(imputation, "_regress", by_baseline)
    assert sha256(valuesets.load("eq5d5l-ca-2016").utilities.tobytes()).hexdigest()[:16] == "91321ed86b1575c1"
    states = np.random.default_rng(0).integers(1, 6, (120, 5)) @ [10_000, 1000, 100, 10, 1]
    rows = trial().drop(columns=["utility", "cost"]).assign(state=states)
    rows = rows.query("not (id % 5 == 0 and month == 12) and not (id % 7 == 1 and month == 6)")
    found = valuesets.analyse(rows, "eq5d5l-ca-2016", missed_visits="impute").patients()
    assert found["qaly"][[0, 1, 5]].tolist() == approx([0.57870625, 0.3186325, 0.3945225])


@pytest.mark.parametrize("patients", [23, 150, 397])
def test_one_imputation_is_regressed_to_the_last_bit_as_in_0_1(patients):
    """Its sums are repeated here, since their last bit differs from one processor to another."""
    random = np.random.default_rng(patients)
    known = np.column_stack([random.normal(size=(patients, 5)), np.zeros((patients, 3)), np.ones(patients)])
    outcome = random.normal(size=patients)
    strengths, directions = np.linalg.eigh(known.T @ known)
    root = directions[:, strengths > 1] / np.sqrt(strengths[strengths > 1])
    fitted, seeded = root @ (root.T @ (known.T @ outcome)), np.random.default_rng(1)
    residuals = outcome - known @ fitted
    sigma = np.sqrt(residuals @ residuals / seeded.chisquare(patients - 6))
    drawn = fitted + sigma * root @ seeded.standard_normal(6)
    found = imputation._regress(known[None], outcome[None, :, None], np.random.default_rng(1))
    assert [each.ravel().tolist() for each in found] == [fitted.tolist(), drawn.tolist()]


def test_imputation_knows_the_subgroup():
    found = analysed("subgroup", subgroup="band", missed_visits="impute").as_json()["subgroups"]
    gains = {name: group["arms"]["Treatment"]["qalys"]["estimate"] for name, group in found["groups"].items()}
    assert gains == approx({"Mild": 0, "Severe": 0.15}, abs=0.008)
    assert found["interaction_p"] < 0.001
