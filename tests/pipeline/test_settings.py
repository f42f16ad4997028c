import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.damage import damaged, share_accepted
from tests.paths import DATA
from tests.patients.reading import visits_of
from valuesets.outcomes.analysis import Analysis
from valuesets.patients import Trial, score
from valuesets.pipeline.settings import SettingsFileError, read_settings, with_ids, write_settings

SAVED = DATA / "saved" / "settings-1.toml"
TRIAL = SAVED.parents[1] / "uploads" / "trial-long.csv"


def entries(table, path=()):
    if isinstance(table, list) and table and isinstance(table[0], dict):
        table = dict(enumerate(table))
    if isinstance(table, dict):
        return {key: value for name in table for key, value in entries(table[name], (*path, name)).items()}
    return {path: table}


@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_of_each_version_opens_whole(version):
    saved = SAVED.with_stem(f"settings-{version}").read_bytes()
    again = write_settings(read_settings(saved))
    before, after = (entries(tomllib.loads(data.decode())) for data in (saved, again))
    assert before.pop(("format_version",)) == version
    before.pop(("options", "qalys", "imputed_singly"), None)  # It served a way of imputing that was wrong.
    assert before.items() <= after.items()


@pytest.mark.slow
@pytest.mark.parametrize("version", [1, 2, 3])
def test_a_file_of_each_version_gives_its_numbers(run, tmp_path, version):
    saved = SAVED.with_stem(f"settings-{version}")
    result = run("report", "--settings", saved, "--data", TRIAL, "--out", tmp_path / "pack.xlsx")
    assert result.code == 0
    assert "not the file" not in result.notes
    sheets = pd.read_excel(tmp_path / "pack.xlsx", sheet_name=None, engine="calamine")
    tables = {re.sub(r"^(Figure|Table) \d+ ", "", name): table for name, table in sheets.items()}

    visits = pd.read_csv(TRIAL)
    patients = visits[visits["month"] == 0].set_index("id")
    patients["qaly"] = pd.read_csv(TRIAL.with_name("trial-expected.csv"), index_col="id")[
        "qaly_discounted_3.5"
    ]
    patients = patients.dropna()
    by_arm = tables["qaly difference"].set_index("Arm")
    assert by_arm["Patients"].to_dict() == {"Control": 3, "Treatment": 2}
    assert by_arm["Mean QALYs"].to_dict() == pytest.approx(
        patients.groupby("arm")["qaly"].mean().to_dict(), abs=1e-6
    )

    baseline = valuesets.load("eq5d5l-ca-2016").score(patients)
    design = np.column_stack([patients["arm"] == "Treatment", baseline, np.ones(5)])
    difference = np.linalg.lstsq(design, patients["qaly"])[0][0]
    assert by_arm.loc["Treatment", "Adjusted difference"] == pytest.approx(difference, abs=1e-5)
    # The file gives a cost difference of 500 and a threshold of 30,000.
    by_set = tables["every set"].set_index("Value set")
    assert [name.split()[0] for name in by_set.index] == ["Canada", "Belgium", "made-up"]
    assert by_set.iloc[0]["Cost per QALY"] == pytest.approx(500 / difference, abs=0.01)
    assert by_set.iloc[0]["Net benefit"] == pytest.approx(30_000 * difference - 500, abs=0.1)
    assert tables["Key findings"].columns[0] == "Made-up trial"
    assert "€30,000" in tables["Contents"].to_csv()
    assert "random seed 7." in tables["Methods"].to_csv()


def test_settings_need_their_file_and_notice_another(run, tmp_path):
    arguments = ("report", "--settings", SAVED, "--out", tmp_path / "pack.xlsx")
    assert "Give --data FILE" in run(*arguments).notes
    (tmp_path / "other.csv").write_bytes(TRIAL.read_bytes() + b"\n")
    assert "not the file" in run(*arguments, "--data", tmp_path / "other.csv").notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_notepad_is_the_same(encoding):
    resaved = SAVED.read_text("utf-8").replace("\n", "\r\n").encode(encoding)
    assert read_settings(resaved) == read_settings(SAVED.read_bytes())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 99", "Upgrade valuesets"),
        ("valuesets settings", "valuesets value set", "not a settings file"),
        ("discount = 0.035", "discount = 3.5", "options.qalys.discount"),
        ("discount =", "discuont =", "options.qalys.discuont"),
    ],
)
def test_faults_are_named(old, new, message):
    with pytest.raises(SettingsFileError, match=message):
        read_settings(SAVED.read_text("utf-8").replace(old, new).encode())


def test_a_renamed_set_is_renamed_everywhere():
    saved = read_settings(SAVED.read_bytes()).model_copy(update={"scoring": ("UK=own-made-up",)})
    renamed = with_ids(saved, {"own-made-up": "own-2"})
    assert renamed.scoring == ("UK=own-2",)
    assert (renamed.sensitivity.chosen[0], renamed.pack.value_sets[1]) == ("own-2", "own-2")


@pytest.mark.slow
def test_a_damaged_file_gives_a_result_or_a_named_error():
    def check(data):
        saved = read_settings(data)
        for definition in saved.own_value_sets:
            valuesets.ValueSet.compile(definition)
        visits = visits_of(TRIAL, **dict(saved.layout or {}))
        analysis = Analysis(Trial(visits, score(visits, valuesets.load("eq5d5l-ca-2016"))), saved.options)
        assert analysis.comparison.headline.low <= analysis.comparison.headline.high

    check(SAVED.read_bytes())
    assert 0.03 < share_accepted(check, damaged(SAVED.read_bytes()), 400) < 1
