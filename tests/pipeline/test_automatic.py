"""Saved settings hold what was worked out, and remember that nobody chose it."""

import tomllib

import pytest
from pytest import approx  # noqa: PT013

import valuesets
from tests.trials import caveats, treated, trial
from valuesets.files import Source
from valuesets.outcomes.comparing import arms
from valuesets.outcomes.qalys import follow_up
from valuesets.pipeline.result import Result
from valuesets.pipeline.settings import STARTING, read_settings, write_settings


@pytest.fixture
def saved(tmp_path):
    """A trial whose arms' names say nothing, and the settings that the dashboard saves for it."""
    data, settings = tmp_path / "trial.csv", tmp_path / "settings.toml"
    trial(arms=("A", "B")).to_csv(data, index=False)
    settings.write_bytes(write_settings(Result([Source.of_path(data)], STARTING).settings_to_save()))
    return data, settings


def test_what_was_worked_out_is_written_and_marked(saved):
    written = tomllib.loads(saved[1].read_text("utf-8"))
    qalys = written["options"]["qalys"]
    assert (qalys["horizon_years"], qalys["window_years"]) == (1, 0.1)
    assert qalys["schedule_years"] == qalys["cost_schedule_years"] == [0.5, 1]
    assert written["options"]["comparison"]["reference_arm"] == "A"
    assert {"horizon_years", "missed_visits", "reference_arm", "schedule_years"} <= set(written["automatic"])
    assert write_settings(read_settings(saved[1].read_bytes())) == saved[1].read_bytes()


def test_what_was_chosen_is_not_marked(saved):
    chosen = valuesets.analyse(saved[0], horizon="6m", reference_arm="B").settings_to_save()
    written = tomllib.loads(write_settings(chosen).decode())
    assert written["automatic"] == ["cost_schedule_years", "schedule_years", "window_years"]


def test_reopening_changes_no_number_or_caveat(saved):
    reopened = valuesets.analyse(saved[0], settings=saved[1])
    assert reopened.as_json() == valuesets.analyse(saved[0]).as_json()
    assert "reference-assumed" in caveats(reopened, "note")


def test_other_rules_cannot_change_a_saved_analysis(saved, monkeypatch):
    monkeypatch.setattr(arms, "named_like_a_control", lambda _: "B")
    monkeypatch.setattr(follow_up, "_horizon", lambda chosen, *_: chosen or 0.5)
    assert treated(valuesets.analyse(saved[0]))[["arm", "qalys"]].tolist() == ["A", approx(-0.025)]
    reopened = treated(valuesets.analyse(saved[0], settings=saved[1]))
    assert reopened[["arm", "qalys", "cost"]].tolist() == ["B", approx(0.075), approx(200)]


def test_with_another_file_they_are_worked_out_again(saved):
    longer = trial(arms=("Placebo", "Drug"), months=(0, 6, 12, 24))
    found = valuesets.analyse(longer, settings=saved[1]).as_json()
    assert (found["horizon_years"], found["reference_arm"]) == (2, "Placebo")


def test_an_automatic_window_follows_a_horizon_that_is_chosen_later(saved):
    assert valuesets.analyse(saved[0], settings=saved[1], horizon="6m").analysis.follow_up.window == 0.05


@pytest.mark.parametrize(("choices", "patients"), [({}, 40), ({"missed_visits": "interpolate"}, 36)])
def test_an_automatic_method_suits_another_file_unless_a_flag_names_one(saved, choices, patients):
    with_dropouts = trial(arms=("A", "B")).query("id >= 4 or month < 12")
    found = valuesets.analyse(with_dropouts, settings=saved[1], **choices)
    assert found.summary()["patients"].sum() == patients
