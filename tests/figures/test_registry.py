"""Every declared figure can be drawn again from what it carries, and saved entries keep their meaning."""

import io

import pandas as pd
import pytest

import valuesets
from valuesets.figures.base import specification
from valuesets.figures.registry import declarations
from valuesets.figures.trial.sensitivity import by_size, extremes
from valuesets.outcomes.profiles.known_groups import VAS
from valuesets.outcomes.profiles.sample import build_sample
from valuesets.patients import example_trial
from valuesets.patients.scoring.answer_mix import mix_of
from valuesets.pipeline.packing import draw
from valuesets.pipeline.settings import Settings, read_settings, write_settings
from valuesets.report.options import Added, PackOptions
from valuesets.report.pages.added import entry_for, is_same

THREE_LEVEL = ("eq5d3l-uk-1997", "eq5d3l-ca-2012")
FIVE_LEVEL = ("eq5d5l-be-2022", "eq5d5l-jp-2016", "eq5d5l-us-2019")
ADDABLE = [each for each in declarations() if each.drawn_from]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("registry") / "trial.csv"
    path.write_bytes(example_trial())
    return valuesets.analyse(path, ["eq5d5l-uk-2026", "eq5d5l-ca-2016"], subgroup="sex")


@pytest.fixture(scope="module")
def sample(result):
    return build_sample(result.trial.visits, result.trial.scores, "sex", simulated=True)


def ways_to_draw(figure, result, sample):
    """Its usual arguments, and then with each thing that a page may vary."""
    sets, analysis = [valuesets.load(id) for id in FIVE_LEVEL], result.analysis
    if figure.key == "shared-terms":
        sets = [valuesets.load(id) for id in THREE_LEVEL]
    across, visits = analysis.across_sets(result.sensitivity_sets), sample.answered_visits
    given = {"value_set": sets[0], "value_sets": sets, "first": sets[0], "second": sets[1]}
    given |= {"analysis": analysis, "across": across, "rows": by_size(across), "sample": sample}
    given |= {"state": 200, "before": 200, "after": 31, "classed_by": VAS, "among": None}
    if "sample" in figure.inputs:
        given |= {"visit": visits[1], "first": visits[1], "second": visits[2]}
    usual = {name: given[name] for name in figure.inputs if name != "mix"}
    ways = [usual, *(usual | {figure.option: each} for each in figure.choices if figure.option)]
    if figure.switch:
        ways.append(usual | {figure.switch: True})
    if "mix" in figure.inputs:
        ways.append(usual | {"mix": mix_of(result.trial.visits, visits[1], "Usual care")})
    if "classed_by" in figure.inputs:
        ways.append(usual | {"classed_by": "age", "among": sample.groups[0]})
    if "rows" in figure.inputs:
        ways.append(usual | {"rows": [row for row in by_size(across) if row in (7, *extremes(across))]})
    return list(filter(figure.takes, ways))


@pytest.mark.slow
@pytest.mark.parametrize("figure", ADDABLE, ids=lambda each: f"{each.key} of {each.drawn_from}")
def test_a_figure_is_drawn_again_from_its_saved_entry(figure, result, sample):
    if figure.key == "resource-use":
        trial = pd.read_csv(io.BytesIO(example_trial()))
        result = valuesets.analyse(
            trial.assign(scans=trial.index % 3), "eq5d5l-uk-2026", unit_cost=["scans=90"]
        )
    ways = ways_to_draw(figure, result, sample)
    assert ways
    for arguments in ways:
        drawn = figure.draw(**arguments)
        [exhibit] = drawn if isinstance(drawn, list) else [drawn]
        saved = write_settings(Settings(pack=PackOptions(added=[entry_for(exhibit)])))
        again = draw(result, *read_settings(saved).pack.added)
        assert is_same(again, exhibit)
        assert again.title == exhibit.title
        if hasattr(exhibit, "chart"):
            assert specification(again.chart) == specification(exhibit.chart)


def test_a_chart_of_qalys_alone_is_saved_without_costs(result):
    figure = next(each for each in ADDABLE if each.key == "subgroups").draw(result.analysis.without_costs)
    assert entry_for(figure) == Added(chart="subgroups", with_costs=False)
    assert "Cost per QALY" not in draw(result, entry_for(figure)).table


def test_charts_that_differ_have_their_own_keys_and_released_entries_keep_theirs():
    usual = {"chart": "distributions", "value_sets": FIVE_LEVEL}
    changes = ({}, {"with_patients": True}, {"with_patients": True, "among": "A"}, {"option": False})
    assert len({Added(**usual, **each).key for each in changes}) == len(changes)
    released = Added(chart="levels", group="sex", visits=("Baseline",))
    assert released.key == "added-levels-sex-Baseline"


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
        Added(chart="known-groups", visits=("Baseline",), classed_by="No such column"),
        Added(chart="map", value_sets=THREE_LEVEL, option="no such colouring"),
        Added(chart="change-of-state", value_sets=THREE_LEVEL, states=("55555", "11111")),
        Added(chart="mean-utilities", value_sets=THREE_LEVEL),
        Added(chart="plane", value_sets=THREE_LEVEL),
        Added(chart="bland-altman", value_sets=("eq5d3l-uk-1997", "eq5d5l-ca-2016")),
    ],
)
def test_an_entry_that_does_not_apply_draws_nothing(result, entry):
    assert draw(result, entry) is None
