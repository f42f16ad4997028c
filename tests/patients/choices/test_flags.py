"""Every reading flag is applied, or refused."""

import pytest

from tests.patients.reading import CANADA

LONG = "id,arm,month,utility\na,1,0,0.5\na,1,12,0.7\nb,2,0,0.4\nb,2,12,0.6\n"
WIDE = "id,arm,utility_0m,utility_12m,spend,d6\na,1,0.5,0.7,10,0\nb,2,0.4,,30,1\n"
DATED = "id,date,utility\na,2020-01-01,0.5\na,2021-01-01,0.7\n"
LEVELS = "MO,SC,UA,PD,AD\n1,2,3,4,5\n"


@pytest.fixture
def file(tmp_path):
    def save(text):
        (tmp_path / "patients.csv").write_text(text)
        return tmp_path / "patients.csv"

    return save


@pytest.mark.parametrize("text", [LONG, WIDE])
@pytest.mark.parametrize(
    "flag",
    [
        "id",
        "arm",
        "time",
        "visit",
        "vas",
        "cost",
        "one-off-cost",
        "total-cost",
        "prior-cost",
        "item",
        "answer",
        "death",
        "died",
        "baseline-date",
        "age",
        "sex",
        "country",
        "merge",
        "sheet",
        "join-sheet",
        "join-id",
        "join-visit",
        "skip-visit",
        "missing-code",
    ],
)
def test_a_name_that_the_file_lacks(run, file, text, flag):
    found = run("score", file(text), f"--{flag}", "nowhere")
    assert found.code == 2
    assert "nowhere" in found.notes or f"--{flag} cannot be applied" in found.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (LONG, "--date-order day-first"),
        (LONG, "--death-unit days"),
        (LONG, "--first-level 0"),
        (LONG, "--level-order worst-first"),
        (LONG, "--instrument eq5d5l"),
        (LONG, "--sex-codes 1=male"),
        (LONG, "--times 3=6"),
        (LONG, "--baseline-date month"),
        (LONG, "--answer utility"),
        (LONG, "--rename-arm 3=Other"),
        (LONG, "--rename-visit 6=Middle"),
        (LONG, "--further-costs count"),
        (LONG, "--join-repeats sum"),
        (LONG, "--column-numbers visit-first"),
        (LONG, "--missing-code arm=7"),
        (LONG, "--vas 12=month"),
        (WIDE, "--vas spend"),
        (WIDE, "--death 6m=d6"),
        (WIDE, "--time-unit days"),
        (DATED, "--time-unit days"),
        (DATED, "--arm-conflicts first"),
        (LEVELS, "--repeats first"),
        (LEVELS, "--trust labels"),
        (LEVELS, "--minus-one missing"),
        (LEVELS, "--recode X=1"),
        (LEVELS, "--state MO --dimensions MO,SC,UA,PD,AD"),
    ],
)
def test_a_flag_with_nothing_to_apply_to(run, file, text, flags):
    scoring = ("--value-set", CANADA) if text == LEVELS else ()
    found = run("score", file(text), *scoring, *flags.split())
    assert found.code == 2
    assert f"{flags.split()[0]} cannot be applied" in found.notes


@pytest.mark.parametrize(
    ("text", "flags", "states"),
    [
        ("MO,SC,UA,PD,AD\nv,w,x,y,z\nq,q,q,q,q\n", "--recode v=1,w=2,x=3,Y=4,z=5,q=dead", ["12345", "dead"]),
        ("MO,SC,UA,PD,AD\n1,2,3,4,5\n", "--recode 1=2,2=1", ["21345"]),
        ("MO,SC,UA,PD,AD\n0,1,2,3,4\n", "--first-level 0 --level-order worst-first", ["54321"]),
        ("state\n55542\n", "--level-order worst-first", ["11124"]),
        ("MO,SC,UA,PD,AD\n8 - no problems,9 - slight problems,3,4,5\n", "--trust labels", ["12345"]),
        (
            "a,b,c,d,e,f,g,h,i,j\n1,2,3,4,5,,,,,\n,,,,,5,4,3,2,1\n",
            "--dimensions a,b,c,d,e --merge f,g,h,i,j",
            ["12345", "54321"],
        ),
    ],
)
def test_ways_of_coding(run, file, text, flags, states):
    found = run("score", file(text), "--value-set", CANADA, *flags.split())
    assert found.table["state"].tolist() == states
    assert found.out.splitlines()[1].startswith(text.splitlines()[1])


def test_declared_missing_codes(run, file):
    text = "id,month,utility,death_month\na,0,0.5,999\na,6,-0.5,999\na,12,0.7,999\n"
    found = run("qaly", file(text), "--missing-code", "-0.5", "--missing-code", "death_month=999")
    assert found.table["qaly"].tolist() == pytest.approx([0.6])


def test_columns_that_disagree_are_not_merged(run, file):
    found = run("score", file("x,y\n0.5,\n0.4,0.6\n"), "--utility", "x", "--merge", "y")
    assert "differ in 1 row, such as row 3" in found.notes


def test_a_death_flag_for_a_visit_whose_answers_were_detected(run, file):
    assert run("qaly", file(WIDE), "--death", "12m=d6").table["qaly"].tolist() == pytest.approx([0.6, 0.2])


def test_times_for_redcap_events_apply_to_every_arm(run, file):
    text = (
        "record_id,redcap_event_name,utility\n1,pre_arm_1,0.5\n1,post_arm_1,0.7\n2,pre_arm_2,1\n2,post_arm_2,0\n"
        "record_id,redcap_event_name,utility\n1,pre_arm_1,0.5\n1,post_arm_1,0.7\n2,pre_arm_2,1\n2,post_arm_2,0\n"
    )
    found = run("qaly", file(text), "--times", "pre=0,post=12").table
    assert (found["arm"].tolist(), found["qaly"].tolist()) == ([1, 2], pytest.approx([0.6, 0.5]))
