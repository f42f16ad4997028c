"""Settings that earlier releases saved keep their meaning."""

import pytest

import valuesets
from tests.trials import caveats, trial


@pytest.mark.parametrize(
    ("arms", "reference", "cost"),
    [
        (("CBT", "Waitlist"), "CBT", 500),
        (("CBT", "No treatment"), "CBT", 500),
        (("CBT", "Placebo"), "Placebo", 500),
        # 0.1 took the first as the reference, so the 500 typed there was usual care's.
        (("Exercise + usual care", "Usual care"), "Usual care", -500),
    ],
)
def test_a_cost_saved_by_0_1_stays_with_its_arm(tmp_path, arms, reference, cost):
    saved = tmp_path / "saved.toml"
    saved.write_text(
        'format = "valuesets settings"\nformat_version = 1\n[options.costs]\ncost_difference = 500.0\n'
    )
    rows = trial().replace({"New": arms[0], "Control": arms[1]})
    found = valuesets.analyse(rows, settings=saved).summary()
    assert (found.loc[0, "arm"], found.loc[1, "cost"]) == (reference, cost)


@pytest.mark.parametrize("version", [1, 2, 3])
@pytest.mark.parametrize("method", ["impute", "interpolate"])
def test_an_analysis_that_imputed_the_earlier_way_says_why_its_numbers_moved(tmp_path, version, method):
    singly = "imputed_singly = 20" if version == 2 else ""
    (saved := tmp_path / "saved.toml").write_text(
        f'format = "valuesets settings"\nformat_version = {version}\n'
        f'[options.qalys]\nmissed_visits = "{method}"\n{singly}\n'
    )
    notes = caveats(valuesets.analyse(trial(), settings=saved), "note")
    assert ("imputation-changed" in notes) is (version < 3 and method == "impute")
