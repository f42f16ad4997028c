"""Descriptions of patients, against R's eq5d package, SciPy, and arithmetic by hand."""

import json

import numpy as np
import pytest
from scipy import stats

import valuesets
from tests.patients.reading import CANADA, visits_of
from valuesets.errors import AnalysisError
from valuesets.figures.base import specification
from valuesets.figures.patients import answers, utilities
from valuesets.figures.patients import change as change_figures
from valuesets.outcomes.profiles import change, known_groups, states, values
from valuesets.outcomes.profiles.sample import build_sample
from valuesets.patients import example_trial, score

UK = "eq5d3l-uk-1997"
# Under the UK's 1997 set, 11111 is 1, 11121 is 0.796, 21111 is 0.85 and 33333 is -0.594.
SMALL = """id,month,state,vas,death_month
a,0,11111,90,
b,0,11111,80,
c,0,11121,70,
d,0,33333,10,
e,0,,,3
a,6,11111,,
b,6,11121,,
c,6,21111,,
f,6,11114,,
"""


def sample_of(source, id, group_by=None, **choices):
    visits = visits_of(source, **choices)
    return build_sample(visits, score(visits, valuesets.load(id)), group_by)


@pytest.fixture(scope="module")
def small():
    return sample_of(SMALL, UK, instrument="eq5d3l")


@pytest.fixture(scope="module")
def nhs(reference):
    expected = json.loads((reference / "patients" / "expected.json").read_text())["nhs-proms-long.csv"]
    return sample_of(reference / "patients" / "nhs-proms-long.csv", UK), expected


def test_nhs_utilities(nhs):
    sample, expected = nhs
    summary = values.summary(sample, "utility").set_index("visit")
    assert list(summary.index) == ["Pre-op", "Post-op"]
    assert summary["patients"].to_dict() == expected["scored_rows"]
    assert summary["mean"].to_dict() == pytest.approx(expected["mean_utility"], abs=5e-7)


def test_nhs_change(nhs):
    sample, expected = nhs
    pairs = change.pair_up(sample, "Pre-op", "Post-op")
    assert len(pairs) == expected["patients_scored_twice"]
    in_r = {"Better": "Improve", "Worse": "Worsen", "Mixed": "Mixed change"}
    classes = change.paretian(sample, pairs)[["change", "patients"]].to_numpy()
    assert {in_r.get(name, name): n for name, n in classes} == expected["paretian_change"]
    superiority = change.by_dimension(sample, pairs)["superiority"].round(2)
    found = dict(zip(sample.instrument.dimension_codes, superiority, strict=True))
    assert found == expected["probability_of_superiority"]


def test_nhs_diversity(nhs):
    sample, expected = nhs
    shannon, in_r = states.shannon(sample).iloc[0], expected["pre_op_shannon_profile"][0]
    assert [round(shannon[name], 2) for name in ("h", "h_max", "j")] == [in_r["H"], in_r["H.max"], in_r["J"]]
    assert round(states.density_curves(sample)["density_index"][0], 2) == expected["pre_op_hsdi"]


def test_levels_and_states(small):
    assert states.levels(small)["patients"][9:12].tolist() == [2, 1, 1]
    assert states.any_problem(small)["share"][:5].tolist() == [0.25, 0.25, 0.25, 0.5, 0.25]
    assert states.commonest_states(small)["cumulative"][:3].tolist() == [0.5, 0.75, 1]
    assert states.ceiling_and_floor(small).loc[0, ["states", "ceiling", "floor"]].tolist() == [3, 0.5, 0.25]


def test_diversity(small):
    assert states.shannon(small)["h"][0] == 1.5
    index = states.density_curves(small).groupby("visit")["density_index"].first()
    assert index.tolist() == pytest.approx([2 * (0.5 * 1 / 6 + 0.5 * 2 / 3), 1])


def test_utilities(small):
    first = values.summary(small, "utility").iloc[0]
    assert first[["mean", "median", "below_zero"]].tolist() == pytest.approx([0.5505, 0.898, 0.25])
    bins = values.utility_histogram(small)[:3]
    assert bins[["low", "patients"]].to_numpy().tolist() == [[-0.6, 1], [0.75, 1], [0.95, 2]]
    assert values.by_level_sum(small)["score"].tolist() == [5, 6, 15, 5, 6]
    assert values.by_level_sum(small)["mean"][4] == pytest.approx(0.823)
    assert values.by_level_frequency(small)["score"][:3].tolist() == ["005", "410", "500"]


def test_vas(small):
    vas, utility = [90, 80, 70, 10], [1, 1, 0.796, -0.594]
    found = values.vas_correlations(small).loc[0, ["pearson", "spearman"]].tolist()
    assert found == pytest.approx([stats.pearsonr(vas, utility)[0], stats.spearmanr(vas, utility)[0]])


