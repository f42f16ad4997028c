"""Each warning about a trial's design is one click from its remedy."""

import pytest

from tests.trials import saved_trial


@pytest.mark.parametrize(
    ("name", "warning", "button", "result"),
    [
        (
            "stepped-wedge",
            "stepped wedge",
            "Cluster by site and adjust for period",
            "clustered by site",
        ),
        ("therapist", "shared a therapist", "Treat therapist as the cluster", "0.026 fewer to 0.063 more"),
        ("not-randomised", "arms differ in 'age'", "Adjust for age", "baseline utility and age"),
    ],
)
def test_one_click_applies_the_remedy(dashboard, name, warning, button, result):
    dashboard.open("upload")
    dashboard.upload(saved_trial(name))
    dashboard.follow("results?tab=qalys")
    dashboard.sees(warning)
    dashboard.click(button)
    assert warning not in dashboard.text
    dashboard.view("Difference")
    dashboard.sees(result)
    dashboard.view("At baseline")
    assert "baseline-characteristics" in dashboard.findings
