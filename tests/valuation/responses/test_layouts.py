"""Simulated response files in the layouts of real ones give what the clean files do."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.valuation.studies import (
    CHOICES,
    DIMENSIONS,
    FAULTS,
    TRUE_STEPS,
    VALUES,
    codes,
    flags,
    frames,
    linear,
    read,
    responses,
    slopes,
    steps,
    texts,
)
from valuesets.errors import UnreadableFileError
from valuesets.files import xlsx_bytes
from valuesets.sets.instruments import EQ5D3L, EQ5DY3L


def test_the_clean_files_give_least_squares_a_logit_and_the_truth(fit):
    assert linear(fit(*flags("--ctto ctto.csv --model linear"))[0]) == slopes(VALUES)
    logit = sm.Logit(CHOICES["choice"] == "A", steps(CHOICES["state_b"]) - steps(CHOICES["state_a"])).fit(
        disp=0
    )
    assert linear(fit(*flags("--dce dce.csv --model linear"))[0]) == pytest.approx(
        list(logit.params), abs=1e-4
    )
    assert linear(fit(*flags("--ctto ctto.csv --dce dce.csv --model linear"))[0]) == pytest.approx(
        TRUE_STEPS, abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "clean"),
    [
        ("--responses stacked.csv", "--ctto ctto.csv --dce dce.csv"),
        ("--responses stacked.csv --values disutility --option-a 1", "--ctto ctto.csv --dce dce.csv"),
        ("--ctto stacked.csv --dce stacked.csv", "--ctto ctto.csv --dce dce.csv"),
        ("--responses ctto.csv", "--ctto ctto.csv"),
        ("--ctto disutility.csv", "--ctto ctto.csv"),
        ("--ctto method-tto.csv", "--ctto ctto.csv"),
        ("--ctto dimension-names.csv", "--ctto ctto.csv"),
        ("--ctto ctto.csv --dce dce-01.csv", "--ctto ctto.csv --dce dce.csv"),
        ("--ctto ctto.csv --dce dce-long.csv", "--ctto ctto.csv --dce dce.csv"),
        ("--ctto ctto.csv --dce dce-swapped.csv --option-a B", "--ctto ctto.csv --dce dce.csv"),
        ("--ctto disutility-few-wtd.csv --values disutility", "--ctto utility-few-wtd.csv"),
    ],
)
def test_a_file_gives_what_the_clean_one_does(fit, given, clean):
    (found, _), (expected, _) = (fit(*flags(each), "--model", "linear") for each in (given, clean))
    assert found["estimate"] == pytest.approx(expected["estimate"])
    assert (found["respondents"], found["responses"]) == (expected["respondents"], expected["responses"])
    assert codes(found, "warning") == []


def test_what_was_inferred_or_passed_over_is_said(fit):
    found, _ = fit(*flags("--responses stacked.csv --model linear"))
    assert {"read-as-disutilities", "read-as-option-a"} <= set(codes(found, "note"))
    found, notes = fit(*flags("--ctto stacked.csv --model linear"))
    assert linear(found) == slopes(VALUES)
    assert "also holds 1,200 choices, which the fit leaves out. See --responses" in notes


def test_weights_named_wt_are_applied(fit):
    rows = pd.read_csv(FAULTS / "wt.csv")
    assert linear(fit(*flags("--ctto wt.csv --model linear --weights"))[0]) == slopes(rows, rows["wt"])


def test_durations_are_found_under_other_names_or_pointed_out():
    rows = pd.read_csv(FAULTS / "duration-other-names.csv")
    years = rows[["life_years_a", "life_years_b"]].to_numpy().tolist()
    assert read(dce=rows).study.choices.years.tolist() == years
    for names in (("Duration 1", "Duration 2"), ("leftYears", "rightYears")):
        renamed = rows.set_axis([*rows.columns[:4], *names], axis=1)
        assert read(dce=renamed).study.choices.years.tolist() == years
    unknown = read(dce=rows.set_axis([*rows.columns[:4], "T_a", "T_b"], axis=1))
    assert "'T_a' and 'T_b'" in texts(unknown.caveats)["durations-not-recognised"]


def levels(codes, names):
    return {name: codes.astype(str).str[at] for at, name in enumerate(names)}


@pytest.mark.parametrize(
    "choices",
    [
        CHOICES.assign(choice=(CHOICES["choice"] == "B").astype(int)),
        CHOICES.assign(choice=CHOICES["choice"] == "A"),
        CHOICES.assign(choice=CHOICES["choice"].map({"A": "Left", "B": "Right"})),
        CHOICES.assign(choice=CHOICES["state_a"].where(CHOICES["choice"] == "A", CHOICES["state_b"])),
        CHOICES.assign(years_a=10, years_b=10),
        CHOICES.set_axis(["resp_id", "HS1", "HS2", "response"], axis=1),
        CHOICES[["respondent", "choice"]].assign(
            **levels(CHOICES["state_a"], [f"A_{name}" for name in DIMENSIONS]),
            **levels(CHOICES["state_b"], [f"B_{name}" for name in DIMENSIONS]),
        ),
        pd.read_csv(FAULTS / "dce-long.csv").drop(columns="task"),
        pd.read_csv(FAULTS / "dce-long.csv").drop(columns="alt"),
        pd.read_csv(FAULTS / "dce-long.csv").sort_values("alt", ascending=False, kind="stable"),
    ],
)
def test_other_layouts_of_choices_are_read_alike(choices):
    assert responses(read(dce=choices).study) == responses(read(dce=CHOICES).study)


def test_other_stacked_layouts_are_read_alike():
    expected = responses(read(ctto=VALUES, dce=CHOICES).study)
    labelled = pd.concat([VALUES.assign(type="cTTO"), CHOICES.assign(type="Discrete choice")])
    european = labelled.to_csv(index=False, sep=";", decimal=",", na_rep="NA")
    for file in (labelled, labelled.drop(columns="type"), european, xlsx_bytes({"All": labelled})):
        reading = read(responses=file)
        assert responses(reading.study) == expected
        assert reading.study.traits.empty


def test_a_stacked_file_keeps_its_tasks_apart_and_its_row_numbers():
    values = VALUES.assign(kind=np.where(VALUES.index < 30, "tTTO", "cTTO"))
    rows = pd.concat([values, CHOICES.assign(kind="DCE")], ignore_index=True)
    rows.loc[40, "kind"], rows.loc[1300, "choice"] = "VAS", "D"
    reading = read(responses=rows)
    assert reading.study.trade_offs.traditional.sum() == 30
    assert sorted(reading.problems["row"]) == [42, 1302]


def test_triplets_with_a_row_for_each_option_are_read_and_a_broken_task_is_listed():
    wide = frames("quebec", 30)["dce"].reset_index(names="task")
    options = {
        "A": (wide["state_a"], wide["years_a"]),
        "B": (wide["state_b"], wide["years_b"]),
        "dead": ("dead", None),
    }
    parts = [
        wide[["respondent", "task"]].assign(
            state=state, years=years, chosen=wide["choice"] == name, worst=wide["worst"] == name
        )[(wide["worst"] != "") | (name != "dead")]
        for name, (state, years) in options.items()
    ]
    long = pd.concat(parts).sort_values("task", kind="stable").reset_index(drop=True)
    assert responses(read(dce=long).study) == responses(read(dce=wide).study)
    long.loc[[0, 1], "chosen"], long.loc[2, "state"] = True, "999999"
    broken = read(dce=long.drop(index=4))
    assert list(broken.problems["row"]) == [2, 3, 4, 5, 6]
    assert len(broken.study.choices) == len(wide) - 3


def test_columns_that_only_look_like_kinds_or_durations_change_nothing():
    values = VALUES.assign(first_task=np.where(VALUES["respondent"] % 2, "TTO", "DCE"))
    sums = {f"lss_{side}": steps(CHOICES[f"state_{side}"]).sum(axis=1) + 5 for side in "ab"}
    pain = {f"pain_{side}": steps(CHOICES[f"state_{side}"])["PD"] + 1 for side in "ab"}
    reading = read(ctto=values, dce=CHOICES.assign(**sums, **pain))
    assert responses(reading.study) == responses(read(ctto=VALUES, dce=CHOICES).study)
    assert [caveat.code for caveat in reading.caveats if caveat.level == "warning"] == []


def test_a_respondents_own_health_is_not_taken_for_the_state_valued():
    own = levels(VALUES.groupby("respondent")["state"].transform("last"), DIMENSIONS)
    with pytest.raises(UnreadableFileError, match="never vary within a respondent"):
        read(ctto=VALUES.rename(columns={"state": "shown"}).assign(**own))


def test_plain_tto_beside_ctto_is_not_guessed():
    reading = read(ctto=VALUES.assign(method=np.where(VALUES.index < 30, "TTO", "cTTO")))
    assert list(reading.problems["problem"]) == ["method ('TTO') is not cTTO or tTTO"] * 30


@pytest.mark.parametrize(("prefix", "instrument"), [("eq5d3l", EQ5D3L), ("EQ-5D-Y", EQ5DY3L)])
def test_the_columns_may_name_the_instrument(prefix, instrument):
    rows = pd.read_csv(FAULTS / "three-level.csv")
    named = rows.drop(columns="state").assign(**levels(rows["state"], [f"{prefix} {d}" for d in DIMENSIONS]))
    assert read(ctto=named).study.instrument is instrument
