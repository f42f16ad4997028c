"""Packs open with no offer of repair, and hold nothing of a template's old content."""

import io
import zipfile

import docx
import pandas as pd
import pytest
from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from lxml import etree
from PIL import Image
from pptx import Presentation

from tests.report.packages import PREFIXES, faults
from tests.report.test_templates import PACK, inside, packed, parts_of, saved
from valuesets.figures.base import Figure
from valuesets.figures.export import images
from valuesets.report.formats.templates import read_template
from valuesets.report.formats.writing import render
from valuesets.report.pack import Pack, Page

DECLARED = " ".join(f'xmlns:{prefix}="{address}"' for prefix, address in PREFIXES.items())
DECLARED += ' xmlns:a="http://schemas.openxmlformats.org/drawingml/2006/main"'


def xml(text):
    return list(etree.fromstring(f"<all {DECLARED}>{text}</all>"))


def picture(colour="red"):
    Image.new("RGB", (4, 2), colour).save(file := io.BytesIO(), "PNG")
    return file


def unpacked(data):
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {name: archive.read(name) for name in archive.namelist()}


def find(data, part, path):
    return etree.fromstring(unpacked(data)[part]).xpath(path, namespaces=PREFIXES)


@pytest.fixture
def with_charts(monkeypatch):
    """A pack with a chart of 2 rows and a curve of 61, whose pictures take no time to draw."""
    monkeypatch.setattr(
        images.Batch, "draw", lambda _, figure, deliver, *shape, **dpi: deliver(picture().getvalue())
    )
    figures = [Figure(f"of-{n}", "Title", "", None, pd.DataFrame({"Point": range(n)})) for n in (2, 61)]
    return Pack.of("Spring", "Meeting", [PACK.story[0], *(Page.of(each, "Charts") for each in figures)])


def test_word_s_ids_are_unique_across_headers_footers_and_charts(with_charts):
    own = docx.Document()
    section = own.sections[0]
    for margin in (section.header, section.footer, section.first_page_header):
        margin.paragraphs[0].add_run().add_picture(picture("blue"))
        margin.paragraphs[0]._p.extend(xml('<w:bookmarkStart w:id="0" w:name="a"/><w:bookmarkEnd w:id="0"/>'))
    assert faults(saved(own))[:2] == ["The drawing id 1 is repeated", "The bookmark id 0 is repeated"]
    data = render(with_charts, "docx", read_template(saved(own)))
    assert (faults(data), inside(data).count(b"<wp:docPr ")) == ([], 5)
    start, end = find(data, "word/header1.xml", "//@w:id")
    assert start == end


@pytest.mark.parametrize("is_last_titled", [True, False])
def test_headers_and_footers_are_inherited_through_every_section(is_last_titled):
    own = docx.Document()
    own.settings.odd_and_even_pages_header_footer = own.sections[0].different_first_page_header_footer = True
    kinds = [f"{page}{end}" for page in ("", "first_page_", "even_page_") for end in ("header", "footer")]
    for kind in kinds:
        getattr(own.sections[0], kind).paragraphs[0].text = "secret" if kind == "footer" else kind
    second = own.add_section()
    second.footer.is_linked_to_previous = False
    second.footer.paragraphs[0].text = "footer"
    own.add_section()
    own.add_section().different_first_page_header_footer = is_last_titled
    data = render(PACK, "docx", read_template(saved(own)))
    [section] = docx.Document(io.BytesIO(data)).sections
    assert [getattr(section, kind).paragraphs[0].text for kind in kinds] == kinds
    assert section.different_first_page_header_footer
    assert b"secret" not in inside(data)


def test_nothing_is_left_of_a_document_s_text():
    own = docx.Document()
    own.core_properties.subject = own.core_properties.keywords = "secret"
    own.add_comment(own.add_paragraph().add_run("secret"), "secret", author="secret")
    own.add_picture(picture())
    own.settings.element.extend(xml('<w:docVars><w:docVar w:name="a" w:val="secret"/></w:docVars>'))
    marks = [f'<w:r><w:fldChar w:fldCharType="{each}"/></w:r>' for each in ("begin", "separate", "end")]
    own.sections[0].header.paragraphs[0]._p.extend(
        xml(
            f"{marks[0]}<w:r><w:instrText>STYLEREF 1</w:instrText></w:r>{marks[1]}"
            f"<w:r><w:t>secret</w:t></w:r>{marks[2]}"
            '<w:fldSimple w:instr="DOCPROPERTY Unit"><w:r><w:t>House</w:t></w:r></w:fldSimple>'
        )
    )

    def add(owner, name, content_type, link, text):
        owner.relate_to(part := Part(PackURI(name), content_type, text.encode(), own.part.package), link)
        return part

    notes = add(
        own.part,
        "/word/footnotes.xml",
        CONTENT_TYPE.WML_FOOTNOTES,
        RELATIONSHIP_TYPE.FOOTNOTES,
        f'<w:footnotes {DECLARED}><w:footnote w:type="separator" w:id="0"><w:p/></w:footnote>'
        '<w:footnote w:id="1"><w:p><w:hyperlink r:id="rId1"/></w:p></w:footnote></w:footnotes>',
    )
    notes.relate_to("secret.docx", RELATIONSHIP_TYPE.HYPERLINK, is_external=True)
    add(own.part, "/word/chunk.htm", "text/html", RELATIONSHIP_TYPE.A_F_CHUNK, "secret")
    add(
        own.part.package,
        "/docProps/custom.xml",
        CONTENT_TYPE.OFC_CUSTOM_PROPERTIES,
        RELATIONSHIP_TYPE.CUSTOM_PROPERTIES,
        '<Properties xmlns="http://schemas.openxmlformats.org/officeDocument/2006/custom-properties">'
        '<property name="Unit">House</property><property name="Client">secret</property></Properties>',
    )
    data = render(PACK, "docx", read_template(saved(own, b"Normal.dotm", b"secret")))
    assert b"secret" not in inside(data)
    assert [name for name in unpacked(data) if not name.endswith((".xml", ".rels"))] == []
    assert find(data, "word/footnotes.xml", "*/@w:id") == ["0"]
    assert find(data, "word/header1.xml", "//w:t/text()") == ["House"]
    assert find(data, "docProps/custom.xml", "*/@name") == ["Unit"]


