"""The user's own value set: our file, a table of coefficients, or a table of all states."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import PurePath

import pandas as pd
from pydantic import ValidationError

from valuesets.caveats import Caveat, warning, warnings_first
from valuesets.errors import ValueSetFileError, list_some
from valuesets.files import Table, read_table
from valuesets.saved import LARGEST_FILE
from valuesets.sets.crosswalk import SUFFIX
from valuesets.sets.definition import Definition, Formula
from valuesets.sets.formula import parse_terms
from valuesets.sets.instruments import EQ5D3L, EQ5DY3L, INSTRUMENTS, OWN_PREFIX, Instrument, declaration
from valuesets.sets.lookup import UNCONSCIOUS
from valuesets.sets.own.declaring import check_first_levels, instrument_of_table
from valuesets.sets.own.doubts import compile_or_diagnose, doubts
from valuesets.sets.own.layouts import Entry, entries_of, level_columns
from valuesets.sets.shipped import read_definition
from valuesets.sets.terms import CONSTANT, level_terms, parse_term
from valuesets.sets.valueset import ValueSet
from valuesets.wording import as_text

_MARK = "own"
_LARGEST_ADDED_CONSTANT = 0.5
"""A larger constant, in a table with no start, is taken as the start."""
_MOST_STATES_TRIED = 20_000
_MOST_TERMS_TRIED = 200
_SETTINGS = ("start", "power", "divisor", "scale", "offset")
_UNCHECKED = "This set comes from a user's own file or fit; the valuesets project has not checked it."
_COLUMNS = {
    "term": ("term", "variable", "parameter", "name"),
    "state": ("statestring", "state", "healthstate", "profile", "code"),
    "value": ("value", "utility", "coefficient", "estimate", "index", "decrement", "weight", "coef"),
    "error": ("se", "standarderror", "stderror"),
    "instrument": ("instrument",),
    "dimension": ("dimension", "domain", "attribute"),
    "level": ("level",),
    "kind": ("formula",),
}


def read_own(data: bytes, file_name: str, instrument: Instrument | None = None) -> ValueSet:
    """Read a user's value set from a file's bytes. A table's instrument is worked out unless given."""
    if len(data) > LARGEST_FILE:
        raise ValueSetFileError(
            "This is too large to be a value set, whose limit is 5 MB.", "Choose another file."
        )
    if file_name.lower().endswith(".toml") or re.search(
        rb"^\s*format_version\s*=", data[:2000], re.MULTILINE
    ):
        return as_own(compile_or_diagnose(read_definition(data)))
    table = read_table(data, file_name)
    found = _find_columns(table)
    entries = entries_of(table, found)
    values = _values_by_key(entries, found)
    unconscious_key = next((key for key in values if key.lower() == UNCONSCIOUS), UNCONSCIOUS)
    unconscious = values.pop(unconscious_key, None)
    stem, is_states = as_text(PurePath(file_name).stem), "state" in found
    labels = {each.key: each.label for each in entries}
    errors = {each.key: each.error for each in entries if math.isfinite(each.error)}
    instrument = (
        instrument
        or instrument_of_table(
            list(values), _stated(table, found.get("instrument")), stem, labels, is_states=is_states
        )
        or _infer_instrument(list(values), file_name, is_states=is_states)
    )
    is_product = _stated(table, found.get("kind") if instrument.is_own else None).lower() == "product"
    try:
        definition = Definition(
            id=re.sub("[^a-z0-9]+", "-", stem.lower()).strip("-")[:60] or "set",
            instrument=instrument.name,
            dimensions=declaration(instrument).dimensions if instrument.is_own else (),
            place=stem[:60] or "Own value set",
            unconscious=unconscious,
            formula=(
                Formula(kind="table", states=values)
                if is_states
                else _formula(instrument, values, errors, is_product=is_product)
            ),
        )
    except ValidationError as error:
        places = (fault["loc"][-1] for fault in error.errors())
        raise ValueSetFileError(
            f"These are out of range: {list_some(places)}.", "Check their scale."
        ) from None
    return as_own(compile_or_diagnose(definition))


