import pandas as pd
import pytest

import valuesets
from tests.valuation.studies import DIMENSIONS, FAULTS, codes, frames, slopes, two_classes
from valuesets.files import xlsx_bytes

CLEAN = ("--ctto", FAULTS / "ctto.csv", "--model", "linear")


@pytest.fixture
def values(tmp_path):
    frames("singapore", 60)["ctto"].to_csv(tmp_path / "values.csv", index=False)
    return tmp_path / "values.csv"


def test_a_recipe_writes_a_value_set_that_loads(fit, tmp_path):
    found, notes = fit(
        "--recipe", "singapore", "--simulated", "--bootstrap", 50, "--out", tmp_path / "set.toml"
    )
    value_set, terms = valuesets.load(str(tmp_path / "set.toml")), found["estimate"]
    assert value_set.score(["11151"]) == pytest.approx(
        1 - (terms["PD5"] + terms["N45"]) / (1 - terms["intercept"])
    )
    assert found["simulated"]
    assert "simulated" in value_set.name
    assert "not the study's own" in notes
    assert "from 50 bootstrap samples" in notes


def test_flags_override_a_recipe(fit):
    changes = ["--term", "none", "--censor-at", "none", "--no-random-effects", "--exclude", "none"]
    found, _ = fit("--recipe", "canada", "--simulated", *changes)
    assert list(found["estimate"]) == ["intercept", "MO", "SC", "UA", "PD", "AD", "ln_sd_residual"]
    assert found["respondents"] == 1073


def test_compare_lists_the_candidates(fit):
    found, _ = fit("--recipe", "quebec", "--simulated", "--compare")
    assert len(found["candidates"]) == 3
    assert found["bic"] in [pytest.approx(candidate["bic"]) for candidate in found["candidates"]]


def test_each_latent_class_gets_a_file(fit, tmp_path):
    two_classes().to_csv(tmp_path / "choices.csv", index=False)
    options = ["--model", "linear", "--classes", 2, "--starts", 2]
    fit("--dce", tmp_path / "choices.csv", *options, "--out", tmp_path / "set.toml")
    assert sorted(path.name for path in tmp_path.glob("*.toml")) == ["set-class1.toml", "set-class2.toml"]


def test_a_renamed_column_is_found_and_a_bad_row_reported(fit, values):
    values.write_text(values.read_text().replace("value", "answer") + "S0001,99999,0.5,yes\n")
    found, notes = fit("--ctto", values, "--ctto-column", "value=answer")
    assert found["responses"] == 600
    assert "row 602: state ('99999')" in notes


def test_clean_files_raise_no_warning(fit):
    found, notes = fit(*CLEAN, "--dce", FAULTS / "dce.csv")
    assert codes(found, "warning") == []
    assert "Warning" not in notes


def test_every_warning_reaches_the_terminal_the_json_and_the_set_and_quotes_no_cell(fit, values, tmp_path):
    values.write_text(values.read_text() + "Hidden-id,secret,0.5,yes\n")
    options = ["--recipe", "singapore", "--no-ordered", "--bootstrap", 0, "--dce", FAULTS / "dce.csv"]
    found, notes = fit("--ctto", values, *options, "--exclude", "none", "--out", tmp_path / "set.toml")
    expected = ["simulated", "rows-left-out", "file-unused", "inconsistent"]
    assert codes(found, "warning") == expected
    written = valuesets.load(str(tmp_path / "set.toml")).definition.source.notes
    for caveat in found["caveats"][:4]:
        assert f"Warning: {caveat['text']}" in notes
        assert f"Warning: {caveat['text']}" in written
    assert not any(cell in f"{found} {written}" for cell in ("Hidden", "secret"))


def test_flagged_values_are_left_out_under_their_usual_name(fit):
    rows = pd.read_csv(FAULTS / "fb-flagged.csv")
    found, _ = fit("--ctto", FAULTS / "fb-flagged.csv", "--model", "linear", "--exclude", "flagged")
    assert found["responses"] == 1096
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(rows[rows["fb_flagged"] == 0])


def test_a_flagged_column_that_marks_nothing_is_no_error(fit, values):
    pd.read_csv(values).assign(flagged="no").to_csv(values, index=False)
    assert fit("--ctto", values, "--exclude", "flagged")[0]["responses"] == 600


def test_weights_that_could_be_body_weights_are_asked_for_then_applied(run, fit, tmp_path):
    rows = pd.read_csv(FAULTS / "wt.csv").eval("wt = 70 * wt")
    rows.to_csv(tmp_path / "wt.csv", index=False)
    file = ("--ctto", tmp_path / "wt.csv", "--model", "linear")
    refused = run("fit", *file, "--weights")
    assert refused.code == 2
    assert "--ctto-column weight=COLUMN" in refused.notes
    assert "also has wt" in refused.notes
    found, _ = fit(*file, "--weights", "--ctto-column", "weight=wt")
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(rows, rows["wt"])
    found, _ = fit(*file, "--recipe", "belgium", "--bootstrap", 0)
    assert "weights-not-recognised" in codes(found, "warning")


