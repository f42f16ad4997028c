"""Describing the respondents and their values, and weighting them to a population."""

from math import comb

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.weightstats import ttest_ind

import valuesets
from tests.valuation.studies import DIMENSIONS, FAULTS, codes, read, slopes, steps
from valuesets.figures.valuation import models, responses
from valuesets.figures.valuation.interviewers import interviewers
from valuesets.figures.valuation.sample import responses_by_group, sample_by_group, sample_characteristics
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import Model
from valuesets.valuation.responses.exclusions import screen
from valuesets.valuation.responses.sample import characteristics

ROWS = pd.read_csv(FAULTS / "ctto.csv").assign(
    sex=lambda rows: np.where(rows["respondent"] % 4 == 0, "Male", "Female"),
    age=lambda rows: 18 + rows["respondent"] // 2,
)


def test_the_included_are_compared_with_the_excluded():
    rows = ROWS.assign(
        smokes=np.where(ROWS["respondent"].isin([1, 2, 120]), "yes", "no"), block=ROWS["respondent"] % 3
    )
    rows.loc[rows["respondent"] == 50, "age"] = -99
    whole = read(ctto=rows.assign(name=[f"Person {n}" for n in rows["respondent"]])).study
    kept = whole.where(whole.trade_offs.person >= 30)
    sex, age, smokes = characteristics(whole, kept)
    # 7 of the 30 who were excluded are men, and 23 of the other 90.
    assert sex.p == pytest.approx(sm.stats.Table([[23, 7], [67, 23]]).test_nominal_association().pvalue)
    ages = rows[rows["age"] > 0].groupby("respondent")["age"].first()
    assert age.p == pytest.approx(ttest_ind(ages.loc[31:], ages.loc[:30], usevar="unequal")[1])
    # Two or all of three smokers among 30 of 120: (435 x 90 + 4,060) / 280,840.
    assert (smokes.test, smokes.p) == ("Fisher's exact", pytest.approx(43_210 / 280_840))
    shown = sample_characteristics(whole, kept)
    assert shown.title == "Those excluded differ in age"
    assert list(shown.table.iloc[1, :4]) == ["sex", "Male", "23 (25.6%)", "7 (23.3%)"]
    assert list(sample_characteristics(whole, whole).table) == ["Trait", "Group", "Included (120)"]


def test_a_small_table_of_three_categories_gets_fishers_test_by_simulation():
    regions = ["north"] * 4 + ["south", "west"] + ["north"] * 3 + ["south"] * 10 + ["west"] * 11
    rows = ROWS[ROWS["respondent"] <= 30]
    whole = read(ctto=rows.assign(region=np.array(regions)[rows["respondent"] - 1])).study
    region = characteristics(whole, whole.where(whole.trade_offs.person >= 6))[-1]
    # Every way to draw the 6 excluded from regions of 7, 11 and 12 that is no likelier than 4, 1 and 1.
    ways = [comb(7, n) * comb(11, s) * comb(12, 6 - n - s) for n in range(7) for s in range(7 - n)]
    exact = sum(each for each in ways if each <= comb(7, 4) * 11 * 12) / comb(30, 6)
    assert region.test == "Fisher's, by simulation"
    assert region.p == pytest.approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 9999))


def test_values_by_state_task_and_interviewer():
    rows = [f"{n},55555,{value},cTTO,{8 + n}" for n, value in enumerate([-1, -0.5, 0, 0.1, 0.4])]
    rows += ["0,21111,0.9,cTTO,8", "0,55555,-0.1,tTTO,8", "1,55555,0,tTTO,9", "1,21111,0.95,tTTO,9"]
    study = read(ctto="\n".join(["id,state,value,method,interviewer", *rows])).study
    worst = responses.values_by_state(study).table.set_index("State").loc["55555"]
    assert list(worst) == pytest.approx([5, -0.2, np.sqrt(1.22 / 4), -0.8, -0.5, 0, 0.1, 0.28, 40])
    assert responses.traditional_against_composite(study).title.startswith(
        "Traditional trade-offs are 0.100 above"
    )
    assert list(interviewers(study, study)[1].table["Interviewer"]) == ["8", "9", "10", "11", "12"]


def test_choices_are_set_against_trade_offs_on_the_hybrids_scale():
    choices = pd.read_csv(FAULTS / "dce.csv")
    study = read(ctto=ROWS, dce=choices).study
    fit = estimate(study, Model("linear"))
    table = models.choices_against_trade_offs(study, fit).table
    logit = sm.Logit(choices["choice"] == "A", steps(choices["state_b"]) - steps(choices["state_a"])).fit(
        disp=0
    )
    squares, scale = sm.OLS(1 - ROWS["value"], steps(ROWS["state"])).fit(), np.exp(fit.optimum.parameters[-1])
    assert list(table["From trade-offs"]) == pytest.approx(
        list(1 - steps(table["State"]) @ squares.params), abs=1e-4
    )
    assert list(table["From choices"]) == pytest.approx(
        list(1 - steps(table["State"]) @ logit.params / scale), abs=1e-4
    )


