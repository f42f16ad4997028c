"""The value sets that ship with the package."""

from difflib import get_close_matches
from functools import cache
from importlib.resources import files

from valuesets.errors import UnknownValueSetError, ValueSetFileError
from valuesets.saved import read_saved, write_saved
from valuesets.sets.crosswalk import SUFFIX, crosswalk, crosswalk_instrument
from valuesets.sets.definition import FORMAT_VERSION, Definition
from valuesets.sets.instruments import Instrument
from valuesets.sets.valueset import ValueSet

FIVE_STUDIES = (
    "eq5d5l-ca-2016",
    "eq5d5l-be-2022",
    "eq5d5l-sg-heart-2022",
    "sf6dv2-uk-2020",
    "sf6dv2-ca-qc-2024",
)
"""The recommended models of the studies whose coefficients were checked against their papers."""
_FOLDER = files("valuesets") / "data" / "sets"


def read_definition(data: bytes) -> Definition:
    return read_saved(data, Definition, "value set", FORMAT_VERSION, ValueSetFileError)


def read_value_set_file(data: bytes) -> ValueSet:
    return ValueSet.compile(read_definition(data))


def write_value_set_file(value_set: ValueSet) -> bytes:
    return write_saved(value_set.definition, "value set", FORMAT_VERSION)


@cache
def built_in_ids() -> tuple[str, ...]:
    return tuple(sorted(f.name.removesuffix(".toml") for f in _FOLDER.iterdir() if f.name.endswith(".toml")))


def is_built_in(id: str) -> bool:
    return id.removesuffix(SUFFIX) in built_in_ids()


@cache
def built_in(id: str) -> ValueSet:
    """A shipped set, or the crosswalk of one."""
    if not is_built_in(id):
        near = get_close_matches(id.lower()[:100], built_in_ids(), n=3)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        raise UnknownValueSetError(
            f"There is no value set '{id}'.", f"{hint}'valuesets list' shows them all."
        )
    if id.endswith(SUFFIX):
        return crosswalk(built_in(id.removesuffix(SUFFIX)))
    return read_value_set_file((_FOLDER / f"{id}.toml").read_bytes())


def built_in_sets(
    instrument: Instrument | None = None, *, alternatives: bool = False, crosswalks: bool = False
) -> list[ValueSet]:
    """The shipped sets that score an instrument, or all of them, by name."""
    # An id begins with its instrument's, so the other sets need not be compiled.
    prefix = f"{instrument.id}-" if instrument and not crosswalks else ""
    found = [built_in(id) for id in built_in_ids() if id.startswith(prefix)]
    found = [s for s in found if alternatives or not s.definition.alternative_to]
    if crosswalks:
        found += [built_in(s.id + SUFFIX) for s in found if crosswalk_instrument(s)]
    return sorted((s for s in found if instrument in (None, s.instrument)), key=lambda s: s.name)


def models_of_study(value_set: ValueSet) -> list[ValueSet]:
    """The study's recommended model, then its alternatives."""
    study = value_set.definition.alternative_to or value_set.id
    if value_set.id not in built_in_ids():
        return [value_set]
    relatives = (built_in(id) for id in built_in_ids() if id.startswith(study))
    return [s for s in relatives if study in (s.id, s.definition.alternative_to)]
