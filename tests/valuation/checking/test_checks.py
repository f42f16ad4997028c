"""Test statistics, against statsmodels or arithmetic by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.stats.diagnostic import het_breuschpagan, het_white

from tests.valuation.studies import FAULTS, dummies, estimates, frames, read, simulated, steps
from valuesets.errors import AnalysisError
from valuesets.figures.valuation import checks
from valuesets.valuation.checking.levels import adjacent_levels
from valuesets.valuation.checking.linearity import duration_linearity
from valuesets.valuation.checking.parts import part_tests
from valuesets.valuation.checking.spread import heteroscedasticity_tests
from valuesets.valuation.fitting.estimate import estimate
from valuesets.valuation.models.model import SEVERE, Model

CHOICES = pd.read_csv(FAULTS / "dce.csv", dtype=str)


def logit(terms):
    return sm.Logit(CHOICES["choice"] == "A", terms(CHOICES["state_b"]) - terms(CHOICES["state_a"])).fit(
        disp=0
    )


def by_part(fit):
    return {test.part: test for test in part_tests(fit)}


def test_adjacent_levels_are_tested_as_statsmodels_does():
    table = adjacent_levels(estimate(read(dce=CHOICES).study, Model()))
    expected = logit(dummies).t_test(np.kron(np.eye(5), np.eye(4) - np.eye(4, k=-1)))
    assert list(table["loss"]) == pytest.approx(list(expected.effect), abs=1e-4)
    assert list(table["p"]) == pytest.approx(list(expected.pvalue), rel=1e-2, abs=1e-6)
    assert list(table["z"]) == pytest.approx(list(expected.tvalue), abs=1e-3)


def test_a_step_includes_the_dimensions_severe_term_and_a_tied_one_has_no_test():
    fit = estimate(simulated("canada", 100), Model("linear", (SEVERE, "N45")))
    own = estimates(fit)["estimate"]
    assert list(adjacent_levels(fit)["loss"][:4]) == pytest.approx(
        [own["MO"] + own["MO4+"] * (to == 4) for to in (2, 3, 4, 5)]
    )
    ordered = adjacent_levels(estimate(simulated("singapore", 30), Model(ordered=True)))
    assert ordered["p"].isna().any()
    assert list(ordered["p"].isna()) == list(ordered["loss"] == 0)


def test_a_group_of_terms_is_tested_as_statsmodels_does():
    full = logit(lambda codes: steps(codes).join((steps(codes) >= 3).astype(int).add_suffix("4+")))
    test = by_part(estimate(read(dce=CHOICES).study, Model("linear", (SEVERE,))))["Severe-level terms"]
    wald = full.wald_test(np.eye(10)[5:], scalar=True)
    assert (test.wald.statistic, test.wald.df, test.wald.p) == pytest.approx(
        (wald.statistic, 5, wald.pvalue), rel=1e-3
    )
    ratio = 2 * (full.llf - logit(steps).llf)
    assert (test.ratio.statistic, test.ratio.p) == pytest.approx((ratio, stats.chi2.sf(ratio, 5)), rel=1e-4)


@pytest.mark.filterwarnings("ignore:The MLE may be on the boundary")
def test_the_random_intercept_is_tested_on_its_boundary_and_clustering_leaves_only_wald():
    rows = pd.read_csv(FAULTS / "ctto.csv")[:80]
    design, disutility = steps(rows["state"]), 1 - rows["value"]
    mixed = sm.MixedLM(disutility, design, rows["respondent"]).fit(reml=False)
    ratio = 2 * (mixed.llf - sm.OLS(disutility, design).fit().llf)
    study = read(ctto=rows).study
    test = by_part(estimate(study, Model("linear", random_intercept=True)))["Random intercept"]
    assert (test.ratio.statistic, test.ratio.p) == pytest.approx(
        (ratio, stats.chi2.sf(ratio, 1) / 2), rel=1e-3
    )
    assert test.wald is None

    options = {"groups": rows["respondent"], "use_correction": False}
    clustered = sm.OLS(disutility, sm.add_constant(design)).fit(cov_type="cluster", cov_kwds=options)
    test = by_part(estimate(study, Model("linear", intercept=True, robust=True)))["Intercept"]
    assert test.wald.statistic == pytest.approx(clustered.tvalues["const"] ** 2 * 7 / 8, rel=1e-3)
    assert test.ratio is None


def test_richer_forms_are_tested_against_mult8():
    study = simulated("belgium", 150)
    fits = {form: estimate(study, Model(form)) for form in ("add20", "mult8", "mult9", "mult11")}
    tests = by_part(fits["mult8"]) | by_part(fits["mult11"])
    for form, df in (("add20", 12), ("mult9", 1), ("mult11", 3)):
        ratio = tests[f"{form.upper()} over MULT8"].ratio
        assert (ratio.statistic, ratio.df) == pytest.approx(
            (2 * (fits[form].loglik - fits["mult8"].loglik), df)
        )
    extreme = estimates(fits["mult9"]).loc["L5"]
    assert tests["MULT9 over MULT8"].wald.statistic == pytest.approx(
        ((extreme["estimate"] - 1) / extreme["se"]) ** 2
    )


@pytest.mark.filterwarnings("ignore:df_model")
@pytest.mark.parametrize("kind", ["ctto", "dce"])
def test_mult11s_wald_test_is_that_of_statsmodels_own_maximum_likelihood(kind):
    rows = frames("belgium", 400)[kind]

    def disutility(levels, parameters):
        sizes, first_three, last_two = np.split(parameters[:11], [5, 8])
        weights = np.array([[0, *first_three, 1]] * 3 + [[0, *last_two, 1]] * 2)
        return weights[np.arange(5), levels] @ sizes

    levels = [steps(rows[column]).to_numpy() for column in rows if column.startswith("state")]

    class Mult11(GenericLikelihoodModel):
        def loglikeobs(self, parameters):
            losses = [disutility(each, parameters) for each in levels]
            if kind == "ctto":
                return stats.norm.logpdf(self.endog, losses[0], np.exp(parameters[11]))
            return stats.logistic.logcdf(self.endog * (losses[1] - losses[0]))

    observed = 1 - rows["value"] if kind == "ctto" else np.where(rows["choice"] == "A", 1, -1)
    start = [0.3] * 5 + [0.2, 0.4, 0.8] * 2 + [-1] * (kind == "ctto")
    model = Mult11(observed, np.eye(len(rows), len(start)))
    found = model.fit(start, method="bfgs", maxiter=500, gtol=1e-7, disp=0)
    expected = found.wald_test(np.eye(len(start))[5:8] - np.eye(len(start))[8:11], use_f=False, scalar=True)
    test = by_part(estimate(read(**{kind: rows}).study, Model("mult11")))["MULT11 over MULT8"].wald
    assert (test.statistic, test.df, test.p) == pytest.approx(
        (expected.statistic, 3, expected.pvalue), rel=2e-3
    )


@pytest.mark.filterwarnings("ignore:.*rank")
def test_heteroscedasticity_is_tested_as_statsmodels_does():
    rows = frames("belgium", 60)["ctto"]
    design = sm.add_constant(dummies(rows["state"]))
    residuals = sm.OLS(rows["value"], design).fit().resid
    found = heteroscedasticity_tests(read(ctto=rows).study)
    for name, test in (("Breusch-Pagan", het_breuschpagan), ("White", het_white)):
        assert (found[name].statistic, found[name].p) == pytest.approx(test(residuals, design)[:2], rel=1e-6)


def lives(worth_of):
    random = np.random.default_rng(5)
    codes = pd.DataFrame(
        random.integers(1, 6, (2, 3000, 5)).dot(10 ** np.arange(5)).T, columns=["state_a", "state_b"]
    )
    years = random.choice([1, 4, 7, 10], (3000, 2))
    burden = np.column_stack([steps(codes[side]).sum(axis=1) for side in codes]) * years
    choice = (worth_of(years) - 0.02 * burden + random.gumbel(size=years.shape)).argmax(axis=1) + 1
    return codes.assign(id=np.arange(3000) // 10, years_a=years[:, 0], years_b=years[:, 1], choice=choice)


@pytest.mark.parametrize(
    ("worth_of", "finding"),
    [(lambda t: 0.4 * t, "is consistent with"), (lambda t: 1.7 * np.log(t), "departs from")],
)
def test_linearity_in_duration_is_tested_as_statsmodels_does(worth_of, finding):
    rows = lives(worth_of)

    def attributes(side):
        years = rows[f"years_{side}"]
        return pd.DataFrame({f"t{t}": 1.0 * (years == t) for t in (4, 7, 10)}).join(
            steps(rows[f"state_{side}"]).mul(years, axis=0)
        )

    expected = sm.Logit(rows["choice"] == 1, attributes("a") - attributes("b")).fit(disp=0)
    wald = expected.wald_test("t7 = 2 * t4, t10 = 3 * t4", scalar=True)
    fit = estimate(read(dce=rows).study, Model("linear"))
    found = duration_linearity(fit)
    assert list(found.table["estimate"]) == pytest.approx([0, *expected.params[:3]], abs=1e-4)
    assert (found.test.statistic, found.test.df) == pytest.approx((wald.statistic, 2), rel=1e-3)
    assert finding in checks.duration(fit).title


def test_death_is_a_duration_of_zero_and_two_durations_allow_no_test():
    fit = estimate(simulated("quebec", 200), Model("linear"))
    assert list(duration_linearity(fit).table["years"]) == [0, 1, 4, 7, 10]
    pairs = fit.study.where(choices=~fit.study.choices.is_triplet & (fit.study.choices.years < 5).all(axis=1))
    with pytest.raises(AnalysisError, match="these choices have 2"):
        duration_linearity(replace(fit, study=pairs))
