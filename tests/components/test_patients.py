"""The Patients and Change tabs."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.pages import file_of
from valuesets.patients.before_and_after import before_and_after
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, SF6DV2

# By tab and then by pill: the charts on opening it, and behind its other segment.
VIEWS = {
    "Patients": {
        "Answers": (["levels"], {"Any problem": "any-problem"}),
        "Utility": (["utility-by-visit"], {"Distribution": "utility-distribution"}),
        "Health states": (["commonest-states"], {"Ceiling and floor": "ceiling-and-floor"}),
        "EQ VAS": (["vas-by-visit"], {"Against utility": "vas-and-utility"}),
        "Known-groups": (["known-groups"], {}),
        "Level scores": (["level-sum-score"], {"Level frequency": "level-frequency-score"}),
        "Diversity": (["shannon"], {"Density curve": "density-curve"}),
    },
    "Change": {
        "Mean change": (["mean-change", "mean-change-by-value-set"], {}),
        "Better or worse": (["paretian-change"], {}),
        "By dimension": (["change-by-dimension"], {"superiority": "probability-of-superiority"}),
        "Health profile grid": (["health-profile-grid"], {}),
    },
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


def each_section(person):
    """Opens them in turn, in a browser or not, and yields the keys of the charts that each should show."""
    for tab, topics in VIEWS.items():
        person.tab(tab)
        for topic, (keys, segments) in topics.items():
            if topic != next(iter(topics)):
                person.click(topic, "radio")
            yield keys
            for segment, key in segments.items():
                person.click(segment, "radio")
                yield [key]
    person.tab("How sure?")
    person.click("Missing answers", "radio")
    yield ["completeness"]


def describe(person, instrument):
    person.open("upload")
    person.upload(simulated(instrument))
    person.go("Results")
    person.tab("Patients")


@pytest.mark.parametrize("instrument", [EQ5D5L, EQ5D3L, SF6DV2], ids=lambda instrument: instrument.id)
def test_every_section_has_its_charts_and_changes_no_setting(dashboard, instrument):
    describe(dashboard, instrument)
    dashboard.sees(f"30 patients. {instrument.name} answers.")
    before = dashboard.app.session_state["settings"]
    for keys in each_section(dashboard):
        assert set(keys) <= set(dashboard.findings)
    assert dashboard.app.session_state["settings"] == before


@pytest.mark.slow
@pytest.mark.parametrize("instrument", [EQ5D3L, SF6DV2], ids=lambda instrument: instrument.id)
def test_every_chart_can_be_drawn_for_the_other_instruments(dashboard, instrument):
    describe(dashboard, instrument)
    for keys in each_section(dashboard):
        assert all(b"role-mark" in dashboard.download("SVG", key) for key in keys)


@pytest.mark.long
def test_every_section_draws_and_arms_stay_text(visitor):
    describe(visitor, EQ5D5L)
    for arm in ("<b>x</b>", "*x*"):
        expect(visitor.main.locator("svg.marks").first).to_contain_text(f"· {arm}")
    for keys in each_section(visitor):
        for key in keys:
            expect(visitor.main.locator(f".st-key-finding-{key} svg.marks")).to_be_visible()
        expect(visitor.main.locator("h2 b, h2 em")).to_have_count(0)


def test_utilities_that_are_already_scored(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of("id,utility\na,0.9\nb,-0.1\n"))
    dashboard.follow("results?tab=patients")
    assert dashboard.control("View").options == ["Utility", "Known-groups validity"]
    dashboard.sees("Mean utility is 0.400")
    dashboard.click("Distribution", "radio")
    dashboard.sees("50.0% of patients are in a state worse than dead")


def test_change_needs_no_times_and_can_be_grouped_by_hospital(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(before_and_after().decode(), "audit.csv"))
    dashboard.go("Results")
    dashboard.sees("Mean utility rose by", "from Pre-op to Post-op", "Simulated data.")
    dashboard.choose("Group by", "Hospital")
    assert len(dashboard.downloaded_table("CSV", "mean-change")) == 1 + 6
