"""The verdict's headline and headroom. Every amount is worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import valuesets
from tests.outcomes.submission.staged_trial import SIMULATED
from tests.report.packs import trial
from valuesets.figures.trial import economics, findings, robustness, verdicts
from valuesets.outcomes.decision.economics import Economics
from valuesets.report.pages import decision
from valuesets.report.pages.trial_pages import ReportedTrial

GAINS = {"Control": (0.1, 1000), "New": (0.3, 3000)}
"""New gains 0.1 QALYs, and costs 2,000 more."""
LOSES = {"Control": (0.3, 3000), "New": (0.1, 1000)}
THREE = {"Control": (0.1, 1000), "Mid": (0.2, 1500), "Top": (0.3, 2800)}
"""Against Control, Mid gains 0.05 QALYs for 500, and Top gains 0.1 for 1,800."""


def summary_of(result):
    return decision.summary(ReportedTrial(result.analysis, (), ("qalys", "cost-effectiveness")))


def analysis_of(arms, **choices):
    return valuesets.analyse(trial(arms), **choices).analysis


@pytest.mark.parametrize(
    ("arms", "threshold", "said"),
    [
        # 25,000 × 0.1 − 2,000, and then 15,000 × 0.1 − 2,000.
        (GAINS, 25_000, "New could cost £500 more a patient and still be cost-effective."),
        (GAINS, 15_000, "New would have to cost £500 less a patient to be cost-effective."),
        (GAINS, 20_000, "New just breaks even, with no room to cost more."),
        (
            GAINS,
            "25000-35000",
            "New could cost £500 more a patient at £25,000 per QALY, or £1,500 more at £35,000.",
        ),
        (
            GAINS,
            "15000-30000",
            "New would have to cost £500 less a patient at £15,000 per QALY, "
            "but could cost £1,000 more at £30,000.",
        ),
        # It saves 2,000, and the 0.1 QALYs that it loses are worth 1,500 or 3,000.
        (
            LOSES,
            "15000-30000",
            "New could cost £500 more a patient at £15,000 per QALY, "
            "but would have to cost £1,000 less at £30,000.",
        ),
        # Net benefits of 1,500 and 2,200: Top's room is over Mid, and not over Control.
        (THREE, 40_000, "Top could cost £700 more a patient and still be the best value."),
        # Of −100 and −1,000: Control is best, and Mid comes nearest.
        (THREE, 8_000, "Mid would have to cost £100 less a patient to be the best value."),
        # Of 500 and 200, and then of 1,000 and 1,200.
        (
            THREE,
            "20000-30000",
            "At £20,000 per QALY, Mid could cost £300 more a patient and still be the best value. "
            "At £30,000, Top could cost £200 more a patient and still be the best value.",
        ),
    ],
)
def test_headroom(arms, threshold, said):
    assert verdicts.headroom(analysis_of(arms, threshold=threshold).economics) == said


def test_headroom_is_on_the_summary_and_the_dashboard_and_follows_another_threshold():
    result = valuesets.analyse(trial(GAINS), threshold=25_000)
    found = result.analysis.economics
    said = "New could cost £500 more a patient and still be cost-effective."
    assert said in summary_of(result).points
    assert said in verdicts.with_reasons(found)
    assert verdicts.headline(found, threshold=10_000) == "At £10,000 per QALY, New is not cost-effective"
    assert "£1,000 less" in verdicts.headroom(found, threshold=10_000)


def test_headroom_is_in_the_costs_currency_and_needs_a_threshold():
    """At €1 = £0.8, £25,000 is €31,250, so 0.1 QALYs are worth €3,125."""
    in_euros = trial(GAINS).rename(columns={"cost": "cost (€)"})
    without, converted = (
        valuesets.analyse(in_euros, **choices).analysis.economics
        for choices in ({"threshold": "none"}, {"agency": "nice", "threshold": 25_000, "exchange_rate": 0.8})
    )
    assert verdicts.headroom(without) == ""
    assert "could cost €1,125 more" in verdicts.headroom(converted)


def test_a_severity_weight_multiplies_the_qalys_and_not_the_cost(tmp_path):
    """New gives one more year, at a utility that is set to 0.75, for 30,500 more."""
    model = tmp_path / "model.csv"
    model.write_text("Arm,Progression-free,Progressed,Cost\nUsual care,0.4,0.3,20000\nNew,1.4,0.3,50500\n")
    choices = {"health_state": "progression", "model": model, "threshold": 30_000}
    found = valuesets.analyse(SIMULATED / "oncology.csv", "eq5d5l-uk-2026", **choices).submission.model
    means = replace(found.utilities.means, mean=np.full(2, 0.75))
    found = replace(found, utilities=replace(found.utilities, means=means))
    assert verdicts.model_headroom(found).startswith("New would have to cost £8,000 less")
    assert verdicts.model_headroom(replace(found, weight=1.7)).startswith(
        "With the severity weight, New could cost £7,750 more"
    )


@pytest.mark.parametrize(
    ("arms", "threshold", "chances", "ending"),
    [
        (GAINS, 15_000, {15_000: [0.55, 0.45]}, "New is not cost-effective, but it is a close call"),
        (GAINS, 25_000, {25_000: [0.34, 0.66]}, "New is cost-effective, but it is a close call"),
        (GAINS, 25_000, {25_000: [0.33, 0.67]}, "New is cost-effective"),
        (GAINS, "21000-30000", {21_000: [0.4, 0.6], 30_000: [0.1, 0.9]}, "a close call at £21,000"),
        (THREE, 40_000, {40_000: [0.2, 0.2, 0.6]}, "Top is the best value"),
        (THREE, 40_000, {40_000: [0.0, 0.4, 0.6]}, "Top is the best value, but it is a close call"),
    ],
)
def test_a_verdict_is_close_at_odds_of_under_two_to_one(monkeypatch, arms, threshold, chances, ending):
    found = analysis_of(arms, threshold=threshold).economics
    monkeypatch.setattr(Economics, "probability_best", lambda self, value_set, at: np.array(chances[at]))
    assert verdicts.headline(found).endswith(ending)


def test_each_end_of_a_range_is_named_beside_its_own_figure():
    analysis = analysis_of(GAINS, threshold="10000-30000")
    assert economics.plane(analysis).title == (
        "New is cost-effective in under 1% of resampled trials at £10,000 per QALY, and over 99% at £30,000"
    )
    assert economics.result(analysis).title == (
        "The net benefit of New is −£1,000 a patient at £10,000 per QALY, and £1,000 at £30,000"
    )


def test_the_one_method_that_changes_the_verdict_is_named_and_marked():
    """Over 2 years New gains 0.2 QALYs for 2,000. Only at 5% does discounting lift that above 10,340."""
    rows = trial(GAINS).replace({"month": {12: 24}})
    rows = rows.assign(cost=rows["cost"].bfill()).rename(columns={"cost": "total_cost"})
    figure = robustness.other_choices(valuesets.analyse(rows, threshold=10_340).analysis)
    assert figure.title == "The verdict changes under only one other method: “Discounted at 5.0%”"
    assert figure.chart.layer[0].data["name"].tolist() == ["Discounted at 5.0%"]


def test_deaths_are_stated_by_arm():
    rows = trial(GAINS)
    assert findings.deaths_finding(valuesets.analyse(rows).analysis) is None
    dead = rows["id"].isin(["Person-New-0", "Person-Control-0", "Person-Control-1"])
    rows = rows.assign(death_month=np.where(dead, 6, np.nan))[~dead | (rows["month"] == 0)]
    said = "Over 1 year, 1 of 12 patients died with New, and 2 of 12 with Control."
    assert said in summary_of(valuesets.analyse(rows)).points
