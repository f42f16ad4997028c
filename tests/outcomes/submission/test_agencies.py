"""An agency's rules, and verdicts against a range or no threshold."""

import re

import numpy as np
import pandas as pd
import pytest

import valuesets
from valuesets.figures.base import Figure, specification
from valuesets.figures.trial import sensitivity
from valuesets.outcomes.decision.frontier import Decision
from valuesets.pipeline.settings import write_settings
from valuesets.sets.agencies import rules, scale_name


def trial(*extra_costs):
    """Each arm after the first gains 0.1 QALYs on the one before, by construction."""
    rows = [
        (
            f"{arm}-{n}",
            name,
            month,
            0.4 + n / 100 + (0.2 * arm + (-1) ** n / 100) * (month > 0),
            cost + n if month else None,
        )
        for arm, (name, cost) in enumerate(
            zip(("Control", "Drug", "Surgery"), (0, *extra_costs), strict=False)
        )
        for n in range(12)
        for month in (0, 12)
    ]
    return pd.DataFrame(rows, columns=["id", "arm", "month", "utility", "cost"])


def words_of(pack):
    texts = [text for page in pack.pages for text in (page.title, page.lead, *page.sentences, *page.prose)]
    for exhibit in pack.exhibits:
        texts += [exhibit.title, exhibit.caption, exhibit.table.head(60).to_csv()]
        if isinstance(exhibit, Figure):
            spec = specification(exhibit.chart)
            texts.append(str(spec["layer"]))
    return "\n".join(texts)


def test_every_set_that_an_agency_names_exists():
    named = {scale_name(each) for agency in rules().agencies.values() for each in agency.value_sets.values()}
    assert len(named) == 6


@pytest.mark.parametrize(
    ("agency", "value_set", "rates", "currency", "thresholds"),
    [
        ("nice", "eq5d5l-uk-2026", (0.035, None), "£", (25_000, 35_000)),
        ("zin", "eq5d5l-nl-2016", (0.015, 0.03), "€", (20_000, 80_000)),
        ("cda-amc", "eq5d5l-ca-2016", (0.015, None), "CAD", ()),
        ("c2h", "eq5d5l-jp-2016", (0.02, None), "¥", (5_000_000,)),
        ("kce", "eq5d5l-be-2022", (0, None), "€", ()),
    ],
)
def test_one_choice_sets_the_rest(example, agency, value_set, rates, currency, thresholds):
    result = valuesets.analyse(example, agency=agency)
    options = result.settings.options
    assert (result.tariff.id, options.qalys.discount, options.costs.discount) == (value_set, *rates)
    assert (options.costs.currency, options.costs.thresholds) == (currency, thresholds)
    warned = [each.code for each in result.trial_caveats if each.level == "warning"]
    assert warned == ["currency-assumed"] * (agency != "nice") + ["agency-rate-unknown"] * (agency == "kce")


def test_departures_are_applied_named_and_saved(example, tmp_path):
    result = valuesets.analyse(
        example, "eq5d5l-ca-2016", agency="nice", discount_costs=0.05, threshold="none"
    )
    (path := tmp_path / "saved.toml").write_bytes(write_settings(result.settings_to_save()))
    for each in (result, valuesets.analyse(example, settings=path)):
        departures = [c.text for c in each.trial_caveats if c.code == "departs-from-agency"]
        assert len(departures) == 3
        assert "5.0% instead of 3.5%" in departures[1]
        assert "None instead of £25,000 to £35,000" in departures[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--agency", "nhs"], "Choose from nice, nice-3l"),
        (["--agency", "nice-3l"], "Give --dsu-table FILE"),
        (["--agency", "nice", "--threshold", "3-2"], "a range as in"),
        (["--agency", "nice", "--by-arm"], "--by-arm cannot be applied"),
        (["--agency", "nice", "--lifetime-qalys", "model"], "without --model"),
        (["--agency", "nice", "--norms", "belgium-2018"], "Choose norms and a value set that match"),
        (["--agency", "nice", "--age-bands", "older"], "without --dsu-table"),
    ],
)
def test_what_cannot_be_applied_is_refused(run, example, flags, message):
    finished = run("analyse", example, *flags)
    assert (finished.code, message in finished.notes) == (2, True), finished.notes


@pytest.mark.parametrize(
    ("qalys", "costs", "verdict"),
    [
        ([1], [20], (1,)),
        ([1], [30], (0, 1)),
        ([1], [40], (0,)),
        ([-1], [-30], (1, 0)),
        ([1, 2], [27, 60], (0, 1, 2)),
    ],
)
def test_a_verdict_over_a_range(qalys, costs, verdict):
    assert Decision(np.array([0, *qalys]), np.array([0, *costs]), 25, (25, 35)).verdict == verdict


@pytest.mark.parametrize(
    ("costs", "bests", "phrase"),
    [
        ([3000], ["Control", "Drug"], "Drug is cost-effective only in the upper part of the range"),
        ([1000, 4000], ["Drug", "Surgery"], "the best value changes from Drug to Surgery within the range"),
    ],
)
def test_a_ratio_within_the_range_is_said_to_be(costs, bests, phrase):
    result = valuesets.analyse(trial(*costs), agency="nice")
    found, pack = result.as_json(), result.pack()
    assert (found["threshold"], found["threshold_high"]) == (25_000, 35_000)
    assert (found["best_arm"], found["best_in_range"]) == (None, bests)
    assert pack.story[0].title == f"At £25,000 to £35,000 per QALY, {phrase}"
    assert not re.search("is not cost-effective|is the best value(?! over)", words_of(pack))


@pytest.mark.parametrize("costs", [[3000], [1000, 4000]])
def test_no_threshold_gives_a_curve_and_no_verdict(costs):
    result = valuesets.analyse(trial(*costs), agency="cda-amc")
    found, pack = result.as_json(), result.pack()
    drug = found["arms"]["Drug"]
    assert [
        found["threshold"],
        found["best_arm"],
        found["evpi"],
        drug["net_benefit"],
        drug["probability_best"],
    ] == [None] * 5
    assert drug["icer"] == pytest.approx(10 * costs[0])
    curve = next(each for each in pack.exhibits if each.key.endswith("acceptability"))
    assert curve.table["Threshold"].max() == 90_000
    assert not re.search("25,000|[Nn]et benefit (at|of|was)|not cost-effective|Best arm", words_of(pack))


@pytest.mark.slow
@pytest.mark.parametrize("threshold", ["none", "25000-35000"])
def test_value_sets_and_robustness_follow_the_threshold(example, threshold):
    sets = ["eq5d5l-uk-2026", "eq5d5l-ca-2016"]
    result = valuesets.analyse(
        example, sets, threshold=threshold, subgroup="sex", missed_visits="impute", imputations=2
    )
    across = result.analysis.across_sets(result.sensitivity_sets)
    icers = sensitivity.icers(result.analysis, across, [0, 1])
    text = f"{words_of(result.pack())} {icers.title} {icers.table.to_csv()}"
    ratios = result.across_value_sets().dropna(subset="icer")
    if threshold == "none":
        assert ratios["best_arm"].isna().all()
        assert not re.search("25,000|erdict (holds|changes|uses)|Good value|Best arm|Break-", text)
    else:
        assert (
            ratios["icer"].between(25_000, 35_000).tolist()
            == ratios["best_arm"].isna().tolist()
            == [False, True]
        )
        assert "The verdict changes under 1 of the 2 value sets" in text
        assert "Within the range" in text
