"""The model's verdict with and without the severity weight, under every value set."""

import pytest

import valuesets
from tests.outcomes.submission.staged_trial import SIMULATED, TRIAL
from valuesets.figures.submission import model as figures
from valuesets.outcomes.submission import workbook
from valuesets.pipeline.submission_json import of_chosen

UK, CROSSWALK, CANADA = "eq5d5l-uk-2026", "eq5d3l-uk-1997-crosswalk", "eq5d5l-ca-2016"
MODEL = "Arm,Progression-free,Progressed,Cost\nUsual care,{},0.3,20000\nNew,{},0.3,50500\n"


@pytest.fixture
def oncology(saved):
    def submission(sets=(UK, CROSSWALK, CANADA), years=0.4, lifetime_qalys="model"):
        model = saved(MODEL.format(years, years + 1))
        choices = {"health_state": "progression", "model": model, "lifetime_qalys": lifetime_qalys}
        return valuesets.analyse(SIMULATED / "oncology.csv", list(sets), agency="nice", **choices).submission

    return submission


def models(submission):
    return {id: each["model"] for id, each in of_chosen(submission, across_sets=True)["value_sets"].items()}


def test_the_json_the_workbook_and_the_figures_give_the_same_two_verdicts(oncology):
    submission = oncology()
    found = of_chosen(submission)
    assert (found["model"]["best_arm"], found["model"]["best_arm_weighted"]) == ("Usual care", "New")
    assert found["severity"]["weighted_icers"]["New"] == pytest.approx(24_273, abs=0.5)
    sheet = workbook.sheets(submission, ())["Your model"].query("Arm == 'New'").set_index("Id")
    table = figures.every_set(submission).table.set_index("Value set")
    for id, model in models(submission).items():
        icer, row = model["arms"]["New"]["icer"], sheet.loc[id]
        # NICE's range is £25,000 to £35,000.
        assert icer > 35_000 > icer / 1.7
        best, cell = ("New", "Yes") if icer / 1.7 < 25_000 else ("Usual care, then New", "Within the range")
        assert (model["best_arm"], ", then ".join(model["best_in_range_weighted"])) == ("Usual care", best)
        assert (row["Best arm, unweighted"], row["Best arm, weighted"]) == ("Usual care", best)
        assert row["Weighted ICER"] == pytest.approx(icer / 1.7)
        verdicts = table.loc[row["Value set"], ["Good value, unweighted", "Good value, weighted"]]
        assert verdicts.tolist() == ["No", cell]
    low, *_, high = sorted(sheet["Weighted ICER"])
    title = figures.across_sets(submission).title
    assert f"severity-weighted cost per QALY runs from £{low:,.0f} to £{high:,.0f}" in title


def test_the_weight_moves_with_a_set_that_has_norms_for_the_same_population(oncology):
    # With these years, current care's QALYs are just over 5% of the population's under one set alone.
    submission = oncology(years=0.88)
    found = models(submission)
    alone = {id: oncology([id], years=0.88).shortfall.weight for id in (UK, CROSSWALK)}
    assert alone == {UK: 1.2, CROSSWALK: 1.7}
    assert {id: (found[id]["weight"], found[id]["weight_from"]) for id in (UK, CROSSWALK, CANADA)} == {
        UK: (1.2, UK),
        CROSSWALK: (1.7, CROSSWALK),
        CANADA: (1.2, UK),
    }
    assert "afresh under" in submission.weights_across_sets


def test_lifetime_qalys_that_are_typed_in_give_every_set_one_weight(oncology):
    found = models(oncology(lifetime_qalys=1.5))
    assert {(each["weight"], each["weight_from"]) for each in found.values()} == {(1.2, UK)}


@pytest.mark.parametrize("flags", [[], ["--agency", "zin", "--lifetime-qalys", 1, "--norms", "belgium-2018"]])
def test_with_no_weight_there_is_no_weighted_verdict(printed, saved, flags):
    model = saved("Arm,Stable,Cost\nOld,2,0\nNew,3,100\n", "model.csv")
    found = printed("states", saved(TRIAL), "--health-state", "stage", "--model", model, *flags)["model"]
    assert (found["best_arm"], found["best_arm_weighted"], found["weight"]) == ("New", None, None)


def test_of_three_arms_the_one_shown_is_the_best_with_the_weight(saved):
    # A gains 0.8 QALYs for £8,000, and B 1.6 for £38,000. B's step of £37,500 is £22,059 at a weight of 1.7.
    model = saved("Arm,Stable,Cost\nOld,1,0\nA,2,8000\nB,3,38000\n", "model.csv")
    choices = {"health_state": "stage", "model": model, "lifetime_qalys": 0.1, "norms": "england-dsu-2022"}
    result = figures.result(valuesets.analyse(saved(TRIAL), agency="nice", **choices).submission)
    assert "B costs £23,750 per QALY, or £13,971 with the severity weight" in result.title
    assert "A is the best value. With the severity weight of 1.7, B is the best value." in result.caption
