"""Tells from a table of coefficients or states whether it is for an instrument of the user's own."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from string import ascii_uppercase

from valuesets.errors import ValueSetFileError, list_some
from valuesets.sets.definition import LONGEST_LABEL, DeclaredDimension, DeclaredInstrument, Formula
from valuesets.sets.formula import parse_terms
from valuesets.sets.instruments import (
    INSTRUMENTS,
    Instrument,
    find_instrument,
    instrument_named,
    own_instrument,
)
from valuesets.sets.terms import ALIASES, CONSTANT

_LEVEL_TERM = re.compile(r"([A-Za-z]{1,20})\s*([0-9]{1,2})(\+?)")
_FROM_ONE = "Number the levels from 1 for the best, both here and in the patients' answers."
_NAME_IN_FILE = re.compile(r"(?:[a-z]{1,5}-)?[a-z]+\d+[a-z]?(?![a-z\d])", re.IGNORECASE)


def instrument_of_table(
    keys: Sequence[str], stated: str, stem: str, labels: Mapping[str, str], *, is_states: bool
) -> Instrument | None:
    """The instrument that a table names or, by its terms or states, declares.

    None where it may be one that ships, so that a slip in an EQ-5D table stays an error. `stated` is the
    instrument that the table names, if any, and `labels` names each term's dimension.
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
    if not is_states:
        _check_level_terms(keys, dimensions)
    in_file = _NAME_IN_FILE.match(stem)
    name = stated or (in_file[0].upper() if in_file else stem.strip()) or "Own instrument"
    if instrument_named(name) or (not stated and re.match(r"eq\W?5d|sf\W?6d", name, re.IGNORECASE)):
        return None
    return own_instrument(DeclaredInstrument(name=name[:LONGEST_LABEL], dimensions=tuple(dimensions[:100])))


def check_first_levels(instrument: Instrument, formula: Formula) -> None:
    """Refuse a table whose figures at level 1 show that it is not the plain decrements it is read as."""
    terms = parse_terms(instrument, formula)
    first = {name: formula.terms[name] for name, term in terms.items() if term.name == f"{term.dimension}1"}
    figures = {term.name: formula.terms[name] for name, term in terms.items()}
    rises = [
        figures.get(f"{d.code}{d.levels}", 0) > figures.get(f"{d.code}1", 0) for d in instrument.dimensions
    ]
    if formula.kind == "sum" and formula.start == 0 and all(rises):
        raise ValueSetFileError("The highest level of every dimension scores best.", _FROM_ONE)
    if formula.kind != "sum" or formula.start != 1 or CONSTANT in (term.name for term in terms.values()):
        return
    if losses := [name for name, value in first.items() if value < 0]:
        raise ValueSetFileError(f"Level 1 loses utility in {list_some(losses)}.", _FROM_ONE)
    if set(first.values()) == {1}:
        raise ValueSetFileError(
            "Every level 1 has the figure 1, so these look like multipliers.",
            "If they are, add a column 'formula' that says 'product'.",
        )
    if any(first.values()) and formula.divisor == 1:
        raise ValueSetFileError(
            "Level 1 has figures of its own, so these look like weights that add up from 0.",
            "If they are, add a row 'start' with the value 0. Level 1 must be the best.",
        )


def why_apart(first: Instrument, second: Instrument) -> str:
    """Why two of a user's instruments that look like one are not; otherwise nothing."""
    if first == second or not (first.is_own and second.is_own):
        return ""
    if set(first.dimension_codes) != set(second.dimension_codes):
        return "their dimensions differ. Use the same letters in both" if first.id == second.id else ""
    if first.dimensions != second.dimensions:
        return "their dimensions differ in order or levels. List them alike in both"
    return "their instruments' names differ. Give both the same name in a column 'instrument'"


def _check_level_terms(terms: Sequence[str], dimensions: Sequence[DeclaredDimension]) -> None:
    """Refuse a level 0, and a last row such as SL3+ that leaves the number of levels open."""
    found = [match for term in terms if (match := _LEVEL_TERM.fullmatch(term))]
    if zeros := [match[0] for match in found if match[2] == "0" and len(match[1]) > 1]:
        raise ValueSetFileError(f"There is no level 0, as in {list_some(zeros)}.", _FROM_ONE)
    highest = {each.code: each.levels for each in dimensions}
    if open_ended := [m[0] for m in found if m[3] and int(m[2]) >= highest.get(m[1].upper(), 0)]:
        raise ValueSetFileError(
            f"{list_some(open_ended)} does not say how many levels there are.", "Give each level its own row."
        )


def _resembles(instrument: Instrument, codes: set[str], shape: tuple[int, ...]) -> bool:
    """Whether a table has the instrument's numbers of levels, or mostly its dimensions' codes."""
    return shape == instrument.shape or 2 * len(codes & set(instrument.dimension_codes)) > len(codes)


def _of_terms(terms: Sequence[str], labels: Mapping[str, str]) -> list[DeclaredDimension]:
    """The dimensions that terms show, in the order of their first rows, each up to its highest level."""
    levels: dict[str, int] = {}
    names: dict[str, str] = {}
    for term in terms:
        if (found := _LEVEL_TERM.fullmatch(term)) and term.lower() not in ALIASES:
            code = found[1].upper()
            levels[code] = max(levels.get(code, 0), int(found[2]))
            names[code] = names.get(code) or labels.get(term, "")[:LONGEST_LABEL]
    if "N" in levels and not names["N"] and max(map(len, levels)) > 1:
        del levels["N"]  # Papers write N3 for a shared term, which would pass for a dimension.
    return [DeclaredDimension(code=code, levels=n, name=names[code] or None) for code, n in levels.items()]


def _of_states(states: Sequence[str]) -> list[DeclaredDimension]:
    """The dimensions that state codes show: one for each digit, called A, B and so on."""
    codes = [state for state in states if re.fullmatch("[1-9]+", state)]
    if not codes:
        return []
    length = Counter(map(len, codes)).most_common(1)[0][0]
    if length > len(ascii_uppercase):
        raise ValueSetFileError(f"The states have {length} digits, which is too many.", "Check that column.")
    digits = zip(*(code for code in codes if len(code) == length), strict=True)
    return [
        DeclaredDimension(code=letter, levels=int(max(column)), name=f"Dimension {letter}")
        for letter, column in zip(ascii_uppercase, digits, strict=False)
    ]
