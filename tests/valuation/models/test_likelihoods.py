from itertools import product

import numpy as np
import pytest
from scipy import integrate, special, stats

from tests.valuation.studies import FAULTS, read, simulated
from valuesets.sets.instruments import EQ5D5L, EQ5DY3L, SF6DV2
from valuesets.valuation import optimise
from valuesets.valuation.fitting.hybrid import _climb_accurately
from valuesets.valuation.models.choice_design import ChoiceDesign
from valuesets.valuation.models.hybrid import FEWEST_NODES, HybridLikelihood
from valuesets.valuation.models.latent_classes import LatentClassLogit
from valuesets.valuation.models.mixed_logit import MixedLogit
from valuesets.valuation.models.model import Model
from valuesets.valuation.models.specification import mean_specification
from valuesets.valuation.models.trade_off_density import Panel, random_intercept_density

SWITCH = (False, True)


def assert_gradients_match(likelihood, here, n_people):
    weights = np.random.default_rng(0).uniform(0.2, 2, n_people)
    steps = 1e-5 * np.eye(len(here))
    rises = [
        likelihood.evaluate(here + h, weights)[0] - likelihood.evaluate(here - h, weights)[0] for h in steps
    ]
    expected = pytest.approx(np.array(rises) / 2e-5, rel=1e-5, abs=1e-5)
    assert likelihood.evaluate(here, weights)[1] == expected
    assert weights @ likelihood.scores(here) == expected


@pytest.mark.slow
@pytest.mark.parametrize("form", ["add20", "mult8", "mult9", "mult11", "linear"])
@pytest.mark.parametrize(("shared", "varying", "limit"), list(product(SWITCH, SWITCH, (None, 0.0))))
def test_hybrid_gradients_match_finite_differences(form, shared, varying, limit):
    model = Model(
        form, ("N45",), intercept=True, random_intercept=shared, heteroscedastic=varying, censor_at=limit
    )
    likelihood = HybridLikelihood(simulated("belgium", 30), model, nodes=31)
    here = likelihood.start() + np.random.default_rng(1).normal(0, 0.03, len(likelihood.names))
    assert_gradients_match(likelihood, here, 30)


@pytest.mark.parametrize(("shared", "sloped", "limit"), list(product(SWITCH, SWITCH, (None, 0.0))))
def test_gradients_with_a_ceiling_and_a_linear_sd(shared, sloped, limit):
    options = {"random_intercept": shared, "linear_sd": sloped, "censor_at": limit, "censor_top": True}
    likelihood = HybridLikelihood(
        simulated("belgium", 30), Model("mult8", intercept=True, **options), nodes=31
    )
    assert_gradients_match(likelihood, likelihood.start() + 0.04, 30)


def test_gradients_of_three_level_terms_and_of_a_mixed_logit_without_durations():
    study = read(
        EQ5DY3L, ctto=(FAULTS / "three-level.csv").read_text(), dce=(FAULTS / "youth-dce.csv").read_text()
    ).study
    hybrid = HybridLikelihood(study, Model(terms=("N3", "D1", "I2sq", "I3", "I3sq")))
    assert_gradients_match(hybrid, hybrid.start() + 0.01, study.n_people)
    mixed = MixedLogit(ChoiceDesign.unmerged(study.where(False, True), Model()).logit(), 20, seed=1)
    assert_gradients_match(mixed, np.random.default_rng(2).normal(0, 0.3, 20), 60)


