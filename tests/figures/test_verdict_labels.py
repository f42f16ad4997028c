"""Figures name the best arm, and colour a verdict alike."""

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.trials import trial
from valuesets.figures import base
from valuesets.figures.trial import qalys, robustness


def test_with_three_arms_figures_name_the_reference_and_each_subgroup_s_best_arm():
    rows = trial()
    better = rows.query("arm == 'New'").eval("id = id + 100\nutility = utility + 0.1 * (month > 0)")
    rows = pd.concat([rows, better.assign(arm="Newer, given twice a day with food")], ignore_index=True)
    rows["band"] = rows["id"] // 2 % 2
    rows.loc[(rows["id"] == 0) & (rows["month"] == 12), "utility"] = np.nan
    analysis = valuesets.analyse(rows, subgroup="band").analysis
    choices = robustness.other_choices(analysis).chart.to_json(ensure_ascii=False)
    assert "Best: Newer, given twice a day with food" in choices
    assert "against Control at £25,000" in choices
    assert "; best: Newer, given twice a da…" in qalys.subgroups(analysis).chart.to_json(ensure_ascii=False)


@pytest.mark.parametrize(
    ("threshold", "first"), [(2_000, base.NOT_COST_EFFECTIVE), (3_000, base.COST_EFFECTIVE)]
)
def test_a_verdict_keeps_its_colour_whether_or_not_it_is_the_base_case(threshold, first):
    """The cost per QALY is about 200 / 0.075 = 2,667."""
    rows = trial().query("not (id % 5 == 0 and month == 12)")
    analysis = valuesets.analyse(rows, threshold=threshold, missed_visits="impute").analysis
    scale = robustness.departures(analysis).chart.to_dict()["layer"][0]["encoding"]["color"]["scale"]
    assert scale["range"][0] == first
    assert dict(zip(scale["domain"], scale["range"], strict=True)) == {
        "New is cost-effective": base.COST_EFFECTIVE,
        "New is not cost-effective": base.NOT_COST_EFFECTIVE,
    }
