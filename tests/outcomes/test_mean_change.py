"""The paired change in utility: its numbers, figures, JSON and scored rows, against SciPy and by hand."""

import hashlib
import json

import openpyxl
import pandas as pd
import pytest
from scipy import stats

import valuesets
from tests.outcomes.test_profiles import UK, sample_of
from tests.patients.reading import visits_of
from tests.report.screen import leaks
from tests.trials import trial
from valuesets.counts import banded
from valuesets.errors import AnalysisError
from valuesets.figures.base import specification
from valuesets.figures.patients import answers
from valuesets.figures.patients import mean_change as figures
from valuesets.outcomes.profiles import mean_change
from valuesets.outcomes.profiles.sample import MOST_RANKED_GROUPS, build_sample, grouping_columns
from valuesets.patients import score
from valuesets.patients.before_and_after import before_and_after
from valuesets.patients.example import example_trial, is_example, is_same_file
from valuesets.report.options import Added

# Under the UK's 1997 set, 11111 is 1, 11121 is 0.796, 21111 is 0.85 and 33333 is -0.594.
LONG = """id,arm,month,state,death_month
a,1,0,11121,
a,1,6,11111,
b,1,0,33333,
b,1,6,21111,
c,1,0,11111,
c,1,6,21111,
d,1,0,11111,3
e,1,0,11111,2
e,1,6,,2
f,1,0,11111,
g,2,0,21111,
g,2,6,11111,
h,2,6,11111,
"""
CHANGES = [0.204, 1.444, -0.15]
WIDE = """id,note,Pre-op state,Post-op state
007,=1+1,11121,11111
008,,21111,
009,,11111,dead
"""
AS_3L = ("--value-set", UK, "--instrument", "eq5d3l")


def interval(changes):
    return tuple(stats.ttest_1samp(changes, 0).confidence_interval())


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.csv").write_text(text)
        return tmp_path / "file.csv"

    return save


def test_the_dead_and_the_missing_are_counted_beside_the_pairs():
    sample = sample_of(LONG, UK, "arm", instrument="eq5d3l")
    found = mean_change.by_group(mean_change.of_each_patient(sample, "Month 0", "Month 6"))
    assert found[["pairs", "dead", "missing"]].to_numpy().tolist() == [[3, 2, 1], [1, 0, 1]]
    assert list(found["mean"]) == pytest.approx([1.498 / 3, 0.15])
    assert tuple(found.loc[0, ["low", "high"]]) == pytest.approx(interval(CHANGES))
    assert found.loc[1, ["low", "high"]].isna().all()
    figure = figures.by_group(sample, "Month 0", "Month 6")
    assert (
        figure.title == "From Month 0 to Month 6, mean utility changed by +0.499 in Arm 1 and +0.150 in Arm 2"
    )
    assert "Left out: 2 who had died by Month 6, and 2 who lack" in figure.caption


def test_the_knee_file_agrees_with_scipy_on_its_own_index(reference):
    path = reference / "patients" / "nhs-proms-knee-wide.csv"
    own = pd.read_csv(path).dropna(subset=["Pre-Op Q EQ5D Index", "Post-Op Q EQ5D Index"])
    changes = own["Post-Op Q EQ5D Index"] - own["Pre-Op Q EQ5D Index"]
    sample = sample_of(path, UK, "Provider Code")
    assert "Provider Code" in grouping_columns(sample.visits, MOST_RANKED_GROUPS)
    figure = figures.by_group(sample, *sample.answered_visits)
    table = figure.table.set_index("Group")
    assert "rose by 0.330" in figure.title
    assert table.loc["All patients", "Patients"] == len(changes)
    assert tuple(table.loc["All patients", ["95% low", "95% high"]]) == pytest.approx(interval(changes))
    by_hospital = changes.groupby(own["Provider Code"]).mean()
    assert table["Mean change"][by_hospital.index].to_dict() == pytest.approx(by_hospital.to_dict())
    assert specification(figure.chart)["height"] <= 320
    with pytest.raises(AnalysisError, match="at most 8"):
        answers.any_problem(sample)


@pytest.mark.parametrize(
    ("after", "title"),
    [
        (
            (0.4, 0.3, 0.35),
            "Mean utility fell by 0.150 from Month 0 to Month 6 (95% interval 0.026 to 0.274)",
        ),
        (
            (0.4, 0.6, 0.8),
            "Mean utility did not clearly change from Month 0 to Month 6: +0.100 (95% interval",
        ),
        ((0.7,), "Utility changed by +0.200 from Month 0 to Month 6, in too few patients"),
    ],
)
def test_the_title_claims_only_what_the_interval_supports(after, title):
    rows = "".join(f"p{id},0,0.5\np{id},6,{utility}\n" for id, utility in enumerate(after))
    visits = visits_of(f"id,month,utility\n{rows}")
    sample = build_sample(visits, score(visits, None), None)
    assert figures.by_group(sample, "Month 0", "Month 6").title.startswith(title)


