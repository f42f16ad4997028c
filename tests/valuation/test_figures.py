import pytest

from tests.valuation.studies import frames, read, simulated
from valuesets.figures import export
from valuesets.figures.valuation import models, responses
from valuesets.figures.valuation.candidates import candidate_tables
from valuesets.valuation.candidates import compare_models, neighbours
from valuesets.valuation.estimate import estimate
from valuesets.valuation.model import SEVERE, Model


def test_every_chart_is_valid_draws_and_says_that_it_is_simulated():
    study, lives = simulated("belgium", 100), simulated("quebec", 100)
    fit = estimate(study, Model("mult8"))
    figures = [
        responses.value_histogram(study),
        responses.values_by_severity(study),
        responses.choices_by_gap(study),
        responses.choices_by_gap(lives),
        models.values_against_predictions(fit),
        models.choices_against_predictions(fit),
        models.choices_against_predictions(estimate(lives, Model())),
    ]
    for figure in figures:
        figure.chart.to_dict(validate=True)
        assert b"Simulated responses" in export.svg(figure)


def test_titles_state_what_the_data_show():
    rows = "1,21111,1,x\n1,55555,-1,x\n2,11112,0.5,y\n2,55555,0,y"
    study = read(
        ctto=f"respondent,state,value,interviewer\n{rows}",
        dce="respondent,state_a,state_b,choice\n1,21111,55555,A\n1,55555,11112,B\n2,21111,55555,B\n2,21111,11112,A",
    ).study
    assert responses.value_histogram(study).title == "25.0% of 4 cTTO values are worse than dead"
    assert responses.values_by_severity(study).title == "The mildest states average 0.75, and the worst −0.50"
    assert responses.interviewers(study).title.startswith("Across 2 interviewers, 0% to 50%")
    assert "67% of the choices" in responses.choices_by_gap(study).title


@pytest.mark.parametrize("kind", ["ctto", "dce"])
def test_candidate_tables_keep_a_failed_model_with_its_reason(kind):
    study = read(**{kind: frames("belgium", 200)[kind]}).study
    results = compare_models(study, neighbours(study, Model(terms=(SEVERE,))), validate=False)
    verdict, detail = candidate_tables(study, results)
    assert "not identified" in verdict.table.set_index("Model")["Problem"]["ADD20 + severe-level terms"]
    assert len(detail.table) == 5
