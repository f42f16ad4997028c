"""Files whose columns were once misread. The figures are worked by hand from England's 2018 value set."""

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.paths import DATA
from tests.patients.reading import CANADA, question, visits_of
from valuesets.caveats import ChoiceNeeded
from valuesets.patients import answer, example_trial, template

READING, TRIALS = DATA / "faults" / "reading", DATA / "faults" / "trials"
ENGLAND = ("--value-set", "eq5d5l-england-2018")
PAIR = [0.865, 0.5405]


def still_asked(file, choices):
    try:
        return getattr(visits_of(file, **choices).time_obstacle, "field", None)
    except ChoiceNeeded as further:
        return further.field


def warnings_of(visits):
    return [caveat.code for caveat in visits.caveats if caveat.level == "warning"]


@pytest.mark.parametrize(
    ("name", "flags", "ids"),
    [
        ("redcap-arm-in-event", (), [1, 2]),
        ("row-number-as-id", (), [1, 2]),
        ("row-id-beats-patient-id", (), ["P1", "P2"]),
        ("castor-survey", ("--first-level", 0), [1, 2]),
        ("redcap-two-languages", (), [1, 2]),
        ("redcap-repeating", ("--horizon", "12m"), [1, 2]),
    ],
)
def test_the_pair(run, name, flags, ids):
    found = run("qaly", READING / f"{name}.csv", *ENGLAND, *flags)
    assert found.table["id"].tolist() == ids
    assert found.table["qaly"].tolist() == pytest.approx(PAIR, abs=0.002 if "repeat" in name else 1e-9)
    assert found.table["arm"].tolist() == ([1, 2] if "arm" in name else ["All patients"] * 2)
    assert "Warning" not in found.notes


@pytest.mark.parametrize(
    ("name", "flags", "utilities"),
    [
        ("limesurvey-codes.csv", ENGLAND, [0.302]),
        ("qualtrics-header-rows.csv", ENGLAND, [0.73, 0.302]),
        ("names-scare-ax.csv", ENGLAND, [0.302]),
        ("later-visits-ignored.csv", (), [0.5, 0.7, 0.9, 0.6, 0.6, 0.7]),
    ],
)
def test_scored_with_no_question(run, name, flags, utilities):
    found = run("score", READING / name, *flags)
    assert found.table["utility"].tolist() == pytest.approx(utilities)
    assert "Warning" not in found.notes


@pytest.mark.parametrize(
    ("name", "flags", "reply", "total"),
    [
        ("reversed-levels.csv", ENGLAND, "--level-order worst-first", 4.891),
        ("reversed-labelled.sav", ENGLAND, "--trust labels", 4.891),
        ("words-against-numbers.csv", ENGLAND, "--trust labels", 0.603),
        ("two-measures.csv", (), "--utility EQ.INDEX", 0.8),
        (
            "visit-item-transposed.csv",
            ENGLAND,
            "--column-numbers visit-first",
            0.302 + 0.649 + 0.779 + 0.879 + 1,
        ),
    ],
)
def test_scored_after_a_question(run, name, flags, reply, total):
    asked = run("score", READING / name, *flags)
    assert asked.code == 2
    assert all(word in asked.notes for word in reply.split())
    assert run("score", READING / name, *flags, *reply.split()).table["utility"].sum() == pytest.approx(total)


@pytest.mark.parametrize(
    ("name", "flags", "reply", "qalys"),
    [
        ("deaths-by-visit.csv", (), ("--time-unit", "months"), [0.7, 0.325, 0.1]),
        ("qol-by-month.csv", (), ("--time-unit", "months"), [0.6, 0.7]),
        ("other-index.csv", (), ("--utility", "qol"), [0.85, 0.45]),
        ("minus-one-utility.csv", (), ("--minus-one", "missing"), [0.5, 0.6]),
        ("relative-visit.csv", ENGLAND, ("--skip-visit", "30-Day Follow-up"), [0.4072]),
    ],
)
def test_qalys_after_a_question(run, name, flags, reply, qalys):
    asked = run("qaly", READING / name, *flags)
    assert (asked.code, reply[0] in asked.notes) == (2, True)
    assert run("qaly", READING / name, *flags, *reply).table["qaly"].tolist() == pytest.approx(
        qalys, abs=5e-5
    )


