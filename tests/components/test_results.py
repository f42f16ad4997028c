"""What Results opens on, "Does the value set matter?", and the ways in which a view can join the pack."""

import pytest

from tests.pages import file_of
from valuesets.patients.before_and_after import before_and_after

ROWS = [
    (
        f"P{n}",
        "AB"[n % 2] * 3,
        month,
        f"1{1 + (n + month) % 3}{1 + n % 5}21",
        100 * month * (1 + n % 3),
        "FM"[n // 6],
    )
    for n in range(12)
    for month in (0, 1)
]
COLUMNS = ("id", "arm", "month", "eq5d5l_state", "cost", "sex")


def upload(dashboard, columns=COLUMNS, step=1):
    lines = [columns, *([row[COLUMNS.index(name)] for name in columns] for row in ROWS[::step])]
    dashboard.open("upload")
    dashboard.upload(file_of("\n".join(",".join(map(str, line)) for line in lines)))


@pytest.mark.parametrize(
    ("left_out", "step", "tab"),
    [
        ((), 1, "Cost-effectiveness"),
        (("cost",), 1, "QALYs"),
        (("cost", "arm"), 1, "Change"),
        (("cost", "arm", "month"), 2, "Patients"),
    ],
)
def test_results_opens_on_the_answer_that_suits_the_file(dashboard, left_out, step, tab):
    upload(dashboard, [name for name in COLUMNS if name not in left_out], step)
    dashboard.go("Results")
    assert dashboard.open_tab == tab
    assert dashboard.charts


def test_a_file_with_no_times_is_asked_for_them_only_where_qalys_are_wanted(dashboard):
    dashboard.open("upload")
    dashboard.upload(file_of(before_and_after().decode(), "audit.csv"))
    dashboard.go("Does the value set matter?")
    listed = dashboard.downloaded_table("CSV", "mean-change-by-value-set")
    dashboard.view("Every set")
    assert 1 < len(listed) < len(dashboard.downloaded_table("CSV", "mean-change-by-value-set"))
    assert "Use these times" not in dashboard.text
    dashboard.click("Give the visits' times")
    dashboard.sees("Use these times")


def test_the_list_is_marked_and_narrows_nothing(dashboard):
    upload(dashboard)
    dashboard.go("Does the value set matter?")
    name = "Portugal"
    dashboard.view("QALY difference")
    assert not dashboard.downloaded_table()["Value set"].str.contains(name).any()
    dashboard.choose("Your list", name)
    assert dashboard.downloaded_table()["Value set"].str.contains(name).any()
    dashboard.sees("Across 50 value sets")


def test_a_narrowed_pack_says_so_in_its_summary(dashboard):
    upload(dashboard)
    dashboard.go("Results")
    dashboard.choose("Sets to try", "Only those that I choose")
    dashboard.choose("Sets beside the base case", "Belgium 2022")
    dashboard.go("Committee pack")
    summary = str(dashboard.sorter["thumbnails"][1])
    assert "narrowed by choice, leaving 48 others untried" in summary
    dashboard.click("Try every value set")
    assert "narrowed" not in dashboard.text


def test_subgroups_join_the_pack_only_when_asked(dashboard):
    upload(dashboard)
    dashboard.follow("results?tab=how-sure&view=subgroups")
    seen = dashboard.downloaded_table()
    assert dashboard.app.session_state["settings"].options.comparison.subgroup is None
    dashboard.click("Put these subgroups in the pack")
    assert dashboard.app.session_state["settings"].options.comparison.subgroup == "sex"
    assert dashboard.downloaded_table().equals(seen)
