"""The Estimate page, in a real browser."""

import pytest
from playwright.sync_api import expect

from tests.pages import file_of
from tests.valuation.studies import frames
from valuesets.sets.shipped import read_value_set_file


def csv_file(table):
    return file_of(table.to_csv(index=False), "responses.csv")


def downloaded_set(visitor):
    return read_value_set_file(visitor.download("Download the set"))


def upload_own(visitor, table, position=0):
    visitor.open("estimate")
    visitor.main.get_by_text("My own files").click()
    visitor.settle()
    visitor.upload(csv_file(table), position)


def test_the_simulated_study_is_bootstrapped_and_used_on_another_page(visitor):
    visitor.open("estimate")
    expect(visitor.main).to_contain_text("Simulated data")
    expect(visitor.main).to_contain_text("Pain/discomfort at level 5 costs the most")
    for tab, finding in (("Responses", "8,920 cTTO values"), ("Fit", "from the states' mean values")):
        visitor.click(tab, "tab")
        expect(visitor.main).to_contain_text(finding)
    visitor.click("Intervals", "tab")
    visitor.fill("Samples", "50")
    visitor.click("Run the bootstrap")
    expect(visitor.main).to_contain_text("from 50 bootstrap samples")
    visitor.click("Value set", "tab")
    assert downloaded_set(visitor).definition.formula.intervals

    visitor.click("Change the model")
    visitor.page.get_by_text("Heteroscedasticity", exact=True).click()
    visitor.page.keyboard.press("Escape")
    visitor.settle()
    changed = downloaded_set(visitor).definition
    expect(visitor.main).to_contain_text("You have changed the methods of Belgium")
    assert "heteroscedastic" not in changed.source.design
    assert not changed.formula.intervals
    visitor.click("Add to my value sets")
    expect(visitor.main.get_by_role("heading", name="Value set", exact=True)).to_be_visible()
    expect(visitor.main).to_contain_text("My study (EQ-5D-5L, hybrid, simulated data")
    visitor.go("QALYs")
    visitor.click("Use the simulated example trial")
    visitor.choose("Value set", "My study")
    expect(visitor.main).to_contain_text("value set's own uncertainty")


def test_an_upload_is_fitted_survives_leaving_and_never_goes_stale(visitor):
    values = frames("belgium", 200)["ctto"]
    values.loc[3, "state"] = "**9**"
    upload_own(visitor, values)
    expect(visitor.main).to_contain_text("1 row could not be used")
    visitor.choose("Methods of", "No study")
    first = downloaded_set(visitor).score(["55555"])
    assert first == pytest.approx(values["value"][values["state"] == "55555"].mean(), abs=0.05)
    visitor.go("Catalogue")
    visitor.go("Estimate")
    expect(visitor.main).to_contain_text("Using responses.csv")
    assert downloaded_set(visitor).score(["55555"]) == first
    visitor.upload(csv_file(values.assign(value=(1 + values["value"]) / 2)))
    assert downloaded_set(visitor).score(["55555"]) == pytest.approx((1 + first) / 2, abs=1e-4)


def test_a_column_can_be_named_and_a_failed_fit_gives_no_set(visitor):
    values = frames("belgium", 2)["ctto"].rename(columns={"value": "answer"})
    upload_own(visitor, values)
    expect(visitor.main).to_contain_text("no column for value")
    visitor.unfold("Say which column is which")
    visitor.choose("value", "answer")
    visitor.choose("Methods of", "No study")
    expect(visitor.main).to_contain_text("not identified, so there is no value set")
    expect(visitor.main.get_by_role("button", name="Download the set")).to_have_count(0)


def test_candidates_are_compared_and_latent_classes_wait_for_their_button(visitor):
    visitor.open("estimate")
    visitor.choose("Methods of", "Quebec")
    visitor.click("Compare models", "tab")
    expect(visitor.main).not_to_contain_text("You have changed")
    visitor.choose("Models to compare", "Variations")
    visitor.click("Compare 4 models")
    visitor.click("Fit", "tab")
    visitor.click("Compare models", "tab")
    expect(visitor.main).to_contain_text("has the lowest BIC")
    visitor.choose("Candidate to use", "Level terms + WORST")
    visitor.click("Switch to this model")
    visitor.click("Value set", "tab")
    assert "any(worst)" in downloaded_set(visitor).definition.formula.terms

    visitor.click("Change the model")
    visitor.choose("Respondents' preferences", "Latent classes")
    visitor.page.keyboard.press("Escape")
    expect(visitor.main.get_by_role("button", name="Download the set")).to_have_count(0)
    visitor.click("Fit the model")
    # The simulated respondents all have the same preferences.
    expect(visitor.main).to_contain_text("BIC is lowest with 1")
