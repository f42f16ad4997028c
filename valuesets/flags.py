"""A choice that is a command's flag and a Python argument alike is a dataclass field with a `Flag`."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, fields
from os import PathLike
from typing import Any, TypeVar

from pydantic import ValidationError

from valuesets.errors import ValueSetsError
from valuesets.saved import Record
from valuesets.wording import as_text

_Record = TypeVar("_Record", bound=Record)
_IS_PYTHON = ContextVar("is_python", default=False)


@dataclass(frozen=True)
class Flag:
    """The help for one flag."""

    help: str
    metavar: str | None = None
    """One that ends in ",..." marks a list with commas, whose repeats are joined."""
    negatable: bool = True
    """Whether a switch also has a --no- form, which is of use only where something else may turn it on."""


def given(flags: Any) -> dict[str, Any]:
    """Give the fields of a dataclass of flags that the user has set."""
    values = {field.name: getattr(flags, field.name) for field in fields(flags)}
    return {name: value for name, value in values.items() if value is not None}


@contextmanager
def worded_for_python() -> Iterator[None]:
    """Make `flag_of` spell Python's arguments, for messages raised within."""
    token = _IS_PYTHON.set(True)
    try:
        yield
    finally:
        _IS_PYTHON.reset(token)


def flag_of(name: str, value: str | bool | None = None) -> str:
    """Spell a setting as its reader would type it: `--time-unit days`, or in Python `time_unit=days`.

    Messages never spell a flag themselves. A switch takes True or False: `--no-weights`, `weights=False`.
    """
    if _IS_PYTHON.get():
        return name if value is None else f"{name}={value}"
    flag = name.replace("_", "-")
    if value is False:
        return f"--no-{flag}"
    return f"--{flag} {value}" if isinstance(value, str) else f"--{flag}"


def as_typed(name: str) -> str:
    """Put a name from the user's file in quotation marks, where a terminal would otherwise split it."""
    return name if re.fullmatch(r"[\w.,=/+-]+", name) else f'"{name}"'


def several(value: Any) -> list[Any]:
    """Read a flag that may be repeated as a list. From Python, it can also be a single value."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def possible_paths(*groups: Any) -> list[str]:
    """List every text given to these groups of flags that could be the path of a file that is read."""
    values = (
        each for group in groups for flag in fields(group) for each in several(getattr(group, flag.name))
    )
    texts = [str(value) for value in values if isinstance(value, str | PathLike)]
    # A value set's file may come as COUNTRY=FILE.
    return [*texts, *(text.rpartition("=")[2] for text in texts)]


def pairs(value: str | Iterable[str] | Mapping[Any, Any], name: str) -> dict[str, str]:
    """Read NAME=VALUE,NAME=VALUE as a dict. From Python, it can be one already, or a list of such texts."""
    if isinstance(value, Mapping):
        return {as_text(str(key)): as_text(str(each)) for key, each in value.items()}
    text = as_text(",".join(map(str, several(value))))
    entries = [entry.rpartition("=") for entry in text.split(",") if entry.strip()]
    if not all(key.strip() for key, _, _ in entries):
        raise ValueSetsError(
            f"{flag_of(name)} cannot be '{text}'.",
            "Write it as NAME=VALUE,NAME=VALUE with each name once.",
            setting=name,
        )
    return one_value_each(((key.strip(), each.strip()) for key, _, each in entries), name)


def one_value_each(entries: Iterable[tuple[str, str]], name: str) -> dict[str, str]:
    """Gather a flag's names and values, refusing a name that is given two values."""
    found: dict[str, str] = {}
    for key, value in entries:
        if found.setdefault(key, value) != value:
            raise ValueSetsError(
                f"{flag_of(name)} gives '{key}' both '{found[key]}' and '{value}'.",
                "Give each name once.",
                setting=name,
            )
    return found


def changed(record: _Record, flag_names: Mapping[str, str] | None = None, /, **flags: Any) -> _Record:
    """Copy a record with the flags that were given, checked as a settings file would be.

    `flag_names` has the flag of any field that is not named like it.
    """
    try:
        return type(record).model_validate(dict(record) | {k: v for k, v in flags.items() if v is not None})
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][0])
        name = {"value_sets": "value_set", **(flag_names or {})}.get(field, field.removesuffix("_years"))
        remedy = "Write 3.5% as 0.035." if field == "discount" else ""
        raise ValueSetsError(
            f"{flag_of(name)} cannot be used: {fault['msg'].lower()}.", remedy, setting=name
        ) from None
