"""The pack as a PowerPoint deck, a page a slide. All but the charts stays editable, in the theme's look."""

import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from html import escape
from itertools import groupby
from typing import Any

from pptx.enum.dml import MSO_THEME_COLOR
from pptx.enum.shapes import MSO_SHAPE, PP_PLACEHOLDER
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.export import images
from valuesets.report.formats import cell_text
from valuesets.report.formats.slide_master import Box, Master, open_master
from valuesets.report.formats.templates import Template, set_properties
from valuesets.report.pack import APPENDIX, KeyNumber, Pack, Page
from valuesets.runtime.progress import Progress
from valuesets.wording import breadth, in_order, one_line, shortened, wrapped

# Lengths are in points.
_CHARACTER, _LINE = 0.5, 1.2
"""A character's width and a line's height, as multiples of the font size, for Arial with some to spare."""
_INSET, _GAP, _INDENT = 7, 10, 16
_CELL_PADDING = 6, 3
_LEAST_CHART = 60
_LONGEST_HEADING, _LONGEST_CELL = 120, 1000
"""In letters. A longer one could leave no room on its slide."""
_LIGHT_TABLE = "{3B4B98B0-60AC-42C2-AFA5-B58CD77FA1E5}"
"""PowerPoint's Light Style 1, in the theme's first accent."""
_CHART_ZOOM, _CHART_DPI = 1.15, 150
_ACCENT, _ALERT = MSO_THEME_COLOR.ACCENT_1, MSO_THEME_COLOR.ACCENT_2


def render(pack: Pack, progress: Progress, template: Template | None = None) -> bytes:
    master = open_master(template)
    set_properties(master.deck, pack.title)
    _add_cover(master, master.cover, pack.title, [pack.subtitle])
    figures = sum(isinstance(each, Figure) for page in pack.slides for each in page.exhibits)
    with images.Batch(figures, progress) as charts:
        for (section, is_prose), pages in groupby(pack.slides, lambda page: (page.section, bool(page.prose))):
            if is_prose:
                _add_prose(master, section, list(pages))
                continue
            for page in pages:
                if page.key == APPENDIX:
                    _add_cover(master, master.divider, page.title, page.points)
                else:
                    _add_page(master, page, pack.footer(page), charts)
    for slide in master.deck.slides:
        for unused in [
            each for each in slide.placeholders if not (each.has_text_frame and each.text_frame.text)
        ]:
            unused.element.getparent().remove(unused.element)
    output = io.BytesIO()
    master.deck.save(output)
    return output.getvalue()


def _height(text: str, size: float, width: float) -> float:
    """Estimate the height of text that wraps at this width."""
    letters = int(width / (_CHARACTER * size))
    return _LINE * size * (1 if breadth(text) <= letters else max(1, len(wrapped(text, letters))))


def _write(frame: Any, text: str, size: float, *, colour: Any = None, bold: bool | None = None) -> Any:
    """Add a paragraph to a text frame."""
    frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
    paragraph = frame.add_paragraph() if frame.paragraphs[0].runs else frame.paragraphs[0]
    run = paragraph.add_run()
    run.text, run.font.size, run.font.bold = in_order(text), Pt(max(round(2 * size) / 2, 1)), bold
    if colour:
        run.font.color.theme_color = colour
    return paragraph


def _fit(shape: Any, box: Box, text: str, largest: float) -> None:
    """Write text into a shape, in the largest type that fits its box."""
    sizes = (largest * share for share in (1, 0.9, 0.8, 0.7, 0.6))
    fitting = (size for size in sizes if _height(text, 1.12 * size, box.width - 2 * _INSET) <= box.height + 4)
    _write(shape.text_frame, text, next(fitting, largest / 2))


def _text_box(slide: Any, name: str, box: Box) -> Any:
    shape = slide.shapes.add_textbox(*box.lengths)
    shape.name = name
    shape.text_frame.margin_top = shape.text_frame.margin_bottom = 0
    return shape.text_frame


def _panel(slide: Any, name: str, box: Box, colour: Any = _ACCENT) -> Any:
    """Add a box with a faint wash of colour, which suits a light theme and a dark one."""
    shape = slide.shapes.add_shape(MSO_SHAPE.RECTANGLE, *box.lengths)
    shape.name = name
    shape.element.remove(shape.element.xpath("p:style")[0])
    shape.fill.solid()
    shape.fill.fore_color.theme_color = colour
    shape.element.xpath(".//a:solidFill/a:schemeClr")[0].append(
        parse_xml(f'<a:alpha {nsdecls("a")} val="9000"/>')
    )
    return shape.text_frame


