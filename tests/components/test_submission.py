import io

import pandas as pd
import pytest
from pptx import Presentation

from tests.pages import file_of, sees

MODEL = {
    "Years of Usual care in Remission": "0.5",
    "Years of Usual care in Active disease": "2",
    "Cost of Usual care": "20000",
    "Years of New treatment in Remission": "1.5",
    "Years of New treatment in Active disease": "2",
    "Cost of New treatment": "50000",
}


@pytest.mark.long
def test_from_choosing_nice_to_a_pack(visitor):
    visitor.open("submission")
    visitor.choose("Who is this for?", "NICE (topics")
    visitor.click("Use the simulated example trial")
    book = pd.read_excel(io.BytesIO(visitor.download("Workbook for a model")), None, engine="calamine")
    remission = book["Every value set"].query("State == 'Remission'").set_index("Id")["Mean"]
    # The new treatment adds one year in remission, for £30,000.
    british, canadian = (f"£{30_000 / remission[id]:,.0f}" for id in ("eq5d5l-uk-2026", "eq5d5l-ca-2016"))
    visitor.tab("Your model")
    for label, value in MODEL.items():
        visitor.fill(label, value)
    sees(visitor, f"New treatment costs {british} per QALY")
    visitor.tab("Severity and norms")
    visitor.main.get_by_text("My model runs for a lifetime").click()
    sees(visitor, "NICE's severity weight is 1.2")
    visitor.go("Committee pack")
    visitor.click("Download")
    shapes = [
        shape
        for slide in Presentation(io.BytesIO(visitor.download("PowerPoint"))).slides
        for shape in slide.shapes
    ]
    text = " ".join(shape.text_frame.text for shape in shapes if shape.has_text_frame)
    for phrase in (
        "in “Remission”",
        british,
        "severity weight is 1.2",
        f"£{25_000 / remission.iloc[0]:,.0f}",
        "rule of NICE",
        "Before the severity weight, and at £25,000 to £35,000",
    ):
        assert phrase in text
    sheets = pd.read_excel(io.BytesIO(visitor.download("Excel")), None, engine="calamine")
    by_set = next(sheet for name, sheet in sheets.items() if "model by set" in name)
    assert {british, canadian} <= {f"£{ratio:,.0f}" for ratio in by_set["Cost per QALY"]}


def test_a_pasted_model_and_another_agency(dashboard):
    dashboard.open("submission")
    dashboard.click("Use the simulated example trial")
    dashboard.tab("Your model")
    dashboard.fill("A row of headings", "Arm\tremission\tCost\nOld\t1\t100\nNew\t2\t50\n")
    dashboard.click("Use this table")
    dashboard.sees("New is dominant", "At £25,000 per QALY, New is cost-effective")
    dashboard.fill("Years of Old in Active disease", 0.1)
    dashboard.sees("The model has 1 blank for years in a state")
    dashboard.fill("Years of New in Active disease", 0)
    assert "blank for years" not in dashboard.text
    dashboard.choose("Who is this for?", "Canada's Drug Agency")
    dashboard.sees("Scored with Canada 2016")
    assert "cost-effective" not in dashboard.text
    dashboard.tab("Rules and mapping")
    dashboard.fill("Discount, % a year", 3)
    dashboard.sees("departs from 3 rules of Canada's Drug Agency", "19 December 2026")
    dashboard.tab("Severity and norms")
    dashboard.view("General population")
    dashboard.sees("Canada, Yan 2024")
    dashboard.choose("Norms", "Belgium 2018")
    dashboard.sees("Choose norms and a value set that match")
    dashboard.upload(file_of("age,mean\n18+,0.9\n", "norms.csv"))
    assert set(dashboard.downloaded_table("CSV", "norms-by-age")["Norm"].round(9)) == {0.9}


def test_the_model_has_both_verdicts_under_every_set(dashboard):
    dashboard.open("submission")
    dashboard.choose("Who is this for?", "NICE (topics")
    dashboard.click("Use the simulated example trial")
    dashboard.tab("Your model")
    dashboard.fill("A row of headings", "Arm\tRemission\tCost\nOld\t0.1\t0\nNew\t1.1\t31000\n")
    dashboard.click("Use this table")
    dashboard.tab("Severity")
    dashboard.fill("Lifetime QALYs", 0.1)
    both = (
        "the severity weight, and at £25,000 to £35,000 per QALY, New is not cost-effective",
        "With the severity weight of 1.7, New is cost-effective.",
    )
    dashboard.sees(*both)
    dashboard.tab("Your model")
    dashboard.sees(*both, "Every value set takes the base case's severity weight of 1.7")


def test_severity_and_a_published_mean_need_no_patients(dashboard, dsu_of_many):
    dashboard.open("submission?tab=severity")
    dashboard.choose("Who is this for?", "NICE for earlier topics")
    for label, value in {
        "Mean age": 60,
        "Female, %": 40,
        "Lifetime QALYs": 1.5,
        "Cost per QALY to": 36_000,
    }.items():
        dashboard.fill(label, value)
    dashboard.sees("11.18 QALYs, or 88.2%", "weight is 1.2", "counts as £30,000")  # The York calculator's.
    dashboard.tab("Rules and mapping")
    dashboard.view("Map a published mean")
    dashboard.upload(dsu_of_many)
    dashboard.choose("Its column to use", "UKCopula")
    dashboard.fill("Published mean", 0.8)
    dashboard.fill("Mean age", 66)
    dashboard.sees("Give the share of the published mean's patients who are female")
    dashboard.fill("Female, %", 100)
    dashboard.sees("0.800 maps to 0.848 on England 2018")  # As the R package eq5d has it.
    dashboard.sees("and NICE for earlier topics asks for United Kingdom 1997")
    dashboard.go("Committee pack")
    dashboard.sees("NICE's severity weight is 1.2")


def test_the_catalogue_says_who_names_a_set(dashboard):
    dashboard.open("catalogue?tab=list&show=named")
    assert sorted(dashboard.tables[0]["Named by"]) == ["DMP", "HAS", "NICE"]


def test_reopened_dsu_settings_ask_for_the_table_and_keep_its_column(dashboard, dsu_of_many):
    rows = "".join(f"{n},{month},1112{1 + n % 3},60 to 69,f\n" for n in range(6) for month in (0, 12))
    patients = file_of(f"id,month,eq5d3l_state,age,sex\n{rows}")
    dashboard.open("upload")
    dashboard.upload(patients)
    dashboard.go("For a model")
    dashboard.choose("Who is this for?", "NICE (topics")
    dashboard.sees("NICE asks for the DSU mapping to United Kingdom 2026")
    dashboard.upload(dsu_of_many, "DSU lookup table")
    dashboard.choose("Its column to use", "UK_2026Copula")
    dashboard.sees("For 6 patients, the age band straddles")
    dashboard.click("Average over the band's ages")
    assert "NICE asks" not in dashboard.text
    dashboard.unfold("Save or reopen")
    saved = dashboard.download("Save settings")
    dashboard.open("results")
    dashboard.unfold("Save or reopen")
    dashboard.upload(file_of(saved, "settings.toml"), "Reopen settings")
    dashboard.go("Upload")
    dashboard.upload(patients)
    dashboard.follow("results?tab=qalys")
    dashboard.upload(dsu_of_many, "DSU lookup table")
    dashboard.sees("Scored with NICE DSU mapping (EQ-5D-3L to United Kingdom 2026 5L")
