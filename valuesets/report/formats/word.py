"""The pack as a Word document, with real headings, numbered captions and tables."""

import io
from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from valuesets.figures.base import Exhibit, Figure
from valuesets.figures.export import images
from valuesets.report.formats import cell_text
from valuesets.report.formats.templates import Template, TemplateError, blank_file, set_properties
from valuesets.report.pack import Pack, Page
from valuesets.runtime.progress import Progress
from valuesets.wording import in_order, joined, one_line

_W = nsdecls("w")
_NAVY, _GREY = RGBColor(0x00, 0x44, 0x6B), RGBColor(0x4D, 0x54, 0x5C)
_STYLES = {
    "Title": (24, True, _NAVY, 0, 6),
    "Subtitle": (11, False, _GREY, 0, 12),
    "Heading 1": (16, True, _NAVY, 18, 6),
    "Heading 2": (13, True, _NAVY, 14, 4),
    "Caption": (10, True, None, 10, 4),
    "Source": (8.5, False, _GREY, 3, 10),
    "Table Text": (8, False, None, 2, 2),
    "List Bullet": (10.5, False, None, 4, 4),
}
"""Size, bold, colour, and the space before and after. A template's own style of the same name is kept."""
_CHART_WIDTH, _CHART_DPI = 720, 150
_SMALLEST_TYPE = 5.5
_TWIPS = 635
"""The library's units of length in one of Word's."""
_UNBROKEN_ROWS = 16
"""A table of up to this many rows stays on one page."""
_LONGEST_PRINTED = 30
"""A chart with more rows of numbers than this, such as a curve, has them in the workbook instead."""


def render(pack: Pack, progress: Progress, template: Template | None = None) -> bytes:
    document = _opened(template)
    set_properties(document, pack.title)
    with images.Batch(len(pack.figures), progress) as charts:
        writer = _Writer(document, pack, charts)
        writer.add(pack.title, "Title")
        writer.add(pack.subtitle, "Subtitle")
        writer.add_sections(pack.story, "")
        writer.add_sections(pack.appendix, "Appendix: ")
        writer.add_numbers_behind(pack.figures)
    if document.element.body[-2].tag == qn("w:tbl"):
        writer.add("")  # Word needs a paragraph after a last table.
    output = io.BytesIO()
    document.save(output)
    return output.getvalue()


def _opened(template: Template | None) -> Any:
    """Open an empty document, with our styles and page or with a template's."""
    document = docx.Document(io.BytesIO(template.data if template else blank_file("docx")))
    _leave_compatibility_mode(document.settings.element)
    section = document.sections[-1]
    if not template or not section.page_width:
        section.page_width, section.page_height = Mm(210), Mm(297)
        section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(22)
    if not Mm(50) <= _text_width(section) <= Mm(600):
        raise TemplateError(
            "The template's lines are under 5 cm or over 60 cm long.",
            "Change its page size or margins in Word.",
        )
    if not template:
        normal = document.styles["Normal"]
        normal.font.name, normal.font.size, normal.paragraph_format.space_after = "Arial", Pt(10.5), Pt(6)
        footer = section.footer.paragraphs[0]
        footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        footer._p.append(_field("PAGE", "1"))
    for name in _STYLES:
        if not template or name not in document.styles:
            _define(document, name)
    return document


def _leave_compatibility_mode(settings: Any) -> None:
    """Mark a document as one of Word 2013 or later. python-docx starts from an older one."""
    if settings.find(qn("w:compat")) is None:
        later = settings.xpath("w:rsids | m:mathPr | w:themeFontLang | w:clrSchemeMapping | w:decimalSymbol")
        settings.insert(settings.index(later[0]) if later else len(settings), parse_xml(f"<w:compat {_W}/>"))
    for mode in settings.xpath("w:compat/w:compatSetting[@w:name='compatibilityMode']"):
        mode.getparent().remove(mode)
    settings.find(qn("w:compat")).append(
        parse_xml(
            f'<w:compatSetting {_W} w:name="compatibilityMode" '
            'w:uri="http://schemas.microsoft.com/office/word" w:val="15"/>'
        )
    )
    for zoom in settings.xpath("w:zoom[not(@w:percent)]"):  # The standard requires one.
        zoom.set(qn("w:percent"), "100")


