"""The Start page, and the examples that it offers."""

import pytest

from tests.pages import file_of
from valuesets.figures.sets.recovery import GAIN, recovery
from valuesets.patients import example_trial
from valuesets.sets.shipped import built_in

OWN = "id,arm,month,state\nA,X,0,12345\nA,X,12,11222\nB,Y,0,21345\nB,Y,12,21222\n"


def test_a_recovery_is_worth_the_difference_between_its_states():
    # The worst and best states, as Belgium's and Canada's papers print them.
    figure = recovery([built_in("eq5d5l-ca-2016"), built_in("eq5d5l-be-2022")], "55555", "11111")
    assert figure.table[GAIN].tolist() == pytest.approx([1 + 0.532, 0.949 + 0.148], abs=1e-3)
    assert figure.title.endswith("from 1.10 QALYs (Canada 2016) to 1.53 (Belgium 2022)")
    figure.chart.to_dict(validate=True)


def test_the_chart_follows_the_recovery_chosen(dashboard):
    def finding():
        return dashboard.texts("header")[-1]

    dashboard.open()
    assert "(Germany 2018)" in finding()
    dashboard.click("Walking improves")
    assert "(Indonesia 2017)" in finding()


@pytest.mark.parametrize(
    ("label", "title", "words"),
    [
        ("made-up patient", "Compare", "Show the arithmetic"),
        ("simulated audit", "Results", "from Pre-op to Post-op"),
        ("simulated trial", "Results", "per QALY"),
        ("simulated model", "For a model", "Remission"),
    ],
)
def test_each_example_is_one_click_from_its_first_answer(dashboard, label, title, words):
    dashboard.open()
    dashboard.click(label)
    assert dashboard.title == title
    assert dashboard.charts
    dashboard.sees(words)


def test_the_simulated_model_does_not_pass_to_a_visitor_s_file(dashboard):
    dashboard.open()
    dashboard.click("simulated model")
    assert dashboard.app.session_state["settings"].options.submission.has_model
    dashboard.go("Upload")
    dashboard.upload(file_of(example_trial().replace(b"SIM-", b"P")))
    assert not dashboard.app.session_state["settings"].options.submission.has_model


def test_the_example_has_a_uk_set_and_pounds_and_leaves_no_choice_behind(dashboard):
    dashboard.open("results?tab=cost-effectiveness")
    dashboard.click("example")
    dashboard.sees("United Kingdom 2026", "£")
    assert dashboard.texts("warning") == []
    dashboard.go("Upload")
    assert "Keep this value set" not in dashboard.labels("button")
    dashboard.upload(file_of(OWN))
    dashboard.follow("results?tab=qalys")
    dashboard.sees("Nobody chose the value set")


def test_the_example_keeps_a_set_that_the_visitor_chose(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(OWN))
    dashboard.choose("Value set", "Belgium 2022")
    dashboard.click("Remove this file")
    dashboard.click("example")
    assert dashboard.control("Value set").value == "eq5d5l-be-2022"


def test_start_does_not_offer_to_put_the_example_in_place_of_a_visitor_s_file(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(OWN))
    dashboard.go("Start")
    assert [label for label in dashboard.labels("button") if "Try" in label] == ["Try a made-up patient"]
    dashboard.click("Answer it for trial.csv")
    assert dashboard.title == "Compare"
