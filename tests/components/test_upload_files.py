"""Awkward files reach their right results by clicking. The figures were worked out by hand."""

import pytest

from tests.components.uploading import FAULTS, qalys, result, scores, understood, upload
from tests.pages import downloaded_table, sees

ENGLAND = ("choose", "Value set", "England 2018 (EQ-5D-5L")
CANADA = ("choose", "Value set", "Canada 2016")
TO_QALYS = ("click", "See their QALYs")
PAIR = [0.865, 0.5405]
DATED = [1.383455, -0.015284, 1.602700, 1.735553, 1.308107]


def follow(dashboard, file, steps):
    upload(dashboard, FAULTS / f"{file}.csv")
    for action, *arguments in steps:
        getattr(dashboard, action)(*arguments)


def until(months):
    return [("follow", "results?tab=qalys"), ("fill", "Horizon", months)]


QALYS = {
    "castor-survey": ([("click", "EQ-5D-5L"), ("click", "counted from 0"), ENGLAND], PAIR),
    "redcap-arm-in-event": ([ENGLAND], PAIR),
    "redcap-two-languages": ([ENGLAND], PAIR),
    "redcap-repeating": ([ENGLAND, *until(12)], PAIR),
    "row-id-beats-patient-id": ([ENGLAND], PAIR),
    "row-number-as-id": ([ENGLAND], PAIR),
    "dated": ([CANADA, *until(24)], DATED),
    "deaths-by-visit": ([TO_QALYS, ("click", "Months")], [0.7, 0.325, 0.1]),
    "qol-by-month": ([("follow", "results?tab=qalys"), ("click", "Months")], [0.6, 0.7]),
    "other-index": ([("click", "qol")], [0.85, 0.45]),
    "minus-one-utility": ([("click", "it is missing")], [0.5, 0.6]),
    "relative-visit": (
        [
            ENGLAND,
            TO_QALYS,
            ("click", "I will give the times"),
            ("choose", "Leave out", "30-Day"),
            ("click", "Use these"),
        ],
        [0.4072],
    ),
    # (0.5 + 2 x 0.7 + 0.9) / 4 and (0.6 + 2 x 0.6 + 0.7) / 4
    "later-visits-ignored": (
        [TO_QALYS, ("fill", "Time of Em 1", 6), ("fill", "Time of Em 2", 12), ("click", "Use these times")],
        [0.7, 0.625],
    ),
}
UTILITIES = {
    "limesurvey-codes": ([ENGLAND], 0.302),
    "names-scare-ax": ([ENGLAND], 0.302),
    "qualtrics-header-rows": ([ENGLAND], 0.73 + 0.302),
    "reversed-levels": ([("click", "reverse the levels"), ENGLAND], 4.891),
    "two-measures": ([("click", "EQ.INDEX")], 0.8),
    "words-against-numbers": ([("click", "The words"), ENGLAND], 0.603),
    "visit-item-transposed": ([("click", "The visit:"), ENGLAND], 0.302 + 0.649 + 0.779 + 0.879 + 1),
}
COSTS = {
    "reading/arm-lost": ([], 250, 1579),
    "reading/total-cost": ([], 250, 1579),
    "trials/baseline-cost": (
        [("follow", "results?tab=cost-effectiveness"), ("click", "count")],
        4800,
        160_000,
    ),
    "trials/total-last-row": ([], 3950, 28_727),
    "trials/two-cost-columns": ([("go", "Committee pack"), ("click", "Yes: count it")], 5800, 38_667),
}


@pytest.mark.parametrize("file", QALYS)
def test_qalys(dashboard, file):
    steps, expected = QALYS[file]
    follow(dashboard, f"reading/{file}", steps)
    tolerance = 2e-3 if file == "redcap-repeating" else 1e-4
    assert list(qalys(dashboard).values()) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("file", UTILITIES)
def test_utilities(dashboard, file):
    steps, total = UTILITIES[file]
    follow(dashboard, f"reading/{file}", steps)
    assert result(dashboard).trial.scores.utility.sum() == pytest.approx(total, abs=1e-3)


@pytest.mark.parametrize("file", COSTS)
def test_costs(dashboard, file):
    steps, cost, icer = COSTS[file]
    follow(dashboard, file, steps)
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.sees(f"£{cost:,}", f"£{icer:,}")


def test_the_order_of_a_date_is_asked_with_its_rows_and_can_be_changed(dashboard):
    follow(dashboard, "reading/dated-year-first", [])
    assert dashboard.tables[0]["visit_date"][0] == "22-01-07"
    dashboard.follow("results?tab=patients")
    dashboard.click("day")
    dashboard.click("Change this answer")
    dashboard.click("year")
    dashboard.follow("results?tab=qalys")
    dashboard.choose(*CANADA[1:])
    dashboard.fill("Horizon", 24)
    assert qalys(dashboard)["P01"] == pytest.approx(DATED[0], abs=1e-5)


def test_an_arm_keeps_its_fraction(dashboard):
    follow(dashboard, "reading/half-sign", [])
    assert "Dose ½" in understood(dashboard).index
    assert "Dose ½" in scores(dashboard)["arm"].tolist()


@pytest.mark.long
def test_a_browser_takes_two_awkward_files_to_their_answers(visitor):
    visitor.open("upload")
    visitor.upload(FAULTS / "reading" / "arm-lost.csv")
    visitor.tab("Columns")
    visitor.choose("Role of rand", "Not used")
    sees(visitor, "all patients are one group")
    visitor.click("as the arm")
    visitor.tab("Summary")
    visitor.click("See their QALYs")
    sees(visitor, "0.158 more QALYs")

    visitor.go("Upload")
    visitor.click("Replace")
    visitor.upload(FAULTS / "reading" / "redcap-two-languages.csv")
    sees(visitor, "your choice of arm was dropped")
    visitor.choose(*ENGLAND[1:])
    by_patient = downloaded_table(visitor, "Download the scores").groupby("record_id")["utility"].mean()
    assert by_patient.tolist() == pytest.approx(PAIR)
    visitor.click("See their QALYs")
    # The mean of the pair, less that of their baselines, 0.73 and 0.302.
    sees(visitor, "patients gain 0.187 QALYs")
