"""Which DSU table is in use, and the patients whose age band straddles its own."""

import pandas as pd
import pytest

import valuesets
from valuesets.files import read_path
from valuesets.outcomes.options import Options
from valuesets.outcomes.submission.submission import Submission
from valuesets.pipeline.settings import read_settings, write_settings
from valuesets.sets.reference.dsu import read_dsu_table

PATIENT = "id,month,state,age,sex\n1,0,11111,{age},m\n1,12,11111,{age},m\n2,0,11123,20,m\n2,12,11111,20,m\n"


@pytest.fixture(scope="module")
def england(reference):
    return reference / "tables" / "nice-dsu-3l-to-5l-england.csv"


@pytest.mark.parametrize(
    ("rule", "weights"), [("younger", (1, 0)), ("older", (0, 1)), ("average", (0.3, 0.7))]
)
def test_a_straddling_band_is_placed_as_asked(run, saved, england, rule, weights):
    table = pd.read_csv(england).query("State == 11111 and Sex == 'male'").set_index("Age")["UKCopula"]
    found = run("qaly", saved(PATIENT.format(age="62-71")), "--dsu-table", england, "--age-bands", rule)
    assert found.table["qaly"][0] == pytest.approx(table[["55-64", "65+"]] @ weights)


def test_real_patients_are_asked_about_and_counted_truly(reference, england):
    file = reference / "patients" / "nhs-proms-long.csv"
    choices = {"dsu_table": england, "times": {"Pre-op": 0, "Post-op": 6}}
    with pytest.raises(valuesets.ValueSetsError, match=r"straddles two of the DSU's.*age_bands=average"):
        valuesets.analyse(file, **choices)
    data = pd.read_csv(file)
    whole = (
        data[(data[["mo", "sc", "ua", "pd", "ad"]] < 9).all(axis=1)]
        .groupby("id")
        .filter(lambda rows: len(rows) == 2)
    )
    known = whole[whole["gender"].isin(["Male", "Female"])]
    placed, dropped = (valuesets.analyse(file, age_bands=rule, **choices) for rule in ("average", "exclude"))
    assert placed.patients()["qaly"].count() == known["id"].nunique()
    assert dropped.patients()["qaly"].count() == 1944
    straddling = data.loc[data["ageband"].str[0].isin(list("3456")), "id"].nunique()
    reasons = dropped.patients()["problem"].value_counts()
    assert 0.99 * straddling < reasons["an age band that straddles the DSU mapping's"] <= straddling
    left_out = next(each.text for each in dropped.caveats if each.code == "patients-left-out")
    assert "for an age band that straddles" in left_out
    assert "under every other value set too" in left_out


def test_a_column_is_picked_and_checked_against_the_agency(run, saved, dsu_of_many, tmp_path):
    file = saved(PATIENT.format(age=20))
    assert (
        "Give --dsu-column with one of: UK, UK_2026" in run("score", file, "--dsu-table", dsu_of_many).notes
    )
    old, new = (
        valuesets.analyse(file, agency="nice", dsu_table=dsu_of_many, dsu_column=each)
        for each in ("uk", "UK_2026")
    )
    warned = {each.code: each.text for each in old.trial_caveats}["dsu-table-not-asked-for"]
    assert "to England 2018" in warned
    assert "NICE asks for the DSU mapping to United Kingdom 2026" in warned
    assert [each.code for each in new.trial_caveats if each.level == "warning"] == ["could-be-5l"]
    assert new.patients()["qaly"][0] == pytest.approx(0.971598, abs=1e-6)
    (path := tmp_path / "saved.toml").write_bytes(write_settings(new.settings_to_save()))
    assert valuesets.analyse(file, settings=path, dsu_table=dsu_of_many).tariff.column == "UK_2026Copula"
    other = valuesets.analyse(file, settings=path, dsu_table=dsu_of_many, dsu_column="UK")
    assert "different-dsu-table" in [each.code for each in other.trial_caveats]


@pytest.mark.parametrize(("agency", "codes"), [("nice-3l", []), ("nice", ["mean-on-another-set"])])
def test_a_published_mean_of_both_sexes(reference, agency, codes):
    path = reference / "tables" / "nice-dsu-5l-to-3l-uk.csv"
    men, women = (
        pd.read_csv(path)
        .query("Domain == 11111 and X_age5grp == '55-64'")
        .set_index("X_male")["Output"][[1, 0]]
    )
    published = {"mean": 1, "age": 60, "female": 0.25, "bandwidth": 0}
    options = Options(agency=agency, submission={"published": published})
    submission = Submission(options, dsu=read_dsu_table(read_path(path)))
    assert submission.mapped_mean == pytest.approx(0.25 * women + 0.75 * men, abs=1e-9)
    assert [each.code for each in submission.caveats] == codes
    saved = b'format = "valuesets settings"\nformat_version = 2\n'
    saved += b'[options.submission.published]\nmean = 1\nsex = "male"'
    assert read_settings(saved).options.submission.published.female == 0
