"""The pack as a 16:9 PowerPoint deck, one finding a slide. Titles and tables stay editable."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

from pptx import Presentation
from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.util import Pt

from valuesets.figures import export
from valuesets.figures.base import Exhibit, Figure
from valuesets.report import cells
from valuesets.report.pack import Pack
from valuesets.wording import one_line

# Lengths are in points.
_WIDTH, _HEIGHT, _MARGIN = 960, 540, 36
_TEXT_WIDTH = _WIDTH - 2 * _MARGIN
_TITLE_TOP, _BODY_TOP, _BODY_BOTTOM = 16, 84, 512
_CHARACTER, _LINE = 0.53, 1.2
"""A character's width and a line's height, as multiples of the font size, for Arial with some to spare."""
_CELL_PADDING = 6, 3
_NAVY, _GREY = RGBColor(0x00, 0x44, 0x6B), RGBColor(0x4D, 0x54, 0x5C)
_COVER, _BULLETS, _TITLE_ONLY = 0, 1, 5


def render(pack: Pack) -> bytes:
    deck = _blank_deck(pack.title)
    cover = deck.slides.add_slide(deck.slide_layouts[_COVER])
    _write(cover.shapes.title.text_frame, [pack.title], 40 if len(pack.title) < 80 else 30, _NAVY, bold=True)
    _write(cover.placeholders[1].text_frame, [pack.subtitle], 18, _GREY)
    _add_findings(deck, pack)
    for number, _, exhibit in pack.numbered():
        _add_exhibit(deck, exhibit, f"Exhibit {number}. {exhibit.caption}")
    for part in pack.methods:
        rows = [
            [label, piece]
            for label, text in part.facts.items()
            for piece in textwrap.wrap(text, 1800) or [""]
        ]
        _add_table(deck, f"Methods: {part.heading.lower()}", pack.subtitle, rows, [0.27, 0.73], size=16)
    output = io.BytesIO()
    deck.save(output)
    return output.getvalue()


def _blank_deck(title: str) -> Any:
    """The library's template is 4:3, so its placeholders are moved."""
    deck = Presentation()
    deck.slide_width, deck.slide_height = Pt(_WIDTH), Pt(_HEIGHT)
    properties = deck.core_properties
    properties.title, properties.author, properties.last_modified_by = one_line(title), "", ""
    properties.comments = ""
    for placeholder in deck.slide_master.placeholders:
        placeholder.left, placeholder.width = placeholder.left * 4 // 3, placeholder.width * 4 // 3
    boxes = {
        _COVER: [(130, 170), (310, 80)],
        _BULLETS: [(_TITLE_TOP, 62), (_BODY_TOP, 400)],
        _TITLE_ONLY: [(_TITLE_TOP, 62)],
    }
    for layout_number, places in boxes.items():
        for placeholder, (top, height) in zip(
            deck.slide_layouts[layout_number].placeholders, places, strict=False
        ):
            _place(placeholder, _MARGIN, top, _TEXT_WIDTH, height)
    return deck


def _place(shape: Any, left: float, top: float, width: float, height: float) -> None:
    shape.left, shape.top, shape.width, shape.height = Pt(left), Pt(top), Pt(width), Pt(height)


def _write(frame: Any, texts: Sequence[str], size: float, colour: RGBColor, *, bold: bool = False) -> None:
    frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
    for position, text in enumerate(texts):
        paragraph = frame.add_paragraph() if position else frame.paragraphs[0]
        paragraph.alignment = PP_ALIGN.LEFT
        paragraph.font.size = Pt(size)
        run = paragraph.add_run()
        run.text = one_line(text)
        run.font.name, run.font.size, run.font.bold, run.font.color.rgb = "Arial", Pt(size), bold, colour


def _height(text: str, size: float, width: float = _TEXT_WIDTH - 15) -> float:
    return _LINE * size * max(1, len(textwrap.wrap(text, max(1, int(width / (_CHARACTER * size))))))


def _footer_top(footer: str) -> float:
    return _HEIGHT - 18 - _height(footer, 11)


def _add_slide(deck: Any, title: str, footer: str, layout: int = _TITLE_ONLY) -> Any:
    slide = deck.slides.add_slide(deck.slide_layouts[layout])
    size = next((size for size in (24, 20) if _height(title, size * 1.06) <= 62), 16)
    _write(slide.shapes.title.text_frame, [title], size, _NAVY, bold=True)
    top = _footer_top(footer)
    source = slide.shapes.add_textbox(Pt(_MARGIN), Pt(top), Pt(_TEXT_WIDTH), Pt(_HEIGHT - 10 - top))
    source.name = "Source"
    _write(source.text_frame, [footer], 11, _GREY)
    return slide


