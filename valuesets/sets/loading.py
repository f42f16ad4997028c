"""Finds a value set by its id or its path."""

import os
import re
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

from valuesets.errors import UnreadableFileError
from valuesets.saved import LARGEST_FILE
from valuesets.sets.crosswalk import SUFFIX, crosswalk, crosswalk_instrument
from valuesets.sets.own import read_own
from valuesets.sets.shipped import built_in, is_built_in
from valuesets.sets.valueset import ValueSet


def load(value_set: str | os.PathLike[str]) -> ValueSet:
    """A value set by its id, or from the path of a user's file. Add "-crosswalk" for its crosswalk."""
    name = os.fspath(value_set)
    if isinstance(value_set, str) and (is_built_in(name) or not re.search(r"[./\\]", name)):
        return built_in(name)
    if name.endswith(SUFFIX) and not os.path.exists(name):
        return crosswalk(load(Path(name.removesuffix(SUFFIX))))
    return read_own(read_bytes(Path(name)), Path(name).name)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_FILE + 1)
    except OSError as error:
        raise UnreadableFileError(f"Cannot open '{path}': {error.strerror}. Check the path.") from None


def find_among(own: Sequence[ValueSet]) -> Callable[[str], ValueSet]:
    """Like `load`, but knowing these sets, and their crosswalks, by id."""
    known = {s.id + SUFFIX: crosswalk(s) for s in own if crosswalk_instrument(s)} | {s.id: s for s in own}
    return cache(lambda id: known.get(id) or load(id))
