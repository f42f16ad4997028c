import numpy as np
import pandas as pd
import pytest

import valuesets
from valuesets.errors import AnalysisError
from valuesets.sets import uncertainty
from valuesets.sets.definition import Definition
from valuesets.sets.describing import arithmetic, compare, properties
from valuesets.sets.shipped import built_in_sets


def made_up(terms, **formula):
    definition = Definition(
        id="test", instrument="EQ-5D-3L", place="Test", formula={"terms": terms, **formula}
    )
    return valuesets.ValueSet.compile(definition)


def test_agreement_by_hand():
    # A third of the 243 states have each level of mobility: (1, 0.5, 0) against (1, 0.2, -0.6).
    result = compare.agreement(made_up({"MO_steps": -0.5}), made_up({"MO_steps": -0.8}))
    assert result.mean_difference == pytest.approx(-0.3)
    assert (result.largest_difference, result.largest_at) == (pytest.approx(-0.6), "31111")
    assert result.correlation == pytest.approx(1)
    assert result.concordance == pytest.approx(2 * 0.4 * 2 / 3 / (0.25 * 2 / 3 + 0.64 * 2 / 3 + 0.09))
    margin = 1.959964 * np.sqrt(0.06 * 243 / 242)
    assert result.limits == pytest.approx((-0.3 - margin, -0.3 + margin))
    assert (result.worse_than_dead_first_only, result.worse_than_dead_second_only) == (0, 81)


def test_different_instruments_have_no_agreement():
    with pytest.raises(AnalysisError, match="do not correspond"):
        compare.agreement(valuesets.load("eq5d3l-uk-1997"), valuesets.load("eq5dy3l-de-2022"))


def test_nearest_and_most_different_agree_with_the_reference_table(reference):
    table = pd.read_csv(reference / "tables" / "eq5d5l.csv", index_col="state")
    gaps = table.sub(table["eq5d5l-uk-2026"], axis=0).abs().drop(columns="eq5d5l-uk-2026")
    uk = valuesets.load("eq5d5l-uk-2026")
    assert (
        compare.most_alike(uk, built_in_sets())["id"][:3].tolist() == gaps.mean().nsmallest(3).index.tolist()
    )
    top = compare.states_differing_most(uk, valuesets.load("eq5d5l-ca-2016"))
    assert top["difference"].abs().tolist() == pytest.approx(gaps["eq5d5l-ca-2016"].nlargest(10).tolist())


def test_one_step_gain_by_hand():
    uk = valuesets.load("eq5d3l-uk-1997")
    gains = dict(zip(uk.instrument.codes, properties.one_step_gains(uk), strict=True))
    assert np.isnan(gains["11111"])
    assert gains["21111"] == pytest.approx(0.081 + 0.069)
    assert gains["21113"] == pytest.approx((0.069 + (0.236 - 0.071 + 0.269)) / 2)


def test_ties_share_a_rank():
    ranks = properties.ranking(made_up({"MO3": -0.3, "SC2+": -0.1, "SC3": -0.2, "UA3": -0.1}))
    assert ranks["rank"].tolist() == [1, 1, 3, 4, 4]


def test_a_set_without_separate_terms_uses_the_drop_from_the_best_state():
    table = properties.decrements(valuesets.load("eq5d3l-de-vas-1999")).set_index(["code", "level"])
    assert table.loc[("MO", 3), "decrement"] == pytest.approx(1 - 0.9256 * 0.3927)


@pytest.mark.parametrize(
    ("id", "state", "changes"),
    [
        (
            "eq5d5l-ca-2016",
            "23145",
            [1.1351, -0.0778, -0.1374, -0.0195, -0.1776, -0.1409, -0.1277, -0.188, 0.0085],
        ),
        ("eq5d5l-sg-heart-2022", "11114", [1, -0.116 / 0.804, -0.255 / 0.804]),
        ("eq5d3l-de-vas-1999", "21111", [1, 0.9447 - 1, 0.9447 * (0.9256 - 1)]),
        ("eq5dy3l-id-2022", "21111", [1, -0.1317, 0.1317 - 0.1317**1.9013]),
        ("eq5d3l-au-2011", "12133", [1, -0.087, -0.449, -0.397, -0.105, 0.185, 0.154 - 0.147]),
        ("eq5d3l-uk-1997-crosswalk", "31113", [1, -0.15, -0.152, 0.081]),
    ],
)
def test_arithmetic_term_by_term(id, state, changes):
    value_set = valuesets.load(id)
    steps = arithmetic.arithmetic(value_set, value_set.instrument.index_of_code[state])
    assert sorted(steps["change"]) == pytest.approx(sorted(changes))


def test_a_covariance_gives_intervals_for_states():
    covariance = {"terms": ["MO2", "SC2"], "matrix": [[0.0004, -0.0001], [-0.0001, 0.0009]]}
    table = uncertainty.table_with_intervals(made_up({"MO2": -0.1, "SC2": -0.2}, covariance=covariance))
    margin = 1.959964 * np.sqrt(0.0004 + 0.0009 - 0.0002)
    assert table.set_index("state").loc["22111"].tolist() == pytest.approx([0.7, 0.7 - margin, 0.7 + margin])