def test_a_ceiling_and_a_linear_sd_by_hand():
    study = read(EQ5D5L, ctto="respondent,state,value\n1,21111,1\n1,31111,0.5\n1,51111,-1").study
    likelihood = HybridLikelihood(study, Model("linear", linear_sd=True, censor_at=-1.0, censor_top=True))
    # A step of mobility is 0.2, and the SD is 0.1 plus half the disutility.
    expected = (
        stats.norm.logsf(1, 0.8, 0.2) + stats.norm.logpdf(0.5, 0.6, 0.3) + stats.norm.logcdf(-1, 0.2, 0.5)
    )
    assert likelihood.evaluate(np.array([0.2, 0, 0, 0, 0, np.log(0.1), 0.5]), np.ones(1))[0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("values", SWITCH)
def test_gradients_with_one_kind_of_response(values):
    likelihood = HybridLikelihood(simulated("belgium", 30).where(values, not values), Model("mult9"))
    assert_gradients_match(likelihood, likelihood.start() + 0.05, 30)


@pytest.mark.parametrize("triplets", ["ranking", "pairs"])
@pytest.mark.parametrize("kind", ["conditional", "classes", "mixed"])
def test_choice_gradients_match_finite_differences(kind, triplets):
    study, random = simulated("quebec", 20), np.random.default_rng(2)
    uneven = study.where(choices=random.random(len(study.choices)) < 0.8)
    logit = ChoiceDesign.unmerged(uneven, Model("linear", ("WORST",), triplets=triplets)).logit()
    likelihood = {
        "conditional": lambda: logit,
        "classes": lambda: LatentClassLogit(logit, 3, random.normal(size=(20, 2)), ["age", "sex"]),
        "mixed": lambda: MixedLogit(logit, 20, seed=1),
    }[kind]()
    assert_gradients_match(likelihood, random.normal(0, 0.03, len(likelihood.names)), 20)


def test_three_rows_by_hand_censor_only_composite_values():
    study = read(
        EQ5D5L,
        ctto="respondent,state,value,method\n1,21111,0.8,cTTO\n1,51111,-0.5,cTTO\n1,51111,-0.5,tTTO",
        dce="respondent,state_a,state_b,choice\n1,21111,41111,B",
    ).study
    likelihood = HybridLikelihood(study, Model("linear", intercept=True, censor_at=0.0))
    # The intercept is 0.1, a step of mobility 0.2, the SD 0.5 and the DCE scale 3.
    here = np.array([0.1, 0.2, 0, 0, 0, 0, np.log(0.5), np.log(3)])
    values = (
        stats.norm.logpdf(0.8, 0.7, 0.5) + stats.norm.logcdf(0, 0.1, 0.5) + stats.norm.logpdf(-0.5, 0.1, 0.5)
    )
    assert likelihood.evaluate(here, np.ones(1))[0] == pytest.approx(values - np.log(1 + np.exp(3 * 0.4)))


@pytest.mark.parametrize(
    ("n_observed", "side"), [(5, 1), (3, 1), (0, 1), (3, -1), (1, np.array([1, -1, -1, 1]))]
)
def test_the_random_intercept_is_integrated_as_scipy_does(n_observed, side):
    residual, sd = np.array([0.3, -0.2, 0.9, 0.5, 1.4]), np.array([0.2, 0.3, 0.4, 0.35, 0.5])

    def bell(z):
        return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)

    def joint(intercept):
        z = (residual - intercept) / sd
        seen, hidden = (bell(z) / sd)[:n_observed], special.ndtr(-side * z[n_observed:])
        return seen.prod() * hidden.prod() * bell(intercept / 0.45) / 0.45

    expected = np.log(integrate.quad(joint, -3, 4, epsabs=0, epsrel=1e-9)[0])
    panel = Panel(np.zeros(5, int), n_observed, 1, side)
    found = random_intercept_density(panel, residual, np.log(sd), np.log(0.45), FEWEST_NODES)
    assert found.loglik[0] == pytest.approx(expected, abs=1e-6)


def test_quadrature_points_are_added_until_the_integral_settles(monkeypatch):
    monkeypatch.setattr(optimise, "MOST_STEPS", 40)  # With two points the search only wanders.
    study = simulated("singapore", 100)
    model = Model("linear", intercept=True, random_intercept=True, censor_at=0.0)
    coarse, fine = HybridLikelihood(study, model, nodes=2), HybridLikelihood(study, model, nodes=101)
    found, _ = _climb_accurately(coarse, np.ones(100), None)
    assert coarse.nodes > 2
    assert found.loglik == pytest.approx(fine.evaluate(found.parameters, np.ones(100))[0], abs=1e-3)


@pytest.mark.parametrize(
    ("form", "parameters", "expected"),
    [
        ("mult8", {"L2": 0.1, "L3": 0.3, "L4": 0.8}, 1 * 0.1 + 2 * 1 + 3 * 0.8 + 4 * 0.3 + 5 * 1),
        (
            "mult9",
            {"L2": 0.1, "L3": 0.3, "L4": 0.8, "L5": 1.2},
            1 * 0.1 + 2 * 1 + 3 * 0.8 + 4 * 0.3 + 5 * 1.2,
        ),
        (
            "mult11",
            {"LU2": 0.1, "LU3": 0.3, "LU4": 0.8, "LE2": 0.2, "LE3": 0.5, "LE4": 0.7},
            1 * 0.1 + 2 * 1 + 3 * 0.8 + 4 * 0.5 + 5 * 1,
        ),
        ("linear", {}, 1 * 1 + 2 * 4 + 3 * 3 + 4 * 2 + 5 * 4),
    ],
)
def test_specifications_by_hand_for_state_25435(form, parameters, expected):
    specification = mean_specification(EQ5D5L, Model(form))
    parameters = {"MO": 1, "SC": 2, "UA": 3, "PD": 4, "AD": 5} | parameters
    assert set(specification.names) == set(parameters)
    coefficients = specification.coefficients(
        np.array([parameters[name] for name in specification.names], float)
    )
    assert specification.design[EQ5D5L.index_of_code["25435"]] @ coefficients == pytest.approx(expected)


@pytest.mark.parametrize("triplets", ["ranking", "pairs"])
def test_a_triplet_by_hand(triplets):
    text = "respondent,state_a,years_a,state_b,years_b,choice,worst\n1,111611,4,111111,1,B,A"
    logit = ChoiceDesign.unmerged(read(SF6DV2, dce=text).study, Model(triplets=triplets)).logit()
    here = np.array([{"years": 0.3, "PA6": -0.4}.get(name, 0.0) for name in logit.names])
    a, b, dead = np.exp([4 * (0.3 - 0.4), 0.3, 0])
    first = b / (a + b + dead) if triplets == "ranking" else b / (b + a) * b / (b + dead)
    assert logit.evaluate(here, np.ones(1))[0] == pytest.approx(np.log(first * dead / (dead + a)))
