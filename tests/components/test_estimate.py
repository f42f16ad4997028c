"""Estimating, on the page Make a value set."""

import io
import json

import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.pages import file_of
from tests.valuation.studies import FAULTS, frames
from valuesets.files import xlsx_bytes
from valuesets.sets.shipped import read_value_set_file


def csv_file(table):
    return file_of(table.to_csv(index=False), "responses.csv")


def downloaded_set(dashboard):
    return read_value_set_file(dashboard.download("Download the set"))


def upload_own(dashboard, *files):
    dashboard.open("estimate")
    dashboard.click("My own files")
    for position, file in enumerate(files):
        dashboard.upload(file, position)


def test_the_page_and_the_command_give_the_same_numbers_and_caveats(dashboard, run, tmp_path):
    values, choices, out = tmp_path / "values.csv", FAULTS / "dce.csv", tmp_path / "set.toml"
    values.write_bytes(
        (FAULTS / "fb-flagged.csv").read_bytes() + b"1,99999,0.5,0\n" + b"1,11211,0.9,0\n" * 20
    )
    flags = "--recipe belgium --model add20 --no-heteroscedastic --exclude flagged --bootstrap 50 --name Ours"
    printed = json.loads(run("fit", "--ctto", values, "--dce", choices, "--out", out, *flags.split()).out)

    upload_own(dashboard, values, choices)
    dashboard.choose("Specification", "ADD20")
    dashboard.click("Heteroscedasticity")
    dashboard.choose("Exclusion rules", "Flagged values")
    dashboard.click("Intervals")
    dashboard.fill("Samples", 50)
    dashboard.click("Run the bootstrap")
    (beside_headline,) = dashboard.texts("warning")
    dashboard.tab("Estimate")
    dashboard.fill("Name", "Ours")

    assert dashboard.download("Download the set") == out.read_bytes()
    definition = downloaded_set(dashboard).definition
    assert {each.name: each.estimate for each in definition.reported.estimates} == printed["estimate"]
    assert {each.name: each.standard_error for each in definition.reported.estimates} == printed["se"]
    warnings = {each["code"]: each["text"] for each in printed["caveats"] if each["level"] == "warning"}
    assert list(warnings) == ["rows-left-out", "repeated-tasks"]
    assert len(beside_headline.splitlines()) == 2
    assert all(text in beside_headline for text in warnings.values())
    dashboard.sees(f"{len(printed['caveats']) - 2} notes", *(each["text"] for each in printed["caveats"]))


def test_the_simulated_study_is_bootstrapped_and_used_on_another_page(dashboard):
    dashboard.open("estimate")
    dashboard.sees("Simulated data", "Pain/discomfort at level 5 costs the most")
    assert dashboard.texts("warning") == []
    for tab, finding in (("Responses", "8,920 cTTO values"), ("Checks", "from the states' mean values")):
        dashboard.tab(tab)
        dashboard.sees(finding)
    dashboard.tab("Estimate")
    dashboard.click("Intervals")
    dashboard.fill("Samples", 50)
    dashboard.click("Run the bootstrap")
    dashboard.sees("from 50 bootstrap samples")
    dashboard.tab("Estimate")
    assert downloaded_set(dashboard).definition.formula.intervals

    dashboard.click("Heteroscedasticity")
    changed = downloaded_set(dashboard).definition
    dashboard.sees("You have changed the methods of Belgium")
    assert "heteroscedastic" not in changed.source.design
    assert not changed.formula.intervals
    dashboard.click("Add to my value sets")
    assert dashboard.title == "Value set"
    dashboard.sees("My study (EQ-5D-5L, hybrid, simulated data")
    dashboard.follow("results?tab=qalys")
    dashboard.click("Use the simulated example trial")
    dashboard.choose("Value set", "My study")
    dashboard.sees("value set's own uncertainty")


def test_an_upload_is_fitted_survives_leaving_and_never_goes_stale(dashboard):
    values = frames("belgium", 200)["ctto"]
    values.loc[3, "state"] = "**9**"
    upload_own(dashboard, csv_file(values))
    dashboard.sees("1 row could not be used", "not a hybrid")
    dashboard.choose("Methods of", "No study")
    assert "Survey weights" not in dashboard.labels("checkbox")
    first = downloaded_set(dashboard).score(["55555"])
    assert first == pytest.approx(values["value"][values["state"] == "55555"].mean(), abs=0.05)
    dashboard.go("Catalogue")
    dashboard.go("Make a value set")
    dashboard.sees("Using responses.csv")
    assert downloaded_set(dashboard).score(["55555"]) == first
    dashboard.upload(csv_file(values.assign(value=(1 + values["value"]) / 2)))
    assert downloaded_set(dashboard).score(["55555"]) == pytest.approx((1 + first) / 2, abs=1e-4)