@pytest.fixture
def weighted(tmp_path):
    def arguments(population):
        ROWS.to_csv(tmp_path / "values.csv", index=False)
        (tmp_path / "population.csv").write_text(population)
        return (
            "--ctto",
            tmp_path / "values.csv",
            "--model",
            "linear",
            "--population",
            tmp_path / "population.csv",
        )

    return arguments


@pytest.mark.parametrize(
    "population",
    [
        "Sex,share\nmale,0.6\nfemale,0.4",
        "sex,percent\nMale,60%\nFemale,40%",
        "sex,count\nMale,300\nFemale,200",
    ],
)
def test_a_weight_is_the_populations_share_over_the_samples(fit, weighted, population):
    found, notes = fit(*weighted(population))
    weights = np.where(ROWS["sex"] == "Male", 0.6 / 0.25, 0.4 / 0.75)
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(ROWS, weights)
    assert "Weights run from 0.53 to 2.40, so 120 respondents count as about 73" in notes
    assert codes(found, "warning") == []


def test_whoever_lacks_the_trait_keeps_a_weight_of_one():
    rows = ROWS.assign(sex=ROWS["sex"].mask(ROWS["respondent"] <= 20))
    population = pd.DataFrame({"sex": ["Male", "Female"], "share": [0.6, 0.4]})
    result = valuesets.fit(rows, model="linear", population=population)
    weights = rows["sex"].map({"Male": 0.6 / 0.25, "Female": 0.4 / 0.75}).fillna(1)
    assert list(result.summary()["estimate"][:5]) == slopes(rows, weights)
    assert result.caveats[0].text == "Respondents who lack a trait, and so are not weighted by it: 20."


def test_cells_are_weighted_and_margins_are_raked(fit, weighted):
    cell = 2 * (ROWS["sex"] == "Male") + (ROWS["age"] >= 40)
    sample = cell.value_counts(normalize=True).sort_index().to_numpy()
    found, _ = fit(*weighted("sex,age,share\nFemale,18-39,10\nFemale,40+,20\nMale,18-39,30\nMale,40+,40"))
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(ROWS, (np.arange(1, 5) / sample)[cell])
    # Raking keeps the sample's odds ratio. With margins of a half, that fixes every cell.
    root = np.sqrt(sample[0] * sample[3] / (sample[1] * sample[2]))
    found, _ = fit(*weighted("sex,age,share\nFemale,,0.5\nMale,,0.5\n,18-39,0.5\n,40+,0.5"))
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(
        ROWS, (np.array([root, 1, 1, root]) / sample)[cell]
    )


@pytest.mark.parametrize(
    ("population", "message"),
    [
        ("sex,size\nMale,1\nFemale,1", "one named share or count"),
        ("region,share\nNorth,0.5\nSouth,0.5", "They give sex, age"),
        ("sex,share\nMale,0.5\nFemale,0.3", "total 0.8"),
        ("sex,share\nMale,1\nFemale,none", "Row 3"),
        ("sex,share\nM,0.5\nFemale,0.5", "30 respondents cannot be put in exactly one"),
        ("age,share\n18-40,0.5\n40+,0.5", "groups: 40."),
        ("sex,share\nMale,0.5\nFemale,0.4\nOther,0.1", "(sex Other). Merge"),
    ],
)
def test_a_population_that_does_not_match_is_refused(run, weighted, population, message):
    finished = run("fit", *weighted(population))
    assert finished.code == 2
    assert message in finished.notes


def test_an_empty_band_is_merged_with_the_one_below_or_else_above(fit, weighted):
    rows = [
        "Female,10-17,5",
        "Female,18-39,5",
        "Female,40+,20",
        "Male,18-39,30",
        "Male,40-89,25",
        "Male,90+,15",
    ]
    found, notes = fit(*weighted("\n".join(["sex,age,share", *rows])))
    cell = 2 * (ROWS["sex"] == "Male") + (ROWS["age"] >= 40)
    sample = cell.value_counts(normalize=True).sort_index().to_numpy()
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(ROWS, (np.arange(1, 5) / sample)[cell])
    assert "empty-groups-merged" in codes(found, "warning")
    assert "(sex Male, age 90+) with (sex Male, age 40-89)" in notes


def test_the_sample_can_be_set_beside_the_population_without_weighting(fit, weighted):
    found, notes = fit(*weighted("sex,share\nMale,0.5\nFemale,0.4\nOther,0.1"), "--no-weights")
    assert [found["estimate"][name] for name in DIMENSIONS] == slopes(ROWS)
    assert "sex Male: 25.0% of the sample, 50.0% of the population" in notes
    assert "sex Other: 0.0% of the sample" in notes


