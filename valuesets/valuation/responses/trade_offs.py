"""Reads the rows of a time trade-off file."""

import numpy as np

from valuesets.arrays import Floats, Ints, Mask
from valuesets.errors import UnreadableFileError
from valuesets.sets.instruments import Instrument
from valuesets.sets.lookup import UNCONSCIOUS
from valuesets.valuation.responses import direction
from valuesets.valuation.responses.roles import Scale
from valuesets.valuation.responses.rows import YES_NO, Rows
from valuesets.valuation.responses.study import TradeOffs

FULL_YEARS = 10
# Half a year is the smallest step, so the lowest traditional value, -9.5 / 0.5, becomes -1.
TRADITIONAL_DIVISOR = 19
_HIGHEST_DISUTILITY = 2
_FURTHEST_SIMULATED_VALUE = 10

_COMPOSITE = ("ctto", "c-tto", "composite", "composite tto", "lt-tto", "lead time", "lead-time")
_TRADITIONAL = ("ttto", "t-tto", "traditional", "traditional tto")
_UNSPECIFIED = ("tto", "time trade-off", "time trade off", "time tradeoff")


def trade_off_value(years: Floats, worse_than_dead: Mask, traditional: Mask) -> Floats:
    """The utility implied by the years in full health at which a respondent is indifferent.

    With x years it is x/10. Worse than dead, it is (x - 10)/10 with lead time, and -x/(10 - x)/19 in a
    traditional task, as in Xie et al. (2016).
    """
    with np.errstate(all="ignore"):
        traditional_value = -years / (FULL_YEARS - years) / TRADITIONAL_DIVISOR
    below_dead = np.where(traditional, traditional_value, (years - FULL_YEARS) / FULL_YEARS)
    return np.where(worse_than_dead, below_dead, years / FULL_YEARS)


def read_trade_offs(rows: Rows, instrument: Instrument, declared: Scale | None = None) -> TradeOffs:
    """Read every row as a trade-off, usable or not, with its position in place of its respondent."""
    unconscious = is_unconscious(rows)
    # To tell which way the values point, being unconscious stands with the worst state.
    state = np.where(unconscious, instrument.n_states - 1, rows.states("state", instrument, unconscious))
    traditional = _is_traditional(rows)
    flagged = rows.coded("flagged", YES_NO, "yes or no", blank=0) == 1
    if "value" in rows.layout:
        value = _given_values(rows, state, instrument, declared)
    else:
        value = _values_of_years(rows, traditional)
        if direction.rise_with_severity(value[rows.usable], state[rows.usable], instrument) > direction.CLEAR:
            raise UnreadableFileError(
                "Worse states come out with higher values.",
                f"Check that '{rows.layout['years']}' holds the years in full health, not those given up, "
                f"and that yes in '{rows.layout['worse_than_dead']}' means worse than dead.",
            )
    return TradeOffs(np.arange(len(state)), state, value, traditional, flagged)


def is_unconscious(rows: Rows) -> Mask:
    """Whether each row values being unconscious. With a column for each dimension, any may say so."""
    return rows.text("state").str.lower().str.fullmatch(f"(?:{UNCONSCIOUS})+").to_numpy(bool)


def _is_traditional(rows: Rows) -> Mask:
    if "method" not in rows.layout:
        return np.zeros(len(rows.problem), bool)
    methods = dict.fromkeys(_COMPOSITE, 0) | dict.fromkeys(_TRADITIONAL, 1)
    # Beside rows that say cTTO, a plain TTO may well be the traditional task.
    if not rows.worded("method", (*methods, *_UNSPECIFIED)).str.lower().isin(_COMPOSITE).any():
        methods |= dict.fromkeys(_UNSPECIFIED, 0)
    return np.asarray(rows.coded("method", methods, "cTTO or tTTO") == 1)


def _given_values(rows: Rows, state: Ints, instrument: Instrument, declared: Scale | None) -> Floats:
    """The value column as utilities, whether it holds those or disutilities."""
    value, column = rows.numbers("value"), rows.layout["value"]
    # A stray code such as 99 must not decide the direction.
    telling = rows.usable & (np.abs(value) <= _HIGHEST_DISUTILITY)
    rise = direction.rise_with_severity(value[telling], state[telling], instrument)
    scale, caveats = direction.scale_of(column, value[rows.usable], rise, declared)
    rows.caveats += caveats
    limits, given = "−1 to 1", value
    if scale == "disutility":
        value, limits = np.round(1 - value, 12), "0 to 2"
    # A simulated study's normal errors reach beyond the task's own limits.
    off_scale = np.abs(value) > (_FURTHEST_SIMULATED_VALUE if rows.is_simulated() else 1 + 1e-9)
    if direction.is_many(off_scale):
        direction.ask_if_other_scale_fits(column, given, rise, scale)
        raise UnreadableFileError(
            f"{off_scale.sum():,} values in '{column}' lie outside {limits}, the first in row "
            f"{rows.table.rows[off_scale.argmax()]}.",
            "Give utilities or disutilities, not percentages, or the columns 'years' and 'worse_than_dead'.",
        )
    rows.reject(off_scale, "value", f"is outside {limits}")
    return value


def _values_of_years(rows: Rows, traditional: Mask) -> Floats:
    """The utilities worked out from the years in full health."""
    years, below_dead = rows.numbers("years"), rows.coded("worse_than_dead", YES_NO, "yes or no") == 1
    value = trade_off_value(years, below_dead, traditional)
    rows.reject((years < 0) | (years > FULL_YEARS), "years", f"is outside 0 to {FULL_YEARS}")
    rows.reject(value < -1 - 1e-9, "years", "is above 9.5, the most a traditional task allows")
    return value
