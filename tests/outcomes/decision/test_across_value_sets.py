import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.trials import analyse
from valuesets.figures.trial import findings
from valuesets.outcomes.scenarios import scenarios
from valuesets.patients import Trial, example_trial, score
from valuesets.runtime.cache import Cache
from valuesets.sets.definition import Definition
from valuesets.sets.instruments import EQ5D3L
from valuesets.sets.shipped import built_in, built_in_sets

IDS = ["eq5d5l-ca-2016", "eq5d5l-uy-2016", "eq5d5l-ma-2025", "eq5d3l-uk-1997-crosswalk"]
SETS = [valuesets.load(id) for id in IDS]


def test_each_set_s_result_is_that_of_analysing_it_alone_with_the_same_draws():
    together = analyse(example_trial(), discount=0.035).across_sets(SETS)
    for position, id in enumerate(IDS):
        alone = analyse(example_trial(), id, discount=0.035)
        assert vars(together.differences[position]) == pytest.approx(vars(alone.comparison.headline))
        np.testing.assert_allclose(
            together.economics.draws.qalys[:, 1, position], alone.economics.draws.qalys[:, 1, 0]
        )


def test_another_base_case_reorders_the_sets_without_analysing_them_again():
    canada = analyse(example_trial(), missed_visits="impute", imputations=2)
    morocco = replace(canada, trial=Trial(canada.visits, score(canada.visits, SETS[2])))
    tasks = []
    canada.across_sets(SETS)
    found = replace(morocco, progress=lambda task, _: tasks.append(task)).across_sets(SETS)
    assert not tasks
    alone = replace(morocco, cache=Cache()).across_sets([])
    assert found.value_sets == [SETS[2], SETS[0], SETS[1], SETS[3]]
    assert found.model.cohort.scores.tariff is SETS[2]
    assert vars(found.economics.net_benefit(1)) == pytest.approx(vars(alone.economics.net_benefit(1)))
    assert found.time_worse_than_dead[0] == pytest.approx(alone.time_worse_than_dead[0])
    pd.testing.assert_series_equal(found.shares.iloc[0], alone.shares.iloc[0])
    np.testing.assert_allclose(found.economics.draws.qalys[..., 0], alone.economics.draws.qalys[..., 0])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"discount": 0.05, "before_death": "hold", "horizon_years": 1.25},
        {"missed_visits": "impute", "imputations": 3, "comparison": {"numeric_covariates": ["age"]}},
        {"missing_baseline": "mean", "missed_visits": "impute", "imputations": 2},
        {"missed_visits": "carry-forward", "layout": {"arm": None}},
    ],
)
def test_shares_sum_to_the_headline(options):
    no_baseline = re.sub(rb"(SIM-001,[^,]+,0,)\d", rb"\1", example_trial())
    across = analyse(no_baseline, **options).across_sets(SETS)
    assert across.shares.sum(axis=1).tolist() == pytest.approx([d.value for d in across.differences])
    assert "Death" in across.shares


def test_shapley_shares_and_time_below_zero_by_hand():
    # UK: 31131 is 1 - 0.081 - 0.269 - 0.314 - 0.386 = -0.05. The two shared terms are split evenly.
    text = "id,month,state\nA,0,31131\nA,12,11111\nB,0,31131\nB,12,dead\n"
    across = analyse(text, "eq5d3l-uk-1997", layout={"instrument": "eq5d3l"}).across_sets([])
    shares = across.shares.iloc[0]
    assert shares[["Mobility", "Pain/discomfort", "Self-care", "Death"]].tolist() == pytest.approx(
        [(0.314 + 0.175) / 4, (0.386 + 0.175) / 4, 0, 0.05 / 4]
    )
    assert across.time_worse_than_dead == pytest.approx([(0.05 / 1.05 + 1) / 2])


def test_hip_replacements_gain_five_times_more_under_one_set_than_another(reference):
    rows = pd.read_csv(reference / "patients" / "nhs-proms-long.csv").query("procedure == 'Hip Replacement'")
    analysis = analyse(
        rows.to_csv(index=False), "eq5d3l-uk-1997", layout={"times": {"Pre-op": 0, "Post-op": 6}}
    )
    # Over half a year, the area above baseline is a quarter of the gain in utility.
    gains = [4 * difference.value for difference in analysis.across_sets(built_in_sets(EQ5D3L)).differences]
    assert (round(min(gains), 2), round(max(gains), 2)) == (0.11, 0.55)