def test_a_sheet_and_column_can_be_named_and_a_failed_fit_gives_no_set(dashboard):
    values = frames("belgium", 2)["ctto"].rename(columns={"value": "answer"})
    sheets = {"Notes": pd.DataFrame({"a": range(50), "b": 1, "c": 2, "d": 3, "e": 4}), "Answers": values}
    upload_own(dashboard, file_of(xlsx_bytes(sheets), "responses.xlsx"))
    dashboard.choose("Sheet of the time trade-off file", "Answers")
    dashboard.sees("no column for value")
    dashboard.choose("value", "answer")
    dashboard.choose("Methods of", "No study")
    dashboard.sees("not identified, so there is no value set")
    assert "Download the set" not in dashboard.labels("download_button")


def test_candidates_are_compared_and_latent_classes_wait_for_their_button(dashboard):
    dashboard.open("estimate")
    dashboard.choose("Methods of", "Quebec")
    dashboard.tab("Compare models")
    assert "You have changed" not in dashboard.text
    dashboard.choose("Models to compare", "Variations")
    dashboard.click("Compare 4 models")
    dashboard.tab("Checks")
    dashboard.tab("Compare models")
    dashboard.sees("has the lowest BIC")
    dashboard.choose("Candidate to use", "Level terms + WORST")
    dashboard.click("Switch to this model")
    dashboard.tab("Estimate")
    assert "any(worst)" in downloaded_set(dashboard).definition.formula.terms
    contents = pd.read_excel(io.BytesIO(dashboard.download("Numbers (Excel)")), "Contents", engine="calamine")
    assert contents["Finding"].str.endswith("has the lowest BIC").any()

    dashboard.choose("Specification", "Linear")
    dashboard.choose("Respondents' preferences", "Latent classes")
    dashboard.fill("Starts", 2)
    assert "Download the set" not in dashboard.labels("download_button")
    dashboard.click("Fit the model")
    # The simulated respondents all have the same preferences.
    dashboard.sees("BIC is lowest with 1")


def test_changes_hold_for_the_studys_candidates_and_a_switch_keeps_the_comparison(dashboard):
    upload_own(dashboard, FAULTS / "no-traditional.csv")
    dashboard.choose("Methods of", "Canada")
    dashboard.click("Random intercept")
    dashboard.tab("Compare models")
    dashboard.click("Cross-validate")
    dashboard.click("Compare 4 models")
    offered = dashboard.control("Candidate to use").options
    assert not any("random intercept" in label for label in offered)
    dashboard.choose("Candidate to use", "Linear, intercept, censored at 0")
    dashboard.click("Switch to this model")
    dashboard.sees("the model is Linear, intercept, censored at 0.", "This is the current model")
    assert dashboard.control("Candidate to use").options == offered


def test_a_warning_about_the_candidates_stands_with_those_of_the_responses(dashboard):
    choices = frames("quebec", 100)["dce"]
    upload_own(dashboard)
    dashboard.upload(csv_file(choices), 1)
    dashboard.choose("Methods of", "Quebec")
    dashboard.choose("Respondents' preferences", "Mixed logit")
    dashboard.tab("Compare models")
    of_responses, of_candidates = dashboard.texts("warning")
    assert "'Speeders' was not applied" in of_responses
    assert "compared as conditional logits" in of_candidates


def test_a_stacked_file_needs_no_further_click(dashboard, run, tmp_path):
    run(
        "fit",
        "--responses",
        FAULTS / "stacked.csv",
        "--recipe",
        "belgium",
        "--bootstrap",
        0,
        "--out",
        tmp_path / "set.toml",
    )
    upload_own(dashboard, FAULTS / "stacked.csv")
    dashboard.sees("Read as EQ-5D-5L", "1,200 trade-offs and 1,200 choices", "read as disutilities")
    assert dashboard.download("Download the set") == (tmp_path / "set.toml").read_bytes()


def test_disutilities_are_asked_about_and_a_failed_recipe_offers_a_simpler_fit(dashboard):
    upload_own(dashboard, FAULTS / "disutility-few-wtd.csv")
    assert dashboard.findings == []
    dashboard.choose("Worse states have higher values", "Utility")
    dashboard.sees("cannot be utilities. Change your answer")
    assert dashboard.findings == []
    dashboard.choose("Worse states have higher values", "Disutility")
    dashboard.click("Fit without heteroscedasticity")
    assert "MULT8, intercept, random intercept." in downloaded_set(dashboard).definition.source.design


