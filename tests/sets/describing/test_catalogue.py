"""Finding a set: by everyday names, on the map, and by the strength of its evidence."""

import numpy as np
import pytest

import valuesets
from valuesets.figures.export import images
from valuesets.figures.sets import ordered, pair, world
from valuesets.sets.describing import compare, places
from valuesets.sets.describing.catalogue import search
from valuesets.sets.describing.provenance import evidence
from valuesets.sets.own.importing import read_own
from valuesets.sets.shipped import built_in_sets


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("UK", {"United Kingdom", "England"}),
        ("U.S.A.", {"United States"}),
        ("us", {"United States"}),
        ("Dutch 5L", {"Netherlands"}),
        ("holl", {"Netherlands"}),
        ("Québec", {"Quebec"}),
        ("canada", {"Canada", "Quebec"}),
        ("Deutschland", {"Germany"}),
        ("new zealand 2020", {"New Zealand"}),
        ("oceania", {"Australia", "New Zealand"}),
    ],
)
def test_everyday_names(text, expected):
    assert {each.definition.place for each in search(built_in_sets(), text)} == expected


def test_the_general_public_s_newest_comes_first():
    found = places.of_same_country(valuesets.load("eq5d3l-sg-2014"), built_in_sets())
    assert [each.id for each in found] == ["eq5d5l-sg-2025", "eq5d3l-sg-2014", "eq5d5l-sg-heart-2022"]
    found = places.of_same_country(valuesets.load("eq5d3l-us-2005"), built_in_sets())
    assert [each.id for each in found] == ["eq5d5l-us-2019", "eq5d3l-us-2005", "eq5dy3l-us-2025"]


def test_every_place_has_a_tile_of_its_own_near_to_it():
    sets = built_in_sets()
    lacking = {each.definition.place for each in sets if not places.place_of(each)}
    assert lacking == {"Europe", "Western preference pattern"}
    shown = list(places.one_for_each_place(sets))
    tiles = world.tiles_for(shown)
    assert len(np.unique(tiles, axis=0)) == len(shown)
    assert np.abs(tiles - [(each.longitude, each.latitude) for each in shown]).max() < 25


@pytest.mark.parametrize("colouring", world.COLOURINGS)
def test_the_map_exports(colouring):
    assert b">SG<" in images.svg(world.world_map(search(built_in_sets(), "asia 5L"), colouring))


def test_three_sets_lie_at_their_true_distances():
    sets = [valuesets.load(id) for id in ("eq5d3l-uk-1997", "eq5d3l-us-2005", "eq5d3l-jp-2002")]
    coordinates, kept = compare.resemblance(sets)
    assert kept == pytest.approx(1)
    apart = np.sqrt(np.mean((sets[0].utilities - sets[2].utilities) ** 2))
    assert np.linalg.norm(coordinates[0] - coordinates[2]) == pytest.approx(apart)


@pytest.mark.parametrize(
    ("id", "words"),
    [
        ("eq5d5l-ca-2016", "Checked against its paper"),
        ("eq5d5l-de-2018", "Two programs agree"),
        ("eq5d5l-de-2018-crosswalk", "Two programs agree"),
        ("eq5d3l-si-2020", "One program only"),
    ],
)
def test_evidence(id, words):
    assert evidence(valuesets.load(id))[1] == words


def test_only_the_five_studies_claim_their_papers():
    assert sum(evidence(each)[0] == 3 for each in built_in_sets()) == 5


def test_charts_of_a_million_states_say_that_they_sample():
    def made_up(step):
        rows = "".join(f"{code}{n},{-step * n}\n" for code in "ABCDEFGHIJ" for n in (2, 3, 4))
        return read_own(f"term,value\n{rows}".encode(), f"big10d-{step}.csv")

    sets = made_up(0.01), made_up(0.02)
    figure = pair.scatter(*sets)
    assert "A random 20,000 of the 1,048,576 states" in figure.caption
    assert "0.400 at most" in figure.title
    assert max(figure.interactive().data[0].customdata).startswith("44")
    assert "500 evenly spaced" in ordered.in_own_order(sets).caption
