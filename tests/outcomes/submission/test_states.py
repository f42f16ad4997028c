"""Utilities by state, the user's model, norms and severity. Expected values are worked by hand."""

import hashlib
import io

import numpy as np
import pandas as pd
import pytest

import valuesets
from valuesets.patients import example_trial
from valuesets.pipeline.settings import write_settings
from valuesets.report.pack import Page
from valuesets.report.pages import submission_pages
from valuesets.sets.definition import Definition

# Balanced, so the mixed model's means are the plain ones, and its covariance is the ANOVA's: the mean
# squares are 0.2/3 between patients and 0.02/3 within, and a mean's variance is their sum over 8.
TRIAL = "id,month,utility,stage,age,sex\n" + "".join(
    f"{id},0,{well},Stable,60,f\n{id},6,{ill},Worse,60,f\n"
    for id, well, ill in ((1, 0.95, 0.85), (2, 0.95, 0.65), (3, 0.65, 0.55), (4, 0.65, 0.35))
)
VARIANCE = (0.2 / 3 + 0.02 / 3) / 8
MODEL = "Arm\tstable\tWorse\tDead\tTotal cost\nOld\t1.000\t2\t7\t£10,000\nNew\t2.000\t2\t6\t£34,000\n"


def test_a_balanced_trial_and_a_model(printed, saved):
    found = printed("states", saved(TRIAL), "--health-state", "Stage", "--model", saved(MODEL, "model.txt"))
    stable = found["states"]["Stable"]
    assert [each["mean"] for each in found["states"].values()] == pytest.approx([0.8, 0.6])
    assert (stable["patients"], stable["answers"], stable["se"]) == (4, 4, pytest.approx(VARIANCE**0.5))
    new = found["model"]["arms"]["New"]
    assert (new["total_qalys"], new["icer"]) == pytest.approx((2.8, 30_000))
    assert new["qalys"]["se"] == pytest.approx(stable["se"])  # The years in Worse cancel.
    assert "state-few-patients" in found["codes"]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ("Arm,Stable,Cured,Cost\nA,1,1,5\nB,1,2,9\n", "'Cured', which has no utility"),
        ("Arm,Stable,Cost\nA,-1,5\nB,1,9\n", "years from 0 to 150 in 'Stable'"),
        ("Arm,Stable,Cost\nA,1,\nB,1,9\n", "a cost in 'Cost'"),
        ("Arm,Stable,Cost\nA,1,5\na,2,9\n", "a name of its own"),
        ("Arm,Stable,Worse\nA,1,5\nB,2,9\n", "one headed Cost"),
    ],
)
def test_a_model_that_cannot_be_used(run, saved, model, message):
    finished = run("states", saved(TRIAL), "--health-state", "stage", "--model", saved(model, "model.csv"))
    assert message in finished.notes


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
    data = pd.read_csv(example).dropna(subset="MO").query("month > 0")
    data["u"] = valuesets.load("eq5d5l-ca-2016").score(data[["MO", "SC", "UA", "PD", "AD"]])
    data["cell"] = data["disease_state"] + " (" + data["arm"] + ")"
    fit = mixedlm("u ~ 0 + cell", data, groups=data["id"]).fit()
    means = {
        f"cell[{name}]": each["mean"]
        for name, each in found["value_sets"]["eq5d5l-ca-2016"]["states"].items()
    }
    assert means == pytest.approx(fit.fe_params.to_dict(), abs=1e-5)
    book = pd.read_excel(tmp_path / "model.xlsx", None, engine="calamine")
    root = book["Cholesky"].iloc[:, 1:].to_numpy()
    assert np.allclose(root @ root.T, found["covariance"], atol=1e-10)
    assert len(book["Every value set"]) == 8
    assert book["Age adjustment"]["Multiplier"].iloc[0] == 1


