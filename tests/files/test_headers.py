import pytest

from tests.files.tables import grid, read


def test_odd_headers():
    assert read("a,b,a\n1,2,x\n").columns == ["a", "b", "a (2)"]
    assert grid(read("1,2,2\n3,1,1\n"))[:2] == [["Column 1", "Column 2", "Column 3"], ["1", "2", "2"]]
    merged = read(",Baseline,,Month 6,\nid,MO,SC,MO,SC\n1,1,2,3,4\n")
    assert merged.columns == ["id", "Baseline MO", "Baseline SC", "Month 6 MO", "Month 6 SC"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("id,arm,EQ-5D,,\n,,MO,SC,UA", ["id", "arm", "MO", "SC", "UA"]),
        ("Trial\nid,arm,EQ-5D,,\n,,MO,SC,UA", ["id", "arm", "MO", "SC", "UA"]),
        ("id,arm,Month,,\n,,0,6,12", ["id", "arm", "Month 0", "Month 6", "Month 12"]),
        ("id,arm,EQ,EQ,EQ\nid,arm,MO,SC,UA", ["id", "arm", "MO", "SC", "UA"]),
        ("id,Pre,Pre,Post,Post\n,MO,SC,MO,SC", ["id", "Pre MO", "Pre SC", "Post MO", "Post SC"]),
    ],
)
def test_two_rows_share_the_header(header, names):
    table = read(f"{header}\n1,1,2,3,4\n2,2,1,1,1\n")
    assert grid(table)[:2] == [names, ["1", "1", "2", "3", "4"]]


IMPORT_IDS = ",".join(['"{""ImportId"":""QID1""}"'] * 4)


@pytest.mark.parametrize(
    ("extra", "first_row"),
    [
        (f"Who,Mobility,Self-care,Pain\n{IMPORT_IDS}", 4),
        ("Who,Mobility,Self-care,Pain", 3),
        (",Mobility,Response,Response", 3),
    ],
)
def test_a_survey_s_extra_header_rows_describe_the_columns(extra, first_row):
    table = read(f"id,Q1,Q2,Q3\n{extra}\nR_a,1,2,3\nR_b,2,2,1\n")
    assert (table.rows[0], table.descriptions["Q1"], list(table.distinct("Q1"))) == (
        first_row,
        "Mobility",
        ["1", "2"],
    )


@pytest.mark.parametrize("first", ["Ann,NA,NA,NA", "Ann,dead,,", "P1,none,slight,severe", ",1,2,3"])
def test_a_first_patient_who_answers_in_words_is_no_header(first):
    assert read(f"id,MO,SC,UA\n{first}\nP2,1,2,3\nP3,2,2,1\n").rows.tolist() == [2, 3, 4]
