"""The table of baseline characteristics. Expected values are from pandas, or by hand."""

import numpy as np
import pytest

import valuesets
from tests.trials import trial
from valuesets.counts import banded
from valuesets.figures.trial.baseline import characteristics


def patients():
    """Control has the even ids and New the odd, each with ranks 0 to 19."""
    rows = trial()
    rank, is_new = rows["id"] // 2, rows["id"] % 2
    return rows.assign(
        age=(50 + rank + 2 * is_new).where(rows["id"] != 38),
        sex=np.where(rank < 10 + 2 * is_new, "Female", "Male"),
    )


def table_of(rows, **choices):
    return characteristics(valuesets.analyse(rows, **choices).analysis)


def test_means_counts_missing_and_standardised_differences():
    found = table_of(patients())
    assert found.table.to_numpy().tolist() == [
        ["Patients", "20", "20", ""],
        ["Utility, mean (SD)", "0.595 (0.059)", "0.595 (0.059)", "0.00"],
        ["Age, mean (SD)", "59.0 (5.6)", "61.5 (5.9)", "0.43"],  # 2.5 / sqrt((31.67 + 35) / 2)
        ["Age missing, n (%)", "1 (5%)", "0 (0%)", ""],
        ["Sex: Female, n (%)", "10 (50%)", "12 (60%)", "0.20"],  # 0.1 / sqrt((0.25 + 0.24) / 2)
    ]
    assert found.title == "At baseline the arms differed most in age, which may be chance"
    assert found.numbers["New, SD or percentage"].iloc[2] == pytest.approx(35**0.5)


def test_the_title_states_the_finding():
    assert table_of(trial()).title == "The arms were much alike at baseline"
    older = patients().assign(age=lambda rows: rows["age"] + 15 * (rows["id"] % 2))
    assert table_of(older).title == "At baseline the arms differed in age by more than chance would give"
    assert table_of(trial(arms=("Only",))).title == "Patients began with a mean utility of 0.695"


@pytest.mark.parametrize("adjusted", [[], ["site", "where"]])
def test_nothing_that_identifies_reaches_it(adjusted):
    rows = patients()
    rank = rows["id"] // 2
    rows = rows.assign(
        site=np.where(rank % 2, "SECRET North", "SECRET South"),
        where=np.where(rank % 3, "SECRET Road", "SECRET Lane"),
        remark=[f"SECRET {each}" for each in rows["id"]],
        ethnicity=np.where(rows["id"] == 3, "SECRET, ask her son", np.where(rank % 2, "Asian", "White")),
        ref=4_857_773_456 + rank % 7,
        serial=300 + rows["id"] * 7 % 40,
        zip=2100 + rank % 6,
        seen="2021-03-" + (13 + rank % 3).astype(str),
    )
    found = table_of(rows, categorical_covariate=adjusted)
    assert "SECRET" not in found.table.to_csv() + found.numbers.to_csv() + found.title
    named = {label.split()[0].strip(":,") for label in found.table.iloc[:, 0]}
    assert named == {"Patients", "Utility", "Age", "Sex", "Ethnicity", *map(str.capitalize, adjusted)}


def test_suppressed_it_has_bands_and_nothing_that_gives_a_count_away():
    with banded(5):
        rows = table_of(patients()).table.to_numpy().tolist()
    assert rows[0] == ["Patients", "20–24", "20–24", ""]
    assert rows[3:] == [
        ["Age missing, n", "Fewer than 5", "Fewer than 5", ""],
        ["Sex: Female, n", "10–14", "10–14", ""],
    ]


def test_it_is_in_the_packs_appendix_and_its_slides():
    pack = valuesets.analyse(patients()).pack()
    for pages in (pack.appendix, pack.slides):
        assert "baseline-characteristics" in [page.key for page in pages]
