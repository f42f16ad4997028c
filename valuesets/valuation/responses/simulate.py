"""Made-up responses drawn from each study's published model. The real responses are not public."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import expit

from valuesets.arrays import Floats, Ints
from valuesets.sets.instruments import EQ5D5L
from valuesets.sets.shipped import built_in
from valuesets.sets.valueset import ValueSet
from valuesets.valuation.responses.designs import PAIRS_PER_BLOCK, eq_vt, pairs_of_lives
from valuesets.valuation.responses.study import NOT_ASKED, Choices, Study, TradeOffs

ASSUMED_SD = 0.3
"""The standard deviation of respondents' intercepts and of residuals, wherever a paper prints none."""

# Bouckaert 2022, Table 6 of the supplement: the log SD's intercept, dimensions and level weights; ln θ.
BELGIAN_LOG_SD = (-1.158, (0.095, 0.040, 0.027, 0.123, 0.148), (0.0, -0.204, 0.695, 1.229, 1.0))
BELGIAN_LN_THETA = -0.727
SINGAPORE_INTERCEPT = 0.196  # Gandhi 2022, Table 3.
# What a year in full health is worth: Mulhern 2020, Table 2, Model 3; Ameri 2024, Table 2, Model 4.
UK_YEAR, QUEBEC_YEAR = 0.298, 0.328
# Two categories and the first one's share: Mulhern 2020, Table 1, but for age, whose share is assumed.
UK_TRAITS = {
    "age": ("18-45", "46+", 0.5),
    "sex": ("male", "female", 0.49),
    "condition": ("yes", "no", 0.50),
    "children": ("yes", "no", 0.49),
}
# Mulhern 2020, Table 4, Design 1: each class's year in full health, the first's share, and its log-odds.
# Those of sex and condition are near zero, and the table does not say which way they are coded.
UK_CLASS_YEARS, UK_FIRST_CLASS_SHARE = (0.581, 0.180), 0.421
UK_MEMBERSHIP = {("age", "46+"): 0.667, ("children", "yes"): 0.326}

_UNBOUNDED = "The model is normal, so some values fall outside −1 to 1."
_BOTH_ASSUMED = (
    f"The paper prints no variances, so standard deviations of {ASSUMED_SD} are assumed, "
    f"both between and within respondents. {_UNBOUNDED}"
)


@dataclass(frozen=True, eq=False)
class _Tastes:
    """The preferences of each class of simulated respondents, and who belongs to which."""

    year: Floats
    """What a year in full health is worth to each class, in log-odds."""
    utilities: Floats
    """Every state's utility, with a row for each class."""
    member_of: Ints
    described: str


def canada(seed: int) -> Study:
    """Composite and traditional trade-off values, simulated from the model of Xie et al. (2016)."""
    published, random = built_in("eq5d5l-ca-2016"), np.random.default_rng(seed)
    values = _trade_offs(published, published.utilities, ASSUMED_SD, random, traditional=True)
    return _study(published, values, Choices.none(), _BOTH_ASSUMED)


def singapore(seed: int) -> Study:
    """cTTO values, simulated from the model of Gandhi et al. (2022) before its rescaling."""
    published, random = built_in("eq5d5l-sg-heart-2022"), np.random.default_rng(seed)
    values = _trade_offs(published, published.utilities * (1 - SINGAPORE_INTERCEPT), ASSUMED_SD, random)
    return _study(published, values, Choices.none(), _BOTH_ASSUMED)


def belgium(seed: int) -> Study:
    """cTTO values and choices, simulated from the hybrid model of Bouckaert et al. (2022)."""
    published, random = built_in("eq5d5l-be-2022"), np.random.default_rng(seed)
    intercept, dimensions, level_weights = BELGIAN_LOG_SD
    sd = np.exp(intercept + np.array(level_weights)[EQ5D5L.levels - 1] @ dimensions)
    values = _trade_offs(published, published.utilities, sd, random)
    person, states = _deal(published, eq_vt().pairs)
    worth = published.utilities[states] / np.exp(BELGIAN_LN_THETA)
    best = (worth + random.gumbel(size=worth.shape)).argmax(axis=1)
    assumed = (
        f"The paper prints no variance between respondents, so a standard deviation of {ASSUMED_SD} "
        f"is assumed. {_UNBOUNDED}"
    )
    return _study(published, values, Choices(person, states, best, np.full(len(best), NOT_ASKED)), assumed)


def united_kingdom(seed: int) -> Study:
    """Choices with duration, simulated from the model of Mulhern et al. (2020)."""
    published = built_in("sf6dv2-uk-2020")
    study = _choices_of_lives(published, UK_YEAR, n_blocks=30, n_triplets=2, seed=seed)
    origin = f"{study.origin} Their traits were drawn at random, and have no bearing on their choices."
    return replace(study, traits=_uk_traits(published, seed), origin=origin)


