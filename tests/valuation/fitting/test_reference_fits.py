"""Agreement with R (lm, lme4, survival, glm, xreg, gmnl) and xlogit on other people's data."""

import json

import numpy as np
import pandas as pd
import pytest

from valuesets.files import read_path
from valuesets.valuation.choosing.cross_validation import SCHEMES, make_folds
from valuesets.valuation.models.latent_classes import LatentClassLogit, search_classes
from valuesets.valuation.models.logit import ConditionalLogit, Tasks
from valuesets.valuation.models.mixed_logit import MixedLogit, maximise_mixed
from valuesets.valuation.optimise import maximise
from valuesets.valuation.responses.reading import read_study

COMMANDS = {
    "add20_ols": "--ctto --model add20 --intercept",
    "add20_random_intercept": "--ctto --model add20 --intercept --random-effects",
    "add20_censored": "--ctto --model add20 --intercept --censor-at -1",
    "add20_dce_logit": "--dce --model add20",
    "add20_hybrid": "--ctto --dce --model add20",
    "add20_hybrid_censored": "--ctto --dce --model add20 --censor-at -1",
    "mult8_hybrid": "--ctto --dce --model mult8",
}
ATTRIBUTES = ["pf", "cl", "loc", "wk", "tod", "seas"]


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_command_agrees_with_r(run, reference, name):
    folder = reference / "valuation"
    expected = json.loads((folder / "expected.json").read_text())[name]
    files = {"--ctto": [str(folder / "ctto.csv")], "--dce": [str(folder / "dce.csv")]}
    arguments = [part for word in COMMANDS[name].split() for part in (word, *files.get(word, ()))]
    found = json.loads(run("fit", *arguments).out)
    assert found["loglik"] == pytest.approx(expected["loglik"], abs=0.05)
    assert {k: found["estimate"][k] for k in expected["estimate"]} == pytest.approx(
        expected["estimate"], abs=5e-4
    )
    assert {k: found["se"][k] for k in expected["se"]} == pytest.approx(expected["se"], rel=0.03)


def test_blocks_are_found_though_the_file_numbers_them_by_state(reference):
    study = read_study({"ctto": read_path(reference / "valuation" / "ctto.csv")}).study
    scored = np.unique(study.trade_offs.state)
    assert [len(make_folds(study, scheme, scored, 1)) for scheme in SCHEMES] == [86, 10, 100]


def electricity(reference, rows=None):
    data = pd.read_csv(reference / "valuation" / "electricity.csv", nrows=rows)
    options = data.sort_values(["chid", "choice"], ascending=[True, False]).index.to_numpy().reshape(-1, 4)
    person, people = pd.factorize(data["id"].to_numpy()[options[:, 0]])
    logit = ConditionalLogit(
        Tasks(data[ATTRIBUTES].to_numpy(float), options, person, len(people)), ATTRIBUTES
    )
    weights = np.ones(len(people))
    return logit, weights, maximise(logit, weights, np.zeros(6))


def test_conditional_logit_on_electricity(reference):
    assert electricity(reference)[2].loglik == pytest.approx(-4958.649, abs=1e-3)


@pytest.mark.slow
def test_mixed_logit_on_electricity(reference):
    logit, weights, pooled = electricity(reference)
    found = maximise_mixed(MixedLogit(logit, 600, seed=1), weights, pooled)
    assert -3899 <= found.loglik <= -3876
    assert found.parameters[:6] == pytest.approx([-0.997, -0.220, 2.290, 1.694, -9.675, -9.696], rel=0.10)
    assert found.parameters[6:] == pytest.approx([0.221, 0.412, 1.784, 1.230, 2.276, 1.486], rel=0.25)


def test_two_latent_classes_on_electricity(reference):
    logit, weights, pooled = electricity(reference, rows=3000)
    likelihood = LatentClassLogit(logit, 2)
    found, _ = search_classes(likelihood, weights, pooled, starts=10, seed=1)
    assert found.loglik >= -792.856
    # A higher optimum counts only if it is one, so work it out again from the file.
    data = pd.read_csv(reference / "valuation" / "electricity.csv", nrows=3000)
    odds = np.exp(data[ATTRIBUTES] @ found.parameters[:12].reshape(2, 6).T)
    chosen = (odds / odds.groupby(data["chid"]).transform("sum"))[data["choice"] == 1]
    first = 1 / (1 + np.exp(-found.parameters[12]))
    assert np.log(chosen.groupby(data["id"]).prod() @ [first, 1 - first]).sum() == pytest.approx(found.loglik)
