"""What the Upload page is built on: roles, the glance, names, and replacing the file."""

import pytest

from tests.patients.reading import states_of, visits_of
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Source, read_table
from valuesets.outcomes.comparing.arms import reference_first
from valuesets.outcomes.options import ComparisonOptions, Options, QalyOptions
from valuesets.patients import (
    carry_over,
    column_roles,
    detect,
    overview_of,
    read_visits,
    role_options,
    with_role,
)
from valuesets.patients.detecting.detection import with_answers
from valuesets.pipeline.replacing import for_new_file
from valuesets.pipeline.settings import Settings

LONG = "id,zz,month,utility,spend\na,1,0,0.5,\na,1,12,0.7,10\nb,2,0,0.4,\nb,2,12,dead,30\n"
WIDE = "id,arm,utility_0m,utility_12m,later,spend,gone\na,1,0.5,0.7,0.9,10,0\nb,2,0.4,0.2,,30,1\n"


def table_of(text):
    return read_table(text.encode(), "file.csv")


def after(text, *changes, **choices):
    """The file's visits once each (column, role, visit) has been clicked."""
    table = table_of(text)
    for change in changes:
        choices = with_answers(choices, with_role(detect(table, **choices), *change))
    return read_visits(table, detect(table, **choices))


def labels_of(visits):
    return [each.label for each in column_roles(visits.table, visits.layout, visits)]


def test_every_column_has_a_role_or_says_what_it_looks_like():
    visits = after(LONG)
    assert labels_of(visits) == ["Patient", "Not used", "Time", "Utility", "Not used"]
    assert column_roles(visits.table, visits.layout, visits)[1].looks_like == "an arm"


def test_changing_roles_with_a_row_per_visit():
    visits = after(LONG, ("zz", "arm"), ("spend", "cost"))
    assert labels_of(visits) == ["Patient", "Arm", "Time", "Utility", "Period's cost"]
    assert visits.costs[0].amounts[[1, 3]].tolist() == [10, 30]
    assert (
        labels_of(after(LONG, ("spend", "cost"), ("spend", "unused"), ("zz", "id")))[::4] == ["Not used"] * 2
    )


def test_changing_roles_with_a_row_per_patient():
    visits = after(
        WIDE, ("later", "utility", "Month 24"), ("spend", "total_cost"), ("gone", "death", "Month 24")
    )
    assert labels_of(visits)[4:] == ["Utility, Month 24", "Total cost", "Death, Month 24"]
    assert visits.frame["utility"].tolist() == [0.5, 0.7, 0.9, 0.4, 0.2, 0]
    assert after(WIDE, ("utility_12m", "unused")).frame["years"].tolist() == [0, 0]
    assert after(WIDE, ("spend", "cost", "Month 12")).costs[0].amounts[[1, 3]].tolist() == [10, 30]
    with pytest.raises(ValueSetsError, match="which visit"):
        after(WIDE, ("later", "utility"))


def test_a_file_that_was_not_recognised_is_built_up_column_by_column():
    text = "a,b,c,d,e\n1,2,3,4,5\n"
    clicks = list(zip("edcba", ("MO", "SC", "UA", "PD", "AD"), strict=True))
    with pytest.raises(ChoiceNeeded, match="needs 5 columns"):
        after(text, *clicks[:4])
    assert states_of(after(text, *clicks)) == ["54321"]
    wide = after("id,x,y\np,0.5,0.7\n", ("y", "utility", "Month 6"), ("x", "utility", "Baseline"))
    assert wide.frame[["years", "utility"]].to_numpy().tolist() == [[0, 0.5], [0.5, 0.7]]


def test_with_a_row_per_answer_the_answers_are_not_columns():
    text = "USUBJID,zz,VISIT,QSTESTCD,QSSTRESN\n" + "".join(
        f"a,X,Baseline,EQ5D020{n},{n}\n" for n in range(1, 6)
    )
    visits = after(text, ("zz", "arm"))
    assert (labels_of(visits), states_of(visits)) == (
        ["Patient", "Arm", "Time", "Test code", "Answer"],
        ["12345"],
    )
    assert "MO" not in role_options(visits.layout)