def test_nothing_is_left_of_old_slides_whatever_links_to_them(with_charts):
    own = Presentation()
    old = own.slides.add_slide(own.slide_layouts[1])
    old.shapes.title.text = old.notes_slide.notes_text_frame.text = own.core_properties.subject = "secret"
    for owner in (own.slide_master, own.slide_layouts[5], own.notes_master):
        owner.shapes[0].click_action.target_slide = old
    layout = own.slide_layouts[0]
    _, preview = layout.part.get_or_add_image_part(picture("blue"))
    layout.shapes._spTree.extend(
        xml(f'<mc:AlternateContent><sldZm><a:blip r:embed="{preview}"/></sldZm></mc:AlternateContent>')
    )
    link = own.slides._sldIdLst[0].rId
    own.element.extend(
        xml(
            f'<p:custShowLst><p:custShow name="secret"><p:sldLst><p:sld r:id="{link}"/></p:sldLst>'
            "</p:custShow></p:custShowLst>"
            '<p:extLst><p:ext><sectionLst><section name="secret"/></sectionLst></p:ext></p:extLst>'
        )
    )
    parts = parts_of(own)
    parts["docProps/app.xml"] = parts["docProps/app.xml"].replace(b"Office Theme", b"secret")
    show = b'<p:showPr><p:sldRg st="1" end="1"/></p:showPr><p:extLst>'
    parts["ppt/presProps.xml"] = parts["ppt/presProps.xml"].replace(b"<p:extLst>", show)
    data = render(with_charts, "pptx", read_template(packed(parts)))
    assert [word for word in (b"secret", b"hlinksldjump", b"sldRg") if word in inside(data)] == []
    others = [part for name, part in unpacked(data).items() if not name.endswith((".xml", ".rels"))]
    assert others == [picture().getvalue()]
    assert len(find(data, "ppt/presentation.xml", "p:notesMasterIdLst/*")) == 1


def test_a_master_whose_shapes_share_an_id_is_mended():
    """LibreOffice saves them so."""
    own = saved(Presentation(), b'<p:cNvPr id="2"', b'<p:cNvPr id="1"')
    assert "The ppt/slideMasters/slideMaster1.xml shape id 1 is repeated" in faults(own)
    assert faults(render(PACK, "pptx", read_template(own))) == []


def test_the_libraries_own_defaults_are_mended(with_charts):
    deck, document = render(with_charts, "pptx"), render(with_charts, "docx")
    order = [etree.QName(each).localname for each in find(deck, "ppt/presentation.xml", "*")]
    assert order[:4] == ["sldMasterIdLst", "notesMasterIdLst", "sldIdLst", "sldSz"]
    assert find(deck, "ppt/presentation.xml", "p:sldSz/@type") == []
    assert find(document, "word/settings.xml", "//*[@w:name='compatibilityMode']/@w:val") == ["15"]
    for data in (deck, document):
        assert [name for name in unpacked(data) if name.startswith("docProps")] == ["docProps/core.xml"]
        assert b"python-" not in inside(data)


def test_word_leaves_a_curve_s_points_to_the_workbook_and_says_so(with_charts):
    document = docx.Document(io.BytesIO(render(with_charts, "docx")))
    assert [len(table.rows) for table in document.tables] == [2, 3]
    [said] = [each.text for each in document.paragraphs if "Excel workbook" in each.text]
    assert said.startswith("The numbers for Figure 2 are too many to print.")


def test_the_checker_finds_each_kind_of_fault():
    parts = unpacked(render(PACK, "pptx"))
    slide, theme, types = "ppt/slides/slide2.xml", "ppt/theme/theme1.xml", "[Content_Types].xml"

    def changed(name, old, new):
        return parts | {name: parts[name].replace(old, new)}

    for broken, fault in [
        (parts | {slide.upper(): b""}, f"The part name {slide} is repeated"),
        (changed(slide, b'cNvPr id="2"', b'cNvPr id="1"'), f"The {slide} shape id 1 is repeated"),
        (changed("ppt/presentation.xml", b'id="257"', b'id="256"'), "layout id 256 is repeated"),
        (changed("ppt/presentation.xml", b'"rId1"', b'"rId99"'), "has no relationship rId99"),
        ({name: part for name, part in parts.items() if name != theme}, f"{theme} is missing"),
        (parts | {"ppt/media/old.png": b""}, "Nothing leads to ppt/media/old.png"),
        (changed(types, b"slides/slide2.xml", b"slides/slide9.xml"), f"{slide} has no content type"),
    ]:
        assert fault in "\n".join(faults(packed(broken)))
