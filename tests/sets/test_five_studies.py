"""The five studies' check figures: from their papers, or worked by hand from the printed coefficients."""

import numpy as np
import pytest

import valuesets
from valuesets.sets.describing import properties, provenance
from valuesets.sets.shipped import FIVE_STUDIES, built_in_sets, models_of_study

RECOMMENDED = [
    ("eq5d5l-ca-2016", 0.9489, -0.1482, 57, 1.82, "PD AD SC MO UA", "23145", 0.2747),
    ("eq5d5l-be-2022", 1, -0.5316, 468, 14.98, "PD AD MO UA SC", "12111", 0.9393),
    ("eq5d5l-sg-heart-2022", 1, -0.7251, 1736, 55.55, "MO SC PD UA AD", "11112", 0.9813),
    ("sf6dv2-uk-2020", 1, -0.574, 2826, 15.07, "PA MH PF SF VT RL", "111511", 0.540),
    ("sf6dv2-ca-qc-2024", 1, -0.683, 2438, 13.00, "PA PF MH SF RL VT", "223221", 0.640),
]


@pytest.mark.parametrize(("id", "best", "worst", "below", "share", "order", "state", "utility"), RECOMMENDED)
def test_recommended_model(id, best, worst, below, share, order, state, utility):
    value_set = valuesets.load(id)
    summary = properties.summarise(value_set)
    assert (summary.best, summary.worst) == pytest.approx((best, worst), abs=5e-5)
    assert summary.worse_than_dead_states == below
    assert round(100 * summary.worse_than_dead_share, 2) == share
    assert " ".join(properties.ranking(value_set)["code"]) == order
    assert value_set.score([state])[0] == pytest.approx(utility, abs=5e-5)


@pytest.mark.parametrize(
    ("id", "state", "printed"),
    [
        ("eq5d5l-ca-2016-model1", "55555", "-0.1814"),
        ("eq5d5l-ca-2016-model2", "55555", "-0.1999"),
        ("eq5d5l-ca-2016-model3", "55555", "-0.1598"),
        ("eq5d5l-be-2022", "unconscious", "-0.454"),
        ("eq5d5l-be-2022-mult8-ctto", "55555", "-0.505"),
        ("eq5d5l-be-2022-mult9-hybrid", "55555", "-0.531"),
        ("eq5d5l-sg-heart-2022-unscaled", "11111", "1.000"),
        ("eq5d5l-sg-heart-2022-unscaled", "11112", "0.789"),
        ("eq5d5l-sg-heart-2022-unscaled", "55555", "-0.583"),
        ("sf6dv2-uk-2020", "111611", "0.296"),
        ("sf6dv2-uk-2020-model2", "555655", "-0.708"),
        ("sf6dv2-uk-2020-model5", "555655", "-0.399"),
        ("sf6dv2-uk-2020-model6", "555655", "-0.261"),
        ("sf6dv2-uk-2020-design1-class1", "555655", "-0.395"),
        ("sf6dv2-uk-2020-design1-class2", "555655", "-1.245"),
        ("sf6dv2-uk-2020-design2-class1", "555655", "-0.479"),
        ("sf6dv2-uk-2020-design2-class2", "555655", "-0.355"),
        ("sf6dv2-uk-2020-design2-class2", "141111", "0.963"),
        ("sf6dv2-uk-2020-design2-class2", "111113", "0.968"),
    ],
)
def test_worked_state(id, state, printed):
    decimals = len(printed.partition(".")[2])
    assert f"{valuesets.load(id).score([state])[0]:.{decimals}f}" == printed


def test_belgian_alternative_counts_states_worse_than_dead():
    assert properties.summarise(valuesets.load("eq5d5l-be-2022-mult8-ctto")).worse_than_dead_states == 498


def test_mult9_scales_level_5_of_pain_and_anxiety_only():
    scores = valuesets.load("eq5d5l-be-2022-mult9-ctto").score(["51111", "11151"])
    assert scores == pytest.approx([1 - 0.054 - 0.210, 1 - 0.054 - 0.455 * 1.056])


def test_belgium_with_its_printed_coefficients_would_differ():
    belgium = valuesets.load("eq5d5l-be-2022").definition
    printed = {estimate.name: estimate.estimate for estimate in belgium.reported.estimates}
    codes = list(belgium.formula.level_weights)
    formula = belgium.formula.model_copy(
        update={
            "terms": {"any(2+)": -printed["Intercept"]}
            | {f"{code}_weight": -printed[code] for code in codes},
            "level_weights": dict.fromkeys(codes, (0, printed["L2"], printed["L3"], printed["L4"], 1)),
        }
    )
    summary = properties.summarise(
        valuesets.ValueSet.compile(belgium.model_copy(update={"formula": formula}))
    )
    assert (round(summary.worst, 3), summary.worse_than_dead_states) == (-0.533, 469)


@pytest.mark.parametrize("id", ["sf6dv2-uk-2020", "sf6dv2-ca-qc-2024"])
def test_fifteen_states_are_exactly_dead(id):
    assert (properties.without_noise(valuesets.load(id).utilities) == 0).sum() == 15


def test_paper_and_computed_figures_are_both_shown():
    table = provenance.paper_against_ours(valuesets.load("eq5d5l-sg-heart-2022")).set_index("Figure")
    assert table.loc["Utility of 55555"].tolist() == ["−0.727", "−0.7251"]
    table = provenance.paper_against_ours(valuesets.load("sf6dv2-uk-2020")).set_index("Figure")
    assert table.loc["Worse than dead, % of states"].tolist() == ["15.2", "15.07"]


def test_intervals_exist_only_where_the_paper_supports_them():
    levels = {id: set(properties.decrements(valuesets.load(id)).dropna()["level"]) for id in FIVE_STUDIES}
    assert list(levels.values()) == [set(), {5}, {2, 3, 4, 5}, set(), {2, 3, 4, 5, 6}]


def test_interval_values():
    def at(id, code, level):
        table = properties.decrements(valuesets.load(id)).set_index(["code", "level"])
        return table.loc[(code, level), ["decrement", "low", "high"]].to_numpy(float)

    assert at("eq5d5l-sg-heart-2022", "MO", 5) == pytest.approx(np.array([0.281, 0.241, 0.319]) / 0.804)
    assert at("sf6dv2-ca-qc-2024", "PA", 6) == pytest.approx([0.417, 0.37192, 0.46208], abs=1e-5)
    assert at("eq5d5l-be-2022", "PD", 5)[2] == pytest.approx(0.4822616 + 1.96 * 0.0138, abs=1e-5)
    assert at("eq5d5l-ca-2016", "PD", 4)[0] == pytest.approx(3 * 0.0444 + 0.1409)


def test_shared_terms_are_kept_apart():
    shared = properties.shared_terms(valuesets.load("eq5d5l-sg-heart-2022"))
    assert shared["term"].tolist() == ["Any dimension at level 4 or worse"]
    assert shared["decrement"][0] == pytest.approx(0.255 / 0.804)


def test_each_study_has_its_models_and_its_facts():
    assert [len(models_of_study(valuesets.load(id))) for id in FIVE_STUDIES] == [4, 4, 2, 8, 1]
    sizes = [valuesets.load(id).definition.source.sample_size for id in FIVE_STUDIES]
    assert sizes == [1073, 892, 576, 3014, 1153]


def test_patients_preferences_are_in_the_name():
    heart = [s for s in built_in_sets(alternatives=True, crosswalks=True) if "heart" in s.id]
    assert len(heart) == 4
    assert all("heart patients" in s.short_name for s in heart)
