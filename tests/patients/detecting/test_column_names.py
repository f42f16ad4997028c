import pandas as pd
import pyreadstat
import pytest

from tests.files.formats import statistical, workbook
from tests.patients.reading import CANADA, caveats_of, question, states_of, visits_of, with_cost
from valuesets.sets.instruments import EQ5D5L


@pytest.mark.parametrize(
    "header",
    [
        "Q1_MOBILITY,Q1_SELF_CARE,Q1_ACTIVITY,Q1_DISCOMFORT,Q1_ANXIETY",
        ",".join(f"eq5d_{code}_5l_uk_eng" for code in ("mb", "sc", "ua", "pd", "ad")),
        "EQ5D0201,EQ5D0202,EQ5D0203,EQ5D0204,EQ5D0205",
        "EQ5D_NL_MOBOPT,EQ5D_NL_SCOPT,EQ5D_NL_ACTOPT,EQ5D_NL_PAINOPT,EQ5D_NL_ANXOPT",
        "mobil17,selfca17,usuala17,pain17,anxiet17",
        "eq5d1,eq5d2,eq5d3,eq5d4,eq5d5",
        "mob,selfc,uact,pain,mood",
        "Mobiliteit,Zelfzorg,Dagelijkse activiteiten,Pijn/ongemak,Angst/somberheid",
        "Beweglichkeit/Mobilität,Für sich selbst sorgen,Alltägliche Tätigkeiten,Schmerzen,Angst",
        "Movilidad,Autocuidado,Actividades cotidianas,Dolor/malestar,Ansiedad/depresión",
        "Mobility,Self-care,Usual activities (such as work or study),Pain,Anxiety",
        "1. Mobility,2. Self-care,3. Usual activities,4. Pain,5. Anxiety",
    ],
)
def test_names_of_dimensions(header):
    assert states_of(visits_of(f"{header}\n1,2,3,4,5\n")) == ["12345"]


def test_columns_are_matched_by_name_not_position():
    assert states_of(visits_of("AD,PD,UA,SC,MO\n1,2,3,4,5\n")) == ["54321"]
    assert states_of(visits_of("VIT,MH,PAIN,SF,RL,PF\n1,2,6,3,4,5\n")) == ["543621"]


@pytest.mark.parametrize(
    "decoy", ["oks_pain", "Night Pain", "pain_vas", "hads_anxiety", "Depression", "pain"]
)
def test_another_questionnaires_item_is_not_taken(decoy):
    visits = visits_of(f"{decoy},id,mobility,selfcare,activity,discomfort,anxiety\n1,a,2,2,3,4,5\n")
    assert (states_of(visits), visits.layout.vas) == (["22345"], None)


@pytest.mark.parametrize("header", ["eq5d_mo,eq5d_sc,eq5d_ua,oks_pain,eq5d_ad", "mo,sc,ua,pain_nrs,ad"])
def test_a_decoy_does_not_complete_a_set(header):
    asked = question(f"{header}\n1,2,3,4,5\n")
    assert "no column for pain/discomfort" in asked.question


def test_levels_are_not_taken_for_utilities_when_a_column_is_lacking():
    assert question("eq5d1,eq5d2,eq5d3,eq5d4\n1,1,1,1\n").field == "dimensions"


def test_the_redcap_vas():
    header = ",".join(f"eq5d_{code}_5l_usa_eng" for code in ("mb", "sc", "ua", "pd", "ad"))
    assert visits_of(f"{header},eq5d5l_vas2_usa_eng\n1,1,1,1,1,80\n").frame["vas"].tolist() == [80]


@pytest.mark.parametrize(
    "pattern", ["{code}_{n}m", "{code}_{n}mo", "m{n}_{code}", "Month {n} {code}", "eq5d_{code}_month{n}"]
)
def test_a_row_per_patient(pattern):
    header = ",".join(pattern.format(code=code, n=n) for n in (12, 0, 3) for code in EQ5D5L.dimension_codes)
    visits = visits_of(f"{header}\n5,4,3,2,1,1,2,3,4,5,2,2,2,2,2\n")
    assert states_of(visits) == ["12345", "22222", "54321"]
    assert visits.frame["years"].tolist() == [0, 0.25, 1]


