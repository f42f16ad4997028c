"""Renders figures as PNG and SVG, with no browser and no network."""

import textwrap
from typing import Any

from valuesets.figures.base import Figure, specification
from valuesets.wording import one_line

WIDTH = 860
_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
_PRINT_DPI = 300


def standalone(figure: Figure, *, titled: bool = True, width: int = WIDTH) -> dict[str, Any]:
    """A specification on white; `titled` draws the title and caption into the image."""
    spec = specification(figure.chart, width)
    spec.update(width=width, background="white", padding=12)
    spec["config"]["font"] = _FONT
    if titled:
        spec["title"] = {
            "text": textwrap.wrap(one_line(figure.title), width // 10),
            "subtitle": textwrap.wrap(one_line(figure.caption), width * 2 // 13),
            "anchor": "start",
            "fontSize": 17,
            "subtitleFontSize": 12,
            "subtitleColor": "#555555",
            "subtitlePadding": 6,
            "offset": 16,
        }
    return spec


def svg(figure: Figure, *, titled: bool = True, width: int = WIDTH) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_svg(
        standalone(figure, titled=titled, width=width), allowed_base_urls=[]
    ).encode()


def png(figure: Figure, *, titled: bool = True, width: int = WIDTH, dpi: int = _PRINT_DPI) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_png(
        standalone(figure, titled=titled, width=width), ppi=dpi, allowed_base_urls=[]
    )
