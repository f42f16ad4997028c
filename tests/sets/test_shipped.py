import numpy as np
import pandas as pd
import pytest

import valuesets
from valuesets.sets.describing import properties, provenance
from valuesets.sets.describing.catalogue import search
from valuesets.sets.shipped import built_in_sets


@pytest.mark.parametrize(
    ("file", "suffix", "sets", "tolerance"),
    [
        ("eq5d5l", "", 49, 1e-6),
        ("eq5d3l", "", 46, 1e-6),
        ("eq5dy3l", "", 13, 1e-6),
        ("crosswalk-5l-to-3l", "-crosswalk", 11, 0.002),
        ("crosswalk-3l-to-5l", "-crosswalk", 6, 1e-6),
    ],
)
def test_every_state_matches_other_programs(reference, file, suffix, sets, tolerance):
    expected = pd.read_csv(reference / "tables" / f"{file}.csv", index_col="state")
    assert len(expected.columns) == sets
    for id, utilities in expected.items():
        value_set = valuesets.load(id + suffix)
        assert len(utilities) == len(value_set.table())
        np.testing.assert_allclose(value_set.score(expected.index), utilities, 0, tolerance, err_msg=id)


def test_catalogue():
    catalogue = valuesets.catalogue()
    counts = catalogue[catalogue["recommended"]]["instrument"].value_counts().to_dict()
    assert counts == {
        "EQ-5D-5L": 50,
        "EQ-5D-3L": 49,
        "EQ-5D-Y-3L": 13,
        "SF-6Dv2": 2,
        "SF-6D": 1,
        "SF-6D (SF-12)": 1,
    }
    for row in catalogue.itertuples():
        assert row.id.startswith(valuesets.load(row.id).instrument.id + "-")
        assert f"-{row.year}" in row.id
        assert valuesets.load(row.id).id == row.id


@pytest.mark.parametrize("instrument", ["eq5d5l", "eq5d3l", "eq5dy3l"])
def test_the_catalogue_s_figures_follow_from_other_programs_tables(reference, instrument):
    table = pd.read_csv(reference / "tables" / f"{instrument}.csv", index_col="state").sort_index()
    listed = valuesets.catalogue().set_index("id").loc[table.columns]
    np.testing.assert_allclose(listed["best"], table.iloc[0], 0, 1e-6)
    np.testing.assert_allclose(listed["worst"], table.iloc[-1], 0, 1e-6)
    np.testing.assert_allclose(listed["worse_than_dead_share"], (table < -1e-9).mean(), 0, 1e-12)
    cubes = table.to_numpy().reshape(*[table.index[-1] % 10] * 5, -1)
    rises = [np.diff(cubes, axis=axis).max(axis=(0, 1, 2, 3, 4)) for axis in range(5)]
    assert listed["monotonic"].tolist() == (np.max(rises, axis=0) < 1e-6).tolist()


def test_no_two_sets_share_a_name_and_a_crosswalk_says_that_it_is_one():
    sets = built_in_sets(alternatives=True, crosswalks=True)
    assert len({s.name for s in sets}) == len({(s.instrument.id, s.short_name) for s in sets}) == len(sets)
    assert all(str(s.definition.year) in s.short_name for s in sets)
    assert all(("crosswalk" in s.short_name) == s.id.endswith("-crosswalk") for s in sets)


def test_sets_that_are_not_monotonic_are_shown_so():
    found = {s.id for s in built_in_sets() if properties.largest_reversal(s)}
    assert found == {
        "eq5d3l-ar-2009",
        "eq5d3l-pt-2014",
        "eq5d3l-lk-2015",
        "eq5d3l-ir-vas-2016",
        "eq5d3l-ar-vas-2009",
        "sf6d-uk-2002",
    }
    for id in [*found, "sf6dv2-uk-2020-design1-class2", "sf6dv2-uk-2020-design2-class1"]:
        value_set = valuesets.load(id)
        example = properties.largest_reversal(value_set)
        assert sum(map(int, example.worse_state)) == sum(map(int, example.better_state)) + 1
        assert value_set.score([example.worse_state]) > value_set.score([example.better_state])
        assert example.worse_state in provenance.source_facts(value_set)["Order"]


def test_source_panel_names_disagreements_and_leaves_out_the_unknown():
    facts = provenance.source_facts(valuesets.load("eq5d5l-de-2018"))
    assert "10.1007/s40273-018-0615-8" in facts["Citation"]
    assert "-0.224" in facts["Known disagreement"]
    assert (facts["Sample size"], facts["Protocol"]) == ("1,158 respondents", "EQ-VT 2.0")
    assert not {"Sample size", "Method"} & provenance.source_facts(valuesets.load("eq5d5l-it-2022")).keys()
    assert (
        "not NICE's DSU mapping"
        in provenance.source_facts(valuesets.load("eq5d3l-uk-1997-crosswalk"))["Notes"]
    )


def test_crosswalk_by_hand():
    # 5L level 2 of anxiety is 3L level 1 with probability 0.2066; the UK scores 11112 as 0.848.
    expected = 0.2066037736 * 1 + 0.7933962264 * 0.848
    assert valuesets.load("eq5d3l-uk-1997-crosswalk").score(["11112", "55555"]) == pytest.approx(
        [expected, -0.594]
    )


@pytest.mark.parametrize("id", ["eq5dy3l-de-2022-crosswalk", "sf6dv2-uk-2020-crosswalk"])
def test_only_adult_eq5d_has_a_crosswalk(id):
    with pytest.raises(valuesets.UnknownValueSetError, match="has no crosswalk"):
        valuesets.load(id)


def test_unknown_id_suggests_near_ones():
    with pytest.raises(valuesets.UnknownValueSetError, match="Did you mean eq5d5l-ca-2016"):
        valuesets.load("eq5d5l-ca-2015")


def test_search_ignores_case_and_accents():
    assert {s.id for s in search(built_in_sets(), "BURSTROM 5l")} == {"eq5d5l-se-2020"}
