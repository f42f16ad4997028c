"""Our figures against the file's own, and files whose arithmetic says more than their names."""

import numpy as np
import pandas as pd
import pytest

from valuesets.files import Source
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import STARTING
from valuesets.sets.shipped import built_in

DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]
# Made-up patients, scored with the UK's 1997 set.
SCORED = """id,MO,SC,UA,PD,AD,score
1,1,1,1,1,1,1
2,2,1,1,1,1,0.85
3,1,1,1,2,1,0.796
4,2,1,1,2,1,0.727
5,1,1,2,2,2,0.689
6,2,2,2,3,2,-0.016
"""


def result_of(text, **settings):
    return Result([Source.of_bytes(text.encode(), "trial.csv")], STARTING.model_copy(update=settings))


def said(result):
    return {each.code: each for each in result.trial_caveats}


def test_the_set_that_the_file_was_scored_with_is_named_and_used():
    result = result_of(SCORED)
    assert result.tariff.id == "eq5d3l-uk-1997"
    assert "United Kingdom 1997 (EQ-5D-3L, TTO) on all 6 answers" in said(result)["own-index-matches"].text
    assert "your file's own index" in result.why_this_value_set
    assert all(each.level == "note" for each in result.trial_caveats)


def test_a_chosen_set_stays():
    result = result_of(SCORED, scoring=("eq5d5l-ca-2016",), value_set_is_default=False)
    assert (result.tariff.id, result.why_this_value_set) == ("eq5d5l-ca-2016", "")


def test_rows_that_differ_are_listed_in_the_detail_alone():
    caveat = said(result_of(SCORED.replace("0.727", "0.772")))["own-index-differs"]
    assert (caveat.level, caveat.detail) == ("warning", "See row 5.")
    assert "1 of 6 answers" in caveat.text


def test_a_total_is_checked_against_its_parts():
    rows = [f"{n},0.5,0.6,{100 + n},{30 * n},{100 + 31 * n + 50 * (n == 3)}" for n in range(1, 11)]
    result = result_of("\n".join(["id,utility_0m,utility_6m,gp,drugs,total_cost", *rows]))
    assert said(result)["own-total-differs"].detail == "See row 4."


def test_a_patients_total_is_checked_against_their_periods():
    rows = [f"{n},{month},0.5,{n * month},{18 * n}" for n in range(1, 7) for month in (0, 6, 12)]
    result = result_of("\n".join(["id,month,utility,cost,total_cost", *rows]))
    assert "on all 6 patients" in said(result)["own-total-matches"].text


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_meaningless_names_give_the_right_result_a_question_or_a_warning(seed):
    random = np.random.default_rng(seed)
    value_set = built_in(("eq5d3l-uk-1997", "eq5d5l-ca-2016", "eq5d5l-uk-2026")[seed % 3])
    size, worst = 60, value_set.instrument.shape[0]
    levels = 1 + random.binomial(worst - 1, random.beta(1, 2, (size, 1)), (size, 5))
    utility = value_set.score(levels)
    parts = random.gamma(2, 200, (2, size)).round(2)
    frame = pd.DataFrame(levels, columns=DIMENSIONS).assign(
        id=np.repeat(np.arange(size // 2), 2),
        month=[0, 6] * (size // 2),
        utility=utility.round(3),
        gp_cost=parts[0],
        drug_cost=parts[1],
        cost=parts.sum(axis=0).round(2),
        decoy=random.integers(1, 4, size),
    )
    for column in random.choice(["utility", "cost", "gp_cost"], 2, replace=False):
        frame[f"{column}_copy"] = frame[column]
    hidden = [c for c in frame if c in DIMENSIONS or (c not in ("month", "cost") and random.random() < 0.5)]
    frame = frame[random.permutation(frame.columns)]
    frame = frame.rename(columns={c: "z" + "".join(random.choice(list("jkqxz"), 6)) for c in hidden})

    result = result_of(frame.to_csv(index=False))
    trial = result.trial  # The index shows the answers and their order, so nothing need be asked.
    assert result.tariff is value_set
    assert trial.scores.utility == pytest.approx(utility)
    assert trial.visits.n_patients == size // 2 or {"no-id", "id-inferred"} & said(result).keys()
    counted = sum(cost.amounts for cost in trial.visits.costs)
    assert trial.visits.cost_obstacle or counted == pytest.approx(parts.sum(axis=0))


def test_the_nhs_knee_file_was_scored_with_the_uk_set(reference):
    result = result_of((reference / "patients" / "nhs-proms-knee-wide.csv").read_text())
    assert result.tariff.id == "eq5d3l-uk-1997"
    assert "on all 5,750 answers" in said(result)["own-index-matches"].text
