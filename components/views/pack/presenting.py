"""The pack on a projector. The browser gets every slide, so that a clicker never waits for the server."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
import streamlit as st

from components.shell import browser
from components.state import visitor
from valuesets.figures.base import Figure, Tabulation
from valuesets.figures.export import images
from valuesets.report.formats import cell_text, what_if
from valuesets.report.formats.markup import template
from valuesets.report.formats.short_names import shortener
from valuesets.report.pack import APPENDIX, Pack, Page

_PRESENTING = "presenting"
_HERE = Path(__file__)
_MOST_ROWS = 13
_MOST_CHARACTERS = 1600
_CHART_WIDTH, _CHART_HEIGHT, _LINE_HEIGHT = 960, 420, 30


@dataclass(frozen=True)
class _Slide:
    """One screen of the talk."""

    page: Page
    footer: str = ""
    is_cover: bool = False
    passages: tuple[Page, ...] = ()
    """Pages of prose that share the slide, each under its own heading."""
    markup: str = ""
    """The "What if?" page's, in place of all else."""


def is_presenting() -> bool:
    return _PRESENTING in st.session_state


def stop() -> None:
    st.session_state.pop(_PRESENTING, None)


def start_button() -> None:
    # Only a click may ask for the full screen, so the script must be listening before it.
    browser.run_script(_HERE.with_suffix(".js"))
    browser.run_script(what_if.SCRIPT)
    st.button(
        "Present",
        icon=":material/slideshow:",
        key="start-presenting",
        on_click=lambda: st.session_state.update({_PRESENTING: True}),
    )


def present(pack: Pack) -> None:
    """Send every slide to the browser, and then each chart as it is drawn."""
    st.html(_HERE.with_suffix(".css"))
    st.html(what_if.STYLE)
    slides = list(_slides(pack))
    # After the story or the appendix, so that the story's slides keep their numbers in the deck.
    asked_at = 1 + len(pack.story) if pack.what_if and pack.what_if.in_story else len(slides)
    if asked := pack.what_if:
        slides.insert(
            asked_at, _Slide(Page(asked.key, asked.title, ""), asked.source, markup="Working it out…")
        )
    with st.container(key="slide-controls", horizontal=True, vertical_alignment="center"):
        st.html(_template().module.controls(pack.what_if))  # type: ignore[attr-defined]
        waiting = st.empty()
        st.button("Stop presenting", key="stop-presenting", on_click=stop, type="tertiary")
    with st.container(key="slides"):
        places = [st.empty() for _ in slides]
    # The words go first, since the talk can begin while the charts are drawn.
    drawn: dict[Figure, str] = visitor.cached("slide-images", pack, dict)
    draw = partial(_template().module.slide, cells=cell_text)  # type: ignore[attr-defined]
    for place, slide in zip(places, slides, strict=True):
        place.html(draw(slide, drawn.get(slide.page.figure) if slide.page.figure else None))

    def show(place: Any, slide: _Slide, figure: Figure, image: bytes) -> None:
        drawn[figure] = images.inline(image)  # An image, so that the chart's type grows with the screen.
        place.html(draw(slide, drawn[figure]))

    def progress(task: str, done: float | None) -> None:
        waiting.caption(f"{task}: {done:.0%}", width="content")

    undrawn = [
        (place, slide, slide.page.figure)
        for place, slide in zip(places, slides, strict=True)
        if slide.page.figure and slide.page.figure not in drawn
    ]
    with images.Batch(len(undrawn), progress) as charts:
        for place, slide, figure in undrawn:
            charts.draw(figure, partial(show, place, slide, figure), _CHART_WIDTH, _chart_height(slide))
        if asked:  # Its answers are worked out while other processes draw.
            markup = what_if.markup(asked, shortener(pack.arms))
            places[asked_at].html(draw(replace(slides[asked_at], markup=markup), None))
    waiting.empty()


def _slides(pack: Pack) -> Iterator[_Slide]:
    yield _Slide(Page("", pack.title, "", lead=pack.subtitle), is_cover=True)
    for (section, is_prose), pages in groupby(pack.slides, lambda page: (page.section, bool(page.prose))):
        if is_prose:
            yield from (_Slide(Page(run[0].key, section, section), passages=run) for run in _runs(pages))
            continue
        for page in pages:
            yield from (_Slide(part, pack.footer(page), page.key == APPENDIX) for part in _parts(page))


def _runs(pages: Iterable[Page]) -> Iterator[tuple[Page, ...]]:
    """Group pages of prose into runs that each fit on one slide."""
    run: tuple[Page, ...] = ()
    for page in pages:
        if run and sum(len(text) for each in (*run, page) for text in each.prose) > _MOST_CHARACTERS:
            yield run
            run = ()
        run += (page,)
    yield run


def _parts(page: Page) -> Iterator[Page]:
    """Split a long table in the appendix over several slides. The story keeps the deck's slide numbers."""
    lone = page.exhibits[0] if len(page.exhibits) == 1 else None
    if page.in_story or not isinstance(lone, Tabulation) or len(lone.table) <= _MOST_ROWS:
        yield page
        return
    parts = math.ceil(len(lone.table) / _MOST_ROWS)
    size = math.ceil(len(lone.table) / parts)
    for part in range(parts):
        yield replace(
            page,
            key=f"{page.key}.{part}",
            title=f"{page.title} ({part + 1} of {parts})",
            exhibits=(replace(lone, table=lone.table.iloc[part * size : (part + 1) * size]),),
        )


def _chart_height(slide: _Slide) -> int:
    """The height in pixels that a slide's sentences and tables leave for its chart."""
    lines = len(slide.page.sentences) + sum(len(each.table) + 2 for each in slide.page.tables)
    return max(_CHART_HEIGHT - _LINE_HEIGHT * lines, _CHART_HEIGHT // 2)


def _template() -> jinja2.Template:
    return template(_HERE.with_suffix(".html"))
