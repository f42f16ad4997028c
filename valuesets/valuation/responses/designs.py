"""Which states a simulated study shows: the EQ-VT protocol, or pairs of lives drawn at random."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from valuesets.arrays import Floats, Ints, read_only
from valuesets.sets.instruments import EQ5D5L, Instrument

DURATIONS = (1.0, 4.0, 7.0, 10.0)
PAIRS_PER_BLOCK = 10


@dataclass(frozen=True, eq=False)
class EqVt:
    """The states of the EQ-VT design, as state indexes with a row per block."""

    citation: str
    trade_offs: Ints
    traditional: Ints
    pairs: Ints


@cache
def eq_vt() -> EqVt:
    design = tomllib.loads((files("valuesets") / "data" / "designs" / "eqvt.toml").read_text("utf-8"))

    def indexes(key: str) -> Ints:
        blocks = [block.replace("-", " ").split() for block in design[key]]
        return read_only(np.array([[EQ5D5L.index_of_code[code] for code in block] for block in blocks]))

    pairs = indexes("choice_blocks")
    return EqVt(
        design["citation"],
        indexes("trade_off_blocks"),
        indexes("traditional_blocks"),
        pairs.reshape(len(pairs), -1, 2),
    )


def pairs_of_lives(instrument: Instrument, n_blocks: int, random: np.random.Generator) -> tuple[Ints, Floats]:
    """Draw states and years at random, each by block, pair and option.

    Every level and duration appears equally often.
    """
    shape = (n_blocks, PAIRS_PER_BLOCK, 2)

    def balanced(n_levels: int) -> Ints:
        return random.permutation(np.arange(np.prod(shape)) % n_levels).reshape(shape)

    states = np.stack([balanced(n_levels) for n_levels in instrument.shape], axis=-1) @ instrument.strides
    return states, np.array(DURATIONS)[balanced(len(DURATIONS))]
