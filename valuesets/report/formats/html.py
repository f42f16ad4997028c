"""The pack as one HTML file that opens offline and prints to A4."""

from functools import partial
from importlib.resources import files

import jinja2

from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.report.formats import cell_text
from valuesets.report.pack import Pack
from valuesets.runtime.progress import Progress
from valuesets.wording import in_order

_WIDTH = 780


def render(pack: Pack, progress: Progress) -> bytes:
    drawn: dict[Figure, bytes] = {}
    with images.Batch(len(pack.figures), progress) as charts:
        for figure in pack.figures:
            charts.draw(figure, partial(drawn.__setitem__, figure), _WIDTH)
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=printed,
    )
    template = environment.from_string((files("valuesets.report.formats") / "pack.html").read_text("utf-8"))
    return template.render(
        pack=pack, cells=cell_text, images={figure: images.inline(image) for figure, image in drawn.items()}
    ).encode()


def printed(value: object) -> object:
    """Make text read in the right order beside Arabic or Hebrew. Any other value is left as it is."""
    return in_order(value) if type(value) is str else value
