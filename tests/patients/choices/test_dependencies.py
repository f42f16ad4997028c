"""A choice about a column goes when another column takes its role: by editing, a new file or a flag."""

import pytest

import valuesets
from valuesets.errors import ValueSetsError
from valuesets.files import read_table
from valuesets.patients import Layout, carry_over, detect, read_visits, score, with_role
from valuesets.patients.choices import dependencies
from valuesets.patients.choices.flag_checks import check_applied
from valuesets.patients.choices.flags import ReadingFlags, choices_from
from valuesets.patients.detecting.detection import with_answers

COLUMNS = {
    "id": ("who", "pid"),
    "arm": ("grp", "trt"),
    "time": ("t1", "t2"),
    "visit": ("v1", "v2"),
    "state": ("s1", "s2"),
    "death": ("gone1", "gone2"),
    "sex": ("x1", "x2"),
    "age": ("a1", "a2"),
}
VALUES = ("a", "1", "1", "1", "11111", "", "1", "60")
FIRST = {role: first for role, (first, _) in COLUMNS.items()}
SAID = {
    "first_level": 1,
    "level_order": "worst-first",
    "trust": "codes",
    "recode": {"x": 1},
    "missing_codes": ("8",),
    "minus_one": "missing",
    "column_numbers": "visit-first",
    "repeats": "last",
    "arm_conflicts": "first",
    "arm_names": {"1": "Drug"},
    "time_unit": "weeks",
    "times": {"1": 6},
    "skipped_visits": ("1",),
    "visit_names": {"1": "Start"},
    "date_order": "day-first",
    "death_unit": "days",
    "sex_codes": {"1": "male"},
    "age_bands": "older",
}
CODING = {"first_level", "level_order", "trust", "recode", "missing_codes", "minus_one", "column_numbers"}
VISITS = {"times", "skipped_visits", "visit_names"}
LOST_WITH = {
    "id": {"repeats", "arm_conflicts"},
    "arm": {"arm_conflicts", "arm_names"},
    "time": {*VISITS, "time_unit", "date_order", "repeats"},
    "visit": VISITS,
    "state": CODING,
    "death": {"death_unit", "date_order"},
    "sex": {"sex_codes"},
    "age": {"age_bands"},
}


def table_of(text):
    return read_table(text.encode(), "file.csv")


def table_without(absent=None):
    cells = {
        c: value for pair, value in zip(COLUMNS.values(), VALUES, strict=True) for c in pair if c != absent
    }
    return table_of(f"{','.join(cells)}\n{','.join(cells.values())}\n")


def edited(table, choices, *clicks):
    for click in clicks:
        choices = with_answers(choices, with_role(detect(table, **choices), *click))
    return choices


def by_editing(role):
    return edited(table_without(), FIRST | SAID, (COLUMNS[role][1], role))


def by_a_flag(role):
    table, saved = table_without(), dict(Layout(**FIRST, **SAID))
    return with_answers(saved, choices_from(ReadingFlags(**{role: COLUMNS[role][1]}), table, saved))


def by_a_file_without_it(role):
    kept, dropped = carry_over(FIRST | SAID, table_without(FIRST[role]), Layout(**FIRST, **SAID))
    assert f"'{FIRST[role]}'" in " ".join(dropped)
    return kept


def by_a_file_with_another(role):
    choices = FIRST | SAID | {role: COLUMNS[role][1]}
    kept, dropped = carry_over(choices, table_without(), Layout(**FIRST, **SAID))
    assert f"'{FIRST[role]}'" in " ".join(dropped)
    return kept


@pytest.mark.slow
@pytest.mark.parametrize("role", COLUMNS)
@pytest.mark.parametrize("change", [by_editing, by_a_flag, by_a_file_without_it, by_a_file_with_another])
def test_what_was_said_of_a_column_goes_with_it_and_nothing_else_does(change, role):
    choices = change(role)
    assert {field for field in SAID if not choices.get(field)} == LOST_WITH[role]


def test_every_field_of_a_layout_has_one_place_in_the_table():
    placed = [*dependencies.DEPENDENCIES, *dependencies.NAMING_COLUMNS, *dependencies.INDEPENDENT]
    assert sorted(placed) == sorted(Layout.model_fields)


def test_full_health_scores_1_after_a_reversed_column_loses_its_role():
    table = table_of("id,backwards,ordinary\na,55555,11111\n")
    said = {"state": "backwards", "level_order": "worst-first", "instrument": "eq5d5l"}
    for clicks in ([("ordinary", "state")], [("backwards", "unused"), ("ordinary", "state")]):
        visits = read_visits(table, detect(table, **edited(table, said, *clicks)))
        assert score(visits, valuesets.load("eq5d5l-us-2019")).utility.tolist() == [1]


def test_naming_the_same_column_again_keeps_what_was_said():
    table, saved = table_without(), dict(Layout(**FIRST, **SAID))
    assert edited(table, FIRST | SAID, *((c, role) for role, c in FIRST.items())).items() >= SAID.items()
    assert choices_from(ReadingFlags(**FIRST), table, saved) == FIRST


def test_a_flag_can_say_the_same_of_the_new_column():
    flags = ReadingFlags(state="s2", level_order="worst-first")
    choices = choices_from(flags, table_without(), dict(Layout(**FIRST, **SAID)))
    assert (choices["level_order"], choices["recode"]) == ("worst-first", {})


def test_reordering_dimensions_keeps_their_coding_and_replacing_one_does_not():
    table = table_of("a,b,c,d,e,f\n5,4,5,5,5,1\n")
    said = {"dimensions": tuple("abcde"), "level_order": "worst-first"}
    assert edited(table, said, ("b", "MO"), ("a", "SC"))["level_order"] == "worst-first"
    assert edited(table, said, ("f", "MO"))["level_order"] is None


def test_adding_or_removing_a_visit_keeps_the_coding_of_the_others():
    table = table_of("id,x,y\na,55555,55554\n")
    said = {"visit_columns": ({"visit": "Baseline", "state": "x"},), "level_order": "worst-first"}
    choices = edited(
        table, said | {"visit_names": {"Baseline": "Start"}}, ("y", "state", "Month 6"), ("x", "unused")
    )
    assert (choices["level_order"], choices["visit_names"]) == ("worst-first", {})


@pytest.mark.parametrize(
    "flag",
    [{"repeats": "last"}, {"arm_conflicts": "first"}, {"rename_arm": "1=A"}, {"sex_codes": "1=male"},
     {"death_unit": "days"}],
)  # fmt: skip
def test_a_flag_is_refused_where_no_column_has_the_role_that_it_needs(flag):
    table = table_of("utility\n0.5\n")
    with pytest.raises(ValueSetsError, match="cannot be applied: no column") as raised:
        check_applied(ReadingFlags(**flag), {}, read_visits(table, detect(table)))
    assert [raised.value.setting] == list(flag)
