"""The files that a pack can become."""

from importlib import import_module

from valuesets.report.pack import Pack

FORMATS = {
    "html": ("page", "text/html"),
    "pptx": ("deck", "application/vnd.openxmlformats-officedocument.presentationml.presentation"),
    "xlsx": ("workbook", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
}
"""By extension: the module that writes it, imported when needed, and its media type."""


def render(pack: Pack, extension: str) -> bytes:
    data: bytes = import_module(f"valuesets.report.{FORMATS[extension][0]}").render(pack)
    return data
