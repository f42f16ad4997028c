import tomllib
from contextlib import suppress
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings

import valuesets
from tests.damage import damaged
from tests.patients.reading import visits_of
from valuesets.outcomes.analysis import Analysis
from valuesets.patients import Trial, score
from valuesets.pipeline.settings import SettingsFileError, read_settings, with_ids, write_settings

SAVED = Path(__file__).parents[1] / "data" / "saved" / "settings-1.toml"
TRIAL = SAVED.parents[1] / "uploads" / "trial-long.csv"


def entries(table, path=()):
    if isinstance(table, list) and table and isinstance(table[0], dict):
        table = dict(enumerate(table))
    if isinstance(table, dict):
        return {key: value for name in table for key, value in entries(table[name], (*path, name)).items()}
    return {path: table}


def test_a_version_1_file_opens_whole():
    again = write_settings(read_settings(SAVED.read_bytes()))
    before, after = (entries(tomllib.loads(data.decode())) for data in (SAVED.read_bytes(), again))
    assert before.items() <= after.items()


def test_a_version_1_file_gives_its_numbers(run, tmp_path):
    result = run("report", "--settings", SAVED, "--data", TRIAL, "--out", tmp_path / "pack.xlsx")
    assert result.code == 0
    assert "not the file" not in result.notes
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "pack.xlsx")
        for row in sheet.values
        for cell in row
    ]
    expected = pd.read_csv(TRIAL.with_name("trial-expected.csv"), index_col="id")["qaly_discounted_3.5"]
    for mean in expected.groupby(pd.read_csv(TRIAL).groupby("id")["arm"].first()).mean():
        assert pytest.approx(mean, abs=1e-6) in cells
    assert all(words in str(cells) for words in ("Made-up trial", "€30,000", "made-up (own)", "seed 7"))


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
        ("format_version = 1", "format_version = 2", "Upgrade valuesets"),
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


@settings(max_examples=400)
@given(damaged(SAVED.read_bytes()))
def test_a_damaged_file_gives_a_result_or_a_named_error(data):
    with suppress(valuesets.ValueSetsError):
        saved = read_settings(data)
        for definition in saved.own_value_sets:
            valuesets.ValueSet.compile(definition)
        visits = visits_of(TRIAL, **dict(saved.layout or {}))
        analysis = Analysis(Trial(visits, score(visits, valuesets.load("eq5d5l-ca-2016"))), saved.options)
        assert analysis.comparison.headline.low <= analysis.comparison.headline.high