def test_alphabetical_codes_with_the_right_labels(run):
    file = READING / "stata-encode.dta"
    assert "--trust labels" in run("qaly", file, "--value-set", CANADA).notes
    found = run("qaly", file, "--value-set", CANADA, "--trust", "labels").table
    expected = pd.read_csv(DATA / "uploads" / "trial-expected.csv")
    np.testing.assert_allclose(found["qaly"].dropna(), expected["qaly"].dropna(), atol=1e-6)


def test_dates_with_the_year_first(run):
    command = (READING / "dated-year-first.csv", "--value-set", CANADA)
    assert run("score", *command).code == 0
    assert "--date-order year-first" in run("qaly", *command).notes
    years = visits_of(command[0], date_order="year-first").frame["years"]
    np.testing.assert_array_equal(years, visits_of(READING / "dated.csv").frame["years"])


@pytest.mark.parametrize("choices", [{}, {"cost": "totalcost"}])
@pytest.mark.parametrize("name", ["arm-lost.csv", "total-cost.csv"])
def test_an_arm_and_a_total_cost_under_other_names(name, choices):
    new = valuesets.analyse(READING / name, **choices).summary().set_index("arm").loc["New"]
    assert new["qalys"] == pytest.approx(0.1583, abs=5e-5)
    assert [new["cost"], new["icer"]] == pytest.approx([250, 1579], abs=0.5)


def test_a_total_on_each_patients_last_row():
    assert [cost.kind for cost in visits_of(TRIALS / "total-last-row.csv").costs] == ["total"]


def test_a_second_cost_column_is_asked_about_only_when_costs_are_needed(run):
    file = TRIALS / "two-cost-columns.csv"
    assert run("qaly", file).code == 0
    assert "--further-costs count" in run("analyse", file).notes
    arms = valuesets.analyse(file, further_costs="count").summary().iloc[1]
    assert [arms["cost"], arms["icer"]] == pytest.approx([5800, 38667], abs=0.5)
    asked = visits_of(file).cost_obstacle
    assert "'intervention_cost' also holds costs" in asked.question
    both, one = (visits_of(file, **answer(asked, option)) for option in ("count", "ignore"))
    assert [(cost.name, cost.kind) for cost in both.costs] == [
        ("cost", "period"),
        ("intervention_cost", "one-off"),
    ]
    assert [cost.name for cost in one.costs] == ["cost"]
    assert (both.cost_obstacle, one.cost_obstacle, warnings_of(both), warnings_of(one)) == (
        None,
        None,
        [],
        [],
    )


@pytest.mark.parametrize(
    "name",
    [
        "reversed-levels.csv",
        "reversed-labelled.sav",
        "two-measures.csv",
        "relative-visit.csv",
        "visit-item-transposed.csv",
        "minus-one-utility.csv",
        "dated-year-first.csv",
        "qol-by-month.csv",
        "castor-survey.csv",
    ],
)
def test_each_option_of_a_question_settles_it(name):
    asked = question(READING / name)
    assert asked.rows
    assert len(asked.options) > 1
    for option in asked.options:
        assert still_asked(READING / name, answer(asked, option)) != asked.field


@pytest.mark.parametrize("name", sorted(path.name for path in (DATA / "uploads").glob("trial-*")))
def test_clean_files_raise_no_warning(name):
    if "expected" not in name:
        choices = {"first_level": 0} if "zero" in name else {}
        assert warnings_of(visits_of(DATA / "uploads" / name, **choices)) == []


def test_nor_do_the_example_and_the_template():
    assert warnings_of(visits_of(example_trial())) == warnings_of(visits_of(template())) == []


@pytest.mark.parametrize(
    ("role", "code"), [("death", "death-unused"), ("arm", "no-arm"), ("cost", "cost-unused"), ("id", "no-id")]
)
def test_setting_a_column_to_none_warns(role, code):
    assert code in warnings_of(visits_of(example_trial(), **{role: None}))