def coefficient_template(instrument: Instrument) -> pd.DataFrame:
    """A table to fill in, with a row for each level above the first."""
    terms = ["start", "any_problem", *level_terms(instrument)]
    values = [1, 0, *[None] * (len(terms) - 2)]
    return pd.DataFrame(
        {"term": terms, "value": pd.array(values, dtype="Int64"), "instrument": instrument.name}
    )


def own_instrument_template() -> pd.DataFrame:
    """A table to fill in for a made-up instrument, to show the layout."""
    names = {"SL": "Sleep", "EN": "Energy", "WO": "Worry"}
    rows = [(f"{code}{level}", None, name) for code, name in names.items() for level in (2, 3, 4)]
    table = pd.DataFrame([("start", 1, ""), *rows], columns=["term", "value", "dimension"])
    return table.astype({"value": "Int64"}).assign(instrument="My instrument")


def as_own(value_set: ValueSet, copy: int = 1) -> ValueSet:
    """Rename a set so that it cannot pass for a built-in one, nor for an earlier `copy` of its name."""
    about = value_set.definition
    id, variant, source = about.id, about.variant, about.source
    if not id.startswith(OWN_PREFIX):
        id, variant = OWN_PREFIX + id, ", ".join(filter(None, (variant, _MARK)))
        source = source.model_copy(
            update={
                "checked": _UNCHECKED,
                "implementations_agreeing": None,
                "evidence": None,
                "from_paper": False,
            }
        )
    if copy > 1:
        stem = id.removesuffix(SUFFIX)
        id, variant = f"{stem[:80]}-{copy}{id.removeprefix(stem)}", f"{variant or _MARK} {copy}"
    update = {"id": id[:100], "variant": variant and variant[-120:], "source": source}
    return replace(value_set, definition=about.model_copy(update=update))


def doubts_about(value_set: ValueSet) -> list[str]:
    """What looks like a slip in a set of the user's, with its likely cause. A study could have meant it."""
    return [doubt.text for doubt in doubts(value_set)]


def own_set_caveats(value_sets: Iterable[ValueSet]) -> tuple[Caveat, ...]:
    """A warning for each doubt about any of these sets."""
    return warnings_first(
        warning("own-value-set", text) for each in value_sets for text in doubts_about(each)
    )


def _find_columns(table: Table) -> dict[str, str]:
    """The table's column for each role in _COLUMNS that it has. Too few for any layout is an error."""
    present = {re.sub("[^a-z]", "", column.lower()): column for column in reversed(table.cells.columns)}
    found = {
        role: next(present[name] for name in names if name in present)
        for role, names in _COLUMNS.items()
        if present.keys() & set(names)
    }
    if "state" in found and not table.distinct(found["state"]).str.match(r"\d").any():
        found.setdefault("term", found.pop("state"))  # A column "Code" can hold either.
    is_listed = "value" in found and (
        found.keys() & {"term", "state"} or found.keys() >= {"dimension", "level"}
    )
    is_grid = (
        found.keys() & {"dimension", "term"}
        and not found.keys() & {"value", "state"}
        and level_columns(table)
    )
    if not (is_listed or is_grid):
        raise ValueSetFileError(
            "A value set table needs the columns 'term' and 'value'; or 'dimension', 'level' and 'value'; "
            f"or 'state' and 'utility'. This one has {list_some(table.cells.columns)}.",
            "Rename them to match.",
        )
    return found


def _stated(table: Table, column: str | None) -> str:
    """The one thing that a column says about the whole set."""
    stated = set(table.cells[column]) - {""} if column else {""}
    if len(stated) != 1:
        raise ValueSetFileError(
            f"The column '{column}' must name one {str(column).lower()}.", "Correct or remove it."
        )
    return str(stated.pop())