def _text_width(section: Any) -> int:
    return int(section.page_width - (section.left_margin or 0) - (section.right_margin or 0))


def _define(document: Any, name: str) -> None:
    """Give the document one of our styles, in place of any that has its name."""
    size, bold, colour, before, after = _STYLES[name]
    styles = document.styles
    if name in styles:
        style = styles[name]
        for setting in style.element.xpath("w:rPr | w:pPr/w:contextualSpacing"):
            setting.getparent().remove(setting)
    else:
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name not in ("Source", "Table Text"))
        style.base_style = styles.default(WD_STYLE_TYPE.PARAGRAPH)
        if name.startswith("Heading"):
            style.paragraph_format.keep_with_next = True
            style.element.pPr.append(parse_xml(f'<w:outlineLvl {_W} w:val="{int(name[-1]) - 1}"/>'))
    style.font.size, style.font.bold = Pt(size), bold
    if colour:
        style.font.color.rgb = colour
    spacing = style.paragraph_format
    spacing.space_before, spacing.space_after, spacing.line_spacing = Pt(before), Pt(after), 1.0


def _field(instruction: str, shown: str) -> Any:
    """Make a field that Word keeps up to date, such as a page's or a figure's number."""
    return parse_xml(
        f'<w:fldSimple {_W} w:instr=" {instruction} "><w:r><w:t>{shown}</w:t></w:r></w:fldSimple>'
    )


