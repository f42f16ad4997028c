"""Small pictures of a pack's charts. They follow the thumbnails' words, and only this visitor gets them."""

from base64 import b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import streamlit as st

from components.state import visitor
from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.report.options import StoryId
from valuesets.report.pack import Pack, Page

_WIDTH, _HEIGHT, _DPI = 760, 290, 46
_LAST_NUMBER = "pack.last_picture"


@dataclass
class _Picture:
    figure: Figure
    number: int
    """Names it in the browser. No other chart ever gets it, so no thumbnail can show an earlier result."""
    foreign_letters: frozenset[str]
    rule: str = ""
    """The style that paints it on its thumbnail, once it has been drawn."""


class Pictures:
    """The pictures of one pack. Each is kept for as long as its story's pack has that very chart."""

    def __init__(self, pack: Pack, story: StoryId | None) -> None:
        # Arranging a pack copies its figures but not their charts, so a chart is known by its identity.
        self._by_chart: dict[int, _Picture] = visitor.cached(f"pack.pictures.{story}", None, dict)
        figures = (page.figure for page in (*pack.pages, *pack.removed) if page.figure)
        by_chart = {id(figure.chart): figure for figure in figures}
        for gone in self._by_chart.keys() - by_chart.keys():
            del self._by_chart[gone]
        for chart, figure in by_chart.items():
            if chart not in self._by_chart:
                number = st.session_state[_LAST_NUMBER] = st.session_state.get(_LAST_NUMBER, 0) + 1
                self._by_chart[chart] = _Picture(figure, number, images.foreign_letters(figure, titled=False))

    def number_of(self, figure: Figure) -> int:
        return self._by_chart[id(figure.chart)].number

    @property
    def foreign_letters(self) -> frozenset[str]:
        """As `Pack.foreign_letters`, which would be worked out again after each move."""
        return frozenset().union(*(each.foreign_letters for each in self._by_chart.values()))

    def send(self, pages: Iterable[Page]) -> None:
        """Send the pictures that there are, and then those that these pages lack, as each is drawn."""
        _send_rules("".join(each.rule for each in self._by_chart.values()))
        wanted = (self._by_chart[id(page.figure.chart)] for page in pages if page.figure)
        undrawn = [each for each in wanted if not each.rule]
        with images.Batch(len(undrawn)) as charts:
            for picture in undrawn:
                charts.draw(picture.figure, partial(_deliver, picture), _WIDTH, _HEIGHT, _DPI)


def _deliver(picture: _Picture, png: bytes) -> None:
    address = f"data:image/png;base64,{b64encode(png).decode()}"
    picture.rule = f'.sorter [data-picture="{picture.number}"] {{ background-image: url({address}); }}'
    _send_rules(picture.rule)


def _send_rules(rules: str) -> None:
    st.html(f"<span data-unseen></span><style>{rules}</style>")
