"""Finds a value set by its id or its path."""

import os
import re
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from valuesets.files.failures import cannot_open
from valuesets.saved import LARGEST_FILE
from valuesets.sets.crosswalk import SUFFIX, crosswalk, crosswalk_instrument
from valuesets.sets.own.importing import doubts_about, read_own
from valuesets.sets.shipped import built_in, is_built_in
from valuesets.sets.valueset import ValueSet


def load(value_set: str | os.PathLike[str]) -> ValueSet:
    """Find a built-in value set, or read one of your own.

    Args:
        value_set: An id from `catalogue()`, or the path of a value set file, a table of coefficients or a
            table of states. Add "-crosswalk" to score the other adult EQ-5D version with it.

    Returns:
        A ValueSet. If one of your own looks mistyped, a UserWarning gives the likely cause.

    Raises:
        UnknownValueSetError: If no set has that id, or the set has no crosswalk.
        ValueSetFileError: If the file does not hold a usable value set.
        ValueSetsError: If the file cannot be opened or read.

    Example:
        >>> valuesets.load("eq5d3l-uk-1997")
        <ValueSet eq5d3l-uk-1997: United Kingdom 1997 (EQ-5D-3L, TTO)>
        >>> valuesets.load("eq5d3l-uk-1997-crosswalk").name
        'United Kingdom 1997 (EQ-5D-5L, crosswalk to 3L TTO)'
    """
    found = find_value_set(value_set)
    for doubt in doubts_about(found):
        warnings.warn(doubt, stacklevel=2)
    return found


def find_value_set(value_set: str | os.PathLike[str]) -> ValueSet:
    """Do as `load` does, but with no Python warning: for callers whose results carry caveats."""
    name = os.fspath(value_set)
    if isinstance(value_set, str) and (is_built_in(name) or not re.search(r"[./\\]", name)):
        return built_in(name)
    if name.endswith(SUFFIX) and not os.path.exists(name):
        return crosswalk(find_value_set(Path(name.removesuffix(SUFFIX))))
    return read_own(read_bytes(Path(name)), Path(name).name)


def read_bytes(path: Path) -> bytes:
    """Read a small file. Of a larger one, read just enough to show that it is too large."""
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise cannot_open(path, error) from None


def find_among(own: Sequence[ValueSet]) -> Callable[[str], ValueSet]:
    """Make a function like `find_value_set` that also knows these sets, and their crosswalks, by id."""
    known = {s.id + SUFFIX: crosswalk(s) for s in own if crosswalk_instrument(s)} | {s.id: s for s in own}
    return cache(lambda id: known.get(id) or find_value_set(id))