def _values_by_key(entries: Sequence[Entry], found: dict[str, str]) -> dict[str, float]:
    """The figure of each term or state. A repeated or incomplete row is an error."""
    if repeated := [key for key, n in Counter(each.key for each in entries).items() if key and n > 1]:
        raise ValueSetFileError(
            f"These appear more than once: {list_some(repeated)}.", "Keep one row of each."
        )
    unusable = [
        f"{each.row} ({each.key})" if each.key else each.row
        for each in entries
        if not each.key or not math.isfinite(each.value)
    ]
    if unusable:
        key_column = found.get("state") or found.get("term") or found["dimension"]
        where = f" under '{found['value']}'" if "value" in found else " for each level"
        raise ValueSetFileError(
            f"Every row needs a '{key_column}' and a number{where}.",
            f"Complete or remove rows {list_some(unusable)}.",
        )
    return {each.key: each.value for each in entries}


def _formula(
    instrument: Instrument, values: dict[str, float], errors: dict[str, float], *, is_product: bool
) -> Formula:
    """Build and check a formula from a table's rows: its terms, settings such as start, and stated states."""
    special = {name.lower(): name for name in values}
    if "intercept" in special:
        raise ValueSetFileError(
            "'intercept' means different things in different papers.",
            "Rename it 'start' if utility begins from it, or 'any_problem' "
            "if it is subtracted from every state but the best.",
        )
    if (
        "start" not in special
        and not is_product
        and values.get(special.get(CONSTANT, ""), 0) > _LARGEST_ADDED_CONSTANT
    ):
        special["start"] = special[CONSTANT]  # On top of a start of 1, it would give no utility.
    settings = {name: values.pop(special[name]) for name in _SETTINGS if name in special}
    stated = [name for name in values if name.lower().startswith("state=")]
    states = {name.partition("=")[2].strip(): values.pop(name) for name in stated}
    formula = Formula.model_validate(
        {
            "kind": "product" if is_product else "power" if "power" in settings else "sum",
            **settings,
            "terms": values,
            "states": states,
            "standard_errors": {name: error for name, error in errors.items() if name in values},
        }
    )
    _require_every_level(instrument, formula)
    if instrument.is_own:
        check_first_levels(instrument, formula)
    return formula


def _require_every_level(instrument: Instrument, formula: Formula) -> None:
    """Refuse a table of level terms that has lost a row, which would silently count as no decrement."""
    terms = parse_terms(instrument, formula).values()
    expected = level_terms(instrument)
    by_other_terms = {t.dimension for t in terms if t.name not in expected and not t.name.endswith("1")}
    given = {term.name for term in terms}
    missing = [name for name in expected if name not in given and name[:-1] not in by_other_terms]
    if missing:
        raise ValueSetFileError(
            f"These terms of {instrument.name} are missing: {list_some(missing)}.",
            f"Add them, with {1 if formula.kind == 'product' else 0} where the study has no decrement.",
        )


def _infer_instrument(keys: Sequence[str], file_name: str, *, is_states: bool) -> Instrument:
    """The instrument that fits most rows; between equals, one that has a row for every level."""

    tried = keys[: _MOST_STATES_TRIED if is_states else _MOST_TERMS_TRIED]

    def fits(instrument: Instrument, key: str) -> bool:
        if is_states:
            return instrument.index(key) is not None
        try:
            return parse_term(instrument, key) is not None
        except ValueSetFileError:
            return False

    def misfit(instrument: Instrument) -> tuple[int, bool]:
        fitting = sum(fits(instrument, key) for key in tried)
        absent = instrument.n_states - fitting if is_states else 0
        is_whole = set(level_terms(instrument)) <= {key.upper() for key in keys}
        return absent - fitting, not is_whole

    best = min((EQ5D3L, *INSTRUMENTS.values()), key=misfit)
    if is_states and not any(fits(each, key) for each in INSTRUMENTS.values() for key in tried):
        raise ValueSetFileError(
            f"These are not states of an instrument that we ship: {list_some(keys)}.",
            "For one of your own, add a column 'instrument' with its name.",
        )
    if best is EQ5D3L and not is_states and all(not fits(best, k) or "_" in k for k in tried):
        raise ValueSetFileError(
            "The terms do not show which instrument this is.", "Choose it, or add a column 'instrument'."
        )
    # The youth version has the same states as the adult one, so only a name can tell them apart.
    return EQ5DY3L if best is EQ5D3L and "eq5dy" in re.sub("[^a-z0-9]", "", file_name.lower()) else best
