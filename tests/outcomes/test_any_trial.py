"""Simulated trials that mix untidy features at random, set against the complete data that lie behind them."""

import numpy as np
import pytest

import valuesets
from benchmarks.trials import any_design, as_recorded, draw_patients
from tests.trials import caveats

VALUE_SET = "eq5d5l-uk-2026"
NEAR = 2
"""In standard errors. The complete data are of the same patients, so only what is missing parts the two."""
EXPLAIN_QALYS = {"patients-left-out", "survival-unknown"}
EXPLAIN_COSTS = {*EXPLAIN_QALYS, "dying-costs-unknown", "verdict-on-fewer", "costs-not-analysed"}


def check_trial(seed):
    random = np.random.default_rng(seed)
    design = any_design(random)
    patients = draw_patients(design, random)
    rows = as_recorded(design, patients, random)
    result = valuesets.analyse(rows, VALUE_SET, horizon="12m", missed_visits="auto", imputations=5)
    warnings = set(caveats(result))

    expected = {
        "stepped-wedge": design.stepped_wedge,
        "clusters-in-one-arm": design.therapists,
        "clusters-ignored": design.per_cluster and not design.therapists,
        "arms-unlike-at-baseline": design.older_controls,
    }
    due = {code for code, is_due in expected.items() if is_due}
    # A test that allows for a handful of clusters can hardly reach a p of 0.001.
    has_few_clusters = design.stepped_wedge or (design.per_cluster and design.controls < 80)
    may_be_missed = {"arms-unlike-at-baseline"} if has_few_clusters else set()
    assert due - may_be_missed <= warnings & set(expected) <= due, design

    qalys, costs = result.analysis.comparison.headline, result.analysis.economics.cost_difference(1)
    qalys_off = abs(qalys.value - patients.gain(valuesets.load(VALUE_SET))) / qalys.error
    costs_off = abs(costs.value - patients.extra_cost()) / costs.error
    assert qalys_off < NEAR or warnings & EXPLAIN_QALYS, design
    assert costs_off < NEAR or warnings & EXPLAIN_COSTS, design
    return qalys_off, costs_off


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_the_result_is_near_the_complete_datas_or_a_warning_says_why(seed):
    check_trial(seed)
