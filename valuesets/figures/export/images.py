"""Renders figures as PNG and SVG, with no browser and no network."""

import base64
import json
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self

from valuesets.figures.base import Figure, specification
from valuesets.figures.export import fonts, renderer
from valuesets.runtime.progress import Progress, no_progress
from valuesets.wording import wrapped

WIDTH = 860
_PRINT_DPI = 300
_MOST_LINES = 12


def standalone(
    figure: Figure, *, titled: bool = True, width: int = WIDTH, height: int | None = None
) -> dict[str, Any]:
    """Write a figure's specification on white; `titled` draws the title and caption into the image.

    With a `height`, the chart is stretched to fill that shape, or drawn larger if its rows need the room.
    """
    spec = specification(figure.chart, width)
    if height:
        needed = 0.8 * spec.get("height", 0) + 70 if _has_rows(spec) else 0
        growth = max(1, needed / height)
        width, height = round(width * growth), round(height * growth)
        spec.update(height=height, autosize={"type": "fit", "contains": "padding"})
    spec.update(width=width, background="white", padding=12)
    spec["config"]["font"] = fonts.FONT
    if titled:
        spec["title"] = {
            "text": wrapped(figure.title, width // 10, _MOST_LINES),
            "subtitle": wrapped(figure.caption, width * 2 // 13, _MOST_LINES),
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


def svg(figure: Figure, **shape: Any) -> bytes:
    """Draw a figure as an SVG. `shape` is as for `standalone`."""
    return _drawn(standalone(figure, **shape), None)


def png(figure: Figure) -> bytes:
    return _drawn(standalone(figure), _PRINT_DPI)


def inline(svg: bytes) -> str:
    """Write an SVG as an image's address in HTML."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _drawn(spec: dict[str, Any], dpi: int | None) -> bytes:
    """Draw a specification as a PNG, or with no `dpi` as an SVG."""
    spec = json.loads(fonts.with_stand_ins(json.dumps(spec, ensure_ascii=False)))
    if dpi:  # A PNG cannot hold descriptions of its marks for a screen reader, and they are slow to write.
        spec["config"]["aria"] = False
    drawing = fonts.without_stand_ins(renderer.call("vegalite_to_svg", spec, allowed_base_urls=[]))
    return fonts.as_png(drawing, dpi) if dpi else drawing.encode()


class Batch:
    """Draws many figures, untitled, while the caller goes on. All are delivered by the end of the `with`."""

    def __init__(self, figures: int, progress: Progress = no_progress) -> None:
        self._figures, self._progress, self._delivered = figures, progress, 0
        self._threads = ThreadPoolExecutor(renderer.AT_ONCE)
        self._waiting: deque[tuple[Future[bytes], Callable[[bytes], object]]] = deque()

    def draw(
        self,
        figure: Figure,
        deliver: Callable[[bytes], object],
        width: int,
        height: int | None = None,
        dpi: int | None = None,
    ) -> None:
        """Queue a figure to be drawn as a PNG, or with no `dpi` as an SVG.

        `deliver` is given the image, in this thread and in the order asked.
        """
        spec = standalone(figure, titled=False, width=width, height=height)
        self._waiting.append((self._threads.submit(_drawn, spec, dpi), deliver))
        self._deliver(wait=False)

    def _deliver(self, *, wait: bool) -> None:
        while self._waiting:
            self._progress("Drawing the charts", self._delivered / self._figures)
            if not (wait or self._waiting[0][0].done()):
                return
            image, deliver = self._waiting.popleft()
            deliver(image.result())
            self._delivered += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if failure is None:
                self._deliver(wait=True)
        finally:
            self._threads.shutdown(wait=False, cancel_futures=True)


def foreign_letters(figure: Figure, *, titled: bool = True) -> frozenset[str]:
    """Find the letters for which a figure's PNG needs an installed font."""
    texts = [figure.title, figure.caption, *map(str, figure.table.columns)]
    for position, dtype in enumerate(figure.table.dtypes):
        if dtype.kind not in "fiub":
            texts += map(str, figure.table.iloc[:, position].unique().tolist())
    letters = fonts.foreign_letters(texts)
    if letters and not titled:  # Only then, since a specification is slow to make.
        return fonts.foreign_letters([json.dumps(specification(figure.chart), ensure_ascii=False)])
    return letters
