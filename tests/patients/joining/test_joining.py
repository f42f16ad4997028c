"""Answers, randomisation, deaths and costs in tables of their own."""

import numpy as np
import pandas as pd
import pytest

import valuesets
from tests.files.formats import workbook
from valuesets.caveats import ChoiceNeeded
from valuesets.errors import ValueSetsError
from valuesets.files import Source
from valuesets.patients import TrialReader, answer
from valuesets.pipeline.settings import write_settings
from valuesets.runtime.cache import Cache

LONG = "id,month,utility\nP1,0,0.5\nP1,12,0.7\nP2,0,0.4\nP2,12,\nP3,0,0.8\nP3,12,0.8\n"
WIDE = "id,utility_0m,utility_12m\nP1,0.5,0.7\nP2,0.4,\nP3,0.8,0.8\n"
ARMS = "Subject,allocation\np3,B\nP1,A\nP2,B\n"
DEATHS = "patient_id,death_month\nP2,6\n"
# P2 falls from 0.4 to 0 over half a year.
QALYS = [0.6, 0.1, 0.8]


def reader_of(*texts, **choices):
    sources = [Source.of_bytes(text.encode(), f"{n}.csv") for n, text in enumerate(texts)]
    return TrialReader(sources, choices, None, Cache())


def costs_of(visits):
    frame = visits.frame.assign(cost=visits.costs[0].amounts).dropna(subset="cost")
    return sorted(zip(frame["id"], frame["years"], frame["cost"], strict=True))


@pytest.fixture
def files(tmp_path):
    def save(*texts):
        for n, text in enumerate(texts):
            (tmp_path / f"{n}.csv").write_text(text)
        return [tmp_path / f"{n}.csv" for n in range(len(texts))]

    return save


@pytest.mark.parametrize("answers", [LONG, WIDE])
def test_arms_and_deaths_from_other_files(run, files, answers):
    first, arms, deaths = files(answers, ARMS, DEATHS)
    found = run("qaly", first, "--join", arms, "--join", deaths)
    assert found.table["arm"].tolist() == ["A", "B", "B"]
    assert found.table["qaly"].tolist() == pytest.approx(QALYS)
    assert "Warning: Table" not in found.notes


def test_other_sheets(run, tmp_path, files):
    frames = map(pd.read_csv, files(LONG, ARMS, DEATHS))
    (tmp_path / "book.xlsx").write_bytes(
        workbook(dict(zip(("Forms", "Arms", "Deaths"), frames, strict=True)))
    )
    found = run("qaly", tmp_path / "book.xlsx", "--join-sheet", "Arms", "--join-sheet", "Deaths").table
    assert (found["arm"].tolist(), found["qaly"].tolist()) == (["A", "B", "B"], pytest.approx(QALYS))
    assert "no file has a sheet 'Costs'" in run("qaly", tmp_path / "book.xlsx", "--join-sheet", "Costs").notes
    assert "joined to itself" in run("qaly", tmp_path / "book.xlsx", "--join-sheet", "Forms").notes


def test_unmatched_ids_are_counted_and_listed():
    reader = reader_of(LONG, "id,arm\nP1,A\nP2,B\nP8,A\nP9,B\n")
    (unmatched,) = reader.unmatched()
    assert (unmatched.without_row, unmatched.without_answers) == (("P3",), ("P8", "P9"))
    caveats = {caveat.code: caveat for caveat in reader.visits().caveats if caveat.level == "warning"}
    assert "2 ids" in caveats["join-extra-ids"].text
    assert "P8, P9" in caveats["join-extra-ids"].detail
    assert "1 patient" in caveats["join-lacks-ids"].text
    assert not any("P8" in caveat.text or ".csv" in caveat.text for caveat in caveats.values())


def test_ids_that_lost_their_zeros_still_match():
    visits = reader_of("id,utility\n007,0.5\n010,0.6\n", "id,arm\n10,B\n7,A\n").visits()
    assert visits.frame[["id", "arm"]].to_numpy().tolist() == [["007", "A"], ["010", "B"]]


