"""Multiple imputation of missed visits and costs."""

import json

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import valuesets
from benchmarks.trials import Design, as_recorded, draw_patients
from tests.trials import (
    analysed,
    caveats,
    saved_trial,
    treated,
    trial,
)
from valuesets.outcomes import defaults
from valuesets.outcomes.imputing import chained_equations, matching


def test_a_visit_that_one_arm_lacks_is_pointed_out_and_not_called_imputed():
    found = valuesets.analyse(trial().query("arm == 'Control' or month != 6"), missed_visits="impute")
    assert "at 1 visit where others do" in caveats(found)["cost-visit-skipped"]
    assert "for 20 of 40 patients" in caveats(found, "note")["gaps-bridged"]
    assert "visits-imputed" not in {each.code for each in found.caveats}


def test_imputation_knows_the_subgroup():
    found = analysed("subgroup", subgroup="band", missed_visits="impute").as_json()["subgroups"]
    gains = {name: group["arms"]["Treatment"]["qalys"]["estimate"] for name, group in found["groups"].items()}
    assert gains == approx({"Mild": 0, "Severe": 0.15}, abs=0.008)
    assert found["interaction_p"] < 0.001


CANADA, MOROCCO = "eq5d5l-ca-2016", "eq5d5l-ma-2025"
UNTIDY = Design(30, 30, deaths=0.3, dropout=0.15, gaps=0.1, censoring=0.2, per_cluster=6)
CHOICES = {
    "death": "os_months",
    "died": "died",
    "covariate": "age",
    "missed_visits": "impute",
    "imputations": 3,
}


@pytest.fixture(scope="module")
def untidy():
    random = np.random.default_rng(1)
    return as_recorded(UNTIDY, draw_patients(UNTIDY, random), random)


def numbers(rows, value_set=CANADA, **choices):
    return treated(valuesets.analyse(rows, value_set, **CHOICES | choices)).drop(["arm", "standing"]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [None, "site"])
def test_the_draws_depend_on_the_seed_and_not_on_the_ids_or_the_order_of_rows(untidy, cluster):
    random = np.random.default_rng(2)
    renumbered = untidy.assign(id=random.permutation(60)[untidy["id"]], site=20 - untidy["site"])
    expected = numbers(untidy, cluster=cluster)
    assert numbers(renumbered.sample(frac=1, random_state=3), cluster=cluster) == approx(
        expected, rel=1e-9, nan_ok=True
    )
    assert numbers(untidy, cluster=cluster, seed=2) != approx(expected, rel=1e-4, nan_ok=True)


@pytest.mark.slow
def test_a_set_gives_the_same_result_as_the_main_one_and_beside_another(untidy):
    choices = CHOICES | {"missed_visits": "auto", "imputations": None}
    first, second = (
        valuesets.analyse(untidy, ids, **choices).as_json(across_sets=True)["value_sets"][MOROCCO]["arms"][
            "Treatment"
        ]
        for ids in ([CANADA, MOROCCO], [MOROCCO, CANADA])
    )
    assert first["qalys"] == approx(second["qalys"], rel=1e-9)
    assert first["net_benefit"] == approx(second["net_benefit"], rel=1e-9)
    assert first["probability_best"] == second["probability_best"]


def test_the_draws_do_not_turn_on_the_last_bits_of_a_sum(untidy, monkeypatch):
    """Another processor rounds its matrix products differently, which noise stands in for here."""
    expected, predict, random = numbers(untidy), matching._predict, np.random.default_rng(0)

    def with_noise(*arguments):
        exact = predict(*arguments)
        return exact * (1 + random.uniform(-1e-13, 1e-13, exact.shape))

    monkeypatch.setattr(matching, "_predict", with_noise)
    assert numbers(untidy) == approx(expected, rel=1e-9, nan_ok=True)


