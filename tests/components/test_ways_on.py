"""A visitor who follows the buttons is neither stranded nor left with a pack that lost something unsaid."""

from tests.pages import file_of

AUDIT = "id,visit,eq5d5l\n" + "".join(
    f"{id},Pre-op,3{id % 4 + 1}333\n{id},Post-op,1{id % 3 + 1}121\n" for id in range(20)
)
STATES = "id,month,eq5d5l,health_state\n" + "".join(
    f"{id},0,1{id % 3 + 1}121,stable\n{id},6,3{id % 4 + 1}333,{'progressed' if id % 2 else 'stable'}\n"
    for id in range(20)
)


def upload(dashboard, text):
    dashboard.open("upload")
    dashboard.upload(file_of(text, "ours.csv"))


def test_an_audit_without_times_gets_a_pack(dashboard):
    upload(dashboard, AUDIT)
    dashboard.go("Committee pack")
    dashboard.sees("Slides (PowerPoint)", "from Pre-op to Post-op")


def test_a_file_with_health_states_leads_to_their_utilities(dashboard):
    upload(dashboard, STATES)
    dashboard.click("Utilities by health state")
    assert dashboard.title == "For a model"
    dashboard.sees("progressed")


def test_after_an_example_start_still_leads_to_the_box_for_a_file(dashboard):
    dashboard.open()
    dashboard.click("Try a simulated audit")
    dashboard.go("Start")
    dashboard.click("Or upload answers with a health state")
    dashboard.sees("Patient file")
