"""The controls of the Results page."""

import io

import pandas as pd
import pytest

import valuesets
from tests.pages import file_of
from tests.paths import DATA
from valuesets.files import Source
from valuesets.outcomes.options import Options, QalyOptions
from valuesets.patients import example_trial
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import STARTING, read_settings, write_settings

TRIALS = DATA / "faults" / "trials"


def opened(dashboard, name, address="results?tab=cost-effectiveness"):
    dashboard.open("upload")
    dashboard.upload(TRIALS / f"{name}.csv")
    dashboard.follow(address)


def test_three_arms_in_every_view(dashboard):
    opened(dashboard, "three-arms")
    dashboard.sees("Drug B is the best value (3 arms, 60 patients)", "Drug A is dominated by Drug B")
    seen = {key for _ in dashboard.each_view() for key in dashboard.findings}
    assert {"acceptability", "value-of-information", "cost-effectiveness", "costs"} <= seen


def test_a_question_about_costs_is_answered_in_place_and_leaves_qalys_alone(dashboard):
    opened(dashboard, "baseline-cost", "results?tab=qalys")
    dashboard.sees("0.030 more QALYs")
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.click("count them")
    dashboard.sees("£160,000 per QALY gained")


def test_clusters_are_one_click_from_their_warning(dashboard):
    opened(dashboard, "cluster", "results?tab=qalys")
    dashboard.sees("95% interval 0.002 to 0.040")
    dashboard.click("Treat site as the cluster")
    dashboard.sees("0.084 fewer to 0.041 more")
    assert dashboard.texts("warning") == []


def test_a_typed_cost_changes_its_sign_with_the_reference(dashboard):
    opened(dashboard, "small-arms")
    dashboard.fill("Extra cost of Treatment", 900)
    dashboard.sees("Against Control, Treatment costs £900 more", "£12,000 per QALY gained")
    dashboard.choose("Reference arm", "Treatment")
    dashboard.sees("Against Treatment, Control costs £900 less", "£12,000 saved per QALY lost")


def test_a_cost_saved_by_0_1_changes_its_sign_with_the_reference_too(dashboard):
    saved = b'format = "valuesets settings"\nformat_version = 1\n[options.costs]\ncost_difference = 900.0\n'
    opened(dashboard, "small-arms")
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(saved, "settings.toml"), "Reopen settings")
    dashboard.sees("Against Control, Treatment costs £900 more")
    dashboard.choose("Reference arm", "Treatment")
    dashboard.sees("Against Treatment, Control costs £900 less")


def test_the_schedule_is_shown_and_can_be_corrected(dashboard):
    opened(dashboard, "stray-visit", "results?tab=how-sure&view=schedule")
    dashboard.sees("Questionnaires were due at baseline, 6 months and 1 year")
    dashboard.fill("Questionnaires were due at", "3 months, 6m, 1 year")
    assert dashboard.downloaded_table()["Missed"].tolist() == [0, 38, 0, 0]
    dashboard.fill("Questionnaires were due at", "3, 6")
    dashboard.sees("Give each time with its unit")


def test_the_perspective_leaves_a_cost_out(dashboard):
    both = valuesets.analyse(TRIALS / "two-cost-columns.csv", cost=["cost", "intervention_cost"])
    opened(dashboard, "two-cost-columns", "pack")
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(write_settings(both.settings_to_save()), "settings.toml"), "Reopen settings")
    dashboard.follow("results?tab=cost-effectiveness")
    dashboard.sees("£38,667 per QALY gained")
    dashboard.choose("Costs that count", "cost")
    dashboard.sees("£40,000 per QALY gained", "not counted: cost")


def test_a_control_shows_only_when_it_applies(dashboard):
    opened(dashboard, "three-arms", "results?tab=qalys")
    labels = dashboard.labels("selectbox") + dashboard.labels("number_input")
    assert "Missed visits" in labels
    assert not {
        "Imputations",
        "Before a death",
        "No utility at baseline",
        "Cluster that was randomised",
    } & set(labels)


def starting(source, **qalys):
    return Result([source], STARTING.model_copy(update={"options": Options(qalys=QalyOptions(**qalys))}))


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("dead-kept", "impute"),
        ("death-cost", "impute"),
        ("three-arms", "interpolate"),
        ("single-arm", "interpolate"),
        ("../../uploads/trial-long", "interpolate"),
    ],
)
def test_the_dashboard_imputes_where_someone_would_be_left_out_of_large_enough_arms(name, method):
    result = starting(Source.of_path(TRIALS / f"{name}.csv"))
    assert read_settings(write_settings(result.settings_to_save())).options.qalys.missed_visits == method


def test_it_imputes_so_often_that_the_seed_hardly_matters():
    rows = pd.read_csv(io.BytesIO(example_trial())).query("month in [0, 12, 24]").drop(columns="cost")
    rows.loc[(rows["month"] == 24) & (rows.index // 6 % 4 == 0), "MO"] = None
    first, *others = (
        starting(Source.of_frame(rows), seed=seed).analysis.comparison.headline for seed in range(1, 5)
    )
    assert 0 < max(abs(each.value - first.value) for each in others) < first.error / 10
    assert valuesets.analyse(rows, "eq5d5l-ca-2016").analysis.options.qalys.missed_visits == "interpolate"
