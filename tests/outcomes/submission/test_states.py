"""Utilities by health state. Expected values are worked by hand."""

import hashlib
import io

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.outcomes.submission.staged_trial import SIMULATED, TRIAL
from valuesets.counts import banded
from valuesets.patients import example_trial
from valuesets.pipeline.settings import write_settings
from valuesets.sets.definition import Definition


def test_time_to_death_leaves_out_survivors_who_may_be_near_it(printed, saved):
    rows = "1,0,0.6,400\n1,200,0.4,400\n1,390,0.1,400\n"
    rows += "2,0,0.8,\n2,200,0.7,\n2,390,0.7,\n3,0,0.5,210\n3,200,0.2,210\n"
    found = printed("states", saved(f"id,day,utility,death_day\n{rows}"), "--time-to-death", "30,360")
    assert {
        name: (each["answers"], round(each["plain_mean"], 6)) for name, each in found["states"].items()
    } == {
        "360 days or more before death": (2, 0.7),
        "30 to 359 days before death": (2, 0.45),
        "Under 30 days before death": (2, 0.15),
    }
    assert "2 answered visits" in found["codes"]["state-missing"]


def test_time_to_death_counts_survivors_by_their_follow_up_as_nlme_does(printed):
    flags = ["--death", "os_days", "--died", "died", "--time-to-death", "30,180,360"]
    found = printed("states", SIMULATED / "time-to-death.csv", *flags)
    means = [each["mean"] for each in found["states"].values()]
    assert means == pytest.approx([0.730713, 0.664702, 0.548790, 0.409127], abs=1e-6)
    assert "state-missing" not in found["codes"]


def test_a_follow_up_time_counts_only_as_far_as_it_goes(printed, saved):
    rows = "1,0,0.6,400,1\n1,390,0.1,400,1\n2,0,0.8,460,0\n2,100,0.7,460,0\n2,101,0.2,460,0\n"
    file = saved(f"id,day,utility,os_days,died\n{rows}")
    found = printed("states", file, "--death", "os_days", "--died", "died", "--time-to-death", "360")
    assert found["states"]["360 days or more before death"]["plain_mean"] == pytest.approx(0.7)
    assert "1 answered visit" in found["codes"]["state-missing"]


@pytest.mark.filterwarnings("ignore:The MLE may be on the boundary")  # Said of any variance under 0.01.
def test_by_arm_under_two_sets_against_statsmodels(printed, example, tmp_path):
    from statsmodels.formula.api import mixedlm

    flags = [
        "--health-state",
        "disease_state",
        "--by-arm",
        "--after-baseline",
        "--out",
        tmp_path / "model.xlsx",
    ]
    found = printed(
        "states", example, "--value-set", "eq5d5l-uk-2026", "--value-set", "eq5d5l-ca-2016", *flags
    )
    data = pd.read_csv(example).dropna(subset="MO")
    data["u"] = valuesets.load("eq5d5l-ca-2016").score(data[["MO", "SC", "UA", "PD", "AD"]])
    data["baseline"] = data["id"].map(data.query("month == 0").set_index("id")["u"])
    data = data.query("month > 0").dropna(subset="baseline")
    data["baseline"] -= data.groupby("id")["baseline"].first().mean()
    data["cell"] = data["disease_state"] + " (" + data["arm"] + ")"
    fit = mixedlm("u ~ 0 + cell + baseline", data, groups=data["id"]).fit()
    means = {
        f"cell[{name}]": each["mean"]
        for name, each in found["value_sets"]["eq5d5l-ca-2016"]["states"].items()
    }
    assert means == pytest.approx(fit.fe_params.drop("baseline").to_dict(), abs=1e-5)
    book = pd.read_excel(tmp_path / "model.xlsx", None, engine="calamine")
    root = book["Cholesky"].iloc[:, 1:].to_numpy()
    assert np.allclose(root @ root.T, found["covariance"], atol=1e-10)
    assert len(book["Every value set"]) == 8
    assert "baseline utility, centred" in book["About"].set_index("Item")["Detail"]["Method"]
    assert book["Age adjustment"]["Multiplier"].iloc[0] == 1


def test_the_example_as_first_released_is_still_the_example(example, tmp_path):
    lines = example_trial().splitlines()
    (old := tmp_path / "old.csv").write_bytes(b"".join(line.rpartition(b",")[0] + b"\n" for line in lines))
    assert hashlib.sha256(old.read_bytes()).hexdigest().startswith("f5970b465690f337")
    result = valuesets.analyse(old, "eq5d5l-uk-2026")
    (saved := tmp_path / "saved.toml").write_bytes(write_settings(result.settings_to_save()))
    assert result.trial.simulated
    assert "different-file" not in [
        each.code for each in valuesets.analyse(example, settings=saved).trial_caveats
    ]
    assert pd.read_csv(io.BytesIO(example_trial()))["disease_state"].nunique() == 2


def test_a_fitted_set_adds_its_own_uncertainty(saved):
    rows = "1,0,11111,A\n1,3,21111,A\n1,6,21111,B\n2,0,11111,A\n2,3,11111,A\n3,0,21111,A\n3,3,21111,B\n"
    rows += "3,6,21111,B\n4,0,11111,A\n4,3,11111,B\n5,0,21111,B\n"
    file, formula = saved(f"id,month,state,stage\n{rows}"), {"terms": {"MO2": -0.2}}
    covariance = {"covariance": {"terms": ["MO2"], "matrix": [[0.05**2]]}}
    certain, fitted = (
        valuesets.analyse(
            file,
            valuesets.ValueSet.compile(
                Definition(id="fit", instrument="EQ-5D-5L", place="Test", formula=each)
            ),
            health_state="stage",
        ).submission
        for each in (formula, formula | covariance)
    )
    # A state's loss is in proportion to the one coefficient, whose error is a quarter of it.
    errors = (1 - certain.utilities.means.mean) / 4
    assert certain.utilities.means.mean != pytest.approx(certain.utilities.plain, abs=1e-3)
    added = fitted.utilities.means.covariance - certain.utilities.means.covariance
    assert added == pytest.approx(np.outer(errors, errors))
    said = ["state-set-uncertainty" in [c.code for c in each.caveats] for each in (certain, fitted)]
    assert said == [False, True]


@pytest.mark.parametrize("label", ["Not evaluable", "NE", "Not Evaluable (NE)", "unevaluable", "UNK"])
def test_a_state_that_could_not_be_told_is_no_state(printed, saved, label):
    found = printed("states", saved(f"{TRIAL}1,12,0.1,{label},60,f\n"), "--health-state", "stage")
    assert list(found["states"]) == ["Stable", "Worse"]
    assert "1 answered visit" in found["codes"]["state-missing"]


def test_time_to_death_doubts_deaths_known_only_at_visits(printed, saved):
    rows = "1,0,0.6,0\n1,6,0.4,0\n1,12,,1\n2,0,0.8,0\n2,6,0.7,0\n2,12,0.7,0\n3,0,0.5,0\n3,6,,1\n"
    found = printed("states", saved(f"id,month,utility,dead\n{rows}"), "--time-to-death", "200")
    assert "For 2 patients" in found["codes"]["state-death-at-visit"]


def test_visits_with_no_state_are_counted_in_bands_when_asked(saved):
    file = saved(f"{TRIAL}1,12,0.1,unknown,60,f\n")
    with banded(5):
        caveats = valuesets.analyse(file, health_state="stage").submission.caveats
    texts = {each.code: each.text for each in caveats}
    assert "leave out fewer than 5 answered visits" in texts["state-missing"]
