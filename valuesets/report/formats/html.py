"""The pack as one HTML file that opens offline and prints to A4."""

from base64 import b64encode
from functools import partial
from hashlib import sha256
from pathlib import Path

from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.report.formats import cell_text, what_if
from valuesets.report.formats.markup import template
from valuesets.report.pack import Pack
from valuesets.runtime.progress import Progress

_WIDTH = 780


def render(pack: Pack, progress: Progress) -> bytes:
    drawn: dict[Figure, bytes] = {}
    with images.Batch(len(pack.figures), progress) as charts:
        for figure in pack.figures:
            charts.draw(figure, partial(drawn.__setitem__, figure), _WIDTH)
        asked = _what_if(pack)  # While other processes draw.
    page = template(Path(__file__).with_name("pack.html"))
    inline = {figure: images.inline(image) for figure, image in drawn.items()}
    return page.render(pack=pack, cells=cell_text, images=inline, what_if=asked).encode()


def _what_if(pack: Pack) -> dict[str, str] | None:
    """Give the parts of the "What if?" page. The digest lets the browser run that script and no other."""
    if pack.what_if is None:
        return None
    script = what_if.SCRIPT.read_text("utf-8")
    return {
        "markup": what_if.markup(pack.what_if),
        "style": what_if.STYLE.read_text("utf-8"),
        "script": script,
        "digest": b64encode(sha256(script.encode()).digest()).decode(),
    }
