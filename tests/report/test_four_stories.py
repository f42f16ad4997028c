"""A pack answers one question, and what belongs to another waits in the appendix."""

import io
import re

import pandas as pd
import pytest

import valuesets
from tests.report.packs import methods, trial
from tests.report.screen import leaks
from valuesets.errors import ValueSetsError
from valuesets.figures.export import images
from valuesets.figures.sets.naming import spoken_names
from valuesets.outcomes.flags import DecisionFlags, QalyFlags
from valuesets.patients import example_trial
from valuesets.pipeline.request import Request, ScoringFlags
from valuesets.report.flags import PackFlags
from valuesets.report.options import Added, Recovery
from valuesets.report.pages.trial_pages import ReportedTrial

UK, JAPAN = "eq5d3l-uk-1997", "eq5d3l-jp-2002"
CANADA, BELGIUM = "eq5d5l-ca-2016", "eq5d5l-be-2022"


def audit(patients=12):
    """Half go from 11121 to full health, and half from 11131. There are no times."""
    before = ["11121", "11131"] * (patients // 2)
    rows = [
        (id, visit, state, "AB"[id < 2])
        for id, first in enumerate(before)
        for visit, state in (("Pre-op", first), ("Post-op", "11111"))
    ]
    return pd.DataFrame(rows, columns=["id", "visit", "state", "ward"])


def result_of(data, sets=(UK, JAPAN), qalys=None, subgroup=None, **pack):
    request = Request(
        data,
        scoring=ScoringFlags(list(sets)),
        qalys=qalys or QalyFlags(),
        decision=DecisionFlags(subgroup=subgroup),
        pack=PackFlags(**pack),
    )
    # The story's own sections are switched on when it is chosen. The rest would only take time.
    return with_options(
        request.result(for_pack=True), sections=("patients", "qalys") if "story" not in pack else ()
    )


def with_options(result, **changes):
    settings = result.settings.model_copy(update={"pack": result.settings.pack.model_copy(update=changes)})
    return type(result)(result.sources, settings, result.available, result.cache)


@pytest.fixture(scope="module")
def modelled():
    """Sixty of the example's patients, some with missed visits, and a model that no value set can save."""
    frame = pd.read_csv(io.BytesIO(example_trial())).head(360)
    model = pd.DataFrame(
        {"Arm": ["Old", "New"], "Remission": [0.5, 1.5], "Active disease": [2, 2], "Cost": [0, 90_000]}
    )
    result = valuesets.analyse(frame, [CANADA, BELGIUM], health_state="disease_state", model=model)
    return with_options(result, sections=("sensitivity", "submission"))


def test_an_audit_is_told_as_change_and_needs_no_times():
    # In the UK's set, 11121 is 1 - 0.081 - 0.123, and 11131 is 1 - 0.081 - 0.386 - 0.269.
    result = result_of(audit())
    pack = result.pack()
    assert (result.story, pack.omissions) == ("change", ())
    assert pack.story[0].title == "Patients got better: their mean utility rose by 0.470"
    assert [each.value for each in pack.story[0].numbers] == ["+0.470", "0.530 to 1.000", "100%"]
    assert "no control group" in pack.story[0].points[-1]
    assert "most under the United Kingdom (0.470) and least under Japan" in pack.story[-1].title
    assert "utility at Post-op less that at Pre-op" in methods(pack)
    assert valuesets.analyse(audit(), UK, story="change").story == "change"


def test_a_change_among_survivors_says_so():
    rows = audit()
    rows.loc[[5, 7], "state"] = "dead"
    points = result_of(rows).pack().story[0].points
    assert "This is the survivors' change: 2 patients had died by Post-op." in points


def test_many_patients_left_out_are_the_main_doubt():
    summary = result_of(audit().drop(index=[5, 7, 9, 11]), subgroup="ward").pack().story[0]
    assert summary.points[0].startswith("By ward, no group")
    assert summary.points[-1].startswith("The main doubt is who is left out: 4 patients (33%)")


def test_countries_end_with_the_patients_or_else_with_one_recovery():
    # In Japan's set, 11121 loses 0.152 + 0.080 and 11131 loses 0.152 + 0.194, so the mean gain is 0.289.
    pack = result_of(audit(), story="countries").pack()
    assert pack.story[0].title == (
        "These patients' recovery is worth 63% more under the United Kingdom than under Japan"
    )
    assert pack.story[-1].exhibits[0].table["Mean change"].tolist() == pytest.approx([0.470, 0.289])
    assert all("Japan" in page.title for page in pack.story)
    own = Added(chart="change-of-state", value_sets=(UK, JAPAN), states=("11131", "11111"))
    recovery = Recovery(instrument="eq5d3l", before="11131", after="11111")
    pack = with_options(result_of(None, story="countries"), recovery=recovery, added=(own,)).pack()
    assert pack.story[0].numbers[0].value == "0.346 to 0.736"
    assert (
        pack.story[-1].lead
        == "One patient goes from state 11131 to 11111: 2 levels better in pain/discomfort."
    )
    assert sum(each.key.endswith("change-of-state") for each in pack.exhibits) == 1


def test_a_set_s_name_is_as_short_as_tells_it_apart():
    ids = (CANADA, UK, "eq5d5l-uk-2026", "eq5d5l-sg-heart-2022", f"{JAPAN}-crosswalk")
    assert spoken_names([valuesets.load(id) for id in ids]) == [
        "Canada",
        "United Kingdom 1997",
        "United Kingdom 2026",
        "Singapore heart patients 2022",
        "the Japan 2002 crosswalk",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("story", ["countries", "change", "trial", "model"])
def test_a_story_has_one_answer_and_the_rest_is_labelled(modelled, story):
    pack = with_options(modelled, story=story).pack()
    summary = pack.story[0]
    assert summary.points[-1].startswith("The main doubt is")
    assert max(len(text.split()) for text in (summary.title, summary.lead, *summary.points)) < 25
    assert len(re.findall("[Cc]ost per QALY|costs £", " ".join(pack.findings))) <= 1
    assert not any(" · " in page.title for page in pack.story)
    titles = {page.key: page.title for page in pack.pages}
    for key, owner, label in (("value-sets", "trial", "The trial"), ("model-result", "model", "The model")):
        assert titles[key].startswith(f"{label} · ") is (story != owner)
    # The trial's warning is on the summary only where that quotes the trial's QALYs, and is never lost.
    [carrier] = [page for page in pack.pages if any("left out" in text for text in page.warnings)]
    assert carrier.key == ("summary" if story in ("trial", "countries") else "trial-summary")


def test_a_model_is_the_story_once_there_is_one(modelled):
    pack = with_options(modelled, removed=("trial-summary",)).pack()
    assert pack.story[0].title == "In the model, at £25,000 per QALY, New is not cost-effective"
    assert "The model's verdict holds under both value sets tried." in pack.story[0].points
    assert any("left out" in text for text in pack.story[0].warnings)


def test_added_charts_are_told_however_many_and_whatever_the_order(modelled):
    charts = [
        Added(chart="waterfall-" + code, value_sets=(CANADA,), states=(code,))
        for code in ("21111", "31111", "41111")
    ]
    charts.append(Added(chart="plane"))
    usual = with_options(modelled, story="countries")
    pack = with_options(usual, added=tuple(charts), order=tuple(usual.pack().order)).pack()
    told = {page.key: page for page in pack.story}
    assert set(told) == {*(page.key for page in usual.pack().story), *(each.key for each in charts)}
    assert told["added-plane"].title.startswith("The trial · ")
    assert pack.story[-1].key == "patients-qalys"


def test_value_sets_are_not_counted_again_among_the_other_choices(modelled):
    study = ReportedTrial(modelled.analysis, modelled.sensitivity_sets, ("sensitivity",))
    assert len(study.across.names) == 2
    assert "Belgium" not in study.other_choices.table.to_string()


@pytest.mark.parametrize(
    ("data", "choices", "said"),
    [
        (None, {"story": "change"}, "needs patients"),
        (audit().query("visit == 'Pre-op'"), {"story": "change"}, "needs two visits"),
        (audit().assign(id=range(24)), {"story": "change"}, "No patient has a utility at both"),
        (audit(), {"story": "model"}, "needs health states"),
        (audit(), {"story": "trial"}, "[Ww]hen"),
        (audit(), {"story": "change", "qalys": QalyFlags(discount=0.035)}, "[Ww]hen"),
        (audit(), {"story": "change", "subgroup": "site"}, "cannot be grouped by 'site'"),
        (trial({"A": (0, 1), "B": (0.1, 2)}), {"story": "countries", "sets": ()}, "needs value sets"),
        (None, {"story": "audit"}, "'countries', 'change', 'trial' or 'model'"),
    ],
)
def test_a_story_that_cannot_be_told_is_refused(data, choices, said):
    with pytest.raises(ValueSetsError, match=said):
        result_of(data, **choices)


@pytest.mark.slow
@pytest.mark.parametrize("story", ["countries", "change"])
def test_a_summary_quotes_nothing_that_suppression_withholds(story):
    hidden = result_of(audit(), story=story, subgroup="ward", suppress_below=5)
    assert "By ward" not in " ".join(hidden.pack().findings)
    assert "100%" not in " ".join(hidden.pack().findings)
    assert leaks(hidden.pack(), hidden.trial.visits) == []
    too_few = result_of(audit(4), story=story, suppress_below=5).pack()
    assert "0.470" not in " ".join(too_few.findings)
    assert not any("mean-change" in each.key for each in too_few.exhibits)


@pytest.mark.slow
def test_older_settings_are_honoured_until_a_story_is_chosen(modelled):
    assert with_options(modelled, include_trial=False, sections=("value-sets", "qalys")).story == "countries"
    assert with_options(modelled, sections=("patients",)).story == "change"
    chosen = with_options(modelled, include_trial=False, sections=(), story="change")
    assert chosen.pack().story[1].key == "mean-change"


def test_a_loss_is_ranked_the_same_way_in_its_title_and_its_chart():
    rows = audit().assign(month=lambda each: each["visit"].map({"Pre-op": 12, "Post-op": 0}))
    result = result_of(rows.drop(columns=["visit", "ward"]), sets=(UK,), story="countries")
    pack = with_options(result, sections=("value-sets", "patients", "qalys")).pack()
    assert "would another value set matter" in pack.story[0].lead
    page = pack.story[-1]
    drawing = images.svg(page.exhibits[0], height=300).decode()
    largest = re.search(r"loss of these patients is largest under (?:the )?(\w+)", page.title)[1]
    assert re.search(f"[Ll]argest loss: {largest}", drawing)
    assert "from the largest loss to the smallest" in drawing
