"""Correcting how a file is read, joining others to it, and replacing it. Figures are by hand."""

import io

import pandas as pd
import pytest

from tests.components.uploading import correct, qalys, result, scores, understood, upload
from tests.pages import file_of
from valuesets.pipeline.settings import write_settings

ANSWERS = "id,month,utility\n1,0,0.4\n1,12,0.6\n2,0,0.5\n2,12,0.9\n3,0,0.2\n3,12,0.4\n"


def trial(*without):
    rows = [
        {"id": n, "arm": 1 + n % 2, "month": month, "utility": 0.4 + n * n % 7 / 50 + month * (n % 3) / 100}
        | {"severity": n * 5 % 11, "cost": month * (10 + n)}
        for n in range(1, 13)
        for month in (0, 12)
    ]
    return pd.DataFrame(rows).drop(columns=list(without)).to_csv(index=False)


def states(dashboard):
    return scores(dashboard)["state"].fillna("").tolist()


def test_unrecognised_answers_are_marked_on_the_page_that_needs_them(dashboard):
    upload(dashboard, "k,l,m,n,o\nx,x,x,x,y\ny,z,x,x,x\n")
    dashboard.follow("results?tab=patients")
    for column, role in zip("klmno", ("Mobility", "Self-care", "Usual", "Pain", "Anxiety"), strict=True):
        dashboard.choose(f"Role of {column}", role)
    dashboard.go("Upload")
    dashboard.choose("Questionnaire", "EQ-5D-5L")
    dashboard.tab("Codes")
    for code, meaning in (("x", "Read as 1"), ("y", "Read as 4"), ("z", "No answer")):
        dashboard.choose(f"Answer {code}", meaning)
    assert states(dashboard) == ["11114", ""]
    assert dashboard.texts("metric") == ["2", "= 1", "+ 0", "+ 1", "+ 0"]
    dashboard.choose("No problems is", "The highest")
    assert states(dashboard) == ["55552", ""]
    dashboard.click("Undo")
    assert states(dashboard) == ["11114", ""]


def test_a_column_is_merged_and_another_has_a_missing_code(dashboard):
    correct(dashboard, "id,state,autre,vas\n1,12345,,77\n2,,54321,60\n")
    dashboard.choose("Role of autre", "Not used")
    dashboard.choose("Role of autre", "Merge with")
    dashboard.choose("Column whose blanks autre fills", "state")
    assert dashboard.texts("metric")[1] == "= 2"
    dashboard.tab("Codes")
    dashboard.choose("Column with a missing code", "vas")
    dashboard.choose("Missing in vas", "77")
    assert result(dashboard).trial.visits.frame["vas"].fillna(-1).tolist() == [-1, 60]


def test_columns_become_visits_with_a_death_and_a_cost(dashboard):
    correct(dashboard, "id,p,q,r,s\n1,0.4,0.8,0,10\n2,0.6,,1,30\n")
    if dashboard.control("Visits side by side").value:
        dashboard.click("Visits side by side")
    dashboard.click("Visits side by side")
    dashboard.choose("Role of p", "Utility")
    dashboard.choose("Visit of p", "Baseline")
    dashboard.choose("Role of q", "Utility")
    dashboard.type_option("Visit of q", "Month 12")
    dashboard.choose("Role of r", "Death")
    dashboard.choose("Visit of r", "Month 12")
    dashboard.choose("Role of s", "One-off cost")
    assert qalys(dashboard) == pytest.approx({"1": 0.6, "2": 0.3})
    assert understood(dashboard).iloc[0].tolist() == [2, 2, 1, 1, 2]
    costs = next(table for table in dashboard.tables if "Kind" in table)
    assert costs.iloc[0].tolist() == ["s", "Paid once, at the start", 2, 20]


def test_a_row_per_answer_has_its_test_codes_picked(dashboard):
    rows = "".join(f"1,{code},{level}\n" for code, level in zip("vwxyz", "54321", strict=True))
    correct(dashboard, f"id,what,given\n{rows}")
    dashboard.choose("Role of what", "Test code")
    dashboard.choose("Role of given", "Answer")
    for dimension, code in zip(("Mobility", "Self-care", "Usual", "Pain", "Anxiety"), "zyxwv", strict=True):
        dashboard.choose(dimension, code)
    assert states(dashboard) == ["12345"]


