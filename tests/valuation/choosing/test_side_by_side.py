"""Several models' coefficients in one table, and any of them as the value set."""

import json

import pytest
import statsmodels.api as sm

import valuesets
from tests.valuation.studies import DIMENSIONS, VALUES, dummies, read, simulated, steps
from valuesets.figures.valuation.side_by_side import side_by_side
from valuesets.files import Source
from valuesets.pipeline.fit_result import FitResult
from valuesets.valuation.choosing.candidates import compare_models
from valuesets.valuation.estimation import Estimation
from valuesets.valuation.models.model import SEVERE, Model
from valuesets.valuation.recipes import RECIPES
from valuesets.valuation.settings import FitSettings

LINE = sm.OLS(1 - VALUES["value"], steps(VALUES["state"])).fit()


def test_each_candidate_in_the_json_has_its_estimates_and_errors():
    settings = FitSettings(
        changes={"form": "linear", "terms": (SEVERE,)}, compare="variations", cross_validate=False
    )
    found = json.loads(json.dumps(Estimation({"ctto": Source.of_frame(VALUES)}, settings).as_json()))
    by_name = {each["model"].split()[0]: each for each in found["candidates"]}
    design = steps(VALUES["state"])
    design = design.join((design >= 3).astype(float).add_suffix("4+"))
    squares = sm.OLS(1 - VALUES["value"], design).fit()
    linear = by_name["Linear"]
    assert {name: linear["estimate"][name] for name in design} == pytest.approx(
        dict(squares.params), abs=1e-5
    )
    assert {name: linear["se"][name] for name in design} == pytest.approx(dict(squares.bse), rel=0.01)
    assert by_name["ADD20"]["estimate"] is by_name["ADD20"]["se"] is None  # Its terms overlap.


def test_the_table_has_each_models_terms_and_marks_levels_out_of_order():
    rows = VALUES.assign(value=VALUES["value"] - 0.2 * (VALUES["state"] // 10_000 == 2), simulated="yes")
    study = read(ctto=rows).study
    results = compare_models(study, [Model(), Model("linear"), Model(terms=(SEVERE,))], validate=False)
    utilities, parameters = side_by_side(study, results)
    levels = sm.OLS(1 - rows["value"], dummies(rows["state"].astype(str))).fit()
    table = utilities.table.set_index("Term")
    assert list(table) == ["Model 1", "Model 2"]
    assert "Model 1: Linear. Model 2: ADD20." in utilities.caption
    slope = sm.OLS(1 - rows["value"], steps(rows["state"])).fit().params["MO"]
    assert table.loc["MO3", "Model 1"].startswith(f"−{2 * slope:.4f} (")
    assert table.loc["MO3", "Model 2"].startswith(f"−{levels.params['MO3']:.4f} (")
    assert table["Model 2"].str.endswith("†").sum() == int(table.loc["Levels out of order", "Model 2"])
    assert table.loc["MO3", "Model 2"].endswith("†")
    unrounded = parameters.numbers.set_index("Term")
    assert unrounded.loc["MO3", "Model 2, standard error"] == pytest.approx(levels.bse["MO3"], rel=0.02)
    assert unrounded.loc["Log-likelihood", "Model 2"] == pytest.approx(levels.llf)


def test_merged_levels_keep_their_own_rows():
    study = simulated("uk", 300)
    results = compare_models(study, RECIPES["uk"].candidates)
    for table in side_by_side(study, results):
        assert (table.table.set_index("Term").loc[["PA2", "PA3", "RL2", "RL3"]] != "").any(axis=1).all()
        assert not table.table["Term"].str.contains("=").any()


def test_any_candidate_gives_its_value_set():
    settings = FitSettings(compare="variations", cross_validate=False)
    result = FitResult(Estimation({"ctto": Source.of_frame(VALUES)}, settings))
    number = 1 + result.candidates()["model"].tolist().index("Linear")
    expected = 1 - 4 * LINE.params[DIMENSIONS].sum()
    assert result.value_set(candidate=number).score(["55555"]) == pytest.approx([expected], abs=1e-4)
    with pytest.raises(valuesets.ValueSetsError, match="from 1 to 5"):
        result.value_set(candidate=0)
