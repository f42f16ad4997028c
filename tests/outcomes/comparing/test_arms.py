import io
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from tests.trials import analyse
from valuesets.errors import AnalysisError
from valuesets.outcomes import caveats
from valuesets.outcomes.comparing.arms import named_like_a_control
from valuesets.outcomes.comparing.regression import Coefficients, Resamples, pool, regress
from valuesets.patients import example_trial

PBS = {
    "id": "id",
    "arm": "trt",
    "time": "time",
    "utility": "e",
    "cost": "c",
    "times": {"1": 0, "2": 6, "3": 12},
}


def five_digits(expected):
    """The reference is printed to six decimals, which is five significant digits for the smallest."""
    return pytest.approx(expected, rel=1e-6, abs=5.1e-7)


@pytest.fixture(scope="module")
def pbs(reference):
    folder = reference / "patients"
    return (folder / "pbs-trial.csv").read_bytes(), json.loads((folder / "expected.json").read_text())[
        "pbs-trial.csv"
    ]


@pytest.mark.parametrize(
    ("method", "name"), [("complete-cases", "complete_cases"), ("interpolate", "gaps_interpolated")]
)
def test_real_trial_matches_r(pbs, method, name):
    comparison, expected = analyse(pbs[0], layout=PBS, missed_visits=method).comparison, pbs[1][name]
    assert comparison.sizes == expected["n"]
    assert comparison.means == five_digits(expected["mean_qaly"])
    found = comparison.headline
    assert [found.value, found.error, found.low, found.high] == five_digits(
        [expected["adjusted_difference"], expected["se"], *expected["ci95"]]
    )


def test_real_trial_s_costs_match_r(pbs):
    economics = analyse(pbs[0], layout=PBS, missed_visits="complete-cases").economics
    expected, verdict = pbs[1]["cost_effectiveness_complete_cases"], economics.decision()
    assert len(economics.model.patients) == expected["n"]
    assert [verdict.qalys[1], verdict.costs[1], verdict.icer(1)] == five_digits(
        [expected["adjusted_qaly_difference"], expected["adjusted_cost_difference"], expected["icer"]]
    )


@pytest.fixture(scope="module")
def three_arms():
    random, n = np.random.default_rng(3), 90
    patients = pd.DataFrame(
        {
            "id": range(n),
            "arm": np.resize(["High", "Low", "Placebo"], n),
            "age": random.integers(30, 80, n),
            "site": random.integers(1, 5, n),
            "first": random.uniform(0, 0.9, n).round(3),
            "last": random.uniform(0.2, 1, n).round(3),
        }
    )
    visits = pd.concat(patients.assign(month=m, utility=patients[c]) for m, c in ((0, "first"), (12, "last")))
    return visits.drop(columns=["first", "last"]).to_csv(index=False), patients.eval(
        "qaly = (first + last) / 2"
    )


def limits(fit, name):
    return pytest.approx([fit.params[name], *fit.conf_int().loc[name]])


def test_three_arms_with_covariates_match_statsmodels(three_arms):
    text, patients = three_arms
    comparison = analyse(
        text, comparison={"numeric_covariates": ["age"], "categorical_covariates": ["site"]}
    ).comparison
    arm = "C(arm, Treatment('Placebo'))"
    adjusted, raw = (
        smf.ols(f"qaly ~ {arm}{more}", patients).fit() for more in (" + first + age + C(site)", "")
    )
    for name in ("High", "Low"):
        for found, fit in ((comparison.adjusted[name], adjusted), (comparison.raw[name], raw)):
            assert [found.value, found.low, found.high] == limits(fit, f"{arm}[T.{name}]")


def test_subgroups_match_statsmodels(three_arms):
    text, patients = three_arms
    found = analyse(
        text, comparison={"subgroup": "site", "reference_arm": "High", "compared_arm": "Low"}
    ).subgroups
    for row, (_, group) in zip(
        (each.difference for each in found.groups), patients.groupby("site"), strict=True
    ):
        assert [row.value, row.low, row.high] == limits(
            smf.ols("qaly ~ arm + first", group).fit(), "arm[T.Low]"
        )


def test_a_single_arm_gains_over_its_baseline(three_arms):
    text, patients = three_arms
    found = analyse(text, layout={"arm": None}).comparison.headline
    gains = patients["qaly"] - patients["first"]
    assert [found.value, found.low, found.high] == pytest.approx(
        [gains.mean(), *stats.ttest_1samp(gains, 0).confidence_interval()]
    )


def test_a_patient_without_a_covariate_or_an_arm_is_listed(three_arms):
    table = pd.read_csv(io.StringIO(three_arms[0]))
    table.loc[table["id"] == 0, "age"] = None
    table.loc[table["id"] == 1, "arm"] = None
    analysis = analyse(
        table.to_csv(index=False), comparison={"numeric_covariates": ["age"], "missing_covariate": "exclude"}
    )
    assert analysis.patients()["problem"][:3].tolist() == ["a covariate is missing", "no arm recorded", ""]
    assert analysis.flow.sum(axis=1).tolist() == [90, 1, 1, 88]


def trial(*patients):
    rows = (
        f"{n},{arm},{month},{u},{arm}"
        for n, (arm, *us) in enumerate(patients)
        for month, u in zip((0, 12), us, strict=True)
    )
    return "\n".join(["id,arm,month,utility,twin", *rows])


FOUR = [("A", 0.1, 0.4), ("A", 0.3, 0.2), ("B", 0.2, 0.9), ("B", 0.5, 0.7)]


