"""Turns states, however a program passes them, into utilities."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from valuesets.arrays import Floats, Ints
from valuesets.errors import ImpossibleStateError
from valuesets.sets.instruments import Instrument
from valuesets.wording import in_sentence

UNCONSCIOUS = "unconscious"
_MOST_DIGITS_LOOKED_UP = 6
_MOST_TABLE_ENTRIES_PER_CODE = 10


def score_states(
    instrument: Instrument, utilities: Floats, states: object, unconscious: float | None
) -> Floats:
    """Look up the utility of each state, given as codes or as rows of levels. See `ValueSet.score`."""
    if isinstance(states, pd.DataFrame):
        states = _in_dimension_order(instrument, states)
    if isinstance(states, pd.Series | pd.Index) and not isinstance(states.dtype, np.dtype):
        # NumPy would first make an object of every cell.
        return _score_codes(instrument, utilities, states.array, unconscious)
    has_dtype = isinstance(states, np.ndarray | pd.Series | pd.DataFrame | pd.Index)
    # Plain lists stay objects, or NumPy would turn a NaN among strings into the text "nan".
    array = np.atleast_1d(np.asarray(states) if has_dtype else np.array(states, dtype=object))
    if array.ndim == 1:
        if (scores := _score_plain_codes(instrument, utilities, array)) is not None:
            return scores
        return _score_codes(instrument, utilities, array, unconscious)
    if array.ndim != 2 or array.shape[1] != len(instrument.shape):
        raise ImpossibleStateError(
            f"Levels of {instrument.name} need the shape (n, {len(instrument.shape)}), not {array.shape}.",
            "Pass a row per state, or a flat list of state codes.",
        )
    if array.dtype.kind in "iu" and array.size and _all_in_range(instrument, array):
        return _score_levels(instrument, utilities, array)
    return _score_levels_with_gaps(instrument, utilities, array)


def _score_levels(instrument: Instrument, utilities: Floats, levels: Ints) -> Floats:
    index = levels @ instrument.strides.astype(np.float64 if levels.dtype == np.uint64 else np.int64)
    index -= instrument.strides.sum()
    return utilities[index.astype(np.intp, copy=False)]


def _in_dimension_order(instrument: Instrument, frame: pd.DataFrame) -> pd.DataFrame:
    """Put the columns in the questionnaire's order, if they are named after the dimensions."""
    by_code = {str(column).upper(): column for column in frame.columns}
    if all(code in by_code for code in instrument.dimension_codes):
        return frame[[by_code[code] for code in instrument.dimension_codes]]
    return frame


def _all_in_range(instrument: Instrument, levels: Ints) -> bool:
    # Whole-array reductions are many times faster than reductions by column.
    if levels.min() < 1:
        return False
    highest = levels.max()
    if highest <= min(instrument.shape):
        return True
    return bool(highest <= max(instrument.shape) and not (levels > np.array(instrument.shape)).any())


def _score_levels_with_gaps(instrument: Instrument, utilities: Floats, array: NDArray[Any]) -> Floats:
    """Score rows of levels that may be missing, which gives NaN, or impossible, which is an error."""
    try:
        levels = np.where(pd.isna(array), np.nan, array).astype(float)
    except (TypeError, ValueError):
        raise ImpossibleStateError("Levels must be whole numbers, with NaN or None if missing.") from None
    missing = np.isnan(levels)
    impossible = ~missing & ((levels < 1) | (levels > instrument.shape) | (levels != np.floor(levels)))
    if impossible.any():
        row, column = np.argwhere(impossible)[0]
        dimension = instrument.dimensions[column]
        raise ImpossibleStateError(
            f"The state at position {row} is impossible: in {instrument.name}, "
            f"{in_sentence(dimension.name)} has levels 1 to {dimension.levels}, not {levels[row, column]:g}.",
            "Pass NaN for a missing answer.",
        )
    scores = _score_levels(instrument, utilities, np.where(missing, 1, levels).astype(np.intp))
    return np.where(missing.any(axis=1), np.nan, scores)


def _score_plain_codes(instrument: Instrument, utilities: Floats, array: NDArray[Any]) -> Floats | None:
    """Score many codes, as integers or NumPy's text, by one lookup. None unless every one is a state."""
    digits, worst = len(instrument.shape), int(instrument.worst)
    is_worth_a_table = len(array) >= worst / _MOST_TABLE_ENTRIES_PER_CODE
    if not is_worth_a_table or digits > _MOST_DIGITS_LOOKED_UP:
        return None
    if array.dtype == np.dtype(f"U{digits}"):
        levels = np.ascontiguousarray(array).view(np.int32).reshape(-1, digits) - ord("0")
        return _score_levels(instrument, utilities, levels) if _all_in_range(instrument, levels) else None
    if array.dtype.kind != "i" or array.min() < 0 or array.max() > worst:
        return None
    by_code = np.full(worst + 1, np.nan)
    by_code[instrument.levels @ 10 ** np.arange(digits)[::-1]] = utilities
    scores = by_code[array]
    return None if np.isnan(scores).any() else scores


def _score_codes(instrument: Instrument, utilities: Floats, array: Any, unconscious: float | None) -> Floats:
    """Score codes of any type, reading each different one once. A missing code gives NaN."""
    try:
        positions, distinct = pd.factorize(array)
    except TypeError:
        raise ImpossibleStateError(
            f"Pass state codes such as '{instrument.best}', or rows of {len(instrument.shape)} levels each."
        ) from None
    scores = np.full(len(distinct) + 1, np.nan)  # Missing values have position -1: the last slot.
    for slot, value in enumerate(distinct):
        is_whole = isinstance(value, Real) and float(value).is_integer()
        code = str(int(float(value))) if is_whole else str(value).strip()
        if (index := instrument.index(code)) is not None:
            scores[slot] = utilities[index]
        elif code.lower() == UNCONSCIOUS and unconscious is not None:
            scores[slot] = unconscious
        elif code:
            raise ImpossibleStateError(
                f"The state '{code}' at position {np.argmax(positions == slot)} is impossible: "
                f"{instrument.why_impossible(code)}.",
                "Correct it, or pass None for a missing state.",
            )
    return scores[positions]
