"""The user's own PowerPoint or Word file, whose look a pack takes. It stays in memory."""

import io
import zipfile
from dataclasses import dataclass
from importlib import import_module

from valuesets.errors import ValueSetsError

LARGEST_TEMPLATE_MB = 25
_LARGEST_UNPACKED = 200_000_000
_TYPES = "[Content_Types].xml"
_KINDS = {
    "pptx": ("PowerPoint", "deck", b"presentationml.presentation.main", b"presentationml.template.main"),
    "docx": ("Word", "document", b"wordprocessingml.document.main", b"wordprocessingml.template.main"),
}
"""By extension: the program, the module that writes it, and the content types of a file and of a template."""
_REMEDY = (
    "Save it from PowerPoint as .pptx or .potx, or from Word as .docx or .dotx, with no password or macros."
)


class TemplateError(ValueSetsError):
    """A template that cannot be used."""


@dataclass(frozen=True, eq=False)
class Template:
    extension: str
    data: bytes

    @property
    def program(self) -> str:
        return _KINDS[self.extension][0]

    def check_for(self, extension: str) -> None:
        if extension != self.extension:
            raise TemplateError(
                f"A {self.program} template cannot shape a .{extension} file. "
                f"Write a .{self.extension} file, or leave the template out."
            )


def read_template(data: bytes) -> Template:
    """It is opened once here, so that a bad one is refused before anything is drawn."""
    if len(data) > LARGEST_TEMPLATE_MB * 1_000_000:
        raise TemplateError(
            f"The template is over {LARGEST_TEMPLATE_MB} MB. Remove its slides or large pictures."
        )
    try:
        template = _as_a_plain_file(data)
        import_module(f"valuesets.report.{_KINDS[template.extension][1]}").emptied(template)
    except TemplateError:
        raise
    except Exception:  # The libraries raise many kinds for a damaged file.
        raise TemplateError(f"The template cannot be read as a PowerPoint or Word file. {_REMEDY}") from None
    return template


def _as_a_plain_file(data: bytes) -> Template:
    """The libraries refuse .potx and .dotx, which differ from .pptx and .docx in one content type."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > _LARGEST_UNPACKED:
        raise TemplateError("The template is too large once unpacked. Remove its slides or large pictures.")
    types = archive.read(_TYPES)
    for extension, (_, _, plain, template) in _KINDS.items():
        if plain in types:
            return Template(extension, data)
        if template in types:
            output = io.BytesIO()
            with zipfile.ZipFile(output, "w") as copy:
                for name in archive.namelist():
                    copy.writestr(
                        name, types.replace(template, plain) if name == _TYPES else archive.read(name)
                    )
            return Template(extension, output.getvalue())
    raise TemplateError(f"The template is not a PowerPoint or Word file that we can use. {_REMEDY}")
