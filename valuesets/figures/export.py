"""Renders figures as PNG and SVG, with no browser and no network."""

import textwrap
from typing import Any

from valuesets.figures.base import Figure, specification
from valuesets.wording import one_line

WIDTH = 860
_FONT = "Liberation Sans, Arial, Helvetica, sans-serif"
_PRINT_DPI = 300


def standalone(
    figure: Figure, *, titled: bool = True, width: int = WIDTH, height: int | None = None
) -> dict[str, Any]:
    """A specification on white; `titled` draws the title and caption into the image.

    With a `height`, the chart is stretched to fill that shape, or drawn larger if its rows need the room.
    """
    spec = specification(figure.chart, width)
    if height:
        needed = 0.8 * spec.get("height", 0) + 70 if _has_rows(spec) else 0
        growth = max(1, needed / height)
        width, height = round(width * growth), round(height * growth)
        spec.update(height=height, autosize={"type": "fit", "contains": "padding"})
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


def _has_rows(spec: dict[str, Any]) -> bool:
    is_named = spec.get("encoding", {}).get("y", {}).get("type") == "nominal"
    return is_named or any(map(_has_rows, spec.get("layer", ())))


def svg(figure: Figure, *, titled: bool = True, width: int = WIDTH, height: int | None = None) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_svg(
        standalone(figure, titled=titled, width=width, height=height), allowed_base_urls=[]
    ).encode()


def png(
    figure: Figure,
    *,
    titled: bool = True,
    width: int = WIDTH,
    height: int | None = None,
    dpi: int = _PRINT_DPI,
) -> bytes:
    import vl_convert

    return vl_convert.vegalite_to_png(
        standalone(figure, titled=titled, width=width, height=height), ppi=dpi, allowed_base_urls=[]
    )