def test_a_new_time_column_drops_the_answers_about_the_old_one():
    text = "id,time,week,utility\na,1,0,0.5\na,2,4,0.7\n"
    visits = after(text, ("week", "time"), time="time", times={"1": 0, "2": 6})
    assert visits.frame["years"].tolist() == [0, 28 / 365.25]


def test_the_glance():
    seen = overview_of(after(LONG, ("zz", "arm"), ("spend", "cost")))
    assert seen.arms.to_dict("index") == {
        "Arm 1": {"Patients": 1, "Deaths": 0, "With costs": 1},
        "Arm 2": {"Patients": 1, "Deaths": 1, "With costs": 1},
    }
    assert seen.answers.to_dict("list") == {"Month 0": [1, 1], "Month 12": [1, 0]}
    assert seen.costs[["Cost", "Patients", "Mean"]].to_numpy().tolist() == [["spend", 2, 20]]


def test_renaming_leaves_codes_and_times_alone():
    visits = visits_of(WIDE, arm_names={"1": "Usual care"}, visit_names={"Month 12": "Final"})
    assert visits.frame["arm"].tolist() == list("1122")
    assert overview_of(visits).arms["Patients"].to_dict() == {"Usual care": 1, "Arm 2": 1}
    assert list(visits.frame["visit"].cat.categories) == ["Month 0", "Final"]
    assert (visits.planned.tolist(), visits.own_visit_names) == ([0, 1], ("Month 0", "Month 12"))
    for names in ({"arm_names": {"1": "Arm 2"}}, {"visit_names": {"0": "Month 12"}}):
        with pytest.raises(ValueSetsError, match="a name of its own"):
            visits_of(WIDE, **names)


def test_choices_carry_over_where_they_still_apply():
    choices = {"arm": "zz", "cost": "spend", "arm_names": {"1": "Old", "2": "New"}, "skipped_visits": ("12",)}
    assert carry_over(choices, table_of(LONG)) == (choices, [])
    kept, dropped = carry_over(choices, table_of("id,zz,month,utility\na,1,0,0.5\na,1,6,0.7\n"))
    assert kept == {"arm": "zz", "arm_names": {"1": "Old"}, "skipped_visits": ()}
    assert [name in " ".join(dropped) for name in ("'spend'", "visit '12'", "arm '2'")] == [True] * 3


def test_how_answers_were_coded_goes_with_their_columns():
    choices = {"dimensions": tuple("abcde"), "level_order": "worst-first"}
    kept, (why,) = carry_over(choices, table_of("MO,SC,UA,PD,AD\n1,2,3,4,5\n"))
    assert (kept, "how they are coded" in why) == ({}, True)


def test_a_covariate_is_kept_or_said_to_be_dropped():
    comparison = ComparisonOptions(reference_arm="2", numeric_covariates=("spend", "weight"))
    options = Options(comparison=comparison, qalys=QalyOptions(horizon_years=2))
    settings, dropped = for_new_file(Settings(options=options), [Source.of_bytes(WIDE.encode(), "new.csv")])
    assert settings.options.comparison == ComparisonOptions(reference_arm="2", numeric_covariates=("spend",))
    assert dropped == [
        "The data now has no 'weight', so it is no longer a covariate.",
        "The data now ends before 2 years, so that horizon was dropped.",
    ]


def test_renaming_the_control_arm_leaves_it_the_reference():
    visits = visits_of("id,arm,utility\na,Drug,1\nb,Usual care,1\n", arm_names={"Usual care": "UC"})
    assert reference_first(visits) == ["Usual care", "Drug"]


@pytest.mark.parametrize("role", ["qalys", "baseline_utility"])
def test_a_cost_that_becomes_a_given_outcome_is_no_longer_a_cost(role):
    text = "id,arm,qaly,cost\n1,A,0.5,0.6\n2,A,0.7,0.2\n3,B,0.9,0.3\n4,B,0.8,0.5\n"
    assert [each.name for each in after(text).costs] == ["cost"]
    assert not after(text, ("cost", role)).costs


def test_a_new_file_has_no_earlier_imputations_to_differ_from():
    settings, _ = for_new_file(
        Settings(imputed_the_earlier_way=True), [Source.of_bytes(WIDE.encode(), "new.csv")]
    )
    assert not settings.imputed_the_earlier_way
