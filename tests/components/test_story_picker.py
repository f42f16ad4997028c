"""The pack tells the story that the visitor picked, or else the one that they have been working on."""

from tests.pages import file_of
from valuesets.pipeline.settings import STARTING, read_settings, write_settings
from valuesets.report.options import PackOptions

PICKER = "The story to tell"
TRIAL = "id,arm,month,eq5d3l,stage\n" + "".join(
    f"{id},{arm},0,2{id % 3 + 1}222,late\n{id},{arm},12,1{id % 2 + 1}12{1 + id % 5 // 4},early\n"
    for id, arm in enumerate(["Control", "Drug"] * 6)
)


def told(dashboard):
    dashboard.go("Committee pack")
    return dashboard.control(PICKER).value


def saved(dashboard):
    dashboard.unfold("Save or reopen")
    return read_settings(dashboard.download("Save settings")).pack


def test_the_question_that_the_visitor_started_from_is_shown_and_saved(dashboard):
    dashboard.open()
    dashboard.click("Or upload answers from before and after")
    dashboard.upload(file_of(TRIAL))
    dashboard.follow("results?tab=qalys")
    assert told(dashboard) == saved(dashboard).story == "change"
    dashboard.sees("patients get better")
    dashboard.go("For a model")
    dashboard.choose("Health states from", "stage")
    assert told(dashboard) == "model"


def test_a_picked_story_keeps_its_own_order_and_goes_with_its_file(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(TRIAL))
    assert told(dashboard) == "trial"
    first, second, *rest = dashboard.sorter["order"]
    dashboard.arrange([second, first, *rest])
    dashboard.choose(PICKER, "The model")
    dashboard.sees("needs health states")
    assert dashboard.control(PICKER).value == "trial"
    dashboard.go("Compare")
    dashboard.tab("For a patient")
    dashboard.fill("Before", "33332")
    dashboard.click("Make slides")
    pack = saved(dashboard)
    assert (pack.story, pack.order, pack.include_trial) == ("countries", (), True)
    dashboard.sees("from state 33332")
    dashboard.choose(PICKER, "The trial")
    assert dashboard.sorter["order"] == [second, first, *rest]
    dashboard.go("Upload")
    dashboard.click("Remove this file")
    assert dashboard.app.session_state["settings"].pack.story is None


def test_settings_that_switched_things_off_are_honoured_and_can_be_undone(dashboard):
    old = STARTING.model_copy(update={"pack": PackOptions(include_trial=False, sections=("value-sets",))})
    dashboard.open()
    dashboard.click("Or upload a trial")
    dashboard.upload(file_of(TRIAL))
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(write_settings(old), "old.toml"), "Reopen settings")
    assert told(dashboard) == "countries"
    dashboard.sees("It has nothing from trial.csv", "leaves out “Each value set”")
    assert "Drug" not in str(dashboard.sorter)
    dashboard.click("Put the patients back in")
    dashboard.click("Put every section back")
    assert dashboard.control(PICKER).value == "trial"
    assert dashboard.texts("info") == []


def test_a_question_about_the_file_does_not_hold_up_slides_of_countries(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of("id,month,MO,SC,UA,PD,AD\n1,0,0,1,2,3,4\n"))
    dashboard.go("Compare")
    dashboard.click("Make slides")
    dashboard.click("Make the pack without the patients")
    dashboard.sees("Slides (PowerPoint)", "It has nothing from trial.csv")