def test_own_norms_and_life_table(printed, saved):
    norms = saved("Age group;Men;Women\n18-87;0,9;0,8\n88+;0,5;0,4\n", "norms.csv")
    life = saved("age,qx\n87,0.5\n88,1\n", "life.csv")
    flags = ["--norms", norms, "--life-table", life, "--discount", 0.25, "--icer", 34_000]
    found = printed("shortfall", "--age", 87, "--female", 0.5, "--qalys", 0.03, *flags)
    assert found["qale"] == pytest.approx(0.85 * 0.75 + 0.45 * 0.25 / 1.25)
    assert (found["weight"], found["weighted_icer"]) == (1.7, 20_000)
    assert found["next_weight_down"] == {"weight": 1.2, "qalys_away": pytest.approx(0.05 * 0.7275 - 0.03)}
    assert {"near-cut-off", "shortfall-rate"} <= found["codes"].keys()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "Give --norms with one of"),
        (["--norms", "england"], "There are no norms"),
        (["--norms", "belgium-2018", "--female", 45], "--female cannot be used"),
        (["--norms", "belgium-2018", "--age", 105], "runs from age 0 to 100"),
        (["--norms", "belgium-2018", "--discount", 3.5], "Write 3.5% as 0.035"),
        (["--norms", "belgium-2018", "--qalys", "nan"], "--qalys cannot be used"),
    ],
)
def test_a_shortfall_that_cannot_be_worked_out(run, flags, message):
    assert message in run("shortfall", "--age", 55, "--female", 0.5, "--qalys", 2, *flags).notes


def test_other_agencies_get_undiscounted_shortfalls_and_no_weight(printed):
    flags = ["--agency", "zin", "--norms", "england-dsu-2022"]
    found = printed("shortfall", "--age", 0, "--female", 0.5, "--qalys", 40, *flags)
    assert (found["qale"], found["weight"]) == (
        pytest.approx(70.845, abs=1e-3),
        None,
    )  # The York calculator's.


def test_norms_stand_only_beside_a_set_that_they_fit(saved):
    file = saved("id,month,state,age,sex\n1,0,11111,50,f\n1,6,11111,50,f\n2,0,55555,70,m\n2,6,11111,70,m\n")
    submission = valuesets.analyse(file, "eq5d5l-ca-2016", lifetime_qalys=3).submission
    first = submission.against_norms.first
    assert (first["utility"], first["norm"]) == pytest.approx(((0.9489 - 0.1482) / 2, (0.861 + 0.871) / 2))
    assert submission.age_adjustment["multiplier"][5] == pytest.approx((0.864 + 0.871) / (0.851 + 0.824))
    with pytest.raises(valuesets.ValueSetsError, match="We have no norms for France"):
        valuesets.analyse(file, "eq5d5l-fr-2020", lifetime_qalys=3)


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


@pytest.mark.parametrize(
    ("arms", "is_doubted"), [(("Drug", "Usual care"), True), (("Usual care", "Drug"), False)]
)
def test_a_model_with_its_control_second_is_doubted(printed, saved, arms, is_doubted):
    model = saved("Arm,Stable,Cost\n{},2,900\n{},1,100\n".format(*arms), "model.csv")
    flags = ["--model", model, "--lifetime-qalys", "model", "--norms", "england-dsu-2022"]
    found = printed("states", saved(TRIAL), "--health-state", "stage", *flags)
    assert [each["code"] for each in found["caveats"]].count("model-order") == is_doubted


def test_the_summary_gives_the_verdict_with_the_severity_weight(saved):
    # £32,000 for 0.8 QALYs is £40,000 each. A shortfall of 85% to 95% makes that £33,333.
    model = saved("Arm,Stable,Cost\nOld,2,0\nNew,3,32000\n", "model.csv")
    choices = {
        "health_state": "stage",
        "model": model,
        "lifetime_qalys": "model",
        "norms": "england-dsu-2022",
    }
    submission = valuesets.analyse(saved(TRIAL), agency="nice", **choices).submission
    pages = [page for part in submission_pages.PARTS for page in part(submission) if page]
    before, after = submission_pages.with_findings(
        Page("summary", "", ""), submission, pages, is_decided=False
    ).points
    assert (
        "Before the severity weight, and at £25,000 to £35,000 per QALY, New is not cost-effective" in before
    )
    assert "from £40,000 to £33,333" in after
    assert "cost-effective only in the upper part of the range" in after


def test_tables_that_do_not_cover_a_lifetime_are_doubted(printed, saved):
    life = saved("age,qx\n83,0.2\n84,0.5\n85,1\n", "life.csv")
    flags = ["shortfall", "--female", 0.5, "--qalys", 1, "--agency", "nice", "--age"]
    assert (
        "stops at age 85, which 40%" in printed(*flags, 83, "--life-table", life)["codes"]["life-table-short"]
    )
    assert list(printed(*flags, 83)["codes"]) == ["severity-scope"]
    assert "start at age 16" in printed(*flags, 5)["codes"]["below-the-norms"]