def united_kingdom_in_classes(seed: int) -> Study:
    """Choices with duration, simulated from the two latent classes of Mulhern et al. (2020), Design 1."""
    published = built_in("sf6dv2-uk-2020")
    traits = _uk_traits(published, seed)
    log_odds = sum(
        np.where(traits[name] == level, effect, 0.0) for (name, level), effect in UK_MEMBERSHIP.items()
    )
    constant = brentq(lambda at: expit(at + log_odds).mean() - UK_FIRST_CLASS_SHARE, -5, 5)
    draws = np.random.default_rng([seed, 2]).random(len(traits))
    member_of = np.where(draws < expit(constant + log_odds), 0, 1)
    utilities = np.array([built_in(f"{published.id}-design1-class{n}").utilities for n in (1, 2)])
    tastes = _Tastes(
        np.array(UK_CLASS_YEARS),
        utilities,
        member_of,
        "each respondent has the preferences of one of the two latent classes of its Design 1. As there, "
        "being older and having children make the class that cares most for length of life more likely",
    )
    return replace(_choices_by_taste(published, tastes, n_blocks=30, n_triplets=2, seed=seed), traits=traits)


def _uk_traits(published: ValueSet, seed: int) -> pd.DataFrame:
    random = np.random.default_rng([seed, 1])
    return pd.DataFrame(
        {
            name: np.where(random.random(_sample_size(published)) < share, first, second)
            for name, (first, second, share) in UK_TRAITS.items()
        }
    )


def quebec(seed: int) -> Study:
    """Choices with duration, simulated from the model of Ameri and Poder (2024)."""
    return _choices_of_lives(built_in("sf6dv2-ca-qc-2024"), QUEBEC_YEAR, n_blocks=6, n_triplets=3, seed=seed)


def _sample_size(published: ValueSet) -> int:
    size = published.definition.source.sample_size
    assert size is not None
    return size


def _deal(published: ValueSet, blocks: Ints) -> tuple[Ints, Ints]:
    """Give the blocks to the respondents in turn: the respondent and the content of each row."""
    people = np.arange(_sample_size(published))
    return np.repeat(people, blocks.shape[1]), np.concatenate(blocks[people % len(blocks)])


def _trade_offs(
    published: ValueSet,
    mean: Floats,
    sd: Floats | float,
    random: np.random.Generator,
    traditional: bool = False,
) -> TradeOffs:
    """Draw normal values around each state's `mean` on the EQ-VT design, with a random intercept."""
    design = eq_vt()
    blocks = np.hstack([design.trade_offs, design.traditional]) if traditional else design.trade_offs
    person, state = _deal(published, blocks)
    own_level = random.normal(0, ASSUMED_SD, _sample_size(published))[person]
    value = np.round(random.normal(mean[state] + own_level, np.broadcast_to(sd, len(mean))[state]), 4)
    is_traditional = np.arange(len(state)) % blocks.shape[1] >= design.trade_offs.shape[1]
    return TradeOffs(person, state, value, is_traditional, np.zeros(len(state), bool))


def _choices_of_lives(published: ValueSet, year: float, n_blocks: int, n_triplets: int, seed: int) -> Study:
    """Draw choices with duration for respondents who all have the published preferences."""
    everyone = np.zeros(_sample_size(published), int)
    described = "every respondent is assumed to have the same preferences"
    tastes = _Tastes(np.array([year]), published.utilities[None], everyone, described)
    return _choices_by_taste(published, tastes, n_blocks, n_triplets, seed)


def _choices_by_taste(
    published: ValueSet, tastes: _Tastes, n_blocks: int, n_triplets: int, seed: int
) -> Study:
    """Draw each respondent's choices: a block of pairs, then a few of them again with immediate death."""
    random, n_people = np.random.default_rng(seed), _sample_size(published)
    block_states, block_years = pairs_of_lives(published.instrument, n_blocks, random)
    in_order = np.tile(np.arange(PAIRS_PER_BLOCK), (n_people, 1))
    pair = np.hstack([random.permuted(in_order, axis=1), random.permuted(in_order, axis=1)[:, :n_triplets]])
    person, turn = np.indices(pair.shape).reshape(2, -1)
    states, years = (block[person % n_blocks, pair.ravel()] for block in (block_states, block_years))
    own = tastes.member_of[person, None]
    worth = np.column_stack([tastes.year[own] * years * tastes.utilities[own, states], np.zeros(len(person))])
    worth += random.gumbel(size=worth.shape)
    is_triplet = turn >= PAIRS_PER_BLOCK
    best = np.where(is_triplet, worth.argmax(axis=1), worth[:, :2].argmax(axis=1))
    choices = Choices(person, states, best, np.where(is_triplet, worth.argmin(axis=1), NOT_ASKED), years)
    assumed = (
        f"The {n_blocks * PAIRS_PER_BLOCK} pairs were generated at random, not taken from the study, "
        f"and {tastes.described}."
    )
    return _study(published, TradeOffs.none(), choices, assumed)


def _study(published: ValueSet, values: TradeOffs, choices: Choices, assumed: str) -> Study:
    """Gather simulated responses into a study whose origin says how they were made."""
    people = pd.DataFrame({"respondent": [f"S{n:04}" for n in range(1, _sample_size(published) + 1)]})
    design = f", on the EQ-VT design ({eq_vt().citation})" if len(values) else ""
    origin = (
        f"Responses were simulated from the published model of {published.short_name}{design}; "
        f"they are not the study's own. {assumed}"
    )
    return Study(published.instrument, people, people[[]], values, choices, origin, simulated=True)
