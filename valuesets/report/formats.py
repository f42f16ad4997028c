"""The files that a pack can become."""

from importlib import import_module
from pathlib import Path

from valuesets.errors import ValueSetsError
from valuesets.figures import export
from valuesets.progress import Progress, no_progress
from valuesets.report.pack import Pack
from valuesets.report.templates import Template

_OFFICE = "application/vnd.openxmlformats-officedocument"
FORMATS = {
    "docx": ("document", f"{_OFFICE}.wordprocessingml.document"),
    "html": ("page", "text/html"),
    "pptx": ("deck", f"{_OFFICE}.presentationml.presentation"),
    "xlsx": ("workbook", f"{_OFFICE}.spreadsheetml.sheet"),
}
"""By extension: the module that writes it, imported when needed, and its media type."""
DOWNLOADS = {
    "pptx": "Slides (PowerPoint)",
    "docx": "Report (Word)",
    "html": "Report (HTML)",
    "xlsx": "Numbers (Excel)",
}


def format_of(path: Path) -> str:
    extension = path.suffix.lower().removeprefix(".")
    if extension not in FORMATS:
        *others, last = (f".{each}" for each in FORMATS)
        raise ValueSetsError(
            f"Cannot tell what to write as '{path.name}'. End its name in {', '.join(others)} or {last}."
        )
    return extension


def render(
    pack: Pack, extension: str, template: Template | None = None, progress: Progress = no_progress
) -> bytes:
    if template:
        template.check_for(extension)
    progress("Laying out the pages", None)
    write = import_module(f"valuesets.report.{FORMATS[extension][0]}").render
    data: bytes = write(pack, progress, template) if template else write(pack, progress)
    return data


def font_warning(pack: Pack, extension: str = "pptx") -> str:
    """Empty unless the file's charts would have boxes for letters."""
    return export.font_warning(pack.figures, titled=False) if extension in ("pptx", "docx") else ""