def test_change(small):
    pairs = change.pair_up(small, "Month 0", "Month 6")
    assert change.paretian(small, pairs)["patients"].tolist() == [0, 1, 0, 1, 1]
    assert change.paretian(small, pairs, no_problems_apart=False)["patients"].tolist() == [0, 1, 1, 1]
    assert change.profile_grid(small, pairs)[["patients", "moved_up"]].sum().tolist() == [3, 1]


def test_completeness_accounts_for_every_patient_at_every_visit(small):
    counts = values.completeness(small)["patients"].to_numpy().reshape(2, 5)
    # Scored, dead, incomplete, impossible, no row.
    assert counts.tolist() == [[4, 0, 1, 0, 1], [3, 1, 0, 1, 1]]


def test_known_groups():
    sample = sample_of(example_trial(), CANADA, "arm")
    classes = known_groups.classify(sample, "severity", "Month 0")
    rows = sample.rows.assign(severity=sample.visits.column("severity")).query("visit == 'Month 0'")
    groups = [each["utility"] for _, each in rows.groupby("severity")]
    result = known_groups.compare_classes(sample.scores.utility, classes)
    assert (result.f, result.p) == pytest.approx(tuple(stats.f_oneway(*groups)), rel=1e-8, abs=0)
    test = stats.ttest_ind(*groups[:2])
    found = result.differences.loc[0, ["low", "high", "p"]].tolist()
    assert found == pytest.approx([*test.confidence_interval(), test.pvalue], rel=1e-8, abs=0)

    other = score(sample.visits, valuesets.load("eq5d5l-be-2022"))
    ratio = known_groups.relative_efficiency(sample.scores, other, classes)

    def f_ratio(*drawn):
        ours, theirs = (
            stats.f_oneway(*(s.utility[at] for at in drawn), axis=-1)[0] for s in (sample.scores, other)
        )
        return ours / theirs

    members = [each.index.to_numpy() for each in groups]
    random = np.random.default_rng(0)
    draws = f_ratio(*(random.choice(at, (4_000, len(at))) for at in members))
    assert ratio.ratio == pytest.approx(f_ratio(*members))
    assert [ratio.low, ratio.high] == pytest.approx(np.percentile(draws, [2.5, 97.5]), abs=0.02)


def test_numbers_are_cut_at_their_quartiles(small):
    classes = known_groups.classify(small, known_groups.VAS, "Month 0")
    assert classes.tolist() == ["82.5 or more", "Between 55 and 82.5", "Between 55 and 82.5", "55 or less"]
    with pytest.raises(AnalysisError, match="two classes or more"):
        known_groups.compare_classes(small.scores.utility, classes[1:3].cat.remove_unused_categories())


OVERALL = [answers.any_problem, answers.ceiling_and_floor, answers.completeness]
OVERALL += [utilities.utility_by_visit, utilities.vas_by_visit]
AT_A_VISIT = [answers.levels, answers.commonest_states, answers.shannon, answers.density_curve]
AT_A_VISIT += [utilities.utility_distribution, utilities.level_sum, utilities.level_frequency]
AT_A_VISIT += [utilities.vas_and_utility]
BETWEEN = [change_figures.paretian, change_figures.by_dimension]
BETWEEN += [change_figures.superiority, change_figures.profile_grid]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "id"),
    [
        ("id,arm,month,state,vas\na,X,0,11111,90\na,X,6,11111,90\n", UK),
        ("id,arm,month,state,vas\nsecret,X,0,555655,9\nsecret,X,6,111111,8\nb,Y,0,,\n", "sf6dv2-uk-2020"),
    ],
)
def test_every_figure_is_valid_for_a_lone_patient_and_carries_no_id(text, id):
    sample = sample_of(text, id, "arm")
    for draws, visits in ((OVERALL, []), (AT_A_VISIT, ["Month 0"]), (BETWEEN, ["Month 0", "Month 6"])):
        for draw in draws:
            figure = draw(sample, *visits)
            assert figure.chart.to_dict(validate=True)
            assert "secret" not in json.dumps(specification(figure.chart))
            assert not {"nan", "n/a"} & set(figure.title.split())


def test_titles_state_the_finding(small):
    assert answers.levels(small, "Month 0").title.endswith("pain/discomfort at Month 0: 50% of patients")
    assert utilities.utility_distribution(small, "Month 0").title.startswith(
        "25.0% of patients are in a state"
    )
    assert change_figures.paretian(small, "Month 0", "Month 6").title.endswith("and 33% got worse")