def _add_cover(master: Master, layout: Any, title: str, lines: Sequence[str]) -> None:
    slide = master.add_slide(layout)
    above = Box.of(slide.shapes.title)
    _fit(slide.shapes.title, above, title, 40 * master.scale)
    kinds = (PP_PLACEHOLDER.SUBTITLE, PP_PLACEHOLDER.BODY)
    place = next((each for each in slide.placeholders if each.placeholder_format.type in kinds), None)
    box = Box.of(place) if place else replace(above, top=above.bottom, height=60)
    frame = place.text_frame if place else _text_box(slide, "Subtitle", box)
    if len(lines) * 26 * master.scale > box.height:
        lines = [" · ".join(lines)]
    for line in lines:
        _write(frame, line, 18 * master.scale)


def _add_slide(master: Master, title: str, footer: str) -> tuple[Any, Box]:
    """Add a slide with its title and footer, and give it with the room that is left on it."""
    slide, room = master.add_slide(master.content), _room(master, footer)
    _fit(slide.shapes.title, master.title, title, 24 * master.scale)
    if footer:
        box = replace(room, top=room.bottom + 4, height=master.body.bottom - room.bottom - 4)
        _write(_text_box(slide, "Source", box), footer, 11 * master.scale)
    return slide, room


def _room(master: Master, footer: str) -> Box:
    body = master.body
    taken = _height(footer, 11 * master.scale, body.width - 2 * _INSET) + 6 if footer else 0
    return replace(body, height=body.height - taken)


def _add_page(master: Master, page: Page, footer: str, charts: images.Batch) -> None:
    """Lay a page out on one slide or, if it is only a long table, on several."""
    figure = page.figure
    tables = [each for each in page.exhibits if each is not figure]
    if len(tables) == 1 and not (figure or page.lead or page.numbers or page.points or page.warnings):
        _add_long_table(master, page, footer)
        return
    slide, room = _add_slide(master, page.title, footer)
    width = room.width - 2 * _INSET
    tiles = _tiles_height(page.numbers, room.width, master.scale)
    grids = [_FittedTable(each, room.width, 14 * master.scale) for each in tables]
    fixed = tiles + sum(grid.height() + _GAP for grid in grids) + (0.5 * room.height if figure else 0)

    def heights(size: float) -> tuple[float, float, float]:
        """Measure the lead, the points and the warnings in this size of type."""
        return (
            _height(page.lead, size, width) + _GAP if page.lead else 0,
            _list_height(page.points, size, width),
            _list_height(("Warnings", *page.warnings), 0.85 * size, width) + _GAP if page.warnings else 0,
        )

    # Smaller type, and never a second slide: a warning must not be parted from the result.
    sizes = [size * master.scale for size in range(15 if figure else 20, 6, -1)]
    size = next((size for size in sizes if fixed + sum(heights(size)) <= room.height), sizes[-1])
    lead, points, warnings = heights(size)
    # A page of words shares out what is left over, so that it fills the slide.
    spare = 0 if figure else max(0, room.height - fixed - lead - points - warnings)
    air, grown = min(0.14 * spare, 26), min(0.3 * spare, 60) if page.numbers else 0
    top = room.top

    def take(height: float, gap: float = _GAP) -> Box:
        """Use up the next strip of the slide, and give its box."""
        nonlocal top
        top += height
        return replace(room, top=top - height, height=height - gap)

    if page.lead:
        _write(_text_box(slide, "Lead", take(lead + air)), page.lead, size)
    if page.numbers:
        _add_tiles(slide, page.numbers, take(tiles + grown + air, 2 * _GAP + air), master.scale, grown)
    if figure:
        under = sum(grid.height() + _GAP for grid in grids) + points + warnings
        _add_chart(slide, figure, take(max(room.bottom - top - under, _LEAST_CHART), 4), master.scale, charts)
    for grid in grids:
        grid.add_to(slide, take(grid.height() + _GAP))
    if page.points:
        frame = _text_box(slide, "Points", take(points + 2 * air, 0))
        _add_list(frame, page.points, size, bulleted=len(page.points) > 1, air=air / len(page.points))
    if page.warnings:
        _add_warnings(slide, page.warnings, take(warnings, 0), 0.85 * size)


def _add_warnings(slide: Any, warnings: Sequence[str], box: Box, size: float) -> None:
    frame = _panel(slide, "Warnings", box, _ALERT)
    _write(frame, "Warnings" if len(warnings) > 1 else "Warning", size, bold=True)
    frame.vertical_anchor = MSO_ANCHOR.MIDDLE
    _add_list(frame, warnings, size, bulleted=len(warnings) > 1)
    for paragraph in frame.paragraphs:
        paragraph.alignment = PP_ALIGN.LEFT


