"""The page on which a committee tries another value set or threshold."""

import io
import json
import re

import lxml.html
import pandas as pd
import pytest
from playwright.sync_api import expect

import valuesets
from tests.pipeline.test_currency import trial as priced_trial
from tests.report.packs import trial
from valuesets.figures.export import images
from valuesets.patients import example_trial
from valuesets.pipeline.result import Result
from valuesets.report.formats import what_if
from valuesets.report.formats.writing import render
from valuesets.report.what_if.grid import round_amounts

CANADA, BELGIUM, DUTCH = "eq5d5l-ca-2016", "eq5d5l-be-2022", "eq5d5l-nl-2016"
PATIENTS = pd.read_csv(io.BytesIO(example_trial())).head(480)
PAIR = {"Usual care": (0, 1000), "New": (0.2, 3200)}
"""New gains 0.1 QALYs for 2,200 more: 22,000 per QALY."""


def pack_with(result, **changes):
    """Only the sections that the page needs, which are quicker to make."""
    changes = {"sections": ("cost-effectiveness", "sensitivity", "submission")} | changes
    settings = result.settings.model_copy(update={"pack": result.settings.pack.model_copy(update=changes)})
    return Result(result.sources, settings, cache=result.cache).pack()


def page_of(frame, sets=None, **choices):
    return pack_with(valuesets.analyse(frame, sets, **choices)).what_if


def answer(page, threshold, value_set=""):
    row = next(
        row for row, at in zip(page.answers, page.order, strict=True) if value_set in page.value_sets[at]
    )
    return row[1 + [stop.label for stop in page.stops].index(threshold)]


def values(found):
    return [each.value for each in found.numbers]


def printed(arm):
    return [f"£{arm['icer']:,.0f}", f"{100 * arm['probability_best']:.0f}%"]


@pytest.fixture(scope="module")
def example():
    return valuesets.analyse(PATIENTS, [CANADA, DUTCH, BELGIUM], threshold=20_000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "method", [{"missed_visits": "impute", "imputations": 3}, {"missed_visits": "mixed-model"}]
)
def test_another_set_s_numbers_are_those_of_an_analysis_under_it(method):
    page = page_of(PATIENTS, [CANADA, DUTCH], threshold=20_000, **method)
    alone = valuesets.analyse(PATIENTS, DUTCH, threshold=30_000, **method).summary().iloc[1]
    assert values(answer(page, "£30,000", "Netherlands")) == printed(alone)


@pytest.mark.parametrize(
    ("highest", "first", "last"),
    [(60_000, 2500, 60_000), (15e6, 500_000, 15e6), (70_001, 2500, 72_500), (2, 1, 2)],
)
def test_the_stops_are_round(highest, first, last):
    assert round_amounts(highest) == list(range(first, int(last) + 1, first))


def test_the_verdict_turns_at_the_cost_per_qaly_and_the_pack_s_own_threshold_is_a_stop():
    page = page_of(trial(PAIR), threshold=21_234)
    assert page.base_case == "uses a threshold of £21,234"
    assert [page.answers[0][1 + at] for at in page.own_stops] == [page.answers[0][0]]
    below, above = answer(page, "£10,000"), answer(page, "£30,000")
    assert below.verdict == "At £10,000 per QALY, New is not cost-effective"
    assert above.verdict == "At £30,000 per QALY, New is cost-effective"
    assert (values(below), values(above)) == (["£22,000", "Under 1%"], ["£22,000", "Over 99%"])
    assert "£1,200 less" in below.headroom
    assert "£800 more" in above.headroom


def test_of_several_arms_the_cost_per_qaly_is_that_of_the_step_to_the_best():
    arms = {"Usual care": (0, 1000), "A": (0.2, 2100), "B": (0.4, 6200), "Worse": (0.1, 9000)}
    page = page_of(trial(arms), threshold=20_000)
    found = [answer(page, threshold) for threshold in ("£5,000", "£20,000", "£50,000")]
    assert [(each.best, each.numbers[0].value, each.numbers[0].detail) for each in found] == [
        ("Usual care", "£11,000", "A against Usual care"),
        ("A", "£11,000", "A against Usual care"),
        ("B", "£41,000", "B against A"),
    ]
    assert found[2].numbers[1].label == "Probability that B is best"


@pytest.mark.parametrize("more", [{}, {"Other": (0.1, 2000)}])
def test_dominance_is_named(more):
    page = page_of(trial({"Usual care": (0, 1000), "New": (0.2, 500)} | more))
    assert {each.numbers[0].value for each in page.answers[0]} == {"Dominant"}


def test_a_range_is_the_base_case_and_the_slider_gives_single_thresholds():
    page = page_of(trial(PAIR), threshold=[15_000, 25_000])
    assert page.answers[0][0].verdict.endswith("only in the upper part of the range")
    chance = page.answers[0][0].numbers[1]
    assert (chance.value, chance.detail.partition(" at ")[0]) == ("Under 1%", "Over 99%")
    assert [page.stops[page.own_stops[at]].label for at in (0, -1)] == ["£15,000", "£25,000"]
    assert answer(page, "£15,000").verdict == "At £15,000 per QALY, New is not cost-effective"


def test_with_no_threshold_the_slider_still_gives_verdicts():
    page = page_of(priced_trial("Total cost (CAD)"), agency="cda-amc")
    assert page.answers[0][0].verdict == "There is no threshold, so no verdict is given"
    assert page.own_stops == []
    assert [each.best for each in page.answers[0][1:]][:: len(page.stops) - 1] == [
        "Not cost-effective",
        "Cost-effective",
    ]


