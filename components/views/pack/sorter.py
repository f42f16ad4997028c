"""The pack's pages as thumbnails, to be read, moved and removed.

The browser moves a thumbnail at once, and then reports the whole arrangement. Nothing is rebuilt for that.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import streamlit as st

from components.state import story, visitor
from components.state.choices import change, settings
from components.text import plain
from components.views.frame import show
from components.views.pack.pictures import Pictures
from valuesets.figures.base import Tabulation
from valuesets.report.formats.cell_text import text_rows
from valuesets.report.pack import APPENDIX, LONGEST_STORY, Pack, Page
from valuesets.wording import in_order

_KEY, _LAST_TURN = "slide-sorter", "pack.last_turn"
_COVER = "title-slide"
_MOST_ROWS, _MOST_COLUMNS = 7, 5
_HERE = Path(__file__)
_mount = st.components.v2.component(
    "slide_sorter",
    html=_HERE.with_suffix(".html").read_text("utf-8"),
    css=_HERE.with_suffix(".css").read_text("utf-8"),
    js=_HERE.with_suffix(".js").read_text("utf-8"),
    isolate_styles=False,  # The pictures follow as rules of the page's own style sheet.
)


def draw(pack: Pack, pictures: Pictures) -> Sequence[Page]:
    """Draw the thumbnails' words, and any page that is opened. Give the pages that are on show."""
    cover = Page(_COVER, pack.title, "", lead=pack.subtitle)
    pages = {page.key: page for page in (cover, *pack.pages, *pack.removed)}
    is_appendix_open = st.query_params.get("view") == APPENDIX
    asked = _mount(
        key=_KEY,
        data={
            "thumbnails": [_thumbnail(page, pictures) for page in pages.values()],
            "fixed": [cover.key, pack.story[0].key],
            "order": _order_with_removed(pack),
            "removed": [page.key for page in pack.removed],
            "mostCounted": LONGEST_STORY - 1,
            "isAppendixOpen": is_appendix_open,
            "turn": st.session_state.get(_LAST_TURN, 0),
        },
        on_arrangement_change=_arrange,
        on_appendix_change=_fold_appendix,
        on_opened_change=lambda: None,
    )
    if page := pages.get(asked.get("opened") or ""):
        st.dialog(plain(page.section) or "Title slide", width="large")(_show_in_full)(page)
    if pack.what_if:
        st.caption("When you present, and in the HTML report, there is also a “What if?” page.")
    options = settings().pack
    if options.order or options.removed or options.added:
        wording = "Undo every move and removal" + (", and drop the added charts" if options.added else "")
        st.button(wording, on_click=_reset, type="tertiary", icon=":material/undo:")
    return (*(pack.pages if is_appendix_open else pack.story), *pack.removed)


def _thumbnail(page: Page, pictures: Pictures) -> dict[str, Any]:
    """Give what the browser shows of a page. It sets each of these as text, never as markup."""
    figure, tables = page.figure, page.tables
    return {
        "key": page.key,
        "title": in_order(page.title),
        "section": page.section,
        "lead": in_order(page.lead),
        "numbers": [[in_order(each.label), each.value] for each in page.numbers],
        "picture": figure and pictures.number_of(figure),
        "rows": _first_rows(tables[0]) if tables and not figure else [],
        "lines": list(map(in_order, (*page.points, *page.prose[:2]))),
        "warnings": list(map(in_order, page.warnings)),
        "isOnSlides": page.on_slides,
        "isCounted": not page.is_always_told,
    }


def _first_rows(exhibit: Tabulation) -> list[list[str]]:
    """Give the top left corner of a table as text, with its headings."""

    def as_text() -> tuple[object, list[list[str]]]:
        corner = replace(exhibit, table=exhibit.table.iloc[:_MOST_ROWS, :_MOST_COLUMNS])
        # The table is kept too, so that no other can take its id.
        return exhibit.table, [[in_order(cell) for cell in row] for row in text_rows(corner)]

    return visitor.cached(f"pack.rows.{exhibit.key}", id(exhibit.table), as_text)[1]


def _order_with_removed(pack: Pack) -> list[str]:
    """List the keys of the pages that can be moved, with each removed one where it would go back."""
    order, chosen = pack.order, settings().pack.order
    for page in pack.removed:
        if page.key in chosen:
            earlier = [key for key in chosen[: chosen.index(page.key)] if key in order]
            order.insert(order.index(earlier[-1]) + 1 if earlier else 0, page.key)
        else:
            order.insert(order.index(APPENDIX) if page.in_story else len(order), page.key)
    return order


def _arrange() -> None:
    """Save the arrangement that the browser reports, and note its turn, for which the browser waits."""
    arrangement = st.session_state[_KEY].get("arrangement")
    if not arrangement or arrangement["turn"] == st.session_state.get(_LAST_TURN):
        return
    st.session_state[_LAST_TURN] = arrangement["turn"]
    story.keep()
    not_in_this_pack = [key for key in settings().pack.removed if key not in arrangement["order"]]
    change("pack.order", arrangement["order"])
    change("pack.removed", [*not_in_this_pack, *arrangement["removed"]])


def _fold_appendix() -> None:
    if (st.session_state[_KEY].get("appendix") or {}).get("open"):
        st.query_params["view"] = APPENDIX
    else:
        st.query_params.pop("view", None)


def _reset() -> None:
    for field in ("added", "order", "removed"):
        change(f"pack.{field}", ())


def _show_in_full(page: Page) -> None:
    if not page.exhibits or page.exhibits[0].title != page.title:
        st.header(plain(page.title), anchor=False)
    if page.lead:
        st.markdown(plain(page.lead))
    if page.numbers:
        for column, number in zip(st.columns(len(page.numbers)), page.numbers, strict=True):
            column.metric(plain(number.label), plain(number.value))
            column.caption(plain(number.detail))
    for exhibit in page.exhibits:
        show(exhibit, addable=False)
    if page.points:
        st.markdown("\n".join(f"- {plain(text)}" for text in page.points))
    for text in page.warnings:
        st.warning(plain(text), icon=":material/warning:")
    for text in page.prose:
        st.markdown(plain(text))
    if page.source:
        st.caption(plain(page.source))
