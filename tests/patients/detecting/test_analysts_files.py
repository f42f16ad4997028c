"""Made-up files in layouts that analysts use. Each expected figure follows from the file by arithmetic."""

import json
from pathlib import Path

import pytest

from tests.patients.reading import caveats_of, question, states_of, visits_of
from valuesets.patients import answer

FILES = Path(__file__).parents[2] / "data" / "reading"
UK = ("--value-set", "eq5d3l-uk-1997")
SF12 = ("--value-set", "sf6d12-uk-2004")
STATES = ["11111", "21111", "11121", "21121", "11222", "22232"]
SF12_STATES = ["111111", "111222", "242222", "243333", "344444", "345555"]


def warnings_of(visits):
    return [each.code for each in visits.caveats if each.level == "warning"]


@pytest.mark.parametrize(
    ("name", "flags", "cost", "icer"),
    [
        ("baseline-cost-unadjusted", (), 1000, 20_000),
        ("baseline-cost-unadjusted", ("--prior-cost", "blcost"), 1000, 20_000),
        ("two-perspectives", ("--cost", "healthcare_cost"), 2000, 40_000),
        ("two-perspectives", ("--cost", "societal_cost"), 500, 10_000),
        ("d0-m6-cumulative-cost", (), 1500, 20_000),
        ("yearly-c-costs", (), 2700, 14_400),
    ],
)
def test_costs(run, name, flags, cost, icer):
    done = run("analyse", FILES / f"{name}.csv", *flags)
    _, arm = json.loads(done.out)["arms"].values()
    assert (arm["cost"]["estimate"], arm["icer"]) == pytest.approx((cost, icer))
    assert "Not counted" not in done.notes


@pytest.mark.parametrize("name", ["baseline_cost", "cost0", "cost_pre"])
def test_a_baseline_cost_under_other_names(name):
    visits = visits_of((FILES / "baseline-cost-unadjusted.csv").read_text().replace("blcost", name))
    assert {cost.name: cost.kind for cost in visits.costs} == {"cost": "total", name: "before"}


def test_a_question_about_two_costs_offers_each_alone():
    file = FILES / "two-perspectives.csv"
    asked = visits_of(file).cost_obstacle
    for column in ("healthcare_cost", "societal_cost"):
        visits = visits_of(file, **answer(asked, f"only {column}"))
        assert [cost.name for cost in visits.costs] == [column]
        assert (visits.cost_obstacle, warnings_of(visits)) == (None, [])


def test_a_total_keeps_its_parts():
    layout = visits_of(FILES / "healthcare-productivity-total.csv").layout
    assert layout.cost_parts == {"total_cost": ("healthcare_cost", "productivity_loss")}


def test_arms_named_in_the_header(run):
    visits = visits_of(FILES / "arm-codes-in-header.csv")
    assert list(map(visits.arm_name, visits.frame["arm"].cat.categories)) == ["usual care", "coaching"]
    arms = json.loads(run("analyse", FILES / "arm-codes-in-header.csv").out)["arms"]
    assert arms["1"]["qalys"]["estimate"] == pytest.approx(0.05)


def test_an_arm_with_a_prefix():
    assert list(visits_of(FILES / "arm-with-prefix.csv").frame["arm"].cat.categories) == ["N", "Y"]


def test_ids_that_start_again_in_each_arm():
    visits = visits_of(FILES / "ids-restart-in-each-arm.csv")
    assert (visits.n_patients, visits.layout.arm, visits.layout.time) == (12, "Procedure", None)


def test_ids_that_start_again_at_each_site():
    rows = (f"{s},{id},{month},0.{s + id + month}" for s in (1, 2) for id in (1, 2, 3) for month in (0, 3))
    visits = visits_of("\n".join(["site,id,month,utility", *rows]))
    assert (visits.n_patients, warnings_of(visits)) == (6, [])


def test_an_index_and_its_copy_are_one_visit():
    assert len(visits_of(FILES / "index-and-its-copy.csv").frame) == 6


def test_a_visit_out_of_order_is_asked_about(run):
    assert "Week 4 with new kidney" in question(FILES / "after-an-event.csv").question
    times = ("--times", "Week 4 with new kidney=24", "--time-unit", "weeks")
    qalys = run("qaly", FILES / "after-an-event.csv", *times).table["qaly"]
    assert list(qalys) == pytest.approx([0.237645, 0.191650], abs=1e-6)


def test_an_answer_just_before_death_counts(run):
    qalys = run("qaly", FILES / "answer-just-before-death.csv").table["qaly"]
    assert list(qalys) == pytest.approx([0.6, 0.6, 0.6, 0.183436], abs=1e-6)


def test_deaths_under_long_names(run):
    done = run("qaly", FILES / "pi-po-with-deaths.csv", *UK, "--times", "Pi=0,Po=90", "--time-unit", "days")
    qalys = done.table.set_index("id")["qaly"]
    assert list(qalys[["A106", "A112"]]) == pytest.approx([-0.000657, 0.041068], abs=1e-6)


def test_answers_are_found_beside_their_index(run):
    file = FILES / "norwegian-answers-beside-index.csv"
    assert list(run("score", file, *UK).table["state"][1::2]) == STATES
    assert run("score", file).table["utility"][0] == -0.016


@pytest.mark.parametrize(
    ("name", "columns"),
    [("survey-lq", "LQ_1EQL,LQ_2EQL,LQ_3EQL,LQ_4EQL,LQ_5EQL"), ("decimals-beat-answers", "D1,D2,D3,D4,D5")],
)
def test_unnamed_answers_are_asked_about(run, name, columns):
    assert f"--dimensions {columns}" in run("score", FILES / f"{name}.csv", *UK).notes
    assert states_of(visits_of(FILES / f"{name}.csv", dimensions=columns.split(","))) == STATES


@pytest.mark.parametrize("name", ["sf12-standard-names", "sf12-meps-names"])
def test_sf12_by_its_usual_names(run, name):
    assert list(run("score", FILES / f"{name}.csv", *SF12).table["state"]) == SF12_STATES


def test_sf12_with_zero_for_the_worst(run):
    command = ("score", FILES / "sf12-zero-is-worst.csv", *SF12, "--first-level", "0")
    assert "all run one way" in run(*command).notes
    assert list(run(*command, "--level-order", "worst-first").table["state"]) == SF12_STATES * 5


def test_sf12_is_named_where_the_columns_have_its_shape():
    _, *rows = (FILES / "sf12-standard-names.csv").read_text().splitlines()
    assert "SF-12" in question("\n".join([",".join(f"q{n}" for n in range(1, 13)), *rows])).question


def registry(n_columns):
    header = ["PostNr", "utility_0m", "utility_6m", *(f"item{chr(97 + at)}" for at in range(n_columns))]
    rows = ([5000 + n % 9, 0.5, n / 50, *((n + at) % 2 for at in range(n_columns))] for n in range(40))
    return "\n".join(",".join(map(str, row)) for row in (header, *rows))


def test_a_registry_is_offered_neither_many_arms_nor_its_postcode():
    visits = visits_of(registry(12))
    assert warnings_of(visits) == []
    assert "PostNr" not in caveats_of(visits)


def test_a_command_can_confirm_one_group(run, saved):
    assert "The arm may be" in run("qaly", saved(registry(1))).notes
    assert "Warning" not in run("qaly", saved(registry(1)), "--arm", "none").notes
