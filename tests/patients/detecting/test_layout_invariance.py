"""Seeded properties, on simulated trials."""

from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import valuesets
from tests.damage import damaged, share_accepted
from tests.files.formats import WRITERS
from tests.paths import DATA
from tests.patients.reading import CANADA, visits_of
from tests.trials import analyse, qalys_of
from valuesets.errors import ValueSetsError
from valuesets.files import csv_bytes
from valuesets.outcomes.analysis import Analysis
from valuesets.outcomes.options import Options
from valuesets.patients import Trial, problem_rows, score, scored_file, template
from valuesets.pipeline.available_sets import default_for

CODES = ["MO", "SC", "UA", "PD", "AD"]
MONTHS = [0, 3, 12]
WORDS = dict(enumerate(["No problems", "Slight", "Moderate", "Severe", "Extreme"], 1))
UPLOADS = DATA / "uploads"


def simulate(random):
    """The first patient answers every visit with every level; the others leave gaps."""
    patients = random.integers(2, 7)
    levels = random.integers(1, 6, (patients * 3, 5)).astype(float)
    levels[random.random(levels.shape) < 0.05] = np.nan
    levels[:3] = random.permutation(5) + 1
    trial = pd.DataFrame(levels, columns=CODES)
    trial.insert(0, "month", MONTHS * patients)
    trial.insert(0, "arm", np.repeat(random.choice(["Contrôle", "Traité"], patients), 3))
    trial.insert(0, "id", np.repeat([f"{n:03d}" for n in range(patients)], 3))
    return trial


def as_codes(trial):
    codes = trial[CODES].fillna(9).astype(int).astype(str).agg("".join, axis=1)
    return trial.drop(columns=CODES).assign(profile=codes)


def as_words(trial):
    visits = trial["month"].map({0: "Baseline", 3: "3 months", 12: "Year 1"})
    return trial[["id", "arm"]].assign(visit=visits, **{code: trial[code].map(WORDS) for code in CODES})


def as_wide(trial, name):
    wide = trial.pivot(index=["id", "arm"], columns="month")
    return wide.set_axis([name.format(*column) for column in wide.columns], axis=1).reset_index()


def as_answers(trial):
    tests = {code: f"EQ5D020{number}" for number, code in enumerate(CODES, 1)}
    return trial.rename(columns=tests).melt(["id", "arm", "month"], None, "QSTESTCD", "QSSTRESN").dropna()


LAYOUTS = {
    "long": lambda trial: trial,
    "codes": as_codes,
    "words": as_words,
    "suffix": lambda trial: as_wide(trial, "{}_{}m"),
    "prefix": lambda trial: as_wide(as_codes(trial), "m{1}_{0}"),
    "answers": as_answers,
}


def expected_qalys(trial):
    """The trapezoid rule, straight from the simulated levels."""
    qalys = {}
    for id, rows in trial.groupby("id"):
        rows = rows.dropna()
        qalys[id] = np.nan
        if {0, 12} <= set(rows["month"]):
            qalys[id] = np.trapezoid(valuesets.load(CANADA).score(rows[CODES].to_numpy()), rows["month"] / 12)
    return qalys


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("format", WRITERS)
def test_layout_order_and_format_never_change_a_result(layout, format):
    random = np.random.default_rng(list(f"{layout}{format}".encode()))
    trial = simulate(random)
    shuffled = LAYOUTS[layout](trial).sample(frac=1, random_state=random)
    analysis = analyse(
        WRITERS[format](shuffled.sample(frac=1, axis=1, random_state=random).reset_index(drop=True))
    )
    assert qalys_of(analysis) == pytest.approx(expected_qalys(trial), nan_ok=True, abs=1e-12)
    assert analysis.cohort.table()["arm"].tolist() == trial["arm"][::3].tolist()
    assert analysis.scores.counts.scored == len(trial.dropna())


def every_row_is_accounted_for(data):
    visits = visits_of(data)
    scores = score(visits, visits.instrument and default_for(visits.instrument))
    assert scores.counts.read == len(scored := scored_file(visits, [scores]))
    assert np.isfinite(scores.utility).sum() == scores.counts.scored + scores.counts.dead
    assert len(problem_rows(visits, scores)) >= scores.counts.incomplete + scores.counts.impossible
    assert csv_bytes(scored).count(b"\n") > len(scored)
    with suppress(ValueSetsError):  # A file can be scored without having times.
        assert not np.isinf(Analysis(Trial(visits, scores), Options()).cohort.table()["qaly"]).any()


SAMPLES = [template(), *(path.read_bytes() for path in sorted(UPLOADS.glob("*.csv")))]


@pytest.mark.slow
def test_a_damaged_text_file():
    assert share_accepted(every_row_is_accounted_for, st.sampled_from(SAMPLES).flatmap(damaged)) > 0.5


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.integers(0, 23),
    st.sampled_from(CODES),
    st.sampled_from(["", "7", "-1", "2.5", "x", "1e308", "=1", "?"]),
)
def test_a_spoilt_answer_costs_its_own_visit_and_nothing_else(row, dimension, answer):
    trial = pd.read_csv(UPLOADS / "trial-long.csv", dtype=str)
    levels = trial[CODES].astype(float)
    trial.loc[row, dimension], levels.loc[row, dimension] = answer, np.nan
    visits = visits_of(trial.to_csv(index=False))
    scores = score(visits, canada := valuesets.load(CANADA))
    np.testing.assert_array_equal(scores.utility, canada.score(levels))
    assert row + 2 in problem_rows(visits, scores)["Row"].tolist()


NAMES = "id arm month visit date time day vas cost death_month dead date_of_death utility state state_6m item"
CELLS = [
    *[
        "",
        "0",
        "1",
        "2",
        "9",
        "-1",
        "0.5",
        "1,234",
        "1e308",
        "12345",
        "11111",
        "99999",
        "dead",
        "unconscious",
    ],
    *["a", "NA", "Baseline", "Month 6", "2024-01-31", "01/02/2024", "2024", "5L", "3L", "²", "٣", "9" * 30],
]


@st.composite
def tables_of_anything(draw):
    answers = draw(st.sampled_from([["state"], ["utility"], CODES, ["state_0m", "state_1y"]]))
    names = answers + draw(st.lists(st.sampled_from(NAMES.split()), max_size=5))
    row = st.lists(st.sampled_from(CELLS), min_size=len(names), max_size=len(names))
    rows = draw(st.lists(row, min_size=1, max_size=4))
    good = {"state": "12345", "state_0m": "12345", "state_1y": "12345", "utility": "0.5"}
    rows += [[good.get(name, "4") for name in answers] + each[len(answers) :] for each in rows] * 2
    return "\n".join(map(";".join, [names, *rows])).encode()


@pytest.mark.slow
def test_a_table_of_anything():
    assert share_accepted(every_row_is_accounted_for, tables_of_anything(), 150) > 0.5
