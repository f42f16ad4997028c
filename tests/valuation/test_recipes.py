"""Responses simulated from each published model, fitted by that study's recipe."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from tests.valuation.studies import estimates, frames, read, simulated
from valuesets.sets.shipped import built_in, read_value_set_file, write_value_set_file
from valuesets.sets.uncertainty import table_with_intervals
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import to_value_set
from valuesets.valuation.recipes import RECIPES
from valuesets.valuation.responses.designs import eq_vt
from valuesets.valuation.responses.exclusions import screen

SAMPLE_SIZES = {"canada": 1073, "belgium": 892, "singapore": 576, "uk": 3014, "quebec": 1153}
ASSUMED = np.log(0.3)


@cache
def fitted(id):
    return estimate(screen(simulated(id), RECIPES[id].exclusions).study, RECIPES[id].model)


def assert_recovered(table, published):
    assert set(table.index) == set(published)
    distances = {
        name: abs(table["estimate"][name] - value) / table["se"][name] for name, value in published.items()
    }
    assert max(distances.values()) < 4, distances


def reported(id):
    return {row.name: row.estimate for row in built_in(id).definition.reported.estimates}


def test_canada_is_recovered():
    paper = reported("eq5d5l-ca-2016")
    expected = {
        "intercept": 1 - paper.pop("Intercept"),
        "ln_sd_respondent": ASSUMED,
        "ln_sd_residual": ASSUMED,
    }
    expected |= {
        name if name == "Num45sq" else name.replace("45", "4+"): -value for name, value in paper.items()
    }
    assert_recovered(estimates(fitted("canada")), expected)


def test_belgium_is_recovered():
    paper = reported("eq5d5l-be-2022")
    spread = {"residual": -1.158, "MO": 0.095, "SC": 0.040, "UA": 0.027, "PD": 0.123, "AD": 0.148}
    spread |= {"L2": -0.204, "L3": 0.695, "L4": 1.229, "respondent": ASSUMED}
    expected = {"intercept": paper.pop("Intercept"), **paper, "ln_dce_scale": 0.727}
    assert_recovered(estimates(fitted("belgium")), expected | {f"ln_sd_{k}": v for k, v in spread.items()})


def test_singapore_is_recovered_before_and_after_rescaling():
    fit, paper = fitted("singapore"), dict(built_in("eq5d5l-sg-heart-2022-unscaled").definition.formula.terms)
    names = {"any(2+)": "intercept", "any(4+)": "N45"}
    expected = {names.get(term, term): -value for term, value in paper.items()}
    assert_recovered(estimates(fit), expected | {"ln_sd_respondent": ASSUMED, "ln_sd_residual": ASSUMED})
    del paper["any(2+)"]
    assert_recovered(fit.anchored().table().set_index("name"), {t: v / 0.804 for t, v in paper.items()})


@pytest.mark.parametrize(("id", "year"), [("uk", 0.298), ("quebec", 0.328)])
def test_sf6dv2_is_recovered(id, year):
    fit = fitted(id)
    paper = built_in(RECIPES[id].published).definition.formula.terms
    assert_recovered(fit.anchored().table().set_index("name"), paper)
    assert_recovered(estimates(fit).loc[["years"]], {"years": year})


@pytest.mark.parametrize("id", RECIPES)
def test_a_simulated_study_has_its_papers_size_and_gives_a_labelled_set_that_reopens(id):
    assert simulated(id).n_people == SAMPLE_SIZES[id]
    value_set = read_value_set_file(write_value_set_file(to_value_set(fitted(id))))
    assert "simulated" in value_set.name
    assert "assumed" in value_set.definition.source.notes[0]
    table, published = table_with_intervals(value_set), built_in(RECIPES[id].published).utilities
    four_errors = (table["high"] - table["utility"]) * 4 / 1.96
    assert (abs(table["utility"] - published) <= four_errors + 1e-9).all()
    assert 0.01 < four_errors.iloc[-1] < 0.4


@pytest.mark.parametrize("id", ["belgium", "canada", "quebec"])
def test_the_example_files_give_the_same_fit_and_stay_labelled(id):
    model = replace(RECIPES[id].model, weighted=False)
    reading = read(**frames(id, 150))
    assert reading.study.simulated
    assert reading.problems.empty
    assert estimate(reading.study, model).loglik == pytest.approx(estimate(simulated(id, 150), model).loglik)


def test_the_eq_vt_design_has_the_counts_that_the_papers_give():
    design = eq_vt()
    assert design.trade_offs.shape == (10, 10)
    assert len(np.unique(design.trade_offs)) == 86
    assert len(np.unique(design.pairs.reshape(-1, 2), axis=0)) == 196
    assert len(np.unique(design.traditional)) == 18
    assert all(set(two) <= set(ten) for two, ten in zip(design.traditional, design.trade_offs, strict=True))