def test_the_sentence_counts_reversals_and_intervals_that_include_zero(uploads):
    across = analyse(example_trial()).across_sets(SETS)
    costly = [across.economics.cost_difference(1).value / d.value > 25_000 for d in across.differences]
    assert costly == [True, True, False, False]
    assert across.flipped == [2, 3]
    assert [d.low < 0 < d.high for d in across.differences] == [False, True, False, False]
    said = " ".join(findings.value_set_findings(across))
    assert "includes zero under 1 of them" in said
    assert "not cost-effective under 2 of the 4 value sets" in said
    assert "Under 2 of them, New treatment is cost-effective." in said
    agreed = findings.value_set_findings(analyse(example_trial(), IDS[2]).across_sets(SETS[2:]))
    assert (agreed[0], agreed[-1]) == (
        "The value set does not change the verdict.",
        "Its interval excludes zero under every one.",
    )
    small = analyse((uploads / "trial-long.csv").read_bytes())
    assert re.search(r"interval [\d.]+ fewer to [\d.]+ more; 5 patients", findings.qaly_finding(small))


def test_other_choices_are_the_analyses_that_they_name():
    base = analyse(example_trial(), imputations=3)
    found = {each.name: each for each in scenarios(base, costs=True)}
    for name, options in {
        "Base case": {},
        "Discounted at 3.5%": {"discount": 0.035},
        "Complete cases only": {"missed_visits": "complete-cases"},
        "Mixed model": {"missed_visits": "mixed-model"},
        "Utility held until death": {"before_death": "hold"},
    }.items():
        alone, scenario = analyse(example_trial(), **options), found[name]
        assert scenario.difference.value == pytest.approx(alone.comparison.headline.value)
        assert scenario.economics.decision().icer(1) == pytest.approx(alone.economics.decision().icer(1))


def test_how_much_worse_the_missing_must_be_by_hand():
    # Everyone starts at 0.5, controls end at 0.5 and the treated at 0.7. One of four treated misses month 12.
    rows = (
        f"{n},{'BA'[n < 4]},0,0.5\n{n},{'BA'[n < 4]},12,{0.5 if n < 4 else '' if n == 7 else 0.7}\n"
        for n in range(8)
    )
    found = analyse("id,arm,month,utility\n" + "".join(rows), costs={"cost_difference": 2000}).tipping_point
    # The gain of 0.1 QALYs is worth 0.02 more than it costs, and that visit is half of a quarter of it.
    assert found.tipping(found.per_shift[:, 1]) == (pytest.approx(0.02 * 8), 0)
    assert found.tipping(found.per_factor[:, 1]) == (pytest.approx(0.02 * 8 / 0.7), 0)
    assert found.tipping(found.per_shift[:, 0]) is None


def test_a_set_that_cannot_value_unconscious_is_left_out_by_name():
    text = "id,month,state\nA,0,unconscious\nA,12,11111\nB,0,21111\nB,12,11111\n"
    across = analyse(text, "eq5d5l-be-2022").across_sets(SETS[:1])
    assert across.names == ["Belgium 2022 (hybrid)"]
    assert "Canada 2016" in across.notes[0]
    assert across.shares["Unconscious"].tolist() == pytest.approx([1.454 / 4])


def test_a_fitted_set_s_uncertainty_by_hand():
    formula = {"terms": {"MO2": -0.2}, "covariance": {"terms": ["MO2"], "matrix": [[0.02**2]]}}
    fitted = valuesets.ValueSet.compile(
        Definition(id="fit", instrument="EQ-5D-5L", place="Test", formula=formula)
    )
    # Both patients gain half of the coefficient, so the gain has half of its standard error.
    alone, together = analyse(
        "id,month,state\nA,0,21114\nA,12,11114\nB,0,21111\nB,12,11111\n", fitted
    ).value_set_uncertainty
    assert (alone.value, alone.error, together.high) == pytest.approx((0.1, 0.01, 0.1 + 0.0195996))


@pytest.mark.parametrize(
    ("sets", "said"),
    [
        # From 33333 to 11111, the UK's set gains 1.594 and Sweden's 0.629.
        (["eq5d3l-uk-1997", "eq5d3l-se-2014"], "changes the size of the result about 3-fold, but not its"),
        (["eq5d3l-uk-1997"], "does not change the direction"),
    ],
)
def test_a_gain_that_doubles_is_not_passed_off_as_unchanged(sets, said):
    rows = [f"{id},{month},{state}" for id in "ABC" for month, state in ((0, 33333), (12, 11111))]
    analysis = analyse("\n".join(["id,month,state", *rows]).encode(), sets[0])
    assert said in findings.direction_across_sets(analysis.across_sets(list(map(built_in, sets))))
