"""The pack as one HTML file that opens offline and prints to A4."""

import base64
from importlib.resources import files

import jinja2

from valuesets.figures import export
from valuesets.figures.base import Figure
from valuesets.report import cells
from valuesets.report.pack import Pack
from valuesets.wording import one_line

_WIDTH = 780


def render(pack: Pack) -> bytes:
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=_printed,
    )
    template = environment.from_string((files("valuesets.report") / "page.html").read_text("utf-8"))
    return template.render(pack=pack, cells=cells, image=_image).encode()


def _printed(value: object) -> object:
    return one_line(value) if type(value) is str else value


def _image(exhibit: object) -> str | None:
    if not isinstance(exhibit, Figure):
        return None
    return (
        "data:image/svg+xml;base64,"
        + base64.b64encode(export.svg(exhibit, titled=False, width=_WIDTH)).decode()
    )
