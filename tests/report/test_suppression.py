"""With small counts suppressed, no count can be read from a pack or worked out."""

import io
import re

import pandas as pd
import pytest

import valuesets
from tests.report.packs import pack_of, trial, words
from tests.report.screen import leaks, leaks_in
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.patients import example_trial
from valuesets.pipeline.request import Request
from valuesets.report.flags import PackFlags
from valuesets.report.formats.writing import render

ARMS = {"Control": (0, 500), "Arm 2": (0.2, 900)}


def with_dropouts(n):
    """Of 74 patients, `n` have no last visit."""
    return trial(ARMS, 37).drop(index=range(1, 2 * n, 2)).assign(sex=lambda rows: rows.index // 4 % 2)


@pytest.mark.slow
def test_no_exact_count_in_words_tables_or_charts():
    exact = re.compile(r"(?<![\d.,–£-])(74|68|37|31)(?![\d%–]|[.,]\d)|\b6 of|\(8%\)")
    shown, hidden = (pack_of(with_dropouts(6), subgroup="sex", suppress_below=limit) for limit in (None, 5))
    assert set(exact.findall(words(shown))) == {"74", "68", "37", "31", ""}
    assert not exact.search(words(hidden))
    assert "5–9 of 70–74 patients are left out" in hidden.story[0].warnings[0]
    assert hidden.story[0].numbers[:3] == shown.story[0].numbers[:3]
    counts = re.compile(r"(?:Patients|With costs|Dead by then|n =):? (\d+)(?![\d–])")
    for pack, is_exact in ((shown, True), (hidden, False)):
        figures = [each for each in pack.exhibits if isinstance(each, Figure) and "plane" not in each.key]
        assert any(counts.search(images.svg(each).decode()) for each in figures) is is_exact


@pytest.mark.slow
def test_packs_that_differ_in_a_small_count_have_the_same_counts():
    def counts(dropouts):
        text = words(pack_of(with_dropouts(dropouts), suppress_below=5))
        return re.findall(r"[Ff]ewer than 5[^.\n]*|\d+–\d+|\d+ patients?|\d+% of patients", text)

    assert "fewer than 5 patients)" in counts(1)
    assert counts(1) == counts(2)


def test_an_arm_s_number_is_no_count():
    arms = {"0": (0, 500), "1": (0.2, 900)}
    shown, hidden = (pack_of(trial(arms), suppress_below=limit) for limit in (None, 5))
    assert hidden.story[0].lead == "The question: is Arm 1 good value against Arm 0 over 1 year?"
    assert {page.title for page in hidden.story} <= {page.title for page in shown.pages}


def test_no_unrounded_mean_gives_away_its_number_of_patients():
    def lengthy(limit):
        pack = pack_of(with_dropouts(6), suppress_below=limit)
        means = next(each for each in pack.exhibits if each.key.endswith("mean-utility"))
        sheets = pd.read_excel(io.BytesIO(render(pack, "xlsx")), sheet_name=None, engine="calamine")
        stored = str([each.to_numpy().tolist() for name, each in sheets.items() if "plane" not in name])
        return [
            bool(re.search(r"\d\.\d{5}", text)) for text in (stored, str(means.chart.to_dict()["datasets"]))
        ]

    assert lengthy(None) == [True, True]
    assert lengthy(5) == [False, False]


def test_a_result_for_a_small_group_is_withheld():
    frame = with_dropouts(0).assign(rare=lambda rows: rows["id"].str.endswith(("-0", "-1")).astype(int))
    assert "subgroups" in [page.key for page in pack_of(frame, subgroup="rare").pages]
    assert "subgroups" not in [page.key for page in pack_of(frame, subgroup="rare", suppress_below=5).pages]
    with pytest.raises(ValueSetsError, match="An arm has fewer than 20 patients"):
        pack_of(trial(ARMS), suppress_below=20)


def example(size=60):
    """The first of the example's simulated patients."""
    frame = pd.read_csv(io.BytesIO(example_trial()), dtype=str, keep_default_na=False)
    ids = frame.iloc[:, 0]
    return frame[ids.isin(ids.unique()[:size])]


def untidy():
    """With a repeated row, an impossible answer, a row with no id and a patient with no baseline."""
    frame = example()
    frame = pd.concat([frame, frame.iloc[[7]]], ignore_index=True)
    frame.loc[11, frame.columns[frame.isin(list("12345")).mean() > 0.8][0]] = "7"
    frame.iloc[18, 0] = ""
    return frame.drop(index=0)


SETS = ["eq5d5l-uk-2026", "eq5d5l-ca-2016"]
TRIALS = {
    "one dropout": (lambda: with_dropouts(1), {"subgroup": "sex"}),
    "three arms": (lambda: trial({**ARMS, "Arm 3": (0.3, 2000)}).drop(index=[1, 2]), {}),
    "one arm": (lambda: trial({"Drug": (0.2, None)}).drop(index=[3]), {}),
    "untidy": (untidy, {"value_set": SETS, "missed_visits": "impute", "imputations": 5}),
    "submission": (example, {"value_set": SETS, "agency": "nice", "health_state": "sex"}),
}


@pytest.mark.slow
@pytest.mark.parametrize(("name", "ending"), [*((name, "csv") for name in TRIALS), ("untidy", "xlsx")])
def test_the_screen_finds_no_count_in_a_suppressed_pack(name, ending, tmp_path):
    make, choices = TRIALS[name]
    path = tmp_path / f"trial.{ending}"
    write = pd.DataFrame.to_csv if ending == "csv" else pd.DataFrame.to_excel
    write(make(), path, index=False)
    result = valuesets.analyse(path, suppress_below=5, **choices)
    assert leaks(result.pack(), result.trial.visits) == []


def test_a_pack_with_no_comparison_gives_no_count_or_share():
    frame = trial(ARMS).query("month == 0").drop(columns=["month", "cost"])
    result = Request(frame, pack=PackFlags(suppress_below=5)).result(for_pack=True)
    summary = result.pack().story[0]
    assert summary.title == "This pack describes 20–24 patients"
    assert not {f"{page.title}." for page in result.pack().pages} & set(summary.points)
    assert leaks(result.pack(), result.trial.visits) == []


def test_the_screen_finds_the_counts_of_an_ordinary_pack():
    result = valuesets.analyse(with_dropouts(6))
    found = str(leaks(result.pack(), result.trial.visits))
    assert all(leak in found for leak in ("['68']", "'6', '74', '(8%)'", "mean-utility', '37'"))


@pytest.mark.parametrize(
    ("caveat", "found"),
    [
        ("1 of 1,244 patients (0%) is left out.", ["1", "1,244", "(0%)"]),
        ("Fewer than 5 of 1,240–1,244 patients are left out.", []),
        ("Left out: 16 for one, 3 for another.", ["16", "3"]),
        ("Not counted: fewer than 5 death.", ["# death"]),
        ("It is late. fewer than 5 patients came.", [". fewer than"]),
        ("Arm 2 lacks 1 cost at Month 12.", ["1"]),
        ("The 1 year visit is late.", []),
        ("An arm has only 7.", ["7"]),
        ("In Arm 2, 'day 3' is 0.077 or £1,988 at 6 months.", []),
    ],
)
def test_the_screen_tells_a_count_from_other_numbers(caveat, found):
    assert leaks_in(caveat, ("Arm 2", "Month 12"), is_caveat=True) == found


def test_exact_and_banded_wording_never_share_a_cache():
    result = valuesets.analyse(with_dropouts(6))

    def warning(limit):
        options = result.settings.pack.model_copy(update={"suppress_below": limit})
        result.settings = result.settings.model_copy(update={"pack": options})
        return result.pack().story[0].warnings[0]

    assert "5–9 of 70–74 patients" in warning(5)
    assert "6 of 74 patients" in result.caveats[0].text
    assert "6 of 74 patients" in warning(None)
    assert "Fewer than 10 of 70–79 patients" in warning(10)
