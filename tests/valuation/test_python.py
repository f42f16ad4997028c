"""`valuesets.fit`"""

import pandas as pd
import pytest

import valuesets
from tests.valuation.studies import FAULTS, two_classes


def test_python_and_the_command_give_the_same_fit_and_file(fit, tmp_path):
    flags = "--recipe belgium --model linear --no-heteroscedastic --censor-at -1 --censor-at 1 --bootstrap 0"
    printed, _ = fit(
        "--responses", FAULTS / "stacked.csv", *flags.split(), "--out", tmp_path / "command.toml"
    )
    choices = {"model": "linear", "heteroscedastic": False, "censor_at": [-1, 1], "bootstrap": 0}
    result = valuesets.fit(responses=FAULTS / "stacked.csv", recipe="belgium", **choices)
    assert result.summary().set_index("name")["se"].to_dict() == printed["se"]
    assert [caveat.text for caveat in result.caveats] == [each["text"] for each in printed["caveats"]]
    assert "censored at -1 and 1" in repr(result)
    assert result.save(tmp_path / "python.toml")[0].read_bytes() == (tmp_path / "command.toml").read_bytes()


def test_frames_are_fitted_as_their_files_are():
    values = pd.read_csv(FAULTS / "ctto.csv").rename(columns={"value": "answer"})
    choices = pd.read_csv(FAULTS / "dce-01.csv")
    found = valuesets.fit(values, choices, ctto_column={"value": "answer"}, option_a=1, term="N45")
    expected = valuesets.fit(FAULTS / "ctto.csv", str(FAULTS / "dce.csv"), term=["N45"])
    assert found.value_set().utilities == pytest.approx(expected.value_set().utilities)


def test_candidates_and_classes_are_asked_for():
    result = valuesets.fit(dce=two_classes(), model="linear", classes=2, starts=2)
    assert result.value_set(1).id != result.value_set(2).id
    with pytest.raises(valuesets.ValueSetsError, match="one of 1, 2"):
        result.value_set()
    with pytest.raises(valuesets.ValueSetsError, match="compare=True"):
        result.candidates()
    assert len(valuesets.fit(dce=FAULTS / "dce.csv", compare=True).candidates()) == 5


@pytest.mark.parametrize(
    ("file", "choices", "message"),
    [
        ("ctto.csv", {"recipy": "uk"}, "Did you mean 'recipe'"),
        ("ctto.csv", {"model": "mult7"}, "model takes one of add20"),
        ("ctto.csv", {"intercept": "no"}, "intercept takes True or False"),
        ("ctto.csv", {"bootstrap": "many"}, "bootstrap takes a whole number"),
        ("ctto.csv", {"draws": 64}, r"^draws is for a mixed logit\. Add mixed=True,"),
        ("ctto.csv", {"dce_sheet": "A"}, r"^dce_sheet is for a choice file.* Give one with dce,"),
        ("ctto.csv", {"censor_at": "low"}, "^censor_at takes a utility"),
        ("disutility-few-wtd.csv", {}, "or values=disutility"),
        ("utility-few-wtd.csv", {"recipe": "belgium"}, "Add heteroscedastic=False"),
    ],
)
def test_errors_and_questions_name_arguments(file, choices, message):
    with pytest.raises(valuesets.ValueSetsError, match=message):
        valuesets.fit(FAULTS / file, **choices)


def test_censor_at_none_is_not_taken_for_the_recipes_censoring():
    with pytest.raises(valuesets.ValueSetsError, match="Give censor_at='none' for none"):
        valuesets.fit(recipe="canada", simulated=True, censor_at=None)
    uncensored = valuesets.fit(recipe="canada", simulated=True, censor_at="none")
    assert "censored" not in [caveat.code for caveat in uncensored.caveats]