def _pages(heights: Sequence[float], room: float) -> Iterator[slice]:
    """Runs of items that fit the room, evened out so that the last slide is not nearly empty."""
    even = min(room, sum(heights) / math.ceil(sum(heights) / room) + max(heights))
    start, used = 0, 0.0
    for position, height in enumerate(heights):
        if used + height > even and position > start:
            yield slice(start, position)
            start, used = position, 0.0
        used += height
    yield slice(start, len(heights))


def _continued(title: str, page: slice) -> str:
    return f"{title} (continued)" if page.start else title


def _add_findings(deck: Any, pack: Pack) -> None:
    heights = [_height(finding, 18, _TEXT_WIDTH - 45) + 14 for finding in pack.findings]
    for page in _pages(heights, 400):
        frame = (
            _add_slide(deck, _continued("Key findings", page), pack.subtitle, _BULLETS)
            .placeholders[1]
            .text_frame
        )
        _write(frame, pack.findings[page], 18, RGBColor(0, 0, 0))
        for paragraph in frame.paragraphs:
            paragraph.space_after = Pt(9)


def _add_exhibit(deck: Any, exhibit: Exhibit, footer: str) -> None:
    if not isinstance(exhibit, Figure):
        rows = cells.text_rows(exhibit)
        needs = [
            max(*map(len, column[0].split() or [""]), *(min(len(cell), 48) for cell in column[1:]), 4) + 3
            for column in zip(*rows, strict=True)
        ]
        size = max(11, min(20, int(_TEXT_WIDTH / (_CHARACTER * sum(needs)))))
        shares = [need / sum(needs) for need in needs]
        _add_table(deck, exhibit.title, footer, rows[1:], shares, size, rows[0], cells.is_numeric(exhibit))
        return
    slide = _add_slide(deck, exhibit.title, footer)
    picture = slide.shapes.add_picture(
        io.BytesIO(export.png(exhibit, titled=False, width=900, dpi=170)), 0, 0
    )
    room = _footer_top(footer) - _BODY_TOP
    scale = min(_TEXT_WIDTH / picture.width, room / picture.height)
    width, height = picture.width * scale, picture.height * scale
    _place(picture, (_WIDTH - width) / 2, _BODY_TOP + (room - height) / 3, width, height)
    picture.element.nvPicPr.cNvPr.set("descr", one_line(exhibit.title))
    if len(exhibit.table) <= cells.LONGEST_LISTED:
        lines = ("\t".join(map(one_line, row)) for row in cells.text_rows(exhibit))
        slide.notes_slide.notes_text_frame.text = "\n".join(lines)


def _add_table(
    deck: Any,
    title: str,
    footer: str,
    rows: list[list[str]],
    shares: list[float],
    size: int,
    heading: list[str] | None = None,
    numeric: Sequence[bool] = (),
) -> None:
    widths = [share * _TEXT_WIDTH for share in shares]
    across, down = _CELL_PADDING

    def row_height(row: list[str], size: int) -> float:
        return 2 * down + max(
            _height(text, size, width - 2 * across) for text, width in zip(row, widths, strict=True)
        )

    headings = [heading] if heading else []
    room = min(_BODY_BOTTOM, _footer_top(footer) - 6) - _BODY_TOP
    # Smaller type before a second slide, but never too small to read.
    while size > 12 and sum(row_height(row, size) for row in headings + rows) > room:
        size -= 1
    spare = min(12, max(0, room - sum(row_height(row, size) for row in headings + rows)) / (len(rows) + 1))
    room -= sum(row_height(row, size) for row in headings)
    for page in _pages([row_height(row, size) for row in rows], room):
        shown = headings + rows[page]
        slide = _add_slide(deck, _continued(title, page), footer)
        table = slide.shapes.add_table(
            len(shown), len(widths), Pt(_MARGIN), Pt(_BODY_TOP), Pt(_TEXT_WIDTH), 0
        ).table
        table.first_row = bool(heading)
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Pt(width)
        for position, (row, texts) in enumerate(zip(table.rows, shown, strict=True)):
            row.height = Pt(row_height(texts, size) + spare)
            is_heading = position < len(headings)
            for place, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
                colour = RGBColor(255, 255, 255) if is_heading else RGBColor(0, 0, 0)
                _write(cell.text_frame, [text], size, colour, bold=is_heading or (not heading and place == 0))
                cell.fill.solid()
                cell.fill.fore_color.rgb = (
                    _NAVY if is_heading else RGBColor(*[(255, 255, 255), (238, 243, 247)][position % 2])
                )
                cell.margin_left = cell.margin_right = Pt(across)
                cell.margin_top = cell.margin_bottom = Pt(down)
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                if numeric and numeric[place]:
                    cell.text_frame.paragraphs[0].alignment = PP_ALIGN.RIGHT
