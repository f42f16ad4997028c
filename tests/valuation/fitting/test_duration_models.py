from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from tests.valuation.studies import (
    eq5d_choices,
    estimates,
    frames,
    read,
    sf6d_dummies,
    simulated,
    two_classes,
)
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import AnalysisError
from valuesets.valuation.errors import NotIdentifiedError
from valuesets.valuation.fitting.accuracy import inconsistencies, predicted_choices
from valuesets.valuation.fitting.bootstrap import bootstrap
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.fitting.export import to_value_set
from valuesets.valuation.models.model import Model


def pairs_of(people):
    choices = frames("uk", people)["dce"]
    return choices[choices["worst"] == ""].reset_index(drop=True)


def a_less_b(pairs):
    a, b = (
        sm.add_constant(sf6d_dummies(pairs[f"state_{side}"])).mul(pairs[f"years_{side}"], axis=0)
        for side in "ab"
    )
    return a - b


def test_pairs_and_their_anchoring_agree_with_statsmodels():
    pairs = pairs_of(400)
    expected = sm.Logit(pairs["choice"] == "A", a_less_b(pairs)).fit(disp=False)
    fit = estimate(read(dce=pairs).study, Model())
    assert fit.loglik == pytest.approx(expected.llf)
    assert fit.parameters.errors == pytest.approx(expected.bse.to_numpy(), rel=1e-4)
    year, pain = expected.params[["const", "PA6"]]
    slopes, covariance = (
        np.array([-pain / year**2, 1 / year]),
        expected.cov_params().loc[["const", "PA6"], ["const", "PA6"]],
    )
    formula = to_value_set(fit).definition.formula
    assert formula.terms["PA6"] == pytest.approx(pain / year, abs=1e-4)
    assert formula.standard_errors["PA6"] == pytest.approx(np.sqrt(slopes @ covariance @ slopes), rel=1e-3)
    shares = predicted_choices(fit).set_index(["a", "b"])
    first = pairs.iloc[0]
    key = tuple(f"{first[f'state_{side}']} for {first[f'years_{side}']:g} years" for side in "ab")
    assert shares["predicted"][key] == pytest.approx(expected.predict()[0], abs=1e-4)


def test_merged_levels_agree_with_statsmodels_on_summed_columns_and_stay_uncertain():
    pairs = pairs_of(150)
    study, columns = read(dce=pairs).study, a_less_b(pairs)
    free, fit = estimate(study, Model()), estimate(study, Model(ordered=True))
    assert inconsistencies(free)
    assert inconsistencies(fit) == []
    groups = [name.split("=") for name in fit.likelihood.names[1:]]
    summed = np.column_stack([columns["const"], *(columns[group].sum(axis=1) for group in groups)])
    assert fit.loglik == pytest.approx(sm.Logit(pairs["choice"] == "A", summed).fit(disp=False).llf)
    assert any(len(group) > 1 for group in groups)
    at_level_one = [term for term in columns.columns[1:] if not any(term in group for group in groups)]
    assert at_level_one
    before = free.anchored().table().set_index("name").loc[at_level_one]
    for each in (fit, bootstrap(fit, 50)):
        after = each.anchored().table().set_index("name").loc[at_level_one]
        assert (after["estimate"] == 0).all()
        assert after["high"].to_numpy() == pytest.approx(1.96 * before["se"].to_numpy(), rel=1e-3)


def test_triplets_as_three_pairs_get_clustered_errors():
    choices = frames("quebec", 200)["dce"]
    triplets = choices[choices["worst"] != ""]

    def rank(option):
        return np.select([triplets["choice"] == option, triplets["worst"] == option], [0, 2], 1)

    rows = pd.concat(
        [
            choices[choices["worst"] == ""].assign(won=lambda pairs: pairs["choice"] == "A"),
            triplets.assign(won=rank("A") < rank("B")),
            triplets.assign(won=rank("A") < rank("dead"), years_b=0.0),
            triplets.assign(won=rank("dead") < rank("B"), years_a=0.0),
        ],
        ignore_index=True,
    )
    clustered = {"groups": rows["respondent"], "use_correction": False}
    expected = sm.Logit(rows["won"], a_less_b(rows)).fit(disp=False, cov_type="cluster", cov_kwds=clustered)
    fit = estimate(simulated("quebec", 200), Model(triplets="pairs"))
    assert fit.loglik == pytest.approx(expected.llf)
    assert fit.parameters.errors == pytest.approx(expected.bse.to_numpy() * np.sqrt(200 / 199), rel=1e-3)


def test_bic_finds_two_classes_with_their_membership_and_value_sets():
    model = Model("linear", classes=(1, 2, 3), membership=("age",), starts=3)
    fit = estimate(read(dce=two_classes()).study, model)
    assert len(fit.anchors) == 2
    truth = {"class1_years": 0.8, "class1_MO": -0.10, "class2_years": 0.3, "class2_PD": -0.06}
    truth |= {"class1_membership_constant": 0.2, "class1_membership_age=46+": 1.2}
    found = estimates(fit).loc[list(truth)]
    assert (abs(found["estimate"] - pd.Series(truth)) < 4 * found["se"]).all()
    assert found["se"].max() < 0.4
    sets = [to_value_set(fit, position=position) for position in (0, 1)]
    assert sets[0].score(["51111"]) == pytest.approx(1 - 4 * 0.10 / 0.8, abs=0.06)
    assert sets[1].score(["11151"]) == pytest.approx(1 - 4 * 0.06 / 0.3, abs=0.15)
    assert sets[0].id != sets[1].id


def test_a_blank_membership_covariate_is_named():
    choices = two_classes()[:600]
    choices.loc[choices["respondent"] == 7, "age"] = ""
    model = Model("linear", classes=(2,), membership=("age",))
    with pytest.raises(AnalysisError, match="blank for respondents 7"):
        estimate(read(dce=choices).study, model)
    with pytest.raises(AnalysisError, match="Those that are: age"):
        estimate(read(dce=choices).study, replace(model, membership=("sex",)))


def test_a_mixed_logit_recovers_means_and_spreads():
    random = np.random.default_rng(5)
    means, sds = np.array([0.6, 0.06, 0.03, 0.03, 0.05, 0.04]), np.array([0.2, 0.04, 0.02, 0.02, 0.03, 0.02])
    own = random.normal(means, sds, (500, 6))
    fit = estimate(
        read(dce=eq5d_choices(own[:, 0], own[:, 1:], random)).study, Model("linear", mixed=True, draws=64)
    )
    truth = np.concatenate([means * [1, -1, -1, -1, -1, -1], sds])
    assert (abs(fit.optimum.parameters - truth) < 4 * fit.parameters.errors).all()
    assert fit.parameters.errors.max() < 0.05
    assert to_value_set(fit).score(["51111"]) == pytest.approx(1 - 4 * 0.06 / 0.6, abs=0.06)


def test_choices_coded_backwards_give_no_value_set():
    pairs = pairs_of(100)
    with pytest.raises(ChoiceNeeded, match="prefer worse health"):
        read(dce=pairs.assign(choice=pairs["choice"].map({"A": "B", "B": "A"})))
    study = read(dce=pairs).study
    with pytest.raises(NotIdentifiedError, match="holds the preferred option"):
        estimate(replace(study, choices=replace(study.choices, best=1 - study.choices.best)), Model())


def test_equal_durations_cannot_anchor():
    with pytest.raises(AnalysisError, match="where dead lies"):
        to_value_set(estimate(read(dce=pairs_of(100).assign(years_a=10, years_b=10)).study, Model()))
