from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.valuation.studies import eq5d_choices, frames, read, simulated, steps, two_classes
from valuesets.figures.export import images
from valuesets.figures.valuation import models, responses, sections
from valuesets.figures.valuation.candidates import candidate_tables
from valuesets.figures.valuation.interviewers import interviewers
from valuesets.files import Source
from valuesets.valuation.choosing.candidates import compare_models, neighbours
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.meanings import meaning
from valuesets.valuation.models.model import SEVERE, Model
from valuesets.valuation.recipes import RECIPES
from valuesets.valuation.settings import FitSettings


@pytest.mark.slow
def test_every_chart_is_valid_draws_and_says_that_it_is_simulated():
    study, lives = simulated("belgium", 100), simulated("quebec", 100)
    fit = estimate(study, Model("mult8"))
    figures = [
        responses.value_histogram(study),
        responses.values_by_severity(study),
        responses.value_bubbles(study),
        interviewers(*[replace(study, people=study.people.assign(interviewer=["x", "y"] * 50))] * 2)[0],
        responses.choices_by_gap(study),
        responses.choices_by_gap(lives),
        models.values_against_predictions(fit),
        models.choices_against_predictions(fit),
        models.choices_against_predictions(estimate(lives, Model())),
    ]
    for figure in figures:
        figure.chart.to_dict(validate=True)
        assert b"Simulated responses" in images.svg(figure)


def test_titles_state_what_the_data_show():
    rows = "1,21111,1,x\n1,55555,-1,x\n2,11112,0.5,y\n2,55555,0,y"
    study = read(
        ctto=f"respondent,state,value,interviewer\n{rows}",
        dce="respondent,state_a,state_b,choice\n1,21111,55555,A\n1,55555,11112,B\n2,21111,55555,B\n2,21111,11112,A",
    ).study
    assert responses.value_histogram(study).title == "25.0% of 4 cTTO values are worse than dead"
    assert responses.values_by_severity(study).title == "The mildest states average 0.75, and the worst −0.50"
    assert interviewers(study, study)[1].title.startswith("Across 2 interviewers, 0% to 50%")
    assert "67% of the choices" in responses.choices_by_gap(study).title


@pytest.mark.parametrize("kind", ["ctto", "dce"])
def test_candidate_tables_keep_a_failed_model_with_its_reason(kind):
    study = read(**{kind: frames("belgium", 200)[kind]}).study
    lineup = neighbours(study, Model(terms=(SEVERE,)))
    results = compare_models(study, lineup, validate=False)
    verdict, detail, _ = candidate_tables(study, results, lineup)
    assert "not identified" in verdict.table.set_index("Model")["Problem"]["ADD20 + severe-level terms"]
    assert len(detail.table) == 5


def test_a_model_that_ranks_first_only_for_being_consistent_is_not_called_the_best():
    study, lineup = simulated("belgium", 100), [Model("linear"), Model()]
    results = compare_models(study, lineup, validate=False).assign(consistent=[True, False], bic=[90.0, 10.0])
    verdict = candidate_tables(study, results, lineup)[0]
    assert verdict.title.endswith("is the only logically consistent model")
    assert "model 2 has the lowest BIC" in verdict.caption


def test_a_verdict_says_when_censoring_leaves_few_states_to_judge_by():
    values = frames("singapore", 100)["ctto"]
    values = values[(values["value"] > 0) | (values["state"].str[0] != "4") & (values["state"].str[1] != "5")]
    uncensored = (values.groupby("state")["value"].min() > 0).sum()
    study, model = read(ctto=values).study, Model("linear", censor_at=0.0)
    verdict = candidate_tables(study, compare_models(study, [model]), [model])[0]
    assert verdict.title.endswith(f"judged on only {uncensored} of 85 states")
    assert f"{uncensored} of 85 states" in models.values_against_predictions(estimate(study, model)).title


def test_models_are_ranked_by_bic_when_censoring_leaves_no_state():
    values = frames("singapore", 100)["ctto"]
    values.loc[~values["state"].duplicated(), "value"] = -0.5
    study = read(ctto=values).study
    lineup = [Model("linear", censor_at=0.0)]
    tables = candidate_tables(study, compare_models(study, lineup), lineup)
    assert tables[0].title.endswith("has the lowest BIC")
    assert "only 0 of 86 states" in tables[0].caption


@pytest.mark.parametrize(
    ("recipe", "name", "words"),
    [
        ("belgium", "ln_sd_L3", "Log SD: weight of level 3"),
        ("belgium", "PD", "Pain/discomfort at the worst level"),
        ("canada", "PD", "Pain/discomfort, for each level"),
        ("singapore", "N45", "Any dimension at level 4 or worse"),
        ("uk", "sd_RL2=RL3", "SD: role limitations at level 2 or 3"),
    ],
)
def test_every_parameter_is_explained(recipe, name, words):
    fit = estimate(simulated(recipe, 400), RECIPES[recipe].model)
    assert meaning(fit, name) == words
    for table in (models.parameters(fit).table, models.coefficients(fit, 0).table):
        assert table["Meaning"].is_unique


def test_latent_class_tables_name_the_class():
    fit = estimate(
        read(dce=two_classes()).study, Model("linear", classes=(2,), membership=("age",), starts=2)
    )
    meanings = models.parameters(fit).table.set_index("Name")["Meaning"]
    assert meanings["class2_years"] == "Class 2: a year in full health"
    assert meanings["class1_membership_age=46+"] == "Class 1 against the last: age=46+"
    assert "in Class 2" in models.coefficients(fit, 1).title


def test_pairs_that_few_were_shown_are_pooled_so_a_true_model_is_seen_to_fit():
    rows = eq5d_choices(np.full(250, 0.5), np.full((250, 5), 0.04), np.random.default_rng(1))
    figure = models.choices_against_predictions(estimate(read(dce=rows).study, Model("linear")))
    lives = [steps(rows[f"state_{side}"]).assign(year=1).mul(rows[f"years_{side}"], axis=0) for side in "ab"]
    chose_a = rows["choice"] == "A"
    predicted = sm.Logit(chose_a, lives[0] - lives[1]).fit(disp=0).predict()
    tenths = chose_a.groupby(pd.qcut(predicted, 10, labels=False)).mean()
    assert list(figure.table["Observed"]) == pytest.approx(list(100 * tenths), abs=0.4)
    assert float(figure.title.split()[3]) < 3
    assert "10 groups of pairs" in figure.caption


def test_a_caption_counts_those_who_gave_its_kind_of_response():
    both = frames("belgium", 60)
    files = {"ctto": both["ctto"][:200], "dce": both["dce"]}
    estimation = Estimation({kind: Source.of_frame(rows) for kind, rows in files.items()}, FitSettings())
    captions = {each.key: each.caption for each in sections.of_responses(estimation)}
    assert "of 20 respondents" in captions["ctto-values"]
    assert "of 60 respondents" in captions["choices-by-gap"]
