"""Which arm the others are set against."""

import pytest
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import analysed, treated, trial


def test_a_cost_typed_for_the_reference_is_still_that_arm_s():
    found = valuesets.analyse(trial().drop(columns="cost"), cost_difference={"New": 600}, reference_arm="New")
    assert found.summary().loc[1, ["arm", "cost"]].tolist() == ["Control", -600]
    assert found.summary().loc[0, "icer"] == approx(8000)


@pytest.mark.parametrize("control", ["No treatment (waiting list)", "Waiting list", "Routine care"])
def test_an_untreated_arm_is_the_reference(control):
    found = valuesets.analyse(trial().replace({"Control": control, "New": "CBT"})).summary()
    assert (found["arm"].tolist(), found.loc[1, "qalys"]) == ([control, "CBT"], approx(0.075))


def test_usual_care_alone_is_the_reference():
    result = analysed("reference-arm")
    assert (result.summary()["arm"][0], treated(result)["icer"]) == ("Usual care", approx(15_000))
