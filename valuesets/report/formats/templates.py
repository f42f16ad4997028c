"""The user's own PowerPoint or Word file, whose look a pack takes. It stays in memory."""

import io
import zipfile
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from importlib.resources import files
from typing import Any

import pandas as pd

from valuesets.errors import ValueSetsError
from valuesets.figures.base import Tabulation
from valuesets.report.pack import KeyNumber, Pack, Page
from valuesets.runtime.progress import no_progress
from valuesets.wording import one_line

LARGEST_TEMPLATE_MB = 25
_LARGEST_UNPACKED, _MOST_PARTS = 100_000_000, 5_000
_MOST_MARKUP = 1_000_000
"""Tags and attributes. Parsed, each takes some two hundred bytes."""
_TOO_LARGE = ("The template is too large once unpacked.", "Remove its slides, its text or large pictures.")
_TYPES = "[Content_Types].xml"
_KINDS = {
    "pptx": ("PowerPoint", "slides", b"presentationml.presentation.main", b"presentationml.template.main"),
    "docx": ("Word", "word", b"wordprocessingml.document.main", b"wordprocessingml.template.main"),
}
"""By extension: the program, the module that writes it, and the content types of a file and of a template."""
_REMEDY = (
    "Save it from PowerPoint as .pptx or .potx, or from Word as .docx or .dotx, with no password or macros."
)
_A_SAMPLE = Pack.of(
    "Title",
    "Subtitle",
    [
        Page("summary", "Summary", "Story", "Lead", (KeyNumber("Label", "1"),), warnings=("Warning",)),
        Page.of(Tabulation("table", "Table", "Caption", pd.DataFrame({"Heading": [1]})), "Tables"),
        Page("methods", "Methods", "Methods", prose=("Prose",)),
    ],
)


class TemplateError(ValueSetsError):
    """A template that cannot be used."""


@dataclass(frozen=True, eq=False)
class Template:
    extension: str
    data: bytes
    """The file without its slides or text."""

    @property
    def program(self) -> str:
        return _KINDS[self.extension][0]

    def check_for(self, extension: str) -> None:
        if extension != self.extension:
            raise TemplateError(
                f"A {self.program} template cannot shape a .{extension} file.",
                f"Write a .{self.extension} file, or leave the template out.",
                setting="template",
            )


def read_template(data: bytes) -> Template:
    """Read a template and try it on a sample pack, so that a bad one is refused before any drawing."""
    if len(data) > LARGEST_TEMPLATE_MB * 1_000_000:
        raise TemplateError(
            f"The template is over {LARGEST_TEMPLATE_MB} MB.", "Remove its slides or large pictures."
        )
    try:
        template = _as_a_plain_file(data)
        import_module(f"valuesets.report.formats.{_KINDS[template.extension][1]}").render(
            _A_SAMPLE, no_progress, template
        )
    except TemplateError:
        raise
    except Exception:  # The libraries raise many kinds for a damaged file.
        raise TemplateError("The template cannot be read as a PowerPoint or Word file.", _REMEDY) from None
    return template


def blank_file(extension: str) -> bytes:
    """Give the file that python-pptx or python-docx starts from, emptied as a user's template is."""
    return _as_a_plain_file((files(extension) / "templates" / f"default.{extension}").read_bytes()).data


def set_properties(file: Any, title: str) -> None:
    """Set a deck's or a document's title and date. It names no author."""
    properties = file.core_properties
    properties.title = one_line(title)[:255]
    properties.last_modified_by = ""
    properties.created = properties.modified = datetime.now(UTC)


def _as_a_plain_file(data: bytes) -> Template:
    """Empty a file. A .potx or .dotx, which the libraries refuse, becomes a .pptx or .docx."""
    from valuesets.report.formats.emptying import emptied  # A workbook or a page has no use for lxml.

    parts = _unpacked(data)
    for extension, (_, _, plain, template) in _KINDS.items():
        if plain in (types := parts[_TYPES].replace(template, plain)):
            return Template(extension, emptied(parts | {_TYPES: types}))
    raise TemplateError("The template is not a PowerPoint or Word file that we can use.", _REMEDY)


def _unpacked(data: bytes) -> dict[str, bytes]:
    """Unpack a template within the limits. No part is read past the size that it declares."""
    archive, parts, markup = zipfile.ZipFile(io.BytesIO(data)), {}, 0
    entries = archive.infolist()
    if len(entries) > _MOST_PARTS or sum(entry.file_size for entry in entries) > _LARGEST_UNPACKED:
        raise TemplateError(*_TOO_LARGE)
    for entry in entries:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile  # Office uses no other method, and Python unpacks them without limit.
        parts[entry.filename] = part = archive.open(entry).read(entry.file_size)
        if part[:100].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"<", b""):
            markup += part.count(b"<") + part.count(b"=")
        if markup > _MOST_MARKUP:
            raise TemplateError(*_TOO_LARGE)
    return parts
