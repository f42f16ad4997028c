"""Which way values and choices point, and what is asked when the responses do not show it."""

import numpy as np
import pandas as pd
import pytest

from tests.valuation.studies import CHOICES, VALUES, flags, read, responses, texts
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import UnreadableFileError


@pytest.mark.parametrize(
    ("given", "remedy"),
    [
        ("--ctto disutility-few-wtd.csv", "--values disutility"),
        ("--ctto disutility.csv --values utility", "Give --values disutility"),
        ("--ctto ctto.csv --values disutility", "Give --values utility"),
        ("--dce dce-swapped.csv", "--option-a B"),
        ("--ctto ctto.csv --dce dce-swapped.csv --option-a A", "Give --option-a B"),
        ("--responses stacked.csv --option-a 0", "Give --option-a 1"),
        ("--ctto three-level.csv", "--instrument eq5d3l"),
    ],
)
def test_what_the_data_contradict_or_leave_open_is_asked_and_gives_no_set(run, tmp_path, given, remedy):
    finished = run("fit", *flags(given), "--out", tmp_path / "set.toml")
    assert (finished.code, finished.out) == (2, "")
    assert remedy in finished.notes
    assert not (tmp_path / "set.toml").exists()


def test_too_few_choices_to_tell_the_code_are_asked_about():
    rows = CHOICES[:6].assign(choice=(CHOICES["choice"] == "A").astype(int))
    with pytest.raises(ChoiceNeeded, match="holds 1 and 0"):
        read(dce=rows)
    assert responses(read(option_a="1", dce=rows).study) == responses(read(dce=CHOICES[:6]).study)
    with pytest.raises(UnreadableFileError, match="read as 1 and 0"):
        read(option_a="A", dce=rows)


def test_a_design_in_which_the_milder_looking_state_mostly_loses_is_not_questioned():
    random = np.random.default_rng(0)
    states = random.integers(1, 6, (2, 20_000, 5))
    burden, total = states @ [0.1, 0.1, 0.1, 1.5, 0.1], states.sum(axis=2)
    against = ((burden[0] - burden[1]) * (total[0] - total[1]) < 0) | (random.random(20_000) < 0.1)
    a, b = states @ 10 ** np.arange(5)[::-1]
    choice = np.where(burden[0] - burden[1] < random.logistic(size=20_000), "A", "B")
    assert ((total[0] < total[1]) == (choice == "A"))[against & (total[0] != total[1])].mean() < 0.45
    rows = pd.DataFrame({"respondent": np.arange(20_000) // 10, "state_a": a, "state_b": b, "choice": choice})
    assert "choices-reversed" not in texts(read(dce=rows[against]).caveats)


def test_years_given_up_are_refused():
    rows = VALUES[VALUES["value"] >= 0].eval("years = 10 - 10 * value").drop(columns="value")
    with pytest.raises(UnreadableFileError, match="not those given up"):
        read(ctto=rows.assign(wtd="no"))
