"""Tables of coefficients as people save them."""

import pytest

import valuesets
from tests.sets.own.test_importing import UK
from valuesets.sets.own.importing import doubts_about, read_own

# Made up. State 32 scores 1 - 0.3 - 0.04, and 23 scores 1 - 0.1 - 0.2.
ROWS = "SL2,-0.1\nSL3,-0.3\nEN2,-0.04\nEN3,-0.2\n"
PLAIN = "term,value\n" + ROWS


def own(text):
    return read_own(text.encode(), "rest.csv")


@pytest.mark.parametrize(
    "text",
    [
        "Dimension,Level,Decrement\nSleep,1,0\nSleep,2,-0.1\nSleep,3,-0.3\nEnergy,2,-0.04\nEnergy,3,-0.2\n",
        "Domain,Level,Weight\nSleep,1,ref\n,2,-0.1\n,3,-0.3\nEnergy,Level 1,\n,Level 2,-0.04\n,L3,-0.2\n",
        "Dimension,Level,Value\nConstant,,1\nSleep,,\n,2,-0.1\n,3,-0.3\nEnergy,,\n,2,-0.04\n,3,-0.2\n",
        "Dimension,Level 1,Level 2,Level 3\nSleep,0,-0.1,-0.3\nEnergy,-,-0.04,-0.2\nstart,1,,\n",
        "Dimension;L2;L3\nSleep;-0,1;-0,3\nEnergy;-0,04;-0,2\n",
        "term,value\nsleep_2,-0.1\nsleep_3,-0.3\nEnergy level 2,-0.04\nEnergy level 3,-0.2\n",
        "term,value\nQ1_2,-0.1\nQ1_3,-0.3\nQ2_2,-0.04\nQ2_3,-0.2\n",
        "Code,Coefficient\nConstant,1\nSL1,ref\n" + ROWS,
        "term,value,level\nSL2,-0.1,2\nSL3,-0.3,3\nEN2,-0.04,2\nEN3,-0.2,3\n",
    ],
)
def test_every_layout_gives_the_same_utilities(text):
    value_set = own(text)
    assert value_set.score(["11", "32", "23"]) == pytest.approx([1, 0.66, 0.7])
    assert not doubts_about(value_set)


def test_a_printed_table_of_a_shipped_instrument_is_matched_by_name():
    uk = own(
        "Dimension,Level 2,Level 3\nPain or discomfort,-0.123,-0.386\nMobility,-0.069,-0.314\n"
        "Self care,-0.104,-0.214\nUsual activities,-0.036,-0.094\nAnxiety/Depression,-0.071,-0.236\n"
        "any_problem,-0.081,\nany(3),,-0.269\n"
    )
    assert uk.instrument.name == "EQ-5D-3L"
    assert uk.utilities == pytest.approx(valuesets.load("eq5d3l-uk-1997").utilities)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + "N2,-0.1\nN3,-0.1\n", r"Write any\(2\).*If N is a dimension"),
        (UK.replace("any_worst", "N3"), r"Write any\(3\)"),
        ("Dimension,L2,L3\nSleep,-0.1,-0.3\nEnergy,-0.04,-0.2\nN3,-0.1,\n", r"Write any\(3\)"),
        ("term,value\nSL1,-0.1\nSL2,-0.3\nEN1,-0.04\nEN2,-0.2\n", "Level 1 loses utility in SL1, EN1"),
        ("term,value\nSL0,0\nSL1,-0.1\nSL2,-0.3\nEN0,0\nEN1,-0.04\nEN2,-0.2\n", "no level 0"),
        ("term,value\nSL1,1\nSL2,0.9\nEN1,1\nEN2,0.8\n", "multipliers"),
        ("term,value\nSL1,0.3\nSL2,0.1\nEN1,0.2\nEN2,0\n", "'start' with the value 0"),
        ("term,value\nstart,0\nSL1,0\nSL2,0.6\nEN1,0.01\nEN2,0.4\n", "highest level of every dimension"),
        ("state,utility\n11,1\n12,0.8\n21,0.7\n22,0.5\n", "add a column 'instrument'"),
        (PLAIN + "EN4+,-0.3\n", "how many levels"),
        ("Dimension,Level,Value\nSleep,2,-0.1\nSleep,3 or 4,-0.3\n", "row 3 is '3 or 4'"),
        ("Dimension,L2,L3\nSleep,,-0.3\nEnergy,-0.04,-0.2\n", "missing: SLEEP2"),
        ("Dimension,L2,L3\nSleep,-0.1,tbc\nEnergy,-0.04,-0.2\n", r"rows 2 \(SLEEP3\)"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(text, message):
    with pytest.raises(valuesets.ValueSetFileError, match=message):
        own(text)


def test_a_dimension_may_be_called_n_once_it_is_named():
    named = own("term,value,dimension\nSL2,-0.1,Sleep\nN2,-0.2,Nausea\n")
    assert named.score(["12"]) == pytest.approx([0.8])


def test_a_constant_taken_from_full_health_is_kept_and_warned_of(run, tmp_path):
    (tmp_path / "uk.csv").write_text(UK.replace("any_problem", "Constant"))
    (tmp_path / "patients.csv").write_text("id,eq5d3l\nA,11111\nB,11112\n")
    result = run("score", tmp_path / "patients.csv", "--value-set", tmp_path / "uk.csv")
    assert result.table["utility"].astype(float).tolist() == pytest.approx([0.919, 0.848])
    assert "rename that row 'any_problem'" in " ".join(result.notes.split())
    assert "above full health" in doubts_about(own(PLAIN + "constant,0.08\n"))[0]


def test_a_name_from_the_file_is_not_said_twice():
    assert own(PLAIN).name == "rest (own)"