def _list_height(texts: Sequence[str], size: float, width: float) -> float:
    return sum(_height(text, size, width - _INDENT) + 0.4 * size for text in texts)


def _add_list(frame: Any, texts: Sequence[str], size: float, *, bulleted: bool, air: float = 0) -> None:
    for text in texts:
        paragraph = _write(frame, text, size)
        paragraph.space_before = Pt(0.35 * size + air)
        if bulleted:
            properties = paragraph._p.get_or_add_pPr()
            properties.attrib.update({"marL": str(Pt(_INDENT)), "indent": str(-Pt(_INDENT))})
            properties.append(parse_xml(f'<a:buChar {nsdecls("a")} char="•"/>'))


def _tiles_height(numbers: Sequence[KeyNumber], width: float, scale: float) -> float:
    if not numbers:
        return 0
    each = width / len(numbers) - _GAP - 2 * _INSET
    label = max(_height(number.label, 14 * scale, each) for number in numbers)
    detail = max(_height(number.detail, 12 * scale, each) for number in numbers)
    return label + detail + 54 * scale + 2 * _GAP


def _add_tiles(slide: Any, numbers: Sequence[KeyNumber], box: Box, scale: float, grown: float) -> None:
    width = (box.width + _GAP) / len(numbers) - _GAP
    size = min(
        32 * scale + grown / 5,
        (width - 2 * _INSET) / (0.68 * max(breadth(number.value) or 1 for number in numbers)),
    )
    for position, number in enumerate(numbers):
        frame = _panel(
            slide, "Key number", replace(box, left=box.left + position * (width + _GAP), width=width)
        )
        frame.vertical_anchor, frame.margin_top = MSO_ANCHOR.TOP, Pt(8 * scale + grown / 3)
        lines = [
            _write(frame, number.value, size, colour=MSO_THEME_COLOR.TEXT_2, bold=True),
            _write(frame, number.label, 14 * scale),
            _write(frame, number.detail, 12 * scale),
        ]
        for paragraph in lines:
            paragraph.alignment = PP_ALIGN.CENTER


def _add_chart(slide: Any, figure: Figure, box: Box, scale: float, charts: images.Batch) -> None:
    """Have a chart drawn into its box, and put its numbers in the slide's notes."""
    above = slide.shapes[-1].element

    def place(image: bytes) -> None:
        picture = slide.shapes.add_picture(io.BytesIO(image), 0, 0)
        above.addnext(picture.element)  # A screen reader follows this order.
        fit = min(box.width / picture.width, box.height / picture.height)
        across, down = picture.width * fit, picture.height * fit
        placed = Box(box.left + (box.width - across) / 2, box.top + (box.height - down) / 2, across, down)
        picture.left, picture.top, picture.width, picture.height = placed.lengths
        picture.element.nvPicPr.cNvPr.set("descr", one_line(figure.title))

    width, height = (round(length / (_CHART_ZOOM * scale)) for length in (box.width, box.height))
    charts.draw(figure, place, width, height, _CHART_DPI)
    if len(figure.table) <= cell_text.LONGEST_LISTED:
        lines = ("\t".join(map(one_line, row)) for row in cell_text.text_rows(figure))
        if (notes := slide.notes_slide.notes_text_frame) is not None:
            notes.text = "\n".join(lines)


def _runs(heights: Sequence[float], room: float) -> Iterator[slice]:
    """Split items into runs that fit the room, evened out so that the last slide is not nearly empty."""
    slides = math.ceil(sum(heights) / room) if room > 0 else len(heights)
    even = min(room, sum(heights) / max(slides, 1) + max(heights, default=0))
    start, used = 0, 0.0
    for position, height in enumerate(heights):
        if used + height > even and position > start:
            yield slice(start, position)
            start, used = position, 0.0
        used += height
    yield slice(start, len(heights))


def _part(title: str, number: int, parts: int) -> str:
    return f"{title} ({number} of {parts})" if parts > 1 else title