def test_the_instrument_is_asked_and_choices_are_anchored(dashboard):
    upload_own(dashboard)
    dashboard.upload(FAULTS / "youth-dce.csv", 1)
    dashboard.choose("Hardly any state goes above level 3", "EQ-5D-Y-3L")
    dashboard.sees("Read as EQ-5D-Y-3L", "The anchor is under")
    dashboard.choose("Anchor", "On a utility that I give")
    dashboard.fill("Utility of 33333", -0.3)
    assert downloaded_set(dashboard).score(["33333"]) == pytest.approx(-0.3)


def test_a_population_weights_the_sample_and_the_tests_follow(dashboard):
    values = pd.read_csv(FAULTS / "ctto.csv")
    upload_own(
        dashboard, csv_file(values.assign(sex=(values["respondent"] % 4 == 0).map({True: "M", False: "F"})))
    )
    dashboard.choose("Methods of", "Singapore")
    dashboard.upload(file_of("sex,share\nM,0.5\nF,0.5", "population.csv"), "Population file")
    dashboard.tab("Responses")
    dashboard.click("Sample")
    assert dashboard.findings == ["exclusions", "sample", "population"]
    dashboard.tab("Checks")
    dashboard.click("Tests")
    dashboard.sees("only Wald's test is valid")
    dashboard.click("Adjacent levels")
    dashboard.sees("linearised for the survey design")


@pytest.mark.long
def test_a_warning_is_on_the_first_screen_and_the_folded_controls_work(visitor):
    values = frames("belgium", 200)["ctto"]
    values.loc[3, "state"] = "**9**"
    visitor.open("estimate")
    visitor.main.get_by_text("My own files").click()
    visitor.settle()
    visitor.upload(csv_file(values), 0)
    expect(visitor.main.get_by_text("1 row could not be used")).to_be_in_viewport()
    expect(visitor.main.locator("svg").get_by_text("discomfort").last).to_be_in_viewport(ratio=1)
    visitor.click("Change the model")
    visitor.page.get_by_text("Heteroscedasticity", exact=True).click()
    visitor.page.keyboard.press("Escape")
    visitor.settle()
    assert "heteroscedastic" not in downloaded_set(visitor).definition.source.design


def test_a_workbook_with_a_sheet_of_each_kind_is_read_whole_from_one_uploader(dashboard):
    sheets = {name: pd.read_csv(FAULTS / f"{name}.csv") for name in ("ctto", "dce")}
    upload_own(dashboard, file_of(xlsx_bytes(sheets), "study.xlsx"))
    dashboard.sees(f"The file holds {len(sheets['ctto']):,} trade-offs and {len(sheets['dce']):,} choices")


def test_a_column_of_the_models_side_by_side_is_carried_on_and_groups_reach_the_report(dashboard):
    values = pd.read_csv(FAULTS / "ctto.csv")
    upload_own(dashboard, csv_file(values.assign(site=values["respondent"] % 2)))
    dashboard.upload(file_of("site,share\n0,0.9\n1,0.1", "population.csv"), 2)
    dashboard.click("Weight the sample to it")
    dashboard.choose("Methods of", "No study")
    dashboard.tab("Responses")
    dashboard.click("Sample")
    dashboard.sees("but not weighted to it")
    dashboard.click("By group")
    dashboard.choose("Describe by group", "site")
    dashboard.sees("By site, mean values run from")
    dashboard.tab("Compare models")
    dashboard.click("Cross-validate")
    dashboard.click("Compare 5 models")
    dashboard.tab("Estimate")
    sheets = pd.read_excel(io.BytesIO(dashboard.download("Excel")), None, engine="calamine")
    everything = "".join(sheet.to_csv() for sheet in sheets.values())
    assert "Model 5, standard error" in everything
    assert "By site" in everything
    dashboard.tab("Compare models")
    worst = next(each for each in dashboard.tables if "Term" in each).set_index("Term").loc["Worst state"]
    dashboard.choose("Candidate to use", "Model 5")
    dashboard.click("Add to my value sets")
    assert dashboard.title == "Value set"
    dashboard.sees("My study, model 5", worst["Model 5"])


def test_a_link_opens_a_view_and_another_tab_opens_on_its_first(dashboard):
    upload_own(dashboard, FAULTS / "ctto.csv")
    dashboard.choose("Methods of", "No study")
    dashboard.follow("estimate?tab=estimate&view=intervals")
    assert dashboard.findings == ["coefficients"]
    dashboard.tab("Import")
    dashboard.sees("What the file can be")
    dashboard.tab("Checks")
    assert dashboard.findings == ["observed-values", "parameters"]
    dashboard.follow("estimate?tab=responses&view=sample")
    assert dashboard.findings[0] == "exclusions"
