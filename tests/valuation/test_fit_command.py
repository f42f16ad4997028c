import json

import pytest
from typer.testing import CliRunner

import valuesets
from tests.valuation.studies import frames, two_classes
from valuesets.cli import cli
from valuesets.errors import ValueSetsError


def fit(*arguments):
    result = CliRunner().invoke(cli, ["fit", *map(str, arguments)], catch_exceptions=False)
    return json.loads(result.stdout), result.stderr


@pytest.fixture
def values(tmp_path):
    frames("singapore", 60)["ctto"].to_csv(tmp_path / "values.csv", index=False)
    return tmp_path / "values.csv"


def test_a_recipe_writes_a_value_set_that_loads(tmp_path):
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


def test_flags_override_a_recipe():
    changes = ["--term", "none", "--censor-at", "none", "--no-random-effects", "--exclude", "none"]
    found, _ = fit("--recipe", "canada", "--simulated", *changes)
    assert list(found["estimate"]) == ["intercept", "MO", "SC", "UA", "PD", "AD", "ln_sd_residual"]
    assert found["respondents"] == 1073


def test_compare_lists_the_candidates():
    found, _ = fit("--recipe", "quebec", "--simulated", "--compare")
    assert len(found["candidates"]) == 3
    assert found["bic"] in [pytest.approx(candidate["bic"]) for candidate in found["candidates"]]


def test_each_latent_class_gets_a_file(tmp_path):
    two_classes().to_csv(tmp_path / "choices.csv", index=False)
    options = ["--model", "linear", "--classes", 2, "--starts", 2]
    fit("--dce", tmp_path / "choices.csv", *options, "--out", tmp_path / "set.toml")
    assert sorted(path.name for path in tmp_path.glob("*.toml")) == ["set-class1.toml", "set-class2.toml"]


def test_a_renamed_column_is_found_and_a_bad_row_reported(values):
    values.write_text(values.read_text().replace("value", "answer") + "S0001,99999,0.5,yes\n")
    found, notes = fit("--ctto", values, "--ctto-column", "value=answer")
    assert found["responses"] == 600
    assert "row 602: state ('99999')" in notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "values.csv"], "ends in .toml"),
        (["--simulated"], "takes the place"),
        (["--classes", "6-2"], "a range such as"),
        (["--censor-at", "floor"], "takes a utility"),
        (["--ctto-column", "answer"], "ROLE=COLUMN"),
        (["--bootstrap", "3"], "at least 50"),
    ],
)
def test_bad_flags_are_explained(values, arguments, message):
    with pytest.raises(ValueSetsError, match=message):
        fit("--ctto", values, *arguments)


def test_a_failed_fit_exits_2_and_writes_nothing(run, values, tmp_path):
    result = run("fit", "--ctto", values, "--term", "severe", "--out", tmp_path / "set.toml")
    assert (result.code, result.out) == (2, "")
    assert "not identified" in result.notes
    assert not (tmp_path / "set.toml").exists()