def _add_prose(master: Master, section: str, pages: Sequence[Page]) -> None:
    size, width = 14 * master.scale, master.body.width - 2 * _INSET
    blocks = [
        (page.title if not (n or part) else "", piece)
        for page in pages
        for n, text in enumerate(page.prose)
        for part, piece in enumerate(wrapped(text, 1500))
    ]
    heights = [_height(text, size, width) + size * (2.2 if heading else 0.4) for heading, text in blocks]
    runs = list(_runs(heights, master.body.height))
    for number, run in enumerate(runs, 1):
        slide, room = _add_slide(master, _part(section, number, len(runs)), "")
        frame = _text_box(slide, "Text", room)
        for heading, text in blocks[run]:
            if heading:
                _write(
                    frame, heading, 1.1 * size, colour=MSO_THEME_COLOR.TEXT_2, bold=True
                ).space_before = Pt(0.7 * size)
            _write(frame, text, size).space_before = Pt(0.2 * size if heading else 0.4 * size)


def _add_long_table(master: Master, page: Page, footer: str) -> None:
    room = _room(master, footer)
    grid = _FittedTable(page.exhibits[0], room.width, 20 * master.scale)
    # Smaller type before a second slide, but never too small to read, unless it must be one slide.
    while grid.size > (7 if page.in_story else 12) * master.scale and grid.height() > room.height:
        grid.size -= 1
    runs = list(_runs(list(map(grid.row_height, grid.rows)), room.height - grid.row_height(grid.heading)))
    for number, run in enumerate(runs, 1):
        slide, _ = _add_slide(master, _part(page.title, number, len(runs)), footer)
        grid.add_to(slide, room, run)


class _FittedTable:
    """A table's text, with the widths and the type size that fit it."""

    def __init__(self, exhibit: Exhibit, width: float, largest: float) -> None:
        texts = cell_text.text_rows(exhibit)
        heading, *rows = texts
        self.heading = [shortened(text, _LONGEST_HEADING) for text in heading]
        self.rows = [[shortened(text, _LONGEST_CELL) for text in row] for row in rows]
        self.numeric = cell_text.is_numeric(exhibit)
        needs = cell_text.widths(texts, self.numeric)
        self.size = max(0.6 * largest, min(largest, width / (1.06 * _CHARACTER * sum(needs))))
        needs = cell_text.widths(texts, self.numeric, width / (1.06 * _CHARACTER * self.size))
        self.widths = [width * need / sum(needs) for need in needs]

    def row_height(self, row: Sequence[str]) -> float:
        across, down = _CELL_PADDING
        texts = zip(row, self.widths, strict=True)
        return 2 * down + max(_height(text, self.size, width - 2 * across) for text, width in texts)

    def height(self, run: slice = slice(None)) -> float:
        return sum(map(self.row_height, (self.heading, *self.rows[run])))

    def add_to(self, slide: Any, box: Box, run: slice = slice(None)) -> None:
        shown = [self.heading, *self.rows[run]]
        spare = min(1.6 * self.size, max(0, box.height - self.height(run)) / len(shown))
        table = slide.shapes.add_table(len(shown), len(self.widths), *box.lengths).table
        table._tbl.tblPr[0].text = _LIGHT_TABLE
        for column, width in zip(table.columns, self.widths, strict=True):
            column.width = Pt(width)
        after_a_number = [False, *self.numeric[:-1]]
        for row, texts in zip(table.rows, shown, strict=True):
            row._tr.h = Pt(self.row_height(texts) + spare)  # `row.height` would add up all rows each time.
            columns = zip(texts, self.numeric, after_a_number, strict=True)
            filled = "".join(self._cell(*column, is_heading=texts is self.heading) for column in columns)
            row._tr[:] = parse_xml(f"<a:tr {nsdecls('a')}>{filled}</a:tr>")[:]
        table.notify_height_changed()

    def _cell(self, text: str, is_numeric: bool, is_after_a_number: bool, *, is_heading: bool) -> str:
        """Write a cell as XML, since the library takes a millisecond a cell."""
        across, down = map(Pt, _CELL_PADDING)
        left, right = (2 * across, 0) if is_after_a_number and not is_numeric else (across, across)
        size = f'sz="{100 * max(int(self.size), 1)}"'
        # LibreOffice would give a heading an accent, which is faint on a dark template.
        colour = '<a:solidFill><a:schemeClr val="tx1"/></a:solidFill>' if is_heading else ""
        run = f"<a:r><a:rPr {size}>{colour}</a:rPr><a:t>{escape(in_order(text))}</a:t></a:r>"
        return (
            f'<a:tc><a:txBody><a:bodyPr/><a:lstStyle/><a:p><a:pPr algn="{"r" if is_numeric else "l"}">'
            f"<a:defRPr {size}>{colour}</a:defRPr></a:pPr>{run if text else f'<a:endParaRPr {size}/>'}</a:p>"
            f'</a:txBody><a:tcPr marL="{left}" marR="{right}" marT="{down}" marB="{down}" anchor="ctr"/>'
            "</a:tc>"
        )