def test_each_value_set_rescores_the_same_patients():
    sample, other = sample_of(LONG, UK, "arm", instrument="eq5d3l"), valuesets.load("eq5d3l-ca-2012")
    figure = figures.by_value_set(sample, "Month 0", "Month 6", [other, valuesets.load(UK)])
    changes = other.score(["11111", "21111", "21111", "11111"]) - other.score(
        ["11121", "33333", "11111", "21111"]
    )
    assert list(figure.table["Mean change"]) == pytest.approx([1.648 / 4, changes.mean()])
    assert figure.title.startswith("No value set shows a clear change")
    with banded(5):
        hidden = figures.by_value_set(sample, "Month 0", "Month 6", [other])
    assert list(hidden.table["Patients"]) == ["fewer than 5"] * 2
    assert hidden.smallest_group == 4


@pytest.mark.parametrize(("group", "is_shown"), [("arm", True), ("site", False)])
def test_a_pack_that_suppresses_counts_bands_them_or_withholds_a_small_group(saved, group, is_shown):
    rows = trial().assign(site=lambda rows: rows["id"].clip(upper=1).map({0: "Small", 1: "Large"}))
    result = valuesets.analyse(saved(rows.to_csv(index=False)))
    added = Added(chart="mean-change", group=group, visits=("Month 0", "Month 12"))
    options = result.settings.pack.model_copy(update={"added": (added,), "suppress_below": 5, "sections": ()})
    result.settings = result.settings.model_copy(update={"pack": options})
    pack = result.pack()
    assert (added.key in [page.key for page in pack.pages]) == is_shown
    assert not leaks(pack, result.trial.visits)


def test_analyse_gives_each_arms_change_at_each_later_visit(run, saved):
    rows = trial(arms=("0", "1"))
    rows.loc[rows["month"] == 12, "utility"] += rows["id"] / 1000
    found = json.loads(run("analyse", saved(rows.to_csv(index=False))).out)
    assert list(found["change"]) == list(found["arms"])
    assert list(found["change"]["1"]) == ["Month 6", "Month 12"]
    low, high = interval([0.1 + id / 1000 for id in range(1, 40, 2)])
    assert found["change"]["1"]["Month 12"] == pytest.approx(
        {"pairs": 20, "mean": 0.12, "low": low, "high": high}
    )


def test_a_row_per_patient_stays_one_and_is_safe_in_excel(run, saved, tmp_path):
    table = run("score", saved(WIDE), *AS_3L, "--keep-rows").table
    assert list(table.columns[:4]) == WIDE.splitlines()[0].split(",")
    assert list(table["utility_Pre-op"]) == [0.796, 0.85, 1]
    assert table["utility_Post-op"].dropna().to_dict() == {0: 1, 2: 0}
    assert table["change_Post-op"].dropna().to_dict() == {0: 0.204}
    assert "change_Pre-op" not in table
    assert table["note"][0] == "'=1+1"
    out = tmp_path / "scored.xlsx"
    run("score", saved(WIDE), *AS_3L, "--value-set", "eq5d3l-ca-2012", "--keep-rows", "--out", out)
    sheet = openpyxl.load_workbook(out)["Scored"]
    first = {heading.value: cell for heading, cell in zip(sheet[1], sheet[2], strict=True)}
    assert [first[name].value for name in ("id", "state_Pre-op", f"change_{UK}_Post-op")] == [
        "007",
        "11121",
        0.204,
    ]
    assert (first["note"].data_type, first["change_eq5d3l-ca-2012_Post-op"].data_type) == ("s", "n")


def test_a_row_per_visit_gains_its_change_in_any_order(run, saved):
    heading, *rows = LONG.splitlines()
    table = run("score", saved("\n".join([heading, *reversed(rows)])), *AS_3L, "--keep-rows").table
    assert list(table["id"]) == [row[0] for row in reversed(rows)]
    later = table[table["month"] == 6].set_index("id")["change"].dropna()
    assert later.to_dict() == {"a": 0.204, "b": 1.444, "c": -0.15, "g": 0.15}


def test_a_row_per_answer_gains_its_visits_result(run, saved):
    codes = [f"EQ5D020{n}" for n in range(1, 6)]
    rows = [
        f"{id},{visit},{code},{level}"
        for id, visit, state in (("a", 0, "11121"), ("a", 6, "11111"), ("b", 0, "11111"), ("b", 6, "21111"))
        for code, level in zip(codes, state, strict=True)
    ]
    text = "\n".join(["USUBJID,month,QSTESTCD,QSSTRESN", *rows]).replace("EQ5D02", "EQ5D01")
    table = run("score", saved(text), *AS_3L, "--keep-rows").table
    assert list(table["change"]) == [0] * 5 + [0.204] * 5 + [0] * 5 + [-0.15] * 5


def test_the_example_is_read_without_a_word_and_labelled_simulated(run, saved):
    finished = run(
        "score", saved(before_and_after().decode()), "--value-set", "eq5d5l-ca-2016", "--keep-rows"
    )
    assert len(finished.table) == 420
    assert "Warning" not in finished.notes
    audit, example = (hashlib.sha256(data).hexdigest() for data in (before_and_after(), example_trial()))
    assert is_example(audit)
    assert not is_same_file(audit, example)