def test_visit_numbers_get_times_on_the_page_that_needs_them(dashboard):
    upload(dashboard, "id,visit,utility\n1,1,0.4\n1,2,0.6\n")
    dashboard.follow("results?tab=qalys")
    dashboard.fill("Visit 2", 2)
    dashboard.choose("Unit", "years")
    dashboard.click("Use these times")
    assert qalys(dashboard) == pytest.approx({"1": 1.0})
    dashboard.click("Change this answer")
    dashboard.sees("What do they count?")


def test_a_time_in_another_unit_leaves_the_files_own_times_alone(dashboard):
    upload(dashboard, "id,month,utility\n1,0,0.4\n1,6,0.4\n1,Final,0.8\n")
    dashboard.click("See their QALYs")
    dashboard.fill("Time of Final", 1)
    dashboard.choose("Unit", "years")
    dashboard.click("Use these times")
    assert qalys(dashboard) == pytest.approx({"1": 0.2 + 0.3})


def test_arms_and_visits_are_renamed_but_not_to_one_name(dashboard):
    upload(dashboard, trial())
    assert understood(dashboard).index.tolist() == ["Arm 1", "Arm 2"]
    dashboard.tab("Arms and visits")
    dashboard.fill("Name of arm 2", "Surgery")
    dashboard.fill("Name of arm 1", "Surgery")
    assert "a name of its own" in dashboard.texts("error")[0]
    dashboard.fill(next(each for each in dashboard.labels("text_input") if "12" in each), "Final")
    assert understood(dashboard)["Final"].to_dict() == {"Arm 1": 6, "Surgery": 6}


def test_files_are_joined_with_their_unmatched_ids_and_questions(dashboard):
    upload(dashboard, ANSWERS)
    dashboard.tab("More tables")
    dashboard.upload(file_of("id,arm\n1,A\n2,B\n9,B\n", "arms.csv"), "Add a file")
    dashboard.sees("No row here for 1 patient: 3.", "No answers for 1 id, not analysed: 9.")
    assert dashboard.downloaded_table("unmatched ids")["Id"].tolist() == [3, 9]
    dashboard.upload(file_of("id,cost\n1,100\n1,50\n2,30\n3,0\n", "costs.csv"), "Add a file")
    assert dashboard.tables[0]["cost"].tolist() == ["100", "50"]
    dashboard.click("Add up their amounts")
    dashboard.follow("results?tab=patients")
    dashboard.click("Check the other tables")
    dashboard.click("Remove table 2")
    assert understood(dashboard).index.tolist() == ["All patients"]
    assert next(table for table in dashboard.tables if "Kind" in table)["Mean each"].tolist() == [60]


def test_sheets_are_joined_with_one_press_or_one_at_a_time(dashboard):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.read_csv(io.StringIO(ANSWERS)).to_excel(writer, sheet_name="Answers", index=False)
        pd.DataFrame({"id": [1, 2, 3], "arm": [*"ABB"]}).to_excel(writer, sheet_name="Arms", index=False)
        pd.DataFrame({"id": [1, 2, 3], "total cost": [5, 6, 7]}).to_excel(
            writer, sheet_name="Bills", index=False
        )
    upload(dashboard, book.getvalue())
    dashboard.click("Join Arms")
    assert understood(dashboard).loc[:, ["Patients", "With costs"]].to_numpy().tolist() == [[1, 1], [2, 2]]
    dashboard.click("Undo")
    dashboard.tab("More tables")
    dashboard.choose("Add a sheet", "Arms")
    assert understood(dashboard)["Patients"].to_dict() == {"A": 1, "B": 2}


def test_reopened_settings_ask_for_the_file_that_they_join(dashboard):
    arms = file_of("id,arm\n1,A\n2,B\n3,B\n", "arms.csv")
    upload(dashboard, ANSWERS)
    dashboard.tab("More tables")
    dashboard.upload(arms, "Add a file")
    saved = write_settings(result(dashboard).settings_to_save())
    dashboard.open("upload")
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(saved), "Reopen settings")
    dashboard.upload(file_of(ANSWERS), "Patient file")
    assert dashboard.texts("error")[0].endswith("Add it again.")
    dashboard.upload(arms, "Add a file")
    assert understood(dashboard)["Patients"].to_dict() == {"A": 1, "B": 2}


