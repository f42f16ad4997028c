"""The Patients page, in a real browser."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.pages import file_of
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, SF6DV2

TABS = {
    "Answers": ["levels", "any-problem"],
    "Utility": ["utility-by-visit", "utility-distribution"],
    "Change": ["paretian-change", "change-by-dimension"],
    "Completeness": ["completeness"],
    "More": ["commonest-states", "ceiling-and-floor"],
}
MORE = {
    "EQ VAS": ["vas-by-visit", "vas-and-utility"],
    "Known-groups": ["known-groups"],
    "Probability": ["probability-of-superiority", "health-profile-grid"],
    "Level sum": ["level-sum-score", "level-frequency-score"],
    "Shannon": ["shannon", "density-curve"],
}


def simulated(instrument):
    random = np.random.default_rng(1)
    visits = pd.MultiIndex.from_product([range(30), [0, 6]], names=["id", "month"]).to_frame(index=False)
    trial = visits.assign(
        arm=np.where(visits["id"] % 2, "<b>x</b>", "*x*"),
        state=random.choice(instrument.codes, len(visits)),
        vas=random.integers(0, 101, len(visits)),
    )
    return file_of(trial.to_csv(index=False), "simulated.csv")


def expect_charts(visitor, keys):
    for key in keys:
        expect(visitor.main.locator(f".st-key-finding-{key} svg.marks")).to_be_visible()


@pytest.mark.parametrize("instrument", [EQ5D5L, EQ5D3L, SF6DV2], ids=lambda instrument: instrument.id)
def test_every_section_draws_and_arms_stay_text(visitor, instrument):
    visitor.open("upload")
    visitor.upload(simulated(instrument))
    visitor.click("Describe the patients")
    expect(visitor.main).to_contain_text(f"30 patients. {instrument.name} answers.")
    for arm in ("<b>x</b>", "*x*"):
        expect(visitor.main.locator("svg.marks").first).to_contain_text(f"· {arm}")
    for tab, keys in TABS.items():
        visitor.click(tab, "tab")
        expect_charts(visitor, keys)
    for description, keys in MORE.items():
        visitor.choose("Description", description)
        expect_charts(visitor, keys)
        expect(visitor.main.locator("h3 b, h3 em")).to_have_count(0)


def test_utilities_that_are_already_scored(visitor):
    visitor.open("upload")
    visitor.upload(file_of("id,utility\na,0.9\nb,-0.1\n"))
    visitor.go("Patients")
    expect(visitor.main.get_by_role("tab")).to_have_text(["Utility", "Completeness", "More"])
    expect(visitor.main).to_contain_text("Mean utility is 0.400")
    expect(visitor.main).to_contain_text("50.0% of patients are in a state worse than dead")
