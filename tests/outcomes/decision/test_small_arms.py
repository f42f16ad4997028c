"""Probabilities and net benefit's interval in small trials, against statsmodels."""

import numpy as np
import pytest
import statsmodels.formula.api as smf
from pytest import approx  # noqa: PT013
from scipy import stats

import valuesets
from tests.trials import (
    analysed,
    by_patient,
    treated,
    trial,
)


@pytest.mark.parametrize("patients", [6, 8, 12])
@pytest.mark.parametrize("seed", range(4))
def test_tiny_arms_are_no_surer_than_their_t_interval(patients, seed):
    rows = trial(patients).drop(columns="cost")
    rows["utility"] = np.random.default_rng(seed).uniform(0.3, 0.9, len(rows)).round(3)
    wide = by_patient(rows)
    fit = smf.ols("qaly ~ arm + baseline", wide).fit()
    low, high = fit.conf_int().loc["arm[T.New]"]
    # At this cost, net benefit is above zero by a third of the interval's half-width.
    cost = 25_000 * ((low + high) / 2 - (high - low) / 6)
    found = valuesets.analyse(rows, cost_difference=cost).summary()
    assert found.loc[1, "probability_best"] == approx(stats.norm.cdf(1.96 / 3), abs=0.02)


@pytest.mark.parametrize(
    ("patients", "method"), [(18, "interpolate"), (60, "interpolate"), (99, "mixed-model")]
)
def test_the_chances_do_not_depend_on_the_reference(patients, method):
    rows = trial(patients).assign(arm=lambda t: (t["id"] % 3).map(dict(enumerate("ABC"))))
    random = np.random.default_rng(3)
    rows["utility"] = 0.5 + random.uniform(-1, 1, len(rows)) * np.where(rows["arm"] == "A", 0.45, 0.05)
    rows["cost"] *= random.uniform(0.5, 1.5, len(rows))
    wide = by_patient(rows)
    low, high = smf.ols("qaly ~ C(arm, Treatment('B')) + baseline", wide).fit().conf_int().iloc[2]
    from_a, from_b = (valuesets.analyse(rows, reference_arm=arm, missed_visits=method) for arm in "AB")
    # The mixed model has normal intervals, and draws afresh for each reference.
    is_mixed = method == "mixed-model"
    draws = from_a.analysis.economics.draws.qalys[:, :, 0]
    assert (draws[:, 2] - draws[:, 1]).std() * 2 * 1.96 == approx(high - low, rel=0.05 if is_mixed else 1e-3)
    one, other = (each.summary().set_index("arm")["probability_best"].to_dict() for each in (from_a, from_b))
    assert one == approx(other, abs=0.02 if is_mixed else 0.002)


def test_net_benefit_is_no_surer_than_the_qalys_in_small_arms():
    found = treated(analysed("small-arms", cost_difference=0))
    assert found[["net_benefit_low", "net_benefit_high"]].tolist() == approx([-200, 3950], abs=10)
    assert found["probability_best"] < 0.975