class _Writer:
    """Adds a pack's pages to a document."""

    def __init__(self, document: Any, pack: Pack, charts: images.Batch) -> None:
        self.document, self.pack, self.charts = document, pack, charts
        self.width = _text_width(document.sections[-1])
        self.style_ids = {name: document.styles[name].style_id for name in _STYLES}
        self.has_bullets = bool(document.styles["List Bullet"].element.xpath(".//w:numPr"))

    def add(self, text: str, style: str | None = None, *, keep: bool = False) -> Any:
        paragraph = self.document.add_paragraph(in_order(text))
        if style:
            paragraph._p.style = self.style_ids[style]
        if keep:
            paragraph.paragraph_format.keep_with_next = True
        return paragraph

    def add_sections(self, pages: Sequence[Page], prefix: str) -> None:
        for position, (section, run) in enumerate(groupby(pages, lambda page: page.section)):
            heading = self.add(f"{prefix}{section}", "Heading 1")
            if prefix and not position:
                heading.paragraph_format.page_break_before = True
            for page in run:
                self.add_page(page)

    def add_numbers_behind(self, figures: Sequence[Figure]) -> None:
        """Add the appendix of the figures' numbers, which says where to find those too many to print."""
        if not figures:
            return
        heading = self.add("Appendix: The numbers behind the figures", "Heading 1")
        heading.paragraph_format.page_break_before = True
        long = [figure for figure in figures if len(figure.table) > _LONGEST_PRINTED]
        if labels := joined(self.pack.labels[figure] for figure in long):
            self.add(
                f"The numbers for {labels} are too many to print. "
                "They are in this pack's Excel workbook, where each figure has a sheet."
            )
        for figure in figures:
            if figure not in long:
                self.add(f"Numbers for {self.pack.labels[figure]}. {figure.title}", "Caption", keep=True)
                self.add_numbers(figure)

    def add_page(self, page: Page) -> None:
        if not page.exhibits or page.title != page.exhibits[0].title:
            self.add(page.title, "Heading 2")
        if page.lead:
            self.add(page.lead, keep=True)
        if page.numbers:
            rows = [[each.label, each.value, each.detail] for each in page.numbers]
            self.add_table([["Measure", "Result", "Detail"], *rows], [5, 3, 5], [False] * 3)
        for exhibit in page.exhibits:
            self.add_exhibit(exhibit)
        self.add_list(page.points)
        self.add_list(page.warnings, "Warning: ")
        for text in page.prose:
            self.add(text)
        if page.source:
            self.add(page.source, "Source")

    def add_list(self, texts: Sequence[str], label: str = "") -> None:
        for text in texts:
            paragraph = self.add("" if self.has_bullets else "• ", "List Bullet")
            paragraph.add_run(label).bold = True
            paragraph.add_run(in_order(text))

    def add_exhibit(self, exhibit: Exhibit) -> None:
        kind, number = self.pack.numbering[exhibit]
        caption = self.add(f"{kind} ", "Caption", keep=True)
        caption._p.append(_field(f"SEQ {kind} \\* ARABIC", str(number)))
        caption.add_run(f". {in_order(exhibit.title)}")
        if isinstance(exhibit, Figure):
            place = partial(self.add_picture, self.add("", keep=True).add_run(), exhibit.title)
            self.charts.draw(exhibit, place, _CHART_WIDTH, dpi=_CHART_DPI)
        else:
            self.add_numbers(exhibit)
        self.add(exhibit.caption, "Source")

    def add_picture(self, run: Any, description: str, image: bytes) -> None:
        picture = run.add_picture(io.BytesIO(image), width=self.width)
        if picture.height > Mm(190):
            picture.width, picture.height = picture.width * Mm(190) // picture.height, Mm(190)
        picture._inline.docPr.set("descr", one_line(description))

    def add_numbers(self, exhibit: Exhibit) -> None:
        usual = _STYLES["Table Text"][0]
        room = self.width / Pt(0.52 * usual)
        rows, numeric = cell_text.text_rows(exhibit), cell_text.is_numeric(exhibit)
        needs = cell_text.widths(rows, numeric, room)
        # On a narrow page the type shrinks, or words and numbers would break in the middle.
        size = max(_SMALLEST_TYPE, usual * room / sum(needs)) if sum(needs) > room + 1 else None
        self.add_table(rows, needs, numeric, size)

    def add_table(
        self,
        rows: Sequence[Sequence[str]],
        needs: Sequence[float],
        numeric: Sequence[bool],
        size: float | None = None,
    ) -> None:
        """Add a table, written as XML since the library takes a millisecond a cell."""
        widths = [int(self.width / _TWIPS * need / sum(needs)) for need in needs]
        style = escape(self.style_ids["Table Text"], {'"': "&quot;"})
        shrunk = f'<w:sz w:val="{int(2 * size)}"/>' if size else ""

        def row(texts: Sequence[str], *, is_heading: bool) -> str:
            stays_with_next = is_heading or (len(rows) <= _UNBROKEN_ROWS and texts is not rows[-1])
            keep = "<w:keepNext/>" if stays_with_next else ""
            shading = bold = repeated = ""
            if is_heading:
                shading = '<w:shd w:val="clear" w:color="auto" w:fill="E8EEF2"/>'
                bold, repeated = "<w:b/>", "<w:tblHeader/>"
            columns = "".join(
                f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{shading}</w:tcPr><w:p><w:pPr>'
                f'<w:pStyle w:val="{style}"/>{keep}'
                f'<w:jc w:val="{"right" if is_numeric else "left"}"/></w:pPr>'
                f"<w:r><w:rPr>{bold}{shrunk}</w:rPr>"
                f'<w:t xml:space="preserve">{escape(in_order(text))}</w:t></w:r></w:p></w:tc>'
                for text, width, is_numeric in zip(texts, widths, numeric, strict=True)
            )
            return f"<w:tr><w:trPr><w:cantSplit/>{repeated}</w:trPr>{columns}</w:tr>"

        rules = "".join(
            f'<w:{edge} w:val="single" w:sz="4" w:color="BFC5CB"/>' for edge in ("top", "bottom", "insideH")
        )
        margins = "".join(f'<w:{edge} w:w="70" w:type="dxa"/>' for edge in ("left", "right"))
        grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
        self.document.element.body.sectPr.addprevious(
            parse_xml(
                f'<w:tbl {_W}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
                f'<w:tblBorders>{rules}</w:tblBorders><w:tblLayout w:type="fixed"/>'
                f"<w:tblCellMar>{margins}</w:tblCellMar></w:tblPr><w:tblGrid>{grid}</w:tblGrid>"
                f"{''.join(row(texts, is_heading=not at) for at, texts in enumerate(rows))}</w:tbl>"
            )
        )