@pytest.mark.parametrize("answers", [LONG, WIDE])
@pytest.mark.parametrize(
    "costs",
    [
        "id,month,cost\nP1,6,10\nP1,12,20\nP3,12,30\n",
        "id,visit,cost\nP1,6 months,10\nP1,1 year,20\nP3,1 year,30\n",
    ],
)
def test_costs_by_visit_including_one_with_no_questionnaire(answers, costs):
    assert costs_of(reader_of(answers, costs).visits()) == [("P1", 0.5, 10), ("P1", 1, 20), ("P3", 1, 30)]


def test_a_column_of_costs_for_each_visit_beside_a_row_per_visit():
    visits = reader_of(LONG, "id,cost_0m,cost_12m\nP1,5,20\nP3,7,30\n").visits()
    assert costs_of(visits) == [("P1", 0, 5), ("P1", 1, 20), ("P3", 0, 7), ("P3", 1, 30)]


def test_a_total_for_each_patient_is_counted_once():
    (cost,) = reader_of(LONG, "id,cost\nP1,100\nP2,100\nP3,250\n").visits().costs
    assert cost.kind == "total"


@pytest.mark.parametrize(("how", "amount"), [("sum", 80), ("first", 40)])
def test_several_items_for_one_visit(how, amount):
    tables = LONG, "id,month,item,cost\nP1,12,GP,40\nP1,12,GP,40\nP3,12,Scan,30\n"
    with pytest.raises(ChoiceNeeded) as asked:
        reader_of(*tables).visits()
    assert asked.value.rows == (2, 3)
    assert costs_of(reader_of(*tables, **answer(asked.value, how)).visits()) == [
        ("P1", 1, amount),
        ("P3", 1, 30),
    ]


def test_an_id_column_that_cannot_be_told_is_asked_for(run, files):
    tables = "id,month,utility\n1,0,0.5\n1,12,0.7\n2,0,1\n2,12,1\n", "arm,who\n2,1\n1,2\n"
    with pytest.raises(ChoiceNeeded) as asked:
        reader_of(*tables).visits()
    assert reader_of(*tables, **answer(asked.value, "who")).visits().frame["arm"].tolist() == list("2211")
    first, arms = files(*tables)
    assert "--join-id" in run("qaly", first, "--join", arms).notes
    assert run("qaly", first, "--join", arms, "--join-id", "who").table["arm"].tolist() == [2, 1]


def test_a_column_that_differs_between_the_tables_warns():
    visits = reader_of("id,arm,utility\na,X,0.5\nb,Y,0.6\n", "id,arm\na,X\nb,X\n").visits()
    assert visits.frame["arm"].tolist() == ["X", "Y"]
    assert "join-columns-differ" in [caveat.code for caveat in visits.caveats]


def test_saved_settings_remember_the_joins_and_hold_no_patients(run, files, tmp_path):
    rows = [(f"Z{n}", month, 0.4 + 0.01 * n + 0.01 * month * (n % 2)) for n in range(8) for month in (0, 12)]
    frames = [
        pd.DataFrame(rows, columns=["id", "month", "utility"]),
        pd.DataFrame({"id": [f"Z{n}" for n in range(8)], "arm": list("AB") * 4}),
        pd.DataFrame({"id": ["Z0"], "death_month": [13]}),
    ]
    first, arms, deaths = files(*(frame.to_csv(index=False) for frame in frames))
    result = valuesets.analyse(first, join=[arms, deaths])
    (saved := tmp_path / "settings.toml").write_bytes(write_settings(result.settings_to_save()))
    assert "Z0" not in saved.read_text()
    again = valuesets.analyse(first, settings=saved, join=[deaths, arms])
    pd.testing.assert_frame_equal(again.patients(), result.patients())
    assert "different-file" not in [caveat.code for caveat in again.trial_caveats]
    with pytest.raises(ValueSetsError, match="join 2 further files"):
        valuesets.analyse(first, settings=saved)
    from_frames = valuesets.analyse(frames[0], join=frames[1]).patients()
    np.testing.assert_array_equal(from_frames["arm"], list("AB") * 4)
