"""The user's own model under a value set. Expected values are worked by hand."""

import pytest

from tests.outcomes.submission.staged_trial import TRIAL, VARIANCE

MODEL = "Arm\tstable\tWorse\tDead\tTotal cost\nOld\t1.000\t2\t7\t£10,000\nNew\t2.000\t2\t6\t£34,000\n"


def test_a_balanced_trial_and_a_model(printed, saved):
    found = printed("states", saved(TRIAL), "--health-state", "Stage", "--model", saved(MODEL, "model.txt"))
    stable = found["states"]["Stable"]
    assert [each["mean"] for each in found["states"].values()] == pytest.approx([0.8, 0.6])
    assert (stable["patients"], stable["answers"], stable["se"]) == (4, 4, pytest.approx(VARIANCE**0.5))
    new = found["model"]["arms"]["New"]
    assert (new["total_qalys"], new["icer"]) == pytest.approx((2.8, 30_000))
    assert new["qalys"]["se"] == pytest.approx(stable["se"])  # The years in Worse cancel.
    assert "state-few-patients" in found["codes"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("Arm,Stable,Cured,Cost\nA,1,1,5\nB,1,2,9\n", "'Cured', which has no utility"),
        ("Arm,Stable,Cost\nA,-1,5\nB,1,9\n", "years from 0 to 150 in 'Stable'"),
        ("Arm,Stable,Cost\nA,1,\nB,1,9\n", "a cost in 'Cost'"),
        ("Arm,Stable,Cost\nA,1,5\na,2,9\n", "a name of its own"),
        ("Arm,Stable,Worse\nA,1,5\nB,2,9\n", "one headed Cost"),
    ],
)
def test_a_model_that_cannot_be_used(run, saved, model, message):
    finished = run("states", saved(TRIAL), "--health-state", "stage", "--model", saved(model, "model.csv"))
    assert message in finished.notes


@pytest.mark.parametrize(
    ("arms", "is_doubted"), [(("Drug", "Usual care"), True), (("Usual care", "Drug"), False)]
)
def test_a_model_with_its_control_second_is_doubted(printed, saved, arms, is_doubted):
    model = saved("Arm,Stable,Cost\n{},2,900\n{},1,100\n".format(*arms), "model.csv")
    flags = ["--model", model, "--lifetime-qalys", "model", "--norms", "england-dsu-2022"]
    found = printed("states", saved(TRIAL), "--health-state", "stage", *flags)
    assert [each["code"] for each in found["caveats"]].count("model-order") == is_doubted
