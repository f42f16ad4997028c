"""Utilities by arm, where the arms differ at baseline."""

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.outcomes.submission.staged_trial import SIMULATED
from valuesets.figures.submission.states import method_line
from valuesets.outcomes.submission.random_intercept import Design

BY_ARM = SIMULATED / "by-arm.csv"
SAME_YEARS = "Arm,Progression-free,Progressed,Cost\nUsual care,3,2,20000\nNew,3,2,24000\n"


@pytest.fixture
def trial():
    return pd.read_csv(BY_ARM)


def by_arm(data, **choices):
    choices = {"health_state": "progression", "by_arm": True, "after_baseline": True} | choices
    return valuesets.analyse(data, **choices).submission


def texts(submission):
    return {each.code: each.text for each in submission.caveats}


def test_the_gain_is_adjusted_for_baseline_as_nlme_does(saved):
    submission = by_arm(BY_ARM, model=saved(SAME_YEARS))
    gain = submission.model.gain(1)
    assert (gain.value, gain.error) == pytest.approx((0.08358, 0.04365), abs=1e-5)
    assert "adjusted for baseline utility" in method_line(submission)
    assert not list(submission.state_caveats())


def test_with_baseline_left_in_only_arms_that_differ_there_are_doubted(trial):
    means = trial.query("month == 0").groupby("arm")["utility"].mean()
    unlike = by_arm(trial, after_baseline=False)
    assert f"differ by {np.ptp(means):.3f} at baseline" in texts(unlike)["state-baseline-differs"]
    assert "adjusted" not in method_line(unlike)
    alike = trial.assign(utility=(trial["utility"] - trial["arm"].map(means - means.min())).round(3))
    assert "state-baseline-differs" not in texts(by_arm(alike, after_baseline=False))


def test_a_patient_with_no_baseline_is_left_out_or_given_the_mean(trial):
    lacks, at_baseline = trial["id"] < 3, trial["month"] == 0
    holed = trial[~(lacks & at_baseline)]
    left_out = by_arm(holed)
    assert left_out.utilities.means.mean == pytest.approx(by_arm(trial[~lacks]).utilities.means.mean)
    assert "12 answered visits with no utility at baseline" in texts(left_out)["state-missing"]

    trial.loc[lacks & at_baseline, "utility"] = trial["utility"][~lacks & at_baseline].mean()
    filled = by_arm(holed, missing_baseline="mean")
    assert filled.utilities.means.mean == pytest.approx(by_arm(trial).utilities.means.mean)
    assert "for 3 patients" in texts(filled)["state-baseline-filled"]


@pytest.mark.parametrize("baselines", [{"New": 0.7, "Usual care": 0.6}, {"Usual care": 0.6}])
def test_baselines_that_cannot_be_adjusted_for(trial, baselines):
    trial["utility"] = trial["utility"].where(trial["month"] > 0, trial["arm"].map(baselines))
    submission = by_arm(trial)
    assert "state-not-adjusted" in texts(submission)
    assert submission.states.answers.sum() == (trial["month"] > 0).sum()


def test_a_value_sets_error_reaches_the_means_through_the_baselines_too():
    random = np.random.default_rng(1)
    patient, state = np.repeat(np.arange(20), 3), random.integers(0, 3, 60)
    baseline, in_baseline = random.normal(size=(2, 20))
    utility = (baseline + random.normal(size=20))[patient] + random.normal(size=60)
    in_utility, design = random.normal(size=60), Design(patient, state)
    means = design.fit(utility, baseline)
    covariance = means.sd_patient**2 * np.equal.outer(patient, patient) + means.sd_residual**2 * np.eye(60)

    def least_squares(step):
        moved = baseline + step * in_baseline
        columns = np.column_stack([np.eye(3)[state], (moved - moved.mean())[patient]])
        weights = np.linalg.solve(covariance, columns).T
        return np.linalg.solve(weights @ columns, weights @ (utility + step * in_utility))[:3]

    shifts = design.shifts(means, utility, baseline, in_utility[:, None], in_baseline[:, None])
    assert shifts[:, 0] == pytest.approx((least_squares(1e-5) - least_squares(-1e-5)) / 2e-5)