def test_a_variable_has_no_more_predictors_in_a_longer_trial(monkeypatch):
    widths, draw = [], chained_equations.draw_values

    def counting(observed, of_donors, *others):
        widths.append(of_donors.shape[1])
        return draw(observed, of_donors, *others)

    monkeypatch.setattr(chained_equations, "draw_values", counting)
    most = []
    for n_visits in (8, 24):
        rows = trial(80, months=range(n_visits), answers=1).query("month == 0 or (id + month) % 9 > 0")
        valuesets.analyse(rows, CANADA, missed_visits="impute", imputations=2)
        most.append(max(widths))
    assert most[0] == most[1]


@pytest.mark.slow
def test_the_monte_carlo_error_is_how_far_another_seed_moves_the_estimate():
    rows = trial(60, answers=1).query("id % 3 > 0 or month < 12")
    analysis = valuesets.analyse(rows, CANADA, missed_visits="impute", imputations=5).analysis
    found = [analysis.changed(qalys={"seed": seed}).comparison.headline for seed in range(120)]
    stated = np.sqrt(np.mean([each.monte_carlo_error**2 for each in found]))
    assert np.std([each.value for each in found], ddof=1) == approx(stated, rel=0.25)


def test_auto_imputes_only_where_someone_would_be_left_out(run):
    found = json.loads(run("analyse", saved_trial("opposite-verdicts"), "--missed-visits", "auto").out)
    assert (found["method"], found["patients"]["analysed"]) == ("impute", 120)
    for name in ("qalys", "cost", "net_benefit"):
        estimate = found["arms"]["Treatment"][name]
        assert 0 < estimate["monte_carlo_se"] < estimate["se"] / 10 / np.sqrt(2)
    complete = valuesets.analyse(trial(), missed_visits="auto").as_json()
    assert complete["method"] == "interpolate"
    assert "monte_carlo_se" not in complete["arms"]["New"]["qalys"]


@pytest.mark.slow
@pytest.mark.parametrize(("method", "best"), [("interpolate", "Control"), ("auto", "Treatment")])
def test_opposite_verdicts_are_warned_of_under_either_default(method, best):
    result = analysed("opposite-verdicts", missed_visits=method)
    assert result.as_json()["best_arm"] == best
    assert (
        "bridged, the best value is Control. With multiple imputation, the best value is Treatment"
        in caveats(result)["methods-disagree"]
    )
    assert "methods-disagree" not in caveats(
        analysed("opposite-verdicts", missed_visits=method, threshold=60_000)
    )


def test_a_verdict_that_another_seed_could_change_is_warned_of():
    at_the_threshold = treated(analysed("opposite-verdicts", missed_visits="impute"))["icer"]
    for threshold, is_warned in ((at_the_threshold + 10, True), (2 * at_the_threshold, False)):
        found = caveats(analysed("opposite-verdicts", missed_visits="impute", threshold=threshold))
        assert ("verdict-depends-on-seed" in found) is is_warned


@pytest.mark.parametrize("method", [None, "auto"])
def test_imputation_that_nobody_asked_for_is_skipped_if_slow_and_says_so(monkeypatch, method):
    monkeypatch.setattr(defaults, "WORK_UNASKED", 10_000)
    monkeypatch.setattr(chained_equations, "draw_values", None)
    result = analysed("opposite-verdicts", missed_visits=method)
    assert result.as_json()["method"] == "interpolate"
    assert "It was not tried" in caveats(result, "note")["imputation-skipped"]


def test_dropouts_can_be_imputed_as_worse_than_all_who_stayed():
    """Utility never changes, and the ten worst off controls leave. Only the other arm shows values so low."""
    rows = trial(60, gain=0).drop(columns="cost").query("id >= 20 or month == 0 or arm == 'New'")
    qalys = valuesets.analyse(rows, missed_visits="impute").patients()["qaly"]
    assert qalys[:20:2].tolist() == approx([0.5 + n / 100 for n in range(10)], abs=1e-9)
