"""Shows a figure or a table: its finding above, its source below, and its downloads."""

from collections.abc import Callable, Mapping

import pandas as pd
import streamlit as st

from components.state import adding, visitor
from components.text import plain
from valuesets.figures.base import CLICKED, Exhibit, Figure, Tabulation, downloaded, specification
from valuesets.figures.export import fonts, images
from valuesets.files import csv_bytes

_MOST_UNSCROLLED_ROWS = 20
_PLOTLY = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["toImage", "lasso2d", "select2d"],
}


def show(
    finding: Exhibit,
    *,
    downloads: bool = True,
    addable: bool = True,
    on_click: Callable[[str], object] | None = None,
) -> None:
    """Show a finding, its chart or table, its caption and its downloads.

    `on_click` is given the id of a clicked mark, in a chart that has the selection `CLICKED`.
    """
    with st.container(key=f"finding-{finding.key}", gap="xsmall"):
        st.header(plain(finding.title), anchor=False)
        if isinstance(finding, Tabulation):
            show_table(finding.table, finding.decimals, alt=finding.title)
        elif finding.interactive:
            st.plotly_chart(
                finding.interactive(), config=_PLOTLY, alt=finding.title, key=f"plot-{finding.key}"
            )
        elif on_click:
            event = st.vega_lite_chart(
                spec=specification(finding.chart), width="stretch", alt=finding.title, on_select="rerun"
            )
            for mark in event["selection"].get(CLICKED) or ():
                if id := mark.get("id"):
                    on_click(id)
        else:
            st.vega_lite_chart(spec=specification(finding.chart), width="stretch", alt=finding.title)
        st.caption(plain(finding.caption))
        if downloads:
            offer_downloads(finding, addable=addable)


def side_by_side(*findings: Exhibit | None) -> None:
    """Show findings in one row, leaving out any that is None."""
    shown = [each for each in findings if each]
    for column, finding in zip(st.columns(len(shown), gap="large"), shown, strict=True):
        with column:
            show(finding)


def offer_downloads(finding: Exhibit, *, addable: bool = True, label: str = "") -> None:
    """Show a finding's downloads and "Add to pack". `label` names one that is not drawn above them."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if label:
            st.markdown(plain(label), width="content")
        if isinstance(finding, Figure):
            _download("PNG", finding.key, "image/png", lambda: images.png(finding))
            _download("SVG", finding.key, "image/svg+xml", lambda: images.svg(finding))
        _download("CSV", finding.key, "text/csv", lambda: csv_bytes(downloaded(finding)))
        if addable:
            adding.button(finding)
        if isinstance(finding, Figure) and (letters := images.foreign_letters(finding)):
            _warn_of_boxes(letters)


def font_warning(letters: frozenset[str]) -> str:
    """Word the warning that exported charts will show boxes for some of these letters, or give "" if none."""
    # Trying the fonts is slow. Each set of letters has a slot, or a page's charts would evict each other.
    return visitor.cached(f"fonts-{''.join(sorted(letters))}", letters, lambda: fonts.font_warning(letters))


def _warn_of_boxes(letters: frozenset[str]) -> None:
    """Warn if the PNG would show boxes for letters that no installed font has."""
    if text := font_warning(letters):
        with st.popover("The PNG lacks a font", icon=":material/warning:", type="tertiary"):
            st.markdown(plain(text))


def _download(kind: str, name: str, mime: str, make: Callable[[], bytes]) -> None:
    st.download_button(
        kind,
        make,
        f"{name}.{kind.lower()}",
        mime,
        key=f"download-{name}-{kind}",
        on_click="ignore",
        type="tertiary",
        icon=":material/download:",
    )


def show_table(
    table: pd.DataFrame, decimals: Mapping[str, int] | None = None, *, alt: str | None = None
) -> None:
    """Show a table as plain text. Fractions get three decimals unless `decimals` names their column."""
    # Headings are always on the left, so a number on the right would sit nearer the next column's.
    formats = {
        column: st.column_config.NumberColumn(
            format=f"%,.{(decimals or {}).get(column, 3)}f" if table[column].dtype.kind == "f" else None,
            alignment="left",
        )
        for column in table.columns
        if table[column].dtype.kind in "fiu"
    }
    height = "content" if len(table) <= _MOST_UNSCROLLED_ROWS else 420
    st.dataframe(table, hide_index=True, column_config=formats, height=height, placeholder="", alt=alt)  # type: ignore[arg-type]


def show_facts(facts: Mapping[str, str]) -> None:
    """Show a paragraph for each label, with the label in bold."""
    st.markdown("\n\n".join(f"**{plain(label)}.** {plain(text)}" for label, text in facts.items()))


def show_metrics(metrics: Mapping[str, str]) -> None:
    with st.container(horizontal=True, gap="medium"):
        for label, value in metrics.items():
            st.metric(plain(label), plain(value), width="content")
