"""Reads and writes our versioned TOML files: value sets and analysis settings."""

import re
import tomllib
from collections.abc import Callable
from typing import Annotated, Any, TypeVar

import tomli_w
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from valuesets.errors import ValueSetsError

LARGEST_FILE_MB = 5
LARGEST_FILE = LARGEST_FILE_MB * 10**6
# The parser's memory grows with the square of a key's parts, so a small file could exhaust it.
_ENDLESS_KEY = re.compile(
    r"""(?:^|[\[{,])[ \t]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){50}""",
    re.MULTILINE,
)

Number = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1e6, le=1e6)]


class Record(BaseModel):
    """A part of a saved file: immutable, and a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


_Record = TypeVar("_Record", bound=Record)


def write_saved(record: Record, kind: str, version: int, *, with_defaults: bool = False) -> bytes:
    """Write a record as TOML, headed by its kind and its format's version."""
    body = record.model_dump(mode="json", exclude_defaults=not with_defaults, exclude_none=True)
    return tomli_w.dumps({"format": _marker(kind), "format_version": version, **body}).encode()


def read_saved(
    data: bytes,
    model: type[_Record],
    kind: str,
    version: int,
    error: type[ValueSetsError],
    prepared: Callable[[dict[str, Any], int], dict[str, Any]] = lambda document, _: document,
) -> _Record:
    """Parse a file of the given kind, such as "value set", or raise `error` saying what is wrong.

    `prepared` brings the document of an earlier version to the present one, before it is checked.
    """
    if len(data) > LARGEST_FILE:
        raise error(f"This is too large to be a {kind} file, whose limit is 5 MB.", "Choose another file.")
    encoding = "utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        if _ENDLESS_KEY.search(text := data.decode(encoding)):
            raise ValueError("a key has over 50 parts")
        document = tomllib.loads(text)
    except UnicodeDecodeError:
        raise error(f"This {kind} file is not UTF-8 text.", "Save it as UTF-8 and try again.") from None
    except (ValueError, RecursionError) as cause:
        raise error(f"This {kind} file is not valid TOML ({cause}).", "Correct it and try again.") from None
    if document.pop("format", None) != _marker(kind):
        raise error(f'This is not a {kind} file, which starts with format = "{_marker(kind)}".')
    found = document.pop("format_version", None)
    if type(found) is not int or found < 1:
        raise error(f"This {kind} file has no version.", f"Add the line format_version = {version}.")
    if found > version:
        raise error(
            f"This {kind} file has format version {found}, and this release reads up to {version}.",
            "Upgrade valuesets to open it.",
        )
    try:
        return model.model_validate(prepared(document, found))
    except ValidationError as cause:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in cause.errors())
        raise error(f"Correct these entries of the {kind} file: {'; '.join(_few(list(faults)))}.") from None


def _marker(kind: str) -> str:
    return f"valuesets {kind}"


def _few(faults: list[str]) -> list[str]:
    shown = [fault[:200] for fault in faults[:4]]
    return shown if len(faults) <= 4 else [*shown, f"and {len(faults) - 4:,} more"]
