"""The verdict, and the patients and arms that it rests on. Results are by hand."""

import json

import pandas as pd
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import analysed, caveats, saved_trial, treated, trial
from valuesets.figures.trial import findings, verdicts


def verdict(result):
    return " ".join(verdicts.with_reasons(result.analysis.economics))


def test_arms_that_are_exactly_alike_have_the_same_ratio():
    rows = trial()
    twin = rows.query("arm == 'New'").assign(arm="Newer", id=lambda t: t["id"] + 100)
    found = valuesets.analyse(pd.concat([rows, twin])).summary()
    assert found["icer"].tolist()[1:] == approx([200 / 0.075] * 2)


def test_a_dominated_arm_is_never_cost_effective(run):
    found = json.loads(run("analyse", saved_trial("three-arms")).out)
    assert (found["best_arm"], found["arms"]["Drug A"]["standing"]) == ("Drug B", "dominated")
    assert (found["arms"]["Drug B"]["icer"], found["arms"]["Drug A"]["icer"]) == (approx(4000), None)
    said = verdict(analysed("three-arms"))
    assert "Drug B is the best value (3 arms, 60 patients)" in said
    assert "Drug A is dominated by Drug B." in said


def test_a_verdict_on_other_patients_than_the_headline_says_so():
    result = analysed("different-patients")
    assert "rests on 10 of the 40 patients" in caveats(result)["verdict-on-fewer"]
    assert "(10 patients)" in verdict(result)
    assert "40 patients" in findings.qaly_finding(result.analysis)


def test_a_single_arm_with_a_typed_cost():
    result = analysed("single-arm", cost_difference=1000)
    assert treated(result)["icer"] == approx(1000 / 0.15)
    assert caveats(result).keys() == {"no-control-arm", "cost-typed-in"}


def test_a_ratio_over_almost_nothing_is_called_unstable():
    result = analysed("near-zero")
    assert "almost the same QALYs, so its cost per QALY is unstable" in verdict(result)
    assert "26,666" not in verdict(result)
    assert "0.000 more" not in findings.qaly_finding(result.analysis)
    assert "unstable-ratio" in caveats(result)
