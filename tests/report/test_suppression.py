"""With small counts suppressed, no count can be read from a pack or worked out."""

import io
import re

import pandas as pd
import pytest

import valuesets
from tests.report.packs import pack_of, trial, words
from valuesets.errors import ValueSetsError
from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.report.formats.writing import render
from valuesets.report.suppression import Screen

ARMS = {"Control": (0, 500), "Arm 2": (0.2, 900)}


def with_dropouts(n):
    """Of 74 patients, `n` have no last visit."""
    return trial(ARMS, 37).drop(index=range(1, 2 * n, 2)).assign(sex=lambda rows: rows.index // 4 % 2)


def test_no_exact_count_in_words_tables_or_charts():
    exact = re.compile(r"(?<![\d.,–£-])(74|68|37|31)(?![\d%–]|[.,]\d)|\b6 of|\(8%\)")
    shown, hidden = (pack_of(with_dropouts(6), subgroup="sex", suppress_below=limit) for limit in (None, 5))
    assert set(exact.findall(words(shown))) == {"74", "68", "37", "31", ""}
    assert not exact.search(words(hidden))
    assert "5–9 of 70–74 patients are left out" in hidden.story[0].warnings[0]
    assert hidden.story[0].numbers[:3] == shown.story[0].numbers[:3]
    counts = re.compile(r"(?:Patients|With costs|Dead by then|n =):? (\d+)(?![\d–])")
    for pack, leaks in ((shown, True), (hidden, False)):
        figures = [each for each in pack.exhibits if isinstance(each, Figure) and "plane" not in each.key]
        assert any(counts.search(images.svg(each).decode()) for each in figures) is leaks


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


@pytest.mark.parametrize(
    ("caveat", "screened"),
    [
        ("1 of 1,244 patients (0%) is left out.", "Fewer than 5 of 1,240–1,244 patients are left out."),
        ("Left out: 16 for one, 3 for another.", "Left out: 15–19 for one, fewer than 5 for another."),
        ("Not counted: 1 death.", "Not counted: fewer than 5 deaths."),
        ("Arm 2 lacks 1 cost at Month 12.", "Arm 2 lacks fewer than 5 costs at Month 12."),
        ("The 1 year visit is late.", "The 1 year visit is late."),
        ("An arm has only 7.", "An arm has only 5–9."),
        (
            "In Arm 2, 'day 3' is 0.077 or £1,988 at 6 months.",
            "In Arm 2, 'day 3' is 0.077 or £1,988 at 6 months.",
        ),
    ],
)
def test_a_caveat_s_counts_are_banded_and_its_other_numbers_kept(caveat, screened):
    assert Screen(5, valuesets.analyse(trial(ARMS)).analysis, ()).text(caveat, every_number=True) == screened
