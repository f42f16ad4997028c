"""With small counts suppressed, no count can be read from a pack or worked out."""

import re

import pytest

import valuesets
from tests.report.packs import pack_of, trial, words
from valuesets.errors import ValueSetsError
from valuesets.figures import export
from valuesets.figures.base import Figure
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
        assert any(counts.search(export.svg(each).decode()) for each in figures) is leaks


def test_packs_that_differ_in_a_small_count_have_the_same_counts():
    def counts(dropouts):
        text = words(pack_of(with_dropouts(dropouts), suppress_below=5))
        return re.findall(r"[Ff]ewer than 5[^.\n]*|\d+–\d+|\d+ patients?|\d+% of patients", text)

    assert "fewer than 5 patients)" in counts(1)
    assert counts(1) == counts(2)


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
        ("An arm has only 7.", "An arm has only 5–9."),
        (
            "In Arm 2, 'day 3' is 0.077 or £1,988 at 6 months.",
            "In Arm 2, 'day 3' is 0.077 or £1,988 at 6 months.",
        ),
    ],
)
def test_a_caveat_s_counts_are_banded_and_its_other_numbers_kept(caveat, screened):
    assert Screen(5, valuesets.analyse(trial(ARMS)).analysis, ()).text(caveat, every_number=True) == screened
