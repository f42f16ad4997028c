"""Every declared figure can be drawn again from what it carries, and saved entries keep their meaning."""

import io

import pandas as pd
import pytest

import valuesets
from valuesets.figures.base import specification
from valuesets.figures.patients import change
from valuesets.figures.registry import declarations
from valuesets.figures.sets import comparison, value_set
from valuesets.figures.trial.sensitivity import by_size
from valuesets.outcomes.profiles.sample import build_sample
from valuesets.patients import example_trial
from valuesets.patients.scoring.answer_mix import mix_of
from valuesets.pipeline.packing import draw
from valuesets.report.options import Added
from valuesets.report.pages.added import entry_for, is_same

THREE_LEVEL = ("eq5d3l-uk-1997", "eq5d3l-ca-2012")
ADDABLE = [each for each in declarations() if each.drawn_from]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("registry") / "trial.csv"
    path.write_bytes(example_trial())
    return valuesets.analyse(path, ["eq5d5l-uk-2026", "eq5d5l-ca-2016"], subgroup="sex")


@pytest.fixture(scope="module")
def sample(result):
    return build_sample(result.trial.visits, result.trial.scores, "sex", simulated=True)


def inputs_of(figure, result, sample):
    sets, analysis = [valuesets.load(id) for id in THREE_LEVEL], result.analysis
    across = analysis.across_sets(result.sensitivity_sets)
    given = {"value_set": sets[0], "value_sets": sets, "first": sets[0], "second": sets[1]}
    given |= {"analysis": analysis, "across": across, "rows": by_size(across), "sample": sample}
    if "sample" in figure.inputs:
        visits = sample.answered_visits
        given |= {"visit": visits[1], "first": visits[1], "second": visits[2]}
    return [given[name] for name in figure.inputs]


@pytest.mark.parametrize("figure", ADDABLE, ids=lambda each: f"{each.key} of {each.drawn_from}")
def test_a_figure_is_drawn_again_from_what_it_carries(figure, result, sample):
    if figure.key == "resource-use":
        trial = pd.read_csv(io.BytesIO(example_trial()))
        result = valuesets.analyse(
            trial.assign(scans=trial.index % 3), "eq5d5l-uk-2026", unit_cost=["scans=90"]
        )
    for options in ({}, {figure.switch: True}) if figure.switch else ({},):
        drawn = figure.draw(*inputs_of(figure, result, sample), **options)
        [exhibit] = drawn if isinstance(drawn, list) else [drawn]
        again = draw(result, entry_for(exhibit))
        assert is_same(again, exhibit)
        assert again.title == exhibit.title
        if hasattr(exhibit, "chart"):
            assert specification(again.chart) == specification(exhibit.chart)


def test_a_chart_of_qalys_alone_is_saved_without_costs(result):
    figure = next(each for each in ADDABLE if each.key == "subgroups").draw(result.analysis.without_costs)
    assert entry_for(figure) == Added(chart="subgroups", with_costs=False)
    assert "Cost per QALY" not in draw(result, entry_for(figure)).table


def test_an_option_that_settings_cannot_hold_gives_no_entry(result, sample):
    scored_with, mix = result.trial.scores.tariff, mix_of(result.trial.visits, None, None)
    assert entry_for(value_set.distribution(scored_with, mix)) is None
    assert entry_for(comparison.ranges([scored_with], coloured=False)) is None
    assert entry_for(change.paretian(sample, *sample.answered_visits[:2], no_problems_apart=False)) is None


def test_every_chart_that_released_settings_can_name_is_still_declared():
    released = """
        decrements distribution ranking state-by-state bland-altman agreement differing-most ranges summary
        shared-terms distributions worse-than-dead one-step-gain in-order in-order-of-first mean-utility
        qaly-spread qaly-difference patient-flow schedule subgroups cost-effectiveness plane quadrants
        acceptability value-of-information costs missing-not-at-random robustness forest icers drivers
        time-worse-than-dead any-problem ceiling-and-floor completeness utility-by-visit vas-by-visit levels
        commonest-states shannon density-curve utility-distribution level-sum-score level-frequency-score
        vas-and-utility paretian-change change-by-dimension probability-of-superiority health-profile-grid
    """
    assert set(released.split()) <= {each.key for each in ADDABLE}


@pytest.mark.parametrize(
    ("chart", "n_sets"),
    [
        ("decrements-alone", 1),
        ("decrements-eq5d3l", 2),
        ("decrements-alone-eq5d3l", 2),
        ("ranking-eq5d3l", 2),
    ],
)
def test_a_saved_variant_is_found_by_its_key(result, chart, n_sets):
    assert draw(result, Added(chart=chart, value_sets=THREE_LEVEL[:n_sets])).key == chart


@pytest.mark.parametrize(
    "entry",
    [
        Added(chart="no-such-chart"),
        Added(chart="levels"),
        Added(chart="levels", visits=("No such visit",)),
        Added(chart="plane", value_sets=THREE_LEVEL),
        Added(chart="bland-altman", value_sets=("eq5d3l-uk-1997", "eq5d5l-ca-2016")),
    ],
)
def test_an_entry_that_does_not_apply_draws_nothing(result, entry):
    assert draw(result, entry) is None