def test_interviewers_flagged_and_excluded_shares_count_everyone_they_saw():
    rows = "1,21111,1,0,x\n1,55555,-1,1,x\n2,21111,0.5,0,x\n2,55555,0,0,x\n3,21111,0,0,x\n3,55555,0.5,0,x\n"
    whole = read(ctto=f"id,state,value,flagged,interviewer\n{rows}4,21111,0,0,y\n4,55555,0,0,y").study
    chart, listed = interviewers(whole, screen(whole, ["dominance"]).study)
    table = listed.table.set_index("Interviewer")[
        ["Interviews", "Worse than dead, %", "Flagged, %", "Excluded, %"]
    ]
    assert table.to_numpy().ravel() == pytest.approx(
        [3, 25, 100 / 3, 100 / 3, 1, np.nan, 0, 100], nan_ok=True
    )
    assert chart.title == "Interviewers differ most in the share excluded: 33% to 100%"


def test_a_bubble_is_a_values_share_of_its_states_responses():
    rows = "1,55555,-0.5\n2,55555,-0.49\n3,55555,0.2\n4,55555,0.2\n5,55555,0.2\n1,31111,0.9\n2,11121,1"
    figure = responses.value_bubbles(read(ctto=f"id,state,value\n{rows}").study)
    assert figure.table.drop(columns="Kind").to_numpy().tolist() == [
        ["11121", 1, 1, 100],
        ["31111", 0.9, 1, 100],
        ["55555", -0.5, 2, 40],
        ["55555", 0.2, 3, 60],
    ]
    assert figure.title == "1 of 3 states were valued both above and below dead"


def test_the_sample_and_its_values_by_group():
    study = read(ctto=ROWS).study
    men = ROWS[ROWS["sex"] == "Male"]
    own = men.groupby("respondent")["value"].mean()
    found = responses_by_group(study, "sex").table.set_index("Group").loc["Male"]
    assert list(found[:4]) == pytest.approx(
        [30, own.mean(), own.std() / 30**0.5, 100 * (men["value"] < 0).mean()]
    )
    # Their ages are 20, 22, ... 78.
    assert sample_by_group(study, "sex").table["Male (30)"].tolist() == ["49.0 (17.6)"]
    with pytest.raises(valuesets.ValueSetsError, match="Choose from sex"):
        valuesets.fit(ROWS, group_by="age")


@pytest.mark.parametrize("rescaled", [False, True])
def test_being_unconscious_scores_its_mean_value_and_leaves_the_model_alone(rescaled):
    extra = pd.DataFrame({"respondent": [1, 2, 3, 4], "state": "Unconscious", "value": [-1, -0.5, 0, 1]})
    rows = pd.concat([ROWS.assign(flagged=0), extra.assign(flagged=[0, 0, 0, 1])])
    model = {"model": "linear", "intercept": True, "best_state": "rescaled" if rescaled else "one"}
    result = valuesets.fit(rows, exclude="flagged", **model)
    line = sm.OLS(1 - ROWS["value"], sm.add_constant(steps(ROWS["state"]))).fit().params
    assert list(result.summary()["estimate"][1:6]) == pytest.approx(list(line[1:]), abs=1e-3)
    expected = -0.5 / (1 - line["const"]) if rescaled else -0.5
    assert result.value_set().score(["unconscious"]) == pytest.approx([expected], abs=1e-5)
    assert not [each for each in result.caveats if each.level == "warning"]
    listed = responses.values_by_state(read(ctto=rows).study).table.set_index("State")
    assert list(listed.loc["Unconscious"][:2]) == [4, -0.125]


def test_class_membership_on_the_uk_example_recovers_the_papers_classes(fit):
    traits = ("--membership", "age", "--membership", "children", "--membership", "sex")
    found, _ = fit("--recipe", "uk", "--simulated", "--no-ordered", "--classes", 2, "--starts", 2, *traits)
    estimate, se = found["estimate"], found["se"]
    # Mulhern 2020, Table 4, Design 1. The classes may come in either order.
    keen, other, sign = (1, 2, 1) if estimate["class1_years"] > estimate["class2_years"] else (2, 1, -1)
    truth = {f"class{keen}_years": 0.581, f"class{other}_years": 0.180, "class1_membership_sex=male": 0}
    truth |= {"class1_membership_age=46+": sign * 0.667, "class1_membership_children=yes": sign * 0.326}
    for name, value in truth.items():
        assert estimate[name] == pytest.approx(value, abs=3 * se[name])
    assert abs(estimate["class1_membership_age=46+"]) > 3 * se["class1_membership_age=46+"]
    assert "simulated-in-classes" in codes(found, "warning")