def test_a_recipes_rule_that_cannot_be_applied_warns(fit, tmp_path):
    frames("quebec", 100)["dce"].to_csv(tmp_path / "choices.csv", index=False)
    assert "rule-not-applied" in codes(
        fit("--dce", tmp_path / "choices.csv", "--recipe", "quebec")[0], "warning"
    )


def test_flags_hold_for_a_recipes_candidates(fit):
    found, _ = fit(
        "--ctto", FAULTS / "no-traditional.csv", "--recipe", "canada", "--compare", "--no-random-effects"
    )
    # An intercept, five slopes and a residual SD; then five severe terms; then one more.
    assert sorted(candidate["parameters"] for candidate in found["candidates"]) == [7, 12, 13, 13]
    assert not any("random intercept" in candidate["model"] for candidate in found["candidates"])


def test_named_years_are_read_in_place_of_a_detected_value(fit, tmp_path):
    rows = pd.read_csv(FAULTS / "ctto.csv")
    years = 10 * rows["value"].where(rows["value"] >= 0, rows["value"] + 1)
    book = {"Notes": pd.DataFrame({"a": [1]}), "Data": rows.assign(x=years, wtd=rows["value"] < 0, value=0.5)}
    (tmp_path / "book.xlsx").write_bytes(xlsx_bytes(book))
    found, _ = fit(
        "--ctto",
        tmp_path / "book.xlsx",
        "--ctto-sheet",
        "Data",
        "--ctto-column",
        "years=x",
        "--model",
        "linear",
    )
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out values.csv", "ends in .toml"),
        ("--simulated", "takes the place"),
        ("--classes 6-2", "a range such as"),
        ("--censor-at floor", "takes a utility"),
        ("--ctto-column answer", "ROLE=COLUMN"),
        ("--ctto-column value=value --ctto-column value=state", "two columns for value"),
        ("--ctto-column value=value --ctto-column years=value", "not both"),
        ("--ctto-sheet Data", "no sheets"),
        ("--dce-sheet Data", "is for a choice file"),
        ("--dce-column choice=best", "is for a choice file"),
        ("--bootstrap 3", "at least 50"),
        ("--bootstrap -1", "takes 0 to 100,000"),
        ("--seed -1", "takes 0 or more"),
        ("--exclude flagged", "needs a flagged column"),
        ("--exclude speeders", "needs a seconds column"),
        ("--exclude patterns", "needs choices between pairs"),
        ("--exclude reversals", "needs triplets"),
        ("--weights", "no weight, stratum or cluster column"),
        ("--recipe belgium --weights", "no weight, stratum or cluster column"),
        ("--recipe belgium --no-robust", "Add --no-weights"),
        ("--censor-at -1,0", "one lower limit"),
        ("--anchor low", "worst, mapped or"),
        ("--option-a 1", "is for a choice file"),
        ("--responses-sheet Data", "is for a file of responses"),
        (f"--responses {FAULTS / 'stacked.csv'}", "takes the place"),
        ("--triplets pairs", "has a worst option"),
        ("--starts 5", "is for latent classes"),
        ("--draws 64", "is for a mixed logit"),
        ("--name Mine", "Give --out"),
        (f"--out set.toml --name {'n' * 81}", "1 to 80 characters"),
    ],
)
def test_a_flag_that_cannot_be_applied_is_refused(run, flags, message):
    finished = run("fit", *CLEAN, *flags.split())
    assert (finished.code, finished.out) == (2, "")
    assert message in finished.notes


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--instrument EQ-5D-5L", "is of SF-6Dv2"),
        ("--values utility", "none was read"),
        ("--no-robust", "with triplets as pairs"),
        ("--classes 1 --membership age", "two or more"),
        ("--mixed --bootstrap 50", "too slow to bootstrap"),
        ("--dce-column choice=best", "is for a choice file"),
    ],
)
def test_a_flag_that_does_not_suit_a_simulated_study_is_refused(run, flags, message):
    finished = run("fit", "--recipe", "quebec", "--simulated", *flags.split())
    assert finished.code == 2
    assert message in finished.notes


def test_a_failed_fit_exits_2_with_its_warnings_and_writes_nothing(run, values, tmp_path):
    finished = run("fit", "--ctto", values, "--term", "severe", "--out", tmp_path / "set.toml")
    assert (finished.code, finished.out) == (2, "")
    assert "not identified" in finished.notes
    assert "Warning: The responses are simulated" in finished.notes
    assert not (tmp_path / "set.toml").exists()
