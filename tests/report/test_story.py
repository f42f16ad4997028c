"""The story, its first page and its methods, in each kind of trial."""

import re

import pytest

import valuesets
from tests.report.packs import methods, pack_of, trial, words
from valuesets.errors import AnalysisError
from valuesets.figures.export import images
from valuesets.figures.trial import qalys
from valuesets.patients import example_trial
from valuesets.report.pack import Pack, Page
from valuesets.report.pages.trial_pages import ROBUSTNESS_ONLY

AT = "At £25,000 per QALY, "


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arms", "title", "numbers"),
    [
        ({"Control": (0, 500), "Drug": (0.2, 1500)}, AT + "Drug is cost-effective", "+0.100 +£1,000 £10,000"),
        ({"1": (0, 500), "2": (0.2, 4500)}, AT + "Arm 2 is not cost-effective", "+0.100 +£4,000 £40,000"),
        (
            {"Control": (0.2, 500), "Drug": (0, 900)},
            AT + "Drug is not cost-effective",
            "−0.100 +£400 Dominated",
        ),
        ({"Control": (0.2, 5500), "Drug": (0, 500)}, AT + "Drug is cost-effective", "−0.100 −£5,000 £50,000"),
        (
            {"Control": (0, 500), "Drug": (0, 500)},
            AT + "Control and Drug are equally good value",
            "0.000 £0 No",
        ),
        (
            {"Control": (0, 500), "A": (0.1, 900), "B": (0.2, 700)},
            AT + "B is the best value",
            "+0.100 +£200 +£2,300",
        ),
        (
            {"Control": (0.2, None), "Drug": (0, None)},
            "Over 1 year, Drug gives 0.100 fewer QALYs than Control",
            "−0.100",
        ),
        (
            {"Control": (0.2, None), "A": (0, None), "B": (0.1, None)},
            "Over 1 year, Control gives the most QALYs",
            "−0.050 −0.100",
        ),
        (
            {"All": (0.2, None)},
            "Over 1 year, patients gain 0.100 QALYs against staying at baseline",
            "+0.100",
        ),
    ],
)
def test_the_first_page_is_the_decision(arms, title, numbers):
    pack = pack_of(trial(arms))
    summary = pack.story[0]
    assert summary.title == title
    assert " ".join(each.value for each in summary.numbers).startswith(numbers)
    assert summary.lead.endswith("?")
    assert summary.points[-1].startswith("The main doubt is ")
    assert max(len(text.split()) for text in (summary.title, summary.lead, *summary.points)) < 25
    assert not re.search(r"(from|between) (\S+) (to|and) \2(?![\d,])", words(pack))
    assert not any(
        len(page.exhibits) == 1 and pack.footer(page).startswith("Table") and len(page.exhibits[0].table) < 3
        for page in pack.slides
    )


def test_every_warning_is_on_the_first_page_and_notes_are_in_the_methods():
    result = valuesets.analyse(trial({"1": (0, 500), "2": (0.2, 900)}).drop(index=[1, 3, 5]))
    warnings, notes = ([c.text for c in result.caveats if c.level == level] for level in ("warning", "note"))
    assert len(warnings) == 2
    assert list(result.pack().story[0].warnings) == warnings
    assert notes
    assert all(note in methods(result.pack()) for note in notes)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    path = tmp_path_factory.mktemp("example") / "trial.csv"
    path.write_bytes(example_trial())
    return valuesets.analyse(path, "eq5d5l-uk-2026", subgroup="severity")


def test_ten_slides_then_the_appendix(example):
    assert [page.title for page in example.pack().slides].index("Appendix") == 9
    assert words(example.pack()).count(ROBUSTNESS_ONLY) == 1


def test_every_set_is_in_one_picture_and_listed_behind(example):
    pages = {page.key: page for page in example.pack().pages}
    results = example.across_value_sets().query("arm == 'New treatment'").set_index("name")["qalys"]
    drawing = images.svg(pages["value-sets"].exhibits[0], height=300).decode()
    for role, name in (
        ("Base case", results.index[0]),
        ("Lowest", results.idxmin()),
        ("Highest", results.idxmax()),
    ):
        assert f"{role}: {name.split(' (')[0]}" in drawing
    assert (pages["value-sets"].in_story, pages["every-set"].in_story) == (True, False)
    assert sorted(pages["every-set"].exhibits[0].table["QALY difference"]) == pytest.approx(sorted(results))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choices", "said", "unsaid"),
    [
        ({}, ["supplied already scored", "QALYs were not discounted", "23 of 24 patients"], ["imputed 20"]),
        (
            {"missed_visits": "impute", "imputations": 3},
            ["imputed 3 times", "among the imputations"],
            ["bridged"],
        ),
        (
            {"missed_visits": "mixed-model"},
            ["unstructured covariance", "normal draws"],
            ["bootstrap", "regression"],
        ),
        (
            {"discount": 0.035, "discount_costs": 0.015},
            ["QALYs were discounted at 3.5%", "Costs were discounted at 1.5%"],
            [],
        ),
        ({"cluster": "site"}, ["clustering by site", "of whole clusters", "a t interval"], ["percentiles"]),
        ({"total_cost": "cost"}, ["each patient's total"], ["summed over"]),
        ({"cost_difference": 300}, ["treated as certain"], ["summed over"]),
    ],
)
def test_the_methods_follow_the_options(choices, said, unsaid):
    frame = trial({"Control": (0, 500), "Drug": (0.2, 900)}).assign(site=lambda rows: rows.index // 6)
    text = methods(pack_of(frame.drop(index=1), **choices))
    assert [each for each in said if each not in text] == []
    assert [each for each in unsaid if each in text] == []


def test_the_checklist_points_at_what_is_there(example):
    options = example.settings.pack.model_copy(update={"removed": ("methods-uncertainty", "plane")})
    pack = type(example)(
        example.sources, example.settings.model_copy(update={"pack": options}), cache=example.cache
    ).pack()
    where = pack.pages[-1].exhibits[0].table.set_index("Item")["Where"]
    assert where.index.tolist() == ["9", "10", "11 to 13", "17", "20", "23", "24"]
    assert (where["9"], where["20"]) == ("Methods: QALYs", "Not in this pack")
    [curve] = next(page.exhibits for page in pack.pages if page.key == "acceptability")
    assert where["24"].split("; ")[0] == pack.labels[curve] == "Figure 4"


def keys(order=(), removed=(), told="abc"):
    pages = [Page(key, key, "", in_story=key in told) for key in "Sabcdefghijk"]
    pack = Pack.of("", "", pages, order=[key.replace("|", "appendix") for key in order], removed=removed)
    return "|".join("".join(page.key for page in part) for part in (pack.story, pack.appendix))


def test_pages_can_be_moved_and_removed_but_not_the_summary():
    assert keys() == "Sabc|defghijk"
    assert keys("cea|Sbdfghijk", removed="Sf") == "Scea|bdghijk"
    assert keys("ca|edz") == "Scab|efghijkd"
    assert keys("xy|cba") == "Sabc|defghijk"
    assert keys(told="abcdefghij") == "Sabcdefgh|ijk"
    assert keys("de|abc") == "Sabc|defghijk"  # An order that was chosen for another story.


def test_one_patient_s_curve_is_refused(example):
    with pytest.raises(AnalysisError, match="one patient"):
        Pack.of("", "", [Page.of(qalys.patient_curve(example.analysis, 0), "Added")])
