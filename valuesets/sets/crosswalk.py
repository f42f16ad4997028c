"""Crosswalks: a state's expected utility under a value set of the other EQ-5D version."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from valuesets.arrays import Floats, read_only
from valuesets.errors import UnknownValueSetError
from valuesets.sets.definition import LONGEST_LABEL, Definition, Formula, Publication
from valuesets.sets.instruments import EQ5D3L, EQ5D5L, Instrument
from valuesets.sets.terms import design_matrix
from valuesets.sets.valueset import ValueSet

SUFFIX = "-crosswalk"
NOT_THE_DSU_MAPPING = (
    "A van Hout crosswalk is not NICE's DSU mapping, which also depends on age and sex. "
    "To use that, load the DSU lookup table with your patients."
)


def crosswalk_instrument(value_set: ValueSet) -> Instrument | None:
    """The instrument whose states this set's crosswalk scores, if it has a crosswalk."""
    if value_set.id.endswith(SUFFIX):
        return None
    return {EQ5D3L.id: EQ5D5L, EQ5D5L.id: EQ5D3L}.get(value_set.instrument.id)


def crosswalk(value_set: ValueSet) -> ValueSet:
    """Make the value set that scores the other adult EQ-5D version by its expected utility under this one."""
    answered = crosswalk_instrument(value_set)
    if answered is None:
        raise UnknownValueSetError(
            f"{value_set.name} has no crosswalk.", "Only a direct EQ-5D-3L or EQ-5D-5L value set has one."
        )
    utilities = _score_5l(value_set.utilities) if answered is EQ5D5L else _score_3l(value_set.utilities)
    about, mapping = value_set.definition, _published(answered.id)
    source = Publication(
        first_author=about.source.first_author,
        citation=about.source.citation,
        doi=about.source.doi,
        preferences=about.source.preferences,
        design=(
            f"Scores {answered.name} answers by their expected utility under {value_set.name}, "
            f"with the probabilities of {mapping['citation']} (doi {mapping['doi']})."
        ),
        checked=mapping["checked"],
        from_paper=about.source.from_paper,
        implementations_agreeing=about.source.implementations_agreeing,
        disagreement=about.source.disagreement,
        notes=(NOT_THE_DSU_MAPPING, *(f"On the underlying set: {note}" for note in about.source.notes)),
    )
    states = dict(zip(answered.index_of_code, utilities.tolist(), strict=True))
    definition = Definition.model_construct(
        id=about.id + SUFFIX,
        instrument=answered.name,
        place=about.place,
        population=about.population,
        year=about.year,
        method=" ".join(filter(None, ("crosswalk to", value_set.instrument.name[-2:], about.method)))[
            :LONGEST_LABEL
        ],
        variant=about.variant,
        alternative_to=about.alternative_to and about.alternative_to + SUFFIX,
        source=source,
        formula=Formula.model_construct(kind="table", states=states),
    )
    return ValueSet(definition, answered, read_only(utilities), value_set)


@cache
def _published(answered: str) -> dict[str, Any]:
    """The published probabilities, or model, for answers to the instrument with that id."""
    return tomllib.loads((files("valuesets") / "data" / "crosswalks" / f"{answered}.toml").read_text("utf-8"))


def _score_5l(utilities_3l: Floats) -> Floats:
    """Each 5L state's expected 3L utility, by the crosswalk of van Hout (2012)."""
    probabilities = _published(EQ5D5L.id)["probabilities"]
    expected = utilities_3l.reshape(EQ5D3L.shape)
    for code in EQ5D5L.dimension_codes:  # Each pass swaps the first 3L axis for a last 5L one.
        expected = np.tensordot(expected, np.array(probabilities[code]), axes=(0, 0))
    return expected.ravel()


def _score_3l(utilities_5l: Floats) -> Floats:
    """Each 3L state's expected 5L utility, by the crosswalk of van Hout and Shaw (2021)."""
    return _probabilities_of_5l_states() @ utilities_5l


@cache
def _probabilities_of_5l_states() -> Floats:
    """The chance of each 5L state (columns) given each 3L state (rows), by an ordered logit per dimension."""
    joint = np.ones((EQ5D3L.n_states, 1))
    for code in EQ5D5L.dimension_codes:
        model = _published(EQ5D3L.id)["ordered_logit"][code]
        severity = design_matrix(EQ5D3L, list(model["terms"])) @ np.array(list(model["terms"].values()))
        at_most = 1 / (1 + np.exp(severity[:, None] - np.array(model["cuts"])))
        of_level = np.diff(at_most, axis=1, prepend=0, append=1)
        joint = (joint[:, :, None] * of_level[:, None, :]).reshape(EQ5D3L.n_states, -1)
    return joint