def test_a_cost_counts_at_a_visit_without_a_questionnaire():
    frame = with_cost(visits_of("id,utility_0m,utility_12m,cost_0m,cost_6m,cost_12m\na,0.5,0.7,10,20,30\n"))
    assert frame[["years", "cost"]].to_numpy().tolist() == [[0, 10], [0.5, 20], [1, 30]]


def test_a_row_per_answer_among_other_questionnaires():
    rows = [*((f"EQ5D010{i}", level) for i, level in enumerate((1, 2, 3, 2, 1, 65), 1)), ("HADS01", 0)]
    visits = visits_of("USUBJID,AVISIT,PARAMCD,AVAL\n" + "".join(f"a,Week 2,{c},{v}\n" for c, v in rows))
    assert (visits.instrument.id, states_of(visits)) == ("eq5d3l", ["12321"])
    assert visits.frame["vas"].tolist() == [65]
    assert "1 row of other questions. They are HADS01." in " ".join(c.in_full for c in visits.caveats)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("state,drug_cost\n12345,1\n", "named like a cost: drug_cost"),
        ("state,os_death_time\n12345,1\n", "Deaths may be in os_death_time"),
        (
            "mo_0m,sc_0m,ua_0m,pd_0m,ad_0m,mo_6m,sc_6m,ua_6m,pd_6m,ad_6m\n1,2,3,4,5,A,B,C,D,E\n",
            "Not used, though named like a set of answers: mo_6m",
        ),
        (
            "id,arm,state\na,Control,12345\nb,Control.,12345\n",
            "different arms. They are 'Control' and 'Control.'",
        ),
    ],
)
def test_what_could_be_overlooked_is_pointed_out(text, note):
    assert note in caveats_of(visits_of(text))


def test_every_part_can_be_corrected(run, saved):
    file = saved("who,side,when,a,b,c,d,e,group\nx,L,0,1,1,1,1,1,g\nx,L,52,2,2,2,2,2,h\n")
    assert "Give --dimensions" in run("qaly", file, "--value-set", CANADA).notes
    flags = "--id who --arm side --time when --time-unit weeks --dimensions a,b,c,d,E"
    found = run("qaly", file, "--value-set", CANADA, *flags.split()).table.iloc[0]
    assert (found["id"], found["arm"]) == ("x", "L")
    # In Canada's paper, 11111 is 0.9489 and 22222 is 0.7627.
    assert found["qaly"] == pytest.approx((0.9489 + 0.7627) / 2 * 364 / 365.25)
    assert "no column 'nobody'" in run("qaly", file, "--value-set", CANADA, "--state", "nobody").notes


def test_the_sheet_with_answers_is_preferred_to_the_largest(run, tmp_path):
    sheets = {"Labs": pd.DataFrame({"sodium": range(50)}), "Forms": pd.DataFrame({"state": [12345]})}
    (tmp_path / "book.xlsx").write_bytes(workbook(sheets))
    assert run("score", tmp_path / "book.xlsx", "--value-set", CANADA).table["state"].tolist() == ["12345"]


def test_spss_labels_name_arms_visits_and_deaths():
    frame = pd.DataFrame(
        {"id": 1, "arm": 2, "visit": [1, 2], **dict.fromkeys(EQ5D5L.dimension_codes, (4, 7))}
    )
    labels = {"arm": {2: "Treated"}, "visit": {1: "Baseline", 2: "6 months"}}
    labels |= {code: {4: "Severe problems", 7: "Dead"} for code in EQ5D5L.dimension_codes}
    visits = visits_of(statistical(pyreadstat.write_sav, frame, variable_value_labels=labels))
    assert states_of(visits) == ["44444", "dead"]
    assert visits.frame[["arm", "years"]].to_numpy().tolist() == [["Treated", 0], ["Treated", 0.5]]


def test_ids_keep_their_zeros_and_ignore_case():
    ids = visits_of("id,state\n007,12345\n7,12345\np2,12345\nP2,12345\n7.0,12345\n").frame["id"]
    assert ids.tolist() == ["007", "7", "P2", "P2", "7"]