def test_the_slider_is_in_the_threshold_s_own_currency():
    page = page_of(priced_trial(), agency="c2h", exchange_rate=250)
    assert answer(page, "¥7,500,000").verdict == "At £30,000 (¥7,500,000) per QALY, Physio is cost-effective"
    assert answer(page, "¥2,500,000").best == "Not cost-effective"


def test_costs_in_several_currencies_get_no_slider_and_no_verdict():
    mixed = PATIENTS.rename(columns={"cost": "cost_gp_eur"}).assign(cost_drugs_gbp=PATIENTS["cost"] % 97)
    page = page_of(mixed, [CANADA, DUTCH], cost=["cost_gp_eur", "cost_drugs_gbp"])
    assert page.stops == []
    assert {row[0].verdict for row in page.answers} == {"The currencies differ, so no verdict is given"}
    assert "<input" not in what_if.markup(page)


def test_there_is_no_page_without_costs():
    assert valuesets.analyse(trial({"Usual care": (0, None), "New": (0.2, None)})).pack().what_if is None


def test_the_model_s_page_has_its_weighted_verdict_and_no_probability():
    model = pd.DataFrame(
        {"Arm": ["Old", "New"], "Remission": [0.5, 1.5], "Active disease": [2, 2], "Cost": [0, 20_000]}
    )
    choices = {"health_state": "disease_state", "model": model, "threshold": 20_000, "lifetime_qalys": 0.1}
    result = valuesets.analyse(PATIENTS, [CANADA, DUTCH], **choices)
    # New gains one year in remission, and a shortfall of over 95% has a weight of 1.7.
    states = valuesets.analyse(PATIENTS, DUTCH, health_state="disease_state").submission
    gain = states.utilities.means.mean[states.states.names.index("Remission")]
    found = answer(pack_with(result).what_if, "£20,000", "Netherlands")
    assert values(found) == [f"£{20_000 / gain / 1.7:,.0f}", f"£{20_000 / gain:,.0f}"]
    assert found.verdict == "With the severity weight, at £20,000 per QALY, New is cost-effective"
    assert found.remark == "Without the weight, New is not cost-effective."
    assert "without the severity weight" in pack_with(result, story="trial").what_if.source


def test_it_says_that_the_sets_were_narrowed_and_waits_in_another_story_s_appendix(example):
    page = pack_with(example).what_if
    assert [page.value_sets[at].split()[0] for at in page.order] == ["Canada", "Belgium", "Netherlands"]
    assert "narrowed by choice" in page.source
    assert "answers" not in vars(page)  # Nothing is worked out until a format asks.
    aside = pack_with(example, story="change").what_if
    assert (page.in_story, aside.in_story, aside.title) == (True, False, "The trial · What if?")


def test_with_small_counts_suppressed_it_holds_no_count_and_nothing_finer_than_the_pack_prints(example):
    page = pack_with(example, suppress_below=5).what_if
    markup = lxml.html.fromstring(what_if.markup(page))
    pool = json.loads(markup.get("data-grid"))["pool"]
    text = " ".join([page.source, markup.text_content(), *map(str, pool)])
    assert "£30,000" in text
    assert not re.search(r"\d\.\d|patient|SIM-", text)


def test_names_stay_text():
    name = "</script><b>'x' & \"y\"</b>"
    page = page_of(trial({"רגיל": (0, 1000), name: (0.2, 3200)}), reference_arm="רגיל")
    markup = lxml.html.fromstring(what_if.markup(page))
    assert not markup.xpath("//b | //script")
    assert f"{name} against רגיל" in json.loads(markup.get("data-grid"))["pool"]


def test_a_saved_pack_answers_offline_as_analyse_does(example, browser, run, tmp_path, monkeypatch):
    monkeypatch.setattr(images, "svg", lambda *_, **__: b"<svg/>")
    (tmp_path / "pack.html").write_bytes(render(pack_with(example), "html"))
    PATIENTS.to_csv(tmp_path / "trial.csv", index=False)

    def analysed(value_set, threshold):
        flags = ("--value-set", value_set, "--threshold", threshold)
        found = json.loads(run("analyse", tmp_path / "trial.csv", *flags).out)
        is_best = found["best_arm"] == "New treatment"
        verdict = f"At £{threshold:,} per QALY, New treatment is {'' if is_best else 'not '}cost-effective"
        return verdict, printed(found["arms"]["New treatment"])

    def shows(verdict, numbers):
        expect(page.locator(".what-if-verdict:visible")).to_contain_text(verdict)
        expect(page.locator(".what-if-numbers:visible strong")).to_have_text(numbers)

    base, other = analysed(CANADA, 20_000), analysed(DUTCH, 30_000)
    with browser.new_context(offline=True) as context:
        page, asked = context.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "pack.html").as_uri())
        away = page.get_by_text("Not the base case")
        shows(*base)
        expect(away).to_be_hidden()
        page.get_by_label("Value set").and_(page.locator("select")).select_option(label="Netherlands 2016")
        for _ in range(4):
            page.get_by_role("slider").press("ArrowRight")
        shows(*other)
        expect(away).to_be_visible()
        page.emulate_media(media="print")
        shows(*base)
        expect(away).to_be_hidden()
        page.emulate_media(media="screen")
        page.get_by_role("button", name="Back to the base case").click()
        shows(*base)
        expect(away).to_be_hidden()
    assert all(url.startswith(("file:", "data:")) for url in asked)
