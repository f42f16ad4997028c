"""A deck reads as one: a colour has one meaning, a number one value, and the settings are stated once."""

import json
import re
from itertools import combinations, product

import numpy as np
import pytest

import valuesets
from tests.report.test_suppression import example
from valuesets.figures import base


@pytest.fixture(scope="module")
def pack():
    sets = ["eq5d5l-uk-2026", "eq5d5l-uy-2016", "eq5d5l-ca-2016"]
    return valuesets.analyse(
        example(), sets, missed_visits="impute", imputations=3, threshold="20000-30000"
    ).pack()


def channels(colour):
    return np.array(list(bytes.fromhex(colour[1:])))


def test_arms_value_sets_and_verdicts_have_no_colour_in_common_or_nearly():
    for first, second in combinations(
        (base.PALETTE, base.ARM_COLOURS, base.VERDICT_COLOURS, base.STATUS_COLOURS), 2
    ):
        for one, other in product(first, second):
            assert np.linalg.norm(channels(one) - channels(other)) > 45, (one, other)


def test_the_verdicts_and_the_first_two_arms_differ_without_telling_red_from_green():
    for pair in (*combinations(base.VERDICT_COLOURS, 2), base.ARM_COLOURS[:2]):
        (red, green, blue) = channels(pair[0]) - channels(pair[1])
        assert max(abs(0.3 * red + 0.7 * green), abs(blue)) > 60, pair


def legends(node):
    """Each (label, colour) in a chart's colour scales."""
    if isinstance(node, dict):
        scale = isinstance(node.get("color"), dict) and node["color"].get("scale")
        if scale and "range" in scale:
            yield from zip(scale["domain"], scale["range"], strict=False)
        node = list(node.values())
    for each in node if isinstance(node, list) else ():
        yield from legends(each)


@pytest.mark.slow
def test_a_colour_has_one_meaning_in_a_deck(pack):
    named = {pair for figure in pack.figures for pair in legends(base.specification(figure.chart))}
    of_arms = {(label, colour) for label, colour in named if colour in base.ARM_COLOURS or label in pack.arms}
    assert of_arms == set(zip(pack.arms, base.ARM_COLOURS, strict=False))
    for label, colour in named:
        assert (colour in base.VERDICT_COLOURS) == bool(re.search("ost-effective|the range", str(label)))
    # The story names no value set by a colour, so it has none of theirs, with a legend or without.
    for figure in (each for page in pack.story for each in page.exhibits if isinstance(each, base.Figure)):
        spec = base.specification(figure.chart) | {"config": None}
        assert not set(re.findall("#[0-9A-F]{6}", json.dumps(spec))) & set(base.PALETTE), figure.key


def test_the_costs_slide_is_headed_by_the_summary_s_difference(pack):
    difference = next(each.value for each in pack.story[0].numbers if each.label == "Cost difference")
    title = next(page.title for page in pack.story if page.key == "costs")
    assert title == f"Against Usual care, New treatment costs {difference.removeprefix('+')} more a patient"


def test_slides_state_the_settings_once_and_a_chart_on_its_own_still_has_them(pack):
    assert [page.key for page in pack.slides if "Horizon 2 years" in pack.footer(page)] == ["summary"]
    plane = next(page for page in pack.story if page.key == "plane")
    assert "Scored with United Kingdom 2026" in pack.footer(plane)
    assert "Horizon 2 years" in plane.exhibits[0].caption


def test_no_sentence_of_the_story_is_too_long_to_read_aloud(pack):
    for page in pack.story:
        for sentence in re.split(r"(?<=\.) ", " ".join((f"{page.title}.", *page.points))):
            assert len(sentence.split()) < 25, sentence