def test_further_files_stay_joined_only_to_the_same_patients(dashboard):
    upload(dashboard, ANSWERS)
    dashboard.tab("More tables")
    dashboard.upload(file_of("id,arm\n1,A\n2,B\n3,B\n", "arms.csv"), "Add a file")
    dashboard.upload(file_of(ANSWERS.replace("0.9", "0.8")), "Replace")
    assert understood(dashboard)["Patients"].to_dict() == {"A": 1, "B": 2}
    dashboard.upload(file_of(trial("arm")), "Replace")
    dashboard.sees("The new file seems to be of other patients, so it is not joined to 'arms.csv'.")
    assert understood(dashboard)["Patients"].to_dict() == {"All patients": 12}


def test_one_click_counts_the_deaths_that_a_warning_points_to(dashboard):
    upload(dashboard, "id,month,utility,why\n1,0,0.4,\n1,12,0.6,\n2,0,0.5,\n2,12,,Patient died\n")
    dashboard.click("Use why as the record of deaths")
    assert qalys(dashboard) == pytest.approx({"1": 0.5, "2": 0.25})


def test_a_new_file_keeps_what_applies_and_every_page_says_what_was_dropped(dashboard):
    upload(dashboard, trial())
    dashboard.tab("Arms and visits")
    dashboard.fill("Name of arm 2", "Surgery")
    dashboard.follow("results?tab=qalys")
    dashboard.choose("Adjust", "severity")
    dashboard.go("Upload")
    dashboard.upload(file_of("%PDF-1.7"))
    dashboard.upload(file_of(trial("cost")))
    assert result(dashboard).settings.options.comparison.numeric_covariates == ("severity",)
    dashboard.upload(file_of(trial("severity")))
    for address in ("results?tab=qalys", "pack", "results?tab=qalys"):
        dashboard.follow(address)
        dashboard.sees("The data now has no 'severity', so it is no longer a covariate.", "Surgery")
    dashboard.click("Dismiss")
    assert "no longer" not in dashboard.text


def test_what_was_said_of_one_column_is_not_applied_to_another(dashboard):
    upload(dashboard, "id,visit,utility\n1,0,0.4\n1,2,0.6\n")
    dashboard.click("See their QALYs")
    dashboard.click("Years")
    dashboard.go("Upload")
    dashboard.upload(file_of("id,visit,utility\n1,0,0.4\n1,3,0.6\n"))
    assert qalys(dashboard) == pytest.approx({"1": 1.5})
    dashboard.upload(file_of("id,month,utility\n1,0,0.4\n1,3,0.6\n"))
    dashboard.sees("'visit' is no longer the time, so what you said of it was dropped.")
    assert qalys(dashboard) == pytest.approx({"1": 0.125})


@pytest.mark.parametrize("header", ["MO,SC,UA,PD,AD", "mobility,selfcare,activity,pain,anxiety"])
def test_levels_from_0_are_not_applied_to_a_file_that_counts_from_1(dashboard, header):
    upload(dashboard, "MO,SC,UA,PD,AD\n0,1,2,3,4\n")
    dashboard.click("counted from 0")
    dashboard.upload(file_of(f"{header}\n1,2,3,4,4\n"))
    dashboard.sees("The data now has no")
    assert states(dashboard) == ["12344"]


def test_reversing_a_file_that_has_been_corrected_is_warned_of(dashboard):
    def file(levels):
        rows = (f"{f'{level},' * 5}{100 - 15 * at}\n" for at, level in enumerate(levels))
        return "MO,SC,UA,PD,AD,vas\n" + "".join(rows)

    upload(dashboard, file("54321"))
    dashboard.click("reverse the levels")
    assert "may not need reversing" not in dashboard.text
    dashboard.upload(file_of(file("12345")))
    dashboard.sees("may not need reversing")
    dashboard.click("Check the codes")
    dashboard.choose("No problems is", "Detect")
    assert states(dashboard)[0] == "11111"


def test_a_covariate_that_is_given_a_role_is_dropped_aloud(dashboard):
    upload(dashboard, trial())
    dashboard.follow("results?tab=qalys")
    dashboard.choose("Adjust", "severity")
    dashboard.go("Upload")
    dashboard.tab("Columns")
    dashboard.choose("Role of severity", "EQ VAS")
    dashboard.follow("results?tab=qalys")
    dashboard.sees("'severity' now has another role, so it is no longer a covariate.")


def test_one_of_81_columns_is_found_and_given_a_role(dashboard, reference):
    correct(dashboard, reference / "patients" / "nhs-proms-knee-wide.csv")
    assert "Role of Gender" in dashboard.labels("selectbox")
    dashboard.fill("Find a column", "year")
    dashboard.choose("Role of Year", "Arm")
    assert "All patients" not in understood(dashboard).index