@pytest.mark.parametrize(
    ("text", "comparison", "message"),
    [
        (trial(*FOUR[:2], ("B", 0.2, "")), {}, "'B' has 0 patients with a QALY"),
        (trial(FOUR[0]), {}, "has 1 patient with a QALY"),
        (trial(*FOUR), {"categorical_covariates": ["twin"]}, "tell which arm"),
        (trial(*FOUR), {"numeric_covariates": ["twin"]}, "not all numbers"),
        (trial(*FOUR), {"numeric_covariates": ["height"]}, "no column 'height'"),
        (trial(*FOUR), {"reference_arm": "C"}, "no arm 'C'"),
    ],
)
def test_what_cannot_be_estimated_is_explained(text, comparison, message):
    with pytest.raises(AnalysisError, match=message):
        _ = analyse(text, layout={"arm": "arm"}, comparison=comparison).comparison


def test_no_variation_is_explained():
    analysis = analyse(trial(*[("A", 0.3, 0.3), ("B", 0.3, 0.7)] * 3))
    headline = analysis.comparison.headline
    assert (headline.value, headline.error) == (pytest.approx(0.2), 0)
    assert {"baseline-constant", "no-variation"} <= {caveat.code for caveat in caveats.of_analysis(analysis)}


def test_a_missing_covariate_takes_the_mean_or_a_class_of_its_own(three_arms):
    table, patients = pd.read_csv(io.StringIO(three_arms[0])), three_arms[1].astype({"age": float})
    table.loc[table["id"] < 6, "age"], table.loc[table["id"] > 80, "site"] = -99, None
    patients.loc[:5, "age"], patients.loc[81:, "site"] = patients["age"][6:].mean(), 0
    chosen = {"numeric_covariates": ["age"], "categorical_covariates": ["site"], "reference_arm": "High"}
    found = analyse(table.to_csv(index=False), comparison=chosen).comparison.adjusted["Low"]
    fit = smf.ols("qaly ~ arm + first + age + C(site)", patients).fit()
    assert [found.value, found.low, found.high] == limits(fit, "arm[T.Low]")


@pytest.mark.parametrize(
    ("arms", "control"),
    [
        (["Drug + standard care", "Placebo + standard care"], "Placebo + standard care"),
        (["CBT plus TAU", "TAU"], "TAU"),
        (["Controlled release", "usual_care"], "usual_care"),
        (["A", "B"], None),
    ],
)
def test_the_control_is_the_arm_that_says_least_else(arms, control):
    assert named_like_a_control(arms) == control


def test_rubin_s_rules_by_hand():
    by_imputation = np.array([1.0, 2.0, 3.0])[:, None, None]
    pooled = pool(Coefficients(by_imputation, np.full((3, 1, 1), 2.0), np.full((3, 1, 1), 97.0)))
    # Within 4, between 1: total 4 + 4/3, of which a quarter is due to missing data.
    degrees = 1 / (0.25**2 / 2 + 1 / (98 / 100 * 97 * 0.75))
    assert [pooled.value.item(), pooled.error.item(), pooled.degrees.item()] == pytest.approx(
        [2, (16 / 3) ** 0.5, degrees]
    )


def test_resampled_fits_match_least_squares_on_the_repeated_rows():
    random = np.random.default_rng(1)
    design = np.column_stack([np.ones(30), np.arange(30) % 2, random.normal(size=30)])
    outcomes, baselines, counts = (
        random.normal(size=(30, 2)),
        random.normal(size=(30, 2)),
        random.poisson(1, (3, 30)),
    )
    found = Resamples(counts.astype(float), design).regress(outcomes, baselines)
    for draw, column in np.ndindex(3, 2):
        rows = np.repeat(np.arange(30), counts[draw])
        expected = np.linalg.lstsq(
            np.column_stack([design, baselines[:, column]])[rows], outcomes[rows, column]
        )[0]
        assert found[draw, :, column] == pytest.approx(expected[:3])
    with pytest.raises(AnalysisError, match="too few"):
        regress(design[:4], outcomes[:4], baselines[:4])


def test_imputation_is_seeded_and_keeps_dropouts():
    first, again, other = (
        analyse(example_trial(), missed_visits="impute", imputations=3, seed=seed) for seed in (1, 1, 2)
    )
    assert first.comparison.headline == again.comparison.headline != other.comparison.headline
    assert first.cohort.has_qaly.sum() > analyse(example_trial()).cohort.has_qaly.sum()


def test_imputation_removes_the_bias_of_dropout_that_depends_on_baseline():
    random, n = np.random.default_rng(5), 1500
    first = random.uniform(0, 0.8, n)
    last = first + random.uniform(0, 0.2, n)
    seen = np.where(random.random(n) < 0.75 - first * 0.75, np.nan, last)
    text = pd.DataFrame(
        {"id": np.tile(range(n), 2), "month": np.repeat([0, 12], n), "utility": [*first, *seen]}
    ).to_csv(index=False)
    truth = np.mean(first + last) / 2
    assert analyse(text).comparison.means["All patients"] > truth + 0.04
    assert analyse(text, missed_visits="impute").comparison.means["All patients"] == pytest.approx(
        truth, abs=0.003
    )


def test_donors_come_from_the_same_arm():
    patients = [
        ("A", 0.5, 0.1),
        ("A", 0.4, 0.1),
        ("A", 0.9, ""),
        ("B", 0.9, 0.9),
        ("B", 0.8, 0.9),
        ("B", 0.4, ""),
    ]
    qalys = analyse(trial(*patients), missed_visits="impute").cohort.qaly
    assert qalys[[2, 5]] == pytest.approx([0.5, 0.65])
    with pytest.raises(AnalysisError, match="Nobody in the arm 'B'"):
        _ = analyse(trial(*patients[:3], patients[5]), missed_visits="impute").cohort
