"""Files whose results were worked out by hand or by another program."""

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.patients.reading import CANADA, question, states_of, visits_of
from valuesets.patients import score

TRIALS = ["long.csv", "state-codes.csv", "wide-redcap.csv", "cdisc-qs.csv", "french.csv", "labels.xlsx"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flags"), [*((name, ()) for name in TRIALS), ("zero-based.csv", ("--first-level", 0))]
)
@pytest.mark.parametrize(("column", "rate"), [("qaly", 0), ("qaly_discounted_3.5", 0.035)])
def test_every_layout_of_the_trial(run, uploads, name, flags, column, rate):
    found = run("qaly", uploads / f"trial-{name}", "--value-set", CANADA, "--discount", rate, *flags).table
    expected = pd.read_csv(uploads / "trial-expected.csv")
    assert found["id"].tolist() == expected["id"].tolist()
    assert found["arm"].tolist() == ["Control"] * 3 + ["Treatment"] * 3
    np.testing.assert_allclose(found["qaly"], expected[column], atol=1e-6)


def test_levels_from_zero_are_asked_about(run, uploads):
    result = run("score", uploads / "trial-zero-based.csv", "--value-set", CANADA)
    assert (result.code, result.table) == (2, None)
    assert "--first-level 0" in result.notes


def test_deaths(run, uploads):
    found = run("qaly", uploads / "deaths.csv", "--value-set", CANADA).table
    assert found["qaly"].tolist() == [0.158375, 0.7627, 0.525475]


@pytest.mark.parametrize(
    ("id", "utilities"),
    [
        ("sf6dv2-uk-2020", [1, 0.811, 0.540, 0.296, -0.574]),
        ("sf6dv2-ca-qc-2024", [1, 0.640, 0.747, 0.583, -0.683]),
    ],
)
def test_sf6dv2(run, uploads, id, utilities):
    result = run("score", uploads / "sf6dv2.csv", "--value-set", id)
    np.testing.assert_allclose(result.table["utility"], [*utilities, np.nan], atol=1e-9)
    assert result.table["problem"][5] == "Physical functioning has levels 1 to 5, not '6'."
    assert "6 patient visits read = 5 scored + 0 dead + 0 incomplete + 1 impossible." in result.notes


def test_the_nhs_knee_file_is_detected_and_gives_its_own_index(reference):
    path = reference / "patients" / "nhs-proms-knee-wide.csv"
    visits, theirs = visits_of(path), pd.read_csv(path)
    assert list(visits.schedule) == ["Pre-op", "Post-op"]
    index = theirs[["Pre-Op Q EQ5D Index", "Post-Op Q EQ5D Index"]].to_numpy().ravel()
    scores = score(visits, valuesets.load("eq5d3l-uk-1997"))
    np.testing.assert_allclose(scores.utility, index, atol=1e-9)
    assert (scores.counts.scored, scores.counts.incomplete) == (5_750, 250)
    vas = theirs[["Pre-Op Q EQ VAS", "Post-Op Q EQ VAS"]].replace(999, np.nan)
    np.testing.assert_array_equal(visits.frame["vas"], vas.to_numpy().ravel())


@pytest.mark.parametrize(
    ("name", "columns", "instrument"),
    [
        ("eq5d5l_example.csv", ["MO", "SC", "UA", "PD", "AD"], "eq5d5l"),
        ("eq5d5l_example.xlsx", ["MO", "SC", "UA", "PD", "AD"], "eq5d5l"),
        ("eq5d3l_five_digit_example.xlsx", ["State"], "eq5d3l"),
    ],
)
def test_the_layouts_of_the_eq5d_package(reference, name, columns, instrument):
    path = reference / "patients" / name
    visits = visits_of(path)
    theirs = pd.read_csv(path) if name.endswith("csv") else pd.read_excel(path, engine="calamine")
    assert (visits.instrument.id, visits.layout.arm) == (instrument, "Group")
    assert states_of(visits) == theirs[columns].astype(str).agg("".join, axis=1).tolist()


@pytest.mark.parametrize("version", ["3L", "5L"])
def test_a_file_with_both_versions(reference, version):
    path = reference / "patients" / "paired-3l-5l.csv"
    assert list(question(path).options) == ["eq5d3l", "eq5d5l"]
    visits = visits_of(path, instrument=f"EQ-5D-{version}")
    profiles = pd.read_csv(path, dtype=str)[f"profile{version}"]
    complete = profiles.str.fullmatch("[1-5]{5}").fillna(False)
    assert len(visits.frame) == 3_749
    assert pd.Series(states_of(visits))[complete].tolist() == profiles[complete].tolist()


def test_a_trial_that_is_already_scored(reference):
    path = reference / "patients" / "pbs-trial.csv"
    assert question(path).field == "time_unit"
    visits, theirs = visits_of(path, times={"1": 0, "2": 6, "3": 12}), pd.read_csv(path)
    np.testing.assert_allclose(np.c_[visits.frame["utility"], visits.costs[0].amounts], theirs[["e", "c"]])
    np.testing.assert_allclose(visits.frame["years"], (theirs["time"] - 1) / 2)
    assert visits.layout.arm == "trt"
