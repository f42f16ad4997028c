"""Several value sets, a set for each country, NICE's DSU mapping, and the scored file."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import valuesets
from tests.patients.reading import CANADA, visits_of
from valuesets.errors import ValueSetFileError
from valuesets.files import read_table, xlsx_bytes
from valuesets.patients import example_trial, score, scored_file, template
from valuesets.patients.scoring.scored_tables import scored_workbook
from valuesets.patients.scoring.tariffs import national_sets
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.reference.dsu import read_dsu_table

BELGIUM = "eq5d5l-be-2022"
WORST = {CANADA: -0.148, BELGIUM: -0.532}  # As their papers print 55555.
BANDS = {"18": "18-34", "34.9": "18-34", "35": "35-44", "54": "45-54", "55 to 59": "55-64", "99": "65+"}


def test_several_value_sets(run, saved):
    found = run("score", saved("state\n55555\n"), "--value-set", CANADA, "--value-set", BELGIUM).table
    assert {id: found[f"utility_{id}"][0] for id in WORST} == pytest.approx(WORST, abs=1e-3)


def test_by_country(run, saved):
    file = saved("id,month,country,state\na,0,CA,55555\na,6,,55555\nb,0,be,55555\nc,0,FR,55555\nd,0,,55555\n")
    result = run("score", file, "--value-set", f"CA={CANADA}", "--value-set", f"BE={BELGIUM}")
    expected = [WORST[CANADA], WORST[CANADA], WORST[BELGIUM], np.nan, np.nan]
    np.testing.assert_allclose(result.table["utility"], expected, atol=1e-3)
    assert result.table["problem"][3:].tolist() == ["No value set is chosen for 'FR'.", "No country."]
    assert "5 patient visits read = 3 scored + 0 dead + 2 incomplete" in result.notes


def test_a_countrys_set_is_suggested_only_where_it_has_one():
    assert national_sets(EQ5D5L, ["canada", "BE", "Atlantis"]) == {"canada": CANADA, "BE": BELGIUM}


def test_the_users_columns_are_kept_and_stay_text(run, saved):
    file = saved("id,state,utility,problem,problem_input\n=1+1,55555,0.5,@x,y\n")
    row = run("score", file, "--value-set", CANADA).table.iloc[0].to_dict()
    assert row.pop("utility") == pytest.approx(WORST[CANADA], abs=1e-3)
    assert pd.isna(row.pop("problem"))
    assert row == {
        "id": "'=1+1",
        "state_input": 55555,
        "utility_input": 0.5,
        "problem_input_input": "'@x",
        "problem_input": "y",
        "state": "55555",
    }


def test_the_excel_download_keeps_text_as_text_and_numbers_as_numbers():
    visits = visits_of("id,arm,age,profile\n007,=1+1,64,55555\n")
    scores = score(visits, valuesets.load(CANADA))
    sheets = scored_workbook(visits, scores, scored_file(visits, [scores]), [])
    cells = openpyxl.load_workbook(io.BytesIO(xlsx_bytes(sheets)))["Scored"][2]
    assert [(cell.value, cell.data_type) for cell in cells[:3]] == [("007", "s"), ("=1+1", "s"), (64, "n")]
    assert cells[5].value == pytest.approx(WORST[CANADA], abs=1e-3)


@pytest.mark.parametrize("name", ["trial-wide-redcap.csv", "trial-cdisc-qs.csv"])
def test_other_shapes_come_out_as_a_row_per_visit(run, uploads, name):
    found = run("score", uploads / name, "--value-set", CANADA).table.dropna(subset="state")
    clean = pd.read_csv(uploads / "trial-long.csv").dropna()
    columns = ["MO", "SC", "UA", "PD", "AD"]
    assert found[columns].to_numpy().tolist() == clean[columns].to_numpy().tolist()
    assert found.iloc[:, 0].tolist() == clean["id"].tolist()


def test_the_template_and_the_example_need_no_help():
    assert str(visits_of(template()).counts).endswith("4 scored + 1 dead + 1 incomplete + 0 impossible.")
    example = visits_of(example_trial())
    assert (example.counts.read, example.caveats, example.time_obstacle) == (1_800, (), None)


@pytest.mark.parametrize(
    ("name", "columns", "male"),
    [
        ("nice-dsu-5l-to-3l-uk.csv", ["Domain", "X_age5grp", "X_male", "Output"], 1),
        ("nice-dsu-3l-to-5l-england.csv", ["State", "Age", "Sex", "UKCopula"], "male"),
    ],
)
def test_the_dsu_mapping_gives_every_row_of_its_table(run, saved, reference, name, columns, male):
    path = reference / "tables" / name
    table = pd.read_csv(path)[columns].set_axis(["state", "band", "sex", "expected"], axis=1)
    patients = (
        pd.DataFrame(BANDS.items(), columns=["age", "band"]).merge(table).sample(frac=1, random_state=1)
    )
    patients["sex"] = np.where(patients["sex"] == male, "M", "Female")
    found = run("score", saved(patients.to_csv(index=False)), "--dsu-table", path).table
    assert len(found) == len(table) * 6 // 5
    np.testing.assert_allclose(found["utility"], patients["expected"], atol=1e-11)


@pytest.fixture
def dsu(reference):
    return reference / "tables" / "nice-dsu-3l-to-5l-england.csv"


def test_dsu_qalys(run, saved, dsu):
    file = saved("id,month,state,age,sex\na,0,11111,30,m\na,12,11112,,\n")
    first_two_rows = pd.read_csv(dsu)["UKCopula"][:2]
    assert run("qaly", file, "--dsu-table", dsu).table["qaly"][0] == pytest.approx(first_two_rows.mean())


def test_dsu_never_guesses_an_age_or_a_sex(run, saved, dsu):
    rows = ["17,m", "60 to 69,m", "999,m", ",m", "40,other", "40,"]
    result = run(
        "score", saved("state,age,sex\n" + "".join(f"11111,{row}\n" for row in rows)), "--dsu-table", dsu
    )
    assert "0 scored + 0 dead + 6 incomplete" in result.notes
    causes = ["18 and over", "does not lie within", "not an age", "No age", "male or female", "No sex"]
    assert all(cause in problem for cause, problem in zip(causes, result.table["problem"], strict=True))


def test_dsu_asks_what_sex_codes_mean(run, saved, dsu):
    file = saved("state,age,sex\n11111,30,2\n")
    assert "--sex-codes" in run("score", file, "--dsu-table", dsu).notes
    found = run("score", file, "--dsu-table", dsu, "--sex-codes", "1=female,2=male").table
    assert found["utility"][0] == pytest.approx(pd.read_csv(dsu)["UKCopula"][0])


def test_dsu_says_what_it_lacks(run, saved, dsu):
    assert "--age COLUMN" in run("score", saved("state\n11111\n"), "--dsu-table", dsu).notes
    assert "other direction" in run("score", saved("state\n55555\n"), "--dsu-table", dsu).notes
    assert "--dsu-table" in run("score", saved("state\n55555\n"), "--value-set", "nice-dsu-5l-to-3l").notes


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda table: table[1:], r"lacks 11111 \(male 18-34\)"),
        (lambda table: pd.concat([table, table[:1]]), "repeats 11111"),
        (lambda table: table.assign(UKCopula=5), "no utility"),
        (lambda table: table.assign(Sex=1), "should hold female, male"),
        (lambda table: table.drop(columns="Age"), "no column for the age band"),
    ],
)
def test_an_edited_dsu_table_is_refused(dsu, edit, message):
    with pytest.raises(ValueSetFileError, match=message):
        read_dsu_table(read_table(edit(pd.read_csv(dsu)).to_csv(index=False).encode(), "dsu.csv"))