def test_the_dsu_table_is_asked_for_where_reopened_settings_need_it(dashboard, reference):
    table, file = reference / "tables" / "nice-dsu-3l-to-5l-england.csv", "id,month,state,age,sex\n"
    file += "1,0,12321,40,M\n1,12,11121,40,M\n"
    upload(dashboard, file)
    dashboard.choose("Questionnaire", "EQ-5D-3L")
    dashboard.upload(table, "DSU lookup table")
    saved = write_settings(result(dashboard).settings_to_save())
    upload(dashboard, file)
    dashboard.follow("results?tab=qalys")
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(saved), "Reopen settings")
    dashboard.upload(table, "DSU lookup table")
    lookup = pd.read_csv(table).query("State in (12321, 11121) and Sex == 'male' and Age == '35-44'")
    assert qalys(dashboard) == pytest.approx({"1": lookup["UKCopula"].mean()})
    dashboard.sees("Scored with NICE DSU mapping")


def test_only_the_time_after_the_operation_needs_typing(dashboard):
    upload(dashboard, "id,visit,utility\n1,Post-op,0.6\n1,Pre-op,0.4\n")
    dashboard.click("See their QALYs")
    assert dashboard.control("Time of Pre-op", "number_input").value == 0
    dashboard.fill("Time of Post-op", 6)
    dashboard.click("Use these times")
    assert qalys(dashboard) == pytest.approx({"1": 0.25})


def test_arms_can_be_named_where_their_result_is_read(dashboard):
    rows = [f"{id},{id % 2 + 1},{month},0.{id + month // 6}" for id in range(1, 7) for month in (0, 12)]
    upload(dashboard, "\n".join(["id,arm,month,utility", *rows]))
    dashboard.follow("results?tab=qalys")
    dashboard.fill("Name of arm 2", "Surgery")
    dashboard.sees("Surgery")
    dashboard.go("Does the value set matter?")
    dashboard.sees("no value set can be tried")
    assert not dashboard.app.error
    dashboard.click("Go on to the committee pack")
    dashboard.fill("Name of arm 1", "Exercise")
    dashboard.sees("than Exercise")


def test_a_default_value_set_can_be_accepted_on_the_way_to_the_slides(dashboard):
    upload(dashboard, "id,month,state\n1,0,11125\n1,6,11111\n2,0,21145\n2,6,11121\n")
    dashboard.go("Committee pack")
    dashboard.sees("Nobody chose the value set")
    dashboard.click("as the value set")
    assert "Nobody chose" not in dashboard.text


def test_a_packs_title_goes_with_its_file(dashboard):
    upload(dashboard, "id,month,utility\n1,0,0.4\n1,6,0.6\n2,0,0.5\n2,6,0.6\n")
    dashboard.go("Committee pack")
    dashboard.fill("Title", "Knees")
    dashboard.go("Upload")
    dashboard.click("Remove this file")
    dashboard.go("Committee pack")
    assert dashboard.control("Title", "text_input").value == "Committee pack"


def test_a_registry_can_say_that_its_hospitals_are_not_arms(dashboard):
    def registry(column):
        rows = [f"{id},{'NS'[id % 2]},{month},0.{id + month}" for id in range(10, 40) for month in (0, 12)]
        return "\n".join([f"id,{column},month,utility", *rows])

    def level():
        return next(each.level for each in result(dashboard).trial_caveats if each.code == "no-arm")

    upload(dashboard, registry("klinik_nr"))
    assert level() == "warning"
    dashboard.click("Yes, there is only one group")
    assert level() == "note"
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(dashboard.download("Save settings")), "Reopen settings")
    assert level() == "note"
    dashboard.upload(file_of(registry("zq")), "Replace it")
    assert level() == "warning"


def test_numbered_visits_are_sent_together_and_repeated_in_words(dashboard):
    upload(dashboard, "id,visit,utility\n1,1,0.4\n1,2,0.6\n1,3,0.6\n")
    dashboard.click("See their QALYs")
    assert not dashboard.app.get("form")[0].proto.form.enter_to_submit
    dashboard.fill("Time of visit 2", 6)
    dashboard.fill("Time of visit 3", 12)
    dashboard.click("Use these times")
    dashboard.sees("Visit 1 at 0 months, visit 2 at 6 months, visit 3 at 12 months")
