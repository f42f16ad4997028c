"""Tells from a table of coefficients or states whether it is for an instrument of the user's own."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from valuesets.errors import ValueSetFileError
from valuesets.sets.definition import DeclaredDimension, DeclaredInstrument
from valuesets.sets.instruments import (
    INSTRUMENTS,
    Instrument,
    find_instrument,
    instrument_named,
    own_instrument,
)
from valuesets.sets.terms import ALIASES

_LEVEL_TERM = re.compile(r"([A-Za-z]{1,20})\s*([0-9]{1,2})")
_NAME_IN_FILE = re.compile(r"(?:[a-z]{1,5}-)?[a-z]+\d+[a-z]?(?![a-z\d])", re.IGNORECASE)


def instrument_of_table(
    keys: Sequence[str], stated: str, stem: str, labels: Mapping[str, str], *, is_states: bool
) -> Instrument | None:
    """None where it may be one that ships, so that a slip in an EQ-5D table stays an error.

    `stated` is the instrument that the table names, if any, and `labels` names each term's dimension.
    """
    if stated and (shipped := instrument_named(stated)):
        return shipped
    dimensions = _of_states(keys) if is_states else _of_terms(keys, labels)
    codes, shape = {each.code for each in dimensions}, tuple(each.levels for each in dimensions)
    if stated:
        is_ours = any(
            shape == each.shape and (is_states or codes == set(each.dimension_codes))
            for each in INSTRUMENTS.values()
        )
        if is_ours or not dimensions:
            return find_instrument(stated)
    elif is_states or len(codes) < 2 or any(_resembles(each, codes, shape) for each in INSTRUMENTS.values()):
        return None
    in_file = _NAME_IN_FILE.match(stem)
    name = stated or (in_file[0].upper() if in_file else stem.strip()) or "Own instrument"
    if instrument_named(name) or (not stated and re.match(r"eq\W?5d|sf\W?6d", name, re.IGNORECASE)):
        return None
    return own_instrument(DeclaredInstrument(name=name[:120], dimensions=tuple(dimensions[:100])))


def _resembles(instrument: Instrument, codes: set[str], shape: tuple[int, ...]) -> bool:
    return shape == instrument.shape or 2 * len(codes & set(instrument.dimension_codes)) > len(codes)


def _of_terms(terms: Sequence[str], labels: Mapping[str, str]) -> list[DeclaredDimension]:
    """In the order of their first rows, each with the highest level that has a row."""
    levels: dict[str, int] = {}
    names: dict[str, str] = {}
    for term in terms:
        if (found := _LEVEL_TERM.fullmatch(term)) and term.lower() not in ALIASES:
            code = found[1].upper()
            levels[code] = max(levels.get(code, 0), int(found[2]))
            names[code] = names.get(code) or labels.get(term, "")[:120]
    return [DeclaredDimension(code=code, levels=n, name=names[code] or None) for code, n in levels.items()]


def _of_states(states: Sequence[str]) -> list[DeclaredDimension]:
    codes = [state for state in states if re.fullmatch("[1-9]+", state)]
    if not codes:
        return []
    length = Counter(map(len, codes)).most_common(1)[0][0]
    if length > len(ascii_uppercase):
        raise ValueSetFileError(f"The states have {length} digits, which is too many. Check that column.")
    digits = zip(*(code for code in codes if len(code) == length), strict=True)
    return [
        DeclaredDimension(code=letter, levels=int(max(column)), name=f"Dimension {letter}")
        for letter, column in zip(ascii_uppercase, digits, strict=False)
    ]
