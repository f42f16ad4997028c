"""The files that a pack can become."""

import warnings
from importlib import import_module
from pathlib import Path

from valuesets.errors import OutputWarning, ValueSetsError
from valuesets.figures.export import fonts
from valuesets.files.write import write_file
from valuesets.report.formats.templates import Template
from valuesets.report.pack import Pack
from valuesets.runtime.progress import Progress, no_progress

_OFFICE = "application/vnd.openxmlformats-officedocument"
FORMATS = {
    "docx": ("word", f"{_OFFICE}.wordprocessingml.document"),
    "html": ("html", "text/html"),
    "pptx": ("slides", f"{_OFFICE}.presentationml.presentation"),
    "xlsx": ("excel", f"{_OFFICE}.spreadsheetml.sheet"),
}
"""By extension: the module that writes it, imported when needed, and its media type."""
DOWNLOADS = {
    "pptx": "Slides (PowerPoint)",
    "docx": "Report (Word)",
    "html": "Report (HTML)",
    "xlsx": "Numbers (Excel)",
}


def format_of(path: Path) -> str:
    """Give the format that a file's ending asks for."""
    extension = path.suffix.lower().removeprefix(".")
    if extension not in FORMATS:
        *others, last = (f".{each}" for each in FORMATS)
        raise ValueSetsError(
            f"Cannot tell what to write as '{path.name}'.", f"End its name in {', '.join(others)} or {last}."
        )
    return extension


def render(
    pack: Pack, extension: str, template: Template | None = None, progress: Progress = no_progress
) -> bytes:
    if template:
        template.check_for(extension)
    progress("Laying out the pages", None)
    write = import_module(f"valuesets.report.formats.{FORMATS[extension][0]}").render
    data: bytes = write(pack, progress, template) if template else write(pack, progress)
    return data


def save(pack: Pack, path: Path, template: Template | None = None, progress: Progress = no_progress) -> None:
    extension = format_of(path)
    write_file(path, render(pack, extension, template, progress))
    if extension in ("pptx", "docx") and (text := fonts.font_warning(pack.foreign_letters)):
        warnings.warn(text, OutputWarning, stacklevel=3)
