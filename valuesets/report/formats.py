"""The files that a pack can become."""

from importlib import import_module
from pathlib import Path

from valuesets.errors import ValueSetsError
from valuesets.report.pack import Pack

FORMATS = {
    "html": ("page", "text/html"),
    "pptx": ("deck", "application/vnd.openxmlformats-officedocument.presentationml.presentation"),
    "xlsx": ("workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
"""By extension: the module that writes it, imported when needed, and its media type."""


def format_of(path: Path) -> str:
    extension = path.suffix.lower().removeprefix(".")
    if extension not in FORMATS:
        *others, last = (f".{each}" for each in FORMATS)
        raise ValueSetsError(
            f"Cannot tell what to write as '{path.name}'. End its name in {', '.join(others)} or {last}."
        )
    return extension


def render(pack: Pack, extension: str) -> bytes:
    data: bytes = import_module(f"valuesets.report.{FORMATS[extension][0]}").render(pack)
    return data
